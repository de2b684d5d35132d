"""Editing the text of an XML document, so that all but the edited parts stays as it is written."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.sax.saxutils import escape

import attrs

from frames.formats import xmltree
from frames.formats.source import InMemory
from frames.formats.xmltree import Element

_TOKEN = re.compile(
    r"""<!\[CDATA\[.*?]]>|<\?.*?\?>|<![^>]*>|<(/?)([^\s/>]+)(?:[^>"']++|"[^"]*"|'[^']*')*+>""", re.DOTALL
)
_ATTRIBUTE = re.compile(r"""(\s*)([^\s=]+)\s*=\s*(["'])(.*?)\3""", re.DOTALL)
_LINE_END = re.compile(r"\r\n?|\n")
_REST_OF_LINE = re.compile(r"[ \t]*(?:\r\n?|\n)")
_ESCAPES = {'"': "&quot;", "'": "&apos;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}


class _Span(NamedTuple):
    start: int
    stop: int


@attrs.define(eq=False)
class Tag:
    """An element, and where its parts stand in the text."""

    element: Element
    start: int
    named: int  # where its name ends
    inside: _Span
    stop: int
    children: list[Tag] = attrs.Factory(list)

    def all(self, name: str) -> list[Tag]:
        return [child for child in self.children if child.element.tag == name]

    def first(self, name: str) -> Tag | None:
        return next(iter(self.all(name)), None)

    def get(self, key: str) -> str:
        """An attribute as it was before any edit; empty if there was none."""
        return self.element.attributes.get(key, "")

    def walk(self) -> Iterator[Tag]:
        yield self
        for child in self.children:
            yield from child.walk()


class Markup:
    """The text of a document that `xmltree.parse` reads, and the edits to it."""

    def __init__(self, text: str) -> None:
        self.text, self.source = text, InMemory(text)
        self.newline = found[0] if (found := _LINE_END.search(text)) else "\n"
        parts, at = [], 0
        for start, stop in xmltree.comments(text):
            parts += [text[at:start], " " * (stop - start)]
            at = stop
        self._bare = "".join([*parts, text[at:]])
        self._edits: dict[_Span, str] = {}
        self.root = self._located(xmltree.parse(self.source))

    def _located(self, root: Element) -> Tag:
        pending, opened = [root], [top := Tag(root, 0, 0, _Span(0, 0), 0)]
        for token in _TOKEN.finditer(self._bare):
            if token[1]:
                tag = opened.pop()
                tag.inside, tag.stop = _Span(tag.inside.start, token.start()), token.end()
            elif token[2]:
                end = token.end()
                tag = Tag(pending.pop(), token.start(), token.end(2), _Span(end, end), end)
                pending += reversed(tag.element.children)
                opened[-1].children.append(tag)
                if not token[0].endswith("/>"):
                    opened.append(tag)
        return top.children[0]

    def _attributes(self, tag: Tag) -> dict[str, re.Match[str]]:
        return {found[2]: found for found in _ATTRIBUTE.finditer(self._bare, tag.named, tag.inside.start)}

    def _insert(self, at: int, text: str) -> None:
        self._edits[_Span(at, at)] = self._edits.get(_Span(at, at), "") + text

    def set(self, tag: Tag, key: str, value: str, instead_of: str = "") -> None:
        """Give an attribute a value. It takes the place of the attribute `instead_of`, or else comes last."""
        if tag.element.attributes.get(key) == value:
            return
        attributes = self._attributes(tag)
        if found := attributes.get(instead_of or key):
            self._edits[_Span(*found.span(2))] = key
            self._edits[_Span(*found.span(4))] = escape(value, _ESCAPES)
            return
        last = next(reversed(attributes.values()), None)
        quote = last[3] if last else '"'
        self._insert(last.end() if last else tag.named, f" {key}={quote}{escape(value, _ESCAPES)}{quote}")

    def set_words(self, tag: Tag, key: str, words: Sequence[str]) -> None:
        """Like `set`, for a list. The space between its words stays."""
        found = self._attributes(tag).get(key)
        old = list(re.compile(r"\S+").finditer(self._bare, *found.span(4))) if found else []
        if len(old) != len(words) or "," in tag.get(key):
            self.set(tag, key, " ".join(words))
            return
        self._edits |= {_Span(*place.span()): word for place, word in zip(old, words, strict=True)}

    def unset(self, tag: Tag, key: str) -> None:
        if found := self._attributes(tag).get(key):
            self._edits[_Span(*found.span())] = ""

    def _line_start(self, at: int) -> int | None:
        """Where the line begins, if only blanks stand on it before `at`."""
        while at and self.text[at - 1] in " \t":
            at -= 1
        return at if at and self.text[at - 1] in "\r\n" else None

    def indent(self, tag: Tag) -> str:
        """The blanks before its children."""
        starts = ((self._line_start(child.start), child.start) for child in tag.children)
        return next((self.text[start:stop] for start, stop in starts if start is not None), "")

    def delete(self, tag: Tag) -> None:
        """Remove an element, with its lines if it has them to itself."""
        start, rest = self._line_start(tag.start), _REST_OF_LINE.match(self.text, tag.stop)
        self._edits[_Span(start, rest.end()) if start and rest else _Span(tag.start, tag.stop)] = ""

    def append(self, tag: Tag, lines: Sequence[str], indented: bool = True) -> None:
        """Add text at the end of an element that has children: as lines, if its closing tag begins one."""
        indent = self.indent(tag) if indented else ""
        if (start := self._line_start(tag.inside.stop)) is None:
            self._insert(tag.inside.stop, self.newline.join(lines))
        else:
            self._insert(start, "".join(indent + line + self.newline for line in lines))

    def edited(self, within: Tag | None = None) -> str:
        """The whole text as it is now, or what stands inside one element."""
        at, end = within.inside if within else (0, len(self.text))
        parts = []
        for (start, stop), text in sorted(self._edits.items()):
            # An edit that begins before `at` lies outside, or within something that was deleted.
            if at <= start and stop <= end:
                parts += [self.text[at:start], text]
                at = stop
        return "".join([*parts, self.text[at:end]])

    def contents(self, tag: Tag) -> list[str]:
        """The lines inside an element as they are now, after the comments around it, such as a licence."""
        around = [self.text[a:b] for a, b in xmltree.comments(self.text) if not tag.start <= a < tag.stop]
        return _LINE_END.split("\n".join([*around, self.edited(tag).rstrip().lstrip("\r\n")]))
