"""Helpers for the tests of `validate`."""

import frames


def codes(*subject, **keywords):
    return sorted(finding.code for finding in frames.validate(*subject, **keywords))


def only(*subject, **keywords):
    """The one finding of a run."""
    (finding,) = frames.validate(*subject, **keywords).findings
    return finding


def yaml(*lines):
    return "\n".join(["version: 1", "frames:", *(f"  {line}" for line in lines), ""])
