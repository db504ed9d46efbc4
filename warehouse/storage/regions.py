"""Which points are in which regions, and which are on land.

Regions overlap, so the grid is cut into disjoint pieces, each wholly inside or outside every region. Sums are taken
once per piece and then added up per region.
"""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from spreadskill.warehouse.core.arrow import to_arrow, to_numpy, to_table
from spreadskill.warehouse.core.errors import SpreadskillError, log, suggest
from spreadskill.warehouse.core.files import Staged, fingerprint, scratch_file
from spreadskill.warehouse.core.geometry import unit_vectors
from spreadskill.warehouse.core.grid import Grid
from spreadskill.warehouse.core.land import is_land
from spreadskill.warehouse.core.settings import BUILT_IN_REGIONS, SETTINGS, Region, Settings
from spreadskill.warehouse.engine.connection import Engine, literal
from spreadskill.warehouse.engine.worker import Worker

from .catalogue import Catalogue, mask_file


@dataclass
class PlacesTask:
    root: Path
    grid: Path
    masks: dict[str, str]
    regions: dict[str, Region]


@dataclass
class Pieces:
    """Each point's `weight` and `piece`, and rows of piece and region."""

    weight: np.ndarray
    piece: np.ndarray
    regions: pa.Table

    def areas(self) -> dict[tuple[int, ...], list[str]]:
        """Regions that hold the same pieces are one area, so that their sums are worked out once."""
        pieces_of, areas = defaultdict(list), defaultdict(list)
        for piece, region in zip(*self.regions.to_pydict().values(), strict=True):
            pieces_of[region].append(piece)
        for region, pieces in pieces_of.items():
            areas[tuple(pieces)].append(region)
        return areas

    def give_areas(self, engine: Engine) -> None:
        """piece_area and area_region, and area_lines, which has all of an area's regions in one text."""
        areas = self.areas()
        lines = [["\n".join(sorted(regions))] for regions in areas.values()]
        rows = [(piece, area) for area, pieces in enumerate(areas) for piece in pieces]
        engine.give("piece_area", dict(zip(("piece", "area"), zip(*rows, strict=True), strict=True)))
        for name, lists in (("area_region", list(areas.values())), ("area_lines", lines)):
            numbers, texts = [n for n, some in enumerate(lists) for _ in some], [t for some in lists for t in some]
            # As enums they reach the writer once, rather than once for each row.
            enums = f"{literal(texts)}::enum({', '.join(map(literal, texts))})[]"
            engine.execute(f"create table {name} as select unnest({numbers}) as area, unnest({enums}) as region")

    @classmethod
    def read(cls, places: Path) -> "Pieces":
        with pq.ParquetFile(places) as file:
            table = file.read(["weight", "piece"], use_threads=False)
            pairs = to_table(json.loads(file.metadata.metadata[b"piece_region"]))
        return cls(to_numpy(table["weight"]), to_numpy(table["piece"]), pairs)


def regions_version(catalogue: Catalogue, settings: Settings) -> str:
    """Changes when a point may have changed its regions. A grid that only grew changes none."""
    used = {"land" if region.mask == "sea" else region.mask for region in settings.regions.values()}
    used |= {region.mask for region in settings.regions.values()}
    return fingerprint(settings.regions, {name: checksum for name, checksum in catalogue.masks.items() if name in used})


def make_places(task: PlacesTask, worker: Worker) -> Staged:
    grid = Grid.read(task.grid)
    placed = ~np.isnan(grid.lat + grid.lon)
    land = is_land(grid.lat, grid.lon)
    if "land" in task.masks:
        inside, covered = _sample_mask(task.root / mask_file("land"), grid)
        land = np.where(covered, inside, land)
    regions = BUILT_IN_REGIONS | task.regions
    masks = {"land": land, "sea": placed & ~land}
    for name in {region.mask for region in regions.values()} - {None, "land"}:
        if name in task.masks:
            masks[name] = np.logical_and(*_sample_mask(task.root / mask_file(name), grid))
    where = {name: to_arrow(degrees, ~placed) for name, degrees in (("lat", grid.lat), ("lon", grid.lon))}
    with Engine(worker) as engine:
        engine.give("grid", where)
        inside = np.array([_select(engine, region, grid, masks, task, name) for name, region in regions.items()])
    piece = np.zeros(len(grid), np.int64)
    for row in inside:
        _, first, piece = np.unique(2 * piece + row, return_index=True, return_inverse=True)
    names = np.array(list(regions))
    pieces, region_numbers = np.nonzero(inside[:, first].T)
    regions_of = [names[inside[:, point]].tolist() for point in first]
    # Stored sums refer to a piece by a number that depends only on its regions, so that it survives a growing grid.
    numbers = np.array([int(fingerprint(its_regions), 16) >> 1 for its_regions in regions_of])
    pairs = {"piece": numbers[pieces].tolist(), "region": names[region_numbers].tolist()}
    offsets = np.cumsum([0, *map(len, regions_of)], dtype=np.int32)
    columns = {
        "point": np.arange(len(grid), dtype=np.int32),
        **where,
        "weight": grid.weight,
        "surface": to_arrow(["sea", "land"]).take(to_arrow(land.astype(np.int8), ~placed)),
        "piece": numbers[piece],
        "regions": pa.ListArray.from_arrays(to_arrow(offsets), to_arrow(pairs["region"])).take(to_arrow(piece)),
    }
    path = scratch_file(worker.staging)
    table = to_table(columns).replace_schema_metadata({"piece_region": json.dumps(pairs)})
    pq.write_table(table, path, compression="zstd")
    return Staged.seal(path)


def _select(
    engine: Engine, region: Region, grid: Grid, masks: dict[str, np.ndarray], task: PlacesTask, name: str
) -> np.ndarray:
    (south, north), (west, east) = region.lat or (None, None), region.lon or (None, None)
    inside = to_numpy(engine.fetch("rollups/box", south=south, north=north, west=west, east=east)["inside"])
    if region.mask is not None:
        if region.mask not in masks:
            raise SpreadskillError(
                f"{task.root / SETTINGS}: regions.{name}.mask is {region.mask!r}, and there is no such mask. "
                f"{suggest(region.mask, {'land', 'sea', *task.masks})} `spreadskill ingest mask` loads one."
            )
        inside = inside & masks[region.mask]
    if region.stations is not None:
        inside = inside & (np.isin(grid.station, region.stations) if grid.station else False)
    return inside


def _sample_mask(path: Path, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The value of the mask's nearest point, and whether that is within the mask's own spacing."""
    from scipy.spatial import KDTree

    with pq.ParquetFile(path) as file:
        lat, lon, values = map(to_numpy, file.read(["lat", "lon", "inside"]).columns)
    tree = KDTree(unit_vectors(lat, lon))
    # A cell's longer side: from the fourth neighbour, or from the rows and columns where cells are far from square.
    sides = [np.median(tree.query(tree.data, k=[min(5, len(lat))])[0])]
    for degrees, scale in ((lat, 1), (lon, np.cos(np.deg2rad(lat)).max())):
        if len(gaps := np.diff(np.unique(degrees))):
            sides.append(np.deg2rad(np.median(gaps)) * scale)
    reach = 0.75 * max(sides)  # beyond a cell's corner, and short of the next row
    placed = ~np.isnan(grid.lat + grid.lon)
    distance, nearest = tree.query(unit_vectors(np.nan_to_num(grid.lat), np.nan_to_num(grid.lon)))
    return values[nearest], placed & (distance <= max(reach, 1e-6))


def check_stations(settings: Settings, grids: Iterable[Grid]) -> None:
    """A listed station may be misspelt, or may only not have reported yet."""
    if listed := {station for region in settings.regions.values() for station in region.stations or ()}:
        known = {station for grid in grids for station in grid.station or ()}
        if unknown := sorted(listed - known):
            log.warning("Warning: %s lists stations that no variable has: %s.", SETTINGS, ", ".join(unknown))


def check_regions(root: Path, settings: Settings, places: list[Path]) -> None:
    """A user's region must have points on some variable's grid."""
    found = {name for path in places for name in Pieces.read(path).regions["region"].to_pylist()}
    for name in settings.regions.keys() - found:
        raise SpreadskillError(
            f"{root / SETTINGS}: the region {name!r} has no point on any grid. Check its edges (longitudes run from "
            "west to east), mask and station ids against the relation `grid`."
        )
