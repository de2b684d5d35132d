"""Poses made with SciPy, and the text of files that hold them."""

import warnings

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import frames

inv = np.linalg.inv


def pose(seed, turn=1.0):
    """A 4×4 matrix with no symmetry."""
    rng, matrix = np.random.default_rng(seed), np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = (
        Rotation.from_rotvec(turn * rng.normal(size=3)).as_matrix(),
        rng.normal(size=3) / 5,
    )
    return matrix


A, B, C = pose(1), pose(2), pose(3)


def from_rpy(xyz, rpy):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_euler("xyz", rpy).as_matrix(), xyz
    return matrix


def wxyz(matrix):
    return np.roll(Rotation.from_matrix(matrix[:3, :3]).as_quat(), 1).tolist()


def words(numbers):
    return " ".join(map(repr, np.ravel(numbers).tolist()))


def opencv(key, matrix):
    rows, cols = matrix.shape
    return f"{key}: !!opencv-matrix\n   rows: {rows}\n   cols: {cols}\n   dt: d\n   data: {matrix.ravel().tolist()}\n"


def loads(text, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", frames.FramesWarning)
        return frames.loads(text, **options)


def codes(graph):
    return [finding.code for finding in graph.findings]


def holds(graph, target, source, matrix, atol=1e-12):
    np.testing.assert_allclose(graph.transform(target, source).as_matrix(), matrix, rtol=0, atol=atol)


def refused(text, line, cause, **options):
    with pytest.raises(frames.FileFormatError) as caught:
        loads(text, **options)
    assert cause in caught.value.cause
    assert caught.value.line == line
