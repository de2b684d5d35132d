"""The poses of a pair of frames at the instants that are worth checking."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from frames.errors import UnavailableError
from frames.geometry.transform import Transform, pose_from_matrix
from frames.graph.graph import graph_of, plan_of
from frames.query.plan import Plan
from frames.time.instants import Instants, evenly, is_finite, stacked, union
from frames.tree.links import Link
from frames.tree.view import alone
from frames.validation import words
from frames.validation.analysis import Analysis

# How many instants are tried across a span that has no samples of its own.
_PROBES = 32


class Probed(NamedTuple):
    """Poses of one frame in another at the instants that are checked."""

    poses: Transform  # shape (N,)
    closing: Transform | None  # the same by a redundant edge, if one was given
    times: Instants | None  # None if nothing on the path needs a time
    placed: bool  # whether the translations are known
    idle: tuple[str, ...]  # joints on the path that stand at zero because nothing gives their value
    written: bool = False  # some of those stand where their file draws them instead

    def circumstances(self, index: int) -> str:
        """Words on when sample `index` is, to follow a statement about it."""
        text = ""
        if self.times is not None:
            text = f" at {self.times[index]}"
            text += f" (the worst of {len(self.times):,} instants)" if len(self.times) > 1 else ""
        where = "as written" if self.written else "at zero"
        return text + (f", with {words.names(self.idle)} {where}" if self.idle else "")


def probe(context: Analysis, target: str, source: str, closing: Link | None = None) -> Probed:
    """Poses at the given time, or else at all instants that the data hold. Raises if there are none.

    `closing`, a redundant link between the two that is no joint, is evaluated at the same instants.
    """
    plan = plan_of(context.graph, target, source)
    plans = {plan: {**(_as_written(context, plan) if closing else {}), **context.joints}}
    if closing is not None and not closing.joint:
        plans[plan_of(graph_of(alone(context.tree, attrs.evolve(closing, during=None))), target, source)] = {}
    times = _instants(plans, context.time, closing)

    def solve(position: bool) -> list[Transform]:
        shape = (1 if times is None else len(times), 4, 4)
        matrices = (plan.matrix(joints, times, position=position) for plan, joints in plans.items())
        return [
            pose_from_matrix(target, source, np.broadcast_to(matrix, shape).copy()) for matrix in matrices
        ]

    try:
        poses, placed = solve(True), True
    except UnavailableError:
        poses, placed = solve(False), False
    free = next(iter(plans)).coordinates.columns
    idle = tuple(name for name in free if name not in context.joints and name not in context.recorded)
    written = any(name in plans[plan] for name in idle)
    return Probed(poses[0], poses[1] if poses[1:] else None, times, placed, idle, written)


def _as_written(context: Analysis, plan: Plan) -> dict[str, Any]:
    """The values at which a description draws its joints, where those are not zero. Its loops close there."""
    tree = context.tree
    found = {
        name: tree.frames[tree.joints[name].source].metadata.get("joint_ref")
        for name in plan.coordinates.columns
    }
    return {
        name: ref for name, ref in found.items() if isinstance(ref, float) and name not in context.recorded
    }


def _instants(
    plans: Mapping[Plan, Any], time: Instants | str | None, closing: Link | None
) -> Instants | None:
    if not any(plan.needs_time(joints) for plan, joints in plans.items()):
        return None
    if isinstance(time, str):
        times = min(plan.span(joints)[1] for plan, joints in plans.items())[None]
        if not is_finite(times).all():
            raise UnavailableError("it has no latest time")
    else:
        times = time or _telling_instants(plans, closing)
    for plan, joints in plans.items():
        times = times[plan.covers(joints, times)]
    if not len(times := times if closing is None else times[closing.exists(times)]):
        raise UnavailableError(
            "its edges lack the given time"
            if isinstance(time, Instants)
            else "its edges have no time in common"
        )
    return times


def _telling_instants(plans: Mapping[Plan, Any], closing: Link | None) -> Instants:
    rest, *own = (plan.sample_times(joints) for plan, joints in plans.items())
    if own and len(own[0]):
        # A redundant edge's own samples are measurements; what lies between them is not.
        return own[0]
    spans = [plan.span(joints) for plan, joints in plans.items()]
    changes = union(next(iter(plans)).periods.starts)
    if closing is not None and closing.during is not None:
        spans.append(stacked([closing.during[0, 0], closing.during[-1, 1]]))
        changes = union(changes, closing.during)
    found = [rest, changes, changes + -1e-9]
    if not len(rest) and any(plan.parts(joints) for plan, joints in plans.items()):
        first, last = max(span[0] for span in spans), min(span[1] for span in spans)
        if not (is_finite(first) and is_finite(last)):
            raise UnavailableError("it changes for all time, so a time must be given")
        found.append(evenly(first, last, _PROBES + 1))
    return union(*found)
