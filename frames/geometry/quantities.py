"""What wrenches, inertias and covariances share."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import numpy as np

from frames import _checks as check
from frames._checks import Array, Shape
from frames._value import Batch, batch_index, sealed, show, spread
from frames.errors import InvalidInputError
from frames.geometry.frame import FrameLike, name_of, require_frame
from frames.geometry.transform import Transform


def symmetric(value: object, what: str, size: int) -> Array:
    """Symmetric, positive semi-definite matrices, with rounding projected away."""
    matrix = check.finite(value, what, (size, size))
    # Judged on a unit diagonal, so that large entries of one unit do not hide errors in another.
    spreads = np.sqrt(abs(np.diagonal(matrix, axis1=-2, axis2=-1)))
    spreads = np.maximum(spreads, np.maximum(1e-5 * spreads.max(axis=-1, keepdims=True), 1e-150))
    scaled = matrix / spreads[..., :, None] / spreads[..., None, :]
    for wrong, problem in (
        (abs(scaled - scaled.swapaxes(-1, -2)).max(axis=(-1, -2)) > 1e-5, "symmetric"),
        (np.linalg.eigvalsh(scaled)[..., 0] < -1e-5, "positive semi-definite"),
    ):
        if wrong.any():
            raise InvalidInputError(f"{what}{check.at(check.first(wrong))} is not {problem}")
    return 0.5 * (matrix + matrix.swapaxes(-1, -2))


def sandwich(outer: Array, inner: Array) -> Array:
    """``outer @ inner @ outer.T``, exactly symmetric."""
    product = outer @ inner @ outer.swapaxes(-1, -2)
    return 0.5 * (product + product.swapaxes(-1, -2))


def skew(v: Array) -> Array:
    """The matrices that take the cross product with `v` from the left."""
    return np.cross(np.eye(3), v[..., None, :])


class Quantity(Batch):
    """Arrays that belong to one frame, and that ``transform @ quantity`` carries into another."""

    __slots__ = ()
    # The fields that are arrays, each with the shape of one entry.
    _ARRAYS: ClassVar[dict[str, Shape]]
    __has_frames__ = True
    frame: str

    def _fill(self, frame: FrameLike, **arrays: Array) -> Self:
        leading = (a.shape[: a.ndim - len(self._ARRAYS[key])] for key, a in arrays.items())
        shape = check.broadcast(f"the parts of the {type(self).__name__}", *leading)
        self._set(frame=name_of(frame))
        self._set(
            **{key: spread(sealed(np.array(a)), shape + self._ARRAYS[key]) for key, a in arrays.items()}
        )
        return self

    @classmethod
    def _make(cls, frame: str, **arrays: Array) -> Self:
        return object.__new__(cls)._fill(frame, **arrays)

    def _carried(self, transform: Transform) -> dict[str, Array]:
        """Its arrays in the transform's target."""
        raise NotImplementedError

    @property
    def shape(self) -> Shape:
        """The batch shape; ``()`` for a single one."""
        key, tail = next(iter(self._ARRAYS.items()))
        full: Shape = getattr(self, key).shape
        return full[: len(full) - len(tail)]

    def _peer(self, other: object, verb: str) -> Self:
        peer = check.instance(other, type(self), "the other operand")
        require_frame(
            self.frame, peer.frame, f"cannot {verb} each {type(self).__name__} in a different frame"
        )
        check.broadcast("the operands", self.shape, peer.shape)
        return peer

    def isclose(self, other: Self, *, atol: float = 1e-9) -> bool:
        """Whether another quantity is in the same frame, and nearly equal.

        Parameters
        ----------
        other
            Of the same class.
        atol : float
            The largest difference allowed in any entry, in SI units.

        Returns
        -------
        bool
        """
        if check.instance(other, type(self), "the other value").frame != self.frame:
            return False
        peer, atol = self._peer(other, "compare"), check.non_negative(atol, "atol")
        return all(
            np.allclose(getattr(self, key), getattr(peer, key), rtol=0, atol=atol) for key in self._ARRAYS
        )

    def __rmatmul__(self, transform: Transform) -> Self:
        check.instance(transform, Transform, "what carries it")._require_source(
            self.frame, type(self).__name__
        )
        check.broadcast("the operands", transform.shape, self.shape)
        return self._make(transform.target, **self._carried(transform))

    def __getitem__(self, index: Any) -> Self:
        parts = {key: getattr(self, key)[batch_index(index, len(tail))] for key, tail in self._ARRAYS.items()}
        return self._make(self.frame, **parts)

    def __repr__(self) -> str:
        parts = "".join(f"{key}={show(getattr(self, key))}, " for key in self._ARRAYS)
        return f"{type(self).__name__}({parts}frame={self.frame!r})"
