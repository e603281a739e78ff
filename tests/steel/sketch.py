"""Writes synthetic features, with random sizes and zones, at any place and slant."""

import numpy as np
from scipy.spatial.transform import Rotation

X, Y, Z = np.eye(3)


class Sketch:
    """Local coordinates. `traits` collects what the drawing exercises."""

    def __init__(self, rng, traits, centre=(0, 0, 0), turn=None):
        self.rng, self.traits = rng, traits
        self.centre, self.turn = np.array(centre, dtype=float), np.eye(3) if turn is None else turn

    def elsewhere(self, slanted=True):
        turn = Rotation.random(rng=self.rng).as_matrix() if slanted else self.turn
        return Sketch(self.rng, self.traits, self.centre + self.rng.uniform(-60, 60, 3), turn)

    def squared(self):
        """Elsewhere, with each local axis along one of the file's."""
        turn = self.pick(*Rotation.create_group("O").as_matrix().round())
        return Sketch(self.rng, self.traits, self.elsewhere().centre.round(), turn)

    def chance(self, share, trait=None):
        if (is_so := bool(self.rng.random() < share)) and trait:
            self.traits.add(trait)
        return is_so

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def length(self, low, high):
        return round(float(self.rng.uniform(low, high)), 1)

    def zone(self, share=1.0):
        """Some thousandths, which keeps the turns small and their second-order terms with them."""
        return f"{share * self.rng.uniform(0.001, 0.004):.5f}"

    def size(self, nominal):
        return f"{nominal} +{self.zone(0.5)}/-{self.zone(0.3)}"

    def at(self, places):
        return (self.centre + np.array(places) @ self.turn.T).tolist()

    def way(self, way):
        return (self.turn @ way / np.linalg.norm(way)).tolist()

    def letter(self, way):
        """Of a squared sketch: the file's axis along a local one."""
        return "xyz"[np.abs(self.way(way)).argmax()]

    def along(self, way, name):
        """The formula for where a feature lies along a local direction."""
        terms = zip(self.way(way), "xyz", strict=True)
        return " + ".join(f"{share!r}*{axis}({name})" for share, axis in terms if share)

    def point(self, at, normal=None, **keys):
        facing = {} if normal is None else {"normal": self.way(normal)}
        return {"kind": "point", "at": self.at(at), **facing, **keys}

    def rectangle(self, at, normal, along, extent):
        shape = {"along": self.way(along), "extent": list(extent)}
        return {"kind": "plane", "at": self.at(at), "normal": self.way(normal), **shape}

    def disc(self, at, normal, diameter):
        return {"kind": "plane", "at": self.at(at), "normal": self.way(normal), "diameter": diameter}

    def face(self, at, normal, along, low, high):
        if self.chance(0.4):
            return self.disc(at, normal, self.length(low, high))
        return self.rectangle(at, normal, along, [self.length(low, high), self.length(low, high)])

    def axis(self, at, way, length, nominal, kind=None):
        shape = {"axis": self.way(way), "length": length, "size": self.size(nominal)}
        return {"kind": kind or self.pick("hole", "pin"), "at": self.at(at), **shape}

    def slot(self, at, normal, along, extent):
        shape = self.rectangle(at, normal, along, extent)
        return shape | {"kind": self.pick("slot", "tab"), "size": self.size(8)}

    def callout(self, spec, frame, share=1.0, modifiers=("", "", " M", " M", " L")):
        """A zone of the feature's shape, with a bonus now and then if it has a size."""
        modifier = self.pick(*modifiers) if "size" in spec else ""
        zone = "0" if modifier and self.chance(0.15, "zero at M or L") else self.zone(share)
        return " | ".join([f"{'Ø' * ('axis' in spec)}{zone}{modifier}", *frame])

    def located(self, spec, frame, **choices):
        key = "profile" if spec["kind"] in ("plane", "point") else "position"
        return spec | {key: self.callout(spec, frame, **choices)}

    def oriented(self, spec, frame, key="perpendicularity", **choices):
        return spec | {key: self.callout(spec, frame, **choices)}

    def bent(self, spec):
        self.traits.add("straightness at M")
        if "axis" in spec:
            return spec | {"straightness": f"Ø{self.zone(0.3)} M"}
        return spec | {"flatness": f"{self.zone(0.3)} M"}
