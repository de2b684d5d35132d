"""How well samples agree with their rates, with their interpolation, and with other segments."""

from __future__ import annotations

import math
from typing import NamedTuple

import attrs
import numpy as np

from frames._checks import Array, Indices, Mask
from frames.compiler import batch
from frames.edges.segment import Segment, degree_for
from frames.kernels import jets
from frames.rotation import Rotation
from frames.rotation.core import quaternions_of, rotation_from
from frames.time import stamps

# What rounding and noise may add to one difference of attitudes (rad) or of positions (m).
_NOISE = {True: 2e-4, False: 200.0}
# Steps are also summed in runs of this many, in which noise cancels and a wrong rate does not.
_RUN = 64
# Interpolation is in doubt beyond this angle, or this share of the distance from the centre, kept within these metres.
_DOUBT_ANGLE, _DOUBT_SHARE, _DOUBT_METRES = math.radians(1.0), 1e-4, (1.0, 10.0)
# A polynomial rings if it is further from the smoothest one than this many times that one's error.
_CLEARLY = 3.0


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=-1))


def amount(size: float, turns: bool) -> str:
    if turns:
        return f"{math.degrees(size):.3g}°"
    return f"{size:.3g} m" if size < 1e3 else f"{size / 1e3:.3g} km"


def rough(size: float, turns: bool) -> str:
    """An estimate, to two digits, in degrees or metres."""
    number = np.format_float_positional(math.degrees(size) if turns else size, 2, fractional=False, trim="-")
    return f"{number}°" if turns else f"{number} m"


def apart(a: Array, b: Array) -> Array:
    """From positions or quaternions `b` to `a`: the shift or the rotation vector."""
    if a.shape[-1] == 3:
        return a - b
    return (rotation_from(a.copy()) @ rotation_from(b.copy()).inverse()).as_rotvec()


class Agreement(NamedTuple):
    """For each step from one sample to the next: how far the rates miss, and whether that is too far."""

    miss: Array
    wrong: Mask

    @property
    def mostly(self) -> bool:
        return 2 * int(self.wrong.sum()) < max(len(self.wrong), 1)


def agreement(segment: Segment) -> Agreement:
    """Follow the mean of the rates over each step. The allowance grows with how much they change in it."""
    values, told = segment.values, segment.steps_by_rates()
    change = _lengths(np.diff(segment.own_rates, axis=0)) * segment.durations
    if not len(told):
        return Agreement(change, change > 0)
    if segment.turns:
        miss = apart(values[1:], quaternions_of(rotation_from(values[:-1]) @ Rotation.from_rotvec(told)))
        allowed = np.minimum(0.05 * _lengths(told) + 0.25 * change, 0.5)
    else:
        miss = segment.steps() - told
        # Beyond a sixth of an orbit, the mean of two velocities says nothing.
        far = _lengths(segment.steps()) > _lengths(values[1:])
        allowed = np.where(far, np.inf, 1e-3 * _lengths(told) + 0.25 * change)
    noise, starts = _NOISE[segment.turns], np.arange(0, len(miss), _RUN)
    drifts = _lengths(np.add.reduceat(miss, starts)) > np.add.reduceat(allowed, starts) + noise
    sizes = _lengths(miss)
    return Agreement(sizes, sizes > allowed + noise * ~np.repeat(drifts, _RUN)[: len(miss)])


def _usable_steps(segment: Segment) -> Indices:
    return np.flatnonzero(
        (segment.stamps[1:] > segment.usable[0]) & (segment.stamps[:-1] < segment.usable[1])
    )


class Accuracy(NamedTuple):
    """Estimates for each usable step, in metres or radians."""

    steps: Indices
    errors: Array
    ringing: Mask  # whether other samples would make the error far smaller


def accuracy(segment: Segment, rates: Array | None = None) -> Accuracy:
    """How far interpolation may be off. `rates` are sound ones, which expose what the values alone hide."""
    if not len(steps := _usable_steps(segment)):
        return Accuracy(steps, np.zeros(0), np.zeros(0, bool))
    # Ringing peaks away from the middle.
    times = stamps.shifted(segment.stamps[steps], segment.durations[steps] * [[0.25], [0.5], [0.75]]).ravel()

    def beside(better: Segment) -> tuple[Array, Array]:
        """The distance from another interpolation of the same samples, and the error of that."""
        differ, distance = segment.differs_from(better)[steps], np.zeros(len(steps))
        if differ.any():
            own, theirs = (each.terms(times[np.tile(differ, 3)], 0)[0] for each in (segment, better))
            distance[differ] = _lengths(apart(own, theirs)).reshape(3, -1).max(axis=0)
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
    reach = _DOUBT_SHARE * float(_lengths(segment.values).max())
    return np.where(ringing, _DOUBT_METRES[0], np.clip(reach, *_DOUBT_METRES))


def rate_changes(segment: Segment, given: Array) -> tuple[Array, Array]:
    """At each sample of a usable step: how far the interpolated rate is from the one `given`, and that one's size."""
    steps = _usable_steps(segment)
    which = np.union1d(steps, steps + 1) if len(steps) else segment.step_of(segment.usable[:1])
    value, slope = segment.terms(segment.stamps[which], 1)
    rates = batch.apply(jets.angular_velocity, value, slope) if segment.turns else slope
    return _lengths(rates - given[which]), _lengths(given[which])


def difference(a: Segment, b: Segment) -> float:
    """The most that two segments differ by, at a few instants that both answer."""
    start, stop = max(a.usable[0], b.usable[0]), min(a.usable[1], b.usable[1])
    times = stamps.shifted(start, np.linspace(0.0, stamps.elapsed(stop, start), 9))
    return float(_lengths(apart(a.terms(times, 0)[0], b.terms(times, 0)[0])).max())


def is_noise(size: float, turns: bool) -> bool:
    return size <= _NOISE[turns]
