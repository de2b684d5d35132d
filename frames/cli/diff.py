"""``frames diff``."""

from __future__ import annotations

from typing import Any

import click

from frames.cli import inputs, reports, review, revision
from frames.cli.baseline import Run
from frames.validation.diff import TOLERANCE, diff


@click.command("diff", short_help="Compare two descriptions of the same frames.")
@click.argument("first", type=click.Path(readable=False))
@click.argument("second", type=click.Path(readable=False), required=False)
@inputs.reading
@click.option(
    "--git",
    "rev",
    metavar="REV",
    help="Take FIRST from this revision; SECOND is by default the same file now.",
)
@inputs.named_values("--map", "names", "A frame of FIRST, and its name in SECOND.", "OLD=NEW")
@reports.angle_tolerance(
    default=str(TOLERANCE),
    show_default=True,
    help="Smaller changes do not count. In radians, or as 0.5deg or 5arcsec.",
)
@click.option(
    "--length-tolerance", type=float, metavar="METRES", default=TOLERANCE, show_default=True, help="Likewise."
)
@reports.everything
@review.options
def command(
    first: str,
    second: str | None,
    load: inputs.Loader,
    rev: str | None,
    everything: bool,
    reviewer: review.Reviewer,
    **keywords: Any,
) -> int:
    """Say how SECOND differs from FIRST, and name the convention error where one explains a change.

    The two may be of different formats. An error is something of FIRST that SECOND contradicts or lacks,
    a warning is any other difference, and info is the same thing said in another way.

    Exit status: 0 no differences, 1 errors or warnings, 2 could not run.
    """
    # An overlay is laid over both sides, and so may hide a difference.
    load.lists_changes = True
    if rev is not None:
        second = second or first
        with revision.exported(rev, first) as past:
            found = diff(past.read(load), load([second]), **keywords)
            findings = [past.in_checkout(finding, second) for finding in found]
    elif second is not None:
        findings = list(diff(load([first]), load([second]), **keywords))
    else:
        raise click.UsageError("Missing argument 'SECOND'. Give two files, or one with --git REV.")
    report = reviewer.left_of([Run("diff", [second], findings)])
    same = all(finding.severity == "info" for finding in report)
    verdict = "no other differences" if reviewer.hidden else "no differences"
    if not same:
        # Info is not listed, and this answers what two formats are compared for.
        alike = (finding.message for finding in report if finding.code == "same-kinematics")
        verdict = next(alike, "").removeprefix("there is ").removesuffix(".")
    reviewer.print(report, everything, verdict, same=same, ok=report.ok)
    return 0 if same else 1
