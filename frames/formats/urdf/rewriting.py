"""Writing a graph as the URDF documents that it was read from."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence

import attrs

from frames._checks import listed
from frames.edges.joint import Joint, renamed_joint
from frames.formats.source import encoded
from frames.formats.urdf import elements
from frames.formats.urdf.joints import MIMICKED, WITHOUT_QUATERNIONS, JointReader, leaders_among
from frames.formats.urdf.markup import Markup, Tag
from frames.formats.urdf.patching import JointPatch
from frames.formats.urdf.reader import FIXED_JOINT
from frames.geometry.transform import Transform, renamed_pose
from frames.tree.store import Document
from frames.tree.view import TreeView

Plain = Transform | Joint


@attrs.define(eq=False)
class _Written:
    """A joint of a document. `tags` are its element and any repeats; `name` and `edge` are in the graph's names."""

    tags: list[Tag]
    name: str
    edge: Plain


class _Robot:
    """One document."""

    def __init__(self, document: Document) -> None:
        self.markup, self.encoding = Markup(document["text"]), document["encoding"]
        self.links, names = document["frames"], document["joints"]
        root = self.markup.root
        self.tag = root.first("robot") or root if root.element.tag == "urdf" else root
        self.joints: dict[str, _Written] = {}
        leaders = leaders_among([tag.element for tag in self.tag.all("joint")])
        for tag in self.tag.all("joint"):
            if (name := tag.get("name")) not in self.joints:
                edge, rename = (
                    JointReader(self.markup.source, tag.element).edge(leaders),
                    self.links.__getitem__,
                )
                if isinstance(edge, Joint):
                    edge = renamed_joint(edge, names.__getitem__).renamed(rename)
                else:
                    edge = renamed_pose(edge, rename)
                self.joints[name] = _Written([], names[name], edge)
            self.joints[name].tags.append(tag)

    def refer(self, links: Mapping[str, str | None], joints: Mapping[str, str | None]) -> Iterator[str]:
        """Bring the references of plugins and transmissions up to date, and give the names where that fails.

        Each mapping has the new name for what was renamed, and None for what is gone.
        """
        either = {**joints, **links}
        for top in self.tag.children if either else ():
            for tag in () if top.element.tag in ("link", "joint") else top.walk():
                named = {"joint": joints, "link": links}
                for key, names in {
                    "reference": either,
                    "name": named.get(tag.element.tag, {}),
                    **named,
                }.items():
                    if name := names.get(tag.get(key)):
                        self.markup.set(tag, key, name)
                    elif tag.get(key) in names:
                        yield tag.get(key)
                yield from (word for word in tag.element.text.replace(",", " ").split() if word in either)


class Rewriting:
    """The documents of a graph, made into one that says what the graph does now.

    Attributes
    ----------
    remarks : list of str
        What a reader of the result should know.
    """

    def __init__(self, tree: TreeView, documents: Sequence[Document]) -> None:
        self._tree, self._robots = tree, list(map(_Robot, documents))
        self._joints = [joint for robot in self._robots for joint in robot.joints.values()]
        self.remarks: list[str] = []

    @property
    def edges(self) -> list[Plain]:
        """Those that the documents state."""
        return [joint.edge for joint in self._joints]

    def written(self, links: Collection[str], edges: Sequence[Plain]) -> bytes:
        """The document with just these links and edges. No link has two parents among them."""
        host, *guests = self._robots
        matched = self._matched(edges)
        names = self._names(edges, matched)
        declared = self._keep_links(links, {end for k in matched.values() for end in _ends(edges[k])})
        self._keep_joints(edges, {joint: (names[k], edges[k]) for joint, k in matched.items()}, links)
        if self._tree.name and self._tree.name != host.tag.get("name"):
            host.markup.set(host.tag, "name", elements.writable(self._tree.name))
        self._take_in(host, guests)
        step, old = host.markup.indent(host.tag), set(matched.values())
        added = [elements.link(name) for name in links if name not in declared]
        added += [elements.joint(names[k], edge) for k, edge in enumerate(edges) if k not in old]
        for element in added:
            host.markup.append(host.tag, elements.lines(element, step))
        self._note_placeholders([element.attrib["name"] for element in added if element.findall("limit")])
        return encoded(host.markup.edited(), host.encoding)

    def _note_placeholders(self, joints: Sequence[str]) -> None:
        if joints:
            self.remarks.append(f"the effort and velocity limits of {listed(joints)} are placeholders")

    def _matched(self, edges: Sequence[Plain]) -> dict[_Written, int]:
        """For each written joint that lives on, the number of its edge."""
        keys: list[Callable[[Plain], Hashable]] = [
            lambda edge: isinstance(edge, Joint) and edge.name,
            lambda edge: frozenset(_ends(edge)),
            lambda edge: edge.source,
        ]
        matched: dict[_Written, int] = {}
        for key in keys:
            taken = set(matched.values())
            left = {key(edge): k for k, edge in enumerate(edges) if k not in taken and key(edge)}
            for joint in self._joints:
                if joint not in matched and key(joint.edge) in left:
                    matched[joint] = left.pop(key(joint.edge))
        return matched

    def _names(self, edges: Sequence[Plain], matched: Mapping[_Written, int]) -> dict[int, str]:
        """The name of each edge's joint. A fixed one keeps its name, unless its link's metadata gives another."""
        names = {k: edge.name for k, edge in enumerate(edges) if isinstance(edge, Joint)}
        free = elements.Names(names.values())
        for joint, k in matched.items():
            if k not in names:
                stated = self._stated_name(joint.edge) if isinstance(joint.edge, Transform) else ""
                names[k] = free.new(joint.name if stated in ("", joint.tags[0].get("name")) else stated)
        for k, edge in enumerate(edges):
            if k not in names:
                names[k] = free.new(self._stated_name(edge) or f"{edge.target}_to_{edge.source}")
        return names

    def _stated_name(self, edge: Plain) -> str:
        frame = self._tree.frames.get(edge.source)
        return str(frame.metadata.get(FIXED_JOINT, "")) if frame else ""

    def _keep_links(self, links: Collection[str], joined: Collection[str]) -> set[str]:
        """Delete and rename links, and give those that need no new element."""
        tags = [
            (robot, tag, robot.links[tag.get("name")])
            for robot in self._robots
            for tag in robot.tag.all("link")
        ]
        # Of documents that share a link, the first that says more than its name keeps it.
        owners: dict[str, tuple[_Robot, Tag]] = {}
        for robot, tag, name in sorted(tags, key=lambda each: not each[1].children):
            owners.setdefault(name, (robot, tag))
        for robot, tag, name in tags:
            if name in links and owners[name][0] is robot:
                robot.markup.set(tag, "name", name if name == tag.get("name") else elements.writable(name))
                continue
            robot.markup.delete(tag)
            if name in links and tag.children and _content(tag) != _content(owners[name][1]):
                self.remarks.append(
                    f"link {name!r} is in two documents, and only the first one's parts are kept"
                )
        return {*owners, *(name for robot in self._robots for name in robot.links.values() if name in joined)}

    def _keep_joints(
        self, edges: Sequence[Plain], now: Mapping[_Written, tuple[str, Plain]], links: Collection[str]
    ) -> None:
        leaders = {edge.name for edge in edges if isinstance(edge, Joint) and edge.kind in MIMICKED}
        quaternions = self._robots[0].tag.get("version").strip() not in WITHOUT_QUATERNIONS
        staying = {name for name, _ in now.values()}
        placeholders: list[str] = []
        stale: list[str] = []
        for robot in self._robots:
            renamed: dict[str, str | None] = {}
            for written, joint in robot.joints.items():
                name, edge = now.get(joint, (joint.name if joint.name in staying else None, None))
                renamed |= {} if name == written else {written: name}
                for tag in joint.tags:
                    if name is None or edge is None:
                        robot.markup.delete(tag)
                        continue
                    robot.markup.set(tag, "name", name if name == written else elements.writable(name))
                    (patch := JointPatch(robot.markup, tag, quaternions)).apply(joint.edge, edge, leaders)
                    placeholders += [name] if patch.placeholders else []
            moved = {old: new if new in links else None for old, new in robot.links.items()}
            stale += robot.refer({old: new for old, new in moved.items() if new != old}, renamed)
        self._note_placeholders(placeholders)
        if stale:
            self.remarks.append(
                f"plugins or transmissions still name {listed(dict.fromkeys(stale))}, which are gone or renamed"
            )

    def _take_in(self, host: _Robot, guests: Sequence[_Robot]) -> None:
        """Move all that the other documents hold into the first."""
        materials = {tag.get("name"): tag for tag in host.tag.all("material")}
        attributes = {"name", *host.tag.element.attributes}
        for guest in guests:
            for tag in guest.tag.all("material"):
                # urdfdom refuses a material that is defined twice.
                if (first := materials.setdefault(tag.get("name"), tag)) is not tag:
                    guest.markup.delete(tag)
                    if _content(first) != _content(tag):
                        self.remarks.append(
                            f"material {tag.get('name')!r} is in two documents; the first is kept"
                        )
            for key, value in guest.tag.element.attributes.items():
                if key not in attributes:
                    attributes.add(key)
                    host.markup.set(host.tag, key, value)
            host.markup.append(host.tag, guest.markup.contents(guest.tag), indented=False)


def _ends(edge: Plain) -> tuple[str, str]:
    return edge.target, edge.source


def _content(tag: Tag) -> list[object]:
    return [(part.element.tag, part.element.attributes) for child in tag.children for part in child.walk()]
