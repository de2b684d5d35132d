"""Interpolation beside burns and changes of step, and what is said of its error."""

import pickle
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation as Peer

import frames
from tests.ccsds.flights import between, flight
from tests.ccsds.messages import TILT, ZERO, Top, aem, codes, columns, oem, states
from tests.support import close, load_quietly

SAT, BODY = "SAT/EME2000", "SAT/SC_BODY_1"
EVEN = np.arange(30.0) * 60
BURN = np.r_[0:2400:240.0, 2400:2520:2.0, 2520:5000:240.0]
FREE = {"INTERPOLATION": None, "INTERPOLATION_DEGREE": None}


def text(t, truth, velocities=True, **keys):
    """With positions to the millimetre."""
    rows = truth(t) / 1000
    return oem(t, np.c_[rows[:, :3].round(6), rows[:, 3:].round(9) * velocities], **FREE | keys)


def misses(graph, t, truth):
    """The largest errors of position and of velocity between the samples."""
    asked = (ZERO + between(t)) - ZERO
    motion = graph.motion(SAT, "EME2000", time=ZERO + asked)
    miss = np.c_[motion.transform.translation, motion.linear_velocity] - truth(asked)
    return np.linalg.norm(miss.reshape(-1, 2, 3), axis=2).max(axis=0)


def stated(graph):
    found = [f.message for f in graph.findings if f.code == "samples-sparse"]
    return float(re.search(r"off by (\S+) m", found[0])[1]) if found else None


@pytest.mark.parametrize("velocities", [True, False])
def test_short_steps_through_a_burn(load, backend, velocities):
    truth = flight(BURN[-1], 3e8, burns=[(2400, 2520, 0.9)])
    graph = load(text(BURN, truth, velocities))
    assert (misses(graph, BURN, truth) < 0.005).all() and stated(graph) is None


@pytest.mark.parametrize(
    ("steps", "velocities", "metres"), [(1, True, 0.5), (2, True, 2e-3), (9, True, 2e-3), (9, False, 0.01)]
)
def test_a_burn_at_even_steps(load, steps, velocities, metres):
    truth = flight(EVEN[-1], burns=[(600, 600 + 60 * steps, 0.9)])
    assert misses(load(text(EVEN, truth, velocities)), EVEN, truth)[0] < metres
    assert (
        misses(load(text(EVEN, truth, INTERPOLATION="HERMITE", INTERPOLATION_DEGREE=7)), EVEN, truth)[0] > 20
    )


@pytest.mark.parametrize("velocities", [True, False])
@pytest.mark.parametrize("extra", [[600.01], [0.001, 1739.999], [600.01, 600.02, 660.5], EVEN[:-1] + 0.01])
def test_samples_close_together(load, extra, velocities):
    t, truth = np.union1d(EVEN, extra), flight(EVEN[-1])
    graph = load(text(t, truth, velocities))
    assert misses(graph, t, truth)[0] < 0.005 and stated(graph) is None


@pytest.mark.parametrize("step", [1.0, 60.0, 300.0])
@pytest.mark.parametrize("eccentricity", [0.0, 0.72])
@pytest.mark.parametrize("method", ["HERMITE", "LAGRANGE"])
def test_even_steps_keep_the_centred_polynomial(load, step, eccentricity, method):
    t = np.arange(40) * step
    truth = flight(t[-1], eccentricity=eccentricity)
    free, named = (load(text(t, truth, INTERPOLATION=method, INTERPOLATION_DEGREE=d)) for d in (None, 7))
    close(*(g.transform("EME2000", SAT, time=ZERO + between(t)).translation for g in (free, named)), 0)


@pytest.mark.parametrize(("method", "kind"), [("HERMITE", "QUATERNION/ANGVEL"), ("LAGRANGE", "QUATERNION")])
def test_a_smooth_attitude_keeps_the_centred_polynomial(load, method, kind):
    t = np.arange(0.0, 61.0, 2.0)
    keys = {"ATTITUDE_TYPE": kind, "ANGVEL_FRAME": "SC_BODY_1", "INTERPOLATION_DEGREE": 7}
    graphs = [load(aem(t, columns(kind, Top(), t), INTERPOLATION_METHOD=m, **keys)) for m in (None, method)]
    close(*(graph.rotation("EME2000", BODY, time=ZERO + between(t)).as_matrix() for graph in graphs), 0)


@settings(max_examples=15)
@given(st.lists(st.sampled_from([0.01, 0.5, 7.0, 60.0]), min_size=8, max_size=20))
def test_any_steps_do_no_worse_than_a_cubic(steps):
    t = np.r_[0, np.cumsum(steps)].round(2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", frames.FramesWarning)
        graph = frames.loads(text(t, lambda t: states(t) * 1000))
    assert misses(graph, t, lambda t: states(t) * 1000)[0] < 0.35


def test_a_named_method_is_followed_and_its_ringing_measured(load):
    truth = flight(BURN[-1], 3e8, burns=[(2400, 2520, 0.9)])
    graph = load(text(BURN, truth, INTERPOLATION="HERMITE", INTERPOLATION_DEGREE=7))
    (finding,) = graph.findings
    assert finding.severity == "warning" and "rings" in finding.message
    assert stated(graph) == pytest.approx(misses(graph, BURN, truth)[0], rel=0.1) and stated(graph) > 2000


@pytest.mark.parametrize(("method", "degree"), [(None, None), ("LAGRANGE", 5), ("HERMITE", 3), ("LINEAR", 1)])
def test_the_stated_error_is_near_the_true_one(load, rng, method, degree):
    ratios = []
    for k in range(12):
        t = np.arange(24) * rng.choice([240.0, 480.0, 700.0])
        start = rng.uniform(5, 15) * t[1]
        burns = [(start, start + rng.uniform(1, 5) * t[1], rng.uniform(0.01, 0.2))] if k % 2 else []
        truth = flight(t[-1], rng.uniform(6.8e6, 9e6), rng.uniform(0, 0.7), burns)
        graph = load(text(t, truth, INTERPOLATION=method, INTERPOLATION_DEGREE=degree))
        true = misses(graph, t, truth)[0]
        assert stated(graph) or true < 30
        ratios += [stated(graph) / true] if stated(graph) else []
    assert len(ratios) > 6 and min(ratios) > 1 / 3 and max(ratios) < 10


def test_an_ephemeris_from_arrays_warns_if_it_rings():
    rows = flight(BURN[-1], 3e8, burns=[(2400, 2520, 0.9)])(BURN)
    with pytest.warns(frames.FramesWarning, match=r"rings.*about 2[12]00 m"):
        frames.Ephemeris("a", "b", BURN, rows[:, :3], rows[:, 3:], degree=7)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        frames.Ephemeris("a", "b", BURN, rows[:, :3], rows[:, 3:], degree=3)


def test_a_slew_that_starts_and_stops_at_a_sample(load):
    def attitude(t):
        angle = 0.001 * (np.clip(t, 20, 40) - 20) ** 2 + 0.04 * np.maximum(t - 40, 0)
        return TILT * Peer.from_rotvec(angle[:, None] * [0.6, 0, 0.8])

    t, worst = np.union1d(np.arange(0.0, 61.0, 2.0), [50.001]), []
    for method in (None, "LAGRANGE"):
        graph = load(
            aem(t, attitude(t).as_quat().round(9), INTERPOLATION_METHOD=method, INTERPOLATION_DEGREE=7)
        )
        found = Peer.from_matrix(graph.rotation("EME2000", BODY, time=ZERO + between(t)).as_matrix().copy())
        worst.append((found * attitude(between(t)).inv()).magnitude().max())
        assert ("samples-sparse" in codes(graph)) == (worst[-1] > np.radians(0.01))
    assert worst[0] < 1e-7 < 1e-4 < worst[1]


@pytest.mark.parametrize("suffix", ["yaml", "json", "npz"])
def test_the_stencils_survive_saving(load, tmp_path, suffix):
    truth = flight(BURN[-1], 3e8, burns=[(2400, 2520, 0.9)])
    frames.save(graph := load(text(BURN, truth)), path := tmp_path / f"orbit.{suffix}")
    for copy in (frames.load(path), pickle.loads(pickle.dumps(graph))):
        assert copy.edges == graph.edges
        close(misses(copy, BURN, truth), misses(graph, BURN, truth), 0)


def test_the_space_stations_reboost(data):
    """The samples after it are free flight, so an orbit of just those is the reference."""
    lines = (path := data / "ccsds/iss_20230430.oem").read_text().split("\n")
    start = next(k for k, line in enumerate(lines) if line.startswith("2023-04-30T00:42:58.201"))
    with pytest.warns(frames.FramesWarning):
        after = frames.loads("\n".join(lines[:15] + lines[start : start + 9]))
    whole = load_quietly(path)
    ours, reference = (
        g.transform("EME2000", "ISS/EME2000", time="2023-04-30T00:45:00") for g in (whole, after)
    )
    close(ours.translation, reference.translation, 0.5)


RATES = ["QUATERNION/ANGVEL", "QUATERNION/DERIVATIVE", "EULER_ANGLE/ANGVEL", "EULER_ANGLE/DERIVATIVE"]


@pytest.mark.parametrize(
    "kind", [*RATES, "QUATERNION/RATE", "EULER_ANGLE/RATE", "SPIN/NUTATION", "SPIN/NUTATION_MOM"]
)
@pytest.mark.parametrize(("method", "degree"), [("LINEAR", 1), ("LAGRANGE", 2), (None, 1), ("HERMITE", 3)])
def test_an_angular_velocity_that_is_not_the_files_is_reported(load, kind, method, degree):
    t, top = np.arange(0.0, 41.0, 8.0), Top(precession=0.03)
    keys = {"ATTITUDE_TYPE": kind, "EULER_ROT_SEQ": "YXZ", "ANGVEL_FRAME": "SC_BODY_1"}
    graph = load(
        aem(t, columns(kind, top, t), INTERPOLATION_METHOD=method, INTERPOLATION_DEGREE=degree, **keys)
    )
    miss = np.linalg.norm(graph.motion(BODY, "EME2000", time=ZERO + t).angular_velocity - top.rate(t), axis=1)
    found = [f for f in graph.findings if f.code == "velocity-derived"]
    if method == "HERMITE":
        assert miss.max() < 1e-9 and not found
    else:
        assert found[0].severity == "warning" and f"{np.degrees(miss.max()):.3g}°/s" in found[0].message


@pytest.mark.parametrize("kind", ["QUATERNION/ANGVEL", "SPIN"])
def test_a_spin_that_speeds_up(load, kind):
    angles, rates = np.array([0.0, 1.5, 4.0]), np.array([0.1, 0.2, 0.3])
    about_z = np.c_[Peer.from_euler("z", angles[:, None], degrees=True).as_quat(), np.zeros((3, 2)), rates]
    rows = about_z if "/" in kind else np.c_[[10] * 3, [20] * 3, angles, rates]
    keys = {"ATTITUDE_TYPE": kind, "ANGVEL_FRAME": "SC_BODY_1", "INTERPOLATION_METHOD": "LINEAR"}
    (finding,) = load(aem([0.0, 10.0, 20.0], rows, **keys)).findings
    assert (finding.code, finding.severity) == (
        "velocity-derived",
        "warning",
    ) and "0.05°/s" in finding.message
