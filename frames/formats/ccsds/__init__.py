"""CCSDS attitude and orbit ephemeris messages (AEM and OEM), as text and as XML."""

from frames.formats.base import Format
from frames.formats.ccsds.reader import read, recognises

FORMATS = (
    Format(
        name="ccsds",
        suffixes=(".aem", ".oem"),
        recognises=recognises,
        read=read,
        not_kept="comments, covariances and accelerations",
    ),
)
