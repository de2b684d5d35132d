"""Pictures of a graph. Images need the extra ``plot`` (Matplotlib); DOT and Mermaid need none."""

from frames.plot.chart import topology
from frames.plot.curves import history
from frames.plot.diagram import to_dot, to_mermaid
from frames.plot.page import scene
from frames.plot.residuals import residuals

__all__ = ["history", "residuals", "scene", "to_dot", "to_mermaid", "topology"]
