"""Making one kernel set of those of two graphs that merge."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from networkx.utils import UnionFind

from frames._checks import listed
from frames.edges.moving import RotationOnly
from frames.errors import LoopError, warn_caller
from frames.findings import Finding
from frames.formats.source import Source
from frames.formats.spice import daf
from frames.formats.spice.builtin import BODY
from frames.formats.spice.edge import SpiceEdge
from frames.formats.spice.fixed import as_rotation
from frames.formats.spice.kernels import Kernels
from frames.formats.spice.session import Assignment, Session
from frames.formats.spice.worker import Question
from frames.geometry.transform import Transform
from frames.tree.links import Link
from frames.tree.transaction import Transaction

# How many times each frame and body is compared at, and what counts as the same: radians and metres.
_SAMPLES, _ANGLE, _LENGTH = 2000, 1e-11, 1e-3
# For frames that have data at all times.
_ANY_TIMES = [-7e8, 0.0, 3e8, 9e8]
_APPENDED = ("NAIF_BODY_NAME", "NAIF_BODY_CODE")


class Difference(NamedTuple):
    """Something that a set answers in another way once it is joined with a second."""

    key: str  # in `Kernels.frames`
    name: str
    words: str
    # Ephemerides of the planets come in many versions, and with most missions' own.
    natural: bool = False


def pool(mine: Transaction, theirs: Transaction) -> None:
    """Put the live edges of both graphs on one set of kernels, where they can be."""
    for second in _sets(theirs):
        for first in _sets(mine):
            if first != second:
                second = _join(mine, theirs, first, second)
    for live, other in ((mine, theirs), (theirs, mine)):
        _place_fixed(live, other)
    _drop_repeated(mine, theirs)


def _live(edit: Transaction) -> Iterator[tuple[Link, SpiceEdge]]:
    return ((link, link.edge) for link in edit.tree.links if isinstance(link.edge, SpiceEdge))


def _sets(edit: Transaction) -> list[Kernels]:
    """Those that hang from the graph's J2000 under their own names, and were not merged with a prefix."""
    return list(dict.fromkeys(edge._kernels for _, edge in _live(edit) if edge.target == edge._pair[0]))


def _join(mine: Transaction, theirs: Transaction, first: Kernels, second: Kernels) -> Kernels:
    """Gives the set that the edges of `second` are on afterwards."""
    union, differences = None, _clashes(first, second)
    for order in () if differences else ((first, second), (second, first)):
        candidate = _union(*order)
        found = [*_differences(first, candidate), *_differences(second, candidate)]
        if union is None or not found:
            union, differences = candidate, found
        if not found:
            break
    serious = [each for each in differences if not each.natural]
    if union is None or serious:
        turning = first.parents.keys() & second.parents.keys()
        if turning or any(each.key in first.frames and each.key in second.frames for each in serious):
            raise LoopError(
                f"the two kernel sets conflict: {_summary(serious)}. Load all the kernels in one call, where a "
                "later file overrides an earlier one, or merge with a prefix to keep both.",
                cycle=tuple(dict.fromkeys(each.name for each in serious)),
            )
        _warn(
            mine,
            f"the two kernel sets are kept apart, since {_summary(serious)}; the first places the bodies",
        )
        return second
    if differences:
        _warn(mine, f"the two kernel sets differ: {_summary(differences)}. The later is used, as in SPICE")
    for edit in (mine, theirs):
        for link, edge in list(_live(edit)):
            if edge._kernels in (first, second):
                edit.exchange(link, edge.on(union))
    return union


def _summary(differences: Sequence[Difference]) -> str:
    return listed(list({each.key: each.words for each in differences}.values()), "; ")


def _warn(edit: Transaction, words: str) -> None:
    edit.note([Finding("kernels-differ", "warning", (), words, "give both sets the same kernels")])
    warn_caller(words)


def _clashes(first: Kernels, second: Kernels) -> list[Difference]:
    """The names and ids that stand for two different frames."""
    ids = {frame.id: frame for frame in first.frames.values() if frame.kind != BODY}
    found = []
    for name, frame in second.frames.items():
        if frame.kind == BODY or first.frames.get(name) == frame:
            continue
        if name in first.frames:
            found.append(Difference(name, name, f"{name} has two definitions"))
        elif frame.id in ids and ids[frame.id].name not in second.frames:
            found.append(Difference(name, name, f"id {frame.id} is both {ids[frame.id].name} and {name}"))
    return found


def _union(first: Kernels, second: Kernels) -> Kernels:
    """What loading the one after the other gives, but that the longer list of leap seconds stays."""
    variables: dict[str, Assignment] = {each.name: each for each in first.session.assignments}
    for new in second.session.assignments:
        old = variables.get(new.name)
        if old and new.name in _APPENDED:
            new = new._replace(lines=[*old.lines[:-1], new.lines[0].partition("(")[2], *new.lines[1:]])
        elif old and new.name == "DELTET/DELTA_AT" and len(old.lines) > len(new.lines):
            continue
        variables[new.name] = new
    files = list(dict.fromkeys([*first.session.files, *second.session.files]))
    for file in files:
        file.require_unchanged()
    binaries = [daf.read(Source(Path(file.path))) for file in files]
    union = Kernels(Session(list(variables.values()), files), binaries)
    union.frames, union.plain = second.frames | first.frames, second.plain | first.plain
    union.parents, union.entangled = second.parents | first.parents, first.entangled | second.entangled
    union.entangled |= {name for name, base in second.parents.items() if union.parents[name] != base}
    union.switch_times = first.switch_times + second.switch_times
    return union


def _differences(own: Kernels, union: Kernels) -> Iterator[Difference]:
    for name, parent in own.parents.items():
        times = _ANY_TIMES + union.sample_times(name, _SAMPLES)
        if (gap := _gap(own, union, (parent, name), times)) > _ANGLE:
            slight = own.frames[name].kind == "dynamic" and gap < 1e-5
            size = f"by {np.degrees(gap):.3g}°" if np.isfinite(gap) else "in when it is known"
            yield Difference(name, name, f"the orientation of {name} differs {size}", slight)
    names = {frame.id: frame.axes for frame in own.frames.values()}
    for (kind, body), segments in own.segments.items():
        if kind == "SPK" and union.segments[kind, body] != segments:
            key, gaps = f"body {body}", [0.0]
            spans = [(s.start, s.stop) for s in union.segments[kind, body]]
            for centre, id in {(s.centre, s.frame) for s in segments}:
                held = [(s.start, s.stop) for s in segments if (s.centre, s.frame) == (centre, id)]
                axes = names.get(id, "J2000")
                gaps.append(1000 * _gap(own, union, (axes, centre, body, axes), _shared_times(held, spans)))
            if max(gaps) > _LENGTH:
                name = own.definition(key).name
                yield Difference(key, name, f"the position of {name} differs by {max(gaps):.3g} m", body >= 0)


def _shared_times(own: Sequence[tuple[float, float]], others: Sequence[tuple[float, float]]) -> list[float]:
    """A time in each stretch that lies within `own`, between neighbouring ends of either."""
    ends = np.unique([*own, *others])
    middles = ends[:-1] + 0.4 * np.diff(ends)
    starts, stops = np.transpose(own)
    inside = middles[((starts <= middles[:, None]) & (middles[:, None] <= stops)).any(axis=1)]
    return list(inside.tolist())


def _gap(own: Kernels, union: Kernels, question: Question, times: list[float]) -> float:
    """The largest difference between the answers of two sets, at those of `times` that the first covers."""
    times = list(itertools.compress(times, own.covers([question], times)))
    if not times:
        return 0.0
    (before, _), (after, complaint) = (kernels.evaluate(question, False, times) for kernels in (own, union))
    if complaint:
        return np.inf
    # The entries of two rotation matrices are √2 times as far apart as a small angle between them.
    distance = float(np.linalg.norm(after - before, axis=1).max())
    return float(2 * np.arcsin(min(distance / 8**0.5, 1))) if len(question) == 2 else distance


def _place_fixed(live: Transaction, other: Transaction) -> None:
    """A frame kernel alone gives rotations only, where a set may know the position too."""
    for _, edge in list(_live(live)):
        if edge._still and edge.source in other.tree.frames and edge.target in other.tree.frames:
            pose = Transform(edge.target, edge.source, as_rotation(edge._still))
            for link in other.tree.between(edge.target, edge.source):
                if isinstance(link.edge, RotationOnly) and link.edge.edge == pose and link.permanent:
                    other.exchange(link, edge)


def _drop_repeated(mine: Transaction, theirs: Transaction) -> None:
    """SPICE finds its own path, so a frame needs one edge, whatever its base in each set."""
    held = {edge.source: edge for _, edge in _live(mine)}
    repeated = {
        link.key: link
        for link, edge in _live(theirs)
        if (twin := held.get(edge.source))
        and twin._pair[1] == edge._pair[1]
        and (twin._kernels == edge._kernels or edge._frames[1].kind == BODY)
    }
    trees: UnionFind[str] = UnionFind()
    for link in (*mine.tree.links, *(link for link in theirs.tree.links if link.key not in repeated)):
        if link.permanent:
            trees.union(*link.ends)
    for link in repeated.values():
        if trees[link.target] == trees[link.source]:
            theirs.delete(link)
        trees.union(*link.ends)
