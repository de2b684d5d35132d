"""What a message calls the two frames that it is written for."""

from __future__ import annotations

import re
from typing import NamedTuple

from frames.errors import FileFormatError
from frames.formats.base import warn
from frames.formats.ccsds import names
from frames.formats.ccsds.names import PLAIN, Role
from frames.geometry.celestial import BODIES, EARTH, OBJECT_ID, SPICE_CENTRE, body_name, celestial_of
from frames.geometry.frame import Frame

_UNKNOWN, _BODY = "UNKNOWN", "SC_BODY_1"
# Names that say by themselves that the Earth is the centre.
_GEOCENTRIC = re.compile(r"GCR[FS]|ITR[FS][-_ ]?\d*|TEME|CIRS|TIRS|GTOD|WGS84|ECEF")


class Label(NamedTuple):
    origin: str  # empty if nothing says
    axes: str
    role: Role


def plain(text: object) -> str:
    """As a value of a message, which is one line of ASCII."""
    return re.sub(r"[^ -~]|[\[\]]", "_", str(text)).strip()[:200] or _UNKNOWN


def _label(frame: Frame) -> Label:
    """By its metadata, else by a name of the form ``ORIGIN/AXES``."""
    origin, _, axes = frame.name.upper().rpartition("/")
    if place := celestial_of(frame):
        origin, axes = origin if place.origin == f"OBJECT {origin}" else place.origin, place.axes
        return Label(origin, _written(frame, names.axes_of(axes, ""), origin), Role.CELESTIAL)
    if SPICE_CENTRE in frame.metadata:
        origin, axes = body_name(frame.metadata[SPICE_CENTRE]), "ICRF" if axes == "J2000" else axes
    elif not origin and (axes in PLAIN or _GEOCENTRIC.fullmatch(axes)):
        origin = EARTH
    role = names.role_of(axes.partition("@")[0])
    return Label(origin, _written(frame, names.axes_of(axes, ""), origin), role)


def _written(frame: Frame, axes: str, origin: str) -> str:
    """The registered name of some axes; of the ITRS, the realisation if the frame has that as a name."""
    known = [name.upper().rpartition("/")[2] for name in (frame.name, *frame.aliases)]
    if axes == "ITRS":
        found = {name for name in known if re.fullmatch(r"ITRF[-_ ]?\d+", name)}
        return re.sub(r"ITRF(9\d)$", r"ITRF-\1", found.pop()) if len(found) == 1 else "ITRF"
    return "GCRF" if axes == "ICRF" and origin == EARTH and "ICRF" not in known else axes


def _object(frame: Frame, label: Label) -> dict[str, str]:
    """A frame is its spacecraft or body only if it is at that one's origin."""
    whole = label.role in (Role.CELESTIAL, Role.ORBITAL, Role.BODY)
    coded = SPICE_CENTRE in frame.metadata and label.origin not in BODIES.values() and not celestial_of(frame)
    name = label.origin if label.origin and whole and not coded else frame.name
    return {"OBJECT_NAME": name, "OBJECT_ID": str(frame.metadata.get(OBJECT_ID, _UNKNOWN))}


def _warn_unnamed(frame: Frame, keys: dict[str, str], *unknown: str) -> None:
    written = " and ".join(f"{key} = {plain(keys[key])}" for key in unknown)
    warn(
        f"nothing says what {frame.name!r} is in the terms of CCSDS, so the message has {written}, which its readers "
        "must be told the meaning of. If it is a celestial frame, give it metadata such as "
        "{'celestial': 'EARTH/EME2000'}"
    )


def of_orbit(target: Frame, source: Frame) -> dict[str, str]:
    """The keywords of an OEM that name its object, centre and axes."""
    centre, keys = _label(target), _object(source, _label(source))
    known = centre.role is Role.CELESTIAL
    axes, _, epoch = centre.axes.partition("@") if known else (centre.axes, "", "")
    origin = centre.origin if known else _object(target, centre)["OBJECT_NAME"]
    keys |= {"CENTER_NAME": origin or _UNKNOWN, "REF_FRAME": axes} | (
        {"REF_FRAME_EPOCH": epoch} if epoch else {}
    )
    if keys["OBJECT_NAME"].upper() == keys["CENTER_NAME"].upper():
        keys["OBJECT_NAME"] = f"{source.name} ORIGIN"
    if not (known and origin):
        _warn_unnamed(target, keys, "CENTER_NAME", *(() if known else ("REF_FRAME",)))
    if epoch:
        warn(f"REF_FRAME_EPOCH = {epoch} is copied from the name {target.name!r}, which has no time system")
    return keys


def of_attitude(target: Frame, source: Frame) -> dict[str, str]:
    """The keywords of an AEM that name its object and its frames, of which A is the target."""
    frames, labels = (target, source), [_label(target), _label(source)]
    own = int(labels[0].role <= Role.ORBITAL or labels[1].role > Role.ORBITAL)
    label, other = labels[own], labels[1 - own]
    keys, sides = _object(frames[own], label), [each.axes for each in labels]
    device = label.role is Role.DEVICE and SPICE_CENTRE not in frames[own].metadata
    mounted = label.role is Role.UNKNOWN and label.origin == other.origin and other.role > Role.CELESTIAL
    if label.origin and (device or mounted):
        keys["OBJECT_NAME"] = label.origin
    elif label.role is Role.UNKNOWN or (label.role is Role.BODY and not label.axes.startswith("SC_BODY")):
        sides[own] = _BODY
    # An AEM's centre is the body that is orbited, of which SPICE's J2000 says nothing.
    if other.role is Role.CELESTIAL and other.origin not in ("", BODIES[0], keys["OBJECT_NAME"].upper()):
        keys["CENTER_NAME"] = other.origin
    foreign = other.role > Role.CELESTIAL and other.origin not in (
        "",
        label.origin,
        keys["OBJECT_NAME"].upper(),
    )
    if foreign or (other.role > Role.ORBITAL and sides[0] == sides[1]):
        # Its bare name would be read as a frame of this spacecraft.
        sides[1 - own] = f"FRAME_{frames[1 - own].name.upper().replace('/', '_')}"
    if names.axes_of(sides[0], "") == names.axes_of(sides[1], ""):
        raise FileFormatError(
            f"{target.name!r} and {source.name!r} both have the axes {sides[0]}: that is no attitude"
        )
    keys |= {"REF_FRAME_A": sides[0], "REF_FRAME_B": sides[1]}
    if foreign or other.role is Role.UNKNOWN or "@" in other.axes or sides[1 - own] != other.axes:
        _warn_unnamed(frames[1 - own], keys, f"REF_FRAME_{'BA'[own]}")
    return keys
