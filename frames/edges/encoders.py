"""Joint angles from an encoder or a simulator, which may wrap round at ±π, at 2π or at any other whole turn."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from frames._checks import Array
from frames.edges.joint import Joint
from frames.time import stamps
from frames.time.stamps import Stamps

# A reading that wraps round overshoots a full turn by less than this, in radians.
WIDEST_READING = math.tau + 0.5
# No joint goes from a crawl to this many rad/s and back within one sample.
_FASTEST = 20.0
# Samples further apart than this many seconds may be waypoints, with a true turn between two of them.
_SPARSE = 0.5
# A step and its duration.
Step = tuple[float, float]


def may_wrap(joint: Joint, lowest: float, highest: float) -> bool:
    """Whether a joint with such readings can turn through the place where they would wrap."""
    lower, upper = joint.limits or (-math.inf, math.inf)
    stopped = upper - lower < math.tau - 0.1 and lower - 0.1 <= lowest and highest <= upper + 0.1
    return joint.kind in ("continuous", "revolute") and not stopped


def turns_in(step: Step, neighbours: Sequence[Step], shortest: bool) -> int:
    """How many whole turns of a step are a wrap and no motion.

    With `shortest`, all that can be. Else the rest must fit the steps beside it, and the step itself must not.
    """
    change, duration = step
    turns = round(change / math.tau)
    if shortest or not turns:
        return turns
    expected = [other * duration / took for other, took in neighbours]
    if any(abs(change - each) < math.pi / 2 for each in expected):
        return 0
    rest = change - math.tau * turns
    calm = [each for each, (other, _) in zip(expected, neighbours, strict=True) if abs(other) <= math.pi]
    miss = min(abs(rest - each) for each in calm or [0.0])
    fits = miss < 0.1 + 0.25 * abs(rest) and (duration <= _SPARSE or abs(rest) > 0.15)
    return turns if fits or (abs(change) > _FASTEST * duration and miss < math.pi / 2) else 0


def unwrapped(joint: Joint, times: Stamps, readings: Array) -> tuple[Array, int]:
    """A joint's readings, shape (N,) at rising `times`, as one continuous angle; and how many wraps that undid."""
    if len(readings) < 2 or not may_wrap(joint, readings.min(), readings.max()):
        return readings, 0
    shortest = joint.kind == "continuous" and bool(abs(readings).max() <= WIDEST_READING)
    changes, durations = np.diff(readings), stamps.elapsed(times[1:], times[:-1])
    turns = np.zeros(len(readings))
    for k in np.flatnonzero(abs(changes) > math.pi).tolist():
        beside = [(float(changes[j]), float(durations[j])) for j in (k - 1, k + 1) if 0 <= j < len(changes)]
        turns[k + 1] = turns_in((float(changes[k]), float(durations[k])), beside, shortest)
    return readings - math.tau * np.cumsum(turns), int(np.count_nonzero(turns))
