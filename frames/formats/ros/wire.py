"""Reads the fields of many serialised messages at once, in CDR or in the format of ROS 1."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frames._checks import Array, Mask

Integers = NDArray[np.int64]

# Bytes before a CDR message: a zero, 1 for little-endian or 0 for big, and two of options.
_ENCAPSULATION = 4


def groups(keys: Integers) -> Iterator[tuple[int, Integers]]:
    """Each of the keys, which are not negative, with the rising indices at which it occurs."""
    if not len(keys):
        return
    # NumPy sorts integers of up to 16 bits in linear time.
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")
    bounds = [0, *(np.flatnonzero(np.diff(keys[order])) + 1).tolist(), len(keys)]
    for start, stop in itertools.pairwise(bounds):
        yield int(keys[order[start]]), order[start:stop]


class Wire:
    """Messages that lie in one buffer.

    Places count from the start of the buffer, and each comes with its `owner`, the index of its message.
    A read beyond a message gives rubbish rather than an error: places only grow, so `finish` finds it out.
    """

    def __init__(self, data: bytes, starts: Integers, sizes: Integers, ros1: bool) -> None:
        self.ros1, self.ends = ros1, starts + sizes
        self._data = data.ljust(8, b"\0")
        self._terminator = 0 if ros1 else 1
        self.sound: Mask = np.ones(len(starts), bool)
        self.starts = starts if ros1 else starts + _ENCAPSULATION
        self._big: Mask | None = None
        self._bytes, self._words = self._everywhere("u1"), self._everywhere("<u4")
        if not ros1:
            mark = _clipped(self._everywhere(">u2"), starts)
            self.sound &= mark <= 1
            self._big = mark == 0 if not mark.all() else None

    def _everywhere(self, kind: str) -> Any:
        """A view with an item of this type beginning at every byte."""
        count = max(len(self._data) - np.dtype(kind).itemsize + 1, 0)
        return np.ndarray((count,), kind, self._data, strides=(1,))

    def _ordered(self, values: Any, owner: Integers) -> Any:
        """Values that were read as little-endian, in the byte order of their messages."""
        if self._big is None:
            return values
        return np.where(self._big[owner].reshape(-1, *[1] * (values.ndim - 1)), values.byteswap(), values)

    def aligned(self, at: Integers, owner: Integers, size: int) -> Integers:
        """Past the padding before a number of `size` bytes."""
        return at if self.ros1 else at + ((self.starts[owner] - at) & (size - 1))

    def uint32(self, at: Integers, owner: Integers) -> Integers:
        return np.asarray(self._ordered(_clipped(self._words, at), owner), np.int64)

    def floats(self, at: Integers, owner: Integers, count: int) -> Array:
        """Shape (N, count), from places in sound messages."""
        values = self._everywhere(f"V{8 * count}")[at].view("<f8").reshape(-1, count)
        return np.asarray(self._ordered(values, owner), float)

    def past_string(self, at: Integers, owner: Integers) -> Integers:
        return at + 4 + self.uint32(at, owner)

    def finish(self, at: Integers) -> None:
        """Reject the messages that do not end at these places. CDR may be padded to four bytes."""
        self.sound &= (at <= self.ends) & (self.ends - at <= (0 if self.ros1 else 3))

    def strings(self, at: Integers, owner: Integers) -> tuple[Integers, list[str]]:
        """The strings at these places of finished messages, as indices into a list of the distinct ones.

        A message is rejected if one lacks its terminator or is not UTF-8.
        """
        lengths = self.uint32(at, owner) - self._terminator
        if self._terminator:
            self.sound[owner[(lengths < 0) | (self._bytes[at + 4 + lengths] != 0)]] = False
        numbers: dict[bytes, int] = defaultdict(itertools.count(1).__next__, {b"": 0})
        found = np.zeros(len(at), np.int64)
        for length, where in groups(np.maximum(lengths, 0)):
            if length:
                raw = self._everywhere(f"V{length}")[at[where] + 4].tolist()
                found[where] = np.fromiter(map(numbers.__getitem__, raw), np.int64, len(raw))
        texts = [_text(raw) for raw in numbers]
        if None in texts:
            self.sound[owner[np.array([text is None for text in texts])[found]]] = False
        return found, [text or "" for text in texts]


def _clipped(view: Any, at: Integers) -> Any:
    # `take` can clip, but would first copy the whole view.
    return view[np.minimum(at, len(view) - 1)]


def _text(raw: bytes) -> str | None:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return None
