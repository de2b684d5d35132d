"""Lines of sight: where a station sees a satellite, and where a camera looks on the ground."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from frames import _checks as check
from frames._checks import Array
from frames._value import public_in
from frames.errors import InvalidInputError, UnavailableError
from frames.geometry.celestial import RADII, axes_name, celestial_of
from frames.geometry.frame import FrameLike
from frames.geometry.points import Point, Vector, point_from
from frames.graph import FrameGraph
from frames.graph.graph import plan_of, view_of
from frames.query.coordinates import JointsByName, by_name
from frames.query.plan import skips
from frames.rotation import axes as conventions
from frames.space.derived import locating
from frames.space.ellipsoids import coordinates, level_axes, shape_at
from frames.time.instants import TimeLike
from frames.tree.links import is_tree_edge
from frames.tree.paths import search
from frames.tree.view import TreeView, store_of

# A site this much of the radius from the surface, or more, is hardly on that body.
_OFF_THE_GROUND = 0.1


@public_in("frames.space")
class LookAngles(NamedTuple):
    """What `look_angles` gives; each is a float, or an array of the batch's shape.

    Attributes
    ----------
    azimuth
        From north through east, from 0 up to 2π.
    elevation
        Above the plane that is normal to the ellipsoid's vertical.
    range
        In metres.

    Examples
    --------
    >>> from frames import FrameGraph, Point, space
    >>> graph = FrameGraph([space.enu("ITRS", "site", latitude=48, longitude=11, degrees=True)])
    >>> azimuth, elevation, distance = space.look_angles(graph, "site", Point([3, 4, 5], "site"))
    >>> print(f"{azimuth:.3f} rad, {elevation:.3f} rad, {distance:.3f} m")
    0.644 rad, 0.785 rad, 7.071 m
    """

    azimuth: Any
    elevation: Any
    range: Any


def _position(
    graph: FrameGraph, frame: str, at: FrameLike | Point, joints: Any, time: Any, skip: bool
) -> Array:
    """For a frame's origin, its attitude need not be known."""
    store = store_of(view_of(graph))
    with store.lock:
        source, offset = (at.frame, at.xyz) if isinstance(at, Point) else locating(store, frame, at)
    return graph.transform_points(
        frame, source, offset, joints=joints, time=time, missing="nan" if skip else "raise"
    )


def _ground_under(tree: TreeView, site: str) -> str:
    """The nearest frame of a body with a known shape."""
    for name in (hop.end for hop in search(store_of(tree), site, is_tree_edge)):
        frame = tree.frames[name]
        place = celestial_of(frame)
        if RADII[0] in frame.metadata or axes_name(place.axes if place else name) == "ITRS":
            return name
    raise InvalidInputError(
        f"nothing says where north and up are at {site!r}: make it with space.enu or space.ned, or name the "
        "frame of the body that it stands on with body=..."
    )


def look_angles(
    graph: FrameGraph,
    site: FrameLike,
    at: FrameLike | Point,
    *,
    time: TimeLike | None = None,
    joints: JointsByName | None = None,
    body: FrameLike | None = None,
    ellipsoid: Sequence[float] | None = None,
    degrees: bool = False,
    missing: str = "raise",
) -> LookAngles:
    """Azimuth, elevation and range of a target from a site. Geometric: no refraction, light time or aberration.

    Parameters
    ----------
    graph : FrameGraph
    site : str or Frame
        If it declares compass axes, as `enu` and `ned` do, those are north and up. For any other frame, such
        as a ship or one of SPICE's stations, they are those of the ellipsoid at its origin.
    at : str, Frame or Point
        The target: a frame's origin, or points of shape (...).
    time, joints : optional
        As in `FrameGraph.transform`.
    body, ellipsoid : optional
        As in `intercept`, to take north and up from that ellipsoid. By default the nearest such frame.
    degrees : bool
        Give the angles in degrees, not radians.
    missing : {"raise", "nan"}
        What to do at times that the data do not cover.

    Returns
    -------
    LookAngles
        A named tuple of `azimuth`, `elevation` and `range`.

    Examples
    --------
    >>> from frames import FrameGraph, Point, space
    >>> graph = FrameGraph([space.enu("ITRS", "site", latitude=48, longitude=11, degrees=True)])
    >>> seen = space.look_angles(graph, "site", Point([1000, 0, 1000], "site"), degrees=True)
    >>> print(f"{seen.azimuth:.1f} {seen.elevation:.1f} {seen.range:.0f}")
    90.0 45.0 1414
    """
    tree, skip = view_of(check.instance(graph, FrameGraph, "the first argument")), skips(missing)
    name = tree.resolve(site)
    axes = tree.frames[name].axes or ""
    if body is None and ellipsoid is None and set(axes) & set("NS"):
        line = _position(graph, name, at, joints, time, skip) @ conventions.change("ENU", axes).T
    else:
        ground = _ground_under(tree, name) if body is None else tree.resolve(body)
        shape, here = (
            shape_at(tree.frames[ground], ellipsoid),
            _position(graph, ground, name, joints, time, skip),
        )
        latitude, longitude, height = coordinates(here, shape)
        low = height < -_OFF_THE_GROUND * shape.max()
        if np.any(low) or (body is None and np.any(height > _OFF_THE_GROUND * shape.max())):
            raise InvalidInputError(
                f"{name!r} is far {'below' if np.any(low) else 'above'} the surface of the body at {ground!r}, so "
                "it has no horizon there. The site comes first; if it is meant, name its body with body=..."
            )
        there = _position(graph, ground, at, joints, time, skip)
        line = np.einsum("...ij,...i->...j", level_axes(latitude, longitude), there - here)
    east, north, up = np.moveaxis(line, -1, 0)
    level = np.hypot(east, north)
    if np.any(np.hypot(level, up) == 0):
        raise InvalidInputError(f"the target is at the origin of {name!r}, so there is no direction to it")
    azimuth = np.arctan2(east, north) % (2 * np.pi)
    unit = np.degrees if check.flag(degrees, "degrees") else np.asarray
    # A hair west of north rounds up to a whole turn.
    azimuth = np.where(azimuth == 2 * np.pi, 0.0, azimuth)
    return LookAngles(unit(azimuth)[()], unit(np.arctan2(up, level))[()], np.hypot(level, up)[()])


def intercept(
    graph: FrameGraph,
    direction: Vector,
    *,
    body: FrameLike = "ITRS",
    time: TimeLike | None = None,
    joints: JointsByName | None = None,
    ellipsoid: Sequence[float] | None = None,
    missing: str = "raise",
) -> Point:
    """Where a ray first meets a body's ellipsoid. Geometric: no terrain, light time or aberration.

    Parameters
    ----------
    graph : FrameGraph
    direction : Vector, shape (...)
        The ray, of any length. It starts at the origin of its frame.
    body : str or Frame
        The body-fixed frame at the ellipsoid's centre.
    time, joints : optional
        As in `FrameGraph.transform`. They broadcast with `direction`.
    ellipsoid : (float, float) or (float, float, float), optional
        Equatorial radius in metres and flattening, or three semi-axes. By default the body's `radii`.
    missing : {"raise", "nan"}
        What to do for a ray that misses or starts inside, and at times that the data do not cover.

    Returns
    -------
    Point, shape (...)
        In `body`, in metres. `geodetic` gives its latitude and longitude.

    Raises
    ------
    UnavailableError
        If a ray misses, or starts inside the ellipsoid.

    Examples
    --------
    >>> from frames import FrameGraph, Transform, Vector, space
    >>> graph = FrameGraph([Transform("ITRS", "sat", translation=[7e6, 0, 0])])
    >>> print(f"{space.intercept(graph, Vector([-1, 0, 0], 'sat')).xyz[0]:.0f} m")
    6378137 m
    """
    tree, skip = view_of(check.instance(graph, FrameGraph, "the first argument")), skips(missing)
    ray, name = check.instance(direction, Vector, "the direction").unit(), tree.resolve(body)
    shape = shape_at(tree.frames[name], ellipsoid)
    poses = plan_of(graph, name, ray.frame).matrix(by_name(joints), time, skip=skip)
    batch = check.broadcast("the directions and their times", ray.shape, poses.shape[:-2])
    # Scaled so that the body is the unit sphere. Going by the nearest approach keeps the digits from far away.
    start = np.broadcast_to(poses[..., :3, 3] / shape, (*batch, 3))
    along = np.einsum("...ij,...j->...i", poses[..., :3, :3], ray.xyz) / shape
    along /= np.linalg.norm(along, axis=-1, keepdims=True)
    ahead = -np.sum(start * along, axis=-1, keepdims=True)
    nearest = start + ahead * along
    depth = 1 - np.sum(nearest**2, axis=-1, keepdims=True)
    inside = np.linalg.norm(start, axis=-1, keepdims=True) < 1 - 1e-15
    if (failed := inside | (ahead < 0) | (depth < 0)).any() and not skip:
        k = check.first(failed[..., 0])
        why = "starts inside" if inside[k] else "points away from" if ahead[k] < 0 else "misses"
        raise UnavailableError(
            f"the ray{check.at(k)} from {ray.frame!r} {why} the ellipsoid of {name!r}. Pass missing='nan' to get "
            "NaN for such rays.",
            quantity="intercept",
        )
    return point_from((nearest - np.sqrt(np.where(failed, np.nan, depth)) * along) * shape, name)
