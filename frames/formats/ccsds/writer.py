"""The text of an OEM or AEM, of version 2, for a graph that is one ephemeris."""

from __future__ import annotations

import datetime

import numpy as np

from frames._checks import Array
from frames.edges.ephemeris import segments_of
from frames.edges.segment import Segment
from frames.formats.ccsds import labels
from frames.geometry.frame import label_of
from frames.time import scales
from frames.time.instants import calendar_text, instants_from
from frames.time.stamps import Stamps
from frames.tree.view import TreeView

# From 1972, in et, UTC has had whole leap seconds.
_MODERN_UTC = -883_655_957.0


def write(tree: TreeView) -> str:
    (link,) = tree.links
    parts, ends = segments_of(link.edge), [tree.frames[name] for name in link.ends]
    turns, times = parts[0].turns, np.concatenate([part.stamps for part in parts])
    system, epochs = _epochs(times, tree.clock)
    keys = (labels.of_attitude if turns else labels.of_orbit)(*ends) | {"TIME_SYSTEM": system}
    lines = [
        f"CCSDS_{'AEM' if turns else 'OEM'}_VERS = 2.0",
        f"COMMENT {labels.plain(label_of(link.edge))}",
        f"CREATION_DATE = {datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = FRAMES",
    ]
    done = 0
    for part in parts:
        own, done = epochs[done : done + len(part.stamps)], done + len(part.stamps)
        metadata = keys | {"START_TIME": own[0], "STOP_TIME": own[-1]} | _interpolation(part, keys)
        table = _attitudes(part) if turns else np.hstack([part.values, part.own_rates]) / 1000.0
        form = "%s" + " % .15e" * table.shape[1]
        rows = [form % (epoch, *row) for epoch, row in zip(own, (table + 0.0).tolist(), strict=True)]
        lines += ["", "META_START", *(f"{key} = {labels.plain(text)}" for key, text in metadata.items())]
        lines += ["META_STOP", "", *(["DATA_START", *rows, "DATA_STOP"] if turns else rows)]
    return "\n".join(lines) + "\n"


def _epochs(times: Stamps, clock: str | None) -> tuple[str, list[str]]:
    """In UTC, which every reader knows, unless the times are round in TDB or older than UTC's leap seconds."""

    def texts(scale: str) -> list[str]:
        found = calendar_text(instants_from(times, clock, dated=clock == "et"), clock, scale).tolist()
        return [text.removesuffix("Z").removesuffix(f" {scale}") for text in found]

    system = "UTC"
    if clock == "et" and (
        times[0].real < _MODERN_UTC or (abs(times.imag - scales.rounded(times, 3).imag) < 2e-7).all()
    ):
        system = "TDB"
    found = texts(system)
    width = max(23, *map(len, found))
    return system, [(text if "." in text else f"{text}.").ljust(width, "0") for text in found]


def _interpolation(part: Segment, keys: dict[str, str]) -> dict[str, str]:
    """The keywords that follow the times."""
    found = {}
    if part.turns:
        found["ATTITUDE_TYPE"] = "QUATERNION" if part.rates is None else "QUATERNION/ANGVEL"
        found |= {} if part.rates is None else {"ANGVEL_FRAME": keys["REF_FRAME_B"]}
    method = "LINEAR" if part.describe() == "linear" else part.method.upper()
    if part.degree:
        found["INTERPOLATION_METHOD" if part.turns else "INTERPOLATION"] = method
        found["INTERPOLATION_DEGREE"] = str(part.degree)
    return found


def _attitudes(part: Segment) -> Array:
    """Scalar last, without the changes of sign that would break a reader's polynomial; rates in B's axes."""
    flips = np.where((part.values[1:] * part.values[:-1]).sum(axis=1) < 0, -1.0, 1.0)
    table = np.roll(part.values, -1, axis=1) * np.cumprod(np.append(1.0, flips))[:, None]
    return table if part.rates is None else np.hstack([table, np.degrees(part.own_rates)])
