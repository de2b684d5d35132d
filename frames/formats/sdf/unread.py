"""Findings on what would move a frame in a simulator, and is not in the graph."""

from __future__ import annotations

import math
from collections.abc import Iterator

from frames._checks import listed
from frames.errors import FileFormatError
from frames.findings import Severity
from frames.formats.sdf.files import walk
from frames.formats.sdf.layout import Layout
from frames.formats.sdf.scopes import Node, Scene
from frames.formats.source import NUMBER
from frames.formats.xmltree import Element

_UNREAD: dict[str, tuple[Severity, str]] = {
    "actor": ("info", "it has no frames here"),
    "population": ("warning", "the models that it scatters are missing"),
    "drake:joint": ("warning", "its child stays at its written pose, as in libsdformat"),
    "drake:mimic": ("warning", "the joint moves by itself, as in libsdformat"),
    "drake:ball_constraint": ("info", "its loop is not checked"),
    "experimental:params": ("warning", "the included model is as its own file has it"),
    "model_state": ("info", "joints at zero give the written pose"),
}
# A body that has only settled under gravity moves less than this, in metres and radians.
_SETTLED = 0.01


def note_unread(scene: Scene, layout: Layout) -> None:
    for node in (scene.world, *scene.nodes):
        for part in _parts(node.element):
            if part.tag in _UNREAD:
                severity, effect = _UNREAD[part.tag]
                node.values.note(
                    "sdf-ignored", severity, f"has a <{part.tag}> that is not read: {effect}", part
                )
            elif part.tag == "frame" and node.inner is None:
                words = "has a <frame> that is not read: only those of a model or a world count"
                node.values.note("sdf-ignored", "warning", words, part, "move it there, with attached_to")
            elif part.tag == "plugin" and "mimic" in part.attributes.get("filename", "").lower():
                words = "has a plugin for a mimic that is not read: the joint moves by itself"
                node.values.note("sdf-ignored", "info", words, part, "write <mimic> in the joint's <axis>")
            elif part.tag == "initial_position" and _is_not_zero(part.text):
                words = f"has the initial_position {part.text:.40}; the written pose is that at zero"
                node.values.note("sdf-state", "info", words, part, "give the value in queries")
    for state in scene.world.element.all("state"):
        _note_state(scene.world, state, layout)


def _parts(element: Element) -> Iterator[Element]:
    for part in element.children:
        yield part
        if part.tag in ("axis", "axis2", "include"):
            yield from part.children


def _is_not_zero(text: str) -> bool:
    return bool(NUMBER.fullmatch(text) and float(text))


def _saved(model: Node, state: Element) -> Iterator[tuple[Node, Element]]:
    """The models and links that a state gives a pose."""
    assert model.inner is not None
    for part in state.children:
        kind = part.tag.removesuffix("_state")
        for node in model.inner.find(part.attributes.get("name", "")) if kind in ("model", "link") else ():
            if node.kind == kind and node is not model:
                yield from ((node, pose) for pose in part.all("pose")[:1])
                yield from _saved(node, part) if node.inner else ()


def _note_state(world: Node, state: Element, layout: Layout) -> None:
    """Gazebo Classic saves poses in the world, and starts from them."""
    moved: dict[str, tuple[float, float]] = {}
    for node, part in _saved(world, state):
        try:
            saved = world.values.pose(part, world.name, node.name)
        except FileFormatError:
            moved[node.name] = math.nan, math.nan
            continue
        change = layout.between(node, world) @ saved
        sizes = math.hypot(*change.translation), math.hypot(*change.rotation.as_rotvec())
        if max(sizes) > 1e-5:
            moved[node.name] = sizes
    told, serious = [], False
    if moved:
        distance, angle = (max(sizes) for sizes in zip(*moved.values(), strict=True))
        names = listed(sorted(moved, key=lambda name: -max(moved[name])), ", ")
        told.append(f"moves {names} by up to {distance:.3g} m and {math.degrees(angle):.3g}°")
        serious = not max(distance, angle) <= _SETTLED
    if any(part.tag in ("angle", "position") and _is_not_zero(part.text) for part in walk(state)):
        told.append("gives joints values")
    if any(part.children for part in state.children if part.tag in ("insertions", "deletions")):
        told.append("inserts or deletes models")
        serious = True
    if told:
        words = (
            f"has a <state> that {' and '.join(told)}; the graph has the written poses, as libsdformat does"
        )
        fix = "copy its poses into the models, or delete it"
        world.values.note("sdf-state", "warning" if serious else "info", words, state, fix)
