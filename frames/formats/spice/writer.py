"""Writing a graph's fixed frames as a frame kernel."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

import networkx as nx

from frames._checks import listed
from frames.edges.facts import fixed_pose
from frames.edges.moving import RotationOnly
from frames.errors import FileFormatError
from frames.formats.base import warn
from frames.formats.spice import builtin, reader
from frames.formats.spice.builtin import Definition
from frames.formats.spice.edge import SpiceEdge
from frames.formats.spice.fixed import as_rotation
from frames.formats.spice.text import LONGEST_NAME
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.graph import graph_of, view_of
from frames.tree.links import Link
from frames.tree.provisional import PROVISIONAL
from frames.tree.view import TreeView

# The start of the range of ids that NAIF leaves to users.
FIRST_ID = 1_400_000
_LONGEST = LONGEST_NAME - len("FRAME_")
_HEADING = """KPL/FK

   Fixed frames. Each matrix is written a column to a line, and turns the
   frame's coordinates into those of the frame that it is RELATIVE to.
   A frame kernel holds no offsets: a frame whose origin is not its
   parent's has a centre of its own, which an ephemeris (SPK) may place.
"""


def write(tree: TreeView) -> str:
    graph = graph_of(tree).copy()
    # A body's frame comes from its ephemeris, and as a frame of the kernel would only take its name.
    for name in tree.frames:
        if PROVISIONAL in tree.frames[name].metadata and len(tree.touching(name)) == 1:
            graph.remove(name)
    tree = view_of(graph)
    if not graph.frames:
        raise FileFormatError("a frame kernel cannot hold a graph without frames")
    names = _names(graph)
    forest: nx.Graph[str] = nx.Graph()
    forest.add_nodes_from(graph.frames)
    moving = []
    for link in tree.links:
        if (fixed := _fixed(link)) is not None:
            if not _built_in(fixed[0], names):
                forest.add_edge(*link.ends, pose=fixed[0], coincide=fixed[1])
        elif not link.redundant:
            moving.append(label_of(link.edge))
    ids = _ids(graph, names)
    blocks = []
    frames: dict[str, Definition] = {}
    for parent, name in _from_roots(forest, names):
        edge = {} if parent is None else forest[parent][name]
        above = None if parent is None else frames[parent]
        frame = frames[name] = _definition(
            graph, name, names[name], ids[name], above, edge.get("coincide", False)
        )
        lines = [] if frame.name in builtin.FRAMES else list(_declaration(frame))
        if above is not None:
            pose = edge["pose"] if edge["pose"].source == name else edge["pose"].inverse()
            lines += _rotation(frame, above, pose)
        if lines:
            title = f"   {frame.name}" + (f", from {name[:60]!a}" if frame.name != name else "")
            blocks.append("\n".join([title, "", "\\begindata", "", *lines, "", "\\begintext", ""]))
    warn(f"in the frame kernel, {'; '.join(_changes(graph, names, forest, moving, frames))}")
    return "\n".join([_HEADING, *(blocks or ["\\begindata\n\\begintext\n"])])


def _fixed(link: Link) -> tuple[Transform, bool] | None:
    """For an edge that never turns: its rotation, and whether its two origins are known to be one."""
    edge = link.edge
    if not link.permanent:
        return None
    if isinstance(edge, SpiceEdge) and edge._still:
        return Transform(*link.ends, as_rotation(edge._still)), edge._together
    given = fixed_pose(edge) or edge.as_given()
    if isinstance(given, RotationOnly) and isinstance(given.edge, Transform):
        return Transform(*link.ends, given.edge.rotation), False
    return (given, not given.translation.any()) if isinstance(given, Transform) else None


def _built_in(pose: Transform, names: dict[str, str]) -> bool:
    """Whether SPICE knows this edge already."""
    edges, ends = builtin.inertial_edges(), (names[pose.target], names[pose.source])
    if not all(name == "J2000" or name in edges for name in ends):
        return False
    target, source = (_in_j2000(name) for name in ends)
    return (target.inverse() @ source).rotation.isclose(pose.rotation, atol=1e-12)


def _in_j2000(name: str) -> Transform:
    edge = builtin.inertial_edges().get(name)
    return Transform(name, name) if edge is None else _in_j2000(edge.target) @ edge


def _names(graph: FrameGraph) -> dict[str, str]:
    """A name that SPICE accepts for each frame. Those that need no change choose first."""
    wishes = {name: re.sub(r"[^A-Z0-9_+\-/.:]", "_", name.upper()) for name in graph.frames}
    # FRAME_<name> must not read as another frame's keyword.
    wishes = {
        name: re.sub(r"^(?=-?\d+_(NAME|CLASS|CLASS_ID|CENTER)$)", "F", wish) for name, wish in wishes.items()
    }
    names: dict[str, str] = {}
    taken: set[str] = set()
    serial = itertools.count(1)
    for name in sorted(wishes, key=lambda n: (len(n) > _LONGEST, wishes[n] != n.upper(), wishes[n] != n)):
        chosen = wishes[name]
        while chosen in taken or len(chosen) > _LONGEST:
            suffix = f"_{next(serial)}"
            chosen = wishes[name][: _LONGEST - len(suffix)] + suffix
        taken.add(chosen)
        names[name] = chosen
    return names


def _code(graph: FrameGraph, name: str, key: str) -> int | None:
    value = graph.frames[name].metadata.get(key)
    return value if type(value) is int and abs(value) < 2**31 else None


def _ids(graph: FrameGraph, names: dict[str, str]) -> dict[str, int]:
    """A frame keeps the id that it came with, if that is free."""
    ids = {name: builtin.FRAMES[new].id for name, new in names.items() if new in builtin.FRAMES}
    taken = {0, *builtin.FRAME_IDS}
    for name in graph.frames:
        if name not in ids and (id := _code(graph, name, reader.ID)) is not None and id not in taken:
            ids[name] = id
            taken.add(id)
    free = (id for id in itertools.count(FIRST_ID) if id not in taken)
    return {name: ids.get(name) or next(free) for name in graph.frames}


def _from_roots(forest: nx.Graph[str], names: dict[str, str]) -> Iterator[tuple[str | None, str]]:
    """Each frame after its parent. A frame that SPICE defines can have none, so edges may be turned round."""
    children = {data["pose"].source for data in forest.edges.values()}
    order = {name: number for number, name in enumerate(forest)}
    for tree in nx.connected_components(forest):
        members = sorted(tree, key=lambda name: (name in children, order[name]))
        own = [name for name in members if names[name] in builtin.FRAMES and names[name] != "EARTH_FIXED"]
        if len(own) > 1:
            raise FileFormatError(
                f"a frame kernel cannot fix {own[0]!r} to {own[1]!r}, since SPICE has its own definition of both"
            )
        root = (own or members)[0]
        yield None, root
        yield from nx.bfs_edges(forest, root)


def _definition(
    graph: FrameGraph, name: str, new: str, id: int, parent: Definition | None, coincide: bool
) -> Definition:
    if new in builtin.FRAMES:
        return builtin.FRAMES[new]
    facts = graph.frames[name].metadata
    centre = facts.get(reader.CENTRE)
    if not (isinstance(centre, str) and re.fullmatch(r"[\w /+-]{1,36}", centre, re.ASCII)):
        centre = _code(graph, name, reader.CENTRE)
    if parent and coincide:
        centre = parent.centre
    elif centre is None or (parent and centre == parent.centre):
        centre = -abs(id)
    if parent:
        return Definition(new, id, "tk", id, centre)
    # SPICE passes over an attitude frame that has no data, and so still answers among the frames below it.
    kind = facts.get(reader.CLASS)
    class_id = _code(graph, name, reader.CLASS_ID) if kind in ("pck", "ck") else None
    return Definition(new, id, "pck" if kind == "pck" else "ck", id if class_id is None else class_id, centre)


def _line(name: str, value: object) -> str:
    return f"   {name:<{LONGEST_NAME}} = {value}"


def _declaration(frame: Definition) -> Iterator[str]:
    yield _line(f"FRAME_{frame.name}", frame.id)
    yield _line(f"FRAME_{frame.id}_NAME", f"'{frame.name}'")
    yield _line(f"FRAME_{frame.id}_CLASS", builtin.CLASSES.index(frame.kind) + 1)
    yield _line(f"FRAME_{frame.id}_CLASS_ID", frame.class_id)
    yield _line(f"FRAME_{frame.id}_CENTER", repr(frame.centre))


def _rotation(frame: Definition, parent: Definition, pose: Transform) -> Iterator[str]:
    yield _line(f"TKFRAME_{frame.id}_RELATIVE", f"'{parent.name}'")
    yield _line(f"TKFRAME_{frame.id}_SPEC", "'MATRIX'")
    yield _line(f"TKFRAME_{frame.id}_MATRIX", "(")
    for column in (pose.rotation.as_matrix().T + 0.0).tolist():
        yield "   " + " ".join(f"{x:24.16E}" for x in column)
    yield "   )"


def _changes(
    graph: FrameGraph,
    names: dict[str, str],
    forest: nx.Graph[str],
    moving: list[str],
    frames: dict[str, Definition],
) -> Iterator[str]:
    """What a reader of the file will find different from the graph."""
    shifted = [data["pose"].source for data in forest.edges.values() if data["pose"].translation.any()]
    yield "there are rotations only, since the format holds no offsets" + (
        f": those of {listed(shifted, ', ')} are lost" if shifted else ""
    )
    if moving:
        yield f"the moving edges {listed(moving, ', ')} are left out"
    recast = [
        name
        for name, frame in frames.items()
        if frame.kind == "ck" and graph.frames[name].metadata.get(reader.CLASS, "ck") != "ck"
    ]
    if recast:
        yield f"{listed(recast, ', ')} lose their definitions and become attitude (CK) frames"
    if renamed := [f"{name} is {new}" for name, new in names.items() if new != name.upper()]:
        yield f"names are at most {_LONGEST} plain capitals, so {listed(renamed, ', ')}"
    if graph.redundant_edges or any(frame.axes or frame.aligned_with for frame in graph.frames.values()):
        yield "redundant edges and declared axes are not kept"
