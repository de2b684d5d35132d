"""Two-body orbits and the perifocal frame."""

from __future__ import annotations

import math

import attrs
import numpy as np

from frames import _checks as check
from frames._checks import Array
from frames.edges.base import Edge, pickled_as
from frames.errors import InvalidInputError
from frames.geometry.celestial import EARTH, Celestial
from frames.geometry.frame import FrameLike, label_of
from frames.geometry.transform import Transform, pose_jet
from frames.kernels import series
from frames.kernels.jets import Jet
from frames.kernels.scalars import sqrt
from frames.kernels.vectors import IDENTITY, ZERO, dot, rotate, scale
from frames.rotation import Rotation
from frames.space.base import Model, component, radians
from frames.time import stamps
from frames.time.coverage import Coverage
from frames.time.instants import TimeLike, read_time, stamps_of
from frames.time.stamps import Stamps

EARTH_GM = 3.986004418e14
"""The Earth's gravitational parameter in m³/s², as in WGS 84."""


def _is_earths(gm: float) -> bool:
    return abs(gm / EARTH_GM - 1) < 1e-3


def _mean_anomaly(anomaly: Array, e: float) -> Array:
    """Kepler's equation for an ellipse or a hyperbola, in a form that keeps its digits as e nears 1."""
    square = anomaly**2 * (-1.0 if e < 1 else 1.0)
    tail = np.ones_like(anomaly)
    for k in range(19, 3, -2):
        tail = 1 + tail * square / (k * (k - 1))
    direct = anomaly - np.sin(anomaly) if e < 1 else np.sinh(anomaly) - anomaly
    return abs(1 - e) * anomaly + e * np.where(abs(anomaly) < 1, anomaly**3 / 6 * tail, direct)


def _versine(anomaly: Array, e: float) -> Array:
    """``1 - cos`` for an ellipse, ``cosh - 1`` for a hyperbola."""
    result: Array = 2 * (np.sin if e < 1 else np.sinh)(anomaly / 2) ** 2
    return result


def _anomaly(mean: Array, e: float) -> Array:
    """The eccentric or hyperbolic anomaly.

    Kepler's equation is convex where it is solved, so Newton's method falls steadily from an upper bound.
    """
    if e < 1:
        mean = mean - math.tau * np.rint(mean / math.tau)
    size = abs(mean)
    guess = np.minimum(size / abs(1 - e), np.cbrt(12 * size))
    guess = np.minimum(guess, math.pi if e < 1 else np.arcsinh((size + guess) / e))
    for _ in range(50):
        step = (_mean_anomaly(guess, e) - size) / (abs(1 - e) + e * _versine(guess, e))
        guess = guess - step
        if (abs(step) <= 1e-10 * guess).all():
            break
    result: Array = np.copysign(guess, mean)
    return result


@pickled_as("kepler")
@attrs.frozen(eq=False, repr=False)
class Kepler(Model):
    """A point on a conic. `origin` holds the perifocal axes; the source's own stay parallel to the target's."""

    origin: Transform
    size: float  # of the semi-major axis
    eccentricity: float
    mean_anomaly: float
    gm: float
    epoch: complex
    dated: bool

    def describe(self) -> str:
        return "Kepler orbit"

    def coverage(self) -> Coverage:
        return Coverage(clock="et" if self.dated else None)

    def in_plane(self, axes: Rotation) -> Kepler:
        """The same orbit with other perifocal axes."""
        return self._with(origin=Transform(self.target, self.source, axes))

    def target_place(self) -> Celestial | None:
        return Celestial(EARTH, "") if _is_earths(self.gm) else None

    def _jet(self, times: Stamps, order: int, position: bool) -> Jet:
        a, e = self.size, self.eccentricity
        mean_motion = math.sqrt(self.gm / a**3)
        anomaly = _anomaly(self.mean_anomaly + mean_motion * stamps.elapsed(times, self.epoch), e)
        sine, cosine = (np.sin(anomaly), np.cos(anomaly)) if e < 1 else (np.sinh(anomaly), np.cosh(anomaly))
        versine, b = _versine(anomaly, e), a * math.sqrt(abs(1 - e) * (1 + e))
        rate = mean_motion / (abs(1 - e) + e * versine)
        linear = [
            rotate(pose_jet(self.origin).rotation, (component(x), component(y), 0.0))
            for x, y in ((a * (abs(1 - e) - versine), b * sine), (-a * sine * rate, b * cosine * rate))
        ]
        # The higher derivatives follow from the law of gravity.
        for n in range(order - 1):
            place = series.to_series(linear[: n + 1])
            square = dot(place, place)
            linear.append(series.from_series(scale(-self.gm / (square * sqrt(square)), place), n + 1)[n])
        return Jet(IDENTITY, tuple(linear[: order + 1]), (ZERO,) * order)


def perifocal(
    target: FrameLike,
    source: FrameLike,
    *,
    inclination: float,
    ascending_node: float,
    argument_of_periapsis: float,
    degrees: bool = False,
) -> Transform:
    """The frame of an orbit's plane (PQW): x towards periapsis, z along the angular momentum.

    Its rotation is the intrinsic 3-1-3 sequence of node, inclination and argument of periapsis.

    Parameters
    ----------
    target : str or Frame
        The inertial frame in which the elements are given.
    source : str or Frame
        The new frame, at the same origin.
    inclination, ascending_node, argument_of_periapsis : float
        The node is its right ascension or longitude, counted from the target's x axis.
    degrees : bool
        The angles are in degrees, not radians.

    Returns
    -------
    Transform
        The pose of the orbit's plane in `target`; its translation is zero.

    Examples
    --------
    >>> from frames import space
    >>> angles = dict(inclination=60, ascending_node=30, argument_of_periapsis=0)
    >>> plane = space.perifocal("GCRS", "PQW", **angles, degrees=True)
    >>> print("{:.3f} {:.3f} {:.3f}".format(*plane.rotation.apply([0, 0, 1])))
    0.433 -0.750 0.500
    """
    of = f"of {label_of(Transform(target, source))}"
    angles = (
        radians(ascending_node, f"the ascending node {of}", degrees),
        radians(inclination, f"the inclination {of}", degrees, (0, 180)),
        radians(argument_of_periapsis, f"the argument of periapsis {of}", degrees),
    )
    return Transform(target, source, Rotation.from_euler("ZXZ", angles, intrinsic=True))


def _from_true_anomaly(true: float, e: float, of: str) -> float:
    tangent = math.sqrt(abs(1 - e) / (1 + e)) * math.tan(true / 2)
    if e > 1 and abs(tangent) >= 1:
        raise InvalidInputError(
            f"the true anomaly {of} is beyond the asymptotes of its hyperbola, at "
            f"±{math.degrees(math.acos(-1 / e)):.6g}°"
        )
    return float(_mean_anomaly(np.array(2 * (math.atan if e < 1 else math.atanh)(tangent)), e))


def kepler(
    target: FrameLike,
    source: FrameLike,
    *,
    semi_major_axis: float,
    eccentricity: float,
    inclination: float,
    ascending_node: float,
    argument_of_periapsis: float,
    mean_anomaly: float | None = None,
    true_anomaly: float | None = None,
    epoch: TimeLike,
    gm: float,
    degrees: bool = False,
) -> Edge:
    """An unperturbed two-body orbit. The source rides it, with axes that stay parallel to the target's.

    Parameters
    ----------
    target : str or Frame
        An inertial frame at the centre of attraction.
    source : str or Frame
    semi_major_axis : float
        In metres; negative for a hyperbola.
    eccentricity : float
        Anything but 1.
    inclination, ascending_node, argument_of_periapsis, degrees
        As in `perifocal`.
    mean_anomaly, true_anomaly : float
        Exactly one of them, at `epoch`.
    epoch
        Seconds on the graph's clock, or a calendar time, which puts the edge on the ``"et"`` clock.
    gm : float
        The gravitational parameter in m³/s², such as `EARTH_GM`.

    Returns
    -------
    Edge
        With exact derivatives of every order.

    Examples
    --------
    >>> from frames import FrameGraph, space
    >>> size = dict(semi_major_axis=7e6, eccentricity=0, gm=space.EARTH_GM)
    >>> angles = dict(inclination=0, ascending_node=0, argument_of_periapsis=0, mean_anomaly=0)
    >>> graph = FrameGraph([space.kepler("GCRS", "sat", **size, **angles, epoch=0)])
    >>> print(f"{graph.motion('sat', 'GCRS', time=0).linear_velocity[1]:.0f} m/s")
    7546 m/s
    """
    plane = perifocal(
        target,
        source,
        inclination=inclination,
        ascending_node=ascending_node,
        argument_of_periapsis=argument_of_periapsis,
        degrees=degrees,
    )
    of = f"of {label_of(plane)}"
    a = check.number(semi_major_axis, f"the semi-major axis {of}")
    e = check.non_negative(eccentricity, f"the eccentricity {of}")
    if not a * (1 - e) > 0:
        raise InvalidInputError(
            f"{label_of(plane)} has semi-major axis {a:g} m and eccentricity {e:g}, which make neither an "
            "ellipse (a > 0, e < 1) nor a hyperbola (a < 0, e > 1)"
        )
    if not (pull := check.number(gm, f"gm {of}")) > 0:
        raise InvalidInputError(f"gm {of} must be positive, and is {pull:g}")
    if not 1e-100 < abs(a) < 1e100:
        raise InvalidInputError(f"the semi-major axis {of} is {a:g} m, beyond what can be worked with")
    # Kilometres would give a smooth orbit deep inside the planet.
    if _is_earths(pull) and e < 1 and a < 1e6:
        raise InvalidInputError(
            f"{label_of(plane)} is {a:g} m from the Earth's centre. Is that in kilometres?"
        )
    if abs(pull * 1e9 / EARTH_GM - 1) < 1e-5:
        raise InvalidInputError(f"gm {of} is the Earth's in km³/s²; give it in m³/s²")
    if (mean_anomaly is None) == (true_anomaly is None):
        raise InvalidInputError(f"{label_of(plane)} needs exactly one of mean_anomaly and true_anomaly")
    if true_anomaly is None:
        mean = radians(mean_anomaly, f"the mean anomaly {of}", degrees, (-math.inf, math.inf))
    else:
        mean = _from_true_anomaly(radians(true_anomaly, f"the true anomaly {of}", degrees), e, of)
    instant = read_time(epoch, "et", f"the epoch {of}")
    if instant.shape:
        raise InvalidInputError(f"the epoch {of} must be one instant, not shape {instant.shape}")
    return Kepler(plane, abs(a), e, mean, pull, complex(stamps_of(instant)), instant.clock == "et")
