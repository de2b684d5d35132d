"""Text from files, made safe to print."""

from __future__ import annotations

import re

# Control characters, line separators, and the marks that change the direction of text.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")


def escaped(line: str) -> str:
    """One line, with what a terminal would obey written as in a Python string."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), line)


def escaped_lines(text: str) -> str:
    """As `escaped`, but line feeds are kept."""
    return "\n".join(map(escaped, text.split("\n")))
