"""What the names of frames and joints say, in the spellings that robots use."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


CAMERA = vocabulary(
    "cam camera cameras stereo optical rgb rgbd depth infra ir eye fisheye imager webcam raspicam"
)
# Which of these is the left one is a matter of how one looks at the hand.
GRIP = vocabulary("finger fingers fingertip knuckle thumb jaw claw pad gripper grip tip tong pincer")
# For each direction: the words of its positive end, each with those of the other.
_OPPOSITES = {
    "left": {"left": "right", "l": "r", "lft": "rgt", "port": "starboard", "lhs": "rhs"}
    | {f"{end}l": f"{end}r" for end in "frbhm"}
    | {f"l{end}": f"r{end}" for end in "frbhm"},
    "forward": {"front": "rear back hind", "fore": "aft hind", "fl": "rl bl hl", "fr": "rr br hr"}
    | {"lf": "lr lb lh", "rf": "rr rb rh"},
    "up": {"top": "bottom"},
}
_JOINED = re.compile(r"^(left|right|front|rear)(?=[a-z]{3})|(?<=[a-z]{3})(left|right)$")


@functools.lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """In lower case: ``LHipYaw``, ``l_hip_yaw`` and ``l-hip-yaw`` have the same."""
    words = (word.lower() for word in _WORD.findall(name))
    return tuple(
        part for word in words for part in (_JOINED.split(word) if word != "upright" else [word]) if part
    )


def says(name: str, words: Iterable[str]) -> bool:
    return not set(words_of(name)).isdisjoint(words)


class Twins(NamedTuple):
    """Two names that differ in one word. `first` should lie further in the `direction` than `second`."""

    direction: str
    first: str
    second: str


def twins_among(names: Iterable[str]) -> Iterator[Twins]:
    known = {words_of(name): name for name in names}
    for words, name in known.items():
        for direction, opposites in _OPPOSITES.items():
            for k, word in enumerate(words):
                for other in opposites[word].split() if word in opposites else ():
                    twin = known.get((*words[:k], other, *words[k + 1 :]))
                    # Among parts that are lettered in order, l and r are no sides.
                    lettered = word == "l" and any((*words[:k], x, *words[k + 1 :]) in known for x in "kq")
                    if twin and not lettered:
                        yield Twins(direction, name, twin)
