"""How far apart two sets of poses are, and why."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from frames._checks import Array, Mask
from frames.findings import Finding, Severity
from frames.geometry.transform import Transform, spread_pose
from frames.rotation.core import quaternions_of
from frames.validation import words
from frames.validation.convention_errors import search
from frames.validation.convention_errors.poses import angle_between, size
from frames.validation.diagnose import TOLERANCE, bare, explained

# A calibration differs from a drawing by up to these, in radians and metres, even when its conventions are right.
_ROUGH, _ROUGH_LENGTH = 0.02, 0.005
# A search takes milliseconds, and a report that is longer than this is not read to its end.
_MOST_SEARCHES = 200
# A mistake of a whole series must fit this many of its samples.
_WITNESSES = 4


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
        parts = words.angle(self.angles.max()), words.length(self.distances.max())
        return " and ".join(part for part in parts if not part.startswith(("0°", "0 "))) or "next to nothing"

    @property
    def values(self) -> str:
        """The parts that differ at the worst sample, as they are on each side."""
        first, second = self.first[self.worst], self.second[self.worst]
        parts = (
            ("position", first.translation, second.translation, "m"),
            ("rpy", first.rotation.as_rpy(), second.rotation.as_rpy(), "rad"),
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
        self._searches = 0

    def gap(self, first: Transform, second: Transform) -> Gap:
        angles = np.atleast_1d(angle_between(quaternions_of(first.rotation), quaternions_of(second.rotation)))
        first, second = spread_pose(first, angles.shape), spread_pose(second, angles.shape)
        distances = np.hypot.reduce(first.translation - second.translation, axis=-1)
        allowed = self.length + 1e-14 * (1.0 + abs(first.translation).max(axis=-1))
        excess = np.maximum(angles / self.angle, distances / allowed)
        return Gap(first, second, angles, distances, ~(excess <= 1), int(np.argmax(excess)))

    def cause(self, gap: Gap, *, backwards: bool = False) -> tuple[str, str]:
        """A sentence on the mistake that makes the second poses from the first, and its fix; or two blanks.

        A mistake is made in the numbers as written, which with `backwards` are the inverse of the second poses.
        """
        self._searches += 1
        if backwards:
            gap = gap._replace(first=gap.first.inverse(), second=gap.second.inverse())
        for rough in (False, True) if self._searches <= _MOST_SEARCHES else ():
            if fits := _common_fits(gap, rough):
                best = explained(fits, gap.second.target, gap.second.source)[0]
                where = "in the second" if gap.beyond.all() else "in the second, at those instants"
                told = f" {('roughly, ' + where if rough else where).capitalize()}, {best.message} [{best.code}]."
                # A fit may leave a thousandth of the distance, which in orbit is kilometres.
                left = self.gap(gap.first[gap.worst], best.corrected)
                if left and max(left.angles[0], left.distances[0]) > TOLERANCE:
                    told += f" Undoing that leaves {left.amount}."
                return told, f"{'if so, ' if best.ambiguous or rough else ''}{where}, {best.fix}"
        return "", ""

    def changed(self, place: Place, subject: str, gap: Gap, backwards: bool) -> Finding:
        """The finding for one pose that differs."""
        cause, fix = self.cause(gap, backwards=backwards)
        return place.finding(
            "pose-changed", "error", f"{subject} differs by {gap.amount}{gap.values}.{cause}", fix
        )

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


def _square(pose: Transform) -> bool:
    """Whether it turns by right angles only."""
    matrix = pose.rotation.as_matrix()
    return bool(abs(matrix - np.rint(matrix)).max() < TOLERANCE)


def _fits(first: Transform, second: Transform, rough: bool) -> list[search.Fit]:
    if not rough:
        return search.fits(bare(first), bare(second), TOLERANCE, None)
    reach = max(_ROUGH * float(size(first.translation)), _ROUGH_LENGTH)
    fits = search.fits(bare(first), bare(second), _ROUGH, reach)
    # Right angles come from drawings, not from measurements, and some change of axes fits any two.
    drawn = _square(first) and _square(second)
    return [fit for fit in fits if not drawn or fit.codes == ("length-unit",)]


def _common_fits(gap: Gap, rough: bool) -> list[search.Fit]:
    """The mistakes that fit the worst sample, and others from all along the series."""
    worst = gap.first[gap.worst], gap.second[gap.worst]
    common = _fits(*worst, rough)
    # A sample that hardly differs, as near the identity, shows no mistake.
    apart = np.maximum(gap.angles, gap.distances / np.maximum(1.0, size(gap.first.translation)))
    rows = np.flatnonzero(apart > 10 * (_ROUGH if rough else TOLERANCE))
    for row in (part[len(part) // 2] for part in np.array_split(rows, _WITNESSES) if len(part)):
        if common and (sample := (gap.first[row], gap.second[row])) != worst:
            kinds = {frozenset(fit.mistakes) for fit in _fits(*sample, rough)}
            common = [fit for fit in common if frozenset(fit.mistakes) in kinds]
    return common
