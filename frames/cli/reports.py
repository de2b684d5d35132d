"""The flags and the output that the commands which give a `Report` share."""

from __future__ import annotations

import functools
import math

import attrs
import click

from frames.cli import output
from frames.findings import SEVERITIES, Report
from frames.formats.source import NUMBER

# In degrees.
_UNITS = {"deg": 1.0, "arcmin": 1 / 60, "arcsec": 1 / 3600}


def _angle(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    unit = next((unit for unit in _UNITS if text.endswith(unit)), "")
    if not NUMBER.fullmatch(digits := text.removesuffix(unit)):
        raise click.BadParameter(
            f"{text!r} is no angle; write radians, or degrees as 0.5deg, 2arcmin or 5arcsec"
        )
    return math.radians(float(digits) * _UNITS[unit]) if unit else float(digits)


angle_tolerance = functools.partial(click.option, "--angle-tolerance", metavar="ANGLE", callback=_angle)
everything = click.option(
    "--all", "everything", is_flag=True, help="List info too, and every repeat of a code."
)


def print_json(report: Report, **verdicts: object) -> None:
    counts = {severity: sum(found.severity == severity for found in report) for severity in SEVERITIES}
    output.print_json({**verdicts, "counts": counts, "findings": [attrs.asdict(found) for found in report]})


def print_text(report: Report, everything: bool, verdict: str = "") -> None:
    """The findings, and a last line with the `verdict`, their count, and whether any are not listed."""
    *lines, tally = report.describe(everything=everything).split("\n")
    hidden = not everything and report.describe() != report.describe(everything=True)
    parts = (
        verdict,
        tally if report.findings or not verdict else "",
        "--all lists everything" if hidden else "",
    )
    click.echo("\n".join([*lines, "; ".join(filter(None, parts))]))
