"""Poses sampled in time."""

from __future__ import annotations

from typing import Any

import attrs
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array
from frames._value import public
from frames.compiler import jit
from frames.edges.base import Edge, FrozenEdge
from frames.edges.recorder import Recorder
from frames.edges.series import TimeSeries, per_sample
from frames.edges.steps import Step, Track
from frames.edges.timeline import SMOOTHNESS, Timeline
from frames.errors import InvalidInputError
from frames.geometry.frame import Rename, label_of
from frames.geometry.motion import Motion
from frames.geometry.points import Vector, bare
from frames.geometry.transform import Transform, on_rows, pose_from_rows, renamed_pose
from frames.rotation import Rotation
from frames.time.instants import Instants, TimeLike


@public
@attrs.frozen(eq=False, init=False, repr=False)
class Trajectory(TimeSeries, FrozenEdge):
    """An edge given by poses at known times. Motion queries get the exact derivatives of the interpolant.

    Parameters
    ----------
    times : array_like, shape (N,)
        Strictly rising: seconds on the graph's clock, or calendar times. ``datetime64[ns]`` stays exact.
    poses : Transform, shape (N,)
    interpolation : str
        - ``"linear"``: a straight line and slerp, as in tf2. Gives velocity.
        - ``"screw"``: a constant twist, so that a turning body follows an arc. Gives velocity.
        - ``"cubic"``: velocity is continuous. Gives velocity and acceleration.
        - ``"hold"``: each pose stands until the next. Gives no derivative.
    linear_velocity, angular_velocity : array_like or Vector, shape (N, 3), optional
        In m/s and rad/s, along the *target's* axes. Only ``"cubic"`` uses them; without them it takes
        each slope from five samples around, passing over any that nearly coincide.
    extrapolate : float
        Seconds beyond either end that are answered, at the velocity of that end.
    max_gap : float, optional
        Times between samples that are further apart than this many seconds are not answered.

    Examples
    --------
    >>> from frames import FrameGraph, Trajectory, Transform
    >>> drive = Trajectory([0, 2], Transform("odom", "base", translation=[[0, 0, 0], [4, 2, 0]]))
    >>> FrameGraph([drive]).transform("odom", "base", time=0.5).translation
    array([1. , 0.5, 0. ])
    """

    _timeline: Timeline
    poses: Transform
    linear_velocity: Array | None
    angular_velocity: Array | None

    _KINDS = tuple(SMOOTHNESS)

    def __init__(
        self,
        times: TimeLike,
        poses: Transform,
        interpolation: str = "linear",
        *,
        linear_velocity: ArrayLike | Vector | None = None,
        angular_velocity: ArrayLike | Vector | None = None,
        extrapolate: float = 0.0,
        max_gap: float | None = None,
    ) -> None:
        self._set(poses=check.instance(poses, Transform, "the poses of a Trajectory"))
        label, instants = label_of(poses), self._read_times(times)
        if poses.shape != instants.shape:
            raise InvalidInputError(f"{label} has {len(instants)} times, but poses of shape {poses.shape}")
        for key, given in (("linear_velocity", linear_velocity), ("angular_velocity", angular_velocity)):
            what = f"the {key} of {label}"
            rate = None if given is None else bare(given, Vector, poses.target, what)
            self._set(**{key: None if rate is None else per_sample(rate, (len(poses), 3), what)})
        with jit.switched_off():
            poses, rows = on_rows(poses)
        self._set(poses=poses)
        self._start(
            instants, rows, (self.linear_velocity, self.angular_velocity), interpolation, extrapolate, max_gap
        )

    @property
    def _ends(self) -> Transform:
        return self.poses

    @property
    def _subject(self) -> str:
        return label_of(self)

    def _arguments(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("poses", "linear_velocity", "angular_velocity")}

    def _with_rows(self, rows: Array) -> dict[str, Any]:
        return {"poses": pose_from_rows(self.target, self.source, rows)}

    def fast_form(self) -> list[Step]:
        return [Track(self._timeline, label_of(self))]

    def renamed(self, rename: Rename) -> Trajectory:
        return self._with(poses=renamed_pose(self.poses, rename))

    def __repr__(self) -> str:
        return f"<Trajectory {label_of(self)}: {self._summary()}>"


class LiveTrajectory(Recorder, Edge):
    """A `Trajectory` that poses are still being appended to."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, given: Trajectory) -> None:
        super().__init__(given)
        self.target, self.source = given.target, given.source

    def evaluate(self, times: Instants, order: int) -> Transform | Motion | Rotation:
        return Trajectory.evaluate(self.as_given(), times, order)

    def describe(self) -> str:
        return "trajectory"

    def fast_form(self) -> list[Step]:
        return [Track(self.timeline, label_of(self))]


def is_trajectory(edge: Edge) -> bool:
    """Whether poses can be appended to it."""
    return isinstance(edge, Trajectory | LiveTrajectory)
