"""Local level frames at a geodetic site."""

from __future__ import annotations

import math

import attrs
import numpy as np

from frames import _checks as check
from frames.errors import InvalidInputError
from frames.geometry.frame import Frame, FrameLike, name_of
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.space.base import radians

WGS84 = (6378137.0, 1 / 298.257223563)


def _site(
    axes: str,
    target: FrameLike,
    source: FrameLike,
    place: tuple[float, float, float],
    degrees: bool,
    ellipsoid: tuple[float, float],
) -> Transform:
    name = name_of(source)
    latitude = radians(place[0], f"the latitude of {name!r}", degrees, (-90, 90))
    longitude = radians(place[1], f"the longitude of {name!r}", degrees)
    height = check.number(place[2], f"the height of {name!r}")
    shape = check.finite(ellipsoid, f"the ellipsoid of {name!r}")
    if shape.shape != (2,) or not (shape[0] > 0 and -1 < shape[1] < 1):
        raise InvalidInputError(
            f"the ellipsoid of {name!r} must be (equatorial radius, flattening), such as "
            f"(6378137.0, 1 / 298.257223563), not {ellipsoid!r}"
        )
    declared = source if isinstance(source, Frame) else Frame(name)
    if declared.axes not in (None, axes):
        raise InvalidInputError(f"frame {name!r} is declared with axes {declared.axes!r}, not {axes!r}")
    east = np.array([-math.sin(longitude), math.cos(longitude), 0.0])
    up = np.array([east[1] * math.cos(latitude), -east[0] * math.cos(latitude), math.sin(latitude)])
    directions = {"E": east, "N": np.cross(up, east), "U": up, "D": -up}
    radius, squash = shape[0], (1 - shape[1]) ** 2
    normal = radius / math.sqrt(math.cos(latitude) ** 2 + squash * math.sin(latitude) ** 2)
    return Transform(
        target,
        attrs.evolve(declared, axes=axes),
        Rotation.from_matrix(np.column_stack([directions[letter] for letter in axes])),
        up * (normal * np.array([1.0, 1.0, squash]) + height),
    )


def enu(
    target: FrameLike,
    source: FrameLike,
    *,
    latitude: float,
    longitude: float,
    height: float = 0.0,
    degrees: bool = False,
    ellipsoid: tuple[float, float] = WGS84,
) -> Transform:
    """The frame at a site with x east, y north and z up along the ellipsoid's normal.

    Parameters
    ----------
    target : str or Frame
        The body-fixed frame at the ellipsoid's centre, such as ``"ITRS"``.
    source : str or Frame
        The new frame.
    latitude, longitude : float
        Geodetic, positive north and east. At a pole the longitude still sets the way x and y point.
    height : float
        Metres above the ellipsoid, not above sea level.
    degrees : bool
        The angles are in degrees, not radians.
    ellipsoid : (float, float)
        Equatorial radius in metres, and flattening. By default WGS 84.

    Examples
    --------
    >>> enu("ITRS", "site", latitude=45, longitude=0, degrees=True).translation.round()
    array([4517591.,       0., 4487348.])
    """
    return _site("ENU", target, source, (latitude, longitude, height), degrees, ellipsoid)


def ned(
    target: FrameLike,
    source: FrameLike,
    *,
    latitude: float,
    longitude: float,
    height: float = 0.0,
    degrees: bool = False,
    ellipsoid: tuple[float, float] = WGS84,
) -> Transform:
    """The frame at a site with x north, y east and z down. The parameters are those of `enu`."""
    return _site("NED", target, source, (latitude, longitude, height), degrees, ellipsoid)
