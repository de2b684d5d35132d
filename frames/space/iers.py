"""The IERS's tables of Earth orientation: finals2000A, and the C04 series in its editions since 05."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from frames._checks import Array
from frames.errors import FileFormatError
from frames.findings import Finding
from frames.time import scales, stamps
from frames.time.stamps import Stamps

ARCSECOND = math.radians(1 / 3600)
_MJD_ZERO, _MJD_1970 = dt.date(1858, 11, 17), 40587
_NUMBER = re.compile(r" *[-+]?(?:\d+\.?\d*|\.\d+)", re.ASCII)
_FINALS = re.compile(r"[ \d]\d[ \d]\d[ \d]\d \d{5}\.\d\d(?: [IP] | *$)", re.ASCII)
_C04 = re.compile(r"\s*\d{4}\s+\d\d?\s+\d\d?\s+(?:\d\d?\s+\d{5}\.\d+|\d{5})\s+-?\d*\.\d", re.ASCII)
# Of UT1 - UTC, xp, yp, dX and dY: their columns in finals, for Bulletin B and then A, and their units.
_BULLETINS = (
    ((154, 165), (134, 144), (144, 154), (165, 175), (175, 185)),
    ((58, 68), (18, 27), (37, 46), (97, 106), (116, 125)),
)
_FINALS_UNITS = (1.0, ARCSECOND, ARCSECOND, ARCSECOND / 1000, ARCSECOND / 1000)
# By the number of columns of a C04 row: where the MJD is, and those five. All its angles are in arcseconds.
_C04_COLUMNS = {16: (3, 6, 4, 5, 8, 9), 21: (4, 7, 5, 6, 8, 9)}
_C04_UNITS = (1.0, *[ARCSECOND] * 4)
_NAMES = ("UT1 - UTC", "xp", "yp", "dX", "dY")
_BOUNDS = (1.0, 2 * ARCSECOND, 2 * ARCSECOND, ARCSECOND, ARCSECOND)
# Since 1992 dX and dY have stayed within this, and the offsets from the 1980 model have not.
_RECENT, LARGEST_OFFSET = 48622, 0.005 * ARCSECOND


class Row(NamedTuple):
    line: int
    day: float  # MJD
    values: list[float]  # NaN where a column is blank
    predicted: bool = False


class Table(NamedTuple):
    readings: Stamps  # of UTC
    values: Array  # shape (N, 5): UT1 - UTC in seconds, then xp, yp, dX and dY in radians
    findings: list[Finding]


def recognises(head: str) -> bool:
    return any(_FINALS.match(line) or _C04.match(line) for line in head.split("\n", 40)[:40])


def read(text: str, path: str) -> Table:
    """`path` names the file in errors and findings."""
    rows, header = _rows(text, path)
    while rows and np.isnan(rows[-1].values[:3]).any():
        rows.pop()  # finals has dates beyond its predictions
    if len(rows) < 2:
        raise FileFormatError(
            "it holds no table of Earth orientation in the layout of the IERS's finals2000A or C04, with two days "
            "or more",
            path,
        )
    days, values = np.array([row.day for row in rows]), np.array([row.values for row in rows])
    for wrong, words in (
        (np.append(False, np.diff(days) != 1), "this row is not of the day after the one before it"),
        (
            np.isnan(values[:, :3]).any(axis=1),
            "UT1 - UTC or the polar motion is blank, and later rows have them",
        ),
        *(
            (abs(column) > bound, f"{name} is far larger than the Earth's")
            for column, bound, name in zip(values.T, _BOUNDS, _NAMES, strict=True)
        ),
    ):
        if wrong.any():
            raise FileFormatError(words, path, rows[int(np.argmax(wrong))].line)
    findings = []
    values = np.nan_to_num(values)
    recent = np.hypot(*values[days >= _RECENT, 3:].T)
    if re.search(r"\bdPsi\b", header, re.IGNORECASE) or (
        recent.any() and np.median(recent[recent > 0]) > LARGEST_OFFSET
    ):
        values[:, 3:] = 0.0
        words = "its pole offsets are dψ and dε of the 1980 nutation, and are left out; that costs up to 5 cm"
        fix = "use finals2000A, or a C04 file with dX and dY"
        findings.append(Finding("pole-offsets-unused", "warning", (), words, fix, path))
    if first := next((row for row in rows if row.predicted), None):
        words = (
            f"the Earth's orientation from {_date(first.day)} to {_date(days[-1])} is predicted, not measured"
        )
        fix = "use a newer file for those days"
        findings.append(Finding("orientation-predicted", "info", (), words, fix, f"{path}:{first.line}"))
    return Table(stamps.from_seconds((days - _MJD_1970) * scales.DAY), values, findings)


def _date(day: float) -> dt.date:
    return _MJD_ZERO + dt.timedelta(math.floor(day))


def _rows(text: str, path: str) -> tuple[list[Row], str]:
    """The rows, and the text above them."""
    rows, header = [], []
    layout: Callable[[int, str], Row] | None = None
    for number, line in enumerate(text.split("\n"), 1):
        layout = layout or (_finals if _FINALS.match(line) else _c04 if _C04.match(line) else None)
        if layout is None:
            header.append(line)
        elif line.strip() and not line.lstrip().startswith("#"):
            try:
                rows.append(layout(number, line.rstrip()))
            except ValueError as error:
                raise FileFormatError(str(error), path, number) from None
    return rows, "\n".join(header)


def _require_date(day: float, written: tuple[str, str, str]) -> None:
    year, month, date = map(int, written)
    if (year % 100, month, date) != ((meant := _date(day)).year % 100, meant.month, meant.day):
        raise ValueError(f"MJD {day:g} is {meant}, which is not the date of this row")


def _field(line: str, start: int, end: int) -> float:
    if not (text := line[start:end]).strip():
        return math.nan
    if len(text) < end - start or not _NUMBER.fullmatch(text):
        raise ValueError(f"columns {start + 1} to {end} hold {text!r}: the row is cut short or out of line")
    return float(text)


def _finals(number: int, line: str) -> Row:
    if not _FINALS.match(line):
        raise ValueError("this is no row of a finals file")
    _require_date(day := float(line[7:15]), (line[:2], line[2:4], line[4:6]))
    final, rapid = ([_field(line, *span) for span in spans] for spans in _BULLETINS)
    values = [
        (a if math.isnan(b) else b) * unit for b, a, unit in zip(final, rapid, _FINALS_UNITS, strict=True)
    ]
    return Row(number, day, values, "P" in (line[16:17], line[57:58]))


def _c04(number: int, line: str) -> Row:
    words = line.split()
    if len(words) not in _C04_COLUMNS or not _C04.match(line):
        raise ValueError(f"a row of C04 has a date and 16 or 21 columns in all; this has {len(words)}")
    used = [words[k] for k in _C04_COLUMNS[len(words)]]
    if wrong := [word for word in used if not _NUMBER.fullmatch(word)]:
        raise ValueError(f"{wrong[0][:40]!r} is no number")
    day, *values = map(float, used)
    _require_date(day, (words[0], words[1], words[2]))
    return Row(number, day, [value * unit for value, unit in zip(values, _C04_UNITS, strict=True)])
