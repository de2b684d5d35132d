"""The `FrameGraph` class: what can be asked of a graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Mask
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.frame import FrameLike
from frames.geometry.motion import Motion
from frames.geometry.transform import Transform
from frames.graph import motion
from frames.graph.contents import GraphContents
from frames.graph.fan import Fan
from frames.graph.plan import Plan, Request, settled, skips
from frames.graph.route import Route
from frames.graph.topology import answering
from frames.kernels import batch, vectors
from frames.rotation import Rotation


def _by_name(values: Any, what: str = "joints") -> Any:
    if values is not None and type(values) is not dict and not isinstance(values, Mapping):
        raise InvalidTypeError(
            f"{what} must be a mapping from joint names; an array needs the order of a route's joint_names, "
            "so give it to graph.route(...)"
        )
    return values


class FrameGraph(GraphContents):
    """Named frames and the edges between them.

    The edges that answer queries form a forest, so there is at most one way between two frames.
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
    >>> graph = FrameGraph([Transform("world", "base", translation=[0, 0, 1])])
    >>> graph.add(Joint("lift", "prismatic", origin=Transform("base", "arm"), axis=[0, 0, 1]))
    >>> graph.transform("world", "arm", joints={"lift": 0.5}).translation
    array([0. , 0. , 1.5])
    """

    def __init__(
        self,
        items: Iterable[Any] = (),
        *,
        name: str | None = None,
        clock: str | None = None,
        history: float | None = None,
    ) -> None:
        super().__init__(clock, history)
        self.name = None if name is None else check.text(name, "the graph's name")
        for item in items:
            self.add(item)

    def _plan(self, target: FrameLike, source: FrameLike) -> Plan:
        try:
            plan: Plan = self._cache[target, source]
        except (KeyError, TypeError):
            with self._lock:
                ends = self._resolve(target), self._resolve(source)
                plan = self._cache[target, source] = self._remembered(ends, lambda: Plan(self, *ends))
        return plan

    def transform(
        self,
        target: FrameLike,
        source: FrameLike,
        *,
        joints: Mapping[str, Any] | None = None,
        time: Any = None,
        source_time: Any = None,
        fixed: FrameLike | None = None,
    ) -> Transform:
        """The transform from `source` coordinates to `target` coordinates: the pose of source in target.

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
        """
        if source_time is None and fixed is None:
            plan = self._plan(target, source)
            if joints is None and time is None and plan.constant is not None:
                return plan.constant
            return plan.transform(_by_name(joints), time)
        earlier, later = (
            Transform._wrap_matrix(leg.plan.target, leg.plan.source, leg.plan.answer(leg))
            for leg in self._legs((target, time), (source, source_time), fixed, joints, False)
        )
        return later @ earlier

    def _legs(
        self,
        target: tuple[FrameLike, Any],
        source: tuple[FrameLike, Any],
        fixed: FrameLike | None,
        joints: Any,
        skip: bool,
    ) -> list[Request]:
        """The requests that lead from source to target, each a frame with its time, from one state of the graph."""
        (end, time), (start, source_time), given = target, source, [_by_name(joints)]
        if source_time is None and fixed is None:
            return [self._plan(end, start).request(given, time, skip)]
        if source_time is None or fixed is None or time is None:
            raise InvalidInputError("a query across two instants needs all of time, source_time and fixed")
        with self._lock:
            return [
                self._plan(fixed, start).request(given, source_time, skip),
                self._plan(end, fixed).request(given, time, skip),
            ]

    def transform_points(
        self,
        target: FrameLike,
        source: FrameLike,
        points: ArrayLike,
        *,
        joints: Mapping[str, Any] | None = None,
        time: Any = None,
        source_time: Any = None,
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
        """
        xyz = check.floats(points, "the points", (3,))
        for leg in self._legs((target, time), (source, source_time), fixed, joints, skips(missing)):
            matrix = leg.plan.answer(leg)
            check.broadcast("the points and their times", matrix.shape[:-2], xyz.shape[:-1])
            xyz = batch.apply(vectors.move_homogeneous, matrix.reshape(*matrix.shape[:-2], 16), xyz)
        return xyz

    def motion(
        self,
        frame: FrameLike,
        relative_to: FrameLike,
        *,
        expressed_in: FrameLike | None = None,
        order: int | None = None,
        time: Any = None,
        joints: Mapping[str, Any] | None = None,
        velocities: Mapping[str, Any] | None = None,
        accelerations: Mapping[str, Any] | None = None,
        jerks: Mapping[str, Any] | None = None,
        snaps: Mapping[str, Any] | None = None,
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

        Raises
        ------
        UnavailableError
            If an edge on the way cannot give a derivative of this order.
        """
        given = [_by_name(values) for values in (joints, velocities, accelerations, jerks, snaps)]
        return motion.motion(self, frame, relative_to, expressed_in, order, given, time, eager=False)

    def time_range(self, target: FrameLike, source: FrameLike) -> tuple[float, float]:
        """The first and last time, in seconds, for which the data join two frames; infinite if unbounded.

        Raises `TimeRangeError` if the edges between them have no time in common.
        """
        return self._plan(target, source).time_range()

    def covers(self, target: FrameLike, source: FrameLike, time: Any) -> Mask:
        """For each instant of `time`, whether the transform between two frames can be answered then."""
        return self._plan(target, source).covers(None, time)

    def transforms(
        self,
        target: FrameLike,
        sources: Iterable[FrameLike] | None = None,
        *,
        joints: Mapping[str, Any] | None = None,
        time: Any = None,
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
        with self._lock:
            start = self._resolve(target)
            if sources is None:
                wanted = (start, *self._topology.spread(start, answering, {}))
            else:
                wanted = tuple(
                    map(
                        self._resolve,
                        sources
                        if isinstance(sources, Iterable) and not isinstance(sources, str)
                        else [sources],
                    )
                )
            fan = self._remembered((start, wanted, "fan"), lambda: Fan(self, start, wanted))
            others = (self._plan(start, name) for name in wanted if name not in fan.reached)
            time = settled([fan, *others], time, _by_name(joints))
        found = fan.transforms(_by_name(joints), time)
        # A frame that is joined only at times has a way of its own.
        return {
            name: found.get(name) or self.transform(start, name, joints=joints, time=time) for name in wanted
        }

    def rotation(
        self,
        target: FrameLike,
        source: FrameLike,
        *,
        joints: Mapping[str, Any] | None = None,
        time: Any = None,
    ) -> Rotation:
        """The rotation of `transform` alone. It answers even where positions are unknown."""
        return self._plan(target, source).rotation(_by_name(joints), time)

    def route(self, target: FrameLike, source: FrameLike) -> Route:
        """The way between two frames, made ready for many queries. This is where compilation is paid."""
        plan = self._plan(target, source)
        return Route(self, plan.target, plan.source)

    def copy(self) -> FrameGraph:
        """A graph with the same contents, which later edits of either leave alone."""
        return _restore(*self.__reduce__()[1])

    __copy__ = copy

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (
            self._contents(),
            {key: getattr(self, key) for key in ("name", "_clock_chosen", "_history")},
        )


def _restore(contents: dict[str, Any], settings: dict[str, Any]) -> FrameGraph:
    graph = FrameGraph()
    graph._absorb(contents)
    vars(graph).update(settings)
    return graph
