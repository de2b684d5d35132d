"""Wrenches and inertias."""

from __future__ import annotations

from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Shape
from frames._value import public
from frames.errors import InvalidInputError
from frames.geometry.frame import FrameLike, name_of
from frames.geometry.points import Point, Vector, bare
from frames.geometry.quantities import Quantity, sandwich, skew, symmetric
from frames.geometry.transform import Transform


@public
@attrs.frozen(eq=False, init=False, repr=False)
class Wrench(Quantity):
    """A force with a torque about the origin of `frame`, both along its axes.

    ``T @ wrench`` is the same load, about the origin of T's target: the map of wrenches by the
    transposed adjoint of T's inverse. Wrenches of one frame add.

    Parameters
    ----------
    force, torque : array_like or Vector, shape (..., 3)
        In newtons and newton-metres.
    frame : str or Frame

    Examples
    --------
    >>> from frames import Transform, Wrench
    >>> weight = Wrench(force=[0, 0, -10], torque=[0, 0, 0], frame="tool")
    >>> print(f"{(Transform('wrist', 'tool', translation=[0.2, 0, 0]) @ weight).torque[1]:.1f} N m")
    2.0 N m
    """

    force: Array
    torque: Array
    frame: str

    _ARRAYS: ClassVar[dict[str, Shape]] = {"force": (3,), "torque": (3,)}

    def __init__(self, *, force: Vector | ArrayLike, torque: Vector | ArrayLike, frame: FrameLike) -> None:
        name = name_of(frame)
        self._fill(
            name,
            force=bare(force, Vector, name, "the force"),
            torque=bare(torque, Vector, name, "the torque"),
        )

    def _carried(self, transform: Transform) -> dict[str, Array]:
        force, torque = map(transform.rotation.apply, (self.force, self.torque))
        return {"force": force, "torque": torque + np.cross(transform.translation, force)}

    def __add__(self, other: Wrench) -> Wrench:
        peer = self._peer(other, "add")
        return self._make(self.frame, force=self.force + peer.force, torque=self.torque + peer.torque)

    def __neg__(self) -> Wrench:
        return self._make(self.frame, force=-self.force, torque=-self.torque)

    def __sub__(self, other: Wrench) -> Wrench:
        return self + -self._peer(other, "subtract")


@public
@attrs.frozen(eq=False, init=False, repr=False)
class Inertia(Quantity):
    """The mass properties of a rigid body, in the coordinates of `frame`.

    ``T @ inertia`` is the same body in T's target. Inertias of one frame add to that of the joined bodies.

    Parameters
    ----------
    mass : array_like, shape (...)
        In kilograms; positive.
    center_of_mass : array_like or Point, shape (..., 3)
        In metres.
    tensor : array_like, shape (..., 3, 3)
        About the centre of mass, in kg m². It is the matrix that turns ω into angular momentum, so its
        off-diagonal entries are the products of inertia negated, as in URDF.
    frame : str or Frame

    Examples
    --------
    >>> import numpy as np
    >>> from frames import Inertia
    >>> bob = Inertia(mass=2, center_of_mass=[0, 0, 0.5], tensor=np.eye(3), frame="arm")
    >>> bob.about([0, 0, 0]).diagonal()
    array([1.5, 1.5, 1. ])
    """

    mass: Array
    center_of_mass: Array
    tensor: Array
    frame: str

    _ARRAYS: ClassVar[dict[str, Shape]] = {"mass": (), "center_of_mass": (3,), "tensor": (3, 3)}

    def __init__(
        self, *, mass: ArrayLike, center_of_mass: Point | ArrayLike, tensor: ArrayLike, frame: FrameLike
    ) -> None:
        name, kilograms = name_of(frame), check.finite(mass, "the mass")
        if (kilograms <= 0).any():
            raise InvalidInputError(f"the mass of the body in {name!r} must be positive")
        center = bare(center_of_mass, Point, name, "the centre of mass")
        self._fill(
            name, mass=kilograms, center_of_mass=center, tensor=symmetric(tensor, "the inertia tensor", 3)
        )

    def about(self, point: Point | ArrayLike = (0.0, 0.0, 0.0)) -> Array:
        """The inertia tensor about a point, by the parallel-axis theorem.

        Parameters
        ----------
        point : Point or array_like, shape (..., 3)
            In `frame`, in metres; by default its origin.

        Returns
        -------
        ndarray, shape (..., 3, 3)
            In kg m², along the axes of `frame`.
        """
        xyz = bare(point, Point, self.frame, "the point")
        check.broadcast("the inertia and the point", self.shape, xyz.shape[:-1])
        arm = skew(self.center_of_mass - xyz)
        return self.tensor - self.mass[..., None, None] * (arm @ arm)

    def _carried(self, transform: Transform) -> dict[str, Array]:
        tensor = sandwich(transform.rotation.as_matrix(), self.tensor)
        return {"mass": self.mass, "center_of_mass": transform.apply(self.center_of_mass), "tensor": tensor}

    def __add__(self, other: Inertia) -> Inertia:
        peer = self._peer(other, "add")
        mass = self.mass + peer.mass
        center = self.center_of_mass + (peer.mass / mass)[..., None] * (
            peer.center_of_mass - self.center_of_mass
        )
        return self._make(
            self.frame, mass=mass, center_of_mass=center, tensor=self.about(center) + peer.about(center)
        )
