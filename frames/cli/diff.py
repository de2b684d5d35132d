"""``frames diff``."""

from __future__ import annotations

import click

from frames.cli import inputs, reports
from frames.validation.diff import TOLERANCE, diff


@click.command("diff", short_help="Compare two descriptions of the same frames.")
@click.argument("first", type=click.Path(readable=False))
@click.argument("second", type=click.Path(readable=False))
@inputs.reading
@reports.angle_tolerance(
    default=str(TOLERANCE),
    show_default=True,
    help="Smaller changes do not count. In radians, or as 0.5deg.",
)
@click.option(
    "--length-tolerance", type=float, metavar="METRES", default=TOLERANCE, show_default=True, help="Likewise."
)
@reports.everything
@inputs.as_json
def command(
    first: str, second: str, load: inputs.Loader, everything: bool, as_json: bool, **tolerances: float
) -> int:
    """Say how SECOND differs from FIRST, and name the convention error where one explains a change.

    The two may be of different formats. An error is something of FIRST that SECOND contradicts or lacks,
    a warning is any other difference, and info is the same thing said in another way.

    Exit status: 0 no differences, 1 errors or warnings, 2 could not run.
    """
    report = diff(load([first]), load([second]), **tolerances)
    same = all(finding.severity == "info" for finding in report)
    if as_json:
        reports.print_json(report, same=same, ok=report.ok)
    else:
        reports.print_text(report, everything, verdict="no differences" if same else "")
    return 0 if same else 1
