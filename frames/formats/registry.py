"""`load` and `save`: choosing a format, and what is the same for all of them."""

from __future__ import annotations

import errno
import functools
import importlib
import itertools
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from frames import _checks as check
from frames.edges.moving import RotationOnly
from frames.edges.trajectory import Trajectory
from frames.errors import FileFormatError, FramesWarning, InvalidInputError, InvalidTypeError, _file_error
from frames.findings import Finding, Report
from frames.formats.base import Format, Options
from frames.formats.sampling import sampled
from frames.formats.source import Source
from frames.geometry.frame import FrameLike
from frames.graph import FrameGraph

PathLike = str | os.PathLike[str]

# Formats are tried, and their files read, in this order: descriptions before the data that refer to them.
_MODULES = (
    "xacro",
    "urdf",
    "native",
    "spice",
    "ccsds",
    "ros",
    "tables",
)


@functools.cache
def formats() -> dict[str, Format]:
    """Every format by name. Their modules are imported only now, which keeps ``import frames`` quick."""
    modules = (importlib.import_module(f"frames.formats.{name}") for name in _MODULES)
    return {format.name: format for module in modules for format in module.FORMATS}


def _able(verb: str) -> dict[str, Format]:
    return {name: format for name, format in formats().items() if getattr(format, verb)}


def _path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InvalidTypeError(f"a path must be text or a Path, not {path!r:.80}")
    return Path(path)


def format_of(source: Source, name: str | None = None) -> Format:
    """The format called `name`, else the one that knows the content, else the one that owns the suffix."""
    readable = _able("read")
    if name is not None:
        return readable[check.choice(name, readable, "the format")]
    if not source.is_folder and not source.head.strip():
        raise source.error("it is empty", 1)
    candidates = itertools.chain(
        (format for format in readable.values() if format.recognises(source)),
        (format for format in readable.values() if source.path.suffix.lower() in format.suffixes),
    )
    if (found := next(candidates, None)) is None:
        if source.is_folder:
            raise source.error(
                "this folder holds no ROS recording; of any other format, name the files themselves "
                "(SPICE kernels in the order they load, or their meta-kernel)"
            )
        raise source.error(f"this file is in none of the formats that can be read: {', '.join(readable)}")
    return found


def read(paths: Iterable[PathLike], format: str | None, options: Options) -> tuple[FrameGraph, list[Format]]:
    """`load` without its warning; also the formats that were read."""
    sources = [Source(_path(path)) for path in paths]
    if not sources:
        raise InvalidInputError("there is no file to load")
    kinds = [format_of(source, format) for source in sources]
    graph, used = FrameGraph(), [kind for kind in formats().values() if kind in kinds]
    for kind in used:
        assert kind.read is not None
        kind.read([source for source, its in zip(sources, kinds, strict=True) if its is kind], graph, options)
    graph._findings += dict.fromkeys(finding for source in sources for finding in source.findings)
    _set_sampling(graph, options)
    return graph, used


def _set_sampling(graph: FrameGraph, options: Options) -> None:
    """Give every series of samples the `interpolation`, `extrapolate` and `max_gap` that were asked for."""
    keys = ("interpolation", "extrapolate", "max_gap")
    given = {key: value for key in keys if (value := getattr(options, key)) is not None}
    if not given:
        return

    def changed(edge: Any) -> Any:
        if isinstance(edge, RotationOnly):
            return edge._with(_inner=changed(edge._inner))
        return edge.with_options(**given) if isinstance(edge, Trajectory) else edge

    with graph._editing():
        for link in graph._topology.links():
            if isinstance(link.edge, Trajectory | RotationOnly):
                graph._topology.drop(link)
                graph._topology.put(attrs.evolve(link, edge=changed(link.edge)))
        # A constant twist in one coordinate is a straight line.
        for_joints = given | ({"interpolation": "linear"} if options.interpolation == "screw" else {})
        for name, drive in graph._drives.items():
            graph._drives[name] = drive.with_options(**for_joints)


def summary(findings: Sequence[Finding]) -> str | None:
    """One sentence on the findings that matter; None if there are none."""
    serious = [finding for finding in Report(findings) if finding.severity != "info"]
    if not serious:
        return None
    words = f"{serious[0].location}: {serious[0].message}"
    if others := Counter(finding.code for finding in serious[1:]):
        counts = ", ".join(f"{count} {code}" for code, count in others.items())
        words += f" (and {counts}; graph.findings and `frames check` list them)"
    return words


def load(
    *paths: PathLike | Iterable[PathLike],
    format: str | None = None,
    arguments: Mapping[str, str] | None = None,
    packages: Mapping[str, PathLike] | None = None,
    target: FrameLike = "world",
    source: FrameLike = "body",
    namespace: str | None = None,
    interpolation: str | None = None,
    extrapolate: float | None = None,
    max_gap: float | None = None,
) -> FrameGraph:
    """Read one or more files into a graph. Each file's format is told by its content.

    What is odd but unambiguous stays on the graph as `findings`, and one `FramesWarning` sums those up.

    Parameters
    ----------
    *paths : path, or a list of paths
        Several are merged.
    format : str, optional
        The name of a format, for every path. A file is run through xacro, which evaluates the
        expressions in it, only if this is ``"xacro"`` or its name ends in ``.xacro``.
    arguments : mapping, optional
        Values for a xacro file's arguments.
    packages : mapping, optional
        The folder of each package that a xacro file finds, where it is not near the file.
    target, source : str or Frame
        Names for the two frames of a trajectory table that names none: its poses are those of
        `source` in `target`.
    namespace : str, optional
        In a ROS recording, read only the topics of exactly this namespace; ``"/"`` is the root.
    interpolation, extrapolate, max_gap : optional
        As for `Trajectory`. They replace the settings of every `Trajectory` and `JointTrajectory`
        that is read; for a joint, ``"screw"`` is ``"linear"``. CCSDS messages take `max_gap`, and
        ``"linear"`` or ``"cubic"``.

    Raises
    ------
    FileFormatError
        With file, line and cause, if the kinematics are ambiguous or the file is damaged.
    """
    options = Options(
        arguments=arguments,
        packages=packages,
        target=target,
        source=source,
        namespace=namespace,
        interpolation=interpolation,
        extrapolate=extrapolate,
        max_gap=max_gap,
    )
    graph, _ = read(flattened(paths), format, options)
    if words := summary(graph.findings):
        warnings.warn(words, FramesWarning, stacklevel=2)
    return graph


def flattened(paths: Iterable[Any]) -> list[Any]:
    """Paths and lists of paths as one list."""
    single = (str, bytes, os.PathLike)
    return [
        p
        for item in paths
        for p in (item if isinstance(item, Iterable) and not isinstance(item, single) else [item])
    ]


def save(
    graph: FrameGraph,
    path: PathLike,
    *,
    format: str | None = None,
    target: FrameLike | None = None,
    source: FrameLike | None = None,
    times: Any = None,
    joints: Mapping[str, Any] | None = None,
) -> None:
    """Write a graph to a file. If that fails or is interrupted, an existing file stays whole.

    YAML and JSON keep everything exactly. Other formats warn of what they leave out, and refuse an
    edge that they cannot hold.

    Parameters
    ----------
    graph : FrameGraph
    path : path
    format : str, optional
        The name of a format. By default the suffix of `path` decides.
    target, source : str or Frame, optional
        Write only the poses of `source` in `target` over time, as one trajectory. TUM and CSV need
        these, unless the graph is one trajectory already.
    times : array_like, shape (N,), optional
        The rising times of those poses. By default, each time at which an edge or joint between the
        two frames has a sample and all of them have data.
    joints : mapping, optional
        Joint values for those poses, as in `FrameGraph.transform`: numbers, or arrays of shape (N,).
    """
    check.instance(graph, FrameGraph, "what is saved")
    file, writable = _path(path), _able("write")
    if format is None:
        format = next((name for name, f in writable.items() if file.suffix.lower() in f.suffixes), None)
    if format is None:
        suffixes = ", ".join(suffix for f in writable.values() for suffix in f.suffixes)
        raise FileFormatError(
            f"its name does not say which format to write; end it in one of {suffixes}", file
        )
    write = writable[check.choice(format, writable, "the format")].write
    assert write is not None
    graph = graph.copy()
    if target is not None and source is not None:
        graph = sampled(graph, target, source, times, joints)
    elif any(given is not None for given in (target, source, times, joints)):
        raise InvalidInputError("saving the poses of a pair needs both target and source")
    try:
        # JSON would escape a lone surrogate, and the file could then not be read.
        "".join([graph.name or "", *graph.frames, *graph.joints]).encode("utf-8")
        data = write(graph, Options()).encode("utf-8")
    except (FileFormatError, UnicodeEncodeError) as error:
        raise FileFormatError(getattr(error, "cause", str(error)), file) from None
    write_atomically(file, data)


def write_atomically(path: Path, data: bytes) -> None:
    """Put `data` in the file at `path`, or at the end of a link there, whole or not at all."""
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
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except FileFormatError:
        raise
    except OSError as error:
        raise _file_error(error, path, "written") from None
