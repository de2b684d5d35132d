"""The noise of a loop, as its residuals show it, and the samples that are too far out to be noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from frames._checks import Array, Mask

# The median of χ² with three degrees of freedom, and what that with six exceeds once in a million.
_MEDIAN_3, _WILD = 2.366, 38.3
# From this many samples on, each direction has its own noise.
_MANY = 150
# Residuals below this share of a metre, or of a radian, are rounding.
_ROUNDING = 1e-12


class Noise(NamedTuple):
    whitening: Array  # shape (6, 6): it turns a residual into independent standard errors
    kept: Mask

    @property
    def volume(self) -> float:
        """Smaller for a model that explains the residuals better."""
        return -float(np.linalg.slogdet(self.whitening)[1])


def noise_of(residuals: Array, valid: Mask, fitted: float, moving: Mask | None = None) -> Noise:
    """`fitted` is how many samples' worth the unknowns have taken up, which makes residuals smaller than noise.

    `moving` marks the samples outside long rests. Those at rest are often quieter, and do not show the noise.
    """
    if not valid.any():
        return Noise(np.eye(6), valid)
    squares = np.sum(residuals.reshape(-1, 2, 3) ** 2, axis=2)
    floors = _ROUNDING**2
    telling = valid & moving if moving is not None and (valid & moving).sum() > fitted + 4 else valid
    variances = np.maximum(np.median(squares[telling], axis=0) / _MEDIAN_3, floors)
    free = max(valid.sum() - fitted, 0.5)
    # With few samples the noise itself is uncertain, and a sound sample must not be taken for a wild one.
    limit = _WILD * (1 + 8 / free) * valid.sum() / free
    kept = valid & ((squares / variances).sum(axis=1) < limit)
    if not kept.any():
        kept = valid
    elif kept.sum() >= 24 and not kept[valid].all():
        # A camera is far noisier along its axis, and that is not wild.
        scaled = residuals / np.repeat(variances**0.5, 3)
        shape = scaled[kept].T @ scaled[kept] / kept.sum() + 0.02 * np.eye(6)
        kept |= valid & (np.sum(scaled @ np.linalg.inv(shape) * scaled, axis=1) < limit)
    telling = telling & kept
    variances = np.maximum(squares[telling].sum(axis=0) / (3 * max(telling.sum() - fitted, 0.5)), floors)
    whitening = np.diag(np.repeat(variances**-0.5, 3))
    if telling.sum() >= _MANY:
        scaled = residuals[telling] @ whitening
        # A direction without noise, as in a planar log, must not get all the weight.
        shape = scaled.T @ scaled / len(scaled)
        trust = max(0.02, 20 / len(scaled))
        whitening = np.linalg.inv(np.linalg.cholesky((1 - trust) * shape + trust * np.eye(6))) @ whitening
        # An error that drifts averages out more slowly than one that does not.
        times = np.array([correlation_time(scaled[:, part]) for part in (slice(0, 3), slice(3, 6))])
        whitening = whitening * np.repeat(times.min() / times, 3) ** 0.5
    return Noise(whitening, kept)


def robust_fit(rates: Array, errors: Array) -> tuple[Array, float]:
    """The step that removes most of the `errors`, shape (N, k), and the usual size that it leaves."""
    sizes = np.linalg.norm(errors, axis=1)
    for _ in range(4):
        kept = sizes <= 3 * np.median(sizes)
        flat = rates[kept].reshape(errors[kept].size, -1)
        step, _, rank, _ = np.linalg.lstsq(flat, -errors[kept].ravel(), rcond=1e-9)
        sizes = np.linalg.norm(errors + rates @ step, axis=1)
    # With few samples, any further unknown takes up some noise.
    return np.asarray(step, float), float(np.median(sizes)) * (np.inf if 3 * rank > 2 * len(flat) else 1.0)


def correlation_time(scores: Array) -> float:
    """How many neighbouring samples count as one: drift and interpolation make them alike."""
    count = len(scores)
    power = np.sum(abs(np.fft.rfft(scores - scores.mean(axis=0), 2 * count, axis=0)) ** 2, axis=1)
    lags = np.fft.irfft(power)[: count // 2]
    if not lags.size or lags[0] <= 0:
        return 1.0
    lags = lags[1:] / lags[0]
    lost = np.flatnonzero(lags < 1 / np.sqrt(count * scores.shape[1]))
    return 1 + 2 * float(lags[: lost[0] if lost.size else None].sum())
