"""Refusing frames and edges that would put one body at the centre of another."""

from __future__ import annotations

import math

from frames.edges.celestial import CelestialEdge
from frames.errors import FrameMismatchError, warn_caller
from frames.geometry.celestial import RADII, disagreement, is_inertial, is_off_earth, place_of, surely_apart
from frames.geometry.frame import Frame, label_of
from frames.tree.links import Link
from frames.tree.store import Store

_REMEDY = "Leave space.earth() its own names, and merging joins its frames to SPICE's and to those of an OEM"


def require_one_place(mine: Frame, theirs: Frame) -> None:
    """For two frames that a merge would make one."""
    if words := disagreement(place_of(mine), place_of(theirs)):
        raise FrameMismatchError(
            f"{mine.name!r} is a frame {words[0]} in this graph, and one {words[1]} in the other, so the two "
            f"cannot be one. Give one of them another name. {_REMEDY}.",
            expected=mine.name,
            actual=theirs.name,
        )


def check_link(store: Store, link: Link) -> None:
    """Compare an edge with what its frames declare."""
    target, source = (place_of(store.frame(name)) for name in link.ends)
    needed = link.edge.target_place() if isinstance(link.edge, CelestialEdge) else None
    if needed and (words := disagreement(needed, target)):
        example = "TEME" if needed.axes == "TEME" else "GCRS"
        raise FrameMismatchError(
            f"the {link.edge.describe()} {label_of(link)} needs a target {words[0]}, such as {example!r} of "
            f"space.earth(), and {link.target!r} is a frame {words[1]}.",
            expected=example,
            actual=link.target,
        )
    if store.frame(link.source).axes in ("ENU", "NED") and (pose := link.fixed):
        _check_site(store.frame(link.target), link, math.hypot(*pose.translation))
    apart = target and source and surely_apart(target.origin, source.origin)
    if target and source and apart and (pose := link.fixed) and not pose.translation.any():
        warn_caller(
            f"{label_of(link)} has no offset, and so puts {source.origin} at the centre of {target.origin}. "
            f"If only the axes are meant, wrap it in RotationOnly. {_REMEDY}"
        )


def _check_site(body: Frame, link: Link, distance: float) -> None:
    """For a local level frame, as `space.enu` makes them."""
    radii = [float(body.metadata[key]) for key in RADII if key in body.metadata]
    on_earth = 6.35e6 < distance < 6.39e6
    if is_inertial(body) and distance > 1e5:
        warn_caller(
            f"the site {label_of(link)} is fixed in {body.name!r}, which does not turn with its body. "
            "For a place on the ground, name a body-fixed frame such as 'ITRS'"
        )
    elif on_earth and (abs(distance - max(radii)) > 5e4 if radii else is_off_earth(body)):
        warn_caller(
            f"the site {label_of(link)} is {distance / 1e3:,.0f} km from the centre, as if on the Earth. "
            f"For another body, pass ellipsoid=space.radii(graph, {body.name!r})"
        )
