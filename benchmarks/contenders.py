"""The two other ways to the benchmark's answers, each run as a program: `contenders.py peer|limit FOLDER OUT.npz`.

Both give, by region and lead: the MSE of the ensemble mean, the MSE of the first n members, the member-pair matrix,
the CRPS and the rank histogram. Both use two processes, each taking a file at a time.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

BANDS = {"all": (-90, 90), "nh_extratropics": (30, 90), "tropics": (-30, 30), "sh_extratropics": (-90, -30)}


def peer(path: Path) -> dict[str, np.ndarray]:
    """xarray and xskillscore. Fields of scores are computed once, and then averaged over each band."""
    import xarray as xr
    import xskillscore as xs

    forecast = xr.load_dataset(path, decode_timedelta=True).t2m.isel(init=0).astype(float)
    with xr.open_dataset(path.parent / "observation.nc") as file:
        observation = file.t2m.sel(time=forecast.init + forecast.lead).drop_vars("time").astype(float).load()
    members, space = forecast.sizes["member"], ["lat", "lon"]
    error = forecast - observation
    size = xr.DataArray(np.arange(1, members + 1), dims="member")
    fields = {
        "size_mse": (error.cumsum("member", skipna=False) / size) ** 2,
        "crps": xs.crps_ensemble(observation, forecast, dim=[]),
    }
    # xs.rank_histogram takes no weights, so the ranks are counted here; a tie takes its lowest rank.
    rank = (error < 0).sum("member")
    mean = forecast.mean("member", skipna=False)
    answers: dict[str, list[np.ndarray]] = {name: [] for name in ("mse", "size_mse", "crps", "pairs", "ranks")}
    for south, north in BANDS.values():
        band = {"lat": slice(north, south)}
        weight = np.cos(np.deg2rad(observation.lat.sel(band))) * xr.ones_like(observation.lon)
        weight = weight / weight.sum()
        answers["mse"].append(xs.mse(observation.sel(band), mean.sel(band), dim=space, weights=weight).values)
        for name, field in fields.items():
            answers[name].append(xr.dot(field.sel(band), weight, dim=space).values)
        errors = error.sel(band)
        answers["pairs"].append(xr.dot(errors * weight, errors.rename(member="other"), dim=space, optimize=True).values)
        by_lead = rank.sel(band).values
        answers["ranks"].append(np.array([np.bincount(r.ravel(), weight.values.ravel(), members + 1) for r in by_lead]))
    return {name: np.array(bands) for name, bands in answers.items()}


def limit(path: Path) -> dict[str, np.ndarray]:
    """NumPy and BLAS, a case at a time, with each row of latitude multiplied once."""
    import netCDF4

    with netCDF4.Dataset(path) as file, netCDF4.Dataset(path.parent / "observation.nc") as truth:
        file.set_auto_mask(False)
        truth.set_auto_mask(False)
        lat, members, lons = file["lat"][:], len(file["member"]), len(file["lon"])
        init = netCDF4.num2date(file["init"][0], file["init"].units, only_use_cftime_datetimes=False)
        times = netCDF4.date2num(init, truth["time"].units) + file["lead"][:] // 24
        shares = np.array(
            [np.cos(np.deg2rad(lat)) * ((lat >= south) & (lat <= north)) for south, north in BANDS.values()]
        )
        shares /= shares.sum(axis=1, keepdims=True) * lons
        steps, sizes = np.arange(1.0 - members, members, 2), np.arange(1, members + 1)
        cases = []
        for lead, time in enumerate(np.searchsorted(truth["time"][:], times)):
            error = np.subtract(file["t2m"][0, lead], truth["t2m"][time], dtype=float).transpose(1, 2, 0).copy()
            pairs = np.tensordot(shares, error.transpose(0, 2, 1) @ error, 1)
            size_mse = pairs.cumsum(1).cumsum(2).diagonal(axis1=1, axis2=2) / sizes**2
            error.sort(axis=2)
            rank = (error < 0).sum(axis=2) + (members + 1) * np.arange(len(lat))[:, None]
            ranks = shares @ np.bincount(rank.ravel(), minlength=len(lat) * (members + 1)).reshape(len(lat), -1)
            distances = (error @ steps).sum(axis=1)
            crps = shares @ (np.abs(error, out=error).sum(axis=(1, 2)) / members - distances / members**2)
            cases.append({"mse": size_mse[:, -1], "size_mse": size_mse, "crps": crps, "pairs": pairs, "ranks": ranks})
    return {name: np.stack([case[name] for case in cases], axis=1) for name in cases[0]}


if __name__ == "__main__":
    contender, folder, out = sys.argv[1:]
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map({"peer": peer, "limit": limit}[contender], sorted(Path(folder).glob("forecast_*.nc"))))
    np.savez(out, **{name: np.mean([result[name] for result in results], axis=0) for name in results[0]})
