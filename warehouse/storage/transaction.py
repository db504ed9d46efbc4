"""Changing a warehouse: one writer at a time, and all of a change or none of it.

New files are written to a staging folder. A commit lists the renames and deletions in a journal, and from the moment
that the journal is in place the change counts: whoever opens the warehouse next finishes it.
"""

import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from spreadskill.warehouse.core.errors import SpreadskillError, log
from spreadskill.warehouse.core.files import Staged, flush, scratch_file, sync_folder
from spreadskill.warehouse.core.grid import Grid
from spreadskill.warehouse.core.settings import SETTINGS, SETTINGS_TEMPLATE
from spreadskill.warehouse.engine.compute import Compute, Result, Task
from spreadskill.warehouse.engine.worker import Worker
from spreadskill.warehouse.storage.database.file import sync_database
from spreadskill.warehouse.storage.facts.reader import Facts

from .catalogue import CATALOGUE, FORMAT, SPARE_CATALOGUE, Catalogue, Dataset, is_warehouse

STAGING = ".staging"
JOURNAL = ".journal.json"
# Each job's memory, and a folder with its ledger, whose pages have the paths of the fact files.
JOBS = "jobs"
_LOCK = ".lock"
_WAIT_VARIABLE = "SPREADSKILL_WAIT"
# What a folder may hold and still be free to become a warehouse.
_HARMLESS = {STAGING, _LOCK, SETTINGS, "lost+found", ".DS_Store"}


class Transaction:
    """The changes of the one writer. Edit `catalogue`, `put` and `delete` files, then `commit`."""

    def __init__(self, root: Path, catalogue: Catalogue, compute: Compute) -> None:
        self.root = root
        self.catalogue = catalogue
        # A folder of its own, so that a cluster's stragglers from a killed command write nowhere that matters.
        self.staging = root / STAGING / uuid.uuid4().hex
        self.staging.mkdir(parents=True)
        self._compute = compute
        self._saved = catalogue.to_json() if is_warehouse(root) else None
        self._puts: dict[str, Path] = {}
        self._deletes: set[str] = set()
        self._flusher = ThreadPoolExecutor(4)
        self._flushes: dict[Path, Future[None]] = {}

    def map(
        self, function: Callable[[Task, Worker], Result], tasks: Sequence[Task], label: str
    ) -> Iterator[tuple[Task, Result]]:
        return self._compute.map(function, tasks, self.staging, label)

    def put(self, path: str, staged: Staged) -> None:
        self._deletes.discard(path)
        self._puts[path] = staged.path
        if not staged.on_disk:
            self._flushes[staged.path] = self._flusher.submit(flush, staged.path)

    def put_text(self, path: str, text: str) -> None:
        scratch = scratch_file(self.staging)
        scratch.write_text(text, encoding="utf-8")
        self.put(path, Staged.seal(scratch))

    def move(self, path: str, destination: str) -> None:
        self._puts[destination] = self.root / path
        self._delete_pages(path)

    def delete(self, path: str) -> None:
        self._puts.pop(path, None)
        self._deletes.add(path)
        self._delete_pages(path)

    def _delete_pages(self, path: str) -> None:
        """A page must not outlive its fact file, whose points and members may be numbered anew."""
        for ledger in (self.root / JOBS).glob("*/") if path.startswith("facts/") else ():
            if self.current(page := f"{JOBS}/{ledger.name}/{path}").exists():
                self.delete(page)

    def keep_only(self, folder: str) -> None:
        """Give up every change outside this folder."""
        self.catalogue = Catalogue.load(self.root)
        self._puts = {path: staged for path, staged in self._puts.items() if path.startswith(f"{folder}/")}
        self._deletes = {path for path in self._deletes if path.startswith(f"{folder}/")}

    def current(self, path: str) -> Path:
        """Where the newest content of a file of the warehouse is, committed or not."""
        return self._puts.get(path, self.root / path)

    def facts(self, dataset: Dataset, names: Iterable[str] | None = None) -> Facts:
        return Facts(self.root, dataset, names, self._puts)

    def grid(self, variable: str) -> Grid:
        return Grid.read(self.current(self.catalogue.variables[variable].grid_file))

    def commit(self) -> None:
        """The first change to a warehouse of an earlier format raises its format, in the same commit."""
        text = self.catalogue.to_json()
        if self._saved is None and not (self.root / SETTINGS).exists():
            self.put_text(SETTINGS, SETTINGS_TEMPLATE)
        if text != self._saved or ((self._puts or self._deletes) and self._is_of_earlier_format()):
            self.put_text(CATALOGUE, text)
        if CATALOGUE in self._puts or not (self.root / SPARE_CATALOGUE).exists():
            self.put_text(SPARE_CATALOGUE, text)
        if not self._puts and not self._deletes:
            return
        for staged in self._flushes.keys() & self._puts.values():
            self._flushes.pop(staged).result()
        renames = [[staged.relative_to(self.root).as_posix(), path] for path, staged in self._puts.items()]
        journal = scratch_file(self.staging)
        journal.write_text(json.dumps({"renames": renames, "deletions": sorted(self._deletes)}))
        Staged.seal(journal)
        sync_folder(self.staging)
        os.replace(journal, self.root / JOURNAL)
        sync_folder(self.root)
        _finish(self.root)
        self._saved, self._puts, self._deletes = text, {}, set()

    def _is_of_earlier_format(self) -> bool:
        return f'"format": {FORMAT},'.encode() not in (self.root / CATALOGUE).read_bytes()


def _finish(root: Path) -> None:
    """Carry out the journal, if there is one. Doing so twice, or after half of it, does no harm."""
    if not (root / JOURNAL).exists():
        return
    try:
        journal = json.loads((root / JOURNAL).read_text())
        renames = [(_within(root, staged), _within(root, path)) for staged, path in journal["renames"]]
        deletions = [_within(root, path) for path in journal["deletions"]]
    except (ValueError, KeyError, TypeError) as error:
        raise SpreadskillError(
            f"{root / JOURNAL}: this journal is damaged. Delete it, then run `spreadskill check {root}`."
        ) from error
    for path in deletions:  # first, so that rows that move to another file are never seen twice
        path.unlink(missing_ok=True)
        with suppress(OSError):
            os.removedirs(path.parent)
    for staged, path in renames:
        if staged.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            os.replace(staged, path)
    touched = [path for _, path in renames] + deletions
    for folder in {folder for path in touched for folder in path.parents if folder.is_relative_to(root)}:
        if folder.exists():
            sync_folder(folder)
    (root / JOURNAL).unlink()


def _within(root: Path, path: str) -> Path:
    if Path(path).is_absolute() or ".." in Path(path).parts:
        raise ValueError(path)
    return root / path


def find_warehouse(path: str | os.PathLike[str]) -> Path:
    """The absolute path of an existing warehouse."""
    root = Path(path).expanduser().resolve()
    if not is_warehouse(root) and not (root / JOURNAL).is_file():
        raise SpreadskillError(f"{path}: there is no warehouse here. Check the path; `spreadskill ingest` makes one.")
    return root


@contextmanager
def locked(root: Path, wait: bool = True) -> Iterator[None]:
    """Be the one writer, after finishing what a dead one left. The system frees the lock when a process dies."""
    if not os.access(root, os.W_OK):
        raise SpreadskillError(f"{root}: this warehouse is read-only. Work on a copy, or ask for write permission.")
    lock = FileLock(root / _LOCK, mode=0o666, fallback_to_soft=False)
    _acquire(lock, root, _patience() if wait else 0)
    try:
        _finish(root)
        shutil.rmtree(root / STAGING, ignore_errors=True)
        yield
    finally:
        if not (root / JOURNAL).exists():
            shutil.rmtree(root / STAGING, ignore_errors=True)
            if not is_warehouse(root) and not is_warehouse(root.parent):  # a first ingest that failed
                (root / _LOCK).unlink(missing_ok=True)
        lock.release()


def _patience() -> float:
    try:
        return max(0.0, float(os.environ.get(_WAIT_VARIABLE, 60)))
    except ValueError:
        raise SpreadskillError(f"{_WAIT_VARIABLE} is {os.environ[_WAIT_VARIABLE]!r}. Set it to seconds.") from None


def _acquire(lock: BaseFileLock, root: Path, seconds: float) -> None:
    with suppress(Timeout):
        lock.acquire(timeout=0)
        return
    if seconds:
        log.warning("Another command is writing to %s. Waiting up to %g s for it.", root, seconds)
        with suppress(Timeout):
            lock.acquire(timeout=seconds)
            return
    raise SpreadskillError(
        f"{root}: another command is still writing to this warehouse. Run this one when it has finished, or set "
        f"{_WAIT_VARIABLE} to the seconds to wait."
    )


@contextmanager
def writing(
    path: str | os.PathLike[str], compute: Compute | None = None, create: bool = False, wait: bool = True
) -> Iterator[Transaction]:
    """A transaction that commits when the block ends without an error, and then brings the database file in line."""
    root = _claim(path) if create else find_warehouse(path)
    made = [folder for folder in (root, *root.parents) if not folder.exists()]
    root.mkdir(parents=True, exist_ok=True)
    try:
        with locked(root, wait), compute or Compute() as running:
            transaction = Transaction(root, Catalogue.load(root) if is_warehouse(root) else Catalogue(), running)
            yield transaction
            transaction.commit()
            sync_database(root, transaction.catalogue, transaction.staging)
    finally:
        for folder in made:  # a first ingest that failed leaves nothing behind
            with suppress(OSError):
                folder.rmdir()


def _claim(path: str | os.PathLike[str]) -> Path:
    """The absolute path of a warehouse, or of a place where making one overwrites nothing."""
    root = Path(path).expanduser().resolve()
    if root.exists() and not root.is_dir():
        raise SpreadskillError(f"{path}: this is a file. The first argument is the warehouse, which is a folder.")
    if root.exists() and not is_warehouse(root):
        names = {entry.name for entry in root.iterdir()}
        if JOURNAL not in names and names - _HARMLESS:
            raise SpreadskillError(
                f"{path}: this folder holds other files and is no warehouse. Name a new or empty one."
            )
    return root
