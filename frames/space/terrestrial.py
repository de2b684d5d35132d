"""The frames at the Earth's centre: GCRS, EME2000, ITRS, TEME, and those of date."""

from __future__ import annotations

import codecs
import math
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames.edges.base import Edge, pickled_as
from frames.errors import FileFormatError, InvalidInputError, InvalidTypeError, file_error, warn_caller
from frames.geometry.celestial import EARTH, INERTIAL_AXES, Celestial, axes_name
from frames.geometry.frame import Frame, FrameLike
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.kernels.rotations import Quat, conjugate, product
from frames.kernels.scalars import sqrt
from frames.kernels.series import Series, term
from frames.kernels.vectors import unit
from frames.rotation.core import quaternions_of
from frames.space import iers
from frames.space.base import CENTURY, Turning, X, Y, Z, component, turns
from frames.space.earth_orientation import (
    Orientation,
    State,
    doubt_offsets,
    erfa,
    modelled,
    origins,
    precession,
)
from frames.time import scales, stamps
from frames.time.coverage import Coverage
from frames.time.instants import TimeLike, instants_from
from frames.time.stamps import Stamps
from frames.tree.joining import frame_bias
from frames.tree.transaction import Transaction

NAMES = ("GCRS", "EME2000", "ITRS", "TEME")
_OTHERS = ("MOD", "TOD", "CIRS", "TIRS", "GTOD", "TDR")
# Ten times the longest IERS file.
_MOST_BYTES = 1 << 26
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


def _tilt(state: State) -> Quat:
    """The shortest turn from the z axis of the GCRS to the pole."""
    x, y = state.pole
    return unit((1.0 + sqrt(1.0 - x * x - y * y), -y, x, 0.0))


def _in_icrf(axes: str, orientation: Orientation, times: Stamps, order: int) -> Quat:
    """The attitude of any of the Earth's sets of axes, by IAU 2006/2000A."""
    if axes in INERTIAL_AXES:
        return tuple(quaternions_of(frame_bias()).tolist()) if axes == "EME2000" else (1.0, 0.0, 0.0, 0.0)
    if axes == "MOD":
        gamma, phi, psi, obliquity = modelled(precession, times, order)
        return turns((Z, gamma), (X, phi), (Z, -psi), (X, -obliquity))
    state = orientation.at(times, order)
    angle = _angle(erfa().era00, _ROTATION_ANGLE, times, state, order) + state.locators
    if axes == "ITRS":
        return product(_tilt(state), _spun(angle, state))
    if axes == "TEME":
        angle = angle - _angle(erfa().gmst82, _SIDEREAL_TIME_1982, times, state, order)
    else:
        celestial, terrestrial, equinox = modelled(origins, times, order)
        angle = {"CIRS": -celestial, "TOD": equinox - celestial, "TIRS": angle - terrestrial}[axes]
    return product(_tilt(state), turns((Z, angle)))


class EarthModel(Turning):
    """Two of the Earth's sets of axes at one origin."""

    __slots__ = ()
    orientation: Orientation
    axes: tuple[str, str]

    def describe(self) -> str:
        return "{1} in {0}".format(*self.axes)

    def coverage(self) -> Coverage:
        times = self.orientation.times
        table = times is not None and len(times) > 1 and not set(self.axes) <= {*INERTIAL_AXES, "MOD"}
        return Coverage(*(instants_from(times)[[0, -1]] if table else ()), clock="et")

    def relate(self, ends: Transform, axes: tuple[str, str]) -> Edge:
        return earth_edge(ends, axes, self.orientation)

    def _attitude(self, times: Stamps, order: int) -> Quat:
        target, source = (_in_icrf(axes, self.orientation, times, order) for axes in self.axes)
        if self.axes[0] == "ICRF":
            return source
        return product(conjugate(target), source)


@pickled_as("earth axes")
@attrs.frozen(eq=False, repr=False)
class EarthAxes(EarthModel):
    """Any two, of which at least one moves."""

    origin: Transform
    orientation: Orientation
    axes: tuple[str, str]


@pickled_as("earth rotation")
@attrs.frozen(eq=False, repr=False)
class EarthRotation(EarthModel):
    """The ITRS in the GCRS."""

    origin: Transform
    orientation: Orientation
    axes = ("ICRF", "ITRS")

    def describe(self) -> str:
        return "Earth rotation"


@pickled_as("sidereal time")
@attrs.frozen(eq=False, repr=False)
class SiderealTime(EarthModel):
    """TEME in the ITRS, as Vallado and others define it in "Revisiting Spacetrack Report #3"."""

    origin: Transform
    orientation: Orientation
    axes = ("ITRS", "TEME")

    def describe(self) -> str:
        return "sidereal time"

    def _attitude(self, times: Stamps, order: int) -> Quat:
        state = self.orientation.at(times, order)
        return conjugate(_spun(_angle(erfa().gmst82, _SIDEREAL_TIME_1982, times, state, order), state))


def earth_edge(ends: Transform, axes: tuple[str, str], orientation: Orientation) -> EarthModel:
    for kind in (EarthRotation, SiderealTime):
        if axes == kind.axes:
            return kind(ends, orientation)
    return EarthAxes(ends, orientation, axes)


def _placed(frame: FrameLike, axes: str) -> Frame:
    given = frame if isinstance(frame, Frame) else Frame(frame)
    return attrs.evolve(given, metadata={**given.metadata, **Celestial(EARTH, axes).facts()})


def earth_graph(
    orientation: Orientation, names: Sequence[FrameLike] = NAMES, also: Iterable[str] = ()
) -> FrameGraph:
    gcrs, eme2000, itrs, teme = map(_placed, names, ("ICRF", "EME2000", "ITRS", "TEME"))
    edges: list[Transform | Edge] = [
        Transform(gcrs, eme2000, frame_bias()),
        EarthRotation(Transform(gcrs, itrs), orientation),
        SiderealTime(Transform(itrs, teme), orientation),
    ]
    for written in dict.fromkeys([also] if isinstance(also, str) else also):
        name = f"{EARTH}/{check.choice(written, _OTHERS, 'each of also')}"
        frame = _placed(Frame(name, aliases=[name, written]), written)
        edges.append(earth_edge(Transform(gcrs, frame), ("ICRF", axes_name(written)), orientation))
    return FrameGraph(edges, clock="et")


def from_table(table: iers.Table, path: str) -> Orientation:
    try:
        return Orientation.of_days(table.readings, table.values)
    except InvalidInputError as error:
        raise FileFormatError(str(error), path) from None


def _table_at(path: object) -> iers.Table:
    if not isinstance(path, str | os.PathLike):
        raise InvalidTypeError(f"orientation must be the path of an IERS file, not {path!r:.80}")
    try:
        with open(path, "rb") as file:
            data = file.read(_MOST_BYTES)
    except OSError as error:
        raise file_error(error, path, "read") from None
    encoding = "utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"
    return iers.read("\n".join(data.decode(encoding, "replace").splitlines()), os.fspath(path))


def earth(
    *,
    orientation: str | os.PathLike[str] | None = None,
    ut1_utc: ArrayLike = 0.0,
    polar_motion: ArrayLike = (0.0, 0.0),
    pole_offsets: ArrayLike = (0.0, 0.0),
    times: TimeLike | None = None,
    gcrs: FrameLike = "GCRS",
    eme2000: FrameLike = "EME2000",
    itrs: FrameLike = "ITRS",
    teme: FrameLike = "TEME",
    also: Iterable[str] = (),
) -> FrameGraph:
    """A graph of the four frames at the Earth's centre, to build on or to merge. Needs the extra ``space``.

    Without Earth orientation values the ITRS is off by up to 14 arcseconds, or 420 m on the ground.

    Parameters
    ----------
    orientation : path, optional
        The IERS's ``finals2000A`` or C04 file, as published, in place of the next four.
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
    also : list of {"MOD", "TOD", "CIRS", "TIRS", "GTOD", "TDR"}
        More frames to hold, each called like ``"EARTH/TOD"`` and found as ``"TOD"`` too. Those of an OEM need
        not be named, since merging joins them.

    Returns
    -------
    FrameGraph
        On the ``"et"`` clock.

    Examples
    --------
    >>> from frames import space
    >>> graph = space.earth()
    >>> spin = graph.motion("ITRS", relative_to="GCRS", expressed_in="ITRS", time="2024-03-01T12:00:00Z")
    >>> print(f"{spin.angular_velocity[2]:.7e}")
    7.2921151e-05
    """
    names = gcrs, eme2000, itrs, teme
    measured = Orientation.read(times, ut1_utc, polar_motion, pole_offsets)
    if orientation is None:
        doubt_offsets(pole_offsets)
        return earth_graph(measured, names, also)
    if measured.times is not None or measured.rows.any():
        raise InvalidInputError("give either orientation, or ut1_utc, polar_motion, pole_offsets and times")
    table = _table_at(orientation)
    graph = earth_graph(from_table(table, os.fspath(orientation)), names, also)
    Transaction(view_of(graph)).note(table.findings)
    for finding in table.findings:
        if finding.severity != "info":
            warn_caller(f"{finding.location}: {finding.message}")
    return graph
