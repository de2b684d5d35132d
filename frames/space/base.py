"""What the edges of this package share."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

from frames import _checks as check
from frames._checks import Array
from frames.compiler import batch
from frames.edges.celestial import CelestialEdge
from frames.edges.steps import Formula, Step
from frames.errors import InvalidInputError
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform
from frames.kernels import jets, rotations
from frames.kernels.jets import Jet
from frames.kernels.rotations import Quat
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import BASIS, ZERO
from frames.time.coverage import Coverage
from frames.time.stamps import Stamps

X, Y, Z = range(3)
CENTURY = 36525 * 86400.0


def component(values: Array) -> Scalar:
    """Shape (N,) as formulas take it: a float for one sample."""
    return batch.components(values[:, None])[0]


def turns(*steps: tuple[int, Scalar]) -> Quat:
    """Turns by (axis, angle), each about the axes that the ones before have left."""
    each = [rotations.axis_angle_to_quaternion(BASIS[axis], (angle,)) for axis, angle in steps]
    return functools.reduce(rotations.product, each)


def radians(value: object, what: str, degrees: bool, within: Sequence[float] = (-360, 360)) -> float:
    """One angle. The bounds, in degrees, catch most degrees that were passed as radians."""
    given = check.number(value, what)
    angle = math.radians(given) if check.flag(degrees, "degrees") else given
    low, high = within
    if not low - 1e-9 <= math.degrees(angle) <= high + 1e-9:
        hint = "" if degrees else " Is it in degrees? Then pass degrees=True."
        raise InvalidInputError(
            f"{what} must be from {low:g}° to {high:g}°, and is {math.degrees(angle):.9g}°.{hint}"
        )
    return angle


class Model(CelestialEdge):
    """An edge given by a formula of the date; unless it is `Turning`, one of the position alone.

    Its `origin` names the two frames.
    """

    __slots__ = ()
    origin: Transform

    def coverage(self) -> Coverage:
        return Coverage(clock="et")

    def fast_form(self) -> list[Step]:
        return [Formula(self._jet, turns=False)]

    def _jet(self, times: Stamps, order: int, position: bool) -> Jet:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{self.describe()} {label_of(self)}>"


class Turning(Model):
    """A model of two frames with one origin."""

    __slots__ = ()

    def fast_form(self) -> list[Step]:
        return [Formula(self._jet, shifts=False)]

    def _attitude(self, times: Stamps, order: int) -> Quat:
        """The source's attitude as a quaternion of `Series`."""
        raise NotImplementedError

    def _jet(self, times: Stamps, order: int, position: bool) -> Jet:
        return jets.from_quaternion_series(self._attitude(times, order), ZERO, order)
