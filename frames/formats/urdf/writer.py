"""Writing URDF."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from xml.etree import ElementTree

import networkx as nx
import numpy as np

from frames._checks import listed
from frames.edges.facts import uncertainty_of
from frames.edges.joint import Joint, Mimic, reversed_joint
from frames.errors import FileFormatError
from frames.formats.base import warn
from frames.formats.urdf import elements
from frames.formats.urdf.elements import Names
from frames.formats.urdf.reader import FIXED_JOINT
from frames.formats.urdf.rewriting import Plain, Rewriting
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.graph import graph_of, view_of
from frames.tree.view import TreeView, store_of

REMARK = " Kinematics only. Effort and velocity limits are placeholders. "


def write(tree: TreeView) -> str | bytes:
    """The documents that the graph came from, brought up to date; without any, its kinematics alone."""
    graph = graph_of(tree)
    for link in tree.tree_links:
        if link.during is not None or not (link.fixed or link.joint):
            kind = link.edge.describe() if link.during is None else "there only at times"
            raise FileFormatError(
                f"URDF cannot hold {label_of(link.edge)}, which is {kind}; save as YAML instead"
            )
    if not graph.frames:
        raise FileFormatError("URDF cannot hold a graph without frames")
    documents = [d for d in store_of(tree).documents if any(name in graph for name in d["frames"].values())]
    rewriting = Rewriting(tree, documents) if documents else None
    written = rewriting.edges if rewriting else []
    links, joints = Names(graph.frames), Names(graph.joints)
    turned = _away_from_roots(tree, {(edge.target, edge.source) for edge in written})
    edges = [part for edge in turned for part in _in_plain_joints(edge, links, joints)]
    names = dict.fromkeys([*graph.frames, *(edge.source for edge in edges)])
    text = rewriting.written(names, edges) if rewriting else _kinematics(graph, names, edges, joints)
    # What the documents said already is no news.
    old = {edge.name: (edge.kind, edge.limits) for edge in written if isinstance(edge, Joint)}
    new = [joint for name, joint in graph.joints.items() if old.get(name) != (joint.kind, joint.limits)]
    trees = len(names) - len(edges)
    split = trees > (len(documents[0]["frames"]) - len(documents[0]["joints"]) if documents else 1)
    changes = list(_changes(graph, [name for name in names if name not in graph], new))
    changes += [f"there are {trees} separate trees, where most programs accept one"] if split else []
    if changes := changes + (rewriting.remarks if rewriting else []):
        warn(f"in the URDF, {'; '.join(changes)}")
    return text


def _kinematics(graph: FrameGraph, links: Iterable[str], edges: list[Plain], joints: Names) -> str:
    robot = ElementTree.Element("robot", name=elements.writable(graph.name or "robot"))
    robot.append(ElementTree.Comment(REMARK))
    robot.extend([elements.link(name) for name in links])
    for edge in edges:
        if isinstance(edge, Joint):
            name = edge.name
        else:
            kept = graph.frames[edge.source].metadata.get(FIXED_JOINT) if edge.source in graph else None
            name = joints.new(str(kept or f"{edge.target}_to_{edge.source}"))
        robot.append(elements.joint(name, edge))
    ElementTree.indent(robot)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(robot, encoding="unicode")}\n'


def _changes(graph: FrameGraph, added: list[str], joints: list[Joint]) -> Iterator[str]:
    """What a reader of the file will find different from the graph."""
    frames = graph.frames.values()
    left_out = {
        "redundant edges": graph.redundant_edges,
        "covariances": any(uncertainty_of(link.edge) for link in view_of(graph).tree_links),
        "standard deviations": any(j.standard_deviation is not None for j in graph.joints.values()),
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
        yield f"unlimited slides are limited to ±{elements.FAR:g} m"


def _away_from_roots(tree: TreeView, written: Collection[tuple[str, str]]) -> list[Plain]:
    """The edges, turned where need be so that no link has two parents, and as they are `written` where they can be."""
    edges = [edge for link in tree.tree_links if (edge := link.joint or link.fixed)]

    def parent(edge: Plain) -> str:
        several = isinstance(edge, Joint) and len(edge.coordinates) > 1
        return edge.source if (edge.source, edge.target) in written and not several else edge.target

    if len({edge.source for edge in edges}) == len(edges) and all(parent(e) == e.target for e in edges):
        return edges
    forest: nx.Graph[str] = nx.Graph((edge.target, edge.source, {"edge": edge}) for edge in edges)
    turned = []
    for members in nx.connected_components(forest):
        # Moving the root across an edge reverses that edge alone. Turning a joint costs the most.
        start = min(members)
        cost = {start: 0}
        for near, far in nx.bfs_edges(forest, start):
            edge = forest[near][far]["edge"]
            rank = int((near, far) in written or (far, near) in written)
            price = len(members) ** (2 + (len(edge.coordinates) > 1) if isinstance(edge, Joint) else rank)
            cost[far] = cost[near] + (price if parent(edge) == near else -price)
        for near, far in nx.bfs_edges(forest, min(cost, key=cost.__getitem__)):
            edge = forest[near][far]["edge"]
            turned.append(edge if edge.target == near else _reversed(edge))
    return turned


def _reversed(edge: Plain) -> Plain:
    if isinstance(edge, Transform):
        return edge.inverse()
    if edge.axis is None or len(edge.coordinates) > 1:
        raise FileFormatError(
            f"URDF gives each link one parent, and the {edge.kind} joint {edge.name!r} cannot be turned round for that"
        )
    return reversed_joint(edge)


def _in_plain_joints(edge: Plain, links: Names, joints: Names) -> Iterator[Plain]:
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
