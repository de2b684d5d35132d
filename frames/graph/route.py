"""Queries that are made ready once: `Route` and `Routes`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from numpy import empty, ndarray

from frames._checks import Array, counted
from frames._value import public
from frames.compiler.program import FOREIGN
from frames.geometry.frame import FrameLike
from frames.geometry.motion import Motion, packed_motion
from frames.geometry.transform import Transform, pose_from_matrix
from frames.query import motion
from frames.query.assembly import Wanted
from frames.query.coordinates import Joints
from frames.query.function import pure_function
from frames.query.motion import RateQuery
from frames.query.plan import Plan, plan_for, plan_for_all, skips
from frames.query.shortcut import Shortcut, no_shortcut
from frames.rotation import Rotation
from frames.time.instants import TimeLike

if TYPE_CHECKING:
    from frames.graph.graph import FrameGraph


class _Prepared:
    """What a `Route` and `Routes` share: a plan and its shortcuts, which follow the edits of the graph."""

    __slots__ = ("_bound", "_graph", "_sources", "_store", "_target")
    _bound: tuple[Any, ...]

    def __init__(self, graph: FrameGraph, target: str, sources: Sequence[str]) -> None:
        self._graph, self._store, self._target, self._sources = graph, graph._store, target, tuple(sources)
        self._bind()

    def _prepare(self) -> tuple[Plan, Shortcut]:
        """The plan, and the shortcut of `matrix`."""
        raise NotImplementedError

    def _bind(self) -> tuple[Any, ...]:
        """Catch up with the graph. All that the quick paths need goes in one tuple, swapped at once."""
        with self._store.lock:
            cache, (plan, shortcut) = self._store.cache, self._prepare()
        shortcut.hasten()
        # A merge may have made a frame one with another.
        self._target, self._sources = plan.target, tuple(plan.sources)
        bound: tuple[Any, ...] = (cache, shortcut if plan.placed else no_shortcut(shortcut.shape), plan, {})
        self._bound = bound
        return bound

    @property
    def _current(self) -> tuple[Any, ...]:
        bound = self._bound
        return bound if bound[0] is self._store.cache else self._bind()

    @property
    def _plan(self) -> Plan:
        plan: Plan = self._current[2]
        return plan

    @property
    def target(self) -> str:
        """The frame that answers are given in."""
        return self._target

    @property
    def joint_names(self) -> tuple[str, ...]:
        """The independent joints that move it, from the target outwards. A mimic brings in its leader."""
        return tuple(self._plan.coordinates.columns)

    @property
    def coordinate_names(self) -> tuple[str, ...]:
        """A name for each column of a joint array: the joint's, or ``joint.coordinate`` if it has several."""
        return tuple(self._plan.coordinates.labels)


@public
class Route(_Prepared):
    """The path between two frames, resolved once, with fixed edges folded, and compiled.

    Get one from `FrameGraph.route`. It follows later edits of its graph, and threads may share it.

    Each query takes `joints` as a mapping from names, or as an array of shape (..., n) in the order of
    `joint_names`, where a joint with several coordinates takes as many columns. `time` is as in
    `FrameGraph.transform`.

    Examples
    --------
    >>> import numpy as np
    >>> from frames import FrameGraph, Joint, Transform
    >>> elbow = Joint("elbow", "revolute", Transform("base", "forearm"), axis=[0, 0, 1])
    >>> graph = FrameGraph([elbow, Transform("forearm", "tip", translation=[0.5, 0, 0])])
    >>> route = graph.route("base", "tip")
    >>> route.joint_names, route.matrix(np.zeros((100, 1))).shape
    (('elbow',), (100, 4, 4))
    """

    __slots__ = ()

    def __init__(self, graph: FrameGraph, target: str, source: str) -> None:
        super().__init__(graph, target, [source])

    def _prepare(self) -> tuple[Plan, Shortcut]:
        plan = plan_for(self._store, self._target, self._sources[0])
        return plan, plan.poses

    def _rates(self, axes: FrameLike | None, kind: str, order: int) -> RateQuery:
        bound, key = self._bound, (axes, kind, order)
        known: dict[Any, RateQuery] = (bound if bound[0] is self._store.cache else self._bind())[3]
        try:
            return known[key]
        except (KeyError, TypeError):
            query = motion.rate_query(self._store, (self._target, self.source, *key))
        query.shortcut.hasten()
        return known.setdefault(key, query)

    @property
    def source(self) -> str:
        """The frame whose pose is given."""
        return self._sources[0]

    def matrix(
        self,
        joints: Joints = None,
        time: TimeLike | None = None,
        out: Array | None = None,
        missing: str = "raise",
    ) -> Array:
        """Forward kinematics: the pose of source in target, as bare homogeneous matrices.

        Parameters
        ----------
        joints, time
            See the class.
        out : ndarray, optional
            Where to write the result: C-contiguous float64 of the result's shape.
        missing : {"raise", "nan"}
            What to do for instants that the data do not cover.

        Returns
        -------
        ndarray, shape (..., 4, 4)
            Lengths in metres.
        """
        cache, shortcut, plan, _ = self._bound
        if cache is not self._store.cache:
            cache, shortcut, plan, _ = self._bind()
        # The first step of `Shortcut.answer` and `answer_in`, here since one more call would take a tenth longer.
        if missing == "raise":
            if out is None:
                pose = empty((4, 4))
                if not (count := shortcut.run(joints, None, None, time, pose, 0)):
                    return pose
                if count > 0 and (poses := shortcut.more(count, (joints, None, None, time), 0)) is not None:
                    return poses  # type: ignore[no-any-return]
            elif (
                type(out) is ndarray
                and out.shape == (4, 4)
                and not shortcut.run(joints, None, None, time, out, FOREIGN)
            ):
                return out
        result: Array = plan.matrix(joints, time, eager=True, skip=skips(missing), out=out)
        return result

    def transform(self, joints: Joints = None, time: TimeLike | None = None) -> Transform:
        """The pose of source in target.

        Parameters
        ----------
        joints, time
            See the class.

        Returns
        -------
        Transform, shape (...)
        """
        matrix = self.matrix(joints, time)
        return pose_from_matrix(self._target, self._sources[0], matrix)

    def rotation(self, joints: Joints = None, time: TimeLike | None = None) -> Rotation:
        """The attitude of source in target, which needs no positions.

        Parameters
        ----------
        joints, time
            See the class.

        Returns
        -------
        Rotation, shape (...)
        """
        plan: Plan = self._current[2]
        return plan.rotation(joints, time, eager=True)

    def motion(
        self,
        joints: Joints = None,
        velocities: Joints = None,
        accelerations: Joints = None,
        jerks: Joints = None,
        snaps: Joints = None,
        *,
        time: TimeLike | None = None,
        expressed_in: FrameLike | None = None,
        order: int | None = None,
    ) -> Motion:
        """How source moves relative to target.

        The first call for order 1, and for order 2, loads or compiles its code, as that of a Jacobian does.

        Parameters
        ----------
        joints, time
            See the class.
        velocities, accelerations, jerks, snaps : mapping or array_like, shape (..., n), optional
            Time derivatives of the joints' coordinates, in the forms that `joints` takes. Those not given are
            zero.
        expressed_in, order
            As in `FrameGraph.motion`.

        Returns
        -------
        Motion, shape (...)
        """
        if quick := motion.quick_order(order, accelerations, jerks, snaps):
            query = self._rates(expressed_in, "motion", quick)
            if (numbers := query.shortcut.answer(joints, velocities, accelerations, time, 0)) is not None:
                return packed_motion(numbers, query)
        given = (joints, velocities, accelerations, jerks, snaps)
        return motion.motion(
            self._store, self.source, self.target, expressed_in, order, given, time, eager=True
        )

    def jacobian(
        self, joints: Joints = None, *, time: TimeLike | None = None, expressed_in: FrameLike | None = None
    ) -> Array:
        """The geometric Jacobian: the velocity of source relative to target for a unit rate of each coordinate.

        Parameters
        ----------
        joints, time
            See the class.
        expressed_in : str or Frame, optional
            Along whose axes the rows are; by default the target's.

        Returns
        -------
        ndarray, shape (..., 6, n)
            Rows: linear velocity of the source's origin, then angular velocity. Columns follow
            `coordinate_names`, with each mimic folded into its leader's.

        Examples
        --------
        >>> from frames import FrameGraph, Joint, Transform
        >>> elbow = Joint("elbow", "revolute", Transform("base", "forearm"), axis=[0, 0, 1])
        >>> graph = FrameGraph([elbow, Transform("forearm", "tip", translation=[0.5, 0, 0])])
        >>> graph.route("base", "tip").jacobian([0.0])[:, 0]
        array([0. , 0.5, 0. , 0. , 0. , 1. ])
        """
        if (
            found := self._rates(expressed_in, "jacobian", 0).shortcut.answer(joints, None, None, time, 0)
        ) is not None:
            return found
        return motion.jacobian(self._store, (self._target, self.source), expressed_in, [joints], time)

    def jacobian_derivative(
        self,
        joints: Joints = None,
        velocities: Joints = None,
        *,
        time: TimeLike | None = None,
        expressed_in: FrameLike | None = None,
    ) -> Array:
        """The time derivative of `jacobian`.

        Like a `Motion`, it is taken in the target and only then written along `expressed_in`. So in any
        axes, the acceleration that joints cause is ``J @ accelerations + J_dot @ velocities``.

        Parameters
        ----------
        joints, velocities, time, expressed_in
            As in `motion`.

        Returns
        -------
        ndarray, shape (..., 6, n)
            With the rows and columns of `jacobian`, per second.
        """
        shortcut = self._rates(expressed_in, "jacobian", 1).shortcut
        if (found := shortcut.answer(joints, velocities, None, time, 0)) is not None:
            return found
        return motion.jacobian(
            self._store, (self._target, self.source), expressed_in, [joints, velocities], time
        )

    def function(self, offsets: Iterable[tuple[FrameLike, FrameLike]] | None = None) -> Callable[..., Any]:
        """`matrix` as a pure function of JAX, PyTorch or NumPy arrays, for ``jit``, ``vmap`` and ``grad``.

        It holds the path as it is now, and does not check that numbers are finite. Needs the extra ``arrays``.

        Parameters
        ----------
        offsets : list of (frame, frame), optional
            Fixed edges of the path that get an offset. For the pair ``(a, b)``, the pose of b in a is
            followed by a translation (m) and then a turn by a rotation vector (rad), both along b's axes.

        Returns
        -------
        callable
            ``f(joints)``, or with offsets ``f(joints, offsets)``. Joints have shape (..., n) in the order of
            `coordinate_names`, and offsets (..., k, 6). It gives homogeneous matrices, shape (..., 4, 4), of the
            same library, on the same device and in the same floating type.

        Raises
        ------
        InvalidInputError
            If an edge of the path depends on the time.
        """
        return pure_function(self._store, self._target, self.source, offsets)

    def __reduce__(self) -> tuple[Any, ...]:
        return Route, (self._graph, self._target, self.source)

    def __repr__(self) -> str:
        return f"<Route {self.target} <- {self.source}>"


@public
class Routes(_Prepared):
    """The paths from one frame to many, which share the work along each branch.

    Get it from `FrameGraph.routes`. Like a `Route` it follows later edits of its graph, though it keeps its
    `sources`, and it takes `joints` and `time` in the same forms.

    Examples
    --------
    >>> from frames import FrameGraph, Joint, Transform
    >>> graph = FrameGraph([Joint("lift", "prismatic", Transform("base", "arm"), axis=[0, 0, 1])])
    >>> tree = graph.routes("base")
    >>> tree.sources, tree.joint_names
    (('base', 'arm'), ('lift',))
    >>> tree.matrix([0.5])[:, 2, 3]
    array([0. , 0.5])
    """

    __slots__ = ()

    def _prepare(self) -> tuple[Plan, Shortcut]:
        plan = plan_for_all(self._store, self._target, self._sources)
        return plan, plan.shortcut(self._store, Wanted("table"), (len(plan.sources), 4, 4), 0)

    @property
    def sources(self) -> tuple[str, ...]:
        """The frames whose poses are given, in the order of `matrix`."""
        return self._sources

    def matrix(
        self,
        joints: Joints = None,
        time: TimeLike | None = None,
        out: Array | None = None,
        missing: str = "raise",
    ) -> Array:
        """The pose of each source in target, as bare homogeneous matrices.

        Parameters
        ----------
        joints, time, out, missing
            As in `Route.matrix`. With ``"nan"``, an instant that one edge does not cover is NaN for all frames.

        Returns
        -------
        ndarray, shape (..., len(sources), 4, 4)
            C-contiguous; lengths in metres.
        """
        _, shortcut, plan, _ = self._current
        skip = skips(missing)
        found = shortcut.answer_in(joints, time, out)
        matrices: Array = plan.table(joints, time, skip, out) if found is None else found
        return matrices

    def __reduce__(self) -> tuple[Any, ...]:
        return Routes, (self._graph, self._target, self._sources)

    def __repr__(self) -> str:
        return f"<Routes {self.target} <- {counted(len(self._sources), 'frame')}>"
