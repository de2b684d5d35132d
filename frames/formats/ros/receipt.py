"""The recorder's own clock, which restarts with a simulator's. An index by time would shuffle the runs together."""

from __future__ import annotations

import contextlib
import sqlite3
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from frames.formats.ros.scanning import read_only
from frames.formats.ros.wire import Integers

# A clock that loses more than this many nanoseconds was set back.
BACK = 5 * 10**8


def _goes_back(times: Integers, *places: Integers) -> bool:
    return bool((np.diff(times[np.lexsort(places[::-1])]) < -BACK).any())


def bag_goes_back(reader: Any, connections: Sequence[Any]) -> bool:
    entries = (np.fromiter(chain.from_iterable(reader.indexes[c.id]), np.int64) for c in connections)
    return any(_goes_back(*own.reshape(-1, 3).T) for own in entries)


def mcap_goes_back(reader: Any, connections: Sequence[Any]) -> bool:
    """By the index after each chunk: for a channel, pairs of a time and a place."""
    for connection in connections:
        parts = [np.empty((0, 3), np.int64)]
        for chunk in reader.chunks:
            if count := chunk.channel_count.get(connection.id):
                reader.bio.seek(chunk.message_index_offsets[connection.id] + 15)
                pairs = np.frombuffer(reader.bio.read(16 * count), "<i8").reshape(-1, 2)
                parts.append(np.insert(pairs, 1, chunk.chunk_start_offset, axis=1))
        if _goes_back(*np.concatenate(parts).T):
            return True
    return False


def database_goes_back(path: Path) -> bool:
    query = "SELECT 1 FROM messages a JOIN messages b ON b.id = a.id + 1 WHERE b.timestamp < a.timestamp - ?"
    with contextlib.closing(sqlite3.connect(read_only(path), uri=True)) as database:
        return database.execute(f"{query} LIMIT 1", [BACK]).fetchone() is not None


class Steady:
    """Times of receipt that carry on where the recorder's clock went back."""

    def __init__(self) -> None:
        self._last: dict[Hashable, int] = {}
        self._lost: dict[Hashable, int] = defaultdict(int)

    def times(self, sender: Hashable, received: Integers) -> Integers:
        """For the next messages of one sender, in the order they were written."""
        steps = np.diff(received, prepend=self._last.get(sender, received[0]))
        lost = self._lost[sender] - np.cumsum(np.where(steps < -BACK, steps, 0))
        self._last[sender], self._lost[sender] = int(received[-1]), int(lost[-1])
        return np.asarray(received + lost)
