"""Equalities: linear ones between joints as mimics, and ``connect`` and ``weld`` as redundant edges."""

from __future__ import annotations

from collections.abc import Iterator

from frames.edges.joint import Joint, Mimic
from frames.findings import Severity
from frames.formats.mjcf.attributes import Array
from frames.formats.mjcf.bodies import Names, Rigid
from frames.formats.mjcf.joints import ref_of, type_of
from frames.formats.mjcf.model import SENSORS, WORLD, Model
from frames.formats.mjcf.parts import Part, Reference
from frames.formats.mjcf.poses import IDENTITY, ZERO, as_transform, from_quaternion, inverse, pose_of
from frames.geometry.transform import Transform


class Equalities:
    """The active ones of a model. Each that is not kept gets a finding."""

    def __init__(self, model: Model, bodies: list[Rigid], names: Names) -> None:
        self._files, self._names = model.files, names
        self._bodies = {body.part: body for body in bodies}
        self._active = [
            each
            for each in (model.references if model.constrained else ())
            if each.given.element.tag not in SENSORS
            and each.given.choice("active", "true", "false") == "true"
        ]

    def _skip(self, equality: Reference, severity: Severity, words: str) -> None:
        element = equality.given.element
        name = f" {element.attributes['name']!r}" if element.attributes.get("name") else ""
        fix = "correct it, or delete it" if severity == "warning" else ""
        self._files.note(
            "mjcf-equality", severity, f"the <{element.tag}> equality{name} {words}", element, fix
        )

    def _of(self, *tags: str) -> Iterator[tuple[Reference, dict[str, Part]]]:
        """Each with the parts that it names, if they all exist."""
        known = self._names.parts
        for equality in (each for each in self._active if each.given.element.tag in tags):
            if missing := [key for key in equality.parts.values() if key not in known]:
                kind, name = missing[0]
                self._skip(equality, "warning", f"is left out: there is no {kind} {name!r}")
            else:
                yield equality, {key: known[named] for key, named in equality.parts.items()}

    def note_others(self) -> None:
        for equality in self._active:
            if equality.given.element.tag not in ("joint", "connect", "weld"):
                self._skip(equality, "info", "is not read; joints move without it")

    def mimics(self) -> dict[Part, Mimic]:
        """By follower. That is ``joint1``, unless it follows another already."""
        leaders: dict[Part, Part] = {}
        mimics = {}
        for equality, parts in self._of("joint"):
            offset, slope, *higher = equality.given.numbers("polycoef", (0, 1, *ZERO), range(1, 6)).tolist()
            follower, leader = parts.get("joint1"), parts.get("joint2")
            if follower is None or any(type_of(part) not in ("hinge", "slide") for part in parts.values()):
                self._skip(equality, "warning", "is left out: it needs a joint1, and hinges or slides")
                continue
            name = self._names[follower]
            if leader is None:
                held = ref_of(follower) + offset
                self._skip(equality, "info", f"holds {name!r} at {held:g}; here that joint is free to move")
                continue
            if any(higher):
                self._skip(equality, "info", f"is not linear, so {name!r} moves by itself")
                continue
            offset += ref_of(follower) - slope * ref_of(leader)
            if follower in leaders and abs(slope) > 1e-30:
                follower, leader, slope, offset = leader, follower, 1 / slope, -offset / slope
            head = leader
            while head in leaders:
                head = leaders[head]
            if follower in leaders or head is follower:
                self._skip(
                    equality, "warning", "is left out: its joints are tied by other equalities already"
                )
                continue
            leaders[follower], mimics[follower] = leader, Mimic(self._names[leader], slope, offset + 0.0)
        return mimics

    def loops(self) -> Iterator[tuple[Transform | Joint, bool, Reference]]:
        """Edges, each with whether it closes a loop; the others lead to a helper frame at an anchor."""
        world = self._names.parts["body", WORLD]
        for number, (equality, parts) in enumerate(self._of("connect", "weld")):
            given = equality.given
            weld, name = given.element.tag == "weld", f"{given.element.tag}#{number}"
            if parts.keys() == {"site1", "site2"}:
                ends, anchors = (parts["site1"], parts["site2"]), (IDENTITY, IDENTITY)
            elif "body1" in given and parts.keys() <= {"body1", "body2"} and (weld or "anchor" in given):
                ends = parts.get("body1", world), parts.get("body2", world)
                anchors = self._anchors(equality, *(self._bodies[end] for end in ends))
            else:
                self._skip(equality, "warning", "is left out: it needs two sites, or a body and its anchor")
                continue
            first, second = (self._names[end] for end in ends)
            if first == second:
                self._skip(equality, "warning", f"is left out: it ties {first!r} to itself")
            elif any(end.given.text("mocap") == "true" for end in ends):
                self._skip(equality, "info", "is left out: it drags a body after a mocap body")
            elif weld and given.number("torquescale", 1):
                yield as_transform(first, second, anchors[0] @ inverse(anchors[1])), True, equality
            else:
                # A ball joint turns about the origin of its source.
                if anchors[0][:3, 3].any():
                    body, first = first, self._names.helper(name)
                    yield as_transform(body, first, pose_of(shift=anchors[0][:3, 3])), False, equality
                origin = anchors[1] @ pose_of(anchors[0][:3, :3].T)
                yield Joint(name, "spherical", as_transform(second, first, origin)), True, equality

    def _anchors(self, equality: Reference, first: Rigid, second: Rigid) -> tuple[Array, Array]:
        """The poses, one in each body, that are held together. Unless given, they meet as the model is written."""
        given = equality.given
        anchor, written = (
            pose_of(shift=given.numbers("anchor", ZERO)),
            inverse(first.in_world) @ second.in_world,
        )
        if given.element.tag == "connect":
            return anchor, inverse(written) @ anchor
        if (relpose := given.numbers("relpose", (0, 1, 0, 0, *ZERO)))[3:].any():
            return pose_of(from_quaternion(given, "relpose", relpose[3:]), relpose[:3]), anchor
        return written @ anchor, anchor
