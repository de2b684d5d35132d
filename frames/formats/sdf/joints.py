"""One ``<joint>`` element: its axes, and the edges that make its motion."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from frames import _checks as check
from frames._checks import Array
from frames.edges.joint import Joint, Mimic
from frames.formats.sdf.layout import Layout, renamed
from frames.formats.sdf.scopes import Node
from frames.formats.xmltree import Element
from frames.geometry.transform import Transform

# The kind of `Joint` for each of a type's axes. A gearbox's axes only measure the angles of other joints.
_AXES = {
    "fixed": (),
    "revolute": ("revolute",),
    "continuous": ("continuous",),
    "prismatic": ("prismatic",),
    "screw": ("helical",),
    "ball": ("spherical",),
    "universal": ("revolute", "revolute"),
    "revolute2": ("revolute", "revolute"),
    "gearbox": ("continuous", "continuous"),
}
_OF_URDF = {"planar": ("planar",), "floating": ("floating",)}
_SEVERAL_COORDINATES = ("spherical", "planar", "floating")
AXIS_TAGS = ("axis", "axis2")
# From here on a limit is SDFormat's way to write none.
_UNLIMITED = 1e16
_ROUNDING = 1e-13


@attrs.define(eq=False)
class Axis:
    """What becomes one `Joint`."""

    name: str
    kind: str
    element: Element | None
    direction: Array | None = None  # in the joint's frame
    limits: tuple[float, float] | None = None
    pitch: float | None = None
    mimic: Mimic | None = None


class _End(NamedTuple):
    name: str
    at: Node


class Connection:
    """A joint between two links, or a link and the world."""

    def __init__(self, node: Node, layout: Layout) -> None:
        self.node, self.values, self.layout = node, node.values, layout
        self.parent, self.child = map(layout.link_of, layout.ends[node])
        element, self.type = node.element, node.element.attributes.get("type", "").strip().lower()
        kinds = _AXES | (_OF_URDF if node.scope.document.bodies is not None else {})
        if self.type not in kinds:
            hint = check.did_you_mean(check.near_spellings(self.type, _AXES))
            has = f"the type {self.type!r}, which is none of" if self.type else "no type; there are"
            raise self.values.error(f"has {has} {', '.join(_AXES)}.{hint}", element)
        if self.parent is self.child:
            raise self.values.error(f"joins {self.child.name!r} to itself", element)
        if kinds[self.type]:
            self.values.spelt(element, (*AXIS_TAGS, "thread_pitch", "screw_thread_pitch", "gearbox_ratio"))
        self.axes = [self._axis(tag, kind) for tag, kind in zip(AXIS_TAGS, kinds[self.type], strict=False)]
        for part in element.children if self.axes else ():
            if part.tag == "xyz":
                raise self.values.error("has its <xyz> outside <axis>, where it would not count", part)
            if part.tag in ("limit", "mimic", "use_parent_model_frame"):
                words = f"has its <{part.tag}> outside <axis>, where it does not count"
                self.values.note("sdf-ignored", "warning", words, part, "move it there")

    @property
    def pivot(self) -> str:
        """The name of the frame between its two edges, where it needs two."""
        return f"{self.node.name}:pivot"

    @property
    def reversible(self) -> bool:
        """Whether its values can mean the same from the other end."""
        return all(axis.kind not in _SEVERAL_COORDINATES for axis in self.axes)

    def _axis(self, tag: str, kind: str) -> Axis:
        element = self.values.first(self.node.element, tag)
        axis = Axis(self.node.name + ("" if tag == "axis" else f":{tag}"), kind, element)
        if kind not in ("spherical", "floating"):
            axis.direction = self._direction(element)
        if kind in ("revolute", "prismatic", "helical"):
            axis.limits = self._limits(self.values.first(element, "limit"))
        if kind == "revolute" and axis.limits is None:
            axis.kind = "continuous"
        if kind == "helical":
            axis.pitch = self._pitch()
        return axis

    def _direction(self, axis: Element | None) -> Array:
        values, direction = self.values, np.array([0.0, 0.0, 1.0])
        if axis is None:
            return direction
        values.spelt(axis, ("xyz", "use_parent_model_frame"))
        if axis.text or "expressed_in" in axis.attributes:
            raise values.error(f'must have its <{axis.tag}> as <xyz expressed_in="...">x y z</xyz>', axis)
        if (xyz := values.first(axis, "xyz")) and xyz.text:
            values.spelt(xyz, keys=("expressed_in",))
            direction = np.array(values.numbers(xyz, 3))
            if not (length := math.hypot(*direction)):
                raise values.error("moves, but its axis is zero", xyz)
            if abs(length - 1) > 1e-2:
                words = f"has an axis of length {length:.4g}"
                values.note("joint-axis", "warning", words, xyz, "scale it to length 1")
            direction /= length
        if xyz and (name := xyz.attributes.get("expressed_in", "").strip()):
            frame = self.node.scope.frame(name, "has an axis expressed_in", values, xyz)
            return self.layout.between(self.node, frame).rotation.apply(direction)
        return self._by_version(axis, direction)

    def _by_version(self, axis: Element, direction: Array) -> Array:
        """Without `expressed_in`, the version decides between the axes of the joint and those of the model."""
        values, version = self.values, self.values.version
        asked = values.switch(axis, "use_parent_model_frame")
        if version and version > (1, 4) and not asked:
            return direction
        in_model = self.layout.between(self.node, self.node.scope.owner).rotation.apply(direction)
        if np.allclose(in_model, direction, rtol=0, atol=_ROUNDING):
            return direction
        if version is None:
            raise values.error("has an axis whose frame depends on the version, which the file lacks", axis)
        if values.is_old and asked is False:
            words = "has its axis in the model's frame: version 1.4 does not know use_parent_model_frame"
            values.note("sdf-version", "warning", words, axis, "state version 1.5, or delete it")
        elif not values.is_old:
            words = (
                "has its axis in its own frame: from version 1.7 on, use_parent_model_frame does not count"
            )
            values.note("sdf-version", "warning", words, axis, 'write <xyz expressed_in="__model__">')
        return in_model if values.is_old else direction

    def _limits(self, limit: Element | None) -> tuple[float, float] | None:
        if limit is None:
            return None
        if {"lower", "upper"} & set(limit.attributes):
            words = "has limits as attributes, where they do not count"
            self.values.note("sdf-ignored", "warning", words, limit, "write <lower> and <upper>")
        texts = [self.values.text(limit, "lower") or "-inf", self.values.text(limit, "upper") or "inf"]
        try:
            lower, upper = (x if abs(x) < _UNLIMITED else x * math.inf for x in map(float, texts))
        except ValueError:
            lower = upper = math.nan
        if math.isnan(lower) or math.isnan(upper):
            words = (
                f"has limits that are not numbers ({texts[0]!r:.40} and {texts[1]!r:.40}); they are left out"
            )
            self.values.note("limits-unreadable", "warning", words, limit, "correct them")
            return None
        if lower > upper:
            words = f"has its lower limit {lower:g} above its upper {upper:g}"
            self.values.note("limits-inverted", "warning", words, limit, "swap them")
        return None if (lower, upper) == (-math.inf, math.inf) else (lower, upper)

    def _pitch(self) -> float:
        """In metres a radian. The new element is metres a turn; the old one radians a metre, left-handed."""
        values, element = self.values, self.node.element
        if values.text(element, "screw_thread_pitch"):
            return values.number(element, "screw_thread_pitch", 1.0) / math.tau
        if not values.text(element, "thread_pitch"):
            words = "states no pitch, and gets libsdformat's 1 m a turn; Gazebo Classic takes another"
            values.note("sdf-version", "warning", words, element, "add <screw_thread_pitch>")
            return 1 / math.tau
        if not (turn := values.number(element, "thread_pitch", 1.0)):
            raise values.error("has a <thread_pitch> of zero radians a metre", element)
        return -1 / turn

    def edges(self, backwards: bool, closing: bool) -> Iterator[tuple[Transform | Joint, bool]]:
        """Each edge, and whether it is redundant. `backwards`: from the child, with values that mean the same."""
        parent, child = (_End(link.name, link) for link in (self.parent, self.child))
        pivot = _End(self.pivot, self.node)
        if not self.reversible:
            offset = self.layout.between(self.child, self.node)
            if max(*abs(offset.translation), *abs(offset.rotation.as_rotvec())) <= _ROUNDING:
                yield self._edge(self.axes[0], parent, child, 1), closing
            else:
                yield self._edge(self.axes[0], parent, pivot, 1), closing
                yield (
                    self._edge(None, *((child, pivot) if backwards or closing else (pivot, child)), 1),
                    False,
                )
            return
        ends = [parent, pivot, child] if self.axes[1:] else [parent, child]
        axes: list[Axis | None] = [*self.axes] or [None]
        sense = -1 if backwards else 1
        for k, axis in enumerate(axes[::sense]):
            near, far = ends[::sense][k : k + 2]
            yield self._edge(axis, near, far, sense), closing and k == len(axes) - 1

    def _edge(self, axis: Axis | None, near: _End, far: _End, sense: int) -> Transform | Joint:
        origin = renamed(self.layout.between(near.at, far.at), near.name, far.name)
        if axis is None:
            return origin
        if axis.direction is None:
            return Joint(axis.name, axis.kind, origin)
        frame = self.layout.between(far.at, self.node)
        direction, point = sense * frame.rotation.apply(axis.direction), frame.translation
        direction[abs(direction) < 1e-15] = 0.0
        aside = axis.kind != "prismatic" and np.linalg.norm(np.cross(point, direction)) > _ROUNDING
        anchor = point if aside else None
        return Joint(
            axis.name,
            axis.kind,
            origin,
            direction,
            axis.limits,
            pitch=axis.pitch,
            mimic=axis.mimic,
            anchor=anchor,
        )
