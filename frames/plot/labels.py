"""Finds room for names beside points, so that none covers another."""

from __future__ import annotations

import numpy as np

from frames._checks import Array, Mask

_ANGLES = np.radians([0, 180, 25, 155, -25, -155, 50, 130, -50, -130, 75, 105, -75, -105])
_DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=-1)
_REACHES = np.array([7.0, 14, 22, 32, 44, 58, 74, 92, 115])
_OFFSETS = (_REACHES[:, None, None] * _DIRECTIONS).reshape(-1, 2)
_ALONG = np.linspace(0.15, 0.95, 14)[:, None]


def _holds(boxes: Array, points: Array) -> Mask:
    """Whether each box (left, bottom, right, top) holds each point: shape (boxes, points)."""
    x, y = points[:, 0], points[:, 1]
    return (boxes[:, :1] < x) & (x < boxes[:, 2:3]) & (boxes[:, 1:2] < y) & (y < boxes[:, 3:])


def arrange(
    anchors: Array, widths: list[float], heights: list[float], ink: Array, page: Array, force: bool
) -> list[Array | None]:
    """For each anchor in turn, the offset to the near end of its label, or None if there is no room.

    All is in points. Labels keep inside the box `page`, off each other and each other's leader lines,
    and off the points `ink`. With `force`, the least bad place is taken rather than none.
    """
    taken, leaders = np.empty((0, 4)), np.empty((0, 2))
    offsets: list[Array | None] = []
    for anchor, width, height in zip(anchors, widths, heights, strict=True):
        ends = anchor + _OFFSETS
        left = np.where(_OFFSETS[:, 0] < 0, ends[:, 0] - width, ends[:, 0])
        low = np.stack([left - 2, ends[:, 1] - height / 2], axis=-1)
        high = low + np.array([width + 4, height])
        boxes = np.hstack([low, high])
        lines = anchor + _OFFSETS[:, None] * _ALONG
        covered = ((low[:, None] < taken[:, 2:]) & (high[:, None] > taken[:, :2])).all(-1).sum(1)
        outside = ((low < page[:2]) | (high > page[2:])).any(1)
        crossed = _holds(taken, lines.reshape(-1, 2)).any(0).reshape(len(ends), -1).any(1)
        faults = 20 * (covered + outside) + 3 * (crossed | _holds(boxes, leaders).any(1))
        faults = faults + np.minimum(_holds(boxes, ink).sum(1), 10)
        # A long leader passes other frames, and the name would seem to be theirs.
        faults = faults + 2 * (np.hypot(*_OFFSETS.T) > 60)
        # The corner of a tall label would cover its own point.
        faults = faults + (np.hypot(*_OFFSETS.T) < height) * (height > 1.5 * min(heights))
        best = int(np.argmin(1000 * faults + np.hypot(*_OFFSETS.T)))
        if faults[best] > 1 and not force:
            offsets.append(None)
            continue
        taken, leaders = np.vstack([taken, boxes[best]]), np.vstack([leaders, lines[best]])
        offsets.append(_OFFSETS[best])
    return offsets
