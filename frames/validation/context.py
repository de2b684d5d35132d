"""The checks by name, and what each is given."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs

from frames import _checks as check
from frames._plugins import load_plugins, require_free
from frames._value import public
from frames.errors import InvalidTypeError
from frames.findings import Finding
from frames.geometry.frame import FrameLike
from frames.graph import FrameGraph
from frames.rules import Rule
from frames.time.instants import Instants
from frames.tree.view import TreeView

_BUILT_IN = ("structure", "loops", "conventions", "plausibility", "timing", "ros", "machine")


@public
@attrs.frozen(eq=False, slots=False)
class CheckContext:
    """A graph, with the arguments that `validate` was given for it.

    Attributes
    ----------
    graph : FrameGraph
        A copy, to query.
    tree : TreeView
        Its frames and links, with where they were defined.
    profile : str or None
    rules : mapping
        Those of the graph and those that were given, each with where a file stated it.
    joints : mapping
        One configuration, in radians and metres.
    time : Instants of shape (N,), "latest" or None
    angle_tolerance, length_tolerance : float or None
        In radians and metres.

    Examples
    --------
    >>> from frames import CheckContext, Finding, FrameGraph, Transform, register_check, validate
    >>> def has_imu(context: CheckContext):
    ...     if "imu" not in context.graph:
    ...         yield Finding("imu-missing", "error", (), "there is no frame 'imu'")
    >>> register_check("acme.imu", has_imu, profile="acme-imu")
    >>> [finding.code for finding in validate(FrameGraph([Transform("base", "gps")]), profile="acme-imu")]
    ['imu-missing']
    """

    graph: FrameGraph
    tree: TreeView
    profile: str | None
    rules: Mapping[Rule, str | None]
    joints: Mapping[str, Any]
    time: Instants | str | None
    angle_tolerance: float | None
    length_tolerance: float | None

    def location(self, frame: FrameLike) -> str | None:
        """Where a frame's edge to its parent is defined, or else the frame; for a `Finding`.

        Parameters
        ----------
        frame : str or Frame

        Returns
        -------
        str or None
            ``file:line``, or None if no file defined it.
        """
        places = (link.location for link in self.tree.parent_links(frame) if link.location)
        return next(places, self.tree.location(frame))


# Each with its profile. The built-in ones are given an `Analysis`.
_checks: dict[str, tuple[Callable[[Any], Iterable[Finding]], str | None]] = {}


def register_check(
    name: str, function: Callable[[CheckContext], Iterable[Finding]], *, profile: str | None = None
) -> None:
    """Add a check to those that `validate` and ``frames check`` run.

    Parameters
    ----------
    name : str
        Begin it with your package's name, as in ``"acme.mast"``.
    function : callable
        Takes a `CheckContext`, and gives or yields a `Finding` for each thing that is wrong.
    profile : str, optional
        Run it only under this profile, which may be a new one.

    Examples
    --------
    >>> from frames import Finding, FrameGraph, Transform, register_check, validate
    >>> def is_named(context):
    ...     if context.graph.name is None:
    ...         yield Finding("unnamed", "warning", (), "the robot has no name")
    >>> register_check("acme.named", is_named, profile="acme-named")
    >>> [finding.code for finding in validate(FrameGraph([Transform("base", "gps")]), profile="acme-named")]
    ['unnamed']
    """
    if not callable(function):
        raise InvalidTypeError(f"the check {name!r} must be a function, not {function!r:.80}")
    profile = None if profile is None else check.text(profile, "the profile")
    _checks[require_free(name, "check", function, _checks.get(name, [None])[0])] = function, profile


def register_all(*functions: Callable[[Any], Iterable[Finding]], profile: str | None = None) -> None:
    for function in functions:
        register_check(f"{function.__module__}.{function.__name__}", function, profile=profile)


@functools.cache
def _register_built_ins() -> None:
    for name in _BUILT_IN:
        importlib.import_module(f"frames.validation.{name}").register()


def checks_for(profile: str | None) -> dict[str, Callable[[Any], Iterable[Finding]]]:
    """By name, the checks that run under a profile."""
    _register_built_ins()
    load_plugins()
    if profile is not None:
        check.choice(profile, sorted({its for _, its in _checks.values() if its}), "the profile")
    return {name: function for name, (function, its) in _checks.items() if its in (None, profile)}
