"""Samples that are still coming in. A recorder belongs to one graph, and is used only under its lock."""

from __future__ import annotations

from typing import Any

import numpy as np

from frames._checks import Array
from frames.edges import stamps
from frames.edges.base import SampledEdge
from frames.edges.joint_trajectory import within_a_turn
from frames.edges.stamps import Stamps
from frames.edges.timeline import REACH


class Recorder(SampledEdge):
    """A growing `Trajectory` or `JointTrajectory`. Queries answer from a frozen window of it."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, series: Any) -> None:
        self._stamps: Stamps = series._timeline.stamps.copy()
        self._rows: Array = series._rows().copy()
        self._start, self._stop = 0, len(series)
        self._model = series
        self._wraps = True  # until an angle beyond one turn shows that its source does not
        # Only its names and options are needed from here on.
        self._model = self._cut(0, 1)

    def record(self, stamp: complex, row: Any, history: float | None) -> None:
        """Add a sample, or overwrite the one with the same stamp. A late one moves only those after it."""
        if self._stop == len(self._stamps):
            self._make_room()
        start, stop, times, rows = self._start, self._stop, self._stamps, self._rows
        newest = complex(times[stop - 1])
        at = stop
        if (stamp.real, stamp.imag) <= (newest.real, newest.imag):
            at = start + int(times[start:stop].searchsorted(stamp))
            if times[at] == stamp:
                rows[at] = row
                return
            times[at + 1 : stop + 1], rows[at + 1 : stop + 1] = times[at:stop], rows[at:stop]
        times[at], rows[at] = stamp, row
        self._stop += 1
        # One sample from before the window stays, so that all of the window can be answered.
        while (
            history is not None
            and self._start < stop
            and stamps.elapsed(times[stop], times[self._start + 1]) >= history
        ):
            self._start += 1

    def unwrapped(self, times: Stamps, angles: Array) -> Array:
        """New readings of an encoder, each moved by whole turns to lie nearest the one before it."""
        self._wraps = self._wraps and within_a_turn(angles)
        if not self._wraps:
            return angles
        order, result = np.argsort(times, kind="stable"), np.empty_like(angles)
        before = max(int(self._stamps[self._start : self._stop].searchsorted(times[order[0]])) - 1, 0)
        result[order] = np.unwrap(np.vstack([self._rows[self._start + before], angles[order]]), axis=0)[1:]
        return result

    def _make_room(self) -> None:
        kept, count = slice(self._start, self._stop), self._stop - self._start
        self._stamps = np.concatenate([self._stamps[kept], np.empty(count + 16, np.complex128)])
        self._rows = np.concatenate([self._rows[kept], np.empty((count + 16, self._rows.shape[1]))])
        self._start, self._stop = 0, count

    def _cut(self, start: int, stop: int) -> Any:
        line = self._model._timeline._with(
            stamps=self._stamps[start:stop].copy(), span=self._span(), calendar=False
        )
        return self._model._from_rows(line, self._rows[start:stop].copy())

    def _frozen(self) -> Any:
        return self._cut(self._start, self._stop)

    def _window(self, times: Stamps) -> Any:
        if not len(times):
            return self._model
        places = self._start + self._stamps[self._start : self._stop].searchsorted(
            stamps.extremes(times), side="right"
        )
        margin = REACH + 2 if self._model.interpolation == "cubic" else 2
        return self._cut(
            max(int(places.min()) - margin, self._start), min(int(places.max()) + margin, self._stop)
        )

    def _quick(self, stamp: complex) -> Any:
        found = self._model._bracket(self._stamps[self._start : self._stop], stamp)
        return found and self._model._between(*self._rows[self._start + found[0] :][:2].tolist(), *found[1:])

    def _span(self) -> Stamps:
        return self._stamps[[self._start, self._stop - 1]]

    @property
    def _ends(self) -> tuple[str, str]:
        ends: tuple[str, str] = self._model._ends
        return ends

    @property
    def _label(self) -> str:
        return str(self._model._label)

    @property
    def _kind(self) -> str:
        return "trajectory"

    @property
    def _clock(self) -> Any:
        return self._model._clock
