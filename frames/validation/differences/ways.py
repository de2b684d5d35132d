"""The way between two frames in one graph against that in another, whatever the edges on them are."""

from __future__ import annotations

import functools
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from frames._checks import Array, Mask
from frames.edges import stamps
from frames.edges.instants import Exact
from frames.edges.joint import Joint
from frames.edges.moving import RotationOnly
from frames.edges.stamps import Stamps
from frames.edges.timeline import TimeSeries
from frames.errors import UnavailableError
from frames.findings import Finding
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.describe import _direction
from frames.validation import words
from frames.validation.differences import joints
from frames.validation.differences.poses import Gap, Judge, Place, series
from frames.validation.slips.poses import wrapped

# Where an edge that has no samples is looked at: shares of its span, spaced unevenly so that no period
# hides between them, or seconds from its one end or from zero.
_SHARES = np.append(np.sort(np.arange(200) * 0.6180339887498949 % 1.0), 1.0)
_OFFSETS = np.append(0.0, np.geomspace(1e-2, 1e5, 50))
# How many sets of joint values are tried.
_CONFIGURATIONS = 8


class Way:
    """From `target` to `source` in one graph. `names` gives each joint the name it is compared under."""

    def __init__(self, graph: FrameGraph, place: Place, names: Mapping[str, str], side: str) -> None:
        self.graph, self.place, self.side = graph, place, side
        self.plan = graph._plan(place.target, place.source)
        self.walks = [walk for walk in graph._topology.walks(place.target, place.source)[2] if walk]
        # The joints that are set by hand, and not by a time series.
        self.set = {names.get(name, name): name for name in self.plan.coordinates.columns}

    @property
    def _given(self) -> dict[str, Any]:
        return {name: np.zeros(self._shape(name)) for name in self.set.values()}

    def _shape(self, name: str) -> tuple[int, ...]:
        count = len(self.graph._joints[name].coordinates)
        return (count,) if count > 1 else ()

    @property
    def _parts(self) -> list[Any]:
        parts = (part for chain in self.plan.chains if chain for part in chain.timed(self._given))
        return [part._inner if isinstance(part, RotationOnly) else part for part in parts]

    @property
    def timed(self) -> bool:
        return self.plan.chain is None or bool(self._parts)

    @functools.cached_property
    def span(self) -> Stamps:
        return self.plan.span(self._given)

    @functools.cached_property
    def samples(self) -> Stamps:
        """The instants at which its data are given, or its parent changes."""
        found = [part._timeline.stamps for part in self._parts if isinstance(part, TimeSeries)]
        found += [link.during.ravel() for walk in self.walks for link, _ in walk if link.during is not None]
        every = np.unique(np.concatenate([stamps.ALWAYS, *found]))
        return np.compress(np.isfinite(every), every)

    @property
    def sampled(self) -> bool:
        """Whether its samples say all there is to say."""
        return bool(self._parts) and all(isinstance(part, TimeSeries) for part in self._parts)

    def covers(self, times: Stamps) -> Mask:
        return self.plan.covers(self._given, Exact(times)) if self.timed else np.ones(len(times), bool)

    def poses(self, times: Stamps | None, *, moved: bool = False) -> tuple[Transform, bool]:
        """The poses, shape (N,), and whether they have positions; with the joints at zero, or `moved`."""
        values = self._given
        for shared, name in self.set.items() if moved else ():
            draws = np.random.default_rng(zlib.crc32(shared.encode(errors="replace"))).uniform(
                -1, 1, (_CONFIGURATIONS, 6)
            )
            values[name] = draws[:, : self._shape(name)[0]] if self._shape(name) else draws[:, 0]
        time = Exact(times) if times is not None and self.timed else None
        try:
            return series(self.plan.transform(values, time)), True
        except UnavailableError:
            return series(Transform(*self.place[:2], self.plan.rotation(values, time))), False


def _instants(ways: list[Way]) -> Stamps:
    """Where to compare: at every sample, and all over the common span if that is not enough."""
    start, stop = max(way.span[0] for way in ways), min(way.span[1] for way in ways)
    found = [way.samples for way in ways]
    if start <= stop and not all(way.sampled for way in ways):
        ends = [end for end in (start, stop) if np.isfinite(end)]
        if len(ends) == 2:
            found += [stamps.shifted(start, stamps.elapsed(stop, start) * _SHARES)]
        else:
            found += [stamps.shifted(ends[0] if ends else 0j, sign * _OFFSETS) for sign in (1, -1)]
    return np.unique(np.concatenate(found))


def _during(way: Way) -> str:
    ends = zip(("from", "to"), way.span, strict=True)
    return (
        " ".join(f"{word} {words.instant(end)}" for word, end in ends if np.isfinite(end)) or "at all times"
    )


def _turns_only(poses: Transform) -> Transform:
    return Transform(poses.target, poses.source, poses.rotation)


def skipped(place: Place, why: str) -> Finding:
    return place.finding("not-compared", "warning", f"{place} was not compared: {why.rstrip('.')}.")


class Comparison:
    """Two ways between the same frames."""

    def __init__(self, first: Way, second: Way, judge: Judge) -> None:
        self.first, self.second, self.judge, self.place = first, second, judge, first.place
        # A joint follows its time series, unless the other graph leaves it free.
        ways = (first, second)
        free = {name for way in ways for name, own in way.set.items() if own not in way.graph._drives}
        for way in ways:
            way.set = {name: own for name, own in way.set.items() if name in free}

    def findings(self) -> Iterator[Finding]:
        for model, recording in ((self.first, self.second), (self.second, self.first)):
            if recording.timed and model.set.keys() - recording.set.keys():
                yield from self._recorded(model, recording)
                return
        times = None
        if timed := [way for way in (self.first, self.second) if way.timed]:
            if len(timed) == 2 and {way.graph.clock for way in timed} == {"unix", "et"}:
                yield skipped(self.place, "its times are on different clocks")
                return
            times = _instants(timed)
            here, there = self.first.covers(times), self.second.covers(times)
            if len(timed) == 2 or any(link.during is not None for way in timed for link, _ in way.walks[0]):
                yield from self._coverage(times, here, there)
            if not len(times := times[here & there]):
                return
        yield from self._poses(times)

    @property
    def _backwards(self) -> bool:
        """Whether the second gives this as one edge that points the other way."""
        walk = self.second.walks[0]
        return len(walk) == 1 and walk[0][0].edge.target != self.place.target

    def _unplaced(self, way: Way) -> Finding:
        told = f"{self.place} has no position in the {way.side}; only rotations were compared."
        return self.place.finding("position-changed", "error" if way is self.second else "warning", told)

    def _coverage(self, times: Stamps, here: Mask, there: Mask) -> Iterator[Finding]:
        spans = f"{self.place} has data {_during(self.first)} in the first, and {_during(self.second)} in the second"
        ends = self.first.span, self.second.span
        if not (here & there).any():
            yield self.place.finding(
                "time-span-changed", "error", f"{spans}: no time in common, so nothing to compare."
            )
        elif any(a != b and abs(stamps.elapsed(a, b)) > 1e-6 for a, b in zip(*ends, strict=True)):
            yield self.place.finding("time-span-changed", "warning", f"{spans}.")
        elif (
            lone := (here != there) & (times > max(e[0] for e in ends)) & (times < min(e[1] for e in ends))
        ).any():
            side = self.second.side if here[lone][0] else self.first.side
            told = f"{self.place} has a gap at {words.instant(times[lone][0])} in the {side} alone."
            yield self.place.finding("time-span-changed", "warning", told)

    def _both(self, times: Stamps | None, moved: bool = False) -> tuple[Gap, bool, bool]:
        (first, here), (second, there) = (way.poses(times, moved=moved) for way in (self.first, self.second))
        if not (here and there):
            first, second = _turns_only(first), _turns_only(second)
        return self.judge.gap(first, second), here, there

    def _poses(self, times: Stamps | None) -> Iterator[Finding]:
        place, judge, ways = self.place, self.judge, (self.first, self.second)
        gap, here, there = self._both(times)
        if here != there:
            yield self._unplaced(self.second if here else self.first)
        moves = [bool(judge.gap(poses[0], poses)) for poses in (gap.first, gap.second)]
        if gap and not any(moves):
            zero = ", with the joints at zero," * any(way.set for way in ways)
            yield judge.changed(place, f"{place}{zero}", gap, self._backwards)
            return
        if gap:
            assert times is not None
            yield self._series(gap, times, moves)
            return
        if any(way.set for way in ways):
            some = (
                None if times is None else times[np.linspace(0, len(times) - 1, _CONFIGURATIONS).astype(int)]
            )
            if self._both(some, moved=True)[0]:
                lone = sorted(self.first.set.keys() ^ self.second.set.keys())
                why = (
                    f"only one of the two moves it with {words.names(lone)}" if lone else "not once they move"
                )
                yield place.finding(
                    "motion-changed", "error", f"{place} agrees with the joints at zero, but {why}."
                )
                return
        if self.first.timed != self.second.timed:
            fixed, timed = ways if self.second.timed else ways[::-1]
            told = (
                f"{place} is fixed in the {fixed.side}, and in the {timed.side} stays there {_during(timed)}."
            )
            yield place.finding("restated", "info", told)
        elif times is not None and len(times) > 1:
            halfway = stamps.shifted(times[:-1], 0.37 * stamps.seconds(np.diff(times)))
            halfway = halfway[self.first.covers(halfway) & self.second.covers(halfway)]
            if len(halfway) and (gap := self._both(halfway)[0]):
                told = f"{place} agrees at every sample, but between them differs by up to {gap.amount}."
                yield place.finding("sampling-changed", "warning", told, "give both the same interpolation")

    def _series(self, gap: Gap, times: Stamps, moves: list[bool]) -> Finding:
        place, ways = self.place, (self.first, self.second)
        amount = f"up to {gap.amount}, most at {words.instant(times[gap.worst])}"
        if not all(moves):
            moving, still = ways if moves[0] else ways[::-1]
            amount = (
                f"stands still in the {still.side} and moves in the {moving.side}: they differ by {amount}"
            )
        for way in ways if all(moves) else ():
            own = np.isin(times, way.samples)
            if way.sampled and own.sum() > 2 and not gap.beyond[own].any():
                told = (
                    f"{place} agrees at each sample of the {way.side}, but between them differs by {amount}."
                )
                return place.finding("sampling-changed", "warning", told)
        cause, fix = self.judge.cause(gap, backwards=self._backwards) if all(moves) else ("", "")
        if all(moves):
            amount = f"differs at {gap.beyond.sum():,} of {words.count(len(times), 'instant')}, by {amount}"
            cause = cause or self.judge.offset(gap)
        return place.finding("motion-changed", "error", f"{place} {amount}.{cause}", fix)

    def _recorded(self, model: Way, recording: Way) -> Iterator[Finding]:
        """Whether a joint can make the motion that was recorded."""
        place, judge = self.place, self.judge
        times = _instants([recording])
        times = times[recording.covers(times)]
        found = (
            None if model.timed or recording.set or not len(times) else _joint_poses(model, recording, times)
        )
        if found is None:
            yield skipped(
                self.place,
                f"the {recording.side} has a recording where the {model.side} has several moving edges",
            )
            return
        joint, poses, placed = found
        name = f"joint {joint.name!r} ({joint._label})"
        values = joints.values_for(joint, poses)
        nearest = joint.transform(values)
        if not placed:
            nearest, poses = _turns_only(nearest), _turns_only(poses)
            yield self._unplaced(recording)
        if gap := judge.gap(*((nearest, poses) if model is self.first else (poses, nearest))):
            cause, fix = judge.cause(gap)
            axis = "" if joint.axis is None else f", with the axis {_direction(joint.axis)},"
            told = (
                f"the {joint.kind} {name}{axis} cannot make the motion recorded in the {recording.side}: it stays "
                f"up to {gap.amount} away, most at {words.instant(times[gap.worst])}.{joints.seen_motion(poses, judge)}"
            )
            yield place.finding("motion-changed", "error", told + cause, fix)
            return
        if beyond := joints.beyond_limits(joint, values, judge):
            yield place.finding(
                "recorded-outside-limits", "warning", f"in the {recording.side}, {name} reaches {beyond}."
            )
        yield from self._mimicry(joint, values, model, recording, times)
        ends = (
            f", from {joints.amount(joint, values.min())} to {joints.amount(joint, values.max())}"
            if values.ndim == 1
            else ""
        )
        yield place.finding(
            "restated", "info", f"the {recording.side} records a motion that {name} can make{ends}."
        )

    def _mimicry(
        self, joint: Joint, values: Array, model: Way, recording: Way, times: Stamps
    ) -> Iterator[Finding]:
        """Whether a recorded follower keeps to its recorded leader."""
        leader = joint.mimic and model.graph._joints.get(joint.mimic.leader)
        if not joint.mimic or not leader or not recording.graph._topology.between(*leader._ends):
            return
        led = Way(recording.graph, Place(*leader._ends, None), {}, recording.side)
        # Only at the same stamps, since interpolating would add an error of its own.
        both = np.isin(times, led.samples) & led.covers(times)
        if led.set or not both.any():
            return
        leading = joints.values_for(leader, led.poses(times[both])[0])
        # A pose hides the leader's whole turns, so take the count of them that fits best.
        turns = np.arange(-8, 9) if leader.kind != "prismatic" else np.zeros(1)
        leading = np.unwrap(leading) if leader.kind == "continuous" else leading
        errors = (
            values[both]
            - joint.mimic.offset
            - joint.mimic.multiplier * (leading + 2 * np.pi * turns[:, None])
        )
        error = abs(errors if joint.kind == "prismatic" else wrapped(errors)).max(axis=1).min()
        if error > max(self.judge.angle, self.judge.length) * (1 + abs(joint.mimic.multiplier)):
            told = (
                f"joint {joint.name!r} mimics {leader.name!r} in the {model.side}, but as recorded in the "
                f"{recording.side} strays from that by up to {joints.amount(joint, error)}."
            )
            yield self.place.finding("mimic-changed", "error", told)


def _joint_poses(model: Way, recording: Way, times: Stamps) -> tuple[Joint, Transform, bool] | None:
    """The only joint on the model's way, and the recording as poses of that joint."""
    moving = [(link.edge, end) for link, end in model.walks[0] if isinstance(link.edge, Joint)]
    if len(moving) != 1:
        return None
    (joint, end), (poses, placed) = moving[0], recording.poses(times)
    start = joint.target if end == joint.source else joint.source
    poses = model.graph.transform(start, poses.target) @ poses @ model.graph.transform(poses.source, end)
    return joint, poses if end == joint.source else poses.inverse(), placed
