"""How far the interpolation of a segment may be from the motion that was sampled."""

from __future__ import annotations

import math
from typing import NamedTuple

import attrs
import numpy as np

from frames._checks import Array, Indices, Mask
from frames.edges.segment import Segment, degree_for
from frames.rotation.core import rotation_from
from frames.time import stamps

# Interpolation is in doubt beyond this angle, or this share of the distance from the centre, kept within these metres.
_DOUBT_ANGLE, _DOUBT_SHARE, _DOUBT_METRES = math.radians(1.0), 1e-4, (1.0, 10.0)
# A polynomial rings if it is further from the smoothest one than this many times that one's error.
_CLEARLY = 3.0


def lengths(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=-1))


def rough(size: float, turns: bool) -> str:
    """An estimate, to two digits, in degrees or metres."""
    number = np.format_float_positional(math.degrees(size) if turns else size, 2, fractional=False, trim="-")
    number = number if len(number) < 12 else f"{float(number):.2g}"
    return f"{number}°" if turns else f"{number} m"


def apart(a: Array, b: Array) -> Array:
    """From positions or quaternions `b` to `a`: the shift or the rotation vector."""
    if a.shape[-1] == 3:
        return a - b
    return (rotation_from(a.copy()) @ rotation_from(b.copy()).inverse()).as_rotvec()


def usable_steps(segment: Segment) -> Indices:
    return np.flatnonzero(
        (segment.stamps[1:] > segment.usable[0]) & (segment.stamps[:-1] < segment.usable[1])
    )


class Accuracy(NamedTuple):
    """Estimates for each usable step, in metres or radians."""

    steps: Indices
    errors: Array
    ringing: Mask  # whether other samples would make the error far smaller


def estimate(segment: Segment, rates: Array | None = None) -> Accuracy:
    """How far interpolation may be off. `rates` are sound ones, which expose what the values alone hide."""
    if not len(steps := usable_steps(segment)):
        return Accuracy(steps, np.zeros(0), np.zeros(0, bool))
    # Ringing peaks away from the middle.
    times = stamps.shifted(segment.stamps[steps], segment.durations[steps] * [[0.25], [0.5], [0.75]]).ravel()

    def beside(better: Segment) -> tuple[Array, Array]:
        """The distance from another interpolation of the same samples, and the error of that."""
        differ, distance = segment.differs_from(better)[steps], np.zeros(len(steps))
        if differ.any():
            own, theirs = (each.terms(times[np.tile(differ, 3)], 0)[0] for each in (segment, better))
            distance[differ] = lengths(apart(own, theirs)).reshape(3, -1).max(axis=0)
        # A quaternion moves by half the angle.
        return distance, better.smoothest.errors[steps] * (2.0 if segment.turns else 1.0)

    distance, left = beside(segment if segment.adaptive else attrs.evolve(segment, adaptive=True))
    errors, ringing = np.maximum(distance, left), distance > _CLEARLY * left
    if rates is not None and segment.method == "lagrange":
        degree = degree_for("hermite", min(len(segment.stamps), 4))
        distance, left = beside(
            attrs.evolve(segment, rates=rates, method="hermite", degree=degree, adaptive=True)
        )
        errors = np.where(distance > left, np.maximum(errors, distance), errors)
    return Accuracy(steps, errors, ringing)


def tolerance(segment: Segment, ringing: bool | Mask = False) -> Array:
    """The error of interpolation that is worth a warning; less if it is needless."""
    if segment.turns:
        return np.where(ringing, _DOUBT_ANGLE / 100, _DOUBT_ANGLE)
    reach = _DOUBT_SHARE * float(lengths(segment.values).max())
    return np.where(ringing, _DOUBT_METRES[0], np.clip(reach, *_DOUBT_METRES))
