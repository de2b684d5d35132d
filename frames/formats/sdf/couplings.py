"""Joints that follow others: mimics, and gearboxes."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import networkx as nx

from frames.edges.joint import Mimic
from frames.formats.sdf.joints import AXIS_TAGS, Axis, Connection
from frames.formats.sdf.layout import link_or_frame
from frames.formats.sdf.scopes import Node

# Axes are parallel from this cosine on, which allows for a right angle written as 1.57.
_PARALLEL = 1 - 1e-5


def set_mimics(joints: Sequence[Connection], in_tree: Collection[Connection]) -> None:
    leaders = {
        (joint.node, tag): axis
        for joint in in_tree
        for tag, axis in zip(AXIS_TAGS, joint.axes if joint.reversible else (), strict=False)
    }
    for joint in joints:
        values = joint.values
        for axis in joint.axes:
            if (part := values.first(axis.element, "mimic")) is None:
                continue
            values.spelt(part, ("multiplier", "offset", "reference"), ("joint", "axis"))
            name, tag = (part.attributes.get(key, "").strip() for key in ("joint", "axis"))
            found = (leaders.get((node, tag or "axis")) for node in joint.node.scope.find(name))
            if joint not in in_tree or not joint.reversible:
                words = "closes a loop or has several coordinates, so its <mimic> does nothing"
                values.note("sdf-ignored", "info", words, part)
            elif leader := next(filter(None, found), None):
                multiplier = values.number(part, "multiplier", 1.0)
                offset = values.number(part, "offset", 0.0) - multiplier * values.number(
                    part, "reference", 0.0
                )
                with values.source.at(part.line, values.subject):
                    axis.mimic = Mimic(leader.name, multiplier, offset)
            else:
                words = (
                    f"mimics the {tag or 'axis'} of {name!r}, which is missing, fixed, a ball or closes a loop; "
                    "it moves by itself"
                )
                values.note(
                    "mimic-leader", "warning", words, part, "name another joint, or delete the <mimic>"
                )


class Gears:
    """A gearbox holds no link. It ties the angles of two links in a third: ``second = -ratio * first``."""

    def __init__(self, in_tree: Collection[Connection]) -> None:
        self._rigid: nx.utils.UnionFind[Node] = nx.utils.UnionFind()
        for joint in in_tree:
            if not joint.axes:
                self._rigid.union(joint.parent, joint.child)
        self._axes = {axis.name: axis for joint in in_tree for axis in joint.axes}
        self._hinges = {
            (self._rigid[a], self._rigid[b]): (joint, sense)
            for joint in in_tree
            if joint.type in ("revolute", "continuous")
            for a, b, sense in ((joint.parent, joint.child, 1), (joint.child, joint.parent, -1))
        }

    def _hinge(self, gearbox: Connection, body: Node, link: Node, measured: Axis) -> tuple[Axis, int] | None:
        """The joint whose value, times a sign, is the angle of `link` in `body` about one of the gearbox's axes."""
        if not (found := self._hinges.get((self._rigid[body], self._rigid[link]))):
            return None
        (joint, sense), axis = found, found[0].axes[0]
        assert axis.direction is not None and measured.direction is not None
        along = (
            gearbox.layout.between(gearbox.node, joint.node).rotation.apply(axis.direction)
            @ measured.direction
        )
        return (axis, sense if along > 0 else -sense) if abs(along) > _PARALLEL else None

    def _may_follow(self, follower: Axis, leader: Axis) -> bool:
        seen = {follower}
        while leader not in seen and leader.mimic:
            seen.add(leader)
            leader = self._axes[leader.mimic.leader]
        return follower.mimic is None and leader not in seen

    def couple(self, gearbox: Connection) -> None:
        values, element = gearbox.values, gearbox.node.element
        ratio = values.number(element, "gearbox_ratio", 1.0)
        why = "its links do not each turn on its gearbox_reference_body, by one joint about its axes"
        if named := link_or_frame(gearbox.node, values.text(element, "gearbox_reference_body")):
            body = gearbox.layout.link_of(named)
            first = self._hinge(gearbox, body, gearbox.parent, gearbox.axes[0])
            second = self._hinge(gearbox, body, gearbox.child, gearbox.axes[1])
            if first and second:
                (a, b), gain = (first[0], second[0]), -ratio * first[1] * second[1]
                if self._may_follow(b, a):
                    b.mimic = Mimic(a.name, gain)
                    return
                if gain and self._may_follow(a, b):
                    a.mimic = Mimic(b.name, 1 / gain)
                    return
                why = f"{a.name!r} and {b.name!r} are tied already"
        values.note("sdf-gearbox", "warning", f"is a gearbox that is not applied: {why}", element)
