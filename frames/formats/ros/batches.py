"""Gathers a stream of serialised messages into batches, large enough for NumPy and of bounded size."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from frames.formats.ros.wire import Integers

# A message as rosbags gives it: its connection, the time it was received, and its bytes.
Message = tuple[Any, Any, Any]

# A batch ends when it has this many bytes or messages. Both are checked after each handful.
BYTES, MESSAGES, HANDFUL = 1 << 21, 1 << 13, 128


class Batch(NamedTuple):
    """Messages in the order they were read."""

    connections: list[Any]
    which: Integers  # each message's, into `connections`
    received: Integers  # nanoseconds
    sizes: Integers
    data: bytes  # all of them, end to end


def batches(stream: Iterator[Message]) -> Iterator[Batch]:
    while True:
        connections: list[Any] = []
        received, sizes, pieces, size = array("Q"), array("q"), [], 0
        while size < BYTES and len(sizes) < MESSAGES and (handful := list(islice(stream, HANDFUL))):
            senders, times, payloads = zip(*handful, strict=True)
            try:
                piece, clock = b"".join(payloads), array("Q", times)
            except (TypeError, OverflowError):  # A column of SQLite may hold a value of any type.
                payloads = tuple(data if isinstance(data, bytes) else b"" for data in payloads)
                piece, clock = b"".join(payloads), array("Q", [int(time) % (1 << 64) for time in times])
            connections += senders
            received += clock
            sizes.fromlist(list(map(len, payloads)))
            pieces.append(piece)
            size += len(piece)
        if not connections:
            return
        # By identity: a connection holds lists, so it has no hash.
        identities = np.fromiter(map(id, connections), np.uintp, len(connections))
        _, firsts, which = np.unique(identities, return_index=True, return_inverse=True)
        yield Batch(
            [connections[k] for k in firsts],
            which,
            np.frombuffer(received, np.int64) & np.iinfo(np.int64).max,
            np.frombuffer(sizes, np.int64),
            b"".join(pieces),
        )
