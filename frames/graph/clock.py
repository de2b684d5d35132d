"""A graph's clock: what its seconds count from."""

from __future__ import annotations

from frames.edges import instants
from frames.edges.stamps import Stamps
from frames.errors import InvalidInputError

CLOCKS = ("plain", "unix", "et")


def from_unix(stamps: Stamps, clock: str) -> Stamps:
    """Calendar times, given as Unix time, on `clock`."""
    if clock != "unix":
        raise InvalidInputError(
            f"a calendar time means nothing on the {clock!r} clock: give seconds, or make the graph "
            "with FrameGraph(clock='unix')"
        )
    return stamps


def read(time: object, clock: str | None, what: str = "the time") -> Stamps:
    """Any form of time on `clock`, which is None for a graph that has no use for it."""
    stamps, calendar = instants.read(time, what)
    return from_unix(stamps, clock or "unix") if calendar else stamps


def is_calendar(time: object) -> bool:
    return instants.read(time)[1]
