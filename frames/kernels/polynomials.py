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


def divided_differences(nodes: Array, values: Array, slopes: Array | None) -> tuple[Array, Array]:
    """The nodes and the coefficients for `newton`, of the polynomial through `values` and with any `slopes`.

    `nodes` has shape (K, ...) and the others (K, ..., w).
    """
    if slopes is not None:
        nodes, values = np.repeat(nodes, 2, axis=0), np.repeat(values, 2, axis=0)
    table = values.copy()
    for k in range(1, len(nodes)):
        apart = (nodes[k:] - nodes[:-k])[..., None]
        table[k:] = (table[k:] - table[k - 1 : -1]) / np.where(apart == 0, 1.0, apart)
        if k == 1 and slopes is not None:
            table[1::2] = slopes
    return nodes[:-1], table


def newton(nodes: Vec, coefficients: Vec, x: Scalar) -> Scalar:
    """A polynomial in Newton's form, which is accurate near its first nodes."""
    total = coefficients[-1]
    for node, coefficient in zip(nodes[::-1], coefficients[-2::-1], strict=True):
        total = (x - node) * total + coefficient
    return total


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


# A joint's value and its rates up to `order`, from the `timing` of `hermite` and the samples on either side.


def line(timing: Vec, samples: Vec, order: int) -> Vec:
    slope = (samples[1] - samples[0]) / timing[0]
    return (samples[0] + timing[1] * slope, slope)[: order + 1]


def cubic(timing: Vec, samples: Vec, order: int) -> Vec:
    first, start, second, end = samples
    terms: Vec = (hermite(timing, order, second - first, start, end) + first).terms
    return terms


def held(timing: Vec, samples: Vec, order: int) -> Vec:
    return samples[:1]
