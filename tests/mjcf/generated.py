"""Random models that use every feature that places something."""

import itertools

import numpy as np

from tests.mjcf.reference import BALL


def element(tag, attributes=(), inside=""):
    return f"<{tag}" + "".join(f' {k}="{v}"' for k, v in dict(attributes).items()) + f">{inside}</{tag}>\n"


class Generator:
    def __init__(self, rng, write, label="m", attached=()):
        self.rng, self.write, self.label, self.attached = rng, write, label, attached
        self.counter, self.classes, self.single = itertools.count(), ["main"], []

    def chance(self, p):
        return self.rng.random() < p

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def numbers(self, count, size=1.0):
        return " ".join(map(repr, self.rng.uniform(-size, size, count).round(6).tolist()))

    def name(self, p=0.7):
        return {"name": f"{self.label}{next(self.counter)}n"} if self.chance(p) else {}

    def some(self, p=0.5, **attributes):
        return {key.rstrip("_"): value for key, value in attributes.items() if self.chance(p)}

    def pose(self):
        key, count = self.pick(("quat", 4), ("axisangle", 4), ("euler", 3), ("xyaxes", 6), ("zaxis", 3))
        return self.some(0.6, pos=self.numbers(3), **{key: self.numbers(count, 100)})

    def motion(self):
        low = self.rng.uniform(-50, 50)
        return self.some(
            0.4,
            type=self.pick("hinge", "slide"),
            axis=self.numbers(3),
            pos=self.numbers(3),
            ref=self.numbers(1, 3),
            range=f"{low} {low + 20}",
        ) | self.some(0.1, limited="false")

    def included(self, text):
        if not text or not self.chance(0.15):
            return text
        name = f"parts/{self.label}{next(self.counter)}.xml"
        self.write(name, element("mujocoinclude", {}, text))
        return element("include", {"file": name})

    def default(self, depth):
        parts = [element(tag, self.pose()) for tag in ("site", "camera") if self.chance(0.5)]
        parts += [element("joint", self.motion())] * self.chance(0.7)
        parts += [self.default(depth + 1) for _ in range(self.rng.integers(3) * (depth < 2))]
        self.rng.shuffle(parts)
        if depth:
            self.classes.append(f"{self.label}class{next(self.counter)}")
        return element("default", {"class": self.classes[-1]} if depth else {}, self.included("".join(parts)))

    def classed(self, key="class"):
        return self.some(0.3, **{key: self.pick(*self.classes)})

    def joints(self, top, copied):
        if top and self.chance(0.3):
            return element("freejoint", self.name())
        found = []
        for _ in range(self.rng.integers(3)):
            name = self.name()
            self.single += [name["name"]] if name and not copied else []
            found.append(element("joint", name | self.classed() | self.motion() | {"armature": 1}))
        if self.chance(0.2):
            found.append(
                element(
                    "joint",
                    self.name() | self.some(pos=self.numbers(3)) | {"type": "ball", "limited": "false"},
                )
            )
            found += [element("joint", self.motion() | {"type": "slide"})] * self.chance(0.5)
        return "".join(element("frame", self.pose(), each) if self.chance(0.2) else each for each in found)

    def body(self, depth, top, copied, name):
        inside = BALL + self.joints(top, copied) + self.contents(depth + 1, False, copied)
        return element("body", name | self.pose() | self.classed("childclass"), inside)

    def contents(self, depth, top, copied):
        found = []
        for _ in range(self.rng.integers(2, 5) if depth < 4 else 0):
            kind = self.pick("body", "body", "site", "camera", "frame", "replicate", "attach", "rod")
            if kind == "body":
                found.append(self.body(depth, top, copied, self.name()))
            elif kind in ("site", "camera"):
                found.append(element(kind, self.name() | self.classed() | self.pose()))
            elif kind == "rod":
                rod = {"type": "capsule", "size": ".1", "pos": "0 0 0", "fromto": self.numbers(6)}
                found.append(element("site", self.name() | rod))
            elif kind == "frame":
                inside = self.contents(depth + 1, top, copied)
                found.append(element(kind, self.pose() | self.classed("childclass"), inside))
            elif kind == "replicate":
                steps = self.some(0.7, offset=self.numbers(3), euler=self.numbers(3, 50), sep="-")
                count = self.pick(1, 2, 10 if depth == 3 else 2)
                found.append(element(kind, {"count": count} | steps, self.contents(depth + 2, top, True)))
            elif self.attached:
                what = self.pick({"body": "root"}, {"frame": "stand"}, {})
                found.append(
                    element(
                        kind, {"model": self.pick(*self.attached), "prefix": f"p{next(self.counter)}/"} | what
                    )
                )
        return self.included("".join(found))

    def file(self, whole=True):
        """Writes the model, and gives its path. One that is not `whole` is to be attached."""
        sequence = "".join(self.rng.choice(list("xyzXYZ"), 3))
        sections = [
            element("compiler", self.some(0.7, angle=self.pick("degree", "radian"), eulerseq=sequence)),
            self.default(0),
            element(
                "asset", {}, "".join(element("model", {"file": f"{name}.xml"}) for name in self.attached)
            ),
        ]
        if whole:
            sections += [element("worldbody", {}, self.contents(0, True, False)) for _ in range(2)]
        else:
            root = self.body(2, False, False, {"name": "root"})
            sections += [element("worldbody", {}, element("frame", {"name": "stand"} | self.pose(), root))]
        ties = "".join(
            element("joint", {"joint1": a, "joint2": b} | self.some(0.8, polycoef=self.numbers(2) + " 0 0 0"))
            for a, b in itertools.pairwise(self.rng.permutation(np.array(self.single, str))[:3])
        )
        sections.append(element("equality", {}, ties))
        sections = [each if each.startswith("<asset") else self.included(each) for each in sections]
        self.rng.shuffle(sections)
        return self.write(
            f"{self.label}.xml",
            element("mujoco", {"model": self.label}, "".join(sections)),
        )


def random_model(rng, write):
    Generator(rng, write, "tool").file(whole=False)
    Generator(rng, write, "arm", ["tool"]).file(whole=False)
    return Generator(rng, write, "scene", ["arm", "tool"]).file()
