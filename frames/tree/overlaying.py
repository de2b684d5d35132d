"""Changing a graph so that other edges hold in it, while it keeps its shape as far as it can."""

from __future__ import annotations

import contextlib
import functools
import heapq
import itertools
import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import networkx as nx
import numpy as np

from frames._checks import listed
from frames.edges.base import Edge
from frames.edges.facts import uncertainty_of, with_uncertainty
from frames.edges.joint import changed_joint, reversed_joint
from frames.edges.joint_trajectory import for_joint
from frames.edges.moving import as_edge
from frames.errors import InvalidInputError
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform
from frames.tree.links import Link, is_permanent, is_tree_edge, origin_of
from frames.tree.paths import Hop, find_path
from frames.tree.transaction import Transaction
from frames.tree.view import store_of

# What composing a few poses leaves behind, in radians and for each metre of their length.
_ROUNDING = 4e-15

Blame = Callable[[Link], contextlib.AbstractContextManager[None]]


class Change(NamedTuple):
    """The link `new` took the place of those that are `old`, so that the one `given` holds."""

    given: Link
    old: Sequence[Link]
    new: Link


def lay_over(
    edit: Transaction,
    links: Sequence[Link],
    known: Collection[str],
    blame: Blame,
    inverted: Collection[tuple[str, str]] = (),
) -> list[Change]:
    """Make `links`, which form a forest, hold in the graph.

    Their frames are all declared, and those that are `known` were there before. Whatever goes wrong with a
    link is raised inside ``blame(link)``. The links with `inverted` ends were stated from their other end,
    which decides whose mount moves.
    """
    work, series = _Overlaying(edit, blame), edit.tree.joint_trajectories
    with edit:
        spanning = work.attach(work.replace(links), known)
        for link in spanning:
            if not link.fixed or link.during is not None:
                work.rehang(link)
        rigid = [link for link in spanning if link.fixed and link.during is None]
        work.move_mounts([turned(link) if link.ends in inverted else link for link in rigid])
        for change in work.changes:
            old, new = next((link.joint for link in change.old if link.joint), None), change.new.joint
            if old and new:
                # A joint under another name is still the one that was recorded, and that others follow.
                name = old.name if old.name in edit.tree.joints else new.name
                with blame(change.given):
                    work.redirect_mimics(old.name, name)
                    if old.name in series:
                        edit.replace(for_joint(series[old.name], name))
    return work.changes


def turned(link: Link) -> Link:
    """The link from its other end; as it is, unless it is a bare pose or a joint with one coordinate."""
    if link.fixed and not uncertainty_of(link.edge):
        return attrs.evolve(link, edge=as_edge(link.fixed.inverse()))
    if link.joint and len(link.joint.coordinates) == 1:
        joint = reversed_joint(link.joint)
        if joint.anchor is not None and joint.axis is not None:
            off_axis = np.linalg.norm(np.cross(joint.anchor, joint.axis))
            if off_axis <= _ROUNDING * (1 + np.linalg.norm(joint.origin.translation)):
                joint = changed_joint(joint, anchor=None)
        return attrs.evolve(link, edge=joint)
    return link


def _tidy(pose: Transform, old: Transform, reach: float) -> Transform:
    """A computed pose without its rounding, so that what did not change stays as it was written."""
    xyz, noise = pose.translation, _ROUNDING * (1 + reach)
    for plain in (xyz.round(12), old.translation):
        xyz = np.where(abs(plain - pose.translation) <= noise, plain, xyz)
    same = pose.rotation.angle_to(old.rotation) <= _ROUNDING
    return Transform(pose.target, pose.source, old.rotation if same else pose.rotation, xyz + 0.0)


def _with_origin(link: Link, poses: Sequence[Transform]) -> Edge:
    """A fixed edge or a joint, with the product of `poses` as its pose at zero."""
    old = origin_of(link)
    assert old is not None
    reach = sum(float(np.linalg.norm(pose.translation)) for pose in poses)
    pose = _tidy(functools.reduce(operator.matmul, poses), old, reach)
    if pose == old:
        return link.edge
    return changed_joint(link.joint, origin=pose) if link.joint else as_edge(pose)


def _as_certain(edge: Edge, other: Edge) -> Edge:
    """With the covariance of another edge that has the same origin."""
    return with_uncertainty(edge, known) if (known := uncertainty_of(other)) else edge


def _in_place_of(old: Link, given: Link) -> Edge:
    """The edge that takes the place of `old`, pointing the same way if it can."""
    if given.fixed and old.joint and given.ends == old.ends:
        return _as_certain(changed_joint(old.joint, origin=given.fixed), given.edge)
    if given.ends == old.ends:
        return given.edge
    if given.fixed and (old.joint or (old.fixed and not uncertainty_of(given.edge))):
        return _with_origin(old, [given.fixed.inverse()])
    return turned(given).edge


class _Overlaying:
    def __init__(self, edit: Transaction, blame: Blame) -> None:
        self.edit, self.store, self.blame = edit, store_of(edit.tree), blame
        self.changes: list[Change] = []
        # The keys of the links that the overlay has settled, which nothing may change again.
        self.settled: set[int] = set()

    def _put(self, given: Link, edge: Edge, old: Sequence[Link] = ()) -> None:
        """Add an edge once the `old` links are gone. It keeps their place in the order of edges."""
        key = old[0].key if old else self.store.next_key
        with self.blame(given):
            self.edit._insert(new := attrs.evolve(given, edge=edge, key=key))
        self.settled.add(key)
        self.changes.append(Change(given, old, new))

    def _parent_links(self, frame: str) -> list[Link]:
        return [link for link in self.store.links(frame) if link.source == frame and not link.redundant]

    def replace(self, links: Sequence[Link]) -> list[Link]:
        """Put in the links that run between neighbours, and give the others."""
        found, others = [], []
        for given in links:
            if not (old := list(filter(is_tree_edge, self.store.between(*given.ends)))):
                others.append(given)
                continue
            if given.during is None and old[0].during is not None:
                # It now has this parent at all times.
                old += [k for k in self._parent_links(old[0].source) if k.during is not None and k not in old]
            # All go before any comes, since joints may swap their names or their leaders.
            for link in old:
                self.edit.delete(link)
            found.append((given, old))
        for given, old in found:
            self._put(given, _in_place_of(old[0], given), old)
        return others

    def attach(self, links: Sequence[Link], known: Collection[str]) -> list[Link]:
        """Add the links that bring new frames or join separate trees, and give those that would close a loop."""
        parents, spanning = Counter(link.source for link in links), []
        for number, reached in _outwards(links, known):
            given = links[number]
            if find_path(self.store, *given.ends, is_tree_edge) is not None:
                spanning.append(number)
                continue
            # A frame keeps its parent, and what is new hangs from it. A root may be given one parent.
            taken = self._parent_links(given.source) or (reached and parents[given.source] > 1)
            turn = taken and not self._parent_links(given.target)
            self._put(given, (turned(given) if turn else given).edge)
        return [links[number] for number in sorted(spanning)]

    def rehang(self, given: Link) -> None:
        """An edge that moves cannot be folded into a mount, so it takes the mount's place."""
        path = find_path(self.store, given.source, given.target, is_permanent)
        if path is None or given.during is not None:
            self._put(given, given.edge)
            return
        own = path[0].link.source == given.source
        mount = (path[0] if own else path[-1]).link
        with self.blame(given):
            if mount.key in self.settled or (mount.fixed and not given.joint):
                raise InvalidInputError(
                    f"it is {given.edge.describe()}, and would tear {mount.source!r} off its mount on "
                    f"{mount.target!r}. Give it for two neighbours of {_frames_along(path)}"
                )
        self.edit.delete(mount)
        self._put(given, (given if own else turned(given)).edge, [mount])

    def _rigid_path(self, given: Link) -> list[Hop]:
        """From source to target. Only the mount that is to move may be a joint."""
        path = find_path(self.store, given.source, given.target, is_permanent)
        if path is None:
            raise InvalidInputError("it is fixed, but a frame between the two changes its parent")
        mount = (path[0] if path[0].link.source == given.source else path[-1]).link
        for _, link, _ in path:
            own = link is mount and link.source in given.ends and link.key not in self.settled
            if not link.fixed and not (link.joint and own):
                what = f"joint {link.joint.name!r}" if link.joint else link.edge.describe()
                raise InvalidInputError(
                    f"it is fixed, but {label_of(link)} lies between the two and is not ({what}). "
                    f"Give the pose between two frames on one side of that, among {_frames_along(path)}"
                )
        return path

    def move_mounts(self, links: Sequence[Link]) -> None:
        """Make fixed links hold that span several edges, by changing one edge for each.

        Each link stands in for one edge of its loop, which leaves a tree in which all of them hold.
        The edges that were taken out are then read off that tree.
        """
        tree: nx.Graph[str] = nx.Graph()
        for given in links:
            with self.blame(given):
                for _, link, _ in self._rigid_path(given):
                    settled = link.key in self.settled
                    tree.add_edge(*link.ends, pose=origin_of(link), free=None if settled else link)
        mounts: dict[int, Link] = {}
        # The sources come first, so that no other link takes a mount that is theirs.
        for choose in (_own_mount, _other_mount):
            for number, given in enumerate(links):
                if number in mounts:
                    continue
                free = [edge["free"] for _, edge in _steps(tree, given.source, given.target) if edge["free"]]
                with self.blame(given):
                    mount = choose(given, free)
                if mount:
                    mounts[number] = mount
                    tree.remove_edge(*mount.ends)
                    tree.add_edge(*given.ends, pose=given.fixed, free=None)
        for number, mount in sorted(mounts.items()):
            poses = [
                edge["pose"] if edge["pose"].target == frame else edge["pose"].inverse()
                for frame, edge in _steps(tree, *mount.ends)
            ]
            self.edit.delete(mount)
            self._put(links[number], _with_origin(mount, poses), [mount])

    def redirect_mimics(self, leader: str, name: str) -> None:
        for link in self.edit.tree.tree_links if name != leader else ():
            if (joint := link.joint) and joint.mimic and joint.mimic.leader == leader:
                follower = changed_joint(joint, mimic=attrs.evolve(joint.mimic, leader=name))
                self.edit.exchange(link, _as_certain(follower, joint))


def _outwards(links: Sequence[Link], known: Collection[str]) -> Iterator[tuple[int, bool]]:
    """The number of each link, growing out from the `known` frames, and whether its source was reached before it.

    Those that point away from a frame that is reached come first.
    """
    reached, done, touching = set(known), set(), defaultdict(list)

    def rank(number: int) -> tuple[int, int]:
        return 0 if links[number].target in reached else 1 if links[number].source in reached else 2, number

    for number, link in enumerate(links):
        for end in link.ends:
            touching[end].append(number)
    waiting = sorted(map(rank, range(len(links))))
    while waiting:
        if (number := heapq.heappop(waiting)[1]) in done:
            continue
        done.add(number)
        yield number, links[number].source in reached
        for end in set(links[number].ends) - reached:
            reached.add(end)
            for other in touching[end]:
                heapq.heappush(waiting, rank(other))


def _steps(tree: nx.Graph[str], start: str, end: str) -> list[tuple[str, dict[str, Any]]]:
    """Each edge from `start` to `end`, with the frame at which it is entered."""
    return [(a, tree[a][b]) for a, b in itertools.pairwise(nx.shortest_path(tree, start, end))]


def _own_mount(given: Link, free: Sequence[Link]) -> Link | None:
    return next((link for link in free if link.source == given.source), None)


def _other_mount(given: Link, free: Sequence[Link]) -> Link:
    """The target's, else the edge nearest to the source; a fixed one if there is any."""
    if not free:
        raise InvalidInputError("the overlay's other edges join these frames already")
    return min(free, key=lambda link: (link.source != given.target, link.fixed is None))


def _frames_along(path: Sequence[Hop]) -> str:
    return listed([path[0].start, *(hop.end for hop in path)], " - ")
