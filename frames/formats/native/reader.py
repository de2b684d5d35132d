"""Reading the project's format."""

from __future__ import annotations

import contextlib
import re
from typing import Any

import attrs

from frames import _checks as check
from frames.errors import FileFormatError, FramesError, InvalidRotationError, LoopError
from frames.formats.base import LoadOptions, with_released_aliases
from frames.formats.native import kinds, nodes, rules, space, tolerant, values
from frames.formats.native.angles import ANGLES
from frames.formats.native.nodes import Node
from frames.formats.native.values import Context
from frames.formats.source import Source
from frames.geometry.frame import Frame
from frames.time.coverage import read_intervals
from frames.time.instants import CLOCKS, Instants, instants_from
from frames.tree.clocks import STATED
from frames.tree.transaction import Transaction, set_clock_origin
from frames.tree.view import TreeView, store_of

VERSION = 1
_MOST_HINTS = 10
TOP_KEYS = (
    "version",
    "name",
    "clock",
    "units",
    "frames",
    "edges",
    "joint_trajectories",
    "rules",
    "earth_orientations",
)
FRAME_KEYS = ("axes", "aligned_with", "metadata", "aliases")
_LINK_KEYS = (*kinds.EDGE_KEYS, "during")
# Each undeclared name is compared with every declared one. Where there are so many, they are no typos.
_MOST_COMPARISONS = 100_000
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)


def read(source: Source, edit: Transaction, options: LoadOptions) -> None:
    build(nodes.parse(source, source.text), edit, options)


def build(root: Node, edit: Transaction, options: LoadOptions) -> None:
    """Fill an empty graph from a parsed document."""
    source = root.source
    # A later version may have other keys, so the version is looked at before any of them.
    if "version" in root.entries() and (version := root.value["version"]).number() != VERSION:
        raise version.error(
            f"it is in version {version.value} of the format, and this frames reads version {VERSION}"
        )
    top = root.mapping(TOP_KEYS, ["version"])
    context = _context(top)
    edit.set_name(top["name"].text() if "name" in top else None)
    if context.clock:
        edit.set_clock(context.clock, choose=True)
        set_clock_origin(edit, STATED)
    frames = top["frames"].entries() if "frames" in top else {}
    for name, node in frames.items():
        with tolerant.entry(options, name):
            _declare(edit, name, node)
    edges = _edges(frames, top["edges"].items() if "edges" in top else [], options)
    joint_kinds = dict(filter(None, (_joint_of(keys) for _, keys, _ in edges)))
    new = {name for _, _, ends in edges for name in ends} - set(frames)
    seen: set[str] = set()
    for node, keys, ends in edges:
        # Each look goes through all the frames, and a file with many undeclared ones means them.
        if len(new) * len(frames) <= _MOST_COMPARISONS and len(seen) < _MOST_HINTS:
            _check_spelling(node, ends, frames, edit.tree)
            seen.update(new.intersection(ends))
        _add_edge(edit, node, kinds.Entry(keys, ends, context, joint_kinds, edit.tree), options)
    joints = edit.tree.joints
    for name, node in (top["joint_trajectories"].entries() if "joint_trajectories" in top else {}).items():
        with tolerant.entry(options), source.at(node.line):
            series = kinds.read_joint_trajectory(name, node, joint_kinds.get(name, ""), context)
            if name in joints or name not in joint_kinds or not isinstance(options, tolerant.Tolerant):
                edit.add(series)
    for node in top["rules"].items() if "rules" in top and not top["rules"].is_null else []:
        with tolerant.entry(options):
            edit.add(rules.read_rule(node), location=source.location(node.line))


def _joint_of(keys: dict[str, Node]) -> tuple[str, str] | None:
    """The name and type of an entry's joint. What is wrong with them is said when the joint is read."""
    parts = keys["joint"].value if "joint" in keys else None
    if isinstance(parts, dict) and "name" in parts and isinstance(parts["name"].value, str):
        return parts["name"].value, str(parts["type"].value) if "type" in parts else ""
    return None


def _add_edge(edit: Transaction, node: Node, entry: kinds.Entry, options: LoadOptions) -> None:
    keys, source, joint = entry.keys, node.source, _joint_of(entry.keys)
    edge = unread = tolerant.Unread(entry.ends, joint and joint[0])
    how: dict[str, Any] = {"location": source.location(node.line)}
    with tolerant.entry(options, *entry.ends), source.at(node.line):
        if "redundant" in keys:
            how["redundant"] = keys["redundant"].boolean()
        if "during" in keys:
            how["during"] = read_intervals(_during(keys["during"], entry.context), None, "during")
        edit.add(edge := _read_edge(entry), **how)
        return
    # The edge was refused, and reading goes on. If it only closes a loop, that loop can still be measured.
    assert isinstance(options, tolerant.Tolerant)
    cause = options.refusals[-1].error.__cause__
    closes = isinstance(cause, LoopError) and cause.cycle[:1] + cause.cycle[-1:] == entry.ends
    loop = how | {"redundant": True}
    for stand_in, given in [(edge, loop), (unread, how), (unread, loop)][0 if closes else 1 :]:
        with contextlib.suppress(FramesError):
            edit.add(stand_in, **given)
            return


def _read_edge(entry: kinds.Entry) -> Any:
    try:
        return kinds.read_edge(entry)
    except FileFormatError:
        # Say so if it is the rotation that holds a NaN, as for a rotation that is bad in any other way.
        waiting = [entry.keys["rotation"]] if "rotation" in entry.keys else []
        for node in waiting:
            if isinstance(node.value, dict | list):
                waiting += node.value.values() if isinstance(node.value, dict) else node.value
            elif isinstance(node.value, str) and _NOT_FINITE.fullmatch(node.value):
                words = (
                    f"rotation of {entry.ends[1]!r} must be a finite number in each entry, not {node.value!r}"
                )
                raise node.error(words) from InvalidRotationError(words, problem="non-finite")
        raise


def _context(top: dict[str, Node]) -> Context:
    context = Context(clock=top["clock"].choice(CLOCKS) if "clock" in top else None)
    tables = top["earth_orientations"].items() if "earth_orientations" in top else []
    context = attrs.evolve(
        context, orientations=tuple(space.read_orientation(node, context) for node in tables)
    )
    known = {"length": values.LENGTHS, "angle": ANGLES}
    units = top["units"].mapping(known) if "units" in top else {}
    return attrs.evolve(context, **{f"{key}_unit": node.choice(known[key]) for key, node in units.items()})  # type: ignore[arg-type]


def _declare(edit: Transaction, name: str, node: Node) -> None:
    with node.source.at(node.line):
        edit.declare(Frame(name), node.source.location(node.line))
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
    if "aliases" in keys:
        given["aliases"] = [alias.text() for alias in keys["aliases"].items()]
    with node.source.at(keys.get("axes", node).line, f"frame {name!r}"):
        frame = Frame(name, **given)
        if given:
            edit.declare(frame if "aliases" in keys else with_released_aliases(frame))


def _edges(
    frames: dict[str, Node], others: list[Node], options: LoadOptions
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


def _check_spelling(node: Node, ends: tuple[str, str], frames: dict[str, Node], tree: TreeView) -> None:
    """A frame need not be declared; but one that is not, and looks like one that is, is likely a typo."""
    for name in ends:
        if (
            name not in store_of(tree).graph
            and name.upper() not in store_of(tree).aliases
            and (near := [n for n in check.near_spellings(name, frames) if n not in ends])
        ):
            node.source.note(
                "undeclared-frame",
                "warning",
                f"{name!r} is not among the frames, and so is a new one.{check.did_you_mean(near)}",
                frames=[name],
                line=node.line,
                fix=f"correct the name, or add {name!r} to the frames",
            )


def _during(node: Node, context: Context) -> list[list[Instants | None]]:
    items = node.items()
    pairs = items if items and isinstance(items[0].value, list) else [node]
    return [
        [None if end.is_null else instants_from(values.read_stamp(end, context)) for end in pair.items()]
        for pair in pairs
    ]
