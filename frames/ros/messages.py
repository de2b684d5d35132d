"""Objects shaped like the messages of ROS 1 and ROS 2, read without importing ROS."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from frames import _checks as check
from frames._checks import Array, Mask
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.transform import Transform
from frames.rotation import quaternion
from frames.time import stamps
from frames.time.calendars import ros_nanoseconds

# Beyond this a number is uninitialised memory, and its square would overflow.
LARGEST = 1e100


def frame_name(name: str) -> str:
    """As tf2 takes it: without one leading slash."""
    return check.instance(name, str, "the name of a frame").removeprefix("/")


def numbers(message: Any) -> tuple[float, ...]:
    """A TransformStamped as a row: the quaternion, scalar first, then the translation."""
    q, p = message.transform.rotation, message.transform.translation
    return q.w, q.x, q.y, q.z, p.x, p.y, p.z


def positions(message: Any) -> Iterable[tuple[str, float]]:
    """The joints of a JointState with their values; none if it holds only velocities or efforts."""
    if len(message.position) not in (0, len(message.name)):
        raise InvalidInputError(
            f"a JointState has {len(message.name)} names but {len(message.position)} positions"
        )
    return zip(message.name, message.position, strict=False)


def name_fault(parent: str, child: str) -> str | None:
    """Why these names make no edge; None if they do."""
    if not child.strip() or not parent.strip():
        return f"its {'frame_id' if child.strip() else 'child_frame_id'} is empty"
    return "it makes a frame its own parent" if parent == child else None


def sound(rows: Array) -> Mask:
    """Which rows, of poses (N, 7) or of joint values (N, 1), can be used."""
    with np.errstate(all="ignore"):
        good: Mask = np.asarray((abs(rows) < LARGEST).all(axis=1))
        if rows.shape[1] > 1:
            good &= abs(np.linalg.norm(rows[:, :4], axis=1) - 1) < quaternion.TOLERANCE
    return good


def row_fault(row: Array) -> str:
    """What is wrong with a row that is not `sound`."""
    if wild := [number for number in row.tolist() if not abs(number) < LARGEST]:
        return f"it holds the number {wild[0]:.3g}"
    return f"its quaternion has length {np.linalg.norm(row[:4]):.3g}"


def normalised(rows: Array) -> Array:
    """Sound pose rows with quaternions of unit length."""
    return np.hstack([quaternion.accept(rows[:, :4], "wxyz", 2 * quaternion.TOLERANCE), rows[:, 4:]])


def _singles(messages: Any) -> Iterator[Any]:
    several = isinstance(messages, Iterable) and not isinstance(messages, str | bytes | Mapping | Transform)
    for message in messages if several else [messages]:
        yield from getattr(message, "transforms", [message])


# A child's samples as they came: each one's parent, stamp and row.
Poses = dict[str, list[tuple[str, complex, Array]]]
# A joint's stamps and values.
States = dict[str, list[tuple[complex, float]]]
# The parent and the child that a message's two names stand for.
Spellings = dict[tuple[str, str], tuple[str, str]]


def read(messages: Any, resolve: Callable[[str], str]) -> tuple[Poses, States, Spellings]:
    """All the samples in a message or in several, checked. `resolve` gives the graph's name for a frame."""
    ends, counts, given, joints = [], [], [], []
    spellings: Spellings = {}
    for message in _singles(messages):
        try:
            count = np.int64(ros_nanoseconds(message.header.stamp))
            if hasattr(message, "position"):
                stamp = complex(stamps.from_nanoseconds(count))
                joints += [(name, stamp, value) for name, value in positions(message)]
            else:
                spelt = message.header.frame_id, message.child_frame_id
                ends.append(pair := (resolve(frame_name(spelt[0])), resolve(frame_name(spelt[1]))))
                spellings[spelt] = pair
                counts.append(count)
                given.append(numbers(message))
        except (AttributeError, TypeError, OverflowError) as error:
            raise InvalidTypeError(
                f"a {type(message).__name__} is not shaped like a TransformStamped, a TFMessage or a "
                f"JointState: {error}"
            ) from None
    poses: Poses = {}
    if ends:
        rows = check.floats(given, "the fields of a transform", (7,))
        for (parent, child), row, good in zip(ends, rows, sound(rows), strict=True):
            if fault := name_fault(parent, child) or (None if good else row_fault(row)):
                raise InvalidInputError(
                    f"the transform {parent!r} <- {child!r} cannot be used: {fault}",
                    target=parent,
                    source=child,
                )
        times = stamps.from_nanoseconds(counts).tolist()
        for (parent, child), time, row in zip(ends, times, normalised(rows), strict=True):
            poses.setdefault(child, []).append((parent, time, row))
    states: States = {}
    for name, stamp, value in joints:
        states.setdefault(check.text(name, "the name of a joint"), []).append((stamp, value))
    return poses, states, spellings
