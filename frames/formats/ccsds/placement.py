"""Which two frames each segment joins, and whether it knows the offset between them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from frames.edges.ephemeris import segments_of
from frames.formats.ccsds import names
from frames.formats.ccsds.block import Block
from frames.formats.ccsds.fleet import Fleet
from frames.formats.ccsds.names import INERTIAL, Role
from frames.geometry.celestial import BODIES, EARTH, OBJECT_ID
from frames.geometry.frame import Fact
from frames.tree.view import TreeView


class Place(NamedTuple):
    target: str
    source: str
    # Segments with the same rivalry place the same thing, so only one of them can answer at a time.
    rivalry: tuple[str, ...]
    written: tuple[str, str]  # what the message calls the two; empty for one that it has no name for
    unplaced: str = ""  # why the position is not known, if it is not
    inverted: bool = False  # whether the target is the message's frame B


class Placer:
    """Orbits must be placed before attitudes, which hang from them."""

    def __init__(self, blocks: Sequence[Block], tree: TreeView) -> None:
        self.fleet = Fleet(blocks)
        self._crafts = set(self.fleet.of.values())
        # For each origin, the inertial frames there; for each unconnected frame, what would connect it.
        self.inertial: dict[str, dict[str, str]] = defaultdict(dict)
        self.hints: dict[str, str] = {}
        self.facts: dict[str, dict[str, Fact]] = defaultdict(dict)
        # For each spacecraft: the axes that its orbits are given in, and the first centre.
        self._orbits: dict[str, set[str]] = defaultdict(set)
        self._centres: dict[str, str] = {}
        for link in tree.links:
            if link.edge.has_position() and any(not segment.turns for segment in segments_of(link.edge)):
                craft, _, axes = link.edge.source.rpartition("/")
                self._orbit_of(craft, link.edge.target.rpartition("/")[0] or EARTH, axes)

    def _frame(self, origin: str, axes: str) -> str:
        name = names.frame_at(origin, axes)
        if axes in INERTIAL:
            self.inertial[origin][name] = axes
        return self._noted(name, origin, axes)

    def _noted(self, name: str, origin: str, axes: str) -> str:
        """Keep what the frame's metadata will say."""
        # A spacecraft that is called 10 is not the body with that code.
        numbered = origin.isdecimal() and int(origin[:9]) in BODIES and origin in self._crafts
        if place := names.celestial(f"OBJECT {origin}" if numbered else origin, axes):
            self.facts[name] |= place.facts()
        if origin in self.fleet.ids and name.startswith(f"{origin}/"):
            self.facts[name][OBJECT_ID] = self.fleet.ids[origin]
        return name

    def _orbit_of(self, craft: str, centre: str, axes: str) -> str:
        self._orbits[craft].add(axes)
        self._centres.setdefault(craft, centre)
        return self._frame(craft, axes)

    def _axes(self, block: Block, key: str, centre: str) -> str:
        written = block.need(key)
        axes = names.axes_of(written, centre)
        if axes != written and names.role_of(written) is Role.CELESTIAL:
            caveat = ", which is 0.023″ from SPICE's J2000" if written == "J2000" else ""
            block.note("frame-renamed", "info", f"{written} is read as {axes}{caveat}", block.line_of(key))
        return axes

    def orbit(self, block: Block) -> Place:
        craft, centre = self.fleet.of[block], self.fleet.centre(block.need("CENTER_NAME"))
        if craft == centre:
            raise block.error(f"{craft} cannot be its own CENTER_NAME", "CENTER_NAME")
        axes = self._axes(block, "REF_FRAME", centre)
        if block.get("REF_FRAME_EPOCH") and axes not in (*INERTIAL, "ITRS"):
            axes += f"@{block.get('REF_FRAME_EPOCH')}"
        target = self._frame(centre, axes)
        if names.role_of(axes) is Role.ORBITAL:  # the centre's orbit frame, not the spacecraft's own
            axes = f"{centre} {axes}"
        source = self._orbit_of(craft, centre, axes)
        return Place(
            target,
            source,
            ("orbit", craft, "inertial" if axes in INERTIAL else axes),
            (block.need("REF_FRAME"), ""),
        )

    def attitude(self, block: Block) -> Place:
        craft = self.fleet.of[block]
        written = block.get("CENTER_NAME")
        centre = self.fleet.centre(written) if written else self._centres.get(craft, EARTH)
        orbits = self._orbits.get(craft, set())
        sides = [self._axes(block, key, centre) for key in ("REF_FRAME_A", "REF_FRAME_B")]
        if sides[0] == sides[1]:
            raise block.error(f"REF_FRAME_A and REF_FRAME_B are both {sides[0]}", "REF_FRAME_B")
        roles = [Role.CELESTIAL if axes in orbits else names.role_of(axes) for axes in sides]
        # Between equals the name decides, so that segments in either direction make one edge.
        inverted = (roles[1], sides[1]) < (roles[0], sides[0]) and not roles[0] == roles[1] == Role.CELESTIAL
        role, its_role = roles[::-1] if inverted else roles
        axes, its_axes = sides[::-1] if inverted else sides
        target, source = f"{craft}/{axes}", self._noted(f"{craft}/{its_axes}", craft, its_axes)
        unplaced, (its, orbit) = "", ("an APM", "an OPM or OEM") if block.snapshot else ("an AEM", "an OEM")
        if role > Role.ORBITAL or its_role in (Role.UNKNOWN, Role.DEVICE):
            unplaced = f"{its} does not say where the origin of {source} is"
        if role is Role.CELESTIAL and not orbits:
            target = self._frame(centre, axes)
            unplaced = unplaced or f"{its} holds no position; load it together with {orbit} of {craft}"
        elif role is Role.CELESTIAL:
            target = self._frame(craft, axes)
            if axes in INERTIAL and orbits.intersection(INERTIAL):
                self._frame(centre, axes)
            elif axes not in orbits:
                self._apart(block, craft, axes)
        elif role is Role.ORBITAL:
            self.hints[target] = (
                f"{target} follows the orbit, and agencies differ on its axes: add it with frames.space.lvlh, "
                "rtn or vnc."
            )
        rivalry = ("attitude", source) if role <= Role.ORBITAL else ("attitude", source, target)
        written, its_written = (block.need(f"REF_FRAME_{side}") for side in ("BA" if inverted else "AB"))
        # With an orbit, a reference frame's name belongs to the frame at the centre.
        written = "" if role is Role.CELESTIAL and orbits else written
        return Place(target, source, rivalry, (written, its_written), unplaced, inverted)

    def _apart(self, block: Block, craft: str, axes: str) -> None:
        """The attitude is given in axes that nothing here relates to those of the orbit."""
        theirs = min(self._orbits[craft])
        fix = f"add the rotation between {craft}/{theirs} and {craft}/{axes}"
        if names.is_terrestrial(axes) and names.is_terrestrial(theirs):
            fix = "join them with graph.merge(frames.space.earth())"
        message = (
            f"the attitude of {craft} is given in {axes} and its orbit in {theirs}, so they are not joined"
        )
        block.note("frames-unrelated", "warning", message, fix=fix)
        self.hints[f"{craft}/{axes}"] = f"The attitude is given in {axes} and the orbit in {theirs}: {fix}."
