"""Reading files for a check: what `load` would refuse becomes a finding, and the rest is still read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from frames import _checks as check
from frames.errors import FileFormatError, InvalidRotationError, InvalidTypeError, LoopError
from frames.findings import Finding
from frames.formats import loading
from frames.formats.base import LoadOptions
from frames.formats.native.tolerant import Refusal, Tolerant
from frames.graph import FrameGraph

REFUSED = "file-refused"
# The code and the usual fix for each problem of a rotation.
_ROTATIONS = {
    "scaled": ("rotation-scaled", "divide the matrix by that scale; a rotation holds no change of unit"),
    "sheared": ("rotation-sheared", "compare it with its source, entry by entry"),
    "singular": ("rotation-singular", "look for a row or a column that is missing or repeated"),
    "reflection": ("rotation-reflected", "negate the axis that points the wrong way: z must be x × y"),
    "non-finite": ("rotation-non-finite", "find the calculation that gave it"),
    "length": ("rotation-not-unit", "look for a mistyped or missing number; if there is none, normalise it"),
}


def _explained(error: FileFormatError) -> tuple[str, str]:
    """The code and the fix for what lies behind a refusal."""
    cause = error.__cause__
    if isinstance(cause, InvalidRotationError) and cause.problem in _ROTATIONS:
        code, fix = _ROTATIONS[cause.problem]
        if getattr(cause, "decimals", None):
            return "rotation-rounded", "write it with more decimals"
        return code, "correct that entry" if getattr(cause, "misprint", False) else fix
    if isinstance(cause, LoopError) and "would close a loop" in error.cause:
        if len(cause.cycle) == 2:
            return (
                "conflicting-edges",
                "delete one, or mark one as redundant; `frames diff` compares two files",
            )
        return "loop-undeclared", "delete an edge of the loop, or mark one as redundant to have it checked"
    return REFUSED, ""


def _finding(refusal: Refusal) -> Finding:
    error, frames = refusal
    (code, fix), cause = _explained(error), error.__cause__
    message = error.cause
    if isinstance(cause, LoopError) and code != REFUSED:
        # The advice that follows is for Python callers.
        message, frames = message.partition(" already joins them")[0], frames or cause.cycle
        message += "" if message == error.cause else " already joins them"
    return Finding(code, "error", frames, message, fix, error.location)


def read(
    paths: Sequence[Any], format: str | None, keywords: Mapping[str, Any]
) -> tuple[FrameGraph, list[Finding], bool]:
    """What can be read, the refusals, and whether every file had its part in the graph."""
    for key in keywords:
        if key not in (known := attrs.fields_dict(LoadOptions)):
            raise InvalidTypeError(
                f"there is no keyword {key!r}.{check.did_you_mean(check.near_spellings(key, known))}"
            )
    left, refusals = list(paths), []
    keywords = {**keywords, "overlay": LoadOptions(overlay=keywords.get("overlay")).overlay}
    overlaid = bool(keywords["overlay"])
    while True:
        options = Tolerant(**keywords)
        try:
            graph, _ = loading.read(left, format, options, compare=True)
            break
        except FileFormatError as error:
            if isinstance(error, OSError):
                raise
            refusals += [*options.refusals, Refusal(error)]
            others = [path for path in left if error.path is None or Path(path) != Path(error.path)]
            if options.overlay and (len(others) == len(left) or error.path is None):
                # It may be the overlay's fault, and then the files can still be checked as they are.
                keywords = {**keywords, "overlay": None}
                continue
            if len(others) in (0, len(left)):
                graph, left = FrameGraph(), []
                break
            left = others
    findings = dict.fromkeys(map(_finding, refusals + options.refusals))
    return graph, list(findings), len(left) == len(paths) and overlaid == bool(options.overlay)
