"""Putting a fit's estimates into the graph, with their uncertainty."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from frames._checks import Array
from frames.calibration.model import (
    POSE,
    Unknown,
    columns_of,
    delays_in,
    origin_rates,
    origins_in,
    zero_twist,
)
from frames.calibration.solver import Solution
from frames.edges.base import Edge
from frames.edges.facts import origin_of, uncertainty_of, with_origin, with_trajectory, with_uncertainty
from frames.edges.series import moved_to
from frames.edges.uncertainty import Uncertainty
from frames.errors import InvalidInputError, LoopError
from frames.geometry.covariance import covariance_from, error_map
from frames.geometry.frame import label_of
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.tree.links import Link
from frames.tree.transaction import Transaction
from frames.tree.view import TreeView

# By the key of each link: the factors of its origin's error, by the independent errors that they multiply.
Factors = dict[int, dict[Hashable, Array]]
_THIS_FIT = ()


def _earlier_factor(link: Link) -> tuple[Hashable, Array] | None:
    if (known := uncertainty_of(link.edge)) is None or (origin := origin_of(link.edge)) is None:
        return None
    if known.factor is not None:
        return known.group, known.factor
    sizes, axes = np.linalg.eigh(known.around(origin).express_in(link.target).matrix)
    return link.key, axes * np.sqrt(np.maximum(sizes, 0.0))


def _factors(
    tree: TreeView, unknowns: Sequence[Unknown], solution: Solution, origins: dict[int, Array]
) -> Factors:
    """A zero leaves the rest of an origin as uncertain as it was, and as correlated with other edges."""
    found: Factors = defaultdict(dict)
    for one, own in zip(unknowns, columns_of(unknowns), strict=True):
        for link, rates in origin_rates(one, origins):
            found[link.key][_THIS_FIT] = found[link.key].get(_THIS_FIT, 0.0) + rates @ solution.factor[own]
    kinds = {one.link.key: one.kind for one in unknowns if one.link}
    earlier = {
        link: pair for link in tree.links if kinds.get(link.key) != POSE and (pair := _earlier_factor(link))
    }
    kept = {source for link, (source, _) in earlier.items() if link.key in origins}
    for link, (source, factor) in earlier.items():
        if link.key in origins and (joint := link.joint):
            origin = origins[link.key]
            factor = error_map(np.eye(3), origin[:3, 3] - joint.origin.translation) @ factor
            if link.key in kinds:
                # The error along the joint's own motion is now that of the zero.
                twist = zero_twist(joint, origin)
                along = twist * np.repeat([joint.kind == "prismatic", 1], 3)
                factor = factor - np.outer(twist, along @ factor)
        if source in kept:
            found[link.key][source] = factor
    return found


def put_origins(graph: FrameGraph, unknowns: Sequence[Unknown], solution: Solution) -> dict[int, Edge]:
    """Gives the edges and joints that were moved, by the keys of their links and in the order of `unknowns`."""
    tree, origins = view_of(graph), origins_in(unknowns, solution.state)
    factors, links, changed = (
        _factors(tree, unknowns, solution, origins),
        {link.key: link for link in tree.links},
        {},
    )
    widths = {source: part.shape[1] for parts in factors.values() for source, part in parts.items()}
    group = f"fit-{hashlib.sha256(solution.factor.tobytes()).hexdigest()[:12]}"
    for key, parts in factors.items():
        factor = np.hstack([parts.get(source, np.zeros((6, width))) for source, width in widths.items()])
        edge = with_origin(links[key].edge, origins[key]) if key in origins else links[key].edge
        known = covariance_from(origin_of(edge), factor @ factor.T)  # type: ignore[arg-type]
        changed[key] = with_uncertainty(edge, Uncertainty.of(known, group, factor))
        Transaction(tree).exchange(links[key], changed[key])
    return {key: changed[key] for key in origins}


def put_delays(graph: FrameGraph, unknowns: Sequence[Unknown], solution: Solution) -> None:
    tree, edit = view_of(graph), Transaction(view_of(graph))
    for key, delay in delays_in(unknowns, solution.state).items():

        def earlier(series: Any, delay: float = delay) -> Any:
            return moved_to(series, series.sample_times() + -delay, series.coverage().clock)

        if isinstance(key, str):
            edit.replace(earlier(tree.joint_trajectories[key]))
            continue
        link = next(link for link in tree.links if link.key == key)
        if (edge := with_trajectory(link.edge, earlier)) is link.edge:
            raise InvalidInputError(f"{label_of(link)} is no Trajectory, so its stamps cannot be moved")
        edit.exchange(link, edge)


def overlay_of(edges: Iterable[Edge]) -> FrameGraph:
    graph = FrameGraph()
    for edge in edges:
        try:
            graph.add(edge)
        except LoopError:
            graph.add(edge, redundant=True)
    return graph
