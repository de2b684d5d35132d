"""What `check` and `diff` do with their findings: hide the accepted ones, and print the rest as asked."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import attrs
import click

from frames._checks import counted
from frames.cli import baseline, hosts, inputs, output, reports
from frames.cli.baseline import Entry, Run
from frames.findings import Finding, Report, escaped

_FILE = click.Path(readable=False, path_type=Path)
_OPTIONS = (
    inputs.as_json,
    click.option(
        "--report",
        "form",
        type=click.Choice(["github", "sarif"]),
        help="Print annotations for GitHub Actions, or SARIF 2.1.0.",
    ),
    click.option(
        "--baseline", "accepted", type=_FILE, metavar="FILE", help="Hide the findings in this file."
    ),
    click.option(
        "--write-baseline",
        "accept",
        type=_FILE,
        metavar="FILE",
        help="Accept today's findings, in this file.",
    ),
)


def _note(words: str) -> None:
    click.echo(escaped(f"note: {words}"), err=True)


class Reviewer:
    """Holds the flags for the form of a report and for its baseline."""

    def __init__(self, form: str | None, path: Path | None, writes: bool) -> None:
        self._form, self._path, self._writes = form, path, writes
        self._stale: list[Entry] = []
        self._first = ""
        self.has_baseline, self.hidden = path is not None, 0

    def left_of(self, runs: Sequence[Run]) -> Report:
        """The findings that the baseline, if there is one, does not accept."""
        self._first, left = runs[0].inputs[0], runs
        if self._path is not None:
            if self._writes:
                _note(f"wrote {counted(baseline.write(self._path, runs), 'finding')} to {self._path}")
            left, self._stale = baseline.apply(self._path, runs)
            self.hidden = sum(len(a.findings) - len(b.findings) for a, b in zip(runs, left, strict=True))
            if not self._writes:
                _note(f"the baseline {self._path} hid {counted(self.hidden, 'finding')}")
            for entry in self._stale:
                _note(f"stale in the baseline: {entry}")
            if any(run.refused for run in runs):
                _note("a baseline never accepts what could not be read")
        if len(left) == 1 and self._form != "github":
            return Report(left[0].findings)
        # Files that are checked one by one may include the same file.
        return Report(dict.fromkeys(_located(finding, run) for run in left for finding in run.findings))

    def print(self, report: Report, everything: bool, verdict: str = "", **verdicts: object) -> None:
        """`verdict` is for the text, and `verdicts` for JSON."""
        if self._form == "json":
            if self.has_baseline:
                verdicts["baseline"] = {
                    "hidden": self.hidden,
                    "stale": list(map(baseline.as_dict, self._stale)),
                }
            reports.print_json(report, **verdicts)
        elif self._form == "sarif":
            output.print_json(hosts.sarif(report, self._first))
        elif self._form == "github":
            for finding in report:
                if everything or finding.severity != "info":
                    click.echo(hosts.workflow_command(finding))
        else:
            reports.print_text(report, everything, verdict)


def _located(finding: Finding, run: Run) -> Finding:
    """With the run's file, if it has no location and there is but one."""
    return finding if finding.location or run.inputs[1:] else attrs.evolve(finding, location=run.inputs[0])


def options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command these flags as one argument ``reviewer``, a `Reviewer`."""

    @functools.wraps(command)
    def wrapped(
        as_json: bool, form: str | None, accepted: Path | None, accept: Path | None, **arguments: Any
    ) -> Any:
        if as_json and form:
            raise click.UsageError("--json and --report each choose what is printed; give one")
        if accepted and accept and accepted.resolve() != accept.resolve():
            raise click.UsageError("--baseline and --write-baseline name different files; give one")
        reviewer = Reviewer("json" if as_json else form, accept or accepted, accept is not None)
        return command(reviewer=reviewer, **arguments)

    decorated: Callable[..., Any] = wrapped
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
