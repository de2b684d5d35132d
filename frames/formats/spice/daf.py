"""The table of contents of a binary kernel (a DAF), read and checked before SPICE sees the file."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

from frames.edges.base import pickled_as
from frames.errors import file_error
from frames.formats.source import Source

_RECORD = 1024
# Bytes that a transfer in text mode would alter.
_CANARY = b"FTPSTR:\r:\n:\r\n:\r\0:\x81:\x10\xce"


@pickled_as("spice segment")
class Segment(NamedTuple):
    """One stretch of data."""

    start: float  # in TDB seconds; in a CK, in clock ticks
    stop: float
    subject: int  # the body of an SPK, else the class id of a frame
    frame: int  # the id of the frame that the data refer to
    centre: int = 0  # in an SPK
    rates: bool = True  # a CK may hold no angular velocity


class Binary(NamedTuple):
    """An SPK, CK or PCK file."""

    source: Source
    kind: str
    segments: list[Segment]


def read(source: Source) -> Binary:
    head = source.magic[:_RECORD]
    if len(head) < _RECORD:
        raise source.error(f"it is cut short: {len(head)} bytes are less than a binary kernel's first record")
    if b"FTPSTR" in head and _CANARY not in head:
        raise source.error("its bytes were altered by a transfer in text mode; fetch it again as binary")
    # Old files do not state their byte order, but each of these kinds has two floats in a summary.
    order = next((o for o in "<>" if struct.unpack_from(o + "i", head, 8) == (2,)), None)
    integers = struct.unpack_from(order + "i", head, 12)[0] if order else 0
    kind = head[4:8].decode("latin-1").strip()
    if not order or (kind, integers) not in _LAYOUTS:
        raise source.error("its first record is damaged, or it is a DAF file that is no SPK, CK or PCK")
    try:
        with source.path.open("rb") as file:
            rows = list(_summaries(source, file, order, struct.unpack_from(order + "i", head, 76)[0]))
    except OSError as error:
        raise file_error(error, source.path, "read") from None
    if kind == "/DAF":
        kind = "PCK" if integers == 5 else _old_kind(rows)
    segments = []
    for number, (start, stop, *codes) in enumerate(rows, 1):
        first, last = codes[integers - 2 : integers]
        if not (0 < first <= last and math.isfinite(start) and math.isfinite(stop) and start <= stop):
            raise source.error(f"the summary of segment {number} is damaged")
        # SPICE reads whole records.
        if (end := math.ceil(last * 8 / _RECORD) * _RECORD) > source.size:
            raise source.error(
                f"it is cut short: segment {number} ends at byte {end:,}, and the file has {source.size:,}"
            )
        if kind == "SPK":
            segments.append(Segment(start, stop, codes[0], codes[2], centre=codes[1]))
        else:
            segments.append(Segment(start, stop, codes[0], codes[1], rates=kind != "CK" or bool(codes[3])))
    return Binary(source, kind, segments)


# "NAIF/DAF" opens files from before the kind was stated.
_LAYOUTS = {("SPK", 6), ("CK", 6), ("PCK", 5), ("/DAF", 5), ("/DAF", 6)}


def _old_kind(rows: list[tuple[float, ...]]) -> str:
    """Where an SPK has its data type a CK has a flag, and only a CK's subjects are all instruments."""
    return "CK" if all(row[5] in (0, 1) and row[2] <= -1000 and row[3] for row in rows) else "SPK"


def _summaries(source: Source, file: BinaryIO, order: str, record: int) -> Iterator[tuple[Any, ...]]:
    """Two floats and six integers for each segment, along the chain of summary records."""
    seen: set[int] = set()
    while record or not seen:
        if record < 2 or record in seen:
            raise source.error(f"its list of segments is damaged: it leads to record {record}")
        seen.add(record)
        file.seek((record - 1) * _RECORD)
        if len(data := file.read(_RECORD)) < _RECORD:
            raise source.error(
                f"it is cut short: its list of segments ends at byte {record * _RECORD:,}, "
                f"and the file has {source.size:,}"
            )
        following, _, count = struct.unpack_from(order + "3d", data)
        if count not in range(26) or not (following.is_integer() and 0 <= following < 2**31):
            raise source.error(f"its list of segments is damaged in record {record}")
        yield from struct.iter_unpack(order + "2d6i", data[24 : 24 + 40 * int(count)])
        record = int(following)
