"""``frames convert``."""

from __future__ import annotations

from collections.abc import Sequence

import click

from frames.cli import inputs
from frames.formats import registry


@click.command("convert", short_help="Merge files and write them in another format.")
@inputs.files
@inputs.reading
@click.option("-o", "--output", required=True, type=click.Path(readable=False), help="The file to write.")
@click.option("--to", metavar="NAME", help="The format to write; by default the output's suffix decides.")
def command(files: Sequence[str], load: inputs.Loader, output: str, to: str | None) -> None:
    """Merge the files and write their frames to another. A file already there is replaced whole or not at all."""
    registry.save(load(files), output, format=to)
    for words in dict.fromkeys(format.not_kept for format in load.formats if format.not_kept):
        click.echo(f"note: only the kinematics are kept, not {words}", err=True)
