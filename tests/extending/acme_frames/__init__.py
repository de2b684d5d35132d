"""A package that extends frames through its public names alone: a kind of edge, a file format and a check."""

import numpy as np

import frames
from frames import Finding, Motion, Rotation, Transform


class Winch(frames.Edge):
    """A hook on a rope that twists as it is paid out. The rope's length is logged, and linear in between."""

    def __init__(self, target, source, times, lengths, twist=0.0):
        super().__init__(target, source)
        self.times, self.lengths, self.twist = frames.Instants(times), np.array(lengths, float), twist

    def coverage(self):
        return frames.Coverage(self.times[0], self.times[-1])

    def sample_times(self):
        return self.times

    def evaluate(self, times, order):
        known, asked = self.times - self.times[0], times - self.times[0]
        length = np.interp(asked, known, self.lengths)
        turn = Rotation.about("z", self.twist * length)
        pose = Transform(self.target, self.source, turn, np.outer(length, [0, 0, -1]))
        if not order:
            return pose
        rate = (np.diff(self.lengths) / np.diff(known))[np.searchsorted(known[1:-1], asked, side="right")]
        return Motion(
            pose,
            linear_velocity=np.outer(rate, [0, 0, -1]),
            angular_velocity=np.outer(rate, [0, 0, self.twist]),
        )

    def to_dict(self):
        return {"times": self.times, "lengths": self.lengths, "twist": self.twist}


def read(source, edit, options):
    """Each line after the first is ``mount PARENT CHILD x y z`` or ``winch PARENT CHILD twist time length ...``."""
    for line, text in list(enumerate(source.text.splitlines(), 1))[1:]:
        try:
            kind, target, child, *words = text.split()
            numbers = [float(word) for word in words]
        except ValueError:
            raise source.error("this is no edge", line) from None
        with source.at(line):
            if kind == "mount":
                edit.add(Transform(target, child, translation=numbers), location=source.location(line))
            elif kind == "winch":
                winch = Winch(target, child, numbers[1::2], numbers[2::2], numbers[0])
                edit.add(winch, location=source.location(line))
            else:
                source.note("acme-unknown", "warning", f"a {kind} is not read", frames=[child], line=line)


def write(tree):
    lines = ["ACME CRANE"]
    for link in tree.links:
        if link.fixed and link.fixed.rotation == Rotation.identity():
            kind, numbers = "mount", link.fixed.translation
        elif isinstance(winch := link.edge, Winch):
            kind, numbers = "winch", np.append(winch.twist, np.column_stack([winch.times, winch.lengths]))
        else:
            raise frames.FileFormatError(
                f"a crane file cannot hold {link.source!r}, which is {link.edge.describe()}"
            )
        lines.append(" ".join([kind, *link.ends, *map(repr, numbers.tolist())]))
    return "\n".join(lines) + "\n"


def hooks_stay_above_ground(context):
    for name, branch in context.tree.rooted().items():
        if branch.link and isinstance(winch := branch.link.edge, Winch):
            lowest = (
                context.graph.transform(branch.root, name, time=winch.sample_times()).translation[:, 2].min()
            )
            if lowest < 0:
                message = f"{name!r} goes {-lowest:g} m below {branch.root!r}"
                yield Finding(
                    "acme-underground", "error", name, message, "pay out less", context.location(name)
                )


def register():
    frames.register_edge("acme.winch", Winch)
    frames.register_format(
        "crane",
        suffixes=[".crane"],
        recognises=lambda source: source.head.startswith("ACME CRANE"),
        read=read,
        write=write,
    )
    frames.register_check("acme.hooks", hooks_stay_above_ground, profile="crane")
