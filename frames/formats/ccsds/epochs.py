"""The epochs of a segment, on the ``et`` clock where its time system allows."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from frames.errors import InvalidInputError
from frames.formats.ccsds.block import LARGEST, Block
from frames.formats.source import NUMBER
from frames.time import scales, stamps
from frames.time.calendars import Dates, Reading, from_text
from frames.time.stamps import Stamps

# The scale whose calendar each time system is read on.
_SCALES = {scale: scale for scale in scales.SCALES} | {"TDT": "TT", "TCG": "TT", "TCB": "TDB", "UT1": "UTC"}
# TT and TDB fall behind TCG and TCB by a defined rate from 1977-01-01T00:00:32.184, and by a constant.
_LAGS = {"TCG": (6.969290134e-10, 0.0), "TCB": (1.550519768e-8, 6.55e-5)}
_COMMON_ORIGIN = 220_924_832.184
_ELAPSED = re.compile(r"(?:0000-(?:00-)?)?(\d{1,6})T(\d\d):([0-5]\d):([0-5]\d)(\.\d*)?Z?", re.ASCII)


def is_absolute(block: Block) -> bool:
    """Whether its times can be put on ``et``."""
    return block.need("TIME_SYSTEM") in _SCALES


def note_system(block: Block) -> None:
    system, line = block.need("TIME_SYSTEM"), block.line_of("TIME_SYSTEM")
    if system == "UT1":
        message = "UT1 is taken as UTC, so its times may be off by up to 0.9 s"
        block.note("time-system", "warning", message, line, "export the file in UTC")
    elif not is_absolute(block):
        message = (
            f"the file does not tie {system} to a calendar, so the graph has the plain clock and counts "
            f"{system} seconds"
        )
        block.note("time-system", "warning", message, line, "ask in seconds, or export the file in UTC")


def _counted(text: str, what: str) -> Reading:
    """A time on a clock of the mission's own, in seconds from its zero or from 2000-01-01T00:00."""
    if NUMBER.fullmatch(text) and abs(float(text)) < LARGEST:
        return Reading(float(text), 0.0)
    if match := _ELAPSED.fullmatch(text):
        days, hours, minutes, seconds = map(int, match.groups()[:4])
        return Reading(86400.0 * days + 3600 * hours + 60 * minutes + seconds, float(f"0{match[5] or ''}"))
    reading = from_text(text, what, "TAI")
    return Reading(reading.whole - scales.J2000 + scales.DAY / 2, reading.fraction)


def read(block: Block, texts: Sequence[str], lines: Sequence[int | None], what: str = "the epoch") -> Stamps:
    system = block.need("TIME_SYSTEM")
    scale, readings = _SCALES.get(system), []
    for text, line in zip(texts, lines, strict=True):
        try:
            readings.append(from_text(text, what, scale) if scale else _counted(text, what))
        except InvalidInputError as error:
            # The advice for callers of the library does not hold in a file.
            raise block.source.error(str(error).partition(", which may end in")[0], line) from None
    dates = Dates.of(readings, (len(readings),))
    if scale is None:
        return scales.rounded(dates.readings)
    if scale == "UTC" and (early := scales.before_utc(dates.readings)).any():
        k = int(np.argmax(early))
        raise block.source.error(f"{what} {texts[k]} is before 1960, when UTC began", lines[k])
    if system in _LAGS:
        rate, constant = _LAGS[system]
        lag = rate * (stamps.seconds(dates.readings) - _COMMON_ORIGIN) + constant
        return scales.to_et(stamps.shifted(dates.readings, -lag), scale)
    return dates.et()


def stated(block: Block, *keys: str) -> dict[str, Stamps]:
    """The times under those of `keys` that the metadata have."""
    given = [key for key in keys if block.get(key)]
    if not given:
        return {}
    found = read(block, [block.get(key) for key in given], [block.line_of(key) for key in given], "the time")
    return dict(zip(given, found, strict=True))
