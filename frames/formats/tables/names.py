"""What the name of a column says: its role and its unit."""

from __future__ import annotations

import re

from frames.formats.native.angles import ANGLES
from frames.formats.native.values import LENGTHS

POSITION, VELOCITY = ("x", "y", "z"), ("vx", "vy", "vz")
QUATERNION, RPY = ("qw", "qx", "qy", "qz"), ("roll", "pitch", "yaw")
MATRIX = tuple(f"r{row}{column}" for row in "123" for column in "123")
BOTTOM = ("r41", "r42", "r43")
LABELS = ("target", "source", "clock")
# The power of ten that makes seconds of each unit.
TIME_UNITS = {"s": 0, "ms": -3, "us": -6, "ns": -9}
UNITS = (*TIME_UNITS, *LENGTHS, *ANGLES)

_PREFIXES = {"kilo": "k", "centi": "c", "milli": "m", "micro": "u", "nano": "n", "µ": "u", "μ": "u"}
_SPELLINGS = {
    "met(?:er|re)s?": "m",
    "sec(?:ond)?s?": "s",
    "rad(?:ian)?s?": "rad",
    "^(?:deg(?:ree)?s?|°)": "deg",
    "^inch(?:es)?": "in",
    "^f(?:ee|oo)t": "ft",
    "^uns?": "um",
}
_PATH = r"(?:\w*_)?"
_TIME = "t|ts|time|time_?stamp|stamp"
_STAMP = f"(?:(?:{_PATH}header_|field_)?(?:{_TIME}|tv)_)?"
_ROS = "(?:field_)?(?:pose_|transform_)*"
_PLACE, _TURN = "p|pos|position|trans|translation", "q|quat|quaternion|ori|orientation|rot|rotation"
_IN = "(?:_(?:world|map|odom|global))?"
_ROLES = {
    "time": f"{_TIME}|{_STAMP}sec(?:s|onds)?|{_PATH}header_stamp|date_?time|(?:time_?(?:stamp)?_)?utc|__time",
    # The second half of a stamp in two columns, or all of it if there is no first.
    "fraction": f"{_STAMP}((?:n|nano|u|µ|μ|micro|m|milli)sec(?:s|onds)?)",
    "q{}": f"(?:{_ROS}(?:{_TURN}|q_rs)|_\\w*_(?:orientation|rotation))_?([wxyz]){_IN}|([wxyz])_?(?:{_TURN})",
    "qw": "w",
    "{}": f"(?:{_ROS}(?:|t|{_PLACE}|p_rs_r)|_\\w*_(?:position|translation))_?([xyz]){_IN}|([xyz])_?(?:{_PLACE})"
    "|(roll|pitch|yaw)",
    # Only EuRoC says along whose axes its velocity is.
    "v{}": "v_rs_r_([xyz])",
    "r{}": "[rmt]_?([0-4][0-4])",
    "theta": f"{_ROS}theta|_\\w*_theta",
    "target": "target",
    "source": "source",
    "clock": "clock",
    # Parts of a rotation whose convention the name does not settle.
    "?": "q_?[0-4]|r[wxyz]",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]$")


def unit_of(text: str) -> str:
    """The symbol of a unit, however it is spelt; any other text as it is, in lower case."""
    word = given = text.strip('[]()" ').lower()
    for prefix, letter in _PREFIXES.items():
        word = word.replace(prefix, letter)
    for spelling, symbol in _SPELLINGS.items():
        word = re.sub(f"(?:{spelling})$", symbol, word)
    return word if word in UNITS else given


def word_and_unit(name: str) -> tuple[str, str]:
    bare = name.strip('#%" ').lower()
    # One slash starts the name of a topic, and two a comment.
    word, unit = bare if re.match(r"/\w+/", bare) else bare.strip("/ "), ""
    if match := _BRACKETS.search(word):
        word, unit = word[: match.start()], unit_of(match[1])
    return re.sub(r"[\s./-]+", "_", word.strip()), unit


def _role(word: str) -> tuple[str | None, str]:
    for role, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(word):
            parts = [part for part in match.groups() if part]
            if role == "fraction":
                return role, unit_of(parts[0])
            return role.format(*parts), "s" if role == "time" and "sec" in word else ""
    return None, ""


def _meaning(name: str) -> tuple[str | None, str]:
    word, unit = word_and_unit(name)
    role, implied = _role(word)
    stem, _, last = word.rpartition("_")
    if role is None and stem and not unit and unit_of(last) in UNITS:
        role, unit = _role(stem)[0], unit_of(last)
    return role, implied if role == "time" and unit == "utc" else unit or implied


def meanings(names: list[str]) -> list[tuple[str | None, str]]:
    """The role and the unit of each column."""
    found = [_meaning(name) for name in names]
    stamped = ["header_stamp" in word_and_unit(name)[0] for name in names]
    if any(own and role == "time" for own, (role, _) in zip(stamped, found, strict=True)):
        # Beside a message's own stamp, any other time is that of receipt.
        found = [
            (None, "") if f[0] == "time" and not own else f for own, f in zip(stamped, found, strict=True)
        ]
    if any(name.startswith("field.") for name in names):
        # From `rostopic echo -p`.
        found = [(role, unit or ("ns" if role == "time" else "")) for role, unit in found]
    roles = {role for role, _ in found}
    # Theta is the heading of a pose in the plane. In space it may be any angle.
    planar = {"x", "y"} <= roles and not roles & {"z", "?", *RPY, *QUATERNION, *MATRIX}
    planar = planar and not any(word_and_unit(name)[0].startswith(("phi", "psi")) for name in names)
    found = [f if f[0] != "theta" else ("yaw", f[1]) if planar else (None, "") for f in found]
    if "time" not in roles:
        found = [("time" if role == "fraction" else role, unit) for role, unit in found]
    for k, (role, unit) in enumerate(found):
        if role == "fraction" and unit != "ns" and re.match("t(?!v)", word_and_unit(names[k])[0]):
            # `time_usec` is the other half of `time_sec`, but a copy of a plain `time`.
            found[k] = (role, unit) if ("time", "s") in found else (None, "")
        elif role in RPY and roles & {*QUATERNION, *MATRIX}:
            found[k] = "?", ""
        elif role and role[1:].isdigit():
            row, column = (int(digit) + ("r00" in roles) for digit in role[1:])
            entry = POSITION[row - 1] if column == 4 and 1 <= row <= 3 else f"r{row}{column}"
            found[k] = entry if entry in (*POSITION, *MATRIX, *BOTTOM) else None, unit
    return found
