"""Numbers that are valid, but unlikely to be meant: degrees as radians, millimetres as metres, 1.57."""

from __future__ import annotations

import functools
import math
import re
import statistics
from collections.abc import Callable, Iterator

import numpy as np

from frames._checks import Array
from frames.findings import Finding
from frames.geometry.frame import Frame, label_of
from frames.rotation import Rotation
from frames.rotation.core import rotation_from
from frames.tree.links import Link
from frames.validation import words
from frames.validation.analysis import Analysis
from frames.validation.context import register_all
from frames.validation.convention_errors import poses

# A rotation does not keep the angles it was made from, so they are recognised among its Euler angles.
# These are the values looked for: whole and half degrees beyond a turn of radians, and short quarter turns.
_DEGREES = np.concatenate([[5.0], np.arange(6.5, 360.5, 0.5)])
# Measured degrees have decimals. There are many more of these, so they must fit more closely. Those that
# are a few quarter turns, such as 7.85 or 9.42, are meant as radians.
_HUNDREDTHS = np.arange(36_001) / 100
_MEASURED = _HUNDREDTHS[
    (_HUNDREDTHS > 13) | ((_HUNDREDTHS > 6.5) & (abs(poses.wrapped(8 * _HUNDREDTHS)) > 8 * 0.05))
]
_SHORT = np.array(
    [0.785, 1.57, 1.571, 1.5707, 3.14, 3.141, 3.142, 3.1415, 4.71, 4.712, 4.7123, 6.28, 6.283, 6.2831]
)
_SEQUENCES = ("ZYX", "XYZ", "ZXZ", "ZYZ")
# Offsets in this range, in metres, would be those of a machine if they were millimetres.
_SHORTEST, _LONGEST = 15.0, 5000.0
# Below this, centimetres are as likely.
_CENTIMETRES = 150.0
_WORD = "(?<![a-z])(?:{})(?![a-z])"
_PLACE = re.compile(
    _WORD.format("world|map|earth|odom|utm|site|ground|global|origin|station|anchor|enu|ned|ecef|eci")
)
_PART = re.compile(
    _WORD.format("link|base|body|chassis|torso|head|arm|wrist|flange|tool|gripper|camera|imu|lidar|laser")
)
# The farthest frame below an edge is looked for among this many, which keeps long chains linear.
_DESCENDANTS = 256


class _Typed:
    """Recognises the angles ±`sizes`, however many turns they make."""

    def __init__(self, sizes: Array, tolerance: float) -> None:
        self._sizes, self._tolerance = sizes, tolerance

    @functools.cached_property
    def _table(self) -> tuple[Array, Array]:
        values = np.concatenate([self._sizes, -self._sizes])
        values = values[np.argsort(poses.wrapped(values))]
        return values, poses.wrapped(values)

    def __call__(self, angles: Array) -> Array:
        """For each angle, the value that is the same turn; NaN where none is."""
        (values, turns), angles = self._table, poses.wrapped(angles)
        index = np.minimum(np.searchsorted(turns, angles - self._tolerance), len(turns) - 1)
        return np.where(abs(turns[index] - angles) <= self._tolerance, values[index] + 0.0, np.nan)


_round, _measured = _Typed(_DEGREES, 2e-12), _Typed(_MEASURED, 2e-13)
_any_typed, _short = _Typed(_HUNDREDTHS, 1e-11), _Typed(_SHORT, 1e-9)


def _like_degrees(angles: Array) -> Array:
    return np.asarray(np.fmax(_round(angles), _measured(angles)))


def _as_typed(rotations: Rotation, sequence: str, recognise: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Euler angles (N, 3) and their recognised values, in whichever of the two solutions has more."""
    first = rotations.as_euler(sequence, intrinsic=True)
    second = poses.other_solution(first, np.array(sequence[0] == sequence[2]))
    one, other = recognise(first), recognise(second)
    better = (np.isnan(other).sum(axis=1) < np.isnan(one).sum(axis=1))[:, None]
    return np.where(better, second, first), np.where(better, other, one)


def _degrees(links: list[Link], rotations: Rotation) -> Iterator[Finding]:
    typed = [_as_typed(rotations, sequence, _like_degrees) for sequence in _SEQUENCES]
    counts = np.array([np.isfinite(values).sum(axis=1) for _, values in typed])
    # About one axis, the sign of the angle goes with that of the axis.
    whole = abs(_like_degrees(rotations.magnitude()))
    for k in np.flatnonzero(counts.any(axis=0) | np.isfinite(whole)):
        link, best = links[k], int(counts[:, k].argmax())
        angles = typed[best][0][k]
        # The other angles were degrees too, and may have lost whole turns: 4 comes back as -2.283.
        values = _any_typed(angles)
        given, known = np.where(np.isnan(values), angles, values), bool(np.isfinite(values).all())
        if not counts[best, k]:
            what, given, known = "a turn about its axis by", whole[k : k + 1], True
        elif best:
            what = f"the intrinsic {_SEQUENCES[best]} angles"
        else:
            what, given = "the rpy", given[::-1]
        fix = (
            f"write {words.numbers(np.radians(given))}"
            if known
            else "multiply the angles as written by π/180"
        )
        yield Finding(
            "degrees-as-radians",
            "warning",
            link.source,
            f"the rotation of {label_of(link)} is exactly {what} {words.numbers(given)} rad, which look like degrees",
            f"{fix}, or say that the angles are in degrees",
            link.location,
        )


def _displacement(context: Analysis, link: Link, error: Array, positions: Array) -> str:
    """Words on how far the rotation `error`, at the link's source, moves the frames that hang from it."""
    source = link.source
    if context.forest[source].link is not link or len(below := context.subtrees[source]) == 1:
        return ""
    top, pose, _ = context.placed[source]
    places = [*below[:: math.ceil(len(below) / _DESCENDANTS)], below[-1]]
    # Frames beyond an edge that needs a time have no one position.
    rows = positions[places]
    offsets = (rows[:, :3] - pose.linear[0]) * (rows[:, 3:] == context.subtrees[top].start)
    local = offsets @ np.reshape(pose.rotation, (3, 3))
    moves = np.hypot.reduce(local @ error.T - local, axis=1)
    worst = int(moves.argmax())
    return (
        f", which moves {context.order[places[worst]]!r} by {words.length(moves[worst])}"
        if moves[worst] > 1e-9
        else ""
    )


def _short_angles(context: Analysis, links: list[Link], rotations: Rotation) -> Iterator[Finding]:
    angles, values = _as_typed(rotations, "ZYX", _short)
    if not len(which := np.flatnonzero(np.isfinite(values).any(axis=1))):
        return
    angles, values = angles[which], values[which]
    exact = np.round(values / (np.pi / 4)) * (np.pi / 4)
    meant = Rotation.from_euler("ZYX", np.where(np.isnan(values), angles, exact), intrinsic=True)
    errors = rotations[which].inverse() @ meant
    placed = (context.placed[name] for name in context.order)
    positions = np.array([(*pose.linear[0], context.subtrees[top].start) for top, pose, _ in placed])
    for k, given, right, size, error in zip(
        which, abs(values).tolist(), abs(exact).tolist(), errors.magnitude(), errors.as_matrix(), strict=True
    ):
        pairs = {short: long for short, long in zip(given, right, strict=True) if not math.isnan(short)}
        uses = " and ".join(f"{short:g} for {words.angle(long)}" for short, long in pairs.items())
        yield Finding(
            "rounded-angle",
            "info",
            links[k].source,
            f"{label_of(links[k])} has {uses}: it is {words.angle(size)} off"
            + _displacement(context, links[k], error, positions),
            f"write {' and '.join(f'{long:.15g}' for long in pairs.values())}",
            links[k].location,
        )


def angles(context: Analysis) -> Iterator[Finding]:
    if links := [link for link in context.tree.links if link.key in context.origins]:
        rotations = rotation_from(
            np.array([pose.rotation for pose in context.origins.values()]).reshape(-1, 3, 3)
        )
        yield from _degrees(links, rotations)
        yield from _short_angles(context, links, rotations)


def _is_place(frame: Frame) -> bool:
    """Whether its name or its axes say that it is a place, in which things may be far away."""
    return bool(_PLACE.search(frame.name.lower()) or set(frame.axes or "") & set("ENWS"))


def _offsets(context: Analysis) -> list[tuple[Link, float]]:
    """The links that shift one part of a machine from another, with their lengths."""
    frames = context.tree.frames
    return [
        (link, size)
        for link in context.tree.tree_links
        if link.key in context.origins
        and link.edge.has_position()
        and (size := math.hypot(*context.origins[link.key].linear[0])) > 1e-6
        and not _is_place(frames[link.target])
    ]


def lengths(context: Analysis) -> Iterator[Finding]:
    offsets = _offsets(context)
    # A long offset needs a reason for doubt: a joint, a name, or short offsets from or to the same frame.
    near = {name for link, size in offsets if size < 2 for name in link.ends}
    small = len(offsets) > 2 and statistics.median(size for _, size in offsets) < 2
    long = [
        (link, size)
        for link, size in offsets
        if _SHORTEST <= size <= _LONGEST
        and (link.joint or _PART.search(link.target.lower()) or (small and link.target in near))
    ]
    if len(long) > max(2, len(offsets) / 2):
        link, size = max(long, key=lambda pair: pair[1])
        message = (
            f"{len(long)} of {len(offsets)} offsets are long for a machine, up to {words.length(size)} at "
            f"{label_of(link)}; they look like millimetres"
        )
        frames = [link.source for link, _ in long]
        fix = "divide all lengths by 1000, or say that they are in millimetres"
        if size < _CENTIMETRES:
            message += " or centimetres"
            fix += "; by 100 if they are centimetres"
        yield Finding("millimetres-as-metres", "warning", frames, message, fix, link.location)
        return
    for link, size in long:
        message = f"{label_of(link)} is {words.length(size)} long, which looks like millimetres"
        given = np.array(context.origins[link.key].linear[0])
        fix = f"write {words.numbers(given / 1000)} m"
        if size < _CENTIMETRES:
            message += " or centimetres"
            fix += f", or {words.numbers(given / 100)} m if they are centimetres"
        yield Finding("millimetres-as-metres", "warning", link.source, message, fix, link.location)


def limits(context: Analysis) -> Iterator[Finding]:
    for link in context.tree.tree_links:
        if not (joint := link.joint) or not joint.limits or joint.kind == "helical":
            continue
        (lower, upper), most = joint.limits, max(map(abs, joint.limits))
        # Many turns, and ±100 or ±1000 for "no limit", are meant as they stand.
        unlimited = lower == -upper and most in (100, 1000)
        if joint.kind == "revolute":
            code, unit, scale = "degrees-as-radians", "rad, which look like degrees", math.pi / 180
            odd = 14 < most <= 720 and (most % 5 == 0 or abs(math.remainder(most, math.pi)) > 0.02)
        else:
            code, unit, scale = "millimetres-as-metres", "m, which look like millimetres", 1e-3
            odd = (
                _SHORTEST < most <= _LONGEST
                and lower != -upper
                and not _is_place(context.tree.frames[joint.target])
            )
        if odd and not unlimited:
            message = f"joint {joint.name!r} has the limits {lower:g} to {upper:g} {unit}"
            fix = f"write {words.numbers([lower * scale, upper * scale])}"
            yield Finding(code, "warning", joint.source, message, fix, link.location)


def register() -> None:
    register_all(angles, lengths, limits)
