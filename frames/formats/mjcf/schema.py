"""The words that MJCF knows, and what becomes of others. A misspelt one must not leave a default in its place."""

from __future__ import annotations

import difflib
from collections.abc import Collection

from frames.formats.mjcf.files import Files
from frames.formats.xmltree import Element


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


ORIENTATIONS = _words("quat axisangle euler xyaxes zaxis")
_POSE = ("pos", *ORIENTATIONS)
# For each element: the attributes that bear on frames and joints, and the others.
_ATTRIBUTES = {
    "compiler": (
        _words("angle eulerseq coordinate alignfree autolimits"),
        _words(
            "assetdir balanceinertia boundinertia boundmass conflict convexhull discardvisual exactmeshinertia "
            "fitaabb fusestatic inertiafromgeom inertiagrouprange meshdir passthrough savecanonical savecompiled "
            "saveinertial settotalmass strippath texturedir usethread"
        ),
    ),
    "worldbody": ((), ()),
    "body": (("name", "childclass", *_POSE), _words("mocap gravcomp sleep simple fuse user")),
    "frame": (("name", "childclass", "class", *_POSE), ()),
    "replicate": (_words("count offset euler sep childclass"), ()),
    "attach": (_words("model body frame prefix"), ()),
    "freejoint": (("name", "align"), ("group",)),
    "joint": (
        _words("name class type pos axis ref range limited"),
        _words(
            "actuatorfrclimited actuatorfrcrange actuatorgravcomp armature damping frictionloss group margin "
            "solimpfriction solimplimit solreffriction solreflimit springdamper springref springyield stiffness user"
        ),
    ),
    "site": (("name", "class", "fromto", *_POSE), _words("group material mesh rgba size type user")),
    "camera": (
        ("name", "class", "mode", "target", *_POSE),
        _words(
            "distortion focal focalpixel fovy ipd orthographic output principal principalpixel projection "
            "resolution sensorsize user"
        ),
    ),
}
_EQUALITY = (
    _words("class active joint1 joint2 polycoef body1 body2 site1 site2 anchor relpose torquescale"),
    _words("name solimp solref"),
)
# What other formats call them.
_FOREIGN = {"xyz": "pos", "position": "pos", "pose": "pos", "rpy": "euler", "quaternion": "quat"}
SECTIONS = (
    _words("compiler default worldbody equality include"),
    _words(
        "option size statistic visual extension custom asset deformable contact tendon actuator sensor keyframe"
    ),
)
IN_DEFAULT = _words("default joint site camera equality")
IN_BODY = (
    _words("body frame replicate attach joint freejoint site camera include"),
    _words("inertial geom light plugin composite flexcomp"),
)


def _near(word: str, meant: Collection[str]) -> str | None:
    if _FOREIGN.get(word) in meant:
        return _FOREIGN[word]
    return next(iter(difflib.get_close_matches(word.lower()[:40], meant, 1, 0.74)), None)


def _pass_over(files: Files, element: Element, word: str, told: str, meant: Collection[str]) -> None:
    if near := _near(word, meant):
        raise files.source.error(f"MJCF does not know {told}. Did you mean {near}?", element.line)
    files.note(
        "mjcf-ignored", "warning", f"MJCF does not know {told}, which is ignored", element, "delete it"
    )


def check_attributes(files: Files, element: Element, *, equality: bool = False) -> None:
    """Refuse an attribute that was meant to place something, and report any other that is unknown."""
    placing, others = _EQUALITY if equality else _ATTRIBUTES.get(element.tag, ((), element.attributes))
    for key in element.attributes:
        if key not in placing and key not in others and ":" not in key:
            _pass_over(files, element, key, f"<{element.tag} {key:.80}=...>", placing)


def refuse_misspelt(files: Files, element: Element, meant: Collection[str]) -> None:
    """For an element that may hold many kinds, of which only a few bear on frames."""
    for child in element.children:
        if child.tag not in meant and (near := _near(child.tag, meant)):
            raise files.source.error(
                f"MJCF does not know <{child.tag:.80}>. Did you mean {near}?", child.line
            )


def check_children(files: Files, element: Element, known: tuple[Collection[str], Collection[str]]) -> None:
    """Likewise for the elements directly inside one."""
    if "=" in element.text:
        raise files.source.error(f"<{element.tag}> holds loose text: a '<' is missing", element.line)
    for child in element.children:
        if child.tag not in known[0] and child.tag not in known[1]:
            told = f"<{child.tag:.80}> in <{element.tag}>"
            if child.tag == "body" or child.all("body"):
                raise files.source.error(f"MJCF does not know {told}: bodies go in <worldbody>", child.line)
            _pass_over(files, child, child.tag, told, known[0])
