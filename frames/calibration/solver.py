"""The final fit: weighted Gauss-Newton steps on all samples, and the covariance of the result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from frames._checks import Array
from frames.calibration.loops import Loop, as_cubic
from frames.calibration.model import (
    DELAY,
    POSE,
    Opening,
    Sampled,
    State,
    Unknown,
    columns_of,
    delays_in,
    difference,
    moved,
    origins_in,
    without_spikes,
)
from frames.calibration.noise import Noise, correlation_time, noise_of
from frames.calibration.search import Search, scipy
from frames.geometry.quantities import skew

_SOME = 500
# Loops with fewer samples than this share one estimate of the noise.
_POOLED = 8
# A direction is unobservable if the motion excites it less than this many times as much as the noise does.
_EXCITED = 3.0
_NEGLIGIBLE = 1e-13


class Solution(NamedTuple):
    state: State
    samples: list[Sampled]
    noises: list[Noise]
    # The error of the state is `factor`, shape (n, n), times independent standard errors.
    factor: Array
    blind: Array  # shape (n, m): the directions that the data say nothing of
    spare: float  # how many more numbers were measured than estimated


class _Normal(NamedTuple):
    """The normal equations, as directions that are independent of each other."""

    openings: list[Opening]
    noises: list[Noise]
    scores: list[Array]  # for each loop, shape (N, k): each sample's part of the gradient
    seen: Array  # shape (n, r): one standard error along each direction that the data fix
    blind: Array
    gradient: Array


class Solver:
    def __init__(
        self, loops: Sequence[Loop], unknowns: Sequence[Unknown], given: State, search: Search
    ) -> None:
        self.loops, self.unknowns, self.given, self.search = list(loops), unknowns, given, search
        self.places = columns_of(unknowns)
        self.width = self.places[-1].stop
        # For each loop: the frame at which its noise arises, as the place of a leg, and the reach of its differences.
        self.pivots, self.reaches = [0] * len(loops), [0.0] * len(loops)
        self.roughness = [0.0] * len(loops)
        self._delays = np.concatenate([[one.kind == DELAY] * one.size for one in unknowns])
        self.units = np.concatenate([self._units(one) for one in unknowns])

    def _units(self, one: Unknown) -> list[float]:
        """What counts as a large change."""
        if one.kind == POSE:
            return [self.search.length] * 3 + [1.0] * 3
        return [
            self.search.length if one.link and one.link.joint and one.link.joint.kind == "prismatic" else 1.0
        ]

    def solve(self, state: State) -> Solution:
        few = [loop.thinned(_SOME) for loop in self.loops]
        self._choose_reaches(few, state)
        state, normal = self._iterate(few, state, 80, 0.3)
        few = self._choose_models(few, state, normal)
        self._choose_reaches(few, state)
        if any(len(loop.times) > _SOME for loop in self.loops):
            state = self._iterate(few, state, 15, 0.3)[0]
        state, normal = self._iterate(self.loops, state, 30, 0.05)
        spare = 6.0 * sum(noise.kept.sum() for noise in normal.noises) - normal.seen.shape[1]
        factor = np.hstack([normal.seen @ self._spread(normal, spare), self._unbounded(normal.blind)])
        return Solution(state, self._samples, normal.noises, factor, normal.blind, spare)

    def _noises(self, residuals: Sequence[Array], samples: Sequence[Sampled]) -> list[Noise]:
        counts = [int(one.valid.sum()) for one in samples]
        share = self.width / 6 / max(sum(counts), 1)
        found = {
            k: noise_of(residuals[k], samples[k].valid, share * count, samples[k].loop.moving)
            for k, count in enumerate(counts)
            if count >= _POOLED
        }
        if small := [k for k in range(len(samples)) if k not in found]:
            valid = np.concatenate([samples[k].valid for k in small])
            # Too few to show a noise of their own take that of all.
            rest = [k for k in found if valid.sum() < _POOLED]
            valid = np.concatenate([valid, *(samples[k].valid for k in rest)])
            pooled = noise_of(
                np.concatenate([residuals[k] for k in small + rest]), valid, share * valid.sum()
            )
            parts = np.split(pooled.kept, np.cumsum([len(samples[k].valid) for k in small]))
            found |= {k: pooled._replace(kept=kept) for k, kept in zip(small, parts, strict=False)}
        return [found[k] for k in range(len(samples))]

    def _choose_reaches(self, loops: Sequence[Loop], state: State) -> None:
        """For a delay: over how long a difference must go to show the motion, and not the noise."""
        delays = delays_in(self.unknowns, state)
        for k, loop in enumerate(loops):
            if not loop.streams.keys().isdisjoint(delays):
                sampled = Sampled(loop, delays)
                noise = noise_of(
                    sampled.residuals(origins_in(self.unknowns, state)), sampled.valid, 0, loop.moving
                )
                steps = [one.step for key, one in loop.streams.items() if key != loop.reference and one.step]
                reach = max(steps, default=0.0) or loop.streams[loop.reference].step or 1.0
                rough = sampled.roughness(reach, *noise)
                for _ in range(6):
                    if rough < 0.01 or (wider := sampled.roughness(2 * reach, *noise)) > 0.7 * rough:
                        break
                    reach, rough = 2 * reach, wider
                self.reaches[k], self.roughness[k] = reach, rough

    def _choose_models(self, few: Sequence[Loop], state: State, normal: _Normal) -> list[Loop]:
        """For each loop: cubic interpolation, unless that spreads wild samples; and where its noise is simplest."""
        origins, chosen = origins_in(self.unknowns, state), []
        for k, loop in enumerate(few):
            sampled, kept = self._samples[k], normal.noises[k].kept
            if kept.sum() >= _POOLED:
                smooth, whole = loop, self.loops[k]
                for key in loop.streams.keys() - {loop.reference}:
                    smooth = smooth.with_series(as_cubic, key)
                other = Sampled(smooth, sampled.delays)
                errors = [
                    np.sum(
                        (one.residuals(origins, self.pivots[k])[kept] @ normal.noises[k].whitening.T) ** 2, 1
                    )
                    for one in (sampled, other)
                ]
                if np.quantile(errors[1], 0.95) < 3 * np.quantile(errors[0], 0.95):
                    loop, sampled = smooth, other
                    self.loops[k] = attrs.evolve(whole, streams=smooth.streams)
                moving = [
                    j for j, leg in enumerate(loop.legs) if leg.stream is not None and not leg.link.joint
                ]
                pivots = dict.fromkeys([0, *((j + end) % len(loop.legs) for j in moving for end in (0, 1))])
                squares = {j: np.mean(sampled.residuals(origins, j)[kept, :3] ** 2) for j in pivots}
                self.pivots[k] = min(squares, key=lambda j: squares[j] * (1 + (j > 0) * 2 / kept.sum()))
            chosen.append(loop)
        return chosen

    def _iterate(self, loops: Sequence[Loop], state: State, most: int, close: float) -> tuple[State, _Normal]:
        """Until a step is under `close` standard errors."""
        since = 0
        for count in range(most):
            delays = delays_in(self.unknowns, state)
            if not count or delays:
                self._samples = [Sampled(loop, delays) for loop in loops]
            normal = self._normal(state)
            along = -normal.seen.T @ normal.gradient
            # Samples that go in and out of use could keep it swinging.
            step = normal.seen @ along * (1.0 if since < 10 else 0.5)
            state, since = moved(state, step), since + 1
            if np.linalg.norm(along) < close or abs(step / self.units).max() < 1e-12:
                # Blind directions curve, so the fit must settle again after each step along them.
                back = self._back(normal.blind, state)
                if abs(back / self.units).max() < 1e-4 or count > most - 8:
                    break
                state, since = moved(state, back), 0
        return state, normal

    def _back(self, blind: Array, state: State) -> Array:
        """Along the blind directions, to the values given. An identity is taken for a placeholder, and counts less."""
        if not blind.size:
            return np.zeros(self.width)
        weights = 1 / self.units
        for order, (value, own) in enumerate(zip(self.given, self.places, strict=True)):
            if value.ndim:
                weights[own] *= (1e-4 if np.array_equal(value, np.eye(4)) else 1.0) * 0.05 ** min(order, 1)
        wanted = difference(self.given, state)
        step: Array = blind @ np.linalg.lstsq(blind * weights[:, None], wanted * weights, rcond=None)[0]
        # The directions are those of a small step.
        turns = [np.linalg.norm(step[own][3:]) for own in self.places]
        return step / max(1.0, 3 * max(turns))

    def _normal(self, state: State) -> _Normal:
        openings = [
            one.opening(self.unknowns, state, pivot, reach)
            for one, pivot, reach in zip(self._samples, self.pivots, self.reaches, strict=True)
        ]
        noises = self._noises([one.residuals for one in openings], self._samples)
        information, by_noise = np.zeros((2, self.width, self.width))
        gradient, scores = np.zeros(self.width), []
        for one, opening, noise, rough in zip(self._samples, openings, noises, self.roughness, strict=True):
            roots = np.sqrt(one.loop.weights)[:, None] * noise.kept[:, None]
            block = np.ix_(opening.columns, opening.columns)
            jacobian = (noise.whitening @ opening.jacobian) * roots[..., None]
            for column in np.flatnonzero(self._delays[opening.columns]):
                jacobian[..., column] = without_spikes(jacobian[..., column], noise.kept)
            scores.append(np.einsum("nik,ni->nk", jacobian, opening.residuals @ noise.whitening.T * roots))
            flat = jacobian.reshape(opening.residuals.size, -1)
            information[block] += flat.T @ flat
            gradient[opening.columns] += scores[-1].sum(axis=0)
            by_noise[block] += self._by_noise(opening, noise, roots, rough * np.sum(flat**2, axis=0))
        own = np.zeros_like(by_noise)
        for place in self.places:
            own[place, place] = by_noise[place, place]
        # Position and angle may differ in weight by more than a float's digits, so each column is scaled first.
        sizes = np.diag(information) * self.units**2
        floor = np.maximum(sizes, _NEGLIGIBLE * max(sizes.max(), 1.0)) / self.units**2
        scale = floor**-0.5
        excited, directions = scipy("linalg").eigh(
            information * np.outer(scale, scale),
            own * np.outer(scale, scale) + _NEGLIGIBLE * np.eye(self.width),
        )
        directions, seen = directions * scale[:, None], excited > _EXCITED
        return _Normal(
            openings,
            noises,
            scores,
            directions[:, seen] / np.sqrt(excited[seen]),
            directions[:, ~seen],
            gradient,
        )

    def _by_noise(self, opening: Opening, noise: Noise, roots: Array, of_slopes: Array) -> Array:
        """The information that noise alone would seem to give: it moves the Jacobian as it moves the frames."""
        rows = np.flatnonzero(noise.kept)
        some = rows[:: len(rows) // 200 + 1]
        residuals, jacobian = opening.residuals[some] * roots[some], opening.jacobian[some]
        shift, turn = skew(residuals[:, :3]), skew(residuals[:, 3:])
        change = np.concatenate(
            [turn @ jacobian[:, :3] + shift @ jacobian[:, 3:], turn @ jacobian[:, 3:]], axis=1
        )
        flat = (noise.whitening @ change).reshape(residuals.size, len(opening.columns))
        found: Array = flat.T @ flat * len(rows) / max(len(some), 1)
        found += np.diag(of_slopes * self._delays[opening.columns])
        return found

    def _spread(self, normal: _Normal, spare: float) -> Array:
        """By how much the errors exceed what equal and independent noise would give; a square root, shape (r, r)."""
        rank = normal.seen.shape[1]
        if spare < 3 or not rank:
            return np.asarray(
                np.linalg.lstsq(normal.seen, self._unbounded(normal.seen), rcond=None)[0], float
            )
        scores = np.vstack(
            [
                part[noise.kept] @ normal.seen[opening.columns]
                for part, noise, opening in zip(normal.scores, normal.noises, normal.openings, strict=True)
            ]
        )
        zero = self.loops[0].times[0]
        when = np.concatenate(
            [
                (one.loop.times - zero)[noise.kept]
                for one, noise in zip(self._samples, normal.noises, strict=True)
            ]
        )
        scores = scores[np.argsort(when, kind="stable")]
        trust = len(scores) / (len(scores) + 5 * rank)
        sizes, axes = np.linalg.eigh(trust * scores.T @ scores + (1 - trust) * np.eye(rank))
        # The last factor is for the weights, which were estimated from the same residuals.
        result: Array = axes * np.sqrt(np.maximum(sizes, 1.0) * correlation_time(scores) * (1 + 8 / spare))
        return result

    def _unbounded(self, directions: Array) -> Array:
        """The same space, with a length for each direction that says: not known."""
        if not directions.size:
            return directions
        large = self.units.copy()
        for one, own in zip(self.unknowns, self.places, strict=True):
            large[own] *= [10.0] * 3 + [np.pi] * 3 if one.kind == POSE else np.pi
        large = np.maximum(large, 1.0)
        result: Array = np.linalg.qr(directions / large[:, None])[0] * large[:, None]
        return result
