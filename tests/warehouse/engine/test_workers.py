"""What a worker's tasks share, and what they must not."""

import os
from contextlib import contextmanager

import duckdb
import pytest
from support import tiny

import spreadskill as ss
from spreadskill.warehouse.engine import sql_files
from spreadskill.warehouse.engine.compute import Compute
from spreadskill.warehouse.engine.connection import Engine
from spreadskill.warehouse.engine.worker import keeping_open, opened


def test_a_task_finds_nothing_of_the_last(tmp_path):
    def task(number, worker):
        with Engine(worker) as engine:
            for name in ("given", "collected", "fed", "called()"):
                with pytest.raises(duckdb.CatalogException):
                    engine.execute(f"from {name}")
            setting = engine.execute("select current_setting('disabled_optimizers')").fetchone()[0]
            engine.plan_as_written()
            engine.give("given", {"a": [number]})
            engine.feed("fed", {"a": [number]})
            engine.execute("create temp table collected as select 1; create macro called() as table select 1")
            return setting

    with Compute(1) as compute:
        assert [setting for _, setting in compute.map(task, [1, 2, 3], tmp_path, "")] == [""] * 3


def test_one_file_stays_open_and_only_until_the_task_ends():
    events = []

    @contextmanager
    def opener(path):
        events.append(f"+{path}")
        yield path
        events.append(f"-{path}")

    def use(paths):
        for path in paths:
            with opened(opener, path) as file:
                assert file == path

    with keeping_open():
        use("aabb")
    use("cc")
    assert events == ["+a", "-a", "+b", "-b", "+c", "-c", "+c", "-c"]


def test_every_file_is_on_disk_before_it_is_renamed(tmp_path, monkeypatch):
    flushed, renamed, fsync, replace = set(), [], os.fsync, os.replace

    def note_flush(descriptor):
        fsync(descriptor)
        flushed.add(os.fstat(descriptor).st_ino)

    def note_rename(source, target):
        renamed.append((target.suffix, os.stat(source).st_ino in flushed))
        flushed.discard(os.stat(source).st_ino)
        replace(source, target)

    monkeypatch.setattr(os, "fsync", note_flush)
    monkeypatch.setattr(os, "replace", note_rename)
    ss.ingest_forecast(tmp_path / "wh", tiny.forecast(), model="m")
    assert (".parquet", True) in renamed and all(on_disk for _, on_disk in renamed)


def test_queries_left_by_another_release_are_refused(tmp_path, monkeypatch):
    (tmp_path / "scores" / "skill").mkdir(parents=True)
    for folder in ("scores", "scores/skill"):
        (tmp_path / folder / "skill.sql").write_text("select 1")
    monkeypatch.setattr(sql_files, "_ROOT", tmp_path)
    with pytest.raises(ss.SpreadskillError, match="of two releases"):
        sql_files.queries.__wrapped__("scores")
