"""Checks of a robot's description against itself: its names, its symmetry, its shapes and its limits."""

from frames.validation.context import register_all
from frames.validation.machine import aims, joints, places, sensors, symmetry, tools, wheels


def register() -> None:
    register_all(
        places.twins,
        places.same_sides,
        places.baselines,
        symmetry.limbs,
        symmetry.repeats,
        symmetry.decimal_points,
        wheels.axes,
        aims.aims,
        sensors.declarations,
        sensors.mounts,
        sensors.distances,
        sensors.cancelled_offsets,
        joints.limits,
        joints.idle,
        joints.rods,
        joints.small_angles,
    )
    register_all(
        places.joint_directions,
        wheels.senses,
        wheels.footprints,
        sensors.cameras,
        sensors.views,
        tools.tools,
        profile="ros",
    )
