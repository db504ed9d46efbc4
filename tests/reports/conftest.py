import pytest
from support.reported import warehouse_in


@pytest.fixture(scope="session")
def named(tmp_path_factory):
    """A built warehouse with awkward names. Tests must not change it."""
    return warehouse_in(tmp_path_factory.mktemp("reports"))
