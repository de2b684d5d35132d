"""The bodies of a model in MuJoCo's order, and the names that they and their parts get."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import attrs

from frames.formats.mjcf.attributes import Array
from frames.formats.mjcf.files import Files
from frames.formats.mjcf.parts import Key, Part
from frames.formats.mjcf.poses import IDENTITY, inverse

MOST_JOINTS = 20_000


@attrs.define(eq=False)
class Rigid:
    """A body. `pose` is in its parent and `in_world` in the world, both as written; `held` are posed in it."""

    part: Part
    parent: Rigid | None
    pose: Array
    held: list[Part]
    in_world: Array = IDENTITY
    moves: bool = False

    def all(self, *kinds: str) -> list[Part]:
        return [part for part in self.held if part.kind in kinds]

    @property
    def inertial(self) -> Part | None:
        """Its only ``<inertial>``, unless the geoms overrule that."""
        overruled = self.part.settings.compiler.text("inertiafromgeom") == "true" and self.all("geom")
        return None if overruled or len(found := self.all("inertial")) != 1 else found[0]


def is_free(joint: Part) -> bool:
    return joint.given.element.tag == "freejoint" or joint.given.text("type").strip() == "free"


def bodies_of(files: Files, world: Part) -> Iterator[Rigid]:
    """Depth first, from the world."""
    waiting: list[tuple[Part, Rigid | None]] = [(world, None)]
    joints = 0
    while waiting:
        part, parent = waiting.pop()
        body = Rigid(part, parent, part.pose, list(part.contents()))
        if (joints := joints + len(own := body.all("joint"))) > MOST_JOINTS:
            raise own[-1].given.error(f"gives the model more than {MOST_JOINTS:,} joints")
        if parent is not None:
            _align(files, body, world.settings.compiler.text("fusestatic") == "true")
            body.in_world, body.moves = parent.in_world @ body.pose, parent.moves or bool(own)
        elif own:
            raise own[0].given.error("is in no body: the world cannot move")
        yield body
        waiting += [(child, body) for child in reversed(body.all("body"))]


def _align(files: Files, body: Rigid, fused: bool) -> None:
    """Move the frame of a free body that holds no other onto its inertial frame, where the model asks for it."""
    joints = body.all("joint")
    if len(joints) != 1 or not is_free(joints[0]):
        return
    if (align := joints[0].given.choice("align", "auto", "true", "false")) == "auto":
        align = body.part.settings.compiler.choice("alignfree", "false", "true")
    # With fusestatic, the bodies that are fixed to it become part of it.
    below = (part.kind for child in body.all("body") for part, _ in child.everything())
    if align == "false" or ("joint" if fused else "body") in below:
        return
    subject, element = body.part.given.subject, body.part.given.element
    if (frame := _inertial_frame(body)) is None:
        words = (
            f"MuJoCo moves the frame of {subject} onto its principal axes of inertia, which are not worked out "
            "here; it stays as written. Its sites and cameras are not affected"
        )
        files.note("mjcf-aligned", "warning", words, element, "give it an <inertial> with diaginertia")
    elif (frame != IDENTITY).any():
        body.pose, back = body.pose @ frame, inverse(frame)
        body.held = [attrs.evolve(part, pose=back @ part.pose) for part in body.held]
        words = f"as in MuJoCo, the frame of {subject} is its inertial frame, and not the one written"
        files.note("mjcf-aligned", "info", words, element)


def _inertial_frame(body: Rigid) -> Array | None:
    """None where it would take the eigenvectors of an inertia."""
    if body.all("body") or len(body.all("inertial")) > 1:
        return None
    if inertial := body.inertial:
        return None if "fullinertia" in inertial.given else inertial.pose
    low, high = body.part.settings.compiler.numbers("inertiagrouprange", (0, 5))
    heavy = [
        geom
        for geom in body.all("geom")
        if low <= geom.given.number("group", 0) <= high
        and geom.given.number("mass", geom.given.number("density", 1000))
    ]
    return heavy[0].pose if len(heavy) == 1 and heavy[0].solid and heavy[0].solid.kind != "mesh" else None


class Names:
    """What the graph calls each body, site, camera and joint. One without a name has its kind and MuJoCo's id."""

    def __init__(self, bodies: list[Rigid]) -> None:
        parts = [body.part for body in bodies]
        parts += [part for kind in ("site", "camera", "joint") for body in bodies for part in body.all(kind)]
        self.parts: dict[Key, Part] = {}
        self._of: dict[Part, str] = {}
        self._frames: set[str] = set()
        self._joints: set[str] = set()
        # Names that the file gives go first, so that none of ours takes one.
        for part in (part for part in parts if part.name):
            if (first := self.parts.setdefault((part.kind, part.name), part)) is not part:
                where = part.given.source.location(first.given.element.line)
                raise part.given.error(
                    f"makes a second {part.kind} called {part.name!r}; the first is at {where}"
                )
            if part.name not in (taken := self._taken(part)):
                self._of[part] = _unused(part.name, taken)
        ids: Counter[str] = Counter()
        for part in parts:
            if part not in self._of:
                wish = f"{part.kind}:{part.name}" if part.name else f"{part.kind}#{ids[part.kind]}"
                self._of[part] = _unused(wish, self._taken(part))
            ids[part.kind] += 1

    def _taken(self, part: Part) -> set[str]:
        return self._joints if part.kind == "joint" else self._frames

    def __getitem__(self, part: Part) -> str:
        return self._of[part]

    def helper(self, wish: str) -> str:
        """A name for a frame that the model does not have."""
        return _unused(wish, self._frames)


def _unused(wish: str, taken: set[str]) -> str:
    while wish in taken:
        wish += "_"
    taken.add(wish)
    return wish
