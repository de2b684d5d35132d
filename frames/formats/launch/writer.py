"""Writing the fixed edges of a graph as ``static_transform_publisher`` nodes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from xml.etree import ElementTree

import networkx as nx

from frames._checks import listed
from frames.errors import FileFormatError
from frames.formats.base import exact_rpy, warn
from frames.formats.launch.publishers import ANGLES, FRAMES, QUATERNION, XYZ
from frames.formats.urdf.reader import FIXED_JOINT
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform
from frames.tree.view import TreeView

# What a command line, a substitution or tf would take for something else.
_UNWRITABLE = re.compile(r"""[\s"'\\$]|:=|^[-/~]""")


def _parents(tree: TreeView, fixed: list[Transform]) -> set[tuple[str, str]]:
    """Each pair of parent and child, such that no frame has two parents if the edges that move allow it."""
    rigid, pairs, reached = nx.Graph((pose.target, pose.source) for pose in fixed), set(), set()
    moved = [link.source for link in tree.tree_links if link.fixed is None or not link.permanent]
    children = {pose.source for pose in fixed}
    for root in [*moved, *sorted(rigid, key=children.__contains__)]:
        if root in rigid and root not in reached:
            pairs.update(branches := list(nx.bfs_edges(rigid, root)))
            reached.update([root, *(child for _, child in branches)])
    return pairs


def _poses(tree: TreeView) -> tuple[list[Transform], str]:
    """The fixed edges as tf needs them, and words on what differs from the graph."""
    fixed = [link.fixed for link in tree.links if link.permanent and link.fixed is not None]
    pairs = _parents(tree, fixed)
    poses = [pose if (pose.target, pose.source) in pairs else pose.inverse() for pose in fixed]
    turned = [label_of(pose) for pose in fixed if (pose.target, pose.source) not in pairs]
    if not poses:
        raise FileFormatError("a launch file holds fixed edges, and the graph has none")
    names = {name for pose in poses for name in (pose.target, pose.source)}
    if wrong := sorted(name for name in names if _UNWRITABLE.search(name) or not name.isprintable()):
        raise FileFormatError(f"a launch file cannot hold the name {wrong[0]!r:.80}")
    frames = tree.frames.values()
    others = [label_of(link) for link in tree.tree_links if link.fixed is None or not link.permanent]
    left_out = {
        f"the edges that move or come and go ({listed(others)})": others,
        "redundant edges": any(link.redundant for link in tree.links),
        "frames without edges": any(not tree.touching(frame) for frame in frames),
        "declared axes": any(frame.axes or frame.aligned_with for frame in frames),
        "frame metadata": any(set(frame.metadata) - {FIXED_JOINT} for frame in frames),
        "aliases": any(frame.aliases for frame in frames),
        "rules": tree.rules,
    }
    lost = ", ".join(what for what, present in left_out.items() if present)
    changes = [
        lost and f"{lost} are not kept",
        f"these are inverted, since tf allows one parent: {listed(turned)}" if turned else "",
    ]
    return poses, "; ".join(filter(None, changes))


def _fields(pose: Transform) -> dict[str, str]:
    """In the order of the positional arguments."""
    angles = exact_rpy(pose.rotation)
    rotation = angles[::-1] if angles else pose.rotation.as_quaternion(order="xyzw").tolist()
    numbers = [repr(number + 0.0) for number in [*pose.translation.tolist(), *rotation]]
    keys = XYZ + (ANGLES if angles else QUATERNION) + FRAMES
    return dict(zip(keys, [*numbers, pose.target, pose.source], strict=True))


def _node_names(poses: list[Transform]) -> Iterator[str]:
    """A node takes the place of another of its name, also from another launch file."""
    taken = set()
    for number, pose in enumerate(poses):
        name = re.sub(r"[^A-Za-z0-9]+", "_", f"tf_{pose.target}_to_{pose.source}")[:200]
        while name in taken:
            name += f"_{number}"
        taken.add(name)
        yield name


def _document(poses: list[Transform], ros: int) -> str:
    launch = ElementTree.Element("launch")
    for name, pose in zip(_node_names(poses), poses, strict=True):
        words = (value if ros == 1 else f"--{key} {value}" for key, value in _fields(pose).items())
        program = {"type" if ros == 1 else "exec": "static_transform_publisher"}
        ElementTree.SubElement(launch, "node", {"pkg": "tf2_ros", **program}, name=name, args=" ".join(words))
    ElementTree.indent(launch)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(launch, encoding="unicode")}\n'


def _write(ros: int, tree: TreeView) -> str:
    poses, changes = _poses(tree)
    if changes:
        warn(f"in the ROS {ros} launch file, {changes}")
    return _document(poses, ros)


for_ros_1, for_ros_2 = partial(_write, 1), partial(_write, 2)
