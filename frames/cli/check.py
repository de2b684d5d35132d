"""``frames check``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import click

from frames.cli import inputs, reports
from frames.validation import refusals
from frames.validation.validate import passes, validate


@click.command("check", short_help="Find mistakes in frames and their conventions.")
@inputs.files
@inputs.reading
@click.option("--profile", metavar="NAME", help="Also check the conventions of a profile, such as ros.")
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@reports.everything
@click.option(
    "--ignore",
    multiple=True,
    metavar="CODE[:FRAME]",
    help="Leave out a code, or only its findings that name a frame; * stands for any text.",
)
@inputs.joint
@inputs.time
@reports.angle_tolerance(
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
        reports.print_json(report, ok=passed)
    else:
        reports.print_text(report, everything)
    return 0 if passed else 1
