"""The viewer's 3D scene: it keeps viser's nodes, and changes those that have moved."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from frames._checks import Array
from frames.geometry.meshes import Mesh
from frames.plot.words import printable
from frames.rotation import Rotation


def _rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def _wxyz(poses: Array) -> Array:
    return Rotation.from_matrix(poses[..., :3, :3]).as_quaternion(order="wxyz")


class Stage:
    """Poses are 4x4 matrices in the scene's own units. Each call replaces what was drawn under its `key`."""

    def __init__(self, scene: Any) -> None:
        self.scene = scene
        self.handles: dict[str, Any] = {}
        self.labels: dict[str, Any] = {}
        self.solids: dict[str, dict[str, Any]] = {}

    def _update(self, key: str, values: Mapping[str, Any]) -> bool:
        """Change a node in place if its arrays keep their shapes; else remove it. Gives whether it is done."""
        handle = self.handles.get(key)
        if handle is not None and all(getattr(handle, k).shape == v.shape for k, v in values.items()):
            for field, value in values.items():
                setattr(handle, field, value.astype(np.float32))
            return True
        if handle is not None:
            self.handles.pop(key).remove()
        return not all(map(len, values.values()))

    def lines(self, key: str, points: Any, colour: str, pixels: float) -> None:
        segments = np.reshape(points, (-1, 2, 3)).astype(np.float32)
        if not self._update(key, {"points": segments}):
            self.handles[key] = self.scene.add_line_segments(
                f"/{key}", segments, _rgb(colour), thickness=pixels, thickness_units="screen"
            )

    def triads(self, key: str, poses: Any, lengths: Array, radius: float) -> None:
        poses = np.reshape(poses, (-1, 4, 4))
        values = {
            "batched_wxyzs": _wxyz(poses),
            "batched_positions": poses[:, :3, 3],
            "batched_scales": lengths,
        }
        if not self._update(key, values):
            self.handles[key] = self.scene.add_batched_axes(
                f"/{key}", **values, axes_length=1.0, axes_radius=radius
            )

    def meshes(
        self, key: str, parts: Mapping[str, tuple[Mesh, str, Array]], scale: float, opacity: float
    ) -> None:
        """`parts` has a mesh, a colour and a pose by name. A mesh is sent once, and then only moved or hidden."""
        handles = self.solids.setdefault(key, {})
        for name in handles.keys() - parts.keys():
            handles[name].visible = False
        for name, (mesh, colour, pose) in parts.items():
            state = {"wxyz": _wxyz(pose), "position": pose[:3, 3], "scale": scale, "visible": True}
            if name not in handles:
                style = {"color": _rgb(colour), "opacity": opacity, "flat_shading": True, "side": "double"}
                style |= {"cast_shadow": False, "receive_shadow": False}
                handles[name] = self.scene.add_mesh_simple(f"/{key}-{len(handles)}", *mesh, **style, **state)
            for field, value in state.items():
                setattr(handles[name], field, value)

    def label(self, spots: Mapping[str, Array]) -> None:
        """One label for each spot, since words on the same one would cover each other."""
        groups: dict[tuple[float, ...], list[str]] = {}
        for words, spot in spots.items():
            groups.setdefault(tuple(spot.round(6).tolist()), []).append(printable(words))
        wanted = {"\n".join(lines): spot for spot, lines in groups.items()}
        for words in self.labels.keys() - wanted.keys():
            self.labels.pop(words).remove()
        for words, position in wanted.items():
            if words not in self.labels:
                # In a node's name, a slash would make it the child of another.
                self.labels[words] = self.scene.add_label(f"/name-{words.encode().hex()}", words)
            self.labels[words].position = position
