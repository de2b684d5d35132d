"""The edits that people make to the numbers of a pose: a sign, a digit, two of them exchanged."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from frames._checks import Array
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.validation import words
from frames.validation.convention_errors.poses import size, wrapped

# People write 3.14 for π, and 1.57 for half of it, on both sides.
ROUNDED = 4e-3
# A number that was copied is the same to this share of itself.
_COPIED = 1e-5
_AXES, _ANGLES = ("x", "y", "z"), ("roll", "pitch", "yaw")


class Edit(NamedTuple):
    """What is so in the second, and how to undo it."""

    code: str
    what: str
    fix: str


def _apart(a: Rotation, b: Rotation) -> float:
    return float(size((a.inverse() @ b).as_rotvec()))


def as_typed(rotation: Rotation) -> list[Array]:
    """The sets of roll, pitch and yaw that give it with the most zeros, as a person would write it."""
    angles = rotation.as_rpy()
    ways = [angles, wrapped(np.pi + angles * (1, -1, 1))]
    if abs(abs(pitch := angles[1]) - np.pi / 2) < _COPIED:
        both = angles[0] - np.sign(pitch) * angles[2]
        ways = [wrapped(np.array(way)) for way in ((both, pitch, 0), (0, pitch, -np.sign(pitch) * both))]
    ways = [np.where(abs(way) < 1e-9, 0.0, way) for way in ways]
    counts = [int((abs(way) > _COPIED).sum()) for way in ways]
    return [way for way, count in zip(ways, counts, strict=True) if count == min(counts)]


def odd_angles(rotation: Rotation) -> int:
    """How many of its angles are clearly no multiple of a right angle. Only those are evidence."""
    return min(int((abs(wrapped(4 * way)) > 4 * 0.03).sum()) for way in as_typed(rotation))


def _copied(a: Array | float, b: Array | float) -> bool:
    return bool(np.allclose(a, b, rtol=_COPIED, atol=1e-9))


def _mistyped(a: float, b: float) -> str:
    """How the digits of `b` differ from those of `a`, if they share too many for another measurement."""
    old, new = (f"{abs(x):.9f}".rstrip("0") for x in (a, b))
    shared = min(len(text.replace(".", "").strip("0")) for text in (old, new))
    # A number that fills all the decimals was computed.
    if a * b <= 0 or shared < 3 or max(len(text.partition(".")[2]) for text in (old, new)) > 7:
        return ""
    if len(old) != len(new):
        short, long = sorted((old, new), key=len)
        inner = any(long[:k] + long[k + 1 :] == short for k in range(len(long) - 2))
        return f"a digit {'too many' if long is new else 'left out'}" if inner else ""
    at = [k for k in range(len(old)) if old[k] != new[k]]
    if len(at) == 2 and at[1] == at[0] + 1 and (old[at[0]], old[at[1]]) == (new[at[1]], new[at[0]]):
        return "two digits exchanged"
    # A new measurement changes the last digits too.
    return "one other digit" if len(at) == 1 and at[0] < len(old) - 2 else ""


def _of_numbers(old: Array, new: Array, labels: tuple[str, ...]) -> Iterator[Edit]:
    changed = [k for k in range(3) if not _copied(old[k], new[k])]
    if len(changed) == 2 and _copied(old[changed], new[changed[::-1]]):
        one, other = (labels[k] for k in changed)
        yield Edit("components-exchanged", f"{one} and {other} are exchanged", f"exchange {one} and {other}")
    if len(changed) != 1:
        return
    a, b, label = float(old[changed[0]]), float(new[changed[0]]), labels[changed[0]]
    fix = f"write {a:.9g} for {label}"
    if _copied(a, -b):
        yield Edit("sign-flipped", f"{label} has the other sign", fix)
    elif a * b > 0 and abs(shift := round(math.log10(b / a))) in (1, 2, 3) and _copied(a * 10.0**shift, b):
        # A lone length that is 100 or 1000 times off is a matter of units.
        if abs(shift) == 1 or np.count_nonzero(old) > 1:
            yield Edit("digit-changed", f"the decimal point of {label} has moved: {b:.9g} for {a:.9g}", fix)
    elif how := _mistyped(a, b):
        yield Edit("digit-changed", f"{label} has {how}: {b:.9g} for {a:.9g}", fix)


def of_position(first: Transform, second: Transform) -> Edit | None:
    return next(_of_numbers(first.translation, second.translation, _AXES), None)


def of_angles(first: Transform, second: Transform) -> Edit | None:
    for old, new in itertools.product(as_typed(first.rotation), as_typed(second.rotation)):
        # A half turn has no sign.
        old, new = (np.where(abs(way + np.pi) < _COPIED, np.pi, way) for way in (old, new))
        edit = next(_of_numbers(old, new, _ANGLES), None)
        if edit and edit.code != "components-exchanged":
            return edit
        # Right angles can be written in so many ways that some two of them are always exchanged.
        if edit and odd_angles(first.rotation):
            if _copied(old[1], new[1]):
                return Edit("euler-convention", f"{edit.what}: roll-pitch-yaw for yaw-pitch-roll", edit.fix)
            return edit
    return None


def in_degrees(first: Transform, second: Transform) -> Edit | None:
    """Whether the second's angles are exactly the round degrees for which the first has rounded radians."""
    # A half turn may have been typed with either sign.
    signed = (
        np.array(angles)
        for typed in as_typed(first.rotation)
        for angles in itertools.product(*([a, -a] if np.pi - abs(a) < 0.02 else [a] for a in typed))
    )
    for old, step in itertools.product(signed, (0.5, 1, 5)):
        degrees = step * np.rint(np.degrees(old) / step)
        # Below a whole turn, the number may be meant as radians.
        telling = abs(degrees).max() > 2 * np.pi and abs(np.radians(degrees) - old).max() < 0.02
        if telling and _apart(Rotation.from_rpy(degrees), second.rotation) < 1e-9:
            what = f"the rpy is {words.numbers(degrees + 0.0)}, which are degrees read as radians"
            return Edit("angle-unit", what, f"write {words.numbers(np.radians(degrees) + 0.0, 6)}")
    return None


def left_out(first: Transform, second: Transform) -> Edit | None:
    if size(second.rotation.as_rotvec()) > 1e-9 or size(first.rotation.as_rotvec()) < ROUNDED:
        return None
    turn = turned(second, first)
    about = f", {turn[0]}," if turn else ""
    typed = words.numbers(as_typed(first.rotation)[0], 6)
    return Edit("rotation-left-out", f"the rotation{about} is left out", f"give it rpy {typed} rad")


def turned(first: Transform, second: Transform) -> tuple[str, str] | None:
    """The right angle or half turn about one axis of the child that gives the second, and the way back."""
    between = first.rotation.inverse() @ second.rotation
    for axis, degrees in itertools.product(_AXES, (90, -90, 180)):
        if (left := _apart(between, Rotation.about(axis, math.radians(degrees)))) < ROUNDED:
            near = f" (to within {words.angle(left)})" if left > 1e-4 else ""
            return (
                f"{degrees}° about its {axis} axis{near}",
                f"{180 if degrees == 180 else -degrees}° about its {axis} axis",
            )
    return None


def of_limits(old: Array, new: Array) -> str:
    """A sentence on the edit between two pairs of limits, if there is one."""
    # Nearly equal limits about zero would pass for mirrored ones.
    if not np.isfinite([old, new]).all() or _copied(old, new):
        return ""
    if _copied(old[::-1], new):
        return " Lower and upper are exchanged."
    if _copied(-old[::-1], new):
        return " They are mirrored, as for a reversed axis."
    for signs, which in (((-1, 1), "The lower has"), ((1, -1), "The upper has"), ((-1, -1), "Both have")):
        if _copied(old * signs, new):
            return f" {which} the other sign."
    return ""
