"""The result of OpenCV's ``stereoCalibrate``, as its ``FileStorage`` writes it in YAML, XML or JSON."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from frames.formats import xmltree
from frames.formats.base import LoadOptions
from frames.formats.native.nodes import Node
from frames.formats.rigs import documents
from frames.formats.rigs.building import Rig
from frames.formats.source import Source
from frames.tree.transaction import Transaction

_XML = re.compile(r"\s*+(?:<\?[^<]*+)?<opencv_storage[\s>]")
_JSON = re.compile(r'"type_id"\s*:\s*"opencv-matrix"')
_TAG = re.compile(r": *+!(?:!|<tag:yaml\.org,2002:)opencv-matrix")
_ROTATIONS, _TRANSLATIONS = ("R",), ("T", "t")
# Few stereo cameras are wider than this in metres, and few narrower in any other unit.
_WIDEST = 1.0


def _is_xml(source: Source) -> bool:
    return "<opencv_storage" in source.head and bool(_XML.match(xmltree.without_comments(source.head)))


def recognises(source: Source) -> bool:
    if source.head.lstrip().startswith("{"):
        return bool(_JSON.search(source.head))
    head = documents.mapping_head(source)
    return (
        _is_xml(source)
        or bool(_TAG.search(head))
        or ("%YAML:" in head and {"R", "T"} <= documents.top_keys(source))
    )


def _as_node(source: Source, element: xmltree.Element) -> Node:
    def node(value: object) -> Node:
        return Node(source, value, element.line, repr(element.tag), plain=True)

    if element.children:
        return node({child.tag: _as_node(source, child) for child in element.children})
    words = element.text.split()
    return node(words[0] if len(words) == 1 else list(map(node, words)))


def _entries(source: Source) -> dict[str, Node]:
    keys = _ROTATIONS + _TRANSLATIONS
    if not _is_xml(source):
        return documents.entries(source, "|".join(keys))
    found: dict[str, Node] = {}
    for element in xmltree.parse(source).children:
        if twin := found.get(element.tag):
            raise source.error(
                f"<{element.tag}> stands twice; the first is on line {twin.line}", element.line
            )
        if element.tag in keys:
            found[element.tag] = _as_node(source, element)
    return found


def read(sources: Sequence[Source], edit: Transaction, options: LoadOptions) -> None:
    """Files without ``R`` and ``T``, such as those of the intrinsics, may come along with one that has them."""
    rig, without = Rig(edit), []
    for source in sources:
        top = _entries(source)
        rotation, translation = (
            next((top[key] for key in keys if key in top), None) for keys in (_ROTATIONS, _TRANSLATIONS)
        )
        if not rotation or not translation:
            without.append(source)
            continue
        pose = documents.pose_in_parts(rotation, translation, "camera2", "camera1").inverse()
        rig.add(source, rotation.line, pose)
        for name in (pose.target, pose.source):
            rig.declare(source, rotation.line, name, "camera")
        baseline = math.hypot(*pose.translation)
        source.note(
            "rig-unit",
            "warning" if baseline > _WIDEST else "info",
            f"T is in the unit of the calibration target, which the file does not state; the baseline of "
            f"{baseline:.4g} is read as metres",
            frames=(pose.target, pose.source),
            line=translation.line,
            fix="if the size of the target's squares was not given in metres, scale T",
        )
    cause = "this OpenCV file holds no stereo pose, which needs both R and T"
    if len(without) == len(sources):
        raise sources[0].error(f"{cause}; load the file of the extrinsics", 1)
    for source in without:
        source.note("rig-ignored", "info", cause)
