"""The other ways to the benchmark's answers, each run as a program: `contenders.py NAME FOLDER OUT.npz`.

All give, by region and lead: the MSE of the ensemble mean, the MSE of the first n members, the member-pair matrix,
the CRPS and the rank histogram. All use two processes, each taking a file at a time.
"""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

BANDS = {"all": (-90, 90), "nh_extratropics": (30, 90), "tropics": (-30, 30), "sh_extratropics": (-90, -30)}
SPACE = ["lat", "lon"]


def _open(path: Path) -> tuple[Any, Any]:
    import xarray as xr

    forecast = xr.load_dataset(path, decode_timedelta=True).t2m.isel(init=0).astype(float)
    with xr.open_dataset(path.parent / "observation.nc") as file:
        return forecast, file.t2m.sel(time=forecast.init + forecast.lead).drop_vars("time").astype(float).load()


def _bands(observation: Any) -> Iterator[tuple[dict[str, slice], Any]]:
    """Each band's selection, and its weights, which add up to 1."""
    for south, north in BANDS.values():
        band = {"lat": slice(north, south)}
        weight = np.cos(np.deg2rad(observation.lat.sel(band))) + 0 * observation.lon
        yield band, weight / weight.sum()


def _stacked(answers: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    return {name: np.array([answer[name].transpose("lead", ...) for answer in answers]) for name in answers[0]}


def peer(path: Path) -> dict[str, np.ndarray]:
    """xskillscore's functions on each band, with cumulative sums for the sizes and xr.dot for the pairs."""
    import xarray as xr
    import xskillscore as xs

    forecasts, observations = _open(path)
    size, answers = xr.DataArray(np.arange(1, forecasts.sizes["member"] + 1), dims="member"), []
    for band, weight in _bands(observations):
        forecast, observation = forecasts.sel(band), observations.sel(band)
        error = forecast - observation
        # xs.rank_histogram takes no weights, so ranks are counted along each latitude and weighted afterwards.
        ranks = xs.rank_histogram(observation, forecast, dim="lon")
        answers.append(
            {
                "mse": xs.mse(observation, forecast.mean("member"), dim=SPACE, weights=weight),
                "size_mse": xr.dot((error.cumsum("member") / size) ** 2, weight, dim=SPACE),
                "crps": xs.crps_ensemble(observation, forecast, dim=SPACE, weights=weight),
                "pairs": xr.dot(error * weight, error.rename(member="other"), dim=SPACE),
                "ranks": xr.dot(ranks, weight.isel(lon=0, drop=True), dim="lat"),
            }
        )
    return _stacked(answers)


def tuned_peer(path: Path) -> dict[str, np.ndarray]:
    """The peer after profiling: each field of scores is computed once, ranks are counted directly, and BLAS is used."""
    import xarray as xr
    import xskillscore as xs

    forecast, observation = _open(path)
    error, size = forecast - observation, xr.DataArray(np.arange(1, forecast.sizes["member"] + 1), dims="member")
    fields = {
        "mse": error.mean("member") ** 2,
        "size_mse": (error.cumsum("member") / size) ** 2,
        "crps": xs.crps_ensemble(observation, forecast, dim=[]),
    }
    ranks = ((error < 0).sum("member") == xr.DataArray(np.arange(len(size) + 1), dims="rank")).sum("lon")
    answers = []
    for band, weight in _bands(observation):
        answer = {name: xr.dot(field.sel(band), weight, dim=SPACE) for name, field in fields.items()}
        errors = error.sel(band)
        answer["pairs"] = xr.dot(errors * weight, errors.rename(member="other"), dim=SPACE, optimize=True)
        answers.append(answer | {"ranks": xr.dot(ranks.sel(band), weight.isel(lon=0, drop=True), dim="lat")})
    return _stacked(answers)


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
    "tuned peer": tuned_peer,
    "limit": limit,
}

if __name__ == "__main__":
    contender, folder, out = sys.argv[1:]
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(CONTENDERS[contender], sorted(Path(folder).glob("forecast_*.nc"))))
    np.savez(out, **{name: np.mean([result[name] for result in results], axis=0) for name in results[0]})
