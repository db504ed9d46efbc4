"""WRF's output: times as text, positions repeated for each time, and the init in an attribute."""

import re
from dataclasses import dataclass, replace

import numpy as np

from spreadskill.ingest.source.options import ReadOptions
from spreadskill.ingest.source.source import Role
from spreadskill.ingest.source.times import SECOND, parse_date

from ..arrays import Array, Arrays, Fetch, Index
from ..axes import choose_data
from ..decode import coordinate_dims, coordinate_values, decode_dates

_PLACE = re.compile(r"X(LAT|LONG)(_[UVM])?")
_RAIN_PARTS = ("RAINNC", "RAINC", "RAINSH")
_WINDS = {"U": "x_wind", "U10": "x_wind", "V": "y_wind", "V10": "y_wind"}
_UPWARD_FLUXES = ("HFX", "LH", "ACHFX", "ACLHF")
_COMPASS = {"x_wind": "eastward_wind", "y_wind": "northward_wind"}


def from_wrf(arrays: Arrays, _role: Role, options: ReadOptions) -> Arrays:
    start = arrays.attrs.get("SIMULATION_START_DATE", arrays.attrs.get("START_DATE"))
    clock = arrays.by_name.get("Times") or arrays.by_name.get("XTIME")
    if clock is None or start is None or "MAP_PROJ" not in arrays.attrs:
        return arrays
    label, by_name = arrays.label, dict(arrays.by_name)
    if "RAINNC" in by_name and "RAINC" in by_name and "RAIN" not in by_name and options.variable is not None:
        parts = [name for name in _RAIN_PARTS if name in by_name]
        by_name["RAIN"] = replace(_total(arrays, parts), name="RAIN", note=f"RAIN is {' + '.join(parts)}.")
    data = choose_data(replace(arrays, by_name=by_name), replace(options, dim={"time": clock.name} | options.dim))
    if data.name in arrays.by_name and f"I_{data.name}" in by_name:
        data = _total(arrays, [data.name])
    over, valid = coordinate_dims(clock), _times(label, clock)
    coordinates = [Array.holding("valid_time", over, valid, standard_name="time")]
    init = _date(label, start)
    if not np.isnat(init) and options.init is None and "{init" not in (options.name_pattern or ""):
        coordinates.append(Array.holding("init", (), init, standard_name="forecast_reference_time"))
    coordinates += [_place(array, over) for array in by_name.values() if _PLACE.fullmatch(array.name)]
    attrs = {"long_name": data.text("description")} | data.attrs
    attrs["coordinates"] = " ".join(array.name for array in coordinates)
    if (wind := _WINDS.get(data.name)) and "standard_name" not in attrs:
        attrs["standard_name"] = wind if _is_turned(arrays) else _COMPASS[wind]
    if data.name in _UPWARD_FLUXES:
        attrs.setdefault("positive", "up")
    if (begun := _begun(arrays, data, init, valid)) is not None:
        coordinates[0].attrs["bounds"], attrs["cell_methods"] = "valid_time_bounds", "valid_time: sum"
        coordinates.append(Array.holding("valid_time_bounds", (*over, "ends"), np.stack([begun, valid], axis=-1)))
    named = [by_name[name] for name in options.dim.values() if name in by_name]
    return arrays.around(replace(data, attrs=attrs), named + coordinates)


def _begun(arrays: Arrays, data: Array, init: np.datetime64, valid: np.ndarray) -> np.ndarray | None:
    """When each total began: at the init, or for PREC_ACC_NC and its like at the last multiple of PREC_ACC_DT."""
    if np.isnat(init):
        return None
    if "_ACC_" in data.name and (minutes := arrays.attrs.get("PREC_ACC_DT")):
        period = round(float(minutes) * 60) * SECOND
        return init + np.maximum((valid - init - SECOND) // period, 0) * period
    return np.full(valid.shape, init) if data.text("description").upper().startswith("ACCUMULATED") else None


def _date(label: str, text: object) -> np.datetime64:
    if str(text).startswith("0000"):  # in files that no run made, such as geo_em
        return np.datetime64("NaT", "s")
    return parse_date(str(text).replace("_", "T", 1).replace("_", ":"), label)


def _times(label: str, clock: Array) -> np.ndarray:
    values = coordinate_values(label, clock)
    if values.dtype.kind != "U":
        return decode_dates(label, clock, values).values
    return np.array([_date(label, text) for text in values.flat], "datetime64[s]").reshape(values.shape)


def _place(array: Array, over: tuple[str, ...]) -> Array:
    """Without its axis of time, unless it is that of a nest that moves."""
    array = replace(array, attrs=array.attrs | {"standard_name": "latitude" if "LAT" in array.name else "longitude"})
    if not over or array.dims[:1] != over or not array.shape[0]:
        return array
    first, last = (np.asarray((array.peek or array.fetch)((at,))) for at in (0, array.shape[0] - 1))
    return Array.holding(array.name, array.dims[1:], first, **array.attrs) if np.array_equal(first, last) else array


def _is_turned(arrays: Arrays) -> bool:
    """Whether the grid's rows run otherwise than east. Those of Mercator (3) and of plain latitudes (6) do not."""
    projection = int(arrays.attrs["MAP_PROJ"])
    return projection != 3 and not (projection == 6 and arrays.attrs.get("POLE_LAT", 90) == 90)


def _total(arrays: Arrays, names: list[str]) -> Array:
    """The sum of running totals. WRF may empty each whenever it fills a bucket, and count the buckets in I_NAME."""
    terms = [(arrays.by_name[name].fetch, 1.0) for name in names]
    for name in names:
        bucket = float(arrays.attrs.get("BUCKET_MM" if name.startswith("RAIN") else "BUCKET_J", 0))
        if bucket > 0 and (count := arrays.by_name.get(f"I_{name}")):
            terms.append((count.fetch, bucket))
    first = arrays.by_name[names[0]]
    fetch = _Sum(terms, first.attrs.get("_FillValue", np.nan))
    return first if len(terms) == 1 else replace(first, dtype=np.dtype(float), fetch=fetch, peek=None)


@dataclass(frozen=True)
class _Sum:
    terms: list[tuple[Fetch, float]]
    fill: float

    def __call__(self, index: Index) -> np.ndarray:
        total = np.zeros(())
        for fetch, factor in self.terms:
            values = fetch(index)
            total = total + np.where(values == self.fill, np.nan, values.astype(float)) * factor
        return total
