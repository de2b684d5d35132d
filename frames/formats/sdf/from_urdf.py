"""An included URDF, as the SDFormat that means the same."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from frames.edges.joint import Joint
from frames.formats.base import LoadOptions
from frames.formats.source import Source
from frames.formats.urdf import reader
from frames.formats.xmltree import Element
from frames.geometry.bodies import Body
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.tree.transaction import Transaction


def _element(
    tag: str, location: str | None, *children: Element, text: str = "", **attributes: str
) -> Element:
    line = (location or "").rpartition(":")[2]
    return Element(tag, attributes, int(line) if line.isdecimal() else None, list(children), [text])


def _numbers(tag: str, at: str | None, numbers: Iterable[float], **attributes: str) -> Element:
    return _element(tag, at, text=" ".join(repr(float(number)) for number in numbers), **attributes)


def _axis(joint: Joint, at: str | None) -> Element:
    assert joint.axis is not None
    parts = [_numbers("xyz", at, joint.axis)]
    if joint.limits:
        ends = _numbers("lower", at, joint.limits[:1]), _numbers("upper", at, joint.limits[1:])
        parts.append(_element("limit", at, *ends))
    if mimic := joint.mimic:
        gains = _numbers("multiplier", at, [mimic.multiplier]), _numbers("offset", at, [mimic.offset])
        parts.append(_element("mimic", at, *gains, joint=mimic.leader))
    return _element("axis", at, *parts)


def translated(source: Source) -> tuple[Element, Mapping[str, Body]]:
    """The document, and the bodies of its links. As in libsdformat, a root called ``world`` is the world."""
    reader.read(source, Transaction(tree := view_of(FrameGraph())), LoadOptions())
    roots = [name for name in tree.frames if not tree.parent_links(name)]
    parts = [_element("link", tree.location(name), name=name) for name in roots if name != "world"]
    for link in tree.links:
        (parent, child), at, joint = link.ends, link.location, link.joint
        origin = joint.origin if joint else link.fixed
        assert origin is not None
        numbers = [*origin.translation, *origin.rotation.as_quaternion(order="xyzw")]
        base = "__model__" if parent == "world" and parent in roots else parent
        pose = _numbers("pose", at, numbers, relative_to=base, rotation_format="quat_xyzw")
        inner = [_element("parent", at, text=parent), _element("child", at, text=child)]
        inner += [_axis(joint, at)] if joint and joint.axis is not None else []
        name = joint.name if joint else str(tree.frames[child].metadata[reader.FIXED_JOINT])
        kind = joint.kind.replace("spherical", "ball") if joint else "fixed"
        parts.append(_element("link", tree.location(child), pose, name=child))
        parts.append(_element("joint", at, *inner, name=name, type=kind))
    # In this version, as in URDF, a link and a joint may share a name.
    model = _element("model", None, *parts, name=tree.name or source.path.stem)
    return _element("sdf", None, model, version="1.6"), tree.bodies
