"""What names, declarations and files say about the mistakes that an edge can hold."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from frames.geometry.frame import Frame

_KERNELS = (".tf", ".tk", ".fk", ".ti")
_XML, _NATIVE = (".urdf", ".xacro"), (".yaml", ".yml", ".json")
_QUATERNION = re.compile(r"quat|wxyz|xyzw")
# The axes that a word in a frame's name stands for.
_SAID = {
    "optical": "RDF",
    "opencv": "RDF",
    "opengl": "RUB",
    "gl": "RUB",
    "yup": "RUB",
    **{axes.lower(): axes for axes in ("RDF", "NED", "NWU", "FRD")},
}
# Sets of axes, as the catalogue of mistakes calls them, that need support. FLU and ENU are what most frames are.
_NEEDS = {"RDF": "RDF", "NED": "NED", "NWU": "NWU", "FRD": "FRD", "y up": "RUB", "OpenGL": "RUB"}


def _lines(path: str) -> list[str]:
    try:
        return Path(path).read_text("utf-8", "replace").splitlines() if Path(path).is_file() else []
    except OSError:
        return []


class Writing:
    """How poses were written, from the files that their locations name."""

    def __init__(self) -> None:
        self._lines: Callable[[str], list[str]] = functools.cache(_lines)

    def quaternion(self, location: str | None) -> bool | None:
        """Whether the pose there is a quaternion; None if nothing tells."""
        path, line = re.fullmatch(r"(.*?)(?::(\d+))?", location or "", re.DOTALL).groups()  # type: ignore[union-attr]
        suffix = Path(path).suffix.lower()
        if suffix not in (*_KERNELS, *_XML, *_NATIVE):
            return None
        lines = self._lines(path)
        if suffix in _KERNELS:
            return None if any(re.search(r"=\s*'QUATERNION'", text) for text in lines) else False
        lines = lines[int(line or 1) - 1 :]
        if suffix in _XML:
            return "quat_xyzw" in "\n".join(lines).partition("</joint>")[0]
        if not lines or not line:
            return None
        depth = len(lines[0]) - len(lines[0].lstrip())
        inside = itertools.takewhile(lambda text: not text[: depth + 1].strip(), lines[1:])
        block = re.sub(r"#.*", "", "\n".join([lines[0], *inside]))
        if _QUATERNION.search(block):
            return True
        return False if re.search(r"rpy|euler|matrix|axis|axes", block) or "rotation" not in block else None


def supports(frames: Iterable[Frame], change: str) -> bool:
    """Whether these frames give reason to speak of a change of axes such as "optical RDF for body FLU"."""
    known = set()
    for frame in frames:
        parts = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", frame.name).lower())
        known |= {_SAID.get(part) for part in parts} | {frame.axes}
        # A camera may be given optical axes, but only its name can say that it was meant to have them.
        if change.startswith("optical") and {"cam", "camera"} & set(parts):
            known.add("RDF")
    choices = [{axes for word, axes in _NEEDS.items() if word in part} for part in change.split(", ")]
    return any(needed and needed <= known for needed in choices)
