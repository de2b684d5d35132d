"""Integrals over windows of time, and the least squares on them.

A table has shape (quantities, windows, 3, 16). Along its last axis are the integrals of B times each measured
number, the integral of B, the tilts and the turn. So any reading's residual is a weighted sum of the columns.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from frames._checks import Array
from frames.validation.rates.readings import QUANTITIES
from frames.validation.rates.recording import Indices, Mask, Recording

NUMBERS, BIAS, TILT, TURN = slice(0, 9), slice(9, 12), slice(12, 15), 15
_MOST_WINDOWS, _FEWEST_WINDOWS = 2048, 16
# Sensors that are meant to be aligned are commonly off by a degree or three.
SMALL_ANGLE = np.radians(4)
# No fit is taken to be better than this share of the motion.
FLOOR = 1e-3
# Rates that vary by less than this share of their size are steady. A bias can stand in for any steady rate.
_STEADY = 0.1


def steps_per_window(recording: Recording) -> int:
    """Of the shortest windows."""
    return -(-len(recording.durations) // _MOST_WINDOWS)


def table(
    recording: Recording, delay: float, steps: Mask, quantities: Sequence[int] = range(len(QUANTITIES))
) -> Array:
    """The table of the shortest windows, over `steps`, by the trapezoid rule."""
    size = steps_per_window(recording)

    def grouped(values: Array) -> Array:
        flat = values.reshape(len(values), -1)
        padding = np.zeros((-len(flat) % size, flat.shape[1]))
        return np.concatenate([flat, padding]).reshape(-1, size, flat.shape[1])

    numbers = np.column_stack([recording.rates(delay), np.ones(len(recording.seconds))])
    halves = (0.5 * recording.durations * steps)[:, None]
    before, after = grouped(numbers[:-1] * halves), grouped(numbers[1:] * halves)
    result = np.empty((len(quantities), len(before), 3, 16))
    for row, quantity in zip(result, quantities, strict=True):
        matrices = recording.conversions[quantity]
        sums = grouped(matrices[:-1]).swapaxes(1, 2) @ before + grouped(matrices[1:]).swapaxes(1, 2) @ after
        row[..., NUMBERS], row[..., BIAS] = sums[..., :3].reshape(-1, 3, 9), sums[..., 3].reshape(-1, 3, 3)
    own = np.concatenate([recording.tilts, recording.turns[..., None]], axis=2) * steps[:, None, None]
    result[..., TILT.start :] = grouped(own).sum(axis=1).reshape(-1, 3, 4)
    return result


def levels(shortest: Array) -> list[Array]:
    """The table for windows 1, 2, 4, ... times as long, while enough of them hold any motion."""
    tables = [shortest]
    while count(longer := lengthened(tables[-1], 1)) >= _FEWEST_WINDOWS:
        tables.append(longer)
    return tables


def lengthened(windows: Array, level: int) -> Array:
    """The table for windows ``2 ** level`` times as long."""
    for _ in range(level):
        even, odd = windows[:, ::2].copy(), windows[:, 1::2]
        even[:, : odd.shape[1]] += odd
        windows = even
    return windows


def filled(windows: Array) -> Mask:
    """Which windows hold any step."""
    return np.asarray(windows[0, :, :, BIAS].any(axis=(1, 2)))


def count(windows: Array) -> int:
    return int(filled(windows).sum())


def weights(matrices: Array) -> Array:
    """Those of the columns that give each reading's residual, with neither bias nor tilt."""
    result = np.zeros((*matrices.shape[:-2], 16))
    result[..., NUMBERS], result[..., TURN] = matrices.reshape(*matrices.shape[:-2], 9), -1.0
    return result


class Products:
    """The inner products of a table's columns, which are all that least squares needs."""

    def __init__(self, windows: Array, varies: Mask | None = None) -> None:
        rows = windows.reshape(len(windows), -1, 16)
        self.plain = rows.swapaxes(1, 2) @ rows
        self.motion = max(float(self.plain[0, TURN, TURN]), 1e-100)
        along = np.linalg.pinv(self.plain[:, BIAS, BIAS], 1e-12, hermitian=True) @ self.plain[:, BIAS]
        explained = self.plain[:, :, BIAS] @ along
        if varies is None:
            varies = explained[:, TURN, TURN] < (1 - _STEADY**2) * self.motion
        self.varies: Mask = varies
        self._along = along * varies[:, None, None]
        self.unbiased = self.plain - explained * varies[:, None, None]

    def bias(self, quantity: int, columns: Array) -> Array:
        """The best bias for the residual that has these weights; zero if the motion is steady."""
        return np.asarray(self._along[quantity] @ columns)

    def varying(self, quantity: int) -> float:
        """The share of the motion that no bias could stand in for."""
        return float(np.sqrt(max(self.unbiased[quantity, TURN, TURN] / self.motion, 1e-100)))

    def misfits(self, quantities: Indices, matrices: Array) -> tuple[Array, Array]:
        """Each reading's error as a share of the motion, and the tilt that it took, shapes (K,) and (K, 3).

        Every real gyro has a bias and a small tilt. Each reading is allowed them, or they would blur the
        difference between the right reading and its neighbours.
        """
        columns = weights(matrices)
        products = np.einsum("kij,kj->ki", self.unbiased[quantities], columns) / self.motion
        stiffness, axes = np.linalg.eigh(self.unbiased[:, TILT, TILT] / self.motion)
        stiffness, axes = np.maximum(stiffness[quantities], 0), axes[quantities]
        slope = np.einsum("ki,kij->kj", products[:, TILT], axes)
        # The best tilt within a ball is the damped solution for some damping.
        tilts = -slope / (stiffness + np.geomspace(1e-6, 10, 15)[:, None, None])
        tilts *= SMALL_ANGLE / np.maximum(np.linalg.norm(tilts, axis=-1, keepdims=True), SMALL_ANGLE)
        changes = (tilts * (2 * slope + stiffness * tilts)).sum(axis=-1)
        best = tilts[changes.argmin(axis=0), np.arange(len(columns))]
        squares = (products * columns).sum(axis=1) + changes.min(axis=0)
        # Taking off a vast bias leaves only rounding, which must not pass for a fit.
        rounding = (
            1e-13 * (np.einsum("qii->qi", self.plain)[quantities] * columns**2).sum(axis=1) / self.motion
        )
        return np.sqrt(np.maximum(squares, rounding)), np.einsum("kij,kj->ki", axes, best)


def features(first: Array, second: Array) -> float:
    """How many independent values two runs of shape (n, 3) have in common: four to a cycle, and n at most."""
    change = np.sum(np.diff(first, axis=0) * np.diff(second, axis=0)) / max(np.sum(first * second), 1e-200)
    return float(len(first) * np.arccos(np.clip(1 - change / 2, 0, 1)) / (np.pi / 2))
