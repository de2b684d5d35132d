"""`validate`: every check in one run."""

from __future__ import annotations

from collections.abc import Iterable
from types import MappingProxyType
from typing import Any

import numpy as np

from frames import _checks as check
from frames.errors import InvalidInputError, InvalidTypeError
from frames.findings import Finding, Report
from frames.formats import loading
from frames.formats.base import flattened
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.query.coordinates import Coordinates, JointsByName, by_name
from frames.rules import Ignore, Rule, hides
from frames.time.instants import TimeLike, instants_from, is_latest, stamps_of
from frames.tree.view import store_of
from frames.validation import refusals
from frames.validation.analysis import Analysis, unread_joints
from frames.validation.context import checks_for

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
    *subject: FrameGraph | loading.PathLike | Iterable[loading.PathLike],
    profile: str | None = None,
    rules: Iterable[Rule] = (),
    ignore: Iterable[str] = (),
    joints: JointsByName | None = None,
    time: TimeLike | None = None,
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
    profile : str, optional
        Also check the conventions of ``"ros"``, or of a profile that `register_check` added.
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

    Returns
    -------
    Report
        The findings, worst first. Its `ok` is true if none is an error.

    Raises
    ------
    FramesError
        If the check cannot run: a file or an extra is missing, or an argument is wrong.

    Examples
    --------
    >>> from frames import FrameGraph, Transform, validate
    >>> graph = FrameGraph([Transform("base", "camera", translation=[100, 0, 300])])
    >>> [finding.code for finding in validate(graph)]
    ['millimetres-as-metres']
    """
    checks = checks_for(profile)
    given = [check.instance(rule, Rule, "each of the rules") for rule in _several(rules)]
    given += map(_ignore, _several(ignore))
    joints = by_name(joints) or {}
    angle, length = (
        None if value is None else check.non_negative(value, what)
        for value, what in ((angle_tolerance, "angle_tolerance"), (length_tolerance, "length_tolerance"))
    )
    graph, refused, whole = _read(subject, format, options)
    tree = view_of(graph)
    unread = unread_joints(tree)
    joints = {name: q for name, q in joints.items() if name in tree.joints or (whole and name not in unread)}
    if Coordinates(tree.joints).read(joints, 0).ndim != 1:
        raise InvalidInputError("joints must be one configuration, not a batch of them")
    when: Any = time
    if time is not None and not is_latest(time):
        when = instants_from(stamps_of(store_of(tree).instants(time)).ravel())
    held = dict.fromkeys(given) | dict(tree.rules)
    context = Analysis(graph, tree, profile, MappingProxyType(held), joints, when, angle, length)
    # Lengths near the largest float overflow, and are then reported as infinite.
    with np.errstate(over="ignore", invalid="ignore"):
        found = [
            check.instance(one, Finding, f"what the check {name!r} gives")
            for name, run in checks.items()
            for one in run(context) or ()
        ]
    found = [finding for finding in _merged(graph.findings, found) if whole or finding.code not in _ABSENCES]
    # What could not be read was not checked, so no refusal can be ignored.
    return Report(refused + [finding for finding in found if not any(hides(rule, finding) for rule in held)])


def _read(
    subject: tuple[Any, ...], format: str | None, options: dict[str, Any]
) -> tuple[FrameGraph, list[Finding], bool]:
    if not any(isinstance(item, FrameGraph) for item in subject):
        return refusals.read(flattened(subject), format, options)
    if len(subject) > 1:
        raise InvalidInputError("give one graph, or paths; the profile and all else are keywords")
    if unused := [*options, *([] if format is None else ["format"])]:
        raise InvalidTypeError(f"there is no keyword {unused[0]!r} for checking a graph")
    return subject[0].copy(), [], True


def passes(report: Report, strict: bool) -> bool:
    """Whether a report holds no error and, if `strict`, no warning."""
    return report.ok and not (strict and any(finding.severity == "warning" for finding in report))


def assert_valid(
    *subject: FrameGraph | loading.PathLike | Iterable[loading.PathLike],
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

    Returns
    -------
    Report
        If it passes.

    Examples
    --------
    >>> from frames import FrameGraph, Transform, assert_valid
    >>> assert_valid(FrameGraph([Transform("base", "camera", translation=[0.1, 0, 0.3])]), strict=True).ok
    True
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    check.flag(strict, "strict")
    report = validate(*subject, **keywords)
    if not passes(report, strict):
        raise AssertionError(f"the frames are not valid:\n{report}")
    return report
