"""The verif package's files: observations and forecasts by init, lead and location, described by global attributes."""

from dataclasses import replace

import numpy as np

from spreadskill.ingest.source.choices import choose_variable
from spreadskill.ingest.source.options import ReadOptions
from spreadskill.ingest.source.source import Role
from spreadskill.warehouse.core.errors import SpreadskillError
from spreadskill.warehouse.core.units import without_latex

from ..arrays import Arrays
from ..axes import choose_data

_FORECASTS, _OBSERVED = ("ensemble", "ens", "fcst"), ("obs",)
_MISSING = -999.0


def from_verif(arrays: Arrays, role: Role, options: ReadOptions) -> Arrays:
    """Many of these files lack the Conventions attribute, so their names count."""
    by_name = dict(arrays.by_name)
    fields = [
        name for name in _FORECASTS + _OBSERVED if name in by_name and {"time", "location"} <= set(by_name[name].dims)
    ]
    leads = "leadtime" in by_name
    if not fields or "time" not in by_name or not (leads or str(arrays.attrs.get("Conventions")).startswith("verif")):
        return arrays
    names = (str(arrays.attrs.get(attribute, "")).strip() for attribute in ("long_name", "standard_name"))
    name = next((name.replace("/", " ") for name in names if name and not name.startswith("Unknown")), "value")
    if options.variable is not None and options.variable.casefold() != name.casefold():
        choose_variable(arrays.label, [name, *by_name] if options.variable else [name], options.variable)
        data = choose_data(arrays, options)
        # A file that is plain CF as well names the variable as any other would.
        name = data.name if by_name["time"].text("units") or data.name not in fields else name
    elif usable := [field for field in fields if (field in _FORECASTS) == (role == "forecast")]:
        data = by_name[usable[0]]
    else:
        wanted = "'ensemble' or 'fcst'" if role == "forecast" else "'obs'"
        raise SpreadskillError(f"{arrays.label}: has no {wanted}. Check the file, or name another with --variable.")
    note = f"The values are those of {data.name!r}."
    if role == "forecast" and "obs" in fields:
        note += " The file holds observations too: run `ingest observation` on it."
    attrs = {key: value for key, value in arrays.attrs.items() if key in ("long_name", "standard_name")}
    units = without_latex(str(arrays.attrs.get("units", arrays.attrs.get("Units", ""))))
    attrs |= {"units": units.replace("Unknown units", "")} | data.attrs
    attrs["missing_value"] = np.append(attrs.get("missing_value", []), _MISSING)
    said = {
        "time": {"units": "seconds since 1970-01-01", "standard_name": "forecast_reference_time" if leads else "time"},
        "leadtime": {"units": options.lead_unit or "hours", "standard_name": "forecast_period"},
    }
    kept = {key: array for key, array in by_name.items() if len(array.dims) < 2}
    for key in said.keys() & kept.keys():
        own = {"units": kept[key].text("units")} if kept[key].text("units") else {}
        kept[key] = replace(kept[key], attrs=kept[key].attrs | said[key] | own)
    return arrays.around(replace(data, name=name, attrs=attrs, note=note), list(kept.values()))
