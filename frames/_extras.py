"""Optional packages, imported when first used."""

from __future__ import annotations

import importlib
from typing import Any

from frames.errors import MissingExtraError


def require(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or say which extra `purpose` needs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which the extra '{extra}' (frames[{extra}]) "
            f"brings: run pip install '.[{extra}]' in the frames checkout",
            extra=extra,
        ) from error
