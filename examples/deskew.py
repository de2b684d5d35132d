"""De-skew a lidar scan: each point is moved with the pose that the lidar had when it measured that point.

A robot drives a curve past a flat wall while its lidar sweeps once. For a real robot, take the graph from
``frames.load("run.bag")`` and the points and their times from the scan.
"""

import numpy as np

from frames import FrameGraph, Rotation, Trajectory, Transform

SPEED, TURN_RATE = 2.0, 1.0  # m/s, rad/s
WALL = 6.0  # the plane x = 6 m of odom
START = np.datetime64("2024-05-01T12:00:00", "ns")
base_from_lidar = Transform("base", "lidar", Rotation.from_rpy([0, 0.02, 0.1]), [0.3, 0, 0.5])


def true_pose(seconds):
    heading, zero = TURN_RATE * seconds, np.zeros_like(seconds)
    position = SPEED / TURN_RATE * np.stack([np.sin(heading), 1 - np.cos(heading), zero], axis=-1)
    return Transform("odom", "base", Rotation.from_axis_angle([0, 0, 1], heading), position)


def stamps(seconds):
    return START + np.rint(seconds * 1e9).astype("timedelta64[ns]")


# What was recorded: odometry at 50 Hz, and 2,000 points in 0.1 s, each in the lidar's frame of its own instant.
ticks = np.arange(0, 0.3, 0.02)
graph = FrameGraph([Trajectory(stamps(ticks), true_pose(ticks)), base_from_lidar])

seconds, bearings = np.linspace(0.1, 0.2, 2000), np.linspace(-0.9, 0.5, 2000)
rays = np.stack([np.cos(bearings), np.sin(bearings), np.zeros_like(bearings)], axis=-1)
odom_from_lidar = true_pose(seconds) @ base_from_lidar
ranges = (WALL - odom_from_lidar.translation[:, 0]) / odom_from_lidar.rotation.apply(rays)[:, 0]
points, times = ranges[:, None] * rays, stamps(seconds)

# The scan as the lidar would have seen it at the end of the sweep, had it seen everything at once.
end = times[-1]
deskewed = graph.transform_points("lidar", "lidar", points, time=end, source_time=times, fixed="odom")

for name, cloud in (("as measured", points), ("de-skewed", deskewed)):
    error = abs(graph.transform_points("odom", "lidar", cloud, time=end)[:, 0] - WALL).max()
    print(f"{name:<12} points lie up to {1000 * error:7.2f} mm from the wall")
