"""Writing URDF."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

import networkx as nx
import numpy as np

from frames._checks import listed
from frames.edges.joint import Joint, Mimic, reversed_joint
from frames.errors import FileFormatError
from frames.formats.base import exact_rpy, warn
from frames.formats.urdf.reader import FIXED_JOINT
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.graph import graph_of
from frames.tree.view import TreeView

# URDF has no way to say that a slide is unlimited.
_FAR = 1e9
REMARK = " Kinematics only. Effort and velocity limits are placeholders. "
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|\\$[{(]")


class _Names:
    """Hands out names that are not taken yet."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)

    def new(self, wish: str) -> str:
        while wish in self.taken:
            wish += "_"
        self.taken.add(wish)
        return wish


def write(tree: TreeView) -> str:
    graph = graph_of(tree)
    for link in tree.tree_links:
        if link.during is not None or not (link.fixed or link.joint):
            kind = link.edge.describe() if link.during is None else "there only at times"
            raise FileFormatError(
                f"URDF cannot hold {label_of(link.edge)}, which is {kind}; save as YAML instead"
            )
    if not graph.frames:
        raise FileFormatError("URDF cannot hold a graph without frames")
    fixed = [str(frame.metadata.get(FIXED_JOINT, "")) for frame in graph.frames.values()]
    for name in (graph.name or "", *graph.frames, *graph.joints, *fixed):
        if _UNWRITABLE.search(name):
            raise FileFormatError(f"URDF cannot hold the name {name!r}")
    links, joints = _Names(graph.frames), _Names(graph.joints)
    edges = [part for edge in _away_from_roots(graph) for part in _in_plain_joints(edge, links, joints)]
    robot = ElementTree.Element("robot", name=graph.name or "robot")
    robot.append(ElementTree.Comment(REMARK))
    names = dict.fromkeys([*graph.frames, *(edge.source for edge in edges)])
    for name in names:
        ElementTree.SubElement(robot, "link", name=name)
    for edge in edges:
        if isinstance(edge, Joint):
            _joint(robot, edge)
        else:
            kept = graph.frames[edge.source].metadata.get(FIXED_JOINT) if edge.source in graph else None
            _connection(robot, joints.new(str(kept or f"{edge.target}_to_{edge.source}")), "fixed", edge)
    if changes := list(
        _changes(graph, [name for name in names if name not in graph], len(names) - len(edges))
    ):
        warn(f"in the URDF, {'; '.join(changes)}")
    ElementTree.indent(robot)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(robot, encoding="unicode")}\n'


def _changes(graph: FrameGraph, added: list[str], trees: int) -> Iterator[str]:
    """What a reader of the file will find different from the graph."""
    frames, joints = graph.frames.values(), graph.joints.values()
    left_out = {
        "redundant edges": graph.redundant_edges,
        "declared axes": any(frame.axes or frame.aligned_with for frame in frames),
        "frame metadata": any(set(frame.metadata) - {FIXED_JOINT} for frame in frames),
        "aliases": any(frame.aliases for frame in frames),
        "rules": graph.rules,
        "joint trajectories": graph.joint_trajectories,
    }
    if lost := [what for what, present in left_out.items() if present]:
        yield f"{', '.join(lost)} are not kept"
    if added:
        yield f"the links {listed(added, ', ')} are added to carry helical or off-centre joints"
    if any(joint.kind == "spherical" for joint in joints):
        yield "spherical joints are an extension that not every program reads"
    if any(j.kind in ("prismatic", "helical") and not np.isfinite(j.limits or np.inf).all() for j in joints):
        yield f"unlimited slides are limited to ±{_FAR:g} m"
    if trees > 1:
        yield f"there are {trees} separate trees, where most programs accept one"


def _away_from_roots(graph: FrameGraph) -> list[Any]:
    """The edges, turned where need be so that no link has two parents."""
    edges = graph.edges
    if len({edge.source for edge in edges}) == len(edges):
        return list(edges)
    forest: nx.Graph[str] = nx.Graph((edge.target, edge.source, {"edge": edge}) for edge in edges)
    turned = []
    for tree in nx.connected_components(forest):
        # Moving the root across an edge reverses that edge alone. Turning a joint costs the most.
        start = min(tree)
        cost = {start: 0}
        for near, far in nx.bfs_edges(forest, start):
            edge = forest[near][far]["edge"]
            price = len(tree) ** (1 if len(edge.coordinates) == 1 else 2) if isinstance(edge, Joint) else 1
            cost[far] = cost[near] + (price if edge.target == near else -price)
        for near, far in nx.bfs_edges(forest, min(cost, key=cost.__getitem__)):
            edge = forest[near][far]["edge"]
            turned.append(edge if edge.target == near else _reversed(edge))
    return turned


def _reversed(edge: Transform | Joint) -> Transform | Joint:
    if isinstance(edge, Transform):
        return edge.inverse()
    if edge.axis is None or len(edge.coordinates) > 1:
        raise FileFormatError(
            f"URDF gives each link one parent, and the {edge.kind} joint {edge.name!r} cannot be turned round for that"
        )
    return reversed_joint(edge)


def _in_plain_joints(edge: Transform | Joint, links: _Names, joints: _Names) -> Iterator[Transform | Joint]:
    """The same motion by joints that URDF has, through extra links."""
    if not isinstance(edge, Joint) or (edge.anchor is None and edge.pitch is None):
        yield edge
        return
    anchor = np.zeros(3) if edge.anchor is None else edge.anchor
    reached = links.new(f"{edge.source}_axis")
    origin = edge.origin @ Transform(edge.source, reached, translation=anchor)
    yield Joint(
        edge.name,
        "revolute" if edge.kind == "helical" else edge.kind,
        origin,
        edge.axis,
        edge.limits,
        mimic=edge.mimic,
    )
    if edge.pitch is not None:
        slid = edge.source if edge.anchor is None else links.new(f"{edge.source}_slide")
        ends = sorted(edge.pitch * limit for limit in edge.limits or ()) if edge.pitch else ()
        limits = (ends[0], ends[1]) if ends else None
        name = joints.new(f"{edge.name}_slide")
        yield Joint(
            name, "prismatic", Transform(reached, slid), edge.axis, limits, mimic=Mimic(edge.name, edge.pitch)
        )
        reached = slid
    if reached != edge.source:
        yield Transform(reached, edge.source, translation=-anchor)


def _numbers(values: Iterable[float]) -> str:
    return " ".join(repr(float(value) + 0.0).removesuffix(".0") for value in values)


def _connection(robot: ElementTree.Element, name: str, kind: str, origin: Transform) -> ElementTree.Element:
    element = ElementTree.SubElement(robot, "joint", name=name, type=kind)
    ElementTree.SubElement(element, "parent", link=origin.target)
    ElementTree.SubElement(element, "child", link=origin.source)
    angles = exact_rpy(origin.rotation) or origin.rotation.as_rpy().tolist()
    ElementTree.SubElement(element, "origin", xyz=_numbers(origin.translation), rpy=_numbers(angles))
    return element


def _joint(robot: ElementTree.Element, joint: Joint) -> None:
    kind = "continuous" if joint.kind == "revolute" and joint.limits is None else joint.kind
    element = _connection(robot, joint.name, kind, joint.origin)
    if joint.axis is not None:
        ElementTree.SubElement(element, "axis", xyz=_numbers(joint.axis))
    if kind in ("revolute", "prismatic"):
        lower, upper = (
            _numbers([end]) for end in np.nan_to_num(joint.limits or (-_FAR, _FAR), posinf=_FAR, neginf=-_FAR)
        )
        ElementTree.SubElement(element, "limit", lower=lower, upper=upper, effort="0", velocity="0")
    if mimic := joint.mimic:
        gains = {"multiplier": _numbers([mimic.multiplier]), "offset": _numbers([mimic.offset])}
        ElementTree.SubElement(element, "mimic", {"joint": mimic.leader, **gains})
