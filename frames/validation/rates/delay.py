"""Delays that are worth trying, from a correlation that is blind to units, axes and bias."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from frames._checks import Array
from frames.validation.rates.recording import Indices, Mask, Recording, interpolated

# Delays are sought up to this many seconds or steps, whichever is more, and this share of the recording.
_SECONDS, _STEPS, _SHARE = 2.0, 20, 0.25
_LAGS, _MOST_WINDOWS, _FEWEST_WINDOWS, _MOST_PEAKS = 100, 2048, 16, 4


def reach(recording: Recording) -> float:
    """The largest delay that is sought, in seconds."""
    span = recording.durations[recording.usable].sum()
    return float(min(max(_SECONDS, _STEPS * recording.step), _SHARE * span))


def spacing(recording: Recording) -> float:
    """Of the delays that are correlated."""
    return max(reach(recording) / _LAGS, recording.step / 2)


def likely_delays(recording: Recording) -> list[float]:
    """Where the correlation peaks. A motion that repeats gives several, of which the shortest are kept."""
    gap = spacing(recording)
    most = int(reach(recording) / gap)
    if recording.usable.sum() < _FEWEST_WINDOWS or most < 2:
        return []
    lags = np.arange(-most, most + 1)
    turned, claimed = _correlations(recording, lags, gap)
    misfit = 1 - turned**2
    if misfit.min() > 0.75:  # too faint to have a second peak, or to be sure of the first
        return sorted({0.0, float(lags[turned.argmax()] * gap)}, key=abs)
    peaks = 1 + np.flatnonzero((misfit[1:-1] <= misfit[:-2]) & (misfit[1:-1] < misfit[2:]))
    peaks = peaks[misfit[peaks] <= min(2 * misfit.min() + 0.02, (1 + misfit.min()) / 2)]
    chosen = [int(turned.argmax()), *sorted(peaks, key=lambda k: abs(lags[k]))[:_MOST_PEAKS]]
    # In a coning motion a mounting makes up for any delay, so only the rates as claimed show a peak.
    tops = 1 + np.flatnonzero((claimed[1:-1] >= claimed[:-2]) & (claimed[1:-1] > claimed[2:]))
    chosen += sorted(tops[claimed[tops] > turned.max() - 0.01], key=lambda k: abs(lags[k]))[:1]
    kept: list[int] = []
    for k in chosen:
        if all(abs(k - other) > 1 for other in kept):
            kept.append(k)
    return [float(lags[k] * gap) for k in kept]


def _correlations(recording: Recording, lags: Indices, gap: float) -> tuple[Array, Array]:
    """At each lag: under the best quantity and orthogonal matrix, and as claimed."""
    seconds, durations, width = recording.seconds, recording.durations[:, None], 4 * gap
    starts = seconds[:-1][recording.usable]
    cells = np.unique(np.ceil(starts / gap).astype(int))
    cells = cells[:: -(-len(cells) // _MOST_WINDOWS)]
    starts = cells * gap

    def integrals(steps: Array, at: Array) -> Array:
        total = np.vstack([np.zeros(steps.shape[1]), np.cumsum(steps, axis=0)])
        return interpolated(at + width, seconds, total) - interpolated(at, seconds, total)

    def whole(missing: Mask, at: Array) -> Array:
        inside = (at >= 0) & (at + width <= seconds[-1])
        return np.asarray(inside & (integrals(missing[:, None].astype(float), at)[:, 0] < 1e-6), float)

    # What each quantity would have measured. It has no bound at gimbal lock, where `_tamed` cuts it.
    steps = (_solved(matrices[:-1], recording.turns) for matrices in recording.conversions)
    expected = np.hstack([_tamed(integrals(one, starts)) for one in steps])
    known = whole(~recording.usable, starts)
    # The measurements are integrated once, on a grid of lags about each window.
    grid = np.unique(
        np.unique(cells // len(lags))[:, None] * len(lags) + np.arange(lags[0], 3 * lags[-1] + 1)
    )
    rates = recording.measured
    measured = _tamed(integrals(0.5 * (rates[1:] + rates[:-1]) * durations, grid * gap))
    present = whole(~recording.unbroken, grid * gap)
    rows = np.searchsorted(grid, cells)
    right = np.column_stack(
        [expected, (expected**2).reshape(len(rows), -1, 3).sum(axis=2), np.ones(len(rows))]
    )
    left = np.column_stack([measured, (measured**2).sum(axis=1), np.ones(len(grid))]) * present[:, None]
    right *= known[:, None]
    sums = np.array([left[rows + lag].T @ right for lag in lags])
    size = expected.shape[1]
    count = np.maximum(sums[:, 4, -1], 1)[:, None]
    x, y = sums[:, :3, -1], sums[:, 4, :size].reshape(len(lags), -1, 3)
    cross = sums[:, :3, :size].reshape(len(lags), 3, -1, 3).swapaxes(1, 2)
    cross = cross - x[:, None, :, None] * (y / count[..., None])[:, :, None]
    xx = sums[:, 3, -1:] - (x**2).sum(axis=1, keepdims=True) / count
    yy = sums[:, 4, size:-1] - (y**2).sum(axis=2) / count
    varies = (xx > 1e-9 * sums[:, 3, -1:]) & (yy > 1e-9 * sums[:, 4, size:-1]) & (count > count.max() / 4)
    scale = varies / np.sqrt(np.where(varies, xx * yy, 1))
    turned = (np.linalg.svd(cross, compute_uv=False).sum(axis=-1) * scale).max(axis=1)
    return turned, np.trace(cross[:, 0], axis1=1, axis2=2) * scale[:, 0]


def _solved(matrices: Array, vectors: Array) -> Array:
    """Cramer's rule, which gives zero where LAPACK would refuse."""
    a, b, c = np.ascontiguousarray(matrices.T)
    rows = [np.cross(first, second, axis=0) for first, second in ((b, c), (c, a), (a, b))]
    volume = (rows[0] * a).sum(axis=0)
    solved = np.array([(row * vectors.T).sum(axis=0) for row in rows])
    return np.asarray(solved / np.where(abs(volume) < 1e-6, np.inf, volume)).T


def _tamed(vectors: Array) -> Array:
    """Less their median, and with the few longest cut back, so that a glitch cannot decide."""
    vectors = vectors - np.median(vectors, axis=0)
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    cap = 2 * np.quantile(lengths, 0.9)
    return vectors * (cap / np.maximum(lengths, cap)) if cap else vectors


def refined(misfit: Callable[[float], float], delay: float, gap: float) -> float:
    """The bottom of the valley of `misfit` that `delay` lies in, by parabolas through ever closer points."""
    for _ in range(8):
        before, here, after = (misfit(delay + side * gap) ** 2 for side in (-1, 0, 1))
        bend = before - 2 * here + after
        move = float(np.clip((before - after) / (2 * bend), -2, 2) if bend > 0 else np.sign(before - after))
        delay += move * gap
        if abs(move) < 0.05:
            break
        gap *= 0.5 if abs(move) < 1 else 1
    return delay
