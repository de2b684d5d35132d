"""Vectors as three components, and matrices as nine, row by row."""

from __future__ import annotations

from frames.kernels.scalars import Scalar, hypot, sqrt, where

Vec = tuple[Scalar, ...]
Mat = tuple[Scalar, ...]

# Recognised by identity, which spares the work on rates that are known to be zero.
ZERO: Vec = (0.0, 0.0, 0.0)
IDENTITY: Mat = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
BASIS: tuple[Vec, ...] = (IDENTITY[:3], IDENTITY[3:6], IDENTITY[6:])


def add(a: Vec, b: Vec) -> Vec:
    if a is ZERO or b is ZERO:
        return b if a is ZERO else a
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def subtract(a: Vec, b: Vec) -> Vec:
    return a if b is ZERO else (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def scale(factor: Scalar, v: Vec) -> Vec:
    return v if v is ZERO else tuple([factor * x for x in v])


def dot(a: Vec, b: Vec) -> Scalar:
    total = a[0] * b[0]
    for x, y in zip(a[1:], b[1:], strict=True):
        total = total + x * y
    return total


def cross(a: Vec, b: Vec) -> Vec:
    if a is ZERO or b is ZERO:
        return ZERO
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def length(v: Vec) -> Scalar:
    """Length of a 3-vector, free of overflow and underflow."""
    return hypot(hypot(v[0], v[1]), v[2])


def unit(v: Vec) -> Vec:
    size = sqrt(dot(v, v))
    return tuple([x / size for x in v])


def choose(condition: Scalar, yes: Vec, no: Vec) -> Vec:
    return tuple([where(condition, a, b) for a, b in zip(yes, no, strict=True)])


def rotate(m: Mat, v: Vec) -> Vec:
    if v is ZERO or m is IDENTITY:
        return v
    x, y, z = v
    return (m[0] * x + m[1] * y + m[2] * z, m[3] * x + m[4] * y + m[5] * z, m[6] * x + m[7] * y + m[8] * z)


def transpose(m: Mat) -> Mat:
    return m if m is IDENTITY else (m[0], m[3], m[6], m[1], m[4], m[7], m[2], m[5], m[8])


def from_columns(x: Vec, y: Vec, z: Vec) -> Mat:
    return (x[0], y[0], z[0], x[1], y[1], z[1], x[2], y[2], z[2])


def multiply(a: Mat, b: Mat) -> Mat:
    if a is IDENTITY or b is IDENTITY:
        return b if a is IDENTITY else a
    return from_columns(rotate(a, b[0::3]), rotate(a, b[1::3]), rotate(a, b[2::3]))


def determinant(m: Mat) -> Scalar:
    return dot(m[:3], cross(m[3:6], m[6:]))


def move(m: Mat, offset: Vec, v: Vec) -> Vec:
    """The point `v` rotated by `m`, then shifted by `offset`."""
    return add(rotate(m, v), offset)
