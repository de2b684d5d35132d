"""What the live edges of one kernel set share: its frames, its ephemerides, and when it has data."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence

import networkx as nx
import numpy as np

from frames._checks import Array
from frames.edges.base import Edge, pickled_as
from frames.formats.spice.builtin import BODY, Definition
from frames.formats.spice.daf import Binary, Segment
from frames.formats.spice.session import Session
from frames.formats.spice.worker import Complaint, Question

Span = tuple[float, float]
# Further than any light time from the data, so what is covered there is covered for ever.
_FAR = 1e7


@pickled_as("spice kernels")
class Kernels:
    """A loaded kernel set. Its tables are filled by the reader, and never changed after that."""

    def __init__(self, session: Session, binaries: Sequence[Binary]) -> None:
        self.session = session
        # By name; those at bodies by "body CODE".
        self.frames: dict[str, Definition] = {}
        # The edges that hold a fixed frame at its parent's centre, by that frame's name.
        self.plain: dict[str, Edge] = {}
        self.parents: dict[str, str] = {}  # of the frames that turn
        # Frames that may draw on any of the data, such as a two-vector or a switch frame.
        self.entangled: set[str] = set()
        self.switch_times: list[float] = []
        self.segments: dict[tuple[str, int], list[Segment]] = {}
        self._files: dict[int, dict[str, None]] = {}
        bodies: nx.Graph[int] = nx.Graph()
        cks = []
        for (_, kind, segments), file in zip(binaries, session.files, strict=True):
            cks += [file.path] * (kind == "CK")
            for segment in segments:
                self.segments.setdefault((kind, segment.subject), []).append(segment)
                if kind == "SPK":
                    bodies.add_edge(segment.subject, segment.centre)
                elif kind == "CK":
                    self._files.setdefault(segment.subject, {})[file.path] = None
        self._family: Mapping[int | str, int] = {
            body: number for number, family in enumerate(nx.connected_components(bodies)) for body in family
        }
        self.all_have_rates = all(s.rates for segments in self.segments.values() for s in segments)
        self._last_ck = None if self.all_have_rates else cks[-1]
        self._ends: dict[tuple[str, int], list[float]] = {}
        self._spans: dict[tuple[Question, ...], Span | None] = {}

    def definition(self, key: str) -> Definition:
        """The frame under a key of `frames`. An equal set from an older pickle lacks those at bodies."""
        return self.frames.get(key) or Definition(key, 1, BODY, 1, int(key.removeprefix("body ")))

    @property
    def bodies(self) -> list[int]:
        """Every body that an ephemeris holds, or is given relative to."""
        return sorted(map(int, self._family))

    @functools.cached_property
    def _places(self) -> dict[tuple[int, int], str | None]:
        return {}

    def place(self, target: Definition, source: Definition) -> Question | None:
        """The question for a position, if that needs an ephemeris and there is one."""
        if target.centre == source.centre or not self.joins(target.centre, source.centre):
            return None
        if (ends := (int(target.centre), int(source.centre))) not in self._places:
            between = self._above(ends[0]) ^ self._above(ends[1])
            ids = {s.frame for body in between for s in self.segments.get(("SPK", body), ())}
            given = (
                f.name for f in self.frames.values() if {f.id} == ids and f.kind not in ("inertial", BODY)
            )
            self._places[ends] = next(given, None)
        return target.axes, *ends, self._places[ends] or target.axes

    def _above(self, body: int) -> set[int]:
        """The body, and all that its position is given relative to, directly or not."""
        found = [body]
        for each in found:
            found += {s.centre for s in self.segments.get(("SPK", each), ())}.difference(found)
        return set(found)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kernels) and self.session.key == other.session.key

    def __hash__(self) -> int:
        return hash(self.session.key)

    def joins(self, a: int | str, b: int | str) -> bool:
        """Whether ephemerides lead from one body to the other, at whatever times."""
        return a in self._family and self._family[a] == self._family.get(b)

    def joined_to(self, body: int | str) -> list[int | str]:
        """The other bodies that ephemerides lead to from this one."""
        return sorted(other for other in self._family if other != body and self.joins(body, other))

    def surely_has_rates(self, via: Iterable[str], place: Question | None) -> bool:
        """Whether no attitude without angular velocity can matter to these frames and this position."""
        if self.all_have_rates:
            return True
        ids = {frame.id: frame for frame in self.frames.values() if frame.kind != BODY}
        bodies = self._above(place[1]) | self._above(place[2]) if place else ()
        given = {s.frame for body in bodies for s in self.segments.get(("SPK", body), ())}
        # SPICE may follow a frame further up than the path does, so only frames that need no CK count.
        involved = [*map(ids.get, given), *map(self.frames.get, [*via, *(place or ())[:1]])]
        return all(frame and frame.kind in ("inertial", "pck") for frame in involved)

    def evaluate(self, question: Question, rates: bool, times: list[float]) -> tuple[Array, Complaint | None]:
        """SPICE's answers, a row each, up to the first time that has none, and why it has none."""
        data, complaint = (
            self.session.call("evaluate_rates", question, times, self._last_ck)
            if rates
            else self.session.call("evaluate", question, False, times)
        )
        width = 6 if rates else 3
        return np.frombuffer(data).reshape(-1, width * width if len(question) == 2 else width), complaint

    def covers(self, questions: Sequence[Question], times: Sequence[float]) -> list[bool]:
        covered: list[bool] = self.session.call("covers", questions, times)
        return covered

    def _ends_of(self, key: tuple[str, int]) -> list[float]:
        """The times at which the data of one body or frame begin or end."""
        if key not in self._ends:
            if key[0] == "CK":
                found = (self.session.attempt("intervals", key[1], path)[0] for path in self._files[key[1]])
                self._ends[key] = [end for ends in found for end in ends or ()]
            else:
                self._ends[key] = [end for s in self.segments[key] for end in (s.start, s.stop)]
        return self._ends[key]

    def _probes(self, questions: Sequence[Question], via: Iterable[str]) -> list[float]:
        """Ascending times: each at which the coverage may change, and one between every two."""
        frames = [self.frames[name] for name in via]
        keys = {(frame.kind.upper(), frame.class_id) for frame in frames} & set(self.segments)
        everything = any(frame.name in self.entangled for frame in frames)
        if everything or any(len(question) > 2 for question in questions):
            # An ephemeris may be given in a frame that moves, and so need any attitude too.
            keys = set(self.segments)
        ends = np.unique([*self.switch_times, *(end for key in keys for end in self._ends_of(key))])
        ends = ends[abs(ends) < 1e300]
        if not len(ends):
            return [0.0]
        probes = np.unique([ends[0] - _FAR, *ends, *(ends[:-1] + ends[1:]) / 2, ends[-1] + _FAR])
        return [float(probe) for probe in probes]

    def sample_times(self, frame: str, most: int) -> list[float]:
        """Times that are spread over all the data of a frame that turns."""
        probes = self._probes([], [frame])
        return probes[:: 1 + len(probes) // most]

    def span(self, questions: Sequence[Question], via: Iterable[str]) -> Span | None:
        """The first and last time at which SPICE itself answers all the questions; None if it never does."""
        key = tuple(questions)
        if key not in self._spans:
            probes = self._probes(questions, via)
            first = self._edge(questions, probes, -math.inf)
            last = None if first is None else self._edge(questions, probes[::-1], math.inf)
            self._spans[key] = None if first is None or last is None else (first, last)
        return self._spans[key]

    def gap(self, question: Question, via: Iterable[str], time: float) -> Span:
        """The covered times on either side of one that lies within the span and is not covered."""
        probes = self._probes([question], via)
        before = self._edge([question], [time, *(p for p in reversed(probes) if p < time)], time)
        after = self._edge([question], [time, *(p for p in probes if p > time)], time)
        return time if before is None else before, time if after is None else after

    def _edge(self, questions: Sequence[Question], probes: list[float], open_end: float) -> float | None:
        """Where coverage begins along `probes`, to the last digit; `open_end` if it already has."""
        start, size = 0, 2
        while True not in (covered := self.covers(questions, probes[start : start + size])):
            start, size = start + size, min(2 * size, 1024)
            if start >= len(probes):
                return None
        if not (index := start + covered.index(True)):
            return open_end
        outside, inside = probes[index - 1], probes[index]
        # Usually the probe is the very edge. Clock ticks and light time can move it.
        middle = math.nextafter(inside, outside) if abs(inside) > 1e-3 else (outside + inside) / 2
        for _ in range(80):
            if middle in (outside, inside):
                break
            outside, inside = (outside, middle) if self.covers(questions, [middle])[0] else (middle, inside)
            middle = (outside + inside) / 2
        return inside
