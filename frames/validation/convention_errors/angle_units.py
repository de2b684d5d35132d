"""Degrees read as radians, and radians as degrees.

Neither can simply be undone. The first wraps round many times, which hides the numbers that were
written; the second shrinks them towards the noise. So both rotations are needed to tell.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from frames._checks import Array, Mask
from frames.compiler import batch
from frames.kernels import rotations
from frames.rotation.euler import SEQUENCES
from frames.validation.convention_errors import poses
from frames.validation.convention_errors.catalogue import RARE, Mistake
from frames.validation.convention_errors.poses import size, wrapped

_DEGREE = np.pi / 180
_IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])
# Which of three angles are written the other form round the circle, as 270 is for -90 and -180 for 180.
_WRAPS = np.array(list(itertools.product((0.0, 1.0), repeat=3)))
# Numbers of degrees that people type, in the order of where they land when read as radians.
_HALVES = np.linspace(-360, 360, 1441)
_TYPED = _HALVES[np.argsort(wrapped(_HALVES))]
_LANDINGS = wrapped(_TYPED)
# Unwrapping brings any rotation within a few degrees of any other. This is the chance of a
# coincidence that is accepted for a fit that rests on it.
_CHANCE = 1e-3


class Match(NamedTuple):
    """The mistake turns row `row` of the expected rotations into that of the actual ones."""

    mistake: Mistake
    row: int
    angle: float
    corrected: Array
    shrunk: bool  # whether radians were read as degrees


class _Euler:
    """Ways to write a rotation as three angles. Arrays are (rows, forms, sets of numbers, 3)."""

    def __init__(self, *sequences: str) -> None:
        self._sequences, self._axes = sequences, poses.axes_of(sequences)[:, None]
        self.names = [
            "roll, pitch and yaw" if s == "ZYX" else f"intrinsic {s} Euler angles" for s in sequences
        ]
        self.ranks = [4.0 if s == "ZYX" else RARE for s in sequences]

    def sets(self, q: Array) -> Array:
        return poses.euler_sets(q, self._sequences)

    def equivalents(self, sets: Array) -> Array:
        turns = 2 * np.pi * np.select([sets < -0.01, sets > np.pi - 0.01], [1.0, -1.0])
        every = sets[..., None, :] + turns[..., None, :] * _WRAPS
        return np.reshape(every, (*sets.shape[:2], -1, 3))

    def build(self, numbers: Array) -> Array:
        return poses.from_euler(self._axes, numbers)

    def nearest(self, numbers: Array, wanted: Array) -> Array:
        """The numbers closest to `wanted` that give the same rotation as `numbers`."""
        return wanted + wrapped(numbers - wanted)


class _AxisAngle(_Euler):
    def __init__(self) -> None:
        self.names, self.ranks = ["an angle about an axis"], [4.1]

    def sets(self, q: Array) -> Array:
        return batch.apply(rotations.quaternion_to_rotvec, q)[:, None, None]

    def equivalents(self, sets: Array) -> Array:
        return np.concatenate([sets, sets - 2 * np.pi * self._axis(sets)], axis=2)

    def build(self, numbers: Array) -> Array:
        return batch.apply(rotations.rotvec_to_quaternion, numbers)

    def nearest(self, numbers: Array, wanted: Array) -> Array:
        axis = self._axis(numbers)
        along = (wanted * axis).sum(-1, keepdims=True)
        return np.asarray(axis * (along + wrapped(size(numbers)[..., None] - along)))

    @staticmethod
    def _axis(rotvec: Array) -> Array:
        return rotvec / np.maximum(size(rotvec), 1e-300)[..., None]


_USUAL = (_Euler("ZYX"), _AxisAngle())
_ALL = (_Euler(*SEQUENCES), _AxisAngle())


def _tests(written: Array, tolerance: float) -> Array:
    """How many of each three angles are neither zero nor a half turn."""
    return np.asarray((abs(np.sin(written)) > tolerance).sum(-1))


def _portions(ranks: Array) -> Array:
    """How rows share the accepted chance: the n-th simplest gets a part in proportion to 1/n."""
    parts = 1 / np.searchsorted(np.sort(ranks), ranks, side="right")
    return np.asarray(parts / parts.sum())[:, None, None]


def _from_degrees(
    form: _Euler, written: Array, found: Array, tolerance: float, portions: Array | float
) -> Iterator[Array]:
    """Numbers in radians that give the actual rotation, `found`, if written as degrees; NaN for none."""
    wanted = written / _DEGREE
    # An angle of zero tests nothing, so a turn about one axis must fit without the help of unwrapping,
    # and as one of a pair all but exactly.
    tests = _tests(written, tolerance)
    trials = 2 * written[0, ..., 0].size
    reach = np.minimum(size(wanted), np.pi)
    allowed = reach * (_CHANCE * portions / trials) ** (1 / np.maximum(tests, 1))
    if form in _ALL:
        allowed = np.maximum(allowed, tolerance)
    for k in range(found.shape[2]):
        numbers = form.nearest(found[:, :, k : k + 1], wanted)
        fits = size(numbers - wanted) <= np.minimum(allowed, 0.1 * reach)
        yield np.where(fits[..., None], numbers * _DEGREE, np.nan)
    # Round numbers can be read back from the actual rotation alone, even if the other is in gimbal lock.
    above = np.clip(np.searchsorted(_LANDINGS, found), 1, len(_TYPED) - 1)
    index = above - (found - _LANDINGS[above - 1] < _LANDINGS[above] - found)
    typed = _TYPED[index]
    for step in (-1, 1):  # 355 and -355 land together, and so do all that are 710 apart
        other = np.clip(index + step, 0, len(_TYPED) - 1)
        better = (abs(_LANDINGS[other] - _LANDINGS[index]) < 1e-4) & (abs(_TYPED[other]) < abs(typed))
        typed = np.where(better, _TYPED[other], typed)
    fits = size(wrapped(typed - found)) <= min(tolerance, 4e-4)
    yield np.where(fits[..., None], typed * _DEGREE, np.nan)


def matches(expected: Array, actual: Array, tolerance: float, ranks: Array | None = None) -> Iterator[Match]:
    """Mistakes of the angle unit between quaternions, shape (N, 4) or (1, 4).

    In a search for pairs, `ranks` holds that of each row's other mistake, and only the usual forms are tried.
    """
    if not (len(expected) and len(actual)):
        return
    usual, portions = (False, 1.0) if ranks is None else (True, _portions(ranks))
    turned = poses.angle_between(actual, _IDENTITY)[:, None, None]
    goal = expected[:, None, None]
    for form in _USUAL if usual else _ALL:
        written, found = form.equivalents(form.sets(expected)), form.sets(actual)
        for numbers in _from_degrees(form, written, found, tolerance, portions):
            if not np.isnan(numbers).all():
                corrected = form.build(numbers)
                angles = poses.angle_between(corrected, goal)
                yield from _best(form, ("degrees", "radians"), angles, angles <= tolerance, corrected)
        if turned.min() > 6 * np.pi * _DEGREE:
            continue
        corrected = form.build(found[:, :, :1] / _DEGREE)
        angles = poses.angle_between(corrected, goal)
        yield from _best(form, ("radians", "degrees"), angles, angles <= tolerance, corrected)
        # Undoing it would make 57 times as much of the noise, so make the mistake instead.
        angles = poses.angle_between(form.build(written * _DEGREE), actual[:, None, None])
        share = np.full(written.shape[1:3], 0.015)
        share[np.array(form.ranks) < RARE, 0] = 0.03 if usual else 0.1
        if usual:  # as above, a turn about one axis is a single test, and so weak evidence for a pair
            share = np.where(_tests(written, tolerance) > 1, share, 0.001)
        yield from _best(
            form, ("radians", "degrees"), angles, angles <= np.minimum(tolerance, share * turned), goal
        )


def _best(
    form: _Euler, units: tuple[str, str], angles: Array, fits: Mask, corrected: Array
) -> Iterator[Match]:
    corrected = np.broadcast_to(corrected, (*angles.shape, 4))
    for row, k in np.argwhere(fits.any(-1)):
        best = np.argmin(np.where(fits[row, k], angles[row, k], np.inf))
        verb = "was" if form.names[k].startswith("an ") else "were"
        what = f"{form.names[k]} in {units[0]} {verb} read as {units[1]}"
        fix = f"multiply the angles as written by {'π/180' if units[0] == 'degrees' else '180/π'}"
        mistake = Mistake("angle-unit", form.ranks[k], what, fix)
        yield Match(
            mistake, int(row), float(angles[row, k, best]), corrected[row, k, best], units[0] == "radians"
        )
