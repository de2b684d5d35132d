"""Checks of time: gaps, jumps, edges that never move, changes of parent, and no time in common."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.edges import stamps
from frames.edges.joint import Joint
from frames.edges.moving import RotationOnly
from frames.edges.trajectory import Trajectory
from frames.findings import Finding, Severity
from frames.graph.topology import Link
from frames.validation import words
from frames.validation.ros import may_jump, odometry
from frames.validation.slips.poses import size
from frames.validation.survey import Survey, series_of

# A gap is this many times longer than nine in ten of the intervals, and at least this many seconds.
_GAP_RATIO, _GAP_SECONDS = 5.0, 0.25
# A jump is this many times faster than the steps around it. It is also at least this large and this
# fast, in metres or radians, so that noise at rest and a move between two key frames are none.
_JUMP_RATIO, _JUMP_SIZE, _JUMP_SPEED = 10.0, 0.1, 1.0
_AROUND = np.array([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])
# More changes of parent than this, at more than one a second, are two sources that take turns.
_FLAPPING = 10


def _timed(survey: Survey, link: Link) -> Any:
    """What gives an edge its values in time: itself, or a joint's recorded series."""
    edge = link.edge
    if isinstance(edge, Joint) and not link.redundant:
        return survey.graph._drives.get(edge.name)
    return edge if edge._timed else None


def _steps(link: Link, series: Any) -> tuple[Array, Array]:
    """The angle and the distance from each sample to the next."""
    if isinstance(series, Trajectory):
        rotation = series.poses.rotation
        shifts = np.hypot.reduce(np.diff(series.poses.translation, axis=0), axis=1)
        return rotation[:-1].angle_to(rotation[1:]), shifts * (not isinstance(link.edge, RotationOnly))
    steps = abs(np.diff(series.values))
    return (0 * steps, steps) if link.edge._kind == "prismatic" else (steps, 0 * steps)


def _movement(turn: float, shift: float) -> str:
    parts = [words.length(shift)] * bool(shift > 1e-6) + [words.angle(turn)] * bool(turn > 1e-6)
    return " and ".join(parts) or "nothing"


def _quantile(values: Array, share: float) -> float:
    """Always one of the values, so that a single long interval cannot pull it up."""
    place = int(share * (len(values) - 1))
    return float(np.partition(values, place)[place])


def _gaps(link: Link, series: Any, turns: Array, shifts: Array, bridged: Any) -> Iterator[Finding]:
    durations = series._timeline.durations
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
        link.edge._ends,
        f"{series._label} has {words.count(len(gaps), 'gap')} in samples that are usually at most {usual:.3g} s "
        f"apart: in {durations[worst]:.4g} s from {words.instant(series._timeline.stamps[worst])} it moves by "
        f"{_movement(turns[worst], shifts[worst])}",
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


def _sidesteps(series: Any, bridged: Any) -> tuple[Any, Array]:
    """The indices of jumps across a steady heading, which speed hides; and how far across each step goes.

    Along the heading, a late stamp would look the same, so that is not judged.
    """
    steps, durations = np.diff(series.poses.translation, axis=0), series._timeline.durations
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


def _jumps(
    survey: Survey, link: Link, series: Any, turns: Array, shifts: Array, bridged: Any
) -> Iterator[Finding]:
    line = series._timeline
    if len(turns) < 6 or line.interpolation == "hold":
        return
    jumps = np.union1d(*(_outliers(steps * bridged, line.durations) for steps in (turns, shifts)))
    sideways = not len(jumps) and isinstance(series, Trajectory) and bool(shifts.any())
    if sideways:
        jumps, across = _sidesteps(series, bridged)
    if not len(jumps):
        return
    worst = jumps[(across if sideways else np.maximum(turns, shifts))[jumps].argmax()]
    message = (
        f"{series._label} has {words.count(len(jumps), 'jump')}: at {words.instant(line.stamps[worst])} it moves by "
        f"{_movement(turns[worst], shifts[worst])} in {line.durations[worst]:.3g} s"
    ) + (f", {words.length(across[worst])} of it sideways" if sideways else "")
    ends = link.edge._ends
    if survey.profile == "ros" and odometry(survey, link):
        fix = "odometry must be continuous (REP 105): put corrections into map <- odom"
        yield Finding("ros-odom-jump", "error", ends, message, fix, link.location)
    else:
        severity: Severity = "info" if may_jump(link) else "warning"
        fix = "look for a reset, a bad sample or a second source at that time"
        if (turns[jumps] > 1.5 * np.pi).all() and (turns[jumps] < 2.5 * np.pi).all():
            fix = "the angle wraps round, and queries turn back the long way: pass it through numpy.unwrap"
        yield Finding("time-jump", severity, ends, message, fix, link.location)


def samples(survey: Survey) -> Iterator[Finding]:
    # Samples merged from two sources jump about, and the cause has been named already.
    mixed = {frozenset(found.frames) for found in survey.graph.findings if found.code == "two-publishers"}
    for link in survey.links:
        part = _timed(survey, link)
        if part is None or (series := series_of(part)) is None or len(series) < 2:
            continue
        line = series._timeline
        turns, shifts = _steps(link, series)
        # A step that no query interpolates over is neither a gap nor a jump.
        bridged = line.bridged[:-1] & link.exists(stamps.shifted(line.stamps[:-1], line.durations / 2))
        yield from _gaps(link, series, turns, shifts, bridged)
        if frozenset(link.edge._ends) not in mixed:
            yield from _jumps(survey, link, series, turns, shifts, bridged)
        if isinstance(series, Trajectory) and len(series) > 2 and max(turns.max(), shifts.max()) < 1e-12:
            message = f"{series._label} is given as moving, but its {len(series):,} samples are all the same"
            fix = "if it never moves, make it fixed (in ROS, send it on /tf_static): it then answers at any time"
            yield Finding("constant-edge", "info", link.edge._ends, message, fix, link.location)


def parents(survey: Survey) -> Iterator[Finding]:
    for frame, links in survey.parents.items():
        periods = sorted(
            (start.real, start.imag, link.edge.target)
            for link in links
            if link.during is not None
            for start in link.during[:, 0].tolist()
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
            f"{frame!r} changes its parent {words.count(len(changes), 'time')}, first from {old!r} to {new!r} at "
            f"{words.instant(complex(whole, fraction))}",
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
        span.link.edge._ends,
        f"{early.link.edge._label} ends at {early.end:.15g} s, {wait:.6g} s before {late.link.edge._label} "
        "starts, so no query can cross both",
        "stamp both with the same clock" if clocks else "give data that overlap in time",
        span.link.location,
    )


def overlaps(survey: Survey) -> Iterator[Finding]:
    """Each timed edge must share some time with those above it, and with the longest of its tree."""
    spans: dict[str, _Span] = {}
    longest: dict[str, _Span] = {}
    for frame, (link, _) in survey.up.items():
        if (part := _timed(survey, link)) is not None:
            margin = series.extrapolate if (series := series_of(part)) else 0.0
            start, end = stamps.seconds(part._span()).tolist()
            spans[frame] = span = _Span(start - margin, end + margin, link)
            root = survey.root[frame]
            if math.isfinite(span.duration) and span.duration >= longest.get(root, span).duration:
                longest[root] = span
    # For each frame, the edges above it that start last and that end first.
    above: dict[str, list[_Span]] = {}
    for frame in survey.order if spans else ():
        above[frame] = limits = above[survey.up[frame][1]] if frame in survey.up else []
        if frame not in spans:
            continue
        span = spans[frame]
        others = [*limits, longest.get(survey.root[frame], span)]
        if not (clashes := [other for other in others if other.start > span.end or other.end < span.start]):
            both = [*limits, span]
            above[frame] = [max(both, key=lambda each: each.start), min(both, key=lambda each: each.end)]
        else:
            yield _apart(span, clashes[0])


CHECKS = (samples, parents, overlaps)
