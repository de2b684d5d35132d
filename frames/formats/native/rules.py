"""The key ``rules`` of the project's format: a list in which each rule stands under its kind."""

from __future__ import annotations

import math
from typing import Any

import attrs

from frames.errors import FileFormatError
from frames.formats.native.angles import radians_in
from frames.formats.native.nodes import Node
from frames.rules import Ancestry, Ignore, Pointing, Required, Rule

KINDS: dict[str, type[Rule]] = {
    "required": Required,
    "ancestry": Ancestry,
    "pointing": Pointing,
    "ignore": Ignore,
}


def _axis(node: Node) -> Any:
    return node.numbers(3) if isinstance(node.value, list) else node.text()


def _degrees(node: Node) -> float:
    radians = radians_in(node.value) if isinstance(node.value, str) else None
    # Rounded, so that 30deg is the same rule as 30.
    return node.number() if radians is None else round(math.degrees(radians), 12)


def read_rule(node: Node) -> Rule:
    entries = node.mapping(KINDS)
    if len(entries) != 1:
        raise node.error(
            f"each rule needs exactly one of {', '.join(KINDS)}; begin the next with its own '-'"
        )
    ((kind, value),) = entries.items()
    with node.source.at(value.line):
        if kind == "pointing":
            parts = value.mapping(*[list(attrs.fields_dict(Pointing))] * 2)
            return Pointing(
                parts["frame"].text(),
                _axis(parts["axis"]),
                parts["reference"].text(),
                _axis(parts["along"]),
                within_degrees=_degrees(parts["within_degrees"]),
            )
        if kind == "ignore":
            return Ignore(
                **{key: part.text() for key, part in value.mapping(("code", "frame"), ["code"]).items()}
            )
        names = [item.text() for item in value.items()]
        return Required(names) if kind == "required" else Ancestry(names)


def write_rule(rule: Any) -> dict[str, Any]:
    kind = next((kind for kind, its in KINDS.items() if isinstance(rule, its)), None)
    if kind is None:
        raise FileFormatError(f"a file cannot hold the rule {rule!r}")
    parts = {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in attrs.asdict(rule).items()
        if value is not None
    }
    return {kind: parts.get("frames", parts)}
