"""The project's own format, as YAML or as JSON. It holds a graph exactly."""

import re

from frames.formats.base import Format, each_file
from frames.formats.native import reader, writer
from frames.formats.source import Source

_COMMENT = re.compile(r"^[ \t]*+#.*", re.MULTILINE)
# Kernels and recordings may hold "version:" too, but do not open as a YAML mapping does.
_OPENING = re.compile(r"""\s*+(?:\{|---|%YAML|["']?[a-z_]++["']?[ \t]*+:)""")
_TOP_KEY = re.compile(r"""(?:^|[{,]\s*+)["']?(?:version|frames)["']?[ \t]*+:""", re.MULTILINE)


def _recognises(source: Source) -> bool:
    head = _COMMENT.sub("", source.head)
    return bool(_OPENING.match(head) and _TOP_KEY.search(head))


_read = each_file(reader.read)
FORMATS = (
    Format(name="yaml", suffixes=(".yaml", ".yml"), recognises=_recognises, read=_read, write=writer.as_yaml),
    Format(name="json", suffixes=(".json",), read=_read, write=writer.as_json),
)
