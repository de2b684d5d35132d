"""The edges that follow from what frames declare of their centres and axes, such as GCRS to SPICE's EARTH.

They are implied: worked out anew at each merge, never saved, and given up for any edge that would close a loop.
"""

from __future__ import annotations

import contextlib
import math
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
    place_of,
)
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.time import scales
from frames.tree.transaction import Transaction, add_implied
from frames.tree.view import TreeView, store_of

_CONSTANT_AXES = (*INERTIAL_AXES, "ECLIPJ2000")


def frame_bias() -> Rotation:
    """The axes of EME2000 in the ICRF, by IAU 2006."""
    return Rotation.from_dcm(scales.erfa().bp06(scales.J2000_DATE, 0.0)[0])


def _in_icrf(axes: str) -> Rotation:
    """For one of `_CONSTANT_AXES`. The ecliptic is SPICE's, of IAU 1976."""
    tilt = math.radians(84381.448 / 3600) if axes == "ECLIPJ2000" else 0.0
    return frame_bias() if axes == "EME2000" else Rotation.from_rotvec([tilt, 0.0, 0.0])


@contextlib.contextmanager
def editing(tree: TreeView) -> Iterator[Transaction]:
    """For an edit that may change what the implied edges were worked out from."""

    def basis() -> object:
        models = [
            link.edge
            for link in tree.links
            if isinstance(link.edge, CelestialEdge) and link.key not in store.implied
        ]
        return models, _places(tree)

    with Transaction(tree) as edit:
        before = basis() if (store := store_of(tree)).implied else None
        yield edit
        if before and before != basis():
            join(edit)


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
    # An OEM may use the axes of a SPICE frame, such as IAU_MOON.
    named = {
        name: Celestial(place.origin, name)
        for name in {at.axes for at in found.values()} & tree.frames.keys() - found.keys()
        if (place := place_of(tree.frames[name]))
    }
    known, foreign = {*_CONSTANT_AXES, *EARTH_AXES, *named}, _foreign_equators(tree, found)
    usable = {
        name: at
        for name, at in (found | dict(sorted(named.items()))).items()
        if at.axes in known and name not in foreign
    }
    return dict(sorted(usable.items(), key=lambda item: item[1].origin not in BODIES.values()))


def _foreign_equators(tree: TreeView, places: dict[str, Celestial]) -> set[str]:
    """About Mars or Ceres, "true of date" means that body's equator; so it does at a spacecraft in orbit there."""
    dated = {name: at for name, at in places.items() if at.axes in ("TOD", "MOD") and at.origin != EARTH}
    centres: dict[str, str] = {}
    for link in tree.tree_links if dated else ():
        centre, body = (place_of(tree.frames[name]) for name in link.ends)
        if centre and body and centre.origin != body.origin:
            centres[body.origin] = centre.origin
    bodies = {*BODIES.values(), *centres.values()}
    # Where no orbit is known, only another body's frame of that name casts doubt.
    doubted = {at.axes for at in dated.values() if at.origin in bodies}
    return {
        name
        for name, (origin, axes) in dated.items()
        if origin in bodies or (centres[origin] != EARTH if origin in centres else axes in doubted)
    }


def _pairs(places: dict[str, Celestial]) -> Iterator[tuple[str, str]]:
    """Those at one centre first, and among them the ones whose rotation is the most certain."""
    centres = defaultdict(list)
    for name, place in places.items():
        centres[place.origin].append(name)

    def doubt(pair: tuple[str, str]) -> tuple[int, bool]:
        axes = [places[name].axes for name in pair]
        return sum(each not in _CONSTANT_AXES for each in axes) > 0, axes[0] != axes[1]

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
    elif set(axes) <= set(_CONSTANT_AXES):
        edge = as_edge(Transform(names[0], names[1], _in_icrf(axes[0]).inverse() @ _in_icrf(axes[1])))
    elif set(axes) <= {*INERTIAL_AXES, *EARTH_AXES}:
        edge = next(filter(None, (model.relate(ends, axes) for model in models)), None)
    else:
        edge = None
    if edge is None or places[0].origin == places[1].origin:
        return edge
    centres = " and ".join(place.origin for place in places)
    return RotationOnly(edge, f"no ephemeris joins {centres}; load an SPK or an OEM that does")
