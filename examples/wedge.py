"""Frames at the corners of a wedge, an exercise after Craig's Introduction to Robotics."""

import numpy as np

from frames import DisconnectedError, FrameGraph, InvalidRotationError, Rotation, Transform


def wedge(a, b, c, theta):
    """Six corner frames of a wedge with edge lengths a, b and c and the angle theta."""
    cos, sin = np.cos(theta), np.sin(theta)
    corners = [
        ("1", "2", [b, 0, 0], [[-1, 0, 0], [0, -1, 0], [0, 0, 1]]),
        ("1", "3", [b, 0, a], [[0, 0, -1], [0, -1, 0], [-1, 0, 0]]),
        ("4", "5", [0, c, a], [[-1, 0, 0], [0, 0, -1], [0, -1, 0]]),
        ("4", "6", [-b, c, a], [[cos, sin, 0], [sin, -cos, 0], [0, 0, -1]]),
    ]
    return FrameGraph(
        Transform(target, source, Rotation.from_matrix(matrix), origin)
        for target, source, origin, matrix in corners
    )


if __name__ == "__main__":
    graph = wedge(a=2.0, b=3.0, c=4.0, theta=np.arctan2(4.0, 3.0))
    print("Frame 3 in frame 2, which no edge gives directly:")
    print(graph.transform("2", "3").as_matrix())

    try:
        graph.transform("1", "4")
    except DisconnectedError as error:
        print("\nAcross the two groups:", error)

    try:
        Rotation.from_matrix([[0, 0, -1], [0, 0, 0], [-1, 0, 0]])
    except InvalidRotationError as error:
        print("\nA misprint of the (1, 3) matrix:", error)
