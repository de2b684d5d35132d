"""The frames at the Earth's centre: GCRS, EME2000, ITRS and TEME."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames.edges.base import Edge, pickled_as
from frames.geometry.frame import FrameLike
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.kernels.rotations import Quat, conjugate, product
from frames.kernels.scalars import sqrt
from frames.kernels.series import Series, term
from frames.kernels.vectors import unit
from frames.rotation import Rotation
from frames.space.base import CENTURY, Turning, X, Y, Z, component, turns
from frames.space.earth_orientation import Orientation, State, erfa
from frames.time import scales, stamps
from frames.time.coverage import Coverage
from frames.time.instants import TimeLike, instants_from
from frames.time.stamps import Stamps

# Each angle as a polynomial in UT1 seconds past J2000, less its constant: the first three coefficients.
_PER_SECOND = math.tau / scales.DAY
_ROTATION_ANGLE = (1.00273781191135448 * _PER_SECOND, 0.0, 0.0)
_SIDEREAL_TIME_1982 = (
    (1 + 8640184.812866 / CENTURY) * _PER_SECOND,
    0.093104 / CENTURY**2 * _PER_SECOND,
    -6.2e-6 / CENTURY**3 * _PER_SECOND,
)


def _angle(
    function: Callable[..., Any], polynomial: tuple[float, ...], times: Stamps, state: State, order: int
) -> Series:
    """An angle of UT1. ERFA's `function` gives the value, with all its digits; `polynomial` the rates."""
    days = np.rint(times.real / scales.DAY)
    rest = stamps.seconds(times - days * scales.DAY) + term(state.ut1_tdb, 0)
    ut1 = Series.ramp(component(stamps.seconds(times)), order) + state.ut1_tdb
    swept = ut1 * (polynomial[0] + ut1 * (polynomial[1] + ut1 * polynomial[2]))
    return Series((component(function(scales.J2000_DATE + days, rest / scales.DAY)), *swept.terms[1:]))


def _spun(angle: Series, state: State) -> Quat:
    """The ITRS in a frame whose z axis is the intermediate pole."""
    xp, yp = state.polar_motion
    return turns((Z, angle), (Y, -xp), (X, -yp))


@pickled_as("earth rotation")
@attrs.frozen(eq=False, repr=False)
class EarthRotation(Turning):
    """The ITRS in the GCRS, by IAU 2006/2000A."""

    origin: Transform
    orientation: Orientation

    def describe(self) -> str:
        return "Earth rotation"

    def coverage(self) -> Coverage:
        times = self.orientation.times
        table = times is not None and len(times) > 1
        return Coverage(*(instants_from(times)[[0, -1]] if table else ()), clock="et")

    def _attitude(self, times: Stamps, order: int) -> Quat:
        state = self.orientation.at(times, order)
        x, y = state.pole
        # The shortest turn from the z axis to the pole.
        tilt = unit((1.0 + sqrt(1.0 - x * x - y * y), -y, x, 0.0))
        angle = _angle(erfa().era00, _ROTATION_ANGLE, times, state, order)
        return product(tilt, _spun(angle + state.locators, state))


@pickled_as("sidereal time")
@attrs.frozen(eq=False, repr=False)
class SiderealTime(EarthRotation):
    """TEME in the ITRS, as Vallado and others define it in "Revisiting Spacetrack Report #3"."""

    def describe(self) -> str:
        return "sidereal time"

    def _attitude(self, times: Stamps, order: int) -> Quat:
        state = self.orientation.at(times, order)
        return conjugate(_spun(_angle(erfa().gmst82, _SIDEREAL_TIME_1982, times, state, order), state))


def earth(
    *,
    ut1_utc: ArrayLike = 0.0,
    polar_motion: ArrayLike = (0.0, 0.0),
    pole_offsets: ArrayLike = (0.0, 0.0),
    times: TimeLike | None = None,
    gcrs: FrameLike = "GCRS",
    eme2000: FrameLike = "EME2000",
    itrs: FrameLike = "ITRS",
    teme: FrameLike = "TEME",
) -> FrameGraph:
    """A graph of the four frames at the Earth's centre, to build on or to merge. Needs the extra ``space``.

    Without Earth orientation values the ITRS is off by up to 14 arcseconds, or 420 m on the ground.

    Parameters
    ----------
    ut1_utc : float or array_like, shape (N,)
        UT1 - UTC in seconds.
    polar_motion : array_like, shape (2,) or (N, 2)
        xp and yp in radians.
    pole_offsets : array_like, shape (2,) or (N, 2)
        dX and dY from IAU 2006/2000A, in radians.
    times : optional
        When the values hold, as calendar times or seconds on the ``"et"`` clock. Shape (N,) makes them a
        table, which is interpolated and never extrapolated. With one instant they are held for all time,
        and UT1 runs smoothly through leap seconds. Without, UT1 steps with UTC.
    gcrs, eme2000, itrs, teme : str or Frame
        The names of the frames.

    Returns
    -------
    FrameGraph
        On the ``"et"`` clock.

    Examples
    --------
    >>> spin = earth().motion("ITRS", relative_to="GCRS", expressed_in="ITRS", time="2024-03-01T12:00:00Z")
    >>> print(f"{spin.angular_velocity[2]:.7e}")
    7.2921151e-05
    """
    bias = erfa().bp06(scales.J2000_DATE, 0.0)[0]
    orientation = Orientation.read(times, ut1_utc, polar_motion, pole_offsets)
    edges: list[Transform | Edge] = [
        Transform(gcrs, eme2000, Rotation.from_dcm(bias)),
        EarthRotation(Transform(gcrs, itrs), orientation),
        SiderealTime(Transform(itrs, teme), orientation),
    ]
    return FrameGraph(edges, clock="et")
