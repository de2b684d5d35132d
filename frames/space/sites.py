"""Local level frames at a geodetic site."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from frames import _checks as check
from frames.errors import InvalidInputError
from frames.geometry.frame import Frame, FrameLike, name_of
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.rotation import axes as conventions
from frames.space.base import radians
from frames.space.ellipsoids import WGS84, level_axes, semi_axes


def _site(
    axes: str,
    target: FrameLike,
    source: FrameLike,
    place: tuple[float, float, float],
    degrees: bool,
    ellipsoid: Sequence[float],
) -> Transform:
    name = name_of(source)
    latitude = radians(place[0], f"the latitude of {name!r}", degrees, (-90, 90))
    longitude = radians(place[1], f"the longitude of {name!r}", degrees)
    height = check.number(place[2], f"the height of {name!r}")
    shape = semi_axes(ellipsoid, f"the ellipsoid of {name!r}")
    declared = source if isinstance(source, Frame) else Frame(name)
    if declared.axes not in (None, axes):
        raise InvalidInputError(f"frame {name!r} is declared with axes {declared.axes!r}, not {axes!r}")
    level = level_axes(latitude, longitude)
    up = level[:, 2]
    return Transform(
        target,
        attrs.evolve(declared, axes=axes),
        Rotation.from_matrix(level @ conventions.change("ENU", axes)),
        up * (shape**2 / np.linalg.norm(shape * up) + height),
    )


def enu(
    target: FrameLike,
    source: FrameLike,
    *,
    latitude: float,
    longitude: float,
    height: float = 0.0,
    degrees: bool = False,
    ellipsoid: Sequence[float] = WGS84,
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
    ellipsoid : (float, float) or (float, float, float)
        Equatorial radius in metres and flattening, or three semi-axes. By default WGS 84.

    Returns
    -------
    Transform
        The pose of the site in `target`, in metres.

    Examples
    --------
    >>> from frames import space
    >>> site = space.enu("ITRS", "site", latitude=45, longitude=10, degrees=True)
    >>> print("{:.0f} {:.0f} {:.0f}".format(*site.translation))
    4448959 784471 4487348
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
    ellipsoid: Sequence[float] = WGS84,
) -> Transform:
    """The frame at a site with x north, y east and z down.

    Parameters
    ----------
    target, source, latitude, longitude, height, degrees, ellipsoid
        As in `enu`.

    Returns
    -------
    Transform
        The pose of the site in `target`, in metres.

    Examples
    --------
    >>> from frames import space
    >>> site = space.ned("ITRS", "site", latitude=0, longitude=0)
    >>> print(f"{site.apply([0, 0, 137])[0]:.0f} m from the centre")
    6378000 m from the centre
    """
    return _site("NED", target, source, (latitude, longitude, height), degrees, ellipsoid)
