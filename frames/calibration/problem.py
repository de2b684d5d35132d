"""From what the user asks for to unknowns and loops."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from frames import _checks as check
from frames.calibration.loops import Loop, family_of, loops_of
from frames.calibration.model import DELAY, POSE, ZERO, Unknown
from frames.edges.joint import leader_of
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.frame import Frame, label_of
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.graph import plan_of, view_of
from frames.tree.links import Link, is_tree_edge, origin_of
from frames.tree.paths import find_path
from frames.tree.store import unknown_joint
from frames.tree.transaction import Transaction
from frames.tree.view import TreeView, store_of


def pairs_in(tree: TreeView, given: Any, what: str) -> list[tuple[str, str]]:
    """One pair of frames, or several, by their names in the graph."""
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    items = [items] if items and all(isinstance(item, str | Frame) for item in items) else items
    if not all(isinstance(item, tuple | list) and len(item) == 2 for item in items):
        raise InvalidTypeError(
            f"{what} must be pairs of frames, such as [('hand', 'eye')], not {given!r:.80}"
        )
    return [(tree.resolve(a), tree.resolve(b)) for a, b in items]


def add_missing(graph: FrameGraph, pairs: Sequence[tuple[str, str]]) -> None:
    """Join the pairs that are no neighbours, by tree edges. In a loop, a measurement becomes redundant."""
    tree, edit = view_of(graph), Transaction(view_of(graph))
    for pair in pairs:
        if any(map(origin_of, tree.between(*pair))):
            continue
        path = [hop.link for hop in find_path(store_of(tree), *pair, is_tree_edge) or ()]
        if len(path) == 1:
            raise InvalidInputError(
                f"{label_of(path[0])} is a {path[0].edge.describe()} edge, and only a fixed edge or the origin of a "
                "joint can be estimated"
            )
        if path and all(link.fixed for link in path):
            raise InvalidInputError(
                f"no edge runs directly between {pair[0]!r} and {pair[1]!r}; name the one to estimate among "
                f"{check.listed(map(label_of, path), ', ')}"
            )
        # That of a frame with two parents, if there is one.
        parents = {
            name: len(tree.parent_links(name)) + (name == pair[1]) for link in path for name in link.ends
        }
        measured = max(
            (link for link in path if not origin_of(link)),
            key=lambda link: parents[link.source],
            default=None,
        )
        if measured:
            edit.delete(measured)
            edit.add(measured.edge, redundant=True, during=measured.during, location=measured.location)
        edit.add(Transform(*pair), redundant=bool(path) and not measured)


def _link_of(tree: TreeView, pair: tuple[str, str]) -> Link:
    """The tree edge, if a measurement runs beside it."""
    return min(filter(origin_of, tree.between(*pair)), key=lambda link: link.redundant)


def _zero(tree: TreeView, name: str, estimated: Sequence[Link]) -> Unknown:
    if (joint := tree.joints.get(check.text(name, "each of joints"))) is None:
        raise unknown_joint(name, tree.joints)
    if len(joint.coordinates) > 1:
        raise InvalidInputError(
            f"joint {name!r} is {joint.kind}, and has no one zero; estimate its origin as an edge"
        )
    (link, _), *mimics = family_of(tree, name)
    # An origin that is estimated whole takes up the zero itself.
    followers = tuple(pair for pair in mimics if pair[0] not in estimated)
    return Unknown(ZERO, f"the zero of joint {name!r}", link, followers=followers)


def _delay(graph: FrameGraph, pair: tuple[str, str]) -> Unknown:
    """Of the sampled edge between two frames; failing that, of all that is sampled on the path between them."""
    tree = view_of(graph)
    direct = [link for link in tree.between(*pair) if link.edge.sample_times()]
    links = (
        direct[-1:]
        if direct
        else [hop.link for path in plan_of(graph, *pair).periods.paths for hop in path or ()]
    )
    leaders = (leader_of(link.joint, tree.joints)[0].name for link in links if link.joint)
    keys = [
        *(name for name in leaders if name in tree.joint_trajectories),
        *(link.key for link in links if link.edge.sample_times()),
    ]
    if not keys:
        raise InvalidInputError(
            f"nothing between {pair[0]!r} and {pair[1]!r} has time stamps, so it has no delay"
        )
    return Unknown(DELAY, f"the delay of {' <- '.join(pair)}", streams=tuple(dict.fromkeys(keys)))


def unknowns_for(
    graph: FrameGraph,
    edges: Sequence[tuple[str, str]],
    joints: Sequence[str],
    delays: Sequence[tuple[str, str]],
) -> list[Unknown]:
    """In the order asked for."""
    tree = view_of(graph)
    links = [_link_of(tree, pair) for pair in edges]
    found = [
        *(Unknown(POSE, label_of(link), link) for link in links),
        *(_zero(tree, name, links) for name in joints),
    ]
    found += [_delay(graph, pair) for pair in delays]
    if not found:
        raise InvalidInputError("there is nothing to estimate: name edges, joints or delays")
    owners: dict[object, Unknown] = {}
    for one in found:
        for key in [one.link.key] if one.link else one.streams:
            if (other := owners.setdefault(key, one)) is not one:
                raise InvalidInputError(f"{one.label} is part of {other.label}, which is asked for too")
    return found


def involves(loop: Loop, unknown: Unknown) -> bool:
    keys = {link.key for link, _ in unknown.links}
    return any(leg.link.key in keys or leg.stream in unknown.streams for leg in loop.legs)


def loops_for(graph: FrameGraph, unknowns: Sequence[Unknown]) -> list[Loop]:
    """Those that any unknown has a part in."""
    tree = view_of(graph)
    closing = [
        link
        for link in tree.links
        if link.redundant
        and not link.joint
        and find_path(store_of(tree), *link.ends, is_tree_edge) is not None
    ]
    loops = [loop for link in closing for loop in loops_of(graph, link, {})]
    loops = [
        loop
        for loop in loops
        if (loop.reference is not None or not loop.streams) and any(involves(loop, one) for one in unknowns)
    ]
    for one in unknowns:
        if not any(involves(loop, one) for loop in loops):
            raise InvalidInputError(
                f"{one.label} is in no loop with samples, so nothing measures it. Add the measurements with "
                "graph.add(..., redundant=True), or name the other unknown edge that closes the loop too"
            )
    return loops
