"""What readers and checks have noticed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal

import attrs

from frames._checks import choice

Severity = Literal["error", "warning", "info"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "info")


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


@attrs.frozen
class Finding:
    """One thing that is wrong or odd.

    Parameters
    ----------
    code : str
        Stable identifier of the kind of finding.
    severity : {"error", "warning", "info"}
    frames : tuple of str
        The frames concerned.
    message : str
        What is wrong, and by how much.
    fix : str
        What to change.
    location : str or None
        ``file:line``, or the file alone, where known.
    """

    code: str
    severity: Severity
    frames: tuple[str, ...] = attrs.field(converter=_names)
    message: str
    fix: str = ""
    location: str | None = None

    def __attrs_post_init__(self) -> None:
        choice(self.severity, SEVERITIES, "severity")

    def __str__(self) -> str:
        where = f"{self.location}: " if self.location else ""
        fix = f"\n    fix: {self.fix}" if self.fix else ""
        return f"{where}{self.severity} [{self.code}] {self.message}{fix}"


def _worst_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity)))


@attrs.frozen
class Report:
    """The findings of one run, worst first."""

    findings: tuple[Finding, ...] = attrs.field(converter=_worst_first, default=())

    @property
    def ok(self) -> bool:
        """Whether no finding is an error."""
        return all(finding.severity != "error" for finding in self.findings)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __str__(self) -> str:
        return "\n".join(map(str, self.findings)) or "no findings"
