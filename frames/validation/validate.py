"""`validate`: every check in one run. A new family of checks is a module with `CHECKS`, listed here."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from frames import _checks as check
from frames.errors import InvalidInputError, InvalidTypeError
from frames.findings import Finding, Report
from frames.formats import registry
from frames.graph import FrameGraph
from frames.graph.rules import Rule
from frames.rules import Ignore
from frames.validation import conventions, loops, plausibility, refusals, ros, structure, timing
from frames.validation.survey import Survey

_CHECKS = (*structure.CHECKS, *loops.CHECKS, *conventions.CHECKS, *plausibility.CHECKS, *timing.CHECKS)
PROFILES = {"ros": ros.CHECKS}
# What a file that could not be read may well have supplied.
_ABSENCES = ("separate-trees", "missing-frame", "mimic-leader", "not-checked", "rule-ancestry")
# Readers notice these too, but another file or an edit may have mended them since.
_RECHECKED = ("separate-trees", "limits-inverted")
# A reader's codes for what a check also finds.
_SYNONYMS = {"angles-without-units": "degrees-as-radians"}


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _ignore(item: Any) -> Ignore:
    """From ``"code"`` or ``"code:frame"``."""
    code, colon, frame = check.text(item, "each entry of ignore").partition(":")
    return Ignore(code, frame if colon else None)


def _merged(noticed: Iterable[Finding], found: list[Finding]) -> list[Finding]:
    """What readers `noticed` and what the checks `found`, each thing once. A reader knows the line best."""

    def subject(finding: Finding) -> tuple[str, frozenset[str]]:
        return _SYNONYMS.get(finding.code, finding.code), frozenset(finding.frames)

    still = set(map(subject, found))
    kept = [finding for finding in noticed if finding.code not in _RECHECKED or subject(finding) in still]
    said = set(map(subject, kept))
    return list(dict.fromkeys(kept + [finding for finding in found if subject(finding) not in said]))


def validate(
    *subject: FrameGraph | registry.PathLike | Iterable[registry.PathLike],
    profile: str | None = None,
    rules: Iterable[Rule] = (),
    ignore: Iterable[str] = (),
    joints: Mapping[str, Any] | None = None,
    time: Any = None,
    angle_tolerance: float | None = None,
    length_tolerance: float | None = None,
    format: str | None = None,
    **options: Any,
) -> Report:
    """Check a graph, or files, and report all that is wrong or odd. The graph is not changed.

    Parameters
    ----------
    *subject : FrameGraph, or one or more paths
        Several files are merged, as by `load`. What `load` would refuse becomes a finding.
    profile : {"ros"}, optional
        Also check that ecosystem's conventions.
    rules : iterable, optional
        Rules from `frames.rules`, beside those that the graph holds.
    ignore : iterable of str, optional
        ``"code"`` or ``"code:frame"``: findings to leave out. In a frame, ``*`` stands for any text.
    joints : mapping, optional
        One configuration, in radians and metres. It is checked against the limits, and loops and rules
        are checked in it. Other joints follow their recorded series, or stand at zero.
    time : optional
        The instants at which to check loops and rules, or ``"latest"``. By default, all that the data hold.
    angle_tolerance : float, optional
        In radians. By default 1e-3 for loops, and 0.2° for `aligned_with`.
    length_tolerance : float, optional
        In metres, for loops. By default 1e-3, however long the edges are.
    format, **options
        The keywords of `load`.

    Raises
    ------
    FramesError
        If the check cannot run: a file or an extra is missing, or an argument is wrong.

    Examples
    --------
    >>> graph = FrameGraph([Transform("base", "camera", translation=[100, 0, 300])])
    >>> [finding.code for finding in validate(graph)]
    ['millimetres-as-metres']
    """
    checks = _CHECKS + (() if profile is None else PROFILES[check.choice(profile, PROFILES, "the profile")])
    given = [check.instance(rule, Rule, "each of the rules") for rule in _several(rules)]
    given += map(_ignore, _several(ignore))
    if joints is not None and not isinstance(joints, Mapping):
        raise InvalidTypeError(f"joints must be a mapping from joint names, not {type(joints).__name__}")
    angle, length = (
        None if value is None else check.non_negative(value, what)
        for value, what in ((angle_tolerance, "angle_tolerance"), (length_tolerance, "length_tolerance"))
    )
    graph, refused, whole = _read(subject, format, options)
    if not whole:
        joints = {name: value for name, value in (joints or {}).items() if name in graph.joints}
    # Lengths near the largest float overflow, and are then reported as infinite.
    with graph._lock, np.errstate(over="ignore", invalid="ignore"):
        held = dict.fromkeys(given) | graph._rules
        survey = Survey(
            graph,
            profile=profile,
            rules=held,
            joints=joints or {},
            time=time,
            angle_tolerance=angle,
            length_tolerance=length,
        )
        found = _merged(graph.findings, [finding for run in checks for finding in run(survey)])
    found = [finding for finding in found if whole or finding.code not in _ABSENCES]
    ignored = [rule for rule in held if isinstance(rule, Ignore)]
    # What could not be read was not checked, so no refusal can be ignored.
    return Report(
        refused + [finding for finding in found if not any(rule._hides(finding) for rule in ignored)]
    )


def _read(
    subject: tuple[Any, ...], format: str | None, options: dict[str, Any]
) -> tuple[FrameGraph, list[Finding], bool]:
    if not any(isinstance(item, FrameGraph) for item in subject):
        return refusals.read(registry.flattened(subject), format, options)
    if len(subject) > 1:
        raise InvalidInputError("give one graph, or paths; the profile and all else are keywords")
    if unused := [*options, *["format"] * (format is not None)]:
        raise InvalidTypeError(f"there is no keyword {unused[0]!r} for checking a graph")
    return subject[0], [], True


def passes(report: Report, strict: bool) -> bool:
    """Whether a report holds no error and, if `strict`, no warning."""
    return report.ok and not (strict and any(finding.severity == "warning" for finding in report))


def assert_valid(
    *subject: FrameGraph | registry.PathLike | Iterable[registry.PathLike],
    strict: bool = False,
    **keywords: Any,
) -> Report:
    """For tests: `validate`, and raise `AssertionError` with the report if it holds an error.

    Parameters
    ----------
    *subject, **keywords
        As for `validate`.
    strict : bool
        Fail on warnings too.
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    check.flag(strict, "strict")
    report = validate(*subject, **keywords)
    if not passes(report, strict):
        raise AssertionError(f"the frames are not valid:\n{report}")
    return report
