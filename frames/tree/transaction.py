"""Editing a graph. Every edit happens whole or not at all."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Self, TypeAlias

import attrs

from frames import _checks as check
from frames._checks import listed
from frames._value import public
from frames.edges.base import Edge, declared_frames
from frames.edges.facts import fixed_pose, with_trajectory
from frames.edges.joint import Joint, leader_of
from frames.edges.joint_trajectory import JointTrajectory
from frames.edges.moving import as_edge
from frames.edges.recorder import frozen
from frames.edges.series import on_clock
from frames.errors import InvalidInputError, LoopError, warn_caller
from frames.findings import Finding
from frames.geometry.bodies import Body
from frames.geometry.covariance import PoseCovariance
from frames.geometry.frame import Frame, FrameLike, label_of, leaves_out_centre, renamed_frame
from frames.geometry.motion import Motion
from frames.geometry.transform import Transform
from frames.rules import Rule
from frames.time.coverage import read_intervals
from frames.time.instants import ALWAYS, CLOCKS, Instants, TimeLike, instants_from, read_time, stamps_of
from frames.time.spacecraft import SpacecraftClocks
from frames.tree import centres, clocks
from frames.tree.links import Link, is_tree_edge
from frames.tree.paths import find_path, periods_of
from frames.tree.provisional import make_way
from frames.tree.store import unknown_joint
from frames.tree.view import TreeView, only_link, store_of

# Far beyond any mechanism. Checking a chain takes time in proportion to the square of its length.
MOST_MIMICS = 200

# What a graph can hold.
Item = Edge | Transform | PoseCovariance | Motion | Frame | JointTrajectory | Rule
Interval = tuple["TimeLike | None", "TimeLike | None"]
During: TypeAlias = "Interval | Sequence[Interval] | Instants | None"


@public
class Transaction:
    """The edits to one graph, as a file's reader makes them. Each happens whole or not at all.

    ``with edit:`` makes the edits of a block one step, which an error undoes.

    Attributes
    ----------
    tree : TreeView
        The graph as it is so far.

    Examples
    --------
    >>> from frames import Transaction, Transform, loads, register_format
    >>> def read(source, edit: Transaction, options):
    ...     names = source.text.split()
    ...     for parent, child in zip(names, names[1:]):
    ...         edit.add(Transform(parent, child), location=source.location(1))
    >>> register_format("acme.chain", read=read)
    >>> loads("map odom base", format="acme.chain").parent("base")
    'odom'
    """

    def __init__(self, tree: TreeView) -> None:
        self.tree, self._store = tree, store_of(tree)
        self._undo: list[Callable[[], object]] = []
        self._marks: list[int] = []

    def __enter__(self) -> Self:
        self._store.lock.acquire()
        self._marks.append(len(self._undo))
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            mark = self._marks.pop()
            while kind is not None and len(self._undo) > mark:
                self._undo.pop()()
                self._store.cache = {}
            if not self._marks:
                self._undo.clear()
        finally:
            self._store.lock.release()

    def _changing(self, undo: Callable[..., object], *arguments: Any) -> None:
        """Called before each change of the store."""
        self._store.cache = {}
        self._undo.append(functools.partial(undo, *arguments))

    def _set(self, mapping: dict[Any, Any], key: Any, value: Any) -> None:
        self._changing(*((mapping.__setitem__, key, mapping[key]) if key in mapping else (mapping.pop, key)))
        mapping[key] = value

    def _note(self, key: Hashable) -> None:
        if self._store.first_time(key):
            self._changing(self._store.noted.discard, key)

    def set_name(self, name: str | None) -> None:
        """Name the graph.

        Parameters
        ----------
        name : str or None
        """
        with self:
            self._set(vars(self._store), "name", name and check.text(name, "the graph's name"))

    def set_clock(self, clock: str, what: str = "it", *, overrule: bool = True, choose: bool = False) -> None:
        """Put the graph on a clock. If it holds timed data on another, that is an error which opens with `what`.

        Only trajectories in Unix time are converted, when the new clock is ``"et"``.

        Parameters
        ----------
        clock : {"plain", "unix", "et"}
        what : str
        overrule : bool
            False: a clock that was chosen is kept even while nothing is timed.
        choose : bool
            Count this clock as chosen, like one given to `FrameGraph`.
        """
        store = self._store
        with self:
            if check.choice(clock, CLOCKS, "the clock") != store.clock:
                old, timed = store.clock, store.is_timed()
                if old and (
                    (store.clock_chosen and not overrule) or (timed and (old, clock) != ("unix", "et"))
                ):
                    raise clocks.clash(what, clock, old)
                try:
                    move_to_clock(self, clock)
                except InvalidInputError as error:
                    raise clocks.clash(what, clock, str(old), str(error)) from None
            if choose:
                self._set(vars(store), "clock_chosen", True)

    def add(
        self, item: Item, *, redundant: bool = False, during: During = None, location: str | None = None
    ) -> None:
        """Add an edge, or declare a frame.

        Parameters
        ----------
        item, redundant, during
            As in `FrameGraph.add`.
        location : str, optional
            Where a file defines the item, as `Source.location` gives it.
        """
        with self:
            if isinstance(item, Frame) and not redundant and during is None:
                self.declare(self._resolved(item), location)
            elif isinstance(item, JointTrajectory) and not redundant and during is None:
                self._add_joint_trajectory(item)
            elif isinstance(item, Rule) and not redundant and during is None:
                self._set(self._store.rules, item, location)
            else:
                intervals = None if during is None else read_intervals(during, self._store.clock, "during")
                if self._store.aliases and not redundant:
                    make_way(self, self._store, item := as_edge(item), fixed_pose(item) is not None)
                self._insert(
                    Link(self._edge_of(item), check.flag(redundant, "redundant"), intervals, location)
                )

    def declare(self, frame: Frame, location: str | None = None) -> None:
        """Add a frame of exactly this name, even if that is another's alias, or add to what is declared of it.

        Parameters
        ----------
        frame : Frame
        location : str, optional
            As in `add`.
        """
        with self:
            if frame.name in self._store.graph:
                frame, location = (
                    combined(self._store.frame(frame.name), frame),
                    self.tree.location(frame) or location,
                )
            self._put_frame(frame, location)

    def replace(self, item: Item, *, redundant: bool = False) -> None:
        """Put an edge in place of the one between the same two frames, or redeclare a `Frame`.

        Parameters
        ----------
        item, redundant
            As in `FrameGraph.replace`.
        """
        with self:
            if isinstance(item, Frame):
                old = self._store.frame(self.tree.resolve(item))
                frame = renamed_frame(item, lambda name: old.name if name == item.name else name)
                self._put_frame(
                    attrs.evolve(frame, aliases=frame.aliases or old.aliases), self.tree.location(old)
                )
            elif isinstance(item, JointTrajectory):
                self._drop_joint_trajectory(item.name)
                self._add_joint_trajectory(item)
            else:
                edge = self._edge_of(item)
                self._exchange(only_link(self.tree, edge.target, edge.source, redundant), edge, None)

    def exchange(self, link: Link, edge: Edge) -> None:
        """Put another edge in one of the graph's links.

        Parameters
        ----------
        link : Link
            One of ``tree.links``.
        edge : Edge
            Between the same two frames.
        """
        with self:
            self._exchange(link, edge, link.location)

    def delete(self, link: Link) -> None:
        """Remove one of the graph's links. Its frames stay.

        Parameters
        ----------
        link : Link
            One of ``tree.links``.
        """
        with self:
            if not link.redundant and (joint := link.joint):
                self._drop_joint_trajectory(joint.name)
            if link.key in (implied := self._store.implied):
                self._set(vars(self._store), "implied", implied - {link.key})
            self._changing(self._store.put, link)
            self._store.drop(link)

    def remove(self, frame: FrameLike) -> None:
        """Remove a frame and the edges that touch it, as `FrameGraph.remove` does.

        Parameters
        ----------
        frame : str or Frame
        """
        with self:
            name = self.tree.resolve(frame)
            for link in self.tree.touching(name):
                self.delete(link)
            self._changing(self._store.put_frame, self._store.frame(name), self.tree.location(name))
            self._store.drop_frame(name)
            if name in (bodies := self._store.bodies):
                self._changing(bodies.__setitem__, name, bodies.pop(name))

    def attach(self, frame: FrameLike, body: Body) -> None:
        """Keep the shapes and sensors that a description gives one of the graph's frames, in place of any before.

        Parameters
        ----------
        frame : str or Frame
        body : Body
            In that frame.
        """
        with self:
            self._set(self._store.bodies, self.tree.resolve(frame), check.instance(body, Body, "the body"))

    def note(self, findings: Iterable[Finding]) -> None:
        """Keep findings with the graph, each once.

        Parameters
        ----------
        findings : iterable of Finding
        """
        with self:
            self._set(vars(self._store), "findings", list(dict.fromkeys([*self._store.findings, *findings])))

    def _resolved(self, frame: Frame) -> Frame:
        name = self._store.find(frame.name) or frame.name
        return (
            frame
            if name == frame.name
            else renamed_frame(frame, lambda old: name if old == frame.name else old)
        )

    def _edge_of(self, item: object) -> Edge:
        """A user's edge, between the frames that a query would take its names for."""
        edge = as_edge(item)
        names = {name: self._store.find(name) or name for name in (edge.target, edge.source)}
        for name, found in names.items():
            if leaves_out_centre(name, found) and len(set(names.values())) > 1:
                warn_caller(
                    f"{name!r} of {label_of(edge)} is taken as {found!r}. If that is its centre, write that name; "
                    f"if not, give the frame another name",
                )
        if len(set(names.values())) == 1:
            # An edge between a frame and its alias can only be meant to make a frame of that name.
            names = {name: found for name, found in names.items() if found.upper() == name.upper()}
        return (
            edge
            if all(a == b for a, b in names.items())
            else edge.renamed(lambda name: names.get(name, name))
        )

    def _put_frame(self, frame: Frame, location: str | None) -> None:
        store, name = self._store, frame.name
        if name in store.graph:
            self._changing(store.put_frame, store.frame(name), self.tree.location(name))
        else:
            self._changing(store.drop_frame, name)
        store.put_frame(frame, location)

    def _exchange(self, link: Link, edge: Edge, location: str | None) -> None:
        old, new = link.joint, attrs.evolve(link, edge=edge, location=location)
        recorded = self._store.joint_trajectories.get(old.name) if old and not link.redundant else None
        self.delete(link)
        self._insert(new)
        if recorded is not None and old and new.joint and new.joint.name == old.name:
            self._add_joint_trajectory(frozen(recorded))

    def _insert(self, link: Link, implied: bool = False) -> None:
        """Add a link between frames of exactly its names, with every check. One that has a key keeps it."""
        store, (target, source), during = self._store, link.ends, link.during
        if target == source:
            raise LoopError(f"an edge cannot join {target!r} to itself.", cycle=(target,))
        edge = with_trajectory(link.edge, lambda series: on_clock(series, store.clock))
        covered = edge.coverage()
        if covered or during:
            clock = (covered and covered.clock) or store.clock or (during and during.clock) or "plain"
            self.set_clock(clock, label_of(edge), overrule=False)
            during = during and instants_from(stamps_of(read_time(during, store.clock)))
        key = store.next_key if link.key < 0 else link.key
        link = Link(edge.bind(self.tree), link.redundant, during, link.location, key)
        if target in store.graph and source in store.graph and not link.redundant:
            if store.implied and not implied:
                self._make_way(link)
            self._refuse_loop(link)
        for frame in declared_frames(edge):
            self.declare(frame, link.location)
        for name in (target, source):
            if name not in store.graph:
                self._put_frame(Frame(name), link.location)
        joint = None if link.redundant else link.joint
        if joint and (twin := store.joints.get(joint.name)):
            raise InvalidInputError(f"there is already a joint called {joint.name!r}, at {label_of(twin)}")
        self._changing(store.drop, link)
        store.put(link)
        centres.check_link(store, link)
        if implied:
            self._set(vars(store), "implied", store.implied | {key})
        if joint:
            self._check_mimics(joint)

    def _make_way(self, link: Link) -> None:
        """Give up an implied link that `link` would close a loop with; one without a position, if there is one."""
        path = find_path(self._store, *link.ends, is_tree_edge) or ()
        if implied := [hop.link for hop in path if hop.link.key in self._store.implied]:
            self.delete(min(implied, key=lambda other: other.edge.has_position()))

    def _refuse_loop(self, link: Link) -> None:
        def overlaps(other: Link) -> bool:
            """Two sets of intervals overlap if and only if one holds a start of the other."""
            if other.redundant or other.during is None or link.during is None:
                return not other.redundant
            return bool(link.exists(other.during[:, 0]).any() or other.exists(link.during[:, 0]).any())

        # Most often nothing joins them while it exists, which spares looking at each period.
        if find_path(self._store, *link.ends, overlaps) is None:
            return
        periods = periods_of(self._store, link.target, [link.source])
        for starts in (periods.starts, (link.during or ALWAYS[None])[:, 0]):
            for number in periods.at(starts[link.exists(starts)]):
                if (path := periods.paths[number]) is not None:
                    cycle = [link.target, *(hop.end for hop in path)]
                    other = "use graph.replace to change that edge, or " if len(path) == 1 else ""
                    raise LoopError(
                        f"{label_of(link)} would close a loop, since {listed(cycle, ' - ')} already joins "
                        f"them: {other}add it with redundant=True to have it checked against the rest.",
                        cycle=tuple(cycle),
                    )

    def _check_mimics(self, joint: Joint) -> None:
        joints = self._store.joints
        followed, follower = [joint.name], joint
        while follower.mimic and (leader := joints.get(follower.mimic.leader)):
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
        for name in self._store.joint_trajectories:
            if leader_of(joints[name], joints)[0].name != name:
                raise InvalidInputError(
                    f"joint {name!r} has a time series, and so cannot now mimic {joint.name!r}"
                )
        for follower in joints.values() if len(joint.coordinates) > 1 else [joint]:
            leader = joints.get(follower.mimic.leader) if follower.mimic else None
            if leader and len(leader.coordinates) > 1:
                raise InvalidInputError(
                    f"joint {follower.name!r} cannot mimic {leader.name!r}, which is {leader.kind} and "
                    "has several coordinates"
                )

    def _add_joint_trajectory(self, given: JointTrajectory) -> None:
        store, name = self._store, given.name
        if (joint := store.joints.get(name)) is None:
            raise unknown_joint(name, store.joints)
        leader = leader_of(joint, store.joints)[0]
        for wrong, why in (
            (name in store.joint_trajectories, "it already has one; use graph.replace to change that"),
            (leader is not joint, f"it mimics {leader.name!r}"),
            (len(joint.coordinates) > 1, f"it is {joint.kind}; replace it with a Trajectory of its poses"),
        ):
            if wrong:
                raise InvalidInputError(f"joint {name!r} cannot follow a time series: {why}")
        given = on_clock(given, store.clock)
        label = f"joint {name!r} ({label_of(joint)})"
        self.set_clock(given.coverage().clock or store.clock or "plain", label, overrule=False)
        self._set(store.joint_trajectories, name, given)

    def _drop_joint_trajectory(self, name: str) -> None:
        if name in (recorded := self._store.joint_trajectories):
            self._changing(recorded.__setitem__, name, recorded.pop(name))


def add_implied(edit: Transaction, edge: Edge) -> None:
    with edit:
        edit._insert(Link(edge), implied=True)


def set_clock_origin(edit: Transaction, origin: str) -> None:
    with edit:
        edit._set(vars(edit._store), "clock_origin", origin)


def move_to_clock(edit: Transaction, clock: str) -> None:
    """Put the graph and all its timed data on another clock."""
    store = edit._store
    with edit:
        if store.clock not in (None, clock) and store.is_timed():
            held = store.contents()
            moved = clocks.Move(held["clock"], clock, store.clock_origin == clocks.ASSUMED).contents(held)
            for old, new in zip(store.links(), moved["links"], strict=True):
                edit._changing(store.put, old)
                store.drop(old)
                edit._changing(store.drop, new)
                store.put(new)
            edit._set(vars(store), "joint_trajectories", moved["joint_trajectories"])
        if store.clock != clock:
            edit._set(vars(store), "clock", clock)
            set_clock_origin(edit, "")


def add_onboard(edit: Transaction, onboard: SpacecraftClocks) -> None:
    """Let the graph take readings of these clocks as times."""
    with edit:
        if onboard not in (store := edit._store).onboard:
            edit._set(vars(store), "onboard", (*store.onboard, onboard))


def combined(old: Frame, new: Frame) -> Frame:
    """All that two declarations say of one frame."""
    for key in ("axes", "aligned_with"):
        mine, theirs = getattr(old, key), getattr(new, key)
        if mine and theirs and mine != theirs:
            raise InvalidInputError(
                f"frame {old.name!r} is declared with {key} {mine!r}, and now with {theirs!r}; "
                "use graph.replace to change it"
            )
    return Frame(
        old.name,
        axes=new.axes or old.axes,
        aligned_with=new.aligned_with or old.aligned_with,
        metadata={**old.metadata, **new.metadata},
        aliases=old.aliases + new.aliases,
    )
