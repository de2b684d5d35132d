"""The ``static_transform_publisher`` nodes of ROS 1 and ROS 2 launch files in XML."""

from __future__ import annotations

from frames.formats.launch import reader, writer
from frames.formats.registry import refine, register_format


def register() -> None:
    register_format(
        "launch",
        suffixes=(".launch",),
        recognises=reader.recognises,
        read=reader.read,
        write=writer.for_ros_1,
        not_kept="the other nodes, the arguments and the conditions of a launch file",
    )
    register_format("launch2", suffixes=(".xml",), write=writer.for_ros_2)
    # Any other .xml is as likely to be meant as MJCF.
    refine("launch2", writes=[".launch.xml"])
