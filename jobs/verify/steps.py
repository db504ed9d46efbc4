"""`verify`: load both sides, choose what the years allow, write that down as a job, and run it."""

import os
import shlex
import shutil
import warnings
from pathlib import Path
from typing import Any

from spreadskill.jobs.scheduled.job_file import Job
from spreadskill.jobs.scheduled.memory import take_as_loaded
from spreadskill.jobs.scheduled.run import run
from spreadskill.warehouse.api.running import Catalogue, Warehouse, climatology
from spreadskill.warehouse.core.dates import parse_years
from spreadskill.warehouse.core.errors import SpreadskillError, StaleScoresWarning, log

from .choices import add_coast_regions, climatology_years, debiasing, verifiable_inits
from .job_text import JobText
from .sides import Sides


def verify(
    forecast: Any,
    *,
    truth: Any,
    out: str | os.PathLike[str],
    model: str | None = None,
    years: str | None = None,
    warehouse: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    memory_limit: str | int | None = None,
    **options: Any,
) -> Path:
    """Verify forecasts against a truth, from their files to a report. Returns the report's first page.

    The folder `out` gets the report, a job file for `run`, and the warehouse unless `warehouse` names another. A
    second call with the same `out` adds a model or a variable. `years`, like "1981-2010", are the climatology's.
    `options` are those of `ingest_forecast`, and with the prefix `truth_` those of `ingest_observation`.
    """
    compute: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "memory_limit": memory_limit}
    years = None if years is None else "{}-{}".format(*parse_years(years))
    job = JobText(_job_file(Path(out).expanduser().resolve()), warehouse)
    sides = Sides.of(forecast, truth, options | {"model": model})
    for side in (sides.forecast, sides.truth):
        job.refuse_other(side)
    is_new = not job.root.exists()
    try:
        sides.load(job.root, compute)
        if is_new:
            add_coast_regions(Warehouse(job.root), sides.variable)
        _plan(job, sides, years, compute)
    except BaseException:
        if is_new:  # the next try may read the files in another way, and must not meet what this one stored
            shutil.rmtree(job.root, ignore_errors=True)
        raise
    plan = Job.read(job.path)
    _remember(plan, sides)
    run(job.path, **compute)
    log.info(
        "The warehouse is %s. To go on, edit the job and: spreadskill run %s", job.root, shlex.quote(str(job.path))
    )
    assert plan.report
    return plan.report.out / "index.html"


def _job_file(folder: Path) -> Path:
    path = folder / "job.toml"
    if folder.exists() and not folder.is_dir():
        raise SpreadskillError(f"{folder}: this is a file. Name a folder for --out.")
    if not path.exists() and (folder / "report").exists():
        raise SpreadskillError(f"{folder}: holds a 'report' that `verify` did not write. Name another folder.")
    return path


def _plan(job: JobText, sides: Sides, years: str | None, compute: dict[str, Any]) -> None:
    warehouse, model, variable = Warehouse(job.root), sides.model, sides.variable
    with warnings.catch_warnings(action="ignore", category=StaleScoresWarning):
        inits = verifiable_inits(warehouse, model, variable)
        years = years or climatology_years(job.root, variable)
        correction = debiasing(warehouse, variable, inits)
    job.add_side(sides.forecast)
    job.add_side(sides.truth)
    if years:  # here and now, so that years which the truth lacks are refused before they are written down
        climatology(job.root, variable=variable, years=years, **compute)
        job.put("climatology", {"variable": variable, "years": years}, "variable")
    if correction:
        name = f"{model}_debiased"
        if (earlier := Catalogue.load(job.root).recipe("model", name)) and earlier["variable"] != variable:
            name += f"_{variable}"  # each variable has a correction of its own
        job.put("derive", {"kind": "debias", "model": model, "name": name, "variable": variable, **correction}, "name")
    job.save()


def _remember(job: Job, sides: Sides) -> None:
    """Tell the job of the files that are loaded, so that it does not read them again."""
    for side in (sides.forecast, sides.truth):
        for load in job.loads:
            same = side.identity.items() <= load.keywords.items()
            if same and (load.role, list(load.patterns)) == (side.role, side.patterns):
                take_as_loaded(job, load, sides.variable)
