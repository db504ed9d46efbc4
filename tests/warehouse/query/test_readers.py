"""Other programs' view of a warehouse, wherever it is and whatever it is called."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow.dataset
import pytest
import sqlalchemy
from support import tiny

import spreadskill as ss

CLIENT = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=True)
for query in sys.stdin:
    print(connection.execute(query).fetchone()[0], flush=True)
"""


def client(warehouse, python=sys.executable):
    command = [python, "-c", CLIENT, str(warehouse / "warehouse.duckdb")]
    return subprocess.Popen(command, cwd="/", text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def ask(process, query):
    print(query, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def test_an_open_reader_neither_blocks_a_build_nor_sees_it(tiny_built):
    query = "select sum(mse) from skill"
    warehouse = ss.Warehouse(tiny_built)
    with client(tiny_built) as other, warehouse.connect() as ours:
        old = ask(other, query)
        ss.ingest_observation(tiny_built, tiny.observation(seed=7))
        ss.build(tiny_built)
        assert ask(other, query) == pytest.approx(old) == ours.execute(query).fetchone()[0]
        assert warehouse.sql(query).iloc[0, 0] != pytest.approx(old)


MODEL_AND_VARIABLE = "'m', 't'"
MACRO_CALLS = {
    "in_box": "1, 2, 0, 5, 350, 10",
    "saturation_size": "0.8, 0.95",
    "capture_probability": "0.9, 5",
    "capture_size": "0.9",
    "normal_cdf": "2.5",
    "capture_transitions": "'m', 'm'",
    "paired_sums": "'m', 'm', 't'",
    "vector_rmse": "'m', 't', 't'",
    "skill_between": "'2019-01-01', '2022-01-01'",
}


def test_the_oldest_duckdb_that_the_manual_names_reads_every_relation_and_macro(tiny_built):
    if not (python := os.environ.get("SPREADSKILL_OLD_DUCKDB")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("SPREADSKILL_OLD_DUCKDB names no Python with an old one")
    manual = (Path(__file__).parents[3] / "docs" / "sql.md").read_text(encoding="utf-8")
    oldest = re.search(r"client or driver from ([0-9.]+) on", manual)[1]
    with client(tiny_built, python) as old, ss.Warehouse(tiny_built).connect() as ours:
        assert ask(old, f"select (version() = 'v{oldest}')::integer") == 1
        sources = [name for (name,) in ours.execute("show tables").fetchall()]
        macros = "select function_name, function_type from duckdb_functions() where not internal"
        for name, kind in ours.execute(f"{macros} and not starts_with(function_name, '_')").fetchall():
            call = f"{name}({MACRO_CALLS.get(name, MODEL_AND_VARIABLE)})"
            sources.append(call if kind == "table_macro" else f"(select {call}::double as value)")
        for source in sources:
            # Every column is computed, and every number counts.
            numbers = " + ".join(
                f'coalesce(sum(abs("{name}")), 0)' if kind == "DOUBLE" else f'count("{name}")'
                for name, kind, *_ in ours.execute(f"describe from {source}").fetchall()
            )
            query = f"select {numbers} from {source}"
            assert ask(old, query) == pytest.approx(ours.execute(query).fetchone()[0], rel=1e-9), source


def test_sqlalchemy_reflects_and_reads(tiny_built, tiny_contents):
    engine = ss.Warehouse(tiny_built).engine()
    inspector = sqlalchemy.inspect(engine)
    assert {*inspector.get_table_names(), *inspector.get_view_names()} >= tiny_contents.keys()
    skill = sqlalchemy.Table("skill", sqlalchemy.MetaData(), autoload_with=engine)
    assert "Root of mse" in skill.c.rmse.comment
    found = pd.read_sql(sqlalchemy.select(skill).where(skill.c.lead == 24), engine)
    assert sorted(found.mse) == sorted(tiny_contents["skill"].query("lead == 24").mse)
    assert len(pd.read_sql("select * from forecast", engine)) == len(tiny_contents["forecast"])
    assert len(pd.read_sql_table("capture", engine)) == len(tiny_contents["capture"])


def test_queries_cannot_change_the_warehouse(tiny_built):
    with pytest.raises(ss.SpreadskillError, match="read-only"):
        ss.Warehouse(tiny_built).sql("delete from skill")


def test_a_copy_never_reads_the_old_place(tiny_built, tmp_path, tiny_contents):
    copy = shutil.copytree(tiny_built, tmp_path / "model=it's [a] *copy?" / "wh")
    ss.ingest_forecast(tiny_built, tiny.forecast(seed=9), model="m")
    tiny.assert_same(tiny.contents(copy), tiny_contents)
    shutil.rmtree(tiny_built)
    with client(copy) as other:
        assert ask(other, "select sum(value) from forecast") == pytest.approx(tiny_contents["forecast"].value.sum())
    assert ss.build(copy).cases == 0


def test_a_read_only_copy_can_be_queried_and_is_left_alone(tiny_original, tmp_path, tiny_contents, monkeypatch):
    copy = shutil.copytree(tiny_original, tmp_path / "wh")
    before = tiny.files(copy)
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # permissions would not stop root
    tiny.assert_same(tiny.contents(copy), tiny_contents)
    assert str(tiny_original) not in "".join(ss.Warehouse(copy).sql("select sql from duckdb_views()").sql)
    with pytest.raises(ss.SpreadskillError, match="read-only"):
        ss.build(copy)
    assert tiny.files(copy) == before


def test_names_stay_text(tmp_path):
    models, variable = ["o'b\"/../$x*", "NULL"], "=t; drop table skill --\\ %41"
    for model in models:
        ss.ingest_forecast(tmp_path / "wh", tiny.forecast(), model=model, name=variable)
    ss.ingest_observation(tmp_path / "wh", tiny.observation(), name=variable)
    (tmp_path / "wh" / "warehouse.toml").write_text(f"[regions]\n{json.dumps(variable)} = {{ lat = [0, 90] }}")
    ss.build(tmp_path / "wh")
    for name, table in tiny.contents(tmp_path / "wh").items():
        assert set(table.variable) <= {variable} and set(table.get("model", [])) <= set(models), name
    assert len(ss.Warehouse(tmp_path / "wh").sql("from skill where region = ? and period = 'all'", [variable])) == 6
    plain = pyarrow.dataset.dataset(tmp_path / "wh/facts/forecast", partitioning="hive").to_table().to_pandas()
    assert (set(plain.model), set(plain.variable)) == (set(models), {variable})
    assert [path.name for path in tmp_path.iterdir()] == ["wh"]


def test_scores_are_plain_parquet_too(tiny_built, tiny_contents):
    found = duckdb.execute("from read_parquet(?) order by all", [f"{tiny_built}/scores/skill/*.parquet"]).df()
    pd.testing.assert_frame_equal(found, tiny_contents["skill"])


def test_a_folder_that_is_no_warehouse_is_left_alone(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    for command in (ss.build, ss.Warehouse, ss.check, lambda path: ss.ingest_observation(path, tiny.observation())):
        with pytest.raises(ss.SpreadskillError, match="no warehouse"):
            command(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_the_log_of_a_killed_read_write_client_is_not_replayed(tiny_built, tiny_contents):
    code = (
        "import duckdb, os, sys; c = duckdb.connect(sys.argv[1]); c.execute('update skill set mse = 99'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code, tiny_built / "warehouse.duckdb"], check=True)
    assert (tiny_built / "warehouse.duckdb.wal").exists()
    assert sorted(ss.Warehouse(tiny_built).sql("from skill").mse) == sorted(tiny_contents["skill"].mse)
    assert not (tiny_built / "warehouse.duckdb.wal").exists()


def test_numpy_numbers_are_parameters(tiny_original):
    warehouse = ss.Warehouse(tiny_original)
    assert warehouse.sql("select ? + ?", [np.int32(24), np.float32(0.5)]).iloc[0, 0] == 24.5
    assert warehouse.sql("select list_sum($leads)", {"leads": (np.int32(24), np.int8(1))}).iloc[0, 0] == 25
