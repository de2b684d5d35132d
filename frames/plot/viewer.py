"""The interactive view, served by viser to a browser on this machine."""

from __future__ import annotations

import contextlib
import io
import math
import socket
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from frames._checks import Array, counted
from frames._extras import require
from frames.edges.joint import Joint, leader_of, read_coordinates
from frames.errors import InvalidInputError
from frames.findings import Finding
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.plot import cameras, marks, meshes, outline, panel, placement, space
from frames.plot.canvas import FRUSTUM, INK
from frames.plot.comparison import COLOUR, Comparison, compared
from frames.plot.shapes import Shapes
from frames.plot.stage import Stage
from frames.plot.words import moment, printable
from frames.query.coordinates import JointsByName
from frames.time.instants import Instants, TimeLike, union
from frames.tree.describe import unused_built_ins

HOST = "127.0.0.1"
_NAMED = ("chosen frames", "all frames", "none")
_FACES, _MOST_CAPTIONS = 200_000, 8
# The colours of shapes and of frusta, and the shapes' opacity, which lets the axes show.
_LOOKS = {"first": ("#b4bec9", FRUSTUM, 0.45), "second": (COLOUR, COLOUR, 0.25)}
_BALL = meshes.primitive("sphere", np.ones(3), 4)


def _serve(port: int) -> Any:
    """A viser server that cannot be shared. Port zero is any free one."""
    viser = require("viser", "view", "the viewer")
    try:
        # viser would move on to another port without a word, or hang if there is none.
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise InvalidInputError(f"cannot listen on port {port} of {HOST}: {error.strerror}") from None
    # Hiding the share button would leave the server willing to open a tunnel when a page asks.
    private = type("PrivateServer", (viser.ViserServer,), {"request_share_url": lambda self, *args: None})
    with contextlib.redirect_stdout(io.StringIO()):
        return private(host=HOST, port=port, verbose=False)


class Viewer:
    """A running view of a graph. `close` ends it."""

    def __init__(
        self,
        graph: FrameGraph,
        *,
        target: str | None = None,
        source: str | None = None,
        joints: JointsByName | None = None,
        time: TimeLike | None = None,
        port: int = 0,
        shapes: bool = True,
        findings: Iterable[Finding] | None = None,
        diff: FrameGraph | None = None,
        names: Mapping[str, str] | None = None,
    ) -> None:
        self.graph = graph = outline.snapshot(graph)
        self.unused = unused_built_ins(view_of(graph))
        given = placement.one_configuration(graph, joints)
        self.instant = placement.settle(graph, given, time)
        pair = self._first_pair(target, source, given)
        faces = _FACES if shapes else 0
        self.comparison = other = compared(graph, diff, names, faces, time)
        self.report = report = other.report if other and findings is None else outline.report(graph, findings)
        trees = placement.outline_at(graph, self.instant)
        extent = placement.extent_of(placement.place(graph, trees, given, self.instant)[0])
        self.shapes = self.second_shapes = Shapes(graph, graph.frames if shapes else (), faces, extent)
        self.frusta, self.notes = cameras.frusta(graph, graph.frames)
        self.notes += self.shapes.notes
        if other:
            self.second_shapes = other.shapes(list(other.second.frames), extent)
            self.notes += [f"In the second: {words}" for words in self.second_shapes.notes]
        self.lock = threading.Lock()
        self.drawn: Any = None
        self.fitted: str | None = None
        self.sliders: dict[str, list[Any]] = {}

        self.server = _serve(port)
        self.stage = Stage(self.server.scene)
        self.url = f"http://{HOST}:{self.server.get_port()}"
        gui, camera = self.server.gui, self.server.initial_camera
        gui.configure_theme(control_width="large", show_logo=False, show_share_button=False)
        gui.main_panel.dock_right()
        gui.set_panel_label(printable(outline.title(graph, len(graph.frames))))
        camera.position, camera.look_at = (2.3, 1.6, 1.0), (0.0, 0.0, -0.1)
        camera.fov = 0.6
        choices = list(graph.frames)
        self.target = gui.add_dropdown("Target", choices, initial_value=pair[0])
        self.source = gui.add_dropdown("Source", choices, initial_value=pair[1])
        self.readout, self.remark = gui.add_html(""), gui.add_html("")
        if self.instant is not None:
            self._add_time(given, self.instant)
        with gui.add_folder(
            f"{'Differences' if other else 'Findings'} ({len(report.findings)})",
            expand_by_default=0 < len(report.findings) <= 3,
        ):
            gui.add_html(panel.listing(report))
        with gui.add_folder("Display"):
            self.named = gui.add_dropdown("Names", _NAMED)
            self.size = gui.add_slider("Axis size", 0.1, 4.0, 0.1, 1.0, marks=())
            layers = ["Shapes", "Frusta", "Findings", *["Second description"] * bool(other)]
            self.shown = {layer: gui.add_checkbox(layer, True) for layer in layers}
        # Followers move with their leaders, and recorded joints with the time.
        recorded = graph.joint_trajectories
        free = [
            joint
            for name, joint in graph.joints.items()
            if leader_of(joint, graph.joints)[0] is joint and (name in given or name not in recorded)
        ]
        if free:
            with gui.add_folder("Joints (rad, m)"):
                self.sliders = {joint.name: self._add_joint(joint, given) for joint in free}
        for control in (self.target, self.source, self.named, self.size, *self.shown.values()):
            control.on_update(self.refresh)
        self.refresh()

    def close(self) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            self.server.stop()

    def _first_pair(self, target: str | None, source: str | None, joints: JointsByName) -> tuple[str, str]:
        """By default the deepest frame there is, in the root of its tree."""
        graph = self.graph
        trees = placement.outline_at(graph, self.instant)
        places = placement.place(graph, trees, joints, self.instant)[0]
        target, source = (name and view_of(graph).resolve(name) for name in (target, source))
        joined = [name for name in trees if not target or places[name].base == places[target].base]
        source = source or max(
            joined, key=lambda name: (name not in self.unused, places[name].base != name, trees[name].depth)
        )
        return target or places[source].base, source

    def _add_joint(self, joint: Joint, given: JointsByName) -> list[Any]:
        values = read_coordinates(
            joint,
            given.get(joint.name, 0.0 if len(joint.coordinates) == 1 else np.zeros(len(joint.coordinates))),
            "value",
        )
        sliders = []
        for coordinate, value in zip(joint.coordinates, values.tolist(), strict=True):
            label = printable(joint.name if len(values) == 1 else f"{joint.name}.{coordinate}")
            low, high = panel.reach(joint, coordinate in ("angle", "rx", "ry", "rz"), value)
            sliders.append(self.server.gui.add_slider(label, low, high, panel.STEP, value))
            sliders[-1].on_update(self.refresh)
        return sliders

    def _add_time(self, joints: JointsByName, instant: Instants) -> None:
        """A slider in seconds from the start of the data, since a long stamp would not fit on it."""
        known = union(placement.milestones(self.graph, joints), instant)
        start, end = known[0], known[-1]
        if start == end:
            # Nothing bounds the time: a day shows the Earth turn, and a minute most other things.
            end = start + (86400.0 if self.graph.clock == "et" else 60.0)
        length = end - start
        digits = 3 - math.floor(math.log10(length))
        step = 10.0**-digits
        last = round(math.ceil(length / step) * step, digits)
        now = last if instant == end else round(instant - start, digits)
        hint = f"Seconds since {moment(self.graph, start)}"
        self.time = self.server.gui.add_slider("Time (s)", 0.0, last, step, now, hint=hint)

        def moved(event: Any) -> None:
            with self.lock:
                seconds = self.time.value
                self.instant = end if seconds >= length else start + seconds
            self.refresh()

        self.time.on_update(moved)

    def refresh(self, event: Any = None) -> None:
        """Show what the controls say now. Events arrive on many threads, and those overtaken do nothing."""
        with self.lock:
            joints = {
                name: [slider.value for slider in sliders] if len(sliders) > 1 else sliders[0].value
                for name, sliders in self.sliders.items()
            }
            target, source = self.target.value, self.source.value
            display = [control.value for control in (self.named, self.size, *self.shown.values())]
            state = (joints, self.instant, target, source, display)
            if state != self.drawn:
                self.drawn = state
                with self.server.atomic():
                    self.readout.content = panel.readout(self.graph, target, source, joints, self.instant)
                    self._draw(target, source, joints)

    def _fit(
        self, trees: outline.Outline, poses: dict[str, Array], anchor: str, joints: JointsByName, more: Array
    ) -> None:
        """Bring a tree and `more` points to unit size, upright, at the origin: browsers draw in single precision."""
        first, self.fitted = self.fitted is None, anchor
        paths = list(placement.trails(self.graph, trees, list(poses), anchor, joints).values())
        shapes = (mesh.moved(poses[name]).vertices for name, mesh in self.shapes.of.items() if name in poses)
        points = np.vstack([*(pose[:3, 3] for pose in poses.values()), *paths, *shapes, more])
        self.middle, extent = placement.bounds(points)
        self.extent = extent or 1.0
        flat = space.ground(self.graph, anchor, points) if paths else None
        vertical, sign = flat or placement.upward(self.graph, anchor)
        self.upright = np.roll(np.eye(3), 2 - vertical, axis=0) * np.array([[1], [sign], [sign]])
        pieces = np.concatenate([np.empty((0, 2, 3)), *(np.stack([p[:-1], p[1:]], axis=1) for p in paths)])
        self.stage.lines("trails", self._scaled(pieces[np.isfinite(pieces).all(axis=(1, 2))]), "#e69f00", 1.5)
        if first and flat:
            camera = self.server.initial_camera
            camera.position, camera.look_at = (0.0, -0.05, 2.2), (0.0, 0.0, 0.0)

    def _scaled(self, points: Array) -> Array:
        return np.asarray((points - self.middle) / self.extent @ self.upright.T)

    def _staged(self, pose: Array) -> Array:
        """A pose in the anchor, as one in the scene."""
        return _pose(self.upright @ pose[:3, :3], self._scaled(pose[:3, 3]))

    def _draw(self, target: str, source: str, joints: JointsByName) -> None:
        """The frames that are placed in `target`, and below them, on a shelf, those with only an attitude."""
        trees = placement.outline_at(self.graph, self.instant)
        places = placement.place(self.graph, trees, joints, self.instant)[0]
        anchor, base = places[target].anchor, places[target].base
        spare = self.unused - {target, source, anchor}
        places = {name: place for name, place in places.items() if name not in spare}
        placed = {name: place.pose for name, place in places.items() if place.anchor == anchor}
        shelved = [name for name, place in places.items() if place.base == base and name not in placed]
        second, note = self.comparison.over(placed, joints, self.instant) if self.comparison else ({}, "")
        if anchor != self.fitted:
            self._fit(trees, placed, anchor, joints, np.reshape([p[:3, 3] for p in second.values()], (-1, 3)))
        poses = {name: self._staged(pose) for name, pose in placed.items()}
        side = math.ceil(math.sqrt(len(shelved)))
        floor = min(0.0, *(pose[2, 3] for pose in poses.values())) - 0.25
        turn = self.upright @ places[anchor].attitude.T
        for k, name in enumerate(shelved):
            spot = np.array([(k // side + 0.5) / side - 0.5, (k % side + 0.5) / side - 0.5, floor])
            poses[name] = _pose(turn @ places[name].attitude, spot)
        spots = {name: pose[:3, 3] for name, pose in poses.items()}
        links = [[spots[parent], spots[name]] for name in placed if (parent := trees[name].parent) in placed]
        self.stage.lines("links", links, "#8a8a8a", 2.0)
        self.stage.lines("pair", [spots[target], spots[source]] if source in placed else [], INK, 1.0)
        marked = marks.marks(self.report, trees) if self.shown["Findings"].value else {}
        self._draw_frames(poses, {target, source}, marked)
        self._draw_bodies("first", poses, self.shapes, self.frusta)
        self._draw_marks({name: found for name, found in marked.items() if name in poses}, poses)
        if self.comparison:
            shown = second if self.shown["Second description"].value else {}
            self._draw_second(self.comparison, {n: self._staged(pose) for n, pose in shown.items()}, poses)
        notes = [note, *self.notes]
        if shelved:
            notes.append(
                f"Shown on a grid below the rest, with attitude only: {counted(len(shelved), 'frame')}."
            )
        if hidden := len(places) - len(poses):
            notes.append(f"Not joined to the target now, and not shown: {counted(hidden, 'frame')}.")
        self.remark.content = panel.remark(" ".join(filter(None, notes)))

    def _draw_frames(self, poses: dict[str, Array], pair: set[str], marked: dict[str, list[Finding]]) -> None:
        """Triads and names. Frames on one spot have axes of different lengths, and names at the tips of z."""
        stack = np.array(list(poses.values()))
        layers = np.array(placement.layers(stack, 0.002))
        lengths = placement.triad_lengths(stack[:, :3, 3], 0.09)
        lengths[[name in pair for name in poses]] = 0.16
        lengths *= self.size.value * 0.72 ** np.minimum(layers, 3)
        self.stage.triads("triads", stack, lengths, 0.035)
        worst = list(marked)[:_MOST_CAPTIONS]
        named = {_NAMED[0]: {*pair, *worst}, _NAMED[1]: set(poses)}.get(self.named.value, set())
        labels = {}
        for (name, pose), layer, length in zip(poses.items(), layers, lengths, strict=True):
            if name in named:
                words = (
                    name
                    + " (z axis)" * bool(layer)
                    + (f", {marks.caption(marked[name])}" if name in marked else "")
                )
                # A little below, since a label hides what is behind it.
                labels[words] = pose[:3, 3] + (1.1 * length * pose[:3, 2] if layer else [0, 0, -0.04])
        self.stage.label(labels)

    def _draw_bodies(
        self, key: str, poses: dict[str, Array], shapes: Shapes, frusta: dict[str, Array]
    ) -> None:
        solid, lines, opacity = _LOOKS[key]
        wanted = shapes.of if self.shown["Shapes"].value else {}
        parts = {name: (mesh, solid, poses[name]) for name, mesh in wanted.items() if name in poses}
        self.stage.meshes(key, parts, 1 / self.extent, opacity)
        depth = self.size.value * (0.25 if len(frusta) <= 8 else 0.1)
        outlines = cameras.placed(frusta if self.shown["Frusta"].value else {}, poses, depth)
        self.stage.lines(f"{key} frusta", outlines, lines, 1.5)

    def _draw_marks(self, marked: dict[str, list[Finding]], poses: dict[str, Array]) -> None:
        parts = {name: (_BALL, marks.ink(found), poses[name]) for name, found in marked.items()}
        self.stage.meshes("marks", parts, 0.05 * self.size.value, 0.5)

    def _draw_second(self, other: Comparison, poses: dict[str, Array], first: dict[str, Array]) -> None:
        self.stage.triads(
            "second triads", list(poses.values()), np.full(len(poses), 0.09 * self.size.value), 0.012
        )
        moves = [[first[name][:3, 3], pose[:3, 3]] for name, pose in poses.items() if name in first]
        self.stage.lines("moves", moves, COLOUR, 2.0)
        self._draw_bodies("second", poses, self.second_shapes, other.frusta)


def _pose(attitude: Array, origin: Array) -> Array:
    return np.vstack([np.column_stack([attitude, origin]), [0, 0, 0, 1]])
