"""Which frames are cameras or instruments, and the outline of what each one sees."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from frames._checks import Array
from frames.errors import FramesError
from frames.geometry.meshes import moved
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.rotation import axes
from frames.space import FieldOfView, field_of_view
from frames.tree.view import TreeView
from frames.validation.naming import says

# Right, down and ahead. The graph holds no intrinsics, so this shows a direction and not a field of view.
_CORNERS = np.array([[-0.4, -0.3, 0.87], [0.4, -0.3, 0.87], [0.4, 0.3, 0.87], [-0.4, 0.3, 0.87]])
# A peak on the top edge of the image.
_PEAK = np.array([[-0.16, -0.3, 0.87], [0.0, -0.48, 0.87], [0.16, -0.3, 0.87]])
_NO_LENS = ("imu", "gyro", "accel", "flow", "mount", "bracket", "screw")


def frusta(graph: FrameGraph, names: Iterable[str]) -> tuple[dict[str, Array], list[str]]:
    """For each camera, lines of shape (N, 2, 3) in its frame, about one unit long; and notes."""
    found, notes = {}, []
    for name in names:
        lines = []
        for kind, _, instrument in (key.partition(":") for key in graph.frames[name].metadata):
            if kind == "field_of_view" and instrument:
                try:
                    lines.append(_cone(field_of_view(graph, instrument)))
                except FramesError as error:
                    notes.append(f"A field of view of {name} is not drawn: {error}")
        if not lines and (convention := _convention(view_of(graph), name)):
            nominal = np.vstack([_outline(_CORNERS), np.stack([_PEAK[:-1], _PEAK[1:]], axis=1)])
            lines.append(nominal @ axes.change(convention, "RDF").T)
        if lines:
            found[name] = np.vstack(lines)
    return found, notes


def placed(outlines: dict[str, Array], poses: dict[str, Array], depth: float) -> Array:
    """The lines of the cameras that have a pose, `depth` long."""
    lines = (moved(pose, depth * outlines[name]) for name, pose in poses.items() if name in outlines)
    return np.vstack([np.empty((0, 2, 3)), *lines])


def _convention(tree: TreeView, name: str) -> str | None:
    """The axes of a camera's frame; None if it is none."""
    declared, body = tree.frames[name].axes, tree.bodies.get(name)
    if declared and not set(declared) <= set("FBLRUD"):
        return None
    sensor = body is not None and any("camera" in kind or kind == "depth" for kind in body.sensors)
    if says(name, _NO_LENS) and not sensor:
        return None
    if says(name, ["optical"]):
        return declared or "RDF"
    if sensor:
        return declared or "FLU"  # Gazebo's cameras look along x
    # These are OpenCV's and OpenGL's camera axes. A root that has them is the world of a visual odometry.
    optical = declared in ("RDF", "RUB") and tree.parent_links(name)
    return declared if optical or says(name, ["cam", "camera"]) else None


def _outline(rim: Array) -> Array:
    """The rim, closed, and up to eight rays to it."""
    rays = rim[:: -(-len(rim) // 8)]
    return np.vstack([np.stack([0 * rays, rays], axis=1), np.stack([rim, np.roll(rim, -1, axis=0)], axis=1)])


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def _cone(view: FieldOfView) -> Array:
    axis, rim = _unit(view.boresight.xyz), _unit(view.bounds.xyz)
    if view.shape in ("circle", "ellipse"):
        turn = np.linspace(0, 2 * np.pi, 32, endpoint=False)[:, None]
        along = (rim @ axis)[:, None]
        across = rim - along * axis
        if view.shape == "circle":
            middle, first, second = along * axis, across[0], np.cross(axis, across[0])
        else:
            middle, (first, second) = axis, across / along
        rim = _unit(middle + np.cos(turn) * first + np.sin(turn) * second)
    return _outline(rim)
