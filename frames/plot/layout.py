"""Shares the frames of a scene out among panels in space, cells for attitudes, and notes on the rest."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from frames._checks import Array, listed
from frames.findings import Finding
from frames.geometry.meshes import Mesh
from frames.graph import FrameGraph
from frames.plot import outline, placement
from frames.plot.comparison import Comparison
from frames.plot.outline import Outline
from frames.plot.placement import Place
from frames.plot.words import shortened
from frames.query.coordinates import JointsByName
from frames.time.instants import Instants

_MOST_PANELS, _MOST_CELLS = 4, 120


class Drawing(NamedTuple):
    """What a panel draws from."""

    graph: FrameGraph
    trees: Outline
    parents: dict[str, str | None]  # of the frames that are shown
    places: dict[str, Place]
    joints: JointsByName
    instant: Instants | None
    size: float | None
    labels: str
    view: Array | None
    shapes: dict[str, Mesh]
    frusta: dict[str, Array]
    marks: dict[str, list[Finding]]
    comparison: Comparison | None

    def trails(self, names: list[str]) -> dict[str, Array]:
        """Of frames that share an anchor."""
        return placement.trails(self.graph, self.trees, names, self.places[names[0]].anchor, self.joints)

    def origins(self, names: list[str]) -> Array:
        return np.array([self.places[name].pose[:3, 3] for name in names])

    def takes_room(self, names: list[str]) -> bool:
        """Whether there is more to show of these frames than attitudes."""
        shaped = not self.shapes.keys().isdisjoint(names)
        return shaped or bool(self.origins(names).any()) or (self.comparison is not None and len(names) > 1)

    def weights(self, names: list[str]) -> Counter[str]:
        """How many of `names` hang from each, itself included."""
        weights = Counter(names)
        for name in reversed(names):
            if (parent := self.parents[name]) is not None:
                weights[parent] += weights[name]
        return weights


Panel = tuple[Drawing, list[str]]


def _close_up(drawing: Drawing, names: list[str], paths: dict[str, Array]) -> Panel | None:
    """A vehicle that would be a speck at the scale of its journey, in its own axes."""
    extent = placement.bounds(np.vstack([drawing.origins(names), *paths.values()]))[1]
    weights = drawing.weights(names)
    # Of map -> odom -> base, both of which move, the last is the vehicle.
    for name in reversed(
        [name for name in names if name in paths and (weights[name] >= 3 or name in drawing.shapes)]
    ):
        trees = outline.below(drawing.graph, drawing.trees, name, None)
        riders = [rider for rider in names if rider in trees]
        if placement.bounds(drawing.origins(riders))[1] < 0.3 * extent:
            places = placement.place(drawing.graph, trees, drawing.joints, drawing.instant)[0]
            return drawing._replace(trees=trees, places=places), riders
    return None


def _largest_first(trees: Outline) -> list[str]:
    """Depth first and large subtrees first, which puts a spacecraft before the moons that came with it."""
    sizes: Counter[str | None] = Counter()
    children = defaultdict(list)
    for name, branch in reversed(list(trees.items())):
        sizes[name] += 1
        sizes[branch.parent] += sizes[name]
        children[branch.parent].append(name)
    order, pending = [], sorted(children[None], key=sizes.__getitem__)
    while pending:
        order.append(pending.pop())
        pending += sorted(children[order[-1]], key=sizes.__getitem__)
    return order


def share_out(drawing: Drawing) -> tuple[list[Panel], list[str], list[str]]:
    """The panels, the frames that get a cell, and the notes."""
    places = drawing.places
    islands = defaultdict(list)
    for name in drawing.parents:
        islands[places[name].anchor].append(name)
    panels: list[Panel] = []
    for names in sorted(islands.values(), key=len, reverse=True):
        if not (paths := drawing.trails(names)) and not drawing.takes_room(names):
            continue
        if near := _close_up(drawing, names, paths):
            riders = set(near[1][1:])
            names = [name for name in names if name not in riders]
        panels.append((drawing, names))
        if near and near[0].takes_room(near[1]):
            panels.append(near)
    drawn = {name for _, names in panels[:_MOST_PANELS] for name in names}
    spare = {name for _, names in panels[_MOST_PANELS:] for name in names} - drawn
    # The anchor of a panel has a cell too, if its attitude is known in something else.
    placed = {name for name in drawn if name != places[name].anchor} | spare
    cells = {name for name in drawing.parents if name not in placed and places[name].base != name}
    # Each base leads its group, to show how its own axes are seen.
    cells |= {places[name].base for name in cells}
    if not panels and not cells:
        cells = set(drawing.parents)
    ordered = [name for name in _largest_first(drawing.trees) if name in cells]
    alone = [
        name for name in drawing.parents if name not in drawn and name not in spare and name not in cells
    ]
    left_out = [name for name in drawing.parents if name in spare] + ordered[_MOST_CELLS:]
    notes = [
        f"{words} ({len(names)}): {listed([shortened(name, 40) for name in names], ', ')}."
        for words, names in (("Joined to nothing drawn", alone), ("No room; choose a root to see", left_out))
        if names
    ]
    return panels[:_MOST_PANELS], ordered[:_MOST_CELLS], notes
