"""Carrying the comments of a YAML file over to the text that replaces it."""

from __future__ import annotations

import bisect
import re
from collections.abc import Iterator
from typing import Any

import yaml

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# Down to the keys of a frame or an edge; below them are only numbers.
_DEPTH = 3
_Keys = tuple[str | int, ...]


def comments(text: str) -> list[tuple[int, str]]:
    """Each comment with its line, counted from 0."""
    if "#" not in text:
        return []
    lines = text.split("\n")
    # Where the last token of each line ends; a comment can only follow that.
    ends: dict[int, int] = {}
    try:
        for token in yaml.scan(text.replace("\t", " "), _LOADER):
            first, last = token.start_mark, token.end_mark
            if first.index != last.index:
                ends.update(
                    dict.fromkeys(
                        range(first.line + bool(getattr(token, "style", "") in ("|", ">")), last.line),
                        len(text),
                    )
                )
                ends[last.line] = last.column
    except yaml.YAMLError:
        ends = {}
    found = ((number, re.search("#.*", line[ends.get(number, 0) :])) for number, line in enumerate(lines))
    return [(number, match[0].rstrip()) for number, match in found if match]


def _entries(node: Any, keys: _Keys = ()) -> Iterator[tuple[int, _Keys]]:
    """The line of each entry, and the keys that lead to it."""
    if len(keys) == _DEPTH or not isinstance(node, yaml.CollectionNode):
        return
    for index, item in enumerate(node.value):
        first, value = item if isinstance(item, tuple) else (item, item)
        here = (*keys, index if first is value else str(first.value))
        yield first.start_mark.line, here
        yield from _entries(value, here)


def _outline(text: str) -> list[tuple[int, _Keys]]:
    try:
        return sorted(_entries(yaml.compose(text.replace("\t", " "), _LOADER)), key=lambda entry: entry[0])
    except yaml.YAMLError:
        return []


def with_comments(new: str, old: str) -> str:
    """`new` with each comment of `old` above the entry that it belonged to, or above what held that entry."""
    own = {words for _, words in comments(new)}
    if not (kept := [(number, words) for number, words in comments(old) if words not in own]):
        return new
    before, after = _outline(old), {keys: number for number, keys in _outline(new)}
    starts, old_lines, lines = [number for number, _ in before], old.split("\n"), new.split("\n")
    above: dict[int, list[str]] = {}
    for number, words in kept:
        index = bisect.bisect_left(starts, number)
        # At the end of a line, it belongs to the entry that began there or earlier.
        if not old_lines[number].lstrip().startswith("#") and starts[index : index + 1] != [number]:
            index -= 1
        keys = before[index][1] if 0 < index < len(before) else ()
        while keys and keys not in after:
            keys = keys[:-1]
        above.setdefault(after.get(keys, 0), []).append(words)
    for number, group in above.items():
        indent = " " * (len(lines[number]) - len(lines[number].lstrip()))
        lines[number] = "".join(f"{indent}{words}\n" for words in group) + lines[number]
    return "\n".join(lines)
