"""Making one ``<joint>`` element say what an edge does, with as few changes to its text as will do."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from xml.etree import ElementTree

import numpy as np

from frames._checks import Array
from frames.edges.joint import Joint, Mimic
from frames.formats.source import NUMBER
from frames.formats.urdf import elements
from frames.formats.urdf.markup import Markup, Tag
from frames.geometry.transform import Transform
from frames.rotation import Rotation

# A number that is off by no more than this, as after an inversion and back, keeps its spelling.
_ROUNDING = 4e-15


def _same(old: float, new: float) -> bool:
    return old == new or abs(old - new) <= _ROUNDING * max(1.0, abs(new))


def _written(part: Tag, key: str) -> list[str]:
    return part.get(key).replace(",", " ").split()


def _nearest_angles(rotation: Rotation, written: Sequence[str]) -> list[float]:
    """Of the angles that give a rotation, those closest to the written ones, so that most can stay."""
    roll, pitch, yaw = angles = elements.angles(rotation)
    if not written:
        return angles
    old = np.array(list(map(float, written)))
    both = np.array([angles, [roll + math.pi, math.pi - pitch, yaw + math.pi]])
    both += math.tau * np.round((old - both) / math.tau)
    kept = np.isclose(both, old, rtol=0, atol=_ROUNDING)
    if kept[1].sum() > kept[0].sum():
        return list(both[1])
    return list(np.where(kept[0], old, angles))


class JointPatch:
    """Edits the element `tag`. `quaternions` says whether the document's version of URDF has them."""

    def __init__(self, markup: Markup, tag: Tag, quaternions: bool) -> None:
        self.markup, self.tag, self.quaternions = markup, tag, quaternions
        # Whether an effort or a velocity limit had to be made up.
        self.placeholders = False

    def apply(self, old: Transform | Joint, new: Transform | Joint, leaders: Collection[str]) -> None:
        """`old` is what the element says, in the graph's names. `leaders` can be mimicked in what is written."""
        for name, link in (("parent", new.target), ("child", new.source)):
            for part in self.tag.all(name)[:1]:
                self.markup.set(part, "link", link)
        self._origin(elements.origin_of(old), elements.origin_of(new))
        before, after = (edge if isinstance(edge, Joint) else None for edge in (old, new))
        if after and after.axis is not None:
            self._axis(before.axis if before else None, after.axis)
        if (before and (before.kind, before.limits)) != (after and (after.kind, after.limits)):
            self.markup.set(self.tag, "type", elements.kind_of(new))
            self._limits(new)
        self._mimic(
            before.mimic if before else None, after.mimic if after else None, leaders if after else ()
        )

    def _add(self, element: ElementTree.Element) -> None:
        self.markup.append(self.tag, elements.lines(element))

    def _numbers(self, part: Tag, key: str, values: Iterable[float], default: float | None = None) -> None:
        """Write an attribute. Each number that is right already stays as it is spelt."""
        wanted, old = list(values), _written(part, key)
        if key not in part.element.attributes and all(value == default for value in wanted):
            return
        words = [
            word if NUMBER.fullmatch(word) and _same(float(word), value) else elements.number(value)
            for word, value in zip(
                old if len(old) == len(wanted) else [""] * len(wanted), wanted, strict=True
            )
        ]
        if words != old:
            self.markup.set_words(part, key, words)

    def _origin(self, old: Transform, new: Transform) -> None:
        shifted = not all(map(_same, old.translation, new.translation))
        turned = old.rotation != new.rotation and old.rotation.angle_to(new.rotation) > _ROUNDING
        if (part := self.tag.first("origin")) is None:
            if shifted or turned:
                self._add(elements.origin(new))
            return
        if shifted:
            self._numbers(part, "xyz", new.translation)
        if not turned:
            return
        if "quat_xyzw" not in part.element.attributes:
            self._numbers(part, "rpy", _nearest_angles(new.rotation, _written(part, "rpy")))
        elif self.quaternions:
            self._numbers(part, "quat_xyzw", new.rotation.as_quaternion(order="xyzw", canonical=True))
        else:
            # urdfdom would pass over a quaternion here.
            self.markup.set(part, "rpy", elements.numbers(elements.angles(new.rotation)), "quat_xyzw")

    def _axis(self, old: Array | None, new: Array) -> None:
        if old is not None and all(map(_same, old, new)):
            return
        if part := self.tag.first("axis"):
            self._numbers(part, "xyz", new)
        else:
            self._add(elements.axis(new))

    def _limits(self, new: Transform | Joint) -> None:
        ends, part = elements.limits_of(new), self.tag.first("limit")
        if part is None:
            if ends:
                self._add(elements.limit(ends))
                self.placeholders = True
            return
        for key in ("lower", "upper"):
            if ends:
                self._numbers(part, key, [ends[key]])
            elif elements.kind_of(new) == "continuous":
                self.markup.unset(part, key)
        for key, value in elements.PLACEHOLDERS.items():
            if ends and key not in part.element.attributes:
                self.markup.set(part, key, value)
                self.placeholders = True

    def _mimic(self, old: Mimic | None, new: Mimic | None, leaders: Collection[str]) -> None:
        parts = self.tag.all("mimic")
        if new is None:
            # One that did nothing stays, unless it would now come to life.
            for part in parts if old or (parts and parts[0].get("joint") in leaders) else ():
                self.markup.delete(part)
        elif parts:
            self.markup.set(parts[0], "joint", elements.writable(new.leader))
            if old is None or (old.multiplier, old.offset) != (new.multiplier, new.offset):
                self._numbers(parts[0], "multiplier", [new.multiplier], 1.0)
                self._numbers(parts[0], "offset", [new.offset], 0.0)
        else:
            self._add(elements.mimic(new))
