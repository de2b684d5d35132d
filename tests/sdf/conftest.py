import pytest

from frames.formats.sdf.uris import MODEL_PATHS


@pytest.fixture(autouse=True)
def no_installed_models(monkeypatch, tmp_path):
    for name in (*MODEL_PATHS, "GZ_FUEL_CACHE_PATH", "IGN_FUEL_CACHE_PATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
