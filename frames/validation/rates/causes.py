"""Which parts of a fit are worth naming, and whether it convinces."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from frames._checks import Array
from frames.validation.rates import windows
from frames.validation.rates.readings import QUANTITIES
from frames.validation.rates.search import ROUGH, Fit, Search
from frames.validation.rates.windows import SMALL_ANGLE, Products

# A gyro's own filter, and stamping a mean at the end of its step, delay it by up to about 10 ms.
SMALL_DELAY = 0.012
# Beside the ranks of the readings: a mounting comes after every change of axes.
_DELAY_RANK, _MOUNTING_RANK = 3.8, 6.5
# A delay and a mounting can bend one smooth motion roughly into another, unless it has this many features.
_RICH = 40


class Cause(NamedTuple):
    """The parts of a fit that are named. Errors are shares of the motion."""

    fit: Fit
    delay: float | None
    turned: bool  # whether the mounting is named
    bias: Array | None  # in the axes and units that `matrix` gives
    error: float  # as claimed
    left: float  # once the named parts are undone
    sound_left: float  # the same without the wild windows
    convincing: bool

    @property
    def matrix(self) -> Array:
        return _matrix(self.fit, self.turned)

    @property
    def codes(self) -> tuple[str, ...]:
        named = {
            "rate-mounting": self.turned,
            "rate-delay": self.delay is not None,
            "rate-bias": self.bias is not None,
        }
        return (*(one.code for one in self.fit.reading.mistakes), *(code for code in named if named[code]))


def _matrix(fit: Fit, turned: bool) -> Array:
    if turned and fit.mounting:
        return np.asarray(abs(fit.reading.matrix).max() * fit.mounting.matrix)
    return fit.reading.matrix


class _Errors:
    """The errors of readings at each length of window, with nothing allowed that is not asked for."""

    def __init__(self, found: Search) -> None:
        self._found = found
        self._products = functools.cache(self._levels)

    def _levels(self, quantity: str, delay: float, sound: bool) -> list[Products]:
        recording = self._found.recording
        steps = recording.shared(delay) & (self._found.sound | (not sound))
        table = windows.table(recording, delay, steps, [QUANTITIES.index(quantity)])
        return [Products(one, np.ones(1, bool)) for one in windows.levels(table)]

    def of(
        self, quantity: str, matrix: Array, delay: float, bias: Array | None = None, *, sound: bool = True
    ) -> Array:
        columns = windows.weights(matrix)
        columns[windows.BIAS] = 0 if bias is None else -bias
        levels = self._products(quantity, delay, sound or bool(self._found.sound.all()))
        return np.sqrt([max(columns @ one.plain[0] @ columns / one.motion, 0) for one in levels])

    def with_gain(self, quantity: str, matrix: Array, delay: float) -> float:
        """The least error that a factor for all the rates leaves."""
        columns = windows.weights(matrix)
        columns[windows.TURN] = 0
        longest = self._products(quantity, delay, True)[-1].plain[0]
        gain = columns @ longest[:, windows.TURN] / max(columns @ longest @ columns, 1e-100)
        return float(self.of(quantity, gain * matrix, delay).min())

    def bias(self, quantity: str, matrix: Array, delay: float) -> Array:
        return self._products(quantity, delay, True)[-1].bias(0, windows.weights(matrix))


def causes(found: Search, limit: float) -> list[Cause]:
    """One for each fit, simplest first; or the first alone, if it does not convince."""

    def rank(fit: Fit) -> float:
        return fit.reading.rank + _MOUNTING_RANK * fit.mounted + _DELAY_RANK * (abs(fit.delay) > SMALL_DELAY)

    fits, errors = sorted(found.fits, key=lambda fit: (rank(fit), fit.misfit)), _Errors(found)
    first = _cause(found, errors, fits[0], limit)
    if not first.convincing:
        return [first]
    # Some mounting fits wherever a change of axes does, so it is a rival only to a delay.
    rest = [fit for fit in fits[1:] if not fit.mounted or fits[0].mounted or (first.delay and not fit.delay)]
    return [first, *(_cause(found, errors, fit, limit) for fit in rest)]


def _clearly_turned(fit: Fit) -> bool:
    """A mounting just beyond the small ones gains little over them, but may still be well known."""
    if fit.mounted or fit.mounting is None:
        return fit.mounted
    return bool(fit.turn.magnitude() > SMALL_ANGLE + 3 * fit.mounting.sigma)


def _cause(found: Search, errors: _Errors, fit: Fit, limit: float) -> Cause:
    quantity = fit.reading.quantity

    def left(delay: float, turned: bool, biased: bool) -> float:
        matrix = _matrix(fit, turned)
        bias = errors.bias(quantity, matrix, delay) if biased else None
        return float(errors.of(quantity, matrix, delay, bias).min())

    delay, turned, biased = fit.delay if abs(fit.delay) > SMALL_DELAY else 0.0, _clearly_turned(fit), False
    # What every gyro has a little of is named only where it alone takes the rates far out of the tolerance.
    if left(delay, turned, False) > limit and not found.steady:
        if left(delay, turned, True) > limit >= left(fit.delay, True, True):
            delay = fit.delay if left(0.0, True, True) > 2 * limit else delay
            turned = turned or left(fit.delay, False, True) > 2 * limit
        without = left(delay, turned, False)
        # In a turn that keeps its direction, a wrong gain looks much like a bias.
        rival = min(0.75 * without, errors.with_gain(quantity, _matrix(fit, turned), delay))
        biased = without > limit and left(delay, turned, True) < rival
    matrix = _matrix(fit, turned)
    bias = errors.bias(quantity, matrix, delay) if biased else None
    after = errors.of(quantity, matrix, delay, bias, sound=False)
    before = errors.of("claimed", np.eye(3), 0.0, sound=False)
    error = before[min(int(after.argmin()), len(before) - 1)]
    cause = Cause(
        fit, delay or None, turned, bias, float(error), float(after.min()), left(delay, turned, biased), False
    )
    claimed = float(errors.of("claimed", np.eye(3), 0.0).min())
    return cause._replace(convincing=_convincing(found, cause, claimed, limit))


def _convincing(found: Search, cause: Cause, claimed: float, limit: float) -> bool:
    codes, misfit, left = set(cause.codes), cause.fit.misfit, cause.sound_left
    removes_most = left <= min(ROUGH, claimed / 2)
    if found.steady:
        # One of the 47 rearrangements comes close to any single direction.
        if "axis-convention" in codes:
            return left <= 0.1 * limit
        return left <= limit or (removes_most and codes == {"angle-unit"})
    if not codes & {"rate-delay", "rate-mounting", "rate-bias"}:
        return left <= limit or (misfit <= ROUGH and (removes_most or misfit <= limit))
    if codes & {"rate-delay", "rate-mounting"} and misfit > ROUGH * found.features / _RICH:
        return False
    return misfit <= limit or (misfit <= ROUGH and (removes_most or left <= 2 * limit))
