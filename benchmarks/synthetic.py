"""Synthetic files for the benchmark. Most hold a temperature-like field whose errors and spread grow with lead."""

from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import xarray as xr

FIRST_INIT = np.datetime64("2020-01-02", "ns")
DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Shape:
    inits: int = 12
    leads: int = 10
    members: int = 51
    lats: int = 121
    lons: int = 240

    @property
    def values(self) -> int:
        return self.inits * self.leads * self.members * self.lats * self.lons

    def init(self, number: int) -> np.datetime64:
        """Weekly starts, in turn in each of three years, so that any number of them can be debiased."""
        return FIRST_INIT + (364 * (number % 3) + 7 * (number // 3)) * DAY


def write_files(folder: Path, shape: Shape) -> list[Path]:
    """A forecast file for each init, observation.nc and climatology.nc. Files that are there already are kept."""
    folder.mkdir(parents=True, exist_ok=True)
    grid = {
        "lat": ("lat", np.linspace(90, -90, shape.lats), {"units": "degrees_north"}),
        "lon": ("lon", np.arange(shape.lons) * 360 / shape.lons, {"units": "degrees_east"}),
    }
    usual = (245 + 45 * np.cos(np.deg2rad(grid["lat"][1]))[:, None] * np.ones(shape.lons)).astype(np.float32)
    leads = np.arange(1, shape.leads + 1)

    def noise(seed: list[int], *size: int) -> np.ndarray:
        return np.random.default_rng(seed).standard_normal((*size, *usual.shape), np.float32)

    def truth(time: np.datetime64) -> np.ndarray:
        return usual + 4 * noise([0, int((time - FIRST_INIT) / DAY)])

    def save(name: str, dims: list[str], values: np.ndarray, **coords: object) -> None:
        field = ([*dims, "lat", "lon"], values, {"units": "K"})
        xr.Dataset({"t2m": field}, {**grid, **coords}).to_netcdf(folder / "partial")
        (folder / "partial").rename(folder / name)

    paths = [folder / f"forecast_{number:03d}.nc" for number in range(shape.inits)]
    for number, path in enumerate(paths):
        if not path.exists():
            init = shape.init(number)
            values = noise([1, number], shape.leads, shape.members)
            values += noise([2, number], shape.leads, 1)
            values *= (0.5 + 0.25 * leads).astype(np.float32)[:, None, None, None]
            values += np.stack([truth(init + lead * DAY) for lead in leads])[:, None]
            lead = ("lead", leads * 24, {"units": "hours"})
            save(
                path.name, ["init", "lead", "member"], values[None], init=[init], lead=lead, member=range(shape.members)
            )
    if not (folder / "climatology.nc").exists():
        times = np.unique([shape.init(number) + leads * DAY for number in range(shape.inits)])
        save("observation.nc", ["time"], np.stack([truth(time) for time in times]), time=times)
        save("climatology.nc", ["month"], np.stack([usual] * 12), month=range(1, 13))
    return paths


def write_stations(folder: Path, shape: Shape) -> list[Path]:
    """As `write_files`, but with one file of daily inits, at `lats` stations in Europe."""
    folder.mkdir(parents=True, exist_ok=True)
    random, number = np.random.default_rng(3), np.arange(shape.lats)
    places = {
        "station": [f"S{n}" for n in number],
        "lat": ("station", 50.0 + number),
        "lon": ("station", 10.0 + number),
    }
    times = FIRST_INIT + np.arange(shape.inits + shape.leads) * DAY
    leads = np.arange(1, shape.leads + 1)
    truth = 280 + 4 * random.standard_normal((len(times), shape.lats))
    centre = truth[np.arange(shape.inits)[:, None] + leads] + random.standard_normal((shape.inits, shape.leads, 1))
    values = centre[:, :, None] + random.standard_normal((shape.inits, shape.leads, shape.members, shape.lats))
    cases = {"init": times[: shape.inits], "lead": ("lead", leads * 24, {"units": "hours"})}
    files: dict[str, tuple[dict[str, object], np.ndarray]] = {
        "forecast": ({**cases, "member": range(shape.members)}, values),
        "observation": ({"time": times}, truth),
        "climatology": ({"month": range(1, 13)}, np.full((12, shape.lats), 280)),
    }
    for name, (coords, field) in files.items():
        variable = ([*coords, "station"], field.astype(np.float32), {"units": "K"})
        xr.Dataset({"t2m": variable}, {**coords, **places}).to_netcdf(folder / f"{name}.nc")
    return [folder / "forecast.nc"]


def write_record(folder: Path, shape: Shape, years: range) -> list[Path]:
    """A file of daily observations for each year, on the grid of `write_files`."""
    folder.mkdir(parents=True, exist_ok=True)
    grid = {"lat": np.linspace(90, -90, shape.lats), "lon": np.arange(shape.lons) * 360 / shape.lons}
    paths = [folder / f"observation_{year}.nc" for year in years]
    for year, path in zip(years, paths, strict=True):
        if not path.exists():
            times = pd.date_range(f"{year}-01-01", f"{year}-12-31")
            values = np.random.default_rng(year).standard_normal((len(times), shape.lats, shape.lons), np.float32)
            values = 4 * values + (245 + 45 * np.cos(np.deg2rad(grid["lat"]))[:, None]).astype(np.float32)
            field = (["time", "lat", "lon"], values, {"units": "K"})
            xr.Dataset({"t2m": field}, {"time": times, **grid}).to_netcdf(folder / "partial")
            (folder / "partial").rename(path)
    return paths


def write_ships(path: Path, reports: int) -> Path:
    """Reports on the hour over three years, each at a position of its own."""
    random = np.random.default_rng(4)
    columns = {
        "time": FIRST_INIT + np.sort(random.integers(0, 3 * 365 * 24, reports)) * np.timedelta64(1, "h"),
        "station": [f"SHIP{number}" for number in range(reports)],
        "lat": random.uniform(-60, 60, reports).round(3),
        "lon": random.uniform(-180, 180, reports).round(3),
        "sst": random.normal(290, 5, reports).round(2),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def write_table(path: Path, rows: int) -> Path:
    """Hourly observations at 1,000 stations, a row for each."""
    query = f"""
        select
            timestamp '2020-01-01' + to_hours(n // 1000) as time, 'S' || n % 1000 as station,
            (40 + n % 1000 // 40 / 2) as lat, n % 40 / 2 as lon, 270 + hash(n) % 3000 / 100 as t2m
        from range({rows}) as numbers (n)
    """
    if not path.exists():
        duckdb.execute(f"copy ({query}) to ?", [str(path)])
    return path
