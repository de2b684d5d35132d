"""The one buffer of samples, for frozen and for live data."""

from __future__ import annotations

import array
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from frames._checks import Array
from frames.compiler.program import FIRST, ROWS_AT, STAMPS_AT, STOP
from frames.time.stamps import Stamps

_pack_stamp, _unpack_stamp = struct.Struct("2d").pack_into, struct.Struct("2d").unpack_from


def _pair(stamp: complex) -> tuple[float, float]:
    return stamp.real, stamp.imag


class Samples:
    """Strictly rising stamps, shape (N,), with a row of numbers each. The caller gives up both arrays.

    Plans refer to a buffer and never copy it. Compiled code finds the arrays through `header`, which
    stays in place while they grow. A `growing` buffer belongs to one graph, and is used only under its lock.
    """

    def __init__(self, times: Stamps, rows: Array, *, growing: bool = False) -> None:
        self.growing, self.header = growing, array.array("q", [0] * 4)
        self._hold(times, rows, len(times))

    def _hold(self, times: Stamps, rows: Array, count: int) -> None:
        self._stamps: Stamps = np.require(times, requirements=("C", "A"))
        self._rows: Array = np.require(rows, requirements=("C", "A"))
        self.header[STAMPS_AT], self.header[ROWS_AT] = self._stamps.ctypes.data, self._rows.ctypes.data
        self.header[FIRST], self.header[STOP] = 0, count
        # The last stamp as whole seconds and fraction, which Python can compare.
        self.newest = _pair(self._stamps.item(count - 1))
        self._room = len(times)
        if self.growing:
            self._stamp_bytes, self._row_bytes = (
                a.reshape(-1).view(np.uint8).data for a in (self._stamps, self._rows)
            )
            self._row_layout = struct.Struct(f"{rows.shape[1]}d")

    @property
    def stamps(self) -> Stamps:
        return self._stamps[self.header[FIRST] : self.header[STOP]]

    @property
    def rows(self) -> Array:
        return self._rows[self.header[FIRST] : self.header[STOP]]

    @property
    def oldest(self) -> tuple[float, float]:
        return _pair(self._stamps.item(self.header[FIRST]))

    @property
    def last_number(self) -> float:
        """The first of the newest row."""
        number: float = self._rows.item(self.header[STOP] - 1, 0)
        return number

    def __len__(self) -> int:
        return self.header[STOP] - self.header[FIRST]

    def copy(self, which: slice = slice(None), *, growing: bool = False) -> Samples:
        return Samples(self.stamps[which].copy(), self.rows[which].copy(), growing=growing)

    def record(self, stamp: complex, row: Sequence[float], history: float | None) -> None:
        """Add a sample, or overwrite the one with the same stamp. A late one moves only those after it."""
        header, pair = self.header, (stamp.real, stamp.imag)
        if header[STOP] == self._room:
            count = len(self)
            room = 2 * count + 16
            self._hold(np.resize(self.stamps, room), np.resize(self.rows, (room, len(row))), count)
        at = stop = header[STOP]
        if pair > self.newest:
            self.newest = pair
        else:
            times, rows = self._stamps, self._rows
            at = header[FIRST] + int(self.stamps.searchsorted(stamp))
            if times[at] == stamp:
                rows[at] = row
                return
            times[at + 1 : stop + 1], rows[at + 1 : stop + 1] = times[at:stop], rows[at:stop]
        layout = self._row_layout
        _pack_stamp(self._stamp_bytes, 16 * at, *pair)
        layout.pack_into(self._row_bytes, layout.size * at, *row)
        header[STOP] = stop + 1
        # One sample from before the history stays, so that all of it can be answered.
        while history is not None and header[FIRST] < stop:
            whole, fraction = _unpack_stamp(self._stamp_bytes, 16 * header[FIRST] + 16)
            if (self.newest[0] - whole) + (self.newest[1] - fraction) < history:
                break
            header[FIRST] += 1

    def restart(self, stamp: complex, row: Sequence[float]) -> None:
        """Keep this one sample in place of all."""
        self._hold(np.array([stamp]), np.array([row], float), 1)

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy must not keep the addresses of the original.
        return Samples, (self.stamps, self.rows)
