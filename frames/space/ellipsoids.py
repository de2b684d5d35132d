"""The shape of a body, and geodetic coordinates on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array
from frames._value import public_in
from frames.errors import InvalidInputError, InvalidTypeError, warn_caller
from frames.geometry.celestial import (
    RADII,
    is_inertial,
    is_off_earth,
)
from frames.geometry.frame import Frame, FrameLike
from frames.geometry.points import Point, Vector
from frames.graph import FrameGraph
from frames.graph.graph import view_of

WGS84 = (6378137.0, 1 / 298.257223563)
# Of the Earth's polar radius. The surface of Venus, the largest other solid body, is at 0.952.
_NOT_THE_EARTH = 0.96


@public_in("frames.space")
class Geodetic(NamedTuple):
    """What `geodetic` gives; each is a float, or an array of the batch's shape.

    Attributes
    ----------
    latitude, longitude
        Of the ellipsoid's normal, positive north and east. The longitude is from -π to π.
    height
        Metres along that normal.

    Examples
    --------
    >>> from frames import space
    >>> latitude, longitude, height = space.geodetic([0, 6378237, 0], degrees=True)
    >>> print(f"{longitude:.1f}° east, {height:.1f} m")
    90.0° east, 100.0 m
    """

    latitude: Any
    longitude: Any
    height: Any


def semi_axes(ellipsoid: Sequence[float], what: str) -> Array:
    """Along x, y and z, from those three or from the equatorial radius and the flattening."""
    given = check.finite(ellipsoid, what)
    if given.shape == (2,) and given[0] > 0 and -1 < given[1] < 1:
        return np.array([given[0], given[0], given[0] * (1 - given[1])])
    if given.shape == (3,) and (given > 0).all():
        return given
    raise InvalidInputError(
        f"{what} must be (equatorial radius, flattening), such as (6378137.0, 1 / 298.257223563), or three "
        f"semi-axes, not {ellipsoid!r}"
    )


def shape_at(frame: Frame, ellipsoid: Sequence[float] | None) -> Array:
    """The semi-axes of the body that `frame` is fixed to. An `ellipsoid` that is given is taken on trust."""
    if ellipsoid is not None:
        return semi_axes(ellipsoid, f"the ellipsoid of {frame.name!r}")
    if all(key in frame.metadata for key in RADII):
        return semi_axes([float(frame.metadata[key]) for key in RADII], f"the radii of {frame.name!r}")
    if is_inertial(frame):
        raise InvalidInputError(
            f"{frame.name!r} does not turn with its body, so it has no longitudes: use one such as 'ITRS'"
        )
    if is_off_earth(frame):
        raise InvalidInputError(
            f"the shape of the body at {frame.name!r} is not known here: pass ellipsoid=(radius, flattening), or "
            "space.radii(graph, frame) if a planetary constants kernel (PCK) is loaded"
        )
    return semi_axes(WGS84, "WGS 84")


def radii(graph: FrameGraph, body: FrameLike) -> tuple[float, float, float]:
    """The semi-axes of a body's ellipsoid: those that a SPICE kernel gave, or WGS 84 for the Earth.

    Parameters
    ----------
    graph : FrameGraph
    body : str or Frame
        A body-fixed frame at the centre, such as ``"IAU_MARS"``.

    Returns
    -------
    (float, float, float)
        In metres along its x, y and z, as ``ellipsoid=`` takes them.

    Examples
    --------
    >>> from frames import space
    >>> print("{:.0f} {:.0f} {:.0f}".format(*space.radii(space.earth(), "ITRS")))
    6378137 6378137 6356752
    """
    tree = view_of(check.instance(graph, FrameGraph, "the first argument"))
    x, y, z = shape_at(tree.frames[tree.resolve(body)], None).tolist()
    return x, y, z


def level_axes(latitude: Any, longitude: Any) -> Array:
    """Matrices, shape (..., 3, 3), whose columns are east, north and up."""
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)], axis=-1)
    up = np.stack(
        [east[..., 1] * np.cos(latitude), -east[..., 0] * np.cos(latitude), np.sin(latitude)], axis=-1
    )
    return np.stack([east, np.cross(up, east), up], axis=-1)


def coordinates(xyz: Array, axes: Array) -> Geodetic:
    """By the nearest point of the ellipsoid, whose normal is ``xyz / (u + excess)`` for one positive u."""
    shortest = 2 if axes[2] == axes.min() else int(np.argmin(axes))
    excess = (axes - axes[shortest]) * (axes + axes[shortest])
    # Deep inside, a point in the plane of the long axes is as near to one side as to the other.
    xyz = np.where((np.arange(3) == shortest) & (abs(xyz) < 1e-30), 1e-30, xyz)
    scaled = abs(xyz) * axes
    u = (scaled - excess).max(axis=-1, keepdims=True)
    # That is a lower bound, and 1 / |scaled / (u + excess)| is concave and nearly straight: Newton rises steadily.
    for _ in range(100):
        terms = (scaled / (u + excess)) ** 2
        total = terms.sum(axis=-1, keepdims=True)
        step = total * (np.sqrt(total) - 1) / (terms / (u + excess)).sum(axis=-1, keepdims=True)
        u = u + step
        if not (step > 1e-14 * u).any():
            break
    x, y, z = np.moveaxis(xyz / (u + excess), -1, 0)
    across = np.hypot(x, y)
    return Geodetic(
        np.arctan2(z, across), np.arctan2(y, x), (u[..., 0] - axes[shortest] ** 2) * np.hypot(across, z)
    )


def geodetic(
    xyz: Point | ArrayLike, *, ellipsoid: Sequence[float] | None = None, degrees: bool = False
) -> Geodetic:
    """Latitude, longitude and height above the ellipsoid: the inverse of the place that `enu` takes.

    Parameters
    ----------
    xyz : Point or array_like, shape (..., 3)
        Metres in a body-fixed frame at the centre, such as the ITRS. NaN stays NaN.
    ellipsoid : (float, float) or (float, float, float), optional
        Equatorial radius in metres and flattening, or three semi-axes. By default WGS 84.
    degrees : bool
        Give the angles in degrees, not radians.

    Returns
    -------
    Geodetic
        A named tuple of `latitude`, `longitude` and `height`.

    Examples
    --------
    >>> from frames import space
    >>> print("{:.3f} {:.3f} {:.0f}".format(*space.geodetic([2251500, 862600, 5885400], degrees=True)))
    67.857 20.963 319
    """
    if isinstance(xyz, Vector):
        raise InvalidTypeError("a Vector is a direction, and has no place on the ellipsoid: give a Point")
    axes = shape_at(Frame(xyz.frame if isinstance(xyz, Point) else "ITRS"), ellipsoid)
    given = xyz.xyz if isinstance(xyz, Point) else check.floats(xyz, "the position", (3,))
    if np.isinf(given).any():
        raise InvalidInputError("the position must be finite, or NaN")
    sizes = np.hypot.reduce(given, axis=-1)
    if (sizes > 0).any() and np.nanmax(sizes) < 0.02 * axes.min():
        warn_caller(
            f"the position is only {np.nanmax(sizes):.0f} m from the body's centre. Is it in kilometres?"
        )
    elif ellipsoid is None and (sizes > 0).any() and np.nanmax(sizes) < _NOT_THE_EARTH * axes.min():
        warn_caller("the position is deep inside the Earth. For another body, pass its ellipsoid=")
    latitude, longitude, height = coordinates(given, axes)
    unit = np.degrees if check.flag(degrees, "degrees") else np.asarray
    return Geodetic(unit(latitude)[()], unit(longitude)[()], height[()])
