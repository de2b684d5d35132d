"""What the tests of frames.space share."""

import numpy as np

from frames import FrameGraph, Instants, space

ARCSECOND = np.radians(1 / 3600)
ELEMENTS = {
    "semi_major_axis": 9.1e6,
    "eccentricity": 0.21,
    "inclination": 1.1,
    "ascending_node": 0.7,
    "argument_of_periapsis": -2.3,
    "mean_anomaly": 0.4,
    "epoch": 0.0,
    "gm": space.EARTH_GM,
}
RATES = ("velocity", "acceleration", "jerk", "snap")


def et(time):
    return Instants(time, "et").seconds


def orbit(target="GCRS", source="sat", **changes):
    return space.kepler(target, source, **(ELEMENTS | changes))


def orbiting(**changes):
    return FrameGraph([orbit(**changes)], clock="et")


def state(graph, frame, relative_to, time):
    motion = graph.motion(frame, relative_to, time=time)
    return np.concatenate([motion.transform.translation, motion.linear_velocity], axis=-1)


def slope(function, time, step):
    """The central difference of sixth order."""
    pairs = zip((1, 2, 3), (45, -9, 1), strict=True)
    return sum(w * (function(time + k * step) - function(time - k * step)) for k, w in pairs) / (60 * step)


def spin_of(matrix, rate):
    """The angular velocity, in the target's axes, of an active matrix that changes at `rate`."""
    tilde = rate @ np.swapaxes(matrix, -1, -2)
    return np.stack([tilde[..., 2, 1], tilde[..., 0, 2], tilde[..., 1, 0]], axis=-1)


def near(actual, expected, relative):
    """Within a fraction of the expected vectors' length."""
    assert np.shape(actual) == np.shape(expected)
    error = np.linalg.norm(np.subtract(actual, expected), axis=-1)
    assert (error <= relative * np.linalg.norm(expected, axis=-1)).all(), (actual, expected)


def assert_rates_are_derivatives(graph, frame, relative_to, time, side, order, step, relative):
    """Each rate on `side` ("linear" or "angular") is the slope of the one before it."""

    def part(n, when):
        motion = graph.motion(frame, relative_to, time=when, order=max(n, 1))
        if n:
            return getattr(motion, f"{side}_{RATES[n - 1]}")
        return motion.transform.translation if side == "linear" else motion.transform.rotation.as_matrix()

    for n in range(order):
        expected = slope(lambda when, n=n: part(n, when), time, step)
        if side == "angular" and not n:
            expected = spin_of(part(0, time), expected)
        near(part(n + 1, time), expected, relative)
