"""The findings of a fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from frames._checks import Array, counted, listed
from frames.calibration.model import DELAY, POSE, Unknown, columns_of
from frames.calibration.results import Residuals
from frames.calibration.search import POOR, Rough
from frames.calibration.solver import Solution
from frames.findings import Finding, Severity
from frames.geometry.frame import label_of
from frames.validation import words

# A part of a blind direction that is smaller than this is the noise of finding it.
_TRACE = 0.05


def _directions(basis: Array) -> str:
    """Orthonormal columns, in words."""
    if basis.shape[1] == 3:
        return "any direction"
    line = basis[:, 0] if basis.shape[1] == 1 else np.cross(*basis.T)
    text = words.numbers(line * np.sign(line[np.argmax(abs(line))]), 3)
    return text if basis.shape[1] == 1 else f"any direction normal to {text}"


def _span(block: Array) -> tuple[Array, Array]:
    """The directions that the columns reach, and the combinations of columns that reach none."""
    left, sizes, right = np.linalg.svd(block)
    count = int((sizes > _TRACE).sum())
    return left[:, :count], right[count:].T


def unobservable(unknowns: Sequence[Unknown], solution: Solution, units: Array) -> Iterator[Finding]:
    if not solution.blind.size:
        return
    blind = np.linalg.qr(solution.blind / units[:, None])[0]
    touched = [
        (one, blind[own])
        for one, own in zip(unknowns, columns_of(unknowns), strict=True)
        if np.linalg.norm(blind[own], 2) > _TRACE
    ]
    for one, block in touched:
        what, fix = (
            one.label,
            "record a motion that differs more, or take it from elsewhere and estimate less",
        )
        if one.kind == POSE and one.link:
            axes, still = _span(block[3:])
            shifts = _span(block[:3] @ still)[0] if still.size else still
            parts = [
                f"{noun} {_directions(basis)}"
                for noun, basis in (("translation along", shifts), ("rotation about", axes))
                if basis.size
            ]
            what = f"the {' and the '.join(parts or ['pose'])} of {one.label} (in the axes of {one.link.target!r})"
            fix = "turn about a second axis too, or take that part from a drawing and give it as the edge's value"
        elif one.kind == DELAY:
            fix = "record a motion whose speed changes"
        others = [other.label for other, _ in touched if other is not one]
        trade = f"; it trades off against {listed(others, ', ')}" if others else ""
        message = (
            f"the data do not determine {what}{trade}. It stays near the value given, with a large covariance"
        )
        yield Finding(
            "unobservable",
            "warning",
            one.link.ends if one.link else (),
            message,
            fix,
            one.link.location if one.link else None,
        )


def on_samples(solution: Solution, results: Sequence[Residuals]) -> Iterator[Finding]:
    for sampled, result in zip(solution.samples, results, strict=True):
        link, loop = sampled.loop.closing, sampled.loop
        of = f"of the loop of {label_of(link)}"
        if len(wild := result.times[~result.used]):
            first = [f"{time.seconds:.3f} s" for time in wild[:5]]
            message = (
                f"{len(wild):,} of the {len(result.used):,} samples {of} are far out, and were set aside: at "
                f"{listed(first, ', ')}{', ...' if len(wild) > 5 else ''}"
            )
            severity: Severity = "warning" if len(wild) > 0.25 * len(result.used) else "info"
            yield Finding(
                "samples-set-aside", severity, link.ends, message, "see the residuals", link.location
            )
        if not len(result.used):
            message = f"the edges {of} have no time in common, so it was not used"
            yield Finding("loop-unused", "warning", link.ends, message, "check their clocks", link.location)
        if loop.idle:
            message = f"nothing moves {words.names(loop.idle)} {of}, so they stand at zero"
            yield Finding(
                "joints-idle", "warning", link.ends, message, "add a JointTrajectory for each", link.location
            )
    if solution.spare < 3:
        count = counted(sum(int(result.used.sum()) for result in results), "sample")
        message = f"{count} can be fitted exactly, so the noise is not known, and the covariance is large"
        yield Finding("too-few-samples", "warning", (), message, "measure more poses")


def poor_fit(fit: Rough, results: Sequence[Residuals]) -> Iterator[Finding]:
    if fit.misfit > POOR:
        worst = max(results, key=lambda result: result.after.angle + result.after.position)
        message = (
            f"the best fit leaves {words.apart(worst.after.angle, worst.after.position)}, which is "
            f"{min(fit.misfit, 1):.0%} of the motion: the estimates mean little"
        )
        fix = "check that the frames are the right ones, and estimate a delay or another edge too"
        yield Finding("fit-poor", "error", (worst.target, worst.source), message, fix)
