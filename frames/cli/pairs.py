"""Two frames given after the files, in place of two flags."""

from __future__ import annotations

import os
from collections.abc import Sequence

import click

from frames.cli.inputs import Loader
from frames.errors import UnknownFrameError
from frames.graph import FrameGraph


def load_with_pair(
    load: Loader, words: Sequence[str], flags: dict[str, str | None]
) -> tuple[FrameGraph, str, str]:
    """The graph and two frames: those of the two `flags` or, if neither is given, the last two words."""
    first, second = flags.values()
    if first is not None and second is not None:
        return load(words), first, second
    usage = f"give both {' and '.join(flags)}, or else the two frames after the files"
    if first is not None or second is not None or len(words) < (3 if load.earth is None else 2):
        missing = next(flag for flag, value in flags.items() if value is None)
        raise click.UsageError(f"Missing option '{missing}': {usage}")
    graph, pair = load(words[:-2]), words[-2:]
    for word in pair:
        try:
            graph.path(word, word)
        except UnknownFrameError as error:
            if os.path.isfile(word):
                raise click.UsageError(f"{word!r} is a file, and no frame: {usage}") from error
            raise click.UsageError(f"{error} (The last two arguments are taken as frames.)") from error
    return graph, pair[0], pair[1]
