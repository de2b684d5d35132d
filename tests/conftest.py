import math
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from frames.cli import run
from frames.compiler import demand, jit
from tests import quick
from tests.support import data_folder

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only the tier that takes under a minute")


def pytest_configure(config):
    if config.getoption("quick"):
        config.pluginmanager.register(quick)


@pytest.fixture(autouse=True)
def _compile_only_on_request(monkeypatch):
    """Otherwise the machine's load decides when Numba starts, and its thread hides warnings from `pytest.warns`."""
    monkeypatch.setattr(demand._Process, "engaged", False)
    monkeypatch.setattr(demand, "_PATIENCE", math.inf)
    monkeypatch.setattr(demand, "_PACED", math.inf)


@pytest.fixture(scope="session")
def data():
    """The folder of real public files."""
    if not data_folder().is_dir():
        pytest.skip(f"the real files are not at {data_folder()}; set FRAMES_TEST_DATA to their folder")
    return data_folder()


@pytest.fixture
def rng():
    return np.random.default_rng(20240229)


@pytest.fixture(params=["numpy", "compiled"])
def backend(request, monkeypatch):
    """Runs a test on each path. On the compiled one, every batch counts as large."""
    monkeypatch.setitem(os.environ, "FRAMES_NO_NUMBA", "1" if request.param == "numpy" else "0")
    if request.param == "compiled":
        pytest.importorskip("numba")
        monkeypatch.setattr(jit, "LARGE", 2)
    return request.param


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file in the test's folder, and gives its path."""

    def write(name, content) -> Path:
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the command in this process."""

    def cli(*arguments) -> Outcome:
        capsys.readouterr()
        return Outcome(run([str(argument) for argument in arguments]), *capsys.readouterr())

    return cli
