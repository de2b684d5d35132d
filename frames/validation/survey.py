"""What every check needs to know about a graph, worked out once and in linear time."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import networkx as nx
import numpy as np

from frames import _checks as check
from frames.edges import stamps
from frames.edges.fixed import Anchored, Fixed
from frames.edges.instants import Exact
from frames.edges.joint import Joint
from frames.edges.moving import RotationOnly
from frames.edges.stamps import Stamps
from frames.edges.timeline import TimeSeries
from frames.errors import FramesError, InvalidInputError, UnavailableError
from frames.findings import Finding
from frames.formats.native.tolerant import Unread, UnreadError
from frames.geometry.transform import Transform
from frames.graph import FrameGraph, clock
from frames.graph.coordinates import Coordinates, leader_of
from frames.graph.plan import Plan
from frames.graph.rules import Rule
from frames.graph.topology import Link, Walk
from frames.kernels import jets, vectors
from frames.kernels.jets import Jet
from frames.rotation import Rotation
from frames.validation import words

# How many instants are tried across a span that has no samples of its own.
_PROBES = 32
# Each search for near spellings reads every name, so a run makes only this many.
_HINTS = 10


def gap(a: Jet, b: Jet) -> tuple[float, float]:
    """The angle and the distance between two single poses."""
    chord = math.dist(a.rotation, b.rotation) / math.sqrt(8)
    return 2 * math.asin(min(chord, 1.0)), math.dist(a.linear[0], b.linear[0])


def as_transform(target: str, source: str, jet: Jet) -> Transform:
    return Transform(target, source, Rotation._wrap(np.reshape(jet.rotation, (3, 3))), jet.linear[0])


def series_of(part: Any) -> Any:
    """The samples behind an edge or a joint's drive; None if it has none."""
    part = part._frozen()
    part = part._inner if isinstance(part, RotationOnly) else part
    return part if isinstance(part, TimeSeries) else None


class Samples(NamedTuple):
    """Poses of one frame in another at the instants that are checked."""

    poses: Transform  # shape (N,)
    closing: Transform | None  # the same by a redundant edge, if one was given
    times: Stamps | None  # None if nothing on the way needs a time
    placed: bool  # whether the translations are known
    idle: tuple[str, ...]  # joints on the way that stand at zero because nothing gives their value

    def circumstances(self, index: int) -> str:
        """Words on when sample `index` is, to follow a statement about it."""
        text = ""
        if self.times is not None:
            text = f" at {words.instant(self.times[index])}"
            text += f" (the worst of {len(self.times):,} instants)" if len(self.times) > 1 else ""
        return text + (f", with {words.names(self.idle)} at zero" if self.idle else "")


class Survey:
    """A graph with the circumstances under which it is checked. The caller holds the graph's lock."""

    def __init__(
        self,
        graph: FrameGraph,
        *,
        profile: str | None,
        rules: Mapping[Rule, str | None],
        joints: Mapping[str, Any],
        time: Any,
        angle_tolerance: float | None,
        length_tolerance: float | None,
    ) -> None:
        self.graph, self.profile, self.rules = graph, profile, rules
        self.angle_tolerance, self.length_tolerance = angle_tolerance, length_tolerance
        self.links = graph._topology.links()
        self.answering = [link for link in self.links if not link.redundant]
        self.unread_joints = {link.edge.joint for link in self.links if isinstance(link.edge, Unread)}
        self.joints = {
            name: value
            for name, value in joints.items()
            if name in graph._joints or name not in self.unread_joints
        }
        if Coordinates(graph._joints).read(self.joints, 0).ndim != 1:
            raise InvalidInputError("joints must be one configuration, not a batch of them")
        self.latest = isinstance(time, str) and time == "latest"
        self._hints = _HINTS
        self.times = None if time is None or self.latest else clock.read(time, graph._clock).ravel()
        # The links of which each frame is the source, and so the child.
        self.parents: dict[str, list[Link]] = {name: [] for name in graph.frames}
        for link in self.answering:
            self.parents[link.edge.source].append(link)
        self._grow_forest()

    def _grow_forest(self) -> None:
        """Root the permanent links. `order` lists each frame just before all that hangs from it."""
        touching: dict[str, list[tuple[Link, str]]] = {name: [] for name in self.parents}
        for link in self.answering:
            if link.permanent:
                target, source = link.edge._ends
                touching[target].append((link, source))
                touching[source].append((link, target))
        self.order: list[str] = []
        self.up: dict[str, tuple[Link, str]] = {}
        self.depth: dict[str, int] = {}
        self.root: dict[str, str] = {}
        for root in sorted(touching, key=lambda name: any(link.permanent for link in self.parents[name])):
            waiting = [] if root in self.depth else [root]
            self.depth.setdefault(root, 0)
            while waiting:
                self.order.append(frame := waiting.pop())
                self.root[frame] = root
                for link, other in touching[frame]:
                    if other not in self.depth:
                        self.up[other], self.depth[other] = (link, frame), self.depth[frame] + 1
                        waiting.append(other)

    @functools.cached_property
    def trees(self) -> list[list[str]]:
        """The sets of frames that are joined at some time, largest first."""
        joined: Any = nx.utils.UnionFind()
        for link in self.graph._topology.temporary.values():
            joined.union(*(self.root[name] for name in link.edge._ends))
        leaders = {root: joined[root] for root in set(self.root.values())}
        trees: dict[str, list[str]] = {}
        for name in self.order:
            trees.setdefault(leaders[self.root[name]], []).append(name)
        return sorted(trees.values(), key=len, reverse=True)

    @functools.cached_property
    def tree_of(self) -> dict[str, int]:
        return {name: number for number, tree in enumerate(self.trees) for name in tree}

    @functools.cached_property
    def subtrees(self) -> dict[str, range]:
        """Where in `order` each frame and all that hangs from it stand."""
        sizes = dict.fromkeys(self.order, 1)
        for frame in reversed(self.order):
            if frame in self.up:
                sizes[self.up[frame][1]] += sizes[frame]
        return {frame: range(place, place + sizes[frame]) for place, frame in enumerate(self.order)}

    def hangs_from(self, frame: str, other: str) -> bool:
        return self.subtrees[frame].start in self.subtrees[other]

    def location(self, frame: str) -> str | None:
        """Where a frame's edge to its parent is defined, or else the frame."""
        places = (link.location for link in self.parents[frame] if link.location)
        return next(places, self.graph._topology.graph.nodes[frame]["location"])

    def hint(self, name: str, known: Iterable[str]) -> str:
        """A closing sentence with the near spellings of a name, if any."""
        self._hints -= 1
        return check.did_you_mean(check.near_spellings(name, known)) if self._hints >= 0 else ""

    def ancestors(self, frame: str) -> Iterator[str]:
        """Parents, their parents and so on, nearest first."""
        found, seen = [frame], {frame}
        for child in found:
            for link in self.parents[child]:
                if (parent := link.edge.target) not in seen:
                    seen.add(parent)
                    found.append(parent)
                    yield parent

    def walk(self, target: str, source: str) -> Walk | None:
        """The way between two frames over permanent links, at a cost of its length."""
        if self.root[target] != self.root[source]:
            return None
        rising: Walk = []
        falling: Walk = []
        while target != source:
            if self.depth[target] >= self.depth[source]:
                rising.append(self.up[target])
                target = self.up[target][1]
            else:
                falling.append((self.up[source][0], source))
                source = self.up[source][1]
        return rising + falling[::-1]

    def value(self, joint: Joint) -> Any:
        """A joint's value in the configuration that is checked; None if nothing gives one."""
        leader, multiplier, offset = leader_of(joint, self.graph._joints)
        if leader.name not in self.joints:
            return None
        return self.joints[joint.name] if leader is joint else multiplier * self.joints[leader.name] + offset

    @functools.cached_property
    def origins(self) -> dict[int, Jet]:
        """The constant pose in each link that has one, by its key. Converting them together is far quicker."""
        edges = {link.key: getattr(link.edge, "_inner", link.edge) for link in self.links}
        poses = {key: edge.origin for key, edge in edges.items() if isinstance(edge, Anchored)}
        rotations: dict[int, Any] = {}
        for form in (True, False):
            if keys := [key for key, pose in poses.items() if pose.rotation._is_quaternion == form]:
                together = Rotation._wrap(np.array([poses[key].rotation._data for key in keys]))
                rotations.update(zip(keys, map(tuple, together._entries.tolist()), strict=True))
        return {key: Jet(rotations[key], (tuple(pose.translation.tolist()),)) for key, pose in poses.items()}

    def pose(self, link: Link) -> Jet | None:
        """The whole pose of an answering link, if it needs no time."""
        if isinstance(edge := link.edge, Fixed):
            return self.origins[link.key]
        if not isinstance(edge, Joint):
            return None
        if (value := self.value(edge)) is None:
            leader, _, value = leader_of(edge, self.graph._joints)
            if leader.name in self.graph._drives:
                return None
            if not value:
                return self.origins[link.key]
        return edge.transform(value)._jet

    @functools.cached_property
    def placed(self) -> dict[str, tuple[str, Jet, float]]:
        """Each frame's highest ancestor that needs no time, its pose in that, and a bound on the rounding."""
        placed: dict[str, tuple[str, Jet, float]] = {}
        for frame in self.order:
            placed[frame] = frame, jets.STILL, 0.0
            if frame in self.up and (step := self.pose(link := self.up[frame][0])) is not None:
                top, above, rounding = placed[self.up[frame][1]]
                step = step if link.edge.source == frame else jets.invert(step)
                # `jets.compose`, without its bookkeeping of derivatives, which takes as long as the sums.
                origin = vectors.move(above.rotation, above.linear[0], step.linear[0])
                pose = Jet(vectors.multiply(above.rotation, step.rotation), (origin,))
                placed[frame] = top, pose, rounding + 2e-15 * math.hypot(*origin)
        return placed

    def rigid(self, target: str, source: str) -> Jet | None:
        """The pose of source in target, in constant time, if it needs no time and its position is known."""
        (top, a, _), (other, b, _) = self.placed[target], self.placed[source]
        return jets.compose(jets.invert(a), b) if top == other else None

    def sample(self, target: str, source: str, closing: Link | None = None) -> Samples:
        """Poses at the given time, or else at all instants that the data hold. Raises if there are none.

        `closing`, a redundant link between the two that is no joint, is evaluated at the same instants.
        """
        plans = [self.graph._plan(target, source)]
        if closing is not None and not isinstance(closing.edge, Joint):
            alone = FrameGraph(clock=self.graph._clock)
            with alone._editing():
                alone._insert(attrs.evolve(closing, redundant=False, during=None))
            plans.append(alone._plan(target, source))
        given = [self.joints, {}][: len(plans)]
        times = self._instants(plans, given, closing)
        when = None if times is None else Exact(times)

        def solve(position: bool) -> list[Transform]:
            shape = (1 if times is None else len(times), 4, 4)
            matrices = (plan.matrix(q, when, position=position) for plan, q in zip(plans, given, strict=True))
            whole = (np.broadcast_to(matrix, shape).copy() for matrix in matrices)
            return [Transform._wrap_matrix(target, source, matrix) for matrix in whole]

        try:
            poses, placed = solve(True), True
        except UnavailableError:
            poses, placed = solve(False), False
        free = plans[0].coordinates.columns
        idle = tuple(name for name in free if name not in self.joints and name not in self.graph._drives)
        return Samples(poses[0], poses[1] if poses[1:] else None, times, placed, idle)

    def _instants(self, plans: list[Plan], given: list[Any], closing: Link | None) -> Stamps | None:
        parts = [
            [part for chain in plan.chains if chain for part in chain.timed(joints)]
            for plan, joints in zip(plans, given, strict=True)
        ]
        if not any(parts) and plans[0].chain is not None:
            return None
        if self.latest:
            times = np.sort([plan.span(joints)[1] for plan, joints in zip(plans, given, strict=True)])[:1]
            if not np.isfinite(times).all():
                raise UnavailableError("it has no latest time")
        else:
            times = _telling_instants(plans, given, parts, closing) if self.times is None else self.times
        for plan, joints in zip(plans, given, strict=True):
            times = times[plan.covers(joints, Exact(times))]
        times = times if closing is None else times[closing.exists(times)]
        if not len(times):
            raise UnavailableError(
                "its edges have no time in common" if self.times is None else "its edges lack the given time"
            )
        return times


def _telling_instants(
    plans: list[Plan], given: list[Any], parts: list[list[Any]], closing: Link | None
) -> Stamps:
    """The instants worth checking. `parts` holds what needs a time on each of `plans`."""
    rest, *own = ([series._timeline.stamps for series in map(series_of, timed) if series] for timed in parts)
    if own and own[0]:
        # A redundant edge's own samples are measurements; what lies between them is not.
        return np.unique(np.concatenate(own[0]))
    spans = [plan.span(joints) for plan, joints in zip(plans, given, strict=True)]
    changes = plans[0]._starts
    if closing is not None and closing.during is not None:
        spans.append(closing.during.ravel()[[0, -1]])
        changes = np.append(changes, closing.during)
    changes = changes[np.isfinite(changes)]
    found = [*rest, changes, stamps.shifted(changes, -1e-9)]
    if any(parts) and not rest:
        first, last = max(span[0] for span in spans), min(span[1] for span in spans)
        if not np.isfinite([first, last]).all():
            raise UnavailableError("it changes for all time, so a time must be given")
        inner = np.linspace(0, stamps.elapsed(last, first), _PROBES, endpoint=False)
        found += [stamps.shifted(first, inner), np.array([last])]
    return np.unique(np.concatenate(found))


def unchecked(
    what: str, why: FramesError | str, frames: Any, location: str | None, fix: str = ""
) -> list[Finding]:
    """The finding for a claim that could not be tested; none if an edge that was refused is the reason."""
    if isinstance(why, UnreadError):
        return []
    return [Finding("not-checked", "warning", frames, f"{what} was not checked: {why}", fix, location)]
