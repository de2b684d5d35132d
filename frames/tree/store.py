"""What a graph holds, in one NetworkX graph, and the one resolver of its frames' names."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypedDict, TypeVar

import attrs
import networkx as nx

from frames import _checks as check
from frames._locks import fork_safe_lock
from frames.edges.joint import Joint
from frames.edges.recorder import frozen
from frames.errors import UnknownFrameError, UnknownJointError
from frames.findings import Finding
from frames.geometry.bodies import Body, as_plain
from frames.geometry.frame import Frame, FrameLike, name_of
from frames.rules import Rule
from frames.time.instants import Instants, read_time
from frames.time.spacecraft import SpacecraftClocks
from frames.tree.links import Link, Timed

_T = TypeVar("_T")
# Asking about every pair of a large graph must not keep a plan for each.
_MOST_CACHED = 4096
# Among what a store has `noted`, once states of joints have been appended.
LIVE_JOINTS = "live joints"
# The parts of `Store.contents` that older pickles lack.
LATER_KEYS = ("onboard", "implied", "clock_origin", "documents")


class Document(TypedDict):
    """The text of a description, for writing it back. It is a plain dict, so that pickles name no class."""

    text: str
    encoding: str
    file: str  # its real path; empty if the text is no file's
    # The graph's name for each link and each joint, by the name that the text has for it.
    frames: dict[str, str]
    joints: dict[str, str]


def unknown_frame(name: str, frames: Iterable[str]) -> UnknownFrameError:
    """The error for a name that is not among `frames`."""
    near = check.near_spellings(name, frames)
    return UnknownFrameError(
        f"the graph has no frame {name!r}.{check.did_you_mean(near)}", name=name, suggestions=near
    )


def unknown_joint(name: object, joints: Iterable[str]) -> UnknownJointError:
    """The error for a name that is not among `joints`."""
    near = check.near_spellings(str(name), list(joints))
    return UnknownJointError(
        f"the graph has no movable joint {name!r}.{check.did_you_mean(near)}", name=name, suggestions=near
    )


class Store:
    """The contents of one graph. Only a `Transaction` changes them, and only under `lock`."""

    def __init__(
        self, name: str | None = None, clock: str | None = None, history: float | None = None
    ) -> None:
        self.name, self.clock, self.history = name, clock, history
        self.clock_chosen = clock is not None
        self.clock_origin = ""  # one of those in `clocks`, if a file gave the clock
        # Nodes have the attributes ``frame`` and ``location``; edges have ``link``.
        self.graph: nx.MultiGraph[str] = nx.MultiGraph()
        self.joint_trajectories: dict[str, Any] = {}  # each a JointTrajectory or a Recorder
        self.rules: dict[Rule, str | None] = {}  # each with where a file stated it
        self.findings: list[Finding] = []
        self.bodies: dict[str, Body] = {}  # evidence from a description: neither compared nor saved
        # The real path of each file that it was loaded from, with its format; "" for one that another drew in.
        # Text that came from no file stands as <FORMAT>.
        self.sources: dict[str, str] = {}
        self.documents: tuple[Document, ...] = ()  # the URDFs that it came from
        self.onboard: tuple[SpacecraftClocks, ...] = ()  # neither compared nor saved
        self.implied: frozenset[int] = frozenset()  # the keys of the links that `joining` made
        self.next_key = 0
        # Indexes: the joints, the tree edges that exist only at times, and the frames of each alias in capitals.
        self.joints: dict[str, Joint] = {}
        self.temporary: dict[int, Link] = {}
        self.aliases: dict[str, dict[str, None]] = {}
        # Of live data, since the last `clear`: what has been warned of or seen, and the options of cleared series.
        self.noted: set[Hashable] = set()
        # The latest restart: the time that it came at, and the series that have met it.
        self.restart: tuple[float, set[str]] = math.nan, set()
        self.cleared: dict[Hashable, dict[str, Any]] = {}
        self.lock = fork_safe_lock()
        # Whatever was worked out from the contents. An edit puts a new dict here, which routes notice.
        self.cache: dict[Any, Any] = {}

    def cached(self, key: Hashable, work: Callable[[], _T]) -> _T:
        """The result of `work`, kept until the next edit."""
        with self.lock:
            if key not in self.cache:
                if len(self.cache) >= _MOST_CACHED:
                    self.cache.clear()
                self.cache[key] = work()
            result: _T = self.cache[key]
            return result

    def first_time(self, key: Hashable) -> bool:
        """Whether `key` is new to `noted`, which it is then added to."""
        with self.lock:
            new = key not in self.noted
            self.noted.add(key)
            return new

    def instants(self, time: object, what: str = "the time") -> Instants:
        """Any form of time, on its clock."""
        return read_time(time, self.clock, what, self.onboard)

    def find(self, name: str) -> str | None:
        """The frame of exactly this name, else the one with it in another letter case, else that with this alias."""
        if name in self.graph:
            return name
        meant = tuple(self.aliases.get(name.upper(), ()))
        meant = tuple(frame for frame in meant if frame.upper() == name.upper()) or meant
        if len(meant) > 1:
            raise UnknownFrameError(
                f"several frames go by the name {name!r}.{check.did_you_mean(meant)}",
                name=name,
                suggestions=meant,
            )
        return meant[0] if meant else None

    def resolve(self, frame: FrameLike) -> str:
        """Like `find`, for a frame that must be there."""
        if (found := self.find(name_of(frame))) is None:
            raise unknown_frame(name_of(frame), self.graph)
        return found

    def frame(self, name: str) -> Frame:
        frame: Frame = self.graph.nodes[name]["frame"]
        return frame

    def links(self, frame: str | None = None) -> list[Link]:
        """All links, or those that touch `frame`, in the order they were added."""
        edges: Any = self.graph.edges(None if frame is None else [frame], data="link")
        return sorted((link for _, _, link in edges), key=lambda link: link.key)

    def between(self, a: str, b: str) -> list[Link]:
        edges: Any = self.graph.get_edge_data(a, b) or {}
        return sorted((data["link"] for data in edges.values()), key=lambda link: link.key)

    def timed_joint(self, name: str) -> Timed | None:
        data = self.joint_trajectories.get(name)
        return None if data is None else Timed(self.joints[name], data, data.coverage(), name)

    def is_timed(self) -> bool:
        """Whether anything in it depends on the time."""
        return bool(self.joint_trajectories) or any(
            link.during or link.edge.coverage() for link in self.links()
        )

    def put_frame(self, frame: Frame, location: str | None) -> None:
        self._forget_aliases(frame.name)
        self.graph.add_node(frame.name, frame=frame, location=location)
        for alias in frame.aliases:
            self.aliases.setdefault(alias.upper(), {})[frame.name] = None

    def drop_frame(self, name: str) -> None:
        self._forget_aliases(name)
        self.graph.remove_node(name)

    def _forget_aliases(self, name: str) -> None:
        for alias in self.frame(name).aliases if name in self.graph else ():
            self.aliases[alias.upper()].pop(name, None)

    def put(self, link: Link) -> None:
        self.graph.add_edge(*link.ends, key=link.key, link=link)
        self.next_key = max(self.next_key, link.key + 1)
        if not link.redundant and link.during is not None:
            self.temporary[link.key] = link
        if not link.redundant and (joint := link.joint):
            self.joints[joint.name] = joint

    def drop(self, link: Link) -> None:
        self.graph.remove_edge(*link.ends, key=link.key)
        self.temporary.pop(link.key, None)
        if not link.redundant and (joint := link.joint):
            del self.joints[joint.name]

    def contents(self) -> dict[str, Any]:
        """All that it holds, frozen. This is a graph's pickle, so the keys are a promise."""
        with self.lock:
            return {
                **{key: getattr(self, key) for key in ("name", "clock", "clock_chosen", "history")},
                "frames": [(data["frame"], data["location"]) for data in self.graph.nodes.values()],
                "links": [
                    link if (edge := frozen(link.edge)) is link.edge else attrs.evolve(link, edge=edge)
                    for link in self.links()
                ],
                "joint_trajectories": {name: frozen(data) for name, data in self.joint_trajectories.items()},
                "rules": dict(self.rules),
                "findings": list(self.findings),
                "bodies": {name: as_plain(body) for name, body in self.bodies.items()},
                "sources": dict(self.sources),
                **{key: getattr(self, key) for key in LATER_KEYS},
            }
