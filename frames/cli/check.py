"""``frames check``."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import click

from frames.cli import inputs, output
from frames.findings import SEVERITIES
from frames.formats.source import NUMBER
from frames.validation import refusals
from frames.validation.validate import PROFILES, passes, validate


def _angle(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    if not NUMBER.fullmatch(digits := text.removesuffix("deg")):
        raise click.BadParameter(f"{text!r} is no angle; write radians, or degrees as 0.5deg")
    return float(digits) if digits == text else math.radians(float(digits))


@click.command("check", short_help="Find mistakes in frames and their conventions.")
@inputs.files
@inputs.reading
@click.option("--profile", type=click.Choice(list(PROFILES)), help="Also check these conventions.")
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@click.option("--all", "everything", is_flag=True, help="List info too, and every repeat of a code.")
@click.option(
    "--ignore",
    multiple=True,
    metavar="CODE[:FRAME]",
    help="Leave out a code, or only its findings that name a frame; * stands for any text.",
)
@inputs.joint
@inputs.time
@click.option(
    "--angle-tolerance",
    metavar="ANGLE",
    callback=_angle,
    help="In radians, or as 0.5deg.  [default: 0.001 for loops, 0.2deg for aligned_with]",
)
@click.option("--length-tolerance", type=float, metavar="METRES", help="For loops.  [default: 0.001]")
@inputs.as_json
def command(
    files: Sequence[str],
    load: inputs.Loader,
    strict: bool,
    everything: bool,
    joints: dict[str, str],
    as_json: bool,
    **keywords: Any,
) -> int:
    """Check the FILEs, merged into one graph: say what is wrong, where, by how much and what to change.

    Exit status: 0 no errors, 1 errors (with --strict, or warnings), 2 could not run.
    """
    options = attrs.asdict(load.options, recurse=False)
    values = {}
    if joints:
        # What a value's words mean depends on its joint, so the files are read for that first.
        graph, refused, _ = refusals.read(files, load.format, options)
        values = inputs.joint_values(
            graph, {k: v for k, v in joints.items() if k in graph.joints or not refused}
        )
    report = validate(files, joints=values, format=load.format, **keywords, **options)
    passed = passes(report, strict)
    if as_json:
        counts = {severity: sum(f.severity == severity for f in report) for severity in SEVERITIES}
        output.print_json({"ok": passed, "counts": counts, "findings": [attrs.asdict(f) for f in report]})
    else:
        text = report.describe(everything=everything)
        hidden = text != report.describe(everything=True)
        click.echo(text + "; --all lists everything" * hidden)
    return 0 if passed else 1
