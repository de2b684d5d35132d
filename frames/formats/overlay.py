"""Edges that meet those of other files: an overlay's win, and those of a file that is checked are compared."""

from __future__ import annotations

import contextlib
import difflib
import functools
import operator
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import attrs
from networkx.utils import UnionFind

from frames import _checks as check
from frames.edges.facts import uncertainty_of
from frames.edges.joint import changed_joint
from frames.edges.joint_trajectory import JointTrajectory
from frames.errors import FileFormatError, FramesError
from frames.findings import Finding, Severity
from frames.formats import changes
from frames.formats.urdf.joints import misspelt
from frames.formats.urdf.reader import FIXED_JOINT
from frames.geometry.frame import label_of, renamed_frame
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.rules import renamed_rule
from frames.tree import joining, merging
from frames.tree.links import Link, is_permanent, is_tree_edge, origin_of
from frames.tree.overlaying import Change, lay_over, turned
from frames.tree.paths import find_path
from frames.tree.transaction import Transaction
from frames.tree.view import TreeView, formats_of, restored, store_of

# In metres and radians: a loop that is open by no more is closed, as it is for a check.
_CLOSED = 1e-3
# Two files that give a joint's numbers to six decimals mean the same joint.
_SAME_JOINT = 1e-6
# Looking for near spellings takes a pass over all frames, so only this many new ones get it.
_MOST_HINTS = 50
# These state a parent's pose in its child, such as cam <- imu, which their readers invert to make a tree.
_CHILD_FIRST = {"kalibr", "kitti-calib", "opencv", "colmap"}


def apply(edit: Transaction, overlays: Sequence[FrameGraph]) -> None:
    """Let the edges of `overlays` win over the graph's, and those of a later one over an earlier one's."""
    tree, known = edit.tree, dict.fromkeys(edit.tree.frames)
    layers = []
    series: dict[str, JointTrajectory] = {}
    inverted: set[tuple[str, str]] = set()
    with edit:
        for overlay in overlays:
            other = view_of(overlay.copy())
            _refuse_contradictions(other)
            with _blamed(None):
                links, recorded = _take_frames(edit, other)
            layers.append(links)
            series |= recorded
            ends = {link.ends for link in links}
            inverted = inverted | ends if _is_child_first(other) else inverted - ends
        joining.drop_implied(edit)
        winning, overruled = _ranked(layers)
        made = lay_over(edit, winning, known, _blamed, inverted)
        for given in series.values():
            with _blamed(None):
                edit.replace(given)
        checks = [link for links in layers for link in links if link.redundant]
        _put_redundant(edit, checks)
        edit.note(finding for change in made for finding in _reported(tree, change))
        edit.note(_strangers(tree, known))
        edit.note(_left_open(tree, overruled, checks))
        joining.join(edit)


def _is_child_first(overlay: TreeView) -> bool:
    formats = formats_of(overlay)
    return bool(formats) and formats <= _CHILD_FIRST


def compare(edit: Transaction, link: Link, measured: bool = True) -> None:
    """For a check: take in a later file's edge between frames that the earlier ones join already.

    Unless it is `measured`, a fixed edge that the others define too must be the same.
    """
    old = next(filter(is_permanent, edit.tree.between(*link.ends)), None)
    twin = old if old and origin_of(old) and origin_of(link) else None
    if twin and (twin.joint or link.joint):
        # A loop over a joint is measured at one value, where its axis and its limits would not show.
        _note_conflict(edit, twin, link)
        return
    edit.add(link.edge, redundant=True, during=link.during, location=link.location)
    if twin and not measured:
        _note_conflict(edit, twin, link)


def _note_conflict(edit: Transaction, old: Link, link: Link) -> None:
    """An error if two definitions of one edge differ."""
    new = link if link.ends == old.ends else turned(link)
    if old.joint and new.fixed and new.ends == old.ends:
        new = attrs.evolve(new, edge=changed_joint(old.joint, origin=new.fixed))
    if found := list(changes.differences(edit.tree, old, new, _SAME_JOINT)):
        words = f"against {old.location or 'the other files'}, {label_of(old)} {'; '.join(found)}"
        fix = "correct one, or give this file as an overlay; `frames diff` compares two files"
        edit.note([Finding("conflicting-edges", "error", old.ends, words, fix, link.location)])


@contextlib.contextmanager
def _blamed(link: Link | None) -> Iterator[None]:
    """Turn what goes wrong into a refusal of the overlay, at the line of `link`."""
    try:
        yield
    except FileFormatError:
        raise
    except FramesError as error:
        raise _refusal(link, merging.without_advice(error)) from None


def _refusal(link: Link | None, cause: str) -> FileFormatError:
    if link is None:
        return FileFormatError(f"the overlay does not fit: {cause}")
    place = re.fullmatch(r"(.*?)(?::(\d+))?", link.location or "", re.DOTALL)
    assert place is not None
    words = f"the overlay's {label_of(link)} cannot hold: {cause}"
    return FileFormatError(words, place[1] or None, int(place[2]) if place[2] else None)


def _miss(tree: TreeView, link: Link) -> changes.Gap | None:
    """How far the graph is from a fixed edge or a joint's origin; None unless that is one number."""
    pose, path = origin_of(link), find_path(store_of(tree), *link.ends, is_permanent)
    if not pose or not path or (len(path) > 1 and (link.joint or any(hop.link.joint for hop in path))):
        return None
    steps = [(start, origin) for start, step, _ in path if (origin := origin_of(step))]
    poses = [origin if origin.target == start else origin.inverse() for start, origin in steps]
    return changes.gap(pose, functools.reduce(operator.matmul, poses)) if len(poses) == len(path) else None


def _open_by(tree: TreeView, link: Link) -> changes.Gap | None:
    """The miss of a redundant fixed edge, if its loop is open."""
    miss = _miss(tree, link) if link.fixed else None
    return miss if miss and max(miss) > _CLOSED else None


def _refuse_contradictions(overlay: TreeView) -> None:
    for link in overlay.links:
        if link.redundant and (miss := _open_by(overlay, link)):
            raise _refusal(
                link,
                f"it is {miss} from what the overlay's other edges give. "
                "`frames check` on that file says which edge is wrong",
            )


def _names(tree: TreeView, overlay: TreeView) -> dict[str, str]:
    """The graph's names for the overlay's frames, where an alias or a leading slash is the difference."""
    names: dict[str, str] = {}
    for name in overlay.frames:
        spellings = (name, name.removeprefix("/") or name, f"/{name}")
        meant = next(filter(None, map(tree.find, spellings)), name)
        if meant not in overlay.frames and meant not in names.values():
            names[name] = meant
    return names


def _take_frames(edit: Transaction, overlay: TreeView) -> tuple[list[Link], dict[str, JointTrajectory]]:
    """Merge all of an overlay but its edges and joint trajectories. Give those, in the graph's names and clock."""
    tree, names = edit.tree, _names(edit.tree, overlay)
    contents = merging.on_one_clock(edit, store_of(overlay).contents(), store_of(overlay).is_timed())

    def rename(name: str) -> str:
        return names.get(name, name)

    frames = []
    for frame, location in contents["frames"]:
        if old := tree.frames.get((frame := renamed_frame(frame, rename)).name):
            for key in ("axes", "aligned_with"):
                mine, theirs = getattr(old, key), getattr(frame, key)
                if mine and theirs and mine != theirs:
                    edit.replace(old := attrs.evolve(old, **{key: theirs}))
                    words = f"{old.name!r} has {key} {theirs!r} in place of {mine!r}"
                    edit.note([Finding("overlay-replaced", "warning", old.name, words, "", location)])
            # The description's other parts refer to a fixed joint by its name.
            facts = {k: v for k, v in frame.metadata.items() if k != FIXED_JOINT or k not in old.metadata}
            frame = attrs.evolve(frame, metadata=facts)
        frames.append((frame, location))
    rest = {
        "frames": frames,
        "links": [],
        "joint_trajectories": {},
        "rules": {renamed_rule(rule, rename): where for rule, where in contents["rules"].items()},
        "bodies": {
            name: body for name, body in contents["bodies"].items() if rename(name) not in tree.frames
        },
        "documents": (),
        "clock": tree.clock,
    }
    merging.merge(edit, restored(contents | rest))
    links = [link for link in contents["links"] if link.key not in contents["implied"]]
    if names:
        links = [attrs.evolve(link, edge=link.edge.renamed(rename)) for link in links]
    return links, contents["joint_trajectories"]


def _ranked(layers: Sequence[Sequence[Link]]) -> tuple[list[Link], list[Link]]:
    """The tree edges of several overlays that form a forest, and those that gave way to a later overlay's."""
    joined: UnionFind[str] = UnionFind()
    pairs: set[frozenset[str]] = set()
    winning: list[Link] = []
    overruled = []
    for links in reversed(layers):
        kept = []
        for link in filter(is_tree_edge, links):
            if frozenset(link.ends) in pairs or joined[link.target] == joined[link.source]:
                overruled.append(link)
                continue
            kept.append(link)
            if link.permanent:
                joined.union(*link.ends)
        pairs.update(frozenset(link.ends) for link in kept)
        winning[:0] = kept
    return winning, overruled


def _put_redundant(edit: Transaction, links: Sequence[Link]) -> None:
    """They stay redundant. Where a pair of frames has one on each side, the overlay's takes the other's place."""
    counts = Counter(frozenset(link.ends) for link in links)
    for link in links:
        if link in (old := [other for other in edit.tree.between(*link.ends) if other.redundant]):
            continue
        if len(old) == 1 == counts[frozenset(link.ends)]:
            edit.delete(old[0])
            for words in changes.differences(edit.tree, old[0], link):
                words = f"the redundant {label_of(old[0])} {words}"
                edit.note([Finding("overlay-changed", "info", link.ends, words, "", link.location)])
        with _blamed(link):
            edit.add(link.edge, redundant=True, during=link.during, location=link.location)


def _reported(tree: TreeView, change: Change) -> Iterator[Finding]:
    given, olds, new = change

    def finding(code: str, severity: Severity, words: str, fix: str = "") -> Finding:
        return Finding(code, severity, dict.fromkeys([*new.ends, *given.ends]), words, fix, given.location)

    if not olds:
        yield finding("overlay-added", "info", f"{label_of(new)} is added, as {changes.kind_of(new)}")
        return
    old, spans = olds[0], set(given.ends) != set(new.ends)
    if set(old.ends) != set(new.ends):
        words = f"{label_of(new)}, {changes.kind_of(new)}, takes the place of {label_of(old)}, {changes.kind_of(old)}"
        yield finding("overlay-replaced", "warning", words)
        return
    found = list(changes.differences(tree, old, new))
    if uncertainty_of(old.edge) and not uncertainty_of(new.edge):
        found.append("loses its covariance")
    if others := [label_of(link) for link in olds[1:]]:
        found.append(f"takes the place of {check.listed(others)} too")
    if found:
        words = f"{label_of(old)} {'; '.join(found)}"
        words += f", so that {label_of(given)} holds" if spans else ""
        words += f", with joint {new.joint.name!r} at zero" if new.joint and given.fixed else ""
        alike = changes.kind_of(old) == changes.kind_of(new) or not (origin_of(old) or origin_of(new))
        if alike and not others:
            yield finding("overlay-changed", "info", words)
        else:
            yield finding(
                "overlay-replaced", "warning", words, "if it should stay, take it out of the overlay"
            )
    if spans and new.joint:
        words = (
            f"{label_of(given)} is fixed in the overlay, but holds only with joint {new.joint.name!r} at zero"
        )
        yield finding("overlay-partial", "warning", words, "give the joint's origin instead")
    if uncertainty_of(given.edge) and (spans or not uncertainty_of(new.edge)):
        words = f"only the pose of {label_of(given)} is used: its covariance is not that of {label_of(new)}"
        yield finding("overlay-partial", "info", words)


def _meant(name: str, known: Collection[str]) -> list[str]:
    """The frames that a new name is likely to be a slip for. Another number or side makes another frame."""

    def stem(word: str) -> str:
        return re.sub(r"\d+|left|right|front|rear", "#", word)

    others = [other for other in known if stem(other) != stem(name)]
    bare = re.sub("_(link|frame)$", "", name)
    longer = [other for other in others if f"_{name}_" in f"_{other}_".replace("/", "_") or other == bare]
    near = [misspelt(name, others), *difflib.get_close_matches(name, others, cutoff=0.85), *longer]
    return list(dict.fromkeys(filter(None, near)))[:3]


def _strangers(tree: TreeView, known: Collection[str]) -> Iterator[Finding]:
    """The new frames that were probably meant to be the graph's own."""
    forest, new = tree.rooted(), [name for name in tree.frames if name not in known]
    for name in new[:_MOST_HINTS]:
        # An edge between two names shows that the overlay tells them apart.
        if near := _meant(name, [other for other in known if not tree.between(name, other)]):
            words = f"the overlay's {name!r} is no frame of the other files, and is added.{check.did_you_mean(near)}"
            yield Finding(
                "overlay-unknown-frame", "warning", name, words, "correct the name", tree.location(name)
            )
    joined = {forest[name].root for name in known}
    if apart := [name for name in new if forest[name].root not in joined]:
        names = check.listed(map(repr, apart))
        words = f"nothing joins the overlay's {names} to the other files, so they change nothing there"
        fix = "call the frames as the other files do"
        yield Finding("overlay-unknown-frame", "warning", apart, words, fix, tree.location(apart[0]))


def _left_open(tree: TreeView, overruled: Sequence[Link], checks: Sequence[Link]) -> Iterator[Finding]:
    for link in overruled:
        now = [other for other in tree.between(*link.ends) if not other.redundant]
        if now and not (link.fixed and now[0].joint):
            found = "; ".join(changes.differences(tree, link, now[0]))
        elif miss := _miss(tree, link):
            found = f"moves by {miss}" if max(miss) > changes.NOTHING else ""
        else:
            found = "is left out"
        if found:
            words = f"{label_of(link)} gives way to a later overlay, and {found}"
            yield Finding("overlay-overruled", "warning", link.ends, words, "delete one", link.location)
    for link in checks:
        if miss := _open_by(tree, link):
            words = (
                f"the overlay's {label_of(link)} is redundant, and so changes nothing; it is off by {miss}"
            )
            fix = "to let it win, do not mark it as redundant"
            yield Finding("overlay-partial", "warning", link.ends, words, fix, link.location)
