"""How well samples agree with their rates and with other segments."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from frames._checks import Array, Mask
from frames.compiler import batch
from frames.edges.accuracy import apart, lengths, usable_steps
from frames.edges.segment import Segment
from frames.kernels import jets
from frames.rotation import Rotation
from frames.rotation.core import quaternions_of, rotation_from
from frames.time import stamps

# What rounding and noise may add to one difference of attitudes (rad) or of positions (m).
_NOISE = {True: 2e-4, False: 200.0}
# Steps are also summed in runs of this many, in which noise cancels and a wrong rate does not.
_RUN = 64


def amount(size: float, turns: bool) -> str:
    if turns:
        return f"{math.degrees(size):.3g}°"
    return f"{size:.3g} m" if size < 1e3 else f"{size / 1e3:.3g} km"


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
    change = lengths(np.diff(segment.own_rates, axis=0)) * segment.durations
    if not len(told):
        return Agreement(change, change > 0)
    if segment.turns:
        miss = apart(values[1:], quaternions_of(rotation_from(values[:-1]) @ Rotation.from_rotvec(told)))
        allowed = np.minimum(0.05 * lengths(told) + 0.25 * change, 0.5)
    else:
        miss = segment.steps() - told
        # Beyond a sixth of an orbit, the mean of two velocities says nothing.
        far = lengths(segment.steps()) > lengths(values[1:])
        allowed = np.where(far, np.inf, 1e-3 * lengths(told) + 0.25 * change)
    noise, starts = _NOISE[segment.turns], np.arange(0, len(miss), _RUN)
    drifts = lengths(np.add.reduceat(miss, starts)) > np.add.reduceat(allowed, starts) + noise
    sizes = lengths(miss)
    return Agreement(sizes, sizes > allowed + noise * ~np.repeat(drifts, _RUN)[: len(miss)])


def rate_changes(segment: Segment, given: Array) -> tuple[Array, Array]:
    """At each sample of a usable step: how far the interpolated rate is from the one `given`, and that one's size."""
    steps = usable_steps(segment)
    which = np.union1d(steps, steps + 1) if len(steps) else segment.step_of(segment.usable[:1])
    value, slope = segment.terms(segment.stamps[which], 1)
    rates = batch.apply(jets.angular_velocity, value, slope) if segment.turns else slope
    return lengths(rates - given[which]), lengths(given[which])


def difference(a: Segment, b: Segment) -> float:
    """The most that two segments differ by, at a few instants that both answer."""
    start, stop = max(a.usable[0], b.usable[0]), min(a.usable[1], b.usable[1])
    times = stamps.shifted(start, np.linspace(0.0, stamps.elapsed(stop, start), 9))
    return float(lengths(apart(a.terms(times, 0)[0], b.terms(times, 0)[0])).max())


def is_noise(size: float, turns: bool) -> bool:
    return size <= _NOISE[turns]
