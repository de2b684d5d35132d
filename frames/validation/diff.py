"""`diff`: what differs between two graphs, and why."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
import networkx as nx
import numpy as np

from frames import _checks as check
from frames._checks import counted
from frames.edges.joint import Joint
from frames.errors import FramesError, InvalidTypeError
from frames.findings import Finding, Report, Severity
from frames.formats import loading
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.graph import graph_of, view_of
from frames.tree.links import Link, origin_of
from frames.tree.view import alone, formats_of, store_of
from frames.validation import words
from frames.validation.differences import joints, restating
from frames.validation.differences.causes import MOST_SEARCHES, Causes
from frames.validation.differences.link_frames import with_same_joints
from frames.validation.differences.matching import folded, is_helper, with_same_names
from frames.validation.differences.paths import Comparison, Side, found_paths, skipped
from frames.validation.differences.poses import TOLERANCE as TOLERANCE
from frames.validation.differences.poses import Place, Tolerances
from frames.validation.differences.tips import MOVING, EndToEnd

Subject = FrameGraph | loading.PathLike | Iterable[loading.PathLike]
Pair = frozenset[str]
# These move nothing, and come last among the findings of their severity.
_BOOKKEEPING = ("frame-missing", "frame-added", "frame-renamed", "joint-renamed", "reparented")
# Nor do these change how the shared frames move against each other.
_NOT_KINEMATIC = (*_BOOKKEEPING, "base-changed", "leader-changed", "link-frame-changed", "limits-changed")


def diff(
    first: Subject,
    second: Subject,
    *,
    names: Mapping[str, str] | None = None,
    angle_tolerance: float = TOLERANCE,
    length_tolerance: float = TOLERANCE,
    **options: Any,
) -> Report:
    """What differs between two graphs, what that does to the tips, and the cause where there is evidence for one.

    An error is something of the first that the second contradicts or lacks, so ``report.ok`` means that
    the second can stand in for the first. A warning is any other difference, such as a frame that was
    added. Info is no difference: the same thing, said in another way.

    Parameters
    ----------
    first, second : FrameGraph, path or list of paths
        The reference, and what is compared with it. Files may be of any two formats.
    names : mapping, optional
        For frames and joints of the first, their names in the second. Names that differ by a common prefix
        or suffix are matched without it. Findings use the first's names.
    angle_tolerance, length_tolerance : float
        Changes up to these, in radians and metres, do not count.
    **options
        The keywords of `load`, for the paths on both sides.

    Returns
    -------
    Report
        A finding for each difference, with its size.

    Examples
    --------
    >>> from frames import FrameGraph, Transform, diff
    >>> cad = FrameGraph([Transform("base", "camera", translation=[0.1, 0, 0.3])])
    >>> typed = FrameGraph([Transform("base", "camera", translation=[100, 0, 300])])
    >>> [finding.code for finding in diff(cad, typed)]
    ['pose-changed']
    """
    tolerances = Tolerances(
        check.non_negative(angle_tolerance, "angle_tolerance"),
        check.non_negative(length_tolerance, "length_tolerance"),
    )
    if isinstance(first, Transform) or isinstance(second, Transform):
        raise InvalidTypeError("diff compares graphs or paths; frames.diagnose compares two transforms")
    if options and isinstance(first, FrameGraph) and isinstance(second, FrameGraph):
        raise InvalidTypeError(f"there is no keyword {next(iter(options))!r} for comparing two graphs")
    # Copies, so that samples which arrive meanwhile change nothing.
    a, b = (
        side.copy() if isinstance(side, FrameGraph) else loading.load(side, **options)
        for side in (first, second)
    )
    formats = [formats_of(view_of(graph)) for graph in (a, b)]
    b, found, loose = with_same_names(a, b, {} if names is None else names)
    with np.errstate(over="ignore", invalid="ignore"):
        found += restating.set_bases_free(a, b, tolerances)
        found += restating.take_axes(a, b, loose, tolerances)
        comparison = _Diff(a, b, Causes(tolerances, a, b, MOST_SEARCHES))
        if led := list(restating.take_leaders(a, b, comparison.names, tolerances)):
            found, comparison = [*found, *led], _Diff(a, b, comparison.tolerances)
        changes = list(comparison.findings())
        if any(finding.code in MOVING for finding in changes):
            ends = EndToEnd(a, b, comparison.names, tolerances)
            if same := ends.same_machine(changes):
                # Link frames that were chosen otherwise are no mistake, and so have no cause.
                changes = [same, *_Diff(a, b, Causes(tolerances, a, b, 0)).findings()]
            else:
                changes = list(map(ends.with_effect, with_same_joints(changes, ends)))
    found += changes
    # Between two formats the names and the extra frames always differ, which would bury this.
    if all(formats) and formats[0] != formats[1]:
        found += _same_kinematics(a, b, found)
    return Report(sorted(found, key=lambda finding: finding.code in _BOOKKEEPING))


def _same_kinematics(first: FrameGraph, second: FrameGraph, found: list[Finding]) -> list[Finding]:
    """The finding that two mechanisms differ in nothing that moves a shared frame."""
    differences = [finding for finding in found if finding.severity != "info"]
    shared = [name for name in first.frames if name in second and not is_helper(first, name)]
    if (
        not differences
        or any(finding.code not in _NOT_KINEMATIC for finding in differences)
        or not all(
            link.fixed or link.joint for graph in (first, second) for link in view_of(graph).tree_links
        )
        or not any(found_paths(first, Place(a, b, None)) for a, b in itertools.pairwise(shared))
    ):
        return []
    limits = ", though limits differ" if any(finding.code == "limits-changed" for finding in found) else ""
    told = f"there is no kinematic difference among the {len(shared)} frames that both have{limits}."
    return [Finding("same-kinematics", "info", (), told)]


def _by_pair(graph: FrameGraph, redundant: bool) -> dict[Pair, list[Link]]:
    links = defaultdict(list)
    for link in view_of(graph).links:
        if link.redundant == redundant:
            links[frozenset(link.ends)].append(link)
    return dict(links)


def _place(link: Link, other: Link | None = None) -> Place:
    """Named as in `link`; located in `other` if that has a file, since that is where a change is mended."""
    return Place(*link.ends, (other and other.location) or link.location)


def _islands(graph: FrameGraph, other: FrameGraph) -> Iterator[tuple[list[str], list[str]]]:
    """Each connected group of frames that `other` lacks, and the shared frames beside it, parents first."""
    tree = view_of(graph)
    order = {name: k for k, name in enumerate(graph.frames) if name not in other}
    groups = [
        sorted(group, key=order.__getitem__)
        for group in nx.connected_components(store_of(tree).graph.subgraph(order))
    ]
    for group in sorted(groups, key=lambda group: order[group[0]]):
        ends = [link.ends for name in group for link in tree.touching(name) if not link.redundant]
        yield group, list(dict.fromkeys(pair[k] for k in (0, 1) for pair in ends if pair[k] not in order))


class _Diff:
    def __init__(self, first: FrameGraph, second: FrameGraph, tolerances: Causes) -> None:
        self.first, self.second, self.tolerances = first, second, tolerances
        self.old, self.new = _by_pair(first, False), _by_pair(second, False)
        # The first's name for each joint of the second that is between the same frames.
        self.names = {
            b.joint.name: a.joint.name
            for pair in self.old.keys() & self.new.keys()
            for a, b in zip(self.old[pair], self.new[pair], strict=False)
            if a.joint and b.joint
        }
        self.lost, self.gained = self._joins(first, second), self._joins(second, first)
        self.along = list(self._joints_along())
        self.names |= {b.name: a.name for a, b, _ in self.along}

    def _joints_along(self) -> Iterator[tuple[Joint, Joint, str | None]]:
        """The joints that take each other's place where shared frames are joined through other frames."""
        seen = set(self.names.values()), set(self.names)
        for place in (self.lost | self.gained).values():
            old, new = (
                [
                    (hop.link, hop.link.source == hop.end)
                    for path in found_paths(graph, place)[:1]
                    for hop in path
                    if hop.link.joint
                ]
                for graph in (self.first, self.second)
            )
            for (ours, down), (theirs, also_down) in (
                zip(old, new, strict=True) if len(old) == len(new) else ()
            ):
                a, b = ours.joint, theirs.joint
                assert a and b
                same = a.name == b.name or not (a.name in self.second.joints or b.name in self.first.joints)
                if (
                    same
                    and down == also_down
                    and joints.alike(a, b)
                    and a.name not in seen[0]
                    and b.name not in seen[1]
                ):
                    seen[0].add(a.name)
                    seen[1].add(b.name)
                    yield a, b, theirs.location

    def findings(self) -> Iterator[Finding]:
        yield from self._frames()
        yield from self._declarations()
        for pair, links in self.old.items():
            if pair in self.new:
                yield from self._edge(links, self.new[pair])
        yield from self._structure()
        for a, b, location in self.along:
            yield from joints.compare_along(a, b, location, self.tolerances)
        yield from self._redundant()
        if (
            self.first.clock != self.second.clock
            and store_of(view_of(self.first)).is_timed()
            and store_of(view_of(self.second)).is_timed()
        ):
            told = f"times are on the {self.first.clock!r} clock in the first, and {self.second.clock!r} in the second."
            yield Finding(
                "clock-changed",
                "warning" if "plain" in (self.first.clock, self.second.clock) else "error",
                (),
                told,
            )

    def _frames(self) -> Iterator[Finding]:
        first, second = self.first, self.second
        added = {folded(name): name for name in second.frames if name not in first}
        for graph, other in ((first, second), (second, first)):
            for island, beside in _islands(graph, other):
                if not (group := [name for name in island if not is_helper(graph, name)]):
                    continue
                where = f" (next to {words.names(beside)})" if beside else ""
                listed = f"{counted(len(group), 'frame')}{where}: {words.names(group)}."
                location = view_of(graph).location(group[0])
                if group == ["world"] and "mjcf" in formats_of(view_of(graph)):
                    told = "every MJCF model has the frame 'world', which the other file does not."
                    yield Finding("frame-added" if graph is second else "frame-missing", "info", group, told)
                    continue
                if graph is second:
                    yield Finding("frame-added", "warning", group, f"the second adds {listed}", "", location)
                    continue
                twin = next((name for name in group if folded(name) in added), None)
                fix = f"if {added[folded(twin)]!r} is meant to be {twin!r}, spell it so" if twin else ""
                yield Finding("frame-missing", "error", group, f"the second lacks {listed}", fix, location)

    def _declarations(self) -> Iterator[Finding]:
        shared = ((old, self.second.frames.get(name, old)) for name, old in self.first.frames.items())
        for (old, new), key in itertools.product(shared, ("axes", "aligned_with")):
            before, after = getattr(old, key), getattr(new, key)
            if before == after:
                continue
            # Most formats cannot declare anything, so silence is no difference.
            severity: Severity = "info"
            told = f"{before or after!r} in the {'first' if before else 'second'} alone"
            if before and after:
                severity = "error" if key == "axes" else "warning"
                told = f"{before!r} in the first, and {after!r} in the second"
            location = view_of(self.second).location(old.name)
            yield Finding(
                "declaration-changed",
                severity,
                old.name,
                f"{old.name!r} declares {key} {told}.",
                "",
                location,
            )

    def _paths(
        self, place: Place, first: FrameGraph | None = None, second: FrameGraph | None = None
    ) -> list[Finding]:
        try:
            a, b = (
                Side(first or self.first, place, {}, "first"),
                Side(second or self.second, place, self.names, "second"),
            )
            return list(Comparison(a, b, self.tolerances).findings())
        except FramesError as error:
            return [skipped(place, str(error))]

    def _edge(self, old: list[Link], new: list[Link], *graphs: FrameGraph) -> Iterator[Finding]:
        """The edges between two frames that are neighbours in both graphs."""
        place, a, b = _place(old[0], new[0]), old[0].joint, new[0].joint
        before, after = old[0].fixed, new[0].fixed
        simple = len(old) == len(new) == 1 and old[0].during == new[0].during
        first, second = graphs or (self.first, self.second)
        if simple and a and b:
            same = a == b and not a.mimic
            found = [] if same else list(joints.compare(a, b, place, self.names, self.tolerances))
            yield from found
            recorded = (
                store_of(view_of(first)).joint_trajectories.get(a.name),
                store_of(view_of(second)).joint_trajectories.get(b.name),
            )
            if (recorded[0] is None) != (recorded[1] is None):
                side = "second" if recorded[0] is None else "first"
                told = f"joint {a.name!r} ({place}) has recorded values in the {side} alone."
                yield place.finding("recording-changed", "warning" if recorded[0] is None else "error", told)
            elif recorded[0] != recorded[1] and all(
                f.severity != "error" or f.code == "joint-renamed" for f in found
            ):
                yield from self._paths(place, *graphs)
        elif simple and before and after:
            backwards = before.target != after.target
            if before != after and (
                gap := self.tolerances.gap(before, after.inverse() if backwards else after)
            ):
                yield self.tolerances.changed(place, str(place), gap, backwards)
        elif simple and (joint := a or b) and (fixed := before or after):
            kinds = f"{old[0].edge.describe()} in the first, and {new[0].edge.describe()} in the second"
            held = joints.held_at(joint, fixed, self.tolerances)
            yield place.finding(
                "joint-changed", "error", f"joint {joint.name!r} ({place}) is {kinds}, {held}."
            )
        elif old != new:
            yield from self._paths(place, *graphs)

    def _structure(self) -> Iterator[Finding]:
        """Shared frames that the two graphs join by different paths."""
        lost, gained = self.lost, self.gained
        parents = {place.source: place for pair, place in gained.items() if pair not in lost}
        done = set(lost)
        for pair, place in lost.items():
            other = parents.get(place.source) if pair not in gained else None
            if not found_paths(self.second, place):
                told = f"nothing joins {place.target!r} and {place.source!r} in the second."
                yield place.finding("edge-missing", "error", told)
            elif other is None:
                yield from self._rerouted(place)
            else:
                yield from self._reparented(place, other)
                if found_paths(self.first, other):
                    done.add(frozenset(other[:2]))
        for pair, place in gained.items():
            if pair in done:
                continue
            if found_paths(self.first, place):
                yield from self._rerouted(place)
            else:
                told = f"{place.target!r} and {place.source!r} are joined in the second alone."
                yield place.finding("edge-added", "warning", told)

    def _joins(self, graph: FrameGraph, other: FrameGraph) -> dict[Pair, Place]:
        """Shared frames that `graph` joins by an edge that `other` lacks, or through frames that it lacks."""
        mine, theirs = (self.old, self.new) if graph is self.first else (self.new, self.old)
        joins = {
            pair: _place(links[0])
            for pair, links in mine.items()
            if pair not in theirs and all(name in other for name in pair)
        }
        for _, beside in _islands(graph, other):
            for name in beside[1:]:
                place = Place(beside[0], name, view_of(graph).location(name))
                if found_paths(graph, place):
                    joins.setdefault(frozenset(place[:2]), place)
        return joins

    def _rerouted(self, place: Place) -> Iterator[Finding]:
        routes = [
            words.names(hop.end for hop in found_paths(graph, place)[0][:-1])
            for graph in (self.first, self.second)
        ]
        first, second = (f"through {route}" if route else "directly" for route in routes)
        told = (
            f"{place.source!r} is joined to {place.target!r} {first} in the first, and {second} in the second"
        )
        return self._with_outcome(place, told)

    def _reparented(self, old: Place, new: Place) -> Iterator[Finding]:
        told = (
            f"the parent of {old.source!r} is {old.target!r} in the first, and {new.target!r} in the second"
        )
        links = [*self.old.get(frozenset(old[:2]), ())[:1], *self.new.get(frozenset(new[:2]), ())[:1]]
        origins, fix = (
            [pose for link in links if (pose := origin_of(link))],
            "",
        )
        if len(origins) == 2 and not self.tolerances.gap(*origins):
            fix = "the numbers stayed as they were: express them in the new parent, or restore the old one"
        return self._with_outcome(old._replace(location=new.location or old.location), told, fix)

    def _with_outcome(self, place: Place, told: str, fix: str = "") -> Iterator[Finding]:
        found = self._paths(place)
        same = all(finding.severity == "info" for finding in found)
        yield place.finding(
            "reparented", "warning", told + (f"; {place} is the same in both." if same else ".")
        )
        for finding in found:
            yield attrs.evolve(finding, fix=fix) if fix and finding.code == "pose-changed" else finding

    def _redundant(self) -> Iterator[Finding]:
        old, new = _by_pair(self.first, True), _by_pair(self.second, True)
        for pair in old | new:
            before, after = list(old.get(pair, ())), list(new.get(pair, ()))
            for link in old.get(pair, ()):
                if link in after:
                    before.remove(link)
                    after.remove(link)
            for a, b in itertools.zip_longest(before, after):
                if a and b:
                    for found in self._edge(
                        [a],
                        [b],
                        *(
                            graph_of(alone(view_of(graph), link))
                            for graph, link in ((self.first, a), (self.second, b))
                        ),
                    ):
                        yield attrs.evolve(found, message=f"among the redundant edges, {found.message}")
                else:
                    code, side = ("edge-missing", "first") if a else ("edge-added", "second")
                    place = _place(a or b)
                    yield place.finding(
                        code, "warning", f"the redundant edge {place} is in the {side} alone."
                    )
