"""All that a graph has worked out about one pair of frames, and the steps that every query shares."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from frames import _checks as check
from frames._checks import Array, Mask, Shape
from frames.edges import stamps
from frames.edges.base import Timed
from frames.edges.instants import Exact
from frames.edges.recorder import Recorder
from frames.edges.stamps import Stamps
from frames.errors import DisconnectedError, InvalidInputError, TimeRangeError, UnavailableError
from frames.geometry.transform import Transform
from frames.graph import clock
from frames.graph.chain import Chain, Solution
from frames.graph.coordinates import NOUNS, Coordinates
from frames.graph.store import GraphStore
from frames.kernels import batch, compiler
from frames.kernels import chain as compiled
from frames.kernels.vectors import Vec
from frames.rotation import Rotation

_NO_TIME = stamps.from_seconds(0.0)


def skips(missing: str) -> bool:
    """Whether the argument `missing` asks for NaN in place of an error."""
    return check.choice(missing, ("raise", "nan"), "missing") == "nan"


def _plain_time(time: object) -> bool:
    """Whether `time` is none or one finite number, and so changes nothing where nothing is timed."""
    return time is None or (isinstance(time, (float, int)) and -1e300 < time < 1e300)


def no_position(target: str, source: str, lack: str) -> UnavailableError:
    return UnavailableError(
        f"the position of {source!r} in {target!r} is not known: {lack}. "
        "The rotation and the angular parts of the motion still are.",
        quantity="position",
    )


def settled(plans: Sequence[Plan], time: object, joints: Any) -> object:
    """`time`, with "latest" as the last instant that all the plans can answer."""
    if not _is_latest(time):
        return time
    ends = [plan.span(joints)[1] for plan in plans]
    if np.isfinite(min(ends)):
        return Exact(np.array(min(ends)))
    return time  # each plan either needs no time, or says that it has no latest


def _is_latest(time: object) -> bool:
    return isinstance(time, str) and time == "latest"


class Piece(NamedTuple):
    """The samples of a query that one chain answers."""

    which: Mask | None  # None for all of them
    chain: Chain
    values: list[Array]
    times: Stamps


class Request(NamedTuple):
    """A query, read and checked."""

    plan: Plan  # the one that read it, which is newer if the graph was edited meanwhile
    shape: Shape
    pieces: list[Piece]


class Plan:
    """The chains from `target` to `source`: one, unless edges on the way exist only at times.

    Built under the graph's lock, and thrown away by any edit.
    """

    def __init__(self, graph: GraphStore, target: str, source: str) -> None:
        self._name(target, source)
        starts, periods, walks = graph._topology.walks(target, source)
        if all(walk is None for walk in walks):
            raise graph._disconnected(target, source)
        self.coordinates = Coordinates(graph._joints)
        chains = [None if w is None else Chain(target, w, self.coordinates, graph._drives) for w in walks]
        self._adopt(graph, chains, starts, periods)
        # The answers, where nothing on the way moves.
        self.constant: Transform | None = None
        self.constant_rotation: Rotation | None = None
        if self.chain and not self.chain.stages:
            matrix = np.array(compiled.homogeneous(self.chain.last)).reshape(4, 4)
            pose = Transform._wrap_matrix(target, source, matrix)
            self.constant, self.constant_rotation = pose if self.chain.last.linear else None, pose.rotation

    def _name(self, target: str, source: str) -> None:
        self.target, self.source, self.label = target, source, f"{target} <- {source}"

    def _adopt(
        self,
        graph: GraphStore,
        chains: list[Chain | None],
        starts: Stamps = stamps.ALWAYS[:1],
        periods: Sequence[int] = (0,),
    ) -> None:
        self.chains, self._starts, self._periods = chains, starts, np.array(periods)
        # The chain that answers at every instant, if there is one.
        self.chain = chains[0] if len(chains) == 1 else None
        self.timed = self.chain is None or bool(self.chain.timed())
        self.live = any(isinstance(part, Recorder) for chain in chains if chain for part in chain.timed())
        self._clock = graph._clock if self.timed else None
        self._lock = graph._lock if self.live else contextlib.nullcontext()
        self._graph: Any = graph if self.live else None
        self._cache = graph._cache if self.live else None

    @property
    def _outdated(self) -> bool:
        """Whether an edit came between taking this plan and taking the lock.

        That does no harm to frozen data. But an edit may have replaced some of a live plan's recorders and
        gone on to feed the others, and the query would then see half an update.
        """
        return self.live and self._graph._cache is not self._cache

    def _renewed(self) -> Plan:
        plan: Plan = self._graph._plan(self.target, self.source)
        return plan

    def span(self, joints: Any = None) -> Stamps:
        """The first and the last instant that can be answered."""
        bounds = np.append(self._starts, stamps.ALWAYS[1])
        spans, clash = [], None
        for number, chain in enumerate(self.chains):
            if chain is None:
                continue
            with self._lock:
                parts = [(part._span(), part) for part in chain.timed(joints)]
            first, last = stamps.ALWAYS
            if parts:
                late, early = max(parts, key=lambda p: p[0][0]), min(parts, key=lambda p: p[0][1])
                first, last = late[0][0], early[0][1]
                clash = (early, late) if first > last else clash
            for k in np.flatnonzero(self._periods == number):
                # A period stops just short of the next.
                stop = bounds[k + 1] if k + 2 == len(bounds) else stamps.shifted(bounds[k + 1], -1e-9)[()]
                if max(first, bounds[k]) <= min(last, stop):
                    spans += [max(first, bounds[k]), min(last, stop)]
        if spans:
            return np.array([min(spans), max(spans)])
        why = clash and (
            f": {clash[0][1]._label} ends at {stamps.spell(clash[0][0][1])} s, before "
            f"{clash[1][1]._label} starts at {stamps.spell(clash[1][0][0])} s"
        )
        raise self._time_error(f"the edges of {self.label} have no time in common{why or ''}.")

    def _time_error(self, message: str) -> TimeRangeError:
        return TimeRangeError(message, target=self.target, source=self.source)

    def _choices(self, joints: Any) -> str:
        """A sentence on the times that could be asked for, if they have ends."""
        with contextlib.suppress(TimeRangeError):
            if np.isfinite(span := self.span(joints)).all():
                first, last = (clock.spell(end, self._clock) for end in span)
                return f" Give one from {first} to {last}, or 'latest'."
        return ""

    def instants(self, time: object, joints: Any = None) -> Stamps | None:
        """The instants that `time` means here; None if there are none and none are needed."""
        if time is not None and not _is_latest(time):
            return clock.read(time, self._clock)
        moving: Sequence[Timed] = self.chain.timed(joints) if self.chain else ()
        if self.chain and not moving:
            return None
        if time is None:
            cause = moving[0]._label if moving else "the way between them"
            cause = "it" if cause == self.label else cause
            raise self._time_error(
                f"{self.label} needs a time, since {cause} changes.{self._choices(joints)}"
            )
        latest = self.span(joints)[1:].reshape(())
        if not np.isfinite(latest):
            raise self._time_error(f"{self.label} has no latest time: its edges go on for ever.")
        return latest

    def snapshot(self, times: Stamps) -> list[Chain | None]:
        """The chains, with the data around `times` frozen where samples are still coming in."""
        if not self.live:
            return self.chains
        with self._lock:
            return [chain and chain.frozen(times) for chain in self.chains]

    def request(self, given: Sequence[Any], time: object, skip: bool = False) -> Request:
        """Read a query. `given` holds the joints' values, then each of their rates.

        With `skip`, samples that cannot be answered are left out of the pieces; else they raise.
        """
        arrays = [self.coordinates.read(values, order) for order, values in enumerate(given)]
        with self._lock:
            if self._outdated:
                return self._renewed().request(given, time, skip)
            asked = self.instants(time, given[0])
            times = _NO_TIME if asked is None else asked
            chains = self.snapshot(times.ravel())
        shape = check.broadcast("the joints and times", times.shape, *[array.shape[:-1] for array in arrays])
        values = [batch.rows(array, shape) for array in arrays]
        times = batch.rows(times[..., None], shape)[:, 0]
        pieces = list(self._pieces(chains, given, values, times, math.prod(shape), skip))
        return Request(self, shape, pieces)

    def _pieces(
        self,
        chains: Sequence[Chain | None],
        given: Sequence[Any],
        values: list[Array],
        times: Stamps,
        count: int,
        skip: bool,
    ) -> Iterator[Piece]:
        numbers = (
            None if self.chain else self._periods[np.searchsorted(self._starts, times, side="right") - 1]
        )
        for number, chain in enumerate(chains if count else ()):
            which = None if numbers is None else numbers == number
            if which is not None and not which.any():
                continue
            if chain is None:
                if skip:
                    continue
                raise DisconnectedError(
                    f"nothing joins {self.target!r} and {self.source!r} at {stamps.spell(times[which][0])} s, "
                    "though something does at other times.",
                    target=self.target,
                    source=self.source,
                )
            parts = chain.timed(given[0]) if self.timed else ()
            for part in parts if skip else ():
                which = np.ones(len(times), bool) if which is None else which
                which[which] = part._covers(times[which])
            if which is None or which.all():
                piece = Piece(None, chain, list(values), times)
            elif which.any():
                piece = Piece(which, chain, [batch.part(array, which) for array in values], times[which])
            else:
                continue
            if parts and not skip:
                self._require(parts, piece.times)
            if chain.drives:
                self._drive(piece, given)
            yield piece

    def _require(self, parts: Sequence[Timed], times: Stamps) -> None:
        extremes = stamps.extremes(times)
        try:
            for part in parts:
                part._require(extremes if part._gapless else times)
        except TimeRangeError as error:
            instants = [t for t in (error.start, error.end, error.time) if t is not None and math.isfinite(t)]
            dates = [clock.spell(stamps.from_seconds(t), self._clock) for t in instants]
            if len(dates) == 3 and all(date.endswith("Z") for date in dates) and dates[2] not in str(error):
                error.args = (f"{error} In UTC: from {dates[0]} to {dates[1]}, asked for {dates[2]}.",)
            raise

    def _drive(self, piece: Piece, given: Sequence[Any]) -> None:
        """Put the recorded values of driven joints into the piece's own copy of the coordinates."""
        drives = piece.chain.driven(given[0])
        for order, array in enumerate(piece.values if drives else ()):
            piece.values[order] = np.repeat(array, len(piece.times), 0) if len(array) == 1 else array.copy()
        for name, drive in drives.items():
            column = self.coordinates.columns[name]
            for order, recorded in enumerate(drive._values(piece.times, len(given) - 1)):
                if name in (self.coordinates.named(given[order]) or ()):
                    raise InvalidInputError(
                        f"joint {name!r} takes its value from a time series, and so its {NOUNS[order]} too; "
                        "to set that yourself, give its value as well"
                    )
                piece.values[order][:, column] = recorded

    def solve(
        self, request: Request, order: int, position: bool, eager: bool, out: Array | None = None
    ) -> Solution:
        """Evaluate a request; NaN where it was skipped. `eager` uses the compiled kernels at any size."""
        count = math.prod(request.shape)
        fast = (eager or count >= compiler.LARGE) and compiler.available()
        solution = Solution(count, order, out)
        if not request.pieces or request.pieces[0].which is not None:
            solution.poses[:] = solution.rates[:] = np.nan
        for which, chain, values, times in request.pieces:
            part = solution if which is None else Solution(len(times), order)
            chain.fill(part, values, times, position, fast)
            if which is not None:
                solution.poses[which], solution.rates[:, which] = part.poses, part.rates
                solution.limit(part.linear, part.angular, part.lack)
                solution.numerical |= part.numerical
        return solution

    def _quick(self, joints: Any, time: Any) -> Vec | None:
        """The usual single query, on floats. Anything else, errors included, is left to the full way."""
        if self.chain is None or (row := self.coordinates.plain({} if joints is None else joints)) is None:
            return None
        with self._lock:
            if self._outdated:
                return None
            if _plain_time(time) and (time is not None or not self.timed):
                fraction, whole = math.modf(time or 0.0)
                return self.chain.quick(row, complex(whole, fraction), joints)
            if isinstance(time, str | np.datetime64 | Exact):
                instant = self.instants(time, joints)
                if instant is None or not instant.ndim:
                    return self.chain.quick(row, 0j if instant is None else complex(instant), joints)
        return None

    def matrix(
        self,
        joints: Any,
        time: object,
        *,
        position: bool = True,
        eager: bool = False,
        skip: bool = False,
        out: Any = None,
    ) -> Array:
        """Homogeneous matrices that nobody else holds, or `out`."""
        if out is None and (entries := self._quick(joints, time)) is not None:
            return np.array(entries).reshape(4, 4)
        return self.answer(self.request([joints], time, skip), position, eager, out)

    def answer(self, request: Request, position: bool = True, eager: bool = False, out: Any = None) -> Array:
        """`matrix` for a request that has been read already."""
        shape = (*request.shape, 4, 4)
        if out is not None and not (
            type(out) is np.ndarray and out.dtype == np.float64 and out.shape == shape and out.flags.carray
        ):
            raise InvalidInputError(f"out must be a writable, C-contiguous float64 array of shape {shape}")
        solution = self.solve(request, 0, position, eager, None if out is None else out.reshape(-1, 16))
        if position and not solution.linear:
            raise no_position(self.target, self.source, solution.lack)
        return solution.poses.reshape(shape) if out is None else out

    def transform(self, joints: Any, time: object) -> Transform:
        if self.constant is not None and joints is None and _plain_time(time):
            return self.constant
        return Transform._wrap_matrix(self.target, self.source, self.matrix(joints, time))

    def rotation(self, joints: Any, time: object, eager: bool = False) -> Rotation:
        if self.constant_rotation is not None and joints is None and _plain_time(time):
            return self.constant_rotation
        matrix = self.matrix(joints, self.rotation_time(joints, time), position=False, eager=eager)
        return Rotation._wrap(matrix[..., :3, :3].copy())

    def rotation_time(self, joints: Any, time: object) -> object:
        """`time`; or any time, if none is given and only the position depends on it."""
        if time is None and self.chain and not any(part._turns for part in self.chain.timed(joints)):
            return 0.0
        return time

    def time_range(self) -> tuple[float, float]:
        """The span as floats that can be asked for."""
        span = self.span()
        ends: list[float] = stamps.seconds(span).tolist()
        # The nearest float may lie in the neighbouring period.
        for k, inward in enumerate((stamps.float_above, stamps.float_below)):
            if self.chain is None and math.isfinite(ends[k]) and not self.covers(None, ends[k]):
                ends[k] = inward(span[k])
        return ends[0], ends[1]

    def covers(self, joints: Any, time: object) -> Mask:
        request = self.request([joints], time, skip=True)
        covered = np.zeros(math.prod(request.shape), bool)
        for piece in request.pieces:
            covered |= True if piece.which is None else piece.which
        return covered.reshape(request.shape)
