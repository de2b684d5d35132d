"""Orbits with burns, integrated by SciPy, as the truth between samples."""

import itertools

import numpy as np
from scipy.integrate import solve_ivp

from tests.ccsds.messages import TILT

MU = 3.986004418e14
PUSH = np.array([0.48, -0.6, 0.64])


def flight(end, perigee=6.8e6, eccentricity=0.0, burns=()):
    """The states in metres as a function of seconds. A burn is its start, its stop and its m/s²."""
    speed = np.sqrt(MU * (1 + eccentricity) / perigee)
    state = TILT.apply([[perigee, 0, 0], [0, speed, 0]]).ravel()

    def slope(t, y, thrust):
        return np.r_[y[3:], thrust * PUSH - MU * y[:3] / np.linalg.norm(y[:3]) ** 3]

    def leg(start, stop, state, thrust):
        options = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-9, "dense_output": True}
        return solve_ivp(slope, (start, stop), state, args=(thrust,), **options)

    # The perigee comes a third of the way through.
    state, legs = leg(end / 3, 0, state, 0.0).y[:, -1], []
    bounds = sorted({0.0, end, *(time for burn in burns for time in burn[:2])})
    for start, stop in itertools.pairwise(bounds):
        legs.append(leg(start, stop, state, sum(size for a, b, size in burns if a <= start < b)))
        state = legs[-1].y[:, -1]

    def states(t):
        which = np.searchsorted(bounds[1:-1], t, side="right")
        return np.choose(which, [each.sol(t) for each in legs]).T

    return states


def between(t):
    """Seven instants within each step."""
    return (t[:-1, None] + np.diff(t)[:, None] * np.arange(1, 8) / 8).ravel()
