"""The entries of a stack file that change with its model."""

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tolcli.cad.drafting.figures import Figures, Keys
from tolcli.cad.drafting.record import record
from tolcli.cad.model import SAME, Model
from tolcli.cad.syncing import joints
from tolcli.cad.syncing.features import Now, distance_steps, features_now, keys_now
from tolcli.cad.syncing.nominals import shifted
from tolcli.cad.syncing.parts import Found, PartFinder
from tolcli.errors import NoAnswer, Problem
from tolcli.geometry.parts import Feature
from tolcli.geometry.space import Placement
from tolcli.notation.numbers import looks_numeric
from tolcli.notation.units import MILLIMETRES
from tolcli.stackfile.stack import Stack
from tolcli.stackfile.syntax.document import KeyPath
from tolcli.stackfile.syntax.editing import entry_at, flow

_AXES = ("x", "y", "z")
_OUTLINE = ("diameter", "extent", "along")
_MEND = "mend it by hand, or add --keep {} to leave it as it is"


@dataclass(frozen=True)
class Change:
    name: str  # of a part, a feature or a joint
    key: str
    before: str
    after: str


@dataclass
class Update:
    entries: dict[KeyPath, Any] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def matched(stack: Stack, model: Model, kept: Collection[str] = ()) -> dict[str, Found]:
    """Raises NoAnswer, with each part and feature that is lost or ambiguous."""
    assert stack.geometry
    catalogue = stack.geometry.drawing.catalogue
    finder = PartFinder(stack, model, kept)
    found = finder.found()
    faults = {("parts", part): f"{fault}; {_MEND.format(part)}" for part, fault in finder.faults.items()}
    problems = [stack.document.problem(*each) for each in faults.items()]
    for part, own in found.items():
        original = catalogue.parts[part][0].drawn_as.partition(".")[0]
        if original != part and original in found and not _are_copies(own, found[original]):
            message = f"is no longer like {original}; give it features of its own, or import the stack again"
            problems.append(stack.document.problem(("parts", part), message))
        for name, fault in own.faults.items() if original == part else ():
            problems.append(
                stack.document.problem(catalogue.features[name].place, f"{fault}; {_MEND.format(name)}")
            )
    if problems:
        raise NoAnswer(*problems, joints.nothing_written(stack))
    return found


def _are_copies(one: Found, other: Found) -> bool:
    return one.instance.part is other.instance.part


def record_of(stack: Stack, model: Model, found: dict[str, Found], placements: dict[str, Placement]) -> Keys:
    """The key `cad`."""
    figures, instances = Figures(stack.assembly.unit), {part: each.instance for part, each in found.items()}
    keys = record(model, instances, figures, os.path.dirname(stack.path), placements).keys
    add_notes(keys, stack, found)
    old = stack.document.data.get("cad", {})
    kept = stack.document.data["parts"].keys() - found.keys()
    keys["parts"] |= {part: each for part, each in old.get("parts", {}).items() if part in kept}
    return keys | ({"touch": old["touch"]} if "touch" in old else {})


def add_notes(keys: Keys, stack: Stack, found: dict[str, Found]) -> None:
    for part, own in found.items():
        if "like" not in stack.document.data["parts"][part]:
            keys["parts"][part] |= own.notes(Figures(stack.assembly.unit))


class Updater:
    def __init__(self, stack: Stack, model: Model, kept: Collection[str]) -> None:
        assert stack.geometry
        self._stack, self._model, self._drawing = stack, model, stack.geometry.drawing
        self._catalogue, self._data = self._drawing.catalogue, stack.document.data
        self._figures, self._scale = Figures(stack.assembly.unit), MILLIMETRES[stack.assembly.unit]
        self.found = matched(stack, model, kept)
        self._now: dict[str, Now] = {}
        for part, own in self.found.items():
            self._now |= features_now(self._catalogue.parts[part], own, self._scale)
        self._moves = joints.closed(stack, self.found)
        self.placements = {
            part: own.instance.placement.then(Placement(np.eye(3), self._moves.get(part, np.zeros(3))))
            for part, own in self.found.items()
        }
        self._update, self._problems = Update(), list[Problem]()

    def update(self) -> Update:
        """All but the key `cad`. Raises NoAnswer."""
        overlaps = joints.overlaps(self._stack, self.found, self._now)
        for part in self.found:
            if not (typed := self._place(part)):
                continue
            for feature in self._catalogue.parts[part]:
                self._geometry(feature, overlaps.get(feature.name, self._now[feature.name]), typed)
                self._sizes(feature)
        for name, path, step in joints.screw_steps(self._stack, self._model, self.found):
            self._shift(name, path, step)
        self._update.warnings += joints.loosened(self._stack, self.found)
        before, solids = self._stack.cad.solids if self._stack.cad else None, len(self._model.instances)
        if before and before != solids:
            self._update.warnings.append(
                f"the model has {solids} solids, and had {before}; sync adds and removes no parts, so import "
                "again to see if the loop is still the same"
            )
        if self._problems:
            raise NoAnswer(*self._problems, joints.nothing_written(self._stack))
        return self._update

    def _place(self, part: str) -> Placement | None:
        """Returns the way from the solid's own coordinates to those it is typed in; of a copy, None."""
        keys, own, new = self._data["parts"][part], self.found[part], self.placements[part]
        old = self._catalogue.placements[part]
        typed = None
        if like := keys.get("like"):
            if like not in self.placements:
                return None
            placement = self.placements[like].undone.then(new)
            old = self._catalogue.placements[like].undone.then(old)
        else:
            as_it_was = Placement(old.rotation, old.move * self._scale).then(own.into).undone
            is_in_its_own = "turn" in keys or ("move" in keys and abs(as_it_was.move).max() < 10 * SAME)
            typed = as_it_was if is_in_its_own else own.instance.placement
            placement = typed.undone.then(new)
        fresh = self._figures.placement(placement)
        is_moved = abs(placement.move - old.move * self._scale).max() > 3 * SAME
        is_turned = abs(placement.rotation - old.rotation).max() > 1e-6
        for key in ["turn"] * bool(is_turned) + ["move"] * bool(is_moved):
            self._set(part, ("parts", part), key, fresh.get(key))
        return typed

    def _geometry(self, feature: Feature, now: Now, typed: Placement) -> None:
        old = entry_at(self._data, feature.place)
        new, before = keys_now(now, typed, self._figures, old), self._as_typed(feature)
        if not (isinstance(old["at"], dict) or isinstance(old["at"][0], list)) and len(new["at"]) == 1:
            new["at"], before["at"] = new["at"][0], before["at"][0]
        for key in dict.fromkeys([*before, *(_OUTLINE if now.sides else ())]):
            if (key in new or now.sides) and not _are_close(before.get(key), new.get(key), self._slack(key)):
                self._set(feature.name, feature.place, key, new.get(key), before.get(key))

    def _slack(self, key: str) -> float:
        """What rounding, or another mesh of a curved edge, may change."""
        if key in ("axis", "normal", "along"):
            return 1e-5
        return (0.02 if key in _OUTLINE else 3 * SAME) / self._scale

    def _as_typed(self, feature: Feature) -> Keys:
        """The numbers behind its keys, which may be formulas, or a bolt circle."""
        first: Any = feature.first
        back, old = self._catalogue.placements[feature.part].undone, entry_at(self._data, feature.place)
        found: Keys = {"at": [back.point(member.middle).tolist() for member in feature.members]}
        found |= {key: back.directions(first.direction).tolist() for key in ("axis", "normal") if key in old}
        if "length" in old:
            found["length"] = 2 * first.half_length
        if "diameter" in old:
            found["diameter"] = 2 * first.outline.rim
        if "extent" in old:
            found["extent"] = [2 * half for half in first.outline.halves]
        return found | ({"along": old["along"]} if "along" in old else {})

    def _sizes(self, feature: Feature) -> None:
        tolerances, now = self._stack.assembly.tolerances, self._now[feature.name]
        self._shift(feature.name, (*feature.place, "size"), now.growth)
        labels = [label for label in feature.frames if label.startswith("distance")]
        nominals = {label: tolerances[feature.tolerance(label)].nominal for label in labels}
        owners = self._catalogue.features | self._catalogue.owners
        steps = distance_steps(
            feature, nominals, owners, self._now, self.found[feature.part].into, self._scale
        )
        for label, step in steps.items():
            self._shift(feature.name, feature.place_of(label), step)

    def _shift(self, name: str, path: KeyPath, step: float) -> None:
        if abs(step) > 3 * SAME:
            old = entry_at(self._data, path)
            try:
                new = self._update.entries[path] = shifted(old, step, self._figures.unit)
            except ValueError:
                message = (
                    f"is a formula, and should grow by {self._figures.length(step)}; {_MEND.format(name)}"
                )
                self._problems.append(self._stack.document.problem(path, message))
                return
            key = next(each for each in reversed(path) if isinstance(each, str))
            self._update.changes.append(Change(name, key, _shown(old), _shown(new)))

    def _set(self, name: str, path: KeyPath, key: str, value: Any, before: Any = None) -> None:
        """With None, the key goes. `before` are the numbers that it had."""
        keys = self._update.entries.setdefault(path, dict(entry_at(self._data, path)))
        old = keys.get(key)
        value = _kept_where_equal(old, before, value, self._slack(key))
        if formulas := [each for each in _texts(old) if _is_a_formula(each) and each not in _texts(value)]:
            message = (
                f"should now be {_shown(value)}, but has the formula {formulas[0]}; {_MEND.format(name)}"
            )
            self._problems.append(self._stack.document.problem((*path, key), message))
        if value is None:
            keys.pop(key, None)
        else:
            keys[key] = value
        self._update.changes.append(Change(name, key, _shown(old), _shown(value)))


def _shown(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else flow(value)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif value:
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)


def _is_a_formula(text: str) -> bool:
    is_an_axis = text.lstrip("+-").lower() in _AXES
    return not (is_an_axis or looks_numeric(text.removesuffix("deg").strip(" Ø")))


def _kept_where_equal(typed: Any, before: Any, new: Any, slack: float) -> Any:
    """A coordinate that did not change stays as it was typed, which may be a formula."""
    if all(isinstance(each, list) and len(each) == len(new or ()) for each in (typed, before, new)):
        return [_kept_where_equal(*each, slack) for each in zip(typed, before, new, strict=True)]
    return typed if isinstance(typed, str) and before is not None and _are_close(before, new, slack) else new


def _numbers(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip("-") in _AXES:
        return np.eye(3)[_AXES.index(value[-1])] * (-1 if value[0] == "-" else 1)
    return np.array(value, dtype=float)


def _are_close(old: Any, new: Any, slack: float) -> bool:
    if old is None or new is None:
        return old is new
    try:
        one, other = _numbers(old), _numbers(new)
    except ValueError:
        return False
    return bool(one.shape == other.shape and abs(one - other).max() <= slack)
