"""`load`: what is the same for reading every format."""

from __future__ import annotations

import contextlib
import functools
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from frames.edges.facts import with_trajectory
from frames.errors import FileFormatError, FramesWarning, InvalidInputError, InvalidTypeError, LoopError
from frames.findings import Finding, Report
from frames.formats.base import LoadOptions, flattened, is_dataframe
from frames.formats.registry import Format, format_of, formats
from frames.formats.source import InMemory, Source, files_opened
from frames.geometry.frame import FrameLike
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.tree.joining import join
from frames.tree.merging import closes_loop, merge, unify, without_advice
from frames.tree.transaction import Transaction, move_to_clock, set_clock_origin
from frames.tree.view import TreeView, store_of

PathLike = str | os.PathLike[str]
# No system opens a longer path, or one with a longer part.
_LONGEST_PATH, _LONGEST_NAME = 4096, 255
# How a .npz, a binary kernel, a ROS 1 bag, an SQLite database and an MCAP file begin.
_BINARY = (b"PK\x03\x04", b"DAF/", b"NAIF/DAF", b"#ROSBAG", b"SQLite format", b"\x89MCAP")
# The files of a folder that make up a recording.
_RECORDED = (".bag", ".db3", ".mcap", ".zstd")


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InvalidTypeError(f"a path must be text or a Path, not {path!r:.80}")
    return Path(path)


def _source(given: object) -> Source:
    if isinstance(given, Source):
        return given
    if is_dataframe(given):
        from frames.formats.tables.dataframes import as_text

        return InMemory(as_text(given), "<DataFrame>")
    if isinstance(given, bytes) and (b"\n" in given or b"<" in given):
        raise InvalidTypeError("load takes paths, not the bytes of a file; give those to frames.loads")
    if isinstance(given, str) and not os.path.exists(given):
        too_long = len(given) > _LONGEST_PATH or any(len(part) > _LONGEST_NAME for part in Path(given).parts)
        if too_long or "\n" in given.strip() or given.lstrip("\ufeff \t\r\n").startswith(("<", "{")):
            raise FileFormatError(
                f"{given[:30]!r}... is no path. To read the text of a file, give it to frames.loads"
            )
    return Source(as_path(given))


def read(
    paths: Iterable[PathLike | Source], format: str | None, options: LoadOptions, compare: bool = False
) -> tuple[FrameGraph, list[Format]]:
    """`load` without its warning; also the formats that were read.

    With `compare`, edges between frames that the other files join already are kept for checking, not refused.
    """
    sources = [_source(path) for path in paths]
    if not sources:
        raise InvalidInputError("there is no file to load")
    kinds = [format_of(source, format) for source in sources]
    used = sorted(
        (kind for kind in formats("read").values() if kind in kinds),
        key=lambda kind: (kind.together, kind.together != kind.built_in, kind.calibration),
    )
    edit = Transaction(view_of(graph := FrameGraph()))
    with files_opened() as opened:
        for kind in used:
            own = [source for source, its in zip(sources, kinds, strict=True) if its is kind]
            for given in [own] if kind.together else own:
                _read(kind, given, edit, options, compare)
    if options.clock:
        _put_on_clock(edit, sources[0], options.clock)
        edit.set_clock(options.clock, choose=True)
        set_clock_origin(edit, "")
    join(edit)
    store_of(edit.tree).sources = _files(sources, kinds, opened)
    edit.note(finding for source in sources for finding in source.findings)
    if options.overlay:
        from frames.formats import overlay

        overlay.apply(edit, _overlays(options))
    _set_sampling(edit, options)
    return graph, used


def _overlays(options: LoadOptions) -> list[FrameGraph]:
    """A graph for each overlay. Files of a format that is read together make one, in the place of the first."""
    keywords = {key: getattr(options, key) for key in attrs.fields_dict(LoadOptions) if key != "overlay"}
    groups: dict[int | str, Any] = {}
    for number, given in enumerate(options.overlay):
        if isinstance(given, FrameGraph):
            groups[number] = given
        elif isinstance(given, str | bytes | os.PathLike) or is_dataframe(given):
            kind = format_of(source := _source(given))
            groups.setdefault(kind.name if kind.together else number, []).append(source)
        else:
            raise InvalidTypeError(f"an overlay is a path or a FrameGraph, not {type(given).__name__}")
    return [
        group if isinstance(group, FrameGraph) else read(group, None, LoadOptions(**keywords))[0]
        for group in groups.values()
    ]


def _files(sources: Sequence[Source], kinds: Sequence[Format], opened: Iterable[Path]) -> dict[str, str]:
    """Every file that was read, as `Store.sources` holds them."""
    files = {os.path.realpath(path): "" for path in opened}
    files |= {
        f"<{kind.name}>" if isinstance(source, InMemory) else os.path.realpath(source.path): kind.name
        for source, kind in zip(sources, kinds, strict=True)
    }
    for folder in list(filter(os.path.isdir, files)):
        del files[folder]
        parts = (
            p for p in Path(folder).glob("*") if p.suffix.lower() in _RECORDED or p.name == "metadata.yaml"
        )
        files |= dict.fromkeys(map(os.path.realpath, parts), "")
    return files


def _read(kind: Format, given: Any, edit: Transaction, options: LoadOptions, compare: bool) -> None:
    """Read one source or, for a format that reads them together, a list."""
    assert kind.read is not None
    source, earlier = given[0] if kind.together else given, set(edit.tree.frames)
    own = Transaction(view_of(FrameGraph())) if earlier and not kind.together else edit
    # A built-in reader says itself where its errors lie, if the file is to blame at all.
    with contextlib.nullcontext() if kind.built_in else source.at(None):
        try:
            with own if earlier and kind.together else contextlib.nullcontext():
                kind.read(given, own, options)
        except (FileFormatError, LoopError) as error:
            if not (earlier and kind.together and closes_loop(error.__cause__ or error)):
                raise
            # Read by themselves, they can be compared with the other files, or refused with advice.
            kind.read(given, own := Transaction(view_of(FrameGraph())), options)
    if options.clock and not kind.together:
        _put_on_clock(own, source, options.clock)
    with source.at(None, "it does not fit with the other files"):
        if own is not edit:
            _merge(edit, own.tree, compare, measured=kind.calibration or kind.together)
            edit.set_name(edit.tree.name or own.tree.name)
        elif earlier:
            unify(edit, earlier, edit.tree.frames.keys() - earlier)


def _merge(edit: Transaction, other: TreeView, compare: bool, measured: bool) -> None:
    from frames.formats import overlay

    try:
        merge(edit, other, closing=functools.partial(overlay.compare, measured=measured) if compare else None)
    except LoopError as error:
        if not closes_loop(error):
            raise
        raise LoopError(
            f"{without_advice(error)}. To let this file's edges win, give it as overlay= (--overlay); "
            "`frames check` compares the files",
            cycle=error.cycle,
        ) from None


def _put_on_clock(edit: Transaction, source: Source, clock: str) -> None:
    with source.at(None, f"it cannot be put on the {clock!r} clock"):
        move_to_clock(edit, clock)


def _set_sampling(edit: Transaction, options: LoadOptions) -> None:
    """Give every series of samples the `interpolation`, `extrapolate` and `max_gap` that were asked for."""
    keys = ("interpolation", "extrapolate", "max_gap")
    if not (given := {key: value for key in keys if (value := getattr(options, key)) is not None}):
        return
    for link in edit.tree.links:
        if (edge := with_trajectory(link.edge, lambda series: series.with_options(**given))) is not link.edge:
            edit.exchange(link, edge)
    # A constant twist in one coordinate is a straight line.
    for_joints = given | ({"interpolation": "linear"} if options.interpolation == "screw" else {})
    for recorded in edit.tree.joint_trajectories.values():
        edit.replace(recorded.with_options(**for_joints))


def summary(findings: Sequence[Finding]) -> str | None:
    """One sentence on the findings that matter; None if there are none."""
    serious = [finding for finding in Report(findings) if finding.severity != "info"]
    if not serious:
        return None
    words = ": ".join(filter(None, (serious[0].location, serious[0].message)))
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
    topics: Iterable[str] | None = None,
    interpolation: str | None = None,
    extrapolate: float | None = None,
    max_gap: float | None = None,
    clock: str | None = None,
    path_values: Mapping[str, PathLike] | None = None,
    overlay: PathLike | FrameGraph | Iterable[PathLike | FrameGraph] | None = None,
) -> FrameGraph:
    r"""Read one or more files into a graph. Each file's format is told by its content.

    What is odd but unambiguous stays on the graph as `findings`, and one `FramesWarning` sums those up.

    Parameters
    ----------
    *paths : path, or a list of paths
        Several are merged. A pandas DataFrame may stand for the file of a trajectory table.
    format : str, optional
        The name of a format, for every path. A file is run through xacro, which evaluates the
        expressions in it, only if this is ``"xacro"`` or its name ends in ``.xacro``.
    arguments : mapping, optional
        Values for a xacro file's arguments.
    packages : mapping, optional
        The folder of each package that xacro finds or model that SDFormat includes, if it is not near the file.
    target, source : str or Frame
        Names for the two frames of a trajectory table that names none: its poses are those of
        `source` in `target`.
    namespace : str, optional
        In a ROS recording, read only the topics of exactly this namespace; ``"/"`` is the root.
    topics : list of str, optional
        In a ROS recording, the topics of poses and of joint states to read.
    interpolation, extrapolate, max_gap : optional
        As for `Trajectory`. They replace the settings of every `Trajectory` and `JointTrajectory`
        that is read; for a joint, ``"screw"`` is ``"linear"``. CCSDS messages take `max_gap`, and
        ``"linear"`` or ``"cubic"``.
    clock : {"plain", "unix", "et"}, optional
        The graph's clock. Calendar times are converted to it, and bare seconds are taken to be on it.
    path_values : mapping, optional
        The folder of each of a SPICE meta-kernel's ``PATH_SYMBOLS``, in place of its ``PATH_VALUES``.
    overlay : path, FrameGraph or a list of them, optional
        Edges that win over those of `paths`, such as a calibration, in any format. A fixed edge between
        frames that are not neighbours moves its source's mount. A finding gives each change with its size.
        A later overlay wins over an earlier one.

    Returns
    -------
    FrameGraph
        In metres, radians and seconds, whatever units the files use.

    Raises
    ------
    FileFormatError
        With file, line and cause, if the kinematics are ambiguous or the file is damaged, or if an edge of
        an overlay cannot be made to hold.

    Examples
    --------
    >>> import pathlib
    >>> import tempfile
    >>> from frames import load
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "walk.tum")
    ...     _ = path.write_text("0 0 0 0 0 0 0 1\n2 4 2 0 0 0 0 1\n")
    ...     graph = load(path, target="map", source="camera")
    >>> graph.transform("map", "camera", time=1).translation
    array([2., 1., 0.])
    """
    options = LoadOptions(
        arguments=arguments,
        packages=packages,
        target=target,
        source=source,
        namespace=namespace,
        topics=topics,
        interpolation=interpolation,
        extrapolate=extrapolate,
        max_gap=max_gap,
        clock=clock,
        path_values=path_values,
        overlay=overlay,
    )
    return _loaded(flattened(paths), format, options)


def loads(
    text: str | bytes,
    *,
    format: str | None = None,
    arguments: Mapping[str, str] | None = None,
    packages: Mapping[str, PathLike] | None = None,
    target: FrameLike = "world",
    source: FrameLike = "body",
    namespace: str | None = None,
    topics: Iterable[str] | None = None,
    interpolation: str | None = None,
    extrapolate: float | None = None,
    max_gap: float | None = None,
    clock: str | None = None,
    path_values: Mapping[str, PathLike] | None = None,
    overlay: PathLike | FrameGraph | Iterable[PathLike | FrameGraph] | None = None,
) -> FrameGraph:
    """Read the text of a file into a graph, such as a robot's description from a ROS parameter.

    Parameters
    ----------
    text : str or bytes
        In any text format. Bytes are decoded as a file's are.
    format : str, optional
        By default the content tells it. Xacro, which evaluates expressions, runs only if this is ``"xacro"``;
        it then looks for includes and packages from the working folder.
    arguments, packages, target, source, namespace, topics, interpolation, extrapolate, max_gap, clock, path_values
        As for `load`.
    overlay : path, FrameGraph or a list of them, optional
        As for `load`: a string is a path, not the text of a file.

    Returns
    -------
    FrameGraph

    Raises
    ------
    FileFormatError
        As `load` does, with ``<text>`` for the file.

    Examples
    --------
    >>> from frames import loads
    >>> urdf = '''<robot name="rover"><link name="base"/><link name="lidar"/>
    ...   <joint name="mount" type="fixed">
    ...     <parent link="base"/><child link="lidar"/><origin xyz="0.2 0 0.5"/>
    ...   </joint></robot>'''
    >>> loads(urdf).transform("base", "lidar").translation
    array([0.2, 0. , 0.5])
    """
    options = LoadOptions(
        arguments=arguments,
        packages=packages,
        target=target,
        source=source,
        namespace=namespace,
        topics=topics,
        interpolation=interpolation,
        extrapolate=extrapolate,
        max_gap=max_gap,
        clock=clock,
        path_values=path_values,
        overlay=overlay,
    )
    if not isinstance(text, str | bytes | bytearray | memoryview):
        raise InvalidTypeError(f"loads takes text or bytes, not {type(text).__name__}; load takes a path")
    content = InMemory(text if isinstance(text, str) else bytes(text))
    if content.magic.startswith(_BINARY):
        raise content.error("it is in a binary format, which is read only from a file; give load its path")
    if content.size < _LONGEST_PATH and os.path.exists(content.head):
        raise content.error("it is the name of a file, not its text; give it to frames.load")
    return _loaded([content], format, options)


def _loaded(paths: Iterable[PathLike | Source], format: str | None, options: LoadOptions) -> FrameGraph:
    graph, _ = read(paths, format, options)
    if words := summary(graph.findings):
        warnings.warn(words, FramesWarning, stacklevel=3)
    return graph
