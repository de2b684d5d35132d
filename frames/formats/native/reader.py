"""Reading the project's format."""

from __future__ import annotations

import contextlib
import re
from typing import Any

import attrs

from frames import _checks as check
from frames.edges.instants import Exact
from frames.edges.moving import as_edge
from frames.errors import FileFormatError, FramesError, InvalidRotationError, LoopError
from frames.formats.base import Options
from frames.formats.native import kinds, nodes, rules, tolerant, values
from frames.formats.native.nodes import Node
from frames.formats.native.values import Context
from frames.formats.source import Source
from frames.geometry.frame import Frame
from frames.graph import FrameGraph
from frames.graph.clock import CLOCKS
from frames.graph.topology import Link

VERSION = 1
_MOST_HINTS = 10
TOP_KEYS = ("version", "name", "clock", "units", "frames", "edges", "joint_trajectories", "rules")
FRAME_KEYS = ("axes", "aligned_with", "metadata")
_LINK_KEYS = (*kinds.EDGE_KEYS, "during")
# Each undeclared name is compared with every declared one. Where there are so many, they are no slips.
_MOST_COMPARISONS = 100_000
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)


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
        with tolerant.entry(options, name):
            _declare(graph, name, node)
    edges = _edges(frames, top["edges"].items() if "edges" in top else [], options)
    joint_kinds = dict(filter(None, (_joint_of(keys) for _, keys, _ in edges)))
    new = {name for _, _, ends in edges for name in ends} - set(frames)
    for node, keys, ends in edges:
        if len(new) * len(frames) <= _MOST_COMPARISONS:
            _check_spelling(node, ends, frames, graph)
        _add_edge(graph, node, kinds.Entry(keys, ends, context, joint_kinds), options)
    for name, node in (top["joint_trajectories"].entries() if "joint_trajectories" in top else {}).items():
        with tolerant.entry(options), source.at(node.line):
            series = kinds.read_joint_trajectory(name, node, joint_kinds.get(name, ""), context)
            if name in graph._joints or name not in joint_kinds or not isinstance(options, tolerant.Tolerant):
                graph.add(series)
    for node in top["rules"].items() if "rules" in top and not top["rules"].is_null else []:
        with tolerant.entry(options):
            graph._set(graph._rules, rules.read_rule(node), source.location(node.line))


def _joint_of(keys: dict[str, Node]) -> tuple[str, str] | None:
    """The name and type of an entry's joint. What is wrong with them is said when the joint is read."""
    parts = keys["joint"].value if "joint" in keys else None
    if isinstance(parts, dict) and "name" in parts and isinstance(parts["name"].value, str):
        return parts["name"].value, str(parts["type"].value) if "type" in parts else ""
    return None


def _add_edge(graph: FrameGraph, node: Node, entry: kinds.Entry, options: Options) -> None:
    keys, source = entry.keys, node.source
    joint = _joint_of(keys)
    unread = tolerant.Unread(entry.ends, joint and joint[0])
    link = Link(unread, location=source.location(node.line))
    with tolerant.entry(options, *entry.ends), source.at(node.line):
        if "redundant" in keys:
            link = attrs.evolve(link, redundant=keys["redundant"].boolean())
        if "during" in keys:
            link = attrs.evolve(link, during=graph._intervals(_during(keys["during"], entry.context)))
        link = Link(as_edge(_read_edge(entry)), link.redundant, link.during, link.location)
        with graph._editing():
            graph._insert(link)
        return
    # The edge was refused, and reading goes on. If it only closes a loop, that loop can still be measured.
    assert isinstance(options, tolerant.Tolerant)
    cause = options.refusals[-1].error.__cause__
    closes = isinstance(cause, LoopError) and cause.cycle[:1] + cause.cycle[-1:] == entry.ends
    others = [attrs.evolve(link, edge=unread), attrs.evolve(link, edge=unread, redundant=True)]
    for stand_in in [attrs.evolve(link, redundant=True)] * closes + others:
        with contextlib.suppress(FramesError), graph._editing():
            graph._insert(stand_in)
            return


def _read_edge(entry: kinds.Entry) -> Any:
    try:
        return kinds.read_edge(entry)
    except FileFormatError:
        # Say so if it is the rotation that holds a NaN, as for a rotation that is bad in any other way.
        waiting = [entry.keys["rotation"]] if "rotation" in entry.keys else []
        for node in waiting:
            if not isinstance(node.value, str):
                waiting += node.value.values() if isinstance(node.value, dict) else node.value
            elif _NOT_FINITE.fullmatch(node.value):
                words = (
                    f"rotation of {entry.ends[1]!r} must be a finite number in each entry, not {node.value!r}"
                )
                raise node.error(words) from InvalidRotationError(words, problem="non-finite")
        raise


def _context(top: dict[str, Node]) -> Context:
    context = Context(clock=top["clock"].choice(CLOCKS) if "clock" in top else None)
    known = {"length": values.LENGTHS, "angle": values.ANGLES}
    units = top["units"].mapping(known) if "units" in top else {}
    return attrs.evolve(context, **{f"{key}_unit": node.choice(known[key]) for key, node in units.items()})  # type: ignore[arg-type]


def _declare(graph: FrameGraph, name: str, node: Node) -> None:
    with node.source.at(node.line):
        graph._declare(Frame(name), node.source.location(node.line))
    known = ("parent", *FRAME_KEYS, *_LINK_KEYS)
    try:
        keys = node.mapping(known)
    except FileFormatError as error:
        if name not in known:
            raise
        hint = f"{name!r} stands where a frame's name does; if it is a key of the frame above, indent it"
        raise node.source.error(f"{hint}. As a frame: {error.cause}", error.line) from None
    given: dict[str, Any] = {key: keys[key].text() for key in ("axes", "aligned_with") if key in keys}
    if "metadata" in keys:
        given["metadata"] = {key: fact.fact() for key, fact in keys["metadata"].entries().items()}
    with node.source.at(keys.get("axes", node).line, f"frame {name!r}"):
        graph._declare(Frame(name, **given), node.source.location(node.line))


def _edges(
    frames: dict[str, Node], others: list[Node], options: Options
) -> list[tuple[Node, dict[str, Node], tuple[str, str]]]:
    """Each edge's node, keys and frames: first those of frames with a parent, then the list."""
    found = []
    for name, node in frames.items():
        with tolerant.entry(options, name):
            keys = node.entries()
            parent = keys.get("parent")
            if parent is not None and (not parent.is_null or parent.value in frames):
                found.append((node, keys, (parent.text(), name)))
            elif stray := [key for key in keys if key in _LINK_KEYS]:
                raise keys[stray[0]].error(
                    f"frame {name!r} has {stray[0]!r} but no parent for that to refer to"
                )
    for node in others:
        with tolerant.entry(options):
            keys = node.mapping(("target", "source", "redundant", *_LINK_KEYS), ("target", "source"))
            found.append((node, keys, (keys["target"].text(), keys["source"].text())))
    return found


def _check_spelling(node: Node, ends: tuple[str, str], frames: dict[str, Node], graph: FrameGraph) -> None:
    """A frame need not be declared; but one that is not, and looks like one that is, is likely a slip."""
    # Each look goes through all the frames, and a file with many undeclared ones means them.
    for name in ends if len(graph._topology.graph) - len(frames) < _MOST_HINTS else ():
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
