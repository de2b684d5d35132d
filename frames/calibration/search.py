"""Finding the right valley without a first guess: delays by correlation, and poses from several starts."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames._extras import require
from frames.calibration.loops import IDENTITY, Loop, inverted
from frames.calibration.model import (
    DELAY,
    POSE,
    Sampled,
    State,
    Unknown,
    columns_of,
    delays_in,
    moved,
    residual_of,
    sizes_of,
)
from frames.geometry.quantities import skew
from frames.kernels import exponential
from frames.kernels.vectors import BASIS
from frames.rotation import Rotation

SAMPLES = 60
# A fit that leaves less than this share of the motion is taken to be in the right valley.
GOOD, POOR = 0.05, 0.25
# Less motion than this, in metres and radians, may be all noise.
_STILL = (0.05, 0.05)
_FEWEST_STARTS, _MOST_STARTS = 3, 14
# From this many unknown numbers on, the Jacobian is mostly zeros.
_SPARSE = 80


def scipy(module: str) -> Any:
    return require(f"scipy.{module}", "calibrate", "calibration")


class Rough(NamedTuple):
    state: State
    # The median position and angle that are left, each as a share of the motion.
    position: float
    angle: float

    @property
    def misfit(self) -> float:
        return float(np.hypot(self.position, self.angle))


class Search:
    """A few samples of each loop, for one set of delays."""

    def __init__(self, loops: Sequence[Loop], unknowns: Sequence[Unknown], state: State) -> None:
        self.unknowns, self.start = unknowns, state
        self.samples = [Sampled(loop.thinned(SAMPLES), delays_in(unknowns, state)) for loop in loops]
        self.count = sum(int(one.valid.sum()) for one in self.samples)
        moving = (m[one.valid] for one in self.samples for m in one.motions if m.ndim > 2 and one.valid.any())
        length, angle = np.max([_STILL, *map(_spread, moving)], axis=0)
        # How far things move, in metres and radians: about that much is left by a fit that explains nothing.
        arms = [
            float(np.linalg.norm(leg.origin[:3, 3])) for loop in loops for leg in loop.legs if leg.link.joint
        ]
        self.length, self.angle = max(length, min(angle, 0.3) * max(arms, default=0.0)), angle
        self._weights = np.repeat([1 / self.length, 1 / self.angle], 3)
        self._places = columns_of(unknowns)
        self._poses = [own for one, own in zip(unknowns, self._places, strict=True) if one.kind == POSE]

    def measured(self, state: State) -> Rough:
        rows = [one.opening(self.unknowns, state) for one in self.samples]
        medians = [np.median(sizes_of(row.residuals[row.valid]), axis=1) for row in rows if row.valid.any()]
        position, angle = np.sqrt(np.mean(np.square(medians), axis=0)) if medians else (np.inf, np.inf)
        return Rough(state, position / self.length, angle / self.angle)

    def _linearised(self, state: State) -> tuple[Array, Array]:
        """The residuals of all samples that have data, shape (N, 6), and their Jacobians, shape (N, 6, n)."""
        rows = [one.opening(self.unknowns, state) for one in self.samples]
        every = np.eye(self._places[-1].stop)
        residuals = np.concatenate([row.residuals[row.valid] for row in rows])
        return residuals, np.concatenate([row.jacobian[row.valid] @ every[row.columns] for row in rows])

    def _shifted(self, state: State) -> State:
        """With the translations that suit its rotations. They act linearly, and may be off by a continent."""
        residuals, jacobian = self._linearised(state)
        step, shifts = np.zeros(jacobian.shape[-1]), [own.start + k for own in self._poses for k in range(3)]
        if shifts and np.median(np.linalg.norm(residuals[:, :3], axis=1)) > 3 * self.length:
            rates = jacobian[:, :3, shifts].reshape(-1, len(shifts))
            step[shifts] = np.linalg.lstsq(rates, -residuals[:, :3].ravel(), rcond=0.05)[0]
        return moved(state, step)

    def _centres(self, state: State) -> list[Array]:
        """For each pose: from its origin to where the measurements are. Turning about that leaves them in place."""
        jacobian, found = self._linearised(state)[1][:, :3], []
        for own in self._poses:
            axes, levers = np.split(jacobian[..., own], 2, axis=-1)
            crossed = (axes.swapaxes(1, 2) @ levers)[axes.any(axis=(1, 2))]
            found.append(np.median(crossed[:, (1, 2, 0), (2, 0, 1)], axis=0) if len(crossed) else np.zeros(3))
        return found

    def descend(self, start: State, scale: float, loss: str) -> Rough:
        """Errors beyond `scale`, as a share of the motion, count less."""
        start = self._shifted(start)
        centres, units = self._centres(start), np.ones(self._places[-1].stop)
        for own in self._poses:
            units[own.start : own.start + 3] = self.length
        # Without a little damping, the first step along a direction that nothing excites has no end.
        damping = 1e-4 * scale * np.eye(len(units))

        def at(x: Array) -> tuple[State, Array]:
            """The state for the solver's numbers, and the rates of the model's by those."""
            step, chart = x * units, np.diag(units)
            for own, centre in zip(self._poses, centres, strict=True):
                shift, turn = slice(own.start, own.start + 3), slice(own.start + 3, own.stop)
                arm = Rotation.from_rotvec(step[turn]).apply(centre)
                chart[turn, turn] = np.transpose(
                    [exponential.jacobian(tuple(step[turn].tolist()), e) for e in BASIS]
                )
                chart[shift, turn] = skew(arm) @ chart[turn, turn]
                step[shift] += centre - arm
            return moved(start, step), chart

        @functools.lru_cache(maxsize=1)
        def evaluate(key: bytes) -> tuple[Array, Any]:
            state, chart = at(x := np.frombuffer(key))
            residuals, jacobian = self._linearised(state)
            rates = np.vstack(
                [(jacobian * self._weights[:, None]).reshape(residuals.size, -1) @ chart, damping]
            )
            sparse = len(units) >= _SPARSE
            return np.append(residuals * self._weights, damping @ x), scipy("sparse").csr_matrix(
                rates
            ) if sparse else rates

        found = scipy("optimize").least_squares(
            lambda x: evaluate(x.tobytes())[0],
            np.zeros(len(units)),
            lambda x: evaluate(x.tobytes())[1].copy(),
            loss=loss,
            f_scale=scale,
            ftol=1e-3,
            xtol=1e-6,
            gtol=1e-12,
            max_nfev=40,
        )
        return self.measured(at(found.x)[0])

    def _starts(self) -> Iterator[State]:
        yield self.start
        rng = np.random.default_rng(1)
        # The origins of joints, and zeros, are seldom far off: they are shaken only if all else has failed.
        for count in itertools.count(1):
            steps = [
                np.append(np.zeros(one.size - 3), rng.normal(size=3) * 1.3)
                if one.kind == POSE
                else rng.normal(size=1) * (one.kind != DELAY)
                for one in self.unknowns
            ]
            shaken = [count > 6 or not (one.link and one.link.joint) for one in self.unknowns]
            if any(shaken):
                yield moved(
                    self.start, np.concatenate([step * on for step, on in zip(steps, shaken, strict=True)])
                )

    def best(self, most: int = _MOST_STARTS) -> Rough:
        """Of fits that are about as good, the one from the earliest start."""
        best = self.measured(self.start)
        if not self.count or all(one.kind == DELAY for one in self.unknowns):
            return best
        misfits = []
        for count, start in enumerate(itertools.islice(self._starts(), most), 1):
            found = self.descend(start, 0.2, "soft_l1")
            if found.misfit < max(2 * best.misfit, 0.3) or count == 1:
                found = self.descend(found.state, max(found.misfit, 1e-9), "cauchy")
            best = found if count == 1 or found.misfit < 0.8 * best.misfit - 1e-9 else best
            misfits.append(found.misfit)
            # Noise keeps even the right fit from being good, but most starts then end alike.
            alike = sum(misfit < 1.25 * best.misfit for misfit in misfits)
            if best.misfit < GOOD / 10 or alike >= (
                2 if best.misfit < GOOD else 4 if best.misfit < POOR else 8
            ):
                break
        return best


def _spread(poses: Array) -> tuple[float, float]:
    """How far the poses usually are from each other, in position and in angle, whatever a few wild ones do."""
    others = poses[np.random.default_rng(2).permutation(len(poses))]
    distance, angle = np.quantile(sizes_of(residual_of(inverted(poses) @ others)[0]), 0.65, axis=1)
    return distance, angle


def _speeds(loop: Loop, keys: Sequence[Any], inside: bool, step: float) -> tuple[float, Array] | None:
    """How fast the product of some of a loop's legs turns and moves, every `step` seconds from a start.

    Those legs begin with the first that one of the streams `keys` moves and end with the last, or are the rest.
    """
    own = [k for k, leg in enumerate(loop.legs) if leg.stream in keys]
    order = [*loop.legs[own[0] :], *loop.legs[: own[0]]]
    legs = order[: own[-1] - own[0] + 1] if inside else order[own[-1] - own[0] + 1 :]
    streams = {leg.stream: loop.streams[leg.stream] for leg in legs if leg.stream is not None}
    spans = [
        (one.times[0] - loop.times[0], one.times[-1] - loop.times[0]) for one in streams.values() if one.times
    ]
    if (
        not spans
        or (last := min(span[1] for span in spans)) - (first := max(span[0] for span in spans)) < 16 * step
    ):
        return None
    times = loop.times[0] + np.arange(first, last, step)[:200_000]
    sampled, pose = {key: one.at(times) for key, one in streams.items()}, IDENTITY
    for leg in legs if inside else legs[::-1]:
        each = leg.origin @ leg.motion(sampled)
        pose = pose @ (each if leg.forward == inside else inverted(each))
    known = ~np.isnan(pose[:-1, 0, 0] + pose[1:, 0, 0])
    speeds = np.zeros((len(known), 2))
    speeds[known] = np.transpose(sizes_of(residual_of(inverted(pose[:-1][known]) @ pose[1:][known])[0]))
    if known.sum() < 16:
        return None
    # Ranks, since a wild sample is as fast as it likes.
    ranks = scipy("ndimage").median_filter(speeds, (5, 1)).argsort(axis=0).argsort(axis=0) / len(speeds)
    return first, (ranks - ranks[known].mean(axis=0)) * known[:, None]


def likely_delays(loops: Sequence[Loop], unknown: Unknown) -> list[float]:
    """Where the speeds of the two sides of a loop match best. No fixed edge changes how fast something turns."""
    loop = next(loop for loop in loops if not loop.streams.keys().isdisjoint(unknown.streams))
    step = max((loop.times[-1] - loop.times[0]) / 1500, *(2 * one.step for one in loop.streams.values()))
    late, rest = (_speeds(loop, unknown.streams, inside, step) if step else None for inside in (True, False))
    if late is None or rest is None:
        return []
    # Angles count for more, since the speed of a point depends on where it is.
    match = np.stack([np.correlate(late[1][:, k], rest[1][:, k], "full") for k in range(2)], axis=1) @ [
        0.5,
        1.0,
    ]
    peaks = (
        np.flatnonzero(
            (match[1:-1] >= match[:-2]) & (match[1:-1] > match[2:]) & (match[1:-1] > 0.6 * match.max())
        )
        + 1
    )
    found = []
    for k in peaks[np.argsort(-match[peaks])][:4]:
        a, b, c = match[k - 1 : k + 2]
        found.append(late[0] - rest[0] + (k - len(rest[1]) + 1 + 0.5 * (a - c) / (a - 2 * b + c)) * step)
    return found


def first_fit(loops: Sequence[Loop], unknowns: Sequence[Unknown], start: State) -> tuple[Search, Rough]:
    """Tries the likeliest delays, then none, then the less likely ones."""
    options = {k: likely_delays(loops, one) for k, one in enumerate(unknowns) if one.kind == DELAY}
    ranked = (
        {k: np.asarray(found[min(rank, len(found) - 1)]) for k, found in options.items() if found}
        for rank in range(max(map(len, options.values()), default=0))
    )
    states = [tuple(delays.get(k, value) for k, value in enumerate(start)) for delays in ranked]
    states.insert(1, start)
    tried: list[tuple[Search, Rough]] = []
    for state in states:
        search = Search(loops, unknowns, state)
        tried.append((search, search.best(_FEWEST_STARTS if states[1:] else _MOST_STARTS)))
        if not states[1:] or (
            tried[-1][1].misfit < GOOD and search.count >= min(SAMPLES, len(loops[0].times)) / 2
        ):
            return tried[-1]
    # A few samples fit anything.
    enough = max(search.count for search, _ in tried) / 3
    search = min((pair for pair in tried if pair[0].count >= enough), key=lambda pair: pair[1].misfit)[0]
    return search, search.best()
