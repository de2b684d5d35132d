"""CCSDS attitude and orbit ephemeris messages (AEM and OEM), as text and as XML."""

from __future__ import annotations

from frames.formats.ccsds.reader import read, recognises
from frames.formats.registry import register_format


def register() -> None:
    register_format(
        "ccsds",
        suffixes=(".aem", ".oem"),
        recognises=recognises,
        read=read,
        not_kept="comments, covariances and accelerations",
        together=True,
    )
