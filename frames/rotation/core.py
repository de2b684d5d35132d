"""The `Rotation` class."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy import empty
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Shape
from frames._value import Batch, as_array, batch_index, public, show, spread
from frames.compiler import batch
from frames.compiler.single import Single
from frames.errors import InvalidInputError, InvalidRotationError, InvalidTypeError, MissingExtraError
from frames.kernels import rotations, singles
from frames.kernels.vectors import BASIS, multiply, rotate
from frames.rotation import axes, directions, euler, quaternion, rodrigues
from frames.rotation import matrix as matrices

# SciPy is optional, so its classes cannot be named.
ScipyRotation: TypeAlias = Any
ScipyRigidTransform: TypeAlias = Any


# The shapes of the numbers of a single rotation.
SINGLE_SHAPES = ((4,), (3, 3))
_ACCEPT = {
    order: Single(singles.accepted, (4,), options=(quaternion.scalar_last(order), quaternion.TOLERANCE))
    for order in ("wxyz", "xyzw")
}
_MATRIX, _QUATERNION = Single(singles.matrix, (4,)), Single(singles.quaternion, (3, 3))
_ROTATED = {shape: Single(singles.rotated, shape, (3,)) for shape in SINGLE_SHAPES}
_PRODUCT = {(a, b): Single(singles.product, a, b) for a in SINGLE_SHAPES for b in SINGLE_SHAPES}


def scipy_transforms() -> Any:
    """The module ``scipy.spatial.transform``."""
    try:
        from scipy.spatial import transform
    except ImportError as error:
        raise MissingExtraError("converting to or from SciPy needs it: pip install scipy") from error
    return transform


@public
@attrs.frozen(eq=False, init=False, repr=False)
class Rotation(Batch):
    """A rotation, an element of SO(3), or an array of them of any shape. Build one with a ``from_`` method.

    Rotations are active: ``v_target = A @ v_source``, and the columns of ``A`` are the source's axes
    in the target. ``r1 @ r2`` multiplies as the matrices do. Angles are radians unless
    ``degrees=True``. Leading axes broadcast, and every ``as_`` method returns a new array.

    Examples
    --------
    >>> from frames import Rotation
    >>> yaw = Rotation.about("z", 30, degrees=True)
    >>> print("{:.3f} {:.3f} {:.3f}".format(*yaw.apply([1, 0, 1])))
    0.866 0.500 1.000
    >>> print(f"{(yaw @ yaw).magnitude(degrees=True):.1f}")
    60.0
    """

    # Matrices (..., 3, 3) or wxyz quaternions (..., 4), whichever was given, so that it comes back intact.
    _data: Array

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise InvalidTypeError("say what the numbers mean: use Rotation.from_matrix, .from_quaternion, ...")

    @classmethod
    def identity(cls, shape: int | Shape = ()) -> Rotation:
        """No rotation.

        Parameters
        ----------
        shape : int or tuple of int
            Of the batch; by default a single rotation.

        Returns
        -------
        Rotation
        """
        try:
            return spread_rotation(rotation_from(np.eye(3)), np.broadcast_shapes(shape))
        except (TypeError, ValueError):
            raise InvalidInputError(
                f"a shape is one or more whole numbers from zero up, not {shape!r}"
            ) from None

    @classmethod
    def from_matrix(cls, matrix: ArrayLike, *, tolerance: float = matrices.TOLERANCE) -> Rotation:
        """From active rotation matrices.

        Parameters
        ----------
        matrix : array_like, shape (..., 3, 3)
            ``v_target = matrix @ v_source``.
        tolerance : float
            The largest entry of ``A.T @ A - I`` that counts as rounding and is projected away.

        Returns
        -------
        Rotation, shape (...)

        Raises
        ------
        InvalidRotationError
            If a matrix is further off, a reflection, singular or not finite.
        """
        return rotation_from(matrices.accept(matrix, tolerance))

    @classmethod
    def from_dcm(cls, dcm: ArrayLike, *, tolerance: float = matrices.TOLERANCE) -> Rotation:
        """From aerospace direction cosine matrices, which are passive.

        Parameters
        ----------
        dcm : array_like, shape (..., 3, 3)
            ``C = A.T``, so that ``v_source = dcm @ v_target``.
        tolerance : float
            As in `from_matrix`.

        Returns
        -------
        Rotation, shape (...)
        """
        return cls.from_matrix(check.floats(dcm, "the matrix", (3, 3)).swapaxes(-1, -2), tolerance=tolerance)

    @classmethod
    def nearest(cls, matrix: ArrayLike) -> Rotation:
        """The rotation closest to any matrix, however far off it is.

        Parameters
        ----------
        matrix : array_like, shape (..., 3, 3)
            Taken as active, as in `from_matrix`.

        Returns
        -------
        Rotation, shape (...)
        """
        return rotation_from(matrices.nearest(matrix))

    @classmethod
    def from_quaternion(
        cls, q: ArrayLike, *, order: str, tolerance: float = quaternion.TOLERANCE
    ) -> Rotation:
        """From Hamilton quaternions.

        Parameters
        ----------
        q : array_like, shape (..., 4)
        order : {"wxyz", "xyzw"}
            Scalar first or scalar last.
        tolerance : float
            How far from unit length counts as rounding and is scaled away.

        Returns
        -------
        Rotation, shape (...)

        Examples
        --------
        >>> from frames import Rotation
        >>> print(f"{Rotation.from_quaternion([0, 0, 0.6, 0.8], order='xyzw').as_rpy(degrees=True)[2]:.2f}")
        73.74
        """
        if tolerance is quaternion.TOLERANCE and type(order) is str and order in _ACCEPT:
            unit = empty(4)
            if _ACCEPT[order].run(q, unit):
                return rotation_from(unit)
        return rotation_from(quaternion.accept(q, order, tolerance))

    @classmethod
    def from_euler(
        cls, sequence: str, angles: ArrayLike, *, intrinsic: bool, degrees: bool = False
    ) -> Rotation:
        """From Euler angles.

        Parameters
        ----------
        sequence : str
            Three axes. ``"ZYX"``, ``"zyx"``, ``"321"`` and ``"3-2-1"`` are the same.
        angles : array_like, shape (..., 3)
            In the order of `sequence`.
        intrinsic : bool
            True: each turn is about an axis as the earlier turns left it. False: about fixed axes.
        degrees : bool

        Returns
        -------
        Rotation, shape (...)

        Examples
        --------
        >>> from frames import Rotation
        >>> Rotation.from_euler("ZYX", [0.3, 0.2, 0.1], intrinsic=True).isclose(Rotation.from_rpy([0.1, 0.2, 0.3]))
        True
        """
        options = euler.convention(sequence, intrinsic)
        radians = euler.to_radians(angles, degrees, "the set of Euler angles", (3,))
        return rotation_from(batch.apply(rotations.euler_to_quaternion, radians, options=options))

    @classmethod
    def from_rpy(cls, angles: ArrayLike, *, degrees: bool = False) -> Rotation:
        """From roll, pitch and yaw, as in URDF: ``Rz(yaw) Ry(pitch) Rx(roll)``.

        Parameters
        ----------
        angles : array_like, shape (..., 3)
            Roll, pitch and yaw.
        degrees : bool
            Angles are in degrees, not radians.

        Returns
        -------
        Rotation, shape (...)
        """
        return cls.from_euler("XYZ", angles, intrinsic=False, degrees=degrees)

    @classmethod
    def from_axis_angle(cls, axis: ArrayLike, angle: ArrayLike, *, degrees: bool = False) -> Rotation:
        """A right-handed rotation about any axis.

        Parameters
        ----------
        axis : array_like, shape (..., 3)
            Of any length.
        angle : array_like, shape (...)
        degrees : bool
            Angles are in degrees, not radians.

        Returns
        -------
        Rotation, shape (...)
        """
        unit = check.direction(axis, "the axis", InvalidRotationError)
        radians = euler.to_radians(angle, degrees, "the angle")
        return rotation_from(batch.apply(rotations.axis_angle_to_quaternion, unit, radians[..., None]))

    @classmethod
    def about(cls, axis: str, angle: ArrayLike, *, degrees: bool = False) -> Rotation:
        """A right-handed rotation about a coordinate axis.

        Parameters
        ----------
        axis : {"x", "y", "z"}
        angle : array_like, shape (...)
        degrees : bool
            Angles are in degrees, not radians.

        Returns
        -------
        Rotation, shape (...)
        """
        return cls.from_axis_angle(BASIS[euler.axis_index(axis)], angle, degrees=degrees)

    @classmethod
    def from_rotvec(cls, rotvec: ArrayLike, *, degrees: bool = False) -> Rotation:
        """From rotation vectors: the exponential map of SO(3).

        Parameters
        ----------
        rotvec : array_like, shape (..., 3)
            The unit axis times the angle.
        degrees : bool
            Angles are in degrees, not radians.

        Returns
        -------
        Rotation, shape (...)
        """
        radians = euler.to_radians(rotvec, degrees, "the rotation vector", (3,))
        return rotation_from(batch.apply(rotations.rotvec_to_quaternion, radians))

    @classmethod
    def from_crp(cls, crp: ArrayLike) -> Rotation:
        """From classical Rodrigues parameters (Gibbs vectors).

        Parameters
        ----------
        crp : array_like, shape (..., 3)
            The unit axis times ``tan(angle / 2)``.

        Returns
        -------
        Rotation, shape (...)
        """
        given = check.rotation_numbers(crp, "the Rodrigues vector", (3,))
        return rotation_from(batch.apply(rotations.crp_to_quaternion, given))

    @classmethod
    def from_mrp(cls, mrp: ArrayLike) -> Rotation:
        """From modified Rodrigues parameters of either set.

        Parameters
        ----------
        mrp : array_like, shape (..., 3)
            The unit axis times ``tan(angle / 4)``.

        Returns
        -------
        Rotation, shape (...)
        """
        given = check.rotation_numbers(mrp, "the Rodrigues vector", (3,))
        return rotation_from(batch.apply(rotations.mrp_to_quaternion, given))

    @classmethod
    def from_two_vectors(cls, start: ArrayLike, end: ArrayLike) -> Rotation:
        """The smallest rotation that turns one direction into another.

        Between opposite directions it is one of the many half turns.

        Parameters
        ----------
        start, end : array_like, shape (..., 3)
            Of any length, along the same axes. `start` is turned into `end`.

        Returns
        -------
        Rotation, shape (...)
        """
        return cls.from_axis_angle(*directions.shortest_arc(start, end))

    @classmethod
    def from_vector_pairs(
        cls, *, target: tuple[ArrayLike, ArrayLike], source: tuple[ArrayLike, ArrayLike]
    ) -> Rotation:
        """From two directions known in both frames (the TRIAD method).

        Parameters
        ----------
        target, source : pair of array_like, each of shape (..., 3)
            The primary and the secondary direction in that frame. The primary ones are matched
            exactly, and the secondary ones as nearly as that allows.

        Returns
        -------
        Rotation, shape (...)
        """
        if len(target) != 2 or len(source) != 2:
            raise InvalidInputError("target and source must each be a pair: (primary, secondary)")
        in_target, in_source = directions.triad(*target, "target"), directions.triad(*source, "source")
        return rotation_from(in_target) @ rotation_from(in_source).inverse()

    @classmethod
    def from_axes(cls, target: str, source: str) -> Rotation:
        """The change between two axis conventions, as in ``from_axes("FLU", "RDF")``.

        Parameters
        ----------
        target, source : str
            Where x, y and z of each point, in the letters of `Frame`.

        Returns
        -------
        Rotation
            Turns components along the axes `source` into components along the axes `target`.
        """
        return rotation_from(axes.change(target, source))

    @classmethod
    def from_scipy(cls, rotation: ScipyRotation) -> Rotation:
        """From SciPy's rotation.

        Parameters
        ----------
        rotation : scipy.spatial.transform.Rotation

        Returns
        -------
        Rotation
            Of the same shape.
        """
        check.instance(rotation, scipy_transforms().Rotation, "SciPy's rotation")
        return cls.from_quaternion(rotation.as_quat(), order="xyzw")

    @classmethod
    def __adopt__(cls, value: object) -> Any:
        """SciPy's rotations are taken wherever ours are, since they too say what their numbers mean."""
        scipy = sys.modules.get("scipy.spatial.transform")
        return cls.from_scipy(value) if scipy and isinstance(value, scipy.Rotation) else value

    @classmethod
    def stack(cls, items: Iterable[Rotation]) -> Rotation:
        """Join rotations along a new first axis.

        Parameters
        ----------
        items : iterable of Rotation
            N of them, all of one shape.

        Returns
        -------
        Rotation, shape (N, ...)
        """
        given = [check.instance(item, Rotation, "each item") for item in items]
        if len({item.shape for item in given}) != 1:
            raise InvalidInputError("stack needs at least one rotation, and all of the same shape")
        if all(item._is_quaternion for item in given):
            return rotation_from(np.stack([item._data for item in given]))
        return rotation_from(np.stack([item.as_matrix() for item in given]))

    @property
    def _is_quaternion(self) -> bool:
        return bool(self._data.shape[-1] == 4)

    def as_matrix(self) -> Array:
        """Active rotation matrices.

        Returns
        -------
        ndarray, shape (..., 3, 3)
            ``A``, for which ``v_target = A @ v_source``.
        """
        data = self._data
        if data.ndim == 1 and _MATRIX.run(data, matrix := empty((3, 3))):
            return matrix
        return matrices.square(entries_of(self)) if self._is_quaternion else data.copy()

    def as_dcm(self) -> Array:
        """Aerospace direction cosine matrices, which are passive.

        Returns
        -------
        ndarray, shape (..., 3, 3)
            ``C = A.T``, for which ``v_source = C @ v_target``.
        """
        return self.inverse().as_matrix()

    def as_quaternion(self, *, order: str, canonical: bool = False) -> Array:
        """Unit Hamilton quaternions.

        Parameters
        ----------
        order : {"wxyz", "xyzw"}
            Scalar first or scalar last.
        canonical : bool
            Make the scalar part never negative. Otherwise a quaternion that was given keeps its sign.

        Returns
        -------
        ndarray, shape (..., 4)
        """
        q = batch.apply(rotations.canonical, quaternions_of(self)) if canonical else quaternions_of(self)
        return quaternion.to_order(q, order)

    def as_euler(self, sequence: str, *, intrinsic: bool, degrees: bool = False) -> Array:
        """Euler angles.

        The outer angles lie in [−π, π]. The middle one lies in [0, π] if the outer axes are the same,
        else in [−π/2, π/2]. At gimbal lock the last intrinsic (first extrinsic) angle is zero. The
        angles rebuild the rotation to rounding at any distance from the lock.

        Parameters
        ----------
        sequence, intrinsic, degrees
            As in `from_euler`.

        Returns
        -------
        ndarray, shape (..., 3)
            In the order of `sequence`.
        """
        options = euler.convention(sequence, intrinsic)
        return euler.from_radians(
            batch.apply(rotations.matrix_to_euler, entries_of(self), options=options), degrees
        )

    def as_rpy(self, *, degrees: bool = False) -> Array:
        """Roll, pitch and yaw, as in URDF. At gimbal lock the roll is zero.

        Parameters
        ----------
        degrees : bool
            Angles are in degrees, not radians.

        Returns
        -------
        ndarray, shape (..., 3)
        """
        return self.as_euler("XYZ", intrinsic=False, degrees=degrees)

    def as_axis_angle(self, *, degrees: bool = False) -> tuple[Array, Array]:
        """The axis and the angle of the rotation.

        Parameters
        ----------
        degrees : bool
            Angles are in degrees, not radians.

        Returns
        -------
        axis : ndarray, shape (..., 3)
            Of unit length. The identity's is x.
        angle : ndarray, shape (...)
            In [0, π].
        """
        axis, angle = batch.apply_all(rotations.quaternion_to_axis_angle, quaternions_of(self))
        return axis, euler.from_radians(angle[..., 0], degrees)[()]

    def as_rotvec(self, *, degrees: bool = False) -> Array:
        """Rotation vectors: the logarithm of SO(3).

        Parameters
        ----------
        degrees : bool
            Angles are in degrees, not radians.

        Returns
        -------
        ndarray, shape (..., 3)
            The unit axis times the angle; no longer than π.
        """
        return euler.from_radians(batch.apply(rotations.quaternion_to_rotvec, quaternions_of(self)), degrees)

    def as_crp(self) -> Array:
        """Classical Rodrigues parameters (Gibbs vectors).

        Returns
        -------
        ndarray, shape (..., 3)
            The unit axis times ``tan(angle / 2)``.

        Raises
        ------
        SingularityError
            At a half turn.
        """
        return rodrigues.classical(quaternions_of(self))

    def as_mrp(self, *, shadow: bool = False) -> Array:
        """Modified Rodrigues parameters.

        Parameters
        ----------
        shadow : bool
            Give the shadow set, not the one that is no longer than one.

        Returns
        -------
        ndarray, shape (..., 3)
            The unit axis times ``tan(angle / 4)``.
        """
        return rodrigues.modified(quaternions_of(self), check.flag(shadow, "shadow"))

    def as_scipy(self) -> ScipyRotation:
        """The same as SciPy's rotation.

        Returns
        -------
        scipy.spatial.transform.Rotation
        """
        return scipy_transforms().Rotation.from_quat(self.as_quaternion(order="xyzw"))

    @property
    def shape(self) -> Shape:
        """The batch shape; ``()`` for a single rotation."""
        return self._data.shape[: -1 if self._is_quaternion else -2]

    def inverse(self) -> Rotation:
        """The opposite rotation.

        Returns
        -------
        Rotation, shape (...)
        """
        if self._is_quaternion:
            return rotation_from(batch.apply(rotations.conjugate, self._data))
        return rotation_from(self._data.swapaxes(-1, -2))

    def apply(self, vectors: ArrayLike) -> Array:
        """Rotate bare vectors.

        Parameters
        ----------
        vectors : array_like, shape (..., 3)
            Along the source's axes.

        Returns
        -------
        ndarray, shape (..., 3)
            Along the target's axes, in the same unit.
        """
        data = self._data
        if data.shape in _ROTATED and _ROTATED[data.shape].run(data, vectors, vector := empty(3)):
            return vector
        return batch.apply(rotate, entries_of(self), check.floats(vectors, "the vectors", (3,)))

    def magnitude(self, *, degrees: bool = False) -> Array:
        """The angle of the rotation.

        Parameters
        ----------
        degrees : bool
            Angles are in degrees, not radians.

        Returns
        -------
        ndarray, shape (...)
            In [0, π].
        """
        return self.as_axis_angle(degrees=degrees)[1]

    def angle_to(self, other: Rotation, *, degrees: bool = False) -> Array:
        """The geodesic distance to another rotation: the angle of the smallest turn between them.

        Parameters
        ----------
        other : Rotation, shape (...)
        degrees : bool
            Angles are in degrees, not radians.

        Returns
        -------
        ndarray, shape (...)
            In [0, π].
        """
        return self._step_to(other).magnitude(degrees=degrees)

    def slerp(self, other: Rotation, fraction: ArrayLike) -> Rotation:
        """Spherical linear interpolation (slerp), on the shorter arc.

        Parameters
        ----------
        other : Rotation, shape (...)
        fraction : array_like, shape (...)
            0 gives this rotation, and 1 gives `other`.

        Returns
        -------
        Rotation, shape (...)

        Examples
        --------
        >>> from frames import Rotation
        >>> print(f"{Rotation.identity().slerp(Rotation.about('z', 0.8), 0.25).magnitude():.3f}")
        0.200
        """
        axis, angle = self._step_to(other).as_axis_angle()
        part = check.finite(fraction, "the fraction")
        check.broadcast("the rotations and the fraction", np.shape(angle), part.shape)
        return self @ self.from_axis_angle(axis, angle * part)

    def _step_to(self, other: Rotation) -> Rotation:
        end = check.instance(other, Rotation, "the other rotation")
        return rotation_from(quaternions_of(self)).inverse() @ rotation_from(quaternions_of(end))

    def isclose(self, other: Rotation, *, atol: float = 1e-9) -> bool:
        """Whether every rotation is near its counterpart in another.

        Parameters
        ----------
        other : Rotation
        atol : float
            The largest angle allowed between them, in radians.

        Returns
        -------
        bool
        """
        return bool(np.all(self.angle_to(other) <= check.non_negative(atol, "atol")))

    def __matmul__(self, other: Rotation) -> Rotation:
        if not isinstance(other, Rotation) and not isinstance(other := Rotation.__adopt__(other), Rotation):
            raise InvalidTypeError(
                f"a Rotation composes only with a Rotation, not with {type(other).__name__}: use .apply "
                "for bare vectors, and a Transform for things that have frames"
            )
        a, b = self._data, other._data
        if (single := _PRODUCT.get((a.shape, b.shape))) and single.run(
            a, b, out := empty(4 if a.ndim + b.ndim == 2 else (3, 3))
        ):
            return rotation_from(out)
        if self._is_quaternion and other._is_quaternion:
            return rotation_from(batch.apply(rotations.unit_product, self._data, other._data))
        return rotation_from(matrices.square(batch.apply(multiply, entries_of(self), entries_of(other))))

    def __getitem__(self, index: Any) -> Rotation:
        return rotation_from(self._data[batch_index(index, 1 if self._is_quaternion else 2)])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return as_array(self.as_matrix(), dtype, copy)

    def _key(self) -> tuple[Any, ...]:
        return (entries_of(self),)

    def __repr__(self) -> str:
        return f"Rotation.from_quaternion({show(quaternions_of(self))}, order='wxyz')"


# For other packages, whose numbers are sound already. None of these checks or copies anything.


_new, _set_data = object.__new__, vars(Rotation)["_data"].__set__


def rotation_from(data: Array) -> Rotation:
    """From matrices (..., 3, 3) or wxyz quaternions (..., 4) that the caller gives up."""
    rotation: Rotation = _new(Rotation)
    data.setflags(False)  # type: ignore[call-arg]
    _set_data(rotation, data)
    return rotation


def numbers_of(rotation: Rotation) -> Array:
    """The inverse of `rotation_from`."""
    return rotation._data


def quaternions_of(rotation: Rotation) -> Array:
    """Shape (..., 4), wxyz; not to be written to."""
    if rotation._is_quaternion:
        return rotation._data
    if rotation._data.ndim == 2 and _QUATERNION.run(rotation._data, q := empty(4)):
        return q
    return batch.apply(rotations.matrix_to_quaternion, entries_of(rotation))


def entries_of(rotation: Rotation) -> Array:
    """Shape (..., 9), row by row; not to be written to."""
    if rotation._is_quaternion:
        return batch.apply(rotations.quaternion_to_matrix, rotation._data)
    return matrices.flat(rotation._data)


def spread_rotation(rotation: Rotation, shape: Shape) -> Rotation:
    """`rotation` broadcast to the batch `shape`."""
    if shape == rotation.shape:
        return rotation
    return rotation_from(spread(rotation._data, shape + rotation._data.shape[len(rotation.shape) :]))
