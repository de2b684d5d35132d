"""Reading the project's format."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import attrs

from frames import _checks as check
from frames.edges.instants import Exact
from frames.edges.moving import as_edge
from frames.formats.base import Options
from frames.formats.native import kinds, nodes, values
from frames.formats.native.nodes import Node
from frames.formats.native.values import Context
from frames.formats.source import Source
from frames.geometry.frame import Frame
from frames.graph import FrameGraph
from frames.graph.clock import CLOCKS
from frames.graph.topology import Link

VERSION = 1
TOP_KEYS = ("version", "name", "clock", "units", "frames", "edges", "joint_trajectories")
FRAME_KEYS = ("axes", "aligned_with", "metadata")
_LINK_KEYS = (*kinds.EDGE_KEYS, "during")


def read(source: Source, graph: FrameGraph, options: Options) -> None:
    root = nodes.parse(source)
    # A later version may have other keys, so the version is looked at before any of them.
    if "version" in root.entries() and (version := root.value["version"]).number() != VERSION:
        raise version.error(
            f"it is in version {version.value} of the format, and this frames reads version {VERSION}"
        )
    top = root.mapping(TOP_KEYS, ["version"])
    context = _context(top)
    graph.name = top["name"].text() if "name" in top else None
    graph._clock, graph._clock_chosen = context.clock, context.clock is not None
    frames = top["frames"].entries() if "frames" in top else {}
    for name, node in frames.items():
        _declare(graph, name, node)
    edges = list(_edges(frames, top["edges"].items() if "edges" in top else []))
    joints = [keys["joint"].entries() for _, keys, _ in edges if "joint" in keys]
    joint_kinds = {
        joint["name"].text(): joint["type"].text() for joint in joints if {"name", "type"} <= set(joint)
    }
    for node, keys, ends in edges:
        with source.at(node.line):
            _check_spelling(node, ends, frames, graph)
            edge = as_edge(kinds.read_edge(kinds.Entry(keys, ends, context, joint_kinds)))
            redundant = "redundant" in keys and keys["redundant"].boolean()
            during = graph._intervals(_during(keys["during"], context)) if "during" in keys else None
            graph._insert(Link(edge, redundant, during, source.location(node.line)))
    for name, node in (top["joint_trajectories"].entries() if "joint_trajectories" in top else {}).items():
        with source.at(node.line):
            graph.add(kinds.read_joint_trajectory(name, node, joint_kinds.get(name, ""), context))


def _context(top: dict[str, Node]) -> Context:
    context = Context(clock=top["clock"].choice(CLOCKS) if "clock" in top else None)
    known = {"length": values.LENGTHS, "angle": values.ANGLES}
    units = top["units"].mapping(known) if "units" in top else {}
    return attrs.evolve(context, **{f"{key}_unit": node.choice(known[key]) for key, node in units.items()})  # type: ignore[arg-type]


def _declare(graph: FrameGraph, name: str, node: Node) -> None:
    keys = node.mapping(("parent", *FRAME_KEYS, *_LINK_KEYS))
    given: dict[str, Any] = {key: keys[key].text() for key in ("axes", "aligned_with") if key in keys}
    if "metadata" in keys:
        given["metadata"] = {key: fact.fact() for key, fact in keys["metadata"].entries().items()}
    with node.source.at(keys.get("axes", node).line, f"frame {name!r}"):
        graph._declare(Frame(name, **given), node.source.location(node.line))


def _edges(
    frames: dict[str, Node], others: list[Node]
) -> Iterator[tuple[Node, dict[str, Node], tuple[str, str]]]:
    """Each edge's node, keys and frames: first those of frames with a parent, then the list."""
    for name, node in frames.items():
        keys = node.entries()
        parent = keys.get("parent")
        if parent is not None and (not parent.is_null or parent.value in frames):
            yield node, keys, (parent.text(), name)
        elif stray := [key for key in keys if key in _LINK_KEYS]:
            raise keys[stray[0]].error(f"frame {name!r} has {stray[0]!r} but no parent for that to refer to")
    for node in others:
        keys = node.mapping(("target", "source", "redundant", *_LINK_KEYS), ("target", "source"))
        yield node, keys, (keys["target"].text(), keys["source"].text())


def _check_spelling(node: Node, ends: tuple[str, str], frames: dict[str, Node], graph: FrameGraph) -> None:
    """A frame need not be declared; but one that is not, and looks like one that is, is likely a slip."""
    for name in ends:
        if name not in graph and (near := [n for n in check.near_spellings(name, frames) if n not in ends]):
            node.source.note(
                "undeclared-frame",
                "warning",
                f"{name!r} is not among the frames, and so is a new one.{check.did_you_mean(near)}",
                frames=[name],
                line=node.line,
                fix=f"correct the name, or add {name!r} to the frames",
            )


def _during(node: Node, context: Context) -> list[list[Exact | None]]:
    items = node.items()
    pairs = items if items and isinstance(items[0].value, list) else [node]
    return [
        [None if end.is_null else Exact(values.read_time(end, context)) for end in pair.items()]
        for pair in pairs
    ]
