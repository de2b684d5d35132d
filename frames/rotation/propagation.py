"""Attitude from a history of angular velocity."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array
from frames.compiler import batch
from frames.errors import InvalidInputError
from frames.kernels import polynomials, rotations
from frames.rotation.core import Rotation, rotation_from
from frames.rotation.rates import in_body

_GAUSS = 0.5 + np.array([-1.0, 1.0]) * math.sqrt(3) / 6
_SAMPLES_USED = {"cubic": 4, "linear": 2, "hold": 1}
_FEWEST_STEPS, _MOST_STEPS = 512, 2**19


def propagate(
    initial: Rotation,
    times: ArrayLike,
    omega: ArrayLike | Callable[[float], ArrayLike],
    *,
    axes: str,
    interpolation: str = "cubic",
    tolerance: float = 1e-9,
    substeps: int | None = None,
) -> Rotation:
    """Integrate angular velocity on the rotation group, by the fourth-order Magnus method.

    Parameters
    ----------
    initial : Rotation
        The body's attitude in the reference frame at ``times[0]``, of any shape S.
    times : array_like, shape (N,)
        Seconds, strictly rising or strictly falling.
    omega : array_like of shape (N, 3), or callable
        In rad/s: a sample for each time, or a function from one time to shape (3,).
    axes : {"body", "reference"}
        Along whose axes `omega` is written. A gyro gives body axes.
    interpolation : {"cubic", "linear", "hold"}
        What `omega` does between samples. ``"hold"`` keeps each until the next.
    tolerance : float
        Steps are halved until that changes no attitude by more than this angle, in radians. A function is
        first sampled a thousand times over the span; a briefer burst needs `times` or `substeps` to find it.
    substeps : int, optional
        A fixed number of steps between neighbouring times, instead.

    Returns
    -------
    Rotation, shape (N, *S)
        The attitude at each of `times`.

    Examples
    --------
    >>> from frames import Rotation, rates
    >>> attitudes = rates.propagate(Rotation.identity(), [0, 1, 2], [[0, 0, 0.25]] * 3, axes="body")
    >>> print(f"{attitudes[-1].magnitude():.3f} rad")
    0.500 rad
    """
    initial = check.instance(initial, Rotation, "the initial attitude")
    body, grid = in_body(axes), check.finite(times, "the times")
    if grid.ndim != 1 or not len(grid) or abs(np.sign(np.diff(grid)).sum()) != len(grid) - 1:
        raise InvalidInputError("the times must be one row, strictly rising or strictly falling")
    check.choice(interpolation, _SAMPLES_USED, "interpolation")
    rate = _calling(omega, grid) if callable(omega) else _between(omega, grid, _SAMPLES_USED[interpolation])
    if substeps is None:
        # Coarse steps could agree with each other and both miss a brief burst of a function.
        first = (
            math.ceil(_FEWEST_STEPS * abs(np.diff(grid) / np.ptp(grid)).max(initial=0))
            if callable(omega)
            else 1
        )
        turned = _converged(
            rate, np.diff(grid), body, check.non_negative(tolerance, "tolerance"), max(first, 1)
        )
    elif isinstance(substeps, int | np.integer) and substeps > 0:
        turned = _integrate(rate, np.diff(grid), body, int(substeps))
    else:
        raise InvalidInputError(f"substeps must be a positive whole number, not {substeps!r}")
    turned = turned[(slice(None), *[None] * len(initial.shape))]
    return initial @ turned if body else turned @ initial


# From the time since each interval's start, shape (N - 1, K), to angular velocities, shape (N - 1, K, 3).
_Rate = Callable[[Array], Array]


def _calling(function: Callable[[float], ArrayLike], grid: Array) -> _Rate:
    def rate(elapsed: Array) -> Array:
        instants = (grid[:-1, None] + elapsed).ravel().tolist()
        # Copied, since the function may refill one array.
        values = check.finite(
            [copy.copy(function(t)) for t in instants] or np.empty((0, 3)), "the angular velocity"
        )
        if values.shape[1:] != (3,):
            raise InvalidInputError(f"the function must return three numbers, not shape {values.shape[1:]}")
        return values.reshape(*elapsed.shape, 3)

    return rate


def _between(samples: ArrayLike, grid: Array, used: int) -> _Rate:
    values = check.finite(samples, "the angular velocity", (3,))
    if values.shape != (len(grid), 3):
        raise InvalidInputError(f"the angular velocity must have shape ({len(grid)}, 3), not {values.shape}")
    used = min(used, len(grid))
    near = np.clip(np.arange(len(grid) - 1) - (used - 1) // 2, 0, len(grid) - used)[:, None] + np.arange(used)
    taylor = polynomials.weights(grid[near] - grid[:-1, None], used - 1) @ values[near]

    def rate(elapsed: Array) -> Array:
        powers = np.stack([elapsed**n / math.factorial(n) for n in range(used)], axis=-1)
        result: Array = powers @ taylor
        return result

    return rate


def _converged(rate: _Rate, durations: Array, body: bool, tolerance: float, first: int) -> Rotation:
    substeps, coarse = 2 * first, _integrate(rate, durations, body, first)
    while True:
        fine = _integrate(rate, durations, body, substeps)
        change = float(np.max(fine.angle_to(coarse)))
        if change <= tolerance:
            return fine
        if substeps >= 16 and substeps * len(durations) >= _MOST_STEPS:
            raise InvalidInputError(
                f"with {substeps} steps between times the attitude still changes by {change:.3g} rad, more than "
                f"the tolerance {tolerance:.3g}: put a time at each jump of the angular velocity, or raise it"
            )
        substeps, coarse = 2 * substeps, fine


def _integrate(rate: _Rate, durations: Array, body: bool, substeps: int) -> Rotation:
    """The turn made between the first time and each time."""
    step = durations[:, None, None] / substeps
    nodes = (np.arange(substeps)[:, None] + _GAUSS).ravel()
    swept = rate(step[..., 0] * nodes) * step
    early, late = swept[:, 0::2], swept[:, 1::2]
    rotvec = 0.5 * (early + late) + (1 if body else -1) * math.sqrt(3) / 12 * np.cross(early, late)
    q = batch.apply(rotations.rotvec_to_quaternion, np.concatenate([np.zeros((1, 3)), rotvec.reshape(-1, 3)]))
    # A running product in log N array passes; rounding then also grows with log N only.
    reach = 1
    while reach < len(q):
        pair = (q[:-reach], q[reach:])
        q[reach:] = batch.apply(rotations.unit_product, *(pair if body else pair[::-1]))
        reach *= 2
    return rotation_from(q[::substeps].copy())
