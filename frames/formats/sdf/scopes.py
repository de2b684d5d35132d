"""The models, links, joints and frames of a description with its includes, and what a name means in each model."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import attrs

from frames import _checks as check
from frames.errors import FileFormatError
from frames.formats.sdf.files import Document, Files
from frames.formats.sdf.uris import MODEL_PATHS
from frames.formats.sdf.values import Values, content
from frames.formats.xmltree import Element

WORLD, MODEL = "world", "__model__"
MOST_NESTING, MOST_PARTS, MOST_INCLUDED = 50, 100_000, 2_000_000
_PARTS = ("link", "joint", "frame", "model", "include")
# They come with Gazebo, and no robot depends on them.
_SCENERY = ("sun", "ground_plane", "ground plane", "ground%20plane")


@attrs.define(eq=False, repr=False)
class Node:
    """Something that has a frame. Its `kind` is the tag of its element."""

    kind: str
    name: str  # with its scope
    element: Element
    scope: Scope  # in which its pose names other frames
    values: Values
    pose: Element | None = None
    inner: Scope | None = None  # of a model
    placement: tuple[str, Element] | None = None  # of a model


@attrs.define(eq=False, repr=False)
class Scope:
    """The inside of a model or of the world."""

    prefix: str
    document: Document
    outer: Scope | None = None
    static: bool = False
    merged: bool = False
    owner: Node = attrs.field(init=False)
    named: dict[str, list[Node]] = attrs.Factory(dict)
    # The includes that were not found, here or further in.
    missing: list[Element] = attrs.Factory(list)

    def outwards(self) -> Iterator[Scope]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.outer

    def find(self, name: str) -> list[Node]:
        """All that have a name, links first. Files that were flattened have ``::`` in plain names."""
        if name == (MODEL if self.outer else WORLD):
            return [self.owner]
        if name in self.named:
            return sorted(self.named[name], key=lambda node: node.kind != "link")
        head, _, rest = name.partition("::")
        return [found for node in self.named.get(head, ()) if node.inner for found in node.inner.find(rest)]

    def names(self) -> Iterator[str]:
        for name, nodes in self.named.items():
            yield name
            for node in nodes:
                yield from (f"{name}::{inner}" for inner in (node.inner.names() if node.inner else ()))

    def unknown(self, name: str, role: str, values: Values, part: Element) -> FileFormatError:
        why = f".{check.did_you_mean(check.near_spellings(name, list(self.names())))}"
        if self.missing:
            why = f". It may be in {values.text(self.missing[0], 'uri')!r}, which was not found: {_FIX}"
        return values.error(f"{role} {name!r}, which is not in {self.owner.values.subject}{why}", part)

    def frame(self, name: str, role: str, values: Values, part: Element) -> Node:
        """The one frame that a name means here."""
        if not (found := self.find(name)):
            raise self.unknown(name, role, values, part)
        if found[1:] and not found[0].values.is_old:
            raise values.error(
                f"{role} {name!r}, which is both a {found[0].kind} and a {found[1].kind}", part
            )
        return found[0]


_FIX = f"give its folder in packages (--package NAME=FOLDER), or the folder around it in {MODEL_PATHS[0]}"


def _rename_if_taken(joint: Node) -> None:
    """Before version 1.7 a joint could have a link's name. libsdformat then gives it another, and so do we."""
    named, old = joint.scope.named, joint.name.removeprefix(joint.scope.prefix)
    if any(node.kind == "link" for node in named[old]):
        endings = itertools.chain([""], itertools.count())
        new = next(name for ending in endings if (name := f"{old}_joint{ending}") not in named)
        named[new], joint.name = [joint], joint.scope.prefix + new
        words = f"has the name of a link, and is called {joint.name!r} as in libsdformat"
        joint.values.note("sdf-duplicate", "info", words, joint.element)


class Scene:
    """A whole description. `nodes` are in the order written, each model before what it holds."""

    def __init__(self, files: Files) -> None:
        self.files, self.source = files, files.source
        self.nodes: list[Node] = []
        document = files.document(self.source)
        self._open, self._included = [document], 0
        root, values = document.root, Values(self.source, "the world", document.version)
        worlds, models = root.all("world"), [e for e in root.children if e.tag in ("model", "include")]
        if not worlds and not models:
            raise self.source.error("it holds no model and no world", root.line)
        for other in [*worlds[1:], *models] if worlds else ():
            words = f"this <{other.tag}> is not read, since it stands beside the first <world>"
            self.source.note(
                "sdf-ignored", "warning", words, line=other.line, fix="give it a file of its own"
            )
        self.is_world = bool(worlds or models[1:])
        top = Scope("", document)
        self.world = top.owner = Node("world", WORLD, worlds[0] if worlds else root, top, values, inner=top)
        self._fill(top, self.world.element)
        for joint in self.of_kind("joint"):
            if joint.values.is_old and joint.scope.document.bodies is None:
                _rename_if_taken(joint)
        self.name = (
            self.world.element.attributes.get("name") if self.is_world else next(iter(top.named), None)
        )

    def of_kind(self, kind: str) -> list[Node]:
        return [node for node in self.nodes if node.kind == kind]

    def _fill(self, scope: Scope, holder: Element) -> None:
        scope.owner.values.spelt(holder, (*_PARTS, "pose"), ("canonical_link", "placement_frame"))
        for element in holder.children:
            if element.tag == "include":
                self._include(scope, element)
            elif element.tag == "model":
                self._model(scope, element, scope.document, None)
            elif element.tag in _PARTS:
                name = self._name(element)
                values = Values(self.source, f"{element.tag} {scope.prefix + name!r}", scope.document.version)
                values.spelt(element, ("pose",), ("attached_to",))
                if stray := next((part for part in element.children if part.tag in ("link", "joint")), None):
                    raise values.error(f"holds a <{stray.tag}>, which belongs directly in a model", stray)
                pose = values.first(element, "pose")
                self._add(Node(element.tag, scope.prefix + name, element, scope, values, pose), name)

    def _name(self, element: Element) -> str:
        if not (name := element.attributes.get("name", "").strip()):
            raise self.source.error(f"a {element.tag} has no name", element.line)
        return name

    def _add(self, node: Node, name: str, at: Element | None = None) -> None:
        """A merged model's names are also those of the model around it."""
        at = at or node.element
        if len(self.nodes) >= MOST_PARTS:
            raise self.source.error(
                f"there are over {MOST_PARTS:,} models, links, joints and frames", at.line
            )
        for scope in node.scope.outwards():
            for other in scope.named.get(name, ()):
                first = f"the {other.kind} at {self.source.location(other.element.line)}"
                if other.scope is node.scope and not node.inner and content(other.element) == content(at):
                    node.values.note("sdf-duplicate", "warning", f"repeats {first}", at, "delete one")
                    return
                if other.kind == node.kind or {other.kind, node.kind} == {"link", "frame"}:
                    raise node.values.error(f"has the name of {first}", at)
                if not node.values.is_old and not other.values.is_old:
                    words = f"has the name of {first}, which libsdformat refuses from version 1.7 on"
                    node.values.note("sdf-duplicate", "warning", words, at, "rename one")
            scope.named.setdefault(name, []).append(node)
            if not scope.merged:
                break
        self.nodes.append(node)

    def _model(self, scope: Scope, element: Element, document: Document, include: Element | None) -> None:
        around = Values(self.source, "an include", scope.document.version)
        name, at = around.text(include, "name") or self._name(element), include or element
        if sum(1 for _ in scope.outwards()) > MOST_NESTING:
            raise self.source.error(f"models nest more than {MOST_NESTING} deep", at.line)
        values = Values(self.source, f"model {scope.prefix + name!r}", document.version)
        merged = bool(include and around.flag(include.attributes.get("merge", ""), "merge", include))
        unscoped = merged or (scope.outer is None and not self.is_world)
        static = around.switch(include, "static")
        static = scope.static or bool(values.switch(element, "static") if static is None else static)
        inner = Scope(scope.prefix + ("" if unscoped else f"{name}::"), document, scope, static, merged)
        node = inner.owner = Node("model", scope.prefix + name, element, scope, values, inner=inner)
        node.pose = values.first(element, "pose")
        if placement := element.attributes.get("placement_frame", "").strip():
            node.placement = placement, element
        if pose := around.first(include, "pose"):
            node.pose, node.values = pose, Values(self.source, values.subject, around.version)
        if (part := around.first(include, "placement_frame")) and part.text:
            if pose is None:
                raise around.error("has a <placement_frame>, and no <pose> to place it at", part)
            node.placement = part.text, part
        self._add(node, f"_merged__{name}__model__" if merged else name, at)
        self._fill(inner, element)

    def _include(self, scope: Scope, include: Element) -> None:
        values = Values(self.source, "an include", scope.document.version)
        values.spelt(include, ("uri", "name", "pose", "placement_frame"), ("merge",))
        if not (uri := values.text(include, "uri")):
            raise values.error("has no <uri>", include)
        if (path := self.files.finder.find(uri, scope.document.path)) is None:
            self._miss(scope, include, uri)
            return
        document = self.files.included(path)
        if document in self._open:
            cycle = [str(each.path) for each in (*self._open[self._open.index(document) :], document)]
            raise self.source.error(f"files include each other: {check.listed(cycle, ' - ')}", include.line)
        self._included += document.size
        if self._included > MOST_INCLUDED:
            raise self.source.error(f"its includes add over {MOST_INCLUDED:,} elements", include.line)
        models = document.root.all("model")
        if not models and not any(part.tag in ("light", "actor") for part in document.root.children):
            raise values.error(f"names {uri!r}, which holds no model", include)
        for other in (*models[1:], *document.root.all("actor")):
            words = f"of {uri!r} brings in one model, and not the <{other.tag}> at "
            values.note("sdf-ignored", "warning", words + self.source.location(other.line), include)
        self._open.append(document)
        for model in models[:1]:
            self._model(scope, model, document, include)
        self._open.pop()

    def _miss(self, scope: Scope, include: Element, uri: str) -> None:
        for around in scope.outwards():
            around.missing.append(include)
        where = "is not in the Fuel cache, and nothing is downloaded" if "//fuel." in uri else "was not found"
        scenery = scope.outer is None and uri.rstrip("/").rpartition("/")[2].lower() in _SCENERY
        words = f"the include {uri!r} {where}; its frames are missing"
        self.source.note("sdf-include", "info" if scenery else "warning", words, line=include.line, fix=_FIX)
