"""The edges from a body's parent to the body."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from frames.edges.joint import Joint, Mimic
from frames.errors import FileFormatError
from frames.formats.mjcf.bodies import Names, Rigid, is_free
from frames.formats.mjcf.files import Files
from frames.formats.mjcf.parts import Part
from frames.formats.mjcf.poses import IDENTITY, about, as_transform, pose_of
from frames.geometry.transform import Transform


def type_of(joint: Part) -> str:
    return "free" if is_free(joint) else joint.given.choice("type", "hinge", "slide", "ball", "free")


def _unit(joint: Part) -> float:
    return joint.settings.angles.unit if type_of(joint) == "hinge" else 1.0


def ref_of(joint: Part) -> float:
    """The value of a hinge or a slide at which its body has the written pose, in radians or metres."""
    return joint.given.number("ref", 0) * _unit(joint)


def _limits(files: Files, joint: Part, frame: str) -> tuple[float, float] | None:
    """They bound the joint's value itself, whatever its ``ref`` is."""
    given = joint.given

    def without(code: str, words: str, fix: str) -> None:
        files.note(code, "warning", f"{words}; it is left without limits", given.element, fix, [frame])

    try:
        limited = given.choice("limited", "auto", "true", "false")
        lower, upper = given.numbers("range", (0, 0)).tolist()
    except FileFormatError as error:
        without("limits-unreadable", error.cause, "correct that")
        return None
    if limited == "false" or (limited == "auto" and not lower and not upper):
        return None
    if limited == "auto" and joint.settings.compiler.choice("autolimits", "true", "false") == "false":
        words = f"{given.subject} has a range, but neither limited nor autolimits says that it holds"
        without("limits-missing", words, 'add limited="true"')
    elif lower > upper:
        words = f"{given.subject} has its lower limit {lower:g} above its upper {upper:g}"
        without("limits-inverted", words, "swap them")
    elif lower == upper:
        without("limits-missing", f"{given.subject} has no range to move in", "give it two different limits")
    else:
        return lower * _unit(joint), upper * _unit(joint)
    return None


def _check_free(files: Files, body: Rigid, joint: Part) -> None:
    assert body.parent is not None
    if body.parent.moves or len(body.all("joint")) > 1:
        raise joint.given.error("is free, and so must be the only joint between its body and the world")
    if body.parent.parent and joint.settings.compiler.text("fusestatic") != "true":
        words = f"{joint.given.subject} is free, which MuJoCo allows only in a child of the world"
        files.note("mjcf-nested-free", "warning", words, joint.given.element, "move its body to <worldbody>")


def edges(
    files: Files, body: Rigid, names: Names, mimics: Mapping[Part, Mimic]
) -> Iterator[tuple[Transform | Joint, Part]]:
    """Each with the part that it comes from. An edge holds one joint, so helper frames lie between several."""
    assert body.parent is not None
    target, own, pose, joints = names[body.parent.part], names[body.part], body.pose, body.all("joint")
    for joint in joints:
        name, kind, pivot = names[joint], type_of(joint), joint.pose[:3, 3]
        off_centre = kind == "ball" and pivot.any()
        source = own if joint is joints[-1] and not off_centre else names.helper(f"joint:{name}")
        if kind == "free":
            _check_free(files, body, joint)
            edge = Joint(name, "floating", as_transform(target, source, pose))
        elif kind == "ball":
            edge = Joint(name, "spherical", as_transform(target, source, pose @ pose_of(shift=pivot)))
        else:
            axis = joint.pose[:3, :3] @ joint.given.unit("axis", joint.given.numbers("axis", (0, 0, 1)))
            limits, hinge = _limits(files, joint, own), kind == "hinge"
            if ref := ref_of(joint):
                # The origin is the pose at zero, which lies `ref` before the written one.
                turn = about(axis, -ref if hinge else 0.0)
                pose = pose @ pose_of(turn, pivot - turn @ pivot if hinge else -ref * axis)
            edge = Joint(
                name,
                ("revolute" if limits else "continuous") if hinge else "prismatic",
                as_transform(target, source, pose),
                axis,
                limits,
                mimic=mimics.get(joint),
                anchor=pivot if hinge and pivot.any() else None,
            )
        yield edge, body.part if joint is joints[0] else joint
        target, pose = source, pose_of(shift=-pivot) if off_centre else IDENTITY
    if target != own:
        yield as_transform(target, own, pose), body.part


def note_radians(files: Files, limited: Iterable[Part]) -> None:
    """The ranges of the `limited` hinges are degrees unless the compiler is told otherwise."""
    hinges = [joint for joint in limited if "angle" not in joint.settings.compiler]
    ends = [abs(end) for joint in hinges for end in joint.given.numbers("range", (0, 0)).tolist()]
    if ends and max(ends) < 6.3 and any(2 * end % 1 for end in ends):
        words = (
            f"no hinge's range goes beyond {max(ends):g}, which looks like radians, but MJCF's angles are "
            "degrees unless the model says otherwise"
        )
        files.note(
            "radians-as-degrees", "warning", words, hinges[0].given.element, 'add <compiler angle="radian"/>'
        )
