"""The attributes of one element, over those of its class."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frames.errors import FileFormatError
from frames.formats.mjcf.schema import ORIENTATIONS
from frames.formats.source import NUMBER, Source
from frames.formats.xmltree import Element

Array = NDArray[np.float64]
# Each value, with the element that it is written in.
Written = Mapping[str, tuple[str, Element]]
# Far beyond any scene, and small enough that products stay finite.
_LARGEST = 1e30


class Attributes:
    """An empty attribute is one that is not given. An error names the line where the value is written."""

    def __init__(self, source: Source, element: Element, inherited: Written | None = None) -> None:
        self.source, self.element = source, element
        own = {key: text for key, text in element.attributes.items() if text.strip()}
        written = dict(inherited or {})
        if turned := [key for key in ORIENTATIONS if key in own]:
            written = {key: value for key, value in written.items() if key not in ORIENTATIONS}
        if "size" in own and "size" in written:
            words = own["size"].split()
            own["size"] = " ".join(words + written["size"][0].split()[len(words) :])
        self.written: Written = written | {key: (text, element) for key, text in own.items()}
        if len(turned) > 1:
            raise self.error(f"has both {turned[0]} and {turned[1]}; give one orientation")

    def __contains__(self, key: str) -> bool:
        return key in self.written

    @property
    def subject(self) -> str:
        name = self.element.attributes.get("name")
        return f"{self.element.tag} {name!r}" if name else f"<{self.element.tag}>"

    def error(self, words: str, key: str = "") -> FileFormatError:
        where = self.written[key][1] if key in self else self.element
        inherits = "" if where is self.element or where.tag == "compiler" else ", by its class,"
        return self.source.error(f"{self.subject}{inherits} {words}", where.line)

    def text(self, key: str, default: str = "") -> str:
        return self.written[key][0] if key in self else default

    def choice(self, key: str, *choices: str) -> str:
        """The first of `choices` is the default."""
        if (text := self.text(key, choices[0]).strip()) not in choices:
            raise self.error(f'has {key}="{text:.80}", which is none of {", ".join(choices)}', key)
        return text

    def numbers(self, key: str, default: ArrayLike, counts: Collection[int] = ()) -> Array:
        """As many as `default` has, or else any of `counts`, which then replace its first ones."""
        values = np.array(default, float, ndmin=1)
        if key not in self:
            return values
        words = self.text(key).split()
        if len(words) not in (counts or [len(values)]) or not all(
            NUMBER.fullmatch(word) and math.fabs(float(word)) < _LARGEST for word in words
        ):
            wanted = f"{'up to ' if counts else ''}{len(values)} numbers" if len(values) > 1 else "one number"
            raise self.error(f'has {key}="{self.text(key):.80}", which must be {wanted}', key)
        values[: len(words)] = [float(word) for word in words]
        return values

    def number(self, key: str, default: float) -> float:
        return float(self.numbers(key, default)[0])

    def unit(self, key: str, vector: Array) -> Array:
        """`vector`, which is made from the attribute `key`, at length one."""
        # MuJoCo takes anything shorter for zero.
        if (length := math.hypot(*vector)) < 1e-7:
            raise self.error(f'has {key}="{self.text(key):.80}", which gives no direction', key)
        return vector / length
