"""Which frames and joints of two graphs are the same ones under other names."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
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

# A part that more pairs of names share than this, such as "link", tells nothing.
_COMMON = 64
# Throughout, a match is the first's name by the second's.
Matches = dict[str, str]


class _Affixes(NamedTuple):
    """The prefix and suffix of a name in the first, and those that stand for them in the second."""

    old: tuple[str, str]
    new: tuple[str, str]

    def matches(self, old: Iterable[str], new: Collection[str]) -> Matches:
        (start, end), found = self.old, Matches()
        for name in old:
            if name.startswith(start) and name[len(start) :].endswith(end):
                other = name[len(start) :].removesuffix(end).join(self.new)
                found |= {other: name} if other in new else {}
        return found


def _cores(names: Iterable[str]) -> dict[str, list[tuple[str, str]]]:
    """What is left of names that are cut at separators, with the prefixes and suffixes that were cut off."""
    cores = defaultdict(list)
    for name in names:
        cuts = list(re.finditer(r"[\W_]", name))
        starts, stops = [0, *(cut.end() for cut in cuts)], [*(cut.start() for cut in cuts), len(name)]
        for start, stop in itertools.product(starts, stops):
            if any(map(str.isalpha, core := name[start:stop])):
                cores[core].append((name[:start], name[stop:]))
    return cores


def _neighbours(graph: FrameGraph, name: str) -> set[str]:
    return {end for link in view_of(graph).touching(name) for end in link.ends} - {name}


def _by_affixes(first: FrameGraph, second: FrameGraph, known: Matches) -> Iterator[tuple[_Affixes, Matches]]:
    """Each change of prefix or suffix that several frames share, and that no other rivals."""
    old, new = _cores(set(first.frames) - set(known.values())), _cores(set(second.frames) - set(known))
    votes: dict[_Affixes, Matches] = defaultdict(dict)
    for core in old.keys() & new.keys():
        if len(old[core]) * len(new[core]) <= _COMMON:
            for a, b in itertools.product(old[core], new[core]):
                votes[_Affixes(a, b)][core.join(b)] = core.join(a)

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
        names = {*((0, a) for a in found.values()), *((1, b) for b in found)}
        rivalled = any(
            2 * len(other) > len(found)
            and any(((0, a) in names or (1, b) in names) and found.get(b) != a for b, a in other.items())
            for _, other in rules
        )
        if not rivalled and taken.isdisjoint(names):
            yield rule, found
        taken |= names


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
) -> tuple[FrameGraph, list[Finding]]:
    """The second with the first's names, and findings that say which were matched."""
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
    for rule, matched in list(_by_affixes(first, second, frames)):
        frames |= matched
        joints |= rule.matches(set(first.joints) - set(joints.values()), set(second.joints) - set(joints))
        told = (
            f"{len(matched)} frames named {'*'.join(rule.old)!r} in the first were compared with "
            f"{'*'.join(rule.new)!r} in the second: {_listed(matched)}."
        )
        location = view_of(second).location(min(matched))
        found.append(Finding("frame-renamed", "warning", sorted(matched.values()), told, "", location))
    if not found:
        return second, []
    renamed = FrameGraph(clock=view_of(second).clock)
    merge(Transaction(view_of(renamed)), view_of(second), _renaming(frames), _renaming(joints))
    return renamed, found
