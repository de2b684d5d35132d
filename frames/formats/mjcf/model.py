"""One model as a tree of parts, with what it replicates and attaches put in."""

from __future__ import annotations

import functools
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import attrs
import numpy as np

from frames.errors import FileFormatError
from frames.formats.mjcf import schema
from frames.formats.mjcf.attributes import Attributes
from frames.formats.mjcf.files import Files
from frames.formats.mjcf.parts import Key, Part, Reference
from frames.formats.mjcf.poses import IDENTITY, ZERO, pose_of
from frames.formats.mjcf.settings import MAIN, Settings
from frames.formats.mjcf.shapes import Shapes
from frames.formats.xmltree import Element

WORLD = "world"
# By Gazebo's names, as `Body` has them.
SENSORS = {"accelerometer": "imu", "gyro": "imu", "rangefinder": "ray"}
_NAMING = ("joint1", "joint2", "body1", "body2", "site1", "site2", "site", "camera")
_LONGEST_NAME = 1000


class Model:
    """`within` are the real paths of the files that led here, and `depth` is how deep it is attached."""

    def __init__(self, files: Files, root: Element, path: Path, within: tuple[str, ...] = (), depth: int = 0):
        self.files, self._folder, self._within = files, path.parent, (*within, os.path.realpath(path))
        self._root = root = files.whole(root, self._folder, self._within, depth + 1)
        schema.check_children(files, root, schema.SECTIONS)
        self.settings = Settings(files, root)
        self._shapes = Shapes(self.settings, root, self._folder)
        self._attached: dict[str, Model] = {}
        # The bodies and frames so far, for a model that attaches its own.
        self._finished: dict[Key, Part] = {}
        # By the first part that each names.
        self._references: dict[Key, list[Reference]] = defaultdict(list)
        for reference in self._written_references():
            self._keep(reference)
        self.world = Part("body", WORLD, IDENTITY, self.settings.plain(root), self.settings)
        for section in root.all("worldbody"):
            schema.check_attributes(files, section)
            self.world.children += self._inside(section, MAIN, depth + 2)

    @property
    def references(self) -> list[Reference]:
        return [reference for group in self._references.values() for reference in group]

    @property
    def constrained(self) -> bool:
        """False if its options switch all equalities off."""
        flags = {
            key: value
            for option in self._root.all("option")
            for flag in option.all("flag")
            for key, value in flag.attributes.items()
        }
        return "disable" not in (flags.get("equality"), flags.get("constraint"))

    def _written_references(self) -> Iterator[Reference]:
        found = []
        for element in (each for section in self._root.all("equality") for each in section.children):
            if element.tag in ("joint", "connect", "weld"):
                schema.check_attributes(self.files, element, equality=True)
            found.append(self.settings.classed(element, tag="equality"))
        for section in self._root.all("sensor"):
            found += [self.settings.plain(each) for each in section.children if each.tag in SENSORS]
        for given in found:
            named = {key: (key.rstrip("12"), given.text(key)) for key in _NAMING if key in given}
            # The world is the same one in every copy.
            yield Reference(given, {key: part for key, part in named.items() if part != ("body", WORLD)})

    def _keep(self, reference: Reference) -> None:
        self._references[next(iter(reference.parts.values()), ("", ""))].append(reference)

    def _inside(self, element: Element, childclass: str, depth: int) -> list[Part]:
        """The parts that an element holds."""
        self.files.require_depth(depth, element)
        schema.check_children(self.files, element, schema.IN_BODY)
        parts = []
        for child in element.children:
            schema.check_attributes(self.files, child)
            if child.tag in ("body", "frame"):
                parts.append(self._holder(child, childclass, depth + 1))
            elif child.tag == "replicate":
                parts += self._replicated(child, childclass, depth + 1)
            elif child.tag == "attach":
                parts.append(self._attachment(child, depth + 1))
            elif child.tag in ("joint", "freejoint", "site", "camera"):
                parts.append(self._leaf(child, childclass))
            elif child.tag in ("geom", "inertial"):
                parts += self._evidence(child, childclass)
            elif child.tag in ("composite", "flexcomp"):
                words = f"the bodies and joints that <{child.tag}> generates are not read"
                self.files.note(
                    "mjcf-generated", "warning", words, child, "load the model as MuJoCo saves it"
                )
        return parts

    def _holder(self, element: Element, childclass: str, depth: int) -> Part:
        given = self.settings.plain(element)
        if element.tag == "frame":
            childclass = self.settings.class_of(element, "class", childclass)
        children = self._inside(element, self.settings.class_of(element, "childclass", childclass), depth)
        pose = self.settings.angles.pose(given)
        part = Part(element.tag, given.text("name"), pose, given, self.settings, children)
        self._finished[part.kind, part.name] = part
        return part

    def _leaf(self, element: Element, childclass: str) -> Part:
        schema.check_children(self.files, element, ((), ()))
        settings = self.settings
        given = (
            settings.plain(element) if element.tag == "freejoint" else settings.classed(element, childclass)
        )
        if element.tag.endswith("joint"):
            return Part(
                "joint", given.text("name"), pose_of(shift=given.numbers("pos", ZERO)), given, settings
            )
        return Part(element.tag, given.text("name"), settings.angles.pose(given), given, settings)

    def _evidence(self, element: Element, childclass: str) -> list[Part]:
        """A geom or an inertial. One that cannot be read moves no frame."""
        if element.all("body") or element.all("joint"):
            raise self.files.source.error(f"<{element.tag}> cannot hold a body or a joint", element.line)
        try:
            given = self.settings.classed(element, childclass)
            pose, solid = self.settings.angles.pose(given), None
            if element.tag == "geom":
                pose, solid = self._shapes.solid(given, pose)
        except FileFormatError as error:
            self.files.note("mjcf-shape", "warning", f"{error.cause}; it is left out", element, "correct it")
            return []
        return [Part(element.tag, "", pose, given, self.settings, solid=solid)]

    def _replicated(self, element: Element, childclass: str, depth: int) -> Iterator[Part]:
        given = self.settings.plain(element)
        if (count := given.number("count", -1)) < 0 or count % 1:
            raise given.error("needs a count that is a whole number")
        if element.all("joint") or element.all("freejoint"):
            raise given.error("holds a joint outside any body")
        self.files.spend(int(count), element)
        children = self._inside(element, self.settings.class_of(element, "childclass", childclass), depth)
        original = Part("frame", "", IDENTITY, given, self.settings, children)
        references, size = self._about(original)
        for reference in references:
            self._references[next(iter(reference.parts.values()))].remove(reference)
        self.files.spend(int(count) * size, element)
        angles, offset, shift = given.numbers("euler", ZERO), given.numbers("offset", ZERO), np.zeros(3)
        for k in range(int(count)):
            suffix = f"{element.attributes.get('sep', '')}{k:0{len(str(int(count)))}}"
            copy = self._copy(original, references, functools.partial(_renamed, given, "", suffix))
            # k times the angles, which is not the k-th power of the rotation.
            copy.pose = pose_of(self.settings.angles.euler(k * angles), shift)
            shift = shift + copy.pose[:3, :3] @ offset
            yield copy

    def _attachment(self, element: Element, depth: int) -> Part:
        given = self.settings.plain(element)
        kinds = [kind for kind in ("body", "frame") if kind in given]
        if len(kinds) > 1 or not (kinds or "model" in given):
            raise given.error("must name a body, a frame or a whole model")
        model = self._model(given, depth) if "model" in given else self
        if not kinds:
            original = attrs.evolve(model.world, kind="frame", name="")
        else:
            key = kinds[0], given.text(kinds[0])
            if (found := (self._finished if model is self else model._holders).get(key)) is None:
                where = "nothing before it defines" if model is self else f"{given.text('model')!r} lacks"
                raise given.error(f"names the {key[0]} {key[1]!r}, which {where}")
            original = found
        references, size = model._about(original)
        self.files.spend(size, element)
        self.files.require_depth(depth + max(below for _, below in original.everything()), element)
        prefix = element.attributes.get("prefix", "")
        return self._copy(original, references, functools.partial(_renamed, given, prefix, ""))

    @functools.cached_property
    def _holders(self) -> dict[Key, Part]:
        return {(part.kind, part.name): part for part, _ in self.world.everything()}

    def _model(self, attach: Attributes, depth: int) -> Model:
        """The model among the assets that is called so, by its ``name`` there or else by its own."""
        name = attach.text("model")
        if name not in self._attached:
            assets = [each for section in self._root.all("asset") for each in section.all("model")]
            named = [each for each in assets if each.attributes.get("name") == name]
            for asset in named or [each for each in assets if not each.attributes.get("name")]:
                path, root = self.files.opened(asset, self._folder, self._within)
                if root.tag != "mujoco":
                    raise attach.source.error(f"{path.name} is no MJCF: its root is <{root.tag}>", asset.line)
                if named or root.attributes.get("model", "MuJoCo Model") == name:
                    self._attached[name] = Model(self.files, root, path, self._within, depth)
                    break
            else:
                raise attach.error(f"names the model {name!r}, which is not among the assets")
        return self._attached[name]

    def _about(self, part: Part) -> tuple[list[Reference], int]:
        """The references that name only what `part` holds, and how many elements a copy of all that makes."""
        keys = [(each.kind, each.name) for each, _ in part.everything()]
        held = dict.fromkeys(keys)
        references = [
            reference
            for key in held
            for reference in self._references.get(key, ())
            if all(named in held for named in reference.parts.values())
        ]
        return references, len(keys) + len(references)

    def _copy(self, part: Part, references: list[Reference], rename: Callable[[str], str]) -> Part:
        for reference in references:
            self._keep(reference.copy(rename))
        copy = part.copy(rename)
        self._finished |= {(each.kind, each.name): each for each, _ in copy.everything()}
        return copy


def _renamed(by: Attributes, prefix: str, suffix: str, name: str) -> str:
    if len(name := prefix + name + suffix) > _LONGEST_NAME:
        raise by.error(f"makes a name of more than {_LONGEST_NAME:,} characters")
    return name
