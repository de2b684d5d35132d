"""Joining the frames that turn, for a kernel set that SpiceyPy can evaluate."""

from __future__ import annotations

import os

from networkx.utils import UnionFind

from frames._checks import listed
from frames.formats.spice import builtin
from frames.formats.spice.builtin import Definition
from frames.formats.spice.catalogue import Catalogue
from frames.formats.spice.edge import ABSENT, GAPS, SpiceEdge
from frames.formats.spice.files import KernelFiles
from frames.formats.spice.fixed import Unusable
from frames.formats.spice.kernels import Kernels
from frames.formats.spice.session import Session, assignments_of, said
from frames.formats.spice.watching import File
from frames.geometry.transform import Transform

_SELF_CONTAINED = ("EULER", "MEAN_EQUATOR_AND_EQUINOX_OF_DATE", "TRUE_EQUATOR_AND_EQUINOX_OF_DATE")


def kernels_of(files: KernelFiles, catalogue: Catalogue) -> Kernels | None:
    """The kernel set, if there is anything in it for SPICE to work out."""
    if not files.is_set:
        return None
    oriented = {s.subject for binary in files.binaries if binary.kind == "PCK" for s in binary.segments}
    for frame in builtin.FRAMES.values():
        if frame.kind == "pck" and (frame.class_id in oriented or _has_constants(catalogue, frame)):
            catalogue.find(frame.name)
    for id in {s.frame for binary in files.binaries if binary.kind == "SPK" for s in binary.segments}:
        catalogue.find(id)
    if not files.binaries and not any(
        frame.kind in ("dynamic", "switch") or (frame.kind == "pck" and _has_constants(catalogue, frame))
        for frame in catalogue.frames.values()
    ):
        return None
    assignments = assignments_of(catalogue.for_spice())
    session = Session(assignments, [File.at(os.path.abspath(b.source.path)) for b in files.binaries])
    session.call("body", "EARTH")  # loads the kernels, so that a refusal comes now
    for name, frame in catalogue.frames.items():
        if isinstance(frame.centre, str) and (code := session.attempt("body", frame.centre)[0]) is not None:
            catalogue.frames[name] = frame._replace(centre=code)
    kernels = Kernels(session, files.binaries)
    kernels.frames = catalogue.frames
    return kernels


def _has_constants(catalogue: Catalogue, frame: Definition) -> bool:
    return f"BODY{frame.class_id}_PM" in catalogue.variables


def turning_edges(catalogue: Catalogue, kernels: Kernels) -> list[SpiceEdge]:
    """An edge for each frame that turns and has data."""
    bases: dict[str, list[str]] = {}
    for frame in list(catalogue.frames.values()):
        if frame.name not in catalogue.fixed and frame.name not in catalogue.faults:
            try:
                bases[frame.name] = _bases(frame, catalogue, kernels)
            except Unusable as fault:
                catalogue.give_up(frame.name, fault)
    trees: UnionFind[str] = UnionFind()
    for edge in catalogue.fixed.values():
        trees.union(edge.target, edge.source)
    # SPICE finds its own path at each instant, so any base will do; one that leads to J2000 joins the most.
    for name in sorted(bases, key=lambda name: len(bases[name])):
        usable = [base for base in bases[name] if trees[base] != trees[name]]
        if usable:
            kernels.parents[name] = min(usable, key=lambda base: trees[base] != trees["J2000"])
            trees.union(name, kernels.parents[name])
        elif bases[name]:
            catalogue.give_up(
                name, Unusable(f"its base frame {bases[name][0]} is itself given relative to it")
            )
    pairs = [(parent, name) for name, parent in kernels.parents.items()]
    return [SpiceEdge(Transform(*pair), pair, kernels, None, pair[1:]) for pair in pairs]


def _bases(frame: Definition, catalogue: Catalogue, kernels: Kernels) -> list[str]:
    """The frames that the data give this one in, the one of highest priority first; none without data."""
    segments = kernels.segments.get((frame.kind.upper(), frame.class_id), [])
    keys: list[str | int] = [segment.frame for segment in reversed(segments)]
    if frame.kind == "pck" and (segments or _has_constants(catalogue, frame)):
        keys = ["J2000"]
    elif frame.kind in ("dynamic", "switch"):
        keyword = "RELATIVE" if frame.kind == "dynamic" else "ALIGNED_WITH"
        if (given := catalogue.keyword(frame, keyword)) is None:
            raise Unusable(f"its FRAME_..._{keyword} is missing")
        keys = [v.strip().upper() if isinstance(v, str) else int(v) for v in reversed(given.values)]
    if not keys:
        return []
    found = [base.name for key in dict.fromkeys(keys) if (base := catalogue.find(key))]
    if not found:
        raise Unusable(
            f"the base frame {keys[0]!r} is not defined in these kernels", code="frame-base-unknown"
        )
    family = catalogue.keyword(frame, "FAMILY")
    if len(found) > 1 or (
        frame.kind in ("dynamic", "switch") and not (family and family.word in _SELF_CONTAINED)
    ):
        kernels.entangled.add(frame.name)
    for keyword in ("START", "STOP") if frame.kind == "switch" else ():
        if times := catalogue.keyword(frame, keyword):
            kernels.switch_times += kernels.session.attempt("numbers", times.name, len(times.tokens))[0] or ()
    if frame.kind == "ck":
        if complaint := kernels.session.attempt("seconds", frame.class_id, segments[-1].start)[1]:
            words = f"the attitude kernel's clock cannot be read. {said(complaint)}"
            fix = "load the spacecraft clock (SCLK) and leap second (LSK) kernels too"
            catalogue.remark(
                frame.name, catalogue.declared[frame.name], "clock-missing", "warning", words, fix
            )
            catalogue.faults[frame.name] = f"its attitude kernel (CK) has no usable clock; {fix}"
            return []
    elif complaint := kernels.evaluate((found[0], frame.name), False, [0.0])[1]:
        if complaint[0] in ABSENT:
            catalogue.faults[frame.name] = f"it needs a kernel that is not loaded. {said(complaint)}"
            return []
        if complaint[0] not in GAPS:
            raise Unusable(said(complaint), catalogue.variables.get(f"BODY{frame.class_id}_PM"))
    return found


def note_unclaimed(files: KernelFiles, catalogue: Catalogue) -> None:
    """Say which attitudes belong to no frame."""
    claimed = {(frame.kind.upper(), frame.class_id) for frame in catalogue.frames.values()}
    for binary in files.binaries:
        ids = sorted({s.subject for s in binary.segments if (binary.kind, s.subject) not in claimed})
        if ids and binary.kind != "SPK":
            binary.source.note(
                "frame-data-unused",
                "warning",
                f"no {binary.kind} frame has the class id of its data: {listed(list(map(str, ids)), ', ')}",
                fix="load the mission's frame kernel (FK) too",
            )
