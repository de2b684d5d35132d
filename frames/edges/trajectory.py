"""Poses sampled in time."""

from __future__ import annotations

import functools
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array
from frames._value import sealed
from frames.edges import stamps
from frames.edges.base import SampledEdge
from frames.edges.stamps import Stamps
from frames.edges.timeline import SMOOTHNESS, Indices, Timeline, TimeSeries, per_sample
from frames.errors import InvalidInputError
from frames.geometry.frame import Frame, Rename
from frames.geometry.points import Vector, bare
from frames.geometry.transform import Transform
from frames.kernels import batch, exponential, jets, rotations, segments
from frames.kernels.jets import Jet
from frames.kernels.vectors import Vec, add, subtract
from frames.rotation import Rotation


def _turn_between(q0: Vec, q1: Vec) -> Vec:
    """The rotation vector from one attitude to the next, in the target's axes."""
    return rotations.quaternion_to_rotvec(rotations.product(q1, rotations.conjugate(q0)))


@attrs.frozen(eq=False, init=False, repr=False)
class Trajectory(TimeSeries, SampledEdge):
    """An edge given by poses at known times. Motion queries get the exact derivatives of the interpolant.

    Parameters
    ----------
    times : array_like, shape (N,)
        Strictly rising: seconds on the graph's clock, or calendar times. ``datetime64[ns]`` stays exact.
    poses : Transform, shape (N,)
    interpolation : str
        - ``"linear"``: a straight line and a steady turn on the shorter arc, as in tf2. Gives velocity.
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
    """

    _timeline: Timeline
    poses: Transform
    linear_velocity: Array | None
    angular_velocity: Array | None

    _KINDS = tuple(SMOOTHNESS)

    def __init__(
        self,
        times: Any,
        poses: Transform,
        interpolation: str = "linear",
        *,
        linear_velocity: ArrayLike | Vector | None = None,
        angular_velocity: ArrayLike | Vector | None = None,
        extrapolate: float = 0.0,
        max_gap: float | None = None,
    ) -> None:
        label = check.instance(poses, Transform, "the poses of a Trajectory")._label
        line = Timeline.read(times, label, self._KINDS, interpolation, extrapolate, max_gap)
        if poses.shape != line.stamps.shape:
            raise InvalidInputError(f"{label} has {len(line.stamps)} times, but poses of shape {poses.shape}")
        self._set(_timeline=line, poses=poses)
        for key, given in (("linear_velocity", linear_velocity), ("angular_velocity", angular_velocity)):
            what = f"the {key} of {label}"
            rate = None if given is None else bare(given, Vector, poses.target, what)
            self._set(**{key: None if rate is None else per_sample(rate, (len(poses), 3), what)})

    @property
    def _ends(self) -> tuple[str, str]:
        return self.poses.target, self.poses.source

    @property
    def _declared(self) -> tuple[Frame, ...]:
        return self.poses._declared

    def _renamed(self, rename: Rename) -> Trajectory:
        return self._with(poses=self.poses._renamed(rename))

    def _rows(self) -> Array:
        if self.linear_velocity is not None or self.angular_velocity is not None:
            raise InvalidInputError(f"{self._label} has given velocities, which appended poses would lack")
        return np.hstack([self._quaternions, self.poses.translation])

    def _from_rows(self, timeline: Timeline, rows: Array) -> Trajectory:
        poses = Transform._wrap(*self._ends, Rotation._wrap(sealed(rows)[:, :4]), rows[:, 4:])
        return self._with(_timeline=timeline, poses=poses)

    @functools.cached_property
    def _quaternions(self) -> Array:
        return self.poses.rotation._quaternion

    @property
    def _segments(self) -> tuple[Any, int]:
        """The formula of its segments, and their width."""
        screw = self.interpolation == "screw"
        return (segments.helical, segments.HELICAL) if screw else (segments.straight, segments.STRAIGHT)

    def _between(self, first: list[float], second: list[float], duration: float, elapsed: float) -> Any:
        return batch.on_floats(
            self._segments[0], first[:4], second[:4], first[4:], second[4:], [duration]
        ), elapsed

    def _quick(self, stamp: complex) -> Any:
        found = self._bracket(self._timeline.stamps, stamp)
        return found and (self._table[found[0], 2:].tolist(), found[2])

    @functools.cached_property
    def _table(self) -> Array:
        """A row for each segment, and one that holds the last pose: its start, then the segment."""
        q, p, line = self._quaternions, self.poses.translation, self._timeline
        formula, width = self._segments
        table = np.zeros((len(q), 2 + width))
        table[:, :2] = stamps.parts(line.stamps)
        table[:-1, 2:] = batch.apply(formula, q[:-1], q[1:], p[:-1], p[1:], line.durations[:, None])
        table[-1, 3:7], table[-1, 11:14] = q[-1], p[-1]
        return sealed(table)

    def _track(self, order: int) -> Array | None:
        steady = self.interpolation in ("linear", "screw")
        return self._table[:-1] if steady and order <= 1 and self.max_gap is None and len(self) > 1 else None

    @functools.cached_property
    def _linear_slopes(self) -> Array:
        p = self.poses.translation
        if self.linear_velocity is not None:
            return self.linear_velocity
        return self._timeline.slopes(lambda here, near: p[near] - p[here])

    @functools.cached_property
    def _angular_slopes(self) -> Array:
        if self.angular_velocity is not None:
            return self.angular_velocity
        q = self._quaternions
        steps = batch.apply(_turn_between, q[:-1], q[1:])
        swept = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
        travelled = np.append(0.0, np.cumsum(np.linalg.norm(steps, axis=1)))

        def change(here: Indices, near: Indices) -> Array:
            # The shorter arc to a neighbour half a turn away is not the way that was taken.
            far = (abs(travelled[near] - travelled[here]) > 3.0).any(axis=1)[:, None, None]
            return np.where(far, swept[near] - swept[here], batch.apply(_turn_between, q[here], q[near]))

        return self._timeline.slopes(change)

    def _evaluate(self, times: Stamps, order: int, position: bool) -> Jet:
        index, elapsed = self._timeline.locate(times, order, self._label)
        if self.interpolation != "cubic":
            (since,) = batch.components(elapsed[:, None])
            return segments.along_by(batch.components(self._table[index, 2:]), since, order)

        def ends(samples: Array) -> tuple[Vec, Vec]:
            return batch.components(samples[index]), batch.components(
                samples[np.minimum(index + 1, len(self) - 1)]
            )

        (q0, q1), (p0, p1) = ends(self._quaternions), ends(self.poses.translation)
        curve = self._timeline.cubic(times, index, elapsed, order)
        whole_turn, (start, end) = _turn_between(q0, q1), ends(self._angular_slopes)
        turn = tuple(map(curve, whole_turn, start, exponential.inverse_jacobian(whole_turn, end)))
        shift = tuple(map(curve, subtract(p1, p0), *ends(self._linear_slopes)))
        return jets.from_quaternion_series(
            rotations.product(exponential.exp(turn), q0), add(p0, shift), order
        )

    def __repr__(self) -> str:
        return f"<Trajectory {self._label}: {self._summary()}>"
