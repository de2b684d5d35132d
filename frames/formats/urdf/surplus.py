"""What a URDF file holds beside its kinematics, and another would not put back."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator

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

# What something is called in a message, the link or joint that it is in, and all that it says.
_Part = tuple[str, str, Hashable]


def surplus(source: Source, others: Iterable[Source]) -> list[str]:
    """In words, what `source` holds and none of the `others` does."""
    kept = {part for other in others for part in _parts(other)}
    return list(dict.fromkeys(part[0] for part in _parts(source) if part not in kept))


def _parts(source: Source) -> Iterator[_Part]:
    root = xmltree.parse(source)
    for element in root.children if root.tag == "urdf" else [root]:
        yield from _beyond(element, "")
    for start, stop in xmltree.comments(source.text):
        if (remark := source.text[start + 4 : stop - 3]) != REMARK:
            yield "comments", "", remark


def _beyond(element: xmltree.Element, owner: str) -> Iterator[_Part]:
    for key, value in element.attributes.items():
        placeholder = key in ("effort", "velocity") and NUMBER.fullmatch(value) and not float(value)
        if key not in _ATTRIBUTES.get(element.tag, ()) and not placeholder and not key.startswith("xmlns"):
            yield f"<{element.tag} {key}=...>", owner, value
    if element.attributes.get("type") not in ("revolute", "prismatic") and element.all("limit"):
        yield "the <limit> of a joint that has no range", owner, None
    for child in element.children:
        if child.tag in _CHILDREN.get(element.tag, ()):
            yield from _beyond(child, owner or child.attributes.get("name", ""))
        else:
            yield f"<{child.tag}>", owner, _whole(child)


def _whole(element: xmltree.Element) -> Hashable:
    return element.tag, frozenset(element.attributes.items()), element.text, *map(_whole, element.children)
