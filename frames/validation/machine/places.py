"""Names against places: what is called left, front or top, and the joints whose names say how they turn."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from frames._checks import Array
from frames.findings import Finding, Severity
from frames.validation import naming, words
from frames.validation.analysis import Analysis
from frames.validation.naming import Twins, says, vocabulary
from frames.validation.parts import Parts, Place, X, Y, Z, angle_between_lines, direction_name

_USUAL = {"left": Y, "forward": X, "up": Z}
_WRONG_SIDE = {"left": "to the right of", "forward": "behind", "up": "below"}
# Twins that are closer than this, in metres, are at one place.
_APART = 1e-3
# And from this far beside the middle, they are on one side.
_ASIDE = 0.02
_UPRIGHT = vocabulary("pan steer steering swivel turret azimuth")
_TRUNK = vocabulary("head neck torso waist trunk gimbal")


def _offset(parts: Parts, pair: Twins) -> Array:
    offset: Array = parts.pivot(pair.first) - parts.pivot(pair.second)
    return offset


def _fork(parts: Parts, pair: Twins) -> Place:
    return parts.place(parts.fork(pair.first, pair.second) or pair.first)


def _may_face_elsewhere(parts: Parts, pair: Twins) -> bool:
    """As what an arm or a turret carries may."""
    fork = _fork(parts, pair)
    return fork.turns > 0 and not np.allclose(fork.axes, np.eye(3), atol=0.3)


def _telling(parts: Parts) -> list[Twins]:
    """The pairs whose places mean something, less those that only hang from another such pair."""
    found: dict[Twins, None] = {}
    for pair in parts.twins:
        if (
            _fork(parts, pair).turns <= 3
            and not says(pair.first, naming.GRIP)
            and np.linalg.norm(_offset(parts, pair)) > _APART
        ):
            found[pair] = None

    def inherits(pair: Twins) -> bool:
        ups = [list(parts.above(end))[1:40] for end in pair[1:]]
        return any(Twins(pair.direction, a, b) in found for a, b in zip(*ups, strict=False))

    return [pair for pair in found if not inherits(pair)]


def _side(parts: Parts, pair: Twins, way: Array) -> int:
    """1 if it lies as its names say, -1 if the other way round, and 0 if mostly across."""
    offset = _offset(parts, pair)
    return int(np.sign(offset @ way)) if abs(offset @ way) > 0.5 * np.linalg.norm(offset) else 0


def twins(context: Analysis) -> Iterator[Finding]:
    parts, robots = context.parts, defaultdict(list)
    for pair in _telling(parts):
        robots[parts.place(pair.first).base, pair.direction].append(pair)
    for (base, direction), pairs in robots.items():
        votes = {
            k: [_side(parts, pair, way) for pair in pairs] for k, way in enumerate((*np.eye(3), *-np.eye(3)))
        }
        best = max(votes, key=lambda k: votes[k].count(1))
        way, agreeing = np.eye(3)[best % 3] * (1 if best < 3 else -1), votes[best].count(1)
        known = context.profile == "ros" or context.tree.frames[base].axes is not None
        # A base may face any way, which its left and right tell, unless its front lies where it should.
        fronts = [_side(parts, pair, X) for pair in robots.get((base, "forward"), ())]
        free = not known or (direction == "left" and (way @ Y > 0.5 or fronts.count(1) <= len(fronts) / 2))
        if free and agreeing >= 2 and agreeing > 2 * votes[best].count(-1):
            why = f"{agreeing} other pairs have {direction} along {direction_name(way)} of {base!r}"
            if known and way @ _USUAL[direction] < 0.5:
                message = (
                    f"by the names of its parts, {base!r} has left along {direction_name(way)}, where it "
                    "should be +y"
                )
                fix = "add a base frame with x forward, y left and z up, or exchange the names"
                yield Finding("base-turned", "info", base, message, fix, context.location(base))
        elif known:
            way = _USUAL[direction]
            why = f"{direction} is {direction_name(way)} of {base!r}"
            # A base that is turned is one matter, and has been named by its left and right.
            lefts = [_side(parts, pair, Y) for pair in robots.get((base, "left"), ())]
            if direction == "forward" and len(lefts) - lefts.count(1) > max(lefts.count(1), 1):
                continue
        else:
            continue
        for pair in (
            pair for pair in pairs if _side(parts, pair, way) < 0 and not _may_face_elsewhere(parts, pair)
        ):
            gap = words.length(-_offset(parts, pair) @ way)
            message = f"{pair.first!r} lies {gap} {_WRONG_SIDE[direction]} {pair.second!r}: {why}"
            fix = "exchange their origins, or their names"
            yield Finding("name-misplaced", "warning", pair[1:], message, fix, context.location(pair.first))


def same_sides(context: Analysis) -> Iterator[Finding]:
    """Left and right at one place beside the middle: an origin was copied, and its sign forgotten."""
    parts = context.parts
    for pair in parts.twins:
        ends, fork = pair[1:], _fork(parts, pair)
        siblings = parts.parent(pair.first) == parts.parent(pair.second)
        if (
            pair.direction != "left"
            or not siblings
            or fork.turns
            or says(pair.first, [*naming.GRIP, "optical"])
        ):
            continue
        # The middle is that of the parent, so that twins on a part which is itself off to one side pass.
        aside = float((parts.pivot(pair.first) - fork.origin) @ Y)
        if np.linalg.norm(_offset(parts, pair)) <= _APART and abs(aside) > _ASIDE:
            wrong = pair.second if aside > 0 else pair.first
            message = (
                f"{words.names(ends)} are at one place, {words.length(abs(aside))} to the "
                f"{'left' if aside > 0 else 'right'} of {parts.parent(wrong)!r}"
            )
            fix = f"put {wrong!r} on the other side"
            yield Finding("name-misplaced", "warning", ends, message, fix, context.location(wrong))


def baselines(context: Analysis) -> Iterator[Finding]:
    parts = context.parts
    for pair in parts.twins:
        first, second = parts.place(pair.first), parts.place(pair.second)
        if pair.direction != "left" or not says(pair.first, ["optical"]) or first.carrier != second.carrier:
            continue
        offset, ends = _offset(parts, pair) @ first.axes, pair[1:]
        if not np.allclose(first.axes, second.axes, atol=0.1):
            continue
        if np.linalg.norm(offset) <= _APART:
            message = (
                f"the stereo pair {words.names(ends)} has no baseline: both are at one place, and look "
                "the same way"
            )
            fix = "move the right one by the baseline along its x axis"
            yield Finding("stereo-baseline", "warning", ends, message, fix, context.location(pair.second))
        elif offset[0] > 0.9 * np.linalg.norm(offset):
            message = f"{pair.first!r} lies {words.length(offset[0])} to the right of {pair.second!r}, as they see it"
            fix = "exchange their origins, or their names"
            yield Finding("stereo-baseline", "warning", ends, message, fix, context.location(pair.first))


def _expected(name: str) -> tuple[str, Array, bool, Severity] | None:
    """The word of a joint's name that says how it turns; a direction, and whether the axis lies along or across it."""
    given = naming.words_of(name)
    if "wheel" in given and given[-1] != "steer" and not says(name, ["steering", "hinge"]):
        return None
    if word := next((word for word in given if word in _UPRIGHT), None):
        return word, Z, True, "warning"
    if "caster" in given and says(name, ["rotation", "pivot", "yaw"]):
        return "caster", Z, True, "warning"
    if "tilt" in given:
        return "tilt", Z, False, "warning"
    named = [(word, way) for word, way in (("roll", X), ("pitch", Y), ("yaw", Z)) if word in given]
    return (*named[0], True, "info") if len(named) == 1 and says(name, _TRUNK) else None


def joint_directions(context: Analysis) -> Iterator[Finding]:
    parts = context.parts
    for joint in parts.joints:
        if joint.kind == "prismatic" or (expected := _expected(joint.name)) is None:
            continue
        (word, way, along, severity), axis, parent = expected, parts.axis(joint), parts.place(joint.target)
        # A unit that is mounted on its side is right in its own axes.
        angles = [angle_between_lines(axis, each) for each in (way, parent.axes @ way)]
        wrong = min(angles) > math.radians(70) if along else max(angles) < math.radians(20)
        if wrong and parent.turns <= 2:
            right = parts.place(joint.source).axes.T @ (way if along else Y)
            message = (
                f"joint {joint.name!r} turns about {direction_name(axis)} of {parent.base!r}, but a {word} joint turns "
                f"{'about' if along else 'across'} {direction_name(way)[1:]}"
            )
            fix = f"give it the axis {words.numbers(right.round(6))} or its negative, or another name"
            yield Finding(
                "joint-direction", severity, joint.source, message, fix, context.location(joint.source)
            )
