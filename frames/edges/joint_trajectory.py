"""Joint values sampled in time."""

from __future__ import annotations

import functools
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array
from frames._value import sealed
from frames.edges.joint import Joint
from frames.edges.stamps import Stamps
from frames.edges.timeline import Timeline, TimeSeries, per_sample
from frames.errors import InvalidInputError
from frames.geometry.frame import Rename
from frames.kernels.series import Series


def within_a_turn(angles: Array) -> bool:
    """Whether these may be the readings of an encoder that wraps round, at ±π or at 2π."""
    return bool(angles.min() >= -np.pi - 1e-6 and angles.max() <= 2 * np.pi + 1e-6)


@attrs.frozen(eq=False, init=False, repr=False)
class JointTrajectory(TimeSeries):
    """Values of one joint at known times. Added to a graph, it drives that joint wherever a query does not name it.

    Parameters
    ----------
    name : str
        Of a joint with one coordinate that follows no other.
    times : array_like, shape (N,)
    values : array_like, shape (N,)
        In radians or metres, taken as they are: pass an angle that wraps round through `numpy.unwrap`.
    interpolation : {"linear", "cubic", "hold"}
    velocities : array_like, shape (N,), optional
        Only ``"cubic"`` uses them.
    extrapolate, max_gap
        With `times` and `interpolation`, as for `Trajectory`.
    """

    name: str
    _timeline: Timeline
    values: Array
    velocities: Array | None
    # The joint that it drives, once it is in a graph.
    _joint: Joint | None = attrs.field(eq=False)

    _KINDS = ("linear", "cubic", "hold")

    def __init__(
        self,
        name: str,
        times: Any,
        values: ArrayLike,
        interpolation: str = "linear",
        *,
        velocities: ArrayLike | None = None,
        extrapolate: float = 0.0,
        max_gap: float | None = None,
    ) -> None:
        self._set(name=check.text(name, "the name of a joint"), _joint=None)
        line = Timeline.read(times, self._label, self._KINDS, interpolation, extrapolate, max_gap)
        shape, of = line.stamps.shape, f"of {self._label}"
        self._set(
            _timeline=line,
            values=per_sample(values, shape, f"the values {of}"),
            velocities=None if velocities is None else per_sample(velocities, shape, f"the velocities {of}"),
        )

    @property
    def _label(self) -> str:
        return f"joint {self.name!r}" + (f" ({self._joint._label})" if self._joint else "")

    @property
    def _ends(self) -> tuple[str, str]:
        return self._joint._ends if self._joint else ("", "")

    def _renamed(self, rename: Rename) -> JointTrajectory:
        return self._with(name=rename(self.name))

    def _rows(self) -> Array:
        if self.velocities is not None:
            raise InvalidInputError(f"{self._label} has given velocities, which appended values would lack")
        return self.values[:, None]

    def _from_rows(self, timeline: Timeline, rows: Array) -> JointTrajectory:
        return self._with(_timeline=timeline, values=sealed(rows)[:, 0])

    @functools.cached_property
    def _slopes(self) -> Array:
        if self.velocities is not None:
            return self.velocities
        return self._timeline.slopes(lambda here, near: (self.values[near] - self.values[here])[..., None])[
            :, 0
        ]

    def _between(self, first: list[float], second: list[float], duration: float, elapsed: float) -> Any:
        return first[0] + elapsed * ((second[0] - first[0]) / duration)

    def _quick(self, stamp: complex) -> Any:
        if (found := self._bracket(self._timeline.stamps, stamp)) is None:
            return None
        first, second = self.values[found[0] : found[0] + 2, None].tolist()
        return self._between(first, second, *found[1:])

    def _values(self, times: Stamps, order: int) -> list[Array]:
        """The value and its derivatives up to `order`, each of shape (N,)."""
        index, elapsed = self._timeline.locate(times, order, self._label)
        following = np.minimum(index + 1, len(self) - 1)
        change = self.values[following] - self.values[index]
        if self.interpolation == "cubic":
            curve = self._timeline.cubic(times, index, elapsed, order)
            moved = curve(change, self._slopes[index], self._slopes[following])
        else:
            moved = Series.ramp(elapsed, order) * (change / self._timeline.duration_of(index))
        return list((moved + self.values[index]).terms)

    def __repr__(self) -> str:
        return f"<JointTrajectory {self.name!r}: {self._summary()}>"
