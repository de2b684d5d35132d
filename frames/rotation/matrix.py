"""Rotation matrices: accepting them, saying what is wrong with them, and finding the nearest."""

from __future__ import annotations

import numpy as np

from frames._checks import Array, Shape, at, first, floats, non_negative, rotation_numbers
from frames.errors import InvalidRotationError
from frames.kernels import batch, rotations

TOLERANCE = 2e-3
# A matrix this close to orthonormal is as good as float64 allows, and keeps its digits.
ROUNDING = 2e-15


def flat(matrix: Array) -> Array:
    """``(..., 3, 3)`` as ``(..., 9)``."""
    return matrix.reshape(*matrix.shape[:-2], 9)


def square(entries: Array) -> Array:
    """``(..., 9)`` as ``(..., 3, 3)``."""
    return entries.reshape(*entries.shape[:-1], 3, 3)


def accept(value: object, tolerance: float, what: str = "the matrix") -> Array:
    """A new array of rotation matrices, with errors up to `tolerance` projected away."""
    bound = max(non_negative(tolerance, "tolerance"), ROUNDING)
    entries, errors = batch.apply_all(rotations.inspected, flat(floats(value, what, (3, 3))))
    matrix, error = square(entries), errors[..., 0]
    worst = error.max(initial=0.0)
    if not worst <= bound:
        rotation_numbers(matrix, what, (3, 3))
        index = first(~(error <= bound))
        raise fault(matrix[index], bound, what, index)
    if worst > ROUNDING:
        rough = error > ROUNDING
        matrix[rough] = _polished(matrix[rough]) if worst < 0.01 else nearest(matrix[rough])
    return matrix


def _polished(matrix: Array) -> Array:
    """Unlike an SVD, this keeps the relative accuracy of a tiny rotation."""
    entries = flat(matrix)
    for _ in range(4):
        entries = batch.apply(rotations.polished, entries)
    return square(entries)


def nearest(value: object) -> Array:
    """The rotations closest to any matrices, in the Frobenius norm."""
    left, sizes, right = np.linalg.svd(rotation_numbers(value, "the matrix", (3, 3)))
    sign = np.sign(np.linalg.det(left @ right))
    tied = sizes[..., 1] + sign * sizes[..., 2] <= 1e-12 * sizes[..., 0]
    if tied.any():
        index = first(tied)
        problem = "reflection" if sizes[index][2] > 1e-12 * sizes[index][0] else "singular"
        raise InvalidRotationError(
            f"the matrix{at(index)} has no single nearest rotation: it is "
            f"{'a reflection' if problem == 'reflection' else 'singular'}, and many are equally close",
            problem=problem,
            index=index,
        )
    left[..., 2] *= sign[..., None]
    return _polished(left @ right)


def fault(matrix: Array, tolerance: float, what: str, index: Shape = ()) -> InvalidRotationError:
    """The error that says how one finite 3×3 `matrix` fails to be a rotation."""
    with np.errstate(all="ignore"):
        determinant = float(np.linalg.det(matrix)) + 0.0
        error = float(np.abs(matrix.T @ matrix - np.eye(3)).max())
    sizes = np.linalg.svd(matrix, compute_uv=False)
    off = f"A.T @ A is {error:.3g} from the identity, and the tolerance is {tolerance:.3g}"
    if sizes[2] <= 1e-3 * sizes[0]:
        problem, amount = "singular", determinant
        words = f"singular (determinant {determinant:.3g}): its axes do not span three dimensions"
    elif np.linalg.slogdet(matrix)[0] < 0:
        problem, amount = "reflection", determinant
        words = f"a reflection (determinant {determinant:.3g}): one axis points the wrong way"
    elif sizes[0] - sizes[2] <= 0.5 * abs(sizes[1] - 1):
        problem, amount, words = "scaled", error, f"scaled by {sizes[1]:.6g}, so not orthonormal: {off}"
    else:
        problem, amount, words = "sheared", error, f"sheared or stretched, so not orthonormal: {off}"
    return InvalidRotationError(f"{what}{at(index)} is {words}", problem=problem, amount=amount, index=index)
