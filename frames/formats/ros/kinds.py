"""The types of message that are read, and how each is decoded."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from frames._checks import Mask
from frames.formats.ros import decoding, foxglove
from frames.formats.ros.decoding import Decoded
from frames.formats.ros.wire import Integers, Wire

TRANSFORMS, POSES, JOINTS, TEXT = "transforms", "poses", "joint states", "a description"
_COVARIANCE, _TWIST = 36, 6


class Kind(NamedTuple):
    holds: str
    decode: Callable[[Wire], Decoded]
    # Whether it counts only on a topic of the usual name.
    by_name: bool = True


_FRAME = Kind(TRANSFORMS, partial(decoding.poses, header=False), by_name=False)
_FRAMES = Kind(TRANSFORMS, partial(decoding.transforms, header=False), by_name=False)
_KINDS = {
    "tf2_msgs/TFMessage": Kind(TRANSFORMS, decoding.transforms),
    "tf/tfMessage": Kind(TRANSFORMS, decoding.transforms),
    "sensor_msgs/JointState": Kind(JOINTS, decoding.joint_states),
    "std_msgs/String": Kind(TEXT, decoding.texts),
    "nav_msgs/Odometry": Kind(POSES, partial(decoding.poses, more=2 * _COVARIANCE + _TWIST)),
    "geometry_msgs/PoseStamped": Kind(POSES, partial(decoding.poses, child=False)),
    "geometry_msgs/PoseWithCovarianceStamped": Kind(
        POSES, partial(decoding.poses, child=False, more=_COVARIANCE)
    ),
    "geometry_msgs/TransformStamped": Kind(POSES, decoding.poses),
    "foxglove_msgs/FrameTransform": _FRAME,
    "foxglove_msgs/FrameTransforms": _FRAMES,
    "foxglove/FrameTransform": _FRAME,
    "foxglove/FrameTransforms": _FRAMES,
}


def kind_of(connection: Any) -> Kind | None:
    return _KINDS.get(connection.msgtype.replace("::", "/").replace(".", "/").replace("/msg/", "/"))


def encoding_of(connection: Any) -> str:
    return str(getattr(connection.ext, "serialization_format", "ros1")) or "cdr"


def readable(kind: Kind, encoding: str) -> bool:
    return encoding in ("ros1", "cdr") or (kind in (_FRAME, _FRAMES) and encoding in foxglove.PARSERS)


def decode(kind: Kind, encoding: str, data: bytes, starts: Integers, sizes: Integers) -> tuple[Decoded, Mask]:
    """The samples of the messages at these places, and which of the messages are sound."""
    if encoding in foxglove.PARSERS:
        payloads = [data[start : start + size] for start, size in zip(starts, sizes, strict=True)]
        return foxglove.decode(payloads, encoding, kind is _FRAMES)
    wire = Wire(data, starts, sizes, encoding == "ros1")
    return kind.decode(wire), wire.sound
