import pytest

from tests.support import load_quietly

pytest.importorskip("erfa")


@pytest.fixture
def load(write):
    """Loads texts together, each as a file whose name says nothing of its format."""

    def load(*texts, **options):
        return load_quietly([write(f"message{k}.txt", text) for k, text in enumerate(texts)], **options)

    return load
