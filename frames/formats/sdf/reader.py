"""Reading SDFormat."""

from __future__ import annotations

from collections.abc import Sequence

from frames.formats.base import LoadOptions
from frames.formats.sdf.bodies import body_of
from frames.formats.sdf.couplings import Gears, set_mimics
from frames.formats.sdf.files import Files
from frames.formats.sdf.forest import Forest
from frames.formats.sdf.joints import Connection
from frames.formats.sdf.layout import Layout
from frames.formats.sdf.scopes import WORLD, Node, Scene
from frames.formats.sdf.sensors import Sensors
from frames.formats.sdf.unread import note_unread
from frames.formats.source import Source
from frames.formats.urdf.reader import FIXED_JOINT
from frames.geometry.bodies import Body
from frames.geometry.frame import Frame
from frames.tree.transaction import Transaction


def read(source: Source, edit: Transaction, options: LoadOptions) -> None:
    scene = Scene(Files(source, options))
    links, frames = scene.of_kind("link"), scene.of_kind("frame")
    if not (links or frames or scene.is_world):
        _refuse_empty(scene)
    layout = Layout(scene)
    connections = [Connection(node, layout) for node in layout.ends]
    joints = [joint for joint in connections if joint.type != "gearbox"]
    grounded = scene.is_world or not links or any(scene.world in (j.parent, j.child) for j in joints)
    world = [scene.world] if grounded else []
    canonical = [link for model in scene.of_kind("model") if (link := layout.link_of(model)).kind == "link"]
    forest = Forest([*world, *canonical, *links], joints)
    set_mimics(joints, forest.backwards)
    gears = Gears(forest.backwards)
    for gearbox in (joint for joint in connections if joint.type == "gearbox"):
        gears.couple(gearbox)

    edit.set_name(scene.name and scene.name.strip())
    _declare([*world, *links, *frames], source, edit)
    for joint in sorted(joints, key=lambda joint: joint not in forest.backwards):
        _add_joint(joint, forest, edit)
    root, *loose = forest.roots
    holders = dict.fromkeys(loose, root) | {frame: _holder(frame, layout, root) for frame in frames}
    for node, holder in holders.items():
        with source.at(node.element.line, node.values.subject):
            edit.add(layout.between(holder, node), location=source.location(node.element.line))
    _note_loose(scene, forest, joints)
    for link in links:
        if (body := body_of(link, layout, scene.files.finder)) != Body():
            edit.attach(link.name, body)
    Sensors(scene, layout, edit).add()
    note_unread(scene, layout)


def _refuse_empty(scene: Scene) -> None:
    for finding in scene.source.findings:
        if finding.code == "sdf-include":
            line = scene.world.scope.missing[0].line
            raise scene.source.error(f"the model has no links: {finding.message}; {finding.fix}", line)
    raise scene.source.error("the model has no links", (scene.nodes or [scene.world])[0].element.line)


def _declare(nodes: Sequence[Node], source: Source, edit: Transaction) -> None:
    named: dict[str, Node] = {}
    for node in nodes:
        if (other := named.setdefault(node.name, node)) is not node:
            where = "" if node.name == WORLD else f" at {source.location(other.element.line)}"
            raise node.values.error(f"has the name of the {other.kind}{where}", node.element)
        with source.at(node.element.line):
            edit.declare(Frame(node.name), source.location(node.element.line))


def _add_joint(joint: Connection, forest: Forest, edit: Transaction) -> None:
    source, line = joint.values.source, joint.node.element.line
    with source.at(line, joint.values.subject):
        for edge, redundant in joint.edges(forest.backwards.get(joint, False), joint not in forest.backwards):
            edit.add(edge, redundant=redundant, location=source.location(line))
            if edge.source == joint.pivot:
                edit.declare(Frame(joint.pivot, metadata={"helper": True}))
            if not joint.axes and not redundant:
                edit.declare(Frame(edge.source, metadata={FIXED_JOINT: joint.node.name}))


def _holder(frame: Node, layout: Layout, root: Node) -> Node:
    """The frame of the graph that a ``<frame>`` hangs from. A static model's own frame moves with no link."""
    holder = layout.holders[frame]
    while holder.kind not in ("link", "frame"):
        if holder.inner and (holder.inner.static or holder is layout.world):
            return root
        holder = layout.holders[holder]
    return holder


def _note_loose(scene: Scene, forest: Forest, joints: Sequence[Connection]) -> None:
    """One body of each model in a world is meant to be free. Any other may have lost its joint."""

    def model(node: Node) -> Node:
        return [node.scope, *node.scope.outwards()][-2].owner

    # A nested model may well be a thing of its own, but a model with joints is one mechanism.
    jointed = {joint.node.scope.prefix for joint in joints}
    grounded = [
        j.parent if j.child is scene.world else j.child for j in joints if scene.world in (j.parent, j.child)
    ]
    held = {model(link) for link in grounded}
    started = {link.scope.prefix for link in grounded}
    for link in (root for root in forest.roots if root is not scene.world):
        if model(link) in held and not link.scope.static:
            scene.source.note(
                "sdf-free-link",
                "warning" if link.scope.prefix in jointed and link.scope.prefix in started else "info",
                f"no joint holds {link.name!r} to the rest of {model(link).values.subject}; it is fixed at "
                "its written pose, where a simulator lets it fall",
                frames=[link.name],
                line=link.element.line,
                fix="add a joint, or make the model static",
            )
        held.add(model(link))
        started.add(link.scope.prefix)
