"""One panel in space: triads, shapes, frusta, paths, marks, and a second description over them."""

from __future__ import annotations

from typing import Any

import numpy as np

from frames._checks import Array
from frames.geometry.meshes import Mesh
from frames.plot import cameras, canvas, comparison, marks, placement, space
from frames.plot.canvas import AXIS_COLOURS, FAINT, FRUSTUM, INK, LINE, SHAPE
from frames.plot.diagram import MARKS
from frames.plot.layout import Drawing
from frames.plot.names import Label, write_names
from frames.plot.words import shortened

_TRAIL_COLOURS = ("#e69f00", "#a05fb4", "#17a5b5", "#8c564b")
# For the different attitudes on one spot.
_DASHES = {"solid": "solid", "dashed": (0, (2.5, 1.2)), "dotted": (0, (1, 1)), "dash-dot": (0, (4, 1, 1, 1))}
_LIGHT = np.array([0.48, 0.2, 0.85])
# Beyond this many triangles, SVG and PDF hold the shapes as a bitmap.
_MOST_VECTORS = 3000


def _tips(poses: Array, lengths: Array) -> Array:
    """Shape (frames, axes, 3)."""
    return np.asarray(poses[:, None, :3, 3] + lengths[:, None, None] * poses[:, :3, :3].swapaxes(1, 2))


def _lines(axes: Any, segments: Any, gid: str, **style: Any) -> None:
    if len(segments):
        kind = canvas.library("mpl_toolkits.mplot3d.art3d").Line3DCollection
        axes.add_collection(kind(segments, gid=gid, clip_on=False, **style), autolim=False)


def _surfaces(axes: Any, parts: list[tuple[Mesh, str]], gid: str, alpha: float) -> None:
    """Meshes with their colours, as one collection so that they hide each other."""
    if not parts:
        return
    rgb = canvas.library("matplotlib.colors").to_rgb
    triangles = np.vstack([mesh.vertices[mesh.faces] for mesh, _ in parts])
    colours = np.repeat([rgb(colour) for _, colour in parts], [len(mesh.faces) for mesh, _ in parts], axis=0)
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    # Lit from both sides, since files do not agree on which is the outside.
    lit = abs(normals @ _LIGHT) / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    shaded = colours * (0.72 + 0.28 * lit[:, None])
    # Smoothed opaque triangles would show their seams.
    finish = {"linewidths": 0, "antialiased": alpha < 1}
    surfaces = canvas.library("mpl_toolkits.mplot3d.art3d").Poly3DCollection(
        triangles, facecolors=shaded, alpha=alpha, zorder=1.5 - alpha, gid=gid, clip_on=False, **finish
    )
    surfaces.set_rasterized(len(triangles) > _MOST_VECTORS)
    axes.add_collection(surfaces, autolim=False)


class Panel:
    """Frames that share an anchor. All is placed first, since the page's size depends on the `notes`."""

    def __init__(self, drawing: Drawing, names: list[str]) -> None:
        self.drawing, self.names = drawing, names
        self.anchor = drawing.places[names[0]].anchor
        self.poses = {name: drawing.places[name].pose for name in names}
        self.origins, self.paths = drawing.origins(names), drawing.trails(names)
        self.shapes = {n: drawing.shapes[n].moved(self.poses[n]) for n in names if n in drawing.shapes}
        self.points = np.vstack(
            [self.origins, *self.paths.values(), *(m.vertices for m in self.shapes.values())]
        )
        self.notes: list[str] = []
        self.second: dict[str, Array] = {}
        self.second_shapes: list[Mesh] = []
        if other := drawing.comparison:
            self.second, note = other.over(self.poses, drawing.joints, drawing.instant)
            solids = other.shapes(list(self.second), placement.bounds(self.points)[1])
            self.second_shapes = [mesh.moved(self.second[name]) for name, mesh in solids.of.items()]
            self.notes = [note, *(f"In {other.name}: {words}" for words in solids.notes)]
            theirs = [pose[:3, 3] for pose in self.second.values()]
            self.points = np.vstack([self.points, *theirs, *(mesh.vertices for mesh in self.second_shapes)])

        reach = placement.bounds(self.points)[1] or float(np.linalg.norm(self.origins[0])) or 1.0
        longest = drawing.size
        if longest is None:
            longest = reach * (0.16 if len(names) < 10 and not self.paths else 0.09)
        poses = np.array(list(self.poses.values()))
        self.layers = np.minimum(placement.layers(poses, 0.02 * longest), len(_DASHES) - 1)
        self.lengths = np.full(len(names), longest)
        if drawing.size is None:
            self.lengths = placement.triad_lengths(self.origins, longest) * 0.8**self.layers
        self.tips = _tips(poses, self.lengths)
        own = dict(zip(names, self.lengths, strict=True))
        lengths = np.array([own.get(name, 0.6 * longest) for name in self.second])
        self.second_tips = _tips(np.reshape(list(self.second.values()), (-1, 4, 4)), lengths)
        depth = longest * (2.0 if len(drawing.frusta.keys() & names) <= 8 else 1.0)
        self.frusta = cameras.placed(drawing.frusta, self.poses, depth)
        self.second_frusta = cameras.placed(other.frusta if other else {}, self.second, depth)

    def draw(self, page: Any, box: Array) -> int:
        """Draw in `box`, in inches. Gives how many frames found no room for their name."""
        drawing, origins = self.drawing, self.origins
        up, view = placement.upward(drawing.graph, self.anchor), drawing.view
        seen = ""
        if view is None and self.paths and (flat := space.ground(drawing.graph, self.anchor, self.points)):
            seen = ", from above" if flat == up else ", seen along y"
            up, view = flat, space.from_above(flat)
        lines = (self.tips, self.second_tips, self.frusta, self.second_frusta)
        points = np.vstack([self.points, *(part.reshape(-1, 3) for part in lines)])
        axes = space.axes_around(page, box, points, up, space.OBLIQUE if view is None else view)

        links = self._links(axes)
        weights = 0.8 + 1.1 * self.lengths / (self.lengths.max() or 1.0) + 0.5 * (self.layers > 0)
        dashes = [list(_DASHES.values())[layer] for layer in self.layers]
        for k, colour in enumerate(AXIS_COLOURS):
            ends = np.stack([origins, self.tips[:, k]], axis=1)
            _lines(axes, ends, "xyz"[k], colors=colour, linewidths=weights, linestyles=dashes, zorder=3)
        _lines(axes, self.frusta, "frusta", colors=FRUSTUM, linewidths=1.0, zorder=2.5)
        axes.plot(*origins.T, ".", color=INK, markersize=3, zorder=4, gid="origins")
        for severity, (ink, _) in MARKS.items():
            if ringed := [name for name in self.names if self._severity(name) == severity]:
                ring = {"markersize": 15, "markerfacecolor": "none", "markeredgewidth": 1.8}
                axes.plot(*drawing.origins(ringed).T, "o", color=ink, zorder=4, gid=severity, **ring)
        self._overlay(axes)

        left, top = (box[0] + 0.15) / page.get_figwidth(), box[1] + box[3] - 0.1
        words = f"in {shortened(self.anchor, 60)}{seen}"
        canvas.write(page, left, top / page.get_figheight(), words, size=10, color=FAINT)
        for k, (name, path) in enumerate(self.paths.items()):
            axes.plot(*path.T, color=_TRAIL_COLOURS[k], linewidth=0.9, zorder=1, gid="trail", clip_on=False)
            y = (top - LINE * (k + 1.1)) / page.get_figheight()
            canvas.write(page, left, y, f"path of {shortened(name, 60)}", size=9, color=_TRAIL_COLOURS[k])
        unnamed = 0
        if drawing.labels != "none":
            strokes = [np.linspace(origins[:, None], self.tips, 6)]
            strokes += [np.linspace(ends[:, 0], ends[:, 1], 14) for ends in (links, self.frusta)]
            taken = np.vstack([stroke.reshape(-1, 3) for stroke in strokes])
            unnamed = write_names(axes, box, drawing, self._labels(), taken)
        # Last, since finding room for the names draws all that is there.
        tints = {severity: ground for severity, (_, ground) in MARKS.items()}
        _surfaces(
            axes, [(m, tints.get(self._severity(n), SHAPE)) for n, m in self.shapes.items()], "shapes", 1
        )
        _surfaces(axes, [(mesh, comparison.COLOUR) for mesh in self.second_shapes], "second shapes", 0.2)
        return unnamed

    def _severity(self, name: str) -> str:
        return found[0].severity if (found := self.drawing.marks.get(name)) else ""

    def _links(self, axes: Any) -> Array:
        """A line from each frame to its parent, dotted if it passes hidden frames."""
        drawing, every = self.drawing, [np.empty((0, 2, 3))]
        for direct, style in ((True, "solid"), (False, "dotted")):
            links = [
                drawing.origins([parent, name])
                for name in self.names
                if (parent := drawing.parents[name]) in self.poses
                and (parent == drawing.trees[name].parent) == direct
            ]
            _lines(
                axes, links, f"{style} links", colors="#8a8a8a", linewidths=1.1, linestyles=style, zorder=2
            )
            every.append(np.reshape(links, (-1, 2, 3)))
        return np.vstack(every)

    def _overlay(self, axes: Any) -> None:
        if not self.second:
            return
        origins = np.array([pose[:3, 3] for pose in self.second.values()])
        for k, colour in enumerate(AXIS_COLOURS):
            ends = np.stack([origins, self.second_tips[:, k]], axis=1)
            _lines(axes, ends, f"second {'xyz'[k]}", colors=colour, linewidths=3, alpha=0.35, zorder=2.8)
        moves = [[self.poses[n][:3, 3], pose[:3, 3]] for n, pose in self.second.items() if n in self.poses]
        style = {"colors": comparison.COLOUR, "linewidths": 1.0, "zorder": 2.6}
        _lines(axes, moves, "moves", linestyles="dotted", **style)
        _lines(axes, self.second_frusta, "second frusta", **style)
        axes.plot(*origins.T, ".", color=comparison.COLOUR, markersize=6, zorder=3.9, gid="second origins")

    def _labels(self) -> dict[str, Label]:
        labels = {}
        for name, origin, layer in zip(self.names, self.origins, self.layers, strict=True):
            text = shortened(name, 44) + (f" ({list(_DASHES)[layer]})" if layer else "")
            found = self.drawing.marks.get(name)
            labels[name] = (
                Label(origin, [text, marks.caption(found)], marks.ink(found))
                if found
                else Label(origin, [text])
            )
        for name in (name for name in self.second if name not in labels):
            labels[name] = Label(self.second[name][:3, 3], [shortened(name, 44)], comparison.COLOUR)
        return labels
