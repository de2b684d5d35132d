"""Joint values that carry their own names: a table, a labelled row, a structured array or a named tuple."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from frames.errors import InvalidInputError


def labelled(values: Any) -> dict[str, Any] | None:
    """By label; None if `values` has no labels, or only numbers in their place."""
    columns: Iterable[Any]
    if isinstance(values, np.ndarray | np.void):
        names = list(values.dtype.names or ())
        columns = (values[name] for name in names)
    elif isinstance(values, tuple):
        names, columns = list(getattr(values, "_fields", ())), values
    elif hasattr(values, "iloc") and not hasattr(values, "columns"):  # a Series of pandas
        names, columns = list(values.index), values
    else:  # a table of Arrow, pandas or Polars
        names = list(getattr(values, "column_names", getattr(values, "columns", ())))
        columns = (np.asarray(values[name]) for name in names)
    if not any(isinstance(name, str) for name in names):
        return None
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InvalidInputError(f"the joint values have the label {twice[0]!r} more than once")
    return dict(zip(names, columns, strict=True))
