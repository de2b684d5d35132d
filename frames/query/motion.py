"""Queries that need more than one plan's poses: motions, Jacobians, and transforms across two instants."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from frames._checks import Array
from frames._value import sealed
from frames.edges.steps import Ball, Inputs, Screw, unfold
from frames.errors import InvalidInputError, Lack, TimeRangeError, UnavailableError
from frames.geometry.frame import FrameLike, label_of
from frames.geometry.motion import Motion, along_axes, cannot_give, checked_order, motion_from
from frames.geometry.transform import Transform, pose_from_matrix
from frames.kernels import jets
from frames.kernels.vectors import IDENTITY, rotate, transpose
from frames.query.assembly import Wanted
from frames.query.chain import Chain, Solution, chunks
from frames.query.coordinates import by_name
from frames.query.instant import InstantMotion, motion_of
from frames.query.plan import Plan, Request, plan_for, position_unknown
from frames.query.shortcut import Shortcut, no_shortcut
from frames.rotation import Rotation
from frames.rotation.core import rotation_from
from frames.time.instants import is_finite, is_latest
from frames.tree.links import is_permanent
from frames.tree.paths import find_path
from frames.tree.store import Store


def _requests(
    store: Store,
    ends: tuple[FrameLike, FrameLike],
    axes: FrameLike | None,
    given: Sequence[Any],
    time: Any,
    position: bool = True,
) -> tuple[Request, str, Rotation | None]:
    """The request, the frame whose axes are wanted, and the rotation into those if it is a third frame."""
    plan = plan_for(store, *ends)
    given = [plan.coordinates.by_label(values) for values in given]
    if axes is None:
        return plan.request(given, time, position=position), plan.target, None
    # Both are read from the same state of the graph, and worked out after it is let go.
    with store.lock:
        plan, name = plan_for(store, *ends), store.resolve(axes)
        if name in (plan.target, plan.source):
            return plan.request(given, time, position=position), name, None
        third, joints = plan_for(store, name, plan.target), plan.coordinates.named(given[0])
        if is_latest(time) and is_finite(latest := min(plan.span(joints)[1], third.span(joints)[1])):
            time = latest
        request = plan.request(given, time, position=position)
        turn = third.request([joints], third.rotation_time(joints, time), position=False)
    return request, name, rotation_from(third.answer(turn, position=False)[0, ..., :3, :3])


@attrs.frozen
class RateQuery:
    """The quick path to a motion or a Jacobian, with the names that its answer needs."""

    shortcut: Shortcut
    target: str
    source: str
    axes: str
    order: int


def quick_order(order: object, accelerations: object, jerks: object, snaps: object) -> int:
    """The order of a motion, if a program may give it from all that is given; else zero."""
    if jerks is not None or snaps is not None:
        return 0
    least = 1 if accelerations is None else 2
    return least if order is None else order if type(order) is int and least <= order <= 2 else 0


def rate_query(store: Store, key: tuple[FrameLike, FrameLike, FrameLike | None, str, int]) -> RateQuery:
    """For the target, the source, the frame whose axes are wanted, "motion" or "jacobian", and the order."""
    try:
        found: RateQuery = store.cache[key]
    except (KeyError, TypeError):
        return _rate_query(store, key)
    return found


def _rate_query(store: Store, key: Any) -> RateQuery:
    target, source, expressed_in, kind, order = key
    with store.lock:
        plan, third = plan_for(store, target, source), None
        axes = plan.target if expressed_in is None else store.resolve(expressed_in)
        wanted = Wanted(kind, order, plan.target != axes == plan.source)
        size = 16 + 6 * order + 16 * (axes != plan.target)
        shape, axis = ((size,), 1) if kind == "motion" else ((6, len(plan.coordinates.labels)), 0)
        if axes not in (plan.target, plan.source):
            if (hops := find_path(store, plan.target, axes, is_permanent)) is None:
                return store.cached(
                    key, lambda: RateQuery(no_shortcut(shape), plan.target, plan.source, axes, order)
                )
            third = Chain(store, plan.target, [axes], hops, plan.coordinates.copy())
        instant = plan.instant if (kind, order, axes) == ("motion", 1, plan.target) else None
        shortcut = InstantMotion(instant) if instant else plan.shortcut(store, wanted, shape, axis, third)
        return store.cached(key, lambda: RateQuery(shortcut, plan.target, plan.source, axes, order))


def _at_one_instant(
    store: Store, target: FrameLike, source: FrameLike, expressed_in: FrameLike | None, time: Any
) -> Motion | None:
    """The velocities by a plan's `Instant`, if it has one and that answers."""
    plan = plan_for(store, target, source)
    if plan.instant is None or (jet := plan.instant.jet(time, 1, True)) is None:
        return None
    axes, turn = plan.target if expressed_in is None else store.resolve(expressed_in), None
    if axes == plan.source:
        turn = transpose(jet.rotation)
    elif axes != plan.target:
        turn = tuple(plan_for(store, axes, plan.target).rotation(None, time).as_matrix().ravel().tolist())
    return motion_of(jet, plan.target, plan.source, axes, turn)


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
    """The general path. `given` holds the joints' values and their four rates, any of which may be None."""
    plain = (order is None or (type(order) is int and order == 1)) and set(map(type, given)) == {type(None)}
    if plain and (quick := _at_one_instant(store, relative_to, frame, expressed_in, time)) is not None:
        return quick
    highest = max((n for n, rate in enumerate(given) if rate is not None), default=0)
    order = max(highest, 1) if order is None else checked_order(order)

    def solved(position: bool) -> tuple[Request, str, Rotation | None, Solution]:
        asked = _requests(store, (relative_to, frame), expressed_in, given[: order + 1], time, position)
        return *asked, asked[0].plan.solve(asked[0], order, position, eager)

    try:
        request, axes, third, found = solved(True)
    except (TimeRangeError, UnavailableError) as error:
        # An angular rate needs no position. But where nothing turns, the position is all that can be meant.
        if time is None or not plan_for(store, relative_to, frame).turns():
            raise
        request, axes, third, found = solved(False)
        found.linear, found.lack = 0, Lack(error)
    plan = request.plan
    for n in range(order + 1, highest + 1):
        plan.coordinates.read(given[n], n)  # not needed, but a wrong name is still a mistake
    pose = pose_from_matrix(plan.target, plan.source, sealed(found.poses).reshape(*request.shape, 4, 4))
    rates = sealed(found.rates).reshape(2 * order, *request.shape, 3)
    linear, angular = rates[: max(found.linear - 1, 0)], rates[order : order + found.angular]
    result = motion_from(pose, found.linear > 0, linear, angular, found.lack, found.numerical)
    return result.express_in(axes) if third is None else along_axes(result, axes, third)


def _fill(out: Array, plan: Plan, chain: Chain, inputs: Inputs, own_axes: bool) -> None:
    """Add the Jacobian, or at order 1 its rate, to `out`, shape (N, 6, n)."""
    moves = [(stage.move, jet) for stage, jet in unfold(chain.stages, inputs)]
    end = moves[-1][1]
    if not end.linear:
        raise position_unknown(plan.target, plan.source, end.lack)
    if min(len(end.linear) - 1, len(end.angular)) < inputs.order:
        raise cannot_give(label_of(plan), inputs.order, end.lack)
    axes = transpose(end.rotation) if own_axes else IDENTITY
    for move, jet in moves:
        for column, *local in move.twists(inputs) if isinstance(move, Screw | Ball) else ():
            linear, angular = jets.jacobian_column(jets.twist(jet, *local), end)
            for row, entry in enumerate(rotate(axes, linear) + rotate(axes, angular)):
                out[:, row, column] += entry


def jacobian(
    store: Store, ends: tuple[str, str], expressed_in: FrameLike | None, given: Sequence[Any], time: Any
) -> Array:
    """The Jacobian for `given` joint values, or its time derivative if their velocities follow."""
    request, axes, third = _requests(store, ends, expressed_in, given, time)
    plan = request.plan
    count, width = math.prod(request.shape), len(plan.coordinates.labels)
    result, wanted = (
        np.empty((count, 6, width)),
        Wanted("jacobian", len(given) - 1, plan.target != axes == plan.source),
    )
    for which, chain, values, times in request.pieces:
        part = result if which is None else np.empty((len(times), 6, width))
        if not (plan.compiles(count, True) and chain.run_compiled(wanted, values, times, part, len(part))):
            part[:] = 0.0
            for chunk, inputs in chunks(len(part), values, times, True):
                _fill(part[chunk], plan, chain, inputs, wanted.own_axes)
        if which is not None:
            result[which] = part
    halves = result.reshape(*request.shape, 2, 3, width)
    if third is not None:
        halves = third.as_matrix()[..., None, :, :] @ halves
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
