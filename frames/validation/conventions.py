"""Checks of what the user declares: `axes` with `aligned_with`, and rules."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from frames._checks import Array
from frames.errors import FramesError, UnknownFrameError
from frames.findings import Finding
from frames.geometry.frame import Frame
from frames.kernels.jets import Jet
from frames.kernels.vectors import ZERO
from frames.rotation import Rotation, axes
from frames.rotation.core import rotation_from
from frames.rules import Ancestry, Axis, Pointing, Required, direction_of
from frames.validation import words
from frames.validation.analysis import Analysis, gap, unchecked
from frames.validation.context import register_all
from frames.validation.probing import probe

# Quarter and half turns written as 1.57 and 3.14 are up to 0.13° off.
ALIGNMENT = math.radians(0.2)
_DIRECTIONS = {
    "F": "forward",
    "B": "back",
    "L": "left",
    "R": "right",
    "U": "up",
    "D": "down",
    "E": "east",
    "W": "west",
    "N": "north",
    "S": "south",
}
_OPPOSITE = str.maketrans("FBLRUDEWNS", "BFRLDUWESN")


def turn_between(a: Array, b: Array) -> float:
    """The angle between two single rotation matrices."""
    return gap(*(Jet(tuple(matrix.ravel().tolist()), (ZERO,)) for matrix in (a, b)))[0]


def letters_of(matrix: Array, reference: str) -> str | None:
    """The axes that a rotation gives a frame, within a degree, in a frame with the axes `reference`."""
    if abs(matrix).max(axis=0).min() < math.cos(math.radians(1)):
        return None
    rows = abs(matrix).argmax(axis=0).tolist()
    return "".join(
        reference[row] if matrix[row, column] > 0 else reference[row].translate(_OPPOSITE)
        for column, row in enumerate(rows)
    )


def misalignment(matrix: Array, reference: str, wanted: str) -> str:
    """Words on how a rotation differs from the change of axes that it should be."""
    right = axes.change(reference, wanted)
    text = f"is {words.angle(turn_between(matrix, right))} off"
    if (letters := letters_of(matrix, reference)) in (None, wanted):
        return text
    assert letters is not None
    pointing = ", ".join(f"{axis} {_DIRECTIONS[letter]}" for axis, letter in zip("xyz", letters, strict=True))
    text += f": it has {pointing} ({letters})"
    if letters == reference:
        return text + ", so it is not turned at all"
    return text + (", the inverse of the right turn" if letters == letters_of(right.T, reference) else "")


def realignment(target: str, source: str, reference: str, wanted: str) -> str:
    """The fix for a `misalignment`."""
    return f"give {target} <- {source} the rotation {words.rpy(Rotation.from_axes(reference, wanted))}"


def _missing(context: Analysis, names: Sequence[str], who: str, location: str | None) -> list[Finding]:
    frames = context.tree.frames
    return [
        Finding(
            "missing-frame",
            "error",
            name,
            f"{who} {name!r}, which is not in the graph.{context.hint(name, frames)}",
            "add the frame, or correct the name",
            location,
        )
        for name in names
        if name not in frames
    ]


# A graph declares few kinds of axes, many times over.
_change = functools.lru_cache(64)(axes.change)


def _alignment(context: Analysis, frame: Frame, other: Frame) -> list[Finding]:
    ends, location = (other.name, frame.name), context.location(frame.name)
    what = f"that {frame.name!r} is aligned with {other.name!r}"
    default = "FLU" if context.profile == "ros" or not (frame.axes or other.axes) else None
    reference, wanted = other.axes or default, frame.axes or default
    if reference is None or wanted is None:
        bare = other if reference is None else frame
        return unchecked(what, f"{bare.name!r} declares no axes", ends, location, "declare its axes")
    tolerance = ALIGNMENT if context.angle_tolerance is None else max(context.angle_tolerance, 1e-12)
    try:
        right = _change(reference, wanted)
        if (pose := context.rigid(*ends)) and turn_between(np.array(pose.rotation), right) <= tolerance:
            return []
        samples = probe(context, *ends)
    except FramesError as error:
        return unchecked(what, error, ends, location)
    angles = samples.poses.rotation.angle_to(rotation_from(right))
    if angles[worst := int(angles.argmax())] <= tolerance:
        return []
    if frame.axes or other.axes:
        claim = f"{frame.name!r} ({wanted}) is declared aligned with {other.name!r} ({reference})"
        problem = misalignment(samples.poses.rotation[worst].as_matrix(), reference, wanted)
    else:
        claim, problem = (
            f"{frame.name!r} is declared aligned with {other.name!r}",
            f"is {words.angle(angles[worst])} off",
        )
    message = f"{claim}, but {problem}{samples.circumstances(worst)}"
    fix = f"{realignment(*ends, reference, wanted)}, or correct the declaration"
    return [Finding("axes-misaligned", "error", ends, message, fix, location)]


def alignments(context: Analysis) -> Iterator[Finding]:
    frames = context.tree.frames
    for frame in frames.values():
        if frame.aligned_with and (other := _known_as(context, frame.aligned_with)) in frames:
            yield from _alignment(context, frame, frames[other])
        elif frame.aligned_with:
            who = f"{frame.name!r} is declared aligned with"
            yield from _missing(context, [frame.aligned_with], who, context.location(frame.name))


def not_above(context: Analysis, upper: str, lower: str) -> str | None:
    """Words on where `upper` is, if it is no ancestor of `lower`."""
    if upper in context.ancestors(lower):
        return None
    if lower in context.ancestors(upper):
        return "it is a descendant"
    return (
        "it is on another branch"
        if context.root_of(upper) == context.root_of(lower)
        else "nothing joins them"
    )


def _ancestry(context: Analysis, names: Sequence[str], location: str | None) -> Iterator[Finding]:
    for upper, lower in itertools.pairwise(names):
        if problem := not_above(context, upper, lower):
            message = f"a rule says that {upper!r} is an ancestor of {lower!r}, but {problem}"
            fix = "attach the frames in that order; an edge's target is the parent"
            yield Finding("rule-ancestry", "error", (upper, lower), message, fix, location)


def _formatted(axis: Axis) -> str:
    return axis if isinstance(axis, str) else words.numbers(axis)


def _pointing(context: Analysis, rule: Pointing, ends: Sequence[str], location: str | None) -> list[Finding]:
    claim = f"{_formatted(rule.axis)} of {ends[1]!r} points along {_formatted(rule.along)} of {ends[0]!r}"
    try:
        samples = probe(context, ends[0], ends[1])
    except FramesError as error:
        return unchecked(f"that {claim}", error, ends, location)
    rotations, wanted = samples.poses.rotation, direction_of(rule.along)
    actual = rotations.apply(direction_of(rule.axis))
    angles = np.arctan2(np.linalg.norm(np.cross(actual, wanted), axis=-1), actual @ wanted)
    if angles[worst := int(angles.argmax())] <= math.radians(rule.within_degrees) + 1e-12:
        return []
    message = (
        f"a rule says that {claim} within {rule.within_degrees:g}°, but it is {words.angle(angles[worst])} off"
        f"{samples.circumstances(worst)}: it points along {words.numbers(actual[worst].round(4))}"
    )
    for axis in ("x", "y", "z", "-x", "-y", "-z"):
        if (
            rotations[worst].apply(direction_of(axis)) @ wanted > math.cos(math.radians(5))
            and axis != rule.axis
            and angles[worst] > math.radians(45)
        ):
            message += f", and its {axis} axis points the right way"
    fix = f"correct the rotations between {ends[0]!r} and {ends[1]!r}, or the rule"
    return [Finding("rule-pointing", "error", ends, message, fix, location)]


def _known_as(context: Analysis, name: str) -> str:
    """The name of the frame that a query would take `name` for."""
    try:
        return context.tree.find(name) or name
    except UnknownFrameError:
        return name


def rules(context: Analysis) -> Iterator[Finding]:
    for rule, location in context.rules.items():
        if not isinstance(rule, Required | Ancestry | Pointing):
            continue
        given = (rule.reference, rule.frame) if isinstance(rule, Pointing) else rule.frames
        names = [_known_as(context, name) for name in given]
        if missing := _missing(context, names, "a rule requires the frame", location):
            yield from missing
        elif isinstance(rule, Ancestry):
            yield from _ancestry(context, names, location)
        elif isinstance(rule, Pointing):
            yield from _pointing(context, rule, names, location)


def register() -> None:
    register_all(alignments, rules)
