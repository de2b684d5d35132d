"""The `Route` class."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import empty, ndarray

from frames._checks import Array
from frames._value import public
from frames.compiler import jit
from frames.compiler.program import DECLINED
from frames.geometry.frame import FrameLike
from frames.geometry.motion import Motion
from frames.geometry.transform import Transform, pose_from_matrix
from frames.query import motion
from frames.query.coordinates import Joints
from frames.query.plan import Plan, plan_for, skips
from frames.rotation import Rotation
from frames.time.instants import TimeLike

if TYPE_CHECKING:
    from frames.graph.graph import FrameGraph

_FLOAT = np.dtype(np.float64)
_NO_JOINTS = np.empty(0)


def _declines(*arguments: object) -> int:
    return DECLINED


@public
class Route:
    """The path between two frames, resolved once, with fixed edges folded, and compiled.

    Get one from `FrameGraph.route`. It follows later edits of its graph, and threads may share it.

    Each query takes `joints` as a mapping from names, or as an array of shape (..., n) in the order of
    `joint_names`, where a joint with several coordinates takes as many columns. `time` is as in
    `FrameGraph.transform`.
    """

    __slots__ = ("_bound", "_ends", "_graph", "_store")

    def __init__(self, graph: FrameGraph, target: str, source: str) -> None:
        self._graph, self._store, self._ends = graph, graph._store, (target, source)
        self._bind()

    def _bind(self) -> tuple[Any, ...]:
        """Catch up with the graph. All that the quick path needs goes in one tuple, swapped at once."""
        with self._store.lock:
            cache, plan = self._store.cache, plan_for(self._store, *self._ends)
        kernel: Callable[..., int] = _declines
        program = None
        for chain in plan.chains:
            if chain and (runnable := chain.program(0)) and jit.available():
                runnable.batch_kernel(0)
                if (
                    chain is plan.chain
                    and not plan.live
                    and chain.plain
                    and not any(part.joint for part in chain.timed())
                ):
                    program, kernel = runnable.address, runnable.single_kernel()
        # A NaN in place of a missing time makes the kernel decline, and the full path then explains.
        self._bound = bound = (cache, kernel, program, math.nan if plan.timed else 0.0, plan)
        return bound

    @property
    def _plan(self) -> Plan:
        bound = self._bound
        plan: Plan = (bound if bound[0] is self._store.cache else self._bind())[-1]
        return plan

    @property
    def target(self) -> str:
        """The frame that answers are given in."""
        return self._ends[0]

    @property
    def source(self) -> str:
        """The frame whose pose is given."""
        return self._ends[1]

    @property
    def joint_names(self) -> tuple[str, ...]:
        """The independent joints that move it, from target to source. A mimic brings in its leader."""
        return tuple(self._plan.coordinates.columns)

    @property
    def coordinate_names(self) -> tuple[str, ...]:
        """A name for each column of a joint array: the joint's, or ``joint.coordinate`` if it has several."""
        return tuple(self._plan.coordinates.labels)

    def matrix(
        self,
        joints: Joints = None,
        time: TimeLike | None = None,
        out: Array | None = None,
        missing: str = "raise",
    ) -> Array:
        """The pose of source in target, as bare homogeneous matrices.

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
        cache, kernel, program, no_time, plan = self._bound
        if cache is not self._store.cache:
            cache, kernel, program, no_time, plan = self._bind()
        # The kernel trusts the types of its arguments, so each is checked here; it checks the values.
        q: Any = _NO_JOINTS if joints is None else joints
        t = no_time if time is None else time
        if type(q) is not ndarray:
            q = _as_row(plan, q)
        if q.ndim == 1 and q.dtype is _FLOAT and isinstance(t, float) and missing == "raise":
            if out is None:
                pose = empty((4, 4))
                if not kernel(program, q, t, 0.0, pose):
                    return pose
            elif (
                type(out) is ndarray
                and out.dtype is _FLOAT
                and out.shape == (4, 4)
                and out.flags.carray
                and not kernel(program, q, t, 0.0, out)
            ):
                return out
        result: Array = plan.matrix(joints, time, eager=True, skip=skips(missing), out=out)
        return result

    def transform(self, joints: Joints = None, time: TimeLike | None = None) -> Transform:
        """The pose of source in target. See `matrix`."""
        return pose_from_matrix(*self._ends, self.matrix(joints, time))

    def rotation(self, joints: Joints = None, time: TimeLike | None = None) -> Rotation:
        """The attitude of source in target, which needs no positions."""
        return self._plan.rotation(joints, time, eager=True)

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
        """How source moves relative to target. See `FrameGraph.motion`; rates may be arrays too.

        The first call for order 1, and for order 2, loads or compiles its kernel.
        """
        given = (joints, velocities, accelerations, jerks, snaps)
        return motion.motion(
            self._store, self.source, self.target, expressed_in, order, given, time, eager=True
        )

    def jacobian(
        self, joints: Joints = None, *, time: TimeLike | None = None, expressed_in: FrameLike | None = None
    ) -> Array:
        """The velocity of source relative to target for a unit rate of each joint coordinate.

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
        """
        return motion.jacobian(self._store, self._ends, expressed_in, [joints], time)

    def jacobian_derivative(
        self,
        joints: Joints = None,
        velocities: Joints = None,
        *,
        time: TimeLike | None = None,
        expressed_in: FrameLike | None = None,
    ) -> Array:
        """The time derivative of `jacobian`, shape (..., 6, n).

        Like a `Motion`, it is taken in the target and only then written along `expressed_in`. So in any
        axes, the acceleration that joints cause is ``J @ accelerations + J_dot @ velocities``.
        """
        return motion.jacobian(self._store, self._ends, expressed_in, [joints, velocities], time)

    def __reduce__(self) -> tuple[Any, ...]:
        return Route, (self._graph, *self._ends)

    def __repr__(self) -> str:
        return f"<Route {self.target} <- {self.source}>"


def _as_row(plan: Plan, joints: object) -> Any:
    """A plain mapping as the kernel's array. Anything else gives an array that the quick path passes over."""
    row = plan.coordinates.plain(joints)
    return empty((0, 0)) if row is None else np.array(row)
