"""A run of positions or attitudes, interpolated by a polynomial through the nearest samples."""

from __future__ import annotations

import functools

import attrs
import numpy as np

from frames._checks import Array, Mask
from frames._value import Value, sealed
from frames.compiler import batch
from frames.edges.base import pickled_as
from frames.errors import InvalidInputError
from frames.kernels import polynomials, rotations, series
from frames.kernels.rotations import conjugate, product
from frames.kernels.scalars import Scalar, sqrt
from frames.kernels.series import Series
from frames.kernels.vectors import Vec, dot, scale
from frames.rotation.core import rotation_from
from frames.time import stamps
from frames.time.stamps import Stamps

METHODS = ("lagrange", "hermite")
MOST_DEGREE = 31


def samples_for(method: str, degree: int) -> int:
    """How many samples fix a polynomial of this degree. Hermite's, which takes their rates too, is odd."""
    return (degree + 1) // 2 if method == "hermite" else degree + 1


def degree_for(method: str, samples: int) -> int:
    return 2 * samples - 1 if method == "hermite" else samples - 1


def require_degree(method: str, degree: int, count: int) -> None:
    size = samples_for(method, degree)
    if not min(count, 2) <= size <= count or degree_for(method, size) != degree or degree > MOST_DEGREE:
        raise InvalidInputError(f"{count} samples have no {method} polynomial of degree {degree}")


def too_close(times: Stamps) -> Mask:
    """Which steps do not rise, or by too little for a float to tell their ends apart from afar."""
    close: Mask = stamps.seconds(np.diff(times)) <= 1e-12 * abs(stamps.elapsed(times[-1], times[0]))
    return close


def _parts(array: Array) -> Vec:
    return tuple(np.moveaxis(array, -1, 0))


def _polynomial(offsets: Array, values: Vec, slopes: Vec | None, order: int) -> Vec:
    """The `Series` of each component. All arrays have shape (N, K); `offsets` are as for `weights`."""
    basis = Series(np.moveaxis(polynomials.weights(offsets, order), 1, 0))
    if slopes is None:
        terms = [basis * value for value in values]
    else:
        apart = offsets[:, :, None] - offsets[:, None, :]
        # The slope of each Lagrange basis polynomial at its own sample.
        lean = np.divide(1.0, apart, out=np.zeros_like(apart), where=apart != 0).sum(axis=2)
        square = basis * basis
        for_slope = square * Series.ramp(-offsets, order)
        for_value = square - for_slope * (2.0 * lean)
        terms = [for_value * value + for_slope * slope for value, slope in zip(values, slopes, strict=True)]
    return tuple(Series(term.sum(axis=1) for term in each.terms) for each in terms)


@pickled_as("segment")
@attrs.frozen(eq=False)
class Segment(Value):
    """Samples with no break between them. Made by code that has checked them."""

    stamps: Stamps  # strictly rising
    values: Array  # positions (N, 3), or unit quaternions (N, 4)
    rates: Array | None  # velocities or angular velocities in the target's axes, (N, 3)
    method: str
    degree: int
    usable: Stamps  # the first and last instant that it answers, within its samples

    @property
    def turns(self) -> bool:
        """Whether it holds attitudes."""
        return bool(self.values.shape[1] == 4)

    @property
    def durations(self) -> Array:
        return np.asarray(stamps.seconds(np.diff(self.stamps)))

    def steps(self) -> Array:
        """From each sample to the next: the shift, or the shorter arc as a rotation vector in body axes."""
        if not self.turns:
            return np.diff(self.values, axis=0)
        step = product(conjugate(_parts(self.values[:-1])), _parts(self.values[1:]))
        return np.stack(rotations.quaternion_to_rotvec(step), axis=-1)

    @functools.cached_property
    def own_rates(self) -> Array:
        """The rates in the source's axes."""
        assert self.rates is not None
        return rotation_from(self.values).inverse().apply(self.rates) if self.turns else self.rates

    def steps_by_rates(self) -> Array:
        """`steps` as the mean of the rates at either end would have them."""
        steps: Array = (self.own_rates[1:] + self.own_rates[:-1]) / 2 * self.durations[:, None]
        return steps

    @functools.cached_property
    def _steady(self) -> tuple[Array, Array]:
        """The body axis and the rate of a steady turn from each sample to the next.

        It is the shorter arc, unless the rates tell of over a quarter turn: a spinner may make several.
        """
        steps = self.steps()
        if self.rates is not None:
            told = self.steps_by_rates()
            steps = np.where(np.linalg.norm(told, axis=1, keepdims=True) > np.pi / 2, told, steps)
        spin = steps / self.durations[:, None] if len(steps) else np.zeros((1, 3))
        rate = np.linalg.norm(spin, axis=1)
        return sealed((spin / np.where(rate, rate, 1.0)[:, None], rate))

    def terms(self, times: Stamps, order: int) -> Array:
        """The value and its derivatives at `times`, shape (order + 1, N, 3 or 4)."""
        result = np.empty((order + 1, len(times), self.values.shape[1]))
        size = batch.CHUNK // 4
        for start in range(0, len(times), size):
            found = self._series(times[start : start + size], order)
            for n, vector in enumerate(series.from_series(found, order + 1)):
                batch.fill(result[n, start : start + size], vector)
        return result

    def _series(self, times: Stamps, order: int) -> Vec:
        count, size = len(self.stamps), samples_for(self.method, self.degree)
        index = np.clip(np.searchsorted(self.stamps, times, side="right") - 1, 0, max(count - 2, 0))
        near = np.clip(index - (size - 1) // 2, 0, count - size)[:, None] + np.arange(size)
        offsets = stamps.elapsed(self.stamps[near], times[:, None])
        rates = self.own_rates[near] if self.method == "hermite" else None
        if not self.turns:
            # Differences from one sample keep the derivatives free of the rounding of large distances.
            base = self.values[index]
            shifts = _parts(self.values[near] - base[:, None])
            found = _polynomial(offsets, shifts, None if rates is None else _parts(rates), order)
            return tuple(shift + start for shift, start in zip(found, _parts(base), strict=True))

        # The polynomial follows what is left of the attitude once a steady turn is taken out. That turn is
        # about a body axis, so that the slow drift of a spinner's axis stays slow.
        axis, rate = (part[index] for part in self._steady)

        def turn(axes: Array, angle: Scalar) -> Vec:
            return rotations.axis_angle_to_quaternion(_parts(axes), (angle,))

        back, given = turn(axis[:, None], -rate[:, None] * offsets), _parts(self.values[near])
        left = product(given, back)
        own = tuple(part[np.arange(len(times)), index - near[:, 0], None] for part in left)
        sign = np.where(dot(left[1:], own[1:]) + left[0] * own[0] < 0, -1.0, 1.0)
        slopes = None
        if rates is not None:
            excess = _parts(rates - (axis * rate[:, None])[:, None])
            slopes = tuple(sign / 2 * x for x in product(product(given, (0.0, *excess)), back))
        w, *vector = _polynomial(offsets, tuple(sign * x for x in left), slopes, order)
        shrink = 1.0 / sqrt(w * w + dot(tuple(vector), tuple(vector)))
        steady = turn(axis, Series.ramp(0.0, order) * rate)
        return product((w * shrink, *scale(shrink, tuple(vector))), steady)

    def describe(self) -> str:
        if self.degree == 1 and self.method == "lagrange":
            return "linear"
        return f"{self.method.title()} of degree {self.degree}"
