"""The values in SDFormat's elements: text, numbers, flags and poses."""

from __future__ import annotations

import math
import re
from collections.abc import Collection

import numpy as np

from frames.errors import FileFormatError
from frames.findings import Severity
from frames.formats.source import NUMBER, Source
from frames.formats.urdf.joints import misspelt
from frames.formats.xmltree import Element
from frames.geometry.transform import Transform
from frames.rotation import Rotation

Version = tuple[int, int]
# With it came `relative_to`, `attached_to` and `expressed_in`, and one name space for a model's frames.
FRAME_SEMANTICS = (1, 7)
TEMPLATE = "This looks like a template that was never expanded"
_PLACEHOLDER = re.compile(r"\$[{(]|\{\{")
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


def content(element: Element) -> tuple[object, ...]:
    """What an element says, whatever its layout."""
    return element.tag, element.attributes, element.text.split(), [content(c) for c in element.children]


class Values:
    """Reads the elements of one thing. Its errors and findings open with `subject`."""

    def __init__(self, source: Source, subject: str, version: Version | None) -> None:
        self.source, self.subject, self.version = source, subject, version

    @property
    def is_old(self) -> bool:
        return self.version is not None and self.version < FRAME_SEMANTICS

    def error(self, words: str, part: Element) -> FileFormatError:
        return self.source.error(f"{self.subject} {words}", part.line)

    def note(self, code: str, severity: Severity, words: str, part: Element, fix: str = "") -> None:
        self.source.note(code, severity, f"{self.subject} {words}", line=part.line, fix=fix)

    def first(self, element: Element | None, tag: str) -> Element | None:
        """The first child of a tag, which is the one that libsdformat reads."""
        found = element.all(tag) if element else []
        for other in found[1:]:
            if content(other) != content(found[0]):
                words = f"has two different <{tag}> elements; the first, on line {found[0].line}, counts"
                self.note("sdf-duplicate", "warning", words, other, "delete one")
        return found[0] if found else None

    def text(self, element: Element | None, tag: str) -> str:
        return part.text if (part := self.first(element, tag)) else ""

    def numbers(self, part: Element, count: int) -> list[float]:
        words = part.text.split()
        if len(words) != count or not all(NUMBER.fullmatch(w) and math.isfinite(float(w)) for w in words):
            wanted = "one number" if count == 1 else f"{count} numbers with spaces between them"
            hint = f". {TEMPLATE}" if _PLACEHOLDER.search(part.text) else ""
            raise self.error(f"has <{part.tag}> {' '.join(words)!r:.120}, which must be {wanted}{hint}", part)
        return [float(word) for word in words]

    def number(self, element: Element, tag: str, default: float) -> float:
        part = self.first(element, tag)
        return self.numbers(part, 1)[0] if part and part.text else default

    def flag(self, text: str, what: str, part: Element) -> bool:
        if (word := text.strip().lower() or "false") not in _FLAGS:
            raise self.error(f"has {what} {text!r:.40}, which must be true or false", part)
        return _FLAGS[word]

    def switch(self, element: Element | None, tag: str) -> bool | None:
        part = self.first(element, tag)
        return self.flag(part.text, f"<{tag}>", part) if part else None

    def spelt(self, element: Element, tags: Collection[str] = (), keys: Collection[str] = ()) -> None:
        """Refuse what was meant for one of these children or attributes, since a default would take its place."""
        for part in element.children:
            if part.tag.startswith("xacro:"):
                raise self.error(f"holds <{part.tag}>. {TEMPLATE}: run xacro on it", part)
            meant = "pose" if part.tag == "origin" and "pose" in tags else misspelt(part.tag, tags)
            if meant and (meant in ("link", "joint", "frame", "model", "include") or not element.all(meant)):
                raise self.error(
                    f"has <{part.tag}>, which SDFormat does not know. Did you mean <{meant}>?", part
                )
        for key in element.attributes:
            if key in tags:
                words = f"has {key} as an attribute of <{element.tag}>; SDFormat wants <{key}> inside it"
                raise self.error(words, element)
            if (meant := misspelt(key, keys)) and meant not in element.attributes:
                words = f"has <{element.tag} {key}=...>, which SDFormat does not know. Did you mean {meant}?"
                raise self.error(words, element)

    def relative_to(self, part: Element | None) -> str:
        """The frame that a ``<pose>`` names, if any."""
        if part is None:
            return ""
        new, old = (part.attributes.get(key, "").strip() for key in ("relative_to", "frame"))
        if old and new and old != new:
            raise self.error(f"has a pose both relative_to {new!r} and in the frame {old!r}", part)
        if old and not new and not self.is_old:
            words = f"has <pose frame={old!r}>, which does not count from version 1.7 on"
            self.note("sdf-version", "warning", words, part, "write relative_to")
            return ""
        return new or old

    def pose(self, part: Element | None, target: str, source: str) -> Transform:
        """The numbers of a ``<pose>``, between these two frames."""
        if part is None:
            return Transform(target, source)
        self.spelt(part, keys=("relative_to", "degrees", "rotation_format"))
        if part.children or {"xyz", "rpy"} & set(part.attributes):
            raise self.error("has a <pose> that is not written as <pose>x y z roll pitch yaw</pose>", part)
        form = part.attributes.get("rotation_format", "").strip() or "euler_rpy"
        degrees = self.flag(part.attributes.get("degrees", ""), "degrees", part)
        if form not in ("euler_rpy", "quat_xyzw"):
            raise self.error(
                f"has the rotation_format {form!r:.40}, which must be euler_rpy or quat_xyzw", part
            )
        if degrees and form == "quat_xyzw":
            raise self.error("has a pose with both a quaternion and degrees", part)
        if not part.text:
            return Transform(target, source)
        numbers = self.numbers(part, 6 if form == "euler_rpy" else 7)
        shift, turn = numbers[:3], np.array(numbers[3:])
        with self.source.at(part.line, self.subject):
            if form == "euler_rpy":
                rotation = Rotation.from_rpy(np.radians(turn) if degrees else turn) if turn.any() else None
                return Transform(target, source, rotation, shift)
            if not (length := math.hypot(*turn)):
                raise self.error("has a quaternion of length zero", part)
            if abs(length - 1) > 1e-2:
                words = f"has a quaternion of length {length:.4g}, which is scaled to 1"
                self.note("sdf-quaternion", "warning", words, part, "check its four numbers")
            return Transform(target, source, Rotation.from_quaternion(turn / length, order="xyzw"), shift)
