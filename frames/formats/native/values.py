"""Rotations, poses and times in the project's format, read and written."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from frames._checks import Array
from frames.formats.base import decimal_stamp, exact_rpy, has_more_digits
from frames.formats.native.angles import ANGLES
from frames.formats.native.nodes import Node
from frames.formats.source import NUMBER
from frames.geometry.transform import Transform
from frames.rotation import Rotation, matrix, quaternion
from frames.rotation.core import numbers_of, rotation_from
from frames.time import stamps
from frames.time.instants import Instants, instants_from, is_dated, read_time, stamps_of
from frames.time.stamps import Stamps

# Each unit as a multiplier and a divisor: dividing by 1000 is exact where multiplying by 0.001 is not.
LENGTHS = {
    "m": (1, 1),
    "km": (1000, 1),
    "cm": (1, 100),
    "mm": (1, 1000),
    "um": (1, 10**6),
    "in": (254, 10**4),
    "ft": (3048, 10**4),
}
ROTATIONS = (
    "rpy",
    "quaternion_wxyz",
    "quaternion_xyzw",
    "matrix",
    "dcm",
    "euler",
    "axis_angle",
    "rotvec",
    "crp",
    "mrp",
)
POSE_KEYS = ("translation", "rotation", "matrix", "dh")
# `exact` keeps digits only of what is a rotation to this much.
_NEARLY = 1e-9


@attrs.frozen
class Context:
    """What the top of the file says about everything below."""

    length_unit: str = "m"
    angle_unit: str = "rad"
    clock: str | None = None
    orientations: tuple[Any, ...] = ()  # the Earth's tables, which edges refer to by number

    def length(self, value: Any) -> Any:
        multiplier, divisor = LENGTHS[self.length_unit]
        with np.errstate(over="ignore"):  # an infinite result is refused where it is used
            return value * multiplier / divisor

    def angle(self, value: Any) -> Any:
        return value * ANGLES[self.angle_unit]

    def coordinate(self, kind: str, value: Any) -> Any:
        """The value of a joint of this kind."""
        return self.length(value) if kind == "prismatic" else self.angle(value)

    def angles(self, node: Node, *shape: int) -> Any:
        """In radians. Each may have a unit of its own, which goes before the file's."""
        return node.angles(self.angle(1.0), *shape)[()]

    def coordinates(self, kind: str, node: Node, *shape: int) -> Any:
        """Values of a joint of this kind."""
        return self.length(node.numbers(*shape)[()]) if kind == "prismatic" else self.angles(node, *shape)


def read_rotation(node: Node, context: Context, what: str, *batch: int) -> Rotation:
    """One rotation, or a list of the length in `batch`, all in one form."""
    if isinstance(node.value, list):
        raise node.error(f"{what} must name its form, as in {{rpy: [...]}}: one of {', '.join(ROTATIONS)}")
    entries = dict(node.mapping((*ROTATIONS, "exact")))
    exact = "exact" in entries and entries.pop("exact").boolean()
    if len(entries) != 1:
        raise node.error(f"{what} needs exactly one of {', '.join(ROTATIONS)}")
    ((form, value),) = entries.items()
    with node.source.at(value.line):
        if form in ("matrix", "dcm"):
            given = value.numbers(*batch, 3, 3)
            given = given if form == "matrix" else given.swapaxes(-1, -2).copy()
            accepted = matrix.accept(given, _NEARLY if exact else matrix.TOLERANCE, what)
            return rotation_from(given if exact else accepted)
        if form.startswith("quaternion"):
            given, order = value.numbers(*batch, 4), form[-4:]
            accepted = quaternion.accept(given, order, _NEARLY if exact else quaternion.TOLERANCE, what)
            return rotation_from(quaternion.from_order(given, order) if exact else accepted)
    with node.source.at(value.line, what):
        if form == "euler":
            parts = value.mapping(*[("sequence", "angles", "intrinsic")] * 2)
            angles = context.angles(parts["angles"], *batch, 3)
            return Rotation.from_euler(
                parts["sequence"].text(), angles, intrinsic=parts["intrinsic"].boolean()
            )
        if form == "axis_angle":
            parts = value.mapping(*[("axis", "angle")] * 2)
            angle = context.angles(parts["angle"], *batch)
            return Rotation.from_axis_angle(parts["axis"].numbers(*batch, 3), angle)
        numbers = value.numbers(*batch, 3) if form in ("crp", "mrp") else context.angles(value, *batch, 3)
        rotation: Rotation = getattr(Rotation, f"from_{form}")(numbers)
        return rotation


def write_rotation(rotation: Rotation) -> dict[str, Any]:
    """The simplest form that gives the rotation back exactly."""
    if not rotation.shape and (angles := exact_rpy(rotation)) is not None:
        return {"rpy": angles}
    data = numbers_of(rotation)
    if data.shape[-1] == 4:
        form, accepted = "quaternion_wxyz", quaternion.accept(data, "wxyz")
    else:
        form, accepted = "matrix", matrix.accept(data, matrix.TOLERANCE)
    if np.allclose(accepted, data, rtol=0, atol=_NEARLY / 10) and not np.array_equal(accepted, data):
        return {form: numbers(data), "exact": True}
    return {form: numbers(accepted)}


def read_dh(node: Node, context: Context) -> dict[str, Any]:
    """The keywords of `Transform.from_dh`."""
    parts = node.mapping(("a", "alpha", "d", "theta", "modified"), ["modified"])
    readers: dict[str, Any] = {"modified": Node.boolean}
    readers |= dict.fromkeys(("a", "d"), lambda part: context.length(part.number()))
    readers |= dict.fromkeys(("alpha", "theta"), lambda part: part.angle(context.angle(1.0)))
    return {key: readers[key](part) for key, part in parts.items()}


def read_pose(entries: dict[str, Node], ends: tuple[str, str], context: Context, *batch: int) -> Transform:
    """From whichever of `POSE_KEYS` are among `entries`."""
    given = [key for key in POSE_KEYS if key in entries]
    if len(given) > 1 and (whole := given[-1]) in ("matrix", "dh"):
        raise entries[whole].error(
            f"{whole!r} gives the whole pose of {ends[1]!r}, so {given[0]!r} cannot go with it"
        )
    if "dh" in entries:
        return Transform.from_dh(*ends, **read_dh(entries["dh"], context))
    if "matrix" in entries:
        with entries["matrix"].source.at(entries["matrix"].line):
            pose = Transform.from_matrix(*ends, entries["matrix"].numbers(*batch, 4, 4))
        return Transform(*ends, pose.rotation, context.length(pose.translation))
    rotation = Rotation.identity(batch)
    if "rotation" in entries:
        rotation = read_rotation(entries["rotation"], context, f"rotation of {ends[1]!r}", *batch)
    shift = context.length(entries["translation"].numbers(*batch, 3)) if "translation" in entries else None
    return Transform(*ends, rotation, shift)


def write_pose(pose: Transform) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    if pose.translation.any():
        entries["translation"] = numbers(pose.translation)
    if pose.rotation != Rotation.identity(pose.shape):
        entries["rotation"] = write_rotation(pose.rotation)
    return entries


def numbers(given: Array) -> Array:
    """Without negative zeros. The writer of each syntax turns arrays into lists, or keeps them."""
    return given + 0.0


def read_stamp(node: Node, context: Context) -> Any:
    """One stamp: seconds, a calendar time, ``{ns: count}`` or ``{whole: seconds, fraction: seconds}``."""
    if isinstance(node.value, dict):
        if "ns" in node.value:
            return stamps.from_nanoseconds(read_int64(node.mapping(["ns"])["ns"]))
        parts = node.mapping(*[("whole", "fraction")] * 2)
        return stamps.shifted(stamps.from_seconds(parts["whole"].number()), parts["fraction"].number())
    if NUMBER.fullmatch(node.text()):
        return (
            np.array(decimal_stamp(node.value))
            if has_more_digits(node.value)
            else stamps.from_seconds(node.number())
        )
    with node.source.at(node.line):
        if context.clock in (None, "plain") and is_dated(read_time(node.text(), None)):
            raise node.error("a calendar time needs 'clock: unix' or 'clock: et' at the top of the file")
        return stamps_of(read_time(node.text(), context.clock))


def read_int64(node: Node) -> int:
    if abs(count := node.integer()) >= 2**63:
        raise node.error(f"{count} is more than 64 bits hold")
    return count


def _stamps_of_array(node: Node, nanoseconds: bool) -> Stamps:
    """From whole nanoseconds, from seconds, or from rows of whole seconds and a fraction."""
    given = node.value
    if nanoseconds:
        if given.ndim != 1 or given.dtype.kind != "i":
            raise node.error(f"{node.name} must be one row of signed whole numbers")
        return stamps.from_nanoseconds(given)
    if given.ndim == 2:
        whole, fraction = node.numbers(len(given), 2).T
        return stamps.shifted(stamps.from_seconds(whole), fraction)
    return stamps.from_seconds(node.numbers(given.size))


def read_times(node: Node, entries: dict[str, Node], context: Context) -> Instants:
    """From the key ``times`` or ``times_ns`` of `node`."""
    if ("times" in entries) == ("times_ns" in entries):
        raise node.error(f"{node.name} needs either 'times' or 'times_ns'")
    node = entries.get("times") or entries["times_ns"]
    if isinstance(node.value, np.ndarray):
        found = _stamps_of_array(node, "times_ns" in entries)
    elif "times_ns" in entries:
        found = stamps.from_nanoseconds([read_int64(item) for item in entries["times_ns"].items()])
    elif all(
        isinstance(item.value, str) and NUMBER.fullmatch(item.value) and not has_more_digits(item.value)
        for item in entries["times"].items()
    ):
        found = stamps.from_seconds(entries["times"].numbers(len(entries["times"].items())))
    else:
        found = np.array([read_stamp(item, context) for item in entries["times"].items()])
    return instants_from(found, None if context.clock == "plain" else context.clock)


def write_times(times: Stamps) -> dict[str, Any]:
    """The simplest form that gives every stamp back exactly."""
    if np.array_equal(stamps.from_seconds(stamps.seconds(times)), times):
        return {"times": numbers(stamps.seconds(times))}
    if abs(times.real).max() < 9e9 and np.array_equal(
        stamps.from_nanoseconds(stamps.nanoseconds(times)), times
    ):
        return {"times_ns": stamps.nanoseconds(times)}
    return {"times": times}


def write_stamp(stamp: Any) -> Any:
    ((key, value),) = write_times(np.array([stamp])).items()
    return {"ns": value.reshape(())} if key == "times_ns" else value.reshape(())
