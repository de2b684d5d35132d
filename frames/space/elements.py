"""Two-line element sets, propagated by the sgp4 package."""

from __future__ import annotations

import re
from typing import Any

import attrs
import numpy as np

from frames import _checks as check
from frames._extras import require
from frames.compiler import batch
from frames.edges.base import Edge, pickled_as
from frames.edges.differences import differenced
from frames.edges.steps import Formula, Step
from frames.errors import InvalidInputError, TimeRangeError, warn_caller
from frames.geometry.celestial import EARTH, Celestial
from frames.geometry.frame import FrameLike, label_of
from frames.geometry.transform import Transform
from frames.kernels.jets import Jet
from frames.kernels.vectors import IDENTITY, ZERO
from frames.space.base import Model
from frames.time import scales, stamps
from frames.time.instants import calendar_text, instants_from
from frames.time.stamps import Stamps

# Every field is at its column: the package reads one that has slipped as another number, without a word.
_ANGLE, _POWER, _NAME = r"[ \d]{2}\d\.\d{4}", r"[-+ ][ \d]{5}[-+ ]\d", r"[ \dA-HJ-NP-Z][ \d]{3}\d"
_EPOCH = r"\d\d[ \d]{2}\d\.\d{8}"
LINES = (
    re.compile(
        rf"1 {_NAME}. .{{8}} {_EPOCH} [-+ 0]\.\d{{8}} {_POWER} {_POWER} [ \d] [ \d]{{4}}\d?",
        re.A,
    ),
    re.compile(
        rf"2 {_NAME} {_ANGLE} {_ANGLE} [ \d]{{7}} {_ANGLE} {_ANGLE} [ \d]\d\.\d{{8}}[ \d]{{5}}\d?", re.A
    ),
)
_STALE_DAYS = 30


def _sgp4(module: str = "api") -> Any:
    return require(f"sgp4.{module}", "space", "a TLE")


@pickled_as("tle")
@attrs.frozen(eq=False, repr=False)
class Elements(Model):
    """A satellite in TEME, with the axes of that."""

    origin: Transform
    lines: tuple[str, str]
    epoch: complex

    def describe(self) -> str:
        return "TLE orbit"

    def target_place(self) -> Celestial:
        return Celestial(EARTH, "TEME")

    def fast_form(self) -> list[Step]:
        return [Formula(differenced(self._jet, None, on_request=False), turns=False)]

    def _jet(self, times: Stamps, order: int, position: bool) -> Jet:
        still = Jet(IDENTITY, (), (ZERO,) * order)
        if not position:
            return still
        days = (
            stamps.elapsed(*(scales.past_j2000(each, "TAI") for each in (times, np.array(self.epoch))))
            / scales.DAY
        )
        if (age := abs(days).max()) > _STALE_DAYS:
            warn_caller(
                f"the TLE of {self.source!r} is asked for a time over {_STALE_DAYS} days from its epoch, "
                f"{self._date(self.epoch)}, and may be hundreds of kilometres off"
            )
        if age > 36525:
            raise self._no_answer(times[np.argmax(abs(days))], "that is over a century from its epoch")
        # A new one each time, since it keeps the state of its integrator.
        satellite = _sgp4().Satrec.twoline2rv(*self.lines)
        whole = np.rint(days)
        codes, *state = satellite.sgp4_array(
            satellite.jdsatepoch + whole, satellite.jdsatepochF + (days - whole)
        )
        if (failed := (codes != 0) | ~np.isfinite(state[0]).all(axis=1)).any():
            k = np.argmax(failed)
            raise self._no_answer(times[k], _sgp4().SGP4_ERRORS.get(codes[k], "it gives no number"))
        return still._replace(linear=tuple(batch.components(part * 1000.0) for part in state[: order + 1]))

    def _date(self, time: Any) -> str:
        return str(calendar_text(instants_from(time).seconds, "et"))

    def _no_answer(self, time: Any, why: str) -> TimeRangeError:
        return TimeRangeError(
            f"SGP4 cannot carry the TLE of {self.source!r} from its epoch, {self._date(self.epoch)}, to "
            f"{instants_from(time)}: {why}.",
            target=self.target,
            source=self.source,
            time=instants_from(time).seconds,
        )


def checked_line(text: str, number: int, of: str) -> str:
    """Line 1 or 2 of an element set, without the blanks around it."""
    what = f"line {number} of {of}"
    line = check.text(text, what).strip().replace("\xa0", " ")
    if not LINES[number - 1].fullmatch(line):
        swapped = " Are the two swapped?" if LINES[2 - number].fullmatch(line) else ""
        raise InvalidInputError(
            f"{what} must begin with {number}, and have 69 characters with each field at its column; it has "
            f"{len(line)}: {line[:80]!r}.{swapped}"
        )
    if len(line) == 69 and (total := _sgp4("io").compute_checksum(line)) != int(line[-1]):
        raise InvalidInputError(f"{what} ends in the checksum {line[-1]}, but its digits give {total}")
    return line


def tle(target: FrameLike, source: FrameLike, line1: str, line2: str) -> Edge:
    """The orbit of a two-line element set, by SGP4. Needs the extra ``space``.

    Parameters
    ----------
    target : str or Frame
        ``"TEME"``, the frame in which SGP4 answers. A graph refuses another frame of `earth`.
    source : str or Frame
        The satellite. Its axes stay parallel to the target's.
    line1, line2 : str
        As published. A wrong checksum or a field out of its column is refused.

    Returns
    -------
    Edge
        On the ``"et"`` clock, with SGP4's position and velocity; higher derivatives are numerical.
        A query over 30 days from the epoch warns, and one after the decay raises `TimeRangeError`.

    Examples
    --------
    >>> from frames import space
    >>> line1 = "1 25544U 98067A   19343.69339541  .00001764  00000-0  38792-4 0  9991"
    >>> line2 = "2 25544  51.6439 211.2001 0007417  17.6667  85.6398 15.50103472202482"
    >>> graph = space.earth()
    >>> graph.add(space.tle("TEME", "ISS", line1, line2))
    >>> iss = graph.transform("ITRS", "ISS", time="2019-12-09T17:00:00Z")
    >>> print(f"{space.geodetic(iss.translation).height / 1000:.0f} km")
    423 km
    """
    ends = Transform(target, source)
    of = f"the TLE {label_of(ends)}"
    lines = checked_line(line1, 1, of), checked_line(line2, 2, of)
    if lines[0][2:7].lstrip(" 0") != lines[1][2:7].lstrip(" 0"):
        raise InvalidInputError(
            f"the lines of {of} are of two satellites, {lines[0][2:7]} and {lines[1][2:7]}"
        )
    if lines[0][62] == "4":
        raise InvalidInputError(f"{of} has the ephemeris type 4, for SGP4-XP, which SGP4 would misread")
    satellite = _sgp4().Satrec.twoline2rv(*lines)
    if satellite.error or not 1 <= satellite.epochdays < 367:
        why = _sgp4().SGP4_ERRORS.get(satellite.error, "its epoch is no day of the year")
        raise InvalidInputError(f"{of} describes no orbit: {why}")
    midnight = stamps.from_seconds((satellite.jdsatepoch - scales.J2000_DATE) * scales.DAY + scales.J2000)
    epoch = scales.to_et(stamps.shifted(midnight, satellite.jdsatepochF * scales.DAY), "UTC")
    return Elements(ends, lines, complex(epoch))
