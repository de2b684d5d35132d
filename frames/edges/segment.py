"""A run of positions or attitudes, interpolated by a polynomial through the nearest samples."""

from __future__ import annotations

import functools
from typing import Any

import attrs
import numpy as np

from frames._checks import Array, Indices, Mask
from frames._value import Value, sealed
from frames.compiler import batch
from frames.edges import stencils
from frames.edges.base import pickled_as
from frames.errors import InvalidInputError
from frames.kernels import polynomials, rotations, segments, series
from frames.kernels.rotations import conjugate, product
from frames.kernels.vectors import Vec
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
    # Whether a step takes other or fewer samples than the nearest, where the polynomial through those would ring.
    adaptive: bool = False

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

    def step_of(self, times: Stamps) -> Indices:
        """The sample that starts the step of each time."""
        return np.clip(np.searchsorted(self.stamps, times, side="right") - 1, 0, max(len(self.stamps) - 2, 0))

    def terms(self, times: Stamps, order: int) -> Array:
        """The value and its derivatives at `times`, shape (order + 1, N, 3 or 4)."""
        result = np.empty((order + 1, len(times), self.values.shape[1]))
        for start in range(0, len(times), batch.CHUNK):
            chunk = slice(start, start + batch.CHUNK)
            index = self.step_of(times[chunk])
            steps, which = np.unique(index, return_inverse=True)
            row = batch.components(self.pieces(steps, self.degree)[which])
            (elapsed,) = batch.components(stamps.elapsed(times[chunk], self.stamps[index])[:, None])
            found = segments.piece_terms(row, elapsed, order, self.turns)
            for n, vector in enumerate(series.from_series(found, order + 1)):
                batch.fill(result[n, chunk], vector)
        return result

    @functools.cached_property
    def smoothest(self) -> stencils.Stencils:
        """The stencils that it has if it is `adaptive`. It needs two samples."""
        return stencils.chosen(self.stamps, samples_for(self.method, self.degree), self._local)

    def _stencils(self, index: Indices) -> tuple[Indices, Indices]:
        """The samples that the polynomial of each step goes through, nearest first, (K, N); and how many count."""
        size = samples_for(self.method, self.degree)
        if self.adaptive and size > 2:
            return self.smoothest.samples[:, index], self.smoothest.sizes[index]
        near = np.clip(index - (size - 1) // 2, 0, len(self.stamps) - size) + np.arange(size)[:, None]
        near = np.take_along_axis(near, np.argsort(abs(near - index - 0.4), axis=0), axis=0)
        return near, np.full(len(index), size)

    def differs_from(self, other: Segment) -> Mask:
        """Which steps have another polynomial than in `other`, which has the same samples."""
        steps = np.arange(len(self.stamps) - 1)
        if (self.method, self.degree) != (other.method, other.degree):
            return np.ones(len(steps), bool)
        return np.asarray((self._stencils(steps)[0] != other._stencils(steps)[0]).any(axis=0))

    def _local(self, near: Indices, index: Indices) -> tuple[Array, Array, Array | None]:
        """What the polynomial of each step follows at the samples `near`: seconds, values and any slopes."""
        offsets, values = stamps.elapsed(self.stamps[near], self.stamps[index]), self.values[near]
        slopes = self.own_rates[near] if self.method == "hermite" else None
        if self.turns:
            # The steady turn is about a body axis, so that the slow drift of a spinner's axis stays slow.
            axis, rate = (part[index] for part in self._steady)
            back = rotations.axis_angle_to_quaternion(_parts(axis), (-rate * offsets,))
            given, values = _parts(values), np.stack(product(_parts(values), back), axis=-1)
            sign = np.where((values * self.values[index]).sum(axis=-1, keepdims=True) < 0, -1.0, 1.0)
            values *= sign
            if slopes is not None:
                excess = _parts(slopes - axis * rate[:, None])
                slopes = sign / 2 * np.stack(product(product(given, (0.0, *excess)), back), axis=-1)
        return offsets, values, slopes

    def pieces(self, index: Indices, degree: int) -> Array:
        """The rows for `segments.piece_terms` of the steps that start at these samples, filled up to `degree`."""
        near, sizes = self._stencils(index)
        offsets, values, slopes = self._local(near, index)
        unit = offsets[1] if len(near) > 1 else np.ones(len(index))
        nodes, table = polynomials.divided_differences(
            offsets / unit, values, None if slopes is None else slopes * unit[:, None]
        )
        table[np.arange(len(table))[:, None] >= sizes * (len(table) // len(near))] = 0.0
        filling = np.zeros((len(index), degree - self.degree))
        parts = [part for numbers in (nodes, *_parts(table)) for part in (numbers.T, filling)]
        steady = [part[index] for part in self._steady] if self.turns else []
        return np.column_stack([unit, np.zeros(len(index)), *parts, *steady])

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**{"adaptive": False} | state)

    def describe(self) -> str:
        if self.degree == 1 and self.method == "lagrange":
            return "linear"
        return f"{self.method.title()} of degree {self.degree}"
