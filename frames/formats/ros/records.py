"""Takes messages out of MCAP files and ROS 1 bags with less work than rosbags does.

rosbags still opens the file and reads its index. The messages come in its order, so that it can take over
at any one of them: it does so at anything unusual, and is thus the only judge of damage.
"""

from __future__ import annotations

import functools
import struct
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import Any

from frames.formats.ros.batches import HANDFUL, Message

_RECEIVED = itemgetter(1)

# An MCAP record's opcode and size, and if it is a message its channel and time of logging.
_MCAP_RECORD = struct.Struct("<BQH4xQ8x")
_MCAP_MESSAGE, _MCAP_CHUNK = 5, 6
# Where a chunk's record has its checksum, and its data if the name of the compression is empty.
_MCAP_CHECKSUM, _MCAP_DATA = 33, 49

# Bytes read at a time from an MCAP file that has no chunks.
BLOCK = 1 << 18

# A ROS 1 message's record: the size of its header, three fields in any order, and the size of the data.
_ROS1_SIZE = 38
# The fixed bytes that each field begins with, and the numbers that follow them.
_OP, _CONN, _TIME = b"\4\0\0\0op=\2", b"\x09\0\0\0conn=", b"\x0d\0\0\0time="
_ROS1_FIELDS = {_OP: "", _CONN: "I", _TIME: "II"}


class _UnusualError(Exception):
    """What is left is for rosbags to read."""


def _read(file: Any, place: int, size: int) -> bytes:
    file.seek(place)
    data: bytes = file.read(size)
    if len(data) != size:
        raise _UnusualError
    return data


def _mcap_records(raw: bytes, channels: dict[int, Any]) -> tuple[list[Message], int]:
    """The messages on these channels among the whole records that `raw` begins with, and where those end."""
    found: list[Message] = []
    at, end = 0, len(raw)
    unpack, head = _MCAP_RECORD.unpack_from, _MCAP_RECORD.size
    raw += bytes(head)  # The last record may be of a shorter kind, or cut off.
    while True:
        opcode, size, channel, time = unpack(raw, at)
        if (stop := at + size + 9) > end:
            return found, at
        if opcode == _MCAP_MESSAGE and (start := at + head) <= stop:
            if channel in channels:
                found.append((channels[channel], time, raw[start:stop]))
        elif opcode in (_MCAP_MESSAGE, _MCAP_CHUNK):
            raise _UnusualError
        at = stop


def _mcap_unchunked(reader: Any, channels: dict[int, Any]) -> Iterator[list[Message]]:
    """As they lie in the file, which must be by time."""
    place, size, latest = reader.data_start, BLOCK, 0
    while (left := reader.data_end - place) > 0:
        found, used = _mcap_records(_read(reader.bio, place, min(size, left)), channels)
        times = [latest, *map(_RECEIVED, found)]
        if (not used and size >= left) or times != sorted(times) or times[-1] >= (1 << 63) - 1:
            raise _UnusualError
        place, size, latest = place + used, size if used else 2 * size, times[-1]
        yield found


def _mcap_chunk(decompress: Any, file: Any, chunk: Any, channels: dict[int, Any]) -> list[Message]:
    """A chunk's messages on these channels, by time."""
    checksum = int.from_bytes(_read(file, chunk.chunk_start_offset + _MCAP_CHECKSUM, 4), "little")
    packed = _read(
        file, chunk.chunk_start_offset + _MCAP_DATA + len(chunk.compression), chunk.compressed_size
    )
    raw = decompress(packed, chunk.compression, chunk.uncompressed_size, checksum)
    found, used = _mcap_records(raw, channels)
    found.sort(key=_RECEIVED)
    timely = not found or chunk.message_start_time <= found[0][1] <= found[-1][1] <= chunk.message_end_time
    if used < len(raw) or not timely:
        raise _UnusualError
    return found


def _mcap(decompress: Any, reader: Any, connections: Sequence[Any]) -> Iterator[list[Message]]:
    """By time, and then by place in the file. Chunks may overlap in time."""
    channels = {connection.id: connection for connection in connections}
    if not reader.chunks:
        yield from _mcap_unchunked(reader, channels)
        return
    chunks = [chunk for chunk in reader.chunks if any(map(chunk.channel_count.get, channels))]
    if not chunks or len({chunk.chunk_start_offset for chunk in chunks} - {0}) < len(chunks):
        raise _UnusualError
    chunks.sort(key=lambda chunk: chunk.message_start_time)
    waiting: dict[int, list[Message]] = {}
    limits = [*(chunk.message_start_time for chunk in chunks[1:]), 1 << 64]
    for chunk, limit in zip(chunks, limits, strict=True):
        waiting[chunk.chunk_start_offset] = _mcap_chunk(decompress, reader.bio, chunk, channels)
        ready: list[Message] = []
        for place, messages in sorted(waiting.items()):
            count = bisect_left(messages, limit, key=_RECEIVED)
            ready += messages[:count]
            del messages[:count]
            if not messages:
                del waiting[place]
        ready.sort(key=_RECEIVED)
        yield ready


def fully_indexed(reader: Any) -> bool:
    """Whether the index of an open MCAP file leads to all its messages. Each part of it is optional."""
    total = reader.statistics.message_count
    indexed = sum(sum(chunk.channel_count.values()) for chunk in reader.chunks) if reader.chunks else total
    typed = all(connection.msgtype != "__schemaless__" for connection in reader.connections)
    return typed and bool(
        0 < total == indexed == sum(connection.msgcount for connection in reader.connections)
    )


@functools.cache
def _ros1_record(*order: bytes) -> tuple[struct.Struct, Callable[[Any], Any]]:
    """The head of a record whose fields are in this order, and what puts its items in the usual one."""
    codes, places = ["I"], {}
    for field in order:
        places[field] = range(len(codes), len(codes) + 1 + len(_ROS1_FIELDS[field]))
        codes += [f"{len(field)}s", *_ROS1_FIELDS[field]]
    usual = [0, *places[_OP], *places[_CONN], *places[_TIME], -1]
    return struct.Struct(f"<{''.join(codes)}I"), itemgetter(*usual)


def _ros1(reader: Any, connections: Sequence[Any]) -> Iterator[list[Message]]:
    """By time, and then in the order of the connections."""
    known = {connection.id: connection for connection in reader.connections}
    entries = sorted(chain.from_iterable(reader.indexes[c.id] for c in connections), key=itemgetter(0))
    for place, grouped in groupby(entries, itemgetter(1)):
        chunk, own = reader.chunks[place], list(grouped)
        raw = chunk.decompressor(_read(reader.bio, chunk.datapos, chunk.datasize))
        first = raw[own[0][2] : own[0][2] + 4 + _ROS1_SIZE]
        record, usual = _ros1_record(*sorted(_ROS1_FIELDS, key=first.find))
        unpack, head = record.unpack_from, record.size
        for k in range(0, len(own), HANDFUL):
            found = []
            for time, _, at in own[k : k + HANDFUL]:
                length, op, conn, number, clock, seconds, rest, size = usual(unpack(raw, at))
                data = raw[at + head : at + head + size]
                standard = length == _ROS1_SIZE and op == _OP and conn == _CONN and clock == _TIME
                if not standard or seconds * 10**9 + rest != time or len(data) != size:
                    raise _UnusualError
                found.append((known[number], time, data))
            yield found


def _hastened(base: Any, quick: Callable[[Any, Sequence[Any]], Iterator[list[Message]]]) -> Any:
    """A subclass of a reader of rosbags, whose messages come from `quick` for as long as that succeeds."""

    def runs(reader: Any, connections: Sequence[Any]) -> Iterator[Any]:
        count = 0
        try:
            for run in quick(reader, connections):
                count += len(run)
                yield run
        except Exception:  # Damage, or a release of rosbags that keeps its index otherwise.
            yield islice(base.messages(reader, connections), count, None)

    def messages(reader: Any, connections: Sequence[Any], start: Any = None, stop: Any = None) -> Any:
        if start is not None or stop is not None:
            return base.messages(reader, connections, start, stop)
        return chain.from_iterable(runs(reader, connections))

    return type(base.__name__, (base,), {"messages": messages})


def _with_plugins(base: Any, plugins: dict[str, Any]) -> Any:
    return type(base.__name__, (base,), {"STORAGE_PLUGINS": {**base.STORAGE_PLUGINS, **plugins}})


@functools.cache
def ros1_reader(rosbag1: Any) -> Any:
    """The `Reader` of this module of rosbags, made quicker."""
    return _hastened(rosbag1.Reader, _ros1)


@functools.cache
def ros2_reader(rosbag2: Any) -> Any:
    """The `Reader` of this module of rosbags, made quicker for MCAP files, bare or in a folder."""
    plugins = rosbag2.Reader.STORAGE_PLUGINS
    mcap = _hastened(plugins[".mcap"], lambda *given: _mcap(rosbag2.storage_mcap.decompress, *given))
    return _with_plugins(
        rosbag2.Reader, {".mcap": mcap, "dir": _with_plugins(plugins["dir"], {"mcap": mcap})}
    )
