"""A graph as trees from their roots, and the part of them that a picture shows."""

from __future__ import annotations

import fnmatch
from collections.abc import Iterable, Mapping

import numpy as np

from frames import _checks as check
from frames._checks import counted
from frames.errors import InvalidInputError, InvalidTypeError, UnknownFrameError
from frames.findings import Finding, Report
from frames.geometry.frame import FrameLike, name_of
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.plot.shapes import without_huge_meshes
from frames.plot.words import shortened
from frames.tree.describe import unused_built_ins
from frames.tree.links import Usable, is_tree_edge
from frames.tree.view import Branch
from frames.validation.validate import validate

Patterns = FrameLike | Iterable[FrameLike]


# Parents come before their children.
Outline = Mapping[str, Branch]


def snapshot(graph: FrameGraph) -> FrameGraph:
    """A copy to draw from, since a picture asks many questions and the graph may be edited meanwhile."""
    if not check.instance(graph, FrameGraph, "what is drawn").frames:
        raise InvalidInputError("the graph has no frames to draw")
    return graph.copy()


def outline(graph: FrameGraph, usable: Usable = is_tree_edge) -> Outline:
    """Every frame, in the trees that the `usable` links form; within a tree, level by level."""
    forest = view_of(graph).rooted(usable)
    places = {name: k for k, name in enumerate(forest)}
    return dict(sorted(forest.items(), key=lambda item: (places[item[1].root], item[1].depth)))


def below(graph: FrameGraph, trees: Outline, root: FrameLike | None, depth: int | None) -> Outline:
    """The subtree of `root`, or every tree, down to `depth` edges."""
    if depth is not None and (not isinstance(depth, int | np.integer) or depth < 0):
        raise InvalidInputError(f"depth must be a whole number, zero or more, not {depth!r}")
    if root is not None:
        top = view_of(graph).resolve(root)
        kept = {top: Branch(None, None, 0, top)}
        for name, branch in trees.items():
            if branch.parent is not None and branch.parent in kept:
                kept[name] = branch._replace(depth=kept[branch.parent].depth + 1)
        trees = kept
    return {name: branch for name, branch in trees.items() if depth is None or branch.depth <= depth}


def _matching(graph: FrameGraph, patterns: Patterns, what: str) -> set[str]:
    names: set[str] = set()
    single = isinstance(patterns, str) or not isinstance(patterns, Iterable)
    for pattern in map(name_of, [patterns] if single else patterns):  # type: ignore[arg-type]
        # A name that holds brackets or a star means itself first.
        if pattern in graph or not set(pattern) & set("*?["):
            names.add(view_of(graph).resolve(pattern))
        elif matches := [name for name in graph.frames if fnmatch.fnmatchcase(name, pattern)]:
            names.update(matches)
        else:
            raise UnknownFrameError(f"no frame matches {pattern!r}, given for '{what}'.", name=pattern)
    return names


def shown(graph: FrameGraph, trees: Outline, only: Patterns, hide: Patterns) -> dict[str, str | None]:
    """The frames that pass the filters, each with its nearest ancestor that does."""
    wanted = _matching(graph, only, "only") or set(trees) - unused_built_ins(view_of(graph)) or set(trees)
    wanted -= _matching(graph, hide, "hide")
    nearest: dict[str | None, str | None] = {None: None}
    for name, branch in trees.items():
        nearest[name] = name if name in wanted else nearest[branch.parent]
    if not (kept := {name: nearest[branch.parent] for name, branch in trees.items() if name in wanted}):
        raise InvalidInputError("the filters leave no frame to draw")
    return kept


def report(graph: FrameGraph, findings: Iterable[Finding] | None, profile: str | None = None) -> Report:
    """The findings that were given, or else those of `validate`."""
    if findings is None:
        return validate(without_huge_meshes(graph), profile=profile)
    if not isinstance(findings, Iterable):
        raise InvalidTypeError(f"findings must be a Report or a list of Finding, not {findings!r:.80}")
    return Report([check.instance(finding, Finding, "each of the findings") for finding in findings])


def title(graph: FrameGraph, drawn: int) -> str:
    """The graph's name, and how many of its frames a picture holds."""
    name = f"{shortened(graph.name, 36)}: " if graph.name else ""
    return name + (f"{drawn} of " if drawn < len(graph.frames) else "") + counted(len(graph.frames), "frame")
