"""The frames at which errors and warnings are marked."""

from __future__ import annotations

from frames.findings import Finding, Report
from frames.plot.diagram import MARKS
from frames.plot.outline import Outline


def marks(report: Report, trees: Outline) -> dict[str, list[Finding]]:
    """By frame, worst first. A finding about an edge is marked at the child, which the edge places."""
    found: dict[str, list[Finding]] = {}
    for finding in report:
        if finding.severity in MARKS:
            names = list(dict.fromkeys(finding.frames))
            parents = {trees[name].parent for name in names if name in trees} if len(names) == 2 else ()
            for name in names:
                if name not in parents:
                    found.setdefault(name, []).append(finding)
    return found


def caption(findings: list[Finding]) -> str:
    """The worst finding's code, and how many other codes there are."""
    others = len({finding.code for finding in findings}) - 1
    return f"{findings[0].severity}: {findings[0].code}" + (f" +{others}" if others else "")


def ink(findings: list[Finding]) -> str:
    return MARKS[findings[0].severity][0]
