"""Which joints make the tree, from which end, and which close loops."""

from __future__ import annotations

from collections.abc import Sequence

import networkx as nx

from frames.formats.sdf.joints import Connection
from frames.formats.sdf.scopes import Node


def _reluctance(joint: Connection) -> int:
    """Loops are cut where the file asks, or else at the joints that a user is least likely to drive."""
    values = joint.values
    simbody = values.first(values.first(joint.node.element, "physics"), "simbody")
    if values.switch(simbody, "must_be_loop_joint"):
        return 3
    if any(axis.element and axis.element.all("mimic") for axis in joint.axes):
        return 0
    return 2 if joint.type in ("screw", "ball", "universal", "revolute2") else 1


class Forest:
    """`links` are in the order of their claim to be a root, which goes to the link that one hangs from."""

    def __init__(self, links: Sequence[Node], joints: Sequence[Connection]) -> None:
        graph: nx.Graph[Node] = nx.Graph()
        graph.add_nodes_from(links)
        groups, parents = nx.utils.UnionFind(links), dict[Node, Node]()
        ranks = {joint: _reluctance(joint) for joint in joints}
        ranked = sorted(joints, key=ranks.__getitem__)
        # First those that give a link its only parent, so that few joints are turned round.
        for any_joint in (False, True):
            for joint in ranked:
                first = joint.child not in parents and joint.child.kind == "link" and ranks[joint] < 3
                if (first or any_joint) and groups[joint.parent] is not groups[joint.child]:
                    groups.union(joint.parent, joint.child)
                    graph.add_edge(joint.parent, joint.child, joint=joint)
                    if first:
                        parents[joint.child] = joint.parent
        self.roots: list[Node] = []
        # For each joint of a tree, whether it is reached from its child.
        self.backwards: dict[Connection, bool] = {}
        reached: set[Node] = set()
        for root in (link for link in links if link not in reached):
            while root in parents:
                root = parents[root]
            self.roots.append(root)
            reached.add(root)
            for near, far in nx.bfs_edges(graph, root):
                self.backwards[graph[near][far]["joint"]] = near is graph[near][far]["joint"].child
                reached.add(far)
