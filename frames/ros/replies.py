"""A pose in the shape of a ROS TransformStamped, made without importing ROS."""

from __future__ import annotations

from typing import Any

import attrs

from frames.errors import InvalidTypeError
from frames.geometry.transform import Transform, plain_row, rows_of

_NANO = 1_000_000_000


@attrs.frozen
class Stamp:
    """A ROS time, under the field names of both ROS 2 and ROS 1."""

    sec: int
    nanosec: int

    @property
    def secs(self) -> int:
        return self.sec

    @property
    def nsecs(self) -> int:
        return self.nanosec


@attrs.frozen
class Header:
    stamp: Stamp
    frame_id: str


@attrs.frozen
class Vector3:
    x: float
    y: float
    z: float


@attrs.frozen
class Quaternion:
    x: float
    y: float
    z: float
    w: float


@attrs.frozen
class Pose:
    translation: Vector3
    rotation: Quaternion


@attrs.frozen
class TransformStamped:
    """The pose of `child_frame_id` in ``header.frame_id``."""

    header: Header
    child_frame_id: str
    transform: Pose


def stamped(pose: Transform, stamp: complex) -> TransformStamped:
    """One pose as a message."""
    sec, nanosec = divmod(int(stamp.real) * _NANO + round(stamp.imag * _NANO), _NANO)
    w, x, y, z, *position = plain_row(pose) or rows_of(pose).tolist()
    return TransformStamped(
        Header(Stamp(sec, nanosec), pose.target),
        pose.source,
        Pose(Vector3(*position), Quaternion(x, y, z, w)),
    )


def fill(message: Any, answer: TransformStamped) -> None:
    """Copy `answer` into a TransformStamped of either ROS."""
    try:
        stamp, pose = message.header.stamp, message.transform
        fields = [
            (stamp, answer.header.stamp, ("sec", "nanosec") if hasattr(stamp, "sec") else ("secs", "nsecs")),
            (message.header, answer.header, ("frame_id",)),
            (message, answer, ("child_frame_id",)),
            (pose.translation, answer.transform.translation, tuple("xyz")),
            (pose.rotation, answer.transform.rotation, tuple("xyzw")),
        ]
        for theirs, ours, names in fields:
            for name in names:
                setattr(theirs, name, getattr(ours, name))
    except AttributeError as error:
        raise InvalidTypeError(
            f"into must be a writable TransformStamped, not this {type(message).__name__}: {error}"
        ) from None
