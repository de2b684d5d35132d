"""Which frames and joints of two graphs are the same ones under other names."""

from __future__ import annotations

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from frames import _checks as check
from frames.errors import InvalidInputError, InvalidTypeError
from frames.findings import Finding
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.tree.merging import merge
from frames.tree.transaction import Transaction
from frames.validation import words
from frames.validation.differences.poses import TOLERANCE, Tolerances

# A part that more pairs of names share than this, such as "link", tells nothing.
_COMMON = 64
_USUAL = Tolerances(TOLERANCE, TOLERANCE)
# Throughout, a match is the first's name by the second's.
Matches = dict[str, str]


class _Affixes(NamedTuple):
    """The prefix and suffix of a name in the first, and those that stand for them in the second."""

    old: tuple[str, str]
    new: tuple[str, str]

    def matches(self, old: Iterable[str], new: Collection[str]) -> Matches:
        """What lies between the affixes must be the same, or else alike in no other name."""
        ours, theirs = _between(old, *self.old), _between(new, *self.new)
        found = {theirs[core]: name for core, name in ours.items() if core in theirs}
        rest = [
            _by_folded({core: name for core, name in a.items() if core not in b})
            for a, b in ((ours, theirs), (theirs, ours))
        ]
        return found | {rest[1][core]: name for core, name in rest[0].items() if core in rest[1]}


def folded(name: str) -> str:
    """Without letter case and separators."""
    return "".join(filter(str.isalnum, name.casefold()))


def is_helper(graph: FrameGraph, name: str) -> bool:
    """Whether a reader made up this frame, as between two joints of one body."""
    return graph.frames[name].metadata.get("helper") is True


def _between(names: Iterable[str], start: str, end: str) -> dict[str, str]:
    """The names with this prefix and suffix, by what lies between those."""
    return {
        name[len(start) :].removesuffix(end): name
        for name in names
        if name.startswith(start) and name[len(start) :].endswith(end)
    }


def _by_folded(names: Mapping[str, str]) -> dict[str, str]:
    counts = Counter(map(folded, names))
    return {key: name for core, name in names.items() if counts[key := folded(core)] == 1}


def _cores(names: Iterable[str]) -> dict[str, list[tuple[tuple[str, str], str]]]:
    """What is left of names that are cut at separators, folded, with the affixes that were cut off and the name."""
    cores = defaultdict(list)
    for name in names:
        cuts = list(re.finditer(r"::|[\W_]", name))
        starts, stops = [0, *(cut.end() for cut in cuts)], [*(cut.start() for cut in cuts), len(name)]
        for start, stop in itertools.product(starts, stops):
            if any(map(str.isalpha, core := name[start:stop])):
                cores[folded(core)].append(((name[:start], name[stop:]), name))
    return cores


def _neighbours(graph: FrameGraph, name: str) -> set[str]:
    return {end for link in view_of(graph).touching(name) for end in link.ends} - {name}


def _unmatched(first: FrameGraph, second: FrameGraph, known: Matches) -> tuple[set[str], set[str]]:
    ours, theirs = (
        {name for name in graph.frames if not is_helper(graph, name)} for graph in (first, second)
    )
    return ours - set(known.values()), theirs - set(known)


def _by_joints(first: FrameGraph, second: FrameGraph, known: Matches, joints: Matches) -> Matches:
    """The frames that the same joint moves, and those that the same joints hang from at the same places."""
    ours, theirs = _unmatched(first, second, known)
    pairs = [(first.joints[a], second.joints[b]) for b, a in joints.items()]
    found = Matches()
    for end in ("source", "target"):
        for a, b in pairs:
            name, other = getattr(a, end), getattr(b, end)
            if name not in ours or other not in theirs:
                continue
            if end == "source" or (
                (known.get(b.source) or found.get(b.source)) == a.source
                and not _USUAL.gap(a.origin, b.origin)
            ):
                found[other] = name
                ours.remove(name)
                theirs.remove(other)
    return found


def _by_affixes(first: FrameGraph, second: FrameGraph, known: Matches) -> Iterator[tuple[_Affixes, Matches]]:
    """Each change of prefix or suffix that several frames share, and that no other rivals."""
    ours, theirs = _unmatched(first, second, known)
    old, new = _cores(ours), _cores(theirs)
    candidates: dict[_Affixes, tuple[set[str], set[str]]] = defaultdict(lambda: (set(), set()))
    for core in old.keys() & new.keys():
        if len(old[core]) * len(new[core]) <= _COMMON:
            for (a, name), (b, other) in itertools.product(old[core], new[core]):
                # Another spelling alone is a mistake to be told of, and no rule.
                if a != b:
                    for names, each in zip(candidates[_Affixes(a, b)], (name, other), strict=True):
                        names.add(each)
    votes = {rule: rule.matches(*names) for rule, names in candidates.items() if len(names[0]) > 1}

    def credible(rule: _Affixes, found: Matches) -> bool:
        # One word for another, as in imu_link and gps_link, is another part unless most of the graph has it.
        swapped = any(rule.old) and any(rule.new)
        if len(found) < 2 or (swapped and 2 * len(found) <= min(len(first.frames), len(second.frames))):
            return False
        both = known | found
        alike = sum(
            not _neighbours(first, a).isdisjoint(map(both.get, _neighbours(second, b)))
            for b, a in found.items()
        )
        return 2 * alike > len(found)

    rules = sorted(
        (vote for vote in votes.items() if credible(*vote)),
        key=lambda vote: (-len(vote[1]), len("".join(vote[0].old + vote[0].new)), vote[0]),
    )
    taken: set[tuple[int, str]] = set()
    for rule, found in rules:
        ends = {*((0, a) for a in found.values()), *((1, b) for b in found)}
        rivalled = any(
            2 * len(other) > len(found)
            and any(((0, a) in ends or (1, b) in ends) and found.get(b) != a for b, a in other.items())
            for _, other in rules
        )
        if not rivalled and taken.isdisjoint(ends):
            yield rule, found
        taken |= ends


def _given(first: FrameGraph, second: FrameGraph, names: Mapping[str, str]) -> tuple[Matches, Matches]:
    if not isinstance(names, Mapping):
        raise InvalidTypeError(f"names must map the first's names to the second's, and is {names!r}")
    frames: Matches = {}
    joints: Matches = {}
    for old, new in names.items():
        old, new = (check.text(name, "each name in names") for name in (old, new))
        ends = view_of(first).find(old), view_of(second).find(new)
        pairs = [(frames, ends[0], ends[1])] if ends[0] and ends[1] else []
        pairs += [(joints, old, new)] if old in first.joints and new in second.joints else []
        if not pairs:
            kind = "frame" if ends[0] else "joint" if old in first.joints else ""
            why = f"the second has no {kind} {new!r}" if kind else f"the first has no frame or joint {old!r}"
            raise InvalidInputError(f"cannot match {old!r} with {new!r}: {why}")
        for found, a, b in pairs:
            if found.setdefault(b, a) != a:
                raise InvalidInputError(f"cannot match both {found[b]!r} and {a!r} with {b!r}")
    return frames, joints


def _with_equals(found: Matches, old: Collection[str], new: Iterable[str]) -> Matches:
    taken = set(found.values())
    return {name: name for name in new if name in old and name not in taken} | found


def _renaming(found: Matches) -> Callable[[str], str]:
    taken = set(found.values())
    # A name that now stands for something else must make way.
    return lambda name: found.get(name) or (f"{name} (of the second)" if name in taken else name)


def _listed(found: Matches) -> str:
    return check.listed([f"{a!r} is {b!r}" for b, a in sorted(found.items())], ", ")


def with_same_names(
    first: FrameGraph, second: FrameGraph, names: Mapping[str, str]
) -> tuple[FrameGraph, list[Finding], list[str]]:
    """The second with the first's names, findings that say which were matched, and the frames whose names
    are not the same even but for affixes.
    """
    frames, joints = _given(first, second, names)
    found = []
    if frames or joints:
        told = f"in the second, as given, {_listed(joints | frames)}."
        found.append(Finding("restated", "info", tuple(frames.values()), told))
    frames = _with_equals(frames, first.frames, second.frames)
    joints = _with_equals(joints, first.joints, second.joints)
    taken = set(frames.values())
    bare = {name.removeprefix("/"): name for name in first.frames if name not in taken}
    if slashed := {
        name: bare.pop(name.removeprefix("/"))
        for name in second.frames
        if name not in frames and name.removeprefix("/") in bare
    }:
        told = f"but for a leading slash, the second has the same names: {words.names(slashed)}."
        found.append(Finding("restated", "info", tuple(slashed.values()), told))
    frames |= slashed
    loose = []
    for rule, matched in list(_by_affixes(first, second, frames)):
        frames |= matched
        loose += [
            a
            for b, a in matched.items()
            if _between([a], *rule.old).keys() != _between([b], *rule.new).keys()
        ]
        joints |= rule.matches(set(first.joints) - set(joints.values()), set(second.joints) - set(joints))
        told = (
            f"{len(matched)} frames named {'*'.join(rule.old)!r} in the first were compared with "
            f"{'*'.join(rule.new)!r} in the second: {_listed(matched)}."
        )
        location = view_of(second).location(min(matched))
        found.append(Finding("frame-renamed", "warning", sorted(matched.values()), told, "", location))
    if matched := _by_joints(first, second, frames, joints):
        frames |= matched
        loose += matched.values()
        told = f"going by the joints, in the second {_listed(matched)}."
        location = view_of(second).location(min(matched))
        found.append(
            Finding("frame-renamed", "error", sorted(matched.values()), told, "use one name", location)
        )
    if not found:
        return second, [], []
    renamed = FrameGraph(clock=view_of(second).clock)
    merge(Transaction(view_of(renamed)), view_of(second), _renaming(frames), _renaming(joints))
    return renamed, found, loose
