"""The slowly changing quantities that orient the Earth, each with its time derivatives."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array
from frames._extras import require
from frames._value import Value, sealed
from frames.compiler import batch
from frames.edges.base import pickled_as
from frames.errors import InvalidInputError, warn_caller
from frames.kernels import polynomials, series
from frames.kernels.scalars import Scalar
from frames.kernels.series import Series
from frames.kernels.vectors import Vec
from frames.space.base import component
from frames.space.iers import ARCSECOND, LARGEST_OFFSET
from frames.time import scales, stamps
from frames.time.instants import in_utc, read_time, stamps_of
from frames.time.stamps import Stamps

# ERFA gives precession-nutation no rates. Its shortest periods are days long, so the polynomial through
# eight instants of a grid this fine equals it to rounding, and has rates.
_GRID, _AROUND = 14400.0, np.arange(-3.0, 5.0)
_TABLE_POINTS = 4


def erfa() -> Any:
    """ERFA's bare functions."""
    return require("erfa", "space", "a frame of the Earth or the Sun").ufunc


def _interpolated(offsets: Array, samples: Array, order: int) -> Vec:
    """A `Series` for each column of `samples`, shape (N, K, w), which lie `offsets`, (N, K), from now."""
    terms = polynomials.weights(offsets, order) @ (samples - samples[:, :1])
    terms[:, 0] += samples[:, 0]
    return series.to_series([batch.components(term) for term in terms.swapaxes(0, 1)])


Quantities = Callable[[Stamps], Sequence[Array]]


def _pole(times: Stamps) -> Sequence[Array]:
    """The pole's X and Y in the GCRS, s' - s, and TAI - TDB."""
    date = scales.julian(times, "TT")
    x, y, s = erfa().xys06a(*date)
    return x, y, erfa().sp00(*date) - s, stamps.elapsed(scales.past_j2000(times, "TAI"), times)


def origins(times: Stamps) -> Sequence[Array]:
    """The locators s and s', and the equation of the origins."""
    date = scales.julian(times, "TT")
    matrix = erfa().pnm06a(*date)
    s = erfa().s06(*date, matrix[..., 2, 0], matrix[..., 2, 1])
    return s, erfa().sp00(*date), erfa().eors(matrix, s)


def precession(times: Stamps) -> Sequence[Array]:
    """The four angles of Fukushima and Williams, from the GCRS to the mean equator and equinox of date."""
    return erfa().pfw06(*scales.julian(times, "TT"))  # type: ignore[no-any-return]


@functools.lru_cache(maxsize=16)
def _on_grid(quantities: Quantities, nodes: tuple[float, ...]) -> Array:
    return sealed(np.column_stack(quantities(stamps.from_seconds(np.array(nodes) * _GRID))))


def modelled(quantities: Quantities, times: Stamps, order: int) -> Vec:
    """A `Series` for each."""
    scales.require_dates(times + scales.J2000)
    near = np.floor(times.real / _GRID)[:, None] + _AROUND
    nodes, which = np.unique(near.ravel(), return_inverse=True)
    samples = _on_grid(quantities, tuple(nodes.tolist()))[which.reshape(near.shape)]
    return _interpolated(stamps.elapsed(near * _GRID, times[:, None]), samples, order)


def _tai_utc(times: Stamps) -> tuple[Array, Array]:
    """TAI - UTC, and its rate, which is zero from 1972 on."""
    lead, rate = scales.tai_utc(*scales.from_et(times, "UTC"))
    return lead, rate / (1 + rate)


class State(NamedTuple):
    """Radians and seconds, as `Series` or constants."""

    pole: Vec  # X and Y of the celestial intermediate pole in the GCRS
    locators: Scalar  # s' - s
    ut1_tdb: Scalar
    polar_motion: Vec


@pickled_as("earth orientation")
@attrs.frozen(eq=False)
class Orientation(Value):
    """Measured values: a row of UT1 - TAI, xp, yp, dX and dY for each of `times`.

    Without `times` there is one row, which starts with UT1 - UTC.
    """

    times: Stamps | None
    rows: Array

    @classmethod
    def read(
        cls, times: object, ut1_utc: ArrayLike, polar_motion: ArrayLike, pole_offsets: ArrayLike
    ) -> Orientation:
        given = None if times is None else _dates(times)
        shape = () if given is None else given.shape
        if (
            given is not None
            and shape
            and (len(shape) > 1 or shape[0] < 2 or (given[1:] <= given[:-1]).any())
        ):
            raise InvalidInputError(
                "the times of the Earth's table must be one instant, or a row of at least two that rise"
            )
        rows = np.hstack(
            [
                _column(ut1_utc, "ut1_utc", shape, (), 1.0, "seconds"),
                _column(polar_motion, "polar_motion", shape, (2,), 10 * ARCSECOND, "radians"),
                _column(pole_offsets, "pole_offsets", shape, (2,), 0.1 * ARCSECOND, "radians"),
            ]
        )
        if given is None:
            return cls._of(times=None, rows=rows)
        return cls._tabled(given.ravel(), rows, _tai_utc(given.ravel())[0])

    @classmethod
    def of_days(cls, readings: Stamps, values: Array) -> Orientation:
        """From rising UTC readings, each with a row that starts with UT1 - UTC."""
        lead = scales.tai_utc(readings)[0]
        # TT stands in for TDB, whose series would take seconds to sum for all the days. That moves nothing by 1 µm.
        times = stamps.shifted(readings, lead + scales.BEHIND_TT["TAI"] - scales.J2000)
        times[[0, -1]] = scales.to_et(readings[[0, -1]], "UTC")
        return cls._tabled(times, values.copy(), lead)

    @classmethod
    def _tabled(cls, given: Stamps, rows: Array, tai_utc: Array) -> Orientation:
        # UT1 - UTC jumps at a leap second, and UT1 - TAI does not.
        rows[:, 0] -= tai_utc
        jumps = np.diff(rows[:, 0])
        if (wrong := abs(jumps) > 0.2 + 0.005 * stamps.seconds(np.diff(given)) / scales.DAY).any():
            k = check.first(wrong)[0]
            raise InvalidInputError(
                f"ut1_utc makes UT1 jump by {jumps[k]:.3g} s between index {k} and {k + 1}, after "
                f"{in_utc(given[k].real + 1, 'et')[:10]}. It must step by a "
                "second at each leap second that pyerfa knows, and nowhere else"
            )
        return cls._of(times=given, rows=rows)

    @classmethod
    def of_rows(cls, times: Stamps | None, rows: Array) -> Orientation:
        """From the fields themselves, as a file has them."""
        return cls._of(times=times, rows=rows)

    def _measured(self, times: Stamps, order: int) -> Vec:
        if self.times is None:
            lead, rate = map(component, _tai_utc(times))
            ut1_utc, *angles = self.rows[0].tolist()
            return (ut1_utc - lead - rate * Series.ramp(0.0, order), *angles)
        count = min(_TABLE_POINTS, len(self.times))
        first = np.searchsorted(self.times, times, side="right") - count // 2
        near = np.clip(first, 0, len(self.times) - count)[:, None] + np.arange(count)
        return _interpolated(stamps.elapsed(self.times[near], times[:, None]), self.rows[near], order)

    def at(self, times: Stamps, order: int) -> State:
        x, y, locators, tai_tdb = modelled(_pole, times, order)
        ut1_tai, xp, yp, dx, dy = self._measured(times, order)
        return State((x + dx, y + dy), locators, ut1_tai + tai_tdb, (xp, yp))


def _dates(times: object) -> Stamps:
    instants = read_time(times, "et", "the times of the Earth's table")
    seconds = np.ravel(instants.seconds)
    # Only bare numbers are in doubt. As seconds, these are all in the first weeks of 2000.
    if instants.clock is None and seconds.size and np.all((seconds > 3e4) & (seconds < 3e6)):
        example = f"{'MJD' if seconds[0] < 1e6 else 'JD'} {seconds[0]:.12g}"
        raise InvalidInputError(
            f"the times of the Earth's table look like Julian dates, and numbers are seconds on the 'et' clock: "
            f"give calendar times, or text such as {example!r}"
        )
    return stamps_of(instants)


def doubt_offsets(pole_offsets: ArrayLike) -> None:
    if (size := np.median(np.hypot.reduce(np.asarray(pole_offsets), axis=-1))) > LARGEST_OFFSET:
        warn_caller(
            f"pole_offsets are about {size / ARCSECOND:.2g} arcseconds, and dX and dY stay below 0.002. In "
            "finals2000A they are milliarcseconds; earth(orientation=...) reads that file as it is"
        )


def _column(
    value: ArrayLike, what: str, shape: tuple[int, ...], tail: tuple[int, ...], bound: float, unit: str
) -> Array:
    array = check.finite(value, what)
    if array.shape not in (tail, shape + tail):
        wanted = f"{shape + tail}, one for each of times" if shape else f"{tail}, or times to go with it"
        raise InvalidInputError(f"{what} has shape {array.shape}, but must have shape {wanted}")
    if (worst := abs(array).max()) > bound:
        raise InvalidInputError(f"{what} reaches {worst:g}, far more than the Earth's does. Is it in {unit}?")
    return np.broadcast_to(array, shape + tail).reshape(math.prod(shape), -1)
