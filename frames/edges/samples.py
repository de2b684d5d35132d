"""The one buffer of samples, for frozen and for live data."""

from __future__ import annotations

import array
from typing import Any

import numpy as np

from frames._checks import Array
from frames.compiler.program import FIRST, ROWS_AT, STAMPS_AT, STOP
from frames.time import stamps
from frames.time.stamps import Stamps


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

    @property
    def stamps(self) -> Stamps:
        return self._stamps[self.header[FIRST] : self.header[STOP]]

    @property
    def rows(self) -> Array:
        return self._rows[self.header[FIRST] : self.header[STOP]]

    def __len__(self) -> int:
        return self.header[STOP] - self.header[FIRST]

    def copy(self, which: slice = slice(None), *, growing: bool = False) -> Samples:
        return Samples(self.stamps[which].copy(), self.rows[which].copy(), growing=growing)

    def record(self, stamp: complex, row: Any, history: float | None) -> None:
        """Add a sample, or overwrite the one with the same stamp. A late one moves only those after it."""
        header = self.header
        if header[STOP] == len(self._stamps):
            count = len(self)
            self._hold(
                np.resize(self.stamps, 2 * count + 16),
                np.resize(self.rows, (2 * count + 16, len(row))),
                count,
            )
        times, rows, at = self._stamps, self._rows, header[STOP]
        stop, newest = at, times.item(at - 1)
        if (stamp.real, stamp.imag) <= (newest.real, newest.imag):
            at = header[FIRST] + int(self.stamps.searchsorted(stamp))
            if times[at] == stamp:
                rows[at] = row
                return
            times[at + 1 : stop + 1], rows[at + 1 : stop + 1] = times[at:stop], rows[at:stop]
        times[at], rows[at] = stamp, row
        header[STOP] += 1
        # One sample from before the history stays, so that all of it can be answered.
        while (
            history is not None
            and header[FIRST] < stop
            and stamps.elapsed(times.item(stop), times.item(header[FIRST] + 1)) >= history
        ):
            header[FIRST] += 1

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy must not keep the addresses of the original.
        return Samples, (self.stamps, self.rows)
