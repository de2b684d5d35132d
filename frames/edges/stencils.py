"""Choosing the samples that each step's polynomial goes through, so that it does not ring.

As in essentially non-oscillatory (ENO) interpolation, divided differences judge each stencil. Those of high order
are small where the motion is smooth, and large across a burn's start or end, or where close samples magnify rounding.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frames._checks import Array, Indices, Mask
from frames.time import stamps
from frames.time.stamps import Stamps

# A stencil passes over a sample that is closer to its last than this share of the step.
_CLOSEST = 1 / 6
# The centred stencil is kept unless another is this many times smoother, and more for each sample that it lacks.
_LOYALTY, _PER_SAMPLE = 8.0, 1.5
# Terms that fall by this factor from one sample to the next show a smooth motion.
_CONVERGING = 0.03
# One side or step is set apart from the next if it is this many times rougher.
_ROUGHER = 30.0
# Noise is judged from this many steps on either side, and is at most this in metres or in a quaternion.
_NEARBY, _MOST_NOISE = 12, {3: 1.0, 4: 1e-5}
_CHUNK = 2048

# For samples (K, N) and the step of each column: their seconds from its start, their values, and any slopes.
Local = Callable[[Indices, Indices], tuple[Array, Array, Array | None]]


class Stencils(NamedTuple):
    """For each step of a series."""

    samples: Indices  # (K, steps); the first `sizes` of each column count, nearest first
    sizes: Indices
    errors: Array  # an estimate for the middle of the step, in the unit of the values


def chosen(times: Stamps, size: int, local: Local) -> Stencils:
    """The smoothest stencil of at most `size` samples for each step between two or more `times`."""
    seconds, steps = stamps.elapsed(times, times[0]), np.arange(len(times) - 1)
    parts = [_chosen(seconds, size, local, part) for part in np.split(steps, steps[_CHUNK::_CHUNK])]
    samples, sizes, errors = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    return Stencils(samples, sizes, _likelier(*errors))


def _candidates(seconds: Array, size: int, steps: Indices) -> tuple[Indices, Mask]:
    """`size` samples on either side of each step's middle, and which of them there are."""
    least, last = (seconds[steps + 1] - seconds[steps]) * _CLOSEST, len(seconds) - 1
    before, after = [steps], [steps + 1]
    for _ in range(size - 1):
        earlier = np.searchsorted(seconds, seconds[before[-1].clip(0)] - least, side="right") - 1
        later = np.searchsorted(seconds, seconds[after[-1].clip(0, last)] + least)
        before.append(np.minimum(earlier, before[-1] - 1))
        after.append(np.maximum(later, after[-1] + 1))
    samples = np.array(before[::-1] + after)
    return samples.clip(0, last), (samples >= 0) & (samples <= last)


class _Terms:
    """The sizes of the terms of Newton's form, in the middle of a step, for every run of candidates."""

    def __init__(self, nodes: Array, values: Array, slopes: Array | None, there: Mask) -> None:
        self.each = each = 1 if slopes is None else 2  # conditions that a sample sets
        self._there, nodes, table = there, np.repeat(nodes, each, axis=0), np.repeat(values, each, axis=0)
        self._away, self._rounding = abs(nodes - 0.5), 1e-15 * abs(values).max(axis=(0, 2)) + 1e-100
        self._differences = [np.zeros(nodes.shape)]
        for order in range(1, len(nodes) // 2 + each):
            apart = (nodes[order:] - nodes[:-order])[..., None]
            table = np.diff(table, axis=0) / np.where(apart == 0, 1.0, apart)
            if order == 1 and slopes is not None:
                table[::2] = slopes
            self._differences.append(np.sqrt(np.einsum("...i,...i", table, table)))

    def _run(self, start: int, size: int) -> tuple[int, int, Array]:
        """Its first node, its degree, and how far each of its nodes is from the middle."""
        first, count = start * self.each, size * self.each
        return first, count - 1, self._away[first : first + count]

    def last(self, start: int, size: int) -> Array:
        """The last two terms, since by symmetry a corner may leave one of them zero."""
        first, degree, away = self._run(start, size)
        reach, lower = away.max(axis=0), self._differences[degree - 1][first : first + 2].max(axis=0)
        found = (self._differences[degree][first] + lower / reach) * away.prod(axis=0) / reach
        return np.where(self._there[start] & self._there[start + size - 1], found + self._rounding, np.inf)

    def beyond_cubic(self, start: int, size: int) -> Array:
        """The term after a cubic's last, if acceleration, jerk and snap fall in proportion."""
        first, _, away = self._run(start, size)
        second = self._differences[2][first : first + 2].max(axis=0)
        found = self._differences[3][first] ** 2 / (second + self._rounding) * away.prod(axis=0)
        return np.where(self._there[start] & self._there[start + size - 1], found + self._rounding, np.inf)

    def next(self, start: int, size: int) -> Array:
        """What one more sample would add, on the smoother side and on the other; infinite if there is none."""
        first, degree, away = self._run(start, size)
        sides = []
        for sample, one, two in ((start - 1, first - 1, first - 2), (start + size, first, first)):
            found = self._differences[degree + 1][one]
            if self.each == 2:
                found = found + self._differences[degree + 2][two] * self._away[2 * sample]
            sides.append(np.where(self._there[sample], found * away.prod(axis=0), np.inf))
        return np.sort(sides, axis=0)


def _chosen(seconds: Array, most: int, local: Local, steps: Indices) -> tuple[Indices, Indices, Array]:
    samples, there = _candidates(seconds, most, steps)
    offsets, values, slopes = local(samples, steps)
    unit, columns = offsets[most], np.arange(len(steps))
    terms = _Terms(offsets / unit, values, None if slopes is None else slopes * unit[:, None], there)
    runs = [(start, size) for size in range(most, 1, -1) for start in range(most + 1 - size, most)]
    starts, sizes = np.array(runs).T
    last = np.array([terms.last(*run) for run in runs])
    least = {size: last[sizes == size].min(axis=0) for size in range(2, most + 1)}

    costs, cubic = last.copy(), 4 // terms.each
    for k in np.flatnonzero(sizes == cubic):
        # A cubic's last terms are the motion itself. Between two corners it is all that there is to go by.
        smooth = np.zeros(len(steps), bool)
        if cubic + 2 <= most:
            smooth = least[cubic + 2] < _CONVERGING ** (2 / terms.each) * least[cubic + 1]
        costs[k] = np.where(
            smooth | (cubic == most), last[k], np.minimum(last[k], terms.beyond_cubic(*runs[k]))
        )
    # What is usual nearby is the noise of the numbers, which no other stencil escapes.
    nearby = sliding_window_view(np.pad(least[most], _NEARBY, mode="reflect"), 2 * _NEARBY + 1)
    noise = np.minimum(np.sort(nearby)[:, _NEARBY // 2], _MOST_NOISE[values.shape[-1]])
    costs = (costs + noise) * _PER_SAMPLE ** (most - sizes[:, None])
    first, count = there.argmax(axis=0), there.sum(axis=0)
    full = np.minimum(count, most)
    centred = np.clip(most - 1 - (full - 1) // 2, first, first + count - full)
    gaps = np.diff(offsets[centred + np.minimum(np.arange(most)[:, None], full - 1), columns], axis=0)
    even = ((gaps == 0) | (abs(gaps / unit - 1) < 0.3)).all(axis=0)
    costs /= np.where(even & (starts[:, None] == centred) & (sizes[:, None] == full), _LOYALTY, 1.0)
    if terms.each == 1:
        # A straight line's terms say nothing of a bend, so it is only for a step that has no other stencil.
        costs[sizes == 2] = np.finfo(float).max
    best = costs.argmin(axis=0)

    errors = np.zeros((2, len(steps)))
    for k in np.unique(best).tolist():
        errors = np.where(best == k, _errors(terms, runs[k], last[k], least), errors)
    rows = starts[best] + np.minimum(np.arange(most)[:, None], sizes[best] - 1)
    order = np.argsort(
        np.where(np.arange(most)[:, None] < sizes[best], abs(rows - most + 0.6), np.inf), axis=0
    )
    return samples[np.take_along_axis(rows, order, axis=0), columns], sizes[best], errors


def _errors(terms: _Terms, run: tuple[int, int], last: Array, least: dict[int, Array]) -> Array:
    """The terms that a stencil leaves out, summed as a geometric series; and the same if a corner is in the step."""
    size, (low, high) = run[1], terms.next(*run)
    with np.errstate(invalid="ignore"):  # in the steps that have no such stencil
        if size * terms.each == 4:
            alone = np.minimum(last, terms.beyond_cubic(*run))
        else:
            alone = last * np.minimum(last / least[size - 1], 1.0) if size > 2 else np.zeros(len(last))
        # A far rougher side shows a corner beyond the stencil, which does not count.
        following = np.where(high < _ROUGHER * low, high, low)
        total = np.minimum(following / (1 - np.minimum(2 * following / last, 0.75)), 4 * last)
    total = np.where(np.isfinite(low), total, alone)
    return np.array([total, np.where(np.isfinite(high), np.maximum(total, high), total)])


def _likelier(smooth: Array, cornered: Array) -> Array:
    """A step that is far less sure than those on either side holds a corner itself."""
    padded = np.pad(smooth, 2)
    around = np.minimum(np.maximum(padded[1:-3], padded[3:-1]), np.maximum(padded[:-4], padded[4:]))
    return np.where(smooth > _ROUGHER * around, cornered, smooth)
