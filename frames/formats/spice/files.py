"""Telling kinds of kernel apart, following meta-kernels, and gathering all in SPICE's order."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import attrs

from frames._checks import listed
from frames.errors import FileFormatError, InvalidTypeError
from frames.formats.source import Source
from frames.formats.spice import daf, text
from frames.formats.spice.text import Pool, Variable

MOST_KERNELS = 5000
_DAF, _DAS, _TRANSFER = (b"DAF/", b"NAIF/DAF"), (b"DAS/", b"NAIF/DAS"), (b"DAFETF ", b"DASETF ")
_BINARY_SUFFIXES = (".bsp", ".bc", ".bpc", ".bds", ".bes")
SUFFIXES = (".tf", ".fk", ".tk", ".ti", ".tpc", ".tls", ".tsc", ".tm", ".mk", *_BINARY_SUFFIXES)
_META = ("KERNELS_TO_LOAD", "PATH_SYMBOLS", "PATH_VALUES")
# Variables of a planetary constants, leap second or clock kernel.
_SUPPORTING = re.compile(r"BODY-?\d+_|DELTET/|SCLK")


def recognises(source: Source) -> bool:
    return (
        source.magic.startswith(_DAF + _DAS + _TRANSFER)
        or source.head.lstrip().startswith("KPL/")
        or any(marker[1] == "data" for marker in text.markers(source.head))
    )


@attrs.define
class KernelFiles:
    """The contents of all the kernels given."""

    pool: Pool = attrs.Factory(Pool)
    binaries: list[daf.Binary] = attrs.Factory(list)
    # Whether there is more than frame kernels, which alone never need SpiceyPy.
    is_set: bool = False

    @classmethod
    def read(cls, sources: Sequence[Source], path_values: Mapping[str, object] | None = None) -> KernelFiles:
        """`path_values` take the place of the meta-kernels' own."""
        files, folders, symbols = cls(), _folders(path_values or {}), []
        for source in sources:
            listing = files._take(source)
            symbols += _strings(listing.get(_META[1]))
            for path, line in _listed(source, listing, folders) if listing else ():
                member = Source(path)
                member.findings = source.findings
                if files._take(member):
                    raise source.error(
                        f"it lists {path}, another meta-kernel, which SPICE does not allow", line
                    )
        if unknown := [symbol for symbol in folders if symbol not in symbols]:
            raise _unknown_symbol(sources[0], unknown[0], symbols)
        return files

    def _take(self, source: Source) -> dict[str, Variable]:
        """Add one file. If it is a meta-kernel, give the variables that list its members."""
        if source.magic.startswith(_TRANSFER):
            raise source.error("it is in SPICE's transfer format; turn it into a kernel with NAIF's tobin", 1)
        if source.magic.startswith(_DAS):
            source.note("kernel-ignored", "info", "shape and event kernels say nothing about frames")
            return {}
        if source.magic.startswith(_DAF):
            self.binaries.append(daf.read(source))
            self.is_set = True
            return {}
        if source.path.suffix.lower() in _BINARY_SUFFIXES and not recognises(source):
            raise source.error(
                f"it begins with {source.magic[:24]!r}, not with a binary kernel's DAF/ or DAS/"
            )
        variables, listing = text.assignments(source), Pool()
        for variable in variables:
            (listing if variable.name in _META else self.pool).assign(variable)
        opening = source.text.lstrip()[:7]
        holds_frames = opening.startswith("KPL/FK") or any(v.name.startswith("FRAME_") for v in variables)
        supports = not holds_frames and any(_SUPPORTING.match(v.name) for v in variables)
        is_meta = _META[0] in listing.variables
        self.is_set |= is_meta or supports or opening == "KPL/PCK"
        return listing.variables if is_meta else {}


def _strings(variable: Variable | None) -> list[str]:
    """The variable's strings, each that ends in a plus joined to the next."""
    if variable is None:
        return []
    if not variable.is_text:
        raise variable.source.error(f"{variable.name} must hold strings", variable.line)
    strings, parts = [], []
    for value in map(str, variable.values):
        parts.append(value.removesuffix("+"))
        if not value.endswith("+"):
            strings.append("".join(parts).strip())
            parts = []
    if parts:
        raise variable.source.error(
            f"the last string of {variable.name} ends in '+', but none follows", variable.line
        )
    return strings


def _folders(path_values: Mapping[str, object]) -> dict[str, str]:
    folders = {}
    for symbol, folder in path_values.items():
        if not isinstance(folder, str | os.PathLike):
            raise InvalidTypeError(f"the path value of {symbol!r} must be text or a Path, not {folder!r:.80}")
        # The user's own paths start from the working folder alone.
        folders[symbol.removeprefix("$")] = os.path.abspath(folder)
    return folders


def _unknown_symbol(source: Source, symbol: str, symbols: Sequence[str]) -> FileFormatError:
    known = (
        f"the PATH_SYMBOLS are {listed(dict.fromkeys(symbols), ', ')}"
        if symbols
        else "no meta-kernel has PATH_SYMBOLS"
    )
    return source.error(f"a path value is given for {symbol!r}, but {known}")


def _listed(
    source: Source, listing: dict[str, Variable], folders: Mapping[str, str]
) -> Iterator[tuple[Path, int]]:
    """The files that a meta-kernel lists, each with the line of the list."""
    names, symbols, values = (_strings(listing.get(name)) for name in _META)
    line = listing[_META[0]].line
    if len(symbols) != len(values):
        raise source.error(
            f"it has {len(symbols)} PATH_SYMBOLS but {len(values)} PATH_VALUES",
            (listing.get(_META[1]) or listing[_META[2]]).line,
        )
    if max(len(names), len(symbols)) > MOST_KERNELS:
        raise source.error(f"it lists more than {MOST_KERNELS} kernels or symbols, which is the limit", line)
    paths = dict(zip(symbols, values, strict=True))
    paths |= {symbol: folders[symbol] for symbol in paths.keys() & folders.keys()}
    longest_first = "|".join(map(re.escape, sorted(paths, key=len, reverse=True)))
    symbol = re.compile(rf"\$({longest_first or '(?!)'})")
    for name in names:
        remedy = ""
        if used := symbol.search(name):
            remedy = (
                f". If ${used[1]} stands for another folder here, give that as "
                f"path_values={{{used[1]!r}: FOLDER}}, or --path-value {used[1]}=FOLDER"
            )
            if used[1] not in folders and (unused := sorted(folders.keys() - paths.keys())):
                remedy += f" ({unused[0]!r} is none of its PATH_SYMBOLS)"
        yield _find(source, symbol.sub(lambda match: paths[match[1]], name), line, remedy), line


def _find(source: Source, name: str, line: int, remedy: str) -> Path:
    """SPICE starts from the working folder. Archives mean the meta-kernel's own, which is tried next."""
    places = list(dict.fromkeys([Path(name), source.path.parent / name]))
    found = [place for place in places if os.path.isfile(place)]
    if not found:
        hint = "; one of its $ symbols is not in PATH_SYMBOLS" if "$" in name else ""
        where = " in the working folder or beside it" if len(places) > 1 else ""
        raise source.error(f"it lists {name!r}, which is not a file{where}{hint}{remedy}", line)
    if not found[0].samefile(found[-1]):
        source.note(
            "kernel-path-ambiguous",
            "warning",
            f"{name!r} is both in the working folder and beside the meta-kernel; the first was read, as by SPICE",
            line=line,
            fix="put a full path in PATH_VALUES",
        )
    return found[0]
