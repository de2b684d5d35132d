"""``frames check``."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import click

from frames.cli import inputs, reports, review
from frames.cli.baseline import Run
from frames.findings import escaped
from frames.formats.source import Source
from frames.validation import refusals
from frames.validation.validate import passes, validate


@click.command("check", short_help="Find mistakes in frames and their conventions.")
@inputs.files
@inputs.reading
@click.option("--profile", metavar="NAME", help="Also check the conventions of a profile, such as ros.")
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@click.option("--each", is_flag=True, help="Check each file by itself, instead of merging them.")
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
    help="In radians, or as 0.5deg or 5arcsec.  [default: 0.001 for loops, 0.2deg for aligned_with]",
)
@click.option("--length-tolerance", type=float, metavar="METRES", help="For loops.  [default: 0.001]")
@review.options
def command(
    files: Sequence[str],
    load: inputs.Loader,
    strict: bool,
    each: bool,
    everything: bool,
    joints: dict[str, str],
    reviewer: review.Reviewer,
    **keywords: Any,
) -> int:
    """Check the FILEs, merged into one graph: say what is wrong, where, by how much and what to change.

    Exit status: 0 no errors, 1 errors (with --strict, or warnings), 2 could not run.
    """
    groups = [[file] for file in dict.fromkeys(files)] if each and files else [files]
    runs = [_checked(group, load, joints, reviewer, keywords) for group in groups]
    report = reviewer.left_of(list(map(_unless_macros, runs)) if each else runs)
    passed = passes(report, strict)
    reviewer.print(report, everything, ok=passed)
    return 0 if passed else 1


def _unless_macros(run: Run) -> Run:
    """A file of macros is named like a robot, so a hook is given it too, but alone it has nothing to check."""
    file, said = Path(run.inputs[0]), [(finding.code, finding.message) for finding in run.findings]
    if said != [(refusals.REFUSED, "the robot has no links")] or "<xacro:macro" not in Source(file).text:
        return run
    click.echo(escaped(f"note: {file} only defines macros; check a robot that uses them"), err=True)
    return run._replace(findings=(), refused=())


def _checked(
    files: Sequence[str],
    load: inputs.Loader,
    joints: dict[str, str],
    reviewer: review.Reviewer,
    keywords: dict[str, Any],
) -> Run:
    options = attrs.asdict(load.options, recurse=False)
    values = {}
    if joints:
        # What a value's words mean depends on its joint, so the files are read for that first.
        graph, refused, _ = refusals.read(files, load.format, options)
        values = inputs.joint_values(
            graph, {k: v for k, v in joints.items() if k in graph.joints or not refused}
        )
    report = validate(files, joints=values, format=load.format, **keywords, **options)
    # A report does not say which of its errors are refusals.
    unread = refusals.read(files, load.format, options)[1] if reviewer.has_baseline and not report.ok else []
    return Run("check", files, report.findings, unread)
