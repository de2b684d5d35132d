"""Findings as a code host reads them: GitHub's workflow commands, and SARIF 2.1.0."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from frames._version import __version__
from frames.cli import places
from frames.findings import Finding, escaped

_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_ROOT = "%SRCROOT%"
_IN_MESSAGE = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTY = _IN_MESSAGE | str.maketrans({":": "%3A", ",": "%2C"})


def _text(finding: Finding) -> str:
    return finding.message + (f"\nfix: {finding.fix}" if finding.fix else "")


def workflow_command(finding: Finding) -> str:
    """The line that makes GitHub Actions annotate a finding."""
    properties = {}
    if finding.location:
        file, line = places.split(finding.location)
        properties = {"file": places.relative(file)} | ({"line": str(line)} if line else {})
    properties["title"] = finding.code
    listed = ",".join(f"{key}={value.translate(_IN_PROPERTY)}" for key, value in properties.items())
    level = "notice" if finding.severity == "info" else finding.severity
    return escaped(f"::{level} {listed}::{_text(finding).translate(_IN_MESSAGE)}")


def _physical_location(location: str) -> dict[str, Any]:
    file, line = places.split(location)
    # SARIF allows no ".." in the address of a file, so one outside the working directory is absolute.
    artifact = (
        {"uri": quote(os.fsencode(places.relative(file))), "uriBaseId": _ROOT}
        if places.physical(file).is_relative_to(Path.cwd())
        else {"uri": places.physical(file).as_uri()}
    )
    return {"artifactLocation": artifact} | ({"region": {"startLine": line}} if line else {})


def _result(finding: Finding, codes: list[str], default: str) -> dict[str, Any]:
    location: dict[str, Any] = {"physicalLocation": _physical_location(finding.location or default)}
    if finding.frames:
        location["logicalLocations"] = [{"name": name} for name in dict.fromkeys(finding.frames)]
    # In SARIF, single braces make a placeholder, and "[text](target)" a link.
    text = _text(finding).replace("{", "{{").replace("}", "}}").replace("](", "] (")
    return {
        "ruleId": finding.code,
        "ruleIndex": codes.index(finding.code),
        "level": "note" if finding.severity == "info" else finding.severity,
        "message": {"text": text},
        "locations": [location],
    }


def sarif(findings: Iterable[Finding], default: str) -> dict[str, Any]:
    """A log of one run. Code scanning needs a file for each result, so those without one get `default`."""
    given = list(findings)
    codes = sorted({finding.code for finding in given})
    driver = {"name": "frames", "version": __version__, "rules": [{"id": code} for code in codes]}
    run = {
        "tool": {"driver": driver},
        "originalUriBaseIds": {_ROOT: {"uri": Path.cwd().as_uri().removesuffix("/") + "/"}},
        "results": [_result(finding, codes, default) for finding in given],
    }
    return {"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}
