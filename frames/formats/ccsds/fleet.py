"""Which segments are of one spacecraft."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

from frames.formats.ccsds import epochs
from frames.formats.ccsds.block import Block
from frames.time.stamps import Stamps

# SatId is what GMAT writes unless it is told otherwise.
_PLACEHOLDER = re.compile(r"UNKNOWN|NONE|NA|TBD|SATID|0+[A-Z]?|\d{4}000[A-Z]*")
# An international designator, the only identifier that is given to one object alone.
_COSPAR = re.compile(r"(19|20)\d{5}[A-Z]{1,3}")


def _bare(text: str) -> str:
    """Without the punctuation that differs from one writer to the next; empty for a placeholder."""
    letters = re.sub(r"[\W_]", "", text) or text
    return "" if _PLACEHOLDER.fullmatch(letters) else letters


def _bare_name(text: str) -> str:
    """SAT 1-12 is not SAT 11-2."""
    return _bare(text) and "-".join(_bare(part) or part for part in re.split(r"(?<=\d)[\W_]+(?=\d)", text))


def _span(block: Block) -> tuple[Stamps, Stamps]:
    times = epochs.read(block, block.epochs, block.lines)
    stated = epochs.stated(block, "USEABLE_START_TIME", "USEABLE_STOP_TIME")
    first, last = times.min(), times.max()
    return max(first, stated.get("USEABLE_START_TIME", first)), min(
        last, stated.get("USEABLE_STOP_TIME", last)
    )


def _at_once(blocks: Sequence[Block]) -> bool:
    """Whether two names have an orbit, or an attitude, at one time. To follow on is not that."""
    latest: dict[tuple[str, str], tuple[Stamps, Stamps]] = {}
    for (start, stop), block in sorted(((_span(b), b) for b in blocks if b.rows), key=lambda pair: pair[0]):
        own = block.kind, _bare_name(block.need("OBJECT_NAME"))
        for other, (began, reach) in latest.items():
            if other[0] == own[0] and other != own and (start < reach or start == began):
                return True
        latest[own] = start, max(stop, latest.get(own, (start, stop))[1])
    return False


def _shared(blocks: Sequence[Block]) -> set[str]:
    """The identifiers that several names have, and that do not show those to be one spacecraft."""
    holders = defaultdict(list)
    for block in blocks:
        if (code := _bare(block.get("OBJECT_ID"))) and _bare(block.need("OBJECT_NAME")):
            holders[code].append(block)
    return {
        code
        for code, own in holders.items()
        if len({_bare_name(block.need("OBJECT_NAME")) for block in own}) > 1
        and (not _COSPAR.fullmatch(code) or _at_once(own))
    }


class Fleet:
    """Tells which segments are of one spacecraft, and names each after the first of them."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._shared = _shared(blocks)
        self._by_name: dict[str, str] = {}
        # By identifier, and by name too where that is shared.
        self._by_id: dict[tuple[str, str], str] = {}
        self.ids: dict[str, str] = {}
        self.of = {block: self._identify(block) for block in blocks}

    def _identify(self, block: Block) -> str:
        name, code = block.need("OBJECT_NAME"), block.get("OBJECT_ID")
        bare_name, bare_id = _bare_name(name), _bare(code)
        key = bare_id, bare_name if bare_id in self._shared else ""
        namesake, message = self._by_name.get(bare_name), ""
        if craft := self._by_id.get(key):
            if bare_name and bare_name != _bare_name(craft) and craft != f"{name} ({code})":
                message = f"{name} is taken to be {craft}, since both have the OBJECT_ID {code}"
        elif namesake and bare_id and namesake in self.ids:
            craft = f"{name} ({code})"
            message = f"another {name} has the OBJECT_ID {self.ids[namesake]}, so this one is called {craft}"
        else:
            craft = namesake or (code if bare_id and not bare_name else name)
            if other := next((own for (its, _), own in self._by_id.items() if its == bare_id), None):
                message = f"{craft} is kept apart from {other}, though both have the OBJECT_ID {code}"
        if message:
            fix = "give each spacecraft one OBJECT_NAME and one OBJECT_ID"
            block.note("object-mismatch", "warning", message, block.line_of("OBJECT_NAME"), fix)
        if bare_name:
            self._by_name.setdefault(bare_name, craft)
        if bare_id:
            self._by_id.setdefault(key, craft)
            self.ids.setdefault(craft, code)
        return craft

    def centre(self, written: str) -> str:
        """A CENTER_NAME, which may be one of the spacecraft."""
        known = self._by_name.get(_bare_name(written)) or self._by_id.get((_bare(written), ""))
        return known or written.replace("_", " ")
