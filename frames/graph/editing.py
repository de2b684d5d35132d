"""Building and editing a graph. Every edit happens whole or not at all."""

from __future__ import annotations

import functools
from typing import Any

import attrs
import numpy as np

from frames import _checks as check
from frames._value import sealed
from frames.edges import stamps
from frames.edges.base import Edge, Timed
from frames.edges.joint import Joint
from frames.edges.joint_trajectory import JointTrajectory
from frames.edges.moving import as_edge
from frames.edges.stamps import Stamps
from frames.errors import (
    InvalidInputError,
    InvalidTypeError,
    LoopError,
)
from frames.geometry.frame import Frame, FrameLike
from frames.graph import clock as clocks
from frames.graph.coordinates import leader_of, unknown_joint
from frames.graph.rules import Rule
from frames.graph.store import GraphStore, listed
from frames.graph.topology import Link

# Far beyond any mechanism. Checking a chain takes time in proportion to the square of its length.
MOST_MIMICS = 200


class EditableGraph(GraphStore):
    """The part of `FrameGraph` that changes its contents."""

    def add(self, item: Any, *, redundant: bool = False, during: Any = None) -> None:
        """Add an edge, or declare a frame. Frames also appear as edges name them.

        Parameters
        ----------
        item : Transform, Joint, Trajectory, Spin, Dynamic, Motion, Frame, JointTrajectory or a rule
            An edge may point either way. A `JointTrajectory` drives a joint that is already there.
        redundant : bool
            The edge closes a loop. It is kept for checking, and never answers a query.
        during : (start, stop), or a list of them, optional
            The edge exists only from `start` up to, but not at, `stop`; None leaves an end open.
            This is how a frame changes its parent.

        Raises
        ------
        LoopError
            If the edge's frames are already joined, or mimics would follow each other round.
        """
        with self._editing():
            if isinstance(item, Frame) and not redundant and during is None:
                self._declare(item)
            elif isinstance(item, JointTrajectory) and not redundant and during is None:
                self._drive(item)
            elif isinstance(item, Rule) and not redundant and during is None:
                self._set(self._rules, item, None)
            else:
                self._insert(
                    Link(self._edge_of(item), check.flag(redundant, "redundant"), self._intervals(during))
                )

    def replace(self, item: Any, *, redundant: bool = False) -> None:
        """Put an edge in place of the one between the same two frames, or redeclare a `Frame`.

        A `JointTrajectory` takes the place of the one that drives its joint.
        With `redundant`, it is the redundant edge between them that is replaced.
        """
        with self._editing():
            if isinstance(item, Frame):
                self._set(self._topology.graph.nodes[self._resolve(item)], "frame", item)
                return
            if isinstance(item, JointTrajectory):
                self._unset(self._drives, item.name)
                self._drive(item)
                return
            edge = self._edge_of(item)
            old = self._link(*edge._ends, redundant)
            drive = self._drives.get(old.edge.name) if isinstance(old.edge, Joint) and not redundant else None
            self._delete(old)
            self._insert(attrs.evolve(old, edge=edge, location=None), old.key)
            if drive is not None and isinstance(edge, Joint) and edge.name == drive._given().name:
                self._drive(drive._given())

    def remove(self, frame: FrameLike) -> None:
        """Remove a frame and the edges that touch it. The frames beyond stay, as separate trees."""
        with self._editing() as undo:
            name, graph = self._resolve(frame), self._topology.graph
            for link in self._topology.links(name):
                self._delete(link)
            undo.append(functools.partial(graph.add_node, name, **graph.nodes[name]))
            graph.remove_node(name)

    def disconnect(self, a: FrameLike, b: FrameLike, *, redundant: bool = False) -> None:
        """Remove the edges that answer between two neighbours, or the `redundant` ones. Both frames stay."""
        with self._editing():
            for link in self._links_between(a, b, redundant):
                self._delete(link)

    def merge(self, other: EditableGraph, *, prefix: str = "") -> None:
        """Add all of another graph, which is left as it is.

        Frames of the same name are the same frame, and an edge that both graphs have is kept once.

        Parameters
        ----------
        other : FrameGraph
        prefix : str
            Put before the name of each of its frames and joints.

        Raises
        ------
        LoopError
            If the graphs join the same frames in different ways.
        """
        if not isinstance(other, EditableGraph):
            raise InvalidTypeError(f"only a FrameGraph can be merged, not {type(other).__name__}")
        self._absorb(other._contents(), check.instance(prefix, str, "the prefix"))

    def _edge_of(self, item: object) -> Edge:
        """A user's edge, between the frames that a query would take its names for."""
        edge = as_edge(item)
        spelt = {name: found for name in edge._ends if (found := self._spelling(name)) != name}
        return edge._renamed(lambda name: spelt.get(name, name)) if spelt else edge

    def _contents(self) -> dict[str, Any]:
        """All that the graph holds, frozen."""
        with self._lock:
            return {
                "frames": [(data["frame"], data["location"]) for data in self._topology.graph.nodes.values()],
                "links": [attrs.evolve(link, edge=link.edge._frozen()) for link in self._topology.links()],
                "drives": [drive._given() for drive in self._drives.values()],
                "rules": dict(self._rules),
                "findings": list(self._findings),
                "clock": self._clock,
                "timed": self._anything_timed(),
            }

    def _absorb(self, contents: dict[str, Any], prefix: str = "") -> None:
        def rename(name: str) -> str:
            return prefix + name

        with self._editing():
            if contents["timed"] or self._clock is None:
                self._meet_clock(contents["clock"], "the other graph", chosen=False)
            for frame, location in contents["frames"]:
                self._declare(frame._renamed(rename) if prefix else frame, location)
            earlier = self._next_key
            for link in contents["links"]:
                link = attrs.evolve(link, edge=link.edge._renamed(rename)) if prefix else link
                if not any(
                    twin.key < earlier and twin == link for twin in self._topology.between(*link.edge._ends)
                ):
                    self._insert(link)
            for series in contents["drives"]:
                series = series._renamed(rename)
                if series.name not in self._drives or self._drives[series.name]._given() != series:
                    self._drive(series)
            for rule, location in contents["rules"].items():
                self._set(self._rules, rule._renamed(rename), location)
            renamed = [attrs.evolve(f, frames=tuple(map(rename, f.frames))) for f in contents["findings"]]
            self._set(vars(self), "_findings", list(dict.fromkeys(self._findings + renamed)))

    def _declare(self, frame: Frame, location: str | None = None) -> None:
        """Add a frame, or add to what is declared about it."""
        graph = self._topology.graph
        if frame.name not in graph:
            graph.add_node(frame.name, frame=frame, location=location)
            self._on_undo(graph.remove_node, frame.name)
            return
        node = graph.nodes[frame.name]
        old: Frame = node["frame"]
        for key in ("axes", "aligned_with"):
            mine, theirs = getattr(old, key), getattr(frame, key)
            if mine and theirs and mine != theirs:
                raise InvalidInputError(
                    f"frame {frame.name!r} is declared with {key} {mine!r}, and now with {theirs!r}; "
                    "use graph.replace to change it"
                )
        both = Frame(
            frame.name,
            axes=frame.axes or old.axes,
            aligned_with=frame.aligned_with or old.aligned_with,
            metadata={**old.metadata, **frame.metadata},
        )
        self._set(node, "frame", both)
        self._set(node, "location", node["location"] or location)

    def _insert(self, link: Link, key: int | None = None, *, apart: bool = False) -> Link:
        """Add a link, with every check. `apart` vouches that it closes no loop, where the search is costly."""
        edge, topology = link.edge._joined(self), self._topology
        for frame in edge._declared:
            self._declare(frame, link.location)
        known = [name in topology.graph for name in edge._ends]
        if edge.target == edge.source:
            raise LoopError(f"an edge cannot join {edge.target!r} to itself.", cycle=(edge.target,))
        if all(known) and not link.redundant and not apart:
            self._refuse_loop(link)
        if edge._timed or link.during is not None:
            edge = self._on_clock(edge)
        for name in edge._ends:
            if name not in topology.graph:
                self._declare(Frame(name), link.location)
        if isinstance(edge, Joint) and not link.redundant:
            self._admit(edge)
        link = Link(edge, link.redundant, link.during, link.location, self._next_key if key is None else key)
        self._next_key += 1
        topology.put(link)
        self._on_undo(topology.drop, link)
        return link

    def _delete(self, link: Link) -> None:
        self._topology.drop(link)
        self._on_undo(self._topology.put, link)
        if isinstance(link.edge, Joint) and not link.redundant:
            self._unset(self._joints, link.edge.name)
            self._unset(self._drives, link.edge.name)

    def _refuse_loop(self, link: Link) -> None:
        target, source = link.edge._ends
        starts, periods, walks = self._topology.walks(target, source)
        if all(walk is None for walk in walks):
            return
        # Two sets of intervals overlap if and only if one holds a start of the other.
        times = starts if link.during is None else np.append(starts, link.during[:, 0])
        for k in np.searchsorted(starts, times[link.exists(times)], side="right") - 1:
            if (walk := walks[periods[k]]) is not None:
                cycle = [target, *(frame for _, frame in walk)]
                other = "use graph.replace to change that edge, or " if len(walk) == 1 else ""
                raise LoopError(
                    f"{link.edge._label} would close a loop, since {listed(cycle, ' - ')} already joins "
                    f"them: {other}add it with redundant=True to have it checked against the rest.",
                    cycle=tuple(cycle),
                )

    def _admit(self, joint: Joint) -> None:
        if (twin := self._joints.get(joint.name)) is not None:
            raise InvalidInputError(f"there is already a joint called {joint.name!r}, at {twin._label}")
        self._set(self._joints, joint.name, joint)
        followed, follower = [joint.name], joint
        while follower.mimic and (leader := self._joints.get(follower.mimic.leader)):
            if leader is joint:
                raise LoopError(
                    f"joints mimic each other in a cycle: {listed([*followed, joint.name], ' follows ')}.",
                    cycle=tuple(followed),
                )
            followed.append(leader.name)
            if len(followed) > MOST_MIMICS:
                raise InvalidInputError(f"joint {joint.name!r} ends a chain of over {MOST_MIMICS} mimics")
            follower = leader
        # A follower may have come before its leader.
        for name in self._drives:
            if leader_of(self._joints[name], self._joints)[0].name != name:
                raise InvalidInputError(
                    f"joint {name!r} has a time series, and so cannot now mimic {joint.name!r}"
                )
        for follower in self._joints.values() if len(joint.coordinates) > 1 else [joint]:
            leader = self._joints.get(follower.mimic.leader) if follower.mimic else None
            if leader and len(leader.coordinates) > 1:
                raise InvalidInputError(
                    f"joint {follower.name!r} cannot mimic {leader.name!r}, which is {leader.kind} and "
                    "has several coordinates"
                )

    def _drive(self, series: JointTrajectory) -> None:
        if (joint := self._joints.get(series.name)) is None:
            raise unknown_joint(series.name, self._joints)
        leader = leader_of(joint, self._joints)[0]
        for wrong, why in (
            (series.name in self._drives, "it already has one; use graph.replace to change that"),
            (leader is not joint, f"it mimics {leader.name!r}"),
            (len(joint.coordinates) > 1, f"it is {joint.kind}; replace it with a Trajectory of its poses"),
        ):
            if wrong:
                raise InvalidInputError(f"a time series cannot drive joint {series.name!r}: {why}")
        self._set(self._drives, series.name, self._on_clock(series._with(_joint=joint)))

    def _anything_timed(self) -> bool:
        return bool(self._drives) or any(
            link.edge._timed or link.during is not None for link in self._topology.links()
        )

    def _meet_clock(self, clock: str | None, what: str, chosen: bool) -> None:
        """Take on `clock`, unless the graph has timed data on another or, with `chosen`, was given one."""
        if clock is None or clock == self._clock:
            return
        if self._clock is not None and (chosen or self._anything_timed()):
            raise InvalidInputError(
                f"{what} counts time on the {clock!r} clock and this graph on the {self._clock!r} clock, "
                "so the same number means different instants. If all times are on one clock, say which: "
                "FrameGraph(clock=...)"
            )
        self._set(vars(self), "_clock", clock)

    def _on_clock(self, part: Timed) -> Any:
        """`part` with its times on the graph's clock, which it sets if the graph has none yet."""
        if self._clock == "et":
            part = part._from_calendar(functools.partial(clocks.from_unix, clock="et"), "et")
        self._meet_clock(part._clock or self._clock or "plain", part._label, self._clock_chosen)
        return part

    def _read_time(self, time: object, what: str) -> Stamps:
        """Times for an edit. Calendar times put a graph without a clock on Unix time."""
        if self._clock is None and clocks.is_calendar(time):
            self._set(vars(self), "_clock", "unix")
        return clocks.read(time, self._clock, what)

    def _intervals(self, during: Any) -> Stamps | None:
        if during is None:
            return None
        pairs = during if isinstance(during, list | tuple | np.ndarray) and len(during) else [()]
        pairs = pairs if isinstance(pairs[0], list | tuple | np.ndarray) else [pairs]
        if any(np.shape(np.array(pair, object)) != (2,) for pair in pairs):
            raise InvalidInputError("during must be (start, stop) or a list of such pairs")
        bounds = np.array(
            [
                [
                    open_end if end is None else self._read_time(end, "during")
                    for end, open_end in zip(pair, stamps.ALWAYS, strict=True)
                ]
                for pair in pairs
            ]
        )
        if (bounds[:, 0] >= bounds[:, 1]).any() or (bounds[1:, 0] < bounds[:-1, 1]).any():
            raise InvalidInputError("each interval of during must start before it stops, and follow the last")
        return sealed(bounds)
