"""Your own claims about a graph. Add them to it, or give them to `frames.validate` as ``rules``."""

from frames.graph.rules import Ancestry, Ignore, Pointing, Required

__all__ = ["Ancestry", "Ignore", "Pointing", "Required"]
