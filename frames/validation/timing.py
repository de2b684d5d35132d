"""Checks of time: gaps, jumps, edges that never move, changes of parent, and no time in common."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array, Mask, counted
from frames.edges.encoders import unwrapped
from frames.errors import FramesError
from frames.findings import Finding, Severity
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform
from frames.time.instants import instants_from, stamps_of
from frames.tree.links import Link, Timed
from frames.tree.view import timed_part
from frames.validation import words
from frames.validation.analysis import Analysis, unchecked
from frames.validation.context import register_all
from frames.validation.convention_errors.poses import size
from frames.validation.direction import rough_direction
from frames.validation.ros import may_jump, odometry
from frames.validation.series import Fault, Series, movement, series_of
from frames.validation.sources import interleaved
from frames.validation.stamping import unset_stamps, wrong_unit

# A gap is this many times longer than nine in ten of the intervals, and at least this many seconds.
_GAP_RATIO, _GAP_SECONDS = 5.0, 0.25
# A jump is this many times faster than the steps around it. It is also at least this large and this
# fast, in metres or radians, so that noise at rest and a move between two key frames are none.
_JUMP_RATIO, _JUMP_SIZE, _JUMP_SPEED = 10.0, 0.1, 1.0
_AROUND = np.array([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])
# More changes of parent than this, at more than one a second, are two sources that take turns.
_FLAPPING = 10
# Samples further apart than this many seconds may be waypoints.
_WAYPOINTS = 0.5


def _quantile(values: Array, share: float) -> float:
    """Always one of the values, so that a single long interval cannot pull it up."""
    place = int(share * (len(values) - 1))
    return float(np.partition(values, place)[place])


def _warning(code: str, link: Link, fault: Fault) -> Finding:
    return Finding(code, "warning", link.ends, *fault, link.location)


def _gaps(link: Link, series: Series) -> Iterator[Finding]:
    label, times, durations, turns, shifts, _, bridged = series
    if unset := unset_stamps(series):
        yield _warning("time-gap", link, unset[0])
        # It would hide every other gap, as the longest.
        bridged = bridged & (np.arange(len(bridged)) != unset[1])
    if bridged.sum() < 5:
        return
    usual = _quantile(durations[bridged], 0.9)
    if not len(gaps := np.flatnonzero(bridged & (durations > max(_GAP_RATIO * usual, _GAP_SECONDS)))):
        return
    # Across a gap in which nothing moved, interpolation is likely right.
    moved = gaps[np.maximum(turns[gaps], shifts[gaps]) > 1e-3]
    which = moved if len(moved) else gaps
    worst = which[durations[which].argmax()]
    yield Finding(
        "time-gap",
        "warning" if len(moved) else "info",
        link.ends,
        f"{label} has {counted(len(gaps), 'gap')} in samples that are usually at most {usual:.3g} s "
        f"apart: in {durations[worst]:.4g} s from {times[worst]} it moves by "
        f"{movement(turns[worst], shifts[worst])}",
        "queries interpolate across a gap; set max_gap to have them refused",
        link.location,
    )


def _outliers(steps: Array, durations: Array) -> Any:
    """The indices of steps that are far faster than those around them."""
    # Stamps that come in bursts would make ordinary steps look fast.
    speeds = steps / np.maximum(durations, _quantile(durations, 0.75))
    fast = np.flatnonzero((steps > _JUMP_SIZE) & (speeds > _JUMP_SPEED))
    if not len(fast):
        return fast
    around = np.pad(speeds, 5, mode="reflect")[fast[:, None] + 5 + _AROUND]
    # The third fastest, since one wild sample makes two fast steps.
    return fast[speeds[fast] > _JUMP_RATIO * np.sort(around, axis=1)[:, -3]]


def _sidesteps(positions: Array, durations: Array, bridged: Mask) -> tuple[Any, Array]:
    """The indices of jumps across a steady heading, which speed hides; and how far across each step goes.

    Along the heading, a late stamp would look the same, so that is not judged.
    """
    steps = np.diff(positions, axis=0)
    lengths = np.maximum(size(steps), 1e-300)
    before, after = (steps / lengths[:, None])[:-2], (steps / lengths[:, None])[2:]
    heading = (before + after) / 2
    across = np.pad(size(np.cross(steps[1:-1], heading)), 1) * bridged
    # What a bend in the path would account for.
    bend = np.pad(size(after - before), 1) * lengths
    found = _outliers(across, durations)
    return found[
        (across[found] > 3 * bend[found]) & (durations[found] < 2 * _quantile(durations, 0.75))
    ], across


def _wraps(link: Link, series: Series) -> Any:
    """The indices of the steps in which a joint's angle wraps round."""
    if link.joint is None or isinstance(values := series.samples, Transform):
        return np.zeros(0, int)
    steps = np.diff(unwrapped(link.joint, stamps_of(series.times), values)[0])
    # Between waypoints, a joint may well be meant to take the long way.
    meant = (series.durations > _WAYPOINTS) & ((len(steps) < 6) | (abs(steps) > np.pi / 2))
    return np.flatnonzero((abs(steps - np.diff(values)) > np.pi) & series.bridged & ~meant)


def _spikes(series: Series) -> Any:
    """The indices of the steps to and from wild samples, which hide each other from `_outliers` if close."""
    samples, durations = series.samples, series.durations
    points = samples.translation if isinstance(samples, Transform) else samples[:, None]
    steps, past = (np.linalg.norm(points[lag:] - points[:-lag], axis=1) for lag in (1, 2))
    away = np.minimum(steps[:-1], steps[1:]) * (series.bridged[:-1] & series.bridged[1:])
    took = np.maximum(np.maximum(durations[:-1], durations[1:]), _quantile(durations, 0.75))
    found = np.flatnonzero((away > np.maximum(_JUMP_SIZE, _JUMP_SPEED * took)) & (away > _JUMP_RATIO * past))
    # Noise also goes out and back, but has no calm steps around it.
    calm = np.sort(np.pad(steps, 5, mode="reflect")[found[:, None] + 5 + _AROUND], axis=1)[:, 3]
    found = found[away[found] > 2 * _JUMP_RATIO * calm]
    return np.union1d(found, found + 1)


def _jumps(context: Analysis, link: Link, series: Series, explained: Mask) -> Iterator[Finding]:
    if len(wraps := _wraps(link, series)):
        message = (
            f"{series.label} wraps round {counted(len(wraps), 'time')}: at {series.times[wraps[0]]} it moves by "
            f"{words.angle(series.turns[wraps[0]])} in {series.durations[wraps[0]]:.3g} s"
        )
        fix = "the angle wraps round, and queries turn back the long way: pass it through numpy.unwrap"
        yield Finding("time-jump", "warning", link.ends, message, fix, link.location)
    label, times, durations, turns, shifts, samples, bridged = series
    bridged = bridged & ~np.isin(np.arange(len(bridged)), wraps)
    if len(turns) < 6:
        return
    jumps = np.union1d(*(_outliers(steps * bridged, durations) for steps in (turns, shifts)))
    jumps = np.union1d(jumps, _spikes(series._replace(bridged=bridged)))
    sideways = False
    if not len(jumps) and isinstance(samples, Transform) and shifts.any():
        sideways, (jumps, across) = True, _sidesteps(samples.translation, durations, bridged)
    if not len(jumps := jumps[~explained[jumps]]):
        return
    worst = jumps[(across if sideways else np.maximum(turns, shifts))[jumps].argmax()]
    message = (
        f"{label} has {counted(len(jumps), 'jump')}: at {times[worst]} it moves by "
        f"{movement(turns[worst], shifts[worst])} in {durations[worst]:.3g} s"
    ) + (f", {words.length(across[worst])} of it sideways" if sideways else "")
    ends = link.ends
    if context.profile == "ros" and odometry(context, link):
        fix = "odometry must be continuous (REP 105): put corrections into map <- odom"
        yield Finding("ros-odom-jump", "error", ends, message, fix, link.location)
    else:
        severity: Severity = "info" if may_jump(link) else "warning"
        fix = "look for a reset, a bad sample or a second source at that time"
        yield Finding("time-jump", severity, ends, message, fix, link.location)


def _motion(context: Analysis, link: Link, part: Timed, series: Series) -> Iterator[Finding]:
    explained = np.zeros(len(series.durations), bool)
    if sources := interleaved(link, series):
        yield _warning("two-publishers", link, sources.fault)
        # A step that is no larger than their offset and the usual motion is explained.
        larger = [
            steps > 1.5 * offset + 3 * _quantile(steps, 0.5) + _JUMP_SIZE
            for steps, offset in ((series.turns, sources.turn), (series.shifts, sources.shift))
        ]
        explained = ~(larger[0] | larger[1])
    # Values that are held are meant to step.
    if (interpolation := getattr(part.coverage, "interpolation", None)) != "hold":
        yield from _jumps(context, link, series, explained)
    if interpolation in ("linear", "cubic") and not sources and (fault := rough_direction(link, series)):
        yield _warning("inverse-smoother", link, fault)


def samples(context: Analysis) -> Iterator[Finding]:
    # Samples merged from two sources that disagree jump about, and the cause has been named already.
    mixed = {
        frozenset(found.frames)
        for found in context.graph.findings
        if found.code == "two-publishers" and found.severity != "info"
    }
    for link in context.tree.links:
        try:
            if (part := timed_part(context.tree, link)) is None or (series := series_of(link, part)) is None:
                continue
            if context.graph.clock != "et" and (fault := wrong_unit(series)):
                yield _warning("time-unit", link, fault)
            yield from _gaps(link, series)
            if frozenset(link.ends) not in mixed:
                yield from _motion(context, link, part, series)
        except FramesError as error:
            yield from unchecked(f"the motion of {label_of(link)}", error, link.ends, link.location)
            continue
        if not link.joint and len(series.times) > 2 and max(series.turns.max(), series.shifts.max()) < 1e-12:
            message = (
                f"{series.label} is given as moving, but its {len(series.times):,} samples are all the same"
            )
            fix = "if it never moves, make it fixed (in ROS, send it on /tf_static): it then answers at any time"
            yield Finding("constant-edge", "info", link.ends, message, fix, link.location)


def parents(context: Analysis) -> Iterator[Finding]:
    for frame in context.tree.frames:
        links = context.tree.parent_links(frame)
        periods = sorted(
            (start.real, start.imag, link.target)
            for link in links
            if link.during is not None
            for start in stamps_of(link.during)[:, 0].tolist()
        )
        changes = [(now, before[2]) for before, now in itertools.pairwise(periods) if now[2] != before[2]]
        if not changes:
            continue
        (whole, fraction, new), old = changes[0]
        flapping = len(changes) > max(_FLAPPING, changes[-1][0][0] - whole)
        yield Finding(
            "parent-change",
            "warning" if flapping else "info",
            [*dict.fromkeys(period[2] for period in periods), frame],
            f"{frame!r} changes its parent {counted(len(changes), 'time')}, first from {old!r} to {new!r} at "
            f"{instants_from(complex(whole, fraction))}",
            "if two sources each give it a parent, silence one",
            links[0].location,
        )


class _Span(NamedTuple):
    """When a link can answer, in seconds."""

    start: float
    end: float
    link: Link

    @property
    def duration(self) -> float:
        return self.end - self.start


def _apart(span: _Span, other: _Span) -> Finding:
    early, late = (span, other) if span.end < other.start else (other, span)
    wait = late.start - early.end
    # Data that miss each other by far more than they last are most likely on different clocks.
    clocks = wait > max(100 * early.duration, 100 * late.duration, 3600)
    return Finding(
        "no-common-time",
        "warning",
        span.link.ends,
        f"{label_of(early.link)} ends at {early.end:.15g} s, {wait:.6g} s before {label_of(late.link)} "
        "starts, so no query can cross both",
        "stamp both with the same clock" if clocks else "give data that overlap in time",
        span.link.location,
    )


def overlaps(context: Analysis) -> Iterator[Finding]:
    """Each timed edge must share some time with those above it, and with the longest of its tree."""
    spans: dict[str, _Span] = {}
    longest: dict[str, _Span] = {}
    for frame, (_, link, _, root) in context.forest.items():
        if link and (part := timed_part(context.tree, link)):
            (start, end), margin = part.coverage.span.seconds.tolist(), part.coverage.extrapolate
            spans[frame] = span = _Span(start - margin, end + margin, link)
            if math.isfinite(span.duration) and span.duration >= longest.get(root, span).duration:
                longest[root] = span
    # For each frame, the edges above it that start last and that end first.
    above: dict[str, list[_Span]] = {}
    for frame, (parent, _, _, root) in context.forest.items() if spans else ():
        above[frame] = limits = [] if parent is None else above[parent]
        if frame not in spans:
            continue
        span = spans[frame]
        others = [*limits, longest.get(root, span)]
        if not (clashes := [other for other in others if other.start > span.end or other.end < span.start]):
            both = [*limits, span]
            above[frame] = [max(both, key=lambda each: each.start), min(both, key=lambda each: each.end)]
        else:
            yield _apart(span, clashes[0])


def register() -> None:
    register_all(samples, parents, overlaps)
