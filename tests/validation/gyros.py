"""Real gyro recordings, and causes planted in them with SciPy."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation as Scipy
from scipy.spatial.transform import Slerp

from frames import Rotation, Trajectory, Transform
from tests.support import data_folder

NAMES = ("Test02", "Test06", "Test09", "Test11", "euroc")
CAUSES = (
    "angle-unit",
    "rate-frame",
    "rate-sign",
    "axis-convention",
    "euler-rates",
    "rate-bias",
    "rate-delay",
    "rate-mounting",
    "angle-unit+rate-delay",
    "angle-unit+rate-mounting",
    "rate-mounting+rate-delay",
    "axis-convention+rate-delay",
    "rate-frame+rate-delay",
)


class Gyro(NamedTuple):
    """`attitudes` are those at `times`, the stamps of the rates."""

    history: Trajectory
    times: np.ndarray
    rates: np.ndarray
    attitudes: Scipy

    def between(self, start, end):
        inside = (self.times >= start) & (self.times <= end)
        times, attitudes = self.times[inside], self.attitudes[inside]
        return Gyro(trajectory(times, attitudes), times, self.rates[inside], attitudes)


def trajectory(times, attitudes):
    return Trajectory(times, Transform("world", "imu", Rotation.from_scipy(attitudes)))


@functools.cache
def load(name):
    folder = data_folder()
    if name != "euroc":
        path = folder / "imu" / f"TStick_{name}_Trial1.csv"
        rows = np.loadtxt(path, delimiter=";", skiprows=2, usecols=range(11))
        attitudes = Scipy.from_quat(rows[:, [2, 3, 4, 1]])
        return Gyro(trajectory(rows[:, 0], attitudes), rows[:, 0], rows[:, 8:], attitudes)
    truth = np.loadtxt(folder / "trajectories" / "euroc_V102_groundtruth.csv", delimiter=",")
    rows = np.loadtxt(folder / "imu" / "euroc_V102_imu.csv", delimiter=",")
    own, times = ((table[:, 0] - truth[0, 0]) / 1e9 for table in (truth, rows))
    attitudes, inside = Scipy.from_quat(truth[:, [5, 6, 7, 4]]), (times >= 0) & (times <= own[-1])
    return Gyro(
        trajectory(own, attitudes), times[inside], rows[inside, 1:4], Slerp(own, attitudes)(times[inside])
    )


def named(found):
    return set(found.explanations[0].codes) if found.explanations else set()


def direction(rng):
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def planted(gyro, cause, rng):
    """Stamps and rates with each code of `cause`. Delays and angles are even in their logarithms."""
    times, rates, codes = gyro.times, gyro.rates, cause.split("+")
    if "rate-frame" in codes:
        rates = gyro.attitudes.apply(rates)
    if "euler-rates" in codes:
        roll, pitch, _ = gyro.attitudes.as_euler("xyz").T
        p, q, r = rates.T
        yawing = (q * np.sin(roll) + r * np.cos(roll)) / np.cos(pitch)
        rates = np.column_stack([p + yawing * np.sin(pitch), q * np.cos(roll) - r * np.sin(roll), yawing])
    if "rate-mounting" in codes:
        angle = np.radians(5 * 36 ** rng.random())
        rates = Scipy.from_rotvec(angle * direction(rng)).apply(rates, inverse=True)
    while "axis-convention" in codes:
        change = np.eye(3)[rng.permutation(3)] * rng.choice([-1, 1], 3)
        if abs(change.trace()) < 3:
            rates = rates @ change
            break
    if "rate-sign" in codes:
        rates = -rates
    if "rate-bias" in codes:
        rates = rates + rng.uniform(0.2, 1) * np.sqrt(3 * np.mean(rates**2)) * direction(rng)
    if "angle-unit" in codes:
        rates = np.degrees(rates)
    if "rate-delay" in codes:
        times = times + rng.choice([-1, 1]) * 0.02 * 50 ** rng.random()
    return times, rates
