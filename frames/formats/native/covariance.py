"""The covariance of an edge in the project's format."""

from __future__ import annotations

from typing import Any

import numpy as np

from frames.edges.base import Edge
from frames.edges.facts import origin_of, uncertainty_of, with_uncertainty
from frames.edges.uncertainty import Uncertainty
from frames.formats.native import values
from frames.formats.native.nodes import Node
from frames.formats.native.values import Context
from frames.geometry.covariance import PoseCovariance
from frames.geometry.transform import Transform


def read(node: Node, edge: Edge, context: Context) -> Edge:
    parts = node.mapping(("expressed_in", "matrix", "position", "rotation", "shared"), ["expressed_in"])
    if ("matrix" in parts) == bool(parts.keys() & {"position", "rotation"}):
        raise node.error(
            "a covariance needs either 'matrix', or standard deviations under 'position' and 'rotation'"
        )
    units = np.repeat([context.length(1.0), context.angle(1.0)], 3)
    if "matrix" in parts:
        matrix = parts["matrix"].numbers(6, 6) * np.outer(units, units)
    else:
        position = context.length(parts["position"].numbers(3)) if "position" in parts else np.zeros(3)
        rotation = context.angles(parts["rotation"], 3) if "rotation" in parts else np.zeros(3)
        matrix = np.diag(np.append(position, rotation) ** 2)
    with node.source.at(node.line):
        pose = origin_of(edge) or Transform(edge.target, edge.source)
        known = PoseCovariance(pose, matrix, expressed_in=parts["expressed_in"].text())
        if "shared" not in parts:
            return with_uncertainty(edge, Uncertainty.of(known))
        shared = parts["shared"].mapping(*[("name", "factor")] * 2)
        rows = shared["factor"].items()
        factor = shared["factor"].numbers(6, len(rows[0].items()) if rows else 0) * units[:, None]
        own = known.express_in(pose.target).matrix
        if not np.allclose(factor @ factor.T, own, rtol=0, atol=1e-6 * abs(own).max()):
            raise parts["shared"].error(
                "this factor does not give the matrix beside it; if that was edited, delete 'shared'"
            )
        return with_uncertainty(edge, Uncertainty.of(known, shared["name"].text(), factor))


def write(edge: Edge) -> dict[str, Any]:
    if (known := uncertainty_of(edge)) is None:
        return {}
    parts = {
        "expressed_in": edge.source if known.own_axes else edge.target,
        "matrix": values.numbers(known.matrix).tolist(),
    }
    if known.factor is not None:
        parts["shared"] = {"name": known.group, "factor": values.numbers(known.factor).tolist()}
    return {"covariance": parts}
