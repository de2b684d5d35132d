"""One pair of frames as a trajectory, for saving."""

from __future__ import annotations

from typing import Any

import numpy as np

from frames.edges.trajectory import Trajectory
from frames.errors import InvalidInputError
from frames.geometry.frame import FrameLike
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.graph import plan_of, view_of
from frames.query.coordinates import JointsByName
from frames.time import stamps
from frames.time.instants import Instants, instants_from, read_time, stamps_of, union

MOST_STEPS = 10_000_000


def sample_times(graph: FrameGraph, target: FrameLike, source: FrameLike, joints: Any) -> Instants:
    """Every instant at which something between two frames has a sample, and all of it has data."""
    plan = plan_of(graph, target, source)
    plan.span(joints)  # says why, if the edges have no time in common
    times = plan.sample_times(joints)
    if not len(times) or not len(times := times[plan.covers(joints, times)]):
        raise InvalidInputError(
            f"nothing between {plan.target!r} and {plan.source!r} has samples to take the times from; "
            "give times=, or --step with --start and --end"
        )
    return times


def steps(first: Instants, last: Instants, step: float) -> Instants:
    """From `first` to no later than `last`, counted in nanoseconds so that no error piles up."""
    length, low, high = last - first, stamps_of(first), stamps_of(last)
    if not (step >= 1e-9 and 0 <= length < 9e9 and length / step < MOST_STEPS):
        raise InvalidInputError(
            f"steps of {step:g} s from {first} to {last} must go forwards, by a nanosecond or more, and be "
            f"fewer than {MOST_STEPS:,}"
        )
    counts = np.rint((low.imag + np.arange(int((length + 5e-10) / step) + 1) * step) * 1e9)
    times = stamps.shifted(stamps.from_nanoseconds(counts.astype(np.int64)), low.real)
    return union(instants_from(np.where(times < low, low, np.where(times > high, high, times))))


def times_for(graph: FrameGraph, target: FrameLike, source: FrameLike, times: Any, joints: Any) -> Instants:
    """The `times` of `save` as one row on a clock."""
    clock = view_of(graph).clock
    instants = (
        sample_times(graph, target, source, joints) if times is None else read_time(times, clock, "the times")
    )
    return instants_from(np.atleast_1d(stamps_of(instants)), clock or instants.clock or "plain")


def sampled(
    graph: FrameGraph, target: FrameLike, source: FrameLike, times: Any, joints: JointsByName | None
) -> FrameGraph:
    """A graph that holds only the poses of `source` in `target` at `times`."""
    instants = times_for(graph, target, source, times, joints)
    pose = graph.transform(target, source, joints=joints, time=instants)
    poses = Transform(graph.frames[pose.target], graph.frames[pose.source], pose.rotation, pose.translation)
    return FrameGraph([Trajectory(instants, poses)], name=graph.name)
