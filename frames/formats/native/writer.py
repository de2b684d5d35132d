"""Writing the project's format."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np
import yaml

from frames.formats.base import Options
from frames.formats.native import kinds, rules, values
from frames.formats.native.reader import VERSION
from frames.formats.source import NUMBER
from frames.graph import FrameGraph


def _document(graph: FrameGraph) -> dict[str, Any]:
    frames: dict[str, dict[str, Any]] = {name: {} for name in graph.frames}
    edges = []
    for link in graph._topology.links():
        target, source = link.edge._ends
        entry = kinds.write_edge(link.edge._given())
        if link.during is not None:
            entry["during"] = [
                [values.write_time(t) if np.isfinite(t) else None for t in pair] for pair in link.during
            ]
        if link.redundant or frames[source]:
            edges.append(
                {"target": target, "source": source} | ({"redundant": True} if link.redundant else {}) | entry
            )
        else:
            frames[source] = {"parent": target} | entry
    for name, frame in graph.frames.items():
        declared = {"axes": frame.axes, "aligned_with": frame.aligned_with, "metadata": dict(frame.metadata)}
        frames[name] |= {key: value for key, value in declared.items() if value}
    driven = {name: kinds.write_joint_trajectory(series) for name, series in graph.joint_trajectories.items()}
    document = {
        "version": VERSION,
        "name": graph.name,
        "clock": graph._clock if graph._clock != "plain" else None,
        "frames": frames,
        "edges": edges or None,
        "joint_trajectories": driven or None,
        "rules": [rules.write_rule(rule) for rule in graph.rules] or None,
    }
    return {key: value for key, value in document.items() if value is not None}


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: object) -> bool:
        return True


# Text such as "1e-3" must be quoted, since the reader takes it for a number where the type is open.
_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(f"(?:{NUMBER.pattern})$"), list("-+.0123456789")
)


def as_yaml(graph: FrameGraph, options: Options) -> str:
    text: str = yaml.dump(
        _document(graph),
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=110,
    )
    return text


def as_json(graph: FrameGraph, options: Options) -> str:
    text = json.dumps(_document(graph), indent=2, allow_nan=False)
    # A list of numbers reads better on one line. A line break never stands inside a JSON string.
    return re.sub(r"\[\n([-+\d.e,\s]+)\]", lambda match: f"[{' '.join(match[1].split())}]", text) + "\n"
