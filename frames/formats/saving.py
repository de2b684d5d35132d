"""`save`: what is the same for writing every format."""

from __future__ import annotations

import errno
import os
from collections.abc import Callable
from pathlib import Path

from frames import _checks as check
from frames.compiler import jit
from frames.errors import FileFormatError, InvalidInputError, file_error
from frames.formats import loading
from frames.formats.base import LoadOptions
from frames.formats.loading import PathLike, as_path
from frames.formats.overwriting import replacement
from frames.formats.registry import Format, formats
from frames.formats.sampling import sampled
from frames.formats.source import require_text_size
from frames.geometry.frame import FrameLike
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.query.coordinates import JointsByName
from frames.time.instants import TimeLike

# A file of up to this many bytes is read back before it is kept. What makes one longer is its samples.
_READ_BACK = 500_000


def save(
    graph: FrameGraph,
    path: PathLike,
    *,
    format: str | None = None,
    target: FrameLike | None = None,
    source: FrameLike | None = None,
    times: TimeLike | None = None,
    joints: JointsByName | None = None,
) -> None:
    """Write a graph to a file. If that fails or is interrupted, an existing file stays whole.

    YAML, JSON and ``.npz`` keep everything exactly; the last is for long recordings. Other formats warn of
    what they leave out, and refuse an edge that they cannot hold. No file is written that `load` would refuse.
    A file that the graph was loaded from is replaced only if nothing else that it holds would be lost.

    Parameters
    ----------
    graph : FrameGraph
    path : path
    format : str, optional
        The name of a format. By default the suffix of `path` decides.
    target, source : str or Frame, optional
        Write only the poses of `source` in `target` over time, as one trajectory. TUM and CSV need
        these, unless the graph is one trajectory already; an OEM or AEM, unless it has just one orbit or attitude.
    times : array_like, shape (N,), optional
        The rising times of those poses. By default, each time at which an edge or joint between the
        two frames has a sample and all of them have data. An OEM or AEM leaves out those in a gap, with
        a warning, and also has the states on both sides of a jump.
    joints : mapping, optional
        Joint values for those poses, as in `FrameGraph.transform`: numbers, or arrays of shape (N,).

    Examples
    --------
    >>> import tempfile
    >>> from frames import FrameGraph, Transform, load, save
    >>> graph = FrameGraph([Transform("base", "camera", translation=[0.1, 0, 0.3])])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(graph, f"{folder}/rig.yaml")
    ...     load(f"{folder}/rig.yaml") == graph
    True
    """
    graph = whole = check.instance(graph, FrameGraph, "what is saved").copy()
    file = as_path(path)
    kind = format_for(file, format)
    if kind.sampler and target is None and source is None:
        target, source = kind.sampler.pair(graph)
    if target is not None and source is not None:
        # The search for jumps makes enough small queries to start the compiler, and too few to repay it.
        with jit.switched_off():
            graph = (kind.sampler.sampled if kind.sampler else sampled)(graph, target, source, times, joints)
    elif any(given is not None for given in (target, source, times, joints)):
        raise InvalidInputError("saving the poses of a pair needs both target and source")
    assert kind.write is not None
    try:
        # JSON would escape a lone surrogate, and the file could then not be read.
        facts = (f"{key}{value}" for frame in graph.frames.values() for key, value in frame.metadata.items())
        "".join([graph.name or "", *graph.frames, *graph.joints, *facts]).encode("utf-8")
        data = kind.write(view_of(graph))
        if isinstance(data, str):
            require_text_size(len(data := data.encode("utf-8")))
    except (FileFormatError, UnicodeEncodeError) as error:
        raise FileFormatError(getattr(error, "cause", str(error)), file) from None

    data = replacement(file, data, kind, whole, graph)

    def read_back(draft: Path) -> None:
        try:
            if kind.read and (len(data) <= _READ_BACK or not kind.built_in):
                loading.read([draft], kind.name, LoadOptions())
        except FileFormatError as error:
            raise FileFormatError(
                f"it was not written, since it could not be read again: {error.cause}", file
            ) from None

    write_atomically(file, data, read_back)


def format_for(file: Path, name: str | None) -> Format:
    """The format called `name`, else the one that writes files with this suffix."""
    writable, suffix = formats("write"), file.suffix.lower()
    written = {
        kind.name: kind.suffixes if kind.endings is None else kind.endings for kind in writable.values()
    }
    if name is not None:
        if suffix not in (kind := writable[check.choice(name, writable, "the format")]).only_read:
            return kind
    elif owner := next(
        (key for key, own in written.items() if suffix and file.name.lower().endswith(own)), None
    ):
        return writable[owner]
    problem = "its name does not say which format to write"
    if any(suffix in kind.suffixes for kind in formats("read").values()):
        problem = f"{suffix} files can be read, but not written"
    suffixes = written[name] if name else [suffix for own in written.values() for suffix in own]
    raise FileFormatError(f"{problem}; end it in one of {', '.join(suffixes)}", file)


def write_atomically(path: Path, data: bytes, verify: Callable[[Path], object] = str) -> None:
    """Put `data` in the file at `path`, or at the end of a link there, whole or not at all.

    `verify` sees the finished draft, and may raise.
    """
    final = Path(os.path.realpath(path))
    draft = final.parent / f".frames-{os.urandom(8).hex()}.tmp"
    try:
        if final.exists() and not final.is_file():
            raise FileFormatError("cannot be written: it is a folder or a device, not a file", path)
        # Renaming needs only the folder's permission, and would undo the protection of the file.
        if final.exists() and not os.access(final, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        try:
            with draft.open("xb") as file:
                if final.exists():
                    draft.chmod(final.stat().st_mode)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            verify(draft)
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except FileFormatError:
        raise
    except OSError as error:
        raise file_error(error, path, "written") from None
