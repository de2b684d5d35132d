"""Differences that are no more than the digits which a file leaves out, as between 1.5708 and a right angle."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from frames._checks import Array
from frames.findings import Finding
from frames.geometry.transform import Transform
from frames.rotation.core import quaternions_of
from frames.validation.convention_errors.poses import size
from frames.validation.differences.edits import as_typed
from frames.validation.differences.poses import TOLERANCE, Gap, Place, Tolerances

# In radians and metres. More than this is a difference, however it came about.
_MOST = 1e-5
_DECIMALS = (4, 5, 6)


def _left_out(values: Array) -> Array:
    """Half the last digit of each number that ends after 4 to 6 decimals. Shorter ones are taken as exact."""

    ends = {n: abs(values - values.round(n)) < 1e-12 for n in (_DECIMALS[0] - 1, *_DECIMALS)}
    return np.asarray(sum(0.5 * 10.0**-n * (ends[n] & ~ends[n - 1]) for n in _DECIMALS))


def _of_quaternion(pose: Transform) -> float:
    """The angle that is lost if its rotation was written as a short quaternion, and normalised since."""
    q = quaternions_of(pose.rotation).reshape(4)
    for decimals in (_DECIMALS[0] - 1, *_DECIMALS):
        step = 10.0**-decimals
        written = (q * (1 + step * np.linspace(-1, 1, 5))[:, None]).round(decimals)
        fits = size(written / size(written)[:, None] - q) < 1e-12
        # Right angles, such as 0.7071 0.7071 0 0, fit with the fewest digits: they have lost nothing.
        if fits.any():
            return 2 * step if decimals in _DECIMALS else 0.0
    return 0.0


def _allowed(left_out: float | Array, tolerance: float) -> Array:
    # Whoever asks for a finer tolerance than the usual one wants to see rounding.
    more = np.minimum(tolerance + left_out, _MOST) if tolerance >= TOLERANCE else 0.0
    return np.asarray(np.maximum(tolerance + 1e-14, more))


def explains(gap: Gap, origins: Iterable[Transform], tolerances: Tolerances) -> bool:
    """Whether the digits left out of `origins`, the poses written between two frames, can add up to the gap."""
    if not max(gap.angles.max(), gap.distances.max()) <= max(_MOST, tolerances.angle, tolerances.length):
        return False
    written = list(origins)
    angle = sum(
        max(float(_left_out(as_typed(pose.rotation)[0]).sum()), _of_quaternion(pose)) for pose in written
    )
    length = sum(float(size(_left_out(pose.translation))) for pose in written)
    # Where a side has several edges, a turn of one moves those after it.
    if len(written) > 2:
        length += angle * sum(float(size(pose.translation)) for pose in written)
    return bool(
        gap.angles.max() <= _allowed(angle, tolerances.angle)
        and gap.distances.max() <= _allowed(length, tolerances.length)
    )


def explains_numbers(old: Array, new: Array, tolerance: float) -> bool:
    """Likewise for numbers that stand in the files as they are."""
    return bool(
        ((old == new) | (abs(old - new) <= _allowed(_left_out(old) + _left_out(new), tolerance))).all()
    )


def finding(place: Place, subject: str, gap: Gap) -> Finding:
    return place.finding(
        "rounded", "info", f"{subject} differs by {gap.amount}, which is rounding in the files."
    )
