"""A point that moves within a moving frame."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from frames import _checks as check
from frames._checks import Array
from frames._value import Value, public
from frames.geometry.points import Point, Vector, bare
from frames.rotation.core import spread_rotation

if TYPE_CHECKING:
    from frames.geometry.motion import Motion


@public
@attrs.frozen(eq=False, init=False, repr=False)
class PointMotion(Value):
    """A point as seen from a motion's `relative_to`. Get one from `Motion.point`.

    Velocities (m/s) and accelerations (m/s²) are bare arrays of shape (..., 3) along the axes of the
    motion's `expressed_in`. `acceleration` is the sum of `origin_acceleration`, `euler`, `centripetal`,
    `coriolis` and `relative_acceleration`. These are accelerations; the fictitious forces point the other way.

    Examples
    --------
    >>> from frames import Motion, Transform
    >>> disc = Motion(Transform("room", "disc"), angular_velocity=[0, 0, 2], linear_velocity=[0, 0, 0])
    >>> disc.point([0.5, 0, 0], velocity=[3, 0, 0]).velocity
    array([3., 1., 0.])
    """

    _motion: Motion
    _point: Point
    # Offset, velocity and acceleration within the moving frame, along the axes of `expressed_in`.
    _offset: Array
    _velocity: Array
    _acceleration: Array

    @classmethod
    def _seen(cls, motion: Motion, position: Any, velocity: Any, acceleration: Any) -> PointMotion:
        given = (
            bare(position, Point, motion.frame, "the position"),
            bare(velocity, Vector, motion.frame, "the velocity"),
            bare(acceleration, Vector, motion.frame, "the acceleration"),
        )
        shape = check.broadcast("the motion and the point", motion.shape, *(v.shape[:-1] for v in given))
        turn = spread_rotation(motion._axes @ motion.rotation if motion._axes else motion.rotation, shape)
        offset, rate, change = map(turn.apply, given)
        point = Point(given[0], motion.frame)
        return cls._of(_motion=motion, _point=point, _offset=offset, _velocity=rate, _acceleration=change)

    @property
    def relative_to(self) -> str:
        """The frame that the point is watched from."""
        return self._motion.relative_to

    @property
    def expressed_in(self) -> str:
        """The frame along whose axes the rates are written."""
        return self._motion.expressed_in

    @property
    def position(self) -> Point:
        """The point in `relative_to`."""
        return self._motion.transform @ self._point

    def _turning(self, vector: Array) -> Array:
        return np.cross(self._motion.angular_velocity, vector)

    @property
    def velocity(self) -> Array:
        """``ṙ + ω × s + v_rel``."""
        total: Array = self._motion.linear_velocity + self._turning(self._offset) + self._velocity
        return total

    @property
    def origin_acceleration(self) -> Array:
        """``r̈``, that of the moving frame's origin."""
        return np.broadcast_to(self._motion.linear_acceleration, self._offset.shape)

    @property
    def euler(self) -> Array:
        """``ω̇ × s``."""
        return np.cross(self._motion.angular_acceleration, self._offset)

    @property
    def centripetal(self) -> Array:
        """``ω × (ω × s)``."""
        return self._turning(self._turning(self._offset))

    @property
    def coriolis(self) -> Array:
        """``2 ω × v_rel``."""
        return 2.0 * self._turning(self._velocity)

    @property
    def relative_acceleration(self) -> Array:
        """``a_rel``, as seen within the moving frame."""
        return self._acceleration

    @property
    def acceleration(self) -> Array:
        """The sum of the five terms."""
        return self.origin_acceleration + self.euler + self.centripetal + self.coriolis + self._acceleration

    def __repr__(self) -> str:
        return f"<PointMotion of {self._point!r} relative to {self.relative_to!r} in the axes of {self.expressed_in!r}>"
