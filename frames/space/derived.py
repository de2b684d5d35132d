"""Edges that are worked out from other edges of their graph.

Such an edge holds the names of frames, and is bound to the graph that it is added to. What it finds is kept
in that graph's cache, which every edit drops, so it follows edits as a route does.
"""

from __future__ import annotations

import contextvars
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from frames._checks import Mask
from frames._value import released_name
from frames.compiler import batch
from frames.edges import differences
from frames.edges.base import FrozenEdge
from frames.edges.steps import Ball, Formula, Screw, Step, keeps_origin, reverse
from frames.errors import FramesError, InvalidInputError, LoopError, TimeRangeError, UnavailableError
from frames.geometry.frame import Ends, FrameLike, label_of
from frames.geometry.motion import DERIVATIVES, cannot_give
from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.kernels.vectors import IDENTITY, ZERO, Vec, add, rotate
from frames.query.plan import Plan, plan_for
from frames.time.coverage import Borrowed, Coverage
from frames.time.instants import ALWAYS, Instants, instants_from, stacked, union
from frames.time.stamps import Stamps
from frames.tree.links import is_permanent
from frames.tree.paths import find_path
from frames.tree.store import Store
from frames.tree.view import TreeView, store_of

# Metres of rounding by which a point may miss a joint's axis.
_ON_AXIS = 1e-12
# The edges whose inputs are being looked up, to notice one that rests on itself.
_OPEN: contextvars.ContextVar[tuple[Derived, ...]] = contextvars.ContextVar("open", default=())


class Need(NamedTuple):
    """One input: where the origin of `source` is in `target` if `position`, else how its axes lie."""

    target: str
    source: str
    position: bool


class Input(NamedTuple):
    """The plan for a need. For a position, the origin that is meant lies at `offset` in the plan's source."""

    plan: Plan
    offset: Vec = ZERO


def _carried_back(steps: Sequence[Step], point: Vec) -> Vec | None:
    """Where a point that is fixed after the steps lies before them, if they never move it."""
    for step in reversed(steps):
        if isinstance(step, Jet) and len(step.linear) == 1:
            point = add(step.linear[0], rotate(step.rotation, point))
        elif isinstance(step, Screw):
            if step.slide or math.hypot(*point[:2]) > _ON_AXIS:
                return None
        elif math.hypot(*point) > _ON_AXIS or not (isinstance(step, Ball) or keeps_origin(step)):
            return None
    return point


def locating(store: Store, target: FrameLike, source: FrameLike) -> tuple[str, Vec]:
    """The frame nearest to `target` in which the origin of `source` is fixed, and where it lies there.

    That leaves out the turns at the far end, and with them their gaps, their missing rates and their joints.
    """
    found, point = (store.resolve(source), ZERO), ZERO
    for start, link, _ in reversed(find_path(store, store.resolve(target), found[0], is_permanent) or ()):
        steps = link.edge.fast_form()
        if (before := _carried_back(steps if link.target == start else reverse(steps), point)) is None:
            break
        point = before if any(before) else ZERO
        if link.joint or point is ZERO or not all(isinstance(step, Jet) for step in steps):
            found = start, point
    return found


def _input_for(store: Store, need: Need) -> Input:
    source, offset = locating(store, need.target, need.source) if need.position else (need.source, ZERO)
    return Input(plan_for(store, need.target, source), offset)


class _Common(Borrowed):
    """The instants that all of some plans answer."""

    def __init__(self, plans: Iterable[Plan]) -> None:
        self._plans, self.clock = list(plans), None

    @property
    def span(self) -> Instants:
        try:
            spans = [plan.span() for plan in self._plans]
        except TimeRangeError:
            return ALWAYS[::-1]
        return stacked([max(span[0] for span in spans), min(span[1] for span in spans)])

    def covers(self, times: Instants) -> Mask:
        covered: Mask = np.all([plan.covers(None, times) for plan in self._plans], axis=0)
        return covered

    def require(self, times: Instants, edge: Ends, label: str = "") -> None:
        """Only evaluating shows which of them matter, and it finds the gaps anyway."""


class Derived(FrozenEdge):
    """Base of the edges that rest on others. The field `_tree` is left out of comparisons and pickles."""

    __slots__ = ()
    _tree: TreeView | None

    @property
    def _needs(self) -> tuple[Need, ...]:
        raise NotImplementedError

    def _jet(self, times: Stamps, order: int, position: bool) -> Jet:
        raise NotImplementedError

    def bind(self, tree: TreeView) -> Self:
        return self._with(_tree=tree)

    def __getstate__(self) -> dict[str, Any]:
        return self._fields() | {"_tree": None}

    def _plans(self) -> dict[Need, Input]:
        if self._tree is None:
            raise UnavailableError(
                f"{self.source!r} is defined by other frames: add it to the graph that holds them"
            )
        store = store_of(self._tree)
        return store.cached(self, lambda: self._look_up(store))

    def _look_up(self, store: Store) -> dict[Need, Input]:
        if any(edge is self for edge in _OPEN.get()):
            cycle = tuple(edge.source for edge in _OPEN.get())
            raise LoopError(
                f"{self.source!r} is defined by a frame that hangs from it. Name frames that are placed "
                f"without {self.source!r}.",
                cycle=cycle,
            )
        token = _OPEN.set((*_OPEN.get(), self))
        try:
            plans = {need: _input_for(store, need) for need in self._needs}
        except LoopError:
            raise
        except FramesError as error:
            error.args = (f"{self.source!r} is defined by other frames, but {error}",)
            raise
        finally:
            _OPEN.reset(token)
        for plan, _ in plans.values():
            for joint in plan.coordinates.columns:
                raise InvalidInputError(
                    f"{self.source!r} cannot be defined by {label_of(plan)}, which moves with joint {joint!r}; "
                    "name a frame before that joint"
                )
        return plans

    def _timed_plans(self) -> list[Plan]:
        """For listings and edits, which must go on while an input is missing. Queries raise in `fast_form`."""
        try:
            return [plan for plan, _ in self._plans().values() if plan.timed]
        except FramesError:
            return []

    def coverage(self) -> Coverage | None:
        return _Common(plans) if (plans := self._timed_plans()) else None

    def sample_times(self) -> Instants | None:
        plans = self._timed_plans()
        times = union(*(plan.sample_times() for plan in plans))
        return times[_Common(plans).covers(times)] if len(times) else None

    def fast_form(self) -> list[Step]:
        self._plans()
        return [Formula(self._jet)]

    def _input(self, given: Input, need: Need, times: Stamps, order: int, wanted: int) -> Jet:
        """An input's jet up to `order`, on the way to this edge's own of order `wanted`."""
        plan, offset = given
        quantity = "its axes" if not wanted else f"angular {DERIVATIVES[wanted]}"
        if order >= len(DERIVATIVES):
            raise cannot_give(
                label_of(self), wanted, f"that needs a derivative of {label_of(plan)} beyond snap"
            )
        part = (
            DERIVATIVES[order] if need.position else f"angular {DERIVATIVES[order]}" if order else "attitude"
        )
        of = f"{part} of {need.source!r} in {need.target!r}"
        try:
            request = plan.request([None] * (order + 1), instants_from(times), position=need.position)
            with differences.allowed():
                found = plan.solve(request, order, need.position, False)
            turned = offset is not ZERO or not need.position
            if (need.position and found.linear <= order) or (turned and found.angular < order):
                raise UnavailableError(f"{found.lack}.", quantity=DERIVATIVES[order])
        except UnavailableError as error:
            error.args = (f"for {quantity}, {label_of(self)} needs the {of}, but {error}",)
            raise
        pose = jets.from_homogeneous(batch.components(found.poses[0]))
        rates = tuple(map(batch.components, found.rates))
        linear = (*pose.linear, *rates[:order]) if need.position else ()
        jet = Jet(pose.rotation, linear, rates[order:] if turned else (), numerical=found.numerical)
        return jet if offset is ZERO else jets.compose(jet, jets.at_rest(Jet(IDENTITY, (offset,)), order))


__getattr__ = released_name
