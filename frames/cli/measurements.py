"""``--poses``: tables that each have two frames of their own."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import click

from frames.cli.inputs import Loader
from frames.formats import overlay
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.tree.merging import merge
from frames.tree.transaction import Transaction

poses = click.option(
    "--poses",
    nargs=3,
    multiple=True,
    metavar="TARGET SOURCE FILE",
    help="A table of the poses of SOURCE in TARGET.",
)


def with_poses(load: Loader, files: Sequence[str], tables: Sequence[tuple[str, str, str]]) -> FrameGraph:
    """The files and the tables as one graph. An edge that closes a loop is redundant."""
    load.compares = True
    graph = load(files) if files or not tables else FrameGraph()
    for target, source, path in tables:
        table = Loader(
            load.format if not files else None,
            attrs.evolve(load.options, target=target, source=source, overlay=None),
        )([path])
        if not (target in table and source in table):
            raise click.UsageError(
                f"{path} names its own frames, {', '.join(table.frames)}: give it without --poses"
            )
        merge(Transaction(view_of(graph)), view_of(table), closing=overlay.compare)
    return graph
