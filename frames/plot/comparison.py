"""A second description, laid over the first."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from frames import _checks as check
from frames._checks import Array
from frames.edges.joint import leader_of
from frames.errors import InvalidInputError
from frames.findings import Report
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.plot import cameras, outline, placement
from frames.plot.shapes import Shapes
from frames.plot.words import shortened
from frames.query.coordinates import JointsByName
from frames.time.instants import Instants
from frames.tree.view import store_of
from frames.validation.diff import TOLERANCE, diff
from frames.validation.differences.matching import is_helper, with_same_names

COLOUR = "#a335c8"


class Overlay(NamedTuple):
    """The second's frames that lie elsewhere or are new, with their poses in the first's anchor."""

    poses: dict[str, Array]
    note: str


class Comparison:
    """Holds the second under the first's names, matched as `diff` matches them."""

    def __init__(
        self, first: FrameGraph, second: FrameGraph, names: Mapping[str, str] | None, faces: int, time: object
    ) -> None:
        second = outline.snapshot(check.instance(second, FrameGraph, "diff"))
        files = [Path(path).name for path, kind in store_of(view_of(second)).sources.items() if kind]
        self.name = shortened(files[0], 40) if len(files) == 1 and files[0][0] != "<" else "the second"
        self.report: Report = diff(first, second, names=names)
        self.first, self.second = first, with_same_names(first, second, names or {})[0]
        self.frusta = cameras.frusta(self.second, self.second.frames)[0]
        self._faces, self._time = faces, time

    def shapes(self, names: list[str], extent: float) -> Shapes:
        return Shapes(self.second, names if self._faces else (), self._faces, extent)

    def _joints(self, given: JointsByName) -> dict[str, Any]:
        """The first's values for the second's joints: by name, or else by the frame that a joint moves."""
        ours, values = self.first.joints, {}
        by_child = {link.source: link.joint for link in view_of(self.first).tree_links}
        for link in view_of(self.second).tree_links:
            if not (joint := link.joint) or leader_of(joint, self.second.joints)[0] is not joint:
                continue
            twin = ours.get(joint.name) or by_child.get(link.source)
            if twin and len(twin.coordinates) == len(joint.coordinates):
                leader, multiplier, offset = leader_of(twin, ours)
                if twin.name in given:
                    values[joint.name] = given[twin.name]
                elif leader is not twin and (
                    leader.name in given or leader.name not in self.first.joint_trajectories
                ):
                    values[joint.name] = multiplier * np.asarray(given.get(leader.name, 0.0)) + offset
        return values

    def over(self, poses: Mapping[str, Array], joints: JointsByName, instant: Instants | None) -> Overlay:
        """`poses` are the first's, parents first. The two are made to meet at the highest frame of both."""
        second, joints = self.second, self._joints(joints)
        instant = placement.settle(second, joints, self._time) if instant is None else instant
        trees = placement.outline_at(second, instant)
        places = placement.place(second, trees, joints, instant)[0]
        if not (shared := [name for name in poses if name in places]):
            return Overlay({}, f"None of these frames is in {self.name}.")
        pivot = shared[0]
        shift = poses[pivot] @ np.linalg.inv(places[pivot].pose)
        theirs: dict[str, Array] = {}
        for name, place in places.items():
            added = name not in self.first.frames and trees[name].parent in theirs
            if place.anchor == places[pivot].anchor and (name in poses or added):
                theirs[name] = shift @ place.pose
        differing = {
            name: pose
            for name, pose in theirs.items()
            if (abs(pose - poses[name]).max() > TOLERANCE if name in poses else not is_helper(second, name))
        }
        moved = len(differing.keys() & poses.keys())
        counts = [f"{moved} of {len(shared)} shared frames differ"]
        counts += [f"{n} added"] if (n := len(differing) - moved) else []
        counts += [f"{n} without a pose"] if (n := len(set(shared) - set(theirs))) else []
        return Overlay(
            differing, f"Purple, with pale axes: {self.name}, aligned at {pivot}; {', '.join(counts)}."
        )


def compared(
    first: FrameGraph, second: FrameGraph | None, names: Mapping[str, str] | None, faces: int, time: object
) -> Comparison | None:
    if second is None and names:
        raise InvalidInputError("names are mapped onto a second description, and none is given to diff")
    return None if second is None else Comparison(first, second, names, faces, time)
