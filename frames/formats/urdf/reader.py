"""Reading URDF."""

from __future__ import annotations

import os
import re
from collections import Counter

from frames import _checks as check
from frames._checks import listed
from frames.errors import LoopError
from frames.formats import xmltree
from frames.formats.base import LoadOptions
from frames.formats.source import InMemory, Source, verbatim
from frames.formats.urdf import bodies
from frames.formats.urdf.joints import JointReader, leaders_among, misspelt, note_leftover, refuse_xacro
from frames.formats.xmltree import Element
from frames.geometry.frame import Frame
from frames.geometry.transform import Transform
from frames.tree.merging import add_document
from frames.tree.transaction import Transaction

NOT_KEPT = "inertia, visuals, collisions, effort and velocity limits, transmissions and plugins"
# The key of `Frame.metadata` that keeps the name of the fixed joint leading to a link.
FIXED_JOINT = "urdf_joint"
# From the very start, since a recording may hold a robot's description further on.
_OPENING = re.compile(r"(?:[^<\0{]{0,200}+(?=<\?xml))?(?:<(?:[?!]|urdf\b)[^<]*+)*+<robot[\s>/]")
# Looking for near spellings takes a pass over all links, so only this many findings get them.
_MOST_HINTS = 10
ROBOT_TAGS = ("link", "joint", "material", "transmission", "gazebo", "ros2_control")
_DEFINITIONS = ("xacro:property", "xacro:macro", "xacro:arg")


def recognises(source: Source) -> bool:
    return bool(_OPENING.match(xmltree.without_comments(source.head).lstrip()))


def read(source: Source, edit: Transaction, options: LoadOptions) -> None:
    build(source, xmltree.parse(source), edit)
    remember(edit, *verbatim(source), "" if isinstance(source, InMemory) else os.path.realpath(source.path))
    text, line, counted = source.text, 1, 0
    for start, stop in xmltree.comments(text):
        line, counted = line + text.count("\n", counted, start), start
        inside = text[start + 4 : stop]
        if "<!--" in inside and (hidden := re.findall(r"""<joint\s+name=["']([^"']*)""", inside)):
            source.note(
                "xml-malformed",
                "warning",
                f"a comment holds another '<!--', and hides the joints {listed(hidden, ', ')}",
                line=line,
                fix="if they belong to the robot, close the comment before them",
            )


def remember(edit: Transaction, text: str, encoding: str = "utf-8", file: str = "") -> None:
    """Keep the text that a graph was just built from, to write it back."""
    tree = edit.tree
    fixed = (
        str(frame.metadata[FIXED_JOINT]) for frame in tree.frames.values() if FIXED_JOINT in frame.metadata
    )
    frames, joints = ({name: name for name in names} for names in (tree.frames, [*tree.joints, *fixed]))
    add_document(edit, {"text": text, "encoding": encoding, "file": file, "frames": frames, "joints": joints})


def build(source: Source, root: Element, edit: Transaction) -> None:
    """Fill an empty graph from a parsed document."""
    robots = root.all("robot") if root.tag == "urdf" else [root]
    if len(robots) != 1 or robots[0].tag != "robot":
        raise source.error(f"a URDF holds one <robot>, and this <{root.tag}> is not that", root.line)
    (robot,) = robots
    _check_extras(source, robot)
    declared = _links(source, robot, edit)
    joints = _joints(source, robot, edit)
    children = {joint.child for joint in joints}
    used = children | {joint.parent for joint in joints}
    for element in robot.children:
        if element.tag.startswith("xacro:") and element.tag not in _DEFINITIONS:
            # Where the rest is not one whole tree, the missing part is in the macros.
            if used - set(declared) or len(set(declared) - children) != 1:
                refuse_xacro(source, element, "the robot")
            note_leftover(source, element)
    if not declared and not joints:
        raise source.error("the robot has no links", robot.line)
    if (name := robot.attributes.get("name", "")).strip():
        edit.set_name(name)
    else:
        source.note(
            "urdf-no-name", "warning", "the robot has no name", line=robot.line, fix="give <robot> a name"
        )
    hinted = len(declared) + _MOST_HINTS
    for joint in joints:
        for link in (joint.parent, joint.child):
            if link not in declared:
                near = check.near_spellings(link, declared) if len(declared) < hinted else ()
                fix = f'add <link name="{link}"/>.{check.did_you_mean(near)}'
                words = f"link {link!r} is used by joint {joint.name!r} but not declared"
                source.note(
                    "urdf-undeclared-link", "warning", words, frames=[link], line=joint.element.line, fix=fix
                )
                declared[link] = joint.element.line
    bodies.read(robot, source.path.parent, edit)
    if len(roots := [link for link in declared if link not in children]) > 1:
        words = f"the robot has {len(roots)} roots, which nothing joins: {listed(roots, ', ')}"
        source.note(
            "separate-trees",
            "warning",
            words,
            frames=roots,
            line=declared[roots[1]],
            fix="add joints between them",
        )


def _check_extras(source: Source, robot: Element) -> None:
    """Say so if anything that is passed over looks like kinematics."""
    extensions: dict[str, Element] = {}
    counts: Counter[str] = Counter()
    for element in robot.children:
        if misspelt(element.tag, ["joint"]) and (element.all("parent") or element.all("child")):
            raise source.error(f"URDF does not know <{element.tag}>. Did you mean <joint>?", element.line)
        if element.tag in ("link", "robot") and (inner := element.all("joint")):
            raise source.error(
                f"a joint stands inside the <{element.tag}> of line {element.line}", inner[0].line
            )
        if element.tag in ("frame", "loop_joint", "constraint"):
            extensions.setdefault(element.tag, element)
            counts[element.tag] += 1
        elif element.tag == "include" or (
            element.tag not in ROBOT_TAGS
            and not element.tag.startswith("xacro:")
            and any(joint.all("child") for joint in element.all("joint"))
        ):
            words = f"URDF does not know <{element.tag}>, so the joints that it would add are missing"
            fix = "put them directly in <robot>, or load the file with the format 'xacro'"
            source.note("urdf-ignored", "warning", words, line=element.line, fix=fix)
    if re.search(r"\bjoint\s+\w+\s*=", robot.text):
        raise source.error("the robot holds a joint as loose text: its '<' is missing", robot.line)
    for tag, element in extensions.items():
        source.note(
            "urdf-ignored",
            "info",
            f"{counts[tag]} <{tag}> of a simulator's extension not read",
            line=element.line,
        )


def _links(source: Source, robot: Element, edit: Transaction) -> dict[str, int | None]:
    """Declare each link, and give the line of each."""
    lines: dict[str, int | None] = {}
    for element in robot.all("link"):
        refuse_xacro(source, element, "a link")
        if not (name := element.attributes.get("name", "")).strip():
            raise source.error("a link has no name", element.line)
        if name in lines:
            words = f"link {name!r} is declared again; the first is on line {lines[name]}"
            source.note(
                "urdf-duplicate", "warning", words, frames=[name], line=element.line, fix="delete one"
            )
        else:
            lines[name] = element.line
            edit.declare(Frame(name), source.location(element.line))
    return lines


def _joints(source: Source, robot: Element, edit: Transaction) -> list[JointReader]:
    version = robot.attributes.get("version", "").strip()
    readers = [JointReader(source, element, version) for element in robot.all("joint")]
    leaders = leaders_among(robot.all("joint"))
    named: dict[str, tuple[JointReader, object]] = {}
    parents: dict[str, JointReader] = {}
    for joint in readers:
        edge, line = joint.edge(leaders), joint.element.line
        if joint.name in named:
            first, first_edge = named[joint.name]
            if first_edge != edge:
                raise joint.error(f"is defined again, differently; the first is on line {first.element.line}")
            joint.note("urdf-duplicate", "warning", f"repeats line {first.element.line}", None, "delete one")
            continue
        named[joint.name] = joint, edge
        if (other := parents.setdefault(joint.child, joint)) is not joint:
            raise source.error(
                f"link {joint.child!r} has two parents: {other.parent!r} by joint {other.name!r} on line "
                f"{other.element.line}, and {joint.parent!r} by joint {joint.name!r}",
                line,
            )
        try:
            edit.add(edge, location=source.location(line))
        except LoopError as error:
            what = "joints that mimic each other" if "mimic each other" in str(error) else "links"
            cycle = listed([*error.cycle, error.cycle[0]], " - ")
            raise joint.error(f"closes a cycle of {what}: {cycle}") from error
        if isinstance(edge, Transform):
            edit.declare(Frame(joint.child, metadata={FIXED_JOINT: joint.name}))
    return [joint for joint, _ in named.values()]
