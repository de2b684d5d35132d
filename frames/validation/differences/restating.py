"""What two descriptions of one machine may say otherwise: its footing, which joint leads, and a link's axes.

Each function reports such a difference and takes it out of the graphs, so that the rest can be compared.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import attrs
import numpy as np

from frames.edges.base import Edge
from frames.edges.joint import Joint, changed_joint, leader_of
from frames.edges.moving import as_edge
from frames.findings import Finding, Severity
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.rotation import Rotation
from frames.tree.links import Link, origin_of
from frames.tree.transaction import Transaction
from frames.validation import words
from frames.validation.differences.paths import found_paths
from frames.validation.differences.poses import Place, Tolerances

_WORLD = "world"


def _is_free(link: Link) -> bool:
    return link.joint is not None and link.joint.kind == "floating"


def _footing(graph: FrameGraph, base: str) -> list[Link]:
    """The links from the world to `base`, if they are all fixed or free."""
    paths = found_paths(graph, Place(_WORLD, base, None)) if _WORLD in graph and base in graph else []
    links = [hop.link for hop in paths[0]] if len(paths) == 1 else []
    return links if all(link.permanent and (link.fixed or _is_free(link)) for link in links) else []


def set_bases_free(first: FrameGraph, second: FrameGraph, tolerances: Tolerances) -> Iterator[Finding]:
    """Where a base floats in the world in one graph and stands otherwise in the other, part the two in both."""
    graphs = first, second
    free = [link for graph in graphs for link in view_of(graph).tree_links if _is_free(link)]
    for base in dict.fromkeys(link.source for link in free if link.target == _WORLD):
        old, new = (_footing(graph, base) for graph in graphs)
        if not old or not new:
            continue
        before, after = (any(map(_is_free, links)) for links in (old, new))
        severity: Severity = "error" if before else "warning"
        if before != after:
            told = "is {} in the first, and {} in the second".format(
                *("free", "fixed")[:: 1 if before else -1]
            )
        elif gap := tolerances.gap(*(graph.transform(_WORLD, base, joints={}) for graph in graphs)):
            told = f"is free in both, and at zero differs by {gap.amount}{gap.values}"
        else:
            continue
        yield Place(_WORLD, base, new[0].location).finding(
            "base-changed", severity, f"{_WORLD} <- {base} {told}. The rest was compared without it."
        )
        for graph, links in zip(graphs, (old, new), strict=True):
            Transaction(view_of(graph)).delete(links[0])


def _tied(joints: Mapping[str, Joint]) -> dict[str, dict[str, tuple[float, float]]]:
    """By leader, the multiplier and the offset of each joint that moves with it, itself among them."""
    groups: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    for name, joint in joints.items():
        leader, multiplier, offset = leader_of(joint, joints)
        groups[leader.name][name] = multiplier, offset
    return {leader: group for leader, group in groups.items() if len(group) > 1}


def take_leaders(
    first: FrameGraph, second: FrameGraph, names: Mapping[str, str], tolerances: Tolerances
) -> Iterator[Finding]:
    """Give the second the mimics of the first, where it ties the same joints alike from another leader.

    `names` gives the first's name for joints of the second.
    """
    old, new = dict(first.joints), dict(second.joints)
    groups = {frozenset(group): (leader, group) for leader, group in _tied(old).items()}
    for leader, theirs in _tied(new).items():
        own = {names.get(name, name): name for name in theirs}
        usual, ours = groups.get(frozenset(own), (None, {}))
        if usual is None or own[usual] == leader or leader in second.joint_trajectories:
            continue
        # The first's leader at q puts the second's at scale * q + shift.
        scale, shift = ours[names.get(leader, leader)]
        if not scale or any(
            max(abs(m * scale - ours[name][0]), abs(m * shift + b - ours[name][1]))
            > min(tolerances.angle, tolerances.length) + 1e-14
            for name in own
            for m, b in [theirs[own[name]]]
        ):
            continue
        tree = view_of(second)
        edit, joint = Transaction(tree), new[leader]
        # All are untied first, since half of the new mimics and half of the old may make a cycle.
        for tie in (False, True):
            for name, other in own.items():
                mimic = old[name].mimic if tie and name != usual else None
                mimic = mimic and attrs.evolve(mimic, leader=own[mimic.leader])
                (link,) = (
                    link
                    for link in tree.between(new[other].target, new[other].source)
                    if link.joint and not link.redundant and link.joint.name == other
                )
                edit.exchange(link, changed_joint(new[other], mimic=mimic))
        told = (
            f"{words.names(ours)} have the same mimic coupling in both, but {usual!r} leads in the first, and "
            f"{names.get(leader, leader)!r} in the second."
        )
        yield Place(joint.target, joint.source, tree.location(joint.source)).finding(
            "leader-changed", "warning", told
        )


def take_axes(
    first: FrameGraph, second: FrameGraph, frames: Iterable[str], tolerances: Tolerances
) -> Iterator[Finding]:
    """Give `frames` of the second the axes of the first, where a joint moves both alike and only those differ.

    The frames are those whose names do not claim that they are the same. Parents come first.
    """
    ours, theirs, frames = view_of(first), view_of(second), set(frames)
    for name in (name for name in theirs.rooted() if name in frames):
        old, new = ([link.joint for link in tree.parent_links(name)] for tree in (ours, theirs))
        links = list(theirs.touching(name))
        if len(old) != 1 or len(new) != 1 or not all(link.permanent and origin_of(link) for link in links):
            continue
        (a,), (b,) = old, new
        if not a or not b or a.axis is None or b.axis is None or a.target != b.target or a.kind == "planar":
            continue
        gap, turn = tolerances.gap(a.origin, b.origin), a.origin.rotation.inverse() @ b.origin.rotation
        square = np.rint(turn.as_matrix())
        if (
            not gap
            or gap.distances[0] > tolerances.length
            or abs(turn.as_matrix() - square).max() > tolerances.angle
            or abs(square @ b.axis - a.axis).max() > tolerances.angle
        ):
            continue
        change = Transform(name, name, Rotation.from_matrix(square))
        for link in links:
            Transaction(theirs).exchange(link, _with_axes(link, change))
        told = (
            f"joint {a.name!r} moves {name!r} alike in both, but the second's frame on that link, which has another "
            f"name, is turned by {words.angle(gap.angles[0])}. The comparison ignores that rotation."
        )
        yield Place(a.target, name, theirs.location(name)).finding("link-frame-changed", "warning", told)


def _with_axes(link: Link, change: Transform) -> Edge:
    """The link's edge, once `change` takes the coordinates of one of its frames to new ones."""
    origin, joint = origin_of(link), link.joint
    assert origin is not None
    if link.target == change.source:
        return changed_joint(joint, origin=change @ origin) if joint else as_edge(change @ origin)
    if joint is None:
        return as_edge(origin @ change.inverse())
    axis, anchor = (None if v is None else change.apply(v) for v in (joint.axis, joint.anchor))
    return changed_joint(joint, origin=origin @ change.inverse(), axis=axis, anchor=anchor)
