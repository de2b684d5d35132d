"""A file of accepted findings. It holds no line numbers, and its paths start at its own folder."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from frames.cli import places
from frames.findings import Finding
from frames.formats.saving import write_atomically
from frames.formats.source import Source

_VERSION = 1
# How messages point at another line, with or without its file.
_LINE = re.compile(r"(?<=\bline )\d+")
_FILE_AND_LINE = re.compile(r"(?:\S*[/\\])?([^\s/\\]+\.[A-Za-z]\w*):\d+")


class Run(NamedTuple):
    """What one command found in some files. What was `refused` was not checked, and is never accepted."""

    command: str
    inputs: Sequence[str]
    findings: Sequence[Finding]
    refused: Sequence[Finding] = ()


class Entry(NamedTuple):
    """An accepted finding. The message counts, so that a mistake which has grown is reported again."""

    command: str
    inputs: tuple[str, ...]
    file: str
    code: str
    severity: str
    frames: tuple[str, ...]
    message: str

    @property
    def subject(self) -> tuple[str, tuple[str, ...]]:
        return self.command, self.inputs

    @property
    def key(self) -> Entry:
        """What a finding must match, with whichever other files its own was read."""
        return self._replace(inputs=())

    def __str__(self) -> str:
        return f"{self.file}: {self.severity} [{self.code}] {self.message}"


def _subject(run: Run, folder: Path) -> tuple[str, tuple[str, ...]]:
    return run.command, tuple(sorted({places.relative(file, folder) for file in run.inputs}))


def _entry(run: Run, finding: Finding, folder: Path) -> Entry:
    command, inputs = _subject(run, folder)
    file = places.relative(places.split(finding.location)[0], folder) if finding.location else inputs[0]
    message = _LINE.sub("N", _FILE_AND_LINE.sub(r"\1", finding.message))
    return Entry(command, inputs, file, finding.code, finding.severity, finding.frames, message)


def _is_field(name: str, value: Any) -> bool:
    if name in ("inputs", "frames"):
        return isinstance(value, list) and all(isinstance(item, str) for item in value)
    return isinstance(value, str)


def _read(path: Path) -> list[Entry]:
    source = Source(path)
    try:
        document = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(f"a baseline is JSON, and this is not: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise source.error("it is not a baseline: it nests too deep, or holds too long a number") from None
    if not isinstance(document, dict) or not isinstance(document.get("accepted"), list):
        raise source.error("it is not a baseline: it has no list 'accepted'")
    if (version := document.get("version")) != _VERSION:
        raise source.error(f"the baseline has version {version!r}, and only {_VERSION} can be read")
    entries = []
    for number, item in enumerate(document["accepted"], 1):
        for name in Entry._fields:
            if not isinstance(item, dict) or not _is_field(name, item.get(name)):
                raise source.error(f"entry {number} of the baseline has no valid {name!r}")
        entry = Entry(*(item[name] for name in Entry._fields))
        entries.append(entry._replace(inputs=tuple(entry.inputs), frames=tuple(entry.frames)))
    return entries


def _orphaned(entry: Entry, folder: Path) -> bool:
    return not all((folder / file).exists() for file in entry.inputs)


def write(path: Path, runs: Sequence[Run]) -> int:
    """Accept what the runs found, and say how much that is. Entries of other files stay while those exist."""
    folder, subjects = path.parent, {_subject(run, path.parent) for run in runs}
    # Reading first also keeps a file that is no baseline from being replaced.
    earlier = _read(path) if path.exists() and path.stat().st_size else []
    kept = [entry for entry in earlier if entry.subject not in subjects and not _orphaned(entry, folder)]
    new = [_entry(run, one, folder) for run in runs for one in run.findings if one not in run.refused]
    document = {"version": _VERSION, "accepted": [as_dict(entry) for entry in sorted(kept + new)]}
    text = json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    write_atomically(path, text.encode(errors="backslashreplace"))
    return len(new)


def as_dict(entry: Entry) -> dict[str, Any]:
    return dict(zip(Entry._fields, entry, strict=True))


def apply(path: Path, runs: Sequence[Run]) -> tuple[list[Run], list[Entry]]:
    """The runs without their accepted findings, and the stale entries.

    An entry is stale if its files were read and no longer give it, or are gone.
    """
    entries, folder = _read(path), path.parent
    stale = [entry for entry in entries if _orphaned(entry, folder)]
    accepted = Counter(entry.key for entry in entries)
    left = []
    for run in runs:
        subject = _subject(run, folder)
        found: Counter[Entry] = Counter()
        new = []
        for finding in run.findings:
            found[key := _entry(run, finding, folder).key] += 1
            if finding in run.refused or found[key] > accepted[key]:
                new.append(finding)
        left.append(run._replace(findings=new))
        # A file that was refused may still hold what it held.
        if not run.refused:
            own = Counter(entry.key for entry in entries if entry.subject == subject)
            stale += [key._replace(inputs=subject[1]) for key in (own - found).elements()]
    return left, stale
