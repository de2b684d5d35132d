"""What a file format provides. A format is a module with a tuple `FORMATS`, listed in `registry`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from frames.errors import FramesWarning
from frames.formats.source import Source
from frames.graph import FrameGraph
from frames.rotation import Rotation


@attrs.frozen(kw_only=True)
class Options:
    """The keywords of `load` and `save`, which document them."""

    arguments: Mapping[str, str] = attrs.Factory(dict)
    packages: Mapping[str, Any] = attrs.Factory(dict)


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
