"""`diagnose_rates`, on motions whose rates come from differences of SciPy's rotations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Scipy

import frames
from frames import Rotation, RotationOnly, Trajectory, Transform, Vector, diagnose_rates
from tests.support import close

TIMES = np.linspace(0, 12, 601)


class Tumble:
    """Roll, pitch and yaw that each follow their own wave."""

    def __init__(self, seed=0, size=(0.9, 0.7, 2.0)):
        rng = np.random.default_rng(seed)
        self.size, self.pace, self.phase = np.array(size), rng.uniform(0.5, 2, 3), rng.uniform(0, 6, 3)

    def at(self, t):
        return Scipy.from_euler("xyz", self.size * np.sin(self.pace * t[:, None] + self.phase))

    def attitude(self, t=TIMES):
        return Rotation.from_scipy(self.at(t))

    def omega(self, axes, t=TIMES):
        before, after = self.at(t - 1e-5), self.at(t + 1e-5)
        return (before.inv() * after if axes == "body" else after * before.inv()).as_rotvec() / 2e-5

    def euler_rates(self, sequence, t=TIMES):
        change = self.at(t + 1e-6).as_euler(sequence) - self.at(t - 1e-6).as_euler(sequence)
        return ((change + np.pi) % (2 * np.pi) - np.pi) / 2e-6


def other(axes):
    return "reference" if axes == "body" else "body"


SLIPS = {
    "rate-frame": lambda motion, axes: motion.omega(other(axes)),
    "angle-unit": lambda motion, axes: np.degrees(motion.omega(axes)),
    "rate-sign": lambda motion, axes: -motion.omega(axes),
    "axis-convention": lambda motion, axes: motion.omega(axes)[:, [1, 2, 0]] * (-1, -1, 1),
    "euler-rates": lambda motion, axes: motion.euler_rates("xyz"),
    "angle-unit+euler-rates": lambda motion, axes: np.degrees(motion.euler_rates("ZXZ")),
    "rate-frame+rate-sign": lambda motion, axes: -motion.omega(other(axes)),
    "rate-frame+axis-convention": lambda motion, axes: motion.omega(other(axes))[:, [1, 0, 2]],
    "rate-bias": lambda motion, axes: motion.omega(axes) + np.array([0.3, -0.1, 0.2]),
}


@pytest.mark.parametrize("axes", ["body", "reference"])
def test_right_rates_agree(axes):
    found = diagnose_rates(Tumble().attitude(), Tumble().omega(axes), axes=axes, times=TIMES)
    assert (found.verdict, found.explanations) == ("agree", ())
    assert found.error < 1e-3
    assert str(found).startswith("agree: ")


@pytest.mark.parametrize("axes", ["body", "reference"])
@pytest.mark.parametrize("code", SLIPS)
def test_a_slip_is_named_and_undone(code, axes):
    motion = Tumble()
    found = diagnose_rates(motion.attitude(), SLIPS[code](motion, axes), axes=axes, times=TIMES)
    assert found.verdict == "slip"
    assert [one.code for one in found.explanations] == [code]
    close(found.explanations[0].corrected, motion.omega(axes), atol=1e-3)


def noisy_verdict(seed, code):
    """With 1e-4 rad of noise on the attitudes and 1% on the rates. `code` may also be a verdict."""
    motion, rng, axes = Tumble(seed), np.random.default_rng(seed), ("body", "reference")[seed % 2]
    measured = (
        SLIPS[code](motion, axes) if code in SLIPS else Tumble(seed + 5000 * (code != "agree")).omega(axes)
    )
    measured = measured + 0.01 * np.median(abs(measured)) * rng.normal(size=measured.shape)
    attitude = motion.attitude() @ Rotation.from_rotvec(rng.normal(scale=1e-4, size=measured.shape))
    found = diagnose_rates(attitude, measured, axes=axes, times=TIMES)
    return found.explanations[0].code if found.explanations else found.verdict


@pytest.mark.parametrize("code", [*SLIPS, "agree", "unexplained"])
def test_noise(code):
    assert [noisy_verdict(seed, code) for seed in (1, 2)] == [code, code]


def test_attitude_noise_that_would_swamp_differences(rng):
    t, motion = np.linspace(0, 12, 6001), Tumble()
    attitude = motion.attitude(t) @ Rotation.from_rotvec(rng.normal(scale=3e-3, size=(len(t), 3)))
    assert diagnose_rates(attitude, motion.omega("body", t), axes="body", times=t).verdict == "agree"


def test_rates_at_their_own_times_beyond_the_ends_and_across_a_gap():
    motion, kept, t = Tumble(), (TIMES < 4) | (TIMES > 7), np.arange(-1, 14, 0.013)
    history = Trajectory(TIMES[kept], Transform("world", "imu", motion.attitude(TIMES[kept])), "hold")
    found = diagnose_rates(
        RotationOnly(history), Vector(motion.omega("body", t), "imu"), axes="body", times=t
    )
    assert found.verdict == "agree"
    assert found.error < 2e-3


def test_nanosecond_stamps():
    when = np.datetime64("2024-03-01", "ns") + (TIMES * 1e9).astype("m8[ns]")
    history = Trajectory(when, Transform("world", "imu", Tumble().attitude()))
    assert diagnose_rates(history, Tumble().omega("body"), axes="body").verdict == "agree"
    assert (
        diagnose_rates(history, Tumble().omega("body")[::2], axes="body", times=when[::2]).verdict == "agree"
    )


def test_a_slip_that_is_within_the_tolerance_is_still_told_from_clean_data():
    motion = Tumble(size=(0.03, 0.03, 0.03))
    found = diagnose_rates(motion.attitude(), motion.euler_rates("xyz"), axes="body", times=TIMES)
    assert found.error < 0.1
    assert found.explanations[0].code == "euler-rates"


def test_yaw_alone_cannot_confirm_but_can_convict():
    motion = Tumble(size=(0, 0, 1))
    found = diagnose_rates(motion.attitude(), motion.omega("body"), axes="body", times=TIMES)
    assert found.verdict == "inconclusive"
    assert "rate-frame" in found.message
    found = diagnose_rates(motion.attitude(), np.degrees(motion.omega("body")), axes="body", times=TIMES)
    assert [one.code for one in found.explanations] == ["angle-unit"]
    assert "further convention error" in found.message
    found = diagnose_rates(motion.attitude(), -motion.omega("body"), axes="body", times=TIMES)
    assert [one.code for one in found.explanations][:2] == ["rate-sign", "axis-convention"]
    assert all(one.ambiguous for one in found.explanations)


def test_a_steady_spin_is_not_explained_by_a_bias_or_a_lucky_permutation():
    spin = np.array([0.1, 0.2, 0.4])
    measured = np.tile([0.215, 0.39, 0.09], (len(TIMES), 1))
    found = diagnose_rates(Rotation.from_rotvec(TIMES[:, None] * spin), measured, axes="body", times=TIMES)
    assert found.verdict == "unexplained"


@pytest.mark.parametrize(
    ("noise", "rate", "verdict"),
    [(0, 0, "inconclusive"), (1e-4, 0.01, "inconclusive"), (0, 1, "unexplained")],
)
def test_a_body_at_rest(rng, noise, rate, verdict):
    attitude = Rotation.from_rotvec(noise * rng.normal(size=(len(TIMES), 3)))
    assert (
        diagnose_rates(attitude, rate * rng.normal(size=(len(TIMES), 3)), axes="body", times=TIMES).verdict
        == verdict
    )


@pytest.mark.parametrize("t", [TIMES[:1], TIMES[:3], TIMES[::60]], ids=["one", "three", "coarse"])
def test_too_few_samples(t):
    assert (
        diagnose_rates(Tumble().attitude(t), Tumble().omega("body", t), axes="body", times=t).verdict
        == "inconclusive"
    )


def test_no_common_time():
    history = Trajectory(TIMES, Transform("world", "imu", Tumble().attitude()))
    found = diagnose_rates(history, Tumble().omega("body"), axes="body", times=TIMES + 100)
    assert (found.verdict, found.error) == ("inconclusive", None)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"axes": "world"}, "axes must be one of"),
        ({"tolerance": 0}, "more than zero"),
        ({"tolerance": 5}, "share of the motion"),
        ({"attitude": Tumble().attitude()}, "need times="),
        ({"attitude": np.eye(3)}, "must be a Trajectory"),
        ({"angular_velocity": np.zeros((5, 3))}, "one for each time"),
        ({"angular_velocity": np.full((601, 3), np.nan)}, "not finite"),
        ({"angular_velocity": Vector(np.zeros((601, 3)), "world")}, "'imu' is not 'world'"),
        ({"times": TIMES[::-1]}, "rises strictly"),
        ({"times": np.arange(601).astype("M8[s]")}, "calendar time means nothing"),
    ],
)
def test_refusals(change, words):
    history = Trajectory(TIMES, Transform("world", "imu", Tumble().attitude()))
    with pytest.raises(frames.FramesError, match=words):
        diagnose_rates(
            **{"attitude": history, "angular_velocity": np.zeros((601, 3)), "axes": "body"} | change
        )


def test_wild_rates_and_a_rotation_of_scipy_get_readable_words():
    times = np.linspace(0, 5, 100)
    attitude = frames.Rotation.about("z", times)
    wild = frames.diagnose_rates(attitude, np.tile([0, 0, 1e30], (100, 1)), axes="body", times=times)
    assert "by 1e+30 times the motion" in str(wild)
    degrees = frames.Vector(np.tile([0, 0, 180 / np.pi], (100, 1)), "gyro")
    found = frames.diagnose_rates(attitude.as_scipy(), degrees, axes="body", times=times)
    assert found.explanations[0].code == "angle-unit"


if __name__ == "__main__":
    seeds = range(70_000, 70_030)  # for the documented figures alone
    for code in [*SLIPS, "agree", "unexplained"]:
        print(
            f"{code:<28} {np.mean([noisy_verdict(seed, code) == code for seed in seeds]):.0%}",
            flush=True,
        )
