"""The profile ``ros``: the conventions of REP 103, 105 and 145."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from frames.findings import Finding
from frames.rotation import axes
from frames.tree.links import Link
from frames.validation import words
from frames.validation.analysis import Analysis
from frames.validation.context import register_all
from frames.validation.conventions import letters_of, misalignment, not_above, realignment, turn_between

# Sound files are up to 0.1° off, and a calibrated stereo pair somewhat more.
_TOLERANCE = math.radians(0.5)
_OPTICAL = re.compile(r"_optical(_frame)?$")
_ORDER = ("earth", "map", "odom", "base_link")


def _plain(name: str) -> str:
    """A name without its namespace."""
    return name.rpartition("/")[2]


def may_jump(link: Link) -> bool:
    """Whether an edge is one that a localiser corrects in steps."""
    return _plain(link.target) in ("earth", "map")


def odometry(context: Analysis, link: Link) -> bool:
    """Whether an edge leads from ``odom`` to the robot."""
    source = link.source
    return _plain(link.target) == "odom" and any(
        _plain(context.order[place]) in ("base_link", "base_footprint") for place in context.subtrees[source]
    )


def _fixed_parent(context: Analysis, frame: str) -> str | None:
    links = context.tree.parent_links(frame)
    return links[0].target if len(links) == 1 and links[0].fixed else None


def _suffix_frame(
    context: Analysis, code: str, ends: tuple[str, str], reference: str, wanted: str
) -> list[Finding]:
    target, source = ends
    frame = context.tree.frames[source]
    if (frame.axes == wanted and frame.aligned_with) or (pose := context.rigid(*ends)) is None:
        return []  # a declaration is checked as such
    matrix = np.reshape(pose.rotation, (3, 3))
    if turn_between(matrix, axes.change(reference, wanted)) <= _TOLERANCE:
        return []
    problem = misalignment(matrix, reference, wanted)
    message = f"by REP 103 {source!r} is {wanted} where {target!r} is {reference}, but it {problem}"
    fix = f"{realignment(*ends, reference, wanted)}, and put any tilt of the mounting into a frame above it"
    # Exchanged axes are a convention error. A tilt may only mean that the frame it should be aligned with was left out.
    exchanged = letters_of(matrix, reference) not in (None, wanted)
    return [Finding(code, "error" if exchanged else "warning", ends, message, fix, context.location(source))]


def optical_frames(context: Analysis) -> Iterator[Finding]:
    cameras: dict[str, str] = {}  # each optical frame's body-style frame
    wrong: set[str] = set()
    for frame in filter(_OPTICAL.search, context.order):
        parent = _fixed_parent(context, frame)
        if parent is None or (_OPTICAL.search(parent) and parent not in cameras):
            continue
        cameras[frame] = cameras.get(parent, parent)
        if found := _suffix_frame(context, "ros-optical", (cameras[frame], frame), "FLU", "RDF"):
            wrong.add(frame)
            # One that only inherits its parent's fault is mended with it.
            if parent not in wrong or _suffix_frame(context, "ros-optical", (parent, frame), "RDF", "RDF"):
                yield from found


def ned_frames(context: Analysis) -> Iterator[Finding]:
    for frame in context.order:
        if frame.endswith("_ned") and not frame.endswith("imu_link_ned"):
            twin = frame.removesuffix("_ned")
            enu = twin if twin in context.tree.frames else _fixed_parent(context, frame)
            if enu is not None and not enu.endswith("_ned"):
                yield from _suffix_frame(context, "ros-ned", (enu, frame), "ENU", "NED")


def single_parents(context: Analysis) -> Iterator[Finding]:
    for frame in context.tree.frames:
        links = context.tree.parent_links(frame)
        if len(links) > 1 and any(link.permanent for link in links):
            parents = list(dict.fromkeys(link.target for link in links))
            message = f"{frame!r} has the parents {words.names(parents)}, and tf allows a frame only one"
            fix = "invert all but one of these edges"
            yield Finding("ros-two-parents", "error", [*parents, frame], message, fix, links[-1].location)


def ancestry(context: Analysis) -> Iterator[Finding]:
    frames = context.tree.frames
    for lower in frames:
        if (plain := _plain(lower)) not in _ORDER[1:]:
            continue
        # The nearest of the frames that come earlier, in this namespace or one around it.
        spaces = list(itertools.accumulate(re.findall(r"[^/]*/", lower), initial=""))[::-1]
        earlier = (space + name for name in _ORDER[: _ORDER.index(plain)][::-1] for space in spaces)
        upper = next((name for name in earlier if name in frames), None)
        if (
            upper
            and context.root_of(upper) == context.root_of(lower)
            and (problem := not_above(context, upper, lower))
        ):
            message = f"by REP 105 {upper!r} is an ancestor of {lower!r}, but {problem}"
            fix = f"attach the frames in the order {', '.join(_ORDER)}; others may lie between"
            yield Finding("ros-ancestry", "error", (upper, lower), message, fix, context.location(lower))


def register() -> None:
    register_all(optical_frames, ned_frames, single_parents, ancestry, profile="ros")
