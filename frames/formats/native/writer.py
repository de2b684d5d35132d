"""Writing the project's format."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import yaml

from frames.formats.base import with_released_aliases
from frames.formats.native import covariance, kinds, rules, space, values
from frames.formats.native.reader import VERSION
from frames.formats.source import NUMBER, require_text_size
from frames.time import stamps
from frames.time.instants import stamps_of
from frames.tree.view import TreeView, store_of


def document(tree: TreeView) -> dict[str, Any]:
    """All that a file holds, with its arrays still as such. Exact stamps are a complex array."""
    frames: dict[str, dict[str, Any]] = {name: {} for name in tree.frames}
    edges, tables = [], dict[Any, int]()
    for link in [link for link in tree.links if link.key not in store_of(tree).implied]:
        target, source = link.ends
        entry = kinds.write_edge(link.edge.as_given()) | covariance.write(link.edge)
        if "earth" in entry:
            entry["earth"]["orientation"] = tables.setdefault(entry["earth"]["orientation"], len(tables))
        if link.during is not None:
            pairs = stamps_of(link.during)
            entry["during"] = [
                [values.write_stamp(t) if np.isfinite(t) else None for t in pair] for pair in pairs
            ]
        if link.redundant or frames[source]:
            edges.append(
                {"target": target, "source": source} | ({"redundant": True} if link.redundant else {}) | entry
            )
        else:
            frames[source] = {"parent": target} | entry
    for name, frame in tree.frames.items():
        declared = {"axes": frame.axes, "aligned_with": frame.aligned_with, "metadata": dict(frame.metadata)}
        frames[name] |= {key: value for key, value in declared.items() if value}
        # Even an empty list tells the reader that no aliases are among the metadata.
        if frame.aliases or with_released_aliases(frame) is not frame:
            frames[name]["aliases"] = list(frame.aliases)
    recorded = {
        name: kinds.write_joint_trajectory(series) for name, series in tree.joint_trajectories.items()
    }
    whole = {
        "version": VERSION,
        "name": tree.name,
        "clock": tree.clock if tree.clock != "plain" else None,
        "frames": frames,
        "edges": edges or None,
        "joint_trajectories": recorded or None,
        "rules": [rules.write_rule(rule) for rule in tree.rules] or None,
        "earth_orientations": list(map(space.write_orientation, tables)) or None,
    }
    return {key: value for key, value in whole.items() if value is not None}


def converted(part: Any, convert: Callable[[Any], Any]) -> Any:
    """A part of a document with each array passed through `convert`."""
    if isinstance(part, dict):
        return {key: converted(item, convert) for key, item in part.items()}
    if isinstance(part, list):
        return [converted(item, convert) for item in part]
    return convert(part) if isinstance(part, np.ndarray) else part


def as_numbers(given: Any) -> Any:
    """An array of a document as plain numbers: a stamp is a row of whole seconds and a fraction."""
    return stamps.parts(given) + 0.0 if given.dtype.kind == "c" else given


def as_lists(given: Any) -> Any:
    if given.dtype.kind != "c":
        return given.tolist()
    times = [{"whole": whole, "fraction": fraction} for whole, fraction in as_numbers(given).tolist()]
    return times if given.ndim else times[0]


def _for_text(tree: TreeView) -> Any:
    """The document with lists for arrays. One that is too long is refused before it fills the memory."""
    whole, sizes = document(tree), []

    def measure(given: Any) -> None:
        some = given.flat[:: given.size // 100 + 1]
        sizes.append(len(str(as_lists(some))) * given.size / max(len(some), 1))

    converted(whole, measure)
    require_text_size(sum(sizes))
    return converted(whole, as_lists)


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: object) -> bool:
        return True


# Text such as "1e-3" must be quoted, since the reader takes it for a number where the type is open.
_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(f"(?:{NUMBER.pattern})$"), list("-+.0123456789")
)


def as_yaml(tree: TreeView) -> str:
    text: str = yaml.dump(
        _for_text(tree),
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=110,
    )
    return text


def as_json(tree: TreeView) -> str:
    text = json.dumps(_for_text(tree), indent=2, allow_nan=False)
    # A list of numbers reads better on one line. A line break never stands inside a JSON string.
    return re.sub(r"\[\n([-+\d.e,\s]+)\]", lambda match: f"[{' '.join(match[1].split())}]", text) + "\n"
