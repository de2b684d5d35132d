"""A spin-stabilised spacecraft whose gimballed antenna is despun, and what a sensor on its rim feels."""

import numpy as np

from frames import FrameGraph, Joint, Rotation, Spin, Transform

SPIN = 5 * 2 * np.pi / 60  # 5 rpm

graph = FrameGraph(
    [
        Spin(Transform("inertial", "bus", Rotation.about("x", 20, degrees=True)), axis=[0, 0, 1], rate=SPIN),
        Joint("azimuth", "continuous", Transform("bus", "yoke", translation=[0, 0, 0.9]), axis=[0, 0, 1]),
        Joint("elevation", "revolute", Transform("yoke", "dish", translation=[0, 0, 0.3]), axis=[0, 1, 0]),
        Transform("dish", "feed", translation=[0.6, 0, 0]),
        Transform("bus", "imu", translation=[1.1, 0, 0]),
    ]
)


def feed(time, azimuth_rate):
    """The feed's motion in inertial space, along its own axes."""
    return graph.motion(
        "feed",
        relative_to="inertial",
        expressed_in="feed",
        order=2,
        time=time,
        joints={"azimuth": azimuth_rate * time, "elevation": np.radians(-30)},
        velocities={"azimuth": azimuth_rate},
    )


if __name__ == "__main__":
    for label, rate in (("locked", 0.0), ("despun", -SPIN)):
        motion = feed(time=7.0, azimuth_rate=rate)
        print(
            f"Gimbal {label}: the feed turns at {np.degrees(np.linalg.norm(motion.angular_velocity)):.3f} deg/s "
            f"and accelerates at {np.linalg.norm(motion.linear_acceleration):.4f} m/s^2."
        )
    # The bus is in free fall, so gravity does not show.
    reading = graph.motion("imu", relative_to="inertial", order=2, time=7.0).imu(gravity=[0, 0, 0])
    np.set_printoptions(precision=4, suppress=True)
    print(f"The sensor on the rim reads {reading.angular_velocity} rad/s and {reading.specific_force} m/s^2.")
