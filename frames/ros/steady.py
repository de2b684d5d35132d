"""The quick path for the messages of a running robot, which only add a newest sample to series that are open.

It takes all of a call or nothing. Whatever is new, late, odd or wrong is left to `buffer.append`.
"""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Callable, Container, Hashable, Sequence
from typing import Any

from frames.compiler import tracing
from frames.kernels import rotations
from frames.kernels.scalars import Scalar, where
from frames.kernels.vectors import Vec, dot
from frames.ros import messages
from frames.ros.states import Follower
from frames.rotation import quaternion
from frames.time import stamps
from frames.time.calendars import plain_nanoseconds
from frames.tree.recording import Sample, open_series, record_newest
from frames.tree.store import Store

# The keys of `open_series`: (TRANSFORM, parent, child) and (STATE, joint), as messages spell them.
TRANSFORM, STATE = "transform", "state"
_ROW = struct.Struct("7d")


@functools.cache
def _normalised() -> Callable[..., Any]:
    """For a row: how far its quaternion is from unit length, or infinity for a wild position; and the row to keep."""

    def formula(row: Vec) -> tuple[Scalar, Vec]:
        unit, (error,) = rotations.normalised(row[:4], False)
        return where(dot(row[4:], row[4:]) < messages.LARGEST**2, error, math.inf), unit + row[4:]

    return tracing.unrolled(formula, [7], arrays=False)


def append(store: Store, received: Any) -> bool:
    """Whether it has taken them."""
    pending: list[Sample] = []
    with store.lock:
        try:
            known = open_series(store)
            for message in received if type(received) in (list, tuple) else (received,):
                if hasattr(message, "position"):
                    steady = _read_state(message, known, store.noted, pending)
                else:
                    steady = _read_transforms(getattr(message, "transforms", (message,)), known, pending)
                if not steady:
                    return False
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError, struct.error):
            return False
        return record_newest(store, pending)


def _read_transforms(transforms: Sequence[Any], known: dict[Any, Any], pending: list[Sample]) -> bool:
    if type(transforms) not in (list, tuple):
        return False
    normalised, before, stamp = _normalised(), object(), 0j
    for message in transforms:
        header, row = message.header, messages.numbers(message)
        recorder = known[TRANSFORM, header.frame_id, message.child_frame_id]
        if header.stamp is not before:
            if (count := plain_nanoseconds(before := header.stamp)) is None:
                return False
            stamp = stamps.one_from_nanoseconds(count)
        # Through the bytes of doubles, which refuses text and makes floats of all numbers.
        error, row = normalised(_ROW.unpack(_ROW.pack(*row)))
        if not error < quaternion.TOLERANCE:
            return False
        if recorder is not None:
            pending.append((recorder.samples, stamp, row))
    return True


def _read_state(
    message: Any, known: dict[Any, Any], noted: Container[Hashable], pending: list[Sample]
) -> bool:
    if (count := plain_nanoseconds(message.header.stamp)) is None:
        return False
    stamp = stamps.one_from_nanoseconds(count)
    values = dict(messages.positions(message))
    for name, value in values.items():
        taker = known[STATE, name]
        if not math.fabs(value) < messages.LARGEST:
            return False
        if type(taker) is Follower:
            if not (taker.agrees(value, values[taker.leader.name]) or ("follower", name) in noted):
                return False
        elif taker is not None:
            if (angle := taker.encoder.continued(taker.samples, float(value))) is None:
                return False
            pending.append((taker.samples, stamp, (angle,)))
    return True
