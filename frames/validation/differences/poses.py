"""How far apart two sets of poses are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from frames._checks import Array, Mask
from frames.findings import Finding, Severity
from frames.geometry.transform import Transform, spread_pose
from frames.rotation.core import quaternions_of
from frames.validation import words
from frames.validation.convention_errors.poses import angle_between
from frames.validation.differences.edits import as_typed

TOLERANCE = 1e-6


class Place(NamedTuple):
    """The two frames that a finding is about."""

    target: str
    source: str
    location: str | None

    def __str__(self) -> str:
        return f"{self.target} <- {self.source}"

    def finding(self, code: str, severity: Severity, message: str, fix: str = "") -> Finding:
        return Finding(code, severity, (self.target, self.source), message, fix, self.location)


class Gap(NamedTuple):
    """Between two series of poses, shape (N,)."""

    first: Transform
    second: Transform
    angles: Array
    distances: Array
    beyond: Mask
    worst: int

    def __bool__(self) -> bool:
        return bool(self.beyond.any())

    @property
    def amount(self) -> str:
        return words.apart(self.angles.max(), self.distances.max())

    @property
    def values(self) -> str:
        """The parts that differ at the worst sample, as they are on each side."""
        first, second = self.first[self.worst], self.second[self.worst]
        parts = (
            ("position", first.translation, second.translation, "m"),
            ("rpy", as_typed(first.rotation)[0], as_typed(second.rotation)[0], "rad"),
        )
        told = [
            f"{name} {words.numbers(a.round(6))} to {words.numbers(b.round(6))} {unit}"
            for (name, a, b, unit), change in zip(parts, (self.distances, self.angles), strict=True)
            if change[self.worst] > 1e-6
        ]
        return f" ({'; '.join(told)})" if told else ""


def series(poses: Transform) -> Transform:
    return poses if poses.shape else poses[None]


class Tolerances:
    """Holds the tolerances of one comparison."""

    def __init__(self, angle: float, length: float) -> None:
        # Nothing can be told apart below the rounding of the arithmetic.
        self.angle, self.length = max(angle, 1e-14), length

    def gap(self, first: Transform, second: Transform) -> Gap:
        angles = np.atleast_1d(angle_between(quaternions_of(first.rotation), quaternions_of(second.rotation)))
        first, second = spread_pose(first, angles.shape), spread_pose(second, angles.shape)
        distances = np.hypot.reduce(first.translation - second.translation, axis=-1)
        allowed = self.length + 1e-14 * (1.0 + abs(first.translation).max(axis=-1))
        excess = np.maximum(angles / self.angle, distances / allowed)
        return Gap(first, second, angles, distances, ~(excess <= 1), int(np.argmax(excess)))

    def offset(self, gap: Gap) -> str:
        """A sentence on the one fixed transform that lies between two series, if there is one."""
        first, second = gap.first, gap.second
        for frame, between in (
            (first.source, first.inverse() @ second),
            (first.target, second @ first.inverse()),
        ):
            if not self.gap(between[0], between):
                amount = self.gap(Transform(frame, frame), between[0]).amount
                return f" It is the same motion with {frame!r} displaced by {amount}."
        return ""
