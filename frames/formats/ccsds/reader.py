"""Reading messages together, so that orbits and attitudes meet."""

from __future__ import annotations

import contextlib
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from frames.edges.ephemeris import Schedule, ephemeris_from
from frames.edges.moving import RotationOnly
from frames.edges.segment import Segment
from frames.errors import LoopError
from frames.formats import xmltree
from frames.formats.base import LoadOptions
from frames.formats.ccsds import epochs, kvn, ndm, quality, segments
from frames.formats.ccsds.block import Block, Notes
from frames.formats.ccsds.names import PLAIN
from frames.formats.ccsds.placement import Place, Placer
from frames.formats.source import Source
from frames.geometry.celestial import EARTH
from frames.geometry.frame import Frame
from frames.geometry.transform import Transform
from frames.space import earth
from frames.time import stamps
from frames.time.instants import instants_from
from frames.time.stamps import Stamps
from frames.tree.transaction import Transaction
from frames.tree.view import UNCONNECTED

_TEXT = re.compile(r"(?:\s*COMMENT.*\n)*+\s*CCSDS_[A-Z]{3}_VERS\s*=", re.IGNORECASE)
_XML = re.compile(r"\s*(?:<[?!][^>]*>\s*)*+<(?:[\w.-]+:)?(?:ndm|[ao][cep]m|omm)[\s>]")


class Piece(NamedTuple):
    block: Block
    place: Place
    segment: Segment


def recognises(source: Source) -> bool:
    return bool(_TEXT.match(source.head) or _XML.match(xmltree.without_comments(source.head)))


def read(sources: Sequence[Source], edit: Transaction, options: LoadOptions) -> None:
    notes = Notes()
    blocks = [
        block
        for source in sources
        for block in (ndm if source.head.lstrip().startswith("<") else kvn).blocks(source, notes)
    ]
    placer = Placer(blocks, edit.tree)
    clock = _clock(blocks, placer)
    rivals: dict[tuple[str, ...], list[Piece]] = defaultdict(list)
    with edit:
        with blocks[0].source.at(blocks[0].line_of("TIME_SYSTEM")):
            edit.set_clock(clock)
        # Snapshots come first, so that an ephemeris which covers their epoch answers there.
        for block in sorted(blocks, key=lambda block: (block.kind == "AEM", not block.snapshot)):
            place = placer.orbit(block) if block.kind == "OEM" else placer.attitude(block)
            block.frames = place.target, place.source
            _note_options(block, options)
            found = segments.read(block, place.inverted, options)
            rivals[place.rivalry] += [Piece(block, place, segment) for segment in found]
            for name, written in zip(block.frames, place.written, strict=True):
                _declare(edit, name, block.source.location(block.line), written)
            if not found:
                placer.hints[place.source] = f"No sample of {place.source} is within its usable span."
        for pieces in filter(None, rivals.values()):
            _note_overlaps(pieces)
            _add_edges(edit, pieces, clock)
        _join_inertial(edit, placer)
        for name, hint in placer.hints.items():
            edit.declare(Frame(name, metadata={UNCONNECTED: hint}))
        # A frame that no sample places must not be joined by its axes, which would hide the reason.
        for name in placer.facts.keys() & edit.tree.frames.keys():
            if edit.tree.touching(name):
                edit.declare(Frame(name, metadata=placer.facts[name]))
    notes.record()


def _declare(edit: Transaction, name: str, location: str | None, written: str = "") -> None:
    aliases = ({name} - set(PLAIN)) | ({written} - {"", name})
    edit.declare(Frame(name, aliases=aliases), location)


def _clock(blocks: Sequence[Block], placer: Placer) -> str:
    """The one clock that all the segments can be put on."""

    def counted_in(block: Block) -> str:
        own = f"the {block.get('TIME_SYSTEM')} of {placer.fleet.of[block]}"
        return "calendar time" if epochs.is_absolute(block) else own

    for block in blocks:
        if counted_in(block) != counted_in(blocks[0]):
            raise block.error(
                f"nothing relates {counted_in(block)} to {counted_in(blocks[0])}, which "
                f"{blocks[0].source.location(blocks[0].line)} uses",
                "TIME_SYSTEM",
            )
    return "et" if epochs.is_absolute(blocks[0]) else "plain"


def _note_options(block: Block, options: LoadOptions) -> None:
    for words, given in (
        ("interpolation='hold'", options.interpolation == "hold"),
        ("extrapolate", options.extrapolate),
    ):
        if given:
            block.note(
                "option-ignored", "warning", f"{words} does not apply to an AEM or OEM", fix="leave it out"
            )


def _note_overlaps(pieces: list[Piece]) -> None:
    """Compare each segment with the one that reaches furthest among those that start before it."""
    ranked = sorted(range(len(pieces)), key=lambda k: pieces[k].segment.usable[0])
    leader = ranked[0]
    for k in ranked[1:]:
        early, late = pieces[min(k, leader)], pieces[max(k, leader)]
        (start, stop), reach = pieces[k].segment.usable, pieces[leader].segment.usable[1]
        leader = k if stop > reach else leader
        if start >= reach:
            continue
        harmless, how = False, ", which is in another frame"
        if early.block.frames == late.block.frames:
            size = quality.difference(early.segment, late.segment)
            harmless = quality.is_noise(size, late.segment.turns)
            how = f", from which it differs by up to {quality.amount(size, late.segment.turns)}"
        late.block.note(
            "segments-overlap",
            "info" if harmless else "warning",
            f"for {stamps.elapsed(min(stop, reach), start):.6g} s this segment answers in place of the one at "
            f"{early.block.source.location(early.block.line)}{how}",
            fix="set USEABLE_START_TIME and USEABLE_STOP_TIME so that they only touch",
        )


def _turns(pieces: list[Piece]) -> dict[tuple[str, ...], list[list[Stamps]]]:
    """The intervals in which each pair of frames answers. Together they fill all time."""
    bounds, at, after = Schedule.of([piece.segment for piece in pieces])
    changes: list[tuple[Stamps, tuple[str, ...]]] = [(stamps.ALWAYS[0], pieces[at[0]].block.frames)]
    for k, bound in enumerate(bounds):
        # A change within a gap is put in its middle, so that the floats beside either end still answer.
        gap = stamps.elapsed(bound, bounds[k - 1]) if k and after[k - 1] < 0 else 0.0
        for owner, shift in ((at[k], -gap / 2), (after[k], 5e-10)):
            if owner >= 0 and pieces[owner].block.frames != changes[-1][1]:
                changes.append((stamps.shifted(bound, shift)[()], pieces[owner].block.frames))
    turns = defaultdict(list)
    for (start, frames), stop in zip(
        changes, [*(time for time, _ in changes[1:]), stamps.ALWAYS[1]], strict=True
    ):
        turns[frames].append([start, stop])
    return turns


def _add_edges(edit: Transaction, pieces: list[Piece], clock: str) -> None:
    """One edge for each pair of frames; if there are several, each exists only while it answers."""
    turns, groups = _turns(pieces), defaultdict(list)
    for piece in pieces:
        groups[piece.block.frames].append(piece)
    for frames, intervals in turns.items():
        block, place, _ = groups[frames][0]
        own = tuple(piece.segment for piece in groups[frames])
        ephemeris = ephemeris_from(place.target, place.source, own, "et" if clock == "et" else None)
        edge = RotationOnly(ephemeris, place.unplaced) if place.unplaced else ephemeris
        during = instants_from(np.array(intervals)) if len(turns) > 1 else None
        location = block.source.location(block.line)
        with block.source.at(block.line):
            try:
                edit.add(edge, during=during, location=location)
            except LoopError:
                edit.add(edge, redundant=True, during=during, location=location)
                message = f"other data already join {place.target} and {place.source}, so this segment is only checked"
                block.note("segment-redundant", "warning", message, fix="load it without the other data")


def _join_inertial(edit: Transaction, placer: Placer) -> None:
    """Join the inertial frames of each origin. The Earth's edge is that of `earth`, so that the two merge."""
    crowded = sorted((origin for origin, at in placer.inertial.items() if len(at) > 1), key=EARTH.__ne__)
    bias = earth().edge("GCRS", "EME2000").rotation if crowded else None
    for origin in crowded:
        frames = placer.inertial[origin]
        hub, *others = sorted(frames, key=lambda name: frames[name] == "EME2000")
        for name in (hub, *others):
            _declare(edit, name, None)
        for name in others:
            with contextlib.suppress(LoopError):
                edit.add(Transform(hub, name, bias if frames[name] == "EME2000" else None))
