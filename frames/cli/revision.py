"""A file as it was in a Git revision, among all that it may include.

The revision's tree is written to a temporary folder, at the checkout's own path below it. Whatever lies
around the checkout is linked in, so that the other packages of a workspace are found as they are today.
"""

from __future__ import annotations

import contextlib
import difflib
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import attrs
import click

from frames.cli import git, places
from frames.cli.inputs import Loader
from frames.errors import FileFormatError, InvalidInputError
from frames.findings import Finding, escaped
from frames.formats import loading
from frames.formats.packages import SEARCH_PATHS
from frames.formats.sdf.uris import MODEL_PATHS
from frames.graph import FrameGraph

# Matching lines can take time in the square of their number.
_MOST_BYTES = 1 << 19


def _line_today(then: Path, now: Path, line: int) -> int | None:
    """Where a line has moved to, or where it was taken out."""
    if not then.is_file() or max(then.stat().st_size, now.stat().st_size) > _MOST_BYTES:
        return None
    old, new = (path.read_bytes().splitlines() for path in (then, now))
    for _, start, stop, first, last in difflib.SequenceMatcher(None, old, new).get_opcodes():
        if start < line <= stop:
            return min(first + line - start, max(last, first + 1), len(new)) or None
    return None


class Revision:
    """One revision of the checkout that holds `file`, written out below `scratch`."""

    def __init__(self, name: str, file: str, scratch: Path) -> None:
        self._name, self._file, self._scratch = name, file, scratch
        self._root = git.root_of(places.physical(file))
        self._top = self._mirrored(self._root)
        self._absent: list[str] = []
        self._write(git.tree_of(self._root, name))
        self._link_surroundings()

    def _mirrored(self, path: Path) -> Path:
        return self._scratch.joinpath(*path.parts[1:])

    def _then(self, path: str | Path) -> str:
        """The revision's counterpart of a path that leads into the checkout; any other as it is."""
        real = Path(os.path.realpath(path))
        return str(self._mirrored(real) if real.is_relative_to(self._root) else path)

    def _write(self, tree: str) -> None:
        (self._top / ".git").mkdir(parents=True)  # which marks where packages are looked for
        spelled_out = re.compile(rb"""(?<=["'])""" + re.escape(os.fsencode(self._root)) + rb"""(?=[/"'])""")
        links = {}
        for name, content in git.contents(self._root, tree):
            (path := self._top / name).parent.mkdir(parents=True, exist_ok=True)
            if content is None:
                path.mkdir()
                self._absent.append(name.as_posix())
            elif isinstance(content, Path):
                links[path] = self._then(content) if content.is_absolute() else str(content)
            else:
                if path.suffix.lower() == ".xacro":  # an include by absolute path would read today's file
                    content = spelled_out.sub(lambda _: os.fsencode(self._top), content)
                path.write_bytes(content)
        # Last, so that nothing is written through one.
        for path, target in links.items():
            path.symlink_to(target)

    def _link_surroundings(self) -> None:
        for folder in self._root.parents:
            with contextlib.suppress(OSError):  # it may not be listed, or the system has no links
                for entry in folder.iterdir():
                    if not self._root.is_relative_to(entry):
                        self._mirrored(entry).symlink_to(
                            self._then(entry) if os.path.islink(entry) else entry
                        )

    @contextlib.contextmanager
    def _search_paths(self) -> Iterator[None]:
        today = {key: os.environ[key] for key in (*SEARCH_PATHS, *MODEL_PATHS) if key in os.environ}
        for key, value in today.items():
            # A folder above the checkout leads into it too, and its mirror holds all the rest.
            folders = (Path(os.path.realpath(folder)) for folder in value.split(os.pathsep) if folder)
            os.environ[key] = os.pathsep.join(
                str(self._mirrored(f)) if self._root.is_relative_to(f) else self._then(f) for f in folders
            )
        try:
            yield
        finally:
            os.environ.update(today)

    def _named(self, text: str, prefix: str) -> str:
        """Without the temporary folder: `prefix` stands for the top of the tree."""
        return text.replace(f"{self._top}{os.sep}", prefix).replace(str(self._scratch), "")

    def read(self, load: Loader) -> FrameGraph:
        """The file as it was. Packages and arguments that lead into the checkout lead into the revision."""
        path, prefix = self._mirrored(places.physical(self._file)), f"{self._name}:"
        absent = f" (submodules that lack that revision: {', '.join(self._absent)})" if self._absent else ""
        if not path.exists():
            raise InvalidInputError(f"{self._file} is not in the revision {self._name!r}{absent}")
        options = attrs.evolve(
            load.options,
            packages={name: self._then(folder) for name, folder in load.options.packages.items()},
            arguments={
                name: self._then(text) if os.path.isabs(text) else text
                for name, text in load.options.arguments.items()
            },
        )
        try:
            with self._search_paths():
                graph = Loader(load.format, options).quietly([str(path)])
        except FileFormatError as error:
            raise InvalidInputError(self._named(str(error), prefix) + absent) from error
        if words := loading.summary(graph.findings):
            click.echo(escaped(f"warning: {self._named(words, prefix)}"), err=True)
        return graph

    def in_checkout(self, finding: Finding, default: str) -> Finding:
        """A finding that points at today's file; at `default`, if its own is gone."""
        finding = attrs.evolve(finding, message=self._named(finding.message, f"{self._name}:"))
        if finding.location is None:
            return finding
        file, line = places.split(finding.location)
        if (then := Path(file)).is_relative_to(self._scratch):
            now = Path(self._root.anchor, then.relative_to(self._scratch))
            if not (now := Path(os.path.normpath(now))).is_file():
                return attrs.evolve(finding, location=default)
            file, line = str(now), line and _line_today(then, now, line)
        file = default if places.physical(file) == places.physical(default) else places.relative(file)
        return attrs.evolve(finding, location=f"{file}:{line}" if line else file)


@contextlib.contextmanager
def exported(name: str, file: str) -> Iterator[Revision]:
    with tempfile.TemporaryDirectory(prefix="frames-") as scratch:
        yield Revision(name, file, Path(scratch).resolve())
