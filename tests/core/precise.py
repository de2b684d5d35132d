"""Poses and their derivatives in mpmath, written from the definitions and sharing nothing with the package."""

import mpmath
import numpy as np
from mpmath import mp

DIGITS = 60


def skew(v):
    x, y, z = v
    return mp.matrix([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def turn(rotvec):
    angle = mp.norm(mp.matrix(list(rotvec)))
    if not angle:
        return mp.eye(3)
    k = skew(rotvec) / angle
    return mp.eye(3) + mp.sin(angle) * k + (1 - mp.cos(angle)) * k * k


def pose(rotvec=(0, 0, 0), shift=(0, 0, 0)):
    matrix = mp.eye(4)
    matrix[:3, :3], matrix[:3, 3] = turn(rotvec), mp.matrix(list(shift))
    return matrix


def taylor(derivatives, t):
    """The polynomial that has these derivatives, each a list, at zero."""
    return [
        sum(mp.mpf(row[k]) * t**n / mp.factorial(n) for n, row in enumerate(derivatives))
        for k in range(len(derivatives[0]))
    ]


def differentiate(function, count):
    """A matrix function's value and first `count` derivatives at zero, by central differences in many digits."""
    h = mp.mpf(10) ** -9
    values = {k: function(k * h / 2) for k in range(-count, count + 1)}
    return [
        sum(((-1) ** k * mp.binomial(n, k) * values[n - 2 * k] for k in range(n + 1)), 0 * values[0]) / h**n
        for n in range(count + 1)
    ]


def floats(matrix):
    return np.array(matrix.tolist(), float)


def rates(function, order=4):
    """Angular and linear velocity, acceleration, ... at zero of a function that gives 4×4 poses."""
    with mpmath.workdps(DIGITS):
        d = differentiate(function, order)
        spins = [
            sum(
                (mp.binomial(n, k) * d[k + 1][:3, :3] * d[n - k][:3, :3].T for k in range(n + 1)), mp.zeros(3)
            )
            for n in range(order)
        ]
        return (
            np.array([[s[2, 1], s[0, 2], s[1, 0]] for s in spins], float),
            np.array([floats(x[:3, 3])[:, 0] for x in d[1:]]),
        )
