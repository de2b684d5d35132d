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
    """A rotation, or an array of them of any shape. Build one with a ``from_`` method.

    Rotations are active: ``v_target = A @ v_source``, and the columns of ``A`` are the source's axes
    in the target. ``r1 @ r2`` multiplies as the matrices do. Angles are radians unless
    ``degrees=True``. Leading axes broadcast, and every ``as_`` method returns a new array.

    Examples
    --------
    >>> Rotation.about("z", 90, degrees=True).apply([1, 0, 0]).round(9)
    array([0., 1., 0.])
    """

    # Matrices (..., 3, 3) or wxyz quaternions (..., 4), whichever was given, so that it comes back intact.
    _data: Array

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise InvalidTypeError("say what the numbers mean: use Rotation.from_matrix, .from_quaternion, ...")

    @classmethod
    def identity(cls, shape: int | Shape = ()) -> Rotation:
        """No rotation, with the batch `shape`."""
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

        Raises
        ------
        InvalidRotationError
            If a matrix is further off, a reflection, singular or not finite.
        """
        return rotation_from(matrices.accept(matrix, tolerance))

    @classmethod
    def from_dcm(cls, dcm: ArrayLike, *, tolerance: float = matrices.TOLERANCE) -> Rotation:
        """From aerospace direction cosine matrices ``C = A.T``, shape (..., 3, 3). See `from_matrix`."""
        return cls.from_matrix(check.floats(dcm, "the matrix", (3, 3)).swapaxes(-1, -2), tolerance=tolerance)

    @classmethod
    def nearest(cls, matrix: ArrayLike) -> Rotation:
        """The rotation closest to any matrix of shape (..., 3, 3), however far off it is."""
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
        """
        options = euler.convention(sequence, intrinsic)
        radians = euler.to_radians(angles, degrees, "the set of Euler angles", (3,))
        return rotation_from(batch.apply(rotations.euler_to_quaternion, radians, options=options))

    @classmethod
    def from_rpy(cls, angles: ArrayLike, *, degrees: bool = False) -> Rotation:
        """From roll, pitch and yaw, shape (..., 3), as in URDF: ``Rz(yaw) Ry(pitch) Rx(roll)``."""
        return cls.from_euler("XYZ", angles, intrinsic=False, degrees=degrees)

    @classmethod
    def from_axis_angle(cls, axis: ArrayLike, angle: ArrayLike, *, degrees: bool = False) -> Rotation:
        """A right-handed turn by `angle`, shape (...), about `axis`, shape (..., 3), of any length."""
        unit = check.direction(axis, "the axis", InvalidRotationError)
        radians = euler.to_radians(angle, degrees, "the angle")
        return rotation_from(batch.apply(rotations.axis_angle_to_quaternion, unit, radians[..., None]))

    @classmethod
    def about(cls, axis: str, angle: ArrayLike, *, degrees: bool = False) -> Rotation:
        """A right-handed turn by `angle`, shape (...), about the axis ``"x"``, ``"y"`` or ``"z"``."""
        return cls.from_axis_angle(BASIS[euler.axis_index(axis)], angle, degrees=degrees)

    @classmethod
    def from_rotvec(cls, rotvec: ArrayLike, *, degrees: bool = False) -> Rotation:
        """From rotation vectors, shape (..., 3): the unit axis times the angle."""
        radians = euler.to_radians(rotvec, degrees, "the rotation vector", (3,))
        return rotation_from(batch.apply(rotations.rotvec_to_quaternion, radians))

    @classmethod
    def from_crp(cls, crp: ArrayLike) -> Rotation:
        """From classical Rodrigues parameters, shape (..., 3): the axis times ``tan(angle / 2)``."""
        given = check.rotation_numbers(crp, "the Rodrigues vector", (3,))
        return rotation_from(batch.apply(rotations.crp_to_quaternion, given))

    @classmethod
    def from_mrp(cls, mrp: ArrayLike) -> Rotation:
        """From modified Rodrigues parameters of either set, shape (..., 3): axis times ``tan(angle / 4)``."""
        given = check.rotation_numbers(mrp, "the Rodrigues vector", (3,))
        return rotation_from(batch.apply(rotations.mrp_to_quaternion, given))

    @classmethod
    def from_two_vectors(cls, start: ArrayLike, end: ArrayLike) -> Rotation:
        """The smallest rotation that turns the direction `start` into `end`, each of shape (..., 3).

        Between opposite directions it is one of the many half turns.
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
        """
        if len(target) != 2 or len(source) != 2:
            raise InvalidInputError("target and source must each be a pair: (primary, secondary)")
        in_target, in_source = directions.triad(*target, "target"), directions.triad(*source, "source")
        return rotation_from(in_target) @ rotation_from(in_source).inverse()

    @classmethod
    def from_axes(cls, target: str, source: str) -> Rotation:
        """The change from the axis convention `source` to `target`, as in ``from_axes("FLU", "RDF")``."""
        return rotation_from(axes.change(target, source))

    @classmethod
    def from_scipy(cls, rotation: ScipyRotation) -> Rotation:
        """From a ``scipy.spatial.transform.Rotation``."""
        check.instance(rotation, scipy_transforms().Rotation, "SciPy's rotation")
        return cls.from_quaternion(rotation.as_quat(), order="xyzw")

    @classmethod
    def __adopt__(cls, value: object) -> Any:
        """SciPy's rotations are taken wherever ours are, since they too say what their numbers mean."""
        scipy = sys.modules.get("scipy.spatial.transform")
        return cls.from_scipy(value) if scipy and isinstance(value, scipy.Rotation) else value

    @classmethod
    def stack(cls, items: Iterable[Rotation]) -> Rotation:
        """Rotations of one shape, joined along a new first axis."""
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
        """Active rotation matrices, shape (..., 3, 3)."""
        data = self._data
        if data.ndim == 1 and _MATRIX.run(data, matrix := empty((3, 3))):
            return matrix
        return matrices.square(entries_of(self)) if self._is_quaternion else data.copy()

    def as_dcm(self) -> Array:
        """Aerospace direction cosine matrices ``C = A.T``, shape (..., 3, 3)."""
        return self.inverse().as_matrix()

    def as_quaternion(self, *, order: str, canonical: bool = False) -> Array:
        """Unit Hamilton quaternions, shape (..., 4), in the `order` ``"wxyz"`` or ``"xyzw"``.

        A quaternion that was given keeps its sign. With `canonical`, the scalar part is never negative.
        """
        q = batch.apply(rotations.canonical, quaternions_of(self)) if canonical else quaternions_of(self)
        return quaternion.to_order(q, order)

    def as_euler(self, sequence: str, *, intrinsic: bool, degrees: bool = False) -> Array:
        """Euler angles, shape (..., 3), in the order of `sequence`. See `from_euler`.

        The outer angles lie in [−π, π]. The middle one lies in [0, π] if the outer axes are the same,
        else in [−π/2, π/2]. At gimbal lock the last intrinsic (first extrinsic) angle is zero. The
        angles rebuild the rotation to rounding at any distance from the lock.
        """
        options = euler.convention(sequence, intrinsic)
        return euler.from_radians(
            batch.apply(rotations.matrix_to_euler, entries_of(self), options=options), degrees
        )

    def as_rpy(self, *, degrees: bool = False) -> Array:
        """Roll, pitch and yaw as in URDF, shape (..., 3). At gimbal lock the roll is zero."""
        return self.as_euler("XYZ", intrinsic=False, degrees=degrees)

    def as_axis_angle(self, *, degrees: bool = False) -> tuple[Array, Array]:
        """The unit axis, shape (..., 3), and the angle in [0, π], shape (...). The identity's axis is x."""
        axis, angle = batch.apply_all(rotations.quaternion_to_axis_angle, quaternions_of(self))
        return axis, euler.from_radians(angle[..., 0], degrees)[()]

    def as_rotvec(self, *, degrees: bool = False) -> Array:
        """Rotation vectors, shape (..., 3), no longer than π."""
        return euler.from_radians(batch.apply(rotations.quaternion_to_rotvec, quaternions_of(self)), degrees)

    def as_crp(self) -> Array:
        """Classical Rodrigues parameters, shape (..., 3). Raises `SingularityError` at a half turn."""
        return rodrigues.classical(quaternions_of(self))

    def as_mrp(self, *, shadow: bool = False) -> Array:
        """Modified Rodrigues parameters, shape (..., 3), no longer than one; or their `shadow` set."""
        return rodrigues.modified(quaternions_of(self), check.flag(shadow, "shadow"))

    def as_scipy(self) -> ScipyRotation:
        """The same as a ``scipy.spatial.transform.Rotation``."""
        return scipy_transforms().Rotation.from_quat(self.as_quaternion(order="xyzw"))

    @property
    def shape(self) -> Shape:
        """The batch shape; ``()`` for a single rotation."""
        return self._data.shape[: -1 if self._is_quaternion else -2]

    def inverse(self) -> Rotation:
        """The opposite rotation."""
        if self._is_quaternion:
            return rotation_from(batch.apply(rotations.conjugate, self._data))
        return rotation_from(self._data.swapaxes(-1, -2))

    def apply(self, vectors: ArrayLike) -> Array:
        """Rotate bare vectors of shape (..., 3), from the source's axes into the target's."""
        data = self._data
        if data.shape in _ROTATED and _ROTATED[data.shape].run(data, vectors, vector := empty(3)):
            return vector
        return batch.apply(rotate, entries_of(self), check.floats(vectors, "the vectors", (3,)))

    def magnitude(self, *, degrees: bool = False) -> Array:
        """The angle turned through, in [0, π], shape (...)."""
        return self.as_axis_angle(degrees=degrees)[1]

    def angle_to(self, other: Rotation, *, degrees: bool = False) -> Array:
        """The angle of the smallest turn from this rotation to `other`, in [0, π], shape (...)."""
        return self._step_to(other).magnitude(degrees=degrees)

    def slerp(self, other: Rotation, fraction: ArrayLike) -> Rotation:
        """The rotation `fraction`, shape (...), of the way to `other`, by slerp on the shorter arc."""
        axis, angle = self._step_to(other).as_axis_angle()
        part = check.finite(fraction, "the fraction")
        check.broadcast("the rotations and the fraction", np.shape(angle), part.shape)
        return self @ self.from_axis_angle(axis, angle * part)

    def _step_to(self, other: Rotation) -> Rotation:
        end = check.instance(other, Rotation, "the other rotation")
        return rotation_from(quaternions_of(self)).inverse() @ rotation_from(quaternions_of(end))

    def isclose(self, other: Rotation, *, atol: float = 1e-9) -> bool:
        """Whether every rotation is within the angle `atol`, in radians, of its counterpart in `other`."""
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
