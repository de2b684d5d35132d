"""Where the cameras look that a description declares as such, with axes of their own, as a simulator's does."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from frames._checks import Array
from frames.findings import Finding
from frames.geometry.bodies import Box
from frames.rotation import axes
from frames.validation import words
from frames.validation.analysis import Analysis
from frames.validation.machine.sensors import _BLOCKED, _hit
from frames.validation.naming import says
from frames.validation.parts import Parts, Z, direction_name

# The share of a round shape's extents that a box inside it has.
_INSIDE = {"box": 1.0, "sphere": 0.57, "ellipsoid": 0.57, "capsule": 0.57, "cylinder": 0.7}


def _cameras(context: Analysis) -> Iterator[tuple[str, Array]]:
    """Each with the matrix whose columns are its right, down and ahead in its own axes."""
    parts = context.parts
    for name, body in parts.bodies.items():
        declared = context.tree.frames[name].axes or "ENU"
        # An optical frame of ROS has its own checks.
        optical = declared == "RDF" and says(name, ["optical"])
        if "camera" in body.sensors and set(declared) <= set("FBLRUD") and parts.parent(name) and not optical:
            yield name, axes.change(declared, "RDF")


def _obstacles(parts: Parts) -> dict[str, list[tuple[str, Box]]]:
    """By carrier. A camera's housing is none, and shapes beside a mesh only stand in for that."""
    found: dict[str, list[tuple[str, Box]]] = defaultdict(list)
    for name, body in parts.bodies.items():
        if not parts.is_camera(name) and all(solid.kind in _INSIDE for solid in body.solids):
            found[parts.place(name).carrier] += [
                (name, box._replace(extents=_INSIDE[box.kind] * box.extents)) for box in parts.boxes(name)
            ]
    return found


def _is_upright(parts: Parts, camera: str) -> bool:
    """Whether up is known there: not at the end of an arm, nor in a rig whose base is a sensor, mounted any way."""
    place = parts.place(camera)
    return place.turns <= 2 and not (parts.is_camera(place.base) or says(place.base, ["imu"]))


def aims(context: Analysis) -> Iterator[Finding]:
    parts, cameras = context.parts, list(_cameras(context))
    obstacles = _obstacles(parts) if cameras else {}
    for name, optical in cameras:
        place, parent, where = parts.place(name), parts.parent(name) or name, context.location(name)
        right, down, ahead = (place.axes @ optical).T
        depths = (
            (max(_hit(box, place.origin, ahead + 0.3 * side) for side in (right, -right, down, -down)), other)
            for other, box in obstacles.get(place.carrier, ())
        )
        depth, other = min(depths, default=(np.inf, ""))
        fix = f"turn it; with its axes {context.tree.frames[name].axes} it looks along {direction_name(optical[:, 2])}"
        if says(parent, ["optical"]) and ahead @ parts.place(parent).axes[:, 2] < -0.9:
            told = f"{name!r} looks along -z of {parent!r}, where an optical frame looks along +z"
            yield Finding("camera-reversed", "warning", (name, parent), told, fix, where)
        elif depth < _BLOCKED:
            told = f"{name!r} sees only {other!r}, which is fixed to it within {words.length(depth)}"
            yield Finding("camera-blocked", "warning", (name, other), told, fix, where)
        elif _is_upright(parts, name) and abs(ahead @ Z) < 0.7 and max(down @ Z, abs(right @ Z)) > 0.7:
            told = f"the image of {name!r} is {'upside down' if down @ Z > 0.7 else 'on its side'} in {place.base!r}"
            yield Finding("camera-rolled", "info", name, told, f"unless it is mounted so, {fix}", where)
