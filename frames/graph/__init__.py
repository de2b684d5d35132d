"""The graph of frames, and routes through it."""

from frames.graph.graph import FrameGraph
from frames.graph.route import Route, Routes

__all__ = ["FrameGraph", "Route", "Routes"]
