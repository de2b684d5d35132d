"""The files that hold ROS messages, opened through rosbags, and what to say when one is broken."""

from __future__ import annotations

import contextlib
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from frames._extras import require
from frames.errors import FramesError, file_error
from frames.formats.ros import records
from frames.formats.ros.batches import Batch, batches
from frames.formats.source import Source

TRANSFORMS, JOINTS = "tf2_msgs/msg/TFMessage", "sensor_msgs/msg/JointState"
# The types that are read, each with the standard one whose layout it has.
TYPES = {TRANSFORMS: TRANSFORMS, "tf/msg/tfMessage": TRANSFORMS, JOINTS: JOINTS}

_METADATA = "metadata.yaml"
_MAGIC = {b"#ROSBAG V": ".bag", b"#ROSRECORD V": ".bag", b"SQLite format 3\0": ".db3", b"\x89MCAP": ".mcap"}
_REPAIR = {
    ".bag": "`rosbag reindex` may mend it",
    ".db3": "sqlite3's `.recover` may mend it",
    ".mcap": "`mcap recover` may mend it",
    "": "`ros2 bag reindex` may mend it, or load the files in it by name",
}


def _rosbags(module: str) -> Any:
    return require(f"rosbags.{module}", "ros", "reading a ROS recording")


def _kind(source: Source) -> str | None:
    """The suffix that the content calls for."""
    return next((suffix for magic, suffix in _MAGIC.items() if source.magic.startswith(magic)), None)


def _is_metadata(source: Source) -> bool:
    return "\nrosbag2_bagfile_information:" in f"\n{source.head}"


def _inside(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.suffix.lower() in _MAGIC.values())
    except OSError as error:
        raise file_error(error, folder, "read") from None


def recognises(source: Source) -> bool:
    if source.is_folder:
        return bool(_inside(source.path)) or (source.path / _METADATA).is_file()
    return _kind(source) is not None or _is_metadata(source)


def parts(source: Source) -> list[Source]:
    """What rosbags can open: the source itself, or the files of a folder that has no metadata."""
    if not source.is_folder:
        found = [Source(source.path.parent) if _is_metadata(source) else source]
    elif (source.path / _METADATA).is_file():
        found = [source]
    elif not (found := [Source(path) for path in _inside(source.path)]):
        raise source.error(f"this folder holds no {_METADATA} and no .bag, .db3 or .mcap file")
    for part in found:
        part.findings = source.findings
    return found


class Recording:
    """One open bag, folder or storage file. Use it in a ``with`` block."""

    def __init__(self, source: Source) -> None:
        self.source = source
        kind = "" if source.is_folder else _kind(source)
        if kind is None:
            raise source.error("it does not begin as a ROS 1 bag, an SQLite database or an MCAP file does")
        if kind == ".bag" and not source.magic.startswith(b"#ROSBAG V2.0\n"):
            version = source.magic[:20].partition(b"\n")[0].decode("ascii", "replace")
            raise source.error(
                f"it begins {version!r}, and only bags of format 2.0 can be read; `rosbag fix` converts older ones"
            )
        self._kind, self.ros1 = kind, kind == ".bag"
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
            raise self.source.error(f"{part} cannot be read: {cause}; {_REPAIR[self._kind]}") from error

    def _path(self) -> Path:
        """The path, or links that stand in for it where rosbags would misread it.

        rosbags goes by the suffix, puts the path into an SQLite URI unescaped, and reads the metadata
        in the locale's encoding.
        """
        path = self.source.path
        plain = self._kind == ".mcap" or not re.search(r"[?#]|%[0-9a-fA-F]{2}", str(path))
        if self.ros1 or (plain and self._kind and self._kind == path.suffix):
            return path
        metadata = None if self._kind else Source(path / _METADATA)
        if plain and metadata and metadata.magic.isascii() and b"\0" not in metadata.magic:
            return path
        folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        if metadata is None:
            (link := folder / f"recording{self._kind}").symlink_to(path.resolve())
            return link
        metadata.findings = self.source.findings
        (folder / _METADATA).write_text(metadata.text, errors="replace")
        for file in path.iterdir():
            if file.name != _METADATA:
                (folder / file.name).symlink_to(file.resolve())
        return folder

    def __enter__(self) -> Recording:
        reader = (
            records.ros1_reader(_rosbags("rosbag1"))
            if self.ros1
            else records.ros2_reader(_rosbags("rosbag2"))
        )
        with self._stack, self._blaming("the recording's index"):
            self._reader = self._stack.enter_context(reader(self._path()))
            self.connections: list[Any] = list(self._reader.connections)
            for connection in self.connections:
                if not isinstance(connection.topic, str) or not isinstance(connection.msgtype, str):
                    raise ValueError("a topic has no name or no type")
                if not isinstance(connection.msgcount, int):
                    raise ValueError(f"{connection.topic} has no count of messages")
            self._note_journals()
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *details: object) -> None:
        self._stack.close()

    def _note_journals(self) -> None:
        path = self.source.path
        for journal in path.glob("*.db3-wal") if self.source.is_folder else [Path(f"{path}-wal")]:
            if journal.is_file() and journal.stat().st_size:
                self.source.note(
                    "recording-incomplete",
                    "warning",
                    f"the recorder did not close its database, and the messages still in {journal.name} "
                    "were not read",
                    fix="run `sqlite3 FILE.db3 'pragma wal_checkpoint(truncate)'`",
                )

    def messages(self, connections: Sequence[Any]) -> Iterator[Batch]:
        """The messages of these connections, still serialised."""
        if not connections:  # rosbags would take that for all of them
            return
        count = 0
        with self._blaming("the recording's messages"):
            for batch in batches(self._reader.messages(connections)):
                count += len(batch.sizes)
                yield batch
        if count < (listed := sum(connection.msgcount for connection in connections)):
            self.source.note(
                "recording-incomplete",
                "warning",
                f"its index lists {listed:,} messages of transforms and joints, but only {count:,} were found",
                fix=_REPAIR[self._kind],
            )
