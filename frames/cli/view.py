"""``frames view``."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from time import sleep
from typing import Any

import click

from frames.cli import inputs, plot
from frames.plot.viewer import Viewer


@click.command("view", short_help="Explore the frames in a browser, with sliders.")
@inputs.files
@inputs.reading
@click.option("--target", metavar="FRAME", help="The frame that the pose is first given in.")
@click.option("--source", metavar="FRAME", help="The frame whose pose is first shown.")
@inputs.joint
@inputs.time
@plot.contents
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="The port; by default any free one."
)
def command(files: Sequence[str], load: inputs.Loader, **options: Any) -> None:
    """Serve a 3D view on 127.0.0.1, with shapes, joint and time sliders, a live transform and the findings.

    It prints the address to open, and runs until Ctrl-C.
    """
    viewer = Viewer(**plot.loaded(files, load, plot.keywords(options)))
    with contextlib.closing(viewer), contextlib.suppress(KeyboardInterrupt):
        click.echo(viewer.url)
        click.echo("Open this address in a browser. Ctrl-C ends the viewer.", err=True)
        while True:
            sleep(3600)
