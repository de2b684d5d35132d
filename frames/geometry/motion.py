"""The `Motion` class."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Shape
from frames._value import Batch, batch_index, lazy_fields, public, sealed, show, spread
from frames.compiler import batch
from frames.errors import InvalidInputError, InvalidTypeError, UnavailableError, unavailable
from frames.geometry.frame import FrameLike, Rename, label_of, name_of, require_frame
from frames.geometry.point_motion import PointMotion
from frames.geometry.points import Point, Vector, bare
from frames.geometry.transform import (
    Transform,
    pose_from,
    pose_from_matrix,
    pose_jet,
    renamed_pose,
    spread_pose,
)
from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.kernels.vectors import rotate
from frames.rotation import Rotation
from frames.rotation.core import entries_of, rotation_from, spread_rotation
from frames.rotation.matrix import square

RATES = ("velocity", "acceleration", "jerk", "snap")
DERIVATIVES = ("position", *RATES)
Rate = ArrayLike | Vector | None


def checked_order(order: object) -> int:
    if not isinstance(order, int | np.integer) or isinstance(order, bool) or not 1 <= order <= len(RATES):
        raise InvalidInputError(f"order must be 1 (velocity), 2, 3 or 4 (snap), not {order!r}")
    return int(order)


@public
class ImuReading(NamedTuple):
    """What an ideal inertial sensor reads, along its own axes. Get one from `Motion.imu`.

    Attributes
    ----------
    angular_velocity : ndarray, shape (..., 3)
        The gyroscope's reading, in rad/s.
    specific_force : ndarray, shape (..., 3)
        The accelerometer's: acceleration less gravity, in m/s².

    Examples
    --------
    >>> from frames import Motion, Transform
    >>> Motion.fixed(Transform("world", "imu")).imu(gravity=[0, 0, -9.81]).specific_force
    array([0.  , 0.  , 9.81])
    """

    angular_velocity: Array  # rad/s
    specific_force: Array  # m/s²: acceleration less gravity, so it points up when at rest


class Packing(Protocol):
    """What the numbers of a packed motion mean."""

    @property
    def target(self) -> str: ...
    @property
    def source(self) -> str: ...
    @property
    def axes(self) -> str: ...
    @property
    def order(self) -> int: ...


def _unpacked(numbers: Array, first: int, shape: Shape) -> Array:
    if numbers.ndim == 1 and len(shape) == 1:
        return numbers[first : first + 3]
    return numbers[first : first + math.prod(shape)].reshape(numbers.shape[1:] + shape)


def _rate(part: str, n: int) -> Any:
    unit = ("rad" if part == "angular" else "m") + "/s" + ("", "²", "³", "⁴")[n]

    def get(self: Motion) -> Array:
        if (packed := self._packed) is not None and n < packed[1].order and self._placed:
            return _unpacked(packed[0], 16 + 3 * (n + packed[1].order * (part == "angular")), (3,))
        known: tuple[Array, ...] = getattr(self, f"_{part}")
        if n >= len(known):
            raise self._unavailable(f"{part} {RATES[n]}", n + 1)
        return known[n]

    return property(get, doc=f"The {part} {RATES[n]} in {unit}, shape (..., 3), along `expressed_in`'s axes.")


@public
@attrs.frozen(eq=False, init=False, repr=False, slots=False)
class Motion(Batch):
    """How `frame` moves relative to `relative_to`, written along the axes of `expressed_in`.

    Derivatives are taken in `relative_to` and only then written in other axes. The linear parts are
    the ordinary velocity, acceleration and so on of the frame's origin. A part that is not known raises
    `UnavailableError` when read; it is never taken for zero.

    Parameters
    ----------
    transform : Transform
        The pose: its source is the frame that moves, relative to its target.
    expressed_in : str or Frame, optional
        The transform's target (the default) or its source.
    angular_velocity, linear_velocity, ..., linear_snap : array_like or Vector, shape (..., 3), optional
        In radians, metres and seconds. Each needs those of lower order on its side.

    Attributes
    ----------
    expressed_in : str
        The frame along whose axes the derivatives are written.

    Examples
    --------
    >>> from frames import Motion, Point, Transform
    >>> disc = Motion(Transform("room", "disc"), angular_velocity=[0, 0, 2], linear_velocity=[0, 0, 0])
    >>> disc.shift(Point([0.5, 0, 0], "disc"), "rim").linear_velocity
    array([0., 1., 0.])
    """

    expressed_in: str
    numerical: bool  # whether any derivative came from finite differences
    _pose: Transform  # its translation means nothing unless `_placed`
    _placed: bool
    _angular: tuple[Array, ...]
    _linear: tuple[Array, ...]
    _axes: Rotation | None  # from relative_to into expressed_in; None if they are the same
    _lack: str = attrs.field(eq=False)

    # The arguments of `packed_motion`, from which the fields come as they are needed.
    _packed: ClassVar[Any] = None
    __has_frames__ = True

    def __init__(
        self,
        transform: Transform,
        *,
        expressed_in: FrameLike | None = None,
        angular_velocity: Rate = None,
        linear_velocity: Rate = None,
        angular_acceleration: Rate = None,
        linear_acceleration: Rate = None,
        angular_jerk: Rate = None,
        linear_jerk: Rate = None,
        angular_snap: Rate = None,
        linear_snap: Rate = None,
    ) -> None:
        pose = check.instance(transform, Transform, "the pose of a Motion")
        axes = pose.target if expressed_in is None else name_of(expressed_in)
        angular = _given(
            "angular", axes, (angular_velocity, angular_acceleration, angular_jerk, angular_snap)
        )
        linear = _given("linear", axes, (linear_velocity, linear_acceleration, linear_jerk, linear_snap))
        if not angular + linear:
            raise InvalidInputError(
                f"the motion of {label_of(pose)} needs a velocity; for frames fixed to each other use Motion.fixed"
            )
        shape = check.broadcast(
            "the pose and its rates", pose.shape, *(v.shape[:-1] for v in angular + linear)
        )
        self._set(_pose=spread_pose(pose, shape), _placed=True, _lack="it was not given", numerical=False)
        self._set(
            expressed_in=axes,
            _axes=self._axes_of(axes),
            _angular=tuple(spread(v, (*shape, 3)) for v in angular),
            _linear=tuple(spread(v, (*shape, 3)) for v in linear),
        )

    @classmethod
    def fixed(cls, transform: Transform) -> Motion:
        """Two frames fixed to each other: every derivative is zero.

        Parameters
        ----------
        transform : Transform, shape (...)

        Returns
        -------
        Motion, shape (...)
            Of the transform's source relative to its target, along the target's axes.
        """
        pose = check.instance(transform, Transform, "the pose of a Motion")
        return motion_from_jet(pose.target, pose.source, jets.at_rest(pose_jet(pose), len(RATES)), pose.shape)

    @property
    def frame(self) -> str:
        """The frame that moves."""
        return self._pose.source

    @property
    def relative_to(self) -> str:
        """The frame that it is watched from."""
        return self._pose.target

    @property
    def shape(self) -> Shape:
        """The batch shape; ``()`` for a single motion."""
        return self._pose.shape

    @property
    def order(self) -> int:
        """The highest derivative held: 1 for velocity, up to 4 for snap."""
        return max(len(self._angular), len(self._linear))

    @property
    def transform(self) -> Transform:
        """The pose of `frame` in `relative_to`, whatever `expressed_in` is."""
        if not self._placed:
            raise self._unavailable("position", 0)
        return self._pose

    @property
    def rotation(self) -> Rotation:
        """The rotation of `transform`, known even where the position is not."""
        return self._pose.rotation

    angular_velocity = _rate("angular", 0)
    linear_velocity = _rate("linear", 0)
    angular_acceleration = _rate("angular", 1)
    linear_acceleration = _rate("linear", 1)
    angular_jerk = _rate("angular", 2)
    linear_jerk = _rate("linear", 2)
    angular_snap = _rate("angular", 3)
    linear_snap = _rate("linear", 3)

    def _unavailable(self, quantity: str, order: int) -> UnavailableError:
        why = self._lack
        if order > self.order > 0:
            why = f"this motion stops at {RATES[self.order - 1]}, and that takes order={order}"
        words = f"the {quantity} of {self.frame!r} relative to {self.relative_to!r} is not known: {why}."
        return unavailable(words, quantity, why)

    def _axes_of(self, name: str) -> Rotation | None:
        if name == self.relative_to:
            return None
        hint = "For a third frame, give express_in the Transform that leads to it."
        require_frame(
            self.frame, name, f"the motion of {label_of(self._pose)} knows only its own frames' axes", hint
        )
        return self.rotation.inverse()

    def express_in(self, axes: FrameLike | Transform) -> Motion:
        """The same motion along other axes. Only the components change.

        Parameters
        ----------
        axes : str, Frame or Transform
            `frame` or `relative_to`; or a transform whose source is one of those or `expressed_in`, and
            whose target is the frame wanted.

        Returns
        -------
        Motion
        """
        if isinstance(axes, Transform):
            start = self.express_in(axes.source)._axes
            return along_axes(self, axes.target, axes.rotation if start is None else axes.rotation @ start)
        name = name_of(axes)
        return self if name == self.expressed_in else along_axes(self, name, self._axes_of(name))

    def inverse(self) -> Motion:
        """How `relative_to` moves relative to `frame`, along the axes of `frame`.

        Returns
        -------
        Motion
            Of the same shape and order.
        """
        return motion_from_jet(self.frame, self.relative_to, jets.invert(motion_jet(self)), self.shape)

    def __matmul__(self, other: Motion) -> Motion:
        """B relative to A, ``@`` C relative to B, is C relative to A along the axes of A."""
        if not isinstance(other, Motion):
            return self.__rmatmul__(other)
        self._pose._require_follows(other._pose)
        shape = check.broadcast("the motions", self.shape, other.shape)
        return motion_from_jet(
            self.relative_to, other.frame, jets.compose(motion_jet(self), motion_jet(other)), shape
        )

    def __rmatmul__(self, other: object) -> Motion:
        raise InvalidTypeError(
            f"a Motion composes only with a Motion, not with {type(other).__name__}: use Motion.fixed for "
            "frames that are fixed to each other, and express_in to change axes"
        )

    def shift(self, point: Point | ArrayLike, name: FrameLike) -> Motion:
        """The motion of another point of the same body, along the same axes.

        Parameters
        ----------
        point : Point or array_like, shape (..., 3)
            Fixed in `frame`, in metres.
        name : str or Frame
            What to call the frame at that point, whose axes are parallel to those of `frame`.

        Returns
        -------
        Motion
            Of the frame `name`, relative to `relative_to`.
        """
        offset = bare(point, Point, self.frame, "the point")
        moved = self @ Motion.fixed(Transform(self.frame, name, translation=offset))
        return along_axes(moved, self.expressed_in, self._axes)

    def point(
        self,
        position: Point | ArrayLike,
        velocity: Vector | ArrayLike = (0.0, 0.0, 0.0),
        acceleration: Vector | ArrayLike = (0.0, 0.0, 0.0),
    ) -> PointMotion:
        """How a point that moves within `frame` is seen from `relative_to`.

        Parameters
        ----------
        position, velocity, acceleration : Point, Vector or array_like, shape (..., 3)
            As seen in `frame` and along its axes, in metres and seconds.

        Returns
        -------
        PointMotion
            Along the axes of `expressed_in`, with the Coriolis, centripetal and Euler terms apart.
        """
        return PointMotion._seen(self, position, velocity, acceleration)

    def imu(self, *, gravity: Vector | ArrayLike) -> ImuReading:
        """What an inertial sensor at `frame` reads, taking `relative_to` as inertial. Needs order 2.

        Parameters
        ----------
        gravity : Vector or array_like, shape (..., 3)
            In m/s² along the axes of `relative_to`: ``[0, 0, -9.81]`` if its z points up.

        Returns
        -------
        ImuReading
            Angular velocity (rad/s) and specific force (m/s²), each of shape (..., 3) along the axes of
            `frame`.
        """
        pull = self.rotation.inverse().apply(bare(gravity, Vector, self.relative_to, "gravity"))
        own = self.express_in(self.frame)
        return ImuReading(own.angular_velocity, sealed(own.linear_acceleration - pull))

    def isclose(self, other: Motion, *, atol: float = 1e-9) -> bool:
        """Whether another motion has the same frames and parts, and is nearly equal.

        Parameters
        ----------
        other : Motion
        atol : float
            The largest difference allowed in each part, in SI units.

        Returns
        -------
        bool
        """

        def outline(m: Motion) -> tuple[Any, ...]:
            return m.expressed_in, m._placed, len(m._angular), len(m._linear)

        check.instance(other, Motion, "the other motion")
        pairs = zip(self._angular + self._linear, other._angular + other._linear, strict=False)
        return (
            outline(self) == outline(other)
            and self._pose.isclose(other._pose, atol=atol)
            and all(np.allclose(a, b, rtol=0, atol=atol) for a, b in pairs)
        )

    def __getitem__(self, index: Any) -> Motion:
        rows = batch_index(index, 1)
        return self._with(
            _pose=self._pose[index],
            _axes=self._axes and self._axes[index],
            _angular=tuple(v[rows] for v in self._angular),
            _linear=tuple(v[rows] for v in self._linear),
        )

    def __repr__(self) -> str:
        rates = "".join(f", {name}={show(value)}" for name, value in named_rates(self).items())
        return (
            f"<Motion of {self.frame!r} relative to {self.relative_to!r} in the axes of "
            f"{self.expressed_in!r}{rates}{', by finite differences' if self.numerical else ''}>"
        )


def _packed_rates(motion: Motion, side: int) -> tuple[Array, ...]:
    numbers, order = motion._packed[0], motion._packed[1].order
    return tuple(_unpacked(numbers, 16 + 3 * (n + order * side), (3,)) for n in range(order))


def _packed_axes(motion: Motion) -> Rotation | None:
    numbers, packing = motion._packed
    if packing.axes == packing.target:
        return None
    return rotation_from(_unpacked(numbers, 16 + 6 * packing.order, (4, 4))[..., :3, :3].swapaxes(-1, -2))


def _packed_pose(motion: Motion) -> Transform:
    numbers, packing = motion._packed
    return pose_from_matrix(packing.target, packing.source, _unpacked(numbers, 0, (4, 4)))


lazy_fields(
    Motion,
    expressed_in=lambda motion: motion._packed[1].axes,
    _pose=_packed_pose,
    _linear=lambda motion: _packed_rates(motion, 0),
    _angular=lambda motion: _packed_rates(motion, 1),
    _axes=_packed_axes,
)
Motion.numerical, Motion._placed, Motion._lack = False, True, ""


def _given(side: str, axes: str, rates: Sequence[Rate]) -> tuple[Array, ...]:
    known: list[Array] = []
    for n, rate in enumerate(rates):
        if rate is not None:
            if len(known) < n:
                raise InvalidInputError(f"{side}_{RATES[n]} needs {side}_{RATES[len(known)]} as well")
            known.append(sealed(bare(rate, Vector, axes, f"{side}_{RATES[n]}").copy()))
    return tuple(known)


# For other packages, whose numbers are sound already. None of these checks anything.


def motion_from(
    pose: Transform,
    placed: bool,
    linear: Iterable[Array],
    angular: Iterable[Array],
    lack: str,
    numerical: bool,
) -> Motion:
    """From arrays of the pose's shape, in its target's axes, that the caller gives up."""
    return Motion._of(
        expressed_in=pose.target,
        numerical=numerical,
        _pose=pose if placed else Transform(pose.target, pose.source, pose.rotation),
        _placed=placed,
        _angular=tuple(angular),
        _linear=tuple(linear),
        _axes=None,
        _lack=lack,
    )


def packed_motion(numbers: Array, packing: Packing) -> Motion:
    """From what a program gave for a "motion", shape (size,) or (size, N), which the caller gives up."""
    motion = object.__new__(Motion)
    numbers.setflags(False)  # type: ignore[call-arg]
    motion.__dict__["_packed"] = numbers, packing
    return motion


def without_position(motion: Motion, lack: str) -> Motion:
    """A `packed_motion` that the caller gives up, with its linear parts unknown for the reason `lack`."""
    vars(motion).update(_placed=False, _linear=(), _lack=lack)
    return motion


def motion_from_jet(relative_to: str, frame: str, jet: Jet, shape: Shape) -> Motion:
    position, *linear = (batch.stack(v, shape) for v in jet.linear or [(0.0,) * 3])
    pose = pose_from(relative_to, frame, rotation_from(square(batch.stack(jet.rotation, shape))), position)
    angular = (batch.stack(v, shape) for v in jet.angular)
    return motion_from(pose, bool(jet.linear), linear, angular, jet.lack, jet.numerical)


def motion_jet(motion: Motion) -> Jet:
    own = motion.express_in(motion.relative_to)
    rotation, position = pose_jet(motion._pose)[:2]
    linear = position + tuple(map(batch.components, own._linear)) if motion._placed else ()
    return Jet(rotation, linear, tuple(map(batch.components, own._angular)), motion._lack, motion.numerical)


def pose_of(motion: Motion) -> Transform:
    """Its pose, with no translation where the position is not known."""
    return motion._pose


def named_rates(motion: Motion) -> dict[str, Array]:
    """The parts that are known, by the names of their attributes."""
    sides = (("angular", motion._angular), ("linear", motion._linear))
    return {
        f"{side}_{RATES[n]}": known[n] for n in range(motion.order) for side, known in sides if n < len(known)
    }


def along_axes(motion: Motion, name: str, axes: Rotation | None) -> Motion:
    """Along the axes of `name`, into which `axes` turns those of `relative_to`."""
    turn = axes or Rotation.identity()
    turn = turn @ motion._axes.inverse() if motion._axes else turn
    shape = check.broadcast("the motion and the new axes", motion.shape, turn.shape)
    entries = entries_of(turn)
    return motion._with(
        expressed_in=name,
        _pose=spread_pose(motion._pose, shape),
        _axes=axes and spread_rotation(axes, shape),
        _angular=tuple(batch.apply(rotate, entries, v) for v in motion._angular),
        _linear=tuple(batch.apply(rotate, entries, v) for v in motion._linear),
    )


def renamed_motion(motion: Motion, rename: Rename) -> Motion:
    return motion._with(_pose=renamed_pose(motion._pose, rename), expressed_in=rename(motion.expressed_in))


def as_numerical(motion: Motion) -> Motion:
    """The same, marked as resting on finite differences."""
    return motion._with(numerical=True)


def with_position(motion: Motion) -> Motion:
    """The same, with a position that is not known taken as zero."""
    return motion._with(_placed=True)


def cannot_give(label: str, order: int, why: str) -> UnavailableError:
    """The error for a derivative that an edge does not have."""
    return UnavailableError(f"{label} cannot give {DERIVATIVES[order]}: {why}.", quantity=DERIVATIVES[order])
