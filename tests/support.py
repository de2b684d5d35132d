"""Helpers that tests and benchmarks share."""

import os
import warnings
from pathlib import Path

import numpy as np

import frames
from frames import Rotation, Transform

ROOT = Path(__file__).resolve().parents[1]


def data_folder():
    return Path(os.environ.get("FRAMES_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()


def real_files(pattern):
    """Names below the data folder, for parametrising; one stand-in without it, so that the skip is reported."""
    folder = data_folder()
    return sorted(str(path.relative_to(folder)) for path in folder.glob(pattern)) or ["absent"]


def close(actual, expected, atol=1e-12):
    """Equal shapes, and entries within an absolute tolerance."""
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol, equal_nan=False)


def random_rotation(rng, *shape):
    q = rng.normal(size=(*shape, 4))
    return Rotation.from_quaternion(q / np.linalg.norm(q, axis=-1, keepdims=True), order="wxyz")


def random_transform(rng, target, source, *shape):
    return Transform(target, source, random_rotation(rng, *shape), rng.normal(size=(*shape, 3)))


def load_quietly(*paths, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", frames.FramesWarning)
        return frames.load(*paths, **options)
