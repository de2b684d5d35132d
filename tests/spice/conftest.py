import pytest

from tests.spice import kernels
from tests.support import load_quietly


@pytest.fixture(scope="session")
def mission(tmp_path_factory):
    return kernels.write_mission(tmp_path_factory.mktemp("mission"))


@pytest.fixture
def probe(mission):
    return kernels.load_mission(mission)


@pytest.fixture
def fk(write):
    """Loads a frame kernel of a bus and the given blocks."""
    return lambda *blocks: load_quietly(write("a.tf", kernels.kernel(kernels.BUS, *blocks)))
