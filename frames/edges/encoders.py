"""Joint angles from an encoder or a simulator, which may wrap round at ±π, at 2π or at any other whole turn."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from frames._checks import Array
from frames.edges.joint import Joint
from frames.edges.samples import Samples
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
    fits = miss < (0.1 + 0.25 * abs(rest) if neighbours else 1.0) and (
        duration <= _SPARSE or abs(rest) > 0.15
    )
    return turns if fits or (abs(change) > _FASTEST * duration and miss < 1.0) else 0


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


class Encoder:
    """`unwrapped` for readings that come one at a time."""

    def __init__(self, joint: Joint) -> None:
        self.joint, self._lowest, self._highest = joint, math.inf, -math.inf
        self._added = 0.0  # to the newest reading
        # The latest wrap: its stamp, and its step as it was read.
        self._wrap: tuple[complex, Step] | None = None

    def continued(self, samples: Samples, reading: float) -> float | None:
        """`angle` for a newest reading, if it plainly goes on from the one before; else None."""
        self._lowest, self._highest = min(self._lowest, reading), max(self._highest, reading)
        value = reading + self._added
        return value if abs(value - samples.last_number) < math.pi else None

    def angle(self, samples: Samples, stamp: complex, reading: float) -> float:
        """A reading as the angle that goes with those of `samples`."""
        plain, times, angles = self.continued(samples, reading), samples.stamps, samples.rows[:, 0]
        if not may_wrap(self.joint, self._lowest, self._highest):
            return reading + self._added
        shortest = self.joint.kind == "continuous" and max(-self._lowest, self._highest) <= WIDEST_READING
        if (stamp.real, stamp.imag) <= samples.newest:
            before = float(angles[max(int(times.searchsorted(stamp)) - 1, 0)])
            return reading + math.tau * round((before - reading) / math.tau) * bool(shortest or self._wrap)
        if plain is not None:
            return plain
        step = float(reading + self._added - angles[-1]), float(stamps.elapsed(stamp, times[-1]))
        beside = (
            [(float(angles[-1] - angles[-2]), float(stamps.elapsed(times[-1], times[-2])))]
            if len(times) > 1
            else []
        )
        beside += [self._wrap[1]] if self._wrap and self._wrap[0] == times[-1] else []
        if turns := turns_in(step, beside, shortest):
            self._added, self._wrap = self._added - math.tau * turns, (stamp, step)
        return reading + self._added
