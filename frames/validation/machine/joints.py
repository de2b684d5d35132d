"""Joints that cannot do what they are there for, and numbers in the wrong field."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from frames.edges.joint import Joint, leader_of
from frames.findings import Finding, Severity
from frames.geometry.frame import label_of
from frames.rotation.core import rotation_from
from frames.validation import words
from frames.validation.analysis import Analysis
from frames.validation.naming import says, vocabulary
from frames.validation.parts import angle_between_lines

_RODS = vocabulary("extension extend extender telescope telescopic piston rod pole plunger ram stroke")
# Turns in radians as people write them. Taken as degrees, they are small angles that nobody means.
_TURNS = np.array(
    [0.785, 0.7854, 1.57, 1.571, 1.5707, 1.5708, 3.14, 3.141, 3.1415, 3.1416, 3.14159, 6.28, 4.71]
)
_AS_DEGREES = np.radians([*_TURNS, *(math.pi * np.array([0.25, 0.5, 1.0, 1.5, 2.0]))])


def _follows(
    joint: Joint, leader: Joint, multiplier: float, offset: float
) -> tuple[Severity, str, str] | None:
    if not (joint.limits and leader.limits) or not (
        joint.limits[0] < joint.limits[1] and leader.limits[0] < leader.limits[1]
    ):
        return None
    lower, upper = sorted(multiplier * limit + offset + 0.0 for limit in leader.limits)
    outside = max(joint.limits[0] - lower, 0) + max(upper - joint.limits[1], 0)
    if not outside > 0.1 * (upper - lower):
        return None
    problem = (
        f"follows {leader.name!r} from {lower:.4g} to {upper:.4g}, outside its own limits "
        f"{words.numbers(joint.limits)}"
    )
    turned = -upper >= joint.limits[0] - 1e-3 and -lower <= joint.limits[1] + 1e-3
    fix = (
        f"give it the limits {words.numbers([lower, upper])}{', or negate its multiplier' if turned else ''}"
    )
    return "warning" if outside > 0.5 * (upper - lower) else "info", problem, fix


def limits(context: Analysis) -> Iterator[Finding]:
    for joint in context.parts.joints:
        where = context.location(joint.source) if joint.limits else None
        if joint.limits and joint.limits[0] == joint.limits[1] and not joint.mimic:
            # Zero and zero is what exporters write for limits that nobody gave.
            value = joint.limits[0]
            message = f"joint {joint.name!r} has both its limits at {value:g}, so it cannot move"
            fix = (
                f"if a sign is missing, write {words.numbers([-abs(value), abs(value)])}; else make it fixed"
                if value
                else "give it limits, or make it fixed"
            )
            yield Finding("limits-equal", "warning" if value else "info", joint.source, message, fix, where)
        leader, *rule = leader_of(joint, context.tree.joints)
        if leader is not joint and (found := _follows(joint, leader, *rule)):
            yield Finding(
                "mimic-limits", found[0], joint.source, f"joint {joint.name!r} {found[1]}", found[2], where
            )


def idle(context: Analysis) -> Iterator[Finding]:
    parts = context.parts
    leaders = {joint.mimic.leader for joint in parts.joints if joint.mimic}
    # Only where the other links have bodies does it mean something that this one has none.
    described = sum(joint.source in parts.bodies for joint in parts.joints) > len(parts.joints) / 2
    for joint in parts.joints:
        if joint.mimic and not joint.mimic.multiplier:
            why = "its multiplier is zero"
        elif described and not (
            joint.source in parts.bodies or parts.children[joint.source] or joint.name in leaders
        ):
            why = f"{joint.source!r} has no body, and nothing hangs from it"
        else:
            continue
        message = f"joint {joint.name!r} can move nothing: {why}"
        yield Finding(
            "joint-idle",
            "info",
            joint.source,
            message,
            "check the parents of the links that it should move",
            context.location(joint.source),
        )


def rods(context: Analysis) -> Iterator[Finding]:
    parts = context.parts
    for joint in parts.joints:
        if joint.kind != "prismatic" or not (says(joint.name, _RODS) or says(joint.source, _RODS)):
            continue
        box = max(parts.boxes(joint.source), key=lambda box: box.extents.max(), default=None)
        if box is None or box.extents.max() < 4 * np.sort(box.extents)[1]:
            continue
        length = box.axes[:, box.extents.argmax()]
        if (angle := angle_between_lines(length, parts.axis(joint))) > math.radians(45):
            message = (
                f"joint {joint.name!r} slides {joint.source!r} at {words.angle(angle)} to its length, though "
                "it is a rod"
            )
            fix = (
                f"give it the axis {words.numbers((parts.place(joint.source).axes.T @ length).round(3))} or "
                "its negative"
            )
            yield Finding("slide-axis", "warning", joint.source, message, fix, context.location(joint.source))


def small_angles(context: Analysis) -> Iterator[Finding]:
    links = [link for link in context.tree.tree_links if link.key in context.origins]
    poses = [context.origins[link.key] for link in links]
    angles = rotation_from(np.array([pose.rotation for pose in poses]).reshape(-1, 3, 3)).as_rpy()
    small = (abs(angles) > 1e-9).any(axis=1) & (abs(angles).max(axis=1, initial=0) < 0.6)
    for k in np.flatnonzero(small):
        link, rpy = links[k], angles[k]
        given = rpy[abs(rpy) > 1e-9]
        if (abs(abs(given)[:, None] - _AS_DEGREES).min(axis=1) < 1e-9).all():
            message = (
                f"the rotation of {label_of(link)} is exactly the rpy "
                f"{words.numbers(np.degrees(rpy).round(9))} in degrees, which look like radians"
            )
            yield Finding(
                "radians-as-degrees",
                "warning",
                link.source,
                message,
                "say that the angles are in radians",
                link.location,
            )
        elif (
            len(given) > 1
            and not any(poses[k].linear[0])
            and np.allclose(given, given.round(3), rtol=0, atol=1e-9)
        ):
            message = (
                f"{label_of(link)} has no offset and the rpy {words.numbers(rpy.round(9))}, which looks like "
                "a position"
            )
            yield Finding(
                "position-as-rpy",
                "info",
                link.source,
                message,
                "if it is one, exchange xyz and rpy",
                link.location,
            )
