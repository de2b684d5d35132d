"""What a graph holds, how things are found in it, and the journal that undoes a failed edit."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from frames import _checks as check
from frames.edges.joint import Joint
from frames.errors import (
    DisconnectedError,
    InvalidInputError,
    UnknownFrameError,
)
from frames.findings import Finding
from frames.geometry.frame import FrameLike, name_of
from frames.graph import clock as clocks
from frames.graph.rules import Rule
from frames.graph.topology import Link, Topology, Walk, answering

# Keys of `Frame.metadata` that the graph acts on: a name in capitals that is found in any letter case; a
# sentence on what would connect a frame that has no parent; and, with a name in capitals after it, what
# a file calls a frame that has a longer name here.
ANY_CASE, UNCONNECTED, ALIAS = "any_case", "unconnected", "alias:"


def listed(names: list[str], separator: str) -> str:
    return separator.join(names if len(names) <= 8 else [*names[:4], "...", *names[-3:]])


def unknown_frame(name: str, frames: Iterable[str]) -> UnknownFrameError:
    """The error for a name that is not among `frames`."""
    suggestions = check.near_spellings(name, frames)
    return UnknownFrameError(
        f"the graph has no frame {name!r}.{check.did_you_mean(suggestions)}",
        name=name,
        suggestions=suggestions,
    )


class GraphStore:
    """The part of `FrameGraph` that holds its contents."""

    def __init__(self, clock: str | None) -> None:
        self._topology = Topology()
        self._joints: dict[str, Joint] = {}
        self._drives: dict[str, Any] = {}
        self._rules: dict[Rule, str | None] = {}  # each with where a file stated it
        self._findings: list[Finding] = []
        self._clock = None if clock is None else check.choice(clock, clocks.CLOCKS, "the clock")
        self._clock_chosen = clock is not None
        self._next_key = 0
        self._lock = threading.RLock()
        self._undo: list[Callable[[], object]] | None = None
        # Whatever was worked out from the contents. An edit puts a new dict here, which routes notice.
        self._cache: dict[Any, Any] = {}

    @contextlib.contextmanager
    def _editing(self) -> Iterator[list[Callable[[], object]]]:
        """Hold the lock, and undo every step if the block fails. Blocks may nest."""
        with self._lock:
            outer = self._undo
            undo: list[Callable[[], object]] = []
            self._undo, self._cache = undo, {}
            try:
                yield undo
            except BaseException:
                for step in reversed(undo):
                    step()
                raise
            else:
                if outer is not None:
                    outer += undo
            finally:
                self._undo, self._cache = outer, {}

    def _on_undo(self, function: Callable[..., object], *arguments: Any) -> None:
        assert self._undo is not None, "edits belong inside `with graph._editing()`"
        self._undo.append(functools.partial(function, *arguments))

    def _set(self, mapping: dict[Any, Any], key: Any, value: Any) -> None:
        if key in mapping:
            self._on_undo(mapping.__setitem__, key, mapping[key])
        else:
            self._on_undo(mapping.pop, key)
        mapping[key] = value

    def _unset(self, mapping: dict[str, Any], key: str) -> None:
        if key in mapping:
            self._on_undo(mapping.__setitem__, key, mapping.pop(key))

    def _spelling(self, name: str) -> str:
        """`name`, or the capitals of a frame that is found in any letter case."""
        graph, capitals = self._topology.graph, name.upper()
        if name not in graph and capitals in graph and self._topology.frame(capitals).metadata.get(ANY_CASE):
            return capitals
        return name

    def _resolve(self, frame: FrameLike) -> str:
        """The name of a frame of this graph."""
        name, graph = self._spelling(name_of(frame)), self._topology.graph
        if name in graph:
            return name
        alias = (ALIAS + name.upper(), True)
        meant = tuple(other for other, data in graph.nodes.items() if alias in data["frame"]._metadata)
        if len(meant) == 1:
            return meant[0]
        if not meant:
            raise unknown_frame(name, graph)
        raise UnknownFrameError(
            f"several frames go by the name {name!r}.{check.did_you_mean(meant)}",
            name=name,
            suggestions=meant,
        )

    def _links_between(self, a: FrameLike, b: FrameLike, redundant: bool) -> list[Link]:
        a, b = self._resolve(a), self._resolve(b)
        links = [link for link in self._topology.between(a, b) if link.redundant == redundant]
        if not links:
            raise DisconnectedError(
                f"no {'redundant ' if redundant else ''}edge runs directly between {a!r} and {b!r}.",
                target=a,
                source=b,
            )
        return links

    def _link(self, a: FrameLike, b: FrameLike, redundant: bool) -> Link:
        link, *others = self._links_between(a, b, redundant)
        if others:
            raise InvalidInputError(
                f"{len(others) + 1} edges run between {name_of(a)!r} and {name_of(b)!r}, "
                "so it is not clear which is meant"
            )
        return link

    def _walk(self, target: str, source: str, time: object) -> Walk:
        starts, periods, walks = self._topology.walks(target, source)
        if len(walks) > 1:
            if time is None or (instant := clocks.read(time, self._clock)).ndim:
                raise InvalidInputError(
                    f"the way from {target!r} to {source!r} changes with time: give one time"
                )
            walks = [walks[periods[int(np.searchsorted(starts, instant, side="right")) - 1]]]
        if walks[0] is None:
            raise self._disconnected(target, source)
        return walks[0]

    def _disconnected(self, target: str, source: str) -> DisconnectedError:
        """The error for two frames in separate trees, with what is known about each tree's root."""
        trees, hints = [], []
        for name in (target, source):
            members = [name, *self._topology.spread(name, answering, {})]
            roots = [
                frame
                for frame in members
                if not any(
                    answering(link) and link.edge.source == frame for link in self._topology.links(frame)
                )
            ] or [name]
            size = f"{len(members)} frames under {listed(list(map(repr, roots)), ', ')}"
            trees.append(f"{name!r} {'stands alone' if len(members) == 1 else f'is in a tree of {size}'}")
            hints += [
                f" {hint}" for root in roots if (hint := self._topology.frame(root).metadata.get(UNCONNECTED))
            ]
        return DisconnectedError(
            f"nothing joins {target!r} and {source!r}: {trees[0]}, and {trees[1]}.{''.join(dict.fromkeys(hints))}",
            target=target,
            source=source,
        )
