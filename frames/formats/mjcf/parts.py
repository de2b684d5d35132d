"""What a model is made of, once its classes are applied, and copying that under other names."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs

from frames.formats.mjcf.attributes import Array, Attributes
from frames.formats.mjcf.settings import Settings
from frames.geometry.bodies import Solid

# A kind of part and a name. Each kind has names of its own.
Key = tuple[str, str]


@attrs.define(eq=False)
class Part:
    """A body, frame, joint, site, camera, geom or inertial, with its pose in the part that holds it."""

    kind: str
    name: str
    pose: Array
    given: Attributes
    settings: Settings
    children: list[Part] = attrs.Factory(list)
    solid: Solid | None = None

    def everything(self) -> Iterator[tuple[Part, int]]:
        """Itself and all that it holds, in the order written, each with its depth below it."""
        waiting = [(self, 0)]
        while waiting:
            part, depth = waiting.pop()
            yield part, depth
            waiting += [(child, depth + 1) for child in reversed(part.children)]

    def copy(self, rename: Callable[[str], str]) -> Part:
        children = [child.copy(rename) for child in self.children]
        return attrs.evolve(self, name=self.name and rename(self.name), children=children)

    def contents(self) -> Iterator[Part]:
        """What it holds, directly or in frames, posed in itself. The frames vanish."""
        for child in self.children:
            if child.kind != "frame":
                yield child
            else:
                yield from (attrs.evolve(inner, pose=child.pose @ inner.pose) for inner in child.contents())


class Reference(NamedTuple):
    """An equality or a sensor, with the part that each of its attributes names."""

    given: Attributes
    parts: dict[str, Key]

    def copy(self, rename: Callable[[str], str]) -> Reference:
        return self._replace(parts={key: (kind, rename(name)) for key, (kind, name) in self.parts.items()})
