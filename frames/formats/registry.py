"""The file formats by name, and choosing one for a file."""

from __future__ import annotations

import importlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import attrs

from frames import _checks as check
from frames._locks import fork_safe_lock
from frames._plugins import load_plugins, require_free
from frames.errors import InvalidInputError, InvalidTypeError
from frames.formats.base import LoadOptions
from frames.formats.source import Source
from frames.graph import FrameGraph
from frames.tree.transaction import Transaction
from frames.tree.view import TreeView

# Their formats are tried, and their files read, in this order: descriptions before the data that refer to them.
_BUILT_IN = (
    "xacro",
    "urdf",
    "mjcf",
    "sdf",
    "launch",
    "rigs",
    "native",
    "spice",
    "ccsds",
    "earth",
    "ros",
    "tables",
)


class Sampler(NamedTuple):
    """How `save` makes the graph that a format writes."""

    # The target and the source where the caller names none, and the same arguments as `sampling.sampled`.
    pair: Callable[[FrameGraph], tuple[str, str]]
    sampled: Callable[..., FrameGraph]


@attrs.frozen
class Format:
    """The arguments of `register_format`."""

    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[Source], bool] | None
    read: Callable[[Any, Transaction, LoadOptions], None] | None
    write: Callable[[TreeView], str | bytes] | None
    together: bool
    not_kept: str
    # Those of its suffixes that stand for files which `write` does not make.
    only_read: tuple[str, ...] = ()
    # The ends of the names that choose it for writing, if not its suffixes.
    endings: tuple[str, ...] | None = None
    # For a format that holds one pair of frames, and more of it than poses.
    sampler: Sampler | None = None
    # It is tried before the native format, whose YAML it may pass for, but read after any description.
    calibration: bool = False

    @property
    def built_in(self) -> bool:
        return self.name in _built_in


_formats: dict[str, Format] = {}
_built_in: list[str] = []
_lock = fork_safe_lock()
_started = False


def _register_built_ins() -> None:
    """Their modules are imported only now, which keeps ``import frames`` quick."""
    global _started
    if _started and _built_in:
        return
    modules = [importlib.import_module(f"frames.formats.{name}") for name in _BUILT_IN]
    with _lock:
        if not _started:
            _started = True
            for module in modules:
                module.register()
            _built_in.extend(_formats)


def register_format(
    name: str,
    *,
    suffixes: Iterable[str] = (),
    recognises: Callable[[Source], bool] | None = None,
    read: Callable[[Source, Transaction, LoadOptions], None]
    | Callable[[Sequence[Source], Transaction, LoadOptions], None]
    | None = None,
    write: Callable[[TreeView], str | bytes] | None = None,
    together: bool = False,
    not_kept: str = "",
) -> None:
    """Teach `load`, `save` and the command a file format.

    Parameters
    ----------
    name : str
        What ``format=`` takes.
    suffixes : iterable of str
        Such as ``".rig"``. They choose the format to write, and the one to read where the content does not.
    recognises : callable, optional
        ``recognises(source)``: whether the content is of this format. It is asked before the built-in formats are.
    read : callable, optional
        ``read(source, edit, options)`` adds what one `Source` holds to the `Transaction` of an empty graph.
        The graphs of several files are merged.
    write : callable, optional
        ``write(tree)`` gives the text or the bytes of a file for a `TreeView`, or raises `FileFormatError`.
    together : bool
        `read` takes a list of all the sources of this format, and a graph that holds what other formats gave.
    not_kept : str
        What such files may hold that a graph does not; ``frames convert`` mentions it.

    Examples
    --------
    >>> from frames import Transform, loads, register_format
    >>> def read(source, edit, options):
    ...     edit.add(Transform(*source.text.split()))
    >>> register_format("acme.pair", read=read)
    >>> loads("base camera", format="acme.pair").children("base")
    ('camera',)
    """
    _register_built_ins()
    old = _formats.get(name)
    require_free(name, "format", read or write, old and (old.read or old.write))
    endings = tuple(
        check.text(s, "a suffix").lower() for s in ([suffixes] if isinstance(suffixes, str) else suffixes)
    )
    if wrong := [ending for ending in endings if not re.fullmatch(r"\.[^./]+", ending)]:
        raise InvalidInputError(
            f"a suffix is a dot and what follows the last dot of a name, not {wrong[0]!r}"
        )
    if not (read or write) or not all(
        callable(given) for given in (recognises, read, write) if given is not None
    ):
        raise InvalidTypeError(
            f"the format {name!r} needs read or write, and these and recognises must be functions"
        )
    _formats[name] = Format(
        name, endings, recognises, read, write, check.flag(together, "together"), not_kept
    )


def refine(
    name: str,
    *,
    writes: Iterable[str] | None = None,
    sampler: Sampler | None = None,
    calibration: bool = False,
) -> None:
    """Say of a built-in format which suffixes it `writes`, how it is sampled, or that it is a calibration."""
    kind = _formats[name]
    endings = None if writes is None else tuple(writes)
    only_read = (
        () if endings is None else tuple(s for s in kind.suffixes if not any(e.endswith(s) for e in endings))
    )
    _formats[name] = attrs.evolve(
        kind, only_read=only_read, endings=endings, sampler=sampler, calibration=calibration
    )


def formats(verb: str) -> dict[str, Format]:
    """By name, the formats that can ``"read"`` or ``"write"``; the built-in ones first."""
    _register_built_ins()
    load_plugins()
    return {name: format for name, format in list(_formats.items()) if getattr(format, verb)}


def format_of(source: Source, name: str | None = None) -> Format:
    """The format called `name`, else the one that knows the content, else the one that owns the suffix."""
    readable = formats("read")
    if name is not None:
        return readable[check.choice(name, readable, "the format")]
    if not source.is_folder and not source.head.strip():
        raise source.error("it is empty", 1)
    owners = [format for format in readable.values() if source.path.suffix.lower() in format.suffixes]

    def knowing(built_in: bool) -> Iterator[Format]:
        return (
            f for f in readable.values() if f.built_in == built_in and f.recognises and f.recognises(source)
        )

    # Any rows of numbers pass for a table, so a suffix that only another package knows counts for more.
    foreign = (format for format in owners[:1] if not format.built_in and not format.recognises)
    if (found := next(itertools.chain(knowing(False), foreign, knowing(True), owners), None)) is not None:
        return found
    if source.is_folder:
        raise source.error(
            "this folder holds no ROS recording; of any other format, name the files themselves "
            "(SPICE kernels in the order they load, or their meta-kernel)"
        )
    raise source.error(f"this file is in none of the formats that can be read: {', '.join(readable)}")
