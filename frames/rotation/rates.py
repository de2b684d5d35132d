"""Rate equations: between angular velocity and the rates of each attitude representation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Shape
from frames._value import public_in
from frames.compiler import batch
from frames.errors import InvalidInputError, SingularityError
from frames.kernels import exponential, jets, rotations, series
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import (
    BASIS,
    Mat,
    Vec,
    add,
    cross,
    dot,
    from_columns,
    multiply,
    rotate,
    scale,
    transpose,
)
from frames.rotation import euler, quaternion
from frames.rotation import matrix as matrices

# Closer than this to a singular attitude, rounding alone spoils the fourth digit of the rates.
_SINGULAR = 1e-12


def in_body(axes: str) -> bool:
    return check.choice(axes, ("body", "reference"), "axes") == "body"


def _other_meaning(count: int, body: bool, taken_in: str | None) -> bool:
    """Whether the derivatives of ω are meant in the reference frame though written in body axes."""
    if taken_in is None:
        if body and count > 2:
            raise InvalidInputError(
                "from angular jerk on, body axes can mean two things. Say taken_in='reference' for the "
                "derivative in the reference frame, written in body axes (as a Motion holds it), or "
                "taken_in='body' for the derivative of the body components"
            )
        return False
    if check.choice(taken_in, ("body", "reference"), "taken_in") == "body" and not body:
        raise InvalidInputError("taken_in='body' goes with axes='body' only")
    return body and taken_in == "reference"


@public_in("frames.rates")
class Representation:
    """The rate equations of one way of writing an attitude.

    `parameters` describe the active rotation of a body in a reference frame, as in `Rotation`.
    The angular velocity `omega` is the body's, relative to the reference, in rad/s and of shape (..., 3).
    `axes`, ``"body"`` or ``"reference"``, says along whose axes it is written. Leading axes broadcast.

    Examples
    --------
    >>> from frames import rates
    >>> mrp: rates.Representation = rates.Mrp()
    >>> rate = mrp.rate([0.1, 0.2, 0.3], [0.5, 0.25, 1], axes="body")
    >>> print("{:.2f} {:.2f} {:.2f}".format(*mrp.angular_velocity([0.1, 0.2, 0.3], rate, axes="body")))
    0.50 0.25 1.00
    """

    __slots__ = ()
    _SHAPE: ClassVar[Shape] = (3,)

    def _accept(self, parameters: ArrayLike) -> Array:
        """The parameters, checked, with their components along one last axis."""
        return check.rotation_numbers(parameters, "the parameters", self._SHAPE)

    def _refuse_singular(self, parameters: Array) -> None:
        """Raise where `_rate` has no answer."""

    def _rate(self, p: Vec, omega: Vec, body: bool) -> Vec:
        raise NotImplementedError

    def _omega(self, p: Vec, rate: Vec, body: bool) -> Vec:
        raise NotImplementedError

    def rate(self, parameters: ArrayLike, omega: ArrayLike, *, axes: str) -> Array:
        """The kinematic differential equation: the parameters' time derivative.

        Parameters
        ----------
        parameters : array_like
            The body's attitude in the reference frame, in the shape of this representation.
        omega : array_like, shape (..., 3)
            The body's angular velocity relative to the reference, in rad/s.
        axes : {"body", "reference"}
            Along whose axes the angular velocity is written.

        Returns
        -------
        ndarray
            Shaped like the parameters, per second.

        Raises
        ------
        SingularityError
            Where there is none.
        """
        return self.derivatives(parameters, [omega], axes=axes)[0]

    def angular_velocity(self, parameters: ArrayLike, rate: ArrayLike, *, axes: str) -> Array:
        """The angular velocity, from the parameters and their time derivative.

        Parameters
        ----------
        parameters : array_like
            The body's attitude in the reference frame, in the shape of this representation.
        rate : array_like
            Their time derivative, in the same shape.
        axes : {"body", "reference"}
            Along whose axes the angular velocity is written.

        Returns
        -------
        ndarray, shape (..., 3)
            The body's, relative to the reference, in rad/s along `axes`.
        """
        return self.angular_derivatives(parameters, [rate], axes=axes)[0]

    def derivatives(
        self, parameters: ArrayLike, omegas: Sequence[ArrayLike], *, axes: str, taken_in: str | None = None
    ) -> list[Array]:
        """The parameters' first, second, ... derivative from angular velocity, acceleration, ...

        Parameters
        ----------
        parameters : array_like
        omegas : sequence of array_like, each of shape (..., 3)
        axes : {"body", "reference"}
        taken_in : {"body", "reference"}, optional
            Needed for body axes from jerk on, where the derivative of the body components differs from
            the derivative in the reference frame written in body axes. A `Motion` holds the latter.

        Returns
        -------
        list of ndarray
            One for each of `omegas`, shaped like the parameters.
        """
        body, start = in_body(axes), self._accept(parameters)
        self._refuse_singular(start)
        shape, given = self._read(start, omegas, "the angular velocity", (3,))
        if _other_meaning(len(given), body, taken_in):
            given = [scale(-1.0, v) for v in jets.transport_own([scale(-1.0, v) for v in given])]
        found = [batch.components(start)]
        for n in range(len(given)):
            rate = self._rate(series.to_series(found), series.to_series(given), body)
            found.append(tuple(series.term(x, n) for x in rate))
        return [batch.stack(v, shape).reshape(shape + self._SHAPE) for v in found[1:]]

    def angular_derivatives(
        self, parameters: ArrayLike, rates: Sequence[ArrayLike], *, axes: str, taken_in: str | None = None
    ) -> list[Array]:
        """Angular velocity, acceleration, ... from the parameters' derivatives.

        Parameters
        ----------
        parameters, axes, taken_in
            As in `derivatives`.
        rates : sequence of array_like
            The parameters' first, second, ... time derivative.

        Returns
        -------
        list of ndarray, each of shape (..., 3)
            One for each of `rates`, in rad/s, rad/s², ... along `axes`.
        """
        body, start = in_body(axes), self._accept(parameters)
        shape, given = self._read(start, rates, "the parameters' rate", self._SHAPE)
        omega = self._omega(
            series.to_series([batch.components(start), *given]), series.to_series(given), body
        )
        found: Sequence[Vec] = series.from_series(omega, len(given))
        if _other_meaning(len(given), body, taken_in):
            found = jets.transport_own(found)
        return [batch.stack(v, shape) for v in found]

    def rate_matrix(self, parameters: ArrayLike, *, axes: str) -> Array:
        """The matrix B in ``rate = B @ omega``.

        Parameters
        ----------
        parameters, axes
            As in `rate`.

        Returns
        -------
        ndarray, shape (..., n, 3)
            For n parameters. A matrix counts as nine, row by row.
        """
        start = self._accept(parameters)
        self._refuse_singular(start)
        return _matrix_of(self._rate, start, 3, in_body(axes))

    def angular_velocity_matrix(self, parameters: ArrayLike, *, axes: str) -> Array:
        """The matrix M in ``omega = M @ rate``.

        Parameters
        ----------
        parameters, axes
            As in `rate`.

        Returns
        -------
        ndarray, shape (..., 3, n)
            For n parameters, counted as in `rate_matrix`.
        """
        start = self._accept(parameters)
        return _matrix_of(self._omega, start, start.shape[-1], in_body(axes))

    @staticmethod
    def _read(start: Array, values: Sequence[ArrayLike], what: str, tail: Shape) -> tuple[Shape, list[Vec]]:
        if not isinstance(values, list | tuple) or not values:
            raise InvalidInputError(f"{what} and its derivatives must come as a list, lowest order first")
        arrays = [check.finite(value, what, tail) for value in values]
        arrays = [matrices.flat(array) if len(tail) == 2 else array for array in arrays]
        shape = check.broadcast(f"the parameters and {what}", *(a.shape[:-1] for a in (start, *arrays)))
        return shape, [batch.components(array) for array in arrays]


def _matrix_of(linear: Callable[[Vec, Vec, bool], Vec], start: Array, width: int, body: bool) -> Array:
    p = batch.components(start)
    columns = [batch.stack(linear(p, tuple(unit), body), start.shape[:-1]) for unit in np.eye(width).tolist()]
    return np.stack(columns, axis=-1) + 0.0


@public_in("frames.rates")
@attrs.frozen
class Matrix(Representation):
    """The active rotation matrix A, shape (..., 3, 3): ``dA/dt = ~ω A = A ~ω'``.

    Examples
    --------
    >>> import numpy as np
    >>> from frames import rates
    >>> print(rates.Matrix().rate(np.eye(3), [0, 0, 2], axes="body")[1, 0])
    2.0
    """

    _SHAPE: ClassVar[Shape] = (3, 3)

    def _accept(self, parameters: ArrayLike) -> Array:
        return matrices.flat(matrices.accept(parameters, matrices.TOLERANCE))

    def _rate(self, p: Vec, omega: Vec, body: bool) -> Vec:
        skew = from_columns(*(cross(omega, unit) for unit in BASIS))
        return multiply(p, skew) if body else multiply(skew, p)

    def _omega(self, p: Vec, rate: Vec, body: bool) -> Vec:
        skew = multiply(transpose(p), rate) if body else multiply(rate, transpose(p))
        return scale(0.5, (skew[7] - skew[5], skew[2] - skew[6], skew[3] - skew[1]))


@public_in("frames.rates")
@attrs.frozen
class Dcm(Matrix):
    """The aerospace direction cosine matrix ``C = A.T``, shape (..., 3, 3): ``dC/dt = −~ω' C``.

    Examples
    --------
    >>> import numpy as np
    >>> from frames import rates
    >>> print(rates.Dcm().rate(np.eye(3), [0, 0, 2], axes="body")[1, 0])
    -2.0
    """

    def _rate(self, p: Vec, omega: Vec, body: bool) -> Vec:
        return transpose(super()._rate(transpose(p), omega, body))

    def _omega(self, p: Vec, rate: Vec, body: bool) -> Vec:
        return super()._omega(transpose(p), transpose(rate), body)


@public_in("frames.rates")
@attrs.frozen(kw_only=True)
class Quaternion(Representation):
    """Hamilton quaternions (Euler parameters) ``p = (e0, e)``, shape (..., 4).

    Parameters
    ----------
    order : {"wxyz", "xyzw"}
        Of the parameters, of their rates, and of the matching axis of every matrix.

    Examples
    --------
    >>> from frames import rates
    >>> rates.Quaternion(order="wxyz").rate([1, 0, 0, 0], [0.2, 0.4, 0.8], axes="body")[1:]
    array([0.1, 0.2, 0.4])
    """

    order: str = attrs.field(validator=lambda self, field, value: quaternion.scalar_last(value))
    _SHAPE: ClassVar[Shape] = (4,)

    def _accept(self, parameters: ArrayLike) -> Array:
        # Checked but not rescaled: the rates that go with it are those of the numbers as given.
        quaternion.accept(parameters, self.order)
        return super()._accept(parameters)

    def _wxyz(self, p: Vec) -> Vec:
        return p if self.order == "wxyz" else (p[3], *p[:3])

    def _rate(self, p: Vec, omega: Vec, body: bool) -> Vec:
        pair = (self._wxyz(p), (0.0, *omega))
        w, *vector = scale(0.5, rotations.product(*(pair if body else pair[::-1])))
        return (w, *vector) if self.order == "wxyz" else (*vector, w)

    def _omega(self, p: Vec, rate: Vec, body: bool) -> Vec:
        p, rate = self._wxyz(p), self._wxyz(rate)
        if body:  # the reference turns the opposite way in the body
            p, rate = rotations.conjugate(p), scale(-1.0, rotations.conjugate(rate))
        return scale(1.0 / dot(p, p), jets.angular_velocity(p, rate))

    def e_matrix(self, parameters: ArrayLike) -> Array:
        """``E = [−e, e0 I + ~e]``, for which ``ω = 2 E ṗ`` in reference axes.

        Parameters
        ----------
        parameters : array_like, shape (..., 4)

        Returns
        -------
        ndarray, shape (..., 3, 4)
        """
        return 2.0 * self.rate_matrix(parameters, axes="reference").swapaxes(-1, -2)

    def g_matrix(self, parameters: ArrayLike) -> Array:
        """``G = [−e, e0 I − ~e]``, for which ``ω' = 2 G ṗ`` in body axes.

        Parameters
        ----------
        parameters : array_like, shape (..., 4)

        Returns
        -------
        ndarray, shape (..., 3, 4)
        """
        return 2.0 * self.rate_matrix(parameters, axes="body").swapaxes(-1, -2)

    def matrix_derivatives(self, parameters: ArrayLike, rates: Sequence[ArrayLike]) -> list[Array]:
        """The rotation matrix's first, second, ... time derivative.

        Parameters
        ----------
        parameters : array_like, shape (..., 4)
        rates : sequence of array_like, each of shape (..., 4)
            The parameters' first, second, ... time derivative.

        Returns
        -------
        list of ndarray, each of shape (..., 3, 3)
            One for each of `rates`.
        """
        start = self._accept(parameters)
        shape, given = self._read(start, rates, "the parameters' rate", (4,))
        p = self._wxyz(series.to_series([batch.components(start), *given]))
        matrix = scale(1.0 / dot(p, p), rotations.quaternion_to_matrix(p))
        return [
            matrices.square(batch.stack(m, shape)) for m in series.from_series(matrix, len(given) + 1)[1:]
        ]

    def matrix_partials(self, parameters: ArrayLike, *, form: str) -> Array:
        """The partial derivatives ``∂A/∂p`` of the rotation matrix.

        Parameters
        ----------
        parameters : array_like, shape (..., 4)
        form : {"homogeneous", "scalar"}
            Which formula is differentiated: ``A = E Gᵀ``, or ``A = (2 e0² − 1) I + 2 (e eᵀ + e0 ~e)``.
            Their partials differ, but agree along the unit sphere.

        Returns
        -------
        ndarray, shape (..., 4, 3, 3)
            One matrix for each parameter.
        """
        start = self._accept(parameters)
        scalar_form = check.choice(form, ("homogeneous", "scalar"), "form") == "scalar"
        partials = []
        for unit in np.eye(4).tolist():
            p = self._wxyz(series.to_series([batch.components(start), tuple(unit)]))
            matrix = rotations.quaternion_to_matrix(p)
            if scalar_form:  # it exceeds the homogeneous form by (p·p − 1) I
                matrix = tuple(x + dot(p, p) * (k % 4 == 0) for k, x in enumerate(matrix))
            partials.append(batch.stack(series.from_series(matrix, 2)[1], start.shape[:-1]))
        return matrices.square(np.stack(partials, axis=-2))


@public_in("frames.rates")
@attrs.frozen
class Euler(Representation):
    """Euler angles in radians, shape (..., 3). Their rates are not the angular velocity.

    Parameters
    ----------
    sequence : str
    intrinsic : bool
        As in `Rotation.from_euler`.

    Examples
    --------
    >>> from frames import rates
    >>> yaw_pitch_roll = rates.Euler("ZYX", intrinsic=True)
    >>> print("{:.3f} {:.3f} {:.3f}".format(*yaw_pitch_roll.rate([0, 0.5, 0], [0.1, 0.2, 0.3], axes="body")))
    0.342 0.200 0.264
    """

    sequence: str = attrs.field(converter=euler.canonical)
    intrinsic: bool = attrs.field(
        kw_only=True, validator=lambda self, field, value: check.flag(value, "intrinsic")
    )

    def _axes(self, angles: Vec, body: bool) -> Mat:
        """Columns: each angle's own axis, as the turns between it and the chosen axes leave it."""
        columns = [BASIS[0]] * 3
        so_far: Vec = (1.0, 0.0, 0.0, 0.0)
        for n in (0, 1, 2) if self.intrinsic != body else (2, 1, 0):
            axis = BASIS[euler.SEQUENCES[self.sequence][n]]
            columns[n] = rotate(rotations.quaternion_to_matrix(so_far), axis)
            turn = rotations.axis_angle_to_quaternion(axis, (-angles[n] if body else angles[n],))
            so_far = rotations.product(so_far, turn)
        return from_columns(*columns)

    def _omega(self, p: Vec, rate: Vec, body: bool) -> Vec:
        return rotate(self._axes(p, body), rate)

    def _rate(self, p: Vec, omega: Vec, body: bool) -> Vec:
        matrix = self._axes(p, body)
        a, b, c = matrix[0::3], matrix[1::3], matrix[2::3]
        duals = cross(b, c), cross(c, a), cross(a, b)
        return scale(1.0 / dot(a, duals[0]), tuple(dot(dual, omega) for dual in duals))

    def _refuse_singular(self, parameters: Array) -> None:
        middle = parameters[..., 1]
        locked = abs((np.sin if self.sequence[0] == self.sequence[2] else np.cos)(middle)) < _SINGULAR
        if locked.any():
            index = check.first(locked)
            raise SingularityError(
                f"{'intrinsic' if self.intrinsic else 'extrinsic'} {self.sequence} Euler angles{check.at(index)} "
                f"are in gimbal lock, with a middle angle of {middle[index]:.9g} rad "
                f"({np.degrees(middle[index]):.9g}°): their rates do not follow from the angular velocity. "
                "Use another sequence, or a quaternion",
                sequence=self.sequence,
                angle=float(middle[index]),
            )


def _side(p: Vec, body: bool) -> Vec:
    """For a vector along the rotation's axis, reference and body axes differ by its sign."""
    return scale(-1.0, p) if body else p


@public_in("frames.rates")
@attrs.frozen
class RotationVector(Representation):
    """The rotation vector in radians, shape (..., 3). Its rate is singular at whole turns other than zero.

    Examples
    --------
    >>> from frames import rates
    >>> rates.RotationVector().rate([0, 0, 0], [0.2, 0.4, 0.8], axes="body")
    array([0.2, 0.4, 0.8])
    """

    def _omega(self, p: Vec, rate: Vec, body: bool) -> Vec:
        return exponential.jacobian(_side(p, body), rate)

    def _rate(self, p: Vec, omega: Vec, body: bool) -> Vec:
        return exponential.inverse_jacobian(_side(p, body), omega)

    def _refuse_singular(self, parameters: Array) -> None:
        angle = np.asarray(np.linalg.norm(parameters, axis=-1))
        whole = (angle > 1) & (abs(np.sin(angle / 2)) < _SINGULAR)
        if whole.any():
            index = check.first(whole)
            raise SingularityError(
                f"the rotation vector{check.at(index)} is a whole number of turns long ({angle[index]:.9g} rad), "
                "where its rate does not follow from the angular velocity",
                sequence="rotvec",
                angle=float(angle[index]),
            )


def _rodrigues(p: Vec, v: Vec, plain: Scalar, turning: Scalar, along: Scalar) -> Vec:
    """``(plain I + turning ~p + along p pᵀ) v``."""
    return add(scale(plain, v), add(scale(turning, cross(p, v)), scale(along * dot(p, v), p)))


@public_in("frames.rates")
@attrs.frozen
class Crp(Representation):
    """Classical Rodrigues parameters, shape (..., 3).

    Examples
    --------
    >>> from frames import rates
    >>> rates.Crp().rate([0, 0, 0], [0.2, 0.4, 0.8], axes="body")
    array([0.1, 0.2, 0.4])
    """

    def _rate(self, p: Vec, omega: Vec, body: bool) -> Vec:
        return _rodrigues(_side(p, body), omega, 0.5, -0.5, 0.5)

    def _omega(self, p: Vec, rate: Vec, body: bool) -> Vec:
        return scale(2.0 / (1.0 + dot(p, p)), _rodrigues(_side(p, body), rate, 1.0, 1.0, 0.0))


@public_in("frames.rates")
@attrs.frozen
class Mrp(Representation):
    """Modified Rodrigues parameters of either set, shape (..., 3).

    Examples
    --------
    >>> from frames import rates
    >>> rates.Mrp().rate([0, 0, 0], [0.2, 0.4, 0.8], axes="body")
    array([0.05, 0.1 , 0.2 ])
    """

    def _rate(self, p: Vec, omega: Vec, body: bool) -> Vec:
        return _rodrigues(_side(p, body), omega, 0.25 * (1.0 - dot(p, p)), -0.5, 0.5)

    def _omega(self, p: Vec, rate: Vec, body: bool) -> Vec:
        # The rate matrix is orthogonal but for its scale, and its transpose is that of the other axes.
        size = 0.25 * (1.0 + dot(p, p))
        return scale(1.0 / (size * size), self._rate(p, rate, not body))
