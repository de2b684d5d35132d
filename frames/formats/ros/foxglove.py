"""Foxglove's FrameTransform and FrameTransforms in JSON and Protobuf, which are decoded one by one."""

from __future__ import annotations

import json
import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from frames._checks import Mask
from frames.formats.ros.decoding import Decoded

# Parent, child, nanoseconds, and a row.
Sample = tuple[str, str, int, list[float]]


def from_json(data: bytes, several: bool) -> Iterator[Sample]:
    message = json.loads(data)
    for one in message["transforms"] if several else [message]:
        stamp, turn, shift = one["timestamp"], one["rotation"], one["translation"]
        row = [*(float(turn[key]) for key in "wxyz"), *(float(shift[key]) for key in "xyz")]
        time = round(stamp["sec"] * 10**9) + round(stamp["nsec" if "nsec" in stamp else "nanosec"])
        yield one["parent_frame_id"], one["child_frame_id"], time, row


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for k in range(10):
        value |= (data[at + k] & 127) << 7 * k
        if data[at + k] < 128:
            return value - (value >> 63 << 64), at + k + 1
    raise ValueError("a number has no end")


def _fields(data: bytes) -> Iterator[tuple[int, Any]]:
    """Each field's number, and its integer or its bytes."""
    at = 0
    while at < len(data):
        tag, at = _varint(data, at)
        if tag & 7 == 0:
            value, at = _varint(data, at)
            yield tag >> 3, value
            continue
        size, at = _varint(data, at) if tag & 7 == 2 else ({1: 8, 5: 4}[tag & 7], at)
        if not 0 <= size <= len(data) - at:
            raise ValueError("a field is cut short")
        yield tag >> 3, data[at : at + size]
        at += size


def from_protobuf(data: bytes, several: bool) -> Iterator[Sample]:
    for one in [value for number, value in _fields(data) if number == 1] if several else [data]:
        fields = dict(_fields(one))
        # Protobuf leaves out what is zero or empty.
        stamp, shift, turn = (dict(_fields(fields.get(number, b""))) for number in (1, 4, 5))
        numbers = [*(turn.get(k) for k in (4, 1, 2, 3)), *(shift.get(k) for k in (1, 2, 3))]
        row = [struct.unpack("<d", number or bytes(8))[0] for number in numbers]
        parent, child = (fields.get(number, b"").decode() for number in (2, 3))
        yield parent, child, int(stamp.get(1, 0)) * 10**9 + int(stamp.get(2, 0)), row


PARSERS: dict[str, Callable[[bytes, bool], Iterator[Sample]]] = {"json": from_json, "protobuf": from_protobuf}


def decode(payloads: list[bytes], encoding: str, several: bool) -> tuple[Decoded, Mask]:
    """The samples, and which of the messages are sound."""
    names: dict[str, int] = {}
    sound, integers, rows = np.zeros(len(payloads), bool), [], []
    for owner, data in enumerate(payloads):
        try:
            samples = list(PARSERS[encoding](data, several))
        except (
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            OverflowError,
            RecursionError,
            struct.error,
        ):
            continue
        sound[owner] = all(type(a) is type(b) is str and abs(time) < 1 << 63 for a, b, time, _ in samples)
        for parent, child, time, row in samples if sound[owner] else ():
            integers.append([owner, *(names.setdefault(name, len(names)) for name in (parent, child)), time])
            rows.append(row)
    owners, parents, children, times = np.array(integers, np.int64).reshape(-1, 4).T
    return Decoded(list(names), owners, parents, children, times, np.reshape(rows, (-1, 7))), sound
