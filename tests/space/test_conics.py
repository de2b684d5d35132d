import pickle

import mpmath
import numpy as np
import pytest
import spiceypy as spice
from hypothesis import given
from hypothesis import strategies as st

import frames
from frames import FrameGraph, space
from tests.space.support import ELEMENTS, assert_rates_are_derivatives, et, near, orbit, orbiting, state
from tests.support import close

ANGLES = {key: ELEMENTS[key] for key in ("inclination", "ascending_node", "argument_of_periapsis")}


@given(st.floats(0, 0.97) | st.floats(1.03, 30), st.floats(-6, 6), st.floats(-3e4, 3e4))
def test_states_match_spice(e, mean, time):
    graph = orbiting(semi_major_axis=7e6 / (1 - e), eccentricity=e, mean_anomaly=mean, epoch=120.0)
    expected = spice.conics([7e6, e, *ANGLES.values(), mean, 120.0, space.EARTH_GM], time)
    near(state(graph, "sat", "GCRS", time).reshape(2, 3), expected.reshape(2, 3), 1e-11)


@pytest.mark.parametrize("e", [1 - 1e-9, 1 + 1e-9, 0.999, 1.001])
def test_nearly_parabolic_orbits_keep_their_digits(e):
    a, times = 7e6 / (1 - e), np.array([-4e5, 1e-3, 900.0, 5e7])
    graph = orbiting(semi_major_axis=a, eccentricity=e, mean_anomaly=0, **dict.fromkeys(ANGLES, 0))
    with mpmath.workdps(50):
        size, ecc = abs(mpmath.mpf(a)), mpmath.mpf(e)
        sin, cos, sign = (mpmath.sin, mpmath.cos, 1) if e < 1 else (mpmath.sinh, mpmath.cosh, -1)
        for time, found in zip(times, graph.transform("GCRS", "sat", time=times).translation, strict=True):
            mean = mpmath.sqrt(space.EARTH_GM / size**3) * time
            x = mpmath.findroot(
                lambda x, m=mean: sign * (x - ecc * sin(x)) - m, (-4, 4), "bisect", maxsteps=300
            )
            place = sign * size * (cos(x) - ecc), size * mpmath.sqrt(abs(1 - ecc**2)) * sin(x), 0
            near(found, np.array(place, float), 1e-14)


@pytest.mark.parametrize(("a", "e"), [(9.1e6, 0.21), (-2e7, 1.4)])
def test_higher_rates_and_the_true_anomaly(a, e):
    graph = orbiting(semi_major_axis=a, eccentricity=e, mean_anomaly=None, true_anomaly=5.1)
    assert_rates_are_derivatives(graph, "sat", "GCRS", 300.0, "linear", 4, 4.0, 1e-10)
    graph.add(space.perifocal("GCRS", "PQW", **ANGLES))
    expected = a * (1 - e * e) / (1 + e * np.cos(5.1)) * np.array([np.cos(5.1), np.sin(5.1), 0])
    near(graph.transform("PQW", "sat", time=0.0).translation, expected, 1e-14)


def test_the_perifocal_axes_are_periapsis_and_momentum():
    r, v = spice.conics([7e6, 0.3, *ANGLES.values(), 0, 0, space.EARTH_GM], 0.0).reshape(2, 3)
    axes = [spice.vhat(r), spice.vhat(v), spice.ucrss(r, v)]
    in_degrees = {key: np.degrees(angle) for key, angle in ANGLES.items()}
    close(space.perifocal("GCRS", "PQW", **in_degrees, degrees=True).rotation.as_dcm(), axes, 1e-15)


def test_a_calendar_epoch_sets_the_clock_and_survives_a_pickle_and_a_prefix():
    graph = FrameGraph()
    graph.merge(pickle.loads(pickle.dumps(FrameGraph([orbit(epoch="2024-03-01")]))), prefix="a/")
    assert (graph.clock, FrameGraph([orbit()]).clock) == ("et", "plain")
    near(
        state(graph, "a/sat", "a/GCRS", et("2024-03-01") + 60), state(orbiting(), "sat", "GCRS", 60.0), 1e-10
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"eccentricity": 1}, "neither an ellipse"),
        ({"eccentricity": 1.5}, "neither an ellipse"),
        ({"eccentricity": -0.1}, "negative"),
        ({"semi_major_axis": 7078.0}, "kilometres"),
        ({"gm": 398600.4418}, "km³/s²"),
        ({"semi_major_axis": 1e200}, "beyond"),
        ({"gm": 0}, "positive"),
        ({"inclination": 98.2}, "degrees=True"),
        ({"true_anomaly": 1.0}, "exactly one"),
        ({"mean_anomaly": None}, "exactly one"),
        ({"mean_anomaly": None, "true_anomaly": 3, "eccentricity": 2, "semi_major_axis": -1e7}, "asymptotes"),
        ({"epoch": [0, 1]}, "one instant"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(frames.InvalidInputError, match=words):
        orbit(**changes)
