"""The files that hold ROS messages, opened through rosbags or else scanned, and what to say when one is broken."""

from __future__ import annotations

import contextlib
import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from frames._extras import require
from frames.errors import FramesError, file_error
from frames.formats.ros import receipt, records, scanning
from frames.formats.ros.batches import Batch, Message, batches
from frames.formats.ros.folders import METADATA, Metadata, read_metadata
from frames.formats.source import Source

_MAGIC = {b"#ROSBAG V": ".bag", b"#ROSRECORD V": ".bag", b"SQLite format 3\0": ".db3", b"\x89MCAP": ".mcap"}
_STORAGE = re.compile(r"\.(bag(\.active)?|(db3|mcap)(\.zstd)?)$", re.IGNORECASE)
_REPAIR = {
    ".bag": "`rosbag reindex` may repair it",
    ".db3": "sqlite3's `.recover` may repair it",
    ".mcap": "`mcap recover` may repair it",
}
_ZSTD = b"\x28\xb5\x2f\xfd"


def _rosbags(module: str) -> Any:
    return require(f"rosbags.{module}", "ros", "reading a ROS recording")


def _kind(source: Source) -> str | None:
    """The suffix that the content calls for."""
    return next((suffix for magic, suffix in _MAGIC.items() if source.magic.startswith(magic)), None)


def _packed(source: Source) -> bool:
    return source.magic.startswith(_ZSTD) and bool(_STORAGE.search(source.path.name))


def _is_metadata(source: Source) -> bool:
    return "\nrosbag2_bagfile_information:" in f"\n{source.head}"


def _inside(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if _STORAGE.search(path.name))
    except OSError as error:
        raise file_error(error, folder, "read") from None


def recognises(source: Source) -> bool:
    if source.is_folder:
        return bool(_inside(source.path)) or (source.path / METADATA).is_file()
    return _kind(source) is not None or _is_metadata(source) or _packed(source)


def parts(source: Source) -> list[Source]:
    """The recordings: the source itself, or the files of a folder that has no metadata."""
    if not source.is_folder:
        found = [Source(source.path.parent) if _is_metadata(source) else source]
    elif (source.path / METADATA).is_file():
        found = [source]
    elif not (found := [Source(path) for path in _inside(source.path)]):
        raise source.error(f"this folder holds no {METADATA} and no .bag, .db3 or .mcap file")
    for part in found:
        part.findings = source.findings
    return found


def contents(part: Source) -> Metadata:
    """The storage files of one of the `parts`."""
    return read_metadata(part, _inside(part.path)) if part.is_folder else Metadata([part.path], "", Counter())


class Storage:
    """One open bag, database or MCAP file of the recording `source`. Use it in a ``with`` block."""

    def __init__(self, source: Source, path: Path, compression: str) -> None:
        self.source, self._file, self._compression = source, Source(path), compression
        self._name = path.name if source.is_folder else "the file"
        self._kind = ""
        self._stack = contextlib.ExitStack()

    @contextlib.contextmanager
    def _blaming(self, part: str) -> Iterator[None]:
        """Damage makes rosbags and the decompressors under it raise anything, assertions included."""
        try:
            yield
        except FramesError:
            raise
        except PermissionError as error:
            raise file_error(error, self.source.path, "read") from None
        except Exception as error:
            said = " ".join(str(error).split()).rstrip(".")[:300]
            own = type(error).__name__ == "ReaderError"
            cause = said if own else f"it is damaged or cut short{f' ({said})' if said else ''}"
            where = f" in {self._name}" if self.source.is_folder else ""
            repair = f"; {_REPAIR[self._kind]}" if self._kind else ""
            raise self.source.error(f"{part}{where} cannot be read: {cause}{repair}") from error

    def _temporary(self) -> Path:
        return Path(self._stack.enter_context(tempfile.TemporaryDirectory()), f"recording{self._kind}")

    def _identify(self) -> None:
        if _packed(self._file):
            # What is unpacked of a file that was cut short is itself cut short, and is reported as that.
            path, opener = self._temporary(), scanning.zstd().open
            with opener(self._file.path) as packed, path.open("wb") as file, contextlib.suppress(EOFError):
                while piece := packed.read1(1 << 20):
                    file.write(piece)
            self._file = Source(path)
        if (kind := _kind(self._file)) is None:
            raise self.source.error(
                f"{self._name} does not begin as a ROS 1 bag, an SQLite database or an MCAP file does"
            )
        if kind == ".bag" and not self._file.magic.startswith(b"#ROSBAG V2.0\n"):
            version = self._file.magic[:20].partition(b"\n")[0].decode("ascii", "replace")
            raise self.source.error(
                f"it begins {version!r}, and only bags of format 2.0 can be read; `rosbag fix` converts older ones"
            )
        self._kind = kind

    def _indexed(self) -> Any:
        """The reader of rosbags, which goes by the suffix and puts the path into an SQLite URI unescaped."""
        path = self._file.path
        if self._kind == ".bag":
            return self._stack.enter_context(records.ros1_reader(_rosbags("rosbag1"))(path))
        if self._kind != path.suffix or (
            self._kind == ".db3" and re.search(r"[?#]|%[0-9a-fA-F]{2}", str(path))
        ):
            (path := self._temporary()).symlink_to(self._file.path.resolve())
        return self._stack.enter_context(records.ros2_reader(_rosbags("rosbag2"))(path))

    def _scanned(self, journal: Path | None = None) -> scanning.Scan:
        if self._kind != ".db3":
            return (scanning.Ros1 if self._kind == ".bag" else scanning.Mcap)(self._file.path, self._stack)
        if not journal and not self._lacks_pages():
            return scanning.Database(self._file.path, self._stack, copy=False)
        shutil.copyfile(self._file.path, copy := self._temporary())
        if journal:
            shutil.copyfile(journal, f"{copy}-wal")
        return scanning.Database(copy, self._stack, copy=True)

    def _lacks_pages(self) -> bool:
        return self._kind == ".db3" and scanning.whole_pages(self._file.magic, self._file.size) is not None

    def _open(self) -> Any:
        journal = Path(f"{self._file.path}-wal")
        if self._kind == ".db3" and journal.is_file() and journal.stat().st_size:
            words = f"the recorder did not close {self._name}; it was read with {journal.name}, but its end may be lost"
            self._incomplete(words, "run `sqlite3 FILE.db3 'pragma wal_checkpoint(truncate)'`")
            return self._scanned(journal)
        try:
            reader = None if self._lacks_pages() else self._indexed()
        except (FramesError, PermissionError):
            raise
        except Exception:
            reader = self._scanned()
            # rosbags refuses much that is valid in ROS 2's files. A whole ROS 1 bag that it refuses is damaged.
            if self._kind == ".bag" and not reader.cut:
                raise
        else:
            if reader is None or (self._kind == ".mcap" and not records.fully_indexed(reader.storage)):
                reader = self._scanned()
        if getattr(reader, "cut", False):
            count = sum(connection.msgcount for connection in reader.connections)
            words = (
                f"{self._name} is cut short, as when a recorder is stopped; it holds {count:,} whole messages"
            )
            self._incomplete(words, _REPAIR[self._kind])
        return reader

    def _incomplete(self, words: str, fix: str) -> None:
        self.source.note("recording-incomplete", "warning", words, fix=fix)

    def __enter__(self) -> Storage:
        with self._stack, self._blaming("the recording's index"):
            if self._file.size:
                self._identify()
                self._reader = self._open()
            else:
                self._incomplete(f"{self._name} is empty", "delete it")
            self.connections: list[Any] = list(self._reader.connections) if self._file.size else []
            for connection in self.connections:
                if not isinstance(connection.topic, str) or not isinstance(connection.msgtype, str):
                    raise ValueError("a topic has no name or no type")
                if not isinstance(connection.msgcount, int):
                    raise ValueError(f"{connection.topic} has no count of messages")
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *details: object) -> None:
        self._stack.close()

    def messages(self, connections: Sequence[Any]) -> Iterator[Batch]:
        """The messages of these connections, still serialised."""
        if not connections:  # rosbags would take that for all of them
            return
        with self._blaming("the recording's messages"):
            count, indexed = 0, not isinstance(self._reader, scanning.Scan)
            if not indexed or not self._goes_back(connections):
                try:
                    for batch in self._batches(self._reader.messages(connections)):
                        count += len(batch.sizes)
                        yield batch
                    return
                except Exception:
                    # Without chunks, rosbags reads in the order of the file, but gives up if that is not by time.
                    if not indexed or self._kind != ".mcap" or self._reader.storage.chunks:
                        raise
            yield from self._batches(islice(self._scanned().messages(connections), count, None))

    def _goes_back(self, connections: Sequence[Any]) -> bool:
        if self._kind == ".db3":
            return receipt.database_goes_back(self._file.path)
        if self._kind == ".bag":
            return receipt.bag_goes_back(self._reader, connections)
        return receipt.mcap_goes_back(self._reader.storage, connections)

    def _batches(self, stream: Iterator[Message]) -> Iterator[Batch]:
        if self._compression == "message":
            unpack = scanning.zstd().decompress
            stream = ((connection, time, unpack(data)) for connection, time, data in stream)
        return batches(stream)
