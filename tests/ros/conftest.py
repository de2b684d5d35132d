import pytest

from tests.ros.bags import loader


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)
