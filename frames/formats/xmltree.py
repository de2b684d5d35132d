"""XML as a small tree with line numbers.

Namespaces are not resolved, since real files leave prefixes undeclared. Entities are refused, so nothing
expands and nothing outside the file is read.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from xml.parsers import expat

import attrs

from frames.formats.source import Source

MOST_DEPTH = 200
_OPENING = re.compile(r"<!--|<!\[CDATA\[")


@attrs.define
class Element:
    tag: str
    attributes: dict[str, str]
    line: int | None
    children: list[Element] = attrs.Factory(list)
    pieces: list[str] = attrs.Factory(list)

    @property
    def text(self) -> str:
        """The text directly inside it, without the white space around."""
        return "".join(self.pieces).strip()

    def all(self, tag: str) -> list[Element]:
        """Its direct children of one tag."""
        return [child for child in self.children if child.tag == tag]


def comments(text: str) -> Iterator[tuple[int, int]]:
    """Where each comment starts and stops. One ends at the first ``-->``, whatever it holds."""
    at = 0
    while opening := _OPENING.search(text, at):
        at = text.find("-->" if opening[0] == "<!--" else "]]>", opening.end()) + 3
        if at < 3:
            return
        if opening[0] == "<!--":
            yield opening.start(), at


def without_comments(text: str) -> str:
    """`text` with only the line breaks of its comments left, since XML forbids much that people put there."""
    kept, at = [], 0
    for start, stop in comments(text):
        kept += [text[at:start], "\n" * text.count("\n", start, stop)]
        at = stop
    return "".join([*kept, text[at:]])


def cleaned(source: Source) -> str:
    """The file's text less what XML forbids but cannot change its meaning. Lines keep their numbers."""
    text = source.text
    if "\0" in text[len(trimmed := text.rstrip("\0 \t\n\x1a")) :]:
        source.note(
            "xml-malformed",
            "warning",
            "the file ends in a NUL byte",
            line=trimmed.count("\n") + 1,
            fix="delete it",
        )
    text = without_comments(trimmed)
    if (
        (start := text.find("<")) >= 0
        and text.startswith("<?xml", start)
        and (stop := text.find("?>", start)) > 0
    ):
        if not source.text.startswith("<?xml"):
            source.note(
                "xml-malformed",
                "warning",
                "something stands before the XML declaration, which strict readers refuse",
                line=text.count("\n", 0, start) + 1,
                fix="make the declaration the first thing in the file",
            )
        text = "\n" * text.count("\n", 0, stop) + text[stop + 2 :]
    return text


def parse(source: Source) -> Element:
    """The root element of the file."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    open_elements = [Element("", {}, None)]

    def here() -> int:
        return parser.CurrentLineNumber

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > MOST_DEPTH:
            raise source.error(f"its elements nest more than {MOST_DEPTH} deep", here())
        element = Element(tag, attributes, here())
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def doctype(name: str, system: str | None, public: str | None, internal: int) -> None:
        if system or public or internal:
            raise source.error("its DOCTYPE declares or refers to entities, which are not expanded", here())

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: open_elements.pop()
    parser.CharacterDataHandler = lambda data: open_elements[-1].pieces.append(data)
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(cleaned(source), True)
    except expat.ExpatError as error:
        inner = open_elements[-1]
        inside = f", inside the <{inner.tag}> of line {inner.line}" if inner.line else ""
        cause = f"it is not well-formed XML: {expat.ErrorString(error.code)}{inside}"
        raise source.error(cause, error.lineno) from None
    return open_elements[0].children[0]
