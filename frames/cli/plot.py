"""``frames plot``."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from frames import plot
from frames.cli import inputs
from frames.formats.saving import write_atomically
from frames.plot import canvas, outline
from frames.plot.curves import ATTITUDES
from frames.plot.page import LABELS

_IMAGES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
# The flags whose keywords have other names.
_FLAGS = {"joints": "joint", "names": "map", "shapes": "no-shapes", "findings": "no-findings or --profile"}
_TEXTS = {".dot": plot.to_dot, ".gv": plot.to_dot, ".mmd": plot.to_mermaid}


def image_suffix(path: str) -> str:
    """The format of an image, from its name."""
    if (suffix := Path(path).suffix.lower()) not in _IMAGES:
        raise click.UsageError(f"the image's name must end in one of {', '.join(_IMAGES)}")
    return suffix[1:]


def contents(command: Callable[..., Any]) -> Callable[..., Any]:
    """The options for what is drawn beside the frames, which `frames view` shares."""
    options = (
        click.option("--no-shapes", is_flag=True, help="Leave out the links' shapes."),
        click.option("--no-findings", is_flag=True, help="Mark no findings."),
        click.option("--profile", metavar="NAME", help="Also mark what breaks a profile, such as ros."),
        click.option(
            "--diff",
            metavar="FILE",
            type=click.Path(readable=False),
            help="A second description, drawn in purple where it differs.",
        ),
        inputs.named_values("--map", "names", "With --diff: a frame, and its name in the second.", "OLD=NEW"),
    )
    for option in reversed(options):
        command = option(command)
    return command


def keywords(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, as the keywords of a picture."""
    options["shapes"] = False if options.pop("no_shapes") else None
    quiet, profile = options.pop("no_findings"), options.pop("profile")
    if profile and (quiet or options["diff"]):
        raise click.UsageError(f"--profile does not go with --{'no-findings' if quiet else 'diff'}")
    # A profile's name stands for its findings until the graph is loaded.
    options["findings"] = [] if quiet else profile
    return {key: value for key, value in options.items() if value not in (None, (), {})}


def loaded(files: Sequence[str], load: inputs.Loader, given: dict[str, Any]) -> dict[str, Any]:
    """`given` with the graph, and with the joint values and the second description read."""
    given = given | {"graph": load(files)}
    if "joints" in given:
        given["joints"] = inputs.joint_values(given["graph"], given["joints"])
    if profile := given.get("findings"):
        given["findings"] = outline.report(given["graph"], None, profile)
    if "diff" in given:
        given["diff"] = load([given["diff"]])
    return given


@click.command("plot", short_help="Draw the frames, their topology, or a pair against time.")
@inputs.files
@inputs.reading
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(readable=False),
    help=f"The file to write: an image ({', '.join(_IMAGES)}), or the topology as text ({', '.join(_TEXTS)}).",
)
@click.option(
    "--topology", is_flag=True, help="Draw the frame tree as a diagram, with edge kinds and findings."
)
@inputs.joint
@inputs.time
@click.option("--root", metavar="FRAME", help="Draw only this frame and those below it, in its axes.")
@click.option("--depth", type=click.IntRange(0), metavar="N", help="Go at most N edges below the root.")
@click.option("--only", multiple=True, metavar="PATTERN", help="Keep only these frames, such as 'left_*'.")
@click.option("--hide", multiple=True, metavar="PATTERN", help="Leave out these frames.")
@click.option("--labels", type=click.Choice(LABELS), help="Which frames to name; by default as many as fit.")
@click.option("--size", type=float, metavar="METRES", help="The length of every axis.")
@click.option(
    "--view", type=float, nargs=2, metavar="AZIMUTH ELEVATION", help="Where the eye is, in degrees."
)
@contents
@click.option("--target", metavar="FRAME", help="With --source: draw that pair against time, in this frame.")
@click.option("--source", metavar="FRAME", help="The frame whose pose is drawn against time.")
@click.option("--start", metavar="TIME", callback=inputs.read_time_option, help="Where the curves begin.")
@click.option("--end", metavar="TIME", callback=inputs.read_time_option, help="Where the curves end.")
@click.option(
    "--attitude", type=click.Choice(ATTITUDES), help="How the curves show attitude; by default rpy."
)
def command(files: Sequence[str], load: inputs.Loader, output: str, topology: bool, **options: Any) -> None:
    """Draw the frames and shapes in 3D, or their topology, or the pose of one in another against time."""
    suffix = Path(output).suffix.lower()
    if suffix not in (*_IMAGES, *_TEXTS):
        raise click.UsageError(f"the output's name must end in one of {', '.join((*_IMAGES, *_TEXTS))}")
    given = keywords(options)
    draw: Callable[..., Any]
    if topology or suffix in _TEXTS:
        draw, what = _TEXTS.get(suffix, plot.topology), "the topology"
    elif pair := given.keys() & {"target", "source"}:
        draw, what = plot.history, "curves against time"
        if len(pair) == 1:
            raise click.UsageError("curves against time need both --target and --source")
    else:
        draw, what = plot.scene, "the 3D scene"
    for key in given:
        if key not in inspect.signature(draw).parameters:
            raise click.UsageError(f"--{_FLAGS.get(key, key)} does not apply to {what}")
    picture = draw(**loaded(files, load, given))
    write_atomically(
        Path(output), picture.encode() if isinstance(picture, str) else canvas.encoded(picture, suffix[1:])
    )
