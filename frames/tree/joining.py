"""The edges that follow from what frames declare of their centres and axes, such as GCRS to SPICE's EARTH.

They are implied: worked out anew at each merge, never saved, and given up for any edge that would close a loop.
"""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from networkx.utils import UnionFind

from frames.edges.base import Edge
from frames.edges.celestial import CelestialEdge
from frames.edges.moving import RotationOnly, as_edge
from frames.errors import LoopError
from frames.geometry.celestial import (
    BODIES,
    EARTH,
    EARTH_AXES,
    INERTIAL_AXES,
    Celestial,
    axes_name,
    celestial_of,
)
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.time import scales
from frames.tree.transaction import Transaction, add_implied
from frames.tree.view import TreeView, store_of


def frame_bias() -> Rotation:
    """The axes of EME2000 in the ICRF, by IAU 2006."""
    return Rotation.from_dcm(scales.erfa().bp06(scales.J2000_DATE, 0.0)[0])


def drop_implied(edit: Transaction) -> None:
    implied = store_of(edit.tree).implied
    for link in [link for link in edit.tree.links if link.key in implied] if implied else ():
        edit.delete(link)


def join(edit: Transaction) -> None:
    """Join the separate trees that hold frames of known axes: whole at one centre, else by a rotation."""
    with edit:
        drop_implied(edit)
        places = _places(edit.tree)
        if len(places) < 2:
            return
        trees: UnionFind[str] = UnionFind()
        for link in edit.tree.tree_links:
            if link.permanent:
                trees.union(*link.ends)
        models = [link.edge for link in edit.tree.links if isinstance(link.edge, CelestialEdge)]
        for pair in _pairs(places):
            if trees[pair[0]] != trees[pair[1]]:
                # A root hangs from the other, so that no frame gets two parents needlessly.
                ends = sorted(pair, key=lambda name: _hanging(edit.tree, name, places[name]))
                if edge := _edge(ends, [places[name] for name in ends], models):
                    with contextlib.suppress(LoopError):  # edges that exist only at times join them
                        add_implied(edit, edge)
                        trees.union(*pair)


def _places(tree: TreeView) -> dict[str, Celestial]:
    """The frames whose axes are known, those of planets and moons first."""
    found = {
        name: Celestial(place.origin, axes_name(place.axes))
        for name, frame in tree.frames.items()
        if (place := celestial_of(frame))
    }
    # About Mars, "true of date" means the equator of Mars; so may it at a spacecraft, if Mars has such a frame.
    foreign = {axes for origin, axes in found.values() if origin in BODIES.values() and origin != EARTH}
    known = {*INERTIAL_AXES, *EARTH_AXES}
    elsewhere = known - (foreign & {"TOD", "MOD"})
    usable = {
        name: at for name, at in found.items() if at.axes in (known if at.origin == EARTH else elsewhere)
    }
    return dict(sorted(usable.items(), key=lambda item: item[1].origin not in BODIES.values()))


def _pairs(places: dict[str, Celestial]) -> Iterator[tuple[str, str]]:
    """Those at one centre first, and among them the ones whose rotation is the most certain."""
    centres = defaultdict(list)
    for name, place in places.items():
        centres[place.origin].append(name)

    def doubt(pair: tuple[str, str]) -> tuple[int, bool]:
        axes = [places[name].axes for name in pair]
        return sum(each not in INERTIAL_AXES for each in axes) > 0, axes[0] != axes[1]

    groups: Iterable[Iterable[str]] = (*centres.values(), places)
    for group in groups:
        first: dict[str, str] = {}
        pairs = []
        for name in group:
            pairs += [(other, name) for other in first.values()]
            first.setdefault(places[name].axes, name)
        yield from sorted(pairs, key=doubt)


def _hanging(tree: TreeView, name: str, place: Celestial) -> tuple[bool, ...]:
    """The greater of two becomes the source."""
    return not tree.parent_links(name), place.origin != EARTH, place.axes != "ICRF"


def _edge(names: Sequence[str], places: Sequence[Celestial], models: Sequence[CelestialEdge]) -> Edge | None:
    ends, axes = Transform(names[0], names[1]), (places[0].axes, places[1].axes)
    if axes[0] == axes[1]:
        edge: Edge | None = as_edge(ends)
    elif set(axes) == set(INERTIAL_AXES):
        edge = as_edge(
            Transform(names[0], names[1], frame_bias() if axes[0] == "ICRF" else frame_bias().inverse())
        )
    else:
        edge = next(filter(None, (model.relate(ends, axes) for model in models)), None)
    if edge is None or places[0].origin == places[1].origin:
        return edge
    centres = " and ".join(place.origin for place in places)
    return RotationOnly(edge, f"no ephemeris joins {centres}; load an SPK or an OEM that does")
