"""``frames tree``."""

from __future__ import annotations

from collections.abc import Sequence

import click

from frames.cli import inputs
from frames.findings import escaped
from frames.graph.graph import view_of
from frames.tree.describe import tree_lines


@click.command("tree", short_help="List the frames and what joins them.")
@inputs.files
@inputs.reading
def command(files: Sequence[str], load: inputs.Loader) -> None:
    """List the frames as trees, with each edge's kind, and its rate and span if it is sampled."""
    click.echo("\n".join(map(escaped, tree_lines(view_of(load(files))))))
