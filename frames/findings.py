"""What readers and checks have noticed."""

from __future__ import annotations

import html
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Literal

import attrs

from frames._checks import choice
from frames._value import public

Severity = Literal["error", "warning", "info"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "info")

# How many findings of one code a summary lists.
_SHOWN = {"error": 8, "warning": 2, "info": 2}
_MOST_IN_HTML = 100
_COLOURS = {"error": "#d03030", "warning": "#b87800", "info": "#808080"}
# Control characters, line separators, and the marks that change the direction of text.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")


def escaped(line: str) -> str:
    """One line, with what a terminal would obey written as in a Python string."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), line)


def escaped_lines(text: str) -> str:
    """As `escaped`, but line feeds are kept."""
    return "\n".join(map(escaped, text.split("\n")))


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


@public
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

    Examples
    --------
    >>> from frames import Finding
    >>> print(Finding("mast-below", "error", "mast", "'mast' is below the deck", "negate z", "boat.yaml:7"))
    boat.yaml:7: error [mast-below] 'mast' is below the deck
        fix: negate z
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
        text = f"{where}{self.severity} [{self.code}] {self.message}{fix}"
        # A line feed is kept, unless it is part of a name.
        for name in self.frames:
            text = text.replace(name, escaped(name)) if "\n" in name.strip() else text
        return escaped_lines(text)


def _worst_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity)))


def _rest(findings: list[Finding]) -> str:
    """One line for the findings of a code that are not listed."""
    names = list(dict.fromkeys(finding.frames[-1] for finding in findings if finding.frames))
    where = f", at {', '.join(names[:4])}{', ...' if len(names) > 4 else ''}" if names else ""
    return escaped(f"    and {len(findings)} more [{findings[0].code}]{where}")


@public
@attrs.frozen
class Report:
    """The findings of one run, worst first. Printing it gives `describe`.

    Parameters
    ----------
    findings : iterable of Finding

    Examples
    --------
    >>> from frames import Finding, Report
    >>> report = Report([Finding("mast-low", "warning", "mast", "'mast' is only 1 m high")])
    >>> report.ok, [finding.code for finding in report]
    (True, ['mast-low'])
    """

    findings: tuple[Finding, ...] = attrs.field(converter=_worst_first, default=())

    @property
    def ok(self) -> bool:
        """Whether no finding is an error."""
        return all(finding.severity != "error" for finding in self.findings)

    def describe(self, *, everything: bool = False) -> str:
        """The findings as text, code by code, and a last line that counts them.

        Parameters
        ----------
        everything : bool
            Also list info, and every repeat of a code. By default those are only counted.

        Returns
        -------
        str
        """
        lines = []
        for group in self._groups():
            if group[0].severity == "info" and not everything:
                continue
            most = _SHOWN[group[0].severity]
            shown = group if everything or len(group) <= most + 1 else group[:most]
            for finding, following in zip(shown, [*shown[1:], None], strict=True):
                # A fix that several share stands once, after the last of them.
                shared = following is not None and following.fix == finding.fix
                lines.append(str(attrs.evolve(finding, fix="") if shared else finding))
            lines += [_rest(group[len(shown) :])] if len(shown) < len(group) else []
        return "\n".join([*lines, self._tally()])

    def _groups(self) -> list[list[Finding]]:
        groups: dict[tuple[str, str], list[Finding]] = {}
        for finding in self.findings:
            groups.setdefault((finding.severity, finding.code), []).append(finding)
        return list(groups.values())

    def _tally(self) -> str:
        counts = Counter(finding.severity for finding in self.findings)
        words = [f"{n} {kind}s" if n > 1 and kind != "info" else f"{n} {kind}" for kind, n in counts.items()]
        codes = ", ".join(group[0].code for group in self._groups() if group[0].severity == "info")
        return (", ".join(words) or "no findings") + (f" ({codes})" if codes else "")

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __str__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        parts = [f"<p><b>{html.escape(self._tally())}</b></p>"]
        for group in self._groups():
            severity = group[0].severity
            items = "".join(
                "<li>"
                + (f"<code>{html.escape(finding.location)}</code> " if finding.location else "")
                + html.escape(escaped_lines(finding.message))
                + (f"<br><i>fix: {html.escape(finding.fix)}</i>" if finding.fix else "")
                + "</li>"
                for finding in group[:_MOST_IN_HTML]
            )
            if rest := group[_MOST_IN_HTML:]:
                items += f"<li>{html.escape(_rest(rest))}</li>"
            opened = " open" if severity != "info" and len(group) <= _SHOWN["error"] else ""
            parts.append(
                f'<details{opened}><summary><b style="color: {_COLOURS[severity]}">{severity}</b> '
                f"<code>{html.escape(group[0].code)}</code> ({len(group)})</summary><ul>{items}</ul></details>"
            )
        return f"<div>{''.join(parts)}</div>"
