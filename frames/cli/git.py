"""Reading a Git repository, without changing its files, its index or anything else in it."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

from frames.errors import InvalidInputError

_LINK, _SUBMODULE = b"120000", b"160000"
# Git sets these for its hooks. They would override the folder that a command is run in.
_OF_HOOKS = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")


def _start(folder: Path, *arguments: str) -> subprocess.Popen[bytes]:
    environment = {key: value for key, value in os.environ.items() if key not in _OF_HOOKS}
    pipe = subprocess.PIPE
    try:
        return subprocess.Popen(
            ["git", "-C", str(folder), *arguments], stdin=pipe, stdout=pipe, stderr=pipe, env=environment
        )
    except FileNotFoundError:
        raise InvalidInputError("--git needs the program git, which is not on the PATH") from None


def _ask(folder: Path, failure: str, *arguments: str) -> bytes:
    process = _start(folder, *arguments)
    answer, complaint = process.communicate()
    if process.returncode:
        said = " ".join(complaint.decode(errors="replace").split())
        raise InvalidInputError(failure + (f"; git says: {said}" if said else ""))
    return answer.removesuffix(b"\n")


def root_of(file: Path) -> Path:
    """The top of the checkout that holds a file, or once held it."""
    folder = next(parent for parent in file.parents if parent.is_dir())
    top = _ask(folder, f"{file} is not in a Git checkout", "rev-parse", "--show-toplevel")
    return Path(os.fsdecode(top)).resolve()


def tree_of(root: Path, revision: str) -> str:
    failure = f"the repository at {root} has no revision {revision!r}; a shallow clone may have to fetch it"
    verify = ("rev-parse", "--verify", "--quiet", "--end-of-options")
    # In two steps, since a revision such as ":/words" would take the suffix for more words.
    name = _ask(root, failure, *verify, revision).decode()
    return _ask(root, failure, *verify, f"{name}^{{tree}}").decode()


def contents(root: Path, tree: str) -> Iterator[tuple[Path, bytes | Path | None]]:
    """Each path of a tree, with its bytes, a link's target, or None for a submodule that is not at hand.

    ``git archive`` would leave out submodules, and whatever is marked ``export-ignore``.
    """
    rows = _ask(root, f"the tree {tree} cannot be read", "ls-tree", "-r", "-z", "--full-tree", tree)
    with _start(root, "cat-file", "--batch") as process:
        assert process.stdin and process.stdout
        for row in filter(None, rows.split(b"\0")):
            head, _, name = row.partition(b"\t")
            (mode, _, blob), path = head.split(), Path(os.fsdecode(name))
            if path.anchor or ".." in path.parts:
                raise InvalidInputError(f"the revision holds the path {str(path)!r}, which leads out of it")
            if mode == _SUBMODULE:
                yield from _submodule(root, path, blob.decode())
                continue
            process.stdin.write(blob + b"\n")
            process.stdin.flush()
            if len(header := process.stdout.readline().split()) != 3:
                raise InvalidInputError(f"the repository at {root} lacks the revision's {str(path)!r}")
            data = process.stdout.read(int(header[2]) + 1)[:-1]
            yield path, Path(os.fsdecode(data)) if mode == _LINK else data


def _submodule(root: Path, path: Path, commit: str) -> Iterator[tuple[Path, bytes | Path | None]]:
    try:
        tree = tree_of(root / path, commit)
    except InvalidInputError:
        yield path, None
    else:
        yield from ((path / inner, content) for inner, content in contents(root / path, tree))
