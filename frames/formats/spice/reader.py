"""From kernels to a graph."""

from __future__ import annotations

from collections.abc import Sequence

from frames.edges.base import Edge
from frames.edges.fixed import Fixed
from frames.edges.moving import RotationOnly
from frames.formats.base import LoadOptions
from frames.formats.source import Source
from frames.formats.spice import bodies, builtin, instruments, live
from frames.formats.spice.builtin import Definition
from frames.formats.spice.catalogue import Catalogue
from frames.formats.spice.clocks import clocks_of
from frames.formats.spice.edge import SpiceEdge, apart
from frames.formats.spice.files import KernelFiles
from frames.formats.spice.kernels import Kernels
from frames.geometry.celestial import SPICE_CENTRE
from frames.geometry.frame import Fact, Frame
from frames.geometry.transform import Transform, pose_jet
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.tree.merging import merge
from frames.tree.transaction import Transaction, add_onboard
from frames.tree.view import BUILT_IN, UNCONNECTED

NOT_KEPT = "comments, body names, clocks, instrument data or the definitions of dynamic and switch frames"
ID, CLASS, CLASS_ID, CENTRE = "spice_id", "spice_class", "spice_class_id", SPICE_CENTRE

_NEEDS = {
    "pck": "is a body-fixed frame, and no planetary constants kernel (PCK) for it is loaded: load one",
    "ck": "is an attitude frame, and no attitude kernel (CK) for it is loaded: load one with its SCLK and LSK",
    "dynamic": "is a dynamic frame: load a kernel set with the leap seconds (LSK) and any ephemeris (SPK) it uses",
    "switch": "is a switch frame: load a kernel set with the leap seconds (LSK) and the CK or PCK of its bases",
    "tk": "is a fixed frame, and no frame kernel (FK) that says what it is fixed to is loaded: load one",
}


def read(sources: Sequence[Source], edit: Transaction, options: LoadOptions) -> None:
    files = KernelFiles.read(sources, options.path_values)
    catalogue = Catalogue(files.pool)
    kernels = live.kernels_of(files, catalogue)
    turning = live.turning_edges(catalogue, kernels) if kernels else []
    related = _add_related(catalogue)
    live.note_unclaimed(files, catalogue)
    views = instruments.fields_of_view(catalogue)
    facts = {name: bodies.facts_of(frame, catalogue) for name, frame in catalogue.frames.items()}
    catalogue.report()
    edges = [*(_fixed_edge(pose, catalogue, kernels) for pose in catalogue.fixed.values()), *turning]
    held = {edge.source for edge in edges}
    untouched = _untouched(catalogue, kernels, edges, related | views.keys())
    places = {name: at.source.location(at.line) for name, at in catalogue.declared.items()}
    own = Transaction(view_of(FrameGraph(clock="et")))
    # The mission's frames come first in listings.
    for name, frame in sorted(catalogue.frames.items(), key=lambda item: item[0] not in places):
        described = _facts(frame, name in held, name in untouched, catalogue.faults.get(name))
        metadata = described | facts[name] | views.pop(name, {})
        own.declare(Frame(name, metadata=metadata, aliases=[name]), places.get(name))
    for name, view in views.items():
        hint = f"{name} is the frame of a field of view: load the frame kernel (FK) that defines it."
        own.declare(Frame(name, metadata=view | {UNCONNECTED: hint}, aliases=[name]))
    for edge in edges:
        own.add(edge, location=places.get(edge.source))
    for body, edge in bodies.body_frames(catalogue, kernels, own.tree.frames) if kernels else ():
        own.declare(body)
        own.add(edge)
    if clocks := clocks_of(catalogue.variables, kernels.session if kernels else None):
        add_onboard(own, clocks)
    with sources[0].at(None, "it does not fit with the other files"):
        merge(edit, own.tree)


def _add_related(catalogue: Catalogue) -> set[str]:
    """Enter the built-in frames that a user will want to join by hand: bases, and the bodies at centres."""
    related = set()
    for frame in list(catalogue.frames.values()):
        found = []
        if frame.kind == "dynamic" and (base := catalogue.keyword(frame, "RELATIVE")) and base.word:
            found.append(catalogue.find(base.word))
        if isinstance(frame.centre, int) and frame.centre > 9 and frame.centre in _BODY_FIXED:
            found.append(catalogue.find(_BODY_FIXED[frame.centre]))
        related |= {other.name for other in found if other and other is not frame}
    return related


def _untouched(
    catalogue: Catalogue, kernels: Kernels | None, edges: Sequence[Edge], related: set[str]
) -> set[str]:
    """The built-in frames that the mission has no use for. Without a mission, the bodies are the point."""
    untouched = {
        name
        for name, frame in catalogue.frames.items()
        if name in builtin.FRAMES
        and name != "J2000"
        and (frame.kind == "inertial" or (frame.kind == "pck" and catalogue.declared))
        and not (kernels and ("PCK", frame.class_id) in kernels.segments and frame.kind == "pck")
    } - related
    parents = {edge.source: edge.target for edge in edges}
    for name in set(catalogue.frames) - untouched:
        while (name := parents.get(name, "")) in untouched:
            untouched.remove(name)
    return untouched


_BODY_FIXED = {frame.centre: name for name, frame in builtin.FRAMES.items() if name.startswith("IAU_")}


def _fixed_edge(pose: Transform, catalogue: Catalogue, kernels: Kernels | None) -> Edge:
    """A frame's origin is its centre, so the offset is known to be zero only where the centres are one."""
    ends = pose.target, pose.source
    parent, child = (catalogue.frames[name] for name in ends)
    if parent.centre == child.centre:
        edge = Fixed(pose)
        # SPICE's pxform fails on inertial frames that a kernel defines, so those stay out of its way.
        if kernels and not (child.kind == "inertial" and child.name in catalogue.declared):
            kernels.plain[child.name] = edge
        return edge
    if kernels:
        return SpiceEdge(Transform(*ends), ends, kernels, pose_jet(pose).rotation, ())
    return RotationOnly(pose, apart(parent, child))


def _facts(frame: Definition, held: bool, untouched: bool, fault: str | None) -> dict[str, Fact]:
    facts: dict[str, Fact] = {ID: frame.id}
    if frame.kind:
        facts |= {CLASS: frame.kind, CENTRE: frame.centre}
    if frame.class_id != frame.id:
        facts[CLASS_ID] = frame.class_id
    if untouched:
        facts[BUILT_IN] = True
    if fault:
        facts[UNCONNECTED] = f"{frame.name} cannot be evaluated: {fault}."
    elif not held and frame.kind in _NEEDS:
        facts[UNCONNECTED] = f"{frame.name} {_NEEDS[frame.kind]}, or add that edge yourself."
    return facts
