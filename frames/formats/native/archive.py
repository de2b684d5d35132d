"""The project's format as a NumPy ``.npz`` archive.

The entry ``graph`` is the JSON document, as bytes. Each long array stands in it as ``{"$array": NAME}``, and
is the entry NAME.
"""

from __future__ import annotations

import io
import json
import math
import zipfile
from typing import Any

import numpy as np

from frames._checks import listed
from frames.compiler import jit
from frames.errors import FileFormatError
from frames.formats.base import LoadOptions
from frames.formats.native import nodes, reader, writer
from frames.formats.source import MOST_BYTES, Source, require_text_size
from frames.tree.transaction import Transaction
from frames.tree.view import TreeView

_DOCUMENT, _REFERENCE = "graph", "$array"
# An array with no more numbers than a pose's matrix stays in the document.
_SHORT = 16
# How many times its own size a compressed archive may unpack to, beyond the limit for text.
_MOST_RATIO = 100


def recognises(source: Source) -> bool:
    return source.magic.startswith(b"PK\x03\x04") and b".npy" in source.magic[:300]


def write(tree: TreeView) -> bytes:
    arrays: dict[str, Any] = {}

    def referred(given: Any) -> Any:
        if given.size <= _SHORT:
            return writer.as_lists(given)
        arrays[name := f"array_{len(arrays)}"] = given
        return {_REFERENCE: name}

    if name := next(
        (name for name, frame in tree.frames.items() if list(frame.metadata) == [_REFERENCE]), None
    ):
        raise FileFormatError(
            f"the metadata of {name!r} would be taken for an array: rename the key {_REFERENCE!r}"
        )
    with jit.switched_off():
        text = json.dumps(writer.converted(writer.document(tree), referred), allow_nan=False).encode()
    require_text_size(len(text))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, given in ({_DOCUMENT: np.frombuffer(text, np.uint8)} | arrays).items():
            # A ZipInfo has a fixed date, so that one graph always gives the same bytes.
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, writer.as_numbers(given), allow_pickle=False)
    return file.getvalue()


def read(source: Source, edit: Transaction, options: LoadOptions) -> None:
    arrays = _arrays(source)
    if (text := arrays.pop(_DOCUMENT, None)) is None or text.dtype != np.uint8:
        raise source.error(
            f"this archive was not saved by frames: it has no document {_DOCUMENT!r}. Read its arrays with "
            "numpy.load, and make a Trajectory of them"
        )
    if text.size > MOST_BYTES:
        raise source.error(f"its document is {text.size:,} bytes long, and the limit is {MOST_BYTES:,}")
    try:
        root = nodes.parse(source, text.tobytes().decode())
    except UnicodeDecodeError:
        raise source.error("its document is not UTF-8") from None
    unused, pending = set(arrays), [root]
    while pending:
        node = pending.pop()
        node.line = None
        if (
            isinstance(node.value, dict)
            and isinstance(name := getattr(node.value.get(_REFERENCE), "value", 0), str)
            and len(node.value) == 1
        ):
            if name not in unused:
                raise source.error(
                    f"{node.name} refers to the array {name!r:.60}, which is missing or used twice"
                )
            node.value = arrays[name]
            unused.remove(name)
        elif isinstance(node.value, dict | list):
            pending += node.value.values() if isinstance(node.value, dict) else node.value
    if unused:
        source.note(
            "array-unused",
            "warning",
            f"nothing refers to the arrays {listed(sorted(unused))}",
            fix="delete them",
        )
    with jit.switched_off():
        reader.build(root, edit, options)


def _arrays(source: Source) -> dict[str, Any]:
    """Every entry. Sizes are checked first, since a header of a few bytes can ask for any amount of memory."""
    try:
        with zipfile.ZipFile(source.path) as archive:
            entries = archive.infolist()
            if (size := sum(entry.file_size for entry in entries)) > MOST_BYTES + _MOST_RATIO * source.size:
                raise ValueError(f"it would unpack to {size:,} bytes")
            if len({entry.filename for entry in entries}) < len(entries):
                raise ValueError("two of its entries have one name")
            return {entry.filename.removesuffix(".npy"): _array(archive, entry) for entry in entries}
    except Exception as error:  # zipfile, its codecs and NumPy's header parser have no common error
        raise source.error(f"it is damaged, or no archive of arrays: {error}") from None


def _array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Any:
    with archive.open(entry) as file:
        first = np.lib.format.read_magic(file) == (1, 0)
        shape, fortran, kind = (
            np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        )(file)
        if kind.kind not in "fiub" or math.prod(shape) * kind.itemsize != entry.file_size - file.tell():
            raise ValueError(f"{entry.filename!r:.60} does not hold the plain numbers of shape {shape}")
        return np.frombuffer(file.read(), kind).reshape(shape, order="F" if fortran else "C")
