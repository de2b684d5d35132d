"""The shapes, centres of mass and sensors of a URDF's links. What cannot be read moves no frame, and is left out."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from frames.formats.xmltree import Element
from frames.geometry.bodies import Body, Solid, Triple
from frames.tree.transaction import Transaction

_ZERO, _ONE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)


def read(robot: Element, folder: Path, edit: Transaction) -> None:
    sensors: dict[str | None, list[str]] = defaultdict(list)
    for element in robot.all("gazebo"):
        sensors[element.attributes.get("reference")] += [
            each.attributes.get("type", "") for each in element.all("sensor")
        ]
    for link in robot.all("link"):
        name = link.attributes.get("name", "")
        centre = next((_origin(each)[0] for each in link.all("inertial")), None)
        body = Body(tuple(_solids(link, folder)), centre, tuple(sensors[name]))
        if body != Body():
            edit.attach(name, body)


def _numbers(element: Element, key: str, default: Triple | None, count: int = 3) -> Triple | None:
    try:
        found = tuple(map(float, element.attributes[key].split())) if key in element.attributes else default
    except ValueError:
        return None
    return found if found and len(found) == count and math.hypot(*found) < 1e9 else None


def _origin(element: Element) -> tuple[Triple | None, Triple | None]:
    origins = element.all("origin")
    return (
        (_numbers(origins[0], "xyz", _ZERO), _numbers(origins[0], "rpy", _ZERO))
        if origins
        else (_ZERO, _ZERO)
    )


def _size(shape: Element) -> Triple | None:
    if shape.tag in ("box", "mesh"):
        return _numbers(shape, "size", None) if shape.tag == "box" else _numbers(shape, "scale", _ONE)
    radius = _numbers(shape, "radius", None, 1) if shape.tag in ("cylinder", "sphere") else None
    length = _numbers(shape, "length", None, 1) if shape.tag == "cylinder" else radius and (2 * radius[0],)
    return radius and length and (2 * radius[0], 2 * radius[0], *length)


def _solids(link: Element, folder: Path) -> Iterator[Solid]:
    for part in (part for part in link.children if part.tag in ("visual", "collision")):
        xyz, rpy = _origin(part)
        for shape in (shape for geometry in part.all("geometry") for shape in geometry.children):
            if xyz and rpy and (size := _size(shape)):
                file = _found(shape.attributes.get("filename", ""), folder) if shape.tag == "mesh" else ""
                yield Solid(shape.tag, size, xyz, rpy, part.tag == "visual", file)


def _found(written: str, folder: Path) -> str:
    """A package's file is looked for in the folders around the description, and in the packages beside those."""
    scheme, _, rest = written.rpartition("://")
    places = [folder / rest]
    if scheme == "package":
        around = [folder, *folder.parents[:3]]
        places = [above / inner for above in around for inner in (rest, rest.partition("/")[2])]
    try:
        return next(
            (str(place) for place in places if scheme in ("", "file", "package") and place.is_file()),
            f"{scheme}://{rest}",
        )
    except (OSError, ValueError):
        return f"{scheme}://{rest}"
