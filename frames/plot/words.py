"""Names as text that is safe to show."""

from __future__ import annotations

from collections.abc import Callable


def printable(text: str, able: Callable[[str], bool] = str.isprintable) -> str:
    """`text` on one line, with Python's escape for each character that cannot be shown."""
    return "".join(c if able(c) else c.encode("unicode_escape").decode() for c in text)


def shortened(text: str, most: int) -> str:
    """`text` without its middle if it is long; names differ most at their ends."""
    return text if len(text) <= most else f"{text[: most // 3]}…{text[most // 3 + 1 - most :]}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
