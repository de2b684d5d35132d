"""CCSDS attitude and orbit ephemeris messages (AEM and OEM), as text and as XML."""

from frames.formats.base import Format
from frames.formats.ccsds import reader

FORMATS = (
    Format(
        name="ccsds",
        suffixes=(".aem", ".oem"),
        recognises=reader.recognises,
        read=reader.read,
        not_kept="comments, covariances and accelerations",
    ),
)
