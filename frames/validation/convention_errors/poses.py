"""Bare poses in bulk, since a search tries thousands of them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array, Mask
from frames.compiler import batch
from frames.kernels import rotations, vectors
from frames.rotation.euler import SEQUENCES


class Poses(NamedTuple):
    """Quaternions (wxyz) of shape (..., 4), and translations of shape (..., 3)."""

    q: Array
    t: Array

    def rows(self, which: Any) -> Poses:
        return Poses(self.q[which], self.t[which])


def spread(q: Array, t: Array) -> Poses:
    """Rows of poses from two parts, of which either may be shared by all."""
    shape = np.broadcast_shapes(q.shape[:-1], t.shape[:-1])
    return Poses(*(np.broadcast_to(x, (*shape, x.shape[-1])).reshape(-1, x.shape[-1]) for x in (q, t)))


def joined(parts: Iterable[Poses]) -> Poses:
    return Poses(*map(np.concatenate, zip(*parts, strict=True)))


def size(v: Array) -> Array:
    """The length along the last axis."""
    return np.asarray(np.sqrt(np.einsum("...i,...i", v, v)))


def angle_between(a: Array, b: Array) -> Array:
    """The angle between rotations, from the chord so that small ones keep their digits."""
    return np.asarray(4.0 * np.arcsin(0.5 * np.minimum(size(a - b), size(a + b))))


def product(a: Array, b: Array) -> Array:
    return batch.apply(rotations.product, a, b)


def conjugate(q: Array) -> Array:
    return batch.apply(rotations.conjugate, q)


def rotate(q: Array, v: Array) -> Array:
    return batch.apply(vectors.rotate, batch.apply(rotations.quaternion_to_matrix, q), v)


def wrapped(angles: Array) -> Array:
    return np.asarray(angles - 2 * np.pi * np.rint(angles / (2 * np.pi)))


def axes_of(sequences: Iterable[str]) -> Array:
    """The three unit axes of each Euler sequence, shape (S, 3, 3)."""
    return np.eye(3).take([SEQUENCES[sequence] for sequence in sequences], axis=0)


def other_solution(angles: Array, symmetric: Mask) -> Array:
    """The second set of Euler angles (..., 3) of the same rotation; `symmetric` is true for ZXZ and the like."""
    turn = np.pi * np.where(symmetric[..., None], (1, 0, 1), 1)
    return wrapped(turn + angles * (1, -1, 1))


def euler_sets(q: Array, sequences: tuple[str, ...]) -> Array:
    """Both sets of intrinsic Euler angles in each sequence, shape (..., S, 2, 3)."""
    entries = batch.apply(rotations.quaternion_to_matrix, q)
    first = np.stack(
        [batch.apply(rotations.matrix_to_euler, entries, options=(SEQUENCES[s], True)) for s in sequences], -2
    )
    return np.stack([first, other_solution(first, np.array([s[0] == s[2] for s in sequences]))], -2)


def from_euler(axes: Array, angles: Array) -> Array:
    """Intrinsic turns by `angles` (..., 3) about `axes` (..., 3, 3): each row may have its own sequence."""
    turns = batch.apply(rotations.axis_angle_to_quaternion, axes, angles[..., None])
    return product(product(turns[..., 0, :], turns[..., 1, :]), turns[..., 2, :])
