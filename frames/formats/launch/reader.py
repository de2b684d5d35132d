"""Walking a launch file as it would be launched, without starting anything."""

from __future__ import annotations

import os
import re
from pathlib import Path

import attrs

from frames import _checks as check
from frames.formats import xmltree
from frames.formats.base import LoadOptions
from frames.formats.launch import publishers
from frames.formats.launch.expressions import Unresolved
from frames.formats.launch.substitutions import MOST_DEPTH, Scope, truth
from frames.formats.packages import Packages
from frames.formats.rigs.building import Rig
from frames.formats.source import InMemory, Source
from frames.formats.xmltree import Element
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform
from frames.tree.transaction import Transaction

MOST_ELEMENTS = 100_000
_PROGRAM, _COMPONENT = "static_transform_publisher", "StaticTransformBroadcasterNode"
_XML = re.compile(r"\s*+(?:<[?!][^<]*+)*+<launch[\s>/]")
_PYTHON = re.compile(r"^def generate_launch_description\b", re.MULTILINE)
_YAML = re.compile(r"^launch:\s*+(?:#.*+\s*+)*+- ", re.MULTILINE)
_SIGNS = {
    2: re.compile(r"\$\((?:var|find-pkg-share)\s|\sexec\s*=|<let\s|<composable_node\s"),
    1: re.compile(r"\$\((?:arg|find|optenv)\s|<node\s[^<>]*\btype\s*="),
}
_GROUPS = ("group", "timer", "node_container", "load_composable_node")
_SETTERS = ("arg", "let", "set_env", "unset_env")
_FIX = "give what is missing with arguments= or packages= (--arg, --package), or write the value out"


def _language(source: Source) -> str | None:
    head = source.head
    if "<launch" in head and _XML.match(xmltree.without_comments(head)):
        return "XML"
    if "\0" in head[:1000] or head.lstrip().startswith("<"):
        return None
    if _PYTHON.search(head) or source.path.name.endswith("launch.py"):
        return "Python"
    return "YAML" if _YAML.search(head) else None


def recognises(source: Source) -> bool:
    return _language(source) is not None


def _other_language(source: Source) -> str:
    """Why a launch file is not read, if it is not in XML."""
    return {
        "Python": "it is a Python launch file, and no code is run",
        "YAML": "it is a launch file in YAML, and only those in XML are read",
    }.get(_language(source) or "", "")


def _parse(source: Source, otherwise: int) -> tuple[Element, int]:
    """The root, and the version of ROS that the file is for."""
    if (root := xmltree.parse(source)).tag != "launch":
        raise source.error(f"a launch file holds one <launch>, not <{root.tag}>", root.line)
    text = xmltree.without_comments(source.text)
    return root, next((ros for ros, sign in _SIGNS.items() if sign.search(text)), otherwise)


def read(source: Source, edit: Transaction, options: LoadOptions) -> None:
    if reason := _other_language(source):
        raise source.error(f"{reason}; launch it, record /tf_static, and load the recording", 1)
    root, ros = _parse(source, 1 if source.path.suffix == ".launch" else 2)
    file = Path.cwd() / "text" if isinstance(source, InMemory) else source.path.absolute()
    given = {name: str(value) for name, value in options.arguments.items()}
    scope = Scope(ros, file.parent, Packages(file, options.packages), dict(given))
    launch = _Launch(source, edit)
    launch.walk(source, root, scope, None, 0)
    for name in sorted(given.keys() - launch.declared):
        hint = check.did_you_mean(check.near_spellings(name, launch.declared))
        source.note(
            "launch-argument", "warning", f"no <arg> takes the argument {name!r}.{hint}", line=root.line
        )
    if scope.inherited:
        words = f"values are taken from the environment: {check.listed(sorted(scope.inherited))}"
        source.note("launch-environment", "info", words, line=root.line)
    if not edit.tree.links:
        unresolved = [found for found in source.findings if found.code == "launch-unresolved"]
        why = f" that can be read: at {unresolved[0].location}, {unresolved[0].message}" if unresolved else ""
        raise source.error(f"it starts no {_PROGRAM}{why}", root.line)


class _Launch:
    def __init__(self, top: Source, edit: Transaction) -> None:
        self.top, self.rig = top, Rig(edit)
        # The arguments that can be given from outside.
        self.declared: set[str] = set()
        self._published: dict[str, list[tuple[Transform, str]]] = {}
        self._files: dict[tuple[str, int], tuple[Source, Element, int]] = {}
        self._elements = 0

    def walk(
        self, source: Source, parent: Element, scope: Scope, doubt: Unresolved | None, depth: int
    ) -> None:
        """`doubt` is why it is not known whether `parent` is launched."""
        for element in parent.children:
            self._elements += 1
            if self._elements > MOST_ELEMENTS or depth > 2 * MOST_DEPTH:
                limits = f"{MOST_ELEMENTS:,} elements, or nests more than {2 * MOST_DEPTH} deep"
                raise source.error(f"with its includes it has more than {limits}", element.line)
            if element.tag not in (*_GROUPS, *_SETTERS, "include") and not _may_publish(element):
                continue
            try:
                if not _is_enabled(element, scope):
                    continue
                own = doubt
            except Unresolved as error:
                own = doubt or error
            try:
                self._visit(source, element, scope, own, depth)
            except Unresolved as error:
                what = element.attributes.get("file" if element.tag == "include" else "name", "")
                words = f"the <{element.tag}>{what and f' {what!r:.200}'} is left out: {error}"
                source.note("launch-unresolved", "warning", words, line=element.line, fix=_FIX)
            if source is not self.top:
                self.top.findings += source.findings
                source.findings.clear()

    def _visit(
        self, source: Source, element: Element, scope: Scope, doubt: Unresolved | None, depth: int
    ) -> None:
        if element.tag in _SETTERS:
            self._set(source, element, scope, doubt)
        elif element.tag in _GROUPS:
            self.walk(source, element, _inside(element, scope), doubt, depth + 1)
        elif doubt:
            raise Unresolved(*doubt.args)
        elif element.tag == "include":
            self._include(source, element, scope, depth)
        else:
            self._node(source, element, scope)

    def _set(self, source: Source, element: Element, scope: Scope, doubt: Unresolved | None) -> None:
        given = element.attributes
        if not isinstance(name := _value(_required(source, element, "name"), scope), str):
            return
        if element.tag in ("set_env", "unset_env"):
            scope.environment[name] = doubt or (_value(given["value"], scope) if "value" in given else None)
        elif "value" in given:
            scope.values[name] = doubt or _value(given["value"], scope)
        else:
            if source is self.top or scope.ros == 2:
                self.declared.add(name)
            if name not in scope.values and "default" in given:
                scope.values[name] = doubt or _value(given["default"], scope)

    def _include(self, source: Source, element: Element, scope: Scope, depth: int) -> None:
        path = scope.folder / scope.expand(_required(source, element, "file")).strip()
        if not os.path.isfile(path):
            raise Unresolved(f"there is no file {path}")
        if (key := (os.path.realpath(path), scope.ros)) not in self._files:
            if reason := _other_language(included := Source(path)):
                raise Unresolved(reason)
            self._files[key] = included, *_parse(included, scope.ros)
        included, root, ros = self._files[key]
        # In ROS 2 an included file shares the arguments of the one that includes it, both ways.
        if ros == 1:
            everything = truth(scope.expand(element.attributes.get("pass_all_args", "false")))
            values = dict(scope.values) if everything else {}
        else:
            values = scope.values
        for child in element.children:
            if child.tag in ("arg", "let"):
                name = scope.expand(_required(source, child, "name"))
                try:
                    if _is_enabled(child, scope):
                        text = child.attributes.get("value", child.attributes.get("default"))
                        values |= {} if text is None else {name: scope.expand(text)}
                except Unresolved as error:
                    values[name] = error
        inner = attrs.evolve(scope, ros=ros, folder=path.parent, values=values)
        self.walk(included, root, inner, None, depth + 1)

    def _node(self, source: Source, element: Element, scope: Scope) -> None:
        given, complaint = element.attributes, ""
        if element.tag not in ("node", "composable_node"):
            raise Unresolved(f"only a <node> that is a {_PROGRAM} is read")
        with source.at(element.line, f"the {_PROGRAM} {given.get('name', '')!r:.80}".removesuffix(" ''")):
            if element.tag == "composable_node":
                pose = publishers.from_parameters(_parameters(element, scope))
            else:
                if _PROGRAM not in (program := scope.expand(given.get("type", given.get("exec", "")))):
                    return
                package = scope.expand(given.get("pkg", ""))
                if package not in ("tf", "tf2_ros") or program != _PROGRAM:
                    raise Unresolved(f"the arguments of {package}'s {program} are not known")
                arguments = scope.expand(given.get("args", ""))
                pose, complaint = publishers.from_arguments(package, 2 if "exec" in given else 1, arguments)
                if publishers.has_pose(part.attributes.get("name", "") for part in element.all("param")):
                    complaint = "its pose is read from args, and not from the <param> that also gives one"
        if complaint:
            source.note(
                "launch-malformed", "warning", complaint, frames=(pose.target, pose.source), line=element.line
            )
        self._publish(source, element.line, pose)

    def _publish(self, source: Source, line: int | None, pose: Transform) -> None:
        earlier, ends = self._published.setdefault(pose.source, []), (pose.target, pose.source)
        for other, location in earlier:
            if other.target == pose.target:
                if not other.isclose(pose):
                    raise source.error(
                        f"{label_of(pose)} is published at {location} too, with another pose", line
                    )
                words = f"{label_of(pose)} is published at {location} too"
                source.note("launch-duplicate", "info", words, frames=ends, line=line, fix="delete one")
                return
        if earlier:
            words = (
                f"{pose.source!r} has the parent {pose.target!r} here and {earlier[0][0].target!r} at "
                f"{earlier[0][1]}; both are read, but tf keeps only the one that it heard last"
            )
            fix = "publish the inverse of one, with parent and child exchanged"
            source.note("launch-two-parents", "warning", words, frames=ends, line=line, fix=fix)
        earlier.append((pose, source.location(line)))
        self.rig.add(source, line, pose)


def _may_publish(element: Element) -> bool:
    """Whether it, or anything inside it, names the publisher or leaves the program to a substitution."""
    given = element.attributes
    program = " ".join(given.get(key, "") for key in ("type", "exec", "plugin", "cmd"))
    by_argument = element.tag == "node" and "$(" in program and given.get("pkg") in ("tf", "tf2_ros")
    return (
        _PROGRAM in program
        or _COMPONENT in program
        or by_argument
        or any(map(_may_publish, element.children))
    )


def _is_enabled(element: Element, scope: Scope) -> bool:
    given = element.attributes
    return all(truth(scope.expand(given[key])) == (key == "if") for key in ("if", "unless") if key in given)


def _required(source: Source, element: Element, key: str) -> str:
    if key not in element.attributes:
        raise source.error(f"<{element.tag}> needs the attribute {key!r}", element.line)
    return element.attributes[key]


def _value(text: str, scope: Scope) -> str | Unresolved:
    """A value that is not known matters only where it is used."""
    try:
        return scope.expand(text)
    except Unresolved as error:
        return error


def _inside(group: Element, scope: Scope) -> Scope:
    def holds(key: str) -> bool:
        return truth(scope.expand(group.attributes.get(key, "true")))

    if group.tag != "group" or not holds("scoped"):
        return scope
    values = dict(scope.values) if holds("forwarding") else {}
    for kept in group.all("keep"):
        name = kept.attributes.get("name", "")
        values[name] = _value(kept.attributes.get("value", f"$(var {name})"), scope)
    return attrs.evolve(scope, values=values, environment=dict(scope.environment))


def _parameters(parent: Element, scope: Scope, prefix: str = "") -> dict[str, str]:
    found = {}
    for element in parent.all("param"):
        if "from" in element.attributes:
            raise Unresolved("its parameters are in a file")
        name = prefix + scope.expand(element.attributes.get("name", ""))
        if "value" in element.attributes:
            found[name] = scope.expand(element.attributes["value"])
        found |= _parameters(element, scope, f"{name}.")
    return found
