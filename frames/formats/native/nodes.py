"""YAML and JSON as a tree with line numbers.

Every scalar stays text until its place in the format says what it is. So ``1e-3`` is a number where a
number belongs, and ``no`` or ``010`` is a name where a name does.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import yaml

from frames import _checks as check
from frames._checks import Array
from frames.errors import FileFormatError
from frames.formats.native.angles import radians_in
from frames.formats.source import NUMBER, Source

MOST_DEPTH = 32
# How many values aliases may repeat, all told.
MOST_REPEATS = 1_000_000
NULLS = ("", "~", "null", "Null", "NULL")
BOOLEANS = {"true": True, "True": True, "TRUE": True, "false": False, "False": False, "FALSE": False}
INTEGER = re.compile(r"[-+]?\d{1,30}", re.ASCII)
_INFINITY = re.compile(r"([-+]?)\.?inf(?:inity)?", re.IGNORECASE)
_INDENT = re.compile(r"^[ \t]+", re.MULTILINE)
_STRING = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?(\s*+:)?')
_NOT_IN_YAML = re.compile("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")
_SURROGATES = re.compile(r"\\\\|\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")


class Node:
    """Text, a list of nodes, a dict of them, or an archive's array. `name` is the key that it stands under."""

    __slots__ = ("line", "name", "plain", "size", "source", "value")

    def __init__(self, source: Source, value: Any, line: int | None, name: str, plain: bool = False) -> None:
        self.source, self.value, self.line, self.name, self.plain = source, value, line, name, plain
        self.size = 1

    def error(self, cause: str) -> FileFormatError:
        return self.source.error(cause, self.line)

    def _wrong(self, wanted: str, hint: str = "") -> FileFormatError:
        kinds = {list: "a list", dict: "a mapping", np.ndarray: "an array"}
        given = kinds.get(type(self.value)) or (f"{self.value!r:.60}" if self.value else "empty")
        return self.error(f"{self.name} must be {wanted}, not {given}{hint}")

    @property
    def is_null(self) -> bool:
        return self.plain and self.value in NULLS

    def entries(self) -> dict[str, Node]:
        """A mapping with any keys; an empty value counts as an empty mapping."""
        if not isinstance(self.value, dict) and not self.is_null:
            raise self._wrong("a mapping")
        return {} if self.is_null else self.value

    def mapping(self, known: Collection[str], required: Collection[str] = ()) -> dict[str, Node]:
        """A mapping with only `known` keys, and all that are `required`."""
        entries = self.entries()
        for key, node in entries.items():
            if key not in known:
                hint = check.did_you_mean(check.near_spellings(key, known))
                raise node.error(
                    f"unknown key {key!r} in {self.name}.{hint or ' It takes ' + ', '.join(known) + '.'}"
                )
        if missing := [key for key in required if key not in entries]:
            raise self.error(f"{self.name} needs the key {missing[0]!r}")
        return entries

    def items(self) -> list[Node]:
        if not isinstance(self.value, list):
            raise self._wrong("a list")
        return self.value

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value.strip():
            raise self._wrong("text")
        return self.value

    def choice(self, options: Collection[str]) -> str:
        if self.text() not in options:
            hint = check.did_you_mean(check.near_spellings(self.value, options))
            raise self.error(
                f"{self.name} must be one of {', '.join(options)}, not {self.value!r:.60}.{hint}"
            )
        return self.text()

    def boolean(self) -> bool:
        if not isinstance(self.value, str) or self.value not in BOOLEANS:
            raise self._wrong("true or false")
        return BOOLEANS[self.value]

    def integer(self) -> int:
        if not isinstance(self.value, str) or not INTEGER.fullmatch(self.value):
            raise self._wrong("a whole number")
        return int(self.value)

    def number(self, infinite: bool = False) -> float:
        if isinstance(self.value, str):
            if NUMBER.fullmatch(self.value) and math.isfinite(number := float(self.value)):
                return number
            if infinite and (match := _INFINITY.fullmatch(self.value)):
                return float(f"{match[1]}inf")
            if radians_in(self.value) is not None:
                raise self.error(f"{self.name} must be a finite number, not the angle {self.value!r:.60}")
        raise self._wrong("a finite number")

    def angle(self, unit: float, infinite: bool = False) -> float:
        """In radians. A bare number counts in `unit`; any other angle has a unit of its own."""
        if isinstance(self.value, str) and not NUMBER.fullmatch(self.value):
            if (radians := radians_in(self.value)) is not None:
                return radians
            if not _INFINITY.fullmatch(self.value):
                raise self._wrong("a finite number", "; an angle may also be written as 90deg or pi/2")
        return self.number(infinite) * unit

    def angles(self, unit: float, *shape: int) -> Array:
        if isinstance(self.value, np.ndarray):
            return self.numbers(*shape) * unit
        return self.numbers(*shape, read=lambda node: node.angle(unit))

    def numbers(self, *shape: int, read: Callable[[Node], float] = number) -> Array:
        """Nested lists of exactly `shape`."""
        if isinstance(self.value, np.ndarray):
            if self.value.shape != shape:
                raise self.error(f"{self.name} must have shape {shape}, not {self.value.shape}")
            with self.source.at(self.line):
                return check.finite(self.value, self.name)

        def gather(node: Node, sizes: tuple[int, ...]) -> Any:
            if not sizes:
                return read(node)
            if not isinstance(node.value, list):
                raise node._wrong(f"a list of {' lists of '.join(map(str, sizes))} numbers")
            if len(node.value) != sizes[0]:
                raise node.error(f"{self.name} needs {sizes[0]} entries here, and has {len(node.value)}")
            return [gather(item, sizes[1:]) for item in node.value]

        return np.array(gather(self, shape), np.float64).reshape(shape)

    def fact(self) -> str | int | float | bool:
        """A scalar whose type is told by how it is written."""
        if not isinstance(self.value, str):
            raise self._wrong("text, a number, true or false")
        if self.plain and self.value in BOOLEANS:
            return self.boolean()
        if self.plain and NUMBER.fullmatch(self.value):
            return self.integer() if INTEGER.fullmatch(self.value) else self.number()
        return self.value


class _Builder:
    """Puts the parser's events together, without recursion."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.documents: list[Node] = []
        # Each open collection, with its anchor and, in a mapping, the key that awaits its value.
        self.open: list[list[Any]] = []
        self.anchors: dict[str, Node] = {}
        self.repeats = 0

    def take(self, event: Any) -> None:
        if isinstance(event, yaml.CollectionEndEvent):
            node, anchor, _ = self.open.pop()
            self._finish(_merged(node) if isinstance(node.value, dict) else node, anchor)
        elif isinstance(event, yaml.NodeEvent):
            self._begin(event)

    def _begin(self, event: Any) -> None:
        line, name = event.start_mark.line + 1, "the file"
        if self.open:
            parent, _, key = self.open[-1]
            line, name = (line, parent.name) if key is None else (key.line, repr(key.value))
        if isinstance(event, yaml.AliasEvent):
            if (original := self.anchors.get(event.anchor or "")) is None:
                raise self.source.error(f"the alias *{event.anchor} has no finished anchor before it", line)
            self.repeats += original.size
            if self.repeats > MOST_REPEATS:
                raise self.source.error(f"its aliases repeat more than {MOST_REPEATS:,} values", line)
            node = Node(self.source, original.value, line, name, original.plain)
            node.size = original.size
            self._finish(node, None)
        elif event.tag not in (
            None,
            "!",
            "tag:yaml.org,2002:str",
            "tag:yaml.org,2002:float",
            "tag:yaml.org,2002:int",
        ):
            raise self.source.error(f"the tag {event.tag!r} has no meaning in this format", line)
        elif isinstance(event, yaml.ScalarEvent):
            plain = not event.style and event.tag != "tag:yaml.org,2002:str"
            self._finish(Node(self.source, event.value, line, name, plain), event.anchor)
        elif len(self.open) >= MOST_DEPTH:
            raise self.source.error(f"it nests more than {MOST_DEPTH} deep", line)
        else:
            value: Any = {} if isinstance(event, yaml.MappingStartEvent) else []
            self.open.append([Node(self.source, value, line, name), event.anchor, None])

    def _finish(self, node: Node, anchor: str | None) -> None:
        if anchor:
            self.anchors[anchor] = node
        if not self.open:
            self.documents.append(node)
            return
        place = self.open[-1]
        parent, _, key = place
        parent.size += node.size
        if isinstance(parent.value, list):
            parent.value.append(node)
        elif key is None:
            if not isinstance(node.value, str):
                raise node.error(f"a key in {parent.name} must be text")
            if (twin := parent.value.get(node.value)) is not None:
                raise node.error(
                    f"{node.value!r} stands twice in {parent.name}; the first is on line {twin.line}"
                )
            place[2] = node
        else:
            parent.value[_MERGE if key.plain and key.value == "<<" else key.value], place[2] = node, None


_MERGE = object()


def _merged(node: Node) -> Node:
    """Resolve YAML's ``<<`` key: entries of other mappings, where this one has none of its own."""
    if (others := node.value.pop(_MERGE, None)) is not None:
        inherited: dict[str, Node] = {}
        for other in reversed(others.value) if isinstance(others.value, list) else [others]:
            inherited |= other.entries()
        node.value = inherited | node.value
    return node


def _json_string(match: re.Match[str]) -> str:
    """A JSON string, and any colon after it, as YAML needs them to mean the same."""
    text = _SURROGATES.sub(
        lambda pair: pair[0] if len(pair[0]) == 2 else json.loads(f'"{pair[0]}"'), match[0]
    )
    text = _NOT_IN_YAML.sub(lambda character: f"\\u{ord(character[0]):04x}", text)
    return f"? {text}" if match[1] and (len(text) > 250 or "\n" in match[1]) else text


def _same(a: Node, b: Node) -> bool:
    if isinstance(a.value, dict) and isinstance(b.value, dict):
        return list(a.value) == list(b.value) and all(map(_same, a.value.values(), b.value.values()))
    if isinstance(a.value, list) and isinstance(b.value, list):
        return len(a.value) == len(b.value) and all(map(_same, a.value, b.value))
    return bool(a.value == b.value)


def _with_tabs(source: Source, text: str, line: int) -> Node:
    """YAML forbids indenting with tabs. Accept it where every usual tab width that makes sense agrees."""
    readings, errors = [], []
    for width in (2, 4, 8):
        try:
            readings.append(_document(source, _INDENT.sub(lambda m: m[0].expandtabs(width), text)))  # noqa: B023
        except FileFormatError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.line or 0)
    if not all(_same(readings[0], other) for other in readings[1:]):
        raise source.error(
            "it is indented with tabs, and means different things for different tab widths; indent with spaces",
            line,
        )
    return readings[0]


def parse(source: Source, text: str) -> Node:
    """The one document of `text`, which the file holds."""
    if text.lstrip().startswith("{"):
        text = _STRING.sub(_json_string, _INDENT.sub(lambda match: " " * len(match[0]), text))
    try:
        return _document(source, text)
    except FileFormatError:
        if (tab := re.search(r"^ *+\t", text, re.MULTILINE)) is None:
            raise
    return _with_tabs(source, text, text.count("\n", 0, tab.start()) + 1)


def _document(source: Source, text: str) -> Node:
    builder = _Builder(source)
    try:
        for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            builder.take(event)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        context = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        raise source.error(f"it is not valid YAML or JSON: {error.problem}{context}", line) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(text.find(chr(error.character)), 0)) + 1
        raise source.error(
            f"it holds the character {chr(error.character)!r}, which YAML does not allow", line
        ) from None
    documents = [document for document in builder.documents if not document.is_null]
    if len(documents) != 1:
        raise source.error(
            f"it must hold one document, not {len(documents)}", documents[1].line if documents else 1
        )
    return documents[0]
