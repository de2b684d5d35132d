"""YAML as calibration tools write it, OpenCV's dialect included, and the matrices in it."""

from __future__ import annotations

import math
import re

import numpy as np

from frames._checks import Array
from frames.formats.native import nodes
from frames.formats.native.nodes import Node
from frames.formats.source import Source
from frames.geometry.transform import Transform
from frames.rotation import Rotation

_COMMENT = re.compile(r"(?:^|(?<=[ \t]))#.*", re.MULTILINE)
_KEY = r"""["']?([\w./-]++)["']?[ \t]*+:"""
_OPENING = re.compile(rf"\s*+(?:%YAML|---|{_KEY})")
_TOP_KEY = re.compile(rf"^{_KEY}", re.MULTILINE)
# YAML knows neither OpenCV's directive nor its tags, and wants a space after a key's colon.
_OF_OPENCV = re.compile(
    r"^[ \t]*+%YAML.*|^(?:---|\.\.\.)[ \t]*+$|!(?:!|<tag:yaml\.org,2002:)opencv-(?:nd-)?matrix>?",
    re.MULTILINE,
)
_TIGHT_KEY = re.compile(r"^[ \t]*+[A-Za-z_]\w*+:(?=\S)", re.MULTILINE)


def mapping_head(source: Source) -> str:
    """The start of the file without its comments, if it opens as a YAML mapping does; else nothing."""
    if "\0" in source.head[:1000]:
        return ""
    head = _COMMENT.sub("", source.head) if "#" in source.head else source.head
    return head if _OPENING.match(head) else ""


def top_keys(source: Source) -> set[str]:
    """The keys at the left margin, for telling formats apart."""
    return set(_TOP_KEY.findall(mapping_head(source)))


def entries(source: Source, wanted: str = ".*") -> dict[str, Node]:
    """The entries at the top whose keys match `wanted`. The others need not be valid YAML."""
    text = _TIGHT_KEY.sub(r"\g<0> ", _OF_OPENCV.sub("", source.text))
    kept, keep = [], True
    for line in text.split("\n"):
        if key := _TOP_KEY.match(line):
            keep = bool(re.fullmatch(wanted, key[1]))
        kept.append(line if keep else "")
    text = "\n".join(kept)
    return nodes.parse(source, text).entries() if _COMMENT.sub("", text).strip() else {}


def matrix(node: Node, *shapes: tuple[int, ...]) -> Array:
    """An array of one of `shapes`: as rows, as one list by rows, or as ``rows``, ``cols`` and ``data``."""
    stated: tuple[int, ...] | None = None
    data = node
    if isinstance(node.value, dict):
        if "data" not in node.value:
            raise node.error(f"{node.name} needs the key 'data'")
        data = node.value["data"]
        if "rows" in node.value and "cols" in node.value:
            stated = (node.value["rows"].integer(), node.value["cols"].integer())
    items = data.items()
    if items and isinstance(items[0].value, list):
        values = data.numbers(len(items), len(items[0].value))
        stated = values.shape
    else:
        values = data.numbers(len(items))
    if stated and math.prod(stated) != values.size:
        raise node.error(f"{node.name} is said to be {stated[0]}×{stated[1]}, and has {values.size} numbers")
    for shape in shapes:
        if values.size == math.prod(shape) and (len(shape) == 1 or stated in (None, shape)):
            return values.reshape(shape)
    sizes = " or ".join("×".join(map(str, shape)) for shape in shapes)
    given = "×".join(map(str, stated or values.shape))
    raise node.error(f"{node.name} must be {sizes} numbers, not {given}")


def pose(node: Node, target: str, source: str) -> Transform:
    """From a homogeneous matrix that takes coordinates in `source` to those in `target`."""
    with node.source.at(node.line, node.name):
        return Transform.from_matrix(target, source, matrix(node, (4, 4), (3, 4)))


def pose_in_parts(rotation: Node, translation: Node, target: str, source: str) -> Transform:
    """From a rotation matrix or a Rodrigues vector, and a translation."""
    turn, shift = matrix(rotation, (3, 3), (3,)), matrix(translation, (3,))
    with rotation.source.at(rotation.line, rotation.name):
        if turn.ndim == 1:
            return Transform(target, source, Rotation.from_rotvec(turn), shift)
        return Transform.from_matrix(target, source, np.column_stack([turn, shift]))
