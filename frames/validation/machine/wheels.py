"""Wheels, and the ground that they stand on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from frames._checks import Array
from frames.edges.joint import Joint
from frames.findings import Finding
from frames.validation import words
from frames.validation.analysis import Analysis
from frames.validation.naming import says, vocabulary, words_of
from frames.validation.parts import Parts, Y, Z, angle_between_lines, direction_name

_WHEEL = frozenset({"wheel", "tire", "tyre"})
# Parts that are named after their wheel, and wheels that are not driven along a track.
_NO_WHEEL = vocabulary("steer steering swivel pivot hinge suspension mount roller rotation yaw fork assembly")
_FREE = vocabulary("caster castor omni reaction fly swerve")
_ACROSS = math.radians(45)


def _wheels(parts: Parts) -> dict[str, Joint]:
    """By their frames."""
    return {
        joint.source: joint
        for joint in parts.joints
        if joint.kind in ("continuous", "revolute")
        and (joint.limits is None or joint.limits[1] - joint.limits[0] > 6)
        and says(joint.source, _WHEEL)
        and not (says(joint.name, _NO_WHEEL) or says(joint.source, _NO_WHEEL))
    }


def _disc(parts: Parts, frame: str) -> tuple[Array, Array, float] | None:
    """The axis, the centre and the radius of the largest round shape of a frame."""
    found = []
    for box in parts.boxes(frame):
        thin, (least, middle, most) = int(box.extents.argmin()), np.sort(box.extents)
        if box.kind == "cylinder":
            found.append((box.axes[:, 2], box.centre, float(box.extents[0] / 2)))
        elif box.kind == "mesh" and least < 0.7 * middle and most < 1.05 * middle:
            found.append((box.axes[:, thin], box.centre, float(most / 2)))
    return max(found, key=lambda disc: disc[2], default=None)


def _pairs(parts: Parts) -> Iterator[tuple[Joint, Joint]]:
    wheels = {name: joint for name, joint in _wheels(parts).items() if not says(name, _FREE)}
    for direction, left, right in parts.twins if wheels else ():
        if direction == "left" and left in wheels and right in wheels:
            yield wheels[left], wheels[right]


def axes(context: Analysis) -> Iterator[Finding]:
    parts, named = context.parts, set()

    def finding(joint: Joint, right: Array, evidence: str) -> Iterator[Finding]:
        if (angle := angle_between_lines(parts.axis(joint), right)) > _ACROSS and joint.name not in named:
            named.add(joint.name)
            own = parts.place(joint.source).axes.T @ (right if right @ Y >= 0 else -right)
            message = f"joint {joint.name!r} turns {joint.source!r} about an axis {words.angle(angle)} from {evidence}"
            yield Finding(
                "wheel-axis",
                "warning",
                joint.source,
                message,
                f"give it the axis {words.numbers(own.round(6))}",
                context.location(joint.source),
            )

    for name, joint in _wheels(parts).items():
        if disc := _disc(parts, name):
            yield from finding(joint, disc[0], "that of its round shape")
    for left, right in _pairs(parts):
        track = parts.pivot(left.source) - parts.pivot(right.source)
        if (width := np.linalg.norm(track)) < 1e-3:
            continue
        # The wheels of a holonomic base point every way: they are not parallel, and neither lies along the track.
        one, two = parts.axis(left), parts.axis(right)
        if min(angle_between_lines(*pair) for pair in combinations((one, two, track / width), 2)) < 0.1:
            for joint, other in ((left, right), (right, left)):
                yield from finding(joint, track / width, f"the line to {other.source!r}")


def senses(context: Analysis) -> Iterator[Finding]:
    parts = context.parts
    for pair in _pairs(parts):
        along = [parts.axis(joint) @ Y for joint in pair]
        if min(map(abs, along)) > 0.9 and (
            backwards := [joint for joint, x in zip(pair, along, strict=True) if x < 0]
        ):
            ends, base = [joint.source for joint in pair], parts.place(pair[0].source).base
            how = "both roll backwards" if len(backwards) == 2 else "roll against each other"
            message = (
                f"at equal positive speeds {words.names(ends)} {how}: {backwards[0].name!r} turns about -y "
                f"of {base!r}"
            )
            fix = f"negate the axis of {words.names([joint.name for joint in backwards])}, unless the driver does"
            yield Finding("wheel-sense", "info", ends, message, fix, context.location(backwards[0].source))


def footprints(context: Analysis) -> Iterator[Finding]:
    parts = context.parts
    for frame in (
        name
        for name in context.order
        if "footprint" in name.lower() and words_of(name)[-2:] == ("base", "footprint")
    ):
        place, body = parts.place(frame), frame[: frame.lower().rindex("footprint")] + "link"
        if body not in context.tree.frames or parts.place(body).carrier != place.carrier:
            continue
        # A wheel that hangs from a leg says nothing about the ground.
        wheels = [
            name
            for name in _wheels(parts)
            if parts.place(name).base == place.base and parts.place(name).turns <= 2
        ]
        discs = [disc for name in wheels if (disc := _disc(parts, name)) and abs(disc[0] @ Z) < 0.3]
        height = float((place.origin - parts.place(body).origin) @ Z)
        if len(discs) > 1:
            ground, radius = min((centre @ Z - radius, radius) for _, centre, radius in discs)
            gap = float(place.origin @ Z - ground)
            if abs(gap) < max(0.015, 0.25 * radius):
                continue
            problem = (
                f"is {words.length(abs(gap))} {'above' if gap > 0 else 'below'} the bottom of the wheels"
            )
            fix = f"put it {words.length(gap - height)} below {body!r}"
        elif height > 0.01:
            problem, fix = (
                f"is {words.length(height)} above {body!r}",
                "negate the offset, or exchange parent and child",
            )
        elif place.axes[:, 2] @ parts.place(body).axes[:, 2] < 0.7:
            problem, fix = (
                f"has its z along {direction_name(parts.place(body).axes.T @ place.axes[:, 2])} of {body!r}",
                "take the rotation out",
            )
        else:
            continue
        message = f"by REP 120 {frame!r} lies flat on the ground, but it {problem}"
        location = context.location(frame if parts.parent(frame) == body else body)
        yield Finding("ros-footprint", "warning", (frame, body), message, fix, location)
