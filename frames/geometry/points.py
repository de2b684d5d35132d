"""Points and vectors that know their frame."""

from __future__ import annotations

from typing import Any, Self, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Shape
from frames._value import Batch, as_array, batch_index, public, show
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.frame import FrameLike, name_of, require_frame


@attrs.frozen(eq=False, init=False, repr=False)
class _Coordinates(Batch):
    xyz: Array
    frame: str

    __has_frames__ = True

    def __init__(self, xyz: ArrayLike, frame: FrameLike) -> None:
        name = name_of(frame)
        self._set(xyz=check.finite(xyz, f"the {self._noun} in {name!r}", (3,)).copy(), frame=name)

    @property
    def _noun(self) -> str:
        return type(self).__name__.lower()

    @property
    def shape(self) -> Shape:
        """The batch shape; ``()`` for a single one."""
        return self.xyz.shape[:-1]

    def _operand(self, other: object, kind: type[_Coordinates], verb: str) -> Array:
        """The coordinates of `other`, once it is of the right kind and in the same frame."""
        if not isinstance(other, kind):
            raise InvalidTypeError(
                f"cannot {verb} a {type(self).__name__} and {type(other).__name__}: it takes a {kind.__name__}"
            )
        require_frame(
            self.frame,
            other.frame,
            f"cannot {verb} a {self._noun} in {self.frame!r} and a {other._noun} in {other.frame!r}",
            "Transform one into the other's frame first.",
        )
        check.broadcast("the operands", self.shape, other.shape)
        return other.xyz

    def isclose(self, other: Self, *, atol: float = 1e-9) -> bool:
        """Whether other coordinates are in the same frame, and nearly equal.

        Parameters
        ----------
        other : Point or Vector
            Of the same class.
        atol : float
            The largest distance allowed between counterparts; for points, in metres.

        Returns
        -------
        bool
        """
        if check.instance(other, type(self), "the other value").frame != self.frame:
            return False
        gap = self.xyz - self._operand(other, type(self), "compare")
        return bool(np.all(np.hypot.reduce(gap, axis=-1) <= check.non_negative(atol, "atol")))

    def __getitem__(self, index: Any) -> Self:
        return self._with(xyz=self.xyz[batch_index(index, 1)])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return as_array(self.xyz, dtype, copy)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({show(self.xyz)}, {self.frame!r})"


@public
class Vector(_Coordinates):
    """A free vector, such as a direction or a displacement. A transform only rotates it.

    Vectors of one frame add, subtract and scale.

    Parameters
    ----------
    xyz : array_like, shape (..., 3)
        Components along the axes of `frame`.
    frame : str or Frame

    Examples
    --------
    >>> from frames import Vector
    >>> Vector([1, 0, 0], "base").cross(Vector([0, 2, 0], "base"))
    Vector([0, 0, 2], 'base')
    """

    __slots__ = ()

    def norm(self) -> Array:
        """The length.

        Returns
        -------
        ndarray, shape (...)
        """
        length: Array = np.hypot.reduce(self.xyz, axis=-1)
        return length

    def unit(self) -> Vector:
        """The same direction with length one.

        Returns
        -------
        Vector, shape (...)
            In the same frame.
        """
        return self._with(xyz=check.direction(self.xyz, f"the vector in {self.frame!r}"))

    def dot(self, other: Vector) -> Array:
        """The scalar product.

        Parameters
        ----------
        other : Vector, shape (...)
            In the same frame.

        Returns
        -------
        ndarray, shape (...)
        """
        product: Array = np.sum(self.xyz * self._operand(other, Vector, "multiply"), axis=-1)
        return product

    def cross(self, other: Vector) -> Vector:
        """The vector product ``self × other``.

        Parameters
        ----------
        other : Vector, shape (...)
            In the same frame.

        Returns
        -------
        Vector, shape (...)
            In that frame.
        """
        return self._with(xyz=np.cross(self.xyz, self._operand(other, Vector, "multiply")))

    @overload
    def __add__(self, other: Vector) -> Vector: ...
    @overload
    def __add__(self, other: Point) -> Point: ...
    def __add__(self, other: Vector | Point) -> Vector | Point:
        if isinstance(other, Point):
            return other + self
        return self._with(xyz=self.xyz + self._operand(other, Vector, "add"))

    def __sub__(self, other: Vector) -> Vector:
        return self._with(xyz=self.xyz - self._operand(other, Vector, "subtract"))

    def __neg__(self) -> Vector:
        return self._with(xyz=-self.xyz)

    def _factor(self, value: ArrayLike) -> Array:
        factor = check.finite(value, "the factor")
        check.broadcast("the vectors and the factor", self.shape, factor.shape)
        return factor[..., None]

    def __mul__(self, factor: ArrayLike) -> Vector:
        return self._with(xyz=self.xyz * self._factor(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: ArrayLike) -> Vector:
        factor = self._factor(divisor)
        if not factor.all():
            raise InvalidInputError(f"cannot divide a vector in {self.frame!r} by zero")
        return self._with(xyz=self.xyz / factor)


@public
class Point(_Coordinates):
    """A position. A transform rotates and shifts it.

    A point minus a point is a `Vector`, and a point plus or minus a vector is a point. Points do not add.

    Parameters
    ----------
    xyz : array_like, shape (..., 3)
        Coordinates in `frame`, in metres.
    frame : str or Frame

    Examples
    --------
    >>> from frames import Point
    >>> Point([1, 2, 3], "map") - Point([1, 0, 0], "map")
    Vector([0, 2, 3], 'map')
    """

    __slots__ = ()

    def distance_to(self, other: Point) -> Array:
        """The distance to another point.

        Parameters
        ----------
        other : Point, shape (...)
            In the same frame.

        Returns
        -------
        ndarray, shape (...)
            In metres.
        """
        return (self - check.instance(other, Point, "the other point")).norm()

    def __add__(self, other: Vector) -> Point:
        return self._with(xyz=self.xyz + self._operand(other, Vector, "add"))

    @overload
    def __sub__(self, other: Point) -> Vector: ...
    @overload
    def __sub__(self, other: Vector) -> Point: ...
    def __sub__(self, other: Point | Vector) -> Point | Vector:
        if isinstance(other, Point):
            return Vector._of(xyz=self.xyz - self._operand(other, Point, "subtract"), frame=self.frame)
        return self._with(xyz=self.xyz - self._operand(other, Vector, "subtract"))


def bare(value: object, kind: type[Point | Vector], frame: str, what: str) -> Array:
    """The coordinates of a point or vector that must be in `frame`, or of an array taken to be."""
    if isinstance(value, kind):
        require_frame(frame, value.frame, f"{what} is in the wrong frame")
        return value.xyz
    return check.finite(value, what, (3,))


def point_from(xyz: Array, frame: str) -> Point:
    """From an array that the caller gives up, which may hold NaN."""
    return Point._of(xyz=xyz, frame=frame)
