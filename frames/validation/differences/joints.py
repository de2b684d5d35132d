"""A joint against another joint, and against poses that it should be able to take."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from frames._checks import Array
from frames.edges.facts import format_axis
from frames.edges.joint import Joint, reversed_joint
from frames.findings import Finding
from frames.geometry.transform import Transform
from frames.rotation.core import quaternions_of
from frames.rotation.directions import perpendicular
from frames.validation import words
from frames.validation.convention_errors.poses import size, wrapped
from frames.validation.differences import edits, rounding
from frames.validation.differences.causes import Causes
from frames.validation.differences.poses import Place, Tolerances

_TURNING = {"revolute", "continuous"}


def amount(joint: Joint, value: float) -> str:
    """A value of a joint with one coordinate, with its unit."""
    return f"{round(value, 9) + 0.0:.6g} {'m' if joint.kind == 'prismatic' else 'rad'}"


def values_for(joint: Joint, poses: Transform) -> Array:
    """The coordinates that bring the joint nearest to each pose, shape (N,) or (N, n)."""
    motion = joint.origin.inverse() @ poses
    shift, rotation = motion.translation, motion.rotation
    if joint.axis is None:
        return rotation.as_rotvec() if joint.kind == "spherical" else np.hstack([shift, rotation.as_rotvec()])
    along: Array = shift @ joint.axis
    q = quaternions_of(rotation)
    angle = wrapped(2 * np.arctan2(q[:, 1:] @ joint.axis, q[:, 0]))
    if joint.kind == "planar":
        u = perpendicular(joint.axis)
        return np.column_stack([shift @ u, shift @ np.cross(joint.axis, u), angle])
    if joint.kind == "prismatic":
        return along
    # A pose holds the angle only up to whole turns. The slide or the limits tell which is meant.
    near = along / joint.pitch if joint.pitch else 0.5 * sum(joint.limits or (0.0,))
    return near + wrapped(angle - near) if np.isfinite(near).all() else angle


def held_at(joint: Joint, pose: Transform, tolerances: Tolerances) -> str:
    """Words on where in its motion a fixed pose holds the joint."""
    poses = (pose if pose.target == joint.target else pose.inverse())[None]
    values = values_for(joint, poses)
    if gap := tolerances.gap(joint.transform(values), poses):
        return f"with the fixed pose {gap.amount} from any that the joint can take"
    return f"as if held at {words.numbers(values[0]) if values.ndim > 1 else amount(joint, values[0])}"


def beyond_limits(joint: Joint, values: Array, tolerances: Tolerances) -> str:
    """Words on the value that is furthest outside the limits; none if all are inside."""
    if joint.limits is None or joint.limits[0] > joint.limits[1]:
        return ""
    excess = np.maximum(joint.limits[0] - values, values - joint.limits[1])
    if excess.max() <= _tolerance(joint, tolerances):
        return ""
    worst = amount(joint, values[np.argmax(excess)])
    return f"{worst}, which is {amount(joint, excess.max())} outside its limits {words.numbers(joint.limits)}"


def _tolerance(joint: Joint, tolerances: Tolerances) -> float:
    return tolerances.length + 1e-14 if joint.kind == "prismatic" else tolerances.angle


def seen_motion(poses: Transform, tolerances: Tolerances) -> str:
    """A sentence on the one axis, in the source, that poses turn about or slide along, if there is one."""
    motion = poses[0].inverse() @ poses
    turns = motion.rotation.as_rotvec()
    for verb, steps, least in (
        ("turns about", turns, tolerances.angle),
        ("slides along", motion.translation, tolerances.length),
    ):
        if (longest := size(steps).max()) > max(100 * least, 1e-9):
            axis = steps[np.argmax(size(steps))] / longest
            if size(np.cross(steps, axis)).max() > 0.01 * longest:
                break
            axis = np.round(axis * np.sign(axis[np.argmax(abs(axis))]), 4) + 0.0
            return f" The recording {verb} {format_axis(axis)}."
    return ""


def _axis_change(first: Joint, second: Joint, tolerances: Tolerances) -> str:
    if first.axis is None or second.axis is None:
        return ""
    angle = float(np.arctan2(size(np.cross(first.axis, second.axis)), first.axis @ second.axis))
    if angle > tolerances.angle:
        how = "reversed" if np.pi - angle <= tolerances.angle else f"{words.angle(angle)} away"
        old, new = format_axis(first.axis), format_axis(second.axis)
        return f"has the axis {old} in the first, and {new} in the second: {how}"
    here, there = (np.zeros(3) if joint.anchor is None else joint.anchor for joint in (first, second))
    apart = float(size(np.cross(there - here, first.axis)))
    if first.kind != "prismatic" and apart > tolerances.length + 1e-14 * (1 + size(first.origin.translation)):
        return f"turns about a line that is {words.length(apart)} away in the second"
    return ""


def _follows(joint: Joint) -> str:
    mimic = joint.mimic
    return f"{mimic.multiplier:.9g} × {mimic.leader!r} + {mimic.offset:.9g}" if mimic else "nothing"


def _same_mimic(first: Joint, second: Joint, names: Mapping[str, str], tolerances: Tolerances) -> bool:
    if first.mimic is None or second.mimic is None:
        return first.mimic is second.mimic
    return first.mimic.leader == names.get(second.mimic.leader, second.mimic.leader) and max(
        abs(first.mimic.multiplier - second.mimic.multiplier), abs(first.mimic.offset - second.mimic.offset)
    ) <= _tolerance(first, tolerances)


def _bounds(joint: Joint) -> Array:
    return np.array(joint.limits or (-np.inf, np.inf))


def _unit_of_limits(joint: Joint, old: Array, new: Array) -> str:
    """A sentence on the side whose limits are in another unit, if one is."""
    factor, unit = (1e3, "millimetres") if joint.kind == "prismatic" else (180 / np.pi, "degrees")
    for side, other, large, small in (("second", "first", new, old), ("first", "second", old, new)):
        if not np.isfinite(large).any() or not np.allclose(large, factor * small, rtol=2e-3, atol=0):
            continue
        # Degrees are round numbers, and seldom so few.
        if unit == "degrees" and abs(large).max() < 6.3 and (2 * large % 1).any():
            return f" Those of the {other} look like radians that were read as degrees."
        return f" Those of the {side} look like {unit}."
    return ""


def _limits_change(first: Joint, second: Joint, tolerances: Tolerances) -> str:
    old, new = _bounds(first), _bounds(second)
    if np.allclose(old, new, rtol=0, atol=_tolerance(first, tolerances)):
        return ""
    told = [f"the limits {words.numbers(j.limits)}" if j.limits else "no limits" for j in (first, second)]
    cause = _unit_of_limits(first, old, new) or edits.of_limits(old, new)
    return f"has {told[0]} in the first, and {told[1]} in the second.{cause}"


def _renamed(first: Joint, second: Joint, place: Place) -> Iterator[Finding]:
    if first.name != second.name:
        told = f"joint {first.name!r} ({place}) is called {second.name!r} in the second."
        yield place.finding("joint-renamed", "error", told)


def _limited(first: Joint, second: Joint, place: Place, tolerances: Tolerances) -> Iterator[Finding]:
    if not (change := _limits_change(first, second, tolerances)):
        return
    joint = f"joint {first.name!r} ({place})"
    if rounding.explains_numbers(_bounds(first), _bounds(second), _tolerance(first, tolerances)):
        yield place.finding("rounded", "info", f"the limits of {joint} differ by rounding in the files.")
    else:
        told = f"{joint} {change}"
        yield place.finding("limits-changed", "warning", told, "use one pair of limits, in radians or metres")


def compare_along(
    first: Joint, second: Joint, location: str | None, tolerances: Tolerances
) -> Iterator[Finding]:
    """Two joints at the same place of a path, but not between the same frames. The path's poses tell the rest."""
    place = Place(first.target, first.source, location)
    yield from _renamed(first, second, place)
    yield from _limited(first, second, place, tolerances)


def alike(first: Joint, second: Joint) -> bool:
    """Whether their values mean the same kind of motion."""
    return first.kind == second.kind or {first.kind, second.kind} <= _TURNING


def compare(
    first: Joint, second: Joint, place: Place, names: Mapping[str, str], tolerances: Causes
) -> Iterator[Finding]:
    """Two joints between the same frames. `names` gives the first's name for each joint of the second."""
    joint = f"joint {first.name!r} ({place})"
    yield from _renamed(first, second, place)
    if backwards := first.target != second.target:
        if len(second.coordinates) > 1:
            yield place.finding(
                "joint-changed",
                "error",
                f"{joint} is given from its other end in the second, where its coordinates mean something else.",
            )
            return
        second = reversed_joint(second)
    if gap := tolerances.gap(first.origin, second.origin):
        yield tolerances.changed(place, f"the origin of {joint}", gap, backwards)
    if first.kind != second.kind:
        told = f"{joint} is {first.kind} in the first, and {second.kind} in the second."
        yield (
            place.finding("limits-changed", "warning", told)
            if alike(first, second)
            else place.finding("joint-changed", "error", told)
        )
        if not alike(first, second):
            return
    else:
        yield from _limited(first, second, place, tolerances)
    if change := _axis_change(first, second, tolerances):
        fix = (
            "flip the axis in one file, and negate its limits and joint values"
            if change.endswith("reversed")
            else "use one axis"
        )
        yield place.finding("axis-changed", "error", f"{joint} {change}.", fix)
    if abs((first.pitch or 0.0) - (second.pitch or 0.0)) > tolerances.length / (2 * np.pi):
        told = f"{joint} has the pitch {first.pitch:.9g} m/rad in the first, and {second.pitch:.9g} in the second."
        yield place.finding("joint-changed", "error", told)
    if not _same_mimic(first, second, names, tolerances):
        told = f"{joint} mimics {_follows(first)} in the first, and {_follows(second)} in the second."
        yield place.finding("mimic-changed", "error", told)
