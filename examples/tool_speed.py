"""How fast a Panda's tool moves during a smooth move, and how slowly to make it to keep under 250 mm/s."""

from pathlib import Path

import numpy as np

import frames

LIMIT = 0.25  # m/s

route = frames.load(Path(__file__).with_name("panda.yaml")).route("panda_link0", "panda_hand_tcp")
start = np.radians([0, -45, 0, -135, 0, 90, 45])
end = np.radians([60, 10, -20, -100, 15, 120, 0])


def move(duration):
    """The tool's motion, up to jerk, along a quintic from rest to rest."""
    blend = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6], domain=[0, duration], window=[0, 1])
    t = np.linspace(0, duration, 501)[:, None]
    q, qd, qdd, qddd = (blend.deriv(n)(t) * (end - start) for n in range(4))
    return route.motion(joints=start + q, velocities=qd, accelerations=qdd, jerks=qddd)


def peak(vectors):
    return np.linalg.norm(vectors, axis=-1).max()


if __name__ == "__main__":
    motion = move(2.0)
    print(f"In 2 s the tool peaks at {peak(motion.linear_velocity):.3f} m/s,")
    print(f"{peak(motion.linear_acceleration):.3f} m/s^2 and {peak(motion.linear_jerk):.3f} m/s^3.")
    duration = 2.0 * peak(motion.linear_velocity) / LIMIT
    print(f"In {duration:.2f} s it peaks at {peak(move(duration).linear_velocity):.3f} m/s.")
