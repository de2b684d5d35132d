"""`diagnose_rates`: measured angular velocities against an attitude history.

Every reading of the measurements has the form ``omega = B(t) (scale P m - bias)``: P reorders and negates
the numbers m, and B turns what they really are into the claimed axes. That is linear in ``scale P`` and in
the bias, so one small table of integrals for each B tests them all. Turns over windows of time are
compared, not rates, because differencing would magnify the noise of the attitudes.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import rates
from frames._checks import Array
from frames._value import public, sealed
from frames.edges.moving import RotationOnly
from frames.edges.series import per_sample
from frames.edges.timeline import Timeline
from frames.edges.trajectory import Trajectory
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.points import Vector, bare
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.rotation import Rotation
from frames.rotation.euler import SEQUENCES
from frames.rotation.rates import in_body
from frames.time.instants import Instants, TimeLike, instants_from, read_time, stamps_of
from frames.validation.convention_errors.catalogue import AXIS_CHANGES, AXIS_NAMES, Mistake, columns
from frames.validation.diagnose import Explanation, positive, with_rivals

Verdict = Literal["agree", "slip", "unexplained", "inconclusive"]

_MOST_WINDOWS, _FEWEST_WINDOWS, _FEWEST_STEPS = 2048, 16, 3
# A step this many times as long as the usual one is a gap.
_GAP = 5.0
# Beyond this turn between samples, in radians, the mean of two rates no longer gives it.
_COARSE = 0.5
# An attitude that stays within this angle may be all noise, and so may rates below this one.
_STILL, _SLOW = 0.02, 0.2
# Readings whose errors are within this factor, plus the floor, of the best cannot be told from it.
_TIE, _FLOOR = 2.0, 1e-3


@public
@attrs.frozen
class RateDiagnosis:
    """What `diagnose_rates` found.

    Attributes
    ----------
    verdict : str
        - ``"agree"``: the rates fit as claimed, and no convention error does.
        - ``"slip"``: they fit once a convention error is undone; see `explanations`.
        - ``"unexplained"``: nothing fits.
        - ``"inconclusive"``: the motion is too poor to tell.
    message : str
    explanations : tuple of Explanation
        Simplest first; empty unless the verdict is ``"slip"``.
    error : float or None
        The RMS error of the rates as claimed, as a share of the RMS motion; None if there was no motion
        to compare with.
    """

    verdict: Verdict
    message: str
    explanations: tuple[Explanation, ...] = ()
    error: float | None = None

    def __str__(self) -> str:
        return f"{self.verdict}: {self.message}"


class _Reading(NamedTuple):
    """One way to take the numbers."""

    quantity: str  # "claimed", "other" or an Euler sequence
    matrix: Array  # scale times P
    mistakes: tuple[Mistake, ...]

    @property
    def codes(self) -> frozenset[str]:
        return frozenset(mistake.code for mistake in self.mistakes)


_UNITS = (
    (1.0, ()),
    (np.pi / 180, (Mistake("angle-unit", 1, "they are in degrees a second", "multiply them by π/180"),)),
    (
        180 / np.pi,
        (Mistake("angle-unit", 2, "they were converted to radians twice", "multiply them by 180/π"),),
    ),
)
_NEGATED = Mistake(
    "rate-sign", 2, "they are negated, as for the reference relative to the body", "negate them"
)


def _rearrangements() -> Iterator[tuple[Array, tuple[Mistake, ...]]]:
    yield np.eye(3), ()
    for k, change in enumerate(AXIS_CHANGES[1:], 1):
        name = AXIS_NAMES.get(k, "a left-handed set" if k >= 24 else "")
        mistake = Mistake(
            "axis-convention",
            4 if k in AXIS_NAMES else 5 + (k >= 24),
            f"their x, y, z lie along the expected {columns(change)}{f' ({name})' if name else ''}",
            f"use {columns(change.T)} of the measurements as x, y, z",
        )
        yield change, (_NEGATED if change.trace() == -3 else mistake,)


def _euler_orders(sequence: str) -> Iterator[tuple[Array, tuple[Mistake, ...]]]:
    """The orders in which the rates of intrinsic `sequence` angles get written."""
    orders = {
        (0, 1, 2): f"intrinsic {sequence} Euler angles",
        (2, 1, 0): f"extrinsic {sequence[::-1]} Euler angles",
    }
    if sequence == "ZYX":
        orders = {(2, 1, 0): "roll, pitch and yaw", (0, 1, 2): "yaw, pitch and roll"}
    elif len(set(sequence)) == 3:
        by_axis: Any = SEQUENCES[sequence]
        orders.setdefault(by_axis, f"intrinsic {sequence} Euler angles, listed as x, y, z")
    for order, name in orders.items():
        what = f"they are the rates of {name}, not an angular velocity"
        fix = "convert them with frames.rates.Euler(...).angular_velocity"
        yield np.eye(3)[list(order)], (Mistake("euler-rates", 3.5 if sequence == "ZYX" else 7, what, fix),)


def _readings(body: bool) -> list[_Reading]:
    """The first is the claim itself."""
    found, claimed = ("reference", "body") if body else ("body", "reference")
    frame = Mistake(
        "rate-frame", 3, f"they are in {found} axes, not {claimed} axes", f"rotate them into {claimed} axes"
    )
    options = [("claimed", matrix, mistakes) for matrix, mistakes in _rearrangements()]
    options += [("other", matrix, (frame, *mistakes)) for matrix, mistakes in _rearrangements()]
    options += [
        (sequence, matrix, mistakes) for sequence in SEQUENCES for matrix, mistakes in _euler_orders(sequence)
    ]
    return [
        _Reading(quantity, scale * matrix, (*unit, *mistakes))
        for (scale, unit), (quantity, matrix, mistakes) in itertools.product(_UNITS, options)
    ]


def _conversion(quantity: str, attitude: Rotation, axes: str) -> Array:
    """B, shape (N, 3, 3)."""
    if quantity == "claimed":
        return np.broadcast_to(np.eye(3), (len(attitude), 3, 3))
    if quantity == "other":
        return attitude.as_dcm() if in_body(axes) else attitude.as_matrix()
    angles = attitude.as_euler(quantity, intrinsic=True)
    return rates.Euler(quantity, intrinsic=True).angular_velocity_matrix(angles, axes=axes)


class _Trial(NamedTuple):
    """The error of every reading, for one length of window; and the same with the best bias taken off."""

    plain: Array
    unbiased: Array
    bias: Array


def _trial(turns: Array, tables: dict[str, Array], readings: list[_Reading]) -> _Trial:
    """`tables` are (windows, 3, 3, 4): the integrals of B times each measured number, and times one."""
    count = len(readings)
    trial = _Trial(np.full(count, np.inf), np.full(count, np.inf), np.zeros((count, 3)))
    wanted = turns.reshape(-1, 1)
    for quantity, table in tables.items():
        rows = [k for k, reading in enumerate(readings) if reading.quantity == quantity]
        weights = np.array([[*readings[k].matrix.ravel(), -1.0] for k in rows]).T
        both, offsets = np.hstack([table[..., :3].reshape(-1, 9), wanted]), table[..., 3].reshape(-1, 3)
        along = np.linalg.lstsq(offsets, both, rcond=None)[0]
        trial.bias[rows] = (along @ weights).T
        for errors, left in ((trial.plain, both), (trial.unbiased, both - offsets @ along)):
            # A bias can stand in for any steady rate, so that fit counts only where the rate varies.
            if (motion := np.linalg.norm(left[:, -1])) > 0.1 * np.linalg.norm(wanted):
                errors[rows] = np.linalg.norm(np.linalg.qr(left, mode="r") @ weights, axis=0) / motion
    return trial


def _best_trial(
    turns: Array, halves: Array, measured: Array, attitude: Rotation, axes: str, readings: list[_Reading]
) -> _Trial:
    """The trial at the length of window that suits the noise. `halves` holds half of each step's time."""
    starts = np.arange(0, len(turns), -(-len(turns) // _MOST_WINDOWS))
    tables = {}
    for quantity in dict.fromkeys(reading.quantity for reading in readings):
        conversion, sums = _conversion(quantity, attitude, axes), []
        for column in (*measured.T, np.ones(len(measured))):
            terms = conversion * column[:, None, None]
            sums.append(np.add.reduceat((terms[:-1] + terms[1:]) * halves[:, None, None], starts))
        tables[quantity] = np.stack(sums, axis=-1)
    turns = np.add.reduceat(turns, starts)
    trials: list[_Trial] = []
    while not trials or len(turns) >= _FEWEST_WINDOWS:
        trials.append(_trial(turns, tables, readings))
        starts = np.arange(0, len(turns), 2)
        turns = np.add.reduceat(turns, starts)
        tables = {quantity: np.add.reduceat(table, starts) for quantity, table in tables.items()}
    return min(trials, key=lambda trial: min(trial.plain.min(), _TIE * trial.unbiased.min()))


def _history(attitude: object, times: Any) -> tuple[Trajectory, Instants]:
    """The attitudes as a trajectory that bridges no gap, and the instants of the measurements."""
    if isinstance(attitude, RotationOnly):
        attitude = attitude.edge
    if isinstance(attitude, Rotation | Transform):
        if times is None:
            raise InvalidInputError("attitudes without their own times need times=, one for each")
        poses = Transform("reference", "body", attitude) if isinstance(attitude, Rotation) else attitude
        attitude, times = Trajectory(times, poses), None
    if not isinstance(attitude, Trajectory):
        raise InvalidTypeError(
            "the attitude must be a Trajectory, or a Rotation or Transform with times=, "
            f"not {type(attitude).__name__}"
        )
    when = own = attitude.sample_times()
    if times is not None:
        when = read_time(times, own.clock or "plain", "the times of the rates")
        if len(when.shape) != 1 or (when[1:] <= when[:-1]).any():
            raise InvalidInputError("the times of the rates must be one row that rises strictly")
    gap = attitude.max_gap
    if gap is None and len(attitude) > 1:
        gap = _GAP * _usual(own[1:] - own[:-1])
    return attitude.with_options(interpolation="linear", extrapolate=0.0, max_gap=gap), when


def _usual(durations: Array) -> float:
    """The ordinary time between samples. A high quantile, since stamps often come in bursts."""
    return float(np.quantile(durations, 0.9, method="lower"))


def _sampled(history: Trajectory, when: Instants) -> tuple[Rotation, Any]:
    """The attitude at each instant, and whether it is known. Where it is not, the nearest stands in."""
    first, last, asked = *stamps_of(history.coverage().span), stamps_of(when)
    inside = instants_from(np.where(asked < first, first, np.where(asked > last, last, asked)))
    graph = FrameGraph([Trajectory(history.sample_times(), Transform("r", "b", history.poses.rotation))])
    return graph.rotation("r", "b", time=inside), history.coverage().covers(when)


def diagnose_rates(
    attitude: Trajectory | Rotation | Transform,
    angular_velocity: ArrayLike | Vector,
    *,
    axes: str,
    times: TimeLike | None = None,
    tolerance: float = 0.1,
) -> RateDiagnosis:
    """Whether measured angular velocities agree with an attitude history, and if not, what they really are.

    Parameters
    ----------
    attitude : Trajectory, or Rotation or Transform of shape (N,)
        Of the body (the source) in the reference (the target). A rotation may be SciPy's.
    angular_velocity : array_like or Vector, shape (N, 3)
        As measured; claimed to be the body's, relative to the reference, in rad/s.
    axes : {"body", "reference"}
        Along whose axes they are claimed to be written.
    times : array_like, shape (N,), optional
        Of the measurements, strictly rising. With a `Trajectory` they default to its own, and may differ
        from them; otherwise they are required, and are those of the attitudes too.
    tolerance : float
        The RMS error that a fit may leave, as a share of the RMS motion; at most 0.5.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.linspace(0, 10, 501)
    >>> rpy = np.column_stack([np.sin(t), 0.5 * np.sin(2 * t), t])
    >>> rpy_rates = np.column_stack([np.cos(t), np.cos(2 * t), np.ones_like(t)])
    >>> diagnose_rates(Rotation.from_rpy(rpy), rpy_rates, axes="body", times=t).explanations[0].code
    'euler-rates'
    """
    body = in_body(axes)
    if (limit := positive(tolerance, "tolerance")) > 0.5:
        raise InvalidInputError(
            f"tolerance is a share of the motion, and at {limit:g} anything would fit; 0.5 is the most"
        )
    attitude = Rotation.__adopt__(attitude)
    history, when = _history(attitude, times)
    what = "the angular velocity"
    if isinstance(angular_velocity, Vector) and isinstance(attitude, Rotation):
        angular_velocity = angular_velocity.xyz  # a bare rotation names no frames to check against
    given = bare(
        angular_velocity, Vector, history.source if body else history.target, f"{what} in {axes} axes"
    )
    measured = per_sample(given, (len(when), 3), what)
    rotation, known = _sampled(history, when)
    durations = when[1:] - when[:-1]
    usable = known[:-1] & known[1:]
    if usable.any():
        line = history.coverage()
        assert isinstance(line, Timeline)
        segments = np.append(0, np.cumsum(~line.bridged(np.arange(len(history)))))[
            line.before(stamps_of(when))[0]
        ]
        usable &= (durations <= _GAP * _usual(durations[usable])) & (segments[:-1] == segments[1:])
    if usable.sum() < _FEWEST_STEPS:
        return RateDiagnosis(
            "inconclusive",
            f"only {known.sum()} of the {len(when)} rates lie within the attitude history: too few",
        )
    earlier, later = rotation[:-1], rotation[1:]
    turns = (earlier.inverse() @ later if body else later @ earlier.inverse()).as_rotvec() * usable[:, None]
    readings = _readings(body)
    with np.errstate(over="ignore", invalid="ignore"):
        trial = _best_trial(
            turns, 0.5 * durations * usable, np.clip(measured, -1e100, 1e100), rotation, axes, readings
        )
    error = float(trial.plain[0]) if np.isfinite(trial.plain[0]) else None
    fitting, errors = _fitting(trial, readings, turns, limit)
    if not fitting:
        swing = float(rotation[known].angle_to(rotation[known][0]).max())
        return _nothing_fits(swing, turns[usable], measured[known], error)
    if fitting[0] == 0 and trial.plain[0] <= limit:
        rivals = _simplest([readings[k] for k in fitting[1:]])
        words = f"the rates fit the attitudes as claimed, to {trial.plain[0]:.2%} of the motion"
        if not rivals:
            return RateDiagnosis("agree", words, error=error)
        codes = ", ".join(
            dict.fromkeys(mistake.code for k in rivals for mistake in readings[fitting[1 + k]].mistakes)
        )
        more = "turn the body further, and about more axes"
        return RateDiagnosis(
            "inconclusive", f"{words}, but it is too poor to rule out {codes}: {more}", error=error
        )
    chosen = [fitting[k] for k in _simplest([readings[k] for k in fitting])]
    found = with_rivals(
        [
            _explanation(
                readings[k], trial.bias[k] if trial.plain[k] > limit else None, measured, rotation, axes
            )
            for k in chosen
        ]
    )
    words = f"{found[0].message}. Undoing that leaves {errors[chosen[0]]:.2%} of the motion"
    if len(fitting) > len(chosen):
        words += ", though it is too poor to rule out a further convention error"
    return RateDiagnosis("slip", words, tuple(found), error)


def _fitting(trial: _Trial, readings: list[_Reading], turns: Array, limit: float) -> tuple[list[int], Array]:
    """The readings that fit about as well as the best, simplest first; and every reading's error."""
    plain = trial.plain.min()
    errors = trial.unbiased if plain > limit or _TIE * trial.unbiased.min() < plain else trial.plain
    # One of the 47 rearrangements comes close to any single direction.
    spread = np.linalg.svd(turns, compute_uv=False)
    strict = limit if spread[1] > 0.1 * spread[0] else 0.1 * limit
    close = np.flatnonzero(errors <= min(limit, _TIE * errors.min() + _FLOOR)).tolist()
    if all("axis-convention" in readings[k].codes and errors[k] > strict for k in close):
        return [], errors
    return sorted(close, key=lambda k: sum(mistake.rank for mistake in readings[k].mistakes)), errors


def _simplest(readings: list[_Reading]) -> list[int]:
    """Those that do not merely add to, or vary, an earlier one."""
    kept: list[int] = []
    for k, reading in enumerate(readings):
        if not any(readings[earlier].codes <= reading.codes for earlier in kept):
            kept.append(k)
    return kept


def _explanation(
    reading: _Reading, bias: Array | None, measured: Array, attitude: Rotation, axes: str
) -> Explanation:
    mistakes, numbers = reading.mistakes, measured @ reading.matrix.T
    if bias is not None:
        numbers = numbers - bias
        amount = ", ".join(f"{x:.3g}" for x in np.linalg.solve(reading.matrix, bias))
        mistakes += (
            Mistake("rate-bias", 0, f"as given they are offset by ({amount})", "subtract the offset first"),
        )
    fixes = [mistake.fix for mistake in mistakes]
    if reading.codes == {"rate-frame", "rate-sign"}:
        fixes[-1] += "; or else invert the attitudes, which has the same effect"
    return Explanation(
        tuple(mistake.code for mistake in mistakes),
        "; and ".join(mistake.what for mistake in mistakes),
        "; ".join(fixes),
        sealed(np.einsum("nij,nj->ni", _conversion(reading.quantity, attitude, axes), numbers)),
    )


def _nothing_fits(swing: float, turns: Array, measured: Array, error: float | None) -> RateDiagnosis:
    speed, step = (float(np.sqrt(np.mean(np.minimum(abs(x), 1e100) ** 2) * 3)) for x in (measured, turns))
    if swing < _STILL:
        words = f"the attitude stays within {swing:.2g} rad, and the rates are {speed:.3g} rad/s RMS"
        if speed < _SLOW:
            return RateDiagnosis("inconclusive", f"{words}: too little motion to tell", error=error)
        return RateDiagnosis("unexplained", words, error=error)
    if step > _COARSE:
        words = f"the attitude turns {step:.2g} rad between samples, too far to tell how it got there"
        return RateDiagnosis("inconclusive", words, error=error)
    amount = (
        ""
        if error is None
        else f" by {error:.0%} of the motion"
        if error < 10
        else f" by {error:.3g} times the motion"
    )
    return RateDiagnosis(
        "unexplained",
        f"the rates differ from the attitudes{amount}, and no known convention error accounts for it. "
        "Check for a delay between the two, and for a sensor mounted at an angle",
        error=error,
    )
