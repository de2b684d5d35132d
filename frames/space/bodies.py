"""A body-fixed frame from its pole and prime meridian."""

from __future__ import annotations

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array
from frames.edges.base import Edge, pickled_as
from frames.errors import InvalidInputError
from frames.geometry.frame import FrameLike, label_of
from frames.geometry.transform import Transform
from frames.kernels import polynomials
from frames.kernels.rotations import Quat
from frames.kernels.scalars import cos, sin
from frames.kernels.series import Series
from frames.space.base import CENTURY, Turning, X, Z, component, turns
from frames.time import scales, stamps
from frames.time.stamps import Stamps


@pickled_as("body-fixed")
@attrs.frozen(eq=False, repr=False)
class BodyFixed(Turning):
    """Each of the three angles is a polynomial plus periodic terms; radians, and seconds past J2000."""

    origin: Transform
    polynomials: tuple[Array, ...]  # right ascension, declination, prime meridian
    amplitudes: tuple[Array, ...]  # for the same three
    phases: Array  # a polynomial in each row

    def describe(self) -> str:
        return "body-fixed"

    def _attitude(self, times: Stamps, order: int) -> Quat:
        time = Series.ramp(component(stamps.seconds(times)), order)
        phases = [polynomials.value(row.tolist(), time) for row in self.phases]
        ascension, declination, meridian = (
            polynomials.value(polynomial.tolist(), time)
            + sum(size * wave(phase) for size, phase in zip(sizes.tolist(), phases, strict=False) if size)
            for polynomial, sizes, wave in zip(
                self.polynomials, self.amplitudes, (sin, cos, sin), strict=True
            )
        )
        return turns((Z, math.pi / 2 + ascension), (X, math.pi / 2 - declination), (Z, meridian))


def body_fixed(
    target: FrameLike,
    source: FrameLike,
    *,
    right_ascension: ArrayLike,
    declination: ArrayLike,
    prime_meridian: ArrayLike,
    units: str,
    phases: ArrayLike | None = None,
    right_ascension_terms: ArrayLike = (),
    declination_terms: ArrayLike = (),
    prime_meridian_terms: ArrayLike = (),
) -> Edge:
    """The frame of a planet or moon as the IAU defines it: z along the pole, x on the prime meridian.

    Parameters
    ----------
    target : str or Frame
        An inertial frame at the body's centre; for the IAU's numbers, one with ICRF axes.
    source : str or Frame
        The new frame.
    right_ascension, declination, prime_meridian : float or array_like, shape (K,)
        Polynomials in TDB since J2000, constant term first. The prime meridian is counted eastwards from
        the ascending node of the body's equator on the target's.
    units : {"iau", "si"}
        ``"iau"``, as in the IAU's tables and SPICE's text kernels: degrees, with time in days for the prime
        meridian and in Julian centuries for the pole and the `phases`. ``"si"``: radians and seconds.
    phases : array_like, shape (M, K), optional
        A polynomial for each argument of the periodic terms.
    right_ascension_terms, declination_terms, prime_meridian_terms : array_like, shape (up to M,), optional
        Amplitudes of the sine (for the declination, the cosine) of each phase.

    Returns
    -------
    Edge
        On the ``"et"`` clock, with exact derivatives of every order.

    Examples
    --------
    >>> from frames import FrameGraph, space
    >>> pole = dict(right_ascension=317.68, declination=52.89)
    >>> mars = space.body_fixed("ICRF", "mars", **pole, prime_meridian=[176.63, 350.892], units="iau")
    >>> spin = FrameGraph([mars]).motion("mars", "ICRF", expressed_in="mars", time=0).angular_velocity
    >>> print(f"{spin[2]:.4e} rad/s")
    7.0882e-05 rad/s
    """
    names = Transform(target, source)
    iau = check.choice(units, ("iau", "si"), "units") == "iau"
    angle, day, century = (math.pi / 180, scales.DAY, CENTURY) if iau else (1.0, 1.0, 1.0)

    def read(value: ArrayLike, key: str, period: float = 1.0, ndim: int = 1, least: int = 1) -> Array:
        what = f"{key} of {label_of(names)}"
        array = np.atleast_1d(check.finite(value, what))
        if array.ndim != ndim or array.shape[-1] < least:
            form = (
                "a row of coefficients" if ndim == 1 else "a row of at least two coefficients for each phase"
            )
            raise InvalidInputError(f"{what} must be {form}, not shape {array.shape}")
        return array * angle * period ** -np.arange(array.shape[-1])

    polynomials = (
        read(right_ascension, "right_ascension", century),
        read(declination, "declination", century),
        read(prime_meridian, "prime_meridian", day),
    )
    if abs(polynomials[1][0]) > math.pi / 2 + 1e-12:
        raise InvalidInputError(
            f"the declination of {label_of(names)} is {math.degrees(polynomials[1][0]):.9g}°, beyond the pole."
            + ("" if iau else " Is it in degrees? Then pass units='iau'.")
        )
    arguments = np.empty((0, 2)) if phases is None else read(phases, "phases", century, ndim=2, least=2)
    amplitudes = (
        read(right_ascension_terms, "right_ascension_terms", least=0),
        read(declination_terms, "declination_terms", least=0),
        read(prime_meridian_terms, "prime_meridian_terms", least=0),
    )
    if (most := max(map(len, amplitudes))) > len(arguments):
        raise InvalidInputError(f"{label_of(names)} has {most} periodic terms, but {len(arguments)} phases")
    return BodyFixed._of(
        origin=names, polynomials=polynomials, amplitudes=amplitudes, phases=arguments[:most]
    )
