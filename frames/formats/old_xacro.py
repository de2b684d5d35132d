"""Xacro as it was written before its tags needed the prefix, which today's package would pass over."""

from __future__ import annotations

from typing import Any

from frames.formats.urdf.joints import JOINT_TAGS
from frames.formats.urdf.reader import ROBOT_TAGS
from frames.formats.xmltree import Element

# Each with an attribute that tells it from a simulator's element of that name.
_KEYWORDS = {
    "macro": "name",
    "property": "name",
    "insert_block": "name",
    "include": "filename",
    "if": "value",
    "unless": "value",
    "arg": "default",
}


class Unprefixed:
    """Gives such tags their prefix.

    A tag with a macro's name may also be a plugin's own. It counts as a call only once an expansion has left it
    where a link, a joint or a part of a joint would stand.
    """

    def __init__(self) -> None:
        self._macros: set[str] = set()
        self._calls: set[tuple[str, int, str]] = set()
        self._emitted: set[tuple[str, int, str]] = set()
        # The first line at which each tag was mended.
        self.mended: dict[str, int] = {}

    def mend(self, node: Any, line: int) -> None:
        """Look at an element of a DOM, after its parents."""
        tag, parent = node.tagName, getattr(node.parentNode, "tagName", "")
        is_keyword = tag in _KEYWORDS and node.hasAttribute(_KEYWORDS[tag])
        if _place(tag, line) in self._calls or (
            is_keyword
            and (parent in ("robot", "link", "joint") or parent.startswith("xacro:") or tag == "insert_block")
        ):
            node.tagName = node.nodeName = f"xacro:{tag}"
            self.mended.setdefault(tag, line)
        if node.tagName == "xacro:macro":
            self._macros.add(name := node.getAttribute("name").removeprefix("xacro:"))
            for inner in node.getElementsByTagName(name):
                inner.setUserData("own-output", True, None)
        elif node.getUserData("own-output"):
            self._emitted.add(_place(tag, line))

    def finds_calls(self, robot: Element) -> bool:
        """Whether an expansion left calls that the next one will follow."""
        places = {
            _place(element.tag, element.line or 0)
            for parent, known in [(robot, ROBOT_TAGS), *((joint, JOINT_TAGS) for joint in robot.all("joint"))]
            for element in parent.children
            if element.tag in self._macros and element.tag not in known
        }
        new = places - self._calls - self._emitted
        self._calls |= new
        return bool(new)


def _place(tag: str, line: int) -> tuple[str, int, str]:
    return str(getattr(line, "path", "")), int(line), tag
