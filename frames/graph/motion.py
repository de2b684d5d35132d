"""Motions and Jacobians from a plan."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from frames._checks import Array
from frames._value import sealed
from frames.edges.base import Ball, Move, Query, Screw
from frames.edges.moving import cannot_give
from frames.geometry.frame import FrameLike
from frames.geometry.motion import Motion, checked_order
from frames.geometry.transform import Transform
from frames.graph.chain import Chain, queries
from frames.graph.plan import Plan, Request, no_position, settled
from frames.kernels import batch, exponential, jets, series
from frames.kernels.vectors import BASIS, ZERO, Vec, add, cross, scale, subtract
from frames.rotation import Rotation

if TYPE_CHECKING:
    from frames.graph.graph import FrameGraph


def _requests(
    graph: FrameGraph,
    ends: tuple[FrameLike, FrameLike],
    axes: FrameLike | None,
    given: Sequence[Any],
    time: Any,
) -> tuple[Request, str, Rotation | None]:
    """The request, the frame whose axes are wanted, and the rotation into those if it is a third frame."""
    plan = graph._plan(*ends)
    if axes is None:
        return plan.request(given, time), plan.target, None
    # Both are read from the same state of the graph, and worked out after it is let go.
    with graph._lock:
        plan, name = graph._plan(*ends), graph._resolve(axes)
        if name in (plan.target, plan.source):
            return plan.request(given, time), name, None
        third, joints = graph._plan(name, plan.target), plan.coordinates.named(given[0])
        time = settled([plan, third], time, joints)
        request, turn = plan.request(given, time), third.request([joints], third.rotation_time(joints, time))
    return request, name, Rotation._wrap(third.answer(turn, position=False)[..., :3, :3])


def motion(
    graph: FrameGraph,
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
    request, axes, third = _requests(graph, (relative_to, frame), expressed_in, given[: order + 1], time)
    plan = request.plan
    for n in range(order + 1, highest + 1):
        plan.coordinates.read(given[n], n)  # not needed, but a wrong name is still a mistake
    found = plan.solve(request, order, True, eager)
    pose = Transform._wrap_matrix(plan.target, plan.source, sealed(found.poses).reshape(*request.shape, 4, 4))
    rates = sealed(found.rates).reshape(2 * order, *request.shape, 3)
    linear, angular = rates[: max(found.linear - 1, 0)], rates[order : order + found.angular]
    result = Motion._assemble(pose, found.linear > 0, linear, angular, found.lack, found.numerical)
    return result.express_in(axes) if third is None else result._along(axes, third)


def _columns(move: Move, query: Query) -> Iterator[tuple[int, Vec, Vec]]:
    """For each coordinate of a move: its column, and the angular and linear velocity at a unit rate."""
    if isinstance(move, Screw):
        yield move.column, scale(move.turn, BASIS[2]), scale(move.slide, BASIS[2])
    elif isinstance(move, Ball):
        for k, unit in enumerate(BASIS):
            yield move.column + k, exponential.jacobian(move.rotvec(query), scale(move.sign, unit)), ZERO


def _fill(out: Array, plan: Plan, chain: Chain, query: Query) -> Vec:
    """Add the Jacobian, or at order 1 its rate, to `out`, shape (N, 6, n). Returns the end's rotation."""
    order = query.order
    jet, found = jets.at_rest(jets.STILL, order), []
    for pose, move in chain.stages:
        jet = jets.compose(jet, jets.at_rest(pose, order))
        for column, *local in _columns(move, query):
            turn, slide = (
                series.to_series(jets.carried(jet, series.from_series(v, order + 1))) for v in local
            )
            found.append((column, turn, slide, jet.linear))
        jet = jets.compose(jet, move.jet(query))
    jet = jets.compose(jet, jets.at_rest(chain.last, order))
    if not jet.linear:
        raise no_position(plan.target, plan.source, jet.lack)
    if min(len(jet.linear) - 1, len(jet.angular)) < order:
        raise cannot_give(plan.label, order, jet.lack)
    for column, turn, slide, origin in found:
        arm = subtract(series.to_series(jet.linear), series.to_series(origin))
        for row, entry in enumerate(add(slide, cross(turn, arm)) + turn):
            out[:, row, column] += series.term(entry, order)
    return jet.rotation


def jacobian(
    graph: FrameGraph, ends: tuple[str, str], expressed_in: FrameLike | None, given: Sequence[Any], time: Any
) -> Array:
    """The Jacobian for `given` joint values, or its time derivative if their velocities follow."""
    request, axes, third = _requests(graph, ends, expressed_in, given, time)
    plan = request.plan
    count, width = math.prod(request.shape), len(plan.coordinates.labels)
    result, attitude = np.zeros((count, 6, width)), np.empty((count, 9))
    for which, chain, values, times in request.pieces:
        places = np.arange(count) if which is None else np.flatnonzero(which)
        for chunk, query in queries(len(places), values, times, True):
            part = np.zeros((len(places[chunk]), 6, width))
            attitude[places[chunk]] = batch.stack(_fill(part, plan, chain, query), part.shape[:1])
            result[places[chunk]] = part
    halves = result.reshape(*request.shape, 2, 3, width)
    if axes != plan.target:
        own = attitude.reshape(*request.shape, 3, 3).swapaxes(-1, -2)
        turn = own if third is None else third.as_matrix()
        halves = turn[..., None, :, :] @ halves
    return halves.reshape(*halves.shape[:-3], 6, width)
