"""Rotation matrices: accepting them, saying what is wrong with them, and finding the nearest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from frames._checks import Array, Shape, at, first, floats, non_negative, rotation_numbers
from frames.compiler import batch
from frames.errors import InvalidRotationError
from frames.kernels import rotations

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


def _departure(matrix: Array) -> float:
    """The largest entry of ``A.T @ A - I``; NaN or infinite if that overflows."""
    with np.errstate(all="ignore"):
        return float(np.abs(matrix.T @ matrix - np.eye(3)).max())


class Misprint(NamedTuple):
    """An entry of a matrix, counted from zero, with the value it has and the one it should have."""

    row: int
    column: int
    given: float
    right: float

    def __str__(self) -> str:
        return (
            f"{self.given:.12g} in row {self.row + 1}, column {self.column + 1} should be {self.right:.12g}"
        )


def misprints(matrix: Array) -> tuple[Misprint, ...]:
    """The entries of which each, changed alone, makes a rotation of one 3×3 `matrix` that is none.

    There is usually one at most. A wrong sign in a turn about one axis fits two.
    """
    with np.errstate(all="ignore"):
        # Each entry of a rotation equals its cofactor, which does not depend on that entry.
        cofactors = np.cross(matrix[[1, 2, 0]], matrix[[2, 0, 1]])
        # What is left must be far less than what was wrong, or rounding would pass for a misprint.
        bound = TOLERANCE if np.linalg.det(matrix) < 0 else np.fmin(TOLERANCE, _departure(matrix) / 10)
    left = {}
    for row, column in np.ndindex(3, 3):
        mended = matrix.copy()
        mended[row, column] = cofactors[row, column]
        if (error := _departure(mended)) <= bound and np.linalg.det(mended) > 0:
            left[row, column] = max(error, 1e-12)
    return tuple(
        # The right value is known only to as many decimals as the other entries are.
        Misprint(
            *entry, float(matrix[entry]), round(float(cofactors[entry]), int(0.5 - np.log10(error))) + 0.0
        )
        for entry, error in left.items()
        if error <= 10 * min(left.values())
    )


def misprint_words(matrix: Array) -> str:
    """Words to append to a sentence on a bad 3×3 `matrix`, if a single entry explains it."""
    # Three fit a mirrored exchange of axes, and naming them says no more than "one axis" does.
    if not 0 < len(found := misprints(matrix)) < 3:
        return ""
    return f". One entry of the active matrix explains it: {', or '.join(map(str, found))}"


def _rounded_to(matrix: Array) -> int | None:
    """The number of decimals, if a matrix of positive determinant is a rotation cut short to that many."""
    for decimals in range(1, 13):
        if abs(matrix).max() <= 1 and np.array_equal(matrix.round(decimals), matrix):
            return decimals if abs(nearest(matrix) - matrix).max() < 0.75 * 10.0**-decimals else None
    return None


def fault(matrix: Array, tolerance: float, what: str, index: Shape = ()) -> InvalidRotationError:
    """The error that says how one finite 3×3 `matrix` fails to be a rotation.

    Its private facts are `misprint`, if one entry explains it, and `decimals`, if rounding does.
    """
    with np.errstate(all="ignore"):
        determinant = float(np.linalg.det(matrix)) + 0.0
    error, sizes = _departure(matrix), np.linalg.svd(matrix, compute_uv=False)
    off = f"A.T @ A is {error:.3g} from the identity, and the tolerance is {tolerance:.3g}"
    if sizes[2] <= 1e-3 * sizes[0]:
        problem, amount = "singular", determinant
        words = f"singular (determinant {determinant:.3g}): its axes do not span three dimensions"
    elif np.linalg.det(matrix / abs(matrix).max()) < 0:
        problem, amount = "reflection", determinant
        words = f"a reflection (determinant {determinant:.3g}): one axis points the wrong way"
    elif sizes[0] - sizes[2] <= 0.5 * abs(sizes[1] - 1):
        problem, amount, words = "scaled", error, f"scaled by {sizes[1]:.6g}, so not orthonormal: {off}"
    else:
        problem, amount, words = "sheared", error, f"sheared or stretched, so not orthonormal: {off}"
    words += (entry := misprint_words(matrix))
    decimals = _rounded_to(matrix) if problem in ("scaled", "sheared") and not entry else None
    if decimals:
        words += f". It is right-handed, and looks like a rotation rounded to {decimals} decimal"
        words += "s" if decimals > 1 else ""
    return InvalidRotationError(
        f"{what}{at(index)} is {words}",
        problem=problem,
        amount=amount,
        index=index,
        misprint=bool(entry),
        decimals=decimals,
    )
