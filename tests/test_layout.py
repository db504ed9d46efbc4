"""The shape of the source tree."""

import ast
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "sql": set(),
    "warehouse": {"sql"},
    "ingest": {"warehouse"},
    "reports": {"warehouse"},
    "jobs": {"ingest", "reports", "warehouse"},
    "cli": {"jobs", "ingest", "reports", "warehouse"},
}


def test_imports_run_one_way():
    for folder, allowed in MAY_IMPORT.items():
        for path in (ROOT / folder).rglob("*.py"):
            nodes = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)]
            assert {node.module.split(".")[0] for node in nodes if node.level == 2 and node.module} <= allowed, path


def test_every_folder_of_source_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [path.parent.relative_to(ROOT) for folder in MAY_IMPORT for path in (ROOT / folder).rglob("__init__.py")]
    assert set(listed) == {"spreadskill", *(".".join(["spreadskill", *folder.parts]) for folder in found)}
