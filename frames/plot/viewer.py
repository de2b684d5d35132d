"""The interactive view, served by viser to a browser on this machine."""

from __future__ import annotations

import contextlib
import io
import math
import socket
import threading
from typing import Any

import numpy as np

from frames._checks import Array, counted
from frames._extras import require
from frames.edges.joint import Joint, leader_of, read_coordinates
from frames.errors import InvalidInputError
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.plot import outline, panel, placement
from frames.plot.placement import Place
from frames.plot.words import moment, printable
from frames.query.coordinates import JointsByName
from frames.rotation import Rotation
from frames.time.instants import Instants, TimeLike, union
from frames.tree.describe import unused_built_ins

HOST = "127.0.0.1"
_NAMED = ("chosen frames", "all frames", "none")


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
    ) -> None:
        self.graph = graph = outline.snapshot(graph)
        self.unused = unused_built_ins(view_of(graph))
        given = placement.one_configuration(graph, joints)
        self.instant = placement.settle(graph, given, time)
        pair = self._first_pair(target, source, given)
        report = outline.report(graph, None)
        self.lock = threading.Lock()
        self.drawn: Any = None
        self.fitted: str | None = None
        self.handles: dict[str, Any] = {}
        self.labels: dict[str, Any] = {}
        self.sliders: dict[str, list[Any]] = {}

        self.server = _serve(port)
        self.url = f"http://{HOST}:{self.server.get_port()}"
        gui, camera = self.server.gui, self.server.initial_camera
        gui.configure_theme(control_width="large", show_logo=False, show_share_button=False)
        gui.main_panel.dock_right()
        gui.set_panel_label(printable(outline.title(graph, len(graph.frames))))
        camera.position, camera.look_at = (2.0, 1.4, 0.9), (0.0, 0.0, -0.1)
        camera.fov = 0.6
        names = list(graph.frames)
        self.target = gui.add_dropdown("Target", names, initial_value=pair[0])
        self.source = gui.add_dropdown("Source", names, initial_value=pair[1])
        self.readout, self.remark = gui.add_html(""), gui.add_html("")
        if self.instant is not None:
            self._add_time(given, self.instant)
        with gui.add_folder(
            f"Findings ({len(report.findings)})", expand_by_default=0 < len(report.findings) <= 3
        ):
            gui.add_html(panel.listing(report))
        with gui.add_folder("Display"):
            self.named = gui.add_dropdown("Names", _NAMED)
            self.size = gui.add_slider("Axis size", 0.1, 4.0, 0.1, 1.0, marks=())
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
        for control in (self.target, self.source, self.named, self.size):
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
            state = (joints, self.instant, target, source, self.named.value, self.size.value)
            if state != self.drawn:
                self.drawn = state
                with self.server.atomic():
                    self.readout.content = panel.readout(self.graph, target, source, joints, self.instant)
                    self._draw(target, source, joints)

    def _fit(
        self, trees: outline.Outline, placed: dict[str, Place], anchor: str, joints: JointsByName
    ) -> None:
        """Bring a tree to unit size, upright, at the origin: browsers draw in single precision."""
        self.fitted = anchor
        paths = list(placement.trails(self.graph, trees, list(placed), anchor, joints).values())
        self.middle, extent = placement.bounds(np.vstack([*(p.pose[:3, 3] for p in placed.values()), *paths]))
        self.extent = extent or 1.0
        vertical, sign = placement.upward(self.graph, anchor)
        self.upright = np.roll(np.eye(3), 2 - vertical, axis=0) * np.array([[1], [sign], [sign]])
        pieces = np.concatenate([np.empty((0, 2, 3)), *(np.stack([p[:-1], p[1:]], axis=1) for p in paths)])
        self._lines("trails", self._scaled(pieces[np.isfinite(pieces).all(axis=(1, 2))]), (230, 159, 0), 1.5)

    def _scaled(self, points: Array) -> Array:
        return np.asarray((points - self.middle) / self.extent @ self.upright.T)

    def _lines(self, name: str, points: Any, colour: tuple[int, int, int], pixels: float) -> None:
        segments = np.reshape(points, (-1, 2, 3)).astype(np.float32)
        if name in self.handles and self.handles[name].points.shape == segments.shape:
            self.handles[name].points = segments
            return
        if name in self.handles:
            self.handles.pop(name).remove()
        if len(segments):
            self.handles[name] = self.server.scene.add_line_segments(
                f"/{name}", segments, colour, thickness=pixels, thickness_units="screen"
            )

    def _draw(self, target: str, source: str, joints: JointsByName) -> None:
        """The frames that are placed in `target`, and below them, on a shelf, those with only an attitude."""
        trees = placement.outline_at(self.graph, self.instant)
        places = placement.place(self.graph, trees, joints, self.instant)[0]
        anchor, base = places[target].anchor, places[target].base
        spare = self.unused - {target, source, anchor}
        places = {name: place for name, place in places.items() if name not in spare}
        placed = {name: place for name, place in places.items() if place.anchor == anchor}
        shelved = [name for name, place in places.items() if place.base == base and name not in placed]
        if anchor != self.fitted:
            self._fit(trees, placed, anchor, joints)
        points = self._scaled(np.array([place.pose[:3, 3] for place in placed.values()]))
        spots = dict(zip(placed, points, strict=True))
        side = math.ceil(math.sqrt(len(shelved)))
        floor = min(points[:, 2].min(), 0.0) - 0.25
        for k, name in enumerate(shelved):
            spots[name] = np.array([(k // side + 0.5) / side - 0.5, (k % side + 0.5) / side - 0.5, floor])
        origins = np.array(list(spots.values()))
        lengths = self.size.value * placement.triad_lengths(origins, 0.09)
        lengths[[name in (target, source) for name in spots]] = self.size.value * 0.16
        turn = self.upright @ places[anchor].attitude.T
        wxyz = Rotation.from_matrix([turn @ places[name].attitude for name in spots]).as_quaternion(
            order="wxyz"
        )
        triads = {"batched_wxyzs": wxyz, "batched_positions": origins, "batched_scales": lengths}
        if "triads" in self.handles and len(self.handles["triads"].batched_positions) == len(origins):
            for key, value in triads.items():
                setattr(self.handles["triads"], key, value.astype(np.float32))
        else:
            self.handles["triads"] = self.server.scene.add_batched_axes(
                "/triads", **triads, axes_length=1.0, axes_radius=0.035
            )
        links = [[spots[parent], spots[name]] for name in placed if (parent := trees[name].parent) in placed]
        self._lines("links", links, (138, 138, 138), 2.0)
        self._lines("pair", [spots[target], spots[source]] if source in placed else [], (200, 60, 200), 1.5)

        named = {_NAMED[0]: spots.keys() & {target, source}, _NAMED[1]: spots.keys()}.get(
            self.named.value, ()
        )
        self._label({name: spot for name, spot in spots.items() if name in named})
        hidden = len(places) - len(spots)
        self.remark.content = panel.remark(
            (
                f"Shown on a grid below the rest, with attitude only: {counted(len(shelved), 'frame')}. "
                if shelved
                else ""
            )
            + (f"Not joined to the target now, and not shown: {counted(hidden, 'frame')}." if hidden else "")
        )

    def _label(self, spots: dict[str, Array]) -> None:
        """One label for each spot, since names on the same one would cover each other."""
        groups: dict[tuple[float, ...], list[str]] = {}
        for name, spot in spots.items():
            groups.setdefault(tuple(spot.round(6).tolist()), []).append(printable(name))
        wanted = {"\n".join(names): spot for spot, names in groups.items()}
        for words in self.labels.keys() - wanted.keys():
            self.labels.pop(words).remove()
        for words, position in wanted.items():
            if words not in self.labels:
                # In a node's name, a slash would make it the child of another.
                self.labels[words] = self.server.scene.add_label(f"/name-{words.encode().hex()}", words)
            # A little below, since a label hides what is behind it.
            self.labels[words].position = (*position[:2], position[2] - 0.04)
