"""The attitudes and the measured rates, brought to the same instants."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frames._checks import Array
from frames.edges.moving import RotationOnly
from frames.edges.series import per_sample
from frames.edges.timeline import Timeline
from frames.edges.trajectory import Trajectory
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.points import Vector, bare
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.rotation import Rotation
from frames.rotation.rates import in_body
from frames.time.instants import Instants, TimeLike, instants_from, read_time, stamps_of
from frames.validation.rates.readings import QUANTITIES, conversion

# A step this many times as long as the usual one is a gap.
_GAP = 5.0
# Larger rates are cut to this, so that their squares stay finite.
_HUGE = 1e60

Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]


class Recording:
    """N measured rates, with the attitude at each and its turn over each of the N - 1 steps between them."""

    def __init__(
        self, attitude: object, angular_velocity: ArrayLike | Vector, axes: str, times: TimeLike | None
    ) -> None:
        self.axes, self.body = axes, in_body(axes)
        attitude = Rotation.__adopt__(attitude)
        history, when = _history(attitude, times)
        what = "the angular velocity"
        if isinstance(angular_velocity, Vector) and isinstance(attitude, Rotation):
            angular_velocity = angular_velocity.xyz  # a bare rotation names no frames to check against
        frame = history.source if self.body else history.target
        given = bare(angular_velocity, Vector, frame, f"{what} in {axes} axes")
        self.measured = np.clip(per_sample(given, (len(when), 3), what), -_HUGE, _HUGE)
        self.attitude, self.known = _sampled(history, when)
        self.seconds: Array = when - when[:1]
        self.durations: Array = when[1:] - when[:-1]
        self.usable: Mask = self.known[:-1] & self.known[1:]
        self.step = _usual(self.durations[self.usable]) if self.usable.any() else 0.0
        self.unbroken = self.durations <= _GAP * self.step
        if self.usable.any():
            line = history.coverage()
            assert isinstance(line, Timeline)
            breaks = np.append(0, np.cumsum(~line.bridged(np.arange(len(history)))))
            segments = breaks[line.before(stamps_of(when))[0]]
            self.usable &= self.unbroken & (segments[:-1] == segments[1:])

    @functools.cached_property
    def turns(self) -> Array:
        """In the claimed axes, shape (N - 1, 3); zero where a step is not usable."""
        earlier, later = self.attitude[:-1], self.attitude[1:]
        change = earlier.inverse() @ later if self.body else later @ earlier.inverse()
        return change.as_rotvec() * self.usable[:, None]

    @functools.cached_property
    def tilts(self) -> Array:
        """How the turns change for each radian about a body axis, shape (N - 1, 3, 3)."""
        axes = np.eye(3)[None] if self.body else self.attitude[:-1].as_matrix()
        return np.cross(axes, self.turns[:, :, None], axis=1)

    @functools.cached_property
    def conversions(self) -> list[Array]:
        """B of each quantity. Single precision halves the memory, and is far finer than any fit."""
        return [conversion(one, self.attitude, self.axes).astype(np.float32) for one in QUANTITIES]

    def rates(self, delay: float) -> Array:
        """What was measured at each instant, if the stamps are late by `delay`."""
        return interpolated(self.seconds + delay, self.seconds, self.measured) if delay else self.measured

    def has_rates(self, delay: float) -> Mask:
        """Where `rates` rests on measurements: neither beyond the ends nor in a gap."""
        if not delay:
            return np.ones(len(self.seconds), bool)
        inside: Mask = np.r_[False, self.unbroken, False][np.searchsorted(self.seconds, self.seconds + delay)]
        return inside

    def shared(self, *delays: float) -> Mask:
        """The steps that can be compared at every one of the delays."""
        have = np.all([self.has_rates(delay) for delay in delays], axis=0)
        steps: Mask = self.usable & have[:-1] & have[1:]
        return steps


def interpolated(at: Array, times: Array, values: Array) -> Array:
    """Each column of `values`, linearly."""
    return np.column_stack([np.interp(at, times, column) for column in values.T])


def _history(attitude: object, times: Any) -> tuple[Trajectory, Instants]:
    """The attitudes as a trajectory that bridges no gap, and the instants of the measurements."""
    if isinstance(attitude, RotationOnly):
        attitude = attitude.edge
    if isinstance(attitude, Rotation | Transform):
        if times is None:
            raise InvalidInputError("attitudes without their own times need times=, one for each")
        poses = Transform("reference", "body", attitude) if isinstance(attitude, Rotation) else attitude
        attitude, times = Trajectory(times, poses), None
    if not isinstance(attitude, Trajectory):
        raise InvalidTypeError(
            "the attitude must be a Trajectory, or a Rotation or Transform with times=, "
            f"not {type(attitude).__name__}"
        )
    when = own = attitude.sample_times()
    if times is not None:
        when = read_time(times, own.clock or "plain", "the times of the rates")
        if len(when.shape) != 1 or (when[1:] <= when[:-1]).any():
            raise InvalidInputError("the times of the rates must be one row that rises strictly")
    gap = attitude.max_gap
    if gap is None and len(attitude) > 1:
        gap = _GAP * _usual(own[1:] - own[:-1])
    return attitude.with_options(interpolation="linear", extrapolate=0.0, max_gap=gap), when


def _usual(durations: Array) -> float:
    """The ordinary time between samples. A high quantile, since stamps often come in bursts."""
    return float(np.quantile(durations, 0.9, method="lower"))


def _sampled(history: Trajectory, when: Instants) -> tuple[Rotation, Any]:
    """The attitude at each instant, and whether it is known. Where it is not, the nearest stands in."""
    first, last, asked = *stamps_of(history.coverage().span), stamps_of(when)
    inside = instants_from(np.where(asked < first, first, np.where(asked > last, last, asked)))
    graph = FrameGraph([Trajectory(history.sample_times(), Transform("r", "b", history.poses.rotation))])
    return graph.rotation("r", "b", time=inside), history.coverage().covers(when)
