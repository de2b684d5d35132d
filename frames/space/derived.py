"""Edges that are worked out from other edges of their graph.

Such an edge holds the names of frames, and is bound to the graph that it is added to. What it finds is kept
in that graph's cache, which every edit drops, so it follows edits as a route does.
"""

from __future__ import annotations

import contextvars
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from frames._checks import Mask
from frames._value import released_name
from frames.compiler import batch
from frames.edges.base import FrozenEdge
from frames.edges.steps import Formula, Step, keeps_origin
from frames.errors import FramesError, InvalidInputError, LoopError, TimeRangeError, UnavailableError
from frames.geometry.frame import Ends, label_of
from frames.geometry.motion import DERIVATIVES, cannot_give
from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.query.plan import Plan, plan_for
from frames.time.coverage import Coverage
from frames.time.instants import ALWAYS, Instants, instants_from, stacked, union
from frames.time.stamps import Stamps
from frames.tree.links import is_permanent
from frames.tree.paths import find_path
from frames.tree.store import Store
from frames.tree.view import TreeView, store_of

# The edges whose inputs are being looked up, to notice one that rests on itself.
_OPEN: contextvars.ContextVar[tuple[Derived, ...]] = contextvars.ContextVar("open", default=())


class Need(NamedTuple):
    """One input: where the origin of `source` is in `target` if `position`, else how its axes lie."""

    target: str
    source: str
    position: bool


def _plan(store: Store, need: Need) -> Plan:
    """For a position, the turns at the far end are left out, and with them their gaps and missing rates."""
    target, source = store.resolve(need.target), store.resolve(need.source)
    if need.position and (path := find_path(store, target, source, is_permanent)):
        while path and all(map(keeps_origin, path[-1].link.edge.fast_form())):
            path.pop()
        source = path[-1].end if path else target
    return plan_for(store, target, source)


class _Common(Coverage):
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
        for plan in self._plans:
            plan.request([None], times)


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

    def _plans(self) -> dict[Need, Plan]:
        if self._tree is None:
            raise UnavailableError(
                f"{self.source!r} is defined by other frames: add it to the graph that holds them"
            )
        store = store_of(self._tree)
        return store.cached(self, lambda: self._look_up(store))

    def _look_up(self, store: Store) -> dict[Need, Plan]:
        if any(edge is self for edge in _OPEN.get()):
            cycle = tuple(edge.source for edge in _OPEN.get())
            raise LoopError(
                f"{self.source!r} is defined by a frame that hangs from it. Name frames that are placed "
                f"without {self.source!r}.",
                cycle=cycle,
            )
        token = _OPEN.set((*_OPEN.get(), self))
        try:
            plans = {need: _plan(store, need) for need in self._needs}
        except LoopError:
            raise
        except FramesError as error:
            error.args = (f"{self.source!r} is defined by other frames, but {error}",)
            raise
        finally:
            _OPEN.reset(token)
        for plan in plans.values():
            for joint in plan.coordinates.columns:
                raise InvalidInputError(
                    f"{self.source!r} cannot be defined by {label_of(plan)}, which moves with joint {joint!r}; "
                    "name a frame before that joint"
                )
        return plans

    def _timed_plans(self) -> list[Plan]:
        """For listings and edits, which must go on while an input is missing. Queries raise in `fast_form`."""
        try:
            return [plan for plan in self._plans().values() if plan.timed]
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

    def _input(self, plan: Plan, need: Need, times: Stamps, order: int, wanted: int) -> Jet:
        """An input's jet up to `order`, on the way to this edge's own of order `wanted`."""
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
            found = plan.solve(
                plan.request([None] * (order + 1), instants_from(times)), order, need.position, False
            )
            if (found.linear <= order) if need.position else (found.angular < order):
                raise UnavailableError(f"{found.lack}.", quantity=DERIVATIVES[order])
        except UnavailableError as error:
            error.args = (f"for {quantity}, {label_of(self)} needs the {of}, but {error}",)
            raise
        pose = jets.from_homogeneous(batch.components(found.poses[0]))
        rates = tuple(map(batch.components, found.rates))
        return Jet(
            pose.rotation,
            (*pose.linear, *rates[:order]) if need.position else (),
            () if need.position else rates[order:],
            numerical=found.numerical,
        )


__getattr__ = released_name
