"""The read-only rooted view of a graph."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import attrs

from frames._checks import listed
from frames._value import public
from frames.edges.joint import Joint
from frames.edges.joint_trajectory import JointTrajectory
from frames.edges.recorder import frozen
from frames.errors import DisconnectedError, InvalidInputError
from frames.findings import Finding
from frames.geometry.bodies import Body, body_from
from frames.geometry.frame import Frame, FrameLike, name_of
from frames.rules import Rule
from frames.tree.links import Link, Timed, Usable, is_permanent, is_tree_edge, timed_edge
from frames.tree.paths import depth_first, search
from frames.tree.store import LATER_KEYS, Store, unknown_frame

# Keys of `Frame.metadata` that listings and checks read: a sentence on what would connect a frame that has no
# parent, and True for a frame that a format always has and that the files make no use of.
UNCONNECTED, BUILT_IN = "unconnected", "built_in"


@public
class Branch(NamedTuple):
    """A frame's place in its tree, as `TreeView.rooted` gives it.

    Attributes
    ----------
    parent : str or None
        None for a root.
    link : Link or None
        The edge to the parent, which may point either way.
    depth : int
        The number of edges between it and the root.
    root : str

    Examples
    --------
    >>> from frames import Branch, Link, Spin, Transform
    >>> link = Link(Spin(Transform("mast", "radar"), [0, 0, 1], rate=2.0))
    >>> branch = Branch("mast", link, depth=1, root="mast")
    >>> branch.link.source, branch.depth
    ('radar', 1)
    """

    parent: str | None
    link: Link | None
    depth: int
    root: str


class _ByName(dict[str, Frame]):
    """Also takes a `Frame` for its name."""

    def __missing__(self, key: Any) -> Frame:
        if name_of(key) not in self:
            raise unknown_frame(name_of(key), self)
        return self[name_of(key)]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key.name if isinstance(key, Frame) else key)

    def get(self, key: Any, default: Any = None) -> Any:
        return super().get(key.name if isinstance(key, Frame) else key, default)


@public
class TreeView:
    """What a graph holds, read-only, for checks and writers. `name` to `findings` are as on `FrameGraph`.

    Examples
    --------
    >>> from frames import FrameGraph, Transform, TreeView, register_check, validate
    >>> def show_depths(context):
    ...     tree: TreeView = context.tree
    ...     print({name: branch.depth for name, branch in tree.rooted().items()})
    ...     return []
    >>> register_check("acme.depths", show_depths, profile="acme-depths")
    >>> report = validate(FrameGraph([Transform("base", "arm")]), profile="acme-depths")
    {'base': 0, 'arm': 1}
    """

    def __init__(self, store: Store) -> None:
        self._store = store

    @property
    def name(self) -> str | None:
        """Of the robot or the mission."""
        return self._store.name

    @property
    def clock(self) -> str | None:
        """The graph's clock; None while nothing has set it."""
        return self._store.clock

    @property
    def frames(self) -> Mapping[str, Frame]:
        """The frames by name, in the order they appeared."""
        store = self._store
        return store.cached(
            "frames", lambda: MappingProxyType(_ByName((n, store.frame(n)) for n in store.graph))
        )

    @property
    def joints(self) -> Mapping[str, Joint]:
        """The joints among the tree edges, by name, in the order they were added."""

        def ordered() -> Mapping[str, Joint]:
            return MappingProxyType({joint.name: joint for link in self.tree_links if (joint := link.joint)})

        return self._store.cached("joints", ordered)

    @property
    def joint_trajectories(self) -> Mapping[str, JointTrajectory]:
        """The joints' recorded values, by joint name."""
        store = self._store
        with store.lock:
            return MappingProxyType({name: frozen(data) for name, data in store.joint_trajectories.items()})

    @property
    def rules(self) -> Mapping[Rule, str | None]:
        """The graph's rules, each with where a file stated it."""
        return MappingProxyType(self._store.rules)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What was odd in the files that the graph was loaded from."""
        return tuple(self._store.findings)

    @property
    def bodies(self) -> Mapping[str, Body]:
        """Shapes and sensors by frame, for those whose description gave any."""
        return MappingProxyType(self._store.bodies)

    @property
    def links(self) -> Sequence[Link]:
        """Every edge, in the order they were added."""
        return self._store.cached("links", lambda: tuple(self._store.links()))

    @property
    def tree_links(self) -> Sequence[Link]:
        """The `links` that are not redundant."""
        return self._store.cached("tree links", lambda: tuple(filter(is_tree_edge, self.links)))

    def find(self, frame: FrameLike) -> str | None:
        """Look up a frame by its name or an alias.

        Parameters
        ----------
        frame : str or Frame

        Returns
        -------
        str or None
            The frame's own name; None if there is no such frame.
        """
        return self._store.find(name_of(frame))

    def resolve(self, frame: FrameLike) -> str:
        """Like `find`, but raises `UnknownFrameError` if there is none.

        Parameters
        ----------
        frame : str or Frame

        Returns
        -------
        str
            The frame's own name.
        """
        return self._store.resolve(frame)

    def location(self, frame: FrameLike) -> str | None:
        """Where a file first named a frame.

        Parameters
        ----------
        frame : str or Frame

        Returns
        -------
        str or None
            ``file:line``, or None if no file did.
        """
        location: str | None = self._store.graph.nodes[self.resolve(frame)]["location"]
        return location

    def touching(self, frame: FrameLike) -> Sequence[Link]:
        """The `links` that have a frame at either end.

        Parameters
        ----------
        frame : str or Frame

        Returns
        -------
        sequence of Link
        """
        return self._store.links(self.resolve(frame))

    def between(self, a: FrameLike, b: FrameLike) -> Sequence[Link]:
        """The `links` that run directly between two frames.

        Parameters
        ----------
        a, b : str or Frame
            In either order.

        Returns
        -------
        sequence of Link
            Empty if one of the frames is not there.
        """
        return self._store.between(self.find(a) or "", self.find(b) or "")

    def parent_links(self, frame: FrameLike) -> Sequence[Link]:
        """The tree edges of which a frame is the source. It has several if its parent changes.

        Parameters
        ----------
        frame : str or Frame

        Returns
        -------
        sequence of Link
        """

        def every() -> dict[str, tuple[Link, ...]]:
            found: dict[str, tuple[Link, ...]] = {}
            for link in self.tree_links:
                found[link.source] = (*found.get(link.source, ()), link)
            return found

        return self._store.cached("parent links", every).get(self.resolve(frame), ())

    def rooted(self, usable: Usable = is_tree_edge) -> Mapping[str, Branch]:
        """Every frame with its `Branch`, tree by tree, each just before all that hang from it.

        A root is the source of no link that is used, where the directions of the edges allow that.

        Parameters
        ----------
        usable : callable, optional
            Takes a `Link`, and says whether the trees may use it. By default they use all tree edges.

        Returns
        -------
        mapping of str to Branch
        """

        def forest() -> Mapping[str, Branch]:
            children, found = {link.source for link in self.links if usable(link)}, {}
            for root in sorted(self._store.graph, key=children.__contains__):
                if root not in found:
                    found[root] = Branch(None, None, 0, root)
                    for parent, link, name in depth_first(root, search(self._store, root, usable)):
                        found[name] = Branch(parent, link, found[parent].depth + 1, root)
            return MappingProxyType(found)

        return self._store.cached(usable, forest) if usable in (is_tree_edge, is_permanent) else forest()


def store_of(tree: TreeView) -> Store:
    return tree._store


def formats_of(tree: TreeView) -> set[str]:
    """The names of the formats that it was loaded from."""
    return set(store_of(tree).sources.values()) - {""}


def restored(contents: Mapping[str, Any]) -> TreeView:
    """A new store with exactly the `contents` of another."""
    store = Store(contents["name"], contents["clock"], contents["history"])
    tree, store.clock_chosen = TreeView(store), contents["clock_chosen"]
    for frame, location in contents["frames"]:
        store.put_frame(frame, location)
    for link in contents["links"]:
        store.put(link if (edge := link.edge.bind(tree)) is link.edge else attrs.evolve(link, edge=edge))
    store.joint_trajectories |= contents["joint_trajectories"]
    store.rules |= contents["rules"]
    store.findings += contents["findings"]
    store.bodies |= {name: body_from(plain) for name, plain in contents.get("bodies", {}).items()}
    store.sources |= contents.get("sources", {})  # older pickles have none
    vars(store).update({key: contents[key] for key in LATER_KEYS if key in contents})
    return tree


def alone(tree: TreeView, link: Link) -> TreeView:
    """A graph whose only tree edge is that of a redundant link."""
    store = Store(clock=tree.clock)
    for name in link.ends:
        store.put_frame(Frame(name), None)
    store.put(attrs.evolve(link, redundant=False))
    return TreeView(store)


def timed_part(tree: TreeView, link: Link) -> Timed | None:
    """What makes a link change with time, if anything does."""
    joint = None if link.redundant else link.joint
    return tree._store.timed_joint(joint.name) if joint else timed_edge(link.edge)


def links_between(tree: TreeView, a: FrameLike, b: FrameLike, redundant: bool) -> list[Link]:
    """The tree edges or the redundant ones between two neighbours; there must be one."""
    a, b = tree.resolve(a), tree.resolve(b)
    if links := [link for link in tree.between(a, b) if link.redundant == redundant]:
        return links
    kind = "redundant edge" if redundant else "edge"
    raise DisconnectedError(f"no {kind} runs directly between {a!r} and {b!r}.", target=a, source=b)


def only_link(tree: TreeView, a: FrameLike, b: FrameLike, redundant: bool) -> Link:
    link, *others = links_between(tree, a, b, redundant)
    if others:
        raise InvalidInputError(
            f"{len(others) + 1} edges run between {name_of(a)!r} and {name_of(b)!r}, so it is not clear which is meant"
        )
    return link


def unconnected_reason(frame: Frame) -> str:
    """The sentence with which a frame says why it has no parent, if it has one."""
    reason = frame.metadata.get(UNCONNECTED)
    return reason.strip() if isinstance(reason, str) and " " in reason.strip() else ""


def disconnected(tree: TreeView, target: str, source: str) -> DisconnectedError:
    """The error for two frames in separate trees, with what is known about each tree's root."""
    forest, words, hints = tree.rooted(), [], []
    for name in (target, source):
        members = [frame for frame, branch in forest.items() if branch.root == forest[name].root]
        roots = [frame for frame in members if not tree.parent_links(frame)] or [name]
        size = f"{len(members)} frames under {listed(map(repr, roots))}"
        words.append(f"{name!r} {'stands alone' if len(members) == 1 else f'is in a tree of {size}'}")
        hints += [f" {hint}" for root in roots if (hint := unconnected_reason(tree.frames[root]))]
    return DisconnectedError(
        f"nothing joins {target!r} and {source!r}: {words[0]}, and {words[1]}.{''.join(dict.fromkeys(hints))}",
        target=target,
        source=source,
    )
