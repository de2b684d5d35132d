"""The rotation that best takes the measured rates to the turns."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from frames._checks import Array
from frames.validation.convention_errors.catalogue import AXIS_CHANGES
from frames.validation.rates.windows import FLOOR, NUMBERS, TURN, Products, weights

# The cross-product matrix of each axis.
_CROSS = np.cross(np.eye(3)[None], np.eye(3)[:, None])


class Mounting(NamedTuple):
    """`matrix` is orthogonal, and takes the scaled numbers to the axes that they should be in."""

    matrix: Array
    # The measured axis of the motion, if it has only one. Any turn about that would fit as well.
    blind: Array | None
    # One sigma of the turn that is known least well, in radians.
    sigma: float

    @property
    def nearest(self) -> int:
        """The index of the nearest change of axes with the same handedness."""
        alike = np.einsum("kij,ij->k", _changes(), self.matrix)
        return int(np.where(_hands() * np.linalg.det(self.matrix) > 0, alike, -np.inf).argmax())

    @property
    def odd_angle(self) -> float:
        """How far it is from that change of axes, in radians."""
        return float(np.arccos(np.clip((np.sum(_changes()[self.nearest] * self.matrix) - 1) / 2, -1, 1)))


@functools.cache
def _changes() -> Array:
    return np.array(AXIS_CHANGES, float)


@functools.cache
def _hands() -> Array:
    return np.asarray(np.linalg.det(_changes()))


def best_mounting(products: Products, quantity: int, scale: float, hand: float, count: float) -> Mounting:
    """Wahba's problem, with the bias taken off. `hand` is the determinant; `count` is of independent windows."""
    inner = products.unbiased[quantity] / products.motion
    left, sizes, right = np.linalg.svd(hand * scale * inner[TURN, NUMBERS].reshape(3, 3))
    signs = np.array([1, 1, np.linalg.det(left @ right)])
    matrix = hand * (left * signs) @ right
    columns = weights(scale * matrix)
    noise, across = max(columns @ inner @ columns, FLOOR**2), (sizes * signs)[1:].sum()
    # Noise alone gives about a fifth of this much correlation across the main axis.
    if across > 2 * noise / np.sqrt(count):
        if quantity:
            matrix = _polished(inner, scale, matrix)
        return Mounting(matrix, None, float(np.sqrt(noise / (3 * count * across))))
    return Mounting(hand * _least_turn(right[0], left[:, 0], right[1]), right[0], np.inf)


def _polished(inner: Array, scale: float, matrix: Array) -> Array:
    """Gauss-Newton. Where B turns within a window, the size of the integral depends on the matrix too."""
    for _ in range(4):
        slopes = scale * (_CROSS @ matrix).reshape(3, 9)
        stiffness = slopes @ inner[NUMBERS, NUMBERS] @ slopes.T
        step = np.linalg.lstsq(stiffness, -slopes @ inner[NUMBERS] @ weights(scale * matrix), rcond=None)[0]
        half = np.tensordot(step / 2, _CROSS, 1)
        matrix = np.asarray(np.linalg.solve(np.eye(3) - half, (np.eye(3) + half) @ matrix), float)
    return matrix


def _least_turn(start: Array, end: Array, perpendicular: Array) -> Array:
    """From one unit vector to another, as two reflections."""
    between = start + end if start @ end > -1 + 1e-12 else perpendicular
    first, second = (np.eye(3) - 2 * np.outer(x, x) / (x @ x) for x in (start, between))
    return np.asarray(second @ first)
