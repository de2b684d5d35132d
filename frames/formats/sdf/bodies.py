"""The shapes and centres of mass of links. What cannot be read moves no frame, and is left out."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

from frames.errors import FileFormatError
from frames.formats.sdf.layout import Layout
from frames.formats.sdf.scopes import Node
from frames.formats.sdf.uris import Finder
from frames.formats.sdf.values import Values
from frames.formats.xmltree import Element
from frames.geometry.bodies import Body, Solid, Triple


def body_of(link: Node, layout: Layout, finder: Finder) -> Body:
    if (given := link.scope.document.bodies) is not None:
        return given.get(link.element.attributes["name"], Body())
    centre = None
    for inertial in link.element.all("inertial")[:1]:
        # With `auto`, the simulator works the centre out from the collisions.
        with contextlib.suppress(FileFormatError):
            if not link.values.flag(inertial.attributes.get("auto", ""), "auto", inertial):
                centre = tuple(layout.place(inertial, link, link.values, "centre").translation.tolist())
    return Body(tuple(_solids(link, layout, finder)), centre)


def _size(shape: Element, values: Values) -> Triple | None:
    def given(tag: str, count: int) -> list[float]:
        return values.numbers(shape.all(tag)[0], count) if shape.all(tag) else [1.0] * count

    if shape.tag in ("box", "mesh"):
        return tuple(given("size" if shape.tag == "box" else "scale", 3))
    if shape.tag == "ellipsoid":
        return tuple(2 * radius for radius in given("radii", 3))
    if shape.tag not in ("sphere", "cylinder", "capsule") or not shape.all("radius"):
        return None
    width, length = 2 * given("radius", 1)[0], given("length", 1)[0]
    return width, width, {"sphere": width, "cylinder": length, "capsule": length + width}[shape.tag]


def _solids(link: Node, layout: Layout, finder: Finder) -> Iterator[Solid]:
    for part in (part for part in link.element.children if part.tag in ("visual", "collision")):
        values = Values(link.values.source, f"a {part.tag} of {link.values.subject}", link.values.version)
        for shape in (shape for geometry in part.all("geometry")[:1] for shape in geometry.children):
            try:
                size, pose = _size(shape, values), layout.place(part, link, values, "shape")
            except FileFormatError:
                continue
            if size is None or math.hypot(*size, *pose.translation) >= 1e9:
                continue
            file = ""
            if shape.tag == "mesh":
                uri = values.text(shape, "uri")
                # The bounds of the whole file say nothing of one part of it.
                found = None if shape.all("submesh") else finder.find(uri, link.scope.document.path)
                file = str(found or (uri if "://" in uri and not shape.all("submesh") else f"://{uri}"))
            xyz, rpy = tuple(pose.translation.tolist()), tuple(pose.rotation.as_rpy().tolist())
            yield Solid(shape.tag, size, xyz, rpy, part.tag == "visual", file)
