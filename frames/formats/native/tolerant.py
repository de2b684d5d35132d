"""Reading on past a bad entry, so that `validate` can report all of a file's faults in one run."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import attrs

from frames.edges.base import Edge
from frames.errors import FileFormatError, UnavailableError
from frames.formats.base import LoadOptions
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform
from frames.time.instants import Instants


class Refusal(NamedTuple):
    """What `load` would have raised, with the frames that it is about."""

    error: FileFormatError
    frames: tuple[str, ...] = ()


@attrs.frozen(kw_only=True)
class Tolerant(LoadOptions):
    """LoadOptions that gather refusals. A graph read with them may hold `Unread` edges, and is for checks only."""

    refusals: list[Refusal] = attrs.field(factory=list, init=False)


@contextlib.contextmanager
def entry(options: LoadOptions, *frames: str) -> Iterator[None]:
    """Around one entry of a file: with `Tolerant` options, a refusal ends only this block."""
    try:
        yield
    except FileFormatError as error:
        if not isinstance(options, Tolerant):
            raise
        options.refusals.append(Refusal(error, frames))


class UnreadError(UnavailableError):
    """The path leads over an `Unread` edge."""


class Unread(Edge):
    """Stands for an edge that was refused, so that its absence is not reported as further faults."""

    def __init__(self, ends: tuple[str, str], joint: str | None) -> None:
        self.target, self.source = ends
        self.joint = joint  # the name of the joint that it would have been

    def coverage(self) -> None:
        return None

    def evaluate(self, times: Instants, order: int) -> Transform:
        raise UnreadError(f"{label_of(self)} could not be read")
