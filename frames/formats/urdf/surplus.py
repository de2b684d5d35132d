"""What a URDF file holds that the writer would not put back."""

from __future__ import annotations

from collections.abc import Iterator

from frames.formats import xmltree
from frames.formats.source import NUMBER, Source
from frames.formats.urdf.writer import REMARK

_ATTRIBUTES = {
    "robot": ("name", "version"),
    "link": ("name",),
    "joint": ("name", "type"),
    "parent": ("link",),
    "child": ("link",),
    "origin": ("xyz", "rpy", "quat_xyzw"),
    "axis": ("xyz",),
    "limit": ("lower", "upper"),
    "mimic": ("joint", "multiplier", "offset"),
}
_CHILDREN = {"robot": ("link", "joint"), "joint": ("parent", "child", "origin", "axis", "limit", "mimic")}


def surplus(source: Source) -> list[str]:
    found = list(dict.fromkeys(_beyond(xmltree.parse(source))))
    remarks = {source.text[start + 4 : stop - 3] for start, stop in xmltree.comments(source.text)}
    return found + (["comments"] if remarks - {REMARK} else [])


def _beyond(element: xmltree.Element) -> Iterator[str]:
    for key, value in element.attributes.items():
        placeholder = key in ("effort", "velocity") and NUMBER.fullmatch(value) and not float(value)
        if key not in _ATTRIBUTES.get(element.tag, ()) and not placeholder and not key.startswith("xmlns"):
            yield f"<{element.tag} {key}=...>"
    if element.attributes.get("type") not in ("revolute", "prismatic") and element.all("limit"):
        yield "the <limit> of a joint that has no range"
    for child in element.children:
        if child.tag in _CHILDREN.get(element.tag, ()):
            yield from _beyond(child)
        else:
            yield f"<{child.tag}>"
