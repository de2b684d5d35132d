"""Conversions and point clouds, beside SciPy. Both sides check their input."""

import numpy as np
from scipy.spatial.transform import Rotation as Scipy

from frames import Rotation
from tests.benchmarks.harness import compare_batch
from tests.support import random_transform

COUNT = 500_000


def run():
    rng = np.random.default_rng(0)
    rotations = Scipy.random(COUNT, rng=rng)
    q, matrices, angles = rotations.as_quat(), rotations.as_matrix(), rotations.as_euler("ZYX")
    compare_batch(
        "500,000 quaternions to matrices",
        lambda: Rotation.from_quaternion(q, order="xyzw").as_matrix(),
        "SciPy",
        lambda: Scipy.from_quat(q).as_matrix(),
        floor=1.5,
        output=matrices.shape,
    )
    compare_batch(
        "500,000 matrices to Euler angles",
        lambda: Rotation.from_matrix(matrices).as_euler("ZYX", intrinsic=True),
        "SciPy",
        lambda: Scipy.from_matrix(matrices).as_euler("ZYX"),
        floor=4,
        output=angles.shape,
    )
    compare_batch(
        "500,000 Euler angles to matrices",
        lambda: Rotation.from_euler("ZYX", angles, intrinsic=True).as_matrix(),
        "SciPy",
        lambda: Scipy.from_euler("ZYX", angles).as_matrix(),
        floor=8,
        output=matrices.shape,
    )
    ours, points = random_transform(rng, "a", "b"), rng.normal(size=(1_000_000, 3))
    theirs = ours.as_scipy()
    compare_batch(
        "1,000,000 points through one transform",
        lambda: ours.apply(points),
        "SciPy",
        lambda: theirs.apply(points),
        floor=5,
        output=points.shape,
    )
