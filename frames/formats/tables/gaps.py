"""Rows that hold no pose or no true time, and the gaps that they leave."""

from __future__ import annotations

from typing import Any

import numpy as np

from frames.formats.source import Source
from frames.formats.tables.cells import Table
from frames.formats.tables.names import LABELS
from frames.time import stamps

# Unix times start here, in 2001; a clock that was never set stays below the other.
_UNIX, _UNSET = 1e9, 1e7


def sound_rows(
    source: Source, data: dict[str, Any], rows: Any, pair: tuple[str, str], saved: bool
) -> tuple[Any, Any]:
    """Those of `rows` that count, and those that the tracker lost. In a `saved` file, zero is a true time."""
    missing = np.zeros(len(data["line"]), bool)
    for role in data.keys() - {*LABELS, "line"}:
        missing |= np.isnan(data[role])
    rows, lost = rows[~missing[rows]], rows[missing[rows]]
    times = data["time"][rows]
    if not saved and (zero := times == 0).any() and not zero.all() and times[~zero].real.min() >= _UNIX:
        words = f"{zero.sum()} of {len(rows)} rows are stamped zero among Unix times; they are left out"
        line, fix = data["line"][rows[zero][0]], "stamp them, or delete them"
        source.note("table-unset-time", "warning", words, frames=pair, line=line, fix=fix)
        rows = rows[~zero]
    return rows, lost


def max_gap(table: Table, data: dict[str, Any], rows: Any, lost: Any, pair: tuple[str, str]) -> float | None:
    """A limit that no step over a lost row keeps to. `rows` are in order of time."""
    source, times = table.source, data["time"][rows]
    steps = stamps.elapsed(times[1:], times[:-1])
    holes = (times[:-1].real < _UNSET) & (times[1:].real >= _UNIX)
    if holes.any() and steps[~holes].max(initial=0) < _UNSET:
        words = "the time leaps from near zero to a Unix time; nothing is answered in between"
        line, fix = data["line"][rows[1:][holes][0]], "delete the rows from before the clock was set"
        source.note("table-unset-time", "warning", words, frames=pair, line=line, fix=fix)
    else:
        holes[:] = False
    when = data["time"][lost]
    unknown = np.isnan(when) | (when == 0)
    holes |= np.searchsorted(known := np.sort(when[~unknown]), times[1:]) > np.searchsorted(
        known, times[:-1], side="right"
    )
    holes |= np.diff(np.searchsorted(lost[unknown], rows)) > 0
    lines = data["line"][lost].tolist()
    if table.blanks and len(steps):
        # A row without even a time may only be spacing. It is lost if the times around it leave room for it.
        above = np.searchsorted(table.blanks, data["line"][rows])
        for k in np.flatnonzero((np.diff(above) > 0) & (steps > 1.5 * np.median(steps))):
            holes[k] = True
            lines += table.blanks[above[k] : above[k + 1]]
    limit = None
    if holes.any():
        shortest = steps[holes].min()
        limit = float(shortest + steps[steps < 0.99 * shortest].max(initial=0)) / 2
    if lines:
        words = f"{len(lines)} of {len(lines) + len(rows)} rows are blank or NaN, and are left out"
        if limit is not None:
            words += f"; max_gap is {limit:.6g} s, so nothing is answered in {(steps > limit).sum()} gap(s)"
        fix = "to interpolate over gaps, load with a larger max_gap"
        source.note("table-lost-rows", "warning", words, frames=pair, line=min(lines), fix=fix)
    return limit
