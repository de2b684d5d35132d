"""One pair of frames as the segments of an OEM or AEM, which another reader can interpolate."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frames._checks import Array, counted, listed
from frames.edges import accuracy
from frames.edges.ephemeris import ephemeris_from, segments_of
from frames.edges.segment import Segment, degree_for, samples_for, too_close
from frames.errors import InvalidInputError
from frames.formats import sampling
from frames.formats.base import warn
from frames.formats.ccsds.track import LEAST_JUMP, NANOSECOND, States, Track, within
from frames.geometry.frame import FrameLike, label_of
from frames.graph import FrameGraph
from frames.graph.graph import plan_of, view_of
from frames.time import scales, stamps
from frames.time.instants import format_time, instants_from, stamps_of
from frames.time.stamps import Stamps

_KINDS = {False: "OEM", True: "AEM"}
# Method and degree. A later one is named only if it follows the graph twice as closely.
_LINEAR = ("lagrange", 1)
_METHODS = {False: (("hermite", 7), ("lagrange", 7)), True: (("hermite", 3), ("hermite", 7))}
# A step is searched for a jump if interpolation is this many times worse in it than in most of those nearby.
_SUSPECT, _NEARBY = 8.0, 6
# A jump of the velocity alone counts if it puts interpolation off by this many metres.
_MANOEUVRE = 1.0
# A jump within this many seconds of a sample is taken to be at it.
_AT_ONCE = 1e-6


def only_pair(turns: bool, graph: FrameGraph) -> tuple[str, str]:
    """The two ends of the graph's one orbit, or of its one attitude."""
    timed = [link.edge for link in view_of(graph).tree_links if link.edge.coverage()]

    def fits(edge: Any) -> bool:
        own = segments_of(edge)
        return own[0].turns == turns if own else turns or bool(edge.has_position())

    found, what = list(filter(fits, timed)), "attitude" if turns else "orbit"
    if len(found) != 1:
        has = listed([label_of(edge) for edge in found], ", ") if found else "none"
        raise InvalidInputError(
            f"an {_KINDS[turns]} holds one {what}, and this graph has {has}; "
            "give target= and source=, or --target and --source"
        )
    if len(graph.edges) > 1:
        warn(f"only the {what} {label_of(found[0])} is written, of the graph's {len(graph.edges)} edges")
    return found[0].target, found[0].source


def sampled(
    turns: bool, graph: FrameGraph, target: FrameLike, source: FrameLike, times: Any, joints: Any
) -> FrameGraph:
    """A graph that holds only the orbit, or the attitude, of `source` in `target`."""
    kind, plan = _KINDS[turns], plan_of(graph, target, source)
    if plan.target == plan.source:
        raise InvalidInputError(f"an {kind} needs two frames, and both are {plan.target!r}")
    if isinstance(joints, Mapping) and (moving := [name for name, q in joints.items() if np.size(q) > 1]):
        raise InvalidInputError(
            f"an {kind} holds rates, which values of the joint {moving[0]!r} do not give; add a JointTrajectory"
        )
    instants = sampling.times_for(graph, target, source, times, joints)
    if (clock := instants.clock) == "plain":
        raise InvalidInputError(
            f"an {kind} needs calendar times, and these are on the plain clock; "
            "give the graph clock='unix' or 'et' if its seconds are those"
        )
    track, given = Track(graph, plan.target, plan.source, joints, turns), stamps_of(instants)
    if times is None:
        given = np.union1d(given, (bounds := track.bounds())[track.covers(bounds)])
        given = given[np.append(stamps.seconds(np.diff(given)) > NANOSECOND, True)]
    if given.ndim != 1 or not len(given) or too_close(scales.rounded(given)).any():
        raise InvalidInputError(f"the times of an {kind} must be one row that rises by a nanosecond or more")
    states, gaps = track.states(_covered(track, given)), track.gaps(given)
    parts = _segments(track, states, gaps)
    _warn_if_sparse(track, parts, clock)
    edge = ephemeris_from(plan.target, plan.source, parts, clock)
    ends = [attrs.evolve(graph.frames[name], aligned_with=None) for name in (plan.target, plan.source)]
    return FrameGraph([*ends, edge], name=graph.name, clock=clock)


def _covered(track: Track, times: Stamps) -> Stamps:
    """Those outside gaps. One beyond the data is kept, to raise the query's own error."""
    if (covered := track.covers(times)).all():
        return times
    first, last = stamps_of(plan_of(track.graph, track.target, track.source).span(track.joints))
    kept = covered | (times < first) | (times > last) | (not covered.any())
    if (kept == covered).all():
        warn(f"left out: {counted(int((~kept).sum()), 'time')} in gaps of {label_of(track)}")
    return np.asarray(times[kept])


def _segments(track: Track, states: States, gaps: Stamps) -> list[Segment]:
    """Parted at gaps and jumps, and wherever the interpolation that is named would ring."""
    bounds = track.bounds()
    bounds = bounds[(bounds >= states.times[0]) & (bounds <= states.times[-1])]
    edges = np.append(bounds, stamps.shifted(bounds, NANOSECOND))
    jumps = track.jumps(stamps.shifted(edges, -NANOSECOND), edges)
    parts = [part for run in _runs(track, states, gaps, jumps) for part in _best(track, run)]
    found, holes = _hidden(track, parts)
    if len(found) or len(holes):
        runs = _runs(track, states, np.append(gaps, holes), np.append(jumps, found))
        parts = [part for run in runs for part in _best(track, run)]
    return parts


def _hidden(track: Track, parts: list[Segment]) -> tuple[Stamps, Stamps]:
    """The jumps that no edge tells of, and any instants without data that the search for them meets."""
    start, stop, misses = map(np.concatenate, zip(*(_suspects(track, part) for part in parts), strict=True))
    # Straight lines and slerp have a corner at every sample. Only an orbit's large ones are manoeuvres.
    large = (misses > _MANOEUVRE) & (not track.turns)
    jumps, holes = [], []
    for rates in (False, True):
        before, after, missing = track.narrowed(start[large == rates], stop[large == rates])
        jumps.append(track.jumps(before, after, rates))
        holes.append(missing)
    return np.concatenate(jumps), np.concatenate(holes)


def _runs(track: Track, states: States, gaps: Stamps, jumps: Stamps) -> list[States]:
    """The states between breaks. At a jump one run ends, and the next starts, at the same epoch."""
    times, jumps = states.times, np.unique(jumps)
    jumps = jumps[(jumps > times[0]) & (jumps <= times[-1])]
    if len(jumps):
        jumps = jumps[np.append(True, stamps.seconds(np.diff(jumps)) > 2 * _AT_ONCE)]
        epochs, k = jumps, np.searchsorted(times, jumps)
        for near in (times[k - 1], times[k]):
            epochs = np.where(abs(stamps.elapsed(near, jumps)) < _AT_ONCE, near, epochs)
        sides = [_moved(track.states(side), epochs) for side in (stamps.shifted(jumps, -NANOSECOND), jumps)]
        states = States.joined(states.at(~np.isin(times, epochs)), *sides)
        states = states.at(np.argsort(states.times, kind="stable"))
    cuts = np.union1d(np.flatnonzero(np.diff(states.times) == 0) + 1, np.searchsorted(states.times, gaps))
    return [states.at(run) for run in np.split(np.arange(len(states.times)), cuts) if len(run)]


def _moved(states: States, times: Stamps) -> States:
    """At instants that are all but the same. An attitude does not change measurably."""
    shift = states.rates * stamps.elapsed(times, states.times)[:, None]
    return States(
        times, states.values + shift if states.values.shape[1] == 3 else states.values, states.rates
    )


def _segment(track: Track, run: States, method: str, degree: int) -> Segment:
    method = "hermite" if len(run.times) == 1 and track.has_rates else method
    degree = degree_for(method, min(samples_for(method, degree), len(run.times)))
    return Segment(
        run.times, run.values, run.rates if track.has_rates else None, method, degree, run.times[[0, -1]]
    )


def _misses(track: Track, segment: Segment) -> Array:
    """How far from the graph it is in each step. Off the middle too, where a corner may not show."""
    times = np.concatenate([within(segment.stamps[:-1], segment.stamps[1:], share) for share in (0.25, 0.5)])
    misses, covered = np.zeros(len(times)), track.covers(times)
    if covered.any():
        apart = accuracy.apart(segment.terms(times[covered], 0)[0], track.states(times[covered]).values)
        misses[covered] = np.linalg.norm(apart, axis=1)
    return np.asarray(misses.reshape(2, -1).max(axis=0))


def _best(track: Track, run: States) -> list[Segment]:
    """The run with the interpolation that follows the graph most closely."""
    best: list[Segment] = []
    least, methods = np.inf, _METHODS[track.turns] if track.has_rates else ()
    for method in (*methods, _LINEAR):
        parts = list(_without_ringing(track, run, *method))
        miss = max(_misses(track, part).max(initial=0.0) for part in parts)
        if miss < least / 2:
            best, least = parts, miss
        if least < LEAST_JUMP[track.turns][0] / 10:
            break
    return best


def _without_ringing(track: Track, run: States, method: str, degree: int) -> Iterator[Segment]:
    """Cut where the smoothest stencils stop short, since readers take the nearest samples of a segment."""
    whole, count = _segment(track, run, method, degree), len(run.times)
    cuts = np.array([0, count - 1])
    if samples_for(whole.method, whole.degree) > 2:
        steps, errors, ringing = accuracy.estimate(whole)
        steps = steps[ringing & (errors > LEAST_JUMP[track.turns][0])]
        used = whole.smoothest.samples[:, steps]
        ends = [
            end[~(used == beyond).any(axis=0)] for end, beyond in ((steps, steps - 1), (steps + 1, steps + 2))
        ]
        cuts = np.unique(np.concatenate([cuts, *ends]))
    for first, last in itertools.pairwise(cuts):
        yield _segment(track, run.at(slice(first, last + 1)), method, degree)


def _suspects(track: Track, segment: Segment) -> tuple[Stamps, Stamps, Array]:
    """The start and the stop of each step that may hide a jump, and how far off it is."""
    misses, steps = _misses(track, segment), np.zeros(0, np.intp)
    if len(misses) and track.has_rates:
        usual = np.sort(sliding_window_view(np.pad(misses, _NEARBY), 2 * _NEARBY + 1))[:, _NEARBY - 2]
        steps = np.flatnonzero(misses > _SUSPECT * usual + LEAST_JUMP[track.turns][0] / 2)
    return segment.stamps[steps], segment.stamps[steps + 1], misses[steps]


def _warn_if_sparse(track: Track, parts: list[Segment], clock: str | None) -> None:
    misses = [(_misses(track, part), part) for part in parts if len(part.stamps) > 1]
    if far := [(own, part) for own, part in misses if own.max() > accuracy.tolerance(part)]:
        own, part = max(far, key=lambda pair: pair[0].max())
        when = format_time(instants_from(part.stamps[own.argmax()]), clock)
        warn(
            f"between the samples, the {_KINDS[track.turns]} is up to {accuracy.rough(own.max(), track.turns)} from "
            f"{label_of(track)}, in the step after {when}; write it at shorter steps"
        )
