"""New elements of a URDF, and the numbers in them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from xml.etree import ElementTree

import numpy as np

from frames.edges.joint import Joint, Mimic
from frames.errors import FileFormatError
from frames.formats.base import exact_rpy
from frames.geometry.transform import Transform
from frames.rotation import Rotation

# URDF has no way to say that a slide is unlimited.
FAR = 1e9
PLACEHOLDERS = {"effort": "0", "velocity": "0"}
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|\\$[{(]")


class Names:
    """Hands out names that are not taken yet."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)

    def new(self, wish: str) -> str:
        while wish in self.taken:
            wish += "_"
        self.taken.add(wish)
        return wish


def writable(name: str) -> str:
    if _UNWRITABLE.search(name):
        raise FileFormatError(f"URDF cannot hold the name {name!r}")
    return name


def number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def numbers(values: Iterable[float]) -> str:
    return " ".join(map(number, values))


def angles(rotation: Rotation) -> list[float]:
    """Roll, pitch and yaw, as short as rounding allows."""
    return exact_rpy(rotation) or [
        short if abs((short := round(angle, 12)) - angle) < 1e-15 else angle
        for angle in rotation.as_rpy().tolist()
    ]


def origin_of(edge: Transform | Joint) -> Transform:
    return edge.origin if isinstance(edge, Joint) else edge


def kind_of(edge: Transform | Joint) -> str:
    if isinstance(edge, Transform):
        return "fixed"
    return "continuous" if edge.kind == "revolute" and edge.limits is None else edge.kind


def limits_of(edge: Transform | Joint) -> dict[str, float]:
    """The attributes of a range; none for a kind of joint that has no range."""
    if isinstance(edge, Transform) or kind_of(edge) not in ("revolute", "prismatic"):
        return {}
    lower, upper = np.nan_to_num(edge.limits or (-FAR, FAR), posinf=FAR, neginf=-FAR).tolist()
    return {"lower": lower, "upper": upper}


def origin(pose: Transform) -> ElementTree.Element:
    return ElementTree.Element("origin", xyz=numbers(pose.translation), rpy=numbers(angles(pose.rotation)))


def axis(direction: Iterable[float]) -> ElementTree.Element:
    return ElementTree.Element("axis", xyz=numbers(direction))


def limit(ends: dict[str, float]) -> ElementTree.Element:
    return ElementTree.Element("limit", {key: number(end) for key, end in ends.items()} | PLACEHOLDERS)


def mimic(given: Mimic) -> ElementTree.Element:
    gains = {"multiplier": number(given.multiplier), "offset": number(given.offset)}
    return ElementTree.Element("mimic", {"joint": writable(given.leader), **gains})


def link(name: str) -> ElementTree.Element:
    return ElementTree.Element("link", name=writable(name))


def joint(name: str, edge: Transform | Joint) -> ElementTree.Element:
    element = ElementTree.Element("joint", name=writable(name), type=kind_of(edge))
    ElementTree.SubElement(element, "parent", link=edge.target)
    ElementTree.SubElement(element, "child", link=edge.source)
    element.append(origin(origin_of(edge)))
    if isinstance(edge, Joint):
        element.extend([] if edge.axis is None else [axis(edge.axis)])
        element.extend([limit(ends)] if (ends := limits_of(edge)) else [])
        element.extend([mimic(edge.mimic)] if edge.mimic else [])
    return element


def lines(element: ElementTree.Element, step: str = "") -> list[str]:
    """As text, with `step` before each of its children."""
    ElementTree.indent(element, step)
    return ElementTree.tostring(element, encoding="unicode").replace(" />", "/>").split("\n")
