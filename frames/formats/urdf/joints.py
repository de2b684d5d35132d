"""One ``<joint>`` element as an edge."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable

from frames import _checks as check
from frames.edges.joint import Joint, Mimic
from frames.errors import FileFormatError
from frames.findings import Severity
from frames.formats.source import NUMBER, Source
from frames.formats.xmltree import Element
from frames.geometry.transform import Transform
from frames.rotation import Rotation

KINDS = ("fixed", "revolute", "continuous", "prismatic", "planar", "floating", "spherical")
MIMICKED = ("revolute", "continuous", "prismatic")
# The versions of URDF in which urdfdom passes over quat_xyzw.
WITHOUT_QUATERNIONS = ("", "1", "1.0")
IS_XACRO = "this is xacro, not plain URDF. Give it the suffix .xacro, or load it with the format 'xacro'"
_PARTS = ("origin", "axis", "mimic", "limit", "parent", "child")
JOINT_TAGS = (*_PARTS, "dynamics", "calibration", "safety_controller")
# An unknown element or attribute with one of these was meant to move something.
_KINEMATIC = {*_PARTS, "xyz", "rpy", "quat_xyzw", "lower", "upper", "multiplier", "offset"}
_DYNAMIC_LIMITS = ("effort", "velocity", "acceleration", "deceleration", "jerk")
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)


def misspelt(word: str, known: Collection[str]) -> str | None:
    """The one of `known` that an unknown `word` is a typo away from."""
    if word in known or ":" in word:
        return None
    given = word.lower()
    for name in known:
        longer, shorter = sorted((given, name), key=len, reverse=True)
        one_off = sum(map(str.__ne__, given, name)) == 1 and len(given) == len(name)
        dropped = len(longer) == len(shorter) + 1 and shorter in (
            longer[:k] + longer[k + 1 :] for k in range(len(longer))
        )
        if sorted(given) == sorted(name) or one_off or dropped:
            return name
    return None


def leaders_among(joints: Iterable[Element]) -> set[str]:
    """The names of the joints that can be mimicked."""
    return {joint.attributes["name"] for joint in joints if joint.attributes.get("type") in MIMICKED}


def refuse_xacro(source: Source, element: Element, subject: str) -> None:
    for value in (element.tag, *element.attributes.values()):
        if element.tag.startswith("xacro:") or "${" in value or "$(" in value:
            raise source.error(f"{subject} holds {value!r:.80}: {IS_XACRO}", element.line)


def _is_no_offset(key: str, value: str) -> bool:
    """Whether an attribute is a shift or a turn by zero, which means the same read or not."""
    return key in ("xyz", "rpy") and all(NUMBER.fullmatch(word) and not float(word) for word in value.split())


def note_leftover(source: Source, element: Element) -> None:
    """Say that a xacro element is passed over, as it is by urdfdom."""
    source.note(
        "urdf-leftover-xacro",
        "warning",
        f"<{element.tag:.80}> is xacro that was never expanded; whatever it would add is missing",
        line=element.line,
        fix="delete it, or load the file with the format 'xacro'",
    )


class JointReader:
    """Reads one joint. `version` is that of URDF which the robot states."""

    def __init__(self, source: Source, element: Element, version: str = "1.0") -> None:
        self.source, self.element, self.version = source, element, version
        self.name = element.attributes.get("name", "")
        if not self.name.strip():
            raise source.error("a joint has no name", element.line)
        self.subject = f"joint {self.name!r}"
        tags = {part.tag for part in element.children}
        for part in (element, *element.children):
            if part.tag.startswith("xacro:"):
                note_leftover(source, part)
            elif part is element or (part.tag in _PARTS and part.tag != "limit"):
                refuse_xacro(source, part, self.subject)
            # Limits change no pose, so a joint is still unambiguous without them.
            if (meant := misspelt(part.tag, _PARTS)) and meant not in (*tags, "limit"):
                raise self.error(f"has <{part.tag}>, which URDF does not know. Did you mean <{meant}>?", part)
            if part.tag in _PARTS and (inner := [c for c in part.children if c.tag in _PARTS]):
                raise self.error(
                    f"has its <{inner[0].tag}> inside <{part.tag}>, where it would not count", inner[0]
                )
        if "=" in element.text or element.all("joint"):
            raise self.error("holds loose text or another joint: a '<' or a closing tag is missing")
        self.parent, self.child = self.link("parent"), self.link("child")
        for part in element.all("pose"):
            fix = 'write <origin xyz="..." rpy="...">'
            self.note("urdf-ignored", "warning", "has a <pose>, which is SDF and is ignored", part, fix)
        for part in element.children:
            if part.tag in (*JOINT_TAGS, "pose") or ":" in part.tag:
                continue
            meant = misspelt(part.tag, _PARTS)
            keys = [key for key, value in part.attributes.items() if not _is_no_offset(key, value)]
            if meant or _KINEMATIC & {part.tag, *keys, *(inner.tag for inner in part.children)}:
                words = f"has <{part.tag}>, which URDF does not know and is ignored"
                self.note(
                    "urdf-ignored", "warning", words, part, f"write <{meant}>" if meant else "delete it"
                )
        for key in sorted(_KINEMATIC & set(element.attributes)):
            words = f"has the attribute {key}, which counts only in an element inside it and is ignored"
            self.note("urdf-ignored", "warning", words, None, "move it there")

    def error(self, words: str, part: Element | None = None) -> FileFormatError:
        return self.source.error(f"{self.subject} {words}", (part or self.element).line)

    def note(self, code: str, severity: Severity, words: str, part: Element | None, fix: str) -> None:
        line = (part or self.element).line
        self.source.note(code, severity, f"{self.subject} {words}", frames=[self.child], line=line, fix=fix)

    def first(self, tag: str, *known: str) -> Element | None:
        """Its first element of a tag, which is the one that urdfdom reads."""
        first, *others = self.element.all(tag) or [None]  # type: ignore[list-item]
        if first is None:
            return None
        for other in others:
            if any(
                other.attributes.get(key, "").split() != first.attributes.get(key, "").split()
                for key in known
            ):
                words = f"has two different <{tag}> elements; the first, on line {first.line}, counts"
                self.note("urdf-duplicate", "warning", words, other, "delete one")
        return first

    def note_unknown(self, part: Element | None, *known: str) -> None:
        """Report the attributes of a part that are not read."""
        keys = [k for k, value in part.attributes.items() if not _is_no_offset(k, value)] if part else []
        if part and (unknown := [key for key in keys if key not in known and ":" not in key]):
            words = f"has {', '.join(sorted(unknown))} in its <{part.tag}>, which is no URDF and is ignored"
            self.note("urdf-ignored", "warning", words, part, f"use only {', '.join(known)}")

    def part(self, tag: str, *known: str) -> Element | None:
        """Like `first`, for a part that says where the child is."""
        if (first := self.first(tag, *known)) is None:
            return None
        for key in first.attributes if tag != "mimic" else ():
            if (meant := misspelt(key, known)) and meant not in first.attributes:
                raise self.error(
                    f"has <{tag} {key}=...>, which URDF does not know. Did you mean {meant}?", first
                )
        # As in SDF's <axis><xyz>0 0 1</xyz></axis>: passing over it would leave the default in its place.
        if any(child.tag in known for child in first.children) or (
            not set(known) & set(first.attributes)
            and (first.text or first.children or (tag == "axis" and first.attributes))
        ):
            raise self.error(
                f'has <{tag}> in a form that URDF does not know; write <{tag} {known[0]}="...">', first
            )
        return first

    def link(self, tag: str) -> str:
        part = self.part(tag, "link")
        if part is None or not part.attributes.get("link", "").strip():
            raise self.error(f'has no <{tag} link="...">', part)
        return part.attributes["link"]

    def numbers(self, part: Element | None, key: str, default: list[float]) -> list[float]:
        """An attribute that holds as many numbers as `default`."""
        if part is None or not (given := part.attributes.get(key, "").strip()):
            return default
        # Commas may separate, but only if nothing else does: "0,5 0 0" has a decimal comma.
        words = (
            [word.strip() for word in given.split(",")]
            if "," in given and len(default) > 1
            else given.split()
        )
        if len(words) != len(default) or not all(
            NUMBER.fullmatch(w) and math.isfinite(float(w)) for w in words
        ):
            wanted = "one number" if len(default) == 1 else f"{len(default)} numbers"
            raise self.error(f'has <{part.tag} {key}="{given:.80}">, which must be {wanted}', part)
        if "," in given:
            self.note(
                "urdf-commas", "warning", f'has commas in {key}="{given}"', part, "separate numbers by spaces"
            )
        return [float(word) for word in words]

    def origin(self) -> Transform:
        part = self.part("origin", "xyz", "rpy", "quat_xyzw")
        given = set(part.attributes if part else ())
        self.note_unknown(part, "xyz", "rpy", "quat_xyzw")
        if {"rpy", "quat_xyzw"} <= given:
            raise self.error("has both rpy and quat_xyzw in its <origin>", part)
        with self.source.at((part or self.element).line, self.subject):
            rotation = None
            if "quat_xyzw" in given:
                rotation = Rotation.from_quaternion(
                    self.numbers(part, "quat_xyzw", [0, 0, 0, 1]), order="xyzw"
                )
                if self.version in WITHOUT_QUATERNIONS and rotation.as_rotvec().any():
                    words = (
                        "has quat_xyzw, which is used here; urdfdom, and so ROS, ignores it unless the robot "
                        "states version 1.1"
                    )
                    self.note(
                        "urdf-version", "warning", words, part, 'write <robot version="1.1">, or use rpy'
                    )
            elif any(angles := self.numbers(part, "rpy", [0, 0, 0])):
                rotation = Rotation.from_rpy(angles)
            return Transform(self.parent, self.child, rotation, self.numbers(part, "xyz", [0, 0, 0]))

    def kind(self) -> str:
        kind = self.element.attributes.get("type")
        if kind is None:
            if self.element.all("axis") or any(misspelt(key, ["type"]) for key in self.element.attributes):
                raise self.error("has no type, and does not look fixed")
            self.note(
                "urdf-no-type", "warning", "has no type, and is taken as fixed", None, 'add type="fixed"'
            )
            return "fixed"
        if kind not in KINDS:
            hint = check.did_you_mean(check.near_spellings(kind, KINDS))
            raise self.error(f"has the type {kind!r}, which is none of {', '.join(KINDS)}.{hint}")
        return kind

    def axis(self) -> list[float]:
        part = self.part("axis", "xyz")
        self.note_unknown(part, "xyz")
        axis = self.numbers(part, "xyz", [1, 0, 0])
        if not (length := math.hypot(*axis)):
            raise self.error("moves, but its axis is zero", part)
        if abs(length - 1) > 1e-2:
            self.note(
                "joint-axis", "warning", f"has an axis of length {length:.4g}", part, "scale it to length 1"
            )
        return axis

    def limits(self) -> tuple[float, float] | None:
        part = self.first("limit", "lower", "upper")
        self.note_unknown(part, "lower", "upper", *_DYNAMIC_LIMITS)
        if part is None or not {"lower", "upper"} & set(part.attributes):
            self.note(
                "limits-missing", "warning", "has no limits", part, 'add <limit lower="..." upper="...">'
            )
            return None
        for key in {"lower", "upper"} - set(part.attributes):
            self.note("limits-missing", "warning", f"has no {key} limit, which is then 0", part, f"add {key}")
        words = [part.attributes.get(key, "0").strip() for key in ("lower", "upper")]
        if not all(NUMBER.fullmatch(word) or _INFINITY.fullmatch(word) for word in words):
            words_given = (
                f"has limits that are not numbers ({words[0]!r:.40} and {words[1]!r:.40}); they are left out"
            )
            self.note("limits-unreadable", "warning", words_given, part, "correct them")
            return None
        lower, upper = map(float, words)
        if lower > upper:
            self.note(
                "limits-inverted",
                "warning",
                f"has its lower limit {lower:g} above its upper {upper:g}",
                part,
                "swap them",
            )
        return lower, upper

    def mimic(self, kind: str, leaders: Collection[str]) -> Mimic | None:
        if (part := self.part("mimic", "joint", "multiplier", "offset")) is None:
            return None
        leader = part.attributes.get("joint", "")
        if kind not in MIMICKED:
            self.note("urdf-ignored", "info", f"is {kind}, so its <mimic> does nothing", part, "delete it")
            return None
        if leader not in leaders:
            words = (
                f"mimics {leader!r}, which is missing, fixed or has several coordinates; it moves by itself"
            )
            self.note(
                "mimic-leader",
                "warning",
                words,
                part,
                "name a revolute or prismatic joint, or delete the <mimic>",
            )
            return None
        self.note_unknown(part, "joint", "multiplier", "offset")
        return Mimic(leader, *self.numbers(part, "multiplier", [1]), *self.numbers(part, "offset", [0]))

    def edge(self, leaders: Collection[str]) -> Transform | Joint:
        """`leaders` are the joints of the file that can be mimicked."""
        kind, origin = self.kind(), self.origin()
        mimic = self.mimic(kind, leaders)
        if kind == "fixed":
            return origin
        axis = None if kind in ("floating", "spherical") else self.axis()
        limits = self.limits() if kind in ("revolute", "prismatic") else None
        with self.source.at(self.element.line):
            return Joint(self.name, kind, origin, axis, limits, mimic=mimic)
