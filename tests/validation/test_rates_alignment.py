"""`diagnose_rates` on delays, mountings and rough fits: what is named, its value, and what must not be."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation as Scipy

from frames import Explanation, Rotation, Trajectory, Transform, diagnose_rates
from tests.support import close, data_folder
from tests.validation import gyros
from tests.validation.test_rates import SLIPS, TIMES, Tumble

MOTION = Tumble()
BODY_FROM_SENSOR = Scipy.from_rotvec([0.3, -0.5, 0.2])


def diagnosed(rates, attitude=None, axes="body", times=TIMES, **options):
    attitude = MOTION.attitude(times) if attitude is None else attitude
    return diagnose_rates(attitude, rates, axes=axes, times=times, **options)


def codes(found):
    return [one.code for one in found.explanations]


def sensed(rates, mounting=BODY_FROM_SENSOR):
    return mounting.apply(rates, inverse=True)


def yaw(t):
    return np.sin(1.3 * t) + 0.4 * np.sin(3.1 * t + 1)


def yaw_rates(t):
    return np.outer(1.3 * np.cos(1.3 * t) + 1.24 * np.cos(3.1 * t + 1), [0, 0, 1])


@pytest.mark.parametrize("axes", ["body", "reference"])
@pytest.mark.parametrize("delay", [0.02, 0.05, -0.3, 1.0])
def test_a_delay_is_measured_and_undone(delay, axes):
    found = diagnosed(MOTION.omega(axes, TIMES - delay), axes=axes)
    (cause,) = found.explanations
    assert (cause.code, cause.mounting, cause.ambiguous) == ("rate-delay", None, False)
    assert cause.delay == pytest.approx(delay, abs=2e-4)
    assert ("late" if delay > 0 else "early") in cause.message
    close(cause.corrected[1:-1], MOTION.omega(axes)[1:-1], atol=3e-3)
    assert diagnosed(cause.corrected, axes=axes).verdict == "agree"


def test_late_stamps_on_a_calendar_clock_with_gaps_in_both_streams():
    def dated(seconds):
        return np.datetime64("2024-03-01", "ns") + (seconds * 1e9).astype("m8[ns]")

    own, t = TIMES[(TIMES < 4) | (TIMES > 5)], np.r_[np.arange(0, 8, 0.007), np.arange(9, 12, 0.007)]
    history = Trajectory(dated(own), Transform("world", "imu", MOTION.attitude(own)))
    (cause,) = diagnose_rates(
        history, MOTION.omega("body", t), axes="body", times=dated(t + 0.05)
    ).explanations
    assert cause.delay == pytest.approx(0.05, abs=2e-4)
    assert cause.fix == "subtract 50 ms from their stamps"


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.floats(5, 80), st.floats(0.02, 1), st.sampled_from([-1, 1]), st.integers(0, 99))
def test_any_mounting_with_any_delay_in_degrees_and_with_a_bias(degrees, delay, sign, seed):
    motion, axis = Tumble(seed), gyros.direction(np.random.default_rng(seed))
    mounting = Scipy.from_rotvec(np.radians(degrees) * axis)
    rates = sensed(motion.omega("body", TIMES - sign * delay), mounting) + np.array([0.5, -0.2, 0.3])
    (cause,) = diagnosed(np.degrees(rates), motion.attitude()).explanations
    assert cause.code == "angle-unit+rate-mounting+rate-delay+rate-bias"
    assert cause.delay == pytest.approx(sign * delay, abs=5e-4)
    close(cause.mounting.as_matrix(), mounting.as_matrix(), atol=2e-3)
    close(cause.corrected[1:-1], motion.omega("body")[1:-1], atol=0.01)


@pytest.mark.parametrize("axes", ["body", "reference"])
def test_a_mounting_takes_the_sensors_axes_to_the_claimed(axes):
    rates = sensed(MOTION.omega(axes))
    (cause,) = diagnosed(rates, axes=axes).explanations
    assert (cause.code, cause.delay) == ("rate-mounting", None)
    close(cause.mounting.apply(rates), MOTION.omega(axes), atol=1e-3)
    assert "35.3° about (0.487, -0.811, 0.324)" in cause.message
    assert f"{axes}_from_sensor" in cause.fix


@pytest.mark.parametrize(
    ("degrees", "code"),
    [(90, "axis-convention"), (92, "axis-convention"), (100, "rate-mounting"), (170, "rate-mounting")],
)
def test_a_quarter_turn_is_a_change_of_axes(degrees, code):
    assert codes(diagnosed(sensed(MOTION.omega("body"), Scipy.from_euler("y", degrees, degrees=True)))) == [
        code
    ]


def test_a_mounting_in_the_other_frames_axes():
    (cause,) = diagnosed(sensed(MOTION.omega("reference"))).explanations
    assert cause.code == "rate-frame+rate-mounting"
    close(cause.mounting.as_matrix(), BODY_FROM_SENSOR.as_matrix(), atol=1e-3)


def test_a_mirrored_axis_is_not_part_of_the_mounting():
    (cause,) = diagnosed(sensed(MOTION.omega("body")) * (1, -1, 1)).explanations
    assert cause.code == "axis-convention+rate-mounting"
    close(cause.mounting.as_matrix(), BODY_FROM_SENSOR.as_matrix(), atol=1e-3)
    close(cause.corrected, MOTION.omega("body"), atol=1e-3)


@pytest.mark.parametrize("code", ["rate-frame", "rate-sign", "axis-convention", "euler-rates"])
def test_a_convention_error_with_a_delay(code):
    history = Trajectory(TIMES, Transform("world", "imu", MOTION.attitude()))
    found = diagnosed(SLIPS[code](MOTION, "body"), history, times=TIMES + 0.25)
    assert codes(found) == [f"{code}+rate-delay"]
    assert found.explanations[0].delay == pytest.approx(0.25, abs=1e-3)


def test_small_ones_are_mentioned_and_named_only_if_the_tolerance_needs_them():
    rates = sensed(MOTION.omega("body", TIMES - 0.006), Scipy.from_euler("x", 2, degrees=True))
    found = diagnosed(rates)
    assert found.verdict == "agree"
    assert "stamps 6 ms late and a sensor turned by 2.0°" in found.message
    assert codes(diagnosed(rates, tolerance=0.002)) == ["rate-mounting+rate-delay"]


def test_a_small_delay_that_barely_breaks_the_tolerance_is_not_named():
    rates = MOTION.omega("body", TIMES - 0.008)
    found = diagnosed(rates, tolerance=0.8 * diagnosed(rates).error)
    assert found.verdict == "unexplained"
    assert "stamps 8 ms late" in found.message


def test_a_cause_that_removes_most_of_the_error_is_named_with_what_is_left():
    rough = MOTION.omega("body") + 0.17 * Tumble(7).omega("body")
    assert diagnosed(rough).verdict == "unexplained"
    found = diagnosed(np.degrees(rough))
    assert codes(found) == ["angle-unit"]
    assert "more than the tolerance" in found.message
    assert diagnosed(np.degrees(2 * rough)).verdict == "unexplained"


def test_a_glitch_hides_no_delay_and_is_reported():
    rates = MOTION.omega("body", TIMES - 0.05)
    rates[300:330] = 5.0
    found = diagnosed(rates)
    assert codes(found) == ["rate-delay"]
    assert found.explanations[0].delay == pytest.approx(0.05, abs=1e-3)
    assert "fit far worse, between 5." in found.message


def test_motion_about_one_axis_shows_a_delay_and_a_tilt_but_no_turn_about_that_axis(rng):
    attitude, noise = Rotation.about("z", yaw(TIMES)), rng.normal(scale=0.01, size=(len(TIMES), 3))
    assert codes(diagnosed(yaw_rates(TIMES - 0.1) + noise, attitude)) == ["rate-delay"]
    assert (
        diagnosed(sensed(yaw_rates(TIMES) + noise, Scipy.from_euler("z", 0.7)), attitude).verdict
        == "inconclusive"
    )
    (cause,) = diagnosed(sensed(yaw_rates(TIMES)) + noise, attitude).explanations
    assert (cause.code, cause.ambiguous) == ("rate-mounting", True)
    assert "at the least" in cause.message
    close(cause.corrected, yaw_rates(TIMES), atol=0.05)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("turned", [False, True])
def test_steady_motion_shows_neither(rng, noise, turned):
    spin = np.array([0.1, 0.2, 0.4])
    errors = noise * rng.normal(size=(2, len(TIMES), 3))
    attitude = Rotation.from_rotvec(TIMES[:, None] * spin) @ Rotation.from_rotvec(0.05 * errors[0])
    found = diagnosed((sensed(spin) if turned else spin) + errors[1], attitude)
    assert found.verdict == ("unexplained" if turned else "inconclusive")


@pytest.mark.parametrize("seed", [2, 3])
def test_noise_on_a_steady_spin_is_no_delay(seed):
    spin, errors = (
        np.array([0.1, 0.2, 0.4]),
        0.02 * np.random.default_rng(seed).normal(size=(2, len(TIMES), 3)),
    )
    attitude = Rotation.from_rotvec(TIMES[:, None] * spin) @ Rotation.from_rotvec(0.05 * errors[0])
    assert diagnosed(spin + errors[1], attitude).verdict == "inconclusive"


def test_vast_rates_are_no_bias():
    t = np.arange(20) * 0.05
    assert diagnosed(1e200 * MOTION.omega("body", t), times=t).verdict == "unexplained"


@pytest.mark.parametrize("gain", [0.8, 1.2])
def test_a_wrong_gain_is_no_bias(gain):
    speed, angle = 1 + 0.4 * np.cos(2 * TIMES), TIMES + 0.2 * np.sin(2 * TIMES)
    attitude, rates = Rotation.about("x", angle), np.outer(speed, [1, 0, 0])
    assert diagnosed(gain * rates, attitude).verdict == "unexplained"
    assert codes(diagnosed(rates + np.array([gain - 1, 0, 0]), attitude))[0] == "rate-bias"


def test_a_wave_is_not_late_by_its_period():
    def wave(t):
        return np.outer(np.cos(2 * np.pi * t), [0, 0, 1])

    attitude = Rotation.about("z", np.sin(2 * np.pi * TIMES) / (2 * np.pi))
    assert not diagnosed(wave(TIMES), attitude).explanations
    assert codes(diagnosed(-wave(TIMES), attitude))[0] == "rate-sign"
    cause = diagnosed(wave(TIMES - 0.1), attitude).explanations[0]
    assert (cause.code, cause.ambiguous) == ("rate-delay", True)
    assert cause.delay == pytest.approx(0.1, abs=1e-3)


def test_coning_cannot_tell_a_delay_from_a_mounting():
    attitude = Scipy.from_euler("ZXZ", np.column_stack([TIMES, np.full_like(TIMES, 0.6), 1.5 * TIMES]))
    phase = 1.5 * (TIMES - 0.3)
    rates = np.column_stack(
        [np.sin(0.6) * np.sin(phase), np.sin(0.6) * np.cos(phase), 0 * phase + np.cos(0.6) + 1.5]
    )
    found = diagnosed(rates, attitude)
    assert codes(found)[:2] == ["rate-delay", "rate-mounting"]
    assert found.explanations[0].delay == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_unrelated_smooth_motions_are_not_bent_into_each_other(seed):
    t = TIMES[:250]
    assert diagnosed(Tumble(100 + seed).omega("body", t), times=t).verdict == "unexplained"


def test_pickles_keep_the_values_and_those_without_them_load():
    found = diagnosed(sensed(MOTION.omega("body", TIMES - 0.1)))
    assert pickle.loads(pickle.dumps(found)) == found
    assert b"validation" not in pickle.dumps(found)
    old = object.__new__(Explanation)
    old.__setstate__(
        {"codes": ("rate-sign",), "message": "m", "fix": "f", "corrected": 0, "ambiguous": False}
    )
    assert old == Explanation(("rate-sign",), "m", "f", 0)


@pytest.mark.skipif(not (data_folder() / "imu").is_dir(), reason="needs the real recordings")
@pytest.mark.parametrize("name", gyros.NAMES)
def test_real_gyros(name):
    whole, own = gyros.load(name), {"rate-bias"} if name == "euroc" else set()
    gyro = whole.between(whole.times[-1] - 20, np.inf)
    assert gyros.named(diagnosed(gyro.rates, gyro.history, times=gyro.times)) == own
    found = diagnosed(np.degrees(sensed(gyro.rates)), gyro.history, times=gyro.times + 0.05)
    assert gyros.named(found) - own == {"angle-unit", "rate-mounting", "rate-delay"}
    assert found.explanations[0].delay == pytest.approx(0.05, abs=0.012)
