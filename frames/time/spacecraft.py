"""Readings of a spacecraft's own clock, such as ``"3/0877219130.128"``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from frames._checks import Array
from frames.errors import InvalidInputError

_READING = re.compile(r"\s*\d+ */ *\d[\d .:,-]*$|.*\bSCLK\b", re.IGNORECASE)


class SpacecraftClocks(Protocol):
    """The clocks that one source knows. It is pickled with its graph, and compared when graphs merge."""

    def seconds(self, readings: Sequence[str]) -> Array:
        """The readings on the et clock, or `InvalidInputError`."""


def is_reading(text: object) -> bool:
    """Whether it begins with a partition, or has the word SCLK."""
    return isinstance(text, str) and bool(_READING.match(text))


def seconds_of(readings: Sequence[str], known: Sequence[SpacecraftClocks], what: str) -> Array:
    """The instants that all the sources which can read them agree on."""
    subject, found, refusals = f"{what} {readings[0][:80]!r}", [], []
    for clocks in known:
        try:
            found.append(clocks.seconds(readings))
        except InvalidInputError as error:
            refusals.append(error)
    if not known:
        raise InvalidInputError(
            f"{subject} looks like a reading of a spacecraft's clock, which only a graph that was loaded with "
            "that clock's kernel (SCLK) and the leap seconds (LSK) can convert"
        )
    if not found:
        raise refusals[0]
    if not all(np.array_equal(found[0], other) for other in found):
        raise InvalidInputError(
            f"{subject} fits the clocks of several kernel sets, which differ: end it in SCLK and the name of "
            "the spacecraft, or convert it with the graph of one set, by graph.seconds"
        )
    return found[0]
