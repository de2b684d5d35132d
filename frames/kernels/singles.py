"""The formulas of single rotations and poses, each with the check of its input, for `compiler.single.Single`.

A rotation comes as a quaternion or as nine entries, and a pose as sixteen, with its quaternion if it has one.
"""

from __future__ import annotations

import math
from typing import Any

from frames.kernels import jets, rotations, vectors
from frames.kernels.jets import Jet
from frames.kernels.vectors import Mat, Vec

Results = tuple[Any, ...]


def _entries(rotation: Vec) -> Mat:
    return rotations.quaternion_to_matrix(rotation) if len(rotation) == 4 else rotation


def _pose(rotation: Vec, translation: Vec) -> Vec:
    return jets.homogeneous(Jet(_entries(rotation), (translation,)))


def accepted(q: Vec, scalar_last: bool, tolerance: float) -> Results:
    unit, (error,) = rotations.normalised(q, scalar_last)
    return error <= tolerance, unit


def matrix(q: Vec) -> Results:
    return True, _entries(q)


def quaternion(entries: Mat) -> Results:
    return True, rotations.matrix_to_quaternion(entries)


def rotated(rotation: Vec, vector: Vec) -> Results:
    return True, vectors.rotate(_entries(rotation), vector)


def product(a: Vec, b: Vec) -> Results:
    both = len(a) == len(b) == 4
    return True, rotations.unit_product(a, b) if both else vectors.multiply(_entries(a), _entries(b))


def pose(rotation: Vec, translation: Vec) -> Results:
    return sum(map(abs, translation), 0.0) < math.inf, _pose(rotation, translation)


def moved(given: Vec, point: Vec) -> Results:
    rotation, (origin,) = jets.from_homogeneous(given)[:2]
    return True, vectors.move(rotation, origin, point)


def composed(a: Vec, b: Vec, *quaternions: Vec) -> Results:
    first, second = jets.from_homogeneous(a), jets.from_homogeneous(b)
    rotation = product(*(quaternions or (first.rotation, second.rotation)))[1]
    result = _pose(rotation, moved(a, second.linear[0])[1])
    return (True, result, rotation) if quaternions else (True, result)


def inverted(given: Vec, *quaternion: Vec) -> Results:
    rotation, (origin,) = jets.from_homogeneous(given)[:2]
    back = rotations.conjugate(*quaternion) if quaternion else vectors.transpose(rotation)
    result = _pose(back, tuple([0.0 - x for x in rotated(back, origin)[1]]))
    return (True, result, back) if quaternion else (True, result)
