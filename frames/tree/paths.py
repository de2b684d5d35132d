"""The paths between frames, and how they change over time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from frames._checks import Indices
from frames.time.instants import ALWAYS, Instants, instants_from, stamps_of, union
from frames.tree.links import Link, Usable, is_permanent
from frames.tree.store import Store


class Hop(NamedTuple):
    """One link of a path, with the frames that the path enters and leaves it by."""

    start: str
    link: Link
    end: str


class Periods(NamedTuple):
    """The paths of each stretch of time."""

    starts: Instants  # of the periods; the first is minus infinity
    which: Indices  # each period's index into `paths`
    paths: list[list[Hop] | None]  # the distinct ones; None is among them if at times there is none

    def at(self, times: Instants) -> Indices:
        """The index into `paths` for each instant."""
        found: Indices = self.which[
            np.searchsorted(stamps_of(self.starts), stamps_of(times), side="right") - 1
        ]
        return found


def search(store: Store, start: str, usable: Usable) -> Iterator[Hop]:
    """The hop to each frame that `usable` links lead to from `start`, nearest first."""
    queue, seen, adjacent = [start], {start}, store.graph.adj
    for frame in queue:
        for neighbour, edges in adjacent[frame].items():
            for data in () if neighbour in seen else edges.values():
                if usable(data["link"]):
                    seen.add(neighbour)
                    queue.append(neighbour)
                    yield Hop(frame, data["link"], neighbour)
                    break


def depth_first(start: str, hops: Iterable[Hop]) -> list[Hop]:
    """The hops of a tree, each just before all that hang from it."""
    below = defaultdict(list)
    for hop in sorted(hops, key=lambda hop: -hop.link.key):
        below[hop.start].append(hop)
    ordered, pending = [], below[start]
    while pending:
        ordered.append(pending.pop())
        pending += below[ordered[-1].end]
    return ordered


def find_path(store: Store, start: str, end: str, usable: Usable) -> list[Hop] | None:
    """The path from `start` to `end` over `usable` links, or None.

    The search takes turns from both ends, one frame at a time, and so never costs more than the
    smaller of two separate trees. NetworkX's own may cross all of the larger, which would make
    building a long chain quadratic.
    """
    came: list[dict[str, Hop | None]] = [{start: None}, {end: None}]
    searches, meeting, side = (search(store, start, usable), search(store, end, usable)), start, 0
    while meeting not in came[1 - side]:
        side = 1 - side
        if (hop := next(searches[side], None)) is None:
            return None
        came[side][meeting := hop.end] = hop
    path, frame = [], meeting
    while hop := came[0][frame]:
        path.append(hop)
        frame = hop.start
    path.reverse()
    while hop := came[1][meeting]:
        path.append(Hop(hop.end, hop.link, meeting := hop.start))
    return path


def _branches(store: Store, start: str, ends: Sequence[str], usable: Usable) -> list[Hop] | None:
    """The hops that lead from `start` to all `ends`, depth first; None if one cannot be reached."""
    if len(ends) == 1:
        return find_path(store, start, ends[0], usable)
    came, needed = {hop.end: hop for hop in search(store, start, usable)}, {}
    for frame in ends:
        while frame != start and frame not in needed:
            if frame not in came:
                return None
            needed[frame] = came[frame]
            frame = came[frame].start
    return depth_first(start, needed.values())


def periods_of(store: Store, start: str, ends: Sequence[str]) -> Periods:
    """How the paths from `start` to all `ends` change over time."""
    always = _branches(store, start, ends, is_permanent)
    if always is not None or not store.temporary:
        return Periods(ALWAYS[:1], np.zeros(1, np.intp), [always])
    links = list(store.temporary.values())
    starts = instants_from(
        np.append(-np.inf, stamps_of(union(*(link.during for link in links if link.during))))
    )
    states, which = np.unique([link.exists(starts) for link in links], axis=1, return_inverse=True)
    found: dict[tuple[int, ...] | None, tuple[int, list[Hop] | None]] = {}
    numbers = []
    for state in states.T:
        keys = {link.key for link, exists in zip(links, state, strict=True) if exists}
        path = _branches(store, start, ends, lambda link: link.permanent or link.key in keys)  # noqa: B023
        signature = None if path is None else tuple(hop.link.key for hop in path)
        numbers.append(found.setdefault(signature, (len(found), path))[0])
    return Periods(starts, np.array(numbers)[which.ravel()], [path for _, path in found.values()])
