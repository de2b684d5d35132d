"""The project's own format, as YAML, as JSON, or with its arrays in binary. It holds a graph exactly."""

from __future__ import annotations

import re

from frames.formats.native import archive, reader, writer
from frames.formats.registry import register_format
from frames.formats.source import Source

_COMMENT = re.compile(r"^[ \t]*+#.*", re.MULTILINE)
# Kernels and recordings may hold "version:" too, but do not open as a YAML mapping does.
_OPENING = re.compile(r"""\s*+(?:\{|---|%YAML|["']?[a-z_]++["']?[ \t]*+:)""")
_TOP_KEY = re.compile(r"""(?:^|[{,]\s*+)["']?(?:version|frames)["']?[ \t]*+:""", re.MULTILINE)


def _recognises(source: Source) -> bool:
    head = _COMMENT.sub("", source.head)
    return bool(_OPENING.match(head) and _TOP_KEY.search(head))


def register() -> None:
    register_format(
        "npz", suffixes=[".npz"], recognises=archive.recognises, read=archive.read, write=archive.write
    )
    register_format(
        "yaml", suffixes=[".yaml", ".yml"], recognises=_recognises, read=reader.read, write=writer.as_yaml
    )
    register_format("json", suffixes=[".json"], read=reader.read, write=writer.as_json)
