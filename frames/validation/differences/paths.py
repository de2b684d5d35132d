"""The path between two frames in one graph against that in another, whatever the edges on them are."""

from __future__ import annotations

import functools
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from frames._checks import Array, Mask, counted
from frames.edges.facts import format_axis
from frames.edges.joint import Joint
from frames.errors import UnavailableError
from frames.findings import Finding
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.graph import plan_of, view_of
from frames.time.instants import Instants, among, is_finite, union
from frames.tree.links import origin_of
from frames.tree.paths import Hop, periods_of
from frames.tree.view import store_of
from frames.validation import words
from frames.validation.convention_errors.poses import wrapped
from frames.validation.differences import joints, rounding
from frames.validation.differences.causes import Causes
from frames.validation.differences.poses import Gap, Place, series

# Where an edge that has no samples is looked at: shares of its span, spaced unevenly so that no period
# hides between them, or seconds from its one end or from zero.
_SHARES = np.append(np.sort(np.arange(200) * 0.6180339887498949 % 1.0), 1.0)
_OFFSETS = np.append(0.0, np.geomspace(1e-2, 1e5, 50))
# How many sets of joint values are tried.
_CONFIGURATIONS = 8


def found_paths(graph: FrameGraph, place: Place) -> list[list[Hop]]:
    return list(filter(None, periods_of(store_of(view_of(graph)), place.target, [place.source]).paths))


class Side:
    """From `target` to `source` in one graph. `names` gives each joint the name it is compared under."""

    def __init__(self, graph: FrameGraph, place: Place, names: Mapping[str, str], name: str) -> None:
        self.graph, self.place, self.name = graph, place, name
        self.plan = plan_of(graph, place.target, place.source)
        self.paths = list(filter(None, self.plan.periods.paths))
        # The joints that are set by hand, and not by a time series.
        self.set = {names.get(name, name): name for name in self.plan.coordinates.columns}

    @property
    def _given(self) -> dict[str, Any]:
        return {name: np.zeros(self._shape(name)) for name in self.set.values()}

    def _shape(self, name: str) -> tuple[int, ...]:
        count = len(self.graph.joints[name].coordinates)
        return (count,) if count > 1 else ()

    @property
    def timed(self) -> bool:
        return self.plan.needs_time(self._given)

    @functools.cached_property
    def span(self) -> Instants:
        return self.plan.span(self._given)

    @functools.cached_property
    def samples(self) -> Instants:
        """The instants at which its data are given, or its parent changes."""
        changes = (hop.link.during for path in self.paths for hop in path if hop.link.during)
        return union(self.plan.sample_times(self._given), *changes)

    @property
    def sampled(self) -> bool:
        """Whether its samples say all there is to say."""
        samples = [part.data.sample_times() for part in self.plan.parts(self._given)]
        return bool(samples) and all(times is not None and len(times) for times in samples)

    def covers(self, times: Instants) -> Mask:
        return self.plan.covers(self._given, times) if self.timed else np.ones(len(times), bool)

    def poses(self, times: Instants | None, *, moved: bool = False) -> tuple[Transform, bool]:
        """The poses, shape (N,), and whether they have positions; with the joints at zero, or `moved`."""
        values = self._given
        for shared, name in self.set.items() if moved else ():
            draws = np.random.default_rng(zlib.crc32(shared.encode(errors="replace"))).uniform(
                -1, 1, (_CONFIGURATIONS, 6)
            )
            values[name] = draws[:, : self._shape(name)[0]] if self._shape(name) else draws[:, 0]
        time = times if self.timed else None
        try:
            return series(self.plan.transform(values, time)), True
        except UnavailableError:
            return series(Transform(*self.place[:2], self.plan.rotation(values, time))), False


def _instants(sides: list[Side]) -> Instants:
    """Where to compare: at every sample, and all over the common span if that is not enough."""
    start, stop = max(side.span[0] for side in sides), min(side.span[1] for side in sides)
    found = [side.samples for side in sides]
    if start <= stop and not all(side.sampled for side in sides):
        ends = [end for end in (start, stop) if is_finite(end)]
        if len(ends) == 2:
            found += [start + (stop - start) * _SHARES]
        else:
            found += [(ends[0] if ends else Instants(0.0)) + sign * _OFFSETS for sign in (1, -1)]
    return union(*found)


def _during(side: Side) -> str:
    ends = zip(("from", "to"), side.span, strict=True)
    return " ".join(f"{word} {end}" for word, end in ends if is_finite(end)) or "at all times"


def _turns_only(poses: Transform) -> Transform:
    return Transform(poses.target, poses.source, poses.rotation)


def skipped(place: Place, why: str) -> Finding:
    return place.finding("not-compared", "warning", f"{place} was not compared: {why.rstrip('.')}.")


class Comparison:
    """Two paths between the same frames."""

    def __init__(self, first: Side, second: Side, tolerances: Causes) -> None:
        self.first, self.second, self.tolerances, self.place = first, second, tolerances, first.place
        # A joint follows its time series, unless the other graph leaves it free.
        sides = (first, second)
        free = {
            name
            for side in sides
            for name, own in side.set.items()
            if own not in side.graph.joint_trajectories
        }
        for side in sides:
            side.set = {name: own for name, own in side.set.items() if name in free}

    def findings(self) -> Iterator[Finding]:
        for model, recording in ((self.first, self.second), (self.second, self.first)):
            if recording.timed and model.set.keys() - recording.set.keys():
                yield from self._recorded(model, recording)
                return
        times = None
        if timed := [side for side in (self.first, self.second) if side.timed]:
            if len(timed) == 2 and {side.graph.clock for side in timed} == {"unix", "et"}:
                yield skipped(self.place, "its times are on different clocks")
                return
            times = _instants(timed)
            here, there = self.first.covers(times), self.second.covers(times)
            if len(timed) == 2 or any(
                link.during is not None for side in timed for _, link, _ in side.paths[0]
            ):
                yield from self._coverage(times, here, there)
            if not len(times := times[here & there]):
                return
        yield from self._poses(times)

    @property
    def _backwards(self) -> bool:
        """Whether the second gives this as one edge that points the other side."""
        path = self.second.paths[0]
        return len(path) == 1 and path[0].link.target != self.place.target

    def _unplaced(self, side: Side) -> Finding:
        told = f"{self.place} has no position in the {side.name}; only rotations were compared."
        return self.place.finding("position-changed", "error" if side is self.second else "warning", told)

    def _coverage(self, times: Instants, here: Mask, there: Mask) -> Iterator[Finding]:
        spans = f"{self.place} has data {_during(self.first)} in the first, and {_during(self.second)} in the second"
        ends = self.first.span, self.second.span
        if not (here & there).any():
            yield self.place.finding(
                "time-span-changed", "error", f"{spans}: no time in common, so nothing to compare."
            )
        elif any(a != b and abs(a - b) > 1e-6 for a, b in zip(*ends, strict=True)):
            yield self.place.finding("time-span-changed", "warning", f"{spans}.")
        elif (
            lone := (here != there) & (times > max(e[0] for e in ends)) & (times < min(e[1] for e in ends))
        ).any():
            lacking = self.second.name if here[lone][0] else self.first.name
            told = f"{self.place} has a gap at {times[lone][0]} in the {lacking} alone."
            yield self.place.finding("time-span-changed", "warning", told)

    def _both(self, times: Instants | None, moved: bool = False) -> tuple[Gap, bool, bool]:
        (first, here), (second, there) = (
            side.poses(times, moved=moved) for side in (self.first, self.second)
        )
        if not (here and there):
            first, second = _turns_only(first), _turns_only(second)
        return self.tolerances.gap(first, second), here, there

    def _poses(self, times: Instants | None) -> Iterator[Finding]:
        place, tolerances, sides = self.place, self.tolerances, (self.first, self.second)
        gap, here, there = self._both(times)
        if here != there:
            yield self._unplaced(self.second if here else self.first)
        moves = [bool(tolerances.gap(poses[0], poses)) for poses in (gap.first, gap.second)]
        written = [pose for side in sides for hop in side.paths[0] if (pose := origin_of(hop.link))]
        if gap and not any(moves):
            zero = ", with the joints at zero," if any(side.set for side in sides) else ""
            yield (found := tolerances.changed(place, f"{place}{zero}", gap, self._backwards, written))
            if found.severity != "info":
                return
        elif gap:
            assert times is not None
            yield self._series(gap, times, moves)
            return
        if any(side.set for side in sides):
            some = (
                None if times is None else times[np.linspace(0, len(times) - 1, _CONFIGURATIONS).astype(int)]
            )
            if (gap := self._both(some, moved=True)[0]) and not rounding.explains(gap, written, tolerances):
                lone = sorted(self.first.set.keys() ^ self.second.set.keys())
                why = (
                    f"only one of the two moves it with {words.names(lone)}" if lone else "not once they move"
                )
                yield place.finding(
                    "motion-changed", "error", f"{place} agrees with the joints at zero, but {why}."
                )
                return
        if self.first.timed != self.second.timed:
            fixed, timed = sides if self.second.timed else sides[::-1]
            told = (
                f"{place} is fixed in the {fixed.name}, and in the {timed.name} stays there {_during(timed)}."
            )
            yield place.finding("restated", "info", told)
        elif times is not None and len(times) > 1:
            halfway = times[:-1] + 0.37 * (times[1:] - times[:-1])
            halfway = halfway[self.first.covers(halfway) & self.second.covers(halfway)]
            if len(halfway) and (gap := self._both(halfway)[0]):
                told = f"{place} agrees at every sample, but between them differs by up to {gap.amount}."
                yield place.finding("sampling-changed", "warning", told, "give both the same interpolation")

    def _series(self, gap: Gap, times: Instants, moves: list[bool]) -> Finding:
        place, sides = self.place, (self.first, self.second)
        amount = f"up to {gap.amount}, most at {times[gap.worst]}"
        if not all(moves):
            moving, still = sides if moves[0] else sides[::-1]
            amount = (
                f"stands still in the {still.name} and moves in the {moving.name}: they differ by {amount}"
            )
        for side in sides if all(moves) else ():
            own = among(times, side.samples)
            if side.sampled and own.sum() > 2 and not gap.beyond[own].any():
                told = (
                    f"{place} agrees at each sample of the {side.name}, but between them differs by {amount}."
                )
                return place.finding("sampling-changed", "warning", told)
        cause, fix = self.tolerances.cause(gap, backwards=self._backwards) if all(moves) else ("", "")
        if all(moves):
            amount = f"differs at {gap.beyond.sum():,} of {counted(len(times), 'instant')}, by {amount}"
            cause = cause or self.tolerances.offset(gap)
        return place.finding("motion-changed", "error", f"{place} {amount}.{cause}", fix)

    def _recorded(self, model: Side, recording: Side) -> Iterator[Finding]:
        """Whether a joint can make the motion that was recorded."""
        place, tolerances = self.place, self.tolerances
        times = _instants([recording])
        times = times[recording.covers(times)]
        found = (
            None if model.timed or recording.set or not len(times) else _joint_poses(model, recording, times)
        )
        if found is None:
            yield skipped(
                self.place,
                f"the {recording.name} has a recording where the {model.name} has several moving edges",
            )
            return
        joint, poses, placed = found
        name = f"joint {joint.name!r} ({label_of(joint)})"
        values = joints.values_for(joint, poses)
        nearest = joint.transform(values)
        if not placed:
            nearest, poses = _turns_only(nearest), _turns_only(poses)
            yield self._unplaced(recording)
        if gap := tolerances.gap(*((nearest, poses) if model is self.first else (poses, nearest))):
            cause, fix = tolerances.cause(gap)
            axis = "" if joint.axis is None else f", with the axis {format_axis(joint.axis)},"
            told = (
                f"the {joint.kind} {name}{axis} cannot make the motion recorded in the {recording.name}: it stays "
                f"up to {gap.amount} away, most at {times[gap.worst]}.{joints.seen_motion(poses, tolerances)}"
            )
            yield place.finding("motion-changed", "error", told + cause, fix)
            return
        if beyond := joints.beyond_limits(joint, values, tolerances):
            yield place.finding(
                "recorded-outside-limits", "warning", f"in the {recording.name}, {name} reaches {beyond}."
            )
        yield from self._mimicry(joint, values, model, recording, times)
        ends = (
            f", from {joints.amount(joint, values.min())} to {joints.amount(joint, values.max())}"
            if values.ndim == 1
            else ""
        )
        yield place.finding(
            "restated", "info", f"the {recording.name} records a motion that {name} can make{ends}."
        )

    def _mimicry(
        self, joint: Joint, values: Array, model: Side, recording: Side, times: Instants
    ) -> Iterator[Finding]:
        """Whether a recorded follower keeps to its recorded leader."""
        leader = joint.mimic and model.graph.joints.get(joint.mimic.leader)
        if (
            not joint.mimic
            or not leader
            or not view_of(recording.graph).between(leader.target, leader.source)
        ):
            return
        led = Side(recording.graph, Place(leader.target, leader.source, None), {}, recording.name)
        # Only at the same stamps, since interpolating would add an error of its own.
        both = among(times, led.samples) & led.covers(times)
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
        if error > max(self.tolerances.angle, self.tolerances.length) * (1 + abs(joint.mimic.multiplier)):
            told = (
                f"joint {joint.name!r} mimics {leader.name!r} in the {model.name}, but as recorded in the "
                f"{recording.name} strays from that by up to {joints.amount(joint, error)}."
            )
            yield self.place.finding("mimic-changed", "error", told)


def _joint_poses(model: Side, recording: Side, times: Instants) -> tuple[Joint, Transform, bool] | None:
    """The only joint on the model's path, and the recording as poses of that joint."""
    moving = [(link.joint, end) for _, link, end in model.paths[0] if link.joint]
    if len(moving) != 1:
        return None
    (joint, end), (poses, placed) = moving[0], recording.poses(times)
    start = joint.target if end == joint.source else joint.source
    poses = model.graph.transform(start, poses.target) @ poses @ model.graph.transform(poses.source, end)
    return joint, poses if end == joint.source else poses.inverse(), placed
