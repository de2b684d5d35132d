"""Polynomials through samples."""

from __future__ import annotations

from math import factorial

import numpy as np

from frames._checks import Array
from frames.kernels.scalars import Scalar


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


def hermite(
    change: Scalar, start_slope: Scalar, end_slope: Scalar, duration: Scalar, elapsed: Scalar
) -> Scalar:
    """How far the cubic with these end slopes and this total `change` has come after `elapsed`."""
    u, mean = elapsed / duration, change / duration
    bend = (3.0 * mean - 2.0 * start_slope - end_slope) + u * (start_slope + end_slope - 2.0 * mean)
    return elapsed * (start_slope + u * bend)
