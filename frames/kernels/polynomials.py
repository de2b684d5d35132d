"""Polynomials through samples."""

from __future__ import annotations

from collections.abc import Sequence
from math import factorial

import numpy as np

from frames._checks import Array
from frames.kernels.scalars import Scalar, where
from frames.kernels.series import Series
from frames.kernels.vectors import Vec


def value(coefficients: Sequence[float], x: Scalar) -> Scalar:
    """A polynomial, constant term first, by Horner's rule."""
    total: Scalar = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def weights(offsets: Array, order: int) -> Array:
    """How much each sample counts in the value and the derivatives of the polynomial through them all.

    `offsets`, shape (..., K), are the samples' distinct times less the time in question. The result has
    shape (..., order + 1, K).
    """
    count = offsets.shape[-1]
    result = np.zeros((*offsets.shape[:-1], order + 1, count))
    result[..., 0, :] = 1.0
    for j in range(count):
        # Multiply each other sample's basis polynomial by (t - t_j) / (t_k - t_j).
        others = np.arange(count) != j
        root = offsets[..., None, j : j + 1]
        basis = result[..., others]
        product = -root * basis
        product[..., 1:, :] += basis[..., :-1, :]
        result[..., others] = product / (offsets[..., None, others] - root)
    result *= np.array([factorial(n) for n in range(order + 1)])[:, None]
    return result


def hermite(timing: Vec, order: int, change: Scalar, start_slope: Scalar, end_slope: Scalar) -> Scalar:
    """The `Series` of how far the cubic with these end slopes and this total `change` has come.

    `timing` is its duration, the seconds elapsed, and 1 if the instant lies beyond the data, else 0.
    There it goes straight on, since a cubic would soon run away.
    """
    duration, elapsed, beyond = timing
    nearest = where(elapsed < 0.0, 0.0, where(elapsed > duration, duration, elapsed))
    clock = Series.ramp(elapsed, order)
    within = (clock - elapsed) * (1.0 - beyond) + where(beyond > 0.0, nearest, elapsed)
    u, mean = within / duration, change / duration
    bend = u * (start_slope + end_slope - 2.0 * mean) + (3.0 * mean - 2.0 * start_slope - end_slope)
    return within * (u * bend + start_slope) + (clock - within) * where(elapsed < 0.0, start_slope, end_slope)


def line(first: Scalar, second: Scalar, duration: Scalar, elapsed: Scalar) -> Vec:
    """The value and the slope of the straight line between two samples."""
    slope = (second - first) / duration
    return first + elapsed * slope, slope
