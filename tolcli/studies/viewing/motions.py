"""How the parts and features of a drawing move in one pose, and how far that can be magnified."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.features.hole import Hole
from tolcli.geometry.features.pin import Pin
from tolcli.geometry.features.plane import Plane
from tolcli.geometry.joints.base import RigidJoint
from tolcli.geometry.joints.clear import Clear
from tolcli.geometry.joints.fit import ClearanceFit
from tolcli.geometry.linear import Linear
from tolcli.geometry.space import PARALLEL, across, length
from tolcli.model.assembly import Assembly
from tolcli.model.formula.nodes import variable
from tolcli.model.formula.tape import Tape
from tolcli.stackfile.building.drawing.parts import Geometry

_USUAL, _MOST = 0.08, 0.3  # of the assembly's reach: the largest move on the page, at first and at the most
_NARROW = 20.0  # times the largest move: a gap under this is magnified too
_NOISE = 1e-6  # of the largest move


@dataclass(frozen=True, eq=False)
class Movement:
    """A motion is six numbers: the slide of the assembly's centre, and the turn in radians."""

    parts: dict[str, Floats]
    features: dict[str, Floats]  # within their parts
    growths: dict[str, float]  # of half a size
    # Clearances as drawn. They are magnified with the deviations, so that what is clear looks clear.
    openings: dict[str, float]
    largest: float  # move of any feature
    usual_factor: float
    largest_factor: float


class Mover:
    def __init__(self, geometry: Geometry, assembly: Assembly) -> None:
        drawing = geometry.drawing
        self._drawing, self._measures, self._space = drawing, geometry.measures, drawing.catalogue.space
        features, motions = drawing.catalogue.features.values(), drawing.motions
        self.shapes: dict[str, Shape] = {each.name: each for feature in features for each in feature.members}
        self._parts = dict(motions.parts)
        self._own = {
            name: motions.motion(each) - motions.parts[each.part] for name, each in self.shapes.items()
        }
        self._sizes = {
            n: drawing.deviations.mating_size(each) for n, each in self.shapes.items() if each.size
        }
        self.bolts: dict[str, str] = {}  # the tolerance of each; a bolt is also a part of its own
        rigid = (each for each in drawing.joints if isinstance(each, RigidJoint))
        self._seated = {shape.name for joint in rigid for pair in joint.pairs for shape in pair}
        self._clearances: dict[str, float] = {}
        for joint in drawing.joints:
            if isinstance(joint, ClearanceFit):
                self._add_fit(joint, assembly)
        self._size_tape, self._kink_tape = Tape(self._sizes.values()), Tape(motions.kinks.nodes.values())

    def _add_fit(self, joint: ClearanceFit, assembly: Assembly) -> None:
        pairs = [] if joint.fasteners else list(joint.pairs)
        for name, holes, motion in joint.moving_bolts(self._drawing.motions):
            size, first = f"{name}.fastener", holes[0]
            bolt = Pin(
                name=name,
                middle=first.middle,
                size=assembly.dimensions[size].target,
                direction=first.direction,
                sides=first.sides,
                half_length=first.half_length,
            )
            self.shapes[name], self._parts[name], self._sizes[name] = bolt, motion, variable(size)
            self.bolts[name] = f"{joint.name}.fastener"
            pairs += [(bolt, hole) for hole in holes]
        for inner, outer in pairs:
            clearance = max(outer.size - inner.size, 0.0) / 2
            self._clearances[outer.name] = min(clearance, self._clearances.get(outer.name, math.inf))
            if isinstance(inner, Cylinder) and isinstance(outer, Cylinder):
                self.shapes[inner.name] = _through(self.shapes[inner.name], outer)

    def movement(self, values: Mapping[str, float]) -> Movement:
        nominals, kinks = self._drawing.deviations.components.nominals, self._drawing.motions.kinks.nodes
        changes = {name: value - nominals.get(name, 0.0) for name, value in values.items()}
        changes |= dict(zip(kinks, map(float, self._kink_tape.evaluate(values)), strict=True))
        scales = np.repeat([1.0, 1 / self._space.reach], 3)

        def evaluated(motion: Linear) -> Floats:
            return scales * (motion.matrix @ [changes.get(name, 0.0) for name in motion.names])

        parts = {name: evaluated(each) for name, each in self._parts.items()}
        features = {name: evaluated(each) for name, each in self._own.items()}
        sizes = zip(self._sizes, self._size_tape.evaluate(values), strict=True)
        growths = {name: (float(size) - self.shapes[name].size) / 2 for name, size in sizes}
        wholes = {name: parts[self.shapes[name].part] + own for name, own in features.items()}
        moves = [float(np.abs(self._moves(each, self.shapes[name])).max()) for name, each in wholes.items()]
        largest = max([*moves, *map(abs, growths.values())])
        gaps, until_faces_cross = self._gaps(wholes, largest)
        near = {name: each for name, each in self._measured_clearances() if each < _NARROW * largest}
        openings = near | self._clearances | gaps
        widest = max([largest, *map(abs, openings.values())]) or self._space.reach
        most = max(min(_MOST * self._space.reach / widest, until_faces_cross), 1.0)
        return Movement(
            {name: each for name, each in parts.items() if np.abs(each / scales).max() > _NOISE * largest},
            {name: each for name, each in features.items() if np.abs(each / scales).max() > _NOISE * largest},
            {name: each for name, each in growths.items() if abs(each) > _NOISE * largest},
            openings,
            largest,
            float(np.clip(_USUAL * self._space.reach / widest, 1.0, most)),
            most,
        )

    def _moves(self, motion: Floats, shape: Shape) -> Floats:
        """Of its far points, in the directions in which that shows."""
        points = shape.far_points if isinstance(shape, Directed) else shape.middle[None]
        return (motion[:3] + np.cross(motion[3:], points - self._space.centre)) @ shape.shifts.T

    def _gaps(self, motions: Mapping[str, Floats], largest: float) -> tuple[dict[str, float], float]:
        """How far faces step back to widen their gaps; and the factor at which any other gap would close."""
        openings, most = dict[str, float](), math.inf
        for first, second in self._facing():
            gap = float((second.middle - first.middle) @ first.direction)
            free = [each.name for each in (first, second) if each.name not in self._seated | openings.keys()]
            if free and gap < _NARROW * largest:
                openings |= dict.fromkeys(free, -gap / len(free))
            else:
                smaller = min(first, second, key=lambda each: each.extent)
                sign = float(smaller.direction @ first.direction)
                closing = -float(
                    (sign * self._moves(motions[second.name] - motions[first.name], smaller)).min()
                )
                most = min(most, gap / closing) if 0 < closing < gap else most
        return openings, most

    def _measured_clearances(self) -> Iterator[tuple[str, float]]:
        """Of each measured hole round a measured pin, with which it has no joint."""
        measured = {shape.name: shape for each in self._measures.taken.values() for shape in each.shapes}
        pins = [each for each in measured.values() if isinstance(each, Pin)]
        for hole in (each for each in measured.values() if isinstance(each, Hole)):
            for pin in pins if hole.name not in self._seated else ():
                step = pin.middle - hole.middle
                is_in_line = length(across(step, hole.direction)) < self._space.same_place
                if (
                    is_in_line
                    and length(step) < pin.half_length + hole.half_length
                    and 0 < pin.size < hole.size
                ):
                    yield hole.name, (hole.size - pin.size) / 2

    def _facing(self) -> Iterator[tuple[Plane, Plane]]:
        """The faces that look at each other across a gap which is measured, or must stay clear."""
        pairs = [pair for joint in self._drawing.joints if isinstance(joint, Clear) for pair in joint.pairs]
        for each in self._measures.taken.values():
            pairs += [(each.shapes[0], other) for other in each.shapes[1:]]
        seen = set()
        for first, second in pairs:
            if not (isinstance(first, Plane) and isinstance(second, Plane)):
                continue
            names = frozenset([first.name, second.name])
            is_apart = (second.middle - first.middle) @ first.direction > self._space.same_place
            if first.direction @ second.direction < PARALLEL - 1 and is_apart and names not in seen:
                seen.add(names)
                yield first, second


def _through(pin: Shape, hole: Cylinder) -> Shape:
    """Long enough to pass through the hole, as a screw does whose thread alone is given."""
    if not isinstance(pin, Cylinder):
        return pin
    low, high = sorted(float((end - pin.middle) @ pin.direction) for end in hole.ends)
    if max(low, -pin.half_length) < min(high, pin.half_length) - PARALLEL * pin.half_length:
        return pin
    return pin.between(min(low, -pin.half_length), max(high, pin.half_length))
