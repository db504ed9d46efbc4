"""The benchmark: `python benchmarks/run.py [PART...]`. It prints a table, and fails if the answers disagree."""

import argparse
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from contenders import BANDS, CONTENDERS
from measure import Cost, median, pin_cores, python, spreadskill, stolen_seconds
from synthetic import Shape, write_files, write_record, write_ships, write_stations, write_table

from spreadskill import Warehouse

Rows = Iterator[tuple[str, object]]
BASE = Shape()
REPEATS = 3
ANSWERS = {
    "mse": "select mse from skill {} order by lead",
    "crps": "select crps from skill {} order by lead",
    "size_mse": "select mse from ensemble_size {} order by lead, size",
    "pairs": "select error_product from member_pair {} order by lead, member_a, member_b",
    "ranks": "select frequency from rank_histogram {} order by lead, rank",
}


def ingest(warehouse: Path, forecasts: list[Path], *options: str) -> Cost:
    shutil.rmtree(warehouse, ignore_errors=True)
    cost = spreadskill("ingest", "forecast", warehouse, *forecasts, "--model", "ens", *options)
    for kind in ("observation", "climatology"):
        cost += spreadskill("ingest", kind, warehouse, forecasts[0].parent / f"{kind}.nc", *options)
    return cost


def largest_differences(warehouse: Path, path: Path) -> tuple[float, float]:
    """Of the scores, relative; and of the rank frequencies, absolute, since only spreadskill shares out ties."""
    opened, other, scores, ranks = Warehouse(warehouse), np.load(path), 0.0, 0.0
    for name, query in ANSWERS.items():
        for region, theirs in zip(BANDS, other[name], strict=True):
            ours = opened.sql(query.format("where region = ? and period = 'all'"), [region]).to_numpy().ravel()
            theirs = (theirs[:, *np.triu_indices(BASE.members)] if name == "pairs" else theirs).ravel()
            if name == "ranks":
                ranks = np.max([ranks, *abs(ours - theirs)])
            else:
                scores = np.max([scores, *abs(ours / theirs - 1)])
    if not (scores < 1e-10 and ranks < 1e-4):
        raise SystemExit(f"{path.stem} disagrees: scores by {scores:.1e}, ranks by {ranks:.1e}")
    return scores, ranks


def slowest_query(warehouse: Path) -> str:
    opened, seconds = Warehouse(warehouse), {}
    for name in opened.sql("select table_name from duckdb_tables()").table_name:
        columns = set(opened.sql(f"from {name} limit 0").columns)
        wanted = {"model": "'ens'", "region": "'all'", "period": "'all'", "lead": "120"}
        query = f"from {name} where " + " and ".join(f"{key} = {wanted[key]}" for key in wanted.keys() & columns)
        started = time.perf_counter()
        opened.sql(query)
        seconds[name] = time.perf_counter() - started
    name = max(seconds, key=seconds.__getitem__)
    return f"{1000 * np.median(list(seconds.values())):.0f} ms; {1000 * seconds[name]:.0f} ms ({name})"


def race(folder: Path) -> Rows:
    forecasts, warehouse = write_files(folder / "base", BASE), folder / "wh"
    costs: dict[str, list[Cost]] = {name: [] for name in (*CONTENDERS, "ingest", "build")}
    for repeat in range(REPEATS):
        for name in [name for name in CONTENDERS if name != "peer" or not repeat]:  # that one is slow, and no target
            costs[name].append(python(Path(__file__).with_name("contenders.py"), name, folder / "base", folder / name))
        costs["ingest"].append(ingest(warehouse, forecasts))
        costs["build"].append(spreadskill("build", warehouse))
    typical = {name: median(runs) for name, runs in costs.items()}
    typical["ingest and build"] = typical["ingest"] + typical["build"]
    for name, cost in typical.items():
        speed = f"{BASE.values / cost.seconds / 1e6:.1f} million values/s"
        yield name, f"{cost}, {speed}, {typical['tuned peer'].seconds / cost.seconds:.2f}× the tuned peer"
    for name in CONTENDERS:
        yield (
            f"largest difference from the {name}",
            "scores {:.0e}, ranks {:.0e}".format(*largest_differences(warehouse, folder / f"{name}.npz")),
        )
    for name in ("facts/forecast", "sums"):
        yield (
            f"{name} on disk",
            f"{sum(p.stat().st_size for p in (warehouse / name).rglob('*.parquet')) / BASE.values:.2f} bytes a value",
        )
    yield "a query on each score table: median; slowest", slowest_query(warehouse)
    yield "build with nothing to do", median([spreadskill("build", warehouse) for _ in range(REPEATS)])
    yield "--help", median([spreadskill("--help") for _ in range(REPEATS)])
    (warehouse / "warehouse.toml").write_text("[periods]\nfirst = { start = 2020-01-01, end = 2020-12-31 }")
    yield "build after a new period", spreadskill("build", warehouse)
    yield "build --pure-sql", spreadskill("build", warehouse, "--pure-sql")


def recipes(folder: Path) -> Rows:
    """Each on the forecasts of `race`, beside the ingest of those forecasts alone."""
    forecasts, warehouse = write_files(folder / "base", BASE), folder / "wh"
    coarse = write_files(folder / "coarse", replace(BASE, members=1, lats=91, lons=180))[0].parent
    ingest(warehouse, forecasts)
    loading = spreadskill("ingest", "forecast", warehouse, *forecasts, "--model", "ens", "--name", "other")
    spreadskill("ingest", "observation", warehouse, coarse / "observation.nc", "--name", "coarse")
    yield "ingest forecast", loading
    # With how many times each reads as many values as that.
    for recipe, reads in {
        "aggregate --variable t2m --over 5days --statistic mean --name weekly": 1,
        "smooth --variable t2m --days 5 --name smoothed": 1,
        "index --variable t2m --region tropics --name index": 1,
        "speed --u t2m --v other --name speed": 2,
        "regrid --variable t2m --to coarse --method bilinear": 1,
        "debias --model ens --variable t2m --name mean": 1,
        "debias --model ens --variable t2m --name mapped --method quantile": 1,
        "pool --models ens,mean --variable t2m --name both": 2,
        "persistence --name persisted --like ens": 1,
    }.items():
        kind, *flags = recipe.split()
        cost = spreadskill("derive", kind, warehouse, *flags)
        yield f"derive {recipe}", f"{cost}, {reads * loading.seconds / cost.seconds:.2f} of ingest's rate"


def climate(folder: Path) -> Rows:
    """The forecasts of `race` against 30 years of daily observations, without and with their climate sample."""
    forecasts, warehouse = write_files(folder / "base", BASE), folder / "wh"
    ingest(warehouse, forecasts)
    record = write_record(folder / "record", BASE, range(1990, 2020))
    yield "30 years of daily observations: ingest", spreadskill("ingest", "observation", warehouse, *record)
    yield "build with a loaded climatology", (plain := spreadskill("build", warehouse))
    spreadskill("remove", warehouse, "--variable", "t2m", "--only", "climatology")
    yield "climatology", spreadskill("climatology", warehouse, "--years", "1990-2019")
    sampled = spreadskill("build", warehouse)
    yield "build with the sample", f"{sampled}, {sampled.seconds / plain.seconds:.2f} times as long"


def tenfold(folder: Path) -> Rows:
    *forecasts, last = write_files(folder / "tenfold", replace(BASE, inits=10 * BASE.inits + 1))
    warehouse = folder / "wh"
    yield "120 inits: ingest", ingest(warehouse, forecasts)
    yield "120 inits: build", (full := spreadskill("build", warehouse))
    yield "one more init: ingest", spreadskill("ingest", "forecast", warehouse, last, "--model", "ens")
    more = spreadskill("build", warehouse)
    yield "one more init: build", f"{more}, {more.seconds / full.seconds:.1%} of the full build"
    yield "121 inits: build with nothing to do", spreadskill("build", warehouse)
    yield "121 inits: a query on each score table: median; slowest", slowest_query(warehouse)


def growth(folder: Path) -> Rows:
    """The other commands at 12 and 120 inits, on a 3° grid."""
    forecasts, warehouse = write_files(folder / "growth", replace(BASE, inits=120, lats=61, lons=120)), folder / "wh"
    costs: dict[str, list[Cost]] = {}
    for inits in (12, 120):
        ingest(warehouse, forecasts[:inits])
        spreadskill("build", warehouse)
        (warehouse / "warehouse.toml").write_text("[similarity]\nsteps = 5")
        shutil.rmtree(folder / "report", ignore_errors=True)
        for name, arguments in {
            "build after switching similarity on": ["build", warehouse],
            "report": ["report", warehouse, "--out", folder / "report"],
            "derive debias": ["derive", "debias", warehouse, "--model", "ens", "--name", "new"],
        }.items():
            costs.setdefault(name, []).append(spreadskill(*arguments))
    for name, (small, large) in costs.items():
        yield f"{name}: 12 inits; 120 inits", f"{small}; {large}"


def extremes(folder: Path) -> Rows:
    warehouse, limit = folder / "wh", ("--memory-limit", "4GB")
    for name, shape in {
        "one 0.25° case of 51 members": Shape(inits=1, leads=1, lats=721, lons=1440),
        "one init of 10 leads, 1,000 members, 64×128": Shape(inits=1, members=1000, lats=64, lons=128),
    }.items():
        loading = ingest(warehouse, write_files(folder / f"members{shape.members}", shape), *limit)
        yield f"{name}: ingest; build", f"{loading}; {spreadskill('build', warehouse, *limit)}"
    real = Path(__file__).parents[2] / "shared" / "data" / "climpred"
    if real.is_dir():
        shutil.rmtree(warehouse)
        cost = spreadskill("ingest", "forecast", warehouse, *real.glob("GMAO*"), "--model", "gmao")
        cost += spreadskill("ingest", "observation", warehouse, *real.glob("RMM1*"), "--variable", "rmm1")
        yield "RMM1, 22,950 cases: ingest and build", cost + spreadskill("build", warehouse)


def stations(folder: Path) -> Rows:
    warehouse = folder / "wh"
    for name, (few, many) in {
        "9,000 cases of one station and 51 members": (Shape(900, 10, 51, 1, 1), Shape(1, 1, 51, 90, 100)),
        "40 cases of 12 stations and 1,000 members": (Shape(4, 10, 1000, 12, 1), Shape(1, 1, 1000, 20, 24)),
    }.items():
        costs = []
        for write, shape in ((write_stations, few), (write_files, many)):
            ingest(warehouse, write(folder / f"{write.__name__}_{shape.members}", shape))
            costs.append(spreadskill("build", warehouse))
        yield (
            f"{name}: build; of one case of as many values",
            f"{costs[0]}; {costs[1]}; {costs[0].seconds / costs[1].seconds:.1f}×",
        )


def tables(folder: Path) -> Rows:
    warehouse = folder / "wh"
    for reports in (6_000, 60_000):
        shutil.rmtree(warehouse, ignore_errors=True)
        cost = spreadskill("ingest", "observation", warehouse, write_ships(folder / "ships.csv", reports))
        yield f"{reports:,} ship reports", f"{cost}, {len(list(warehouse.glob('facts/observation/*/*')))} files"
    for rows in (10_000_000, 100_000_000):
        shutil.rmtree(warehouse)
        table = write_table(folder / f"table_{rows}.csv", rows)
        yield f"a CSV of {rows:,} rows", spreadskill("ingest", "observation", warehouse, table, "--memory-limit", "1GB")


PARTS: dict[str, Callable[[Path], Rows]] = {
    part.__name__: part for part in (race, tenfold, recipes, climate, growth, extremes, stations, tables)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--folder", type=Path, help="keep the synthetic files here for the next run; they need 20 GB")
    options = parser.parse_args()
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    pin_cores()
    print("| Measurement | Result |\n|---|---|")
    with tempfile.TemporaryDirectory(prefix="spreadskill-benchmark-") as scratch:
        for part in options.parts or PARTS:
            before = stolen_seconds()
            for label, result in PARTS[part](options.folder or Path(scratch)):
                print(f"| {label} | {result} |", flush=True)
            print(f"| {part}: core time taken by the host | {stolen_seconds() - before:.0f} s |", flush=True)
