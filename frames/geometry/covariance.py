"""Uncertainty of points and poses, carried between frames to first order."""

from __future__ import annotations

from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Shape
from frames._value import Batch, batch_index, public, sealed, show, spread
from frames.geometry.frame import FrameLike, label_of, name_of, require_frame
from frames.geometry.points import Point
from frames.geometry.quantities import Quantity, sandwich, skew, symmetric
from frames.geometry.transform import Transform, spread_pose
from frames.rotation import Rotation
from frames.rotation.core import rotation_from


@public
@attrs.frozen(eq=False, init=False, repr=False)
class PointCovariance(Quantity):
    """The covariance of a point. ``T @ covariance`` turns it into the axes of T's target.

    Covariances of one frame add, as those of independent errors do.

    Parameters
    ----------
    matrix : array_like, shape (..., 3, 3)
        In m², along the axes of `frame`.
    frame : str or Frame

    Examples
    --------
    >>> import numpy as np
    >>> from frames import PointCovariance, Rotation, Transform
    >>> seen = PointCovariance(np.diag([1.0, 1.0, 9.0]), "optical")
    >>> (Transform("base", "optical", Rotation.from_axes("FLU", "RDF")) @ seen).matrix.diagonal()
    array([9., 1., 1.])
    """

    matrix: Array
    frame: str

    _ARRAYS: ClassVar[dict[str, Shape]] = {"matrix": (3, 3)}

    def __init__(self, matrix: ArrayLike, frame: FrameLike) -> None:
        self._fill(frame, matrix=symmetric(matrix, "the covariance", 3))

    def _carried(self, transform: Transform) -> dict[str, Array]:
        return {"matrix": sandwich(transform.rotation.as_matrix(), self.matrix)}

    def __add__(self, other: PointCovariance) -> PointCovariance:
        return self._make(self.frame, matrix=self.matrix + self._peer(other, "add").matrix)


def displaced(pose: Array, error: Array) -> Array:
    """A homogeneous matrix with an error, shape (6,), along its target's axes."""
    new = pose.copy()
    new[:3, 3] += error[:3]
    new[:3, :3] = Rotation.from_rotvec(error[3:]).as_matrix() @ pose[:3, :3]
    return new


def displacement(to: Array, start: Array) -> Array:
    """The inverse of `displaced`, for any number of poses."""
    turn = rotation_from(to[..., :3, :3] @ start[..., :3, :3].swapaxes(-1, -2))
    return np.concatenate([to[..., :3, 3] - start[..., :3, 3], turn.as_rotvec()], axis=-1)


def error_map(axes: Array, arm: Array) -> Array:
    """Turns a pose error by the matrix `axes`, and then moves it to the far end of `arm`; shape (..., 6, 6).

    There the error in angle shows as one in position.
    """
    both = np.zeros((*np.broadcast_shapes(axes.shape[:-2], arm.shape[:-1]), 6, 6))
    both[..., :3, :3] = both[..., 3:, 3:] = axes
    both[..., :3, 3:] = -skew(arm) @ axes
    return both


def inverse_map(pose: Transform) -> Array:
    """From the error of a pose to that of its inverse, each along its own target's axes."""
    back = pose.inverse()
    return -error_map(back.rotation.as_matrix(), back.translation)


def _turning(rotation: Rotation) -> Array:
    return error_map(rotation.as_matrix(), np.zeros(3))


def _lever(arm: Array) -> Array:
    return error_map(np.eye(3), arm)


@public
@attrs.frozen(eq=False, init=False, repr=False)
class PoseCovariance(Batch):
    """A pose with its covariance.

    It composes with ``@`` on either side with a `Transform`, taken as exact, or with another
    `PoseCovariance`, taken as independent. Results are along the axes of their target.

    Parameters
    ----------
    transform : Transform
    matrix : array_like, shape (..., 6, 6)
        Of ``[x, y, z, rx, ry, rz]``: the error in the position of the source's origin (m), then a small
        rotation about that origin (rad).
    expressed_in : str or Frame
        Along whose axes both errors are: the transform's target (as in ROS) or its source.

    Examples
    --------
    >>> import numpy as np
    >>> from frames import Point, PoseCovariance, Transform
    >>> heading = np.diag([0, 0, 0, 0, 0, 0.01**2])
    >>> pose = PoseCovariance(Transform("map", "base"), heading, expressed_in="map")
    >>> print(f"{pose.of_point(Point([10, 0, 0], 'base')).matrix[1, 1] ** 0.5:.2f} m")
    0.10 m
    """

    transform: Transform
    matrix: Array
    expressed_in: str

    __has_frames__ = True

    def __init__(self, transform: Transform, matrix: ArrayLike, *, expressed_in: FrameLike) -> None:
        pose = check.instance(transform, Transform, "the pose")
        covariance = sealed(symmetric(matrix, f"the covariance of {label_of(pose)}", 6))
        shape = check.broadcast("the pose and its covariance", pose.shape, covariance.shape[:-2])
        self._set(transform=spread_pose(pose, shape), matrix=spread(covariance, (*shape, 6, 6)))
        self._set(expressed_in=self._own(expressed_in))

    def _own(self, frame: FrameLike) -> str:
        name, pose = name_of(frame), self.transform
        if name != pose.source:
            require_frame(
                pose.target, name, f"the covariance of {label_of(pose)} must be in one of those frames"
            )
        return name

    @classmethod
    def _in_target(cls, pose: Transform, matrix: Array) -> PoseCovariance:
        return cls._of(
            transform=pose, matrix=spread(sealed(matrix), (*pose.shape, 6, 6)), expressed_in=pose.target
        )

    @property
    def shape(self) -> Shape:
        """The batch shape; ``()`` for a single one."""
        return self.transform.shape

    @property
    def _target_matrix(self) -> Array:
        return self.express_in(self.transform.target).matrix

    def express_in(self, frame: FrameLike) -> PoseCovariance:
        """The same uncertainty along other axes.

        Parameters
        ----------
        frame : str or Frame
            The transform's target or its source.

        Returns
        -------
        PoseCovariance
        """
        name, rotation = self._own(frame), self.transform.rotation
        if name == self.expressed_in:
            return self
        turn = _turning(rotation if name == self.transform.target else rotation.inverse())
        return self._with(matrix=sandwich(turn, self.matrix), expressed_in=name)

    def inverse(self) -> PoseCovariance:
        """The inverse pose with its covariance, to first order.

        Returns
        -------
        PoseCovariance
            Along the axes of its own target, which is this one's source.
        """
        return self._in_target(
            self.transform.inverse(), sandwich(inverse_map(self.transform), self._target_matrix)
        )

    def of_point(self, point: Point) -> PointCovariance:
        """The covariance that this pose gives to an exact point, to first order.

        Parameters
        ----------
        point : Point, shape (...)
            In the transform's source, in metres.

        Returns
        -------
        PointCovariance, shape (...)
            In the target, in m².
        """
        self.transform._require_source(check.instance(point, Point, "the point").frame, "point")
        change = _lever(self.transform.rotation.apply(point.xyz))[..., :3, :]
        return PointCovariance._make(self.transform.target, matrix=sandwich(change, self._target_matrix))

    def __matmul__(self, other: Transform | PoseCovariance) -> PoseCovariance:
        step = (
            other.transform
            if isinstance(other, PoseCovariance)
            else check.instance(other, Transform, "the operand")
        )
        pose = self.transform @ step
        matrix = sandwich(_lever(self.transform.rotation.apply(step.translation)), self._target_matrix)
        if isinstance(other, PoseCovariance):
            matrix = matrix + other.__rmatmul__(self.transform).matrix
        return self._in_target(pose, matrix)

    def __rmatmul__(self, other: Transform) -> PoseCovariance:
        pose = check.instance(other, Transform, "the operand") @ self.transform
        return self._in_target(pose, sandwich(_turning(other.rotation), self._target_matrix))

    def isclose(self, other: PoseCovariance, *, atol: float = 1e-9) -> bool:
        """Whether another has the same frames, and is nearly equal.

        Parameters
        ----------
        other : PoseCovariance
        atol : float
            The largest difference allowed in the pose and in each entry of the matrix, in SI units.

        Returns
        -------
        bool
        """
        return (
            self.expressed_in == check.instance(other, PoseCovariance, "the other value").expressed_in
            and self.transform.isclose(other.transform, atol=atol)
            and np.allclose(self.matrix, other.matrix, rtol=0, atol=atol)
        )

    def __getitem__(self, index: Any) -> PoseCovariance:
        return self._with(transform=self.transform[index], matrix=self.matrix[batch_index(index, 2)])

    def __repr__(self) -> str:
        return f"PoseCovariance({self.transform!r}, {show(self.matrix)}, expressed_in={self.expressed_in!r})"


def covariance_from(pose: Transform, matrix: Array) -> PoseCovariance:
    """From a sound matrix along the target's axes, which the caller gives up."""
    return PoseCovariance._in_target(pose, matrix)
