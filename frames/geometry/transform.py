"""The `Transform` class."""

from __future__ import annotations

import html
from collections.abc import Iterable
from typing import Any, overload

import attrs
import numpy as np
from numpy import empty
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Shape
from frames._value import Batch, as_array, batch_index, lazy_fields, public, sealed, show, spread
from frames.compiler import batch
from frames.compiler.single import Single
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.frame import (
    Ends,
    Frame,
    FrameLike,
    Rename,
    label_of,
    name_of,
    renamed_frame,
    require_frame,
)
from frames.geometry.points import Point, Vector
from frames.kernels import exponential, singles, vectors
from frames.kernels.jets import Jet
from frames.rotation import matrix as matrices
from frames.rotation.core import (
    SINGLE_SHAPES,
    Rotation,
    ScipyRigidTransform,
    entries_of,
    numbers_of,
    quaternions_of,
    rotation_from,
    scipy_transforms,
    spread_rotation,
)

_NO_ROTATION = Rotation.identity()
_NO_TRANSLATION = sealed(np.zeros(3))
_LAST_ROW = (0.0, 0.0, 0.0, 1.0)


_POSE = {shape: Single(singles.pose, shape, (3,)) for shape in SINGLE_SHAPES}
_MOVED = Single(singles.moved, (4, 4), (3,))
_COMPOSED, _COMPOSED_QUATERNIONS = (Single(singles.composed, (4, 4), (4, 4), *[(4,)] * n) for n in (0, 2))
_INVERTED, _INVERTED_QUATERNION = (Single(singles.inverted, (4, 4), *[(4,)] * n) for n in (0, 1))


class _Unfrozen(Batch):
    """A `Transform` while it is being made, since getting past a frozen class takes longer than a query's sums."""

    __slots__ = ("__dict__", "__weakref__", "_matrix", "_quaternion", "source", "target")
    target: str
    source: str
    # The homogeneous matrices, if they are at hand; and for a single pose, its rotation's quaternion if it has one.
    _matrix: Any
    _quaternion: Any


@public
@attrs.frozen(eq=False, init=False, repr=False, slots=False)
class Transform(_Unfrozen):
    """A rigid transform, an element of SE(3): the pose of `source` in `target`.

    It turns coordinates in `source` into coordinates in `target`.
    ``T_ab @ T_bc`` is ``T_ac``; ``T @ point`` and ``T @ vector`` carry those from source to target.
    Frames that do not meet raise `FrameMismatchError`.

    Parameters
    ----------
    target, source : str or Frame
    rotation : Rotation, optional
        Its matrix holds the source's axes, as columns, in the target.
    translation : array_like, shape (..., 3), optional
        The source's origin in the target, in metres. Its batch shape broadcasts with the rotation's.

    Attributes
    ----------
    target, source : str
    rotation : Rotation, shape (...)
    translation : ndarray, shape (..., 3)
        In metres; read-only.

    Examples
    --------
    >>> from frames import Point, Transform
    >>> Transform("base", "camera", translation=[0.1, 0, 0.3]) @ Point([0, 0, 1], "camera")
    Point([0.1, 0, 1.3], 'base')
    """

    target: str
    source: str
    rotation: Rotation
    translation: Array
    # Frames that came as `Frame` objects, so that a graph learns what they declare.
    _declared: tuple[Frame, ...] = attrs.field(eq=False, init=False)

    __slots__ = ()
    __has_frames__ = True

    def __init__(
        self,
        target: FrameLike,
        source: FrameLike,
        rotation: Rotation | None = None,
        translation: ArrayLike | Point | Vector | None = None,
    ) -> None:
        rotation = _NO_ROTATION if rotation is None else rotation
        if (
            type(target) is type(source) is str
            and type(rotation) is Rotation
            and target.strip()
            and source.strip()
        ):
            _set_target(self, target)
            _set_source(self, source)
            if self._pack(numbers_of(rotation), _NO_TRANSLATION if translation is None else translation):
                return
        self._set(target=name_of(target), source=name_of(source), _matrix=None, _quaternion=None)
        if not isinstance(rotation := Rotation.__adopt__(rotation), Rotation):
            given = check.name_of_type(rotation, Rotation)
            raise InvalidTypeError(
                f"the rotation of {label_of(self)} must be a frames.Rotation, not {given}: "
                "say what it holds with Rotation.from_matrix, .from_quaternion, .from_scipy, ..."
            )
        what = f"the translation of {label_of(self)}"
        if isinstance(translation, Point | Vector):
            require_frame(self.target, translation.frame, f"{what} must be in its target frame")
            translation = translation.xyz
        offset = (
            _NO_TRANSLATION if translation is None else sealed(check.finite(translation, what, (3,)).copy())
        )
        shape = check.broadcast(f"the rotation and {what}", rotation.shape, offset.shape[:-1])
        self._set(
            rotation=spread_rotation(rotation, shape),
            translation=spread(offset, (*shape, 3)),
            _declared=tuple([frame for frame in (target, source) if isinstance(frame, Frame)]),
        )

    def _pack(self, rotation: Array, translation: object) -> bool:
        """Keep a single pose as a matrix. Returns whether these are plainly the numbers of one."""
        single, matrix = _POSE.get(rotation.shape), empty((4, 4))
        if not (single and single.run(rotation, translation, matrix)):
            return False
        _set_quaternion(self, rotation if rotation.ndim == 1 else None)
        _set_matrix(self, matrix)
        return True

    def _packed(self) -> bool:
        """Whether it has its matrix, which a single pose is given now."""
        return self._matrix is not None or self._pack(numbers_of(self.rotation), self.translation)

    @classmethod
    def _of(cls, **fields: Any) -> Transform:
        return super()._of(**fields | {"_matrix": None, "_quaternion": None})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state | {"_matrix": None, "_quaternion": None})

    @classmethod
    def from_matrix(
        cls, target: FrameLike, source: FrameLike, matrix: ArrayLike, *, tolerance: float = matrices.TOLERANCE
    ) -> Transform:
        """From homogeneous matrices.

        Parameters
        ----------
        target, source : str or Frame
        matrix : array_like, shape (..., 4, 4) or (..., 3, 4)
            Acts on column vectors, so its last row is ``[0, 0, 0, 1]`` or left out.
        tolerance : float
            As in `Rotation.from_matrix`.

        Returns
        -------
        Transform, shape (...)
            The pose of `source` in `target`.
        """
        label = f"{name_of(target)} <- {name_of(source)}"
        given = check.floats(matrix, f"the matrix of {label}")
        if given.shape[-2:] == (3, 4):
            given = np.concatenate([given, np.broadcast_to(_LAST_ROW, (*given.shape[:-2], 1, 4))], axis=-2)
        given = check.floats(given, f"the matrix of {label}", (4, 4))
        wrong = ~(abs(given[..., 3, :] - _LAST_ROW) <= 1e-9).all(axis=-1)
        if wrong.any():
            index = check.first(wrong)
            transposed = np.allclose(given[index][:, 3], _LAST_ROW)
            raise InvalidInputError(
                f"the last row of the matrix of {label}{check.at(index)} is {show(given[index][3])}, not "
                f"[0, 0, 0, 1]{'; it looks transposed' if transposed else ''}"
            )
        rotation = matrices.accept(given[..., :3, :3], tolerance, f"the rotation of {label}")
        return cls(target, source, rotation_from(rotation), given[..., :3, 3])

    @classmethod
    def from_dh(
        cls,
        target: FrameLike,
        source: FrameLike,
        *,
        a: ArrayLike = 0.0,
        alpha: ArrayLike = 0.0,
        d: ArrayLike = 0.0,
        theta: ArrayLike = 0.0,
        modified: bool,
        degrees: bool = False,
    ) -> Transform:
        """From one row of a Denavit-Hartenberg table.

        Parameters
        ----------
        target, source : str or Frame
            The earlier and the later link.
        a, d : array_like, shape (...)
            Lengths along x and z, in metres.
        alpha, theta : array_like, shape (...)
            Angles about x and z.
        modified : bool
            False: standard, ``Rz(theta) Tz(d) Tx(a) Rx(alpha)``.
            True: Craig's, ``Rx(alpha) Tx(a) Rz(theta) Tz(d)``.
        degrees : bool

        Returns
        -------
        Transform, shape (...)
            The pose of `source` in `target`.
        """
        x, z = (
            cls(
                target,
                target,
                Rotation.about(axis, angle, degrees=degrees),
                check.finite(length, f"the length along {axis}")[..., None] * vectors.BASIS[k],
            )
            for axis, k, angle, length in (("x", 0, alpha, a), ("z", 2, theta, d))
        )
        both = x @ z if check.flag(modified, "modified") else z @ x
        return cls(target, source, both.rotation, both.translation)

    @classmethod
    def exp(cls, target: FrameLike, source: FrameLike, *, linear: ArrayLike, angular: ArrayLike) -> Transform:
        """The exponential map of SE(3): the pose reached by following a constant twist for one second.

        Parameters
        ----------
        target, source : str or Frame
        linear, angular : array_like, shape (..., 3)
            The two halves of the twist, in metres and radians. They are named because books differ
            on which comes first.

        Returns
        -------
        Transform, shape (...)
            The pose of `source` in `target`.
        """
        rotvec = check.finite(angular, "the angular part", (3,))
        offset = batch.evaluate(exponential.jacobian, rotvec, check.finite(linear, "the linear part", (3,)))
        return cls(target, source, Rotation.from_rotvec(rotvec), offset)

    def log(self) -> dict[str, Array]:
        """The logarithm of SE(3): the twist that `exp` takes.

        Returns
        -------
        dict
            ``"linear"`` in metres and ``"angular"`` in radians, each of shape (..., 3).
        """
        rotvec = self.rotation.as_rotvec()
        return {
            "linear": batch.evaluate(exponential.inverse_jacobian, rotvec, self.translation),
            "angular": rotvec,
        }

    @classmethod
    def from_scipy(cls, target: FrameLike, source: FrameLike, transform: ScipyRigidTransform) -> Transform:
        """From SciPy's rigid transform.

        Parameters
        ----------
        target, source : str or Frame
        transform : scipy.spatial.transform.RigidTransform
            Maps `source` into `target`, in metres.

        Returns
        -------
        Transform, shape (...)
            The pose of `source` in `target`.
        """
        check.instance(transform, scipy_transforms().RigidTransform, "SciPy's transform")
        return cls.from_matrix(target, source, transform.as_matrix())

    @classmethod
    def stack(cls, items: Iterable[Transform]) -> Transform:
        """Join transforms along a new first axis.

        Parameters
        ----------
        items : iterable of Transform
            N of them, all of one shape and one pair of frames.

        Returns
        -------
        Transform, shape (N, ...)
        """
        given = [check.instance(item, Transform, "each item") for item in items]
        rotation = Rotation.stack(item.rotation for item in given)
        for item in given:
            require_same_frames(given[0], item, "stack")
        return pose_from(
            given[0].target, given[0].source, rotation, np.stack([item.translation for item in given])
        )._declaring(*given)

    @property
    def shape(self) -> Shape:
        """The batch shape; ``()`` for a single transform."""
        shape: Shape = self.translation.shape[:-1] if self._matrix is None else self._matrix.shape[:-2]
        return shape

    def _declaring(self, *origins: Transform) -> Transform:
        """This new transform, keeping what `origins` were told about its two frames."""
        if declared := [frame for origin in origins for frame in origin._declared]:
            ends = (self.target, self.source)
            self._set(_declared=tuple(dict.fromkeys(frame for frame in declared if frame.name in ends)))
        return self

    def as_matrix(self) -> Array:
        """Homogeneous matrices, as a new array.

        Returns
        -------
        ndarray, shape (..., 4, 4)
            They take column vectors from source to target. Lengths are in metres.
        """
        if self._matrix is not None or self._packed():
            return self._matrix.copy()  # type: ignore[no-any-return]
        matrix = np.empty((*self.shape, 4, 4))
        matrix[..., :3, :3] = matrices.square(entries_of(self.rotation))
        matrix[..., :3, 3] = self.translation
        matrix[..., 3, :] = _LAST_ROW
        return matrix

    def as_scipy(self) -> ScipyRigidTransform:
        """The same as SciPy's rigid transform, which has no frames.

        Returns
        -------
        scipy.spatial.transform.RigidTransform
        """
        return scipy_transforms().RigidTransform.from_matrix(self.as_matrix())

    def inverse(self) -> Transform:
        """The transform from target to source.

        Returns
        -------
        Transform, shape (...)
            The pose of `target` in `source`.
        """
        if self._packed():
            matrix, q = empty((4, 4)), None if self._quaternion is None else empty(4)
            if (
                _INVERTED.run(self._matrix, matrix)
                if q is None
                else _INVERTED_QUATERNION.run(self._matrix, self._quaternion, matrix, q)
            ):
                pose = pose_from_matrix(self.source, self.target, matrix, q)
                return pose._declaring(self) if self._declared else pose
        back = self.rotation.inverse()
        return pose_from(self.source, self.target, back, 0.0 - back.apply(self.translation))._declaring(self)

    def apply(self, points: ArrayLike) -> Array:
        """Transform bare points. NaN stays NaN.

        Parameters
        ----------
        points : array_like, shape (..., 3)
            In `source`, in metres.

        Returns
        -------
        ndarray, shape (..., 3)
            In `target`, in metres.
        """
        if self._packed() and _MOVED.run(self._matrix, points, point := empty(3)):
            return point
        xyz = check.floats(points, "the points", (3,))
        return batch.apply(vectors.move, entries_of(self.rotation), self.translation, xyz)

    def isclose(self, other: Transform, *, atol: float = 1e-9) -> bool:
        """Whether another transform joins the same frames, and is nearly equal throughout the batch.

        Parameters
        ----------
        other : Transform
        atol : float
            The largest difference allowed, in metres and in radians.

        Returns
        -------
        bool
        """
        check.instance(other, Transform, "the other transform")
        return (
            (self.target, self.source) == (other.target, other.source)
            and self.rotation.isclose(other.rotation, atol=atol)
            and bool(np.all(np.hypot.reduce(self.translation - other.translation, axis=-1) <= atol))
        )

    @overload
    def __matmul__(self, other: Transform) -> Transform: ...
    @overload
    def __matmul__(self, other: Point) -> Point: ...
    @overload
    def __matmul__(self, other: Vector) -> Vector: ...
    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, Transform):
            if self.source != other.target:
                self._require_follows(other)
            if (self._matrix is not None and other._matrix is not None) or (
                self._packed() and other._packed()
            ):
                matrix, p, q, both = empty((4, 4)), self._quaternion, other._quaternion, None
                if (
                    _COMPOSED.run(self._matrix, other._matrix, matrix)
                    if p is None or q is None
                    else _COMPOSED_QUATERNIONS.run(
                        self._matrix, other._matrix, p, q, matrix, both := empty(4)
                    )
                ):
                    pose = pose_from_matrix(self.target, other.source, matrix, both)
                    return pose._declaring(self, other) if self._declared or other._declared else pose
            rotation = self.rotation @ other.rotation
            return pose_from(self.target, other.source, rotation, self.apply(other.translation))._declaring(
                self, other
            )
        if isinstance(other, Point | Vector):
            self._require_source(other.frame, other._noun)
            xyz = self.apply(other.xyz) if isinstance(other, Point) else self.rotation.apply(other.xyz)
            return other._of(xyz=xyz, frame=self.target)
        if hasattr(other, "__has_frames__"):
            return NotImplemented
        raise InvalidTypeError(
            f"a Transform acts on things that have frames, not on {type(other).__name__}; "
            "use .apply for bare points"
        )

    def _require_follows(self, other: Transform) -> None:
        """Raise unless ``self @ other`` composes, saying what was probably meant."""
        if self.source != other.target:
            hints = (
                (self.source == other.source, "Did you mean to invert the second?"),
                (self.target == other.target, "Did you mean to invert the first?"),
                (self.target == other.source, "Did you mean the other order?"),
            )
            hint = next((words for fits, words in hints if fits), "")
            require_frame(
                self.source, other.target, f"cannot compose {label_of(self)} with {label_of(other)}", hint
            )

    def _require_source(self, frame: str, noun: str) -> None:
        hint = "Did you mean to invert the transform?" if frame == self.target else ""
        require_frame(self.source, frame, f"cannot apply {label_of(self)} to a {noun} in {frame!r}", hint)

    def __getitem__(self, index: Any) -> Transform:
        return pose_from(
            self.target, self.source, self.rotation[index], self.translation[batch_index(index, 1)]
        )._declaring(self)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return as_array(self.as_matrix(), dtype, copy)

    def _repr_html_(self) -> str | None:
        if self.shape:
            return None  # a notebook then shows the repr
        rows = "".join(
            "<tr>" + "".join(f"<td>{round(x, 9) + 0.0:.9g}</td>" for x in row) + "</tr>"
            for row in self.as_matrix().tolist()
        )
        title = html.escape(f"Pose of {self.source} in {self.target} ({label_of(self)})")
        angles = ", ".join(f"{x:.9g}°" for x in self._angles())
        return (
            f'<table style="font-family:monospace;text-align:right"><caption>{title}</caption>'
            f"<tr><th>x axis</th><th>y axis</th><th>z axis</th><th>origin (m)</th></tr>{rows}"
            f'<tr><td colspan="4">roll, pitch, yaw: {angles} (about fixed x, y, z)</td></tr></table>'
        )

    def _angles(self) -> Array:
        return np.round(self.rotation.as_rpy(degrees=True), 9) + 0.0

    def __str__(self) -> str:
        """The numbers for reading, without rounding noise. Roll, pitch and yaw are those of URDF."""
        quaternion = np.round(self.rotation.as_quaternion(order="xyzw", canonical=True), 12)
        return (
            f"Pose of {self.source!r} in {self.target!r}{f', shape {self.shape}' if self.shape else ''}\n"
            f"  translation  {show(np.where(abs(self.translation) < 1e-12, 0.0, self.translation))} m\n"
            f"  quaternion   {show(quaternion)} (x, y, z, w)\n"
            f"  rpy          {show(self._angles())} deg (about fixed x, y, z)"
        )

    def __repr__(self) -> str:
        return (
            f"Transform({self.target!r}, {self.source!r}, rotation={self.rotation!r}, "
            f"translation={show(self.translation)})"
        )


def _rotation_in(pose: Transform) -> Rotation:
    return rotation_from(sealed(pose._matrix)[..., :3, :3] if pose._quaternion is None else pose._quaternion)


lazy_fields(Transform, rotation=_rotation_in, translation=lambda pose: sealed(pose._matrix)[..., :3, 3])
Transform._declared = ()
_set_target, _set_source, _set_matrix, _set_quaternion = (
    vars(_Unfrozen)[name].__set__ for name in ("target", "source", "_matrix", "_quaternion")
)

# For other packages, whose numbers are sound already. None of these checks anything.


def pose_from(target: str, source: str, rotation: Rotation, translation: Array) -> Transform:
    """From parts of one shape that the caller gives up."""
    pose = pose_from_matrix(target, source, None)
    vars(pose).update(rotation=rotation, translation=sealed(translation))
    return pose


def pose_from_matrix(
    target: str, source: str, matrix: Array | None, quaternion: Array | None = None
) -> Transform:
    """From homogeneous matrices that the caller gives up."""
    pose: Any = _Unfrozen()
    pose.target = target
    pose.source = source
    pose._matrix = matrix
    pose._quaternion = quaternion
    pose.__class__ = Transform
    return pose  # type: ignore[no-any-return]


def poses_from_matrices(target: str, sources: Iterable[str], matrices: Array) -> dict[str, Transform]:
    """`pose_from_matrix` for each source, along the first axis."""
    return {
        name: pose_from_matrix(target, name, each)
        for name, each in zip(sources, sealed(matrices), strict=True)
    }


def pose_from_rows(target: str, source: str, rows: Array) -> Transform:
    """From rows (..., 7), a wxyz quaternion and a translation each, that the caller gives up."""
    return pose_from(target, source, rotation_from(sealed(rows)[..., :4]), rows[..., 4:])


def rows_of(pose: Transform) -> Array:
    """The inverse of `pose_from_rows`."""
    return np.concatenate([quaternions_of(pose.rotation), pose.translation], axis=-1)


def plain_row(pose: Transform) -> list[float] | None:
    """`rows_of` for a single pose that declares nothing, quickly; None for any other."""
    if pose._declared or not pose._packed() or pose._matrix.ndim > 2:
        return None
    q = quaternions_of(pose.rotation) if pose._quaternion is None else pose._quaternion
    return [*q.tolist(), *pose._matrix[:3, 3].tolist()]


def pose_jet(pose: Transform) -> Jet:
    return Jet(batch.components(entries_of(pose.rotation)), (batch.components(pose.translation),))


def declared_in(pose: Transform) -> tuple[Frame, ...]:
    """Those of its two frames that were given as `Frame` objects."""
    return pose._declared


def renamed_pose(pose: Transform, rename: Rename) -> Transform:
    declared = tuple(renamed_frame(frame, rename) for frame in pose._declared)
    return pose._with(target=rename(pose.target), source=rename(pose.source), _declared=declared)


def spread_pose(pose: Transform, shape: Shape) -> Transform:
    """`pose` broadcast to the batch `shape`."""
    if shape == pose.shape:
        return pose
    offset = spread(pose.translation, (*shape, 3))
    return pose._with(rotation=spread_rotation(pose.rotation, shape), translation=offset)


def require_same_frames(pose: Ends, other: Ends, verb: str) -> None:
    problem = f"cannot {verb} {label_of(pose)} with {label_of(other)}"
    require_frame(pose.target, other.target, problem)
    require_frame(pose.source, other.source, problem)


def on_rows(pose: Transform) -> tuple[Transform, Array]:
    """`pose` and its `rows_of`, which share their memory unless it holds matrices."""
    rows = sealed(rows_of(pose))
    if numbers_of(pose.rotation).shape[-1] == 4:
        return pose_from_rows(pose.target, pose.source, rows)._declaring(pose), rows
    return pose._with(translation=rows[..., 4:], _matrix=None), rows
