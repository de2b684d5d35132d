"""CCSDS messages: OEM, AEM, OPM and APM are read as text and as XML, and the first two written as text."""

from __future__ import annotations

from functools import partial

from frames.formats.ccsds import tabulation, writer
from frames.formats.ccsds.reader import read, recognises
from frames.formats.registry import Sampler, refine, register_format


def register() -> None:
    register_format(
        "ccsds",
        suffixes=(".aem", ".oem", ".apm", ".opm"),
        recognises=recognises,
        read=read,
        not_kept="comments, covariances, manoeuvres and accelerations",
        together=True,
    )
    for name, turns in (("oem", False), ("aem", True)):
        register_format(name, suffixes=f".{name}", read=read, write=writer.write, together=True)
        refine(
            name, sampler=Sampler(partial(tabulation.only_pair, turns), partial(tabulation.sampled, turns))
        )
