"""Reading on past a bad entry, so that `validate` can report all of a file's faults in one run."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import attrs

from frames.edges.base import SampledEdge
from frames.edges.stamps import Stamps
from frames.errors import FileFormatError, UnavailableError
from frames.formats.base import Options
from frames.kernels.jets import Jet


class Refusal(NamedTuple):
    """What `load` would have raised, with the frames that it is about."""

    error: FileFormatError
    frames: tuple[str, ...] = ()


@attrs.frozen(kw_only=True)
class Tolerant(Options):
    """Options that gather refusals. A graph read with them may hold `Unread` edges, and is for checks only."""

    refusals: list[Refusal] = attrs.field(factory=list, init=False)


@contextlib.contextmanager
def entry(options: Options, *frames: str) -> Iterator[None]:
    """Around one entry of a file: with `Tolerant` options, a refusal ends only this block."""
    try:
        yield
    except FileFormatError as error:
        if not isinstance(options, Tolerant):
            raise
        options.refusals.append(Refusal(error, frames))


class UnreadError(UnavailableError):
    """The way leads over an `Unread` edge."""


@attrs.frozen(eq=False)
class Unread(SampledEdge):
    """Stands for an edge that was refused, so that its absence is not reported as further faults."""

    ends: tuple[str, str]
    joint: str | None  # the name of the joint that it would have been

    @property
    def _ends(self) -> tuple[str, str]:
        return self.ends

    @property
    def _timed(self) -> bool:
        return False

    def _evaluate(self, times: Stamps, order: int, position: bool) -> Jet:
        raise UnreadError(f"{self._label} could not be read")
