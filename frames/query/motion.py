"""Queries that need more than one plan's poses: motions, Jacobians, and transforms across two instants."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from frames._checks import Array
from frames._value import sealed
from frames.compiler import batch
from frames.edges.steps import Ball, Inputs, Move, Screw, unfold
from frames.errors import InvalidInputError
from frames.geometry.frame import FrameLike, label_of
from frames.geometry.motion import Motion, along_axes, cannot_give, checked_order, motion_from
from frames.geometry.transform import Transform, pose_from_matrix
from frames.kernels import exponential, jets, series
from frames.kernels.vectors import BASIS, ZERO, Vec, add, cross, scale, subtract
from frames.query.chain import Chain, chunks
from frames.query.coordinates import by_name
from frames.query.plan import Plan, Request, plan_for, position_unknown
from frames.rotation import Rotation
from frames.rotation.core import rotation_from
from frames.time.instants import is_finite, is_latest
from frames.tree.store import Store


def _requests(
    store: Store,
    ends: tuple[FrameLike, FrameLike],
    axes: FrameLike | None,
    given: Sequence[Any],
    time: Any,
) -> tuple[Request, str, Rotation | None]:
    """The request, the frame whose axes are wanted, and the rotation into those if it is a third frame."""
    plan = plan_for(store, *ends)
    if axes is None:
        return plan.request(given, time), plan.target, None
    # Both are read from the same state of the graph, and worked out after it is let go.
    with store.lock:
        plan, name = plan_for(store, *ends), store.resolve(axes)
        if name in (plan.target, plan.source):
            return plan.request(given, time), name, None
        third, joints = plan_for(store, name, plan.target), plan.coordinates.named(given[0])
        if is_latest(time) and is_finite(latest := min(plan.span(joints)[1], third.span(joints)[1])):
            time = latest
        request, turn = plan.request(given, time), third.request([joints], third.rotation_time(joints, time))
    return request, name, rotation_from(third.answer(turn, position=False)[0, ..., :3, :3])


def motion(
    store: Store,
    frame: FrameLike,
    relative_to: FrameLike,
    expressed_in: FrameLike | None,
    order: int | None,
    given: Sequence[Any],
    time: Any,
    eager: bool,
) -> Motion:
    """`given` holds the joints' values and their four rates, any of which may be None."""
    highest = max((n for n, rate in enumerate(given) if rate is not None), default=0)
    order = max(highest, 1) if order is None else checked_order(order)
    request, axes, third = _requests(store, (relative_to, frame), expressed_in, given[: order + 1], time)
    plan = request.plan
    for n in range(order + 1, highest + 1):
        plan.coordinates.read(given[n], n)  # not needed, but a wrong name is still a mistake
    found = plan.solve(request, order, True, eager)
    pose = pose_from_matrix(plan.target, plan.source, sealed(found.poses).reshape(*request.shape, 4, 4))
    rates = sealed(found.rates).reshape(2 * order, *request.shape, 3)
    linear, angular = rates[: max(found.linear - 1, 0)], rates[order : order + found.angular]
    result = motion_from(pose, found.linear > 0, linear, angular, found.lack, found.numerical)
    return result.express_in(axes) if third is None else along_axes(result, axes, third)


def _columns(move: Move | None, inputs: Inputs) -> Iterator[tuple[int, Vec, Vec]]:
    """For each coordinate of a move: its column, and the angular and linear velocity at a unit rate."""
    if isinstance(move, Screw):
        yield move.column, scale(move.turn, BASIS[2]), scale(move.slide, BASIS[2])
    elif isinstance(move, Ball):
        for k, unit in enumerate(BASIS):
            yield move.column + k, exponential.jacobian(move.rotvec(inputs), scale(move.sign, unit)), ZERO


def _fill(out: Array, plan: Plan, chain: Chain, inputs: Inputs) -> Vec:
    """Add the Jacobian, or at order 1 its rate, to `out`, shape (N, 6, n). Returns the end's rotation."""
    order, found, jet = inputs.order, [], jets.STILL
    for stage, before, jet in unfold(chain.stages, inputs):  # noqa: B007
        for column, *local in _columns(stage.move, inputs):
            turn, slide = (
                series.to_series(jets.carried(before, series.from_series(v, order + 1))) for v in local
            )
            found.append((column, turn, slide, before.linear))
    if not jet.linear:
        raise position_unknown(plan.target, plan.source, jet.lack)
    if min(len(jet.linear) - 1, len(jet.angular)) < order:
        raise cannot_give(label_of(plan), order, jet.lack)
    for column, turn, slide, origin in found:
        arm = subtract(series.to_series(jet.linear), series.to_series(origin))
        for row, entry in enumerate(add(slide, cross(turn, arm)) + turn):
            out[:, row, column] += series.term(entry, order)
    return jet.rotation


def jacobian(
    store: Store, ends: tuple[str, str], expressed_in: FrameLike | None, given: Sequence[Any], time: Any
) -> Array:
    """The Jacobian for `given` joint values, or its time derivative if their velocities follow."""
    request, axes, third = _requests(store, ends, expressed_in, given, time)
    plan = request.plan
    count, width = math.prod(request.shape), len(plan.coordinates.labels)
    result, attitude = np.zeros((count, 6, width)), np.empty((count, 9))
    for which, chain, values, times in request.pieces:
        places = np.arange(count) if which is None else np.flatnonzero(which)
        for chunk, inputs in chunks(len(places), values, times, True):
            part = np.zeros((len(places[chunk]), 6, width))
            attitude[places[chunk]] = batch.stack(_fill(part, plan, chain, inputs), part.shape[:1])
            result[places[chunk]] = part
    halves = result.reshape(*request.shape, 2, 3, width)
    if axes != plan.target:
        own = attitude.reshape(*request.shape, 3, 3).swapaxes(-1, -2)
        turn = own if third is None else third.as_matrix()
        halves = turn[..., None, :, :] @ halves
    return halves.reshape(*halves.shape[:-3], 6, width)


def across_instants(
    store: Store,
    target: tuple[FrameLike, Any],
    source: tuple[FrameLike, Any],
    fixed: FrameLike | None,
    joints: Any,
    skip: bool,
) -> list[Transform]:
    """The poses that lead from source to target, each a frame with its time, from one state of the graph."""
    (end, time), (start, source_time), given = target, source, [by_name(joints)]
    if source_time is None and fixed is None:
        requests = [plan_for(store, end, start).request(given, time, skip)]
    elif source_time is None or fixed is None or time is None:
        raise InvalidInputError("a query across two instants needs all of time, source_time and fixed")
    else:
        with store.lock:
            requests = [
                plan_for(store, fixed, start).request(given, source_time, skip),
                plan_for(store, end, fixed).request(given, time, skip),
            ]
    return [pose_from_matrix(one.plan.target, one.plan.source, one.plan.answer(one)[0]) for one in requests]
