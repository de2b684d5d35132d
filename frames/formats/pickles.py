"""Pickles: importing the private classes that they name by kind, and reading those of release 0.1.0.

That release's pickles call one of three private functions, each of which its module now looks up here.
They name the classes of that release, and give their fields.
"""

from __future__ import annotations

import sys
from typing import Any

import frames.formats.spice.edge
import frames.space  # noqa: F401
from frames.edges.ephemeris import Ephemeris, ephemeris_from
from frames.edges.timeline import Timeline
from frames.formats.base import with_released_aliases
from frames.geometry.frame import Frame
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.graph import graph_of
from frames.time.instants import instants_from
from frames.tree.links import Link
from frames.tree.view import restored


def restore(first: Any, *rest: Any) -> Any:
    if isinstance(first, type):
        return _value(first, *rest)
    if isinstance(first, dict):
        return _graph(first, *rest)
    return first  # an edge that rests on others, which is bound when it is added to a graph


def _value(kind: Any, fields: dict[str, Any]) -> Any:
    if kind is Timeline:
        times = instants_from(fields["stamps"], fields["clock"], fields["calendar"])
        return {"times": times} | {key: fields[key] for key in ("interpolation", "extrapolate", "max_gap")}
    if "_timeline" in fields:
        fields.pop("_joint", None)
        fields |= fields.pop("_timeline")
    elif kind is Link and fields["during"] is not None:
        fields["during"] = instants_from(fields["during"])
    elif kind is Ephemeris:
        target, source = fields["frames"]
        return ephemeris_from(target, source, fields["segments"], fields["clock"])
    elif kind is Frame:
        return with_released_aliases(
            Frame(
                fields["name"],
                axes=fields["axes"],
                aligned_with=fields["aligned_with"],
                metadata=dict(fields["_metadata"]),
            )
        )
    elif "_graph" in fields:
        fields["_tree"] = fields.pop("_graph")
    elif isinstance(fields.get("_names"), tuple):
        fields["_names"] = Transform(*fields["_names"])
    value = object.__new__(kind)
    value.__setstate__(fields)
    return value


def _graph(contents: dict[str, Any], settings: dict[str, Any]) -> FrameGraph:
    recorded = {series.name: series for series in contents["drives"]}
    own = {
        "name": settings["name"],
        "clock_chosen": settings["_clock_chosen"],
        "history": settings["_history"],
    }
    return graph_of(restored(contents | own | {"joint_trajectories": recorded}))


# Where that release kept `Link`.
sys.modules.setdefault("frames.graph.topology", sys.modules[Link.exists.__module__])
