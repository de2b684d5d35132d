"""The velocities that cubic interpolation gives its samples, where the data hold none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from frames._checks import Array, Indices, Mask
from frames._value import sealed
from frames.compiler import batch
from frames.kernels import polynomials, segments
from frames.time import stamps
from frames.time.stamps import Stamps

# A slope comes from this many samples, chosen from no further than REACH on each side.
STENCIL, REACH = 5, 8


def slopes(times: Stamps, rows: Array, bridged: Mask, given: Sequence[Array | None]) -> Array:
    """For poses (N, 7) the linear and angular velocity, (N, 6); for joint values (N, 1) their rate.

    Those that are `given` are kept. `bridged` says which samples have a segment after them.
    """
    found, linear = list(given), rows[:, -3:]
    if any(rate is None for rate in found):
        chosen = _stencils(times, bridged)
        if found[0] is None:
            found[0] = _fitted(times, chosen, lambda here, near: linear[near] - linear[here])
        if found[-1] is None:
            found[-1] = _fitted(times, chosen, _turns(rows[:, :4]))
    return sealed(np.column_stack([rate for rate in found if rate is not None]))


def _turns(q: Array) -> Callable[[Indices, Indices], Array]:
    steps = batch.apply(segments.turn_between, q[:-1], q[1:])
    swept = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    travelled = np.append(0.0, np.cumsum(np.linalg.norm(steps, axis=1)))

    def change(here: Indices, near: Indices) -> Array:
        # The shorter arc to a neighbour half a turn away is not the one that was taken.
        far = (abs(travelled[near] - travelled[here]) > 3.0).any(axis=1)[:, None, None]
        return np.where(far, swept[near] - swept[here], batch.apply(segments.turn_between, q[here], q[near]))

    return change


def _fitted(times: Stamps, chosen: Any, change: Callable[[Indices, Indices], Array]) -> Array:
    """The slope at each sample of the polynomial through the `chosen` ones around it.

    ``change(here, near)``, for indices of shapes (M, 1) and (M, K), gives differences of shape (M, K, w).
    """
    sizes = chosen.sum(axis=1)
    result: Any = None
    for size in np.unique(sizes):
        here = np.flatnonzero(sizes == size)[:, None]
        near = here + np.nonzero(chosen[here[:, 0]])[1].reshape(-1, size) - REACH
        weights = polynomials.weights(stamps.elapsed(times[near], times[here]), 1)[:, 1:]
        found = (weights @ change(here, near))[:, 0]
        result = np.empty((len(sizes), found.shape[1])) if result is None else result
        result[here[:, 0]] = found
    return np.asarray(result)


def _stencils(times: Stamps, bridged: Mask) -> Mask:
    """For each sample, which of those within REACH its slope rests on; shape (N, 2 REACH + 1).

    Samples much closer together than is usual there count as one. Between them, noise would look like
    an enormous velocity, and the polynomial would spread that over the segments around.
    """
    padded = np.pad(
        np.where(bridged[:-1], stamps.seconds(np.diff(times)), np.nan), REACH, constant_values=np.nan
    )
    steps = np.lib.stride_tricks.sliding_window_view(padded, 2 * REACH)
    # Seconds to each neighbour, outwards; NaN from an end or a gap on.
    sides = [np.cumsum(steps[:, REACH - 1 :: -1], axis=1), np.cumsum(steps[:, REACH:], axis=1)]
    # The second longest step is the usual one both in bursts and beside a single pause.
    least = (
        0.1
        * np.sort(np.nan_to_num(np.diff(sides, prepend=0.0)).transpose(1, 0, 2).reshape(steps.shape))[:, -2]
    )
    rank = np.full((len(steps), 2 * REACH + 1), np.inf)
    rank[:, REACH] = 0
    for sign, distances in zip((-1, 1), sides, strict=True):
        last, count = np.zeros(len(steps)), np.zeros(len(steps))
        for k, distance in enumerate(distances.T, 1):
            apart = distance - last >= least
            last, count = np.where(apart, distance, last), count + apart
            rank[apart, REACH + sign * k] = count[apart] + 0.1 * sign
    chosen: Mask = np.isfinite(rank) & (rank <= np.sort(rank)[:, STENCIL - 1 : STENCIL])
    return chosen
