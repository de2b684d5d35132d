"""``frames diff``."""

from __future__ import annotations

import attrs
import click

from frames.cli import inputs, output
from frames.cli.check import _angle
from frames.findings import SEVERITIES
from frames.validation.diff import TOLERANCE, diff


@click.command("diff", short_help="Compare two descriptions of the same frames.")
@click.argument("first", type=click.Path(readable=False))
@click.argument("second", type=click.Path(readable=False))
@inputs.reading
@click.option(
    "--angle-tolerance",
    metavar="ANGLE",
    default=str(TOLERANCE),
    show_default=True,
    callback=_angle,
    help="Smaller changes do not count. In radians, or as 0.5deg.",
)
@click.option(
    "--length-tolerance", type=float, metavar="METRES", default=TOLERANCE, show_default=True, help="Likewise."
)
@click.option("--all", "everything", is_flag=True, help="List info too, and every repeat of a code.")
@inputs.as_json
def command(
    first: str, second: str, load: inputs.Loader, everything: bool, as_json: bool, **tolerances: float
) -> int:
    """Say how SECOND differs from FIRST, and name the convention slip where one explains a change.

    The two may be of different formats. An error is something of FIRST that SECOND contradicts or lacks,
    a warning is any other difference, and info is the same thing said in another way.

    Exit status: 0 no differences, 1 errors or warnings, 2 could not run.
    """
    report = diff(load([first]), load([second]), **tolerances)
    same = all(finding.severity == "info" for finding in report)
    if as_json:
        counts = {severity: sum(f.severity == severity for f in report) for severity in SEVERITIES}
        findings = [attrs.asdict(finding) for finding in report]
        output.print_json({"same": same, "ok": report.ok, "counts": counts, "findings": findings})
    elif report.findings:
        text = report.describe(everything=everything)
        hidden = text != report.describe(everything=True)
        head, _, tally = text.rpartition("\n")
        click.echo(
            f"{head}\n" * bool(head) + "no differences; " * same + tally + "; --all lists everything" * hidden
        )
    else:
        click.echo("no differences")
    return 0 if same else 1
