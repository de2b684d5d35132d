"""What the viewer's side panel holds: the ranges of its sliders, and its text as HTML."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable
from typing import Any

from frames.edges.joint import Joint
from frames.errors import FramesError, UnavailableError
from frames.findings import Report
from frames.graph import FrameGraph
from frames.plot.diagram import MARKS
from frames.plot.words import printable
from frames.query.coordinates import JointsByName
from frames.time.instants import Instants

STEP = 0.001
_MOST_FINDINGS = 200
# The pose floats over the scene, where a long list of sliders cannot scroll it out of sight.
_CARD = (
    "position: fixed; left: 1em; bottom: 1em; max-width: 32em; padding: 0.7em; "
    "background: #fffe; border: 1px solid #ccc; border-radius: 4px"
)


def reach(joint: Joint, angle: bool, value: float) -> tuple[float, float]:
    """A slider's ends: the joint's limits on the grid of steps, widened to hold `value`."""
    low, high = joint.limits or (-math.inf, math.inf)
    # Files write 1e16 and the like for "no limit".
    free = math.pi if angle else 1.0
    low, high = (low if low > -1e3 else min(high, 0) - free), (high if high < 1e3 else max(low, 0) + free)
    low, high = (
        min(math.ceil(low / STEP - 1e-6), math.floor(value / STEP)),
        max(math.floor(high / STEP + 1e-6), math.ceil(value / STEP)),
    )
    return min(round(low * STEP, 3), value), max(round(max(high, low + 1) * STEP, 3), value)


def text(words: str, style: str = "") -> str:
    return f'<div style="{style}">{html.escape(printable(words))}</div>'


def _block(name: str, parts: Iterable[str], more: str = "") -> str:
    style = f"padding: 0 0.75em 0.6em; font-size: 0.8em; overflow-wrap: anywhere; {more}"
    return f'<div id="{name}" style="{style}">{"".join(parts)}</div>'


def _numbers(key: str, label: str, values: Any) -> str:
    digits = "".join(f" {round(x, 6) + 0.0:10.6f}" for x in values.tolist())
    row = f'<div id="{key}" style="font-family: monospace; white-space: pre-wrap">{digits}</div>'
    return text(label, "color: #666; margin-top: 0.3em") + row


def readout(
    graph: FrameGraph, target: str, source: str, joints: JointsByName, instant: Instants | None
) -> str:
    """The pose of `source` in `target`, or as much of it as is known, or why none is."""
    asked: dict[str, Any] = {"joints": joints, "time": instant}
    when = "" if instant is None else f" at {instant}"
    parts, complaint = [text(f"Pose of {source} in {target}{when}", "font-weight: 600")], "color: #c01818"
    try:
        rotation = graph.rotation(target, source, **asked)
        try:
            parts.append(
                _numbers(
                    "position", "position x y z (m)", graph.transform(target, source, **asked).translation
                )
            )
        except UnavailableError as error:
            parts.append(text(str(error), complaint))
        parts += [
            _numbers(
                "quaternion", "quaternion x y z w", rotation.as_quaternion(order="xyzw", canonical=True)
            ),
            _numbers("rpy", "roll pitch yaw (deg)", rotation.as_rpy(degrees=True)),
        ]
    except FramesError as error:
        parts.append(text(str(error), complaint))
    return _block("pose", parts, _CARD)


def remark(words: str) -> str:
    return _block("remark", [text(words, "color: #666")]) if words else ""


def listing(report: Report) -> str:
    parts = []
    for finding in report.findings[:_MOST_FINDINGS]:
        ink = MARKS.get(finding.severity, ("#555",))[0]
        parts += [
            text(f"{finding.severity}: {finding.code}", f"color: {ink}; font-weight: 600; margin-top: 0.5em"),
            text(finding.message),
            *(text(more, "color: #666") for more in (finding.fix, finding.location) if more),
        ]
    if (rest := len(report.findings) - _MOST_FINDINGS) > 0:
        parts.append(text(f"and {rest} more; frames check lists them"))
    return _block("findings", parts or [text("No findings.")])
