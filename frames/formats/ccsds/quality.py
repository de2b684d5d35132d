"""How well samples agree with their rates, with their interpolation, and with other segments."""

from __future__ import annotations

import math
from typing import NamedTuple

import attrs
import numpy as np

from frames._checks import Array, Mask
from frames.edges.segment import MOST_DEGREE, Segment, degree_for, samples_for
from frames.rotation import Rotation
from frames.rotation.core import quaternions_of, rotation_from
from frames.time import stamps

# What rounding and noise may add to one difference of attitudes (rad) or of positions (m).
_NOISE = {True: 2e-4, False: 200.0}
# Steps are also summed in runs of this many, in which noise cancels and a wrong rate does not.
_RUN = 64
# Interpolation is in doubt beyond this angle, or this share of the distance from the centre.
_DOUBT = {True: math.radians(1.0), False: 1e-4}


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=-1))


def amount(size: float, turns: bool) -> str:
    if turns:
        return f"{math.degrees(size):.3g}°"
    return f"{size:.3g} m" if size < 1e3 else f"{size / 1e3:.3g} km"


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


def doubt(segment: Segment) -> tuple[int, float] | None:
    """The usable step in which interpolation is least sure, and by how much; None if all are sure enough.

    The measure is how far the middle of a step moves when the polynomial takes one more sample, or one
    fewer if there is none.
    """
    size, count = samples_for(segment.method, segment.degree), len(segment.stamps)
    steps = np.flatnonzero(
        (segment.stamps[1:] > segment.usable[0]) & (segment.stamps[:-1] < segment.usable[1])
    )
    if count < 3 or not len(steps):
        return None
    degree = degree_for(
        segment.method, size + 1 if size < count and segment.degree < MOST_DEGREE else size - 1
    )
    middles = stamps.shifted(segment.stamps[steps], segment.durations[steps] / 2)
    own, other = (each.terms(middles, 0)[0] for each in (segment, attrs.evolve(segment, degree=degree)))
    sizes = _lengths(apart(own, other))
    reach = 1.0 if segment.turns else max(float(_lengths(segment.values).max()), 1e4)
    worst = int(np.argmax(sizes))
    return (int(steps[worst]), float(sizes[worst])) if sizes[worst] > _DOUBT[segment.turns] * reach else None


def velocity_change(segment: Segment, given: Array) -> float:
    """The most that the interpolated velocity differs from the one `given` at a usable sample."""
    usable = (segment.stamps >= segment.usable[0]) & (segment.stamps <= segment.usable[1])
    return float(_lengths(segment.terms(segment.stamps[usable], 1)[1] - given[usable]).max(initial=0.0))


def difference(a: Segment, b: Segment) -> float:
    """The most that two segments differ by, at a few instants that both answer."""
    start, stop = max(a.usable[0], b.usable[0]), min(a.usable[1], b.usable[1])
    times = stamps.shifted(start, np.linspace(0.0, stamps.elapsed(stop, start), 9))
    return float(_lengths(apart(a.terms(times, 0)[0], b.terms(times, 0)[0])).max())


def is_noise(size: float, turns: bool) -> bool:
    return size <= _NOISE[turns]
