"""The `FrameGraph` class: the public face of a store, its transactions and its plans."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any, TypeAlias

import networkx as nx
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Mask
from frames._value import public, released_name
from frames.compiler.program import BY_NAME
from frames.edges.base import GivenEdge
from frames.edges.joint import Joint
from frames.edges.joint_trajectory import JointTrajectory
from frames.errors import InvalidInputError, InvalidTypeError, warn_caller
from frames.findings import Finding
from frames.geometry.celestial import ADDED, unplaced
from frames.geometry.covariance import PoseCovariance
from frames.geometry.frame import Frame, FrameLike, name_of
from frames.geometry.motion import Motion, packed_motion
from frames.geometry.points import Vector
from frames.geometry.transform import Transform
from frames.graph.notebook import as_html
from frames.graph.route import Route, Routes
from frames.query import motion, uncertainty
from frames.query.coordinates import JointsByName, by_name
from frames.query.plan import Plan, plan_for, plan_for_all, skips
from frames.query.uncertainty import Budget
from frames.ros import buffer, steady
from frames.rotation import Rotation
from frames.rules import Rule
from frames.time.instants import CLOCKS, TimeLike, calendar_text, read_time
from frames.tree import joining, merging, recording
from frames.tree.describe import tree_lines
from frames.tree.links import existing, is_permanent
from frames.tree.paths import find_path
from frames.tree.store import Store
from frames.tree.transaction import During, Item, Transaction
from frames.tree.view import TreeView, links_between, only_link, restored, store_of

# Types that go by the input, and so are left open for type checkers: a float or an array of them; a str or an
# array of them; an object with a ROS message's fields.
Seconds: TypeAlias = Any
Text: TypeAlias = Any
RosMessage: TypeAlias = Any


@public
class FrameGraph:
    """Named frames and the edges between them.

    The edges that answer queries, the tree edges, form a forest, so there is at most one path between two frames.
    Queries change nothing, and any number of threads may query while another edits.

    Parameters
    ----------
    items : iterable, optional
        Edges and frames to `add`.
    name : str, optional
        Of the robot or the mission; files keep it.
    clock : {"plain", "unix", "et"}, optional
        What times count from. By default the first timed edge decides.
    history : float, optional
        Seconds of samples that `append` keeps for each edge. By default it keeps all.

    Examples
    --------
    >>> from frames import FrameGraph, Joint, Transform
    >>> graph = FrameGraph([Transform("world", "base", translation=[0, 0, 1])])
    >>> graph.add(Joint("lift", "prismatic", origin=Transform("base", "arm"), axis=[0, 0, 1]))
    >>> graph.transform("world", "arm", joints={"lift": 0.5}).translation
    array([0. , 0. , 1.5])
    """

    def __init__(
        self,
        items: Iterable[Item] = (),
        *,
        name: str | None = None,
        clock: str | None = None,
        history: float | timedelta | None = None,
    ) -> None:
        self._store = Store(
            None if name is None else check.text(name, "the graph's name"),
            None if clock is None else check.choice(clock, CLOCKS, "the clock"),
            None if history is None else check.duration(history, "history"),
        )
        self._tree = TreeView(self._store)
        edit = Transaction(self._tree)
        for item in items:
            edit.declare(item) if isinstance(item, Frame) else edit.add(item)

    # Editing

    def add(self, item: Item, *, redundant: bool = False, during: During = None) -> None:
        """Add an edge, or declare a frame. Frames also appear as edges name them.

        Parameters
        ----------
        item : Transform, PoseCovariance, Motion, Edge, Frame, JointTrajectory or a rule
            An edge may point either way. A `JointTrajectory` is for a joint that is already there.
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
        Transaction(self._tree).add(item, redundant=redundant, during=during)

    def replace(self, item: Item, *, redundant: bool = False) -> None:
        """Put an edge in place of the one between the same two frames, or redeclare a `Frame`.

        Parameters
        ----------
        item : edge, Frame or JointTrajectory
            As in `add`. A `JointTrajectory` takes the place of the one that its joint has.
        redundant : bool
            Replace the redundant edge between the frames, not the tree edge.
        """
        with joining.editing(self._tree) as edit:
            edit.replace(item, redundant=redundant)

    def remove(self, frame: FrameLike) -> None:
        """Remove a frame and the edges that touch it. The frames beyond stay, as separate trees.

        Parameters
        ----------
        frame : str or Frame
        """
        with joining.editing(self._tree) as edit:
            edit.remove(frame)

    def disconnect(self, a: FrameLike, b: FrameLike, *, redundant: bool = False) -> None:
        """Remove the edges between two neighbours. Both frames stay.

        Parameters
        ----------
        a, b : str or Frame
            In either order.
        redundant : bool
            Remove the redundant edges, not the tree edges.
        """
        with joining.editing(self._tree) as edit:
            for link in links_between(self._tree, a, b, redundant):
                edit.delete(link)

    def merge(self, other: FrameGraph, *, prefix: str = "") -> None:
        """Add all of another graph, which is left as it is.

        Frames of the same name are the same frame, and an edge that both graphs have is kept once.
        Trajectories in calendar time are converted to this graph's clock. Frames whose centre and axes are
        known, such as SPICE's, an OEM's and those of `space.earth`, are joined.

        Parameters
        ----------
        other : FrameGraph
        prefix : str
            Put before the name of each of its frames and joints.

        Raises
        ------
        LoopError
            If the graphs join the same frames by different paths.
        FrameMismatchError
            If a frame has one centre here and another there.
        """
        if not isinstance(other, FrameGraph):
            raise InvalidTypeError(f"only a FrameGraph can be merged, not {type(other).__name__}")
        rename = prefix.__add__ if check.instance(prefix, str, "the prefix") else str
        merging.merge(Transaction(self._tree), other._tree, rename, rename)

    def copy(self) -> FrameGraph:
        """A graph with the same contents, which later edits of either leave alone.

        Returns
        -------
        FrameGraph
        """
        return graph_of(restored(self._store.contents()))

    __copy__ = copy

    # Live data

    def append(self, poses: Transform | Iterable[Transform], time: TimeLike) -> None:
        """Add samples to moving edges, in amortised constant time. A query sees all of them or none.

        An edge that is not there yet becomes a linear `Trajectory`; add one first for other options.
        A late sample goes in its place, and on a repeated stamp the last wins. A step far back in time warns;
        with a `history`, samples that go on from there are a new run, which takes the place of the old.

        Parameters
        ----------
        poses : Transform, or several
            Each of shape ``()``, or ``(N,)`` for N times.
        time
            Seconds on the graph's clock or a calendar time; one, or shape (N,).
        """
        if type(poses) is not Transform and not isinstance(poses, Iterable):
            raise InvalidTypeError(f"append takes a Transform or several, not {type(poses).__name__}")
        given = (
            [poses]
            if isinstance(poses, Transform)
            else [check.instance(p, Transform, "each pose") for p in poses]
        )
        for words in recording.append_poses(self._tree, given, time):
            warn_caller(words)

    def append_joints(self, joints: Mapping[str, ArrayLike], time: TimeLike) -> None:
        """Add samples to joint trajectories, as `append` does for poses.

        Parameters
        ----------
        joints : mapping
            Values by joint name, in radians and metres; each one number, or shape (N,) for N times.
        time
        """
        for words in recording.append_joints(self._tree, by_name(() if joints is None else joints), time):
            warn_caller(words)

    def append_ros(self, messages: RosMessage | Iterable[RosMessage], *, static: bool = False) -> None:
        """Take in messages of ROS 1 or ROS 2, as tf2's buffer does. A query sees all of them or none.

        Stamps stay exact, on the ``"unix"`` clock, and one leading slash is stripped from a frame's name.
        A frame has one parent at a time, and may change it. Joints take their values from JointState
        messages; a transform for the edge of a joint is passed over.

        Parameters
        ----------
        messages : TransformStamped, TFMessage or JointState, or several
            Any objects with those fields will do.
        static : bool
            The transforms hold for all time, as those on ``/tf_static`` do.

        Raises
        ------
        InvalidInputError
            For an empty name, a number that is not finite or a quaternion that is not of unit length.
        LoopError
            If a frame would be its own ancestor. After any error the graph is as it was.
        """
        if static is False and steady.append(self._store, messages):
            return
        for words in buffer.append(self._tree, messages, check.flag(static, "static")):
            warn_caller(words)

    def clear(self) -> None:
        """Forget every edge and joint trajectory that samples have been appended to, as after a restart.

        Frames, joints, fixed edges and series that were never appended to stay. A series that comes back has
        the options that it had.
        """
        recording.clear(self._tree)

    # Queries

    def transform(
        self,
        target: FrameLike,
        source: FrameLike,
        *,
        joints: JointsByName | None = None,
        time: TimeLike | None = None,
        source_time: TimeLike | None = None,
        fixed: FrameLike | None = None,
    ) -> Transform:
        """The transform from `source` coordinates to `target` coordinates: the pose of source in target.

        With `joints` this is forward kinematics; with `time`, tf2's ``lookup_transform``.

        Parameters
        ----------
        target, source : str or Frame
        joints : mapping, optional
            Values by joint name, in radians and metres. A joint that is not named stands at zero.
        time : optional
            Seconds on the graph's clock, a calendar time in UTC, or ``"latest"``.
        source_time, fixed : optional
            Together, they join two instants: `source` as it was at `source_time` and `target` as it is
            at `time`, through the frame `fixed`, which is taken to stand still in between.

        Returns
        -------
        Transform
            Its shape is that of the joint values and times, broadcast together.

        Examples
        --------
        >>> import numpy as np
        >>> from frames import FrameGraph, Joint, Transform
        >>> elbow = Joint("elbow", "revolute", Transform("base", "forearm"), axis=[0, 0, 1])
        >>> graph = FrameGraph([elbow, Transform("forearm", "tip", translation=[0.5, 0, 0])])
        >>> tip = graph.transform("base", "tip", joints={"elbow": np.pi / 6})
        >>> print("{:.3f} {:.3f} {:.3f}".format(*tip.translation))
        0.433 0.250 0.000
        """
        if source_time is None and fixed is None:
            try:
                plan: Plan = self._store.cache[target, source]
            except (KeyError, TypeError):
                plan = plan_for(self._store, target, source)
            if joints is None and time is None and plan.constant is not None:
                return plan.constant
            return plan.transform(joints, time)
        earlier, later = motion.across_instants(
            self._store, (target, time), (source, source_time), fixed, joints, False
        )
        return later @ earlier

    def transform_points(
        self,
        target: FrameLike,
        source: FrameLike,
        points: ArrayLike,
        *,
        joints: JointsByName | None = None,
        time: TimeLike | None = None,
        source_time: TimeLike | None = None,
        fixed: FrameLike | None = None,
        missing: str = "raise",
    ) -> Array:
        """Bare points from `source` to `target` coordinates, each at its own time if need be.

        To de-skew a lidar scan, give each point's time as `source_time`, one instant as `time`, and a
        `fixed` frame.

        Parameters
        ----------
        target, source, joints, time, source_time, fixed
            As in `transform`.
        points : array_like, shape (..., 3)
            In metres. NaN stays NaN.
        missing : {"raise", "nan"}
            What to do for points whose time the data do not cover.

        Returns
        -------
        ndarray, shape (..., 3)

        Examples
        --------
        >>> from frames import FrameGraph, Trajectory, Transform
        >>> drive = Trajectory([0, 1], Transform("odom", "lidar", translation=[[0, 0, 0], [2, 0, 0]]))
        >>> scan, stamps = [[5, 1, 1], [4, 1, 1]], [0.0, 0.5]
        >>> FrameGraph([drive]).transform_points("lidar", "lidar", scan, source_time=stamps, time=1, fixed="odom")
        array([[3., 1., 1.],
               [3., 1., 1.]])
        """
        xyz, ends = check.floats(points, "the points", (3,)), ((target, time), (source, source_time))
        for pose in motion.across_instants(self._store, *ends, fixed, joints, skips(missing)):
            check.broadcast("the points and their times", pose.shape, xyz.shape[:-1])
            xyz = pose.apply(xyz)
        return xyz

    def motion(
        self,
        frame: FrameLike,
        relative_to: FrameLike,
        *,
        expressed_in: FrameLike | None = None,
        order: int | None = None,
        time: TimeLike | None = None,
        joints: JointsByName | None = None,
        velocities: JointsByName | None = None,
        accelerations: JointsByName | None = None,
        jerks: JointsByName | None = None,
        snaps: JointsByName | None = None,
    ) -> Motion:
        """How `frame` moves relative to another, exactly.

        Parameters
        ----------
        frame, relative_to : str or Frame
        expressed_in : str or Frame, optional
            Along whose axes the result is written; by default `relative_to`.
        order : {1, 2, 3, 4}, optional
            Up to velocity, acceleration, jerk or snap. By default the highest joint rate given, or 1.
        time, joints
            As in `transform`.
        velocities, accelerations, jerks, snaps : mapping, optional
            Time derivatives of the joints' coordinates, by joint name. Those not given are zero.

        Returns
        -------
        Motion
            In metres, radians and seconds. Its shape is that of the joint values, rates and times, broadcast
            together.

        Raises
        ------
        UnavailableError
            If an edge on the path cannot give a derivative of this order.

        Examples
        --------
        >>> from frames import FrameGraph, Joint, Transform
        >>> elbow = Joint("elbow", "revolute", Transform("base", "forearm"), axis=[0, 0, 1])
        >>> graph = FrameGraph([elbow, Transform("forearm", "tip", translation=[0.5, 0, 0])])
        >>> graph.motion("tip", relative_to="base", velocities={"elbow": 2.0}).linear_velocity
        array([0., 1., 0.])
        """
        if quick := motion.quick_order(order, accelerations, jerks, snaps):
            query = motion.rate_query(self._store, (relative_to, frame, expressed_in, "motion", quick))
            if (
                numbers := query.shortcut.answer(joints, velocities, accelerations, time, BY_NAME)
            ) is not None:
                return packed_motion(numbers, query)
        given = [by_name(values) for values in (joints, velocities, accelerations, jerks, snaps)]
        return motion.motion(self._store, frame, relative_to, expressed_in, order, given, time, eager=False)

    def transforms(
        self,
        target: FrameLike,
        sources: Iterable[FrameLike] | None = None,
        *,
        joints: JointsByName | None = None,
        time: TimeLike | None = None,
    ) -> dict[str, Transform]:
        """The poses of many frames in `target` at once, sharing the work along each branch.

        Parameters
        ----------
        target : str or Frame
        sources : iterable of str or Frame, optional
            By default every frame that is joined to `target`, itself included.
        joints, time
            As in `transform`.

        Returns
        -------
        dict of str to Transform
            By source, all of one shape.
        """
        return plan_for_all(self._store, target, _several(sources)).transforms(joints, time)

    def rotation(
        self,
        target: FrameLike,
        source: FrameLike,
        *,
        joints: JointsByName | None = None,
        time: TimeLike | None = None,
    ) -> Rotation:
        """The rotation of `transform` alone. It answers even where positions are unknown.

        Parameters
        ----------
        target, source, joints, time
            As in `transform`.

        Returns
        -------
        Rotation
            From the axes of `source` to those of `target`, with the shape that `transform` would have.
        """
        return plan_for(self._store, target, source).rotation(by_name(joints), time)

    def covariance(
        self,
        target: FrameLike,
        source: FrameLike,
        *,
        joints: JointsByName | None = None,
        time: TimeLike | None = None,
    ) -> PoseCovariance:
        """The pose of `source` in `target` with its covariance, to first order.

        It comes from the edges on the path that were added as a `PoseCovariance` or estimated by `calibrate`, and
        from the `standard_deviation` of its joints. A pointing or orbit frame brings in the edges that it is
        worked out from. All else is taken as exact.

        Parameters
        ----------
        target, source, joints, time
            As in `transform`.

        Returns
        -------
        PoseCovariance
            Along the axes of `target`.
        """
        return self.budget(target, source, joints=joints, time=time).total.covariance

    def budget(
        self,
        target: FrameLike,
        source: FrameLike,
        *,
        joints: JointsByName | None = None,
        time: TimeLike | None = None,
        boresight: ArrayLike | Vector | None = None,
    ) -> Budget:
        """What each edge and joint contributes to `covariance`, in position and in pointing.

        Parameters
        ----------
        target, source, joints, time
            As in `transform`.
        boresight : array_like or Vector, shape (3,), optional
            A direction of `source`. Pointing is then the error of that direction, without the roll about it.

        Returns
        -------
        Budget
        """
        return uncertainty.budget(self._store, target, source, joints, time, boresight)

    def lookup_ros(
        self,
        target: FrameLike,
        source: FrameLike,
        *,
        time: TimeLike = "latest",
        joints: JointsByName | None = None,
        into: RosMessage | None = None,
    ) -> RosMessage:
        """One `transform`, shaped like a TransformStamped: ``header.frame_id`` is the target.

        Parameters
        ----------
        target, source, joints
            As in `transform`; one leading slash is stripped from a name.
        time : optional
            Any one time that `transform` takes, such as a ROS stamp. Zero does not mean ``"latest"``.
        into : TransformStamped, optional
            A message of your own ROS, which is filled in and returned.

        Returns
        -------
        object
            With ``header``, ``child_frame_id`` and ``transform``. Its stamp has the fields of both ROS 1
            and ROS 2, and is zero for the latest of a pair that never moves.
        """
        return buffer.lookup(self._tree, target, source, time, joints, into)

    def route(self, target: FrameLike, source: FrameLike) -> Route:
        """The path between two frames, made ready for many queries. This is where compilation is paid.

        Parameters
        ----------
        target, source : str or Frame

        Returns
        -------
        Route
            For the pose of `source` in `target`, its motion and its Jacobian.
        """
        plan = plan_for(self._store, target, source)
        return Route(self, plan.target, plan.source)

    def routes(self, target: FrameLike, sources: Iterable[FrameLike] | None = None) -> Routes:
        """The paths to many frames, made ready for many queries that give all their poses as one bare array.

        Parameters
        ----------
        target : str or Frame
        sources : iterable of str or Frame, optional
            In the order wanted. By default every frame that is joined to `target` now, nearest first.

        Returns
        -------
        Routes
        """
        with self._store.lock:
            names = None if (given := _several(sources)) is None else list(map(self._store.resolve, given))
            plan = plan_for_all(self._store, target, names)
        if names is not None and len(names) != len(plan.sources):
            twice = next(name for name, count in Counter(names).items() if count > 1)
            raise InvalidInputError(f"the sources name {twice!r} more than once")
        return Routes(self, plan.target, plan.sources)

    def time_range(self, target: FrameLike, source: FrameLike) -> tuple[float, float]:
        """The first and the last time for which the data join two frames.

        Parameters
        ----------
        target, source : str or Frame

        Returns
        -------
        start, end : float
            Seconds on the graph's clock; infinite if unbounded.

        Raises
        ------
        TimeRangeError
            If the edges between them have no time in common.
        """
        return plan_for(self._store, target, source).time_range()

    def covers(self, target: FrameLike, source: FrameLike, time: TimeLike) -> Mask:
        """Whether the edges between two frames have data at each instant.

        Where no position is known at any time, as in an attitude file, this is about the rotation alone.

        Parameters
        ----------
        target, source, time
            As in `transform`.

        Returns
        -------
        ndarray of bool
            Of the shape of `time`.
        """
        return plan_for(self._store, target, source).covers(None, time)

    def path(self, target: FrameLike, source: FrameLike, *, time: TimeLike | None = None) -> list[str]:
        """The frames that a query passes through.

        Parameters
        ----------
        target, source : str or Frame
        time : optional
            One instant, as in `transform`. It matters only if a parent changes.

        Returns
        -------
        list of str
            From `target` to `source`, both included.
        """
        with self._store.lock:
            start, end = map(self._store.resolve, (target, source))
            hops = find_path(self._store, start, end, is_permanent)
            return [
                start,
                *(
                    hop.end
                    for hop in (plan_for(self._store, start, end).path(time) if hops is None else hops)
                ),
            ]

    def seconds(self, time: TimeLike) -> Seconds:
        """Calendar times as seconds on the graph's clock.

        Parameters
        ----------
        time : str, datetime, Instants or array_like, shape (...)

        Returns
        -------
        float or ndarray, shape (...)
        """
        # With no clock yet it counts as plain, since the number would be wrong for a clock that it got later.
        return read_time(time, self.clock, onboard=self._store.onboard).seconds

    def calendar(self, time: TimeLike, *, scale: str = "UTC") -> Text:
        """Seconds on the graph's clock as calendar times.

        Parameters
        ----------
        time : float, Instants or array_like, shape (...)
        scale : {"UTC", "TAI", "TT", "GPS", "TDB"}
            The time scale of the result.

        Returns
        -------
        str or ndarray of str, shape (...)
            ISO 8601 text.
        """
        return calendar_text(self._store.instants(time), self._store.clock, scale)

    # Contents

    @property
    def name(self) -> str | None:
        """Of the robot or the mission."""
        return self._store.name

    @name.setter
    def name(self, name: str | None) -> None:
        self._store.name = name

    @property
    def frames(self) -> Mapping[str, Frame]:
        """The frames by name, in the order they appeared; a read-only snapshot."""
        return self._tree.frames

    @property
    def joints(self) -> Mapping[str, Joint]:
        """The joints by name, followers included, in the order they were added; a read-only snapshot."""
        return self._tree.joints

    @property
    def edges(self) -> tuple[GivenEdge, ...]:
        """The tree edges, as they were given."""
        with self._store.lock:
            return tuple(link.edge.as_given() for link in self._tree.tree_links)

    @property
    def redundant_edges(self) -> tuple[GivenEdge, ...]:
        """The edges that close loops, as they were given."""
        with self._store.lock:
            return tuple(link.edge.as_given() for link in self._tree.links if link.redundant)

    @property
    def joint_trajectories(self) -> Mapping[str, JointTrajectory]:
        """The joints' recorded values, by joint name; a read-only snapshot."""
        return self._tree.joint_trajectories

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The rules that `validate` checks on this graph."""
        return tuple(self._tree.rules)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What was odd in the files that the graph was loaded from."""
        return self._tree.findings

    @property
    def clock(self) -> str:
        """``"plain"``, ``"unix"`` or ``"et"`` (TDB seconds past J2000)."""
        return self._store.clock or "plain"

    def edge(self, a: FrameLike, b: FrameLike, *, redundant: bool = False) -> GivenEdge:
        """The edge between two neighbours.

        Parameters
        ----------
        a, b : str or Frame
            In either order.
        redundant : bool
            Give the redundant edge, not the tree edge.

        Returns
        -------
        Transform, PoseCovariance, Motion or Edge
            Pointing the way it was given.
        """
        with self._store.lock:
            return only_link(self._tree, a, b, redundant).edge.as_given()

    @property
    def roots(self) -> tuple[str, ...]:
        """The frames that have no parent, in the order they appeared."""
        with self._store.lock:
            return tuple(name for name in self.frames if not self._tree.parent_links(name))

    def parent(self, frame: FrameLike, *, time: TimeLike | None = None) -> str | None:
        """The target of the tree edge whose source is a frame.

        Parameters
        ----------
        frame : str or Frame
        time : optional
            One instant, as in `transform`. It matters only if the parent changes.

        Returns
        -------
        str or None
            None for a root.

        Raises
        ------
        InvalidInputError
            If several edges have the frame as their source.
        """
        with self._store.lock:
            parents = tuple(
                dict.fromkeys(
                    link.target for link in existing(self._tree.parent_links(frame), time, self._store.clock)
                )
            )
        if len(parents) > 1:
            hint = (
                "give a time"
                if time is None and self._store.temporary
                else "their edges point at it from several sides"
            )
            raise InvalidInputError(
                f"{name_of(frame)!r} has the parents {check.listed(map(repr, parents))}: {hint}"
            )
        return parents[0] if parents else None

    def children(self, frame: FrameLike, *, time: TimeLike | None = None) -> tuple[str, ...]:
        """The sources of the tree edges whose target is a frame.

        Parameters
        ----------
        frame : str or Frame
        time : optional
            One instant, as in `transform`. By default, the children that it has at any time.

        Returns
        -------
        tuple of str
            In the order in which they were added.
        """
        with self._store.lock:
            name = self._store.resolve(frame)
            links = [link for link in self._tree.touching(name) if link.target == name and not link.redundant]
            return tuple(dict.fromkeys(link.source for link in existing(links, time, self._store.clock)))

    def tree(self) -> str:
        """The frames as indented trees, with each edge's kind, as ``frames tree`` prints them.

        Returns
        -------
        str
        """
        with self._store.lock:
            return "\n".join(tree_lines(self._tree))

    def to_networkx(self) -> nx.MultiDiGraph[str]:
        """A copy of the topology, with each edge running from its target to its source.

        Returns
        -------
        networkx.MultiDiGraph
            Nodes have the attribute ``frame``; edges have ``edge``, ``kind`` and ``redundant``.
        """
        result: nx.MultiDiGraph[str] = nx.MultiDiGraph()
        with self._store.lock:
            result.add_nodes_from((name, {"frame": frame}) for name, frame in self.frames.items())
            for link in self._tree.links:
                edge = link.edge
                result.add_edge(
                    *link.ends, edge=edge.as_given(), kind=edge.describe(), redundant=link.redundant
                )
        return result

    def __contains__(self, frame: object) -> bool:
        return (frame.name if isinstance(frame, Frame) else frame) in self._store.graph

    def __eq__(self, other: object) -> bool:
        """Whether both hold exactly the same, in any order. Findings do not count."""
        return self._identity() == other._identity() if isinstance(other, FrameGraph) else NotImplemented

    def _identity(self) -> tuple[Any, ...]:
        held = self._store.contents()
        frames, rules = {unplaced(frame, ADDED) for frame, _ in held["frames"]}, set(held["rules"])
        links = Counter(link for link in held["links"] if link.key not in held["implied"])
        return self.name, self.clock, frames, links, held["joint_trajectories"], rules

    def __reduce__(self) -> tuple[Any, ...]:
        return FrameGraph, (), self._store.contents()

    def __setstate__(self, contents: dict[str, Any]) -> None:
        self._tree = restored(contents)
        self._store = store_of(self._tree)

    def __repr__(self) -> str:
        graph, name = self._store.graph, f" {self.name!r}" if self.name else ""
        with self._store.lock:
            counts = f"{len(graph)} frames, {graph.number_of_edges()} edges, {len(self._store.joints)} joints"
        return f"<FrameGraph{name}: {counts}>"

    def _repr_html_(self) -> str:
        with self._store.lock:
            return as_html(self._tree, repr(self)[1:-1])


def _several(frames: Any) -> Iterable[FrameLike] | None:
    return (
        frames
        if frames is None or (isinstance(frames, Iterable) and not isinstance(frames, str))
        else [frames]
    )


def view_of(graph: FrameGraph) -> TreeView:
    return graph._tree


def graph_of(tree: TreeView) -> FrameGraph:
    """The inverse of `view_of`."""
    graph = object.__new__(FrameGraph)
    graph._tree, graph._store = tree, store_of(tree)
    return graph


def plan_of(graph: FrameGraph, target: FrameLike, source: FrameLike) -> Plan:
    return plan_for(graph._store, target, source)


__getattr__ = released_name
