"""Putting timed data on another clock."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import attrs

from frames.edges.facts import with_trajectory
from frames.edges.series import TimeSeries, moved_to
from frames.errors import InvalidInputError, warn_caller
from frames.geometry.frame import label_of
from frames.time import doubts
from frames.time.coverage import Borrowed
from frames.time.instants import Instants, calendar_text, instants_from, is_dated, read_time, stamps_of
from frames.tree.links import Link

CALENDAR = {"unix", "et"}
# Where a graph's clock came from, if not from its user or its edges: a file stated it, or a reader assumed it.
STATED, ASSUMED = "stated", "assumed"

_Series = TypeVar("_Series", bound=TimeSeries)


def clash(what: str, theirs: str, mine: str, why: str = "") -> InvalidInputError:
    return InvalidInputError(
        f"{what} counts time on the {theirs!r} clock and this graph on the {mine!r} clock, so the same number "
        f"means different instants{why and ': ' + why}. If all times are on one clock, say which: give "
        "clock=... to load (--clock), or merge each graph into an empty FrameGraph(clock=...) first"
    )


class Move(NamedTuple):
    """From one clock to another. Between calendar clocks the instants stay; otherwise the numbers do."""

    old: str
    new: str
    assumed: bool = False  # whether the old clock was only a reader's assumption

    def contents(self, held: Mapping[str, Any]) -> dict[str, Any]:
        """What `Store.contents` gave, on the new clock. An `InvalidInputError` says what cannot be moved."""
        recorded = held["joint_trajectories"].items()
        return {
            **held,
            "clock": self.new,
            "links": [self._link(link) for link in held["links"]],
            "joint_trajectories": {name: self._series(data, f"joint {name!r}") for name, data in recorded},
        }

    @property
    def _converts(self) -> bool:
        return {self.old, self.new} == CALENDAR

    def _times(self, times: Instants) -> Instants:
        return read_time(instants_from(stamps_of(times), self.old if self._converts else None), self.new)

    def _link(self, link: Link) -> Link:
        edge = with_trajectory(link.edge, lambda series: self._series(series, label_of(link)))
        covered = edge.coverage()
        own = covered and not isinstance(covered, Borrowed)
        if covered and own and covered.clock != self.new and (covered.clock or self._converts):
            raise InvalidInputError(
                f"{label_of(link)} is no trajectory but a {edge.describe()} edge, whose times cannot be converted"
            )
        during = link.during and instants_from(stamps_of(self._times(link.during)))
        return attrs.evolve(link, edge=edge, during=during)

    def _series(self, series: _Series, label: str) -> _Series:
        times = series.sample_times()
        if self._converts and self.old == "unix" and not is_dated(times):
            if times[0].seconds < doubts.UNIX_FROM:
                raise InvalidInputError(f"{label} starts at {times[0]}, which is hardly a Unix time")
            if self.assumed:
                warn_caller(
                    f"the seconds of {label} are taken as Unix time, from {calendar_text(times[0], 'unix')} on, "
                    "and converted. Say what they are with load(..., clock='unix') or clock='et'"
                )
        return moved_to(series, self._times(times), self.new)
