import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from support import tiny

import spreadskill as ss

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# It comes with the test tools, and would hide the NumPy scalars that pandas gives in users' environments.
pd.set_option("compute.use_bottleneck", False)


@pytest.fixture(scope="session")
def data():
    """The folder of real files, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the real data in ../shared/data is not there")
    return folder


@pytest.fixture(scope="session")
def tiny_original(tmp_path_factory):
    path = tiny.load(tmp_path_factory.mktemp("original") / "wh")
    ss.build(path)
    return path


@pytest.fixture(scope="session")
def tiny_contents(tiny_original):
    return tiny.contents(tiny_original)


@pytest.fixture
def tiny_built(tiny_original, tmp_path):
    """A built warehouse that a test may change."""
    path = shutil.copytree(tiny_original, tmp_path / "wh")
    ss.Warehouse(path)
    return path
