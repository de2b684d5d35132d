"""Where the limbs of a robot mirror or repeat each other, the one part that breaks the pattern."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from frames._checks import Array
from frames.edges.joint import Joint
from frames.findings import Finding, Severity
from frames.validation import naming, words
from frames.validation.analysis import Analysis
from frames.validation.naming import Twins
from frames.validation.parts import Parts, angle_between_lines, direction_name

# Offsets that differ by less, in metres, differ by a drawing's rounding; limits, in radians or metres.
_SAME, _SAME_LIMIT = 5e-5, 2e-3
# So many other pairs make a pattern.
_PATTERN = 3
_MOST_SIBLINGS, _MOST_JOINTS = 40, 1000


def _slip(wrong: float, right: float) -> str | None:
    """The slip of the hand that turns one number into the other, if there is one."""
    a, b = (f"{abs(x):.6f}".rstrip("0") for x in (wrong, right))
    if a == b:
        return "a sign" if wrong * right < 0 else None
    digits = [text.replace(".", "").strip("0") for text in (a, b)]
    if wrong * right > 0 and digits[0] == digits[1] and len(digits[0]) > 1:
        return "a decimal point"
    places = [k for k, (x, y) in enumerate(zip(a, b, strict=False)) if x != y]
    swapped = len(a) == len(b) and len(places) == 2 and places[1] - places[0] == 1 and sorted(a) == sorted(b)
    return "two digits exchanged" if swapped and wrong * right > 0 else None


class _Limb:
    """Twin frames that hang from twin frames, on either side of a plane."""

    def __init__(self, parts: Parts, pairs: list[Twins], normal: Array) -> None:
        self.parts, self.pairs, self.mirror = parts, pairs, np.eye(3) - 2 * np.outer(normal, normal)
        self.joints = [
            (a, b)
            for _, *ends in pairs
            for a, b in [map(parts.joint, ends)]
            if a and b and a.axis is not None and b.axis is not None
        ]

    def implied(self, frame: str, twin: str) -> Array:
        """The origin in its parent that mirrors its twin's."""
        parts = self.parts
        mine, theirs = (parts.place(parts.parent(name) or name).axes for name in (frame, twin))
        origin: Array = mine.T @ self.mirror @ theirs @ parts.offset(twin)
        return origin

    def miss(self, pair: Twins) -> float:
        """How far its offsets are from mirroring or repeating each other. A hinge may lie anywhere on its axis."""
        parts, (_, left, right) = self.parts, pair
        turn, own = parts.local(right)[0], parts.offset(right)
        gaps = [own - self.implied(right, left), own - parts.offset(left)]
        gaps.append(
            parts.place(right).axes @ turn.T @ own
            - parts.place(parts.parent(left) or left).axes @ parts.offset(left)
        )
        return float(min(map(np.linalg.norm, gaps)))

    def sense(self, left: Joint, right: Joint) -> int:
        """1 if equal values move them as mirror images, -1 if opposite values do, and 0 if none do."""
        image = self.mirror @ self.parts.axis(left) * (1 if left.kind == "prismatic" else -1)
        cosine = float(image @ self.parts.axis(right))
        return round(cosine) if abs(cosine) > 0.999 else 0


def _limbs(parts: Parts) -> Iterator[_Limb]:
    sides: dict[tuple[str | None, ...], Twins] = {
        pair[1:]: pair for pair in parts.twins if pair.direction == "left"
    }
    tops: dict[Twins, Twins] = {}
    for pair in sides.values():  # parents come first
        above = parts.parent(pair.first), parts.parent(pair.second)
        if above[0] == above[1]:
            tops[pair] = pair
        elif above in sides and sides[above] in tops:
            tops[pair] = tops[sides[above]]
    limbs = defaultdict(list)
    for pair, top in tops.items():
        limbs[top].append(pair)
    for pairs in limbs.values():
        apart = sum(abs(parts.pivot(left) - parts.pivot(right)) for _, left, right in pairs)
        if len(pairs) > _PATTERN and np.max(apart) > 1e-3:
            yield _Limb(parts, pairs, np.eye(3)[np.argmax(apart)])


def _origins(context: Analysis, limb: _Limb) -> Iterator[Finding]:
    odd = [pair for pair in limb.pairs if limb.miss(pair) > _SAME]
    for _, left, right in odd if len(limb.pairs) - len(odd) >= max(_PATTERN, 4 * len(odd)) else ():
        own, implied = limb.parts.offset(right), limb.implied(right, left)
        differing = np.flatnonzero(abs(own - implied) > _SAME)
        slip = _slip(own[differing[0]], implied[differing[0]]) if len(differing) == 1 else None
        if slip or np.linalg.norm(own - implied) > 2e-3:
            message = (
                f"{right!r} has the origin {words.numbers(own)}, and the mirror image of {left!r} is "
                f"{words.numbers(implied.round(9))}{f', which differs by {slip}' if slip else ''}; "
                f"{len(limb.pairs) - len(odd)} other pairs of these limbs agree"
            )
            fix = f"write that for {right!r}, or {words.numbers(limb.implied(left, right).round(9))} for {left!r}"
            yield Finding(
                "symmetry-origin",
                "warning" if slip else "info",
                (left, right),
                message,
                fix,
                context.location(right),
            )


def _mirrored_limits(left: Joint, sense: int) -> tuple[float, float]:
    assert left.limits
    lower, upper = sorted(sense * limit + 0.0 for limit in left.limits)
    return lower, upper


def _fits(left: Joint, right: Joint, sense: int) -> bool:
    return bool(
        right.limits and np.allclose(_mirrored_limits(left, sense), right.limits, rtol=0, atol=_SAME_LIMIT)
    )


def _joint_problems(limb: _Limb) -> Iterator[tuple[str, Severity, Joint, Joint, str, str]]:
    parts, senses = limb.parts, {right.name: limb.sense(left, right) for left, right in limb.joints}
    patterns: dict[str, dict[str, bool]] = {
        "move as mirror images": {name: sense == 1 for name, sense in senses.items()},
        "have the same direction": {
            b.name: bool(parts.axis(a) @ parts.axis(b) > 0.999) for a, b in limb.joints
        },
    }
    whole = any(all(kept.values()) for kept in patterns.values())
    limited = [(a, b) for a, b in limb.joints if a.limits and b.limits and senses[b.name]]
    fitting = sum(_fits(a, b, senses[b.name]) for a, b in limited)
    # Both arms carry the same gripper, not its mirror image.
    for left, right in (
        pair for pair in limb.joints if not naming.says(pair[0].name, {*naming.GRIP, "hand"})
    ):
        sense = senses[right.name]
        if not sense:
            if sum(map(bool, senses.values())) >= max(_PATTERN, len(senses) - 1):
                angle = angle_between_lines(limb.mirror @ parts.axis(left), parts.axis(right))
                what = f"has its axis {words.angle(angle)} from the mirror image of"
                yield (
                    "symmetry-axis",
                    "warning" if angle > math.radians(45) else "info",
                    left,
                    right,
                    what,
                    "correct one axis or rotation",
                )
        elif (left, right) in limited and not _fits(left, right, sense):
            if fitting >= max(_PATTERN, len(limited) - 2):
                what = (
                    f"has the limits {words.numbers(right.limits or ())}, where "
                    f"{words.numbers(_mirrored_limits(left, sense))} would mirror"
                )
                turned = _fits(left, right, -sense)
                yield (
                    "symmetry-limits",
                    "warning" if turned else "info",
                    left,
                    right,
                    what,
                    "negate one axis, or mirror the limits" if turned else "mirror the limits",
                )
        elif not whole and (left.limits is None or _fits(left, right, -sense)):
            # With limits that are the same either way, only the other joints tell which sense is meant.
            for pattern, kept in patterns.items():
                # Mirror images that are tilted a little have no one direction, but neither is reversed.
                tilted = parts.axis(left) @ parts.axis(right) > 0.9
                odd = not kept[right.name] and not (tilted and pattern == "have the same direction")
                if odd and sum(kept.values()) == len(kept) - 1 > _PATTERN:
                    what = (
                        f"turns about {direction_name(parts.axis(right))}, the other way than it should if, as the "
                        f"other {len(kept) - 1} pairs of these limbs {pattern}, it is to match"
                    )
                    yield "symmetry-axis", "warning", left, right, what, "negate the axis of one of them"
                    break


def limbs(context: Analysis) -> Iterator[Finding]:
    parts = context.parts
    for limb in _limbs(parts):
        yield from _origins(context, limb)
        for code, severity, left, right, what, fix in _joint_problems(limb):
            message = f"joint {right.name!r} {what} {left.name!r}"
            yield Finding(
                code, severity, (left.source, right.source), message, fix, context.location(right.source)
            )
        yield from _types(context, limb)


def _types(context: Analysis, limb: _Limb) -> Iterator[Finding]:
    def told(frame: str) -> tuple[str, str]:
        joint = limb.parts.joint(frame)
        return (f"joint {joint.name!r}", joint.kind) if joint else (repr(frame), "fixed")

    odd = [pair for pair in limb.pairs if told(pair.first)[1] != told(pair.second)[1]]
    for _, left, right in odd if len(odd) == 1 else ():
        both = " and ".join(" is ".join(told(frame)) for frame in (left, right))
        message = f"{both}; the other {len(limb.pairs) - 1} pairs of these limbs agree"
        yield Finding(
            "symmetry-type", "warning", (left, right), message, "give both one type", context.location(right)
        )


def _families(parts: Parts) -> Iterator[list[Joint]]:
    """The joints at the same place of several chains, whose names differ in one word, as those of fingers do."""
    named = defaultdict(list)
    for joint in parts.joints[:_MOST_JOINTS]:
        given = naming.words_of(joint.name)
        for k in range(len(given)):
            named[given[:k], given[k + 1 :]].append(joint)
    for family in (family for family in named.values() if 3 <= len(family) <= _MOST_SIBLINGS):
        level = len({parts.place(joint.source).turns for joint in family}) == 1
        # Those that start a chain may point any way.
        if level and len({parts.place(joint.target).carrier for joint in family}) == len(family):
            yield family


def _numbers(parts: Parts, joint: Joint) -> dict[str, tuple[float, ...]]:
    assert joint.axis is not None
    turn, origin = parts.local(joint.source)
    found = {"origin": origin, "axis": joint.axis, "limits": joint.limits or (), "rotation": turn.ravel()}
    return {key: tuple(round(float(x), 6) + 0.0 for x in values) for key, values in found.items()}


def repeats(context: Analysis) -> Iterator[Finding]:
    parts = context.parts
    for family in _families(parts):
        rows = [(joint.kind, *_numbers(parts, joint).values()) for joint in family]
        (usual, count), *others = Counter(rows).most_common()
        if len(others) != 1 or count != len(family) - 1:
            continue
        odd, model = family[rows.index(others[0][0])], family[rows.index(usual)]
        mine, theirs = _numbers(parts, odd), _numbers(parts, model)
        differing = [
            (key, a, b) for key in mine for a, b in zip(mine[key], theirs[key], strict=False) if a != b
        ]
        if odd.kind != model.kind and not differing:
            key, what = "type", f"is {odd.kind}, and the {count} like it are {model.kind}"
        elif len(differing) == 1 and (slip := _slip(*differing[0][1:])):
            key = differing[0][0]
            what = (
                f"has the {key} {words.numbers(mine[key])}, and the {count} like it "
                f"{words.numbers(theirs[key])}: {slip}"
            )
        else:
            continue
        # Of three, one may well be the thumb, which is the mirror image of the others.
        severity: Severity = "warning" if count >= _PATTERN else "info"
        fix = f"give it the {key} of {model.name!r}"
        yield Finding(
            f"symmetry-{key}",
            severity,
            odd.source,
            f"joint {odd.name!r} {what}",
            fix,
            context.location(odd.source),
        )


def decimal_points(context: Analysis) -> Iterator[Finding]:
    """The sensors of one housing lie in a row, so one that is ten times as far out has lost a zero."""
    parts = context.parts
    for parent, children in parts.children.items():
        lenses = [name for name in children if naming.says(name, naming.CAMERA)] if len(children) > 1 else []
        for a, b in itertools.permutations(lenses[:_MOST_SIBLINGS], 2):
            (turn, far), (other, near) = parts.local(a), parts.local(b)
            for k in np.flatnonzero(abs(far) > abs(near)) if np.allclose(turn, other) else ():
                # Along the row itself, any distance may be meant.
                in_row = np.linalg.norm(np.delete(far - near, k)) < _SAME
                if _slip(far[k], near[k]) == "a decimal point" and not in_row:
                    message = (
                        f"in {parent!r}, {a!r} has {'xyz'[k]} = {far[k]:g} m and {b!r} beside it {near[k]:g} m: the "
                        "same digits"
                    )
                    yield Finding(
                        "decimal-point",
                        "warning",
                        (a, b),
                        message,
                        "check the decimal point of both",
                        context.location(a),
                    )
