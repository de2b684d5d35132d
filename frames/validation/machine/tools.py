"""The frames at the end of an arm, by the conventions of ROS-Industrial."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from frames.findings import Finding
from frames.rotation import Rotation
from frames.validation import words
from frames.validation.analysis import Analysis
from frames.validation.naming import words_of
from frames.validation.parts import angle_between_lines

# The last words of a name, and the axis that points out of the arm.
_OUTWARD = {("tool", "0"): 2, ("flange",): 0}
_FEWEST_JOINTS = 4


def tools(context: Analysis) -> Iterator[Finding]:
    parts = context.parts
    for name in context.order:
        given = words_of(name)
        k = next((k for ending, k in _OUTWARD.items() if given[-len(ending) :] == ending), None)
        if k is None or parts.joint(name) or (place := parts.place(name)).turns < _FEWEST_JOINTS:
            continue
        joint = parts.joint(place.carrier)
        # A link that is called flange and has a shape is a part, not the frame of the convention.
        if not joint or joint.kind not in ("revolute", "continuous") or parts.body(name).solids:
            continue
        axis, own = parts.axis(joint), place.axes[:, k]
        earlier = (parts.place(frame).origin for frame in parts.above(joint.target))
        reach = next((x for origin in earlier if abs(x := (place.origin - origin) @ axis) > 5e-3), 0.0)
        outward = axis * (np.sign(reach) or np.sign(own @ axis) or 1.0)
        if (angle := angle_between_lines(axis, own)) > math.radians(2):
            problem = f"is {words.angle(angle)} from it"
        elif reach and own @ outward < 0:
            problem = "points back into the arm"
        else:
            continue
        turn = (
            parts.place(parts.parent(name) or name).axes.T
            @ Rotation.from_two_vectors(own, outward).as_matrix()
            @ place.axes
        )
        message = (
            f"by ROS-Industrial, {'xyz'[k]} of {name!r} points out along the axis of {joint.name!r}, but "
            f"it {problem}"
        )
        fix = f"turn it onto that axis, as with {words.rpy(Rotation.from_matrix(turn))}"
        yield Finding("ros-tool", "warning", name, message, fix, context.location(name))
