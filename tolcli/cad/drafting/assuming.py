"""The sizes that a loop needs and its model does not give, each marked as assumed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import Side, are_parallel
from tolcli.cad.contacts.faces import EXACT
from tolcli.cad.drafting.figures import Figures, decimal
from tolcli.cad.drafting.given import Given
from tolcli.cad.drafting.plan import Feature, Need, PartPlan
from tolcli.geometry.space import across, axis_name, length, sides_across
from tolcli.notation.units import MILLIMETRES
from tolcli.stackfile.standards.iso2768 import length_half_width

_GENERAL = (0.5, 2000.0)  # mm: the sizes for which every class of ISO 2768 but v has a tolerance


@dataclass(frozen=True)
class Assumption:
    """With neither a tolerance nor a grade, what is written is only good for being counted."""

    figures: Figures
    tolerance: float | None = None  # ±, in the file's unit
    grade: str | None = None  # of ISO 2768

    def size(self, nominal: float) -> str:
        """The general tolerance stands at the top of the file, but does not reach every size."""
        text = self.figures.length(nominal)
        is_general = self.grade and self._within_the_table(nominal) == round(nominal, 4)
        return text if is_general else f"{text} ±{decimal(self._half_width(nominal), 9)}"

    def zone(self, nominal: float) -> str:
        """As wide as the limits of that size."""
        return decimal(2 * self._half_width(nominal), 9)

    def _within_the_table(self, nominal: float) -> float:
        return min(max(round(nominal, 4), 3.001 if self.grade == "v" else _GENERAL[0]), _GENERAL[1])

    def _half_width(self, nominal: float) -> float:
        if not self.grade:
            return self.tolerance or 0.0
        found = length_half_width(Decimal(str(self._within_the_table(nominal))), self.grade)
        return round(float(found) / MILLIMETRES[self.figures.unit], 6)


def assume(plan: PartPlan, assumption: Assumption, given: Given) -> list[str]:
    """Returns the names of what it assumed."""
    ties = _Ties(plan, assumption, given)
    for name, feature in plan.features.items():
        if feature.needs_size and "size" not in feature.entry.keys:
            ties.put(name, "size", assumption.size(feature.side.size))
    for need in plan.needs:
        ties.meet(need)
    return list(ties.marked())


class _Ties:
    def __init__(self, plan: PartPlan, assumption: Assumption, given: Given) -> None:
        self._plan, self._features, self._assumption, self._given = plan, plan.features, assumption, given
        self._made: list[tuple[str, str, Floats]] = []  # a feature, its origin, and the direction
        self._put: dict[str, list[tuple[str, int]]] = {}  # of each feature: keys, and places in their lists

    def put(self, name: str, key: str, text: str) -> None:
        keys = self._features[name].entry.keys
        earlier = keys.get(key, [])
        every = [*(earlier if isinstance(earlier, list) else [earlier]), text]
        keys[key] = every if len(every) > 1 else text
        self._put.setdefault(name, []).append((key, len(every)))

    def marked(self) -> Iterator[str]:
        for name, own in self._put.items():
            keys = self._features[name].entry.keys
            labels = [f"{key}.{at}" if isinstance(keys[key], list) else key for key, at in own]
            others = set(keys) - {
                "kind",
                "at",
                "normal",
                "axis",
                "length",
                "diameter",
                "extent",
                "along",
                "tilt",
            }
            count = sum(len(keys[key]) if isinstance(keys[key], list) else 1 for key in others)
            keys["assumed"] = "true" if count == len(labels) else labels
            yield from (f"{self._plan.copies[0].name}.{name}.{label}" for label in labels)

    def meet(self, need: Need) -> None:
        names, way = sorted(need.features, key=self._rank), need.direction
        if need.slanted:
            self._to_slanted(names, need)
            return
        if names and self._features[names[0]].is_pattern and (edge := self._edge(names[0], way)):
            names.insert(0, edge)
        for name in names[1:]:
            own, other = self._origins(name, way), self._origins(names[0], way)
            if set(own).isdisjoint(other):
                self._tie(*self._next_tie(own, other), way)
        if names and self._features[names[0]].is_pattern and not self._is_placed(names[0], way):
            self._features[names[0]].remark(
                "No face of the part can place these, so their pitch is taken as exact."
            )

    def _rank(self, name: str) -> tuple[object, ...]:
        """The origin is first. Faces that lie over the gap get the tolerances: their tilt counts least."""
        feature = self._features[name]
        return (
            feature.is_pattern,
            feature.side.is_round,
            feature.side.kind != "plane",
            -max(round(feature.lever, 1), 1),
        )

    def _edge(self, pattern: str, way: Floats) -> str | None:
        """A face from which the members of a pattern can be dimensioned."""
        if self._is_placed(pattern, way):
            return None
        known = (
            n for n, each in self._features.items() if each.side.kind == "plane" and each.side.bears(way)
        )
        if name := next(known, None):
            return name
        first = self._plan.copies[0]
        planes = [
            face
            for face in first.faces.values()
            if face.kind == "plane" and are_parallel(face.direction, way)
        ]
        if not planes:
            return None
        name = self._plan.add([Side.of(first, max(planes, key=lambda face: round(face.area, 3)))])
        self._features[name].remark(f"Only for {pattern} to be dimensioned from.")
        return name

    def _is_placed(self, name: str, way: Floats) -> bool:
        return len(self._origins(name, way)) > 1

    def _origins(self, name: str, way: Floats) -> list[str]:
        """Itself, its origin, the origin of that, and so on."""
        made = {own: origin for own, origin, along in self._made if are_parallel(along, way)}
        sides, chain = {name: each.side for name, each in self._features.items()}, [name]
        for each in chain:
            origin = made.get(each) or (self._given.origin(each, way, sides) if each in sides else None)
            chain += [origin] if origin and origin not in chain else []
        return chain

    def _next_tie(self, own: list[str], other: list[str]) -> tuple[str, str]:
        """The feature that gets it, and its origin. A datum cannot be placed from a feature that cites it."""
        (name, top), (origin, other_top) = (
            (chain[0], [each for each in chain if each in self._features][-1]) for chain in (own, other)
        )
        ways = [(top, origin), (other_top, name), (top, other_top), (other_top, top)]
        if top != name and other_top == origin:
            ways.insert(0, (origin, name))
        return next((pair for pair in ways if not self._rests_on(*pair[::-1])), ways[0])

    def _rests_on(self, name: str, datum: str) -> bool:
        reached = [name]
        for each in reached:
            made = {origin for own, origin, _ in self._made if own == each}
            reached += (made | self._given.datums.get(each, set())).difference(reached)
        return datum in reached

    def _tie(self, name: str, origin: str, way: Floats) -> None:
        feature, start = self._features[name], self._features[origin]
        datum = f"{origin}.1" if start.is_pattern else origin
        steps = [place - start.places[0] for place in feature.places]
        if feature.side.is_round and start.side.is_round and not self._has_a_figure(feature, start, way):
            axis = feature.side.direction
            farthest = max(length(across(step, axis)) for step in steps)
            self.put(name, "position", f"Ø{self._assumption.zone(farthest)} | {datum}")
            if not self._given.datums.get(name):
                feature.entry.keys["tilt"] = "0"  # it then scatters as a ± dimension does
            self._made += [(name, origin, each) for each in (way, np.cross(axis, way))]
            return
        for size in sorted({round(abs(float(step @ way)), 4) for step in steps}):
            self.put(name, "distance", f"{self._assumption.size(size)} | {datum}")
        self._made.append((name, origin, way))

    def _has_a_figure(self, feature: Feature, origin: Feature, way: Floats) -> bool:
        """Between parallel axes a ± dimension runs straight, or along the sides of the part."""
        axis, step = feature.side.direction, feature.places[0] - origin.places[0]
        if not are_parallel(axis, origin.side.direction):
            return True
        if feature.is_pattern or length(across(step, axis)) < EXACT:
            return False
        directions = [way, *(each.side.direction for each in self._features.values())]
        is_square = all(axis_name(each.round(9)) for each in directions) and not any(
            "along" in each.entry.keys for each in self._features.values()
        )
        return is_square or abs(step @ np.cross(axis, way)) < EXACT

    def _to_slanted(self, names: Sequence[str], need: Need) -> None:
        """Faces such as those of a V are the datums, since no ± dimension leads from them."""
        datums: list[str] = []
        for name in need.slanted:
            held = [row for each in datums for row in _shifts(self._features[each].side)]
            spanned = held and np.allclose(
                need.direction @ np.linalg.pinv(held) @ held, need.direction, atol=1e-3
            )
            if spanned:
                names = [*names, name]
            else:
                datums.append(name)
        for name in names:
            feature = self._features[name]
            is_placed = any(own == name for own, _, _ in self._made)
            if not (is_placed or self._given.are_related(name, datums[0])):
                far = abs(float((feature.places[0] - self._features[datums[0]].places[0]) @ need.direction))
                key = "profile" if feature.side.kind == "plane" else "position"
                self.put(
                    name, key, " | ".join(["Ø" * feature.side.is_round + self._assumption.zone(far), *datums])
                )
                self._made.append((name, datums[0], need.direction))


def _shifts(side: Side) -> Floats:
    return sides_across(side.direction) if side.is_round else side.direction[None]
