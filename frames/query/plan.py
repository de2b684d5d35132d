"""All that is worked out about a target and its sources, and the steps that every query shares."""

from __future__ import annotations

import contextlib
import functools
import math
import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from frames import _checks as check
from frames._checks import Array, Mask, Shape
from frames.compiler import batch, jit
from frames.compiler.program import BY_NAME, EXACT
from frames.edges.timeline import Timeline
from frames.errors import DisconnectedError, InvalidInputError, TimeRangeError, UnavailableError
from frames.geometry.frame import FrameLike, label_of
from frames.geometry.transform import Transform, pose_from_matrix, poses_from_matrices
from frames.kernels import jets
from frames.query import live
from frames.query.assembly import Wanted
from frames.query.chain import Chain, Solution
from frames.query.coordinates import NOUNS, Coordinates, by_name
from frames.query.instant import instant_of
from frames.query.shortcut import Shortcut, Switch, overlaps
from frames.rotation import Rotation
from frames.rotation.core import rotation_from
from frames.time import stamps
from frames.time.coverage import dated_errors
from frames.time.instants import (
    Instants,
    format_time,
    in_utc,
    instants_from,
    is_finite,
    is_latest,
    plain_stamp,
    read_time,
    stamps_of,
    union,
)
from frames.tree.links import Timed, is_tree_edge
from frames.tree.paths import Hop, periods_of, search
from frames.tree.store import Store
from frames.tree.view import TreeView, disconnected

_NO_TIME = instants_from(0j)


def plan_for(store: Store, target: FrameLike, source: FrameLike) -> Plan:
    """The plan for one pair of frames, kept until the next edit."""
    try:
        plan: Plan = store.cache[target, source]
    except (KeyError, TypeError):
        with store.lock:
            plan = store.cache[target, source] = plan_for_all(store, target, [source])
    return plan


def plan_for_all(store: Store, target: FrameLike, sources: Iterable[FrameLike] | None) -> Plan:
    """The plan for many frames; by default for all that are joined to `target`, nearest first."""
    if sources is None and type(target) is str and (known := store.cache.get(("plan", target, None))):
        return known  # type: ignore[no-any-return]
    with store.lock:
        start = store.resolve(target)
        ends = None if sources is None else tuple(dict.fromkeys(map(store.resolve, sources)))

        def planned() -> Plan:
            joined = (hop.end for hop in search(store, start, is_tree_edge))
            return Plan(store, start, (start, *joined) if ends is None else ends, whole=ends is None)

        return store.cached(("plan", start, ends), planned)


def skips(missing: str) -> bool:
    """Whether the argument `missing` asks for NaN in place of an error."""
    return missing != "raise" and check.choice(missing, ("raise", "nan"), "missing") == "nan"


def _plain_time(time: object) -> bool:
    """Whether `time` is none or one finite number, and so changes nothing where nothing is timed."""
    return time is None or (isinstance(time, (float, int)) and -1e300 < time < 1e300)


def require_room(out: Any, shape: Shape, *given: Any) -> None:
    """Raise unless a user's `out`, if there is one, can take a result of `shape` from these inputs."""
    if out is not None:
        if not (
            type(out) is np.ndarray and out.dtype == np.float64 and out.shape == shape and out.flags.carray
        ):
            raise InvalidInputError(f"out must be a writable, C-contiguous float64 array of shape {shape}")
        if overlaps(out, *given):
            raise InvalidInputError(
                "out shares memory with the joints or the times, which it would overwrite"
            )


def position_unknown(target: str, source: str, lack: str) -> UnavailableError:
    return UnavailableError(
        f"the position of {source!r} in {target!r} is not known: {lack}. "
        "The rotation and the angular rates are still available.",
        quantity="position",
    )


class Piece(NamedTuple):
    """The samples of a query that one chain answers."""

    which: Mask | None  # None for all of them
    chain: Chain
    values: list[Array]
    times: Instants


class Request(NamedTuple):
    """A query, read and checked."""

    plan: Plan  # the one that read it, which is newer if the graph was edited meanwhile
    shape: Shape
    pieces: list[Piece]


class Plan:
    """The chains from `target` to `sources`: one, unless some edges exist only at times.

    Built under the graph's lock, and thrown away by any edit.
    """

    def __init__(self, store: Store, target: str, sources: Sequence[str], whole: bool) -> None:
        self.target, self.sources, self._whole = target, sources, whole
        self.source = sources[0] if len(sources) == 1 else "its frames"
        self.periods = periods_of(store, target, sources)
        if all(path is None for path in self.periods.paths):
            never = (
                name
                for name in sources
                if not any(path is not None for path in periods_of(store, target, [name]).paths)
            )
            if (apart := next(never, None)) is not None:
                raise disconnected(TreeView(store), target, apart)
        self.coordinates = Coordinates(store.joints, store.cached("joints told", dict))
        self.chains = [
            None if path is None else Chain(store, target, sources, path, self.coordinates)
            for path in self.periods.paths
        ]
        # The chain that answers at every instant, if there is one.
        self.chain = self.chains[0] if len(self.chains) == 1 else None
        self.timed = self.chain is None or bool(self.chain.timed())
        self.live = any(chain.live for chain in self.chains if chain)
        self._clock, self._onboard = store.clock if self.timed else None, store.onboard
        self._store, self._cache = weakref.ref(store), store.cache if self.live else None
        self._lock = store.lock if self.live else contextlib.nullcontext()
        self._noted, self._unfed = store.noted, live.unfed_among(store, self.coordinates.columns)
        self.placed = not any(chain.lack for chain in self.chains if chain)
        self.poses = self.shortcut(
            store,
            Wanted("poses"),
            (4, 4) if len(sources) == 1 else (len(sources), 4, 4),
            int(len(sources) > 1),
        )
        self.instant = instant_of(self.chain, self._clock)
        # The answers, where nothing moves.
        self.constant: Transform | None = None
        self.constant_rotation: Rotation | None = None
        if (
            self.chain
            and len(sources) == len(self.chain.stages) == 1
            and self.chain.stages[0].move is None
            and not self.timed
        ):
            matrix = np.array(jets.homogeneous(self.chain.stages[0].pose)).reshape(4, 4)
            pose = pose_from_matrix(target, self.source, matrix)
            self.constant, self.constant_rotation = None if self.chain.lack else pose, pose.rotation

    def _renewed(self) -> Plan:
        """Itself, unless an edit came between taking this plan and taking the lock.

        That does no harm to frozen data. But an edit may have replaced some of a live plan's buffers and
        gone on to feed the others, and the query would then see half an update.
        """
        store = self._store() if self.live else None
        return (
            self
            if store is None or store.cache is self._cache
            else plan_for_all(store, self.target, None if self._whole else self.sources)
        )

    def shortcut(
        self, store: Store, wanted: Wanted, shape: Shape, axis: int, third: Chain | None = None
    ) -> Shortcut:
        """A new quick path, whose answer for one sample has `shape`. See `Chain.program` for `third`."""
        timed = self.timed or bool(third and third.timed())
        clock = store.clock if timed else None
        guard = (
            live.guard_for(store, self._unfed) if self.live or self._unfed or (third and third.live) else None
        )

        def of(chain: Chain | None) -> Shortcut:
            fit = (
                chain
                and self.sources
                and chain.plain
                and (not third or third.plain)
                and not (chain.lack and wanted.order)
            )
            program = functools.partial(chain.program, wanted, third) if chain and fit else lambda: None
            costly = any(each.formulas for each in (chain, third) if each)
            return Shortcut(program, (third or self).coordinates, shape, axis, clock, guard, costly)

        return (
            of(self.chain) if self.chain else Switch(self.periods, list(map(of, self.chains)), shape, clock)
        )

    def parts(self, joints: Any = None) -> list[Timed]:
        """All that needs a time, in any period, less the joints whose values are given."""
        return [part for chain in self.chains if chain for part in chain.timed(joints)]

    def turns(self) -> bool:
        """Whether anything in it can give an angular rate."""
        return bool(self.coordinates.columns) or any(chain.turns(None) for chain in self.chains if chain)

    def needs_time(self, joints: Any = None) -> bool:
        return self.chain is None or bool(self.chain.timed(joints))

    def sample_times(self, joints: Any = None) -> Instants:
        """Every instant at which one of its `parts` has a sample, rising."""
        with self._lock:
            found = filter(None, (part.data.sample_times() for part in self.parts(joints)))
            return union(*(read_time(times, self._clock) for times in found))

    def span(self, joints: Any = None) -> Instants:
        """The first and the last instant that can be answered."""
        bounds = np.append(stamps_of(self.periods.starts), np.inf)
        spans, clash = [], ""
        for number, chain in enumerate(self.chains):
            if chain is None:
                continue
            with self._lock:
                parts = [(stamps_of(part.coverage.span), part) for part in chain.timed(joints)]
            first, last = stamps.ALWAYS
            if parts:
                late, early = max(parts, key=lambda p: p[0][0]), min(parts, key=lambda p: p[0][1])
                first, last = late[0][0], early[0][1]
                if first > last:
                    ends, starts = (self._when(instants_from(end)) for end in (last, first))
                    clash = f": {early[1].label} ends at {ends}, before {late[1].label} starts at {starts}"
            for k in np.flatnonzero(self.periods.which == number):
                # A period stops just short of the next.
                stop = bounds[k + 1] if k + 2 == len(bounds) else stamps.shifted(bounds[k + 1], -1e-9)[()]
                if max(first, bounds[k]) <= min(last, stop):
                    spans += [max(first, bounds[k]), min(last, stop)]
        if not spans:
            raise self._time_error(f"the edges of {label_of(self)} have no time in common{clash}.")
        return instants_from(np.array([min(spans), max(spans)]))

    def _when(self, time: Instants) -> str:
        return f"{time} ({date})" if (date := in_utc(time.seconds, self._clock)) else str(time)

    def _time_error(self, message: str) -> TimeRangeError:
        return TimeRangeError(message, target=self.target, source=self.source)

    def instants(self, time: object, joints: Any = None) -> Instants | None:
        """The instants that `time` means here; None if there are none and none are needed."""
        if time is not None and not is_latest(time):
            return read_time(time, self._clock, onboard=self._onboard)
        if not self.needs_time(joints):
            return None
        label = label_of(self)
        if time is not None:
            if not is_finite(latest := self.span(joints)[1]):
                raise self._time_error(f"{label} has no latest time: its edges go on for ever.")
            return latest
        cause, choices = self.chain.timed(joints)[0].label if self.chain else "the path between them", ""
        with contextlib.suppress(TimeRangeError):
            if is_finite(span := self.span(joints)).all():
                choices = " Give one from {} to {}, or 'latest'.".format(
                    *(format_time(end, self._clock) for end in span)
                )
        raise self._time_error(
            f"{label} needs a time, since {'it' if cause == label else cause} changes.{choices}"
        )

    def request(
        self, given: Sequence[Any], time: object, skip: bool = False, position: bool = True
    ) -> Request:
        """Read a query. `given` holds the joints' values, then each of their rates.

        With `skip`, samples that cannot be answered are left out of the pieces; else they raise.
        Without `position`, the edges that only shift need not cover the time.
        """
        given = [self.coordinates.by_label(values) for values in given]
        arrays = [self.coordinates.read(values, order) for order, values in enumerate(given)]
        with self._lock:
            if (newer := self._renewed()) is not self:
                return newer.request(given, time, skip, position)
            times = self.instants(time, given[0]) or _NO_TIME
            chains = [chain and chain.frozen(times) for chain in self.chains] if self.live else self.chains
        live.warn_of_unfed(self._unfed, given[0], self._noted)
        shape = check.broadcast("the joints and times", times.shape, *[each.shape[:-1] for each in arrays])
        values = [batch.rows(each, shape) for each in arrays]
        times = instants_from(batch.rows(stamps_of(times)[..., None], shape)[:, 0])
        pieces = self._pieces(chains, given, values, times, skip, position)
        return Request(self, shape, list(pieces) if math.prod(shape) else [])

    def _pieces(
        self,
        chains: Sequence[Chain | None],
        given: Sequence[Any],
        values: list[Array],
        times: Instants,
        skip: bool,
        position: bool,
    ) -> Iterator[Piece]:
        numbers = None if self.chain else self.periods.at(times)
        for number, chain in enumerate(chains):
            which = None if numbers is None else numbers == number
            if which is not None and not which.any():
                continue
            if chain is None:
                if skip:
                    continue
                raise self._apart(times[which][0])
            parts = [part for part in chain.timed(given[0]) if position or part.turns] if self.timed else []
            for part in parts if skip else ():
                which = np.ones(len(times), bool) if which is None else which
                which[which] = part.coverage.covers(times[which])
            if which is None or which.all():
                piece = Piece(None, chain, list(values), times)
            elif which.any():
                piece = Piece(which, chain, [batch.part(each, which) for each in values], times[which])
            else:
                continue
            if not skip:
                self._require(parts, piece.times)
            self._add_recorded(piece, [part for part in parts if part.joint], given)
            yield piece

    def _apart(self, time: Instants) -> DisconnectedError:
        """The error for an instant at which some source is not joined to the target."""
        source, store = self.source, self._store()
        if len(self.sources) > 1 and store is not None:
            with store.lock:
                hops = search(store, self.target, lambda link: not link.redundant and bool(link.exists(time)))
                reached = {self.target, *(hop.end for hop in hops)} if self.target in store.graph else ()
            source = next((name for name in self.sources if name not in reached), source)
        when = self._when(time)
        words = (
            f"nothing joins {self.target!r} and {source!r} at {when}, though something does at other times."
        )
        return DisconnectedError(words, target=self.target, source=source)

    def _require(self, parts: Sequence[Timed], times: Instants) -> None:
        with dated_errors(self._clock):
            for part in parts:
                part.require(times)

    def _add_recorded(self, piece: Piece, parts: Sequence[Timed], given: Sequence[Any]) -> None:
        """Put the values of joint trajectories into the piece's own copy of the coordinates."""
        for order, each in enumerate(piece.values if parts else ()):
            piece.values[order] = np.repeat(each, len(piece.times), 0) if len(each) == 1 else each.copy()
        for part in parts:
            assert part.joint and isinstance(part.coverage, Timeline)
            for order, recorded in enumerate(
                part.coverage.values(stamps_of(piece.times), len(given) - 1, part.label)
            ):
                if part.joint in (self.coordinates.named(given[order]) or ()):
                    raise InvalidInputError(
                        f"joint {part.joint!r} takes its value from a time series, and so its {NOUNS[order]} too; "
                        "to set that yourself, give its value as well"
                    )
                piece.values[order][:, self.coordinates.columns[part.joint]] = recorded

    def compiles(self, count: int, eager: bool) -> bool:
        """Whether so many samples are worth waiting for compiled code."""
        # The work grows with the frames as it does with the samples.
        return (
            eager or (count > 1 and count * max(len(self.sources) // 8, 1) >= jit.LARGE)
        ) and jit.available()

    def solve(
        self, request: Request, order: int, position: bool, eager: bool, out: Array | None = None
    ) -> Solution:
        """Evaluate a request; NaN where it was skipped. `eager` uses the compiled kernels at any size."""
        count, wanted = math.prod(request.shape), len(self.sources)
        compiled, pieces = self.compiles(count, eager), request.pieces
        direct = len(pieces) == 1 and pieces[0].which is None
        solution = Solution(wanted, count, order, out)
        if not direct:
            solution.numbers[:] = np.nan
        for which, chain, values, times in pieces:
            part = solution if direct else Solution(wanted, count if which is None else len(times), order)
            with dated_errors(self._clock):
                chain.fill(part, values, times, position, compiled)
            if not direct:
                rows = slice(None) if which is None else which
                solution.poses[:, rows], solution.rates[:, rows] = part.poses, part.rates
                solution.limit(part.linear, part.angular, part.lack, part.output)
                solution.numerical |= part.numerical
        return solution

    def answer(self, request: Request, position: bool = True, eager: bool = False, out: Any = None) -> Array:
        """The homogeneous matrices for a request, shape (sources, ..., 4, 4)."""
        solution = self.solve(request, 0, position, eager, out)
        if position and not solution.linear:
            raise position_unknown(self.target, self.sources[solution.output], solution.lack)
        return solution.poses.reshape(len(self.sources), *request.shape, 4, 4)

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
        """For one source: homogeneous matrices that nobody else holds, or `out`."""
        found = self.poses.answer_in(joints, time, out) if self.placed or not position else None
        return self._matrix(joints, time, position, eager, skip, out) if found is None else found

    def _matrix(self, joints: Any, time: object, position: bool, eager: bool, skip: bool, out: Any) -> Array:
        if (
            self.instant
            and joints is None
            and (found := self.instant.matrix(time, position, out)) is not None
        ):
            return found
        request = self.request([joints], time, skip, position)
        require_room(out, (*request.shape, 4, 4), joints, time)
        matrices: Array = request.plan.answer(request, position, eager, out)[0]
        return matrices if out is None else out

    def transform(self, joints: Any, time: object) -> Transform:
        """For joints by name."""
        if self.constant is not None and joints is None and _plain_time(time):
            return self.constant
        if self.instant and joints is None and (quick := self.instant.matrix(time, True, None)) is not None:
            return pose_from_matrix(self.target, self.source, quick)
        if not self.placed or (matrix := self.poses.answer(joints, None, None, time, BY_NAME)) is None:
            matrix = self._matrix(by_name(joints), time, True, False, False, None)
        return pose_from_matrix(self.target, self.source, matrix)

    def stamped(self, joints: Any, time: object) -> tuple[Transform, complex]:
        """`transform`, and the stamp that `time` stood for; zero if there is none, or more than one."""
        stamp, matrix = plain_stamp(time, self._clock) or self.poses.stamp(time, joints), np.empty((4, 4))
        quick = self.placed and type(stamp) is complex
        if quick and not self.poses.run(joints, None, None, stamp, matrix, BY_NAME | EXACT):
            return pose_from_matrix(self.target, self.source, matrix), stamp
        instant = self.instants(time, by_name(joints))
        pose = self.transform(joints, instant)
        return pose, 0j if instant is None or instant.shape else complex(stamps_of(instant))

    def transforms(self, joints: Any, time: object) -> dict[str, Transform]:
        """The pose of every source, for joints by name."""
        names, matrices = (
            self.sources,
            self.poses.answer(joints, None, None, time, BY_NAME) if self.placed else None,
        )
        if matrices is None:
            request = self.request([by_name(joints)], time)
            names, matrices = request.plan.sources, request.plan.answer(request)
        elif len(names) == 1:
            matrices = matrices[None]
        return poses_from_matrices(self.target, names, matrices)

    def table(self, joints: Any, time: object, skip: bool, out: Any) -> Array:
        """The general path to the matrices of all sources, shape (..., sources, 4, 4)."""
        request = self.request([joints], time, skip)
        shape = (*request.shape, len(self.sources), 4, 4)
        require_room(out, shape, joints, time)
        result = np.empty(shape) if out is None else out
        result[...] = np.moveaxis(request.plan.answer(request, eager=True), 0, -3)
        return result

    def rotation(self, joints: Any, time: object, eager: bool = False) -> Rotation:
        if joints is None and self.constant_rotation is not None and _plain_time(time):
            return self.constant_rotation
        if self.instant and joints is None and (quick := self.instant.rotation(time)) is not None:
            return quick
        if (matrix := self.poses.answer(joints, None, None, time, 0)) is None:
            joints = self.coordinates.by_label(joints)
            matrix = self._matrix(joints, self.rotation_time(joints, time), False, eager, False, None)
        # A batch would keep nearly twice the memory alive.
        return rotation_from(matrix[:3, :3] if matrix.ndim == 2 else matrix[..., :3, :3].copy())

    def rotation_time(self, joints: Any, time: object) -> object:
        """`time`; or any time, if none is given and only the position depends on it."""
        return 0.0 if time is None and self.chain and not self.chain.turns(joints) else time

    def time_range(self) -> tuple[float, float]:
        """The span as floats that can be asked for."""
        span = self.span()
        ends: list[float] = span.seconds.tolist()
        # The nearest float may lie in the neighbouring period.
        for k, inward in enumerate((stamps.float_above, stamps.float_below)):
            if self.chain is None and math.isfinite(ends[k]) and not self.covers(None, ends[k]):
                ends[k] = inward(stamps_of(span)[k])
        return ends[0], ends[1]

    def covers(self, joints: Any, time: object) -> Mask:
        request = self.request([joints], time, skip=True)
        covered = np.zeros(math.prod(request.shape), bool)
        for piece in request.pieces:
            covered |= True if piece.which is None else piece.which
        return covered.reshape(request.shape)

    def path(self, time: object) -> list[Hop]:
        """For one source: the path to it. `time` matters only if a parent changes."""
        if self.chain is None and (time is None or (instant := self.instants(time) or _NO_TIME).shape):
            raise InvalidInputError(
                f"the path from {self.target!r} to {self.source!r} changes with time: give one time"
            )
        if (found := self.periods.paths[0 if self.chain else int(self.periods.at(instant))]) is None:
            raise self._apart(instant)
        return found
