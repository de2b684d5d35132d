"""Shell completion of frame and joint names, from the files already on the command line."""

from __future__ import annotations

import functools
from pathlib import Path

import click
from click.shell_completion import CompletionItem

from frames.errors import FramesError
from frames.formats import loading
from frames.formats.base import LoadOptions

# A key press must not wait for a recording to be read.
_MOST_BYTES = 4 << 20


def _names(joints: bool, context: click.Context, typed: str) -> list[CompletionItem]:
    # While an option waits for its value, click has not yet handed the arguments to their parameter.
    paths = [Path(word) for word in context.params.get("files") or context.args]
    try:
        # Nor may a key press run the expressions in a xacro file.
        quick = [
            p
            for p in paths
            if p.is_file() and p.stat().st_size <= _MOST_BYTES and p.suffix.lower() != ".xacro"
        ]
        graph, _ = loading.read(quick, None, LoadOptions())
    except (FramesError, OSError):
        return []
    names = [f"{name}=" for name in graph.joints] if joints else graph.frames
    return [CompletionItem(name) for name in names if name.startswith(typed) and name.isprintable()]


def with_names(command: click.Command) -> click.Command:
    """Let each option that takes a FRAME, or a joint's NAME=VALUE, complete its names."""
    for parameter in command.params:
        if parameter.metavar in ("FRAME", "NAME=VALUE") and not str(parameter.name).startswith("reading_"):
            vars(parameter)["shell_complete"] = functools.partial(_names, parameter.metavar != "FRAME")
    return command
