"""Where each frame is as written (`relative_to`), and which link it moves with (`attached_to`)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from frames._checks import listed
from frames.formats.sdf.scopes import WORLD, Node, Scene, Scope
from frames.formats.sdf.values import Values
from frames.formats.xmltree import Element
from frames.geometry.transform import Transform


def _depths(above: Mapping[Node, Node], relation: str) -> dict[Node, int]:
    """How many steps lead from each node to one that has nothing above it."""
    depths: dict[Node, int] = {}
    for node in above:
        chain: dict[Node, None] = {}
        while node in above and node not in depths:
            if node in chain:
                cycle = [each.name for each in (*list(chain)[list(chain).index(node) :], node)]
                part = (relation == "relative_to" and node.pose) or node.element
                raise node.values.error(f"is in a cycle of {relation}: {listed(cycle, ' - ')}", part)
            chain[node], node = None, above[node]
        start = depths.setdefault(node, 0) + 1
        depths |= {each: depth for depth, each in enumerate(reversed(chain), start)}
    return depths


def link_or_frame(joint: Node, name: str) -> Node | None:
    """What a joint means by a name. Gazebo Classic also looked in the models around the joint's."""
    scopes = list(joint.scope.outwards())
    reach = scopes if joint.values.is_old and "::" in name else scopes[:1]
    found = (node for scope in reach for node in scope.find(name) if node is not joint)
    return next(found, scopes[-1].owner if name == WORLD else None)


def _end(joint: Node, tag: str) -> Node | None:
    """None for a child in a model that was not found."""
    values, part = joint.values, joint.values.first(joint.element, tag)
    if part is None or not part.text:
        raise values.error(f"has no <{tag}>NAME</{tag}>", part or joint.element)
    if end := link_or_frame(joint, part.text):
        return end
    if tag == "child" and joint.scope.missing and "::" in part.text:
        words = f"is left out: its child {part.text!r} may be in an include that was not found"
        values.note("sdf-include", "warning", words, part)
        return None
    raise joint.scope.unknown(part.text, f"has the {tag}", values, part)


def _canonical(model: Node) -> Node | None:
    """The link that a model's frame moves with: the one it names, its first, or that of its first model."""
    assert model.inner is not None
    if name := model.element.attributes.get("canonical_link", "").strip():
        role = "has the canonical_link"
        if not (found := model.inner.find(name)):
            raise model.inner.unknown(name, role, model.values, model.element)
        if found[0].kind != "link":
            raise model.values.error(f"{role} {name!r}, which is a {found[0].kind}", model.element)
        return found[0]
    parts = [node for nodes in model.inner.named.values() for node in nodes]
    nested = (_canonical(node) for node in parts if node.inner and not node.inner.merged)
    return next((node for node in parts if node.kind == "link"), None) or next(filter(None, nested), None)


class Layout:
    """`ends` has each joint's parent and child as written; `holders` what each other frame is attached to."""

    def __init__(self, scene: Scene) -> None:
        self.world = scene.world
        self.ends: dict[Node, tuple[Node, Node]] = {}
        self.holders: dict[Node, Node] = {}
        self._bases: dict[Node, Node] = {}
        self._poses: dict[Node, Transform] = {}
        self._left_out: set[Node] = set()
        for node in scene.nodes:
            self._read(node)
        for node, other in (*self._bases.items(), *self.holders.items()):
            if other in self._left_out:
                words = f"depends on {other.values.subject}, whose child is in an include that was not found"
                raise node.values.error(words, node.element)
        self._depths = {self.world: 0} | _depths(self._bases, "relative_to")
        self._links: dict[Node, Node] = {}
        for node in _depths(self.holders, "attached_to"):
            self._links[node] = self._links[self.holders[node]] if node in self.holders else node
        # A model's placement may depend on those of the models inside it.
        for node in reversed(scene.nodes):
            if node.inner and node.placement:
                name, part = node.placement
                placed = node.inner.frame(name, "has the placement_frame", node.values, part)
                written = renamed(self._poses[node], self._bases[node].name, placed.name)
                self._poses[node] = written @ self.between(placed, node)

    def _read(self, node: Node) -> None:
        base, values, scope = node.scope.owner, node.values, node.scope
        if node.kind == "joint":
            if (child := _end(node, "child")) is None or (parent := _end(node, "parent")) is None:
                self._left_out.add(node)
                return
            self.ends[node] = parent, child
            base = self.holders[node] = child
        elif node.kind == "frame":
            if name := node.element.attributes.get("attached_to", "").strip():
                base = scope.frame(name, "is attached_to", values, node.element)
            self.holders[node] = base
        elif node.kind == "model":
            self.holders[node] = _canonical(node) or self.world
        base = self._bases[node] = self._base(node.pose, base, scope, values)
        self._poses[node] = values.pose(node.pose, base.name, node.name)

    def _base(self, pose: Element | None, default: Node, scope: Scope, values: Values) -> Node:
        name = values.relative_to(pose)
        return scope.frame(name, "has a pose relative_to", values, pose) if pose and name else default

    def link_of(self, node: Node) -> Node:
        """The link that a frame moves with, or the world."""
        return self._links.get(node, node)

    def between(self, target: Node, source: Node) -> Transform:
        """By way of the nearest frame that both are given in, so that a far origin costs no digits."""
        sides: tuple[list[Node], list[Node]] = [target], [source]
        if lost := self._left_out & {target, source}:
            joint = lost.pop()
            raise joint.values.error("is used as a frame, but its child was not found", joint.element)
        while sides[0][-1] is not sides[1][-1]:
            deeper = max(sides, key=lambda side: self._depths[side[-1]])
            deeper.append(self._bases[deeper[-1]])
        up, down = (self._composed(side[-1], reversed(side[:-1])) for side in sides)
        return up.inverse() @ down

    def _composed(self, top: Node, nodes: Iterable[Node]) -> Transform:
        pose = Transform(top.name, top.name)
        for node in nodes:
            pose = pose @ self._poses[node]
        return pose

    def place(self, element: Element, holder: Node, values: Values, name: str) -> Transform:
        """The pose in a link or a joint of something inside it, such as a sensor, which gets this name."""
        base = self._base(pose := values.first(element, "pose"), holder, holder.scope, values)
        written = values.pose(pose, base.name, name)
        return written if base is holder else self.between(holder, base) @ written


def renamed(pose: Transform, target: str, source: str) -> Transform:
    return Transform(target, source, pose.rotation, pose.translation)
