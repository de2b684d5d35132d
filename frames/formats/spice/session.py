"""A set of kernels, and the processes in which SPICE answers from them.

CSPICE keeps one pool for a process, is not thread-safe, shares file positions with a forked child,
and aborts on some damaged files. So it never runs in the caller's process.
"""

from __future__ import annotations

import atexit
import hashlib
import os
import subprocess
import sys
import threading
import weakref
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from frames._extras import require
from frames.edges.base import pickled_as
from frames.errors import FileFormatError, UnavailableError
from frames.formats.spice import worker
from frames.formats.spice.text import Variable
from frames.formats.spice.watching import File, Watch
from frames.formats.spice.worker import Complaint

# With more sets in use than this, they take turns.
MOST_PROCESSES = 4


@pickled_as("spice assignment")
class Assignment(NamedTuple):
    """A text kernel's variable as SPICE is to read it, and where it came from."""

    lines: list[str]
    path: str
    line: int

    @property
    def name(self) -> str:
        return self.lines[0].partition(" ")[0]


def assignments_of(variables: Mapping[str, Variable]) -> list[Assignment]:
    """SPICE is given what was read here, so that both see the same whatever the files' encoding."""
    return [
        Assignment([f"{name} = ( {v.tokens[0]}", *v.tokens[1:], ")"], str(v.source.path), v.line)
        for name, v in variables.items()
    ]


@pickled_as("spice session")
class Session:
    """Kernels that SPICE can be asked about. Text is held here; binary files are read as they are needed."""

    def __init__(self, assignments: Sequence[Assignment], files: Sequence[File]) -> None:
        self.assignments, self.files = tuple(assignments), tuple(files)
        contents = repr(([assignment.lines for assignment in assignments], self.files))
        self.key = hashlib.sha256(contents.encode()).hexdigest()

    def attempt(self, method: str, *arguments: Any) -> tuple[Any, Complaint | None]:
        """The result of a method of `worker.Toolkit`, or SPICE's complaint."""
        process = _processes.choose(self)
        with process.lock:
            try:
                process.hold(self)
                return process.call(method, *arguments)
            except (EOFError, BrokenPipeError):
                raise self.damaged("SPICE crashed or got stuck") from None

    def instant(self, request: bytes) -> bytes | None:
        """The doubles for a `worker.instant_request` and its time; None if `attempt` must answer, or explain."""
        process = _processes.latest
        if process is None or process.meant != self.key:
            process = _processes.choose(self)
        with process.lock:
            if process.holds != self.key:
                return None
            try:
                process.pipe.write(request)
                process.watch.glance()
                answer: bytes | None = worker.receive(process.pipe)
                return answer
            except BaseException as error:
                process.stop()
                if isinstance(error, EOFError):
                    raise self.damaged("SPICE crashed or got stuck") from None
                if isinstance(error, BrokenPipeError):
                    return None  # it had ended before the question
                raise

    def call(self, method: str, *arguments: Any) -> Any:
        result, complaint = self.attempt(method, *arguments)
        if complaint:
            raise self.damaged(said(complaint))
        return result

    def damaged(self, cause: str) -> FileFormatError:
        """The error for data that SPICE cannot use, which does not say what file they are in."""
        paths = [file.path for file in self.files]
        if len(paths) > 1:
            names = ", ".join(map(os.path.basename, paths[:8])) + (", ..." if len(paths) > 8 else "")
            return FileFormatError(f"one of {names}, or a text kernel, is damaged or unsuitable: {cause}")
        return FileFormatError(f"a kernel is damaged or unsuitable: {cause}", paths[0] if paths else None)


def said(complaint: Complaint) -> str:
    return f"SPICE says: {complaint[1].rstrip('.')} ({complaint[0]})"


class _Process:
    """One running `worker`. All but its constructor need its lock."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.child: subprocess.Popen[bytes] | None = None
        self.holds = ""
        self.watch = Watch()
        # The set that it was last chosen for.
        self.meant = ""
        self.user: weakref.ref[Session] | None = None

    def _start(self) -> None:
        require("spiceypy", "space", "a SPICE kernel set")
        try:
            self.child = child = subprocess.Popen(
                [sys.executable, "-P", worker.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
            assert child.stdin and child.stdout
            self.pipe = worker.Pipe(child.stdout, child.stdin)
            worker.send(self.pipe, sys.path)
            worker.receive(self.pipe)
        except (OSError, EOFError, TypeError) as error:
            self.stop()
            raise UnavailableError(
                f"SPICE runs in a process of its own, and {sys.executable!r} could not start one: {error!r}"
            ) from None

    def hold(self, session: Session) -> None:
        """Make sure that it holds these kernels and no others."""
        if self.child is None or self.child.poll() is not None:
            self.stop()
            self._start()
        if self.holds == session.key:
            self.watch.require_unchanged()
            return
        self.holds = ""
        self.watch.close()
        self.watch = Watch(session.files)
        self.call("clear")
        if refusal := self.call("assign", [assignment.lines for assignment in session.assignments])[0]:
            assignment = session.assignments[refusal[0]]
            raise FileFormatError(said(refusal[1]), assignment.path, assignment.line)
        for file in session.files:
            file.require_unchanged()
            if complaint := self.call("open", file.path)[1]:
                raise FileFormatError(said(complaint), file.path)
        self.holds = session.key

    def call(self, method: str, *arguments: Any) -> tuple[Any, Complaint | None]:
        try:
            worker.send(self.pipe, (method, arguments))
            reply: tuple[Any, Complaint | None] = worker.receive(self.pipe)
        except BaseException:
            # After an interruption, the next reply would belong to this request.
            self.stop()
            raise
        return reply

    def stop(self, own: bool = True) -> None:
        """End the process, or only let go of it if it belongs to the parent of a fork."""
        child, self.child, self.holds = self.child, None, ""
        self.watch.close()
        if child is not None and own:
            child.kill()
            child.wait()
        for pipe in (child.stdin, child.stdout) if child else ():
            assert child and pipe
            pipe.close()
            child.returncode = child.returncode or 0


class _Processes:
    """The processes, the one used longest ago first."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.all: list[_Process] = []
        self.latest: _Process | None = None

    def choose(self, session: Session) -> _Process:
        with self.lock:
            suited = [p for p in self.all if p.meant == session.key]
            suited = suited or [p for p in self.all if p.user is None or p.user() is None]
            if not suited and len(self.all) < MOST_PROCESSES:
                self.all.insert(0, _Process())
            process = (suited or self.all)[0]
            self.all.remove(process)
            self.all.append(process)
            self.latest = process
            process.meant, process.user = session.key, weakref.ref(session)
            return process

    def stop(self, own: bool = True) -> None:
        processes, self.all, self.lock = self.all, [], threading.Lock()
        self.latest = None
        for process in processes:
            process.stop(own)


_processes = _Processes()
atexit.register(_processes.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _processes.stop(own=False))
