"""One pair of frames as a trajectory, for saving."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from frames.edges import stamps
from frames.edges.instants import Exact
from frames.edges.stamps import Stamps
from frames.edges.timeline import TimeSeries
from frames.edges.trajectory import Trajectory
from frames.errors import InvalidInputError
from frames.geometry.frame import FrameLike
from frames.geometry.transform import Transform
from frames.graph import FrameGraph, clock

MOST_STEPS = 10_000_000


def sample_times(graph: FrameGraph, target: FrameLike, source: FrameLike, joints: Any) -> Stamps:
    """Every instant at which something between two frames has a sample, and all of it has data."""
    plan = graph._plan(target, source)
    plan.span(joints)  # says why, if the edges have no time in common
    parts = [part for chain in plan.chains if chain for part in chain.timed(joints)]
    series = [getattr(part, "_inner", part)._frozen() for part in parts]
    found = [part._timeline.stamps for part in series if isinstance(part, TimeSeries)]
    times = np.unique(np.concatenate([np.zeros(0, np.complex128), *found]))
    if not len(times) or not len(times := times[plan.covers(joints, Exact(times))]):
        raise InvalidInputError(
            f"nothing between {plan.target!r} and {plan.source!r} has samples to take the times from; "
            "give times=, or --step with --start and --end"
        )
    return times


def steps(first: Any, last: Any, step: float) -> Stamps:
    """From the stamp `first` to no later than `last`, counted in nanoseconds so that no error piles up."""
    length = float(stamps.elapsed(last, first))
    if not (step >= 1e-9 and 0 <= length < 9e9 and length / step < MOST_STEPS):
        raise InvalidInputError(
            f"steps of {step:g} s from {stamps.spell(first)} s to {stamps.spell(last)} s must go forwards, "
            f"by a nanosecond or more, and be fewer than {MOST_STEPS:,}"
        )
    counts = np.rint((first.imag + np.arange(int((length + 5e-10) / step) + 1) * step) * 1e9)
    times = stamps.shifted(stamps.from_nanoseconds(counts.astype(np.int64)), first.real)
    return np.unique(np.where(times < first, first, np.where(times > last, last, times)))


def sampled(
    graph: FrameGraph, target: FrameLike, source: FrameLike, times: Any, joints: Mapping[str, Any] | None
) -> FrameGraph:
    """A graph that holds only the poses of `source` in `target` at `times`."""
    if times is None:
        instants = sample_times(graph, target, source, joints)
    else:
        instants = np.atleast_1d(clock.read(times, graph._clock, "the times"))
    on = graph._clock or ("unix" if times is not None and clock.is_calendar(times) else "plain")
    pose = graph.transform(target, source, joints=joints, time=Exact(instants))
    poses = Transform(graph.frames[pose.target], graph.frames[pose.source], pose.rotation, pose.translation)
    return FrameGraph([Trajectory(Exact(instants, on), poses)], name=graph.name)
