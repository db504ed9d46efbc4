"""The other ways to the benchmark's answers, each run as a program: `contenders.py NAME FOLDER OUT.npz`.

All give, by region and lead: the MSE of the ensemble mean, the MSE of the first n members, the member-pair matrix,
the CRPS and the rank histogram. All use two processes, each taking a file at a time.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

BANDS = {"all": (-90, 90), "nh_extratropics": (30, 90), "tropics": (-30, 30), "sh_extratropics": (-90, -30)}


def peer(path: Path, tuned: bool = False) -> dict[str, np.ndarray]:
    """xarray and xskillscore. Fields of scores are computed once, and then averaged over each band.

    `tuned` replaces the two slowest calls: ranks are counted directly, and xr.dot is told to use BLAS.
    """
    import xarray as xr
    import xskillscore as xs

    forecast = xr.load_dataset(path, decode_timedelta=True).t2m.isel(init=0).astype(float)
    with xr.open_dataset(path.parent / "observation.nc") as file:
        observation = file.t2m.sel(time=forecast.init + forecast.lead).drop_vars("time").astype(float).load()
    error, mean, space = forecast - observation, forecast.mean("member"), ["lat", "lon"]
    size = xr.DataArray(np.arange(1, forecast.sizes["member"] + 1), dims="member")
    size_errors = (error.cumsum("member") / size) ** 2
    crps = xs.crps_ensemble(observation, forecast, dim=[])
    # xs.rank_histogram takes no weights, so ranks are counted along each latitude and weighted afterwards.
    if tuned:
        ranks = ((error < 0).sum("member") == xr.DataArray(np.arange(len(size) + 1), dims="rank")).sum("lon")
    else:
        ranks = xs.rank_histogram(observation, forecast, dim="lon")
    answers = []
    for south, north in BANDS.values():
        band = {"lat": slice(north, south)}
        weight = np.cos(np.deg2rad(observation.lat.sel(band))) * xr.ones_like(observation.lon)
        weight, errors = weight / weight.sum(), error.sel(band)
        answers.append(
            {
                "mse": xs.mse(observation.sel(band), mean.sel(band), dim=space, weights=weight),
                "size_mse": xr.dot(size_errors.sel(band), weight, dim=space),
                "crps": xr.dot(crps.sel(band), weight, dim=space),
                "pairs": xr.dot(errors * weight, errors.rename(member="other"), dim=space, optimize=tuned),
                "ranks": xr.dot(ranks.sel(band), weight.isel(lon=0, drop=True), dim="lat"),
            }
        )
    return {name: np.array([answer[name].transpose("lead", ...) for answer in answers]) for name in answers[0]}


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


CONTENDERS: dict[str, Callable[[Path], dict[str, np.ndarray]]] = {
    "peer": peer,
    "tuned peer": partial(peer, tuned=True),
    "limit": limit,
}

if __name__ == "__main__":
    contender, folder, out = sys.argv[1:]
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(CONTENDERS[contender], sorted(Path(folder).glob("forecast_*.nc"))))
    np.savez(out, **{name: np.mean([result[name] for result in results], axis=0) for name in results[0]})
