"""The callouts on the features of a loop, and the datums that they need, put into the plan of each part."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tolcli.cad.callouts.callout import Account, Callout, Reference
from tolcli.cad.callouts.drawing import Drawing, PartDrawing
from tolcli.cad.callouts.features import (
    Features,
    axis_of,
    bare_entry,
    callout_keys,
    callouts_by_member,
    names_by_member,
    notes_on,
)
from tolcli.cad.callouts.in_loops.walls import distances_as_sizes, sizes_as_distances
from tolcli.cad.callouts.members import Member
from tolcli.cad.contacts.contact import Side
from tolcli.cad.drafting.draft import Draft
from tolcli.cad.drafting.figures import direction
from tolcli.cad.drafting.given import Given, Location
from tolcli.cad.drafting.plan import Feature, PartPlan


class LoopCallouts:
    """Call it with the plan of each part. It keeps what they used, and what a user should be told."""

    def __init__(self, drawing: Drawing) -> None:
        self._drawing = drawing
        self.used: list[Account] = []
        self._unused: dict[Account, str] = {}

    @property
    def _lost(self) -> list[str]:
        """A sentence for each tolerance of the model that is on the loop's faces, and not in its stack."""
        return [f"{account.in_full}: {why}" for account, why in self._unused.items()]

    @property
    def warnings(self) -> list[str]:
        notes = [f"{account}: {note}" for account in self.used for note in account.notes]
        return [*(f"left out: {each}" for each in self._lost), *notes]

    def tell(self, draft: Draft) -> None:
        """Once all parts are done."""
        if self.used:
            draft.keys["standard"] = self._drawing.standard
            draft.heading.append("The tolerances that are not marked 'assumed' are the model's own callouts.")
        draft.heading += [f"Left out: {each}." for each in self._lost]

    def __call__(self, plan: PartPlan) -> Given:
        part = plan.copies[0].part
        in_loop = list(plan.features.values())
        giver = _Giver(plan, self._drawing.parts.get(part, PartDrawing([], {}, {}, {})))
        given = giver.given()
        self.used += dict.fromkeys(each.account for own in giver.callouts.values() for each in own)
        unused = {a: why for a, why in giver.unused.items() if a not in self.used}
        faces = {f"{part.name}.{face.name}" for each in in_loop for face in each.side.faces}
        for account in self._drawing.accounts:
            is_lost = not account.has_no_limits if account.reason else account.is_frame
            if is_lost and account not in self.used and faces.intersection(account.faces):
                unused.setdefault(account, account.reason or "it is on a feature that the loop does not have")
        self._unused |= unused
        return given


class _Giver:
    def __init__(self, plan: PartPlan, drawing: PartDrawing) -> None:
        self._plan, self._drawing, self._placement = plan, drawing, plan.copies[0].placement
        self._members = {name: self._members_of(each.side) for name, each in plan.features.items()}
        planes = dict.fromkeys(m for own in self._members.values() for m in own if m.kind == "plane")
        self._every = [*drawing.callouts, *sizes_as_distances(drawing.callouts, planes)]
        self._every += list(self._pads_followed())
        self._by_member = callouts_by_member(self._every)
        self.callouts: dict[str, list[Callout]] = {}
        self.unused: dict[Account, str] = {}

    def given(self) -> Given:
        self.callouts = {name: self._of(name, feature.side) for name, feature in self._plan.features.items()}
        in_loop = list(self.callouts)
        cited = {name: own for name, own in self._members.items() if self._stands_for_them(name)}
        cited |= self._add_datums({member for own in cited.values() for member in own})
        # Several flat faces that the loop takes as one are no pattern.
        single = [name for name in in_loop if not self._plan.features[name].is_pattern]
        datums = (datum for own in self.callouts.values() for each in own for datum in each.datums)
        at_a_boundary = _having(
            cited, [member for datum in datums if datum.material for member in datum.members]
        )
        for name, callouts in self.callouts.items():
            feature = self._plan.features[name]
            if name in in_loop:
                self._describe(name, feature, callouts)
            feature.entry.keys |= callout_keys(callouts, cited, single)
            feature.needs_size |= name in at_a_boundary or any(each.material for each in callouts)
        depends = {
            name: set(_having(cited, [member for each in callouts for member in each.cited]))
            for name, callouts in self.callouts.items()
        }
        return Given(list(self._locations(cited)), depends)

    def _members_of(self, side: Side) -> list[Member]:
        names = [face.name for face in side.faces]
        if side.is_made_up:
            return []
        if side.kind in ("slot", "tab"):
            every = (member for members in self._drawing.features.values() for member in members)
            alike = (each for each in every if each.kind == side.kind and each.name != "target")
            return [each for each in alike if {face.name for face in each.faces} == set(names)][:1]
        part = self._plan.copies[0].part
        return [self._drawing.by_face_name.get(name) or Member.of(part.faces[name]) for name in names]

    def _pads_followed(self) -> Iterator[Callout]:
        """Pads that are tied to each other stay one pattern, and a loop's face on one of them follows it."""
        names, tied = names_by_member(self._drawing.features), [each for each in self._every if each.ties]
        for name, (pad, *others) in [each for each in self._members.items() if each[1]]:
            tie = next((each for each in tied if pad in each.members), None)
            if tie and pad.kind == "plane" and not others and self._drawing.features[names[pad]][1:]:
                self._members[name] = [face := replace(pad)]
                self._plan.features[name].remark("It is one of several pads, and moves with that member.")
                yield Callout(
                    tie.account, "distance", [face], "0 ±0", (Reference((pad,)),), way=pad.direction
                )

    def _stands_for_them(self, name: str) -> bool:
        """Not a screw that only follows its hole, nor a plane that is no face."""
        side = self._plan.features[name].side
        return not side.screw and not side.is_made_up

    def _of(self, name: str, side: Side) -> list[Callout]:
        members = self._members[name]
        lists = [self._by_member[member] for member in members] or [[]]
        found = _shared(lists, members)
        self._tell_unused(lists, found, f"{name} is several faces, and not all of them have it")
        if side.kind in ("slot", "tab") and not members:
            found = distances_as_sizes(self._every, [face.name for face in side.faces])
            walls = (self._drawing.by_face_name.get(face.name) for face in side.faces)
            self._tell_unused(
                [self._by_member[each] for each in walls if each], found, f"it is on one wall of {name}"
            )
        if side.screw:
            found = [each for each in found if each.key != "size"]
        if len(members) < 2 or not side.is_round:
            alone = [each for each in found if each.ties and not each.datums]
            found = [each for each in found if each not in alone]
            self._tell_unused([alone], found, f"it ties faces to each other, and {name} is one feature")
        return found

    def _tell_unused(self, lists: Sequence[Sequence[Callout]], kept: Sequence[Callout], why: str) -> None:
        said = {each.said for each in kept}
        for each in (each for own in lists for each in own):
            if each.said not in said:
                self.unused[each.account] = why

    def _add_datums(self, present: set[Member]) -> Features:
        """Those that the callouts cite, and theirs in turn."""
        needed = list(dict.fromkeys(m for own in self.callouts.values() for c in own for m in c.cited))
        for member in needed:
            if member not in present:
                own = self._by_member[member]
                further = [m for each in own for m in (*each.cited, *(each.members if each.ties else ()))]
                needed += [each for each in dict.fromkeys(further) if each not in needed]
        added, loop_features = {}, dict(self._plan.features)
        for stem, every in self._drawing.features.items():
            if members := [each for each in every if each in needed and each not in present]:
                name = self._plan.free_name(stem)
                callouts = [c for c in self._by_member[members[0]] if members[1:] or c.datums or not c.ties]
                entry = bare_entry(name, members, callouts, self._plan.figures, self._placement)
                self._plan.features[name] = Feature(self._side(members), entry)
                added[name], self.callouts[name] = members, callouts
        self._plan.features = {name: self._plan.features[name] for name in (*added, *loop_features)}
        return added

    def _side(self, members: Sequence[Member]) -> Side:
        placed = [member.placed(self._placement) for member in members]
        if placed[0].kind in ("slot", "tab"):
            return Side(self._plan.copies[0], placed[0].kind, placed[0].faces)
        faces = tuple(replace(each.faces[0], at=each.at, direction=each.direction) for each in placed)
        return Side(self._plan.copies[0], placed[0].kind, faces)

    def _describe(self, name: str, feature: Feature, callouts: Sequence[Callout]) -> None:
        members = self._members[name]
        for letter, own in self._drawing.datums.items():
            if self._stands_for_them(name) and any(each in own for each in members):
                feature.remark(
                    f"The datum {letter}." if set(own) <= set(members) else f"Part of the datum {letter}."
                )
        if feature.side.screw and callouts:
            feature.remark("The callouts are those of the threaded hole.")
        for sentence in notes_on(callouts):
            feature.remark(sentence)
        if feature.side.is_round and any(each.axes for each in callouts):
            feature.entry.keys["axis"] = direction(self._placement.directions(axis_of(members[0], callouts)))

    def _locations(self, cited: Features) -> Iterator[Location]:
        for name, callouts in self.callouts.items():
            for callout in (each for each in callouts if each.locates and not each.upper):
                datums = tuple(tuple(_having(cited, datum.members)) for datum in callout.datums)
                yield Location(
                    name,
                    datums,
                    self._placement.directions(callout.way) if callout.key == "distance" else None,
                )


def _having(features: Features, members: Sequence[Member]) -> list[str]:
    return [name for name, own in features.items() if any(each in own for each in members)]


def _shared(lists: Sequence[list[Callout]], members: Sequence[Member]) -> list[Callout]:
    """Of the members of one feature: what all have, and the widest location if each has one of its own."""
    said = [{each.said for each in own} for own in lists]
    usable = [[each for each in own if not set(each.cited) & set(members)] for own in lists]
    found = [each for each in usable[0] if all(each.said in own for own in said)]
    locations = [[each for each in own if each.locates and not each.upper] for own in usable]
    if all(locations) and not any(each.locates for each in found):
        found += max(locations, key=lambda own: min(each.width for each in own))
    return [each for each in found if not each.upper or each.upper in found]
