"""Reads a storage file from front to back, without its index: one that was cut short, or that rosbags refuses."""

from __future__ import annotations

import bz2
import contextlib
import mmap
import sqlite3
import struct
import sys
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from frames._extras import require
from frames.formats.ros.batches import Message

# A file that ends in this many zeros was given room that was never written.
_UNWRITTEN = 512


class Extra(NamedTuple):
    serialization_format: str
    callerid: str = ""


class Connection(NamedTuple):
    """With the fields that rosbags gives one."""

    id: int
    topic: str
    msgtype: str
    ext: Extra
    msgcount: int = 0


def zstd() -> Any:
    name = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    return require(name, "ros", "reading a ROS recording")


def _unpacked(data: bytes, compression: str) -> bytes:
    """As much as there is, if the data are cut short."""
    if compression in ("", "none"):
        return data
    if compression == "lz4":
        unpacker = require("lz4.frame", "ros", "reading a ROS recording").LZ4FrameDecompressor
    elif compression in ("zstd", "bz2"):
        unpacker = zstd().ZstdDecompressor if compression == "zstd" else bz2.BZ2Decompressor
    else:
        raise ValueError(f"a chunk has the unknown compression {compression!r}")
    pieces = []
    while data:
        pieces.append((one := unpacker()).decompress(data))
        data = one.unused_data if one.eof else b""
    return b"".join(pieces)


def _sized(data: Any, at: int) -> tuple[bytes, int]:
    """The bytes that follow their own count, and where they end."""
    stop = at + 4 + int.from_bytes(data[at : at + 4], "little")
    return data[at + 4 : stop], stop


class Scan:
    """A first pass finds the connections, and whether the file is `cut` short. A second gives the messages."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        self.cut = False
        self._known: dict[int, Connection] = {}
        self._open(path, stack)
        counts = Counter(message[0] for message in self._walk())
        self.connections = [c._replace(msgcount=counts[c.id]) for c in self._known.values()]

    def _open(self, path: Path, stack: contextlib.ExitStack) -> None:
        file = stack.enter_context(path.open("rb"))
        self._data = data = stack.enter_context(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        self._end = len(data)
        if not any(data[-_UNWRITTEN:]):
            while not (tail := data[max(self._end - (1 << 16), 0) : self._end].rstrip(b"\0")):
                self._end -= 1 << 16
            self._end = max(self._end - (1 << 16), 0) + len(tail)

    def _walk(self) -> Iterator[Message]:
        """Every message, with the number of its connection."""
        raise NotImplementedError

    def messages(self, connections: Sequence[Connection]) -> Iterator[Message]:
        chosen = {connection.id: connection for connection in connections}
        return ((chosen[key], time, data) for key, time, data in self._walk() if key in chosen)


class Mcap(Scan):
    _RECORD, _MESSAGE, _CHUNK = struct.Struct("<BQ"), struct.Struct("<H4xQ8x"), struct.Struct("<16xQI")

    def _walk(self) -> Iterator[Message]:
        self._schemas: dict[bytes, str] = {}
        self.cut = True  # until the footer
        return self._records(self._data, 8, self._end)

    def _records(self, data: Any, at: int, end: int) -> Iterator[Message]:
        record, message, outer = self._RECORD.unpack_from, self._MESSAGE.unpack_from, data is self._data
        while at + 9 <= end:
            opcode, size = record(data, at)
            start, at = at + 9, at + 9 + size
            if opcode == 6 and outer:
                yield from self._chunk(data[start : min(at, end)], at <= end)
            elif at > end:
                return
            elif opcode == 5 and size >= 22:
                key, time = message(data, start)
                yield key, time, data[start + 22 : at]
            elif opcode == 3:
                self._schemas[data[start : start + 2]] = _sized(data, start + 2)[0].decode()
            elif opcode == 4:
                key, (topic, stop) = (
                    int.from_bytes(data[start : start + 2], "little"),
                    _sized(data, start + 4),
                )
                schema, encoding = self._schemas.get(data[start + 2 : start + 4], ""), _sized(data, stop)[0]
                self._known[key] = Connection(key, topic.decode(), schema, Extra(encoding.decode()))
            elif opcode == 2 and outer:
                self.cut = False
                return
            elif opcode in (0, 5, 6):
                raise ValueError(f"a record of kind {opcode} and {size} bytes is not valid there")

    def _chunk(self, body: bytes, whole: bool) -> Iterator[Message]:
        compression, stop = _sized(body, self._CHUNK.size)
        if not whole and len(body) <= stop + 8:
            return
        size, checksum = self._CHUNK.unpack_from(body)
        length = int.from_bytes(body[stop : stop + 8], "little")
        raw = _unpacked(body[stop + 8 : stop + 8 + length], compression.decode())
        if whole and (len(raw) != size or checksum not in (0, zlib.crc32(raw))):
            raise ValueError("a chunk has the wrong size or checksum")
        yield from self._records(raw, 0, len(raw))


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while at < len(header):
        field, at = _sized(header, at)
        name, _, fields[name] = field.partition(b"=")
    return fields


class Ros1(Scan):
    def _walk(self) -> Iterator[Message]:
        # The index ends with a record for each chunk. Its place and their count are filled in as the bag is closed.
        self._index = self._listed = self._summed_up = 0
        self._reached = False
        yield from self._records(self._data, len(b"#ROSBAG V2.0\n"), self._end)
        self.cut = not 0 < self._index < self._end or (self._reached and self._summed_up < self._listed)

    def _records(self, data: Any, at: int, end: int) -> Iterator[Message]:
        while at < end:
            self._reached |= data is self._data and 0 < at == self._index
            header, start = _sized(data, at)
            if start + 4 > end:
                return
            fields, (body, at) = _fields(header), _sized(data, start)
            if (op := fields[b"op"][0]) == 5 and data is self._data:
                at = min(at, end) if body else end  # An open chunk has no size yet.
                raw = _unpacked(data[start + 4 : at], fields[b"compression"].decode())
                yield from self._records(raw, 0, len(raw))
            elif at > end:
                return
            elif op == 2:
                seconds, rest = struct.unpack("<II", fields[b"time"])
                yield int.from_bytes(fields[b"conn"], "little"), seconds * 10**9 + rest, body
            elif op == 7:
                key, about = int.from_bytes(fields[b"conn"], "little"), _fields(body)
                extra = Extra("ros1", about.get(b"callerid", b"").decode())
                self._known[key] = Connection(key, fields[b"topic"].decode(), about[b"type"].decode(), extra)
            elif op == 3:
                self._listed = int.from_bytes(fields[b"chunk_count"], "little")
                self._index = int.from_bytes(fields[b"index_pos"], "little")
            elif op == 6:
                self._summed_up += 1


def read_only(database: Path) -> str:
    return f"{database.resolve().as_uri()}?immutable=1"


def whole_pages(head: bytes, size: int) -> int | None:
    """The bytes in whole pages of a database that is shorter than its head says; None if it is not."""
    page, pages = struct.unpack_from(">16xH10xI", head)
    page = 1 << 16 if page == 1 else page
    return size - size % page if size < page * pages else None


class Database(Scan):
    def __init__(self, path: Path, stack: contextlib.ExitStack, *, copy: bool) -> None:
        """Only a `copy` is written to, as it must be to merge a journal or to drop a part of a page."""
        self._copy = copy
        super().__init__(path, stack)

    def _open(self, path: Path, stack: contextlib.ExitStack) -> None:
        if self._copy:
            with path.open("rb+") as file:
                # SQLite would fill up a part of a page with zeros, and give those as data.
                if (size := whole_pages(file.read(32), path.stat().st_size)) is not None:
                    self.cut = True
                    file.truncate(size)
        database = sqlite3.connect(path) if self._copy else sqlite3.connect(read_only(path), uri=True)
        self._database = stack.enter_context(contextlib.closing(database))
        self._database.execute(
            "PRAGMA writable_schema = ON"
        )  # or it refuses a file shorter than it should be
        for key, topic, kind, encoding in self._database.execute(
            "SELECT id, name, type, serialization_format FROM topics"
        ):
            self._known[key] = Connection(key, topic, kind, Extra(encoding))

    def _walk(self) -> Iterator[Message]:
        query, last = "SELECT id, topic_id, timestamp, data FROM messages WHERE id > ? ORDER BY id", -1
        try:
            for last, key, time, data in self._database.execute(query, [-1]):  # noqa: B007
                yield key, time, data
        except sqlite3.DatabaseError:
            if not self.cut:
                raise
            # Python reads a row ahead, and so loses the last sound one.
            with contextlib.suppress(sqlite3.DatabaseError):
                yield from [row[1:] for row in self._database.execute(f"{query} LIMIT 1", [last])]
