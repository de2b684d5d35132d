"""The states of one frame in another, and where they break."""

from __future__ import annotations

from typing import Any, NamedTuple

import attrs
import numpy as np

from frames._checks import Array, Mask
from frames.edges import accuracy
from frames.edges.ephemeris import segments_of
from frames.errors import UnavailableError
from frames.graph import FrameGraph
from frames.graph.graph import plan_of
from frames.rotation.core import quaternions_of
from frames.time import stamps
from frames.time.instants import instants_from, stamps_of
from frames.time.stamps import Stamps

NANOSECOND = 1e-9
# A smaller change at one instant is no jump: in metres and m/s, or in radians and rad/s.
LEAST_JUMP = {False: (0.01, 1e-3), True: (1e-6, 1e-6)}
# An edge that takes float seconds moves in steps of up to this long.
_GRAIN = 5e-7


class States(NamedTuple):
    times: Stamps
    values: Array  # positions or quaternions
    rates: Array  # along the target's axes; zero if the track has none

    def at(self, which: Any) -> States:
        return States(*(part[which] for part in self))

    @classmethod
    def joined(cls, *several: States) -> States:
        return cls(*map(np.concatenate, zip(*several, strict=True)))


@attrs.define
class Track:
    graph: FrameGraph
    target: str
    source: str
    joints: Any
    turns: bool  # whether it is the attitude that counts, or the position
    has_rates: bool = True

    def covers(self, times: Stamps) -> Mask:
        return plan_of(self.graph, self.target, self.source).covers(self.joints, instants_from(times))

    def states(self, times: Stamps) -> States:
        asked: dict[str, Any] = {"joints": self.joints, "time": instants_from(times)}
        rates = np.zeros((len(times), 3))
        if not len(times):
            return States(times, np.zeros((0, 3 + self.turns)), rates)
        if not self.turns:
            values = self.graph.transform(self.target, self.source, **asked).translation
            rates += self.graph.motion(self.source, self.target, **asked).linear_velocity
            return States(times, np.broadcast_to(values, rates.shape).copy(), rates)
        values = quaternions_of(self.graph.rotation(self.target, self.source, **asked))
        try:
            rates += self.graph.motion(self.source, self.target, **asked).angular_velocity
        except UnavailableError:
            self.has_rates = False
        return States(times, np.broadcast_to(values, (len(times), 4)).copy(), rates)

    def bounds(self) -> Stamps:
        """Where a segment on the path starts or stops, or the path changes."""
        plan = plan_of(self.graph, self.target, self.source)
        own = [segment.usable for part in plan.parts(self.joints) for segment in segments_of(part.edge)]
        found = np.unique(np.concatenate([stamps_of(plan.periods.starts), *own]))
        return np.asarray(found[np.isfinite(found.real)])

    def gaps(self, times: Stamps) -> Stamps:
        """Instants without data between the first and the last of `times`."""
        own = stamps_of(plan_of(self.graph, self.target, self.source).sample_times(self.joints))
        known = np.unique(np.concatenate([times, own, self.bounds()]))
        known = known[(known >= times[0]) & (known <= times[-1])]
        probes = np.concatenate([within(known[:-1], known[1:], share) for share in (0.25, 0.5, 0.75)])
        return np.asarray(probes[~self.covers(probes)])

    def jumps(self, before: Stamps, after: Stamps, rates: bool = True) -> Stamps:
        """Those of `after` at which the value, or else the `rates`, are not what they were an instant `before`."""
        both = self.covers(before) & self.covers(after)
        a, b = self.states(before[both]), self.states(after[both])
        value, rate = LEAST_JUMP[self.turns]
        moved = accuracy.lengths(accuracy.apart(b.values, a.values)) > value + _GRAIN * accuracy.lengths(
            a.rates
        )
        return np.asarray(b.times[moved | (rates & (accuracy.lengths(b.rates - a.rates) > rate))])

    def narrowed(self, start: Stamps, stop: Stamps) -> tuple[Stamps, Stamps, Stamps]:
        """Each interval halved down to a nanosecond, keeping the rougher half; and any instants without data."""
        a, b, holes = self.states(start), self.states(stop), [start[:0]]
        while len(a.times) and stamps.elapsed(b.times, a.times).max() > 1.5 * NANOSECOND:
            times = np.array([within(a.times, b.times, share) for share in (0.25, 0.5, 0.75)])
            covered = self.covers(times.ravel()).reshape(times.shape)
            holes.append(times[~covered])
            whole = covered.all(axis=0)
            a, b = a.at(whole), b.at(whole)
            early, middle, late = (self.states(row[whole]) for row in times)
            first = self._roughness(a, early, middle) >= self._roughness(middle, late, b)
            a, b = _either(first, a, middle), _either(first, middle, b)
        return a.times, b.times, np.concatenate(holes)

    def _roughness(self, a: States, middle: States, b: States) -> Array:
        """How far the ends are from what Simpson's rule makes of the rates, and how much those bend."""
        seconds = stamps.elapsed(b.times, a.times)[:, None]
        miss = accuracy.apart(b.values, a.values) - (a.rates + 4 * middle.rates + b.rates) * seconds / 6
        # Within a second, a jump of the velocity alone must still outweigh the rounding of the positions.
        bend = (a.rates - 2 * middle.rates + b.rates) * ((seconds < 1.0) & (not self.turns))
        return accuracy.lengths(miss) + accuracy.lengths(bend)


def _either(which: Mask, yes: States, no: States) -> States:
    return States(*(np.where(which, a.T, b.T).T for a, b in zip(yes, no, strict=True)))


def within(start: Stamps, stop: Stamps, share: float) -> Stamps:
    """A whole number of nanoseconds after `start`."""
    return stamps.shifted(start, np.round(stamps.elapsed(stop, start) * share, 9))
