"""What holds for a whole model, wherever it is written: the compiler's settings and the default classes."""

from __future__ import annotations

import math
import re

from frames.formats.mjcf import schema
from frames.formats.mjcf.attributes import Attributes, Written
from frames.formats.mjcf.files import Files
from frames.formats.mjcf.poses import Angles
from frames.formats.xmltree import Element

MAIN = "main"
_WITH_DEFAULTS = ("joint", "site", "camera", "geom", "mesh", "equality")


class Settings:
    """Of one model. What it includes shares them; a model that it attaches has its own."""

    def __init__(self, files: Files, root: Element) -> None:
        self.files = files
        self.compiler = compiler = self._compiler(root)
        if compiler.choice("coordinate", "local", "global") == "global":
            raise compiler.error(
                'has coordinate="global", which MuJoCo has dropped; open and save the model in MuJoCo 2.3.3 or older',
                "coordinate",
            )
        if not re.fullmatch("[xyzXYZ]{3}", sequence := compiler.text("eulerseq", "xyz")):
            raise compiler.error(f'has eulerseq="{sequence:.80}", which must be three of xyzXYZ', "eulerseq")
        degrees = compiler.choice("angle", "degree", "radian") == "degree"
        self.angles = Angles(math.pi / 180 if degrees else 1.0, sequence)
        self._classes: dict[str, dict[str, Written]] = {MAIN: {}}
        for section in root.all("default"):
            # Older models may give the top class a name of their own.
            self._classes[section.attributes.get("class") or MAIN] = self._classes[MAIN]
            self._read_class(section, self._classes[MAIN])

    def _compiler(self, root: Element) -> Attributes:
        """Of each setting, the last counts."""
        merged = Attributes(self.files.source, Element("compiler", {}, root.line))
        for element in root.all("compiler"):
            schema.check_attributes(self.files, element)
            written = dict(merged.written)
            if "assetdir" in element.attributes:
                written["meshdir"] = element.attributes["assetdir"], element
            merged = Attributes(self.files.source, element, written)
        return merged

    def _read_class(self, section: Element, own: dict[str, Written]) -> None:
        schema.refuse_misspelt(self.files, section, schema.IN_DEFAULT)
        for element in section.children:
            if element.tag in _WITH_DEFAULTS:
                schema.check_attributes(self.files, element)
                own[element.tag] = Attributes(self.files.source, element, own.get(element.tag)).written
        for inner in section.all("default"):
            if not (name := inner.attributes.get("class")) or name in self._classes:
                words = f"the class {name!r} is defined again" if name else "a nested <default> has no class"
                raise self.files.source.error(words, inner.line)
            self._classes[name] = dict(own)
            self._read_class(inner, self._classes[name])

    def class_of(self, element: Element, key: str, otherwise: str) -> str:
        """The class that the attribute `key` names."""
        if (name := element.attributes.get(key) or otherwise) not in self._classes:
            raise self.plain(element).error(f"has the {key} {name!r}, which no <default> defines")
        return name

    def plain(self, element: Element) -> Attributes:
        """Of an element that no class applies to."""
        return Attributes(self.files.source, element)

    def classed(self, element: Element, childclass: str = MAIN, tag: str = "") -> Attributes:
        """With the defaults for its tag, or for `tag`."""
        defaults = self._classes[self.class_of(element, "class", childclass)]
        return Attributes(self.files.source, element, defaults.get(tag or element.tag))
