"""Which solids of a model the parts of a stack are, whatever they are called now."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import Side
from tolcli.cad.drafting.figures import Figures, Keys
from tolcli.cad.model import Face, Instance, Model
from tolcli.cad.shapes.picking import from_box
from tolcli.cad.syncing.faces import Candidate, Matcher, Trace
from tolcli.geometry.parts import Feature
from tolcli.geometry.space import AS_TYPED, Placement, cross, length
from tolcli.notation.units import MILLIMETRES
from tolcli.stackfile.schema.cad_keys import SolidSpec
from tolcli.stackfile.stack import Stack

_UNLIKE = 1.5  # the cost beyond which a solid is another part
_LOST = 2.0  # the cost of a feature that is not found
_SHORTLIST = 6
_MADE_UP = ("clamp", "depth", "raceway")
_TIE = 0.02


@dataclass
class Found:
    """A part of the stack, in the model. Lengths are in mm."""

    instance: Instance
    into: Placement  # from where the stack has the part, into the solid's own coordinates
    matcher: Matcher
    traces: dict[str, list[Trace]] = field(default_factory=dict)  # by feature
    faces: dict[str, list[tuple[Face, ...]]] = field(default_factory=dict)  # of each member
    faults: dict[str, str] = field(default_factory=dict)
    no_faces: list[str] = field(default_factory=list)  # features that never were one, and go with the part
    cost: float = 0.0

    def match(self) -> None:
        """Finds the faces of its traces, or else their faults."""
        matches = self.matcher.matches([trace for own in self.traces.values() for trace in own])
        for name, traces in self.traces.items():
            own = [matches[trace] for trace in traces]
            found = [each for each in own if isinstance(each, Candidate)]
            if fault := _fault(traces, own):
                self.faults[name] = fault
            else:
                self.faces[name] = [each.faces for each in found]
            self.cost += (_LOST if fault else sum(each.cost for each in found) / len(found)) / len(
                self.traces
            )

    def notes(self, figures: Figures) -> Keys:
        """What lets a later sync tell its faces from their neighbours, and see a size change."""
        sizes, others = set(), set[str]()
        own = {face for members in self.faces.values() for faces in members for face in faces}
        for name, members in self.faces.items():
            for trace, faces in zip(self.traces[name], members, strict=True):
                others.update(self.matcher.lookalikes(trace, own))
                if trace.size and not trace.is_a_spot:
                    sizes.add(figures.length(Side(self.instance, trace.kind, faces).size))
        pieces = [name.partition(".")[2] for name in self.faces if self.traces[name][0].is_piece]
        keys = {
            "sizes": sorted(sizes, key=float),
            "pieces": pieces,
            "no_faces": self.no_faces,
            "others": " ".join(sorted(others)),
        }
        return {key: each for key, each in keys.items() if each}


class PartFinder:
    def __init__(
        self, stack: Stack, model: Model, kept: Collection[str] = (), is_fresh: bool = False
    ) -> None:
        """What is `kept` is not looked for. A stack that `is_fresh` was just made from this very model."""
        assert stack.geometry
        catalogue, self._is_fresh = stack.geometry.drawing.catalogue, is_fresh
        self._stack, self._catalogue, self._model, self._kept = stack, catalogue, model, set(kept)
        self._scale = MILLIMETRES[stack.assembly.unit]
        self._records = _by_part(stack.cad.parts if stack.cad else {}, list(catalogue.parts))
        for part, own in catalogue.parts.items():  # a copy has the notes of its original
            if (original := self._records.get(own[0].drawn_as.partition(".")[0])) and part in self._records:
                notes: dict[str, object] = {"sizes": original.sizes, "pieces": original.pieces}
                notes |= {"no_faces": original.no_faces, "others": original.others}
                self._records[part] = self._records[part].model_copy(update=notes)
        self._whole = AS_TYPED  # how the assembly has moved
        self.faults: dict[str, str] = {}

    def found(self) -> dict[str, Found]:
        """The surest pairs are settled first."""
        parts = [part for part in self._catalogue.parts if part not in self._kept]
        options: list[tuple[str, Found]] = []
        for part in parts:
            own = list(self._options(part))
            if own and not options:  # the others are looked for beside the first, wherever that has gone
                best = min(own, key=lambda each: each.cost)
                self._whole = best.into.then(best.instance.placement)
            options += [(part, each) for each in own]
        options.sort(key=lambda pair: pair[1].cost)
        found: dict[str, Found] = {}
        for part, each in options:
            if part not in found and all(other.instance is not each.instance for other in found.values()):
                found[part] = each
        taken = {each.instance for each in found.values()}
        for part, each in options:
            if part in found and each.instance not in taken and each.cost < found[part].cost + _TIE:
                self.faults[part] = (
                    f"is ambiguous: it may now be {found[part].instance.name} or {each.instance.name}"
                )
        self.faults |= {
            part: "is lost: no solid of the model is like it" for part in parts if part not in found
        }
        return {part: found[part] for part in parts if part in found}

    def _options(self, part: str) -> Iterator[Found]:
        record, instances = self._records.get(part), self._model.instances.values()
        if record is None:
            middle = self._catalogue.middle_of(part) * self._scale
            near = sorted(
                instances,
                key=lambda each: (
                    round(from_box(each.box, middle), 2),
                    length(each.box.mean(axis=0) - middle),
                ),
            )
            tried = [self._tried(part, each, each.placement.undone, None) for each in near[: 3 * _SHORTLIST]]
            yield from (each for each in tried if len(each.faults) <= len(each.faces))
            return
        if self._is_fresh:
            yield self._tried(
                part, self._model.instances[record.solid], self._placement(record).undone, record
            )
            return
        costs = {each: self._unlikeness(record, each) for each in instances}
        for instance in sorted(costs, key=costs.__getitem__)[:_SHORTLIST]:
            if costs[instance] < _UNLIKE:
                ways = [self._tried(part, instance, into, record) for into in self._ways(record, instance)]
                best = min(ways, key=lambda each: each.cost + _TIE * (each is not ways[0]))
                best.cost += costs[instance]
                yield best

    def _placement(self, record: SolidSpec) -> Placement:
        x, y = np.array(record.axes).reshape(2, 3)
        return Placement(np.array([x, y, cross(x, y)]).T, np.array(record.origin) * self._scale)

    def _box(self, record: SolidSpec) -> Floats:
        return np.array(record.box).reshape(2, 3) * self._scale

    def _unlikeness(self, record: SolidSpec, instance: Instance) -> float:
        old, new = (np.sort(np.ptp(box, axis=0)) + 0.1 for box in (self._box(record), instance.part.box))
        moved = math.dist(
            self._placement(record).then(self._whole).point(self._box(record).mean(axis=0)),
            instance.box.mean(axis=0),
        )
        cost = abs(np.log(new / old)).sum() + abs(math.log(len(instance.part.faces) / record.faces)) / 2
        cost += 0.5 * moved / (moved + length(old) / 4)
        if instance.name == record.solid:
            return float(cost) / 2 - 0.2
        return float(cost) - 0.1 * (_last_number(instance.name) == _last_number(record.solid) != "")

    def _ways(self, record: SolidSpec, instance: Instance) -> list[Placement]:
        """It kept its own coordinates, or its place in the assembly, or it moved within its coordinates."""
        own, shifts = self._placement(record).undone, instance.part.box - self._box(record)
        ways = [own, instance.placement.undone]
        if abs(shifts).max(axis=1).min() > 0.2:
            ways.append(own.then(Placement(np.eye(3), shifts[0])))
        return ways

    def _tried(self, part: str, instance: Instance, into: Placement, record: SolidSpec | None) -> Found:
        to_old = into.undone.then(self._placement(record).undone) if record else AS_TYPED
        has_its_names = record is not None and record.faces == len(instance.part.faces)
        found = Found(
            instance,
            into,
            Matcher(instance.part, record.others.split() if record else (), to_old, has_its_names),
        )
        for feature in filter(self._is_a_face, self._catalogue.parts[part]):
            name = feature.name.partition(".")[2]
            if name.startswith(_MADE_UP) or (record and name in record.no_faces):
                found.no_faces.append(name)
                continue
            size = self._modelled_size(feature, record)
            traces = [Trace.of(member, self._scale, size, into) for member in feature.members]
            is_known = record is not None and not self._is_fresh
            is_piece = name in record.pieces if record and is_known else found.matcher.is_a_piece(traces[0])
            found.traces[feature.name] = [replace(each, is_piece=is_piece) for each in traces]
        found.match()
        if self._is_fresh:
            found.no_faces += [name.partition(".")[2] for name in found.faults]
        return found

    def _is_a_face(self, feature: Feature) -> bool:
        """A point is on one only if a callout or a datum says so."""
        if {feature.name, feature.drawn_as} & self._kept:
            return False
        cited = {feature.name, *(member.name for member in feature.members)} & self._catalogue.datums
        return feature.kind != "point" or (
            hasattr(feature.first, "direction") and bool(feature.frames or cited)
        )

    def _modelled_size(self, feature: Feature, record: SolidSpec | None) -> float:
        """The stack may give 19.98 ±0.01 for what is modelled as 20."""
        tolerance = self._stack.assembly.tolerances.get(feature.tolerance("size"))
        if tolerance is None:
            return 0.0
        sizes = [each for each in (record.sizes if record else ()) if abs(each / tolerance.nominal - 1) < 0.1]
        return (
            min(sizes, key=lambda each: abs(each - tolerance.nominal), default=tolerance.nominal)
            * self._scale
        )


def _fault(traces: list[Trace], matches: list[Candidate | str]) -> str | None:
    for number, match in enumerate(matches, 1):
        if isinstance(match, str):
            return f"its member {number} {match}" if len(matches) > 1 else match
    sizes = [each.faces[0].diameter for each in matches if isinstance(each, Candidate)]
    if traces[0].kind in ("hole", "pin") and np.ptp(sizes) > 1e-3:
        return "is no pattern now, as its members differ in size; make them features of their own"
    return None


def _by_part(records: dict[str, SolidSpec], parts: list[str]) -> dict[str, SolidSpec]:
    """Parts that were renamed by hand still stand in their order."""
    spare, bare = (
        [name for name in records if name not in parts],
        [name for name in parts if name not in records],
    )
    if len(spare) != len(bare):
        return dict(records)
    return records | {new: records[old] for new, old in zip(bare, spare, strict=True)}


def _last_number(name: str) -> str:
    return match[1] if (match := re.search(r"_(\d+)$", name)) else ""
