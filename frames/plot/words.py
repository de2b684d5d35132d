"""Names, counts and times as text that is safe to show."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

from frames.errors import FramesError
from frames.graph import FrameGraph
from frames.time.instants import Instants


def printable(text: str, able: Callable[[str], bool] = str.isprintable) -> str:
    """`text` on one line, with Python's escape for each character that cannot be shown."""
    return "".join(c if able(c) else c.encode("unicode_escape").decode() for c in text)


def shortened(text: str, most: int) -> str:
    """`text` without its middle if it is long; names differ most at their ends."""
    return text if len(text) <= most else f"{text[: most // 3]}…{text[most // 3 + 1 - most :]}"


def moment(graph: FrameGraph, instant: Instants) -> str:
    """An instant as a date where that is what it is, else in seconds. Simulators count Unix time from zero."""
    if graph.clock == "et" or (graph.clock == "unix" and instant.seconds > 1e8):
        with contextlib.suppress(FramesError):
            return str(graph.calendar(instant))
    return str(instant)
