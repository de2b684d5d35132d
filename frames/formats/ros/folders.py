"""What the metadata of a ROS 2 folder says. Topics and their types are taken from the storage files themselves."""

from __future__ import annotations

from collections import Counter
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import yaml

from frames.formats.source import Source

METADATA = "metadata.yaml"


class Metadata(NamedTuple):
    files: list[Path]
    compression: str  # "file", "message" or neither
    counts: Counter[str]  # of messages, by topic


def read_metadata(folder: Source, present: list[Path]) -> Metadata:
    """`present` are the storage files in the folder, which a recorder that was stopped may not have listed."""
    source = Source(folder.path / METADATA)
    source.findings = folder.findings
    counts: Counter[str] = Counter()
    try:
        about = yaml.load(source.text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        about = about["rosbag2_bagfile_information"]
        files = [folder.path / PureWindowsPath(name).name for name in about["relative_file_paths"]]
        mode = str(about.get("compression_mode")).lower()
        for topic in about.get("topics_with_message_count") or ():
            counts[topic["topic_metadata"]["name"]] += int(topic["message_count"])
    except (yaml.YAMLError, KeyError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())[:200]
        folder.note(
            "recording-incomplete",
            "warning",
            f"its {METADATA} cannot be read ({cause}), so the files in the folder were read without it",
            fix="run `ros2 bag reindex`",
        )
        return Metadata(present, "", Counter())
    if mode in ("file", "message") and (method := about.get("compression_format")) != "zstd":
        raise folder.error(f"it is compressed with {method!r}, and only 'zstd' can be read")
    if missing := [file.name for file in files if not file.is_file()]:
        raise folder.error(
            f"some files are missing that its {METADATA} lists: {', '.join(missing)}; "
            "`ros2 bag reindex` may repair it, or load the files in it by name"
        )
    if unlisted := [f.name for f in present if f not in files and f.with_name(f"{f.name}.zstd") not in files]:
        folder.note(
            "recording-incomplete",
            "warning",
            f"its {METADATA} does not list {', '.join(unlisted)}, which was not read",
            fix="run `ros2 bag reindex`, or load the files by name",
        )
    return Metadata(files, mode, counts)
