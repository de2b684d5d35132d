"""The loops of a graph as samples: each link's pose is an origin, which may be changed, times a recorded motion."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from frames._checks import Array, Mask
from frames.edges.facts import with_trajectory
from frames.edges.joint import Joint, leader_of
from frames.edges.joint_trajectory import JointTrajectory
from frames.edges.recorder import frozen
from frames.edges.series import TimeSeries
from frames.geometry.frame import label_of
from frames.graph import FrameGraph
from frames.graph.graph import graph_of, plan_of, view_of
from frames.time.instants import Instants, instants_from, stamps_of
from frames.time.stamps import Stamps
from frames.tree.links import Link, origin_of
from frames.tree.view import TreeView, alone

IDENTITY = np.eye(4)


def inverted(poses: Array) -> Array:
    """Of homogeneous matrices."""
    result = np.zeros(poses.shape)
    result[..., :3, :3] = poses[..., :3, :3].swapaxes(-1, -2)
    result[..., :3, 3] = -np.einsum("...ji,...j->...i", poses[..., :3, :3], poses[..., :3, 3])
    result[..., 3, 3] = 1.0
    return result


def joint_motion(joint: Joint, values: Any) -> Array:
    """What a joint adds to its origin."""
    return inverted(joint.origin.as_matrix()) @ joint.transform(values).as_matrix()


class Stream:
    """Something that changes with time: an edge, or the recorded values of a joint. NaN where it has no data."""

    def __init__(self, tree: TreeView, data: Link | JointTrajectory) -> None:
        self.tree, self.data = tree, data
        self.key: Hashable = data.key if isinstance(data, Link) else data.name
        self.label = label_of(data) if isinstance(data, Link) else f"joint {data.name!r}"
        self.times = (data.edge if isinstance(data, Link) else data).sample_times()
        # The usual time between its samples.
        self.step = (
            float(np.median(self.times[1:] - self.times[:-1])) if self.times and len(self.times) > 1 else 0.0
        )

    def changed(self, change: Any) -> Stream:
        """With the series that it holds, if any, passed through `change`."""
        if isinstance(self.data, Link):
            return Stream(
                self.tree, attrs.evolve(self.data, edge=with_trajectory(frozen(self.data.edge), change))
            )
        return Stream(self.tree, change(self.data))

    @functools.cached_property
    def _graph(self) -> FrameGraph:
        assert isinstance(self.data, Link)
        return graph_of(alone(self.tree, attrs.evolve(self.data, during=None)))

    def at(self, times: Instants) -> Array:
        """Poses, shape (N, 4, 4), or a joint's values, shape (N,)."""
        if isinstance(self.data, JointTrajectory):
            line: Any = self.data.coverage()
            values, covered = np.full(len(times), np.nan), line.covers(times)
            if covered.any():
                values[covered] = line.values(stamps_of(times[covered]), 0, self.label)[0]
            return values
        placed = self.data.edge.has_position()
        poses = plan_of(self._graph, *self.data.ends).matrix(None, times, position=placed, skip=True)
        if not placed:
            poses[..., :3, 3] = 0.0
        return np.broadcast_to(poses, (len(times), 4, 4))


class Leg(NamedTuple):
    """One link of a loop."""

    link: Link
    forward: bool  # whether the loop goes from its target to its source
    stream: Hashable | None  # the key of what moves it
    rule: tuple[float, float] = (
        1.0,
        0.0,
    )  # a joint's value is this multiple of the stream's, plus this offset
    held: Any = None  # the value of a joint that has no stream

    @property
    def origin(self) -> Array:
        pose = origin_of(self.link)
        return IDENTITY if pose is None else pose.as_matrix()

    @property
    def start(self) -> str:
        return self.link.target if self.forward else self.link.source

    def values(self, sampled: Mapping[Hashable, Array]) -> Any:
        """Of its joint."""
        return self.held if self.stream is None else self.rule[0] * sampled[self.stream] + self.rule[1]

    def motion(self, sampled: Mapping[Hashable, Array]) -> Array:
        """Shape (N, 4, 4) or (4, 4), from what the streams gave."""
        if (joint := self.link.joint) is None:
            return IDENTITY if self.stream is None else sampled[self.stream]
        if self.stream is None:
            return joint_motion(joint, self.held)
        values = self.values(sampled)
        return np.where(np.isnan(values)[:, None, None], np.nan, joint_motion(joint, np.nan_to_num(values)))


@attrs.frozen(eq=False)
class Loop:
    """A redundant link and the tree's path round it. The product of its legs is the identity if it closes."""

    closing: Link
    legs: tuple[Leg, ...]  # from the source of `closing`, which is the first
    streams: Mapping[Hashable, Stream]
    reference: Hashable | None  # the stream at whose samples it is measured; the others are interpolated
    times: Instants  # one instant of no meaning, if nothing is sampled
    idle: tuple[str, ...]  # the joints that stand at zero because nothing gives their value
    active: Stamps | None = None  # if it has long rests: the times outside them

    @property
    def placed(self) -> bool:
        """Whether its positions are known, and not just its rotations."""
        return all(leg.link.edge.has_position() for leg in self.legs)

    @property
    def moving(self) -> Mask | None:
        """For each sample, if it has long rests."""
        return None if self.active is None else np.isin(stamps_of(self.times), self.active)

    @property
    def weights(self) -> Array:
        """Of the samples. Those of a long rest repeat one error, and together count as few."""
        if (moving := self.moving) is None:
            return np.ones(len(self.times))
        return np.where(moving, 1.0, min(1.0, 0.02 * moving.sum() / max((~moving).sum(), 1)))

    def thinned(self, most: int) -> Loop:
        """With up to `most` samples. They are not evenly spaced, which could fall in step with the motion."""
        if len(self.times) <= most:
            return self
        weights = self.weights + 1e-12
        odds = None if self.active is None else weights / weights.sum()
        chosen = np.random.default_rng(0).choice(len(self.times), most, replace=False, p=odds)
        return attrs.evolve(self, times=self.times[np.sort(chosen)])

    def with_series(self, change: Any, only: Hashable | None = None) -> Loop:
        streams = {
            key: one.changed(change) if only in (None, key) else one for key, one in self.streams.items()
        }
        return attrs.evolve(self, streams=streams)

    def sample(self, delays: Mapping[Hashable, float], shift: float = 0.0) -> dict[Hashable, Array]:
        """What each stream holds for the same true instants, if their stamps are late by `delays`."""
        own = delays.get(self.reference, 0.0)
        return {
            key: stream.at(self.times + late if (late := delays.get(key, 0.0) - own + shift) else self.times)
            for key, stream in self.streams.items()
        }


def as_cubic(series: TimeSeries) -> TimeSeries:
    return (
        series
        if series.interpolation == "hold" or len(series) < 5
        else series.with_options(interpolation="cubic")
    )


def family_of(tree: TreeView, name: str) -> list[tuple[Link, float]]:
    """The links of a joint and of all that mimic it, each with how far it moves for a unit of the first."""
    found: list[tuple[Link, float]] = []
    for link in tree.tree_links:
        joint, multiplier = link.joint, 1.0
        while joint and joint.name != name and joint.mimic:
            multiplier *= joint.mimic.multiplier
            joint = tree.joints.get(joint.mimic.leader)
        if joint and joint.name == name:
            found.insert(0 if joint is link.joint else len(found), (link, multiplier))
    return found


def _leg(tree: TreeView, link: Link, forward: bool, given: Mapping[str, Any]) -> tuple[Leg, Stream | None]:
    if (joint := link.joint) is None:
        stream = None if link.fixed else Stream(tree, link)
        return Leg(link, forward, stream and stream.key), stream
    leader, *rule = leader_of(joint, tree.joints)
    if leader.name not in given and (recorded := tree.joint_trajectories.get(leader.name)):
        return Leg(link, forward, leader.name, (rule[0], rule[1])), Stream(tree, recorded)
    value = given.get(leader.name, np.zeros(len(leader.coordinates)).squeeze())
    return Leg(link, forward, None, held=value if leader is joint else rule[0] * value + rule[1]), None


def loop_along(tree: TreeView, closing: Link, path: Sequence[Any], joints: Mapping[str, Any]) -> Loop:
    """`path` holds the hops from the target of `closing` to its source. `joints` stand at the values given."""
    found = [
        _leg(tree, closing, False, joints),
        *(_leg(tree, hop.link, hop.link.target == hop.start, joints) for hop in path),
    ]
    streams = {stream.key: stream for _, stream in found if stream}
    sampled = [stream for stream in streams.values() if stream.times]
    # The sparsest stream is taken as it is. Among those of about one rate, that is the redundant edge.
    slowest = max((stream.step for stream in sampled), default=0.0)
    reference = next((stream for stream in sampled if stream.step >= 0.9 * slowest), None)
    times = reference.times if reference and reference.times else instants_from(np.zeros(1, complex))
    leaders = (
        leader_of(leg.link.joint, tree.joints)[0].name
        for leg, stream in found
        if leg.link.joint and not stream
    )
    idle = tuple(dict.fromkeys(name for name in leaders if name not in joints))
    return Loop(closing, tuple(leg for leg, _ in found), streams, reference and reference.key, times, idle)


def loops_of(graph: FrameGraph, closing: Link, joints: Mapping[str, Any]) -> Iterator[Loop]:
    """One, unless a parent changes; then one for each path, with the samples at which it holds."""
    periods = plan_of(graph, *closing.ends).periods
    for number, path in enumerate(periods.paths):
        if path is not None:
            loop = loop_along(view_of(graph), closing, path, joints)
            if (times := loop.times[(periods.at(loop.times) == number) & closing.exists(loop.times)]).shape[
                0
            ]:
                yield _with_rests(attrs.evolve(loop, times=times))


def _with_rests(loop: Loop) -> Loop:
    """A long rest fits any estimate, and must not outvote the motion."""
    count = len(loop.times)
    if count < 100 or not loop.streams:
        return loop
    probes = np.linspace(0, count - 1, min(count, 400)).round().astype(int)
    rows = [
        each.reshape(len(probes), -1)
        for each in attrs.evolve(loop, times=loop.times[probes]).sample({}).values()
    ]
    steps = np.nan_to_num(np.linalg.norm(np.diff(np.hstack(rows), axis=0), axis=1))
    # A wild sample is far from both its neighbours, but seldom has others beside it.
    speeds = np.pad(np.minimum(steps[1:], steps[:-1]), 5, "edge")
    speeds = np.quantile(np.lib.stride_tricks.sliding_window_view(speeds, 9), 0.25, axis=1)
    moving = np.interp(np.arange(count), probes, speeds) > 0.1 * np.quantile(speeds, 0.99)
    # Many short rests, at different poses, are the best samples.
    stretches = np.cumsum(moving)
    moving |= np.bincount(stretches)[stretches] < 0.15 * count
    mostly_rests = 12 <= moving.sum() < 0.6 * count
    return attrs.evolve(loop, active=stamps_of(loop.times)[moving]) if mostly_rests else loop
