"""The frames that a pool of variables defines, the fixed edges between them, and what is odd in them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import networkx as nx

from frames import _checks as check
from frames._checks import listed
from frames.findings import Severity
from frames.formats.spice import builtin, fixed
from frames.formats.spice.builtin import Definition
from frames.formats.spice.fixed import Offset, Unusable
from frames.formats.spice.text import Pool, Variable
from frames.geometry.transform import Transform

_KEYWORDS = ("NAME", "CLASS", "CLASS_ID", "CENTER")
_OF_AN_ID = re.compile(r"FRAME_(-?\d+)_(.+)")
_TK = re.compile(rf"TKFRAME_(.+)_(?:{'|'.join(fixed.KEYWORDS)})")
_NOT_UNITS = ("UNIT", "units", "Units", "unit", "ANGLE_UNITS")
# Smaller repairs come from numbers that were printed to six digits or more.
_NOTICEABLE = 1e-5
_FIXES = {
    "frame-unusable": "correct the definition",
    "frame-without-data": "add the TKFRAME_ variables, or load the kernel that has them",
    "frame-base-unknown": "load the kernel that defines it too",
    "frame-incomplete": "give FRAME_<name>, and FRAME_<id>_NAME, _CLASS, _CLASS_ID and _CENTER",
}


class Remark(NamedTuple):
    """What several frames may have in common, so that it is said once."""

    code: str
    severity: Severity
    words: str
    fix: str


class Catalogue:
    """Frames by name. Built-in ones are entered when something refers to them."""

    def __init__(self, pool: Pool) -> None:
        self.pool, self.variables = pool, pool.variables
        self.frames: dict[str, Definition] = {
            f.name: f for f in builtin.FRAMES.values() if f.kind == "inertial"
        }
        self.by_id = {frame.id: frame for frame in self.frames.values()}
        self.declared: dict[str, Variable] = {}
        # Each fixed frame in its parent. The translations mean nothing: centres decide them.
        self.fixed: dict[str, Transform] = dict(builtin.inertial_edges())
        # Why a frame that should have a parent has none.
        self.faults: dict[str, str] = {}
        self._remarks: dict[tuple[Remark, object], tuple[Variable, list[str]]] = {}
        self._bodies = builtin.BODIES | self._body_names()
        self._declare_all()
        if any(name.startswith(("TKFRAME_EARTH_FIXED_", "TKFRAME_10081_")) for name in self.variables):
            self.find("EARTH_FIXED")
        for frame in list(self.frames.values()):
            if frame.kind == "tk" and frame.name not in self.fixed:
                self._fix(frame)
        self._break_cycles()
        self._unused_data()

    def find(self, key: str | int) -> Definition | None:
        """The frame with this name in capitals, or this id."""
        frame = self.frames.get(key) if isinstance(key, str) else self.by_id.get(key)
        if frame is None:
            frame = builtin.FRAMES.get(key) if isinstance(key, str) else builtin.FRAME_IDS.get(key)
            if frame is not None:
                self.frames[frame.name] = self.by_id[frame.id] = frame
        return frame

    def keyword(self, frame: Definition, keyword: str) -> Variable | None:
        """A ``FRAME_`` variable, which may go by the frame's id or its name."""
        return self.variables.get(f"FRAME_{frame.id}_{keyword}") or self.variables.get(
            f"FRAME_{frame.name}_{keyword}"
        )

    def names_of(self, code: int) -> list[str]:
        """The names that the kernels give a body or an instrument, the latest first."""
        return [name for name, own in reversed(self._bodies.items()) if own == code]

    def for_spice(self) -> dict[str, Variable]:
        """The variables, with each frame's name in capitals and no id that carries another's name.

        Once SPICE has looked up such an id, it answers for that name with the wrong frame.
        """
        written = {at.name: f"FRAME_{name}" for name, at in self.declared.items()}
        mended = {written.get(name, name): variable for name, variable in self.variables.items()}
        for label in self.variables.values():
            match = _OF_AN_ID.fullmatch(label.name)
            if not match or match[2] != "NAME" or not label.word or int(match[1]) in builtin.FRAME_IDS:
                continue
            frame = self.by_id.get(id := int(match[1]))
            name = frame.name if frame else f"ID {id}" if label.word in self.frames else label.word
            if name == label.word:
                continue
            mended[label.name] = label._replace(tokens=[f"'{name}'"])
            for keyword in fixed.KEYWORDS:
                mended.pop(f"TKFRAME_{name}_{keyword}", None)
                if by_name := self.variables.get(f"TKFRAME_{label.values[0]}_{keyword}"):
                    mended.setdefault(f"TKFRAME_{id}_{keyword}", by_name)
        return mended

    def remark(self, name: str, at: Variable, code: str, severity: Severity, words: str, fix: str) -> None:
        """Keep a finding about a frame until `report`."""
        key = Remark(code, severity, words, fix), at.source
        self._remarks.setdefault(key, (at, []))[1].append(name)

    def report(self) -> None:
        """Hand the findings to their files."""
        for (remark, _), (at, names) in self._remarks.items():
            subject = names[0] if len(names) == 1 else f"{len(names)} frames ({listed(names, ', ')})"
            message = f"{subject}: {remark.words}"
            at.source.note(remark.code, remark.severity, message, frames=names, line=at.line, fix=remark.fix)

    def give_up(self, name: str, fault: Unusable) -> None:
        """Leave a frame without a parent, and say why."""
        self.fixed.pop(name, None)
        self.faults[name] = fault.cause
        if at := fault.variable or self.declared.get(name):
            severity: Severity = "warning" if fault.code == "frame-base-unknown" else "error"
            self.remark(
                name, at, fault.code, severity, f"{fault.cause}; left unconnected", _FIXES[fault.code]
            )

    def _body_names(self) -> dict[str, int]:
        names, codes = (self.variables.get(f"NAIF_BODY_{part}") for part in ("NAME", "CODE"))
        if not names or not codes or len(names.tokens) != len(codes.tokens):
            return {}
        pairs = zip(names.values, codes.values, strict=True)
        return {" ".join(str(n).upper().split()): int(code) for n, code in pairs if isinstance(code, float)}

    def _is_declaration(self, variable: Variable) -> bool:
        """Whether it is ``FRAME_<name> = <id>``, and not a keyword of a frame that also holds a number."""
        if not variable.name.startswith("FRAME_") or variable.name == "FRAME_" or variable.integer is None:
            return False
        label = self.variables.get(f"FRAME_{variable.integer}_NAME")
        if label and label.word == variable.name[6:].upper():
            return True
        stems = (variable.name.removesuffix(f"_{keyword}") for keyword in _KEYWORDS)
        by_name = any(stem != variable.name and stem in self.variables for stem in stems)
        return not by_name and not _OF_AN_ID.fullmatch(variable.name)

    def _declare_all(self) -> None:
        groups: dict[int, list[Variable]] = {}
        for variable in filter(self._is_declaration, self.variables.values()):
            groups.setdefault(variable.integer or 0, []).append(variable)
        for id, group in groups.items():
            label = self.variables.get(f"FRAME_{id}_NAME")
            # The frame's own name first; the others are further names for it.
            for variable in sorted(group, key=lambda v: not label or v.name[6:].upper() != label.word):
                self._declare(variable.name[6:].upper(), id, variable, label)
        for variable in self.variables.values():
            match = _OF_AN_ID.fullmatch(variable.name)
            if match and match[2] == "NAME" and int(match[1]) not in groups:
                name = variable.word or variable.name
                moved = name in self.declared
                words = f"id {match[1]} is described, but no FRAME_<name> leads to it, so it is not used"
                self.remark(name, variable, "frame-data-unused", "info" if moved else "warning", words, "")

    def _declare(self, name: str, id: int, at: Variable, label: Variable | None) -> None:
        if own := builtin.FRAMES.get(name) or builtin.FRAME_IDS.get(id):
            self.find(own.name)
            words = (
                f"the definition is ignored, as it is by SPICE, since its name or id is that of {own.name}"
            )
            # Older kernels define frames that SPICE has since taken in.
            same = (name, id) == own[:2] and all(
                (given := self.keyword(own, keyword)) and given.integer == number
                for keyword, number in (
                    ("CLASS", builtin.CLASSES.index(own.kind) + 1),
                    ("CLASS_ID", own.class_id),
                )
            )
            if not same:
                self.remark(name, at, "frame-built-in", "warning", words, "choose another name and id")
            return
        if name in self.declared or not name.isprintable():
            words = f"{at.name!r} is ignored: the name is unprintable, or differs from another only in case"
            self.remark(ascii(name)[1:-1], at, "frame-name-mismatch", "warning", words, "rename the frame")
            return
        self.declared[name] = at
        if at.name[6:] != name:
            words = f"SPICE cannot find this frame, since {at.name} is not in capitals"
            self.remark(name, at, "frame-name-mismatch", "warning", words, f"write FRAME_{name}")
        if twin := self.by_id.get(id):
            self.frames[name], self.fixed[name] = twin._replace(name=name), Transform(twin.name, name)
            words = f"its id {id} is also that of {twin.name}, so the two are one frame"
            self.remark(name, at, "frame-id-shared", "warning", words, "give each frame its own id")
            return
        if label and label.word != name:
            words = f"{label.name} calls it {label.word!r}, so SPICE reports that name for its id"
            self.remark(name, label, "frame-name-mismatch", "warning", words, f"set {label.name} to '{name}'")
        frame = Definition(name, id, "", id, f"unknown ({name})")
        try:
            frame = self._described(frame)
        except Unusable as fault:
            self.give_up(name, fault)
        self.frames[name] = self.by_id[id] = frame
        if frame.kind != "tk":
            self._redefinition(frame, None)

    def _described(self, frame: Definition) -> Definition:
        given = {keyword: v for keyword in _KEYWORDS if (v := self.keyword(frame, keyword))}
        if missing := [keyword for keyword in _KEYWORDS if keyword not in given]:
            raise Unusable(f"the definition lacks {', '.join(missing)}", code="frame-incomplete")
        number, class_id = given["CLASS"].integer, given["CLASS_ID"].integer
        if number is None or not 1 <= number <= len(builtin.CLASSES):
            raise Unusable(f"its CLASS is not a number from 1 to {len(builtin.CLASSES)}", given["CLASS"])
        if class_id is None:
            raise Unusable("its CLASS_ID is not a whole number", given["CLASS_ID"])
        centre: int | str | None = given["CENTER"].integer
        if word := given["CENTER"].word:
            word = " ".join(word.split())
            centre = self._bodies.get(word, int(word) if re.fullmatch(r"[-+]?[0-9]{1,9}", word) else word)
        if centre is None:
            raise Unusable("its CENTER is neither a body's code nor its name", given["CENTER"])
        frame = frame._replace(kind=builtin.CLASSES[number - 1], class_id=class_id, centre=centre)
        if frame.kind == "inertial":
            if not (same := builtin.FRAME_IDS.get(class_id)) or same.kind != "inertial":
                raise Unusable("its CLASS_ID is not that of a built-in inertial frame", given["CLASS_ID"])
            self.fixed[frame.name] = Transform(same.name, frame.name)
        return frame

    def _tk_keys(self, frame: Definition) -> list[str]:
        """What may stand in the middle of the frame's ``TKFRAME_`` variables. SPICE goes by the class id."""
        label = self.variables.get(f"FRAME_{frame.class_id}_NAME")
        return [str(frame.class_id), str(label.values[0]) if label else frame.name]

    def _finder(self, frame: Definition, *pools: Mapping[str, Variable]) -> Callable[[str], Variable | None]:
        keys = self._tk_keys(frame)

        def find(keyword: str) -> Variable | None:
            for pool in pools:
                by_id, by_name = (pool.get(f"TKFRAME_{key}_{keyword}") for key in keys)
                if by_id and by_name and by_id is not by_name:
                    raise Unusable(f"both {by_id.name} and {by_name.name} are given", by_name)
                if by_id or by_name:
                    return by_id or by_name
            return None

        return find

    def _fix(self, frame: Definition) -> None:
        find = self._finder(frame, self.variables)
        try:
            offset = fixed.offset(find)
            if (base := self.find(offset.relative)) is None:
                # Looking for near spellings is slow, so a kernel full of unknown names gets only a few.
                near = check.near_spellings(offset.relative, self.frames) if len(self.faults) < 20 else ()
                hint = f" (is {near[0]} meant?)" if near else ""
                cause = f"the base frame {offset.relative!r} is not defined in these kernels{hint}"
                raise Unusable(cause, find("RELATIVE"), "frame-base-unknown")
        except Unusable as fault:
            self.give_up(frame.name, fault)
            return
        name, at = frame.name, offset.numbers
        self.fixed[name] = Transform(base.name, name, fixed.as_rotation(offset.matrix))
        if (repair := offset.repair) and repair.size > _NOTICEABLE:
            severity: Severity = "info" if repair.rounding else "error"
            fix = "print more digits" if repair.rounding else "look for a mistyped digit or sign"
            self.remark(
                name,
                at,
                "rotation-repaired",
                severity,
                f"given as {repair.words}, as by SPICE{repair.misprint}",
                fix,
            )
        if offset.like_degrees:
            words = "no UNITS are given, so the angles are radians, but one is more than a full turn"
            self.remark(name, at, "angles-without-units", "warning", words, "add TKFRAME_..._UNITS")
        elif not find("UNITS") and (typo := next(filter(None, map(find, _NOT_UNITS)), None)):
            words = f"{typo.name} is ignored, as it is by SPICE, so any angles are radians"
            self.remark(name, typo, "angles-without-units", "warning", words, "write TKFRAME_..._UNITS")
        self._redefinition(frame, offset)

    def _redefinition(self, frame: Definition, now: Offset | None) -> None:
        """Within one file it is probably a mistake; a later file is meant to override an earlier one."""
        if not (replaced := self.pool.replaced):
            return
        names = [f"FRAME_{frame.name}", *(f"FRAME_{frame.id}_{keyword}" for keyword in _KEYWORDS)]
        names += [f"TKFRAME_{key}_{keyword}" for key in self._tk_keys(frame) for keyword in fixed.KEYWORDS]
        pairs = [(replaced[name], self.variables[name]) for name in names if name in replaced]
        if not (changed := [(old, new) for old, new in pairs if old.values != new.values]):
            return
        old, new = changed[0]
        how = f"with another {new.name}"
        try:
            before = now and fixed.offset(self._finder(frame, replaced, self.variables))
        except Unusable:
            before = None
        if now and before and before.relative == now.relative:
            angle = fixed.as_rotation(before.matrix).angle_to(fixed.as_rotation(now.matrix), degrees=True)
            how = f"{angle:.3g}° apart" if angle > 1e-12 else how
        words = f"defined twice, {how}; this replaces {old.source.location(old.line)}, as it does in SPICE"
        if old.source is new.source:
            self.remark(frame.name, new, "frame-redefined", "warning", words, "keep the one that is meant")
        else:
            self.remark(frame.name, new, "frame-redefined", "info", words, "")

    def _break_cycles(self) -> None:
        parents = nx.DiGraph([(name, edge.target) for name, edge in self.fixed.items()])
        for cycle in nx.strongly_connected_components(parents):
            names = sorted(cycle)
            if len(names) > 1 or parents.has_edge(names[0], names[0]):
                at = self.declared.get(names[0]) or self._finder(self.frames[names[0]], self.variables)(
                    "RELATIVE"
                )
                fault = Unusable(f"RELATIVE leads round in a circle through {listed(names, ', ')}", at)
                for name in names:
                    self.give_up(name, fault)

    def _unused_data(self) -> None:
        owners = {key: frame for frame in self.frames.values() for key in (str(frame.id), frame.name)}
        seen = {key for frame in self.frames.values() if frame.kind == "tk" for key in self._tk_keys(frame)}
        for variable in self.variables.values():
            if (match := _TK.fullmatch(variable.name)) and match[1] not in seen:
                seen.add(match[1])
                if (owner := owners.get(match[1])) is None:
                    words = "TKFRAME_ variables are given, but no frame has this id or name"
                    fix = "correct it, or load the kernel that declares the frame"
                    self.remark(match[1], variable, "frame-data-unused", "warning", words, fix)
                elif owner.kind:
                    words = (
                        f"the TKFRAME_ variables are ignored, as by SPICE, for a frame of class {owner.kind}"
                    )
                    self.remark(owner.name, variable, "frame-data-unused", "info", words, "")
