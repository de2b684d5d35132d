"""What a file format provides. A format is a module with a tuple `FORMATS`, listed in `registry`."""

from __future__ import annotations

import decimal
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from frames import _checks as check
from frames.edges.timeline import SMOOTHNESS
from frames.errors import FramesWarning, InvalidTypeError
from frames.formats.source import Source
from frames.geometry.frame import name_of
from frames.graph import FrameGraph
from frames.rotation import Rotation

# Up to this many seconds, floats are less than a nanosecond apart.
FLOAT_HOLDS_NANOSECONDS = 2.0**23
# Our own, since a program may have changed the precision of the default one.
_DIGITS = decimal.Context(prec=40)


def _mapping(given: object) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InvalidTypeError(f"arguments and packages must be mappings, not {type(given).__name__}")
    return {check.text(key, "the name of an argument or package"): v for key, v in (given or {}).items()}


@attrs.frozen(kw_only=True)
class Options:
    """The keywords of `load`, which documents them."""

    arguments: Mapping[str, str] = attrs.field(default=None, converter=_mapping)
    packages: Mapping[str, Any] = attrs.field(default=None, converter=_mapping)
    target: str = attrs.field(default="world", converter=name_of)
    source: str = attrs.field(default="body", converter=name_of)
    namespace: str | None = None
    interpolation: str | None = None
    extrapolate: float | None = None
    max_gap: float | None = None

    def __attrs_post_init__(self) -> None:
        if self.namespace is not None:
            check.instance(self.namespace, str, "the namespace")
        if self.interpolation is not None:
            check.choice(self.interpolation, SMOOTHNESS, "the interpolation")
        for key in ("extrapolate", "max_gap"):
            if getattr(self, key) is not None:
                check.non_negative(getattr(self, key), key)


# Reads all the files of one format, in order, into the graph that holds what earlier formats gave.
Reader = Callable[[Sequence[Source], FrameGraph, Options], None]


@attrs.frozen(kw_only=True)
class Format:
    """One file format."""

    name: str
    # In lower case. They choose the format to write, and the reader where no format knows the content.
    suffixes: tuple[str, ...]
    recognises: Callable[[Source], bool] = lambda source: False
    read: Reader | None = None
    write: Callable[[FrameGraph, Options], str] | None = None
    # What files of this format may hold that a graph does not.
    not_kept: str = ""


def each_file(read_one: Callable[[Source, FrameGraph, Options], None]) -> Reader:
    """A reader that fills an empty graph from each file by itself, and merges the results."""

    def read(sources: Sequence[Source], graph: FrameGraph, options: Options) -> None:
        for source in sources:
            own = FrameGraph() if graph.frames else graph
            with own._editing():
                read_one(source, own, options)
            if own is not graph:
                with source.at(None, "it does not fit with the other files"):
                    graph.merge(own)
                graph.name = graph.name or own.name

    return read


def warn(message: str) -> None:
    """Warn the caller of `save`, from a format's `write`."""
    warnings.warn(message, FramesWarning, stacklevel=4)


def decimal_stamp(text: str, power: int = 0) -> complex:
    """The stamp of a finite number of seconds, times ten to the `power`, without losing a nanosecond."""
    rounded = float(text)
    if not rounded or (not power and abs(rounded) < FLOAT_HOLDS_NANOSECONDS):
        # The float itself, which is what a query for the same digits will hold.
        fraction, whole = math.modf(rounded)
        return complex(whole, fraction + 0.0)
    exact = _DIGITS.scaleb(decimal.Decimal(text), power)
    return complex(int(exact), float(_DIGITS.subtract(exact, int(exact))))


def has_more_digits(text: str) -> bool:
    """Whether a number of seconds is a nanosecond stamp, and not just the spelling of a float."""
    seconds = float(text)
    return FLOAT_HOLDS_NANOSECONDS <= abs(seconds) < 1e15 and decimal.Decimal(text) != decimal.Decimal(
        repr(seconds)
    )


def exact_rpy(rotation: Rotation) -> list[float] | None:
    """Short roll, pitch and yaw that give exactly this rotation, if there are any."""
    angles = rotation.as_rpy()
    # The angles come back within rounding; those a person wrote were short decimals or quarter turns.
    quarters = np.round(angles / (np.pi / 4)) * (np.pi / 4)
    decimals = np.array([round(angle, 13) for angle in angles.tolist()])
    for guess in (decimals, np.where(abs(angles - quarters) < 1e-15, quarters, decimals), angles):
        if Rotation.from_rpy(guess) == rotation:
            return [angle + 0.0 for angle in guess.tolist()]
    return None
