"""Frames that follow an orbit: RTN, LVLH and VNC."""

from __future__ import annotations

import re

from frames import _checks as check
from frames.edges.base import Edge
from frames.edges.moving import Spin
from frames.errors import InvalidInputError
from frames.geometry.frame import FrameLike, name_of
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.space.base import X, Y, Z
from frames.space.bodies import BodyFixed
from frames.space.terrestrial import EarthRotation
from frames.space.two_vectors import Aim, Direction, TwoVectors, aimed, bound
from frames.tree.paths import search
from frames.tree.view import store_of

# The axis and its sign, and whether it follows the position (0) or the velocity (1); the exact one first.
AXES = {
    "RTN": ((X, 1.0, 0), (Y, 1.0, 1)),
    "LVLH": ((Z, -1.0, 0), (X, 1.0, 1)),
    "VNC": ((X, 1.0, 1), (Z, 1.0, 0)),
}
BODY_FIXED_NAME = re.compile(
    r"(?<![A-Z])(ITR[FS]|TIRS|ECEF|WGS84|IAU_|FIXED_|EARTH_FIXED|MOON_(PA|ME)|(EFG|GRC|TDR|GTOD)$)", re.I
)


def _seems_to_turn(graph: FrameGraph, name: str) -> bool:
    """Whether a frame, or one that it is fixed to, shows by its name, class or edge that it is not inertial."""
    tree = view_of(graph)
    rigid = [
        name,
        *(hop.end for hop in search(store_of(tree), name, lambda link: link.permanent and bool(link.fixed))),
    ]
    return any(
        BODY_FIXED_NAME.search(frame)
        or tree.frames[frame].metadata.get("spice_class") in ("pck", "ck", "dynamic", "switch")
        or any(
            type(link.edge) in (Spin, BodyFixed, EarthRotation, TwoVectors)
            for link in tree.parent_links(frame)
        )
        for frame in rigid
    )


def _orbit_frame(
    kind: str,
    graph: FrameGraph,
    name: FrameLike,
    body: FrameLike,
    centre: FrameLike,
    inertial: FrameLike | None,
) -> Edge:
    with store_of(view_of(check.instance(graph, FrameGraph, "the first argument"))).lock:
        at, middle = view_of(graph).resolve(body), view_of(graph).resolve(centre)
        if inertial is None and _seems_to_turn(graph, middle):
            raise InvalidInputError(
                f"{name_of(name)!r} needs the velocity of {at!r} in an inertial frame, and {middle!r} seems to turn. "
                f"Name one with inertial=..., or pass inertial={middle!r} to take the velocity as seen from there"
            )
        still = middle if inertial is None else view_of(graph).resolve(inertial)
        return bound(following(kind, middle, name, at, still), graph)


def following(kind: str, centre: str, name: FrameLike, body: str, inertial: str) -> TwoVectors:
    """An orbit frame in no graph."""
    aims = (
        Aim(axis, sign, Direction(inertial if rate else centre, centre, centre, body, rate))
        for axis, sign, rate in AXES[kind]
    )
    return aimed(centre, name, body, aims, kind)


def rtn(
    graph: FrameGraph,
    name: FrameLike,
    *,
    body: FrameLike,
    centre: FrameLike,
    inertial: FrameLike | None = None,
) -> Edge:
    """The radial, transverse, normal frame (also RSW, RIC, QSW): x along r, z along r × v, y = z × x.

    Parameters
    ----------
    graph : FrameGraph
        Holds the orbit, as any edge or chain of edges. Add the result to it; it follows the graph's edits.
    name : str or Frame
        The new frame.
    body : str or Frame
        The frame whose origin is in orbit; the new frame shares that origin. Its attitude plays no part.
    centre : str or Frame
        The frame whose origin is orbited; r runs from there to `body`. The new frame hangs from it.
    inertial : str or Frame, optional
        The frame in which v, the rate of r, is taken; its origin need not be known.
        By default `centre`, which is refused if it seems to turn.

    Returns
    -------
    Edge
        With exact derivatives, each of which needs the next one of the orbit: angular velocity needs its
        acceleration. A query raises `SingularityError` where r and v are parallel.

    Examples
    --------
    >>> from frames import FrameGraph, space
    >>> size = dict(semi_major_axis=7e6, eccentricity=0, gm=space.EARTH_GM)
    >>> angles = dict(inclination=0, ascending_node=0, argument_of_periapsis=0, mean_anomaly=0)
    >>> graph = FrameGraph([space.kepler("GCRS", "sat", **size, **angles, epoch=0)])
    >>> graph.add(space.rtn(graph, "rtn", body="sat", centre="GCRS"))
    >>> print(f"{graph.transform('rtn', 'GCRS', time=600).translation[0]:.0f} m")
    -7000000 m
    """
    return _orbit_frame("RTN", graph, name, body, centre, inertial)


def lvlh(
    graph: FrameGraph,
    name: FrameLike,
    *,
    body: FrameLike,
    centre: FrameLike,
    inertial: FrameLike | None = None,
) -> Edge:
    """The local vertical, local horizontal frame of CCSDS: z along -r, y along -(r × v), x = y × z.

    So z points at the centre and x roughly ahead. STK and Vallado give the name LVLH to `rtn`.

    Parameters
    ----------
    graph, name, body, centre, inertial
        As in `rtn`.

    Returns
    -------
    Edge
        With derivatives as for `rtn`.

    Examples
    --------
    >>> from frames import FrameGraph, space
    >>> size = dict(semi_major_axis=7e6, eccentricity=0, gm=space.EARTH_GM)
    >>> angles = dict(inclination=0, ascending_node=0, argument_of_periapsis=0, mean_anomaly=0)
    >>> graph = FrameGraph([space.kepler("GCRS", "sat", **size, **angles, epoch=0)])
    >>> graph.add(space.lvlh(graph, "lvlh", body="sat", centre="GCRS"))
    >>> print(f"{graph.transform('lvlh', 'GCRS', time=600).translation[2]:.0f} m")
    7000000 m
    """
    return _orbit_frame("LVLH", graph, name, body, centre, inertial)


def vnc(
    graph: FrameGraph,
    name: FrameLike,
    *,
    body: FrameLike,
    centre: FrameLike,
    inertial: FrameLike | None = None,
) -> Edge:
    """The velocity, normal, co-normal frame: x along v, y along r × v, z = x × y, roughly outwards.

    Parameters
    ----------
    graph, name, body, centre, inertial
        As in `rtn`.

    Returns
    -------
    Edge
        With derivatives as for `rtn`.

    Examples
    --------
    >>> from frames import FrameGraph, space
    >>> size = dict(semi_major_axis=7e6, eccentricity=0, gm=space.EARTH_GM)
    >>> angles = dict(inclination=0, ascending_node=0, argument_of_periapsis=0, mean_anomaly=0)
    >>> graph = FrameGraph([space.kepler("GCRS", "sat", **size, **angles, epoch=0)])
    >>> graph.add(space.vnc(graph, "vnc", body="sat", centre="GCRS"))
    >>> print(f"{graph.motion('sat', 'GCRS', expressed_in='vnc', time=600).linear_velocity[0]:.0f} m/s")
    7546 m/s
    """
    return _orbit_frame("VNC", graph, name, body, centre, inertial)
