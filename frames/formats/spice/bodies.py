"""A frame at each body of a kernel set, and what other frames say of the bodies that they are on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from frames.formats.spice.builtin import BODY, Definition
from frames.formats.spice.catalogue import Catalogue
from frames.formats.spice.edge import SpiceEdge
from frames.formats.spice.kernels import Kernels
from frames.geometry.celestial import BODIES, EARTH, RADII, SPICE_CENTRE, Celestial, body_name
from frames.geometry.frame import Fact, Frame
from frames.geometry.transform import Transform
from frames.kernels.vectors import IDENTITY
from frames.tree.provisional import PROVISIONAL
from frames.tree.view import BUILT_IN

_EARTH = 399
_CELESTIAL = {"J2000": Celestial(BODIES[0], "ICRF"), "ITRF93": Celestial(EARTH, "ITRS")}


def body_frames(
    catalogue: Catalogue, kernels: Kernels, names_taken: Iterable[str]
) -> Iterator[tuple[Frame, SpiceEdge]]:
    """Each body's frame, with its edge from J2000."""
    placed, taken = kernels.bodies, set(names_taken)
    on_earth = _EARTH not in placed and any(frame.centre == _EARTH for frame in catalogue.frames.values())
    codes = placed + [_EARTH] * on_earth
    for code, given in zip(codes, kernels.session.call("names", codes) if codes else (), strict=True):
        names = [" ".join(name.upper().split()) for name in given if name != str(code)]
        spare = f"BODY {code}"
        name = names[0] if names and names[0] not in taken else spare
        facts: dict[str, Fact] = {SPICE_CENTRE: code, PROVISIONAL: spare}
        facts |= Celestial(BODIES.get(code) or body_name(names[0] if names else code), "ICRF").facts()
        if code not in placed:
            facts[BUILT_IN] = True
        aliases = {*names, *(each.replace(" ", "_") for each in names), spare, str(code)}
        # In small letters, which no frame's name is.
        kernels.frames[key := f"body {code}"] = Definition(name, 1, BODY, 1, code)
        yield (
            Frame(name, metadata=facts, aliases=aliases - taken),
            SpiceEdge(Transform("J2000", name), ("J2000", key), kernels, IDENTITY, ()),
        )


def facts_of(frame: Definition, catalogue: Catalogue) -> dict[str, Fact]:
    """Its place in the solar system, and the shape of its body, where those are known."""
    place = _CELESTIAL.get(frame.name)
    return (place.facts() if place else {}) | _radii(frame, catalogue)


def _radii(frame: Definition, catalogue: Catalogue) -> dict[str, Fact]:
    given = catalogue.variables.get(f"BODY{frame.centre}_RADII")
    if given is None:
        return {}
    turn, base = np.eye(3), frame
    while (pose := catalogue.fixed.get(base.name)) is not None:
        turn, base = pose.rotation.as_matrix() @ turn, catalogue.frames[pose.target]
    if base.kind != "pck" or base.centre != frame.centre:
        return {}
    radii = [1000 * value for value in given.values if isinstance(value, float) and 0 < value < 1e300]
    if len(radii) != 3 or len(given.values) != 3:
        words = f"{given.name} is not three positive numbers, so the body has no shape here"
        if base is frame:
            catalogue.remark(frame.name, given, "frame-data-unused", "warning", words, "correct it")
        return {}
    # A frame that is tilted on its body must not pass for the axes of the ellipsoid.
    shape = turn.T @ np.diag(radii) @ turn
    if abs(shape - np.diag(np.diag(shape))).max() > 1e-3:
        return {}
    nearest = abs(np.diag(shape)[:, None] - radii).argmin(axis=1)
    return {key: radii[k] for key, k in zip(RADII, nearest, strict=True)}
