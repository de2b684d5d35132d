"""Conversions between attitude representations. Quaternions are Hamilton, scalar first."""

from __future__ import annotations

from frames.kernels.scalars import Scalar, atan2, cos, hypot, ratio, sin, sqrt, where
from frames.kernels.vectors import (
    BASIS,
    IDENTITY,
    Mat,
    Vec,
    choose,
    determinant,
    dot,
    length,
    multiply,
    scale,
    transpose,
    unit,
)

Quat = tuple[Scalar, ...]
Axes = tuple[int, int, int]

# This close to gimbal lock, the entries that would tell the outer angles apart are rounding noise.
_LOCKED = 6e-16


def product(a: Quat, b: Quat) -> Quat:
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        (a[0] * b[1] + a[1] * b[0]) + (a[2] * b[3] - a[3] * b[2]),
        (a[0] * b[2] + a[2] * b[0]) + (a[3] * b[1] - a[1] * b[3]),
        (a[0] * b[3] + a[3] * b[0]) + (a[1] * b[2] - a[2] * b[1]),
    )


def unit_product(a: Quat, b: Quat) -> Quat:
    """The product scaled back to unit length, so that long chains do not drift."""
    return unit(product(a, b))


def conjugate(q: Quat) -> Quat:
    return (q[0], -q[1], -q[2], -q[3])


def canonical(q: Quat) -> Quat:
    """The one of `q` and `-q` whose scalar part is not negative."""
    return scale(where(q[0] < 0.0, -1.0, 1.0), q)


def normalised(q: Quat, scalar_last: bool) -> tuple[Quat, Vec]:
    """The unit quaternion, scalar first, and how far `q` was from unit length."""
    size = sqrt(dot(q, q))
    error = abs(size - 1.0)
    # One that is already unit keeps its digits, so that saving and loading changes nothing.
    factor = where(error < 4e-16, 1.0, ratio(1.0, size, 1.0))
    return scale(factor, (q[3], *q[:3]) if scalar_last else q), (error,)


def quaternion_to_matrix(q: Quat) -> Mat:
    w, x, y, z = q
    ww, xx, yy, zz = w * w, x * x, y * y, z * z
    xy, xz, yz, wx, wy, wz = x * y, x * z, y * z, w * x, w * y, w * z
    return (
        *((ww + xx) - (yy + zz), 2.0 * (xy - wz), 2.0 * (xz + wy)),
        *(2.0 * (xy + wz), (ww + yy) - (xx + zz), 2.0 * (yz - wx)),
        *(2.0 * (xz - wy), 2.0 * (yz + wx), (ww + zz) - (xx + yy)),
    )


def matrix_to_quaternion(m: Mat) -> Quat:
    """Row k of ``4 q qᵀ`` is a multiple of q; the one with the largest diagonal is the most accurate."""
    wx, wy, wz, xy, xz, yz = m[7] - m[5], m[2] - m[6], m[3] - m[1], m[1] + m[3], m[2] + m[6], m[5] + m[7]
    rows = (
        (1.0 + m[0] + m[4] + m[8], wx, wy, wz),
        (wx, 1.0 + m[0] - m[4] - m[8], xy, xz),
        (wy, xy, 1.0 - m[0] + m[4] - m[8], yz),
        (wz, xz, yz, 1.0 - m[0] - m[4] + m[8]),
    )
    best: Quat = rows[0]
    largest = best[0]
    for k in (1, 2, 3):
        better = rows[k][k] > largest
        best, largest = choose(better, rows[k], best), where(better, rows[k][k], largest)
    return canonical(unit(best))


def inspected(m: Mat) -> tuple[Mat, Vec]:
    """`m`, and the largest entry of ``mᵀm − I``; infinite unless the determinant is positive."""
    gram = multiply(transpose(m), m)
    worst = 0.0
    for k in (0, 1, 2, 4, 5, 8):
        error = abs(gram[k] - IDENTITY[k])
        worst = where(error <= worst, worst, error)
    return m, (where(determinant(m) > 0.0, worst, float("inf")),)


def polished(m: Mat) -> Mat:
    """One Newton-Schulz step towards the nearest rotation: it squares a small error."""
    gram = multiply(transpose(m), m)
    step = multiply(m, tuple(0.5 * (i - g) for i, g in zip(IDENTITY, gram, strict=True)))
    return tuple(a + b for a, b in zip(m, step, strict=True))


def axis_angle_to_quaternion(axis: Vec, angle: Vec) -> Quat:
    half = 0.5 * angle[0]
    return (cos(half), *scale(sin(half), axis))


def quaternion_to_axis_angle(q: Quat, tiny: bool = True) -> tuple[Vec, Vec]:
    """The unit axis (x where there is no rotation) and the angle in [0, π].

    Unless `tiny` angles matter, those whose square underflows count as zero, which is quicker.
    """
    w, *vector = canonical(q)
    size = length(tuple(vector)) if tiny else sqrt(dot(tuple(vector), tuple(vector)))
    axis = tuple(ratio(v, size, x) for v, x in zip(vector, BASIS[0], strict=True))
    return axis, (2.0 * atan2(size, w),)


def rotvec_to_quaternion(v: Vec) -> Quat:
    angle = length(v)
    return (cos(0.5 * angle), *scale(ratio(sin(0.5 * angle), angle, 0.5), v))


def quaternion_to_rotvec(q: Quat) -> Vec:
    axis, (angle,) = quaternion_to_axis_angle(q)
    return scale(angle, axis)


def crp_to_quaternion(g: Vec) -> Quat:
    return scale(1.0 / hypot(1.0, length(g)), (1.0, *g))


def mrp_shadow(s: Vec) -> Vec:
    size = length(s)
    return tuple(-ratio(ratio(x, size, 0.0), size, 0.0) for x in s)


def mrp_to_quaternion(s: Vec) -> Quat:
    s = choose(length(s) > 1.0, mrp_shadow(s), s)
    square = dot(s, s)
    return scale(1.0 / (1.0 + square), (1.0 - square, *scale(2.0, s)))


def quaternion_to_mrp(q: Quat) -> Vec:
    w, *vector = canonical(q)
    return tuple(x / (1.0 + w) for x in vector)


def euler_to_quaternion(angles: Vec, axes: Axes, intrinsic: bool) -> Quat:
    turns = [axis_angle_to_quaternion(BASIS[k], (angle,)) for k, angle in zip(axes, angles, strict=True)]
    a, b, c = turns if intrinsic else turns[::-1]
    return product(product(a, b), c)


def matrix_to_euler(m: Mat, axes: Axes, intrinsic: bool) -> Vec:
    """Euler angles that rebuild `m` to rounding at any distance from gimbal lock.

    Near the lock the last angle is poorly determined. The first is therefore read from what is left
    once the last is undone, so that it absorbs that error.
    """
    i, j, last = axes if intrinsic else axes[::-1]
    k = 3 - i - j
    sign = 1.0 if (j - i) % 3 == 1 else -1.0
    row = m[3 * i : 3 * i + 3]
    x, y = (sign * row[k], row[j]) if last == i else (row[i], -sign * row[j])
    size = sqrt(x * x + y * y)
    middle = atan2(size, row[i]) if last == i else atan2(sign * row[k], size)
    free = size > _LOCKED
    x, y = where(free, x, 1.0), where(free, y, 0.0)
    other, weight = (k, -sign * y) if last == i else (i, sign * y)
    column = [m[3 * r + j] * x + m[3 * r + other] * weight for r in range(3)]
    angles = (atan2(sign * column[k], column[j]), middle, atan2(y, x))
    return angles if intrinsic else angles[::-1]
