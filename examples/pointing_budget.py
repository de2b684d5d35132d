"""How well is a camera's line of sight known, from the attitude that a star tracker measures?"""

import numpy as np

from frames import FrameGraph, Joint, PoseCovariance, Rotation, Transform

ARCSECOND = np.pi / 648_000


def mounted(parent, child, xyz, rpy, millimetres, arcseconds):
    """A fixed edge, with standard deviations along and about the child's axes."""
    pose = Transform(parent, child, Rotation.from_rpy(rpy, degrees=True), xyz)
    sigmas = np.append(np.full(3, millimetres * 1e-3), np.multiply(arcseconds, ARCSECOND))
    return PoseCovariance(pose, np.diag(sigmas**2), expressed_in=child)


def build():
    return FrameGraph(
        [
            # The bench carries both instruments, so how it sits on the bus does not matter.
            mounted("bus", "bench", [0.1, 0, 0.6], [0, 0, 0], 1.0, [120, 120, 120]),
            # A tracker knows its roll less well than its line of sight.
            mounted("bench", "tracker", [-0.3, 0.2, 0.1], [135, 0, 30], 0.1, [4, 4, 25]),
            mounted("bench", "gimbal", [0.25, 0, 0.05], [0, 0, 0], 0.1, [8, 8, 8]),
            Joint(
                "scan", "revolute", Transform("gimbal", "arm"), [1, 0, 0], standard_deviation=6 * ARCSECOND
            ),
            mounted("arm", "camera", [0, 0, 0.15], [0, 0, 90], 0.05, [5, 5, 40]),
        ]
    )


if __name__ == "__main__":
    print(build().budget("tracker", "camera", joints={"scan": np.radians(20)}, boresight=[0, 0, 1]))
