"""Members and their callouts as the features of a stack file."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from itertools import chain, count

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.callouts.callout import Callout, Reference
from tolcli.cad.callouts.members import Member
from tolcli.cad.drafting.draft import Entry
from tolcli.cad.drafting.figures import Figures, Keys, direction
from tolcli.cad.shapes.outlines import Outline
from tolcli.errors import listing
from tolcli.geometry.space import AS_TYPED, Placement

Features = dict[str, list[Member]]
Datums = Mapping[str, Sequence[Member]]  # by their letters
_UNNUMBERED = ("slot", "tab", "slots", "tabs")


def callouts_by_member(callouts: Iterable[Callout]) -> defaultdict[Member, list[Callout]]:
    found = defaultdict(list)
    for callout in callouts:
        for member in callout.members:
            found[member].append(callout)
    return found


def features_of(callouts: Sequence[Callout], datums: Datums) -> Features:
    """Members make a pattern if they are alike in their shape, their callouts and what cites them.

    The datums come first, and are named by their letters.
    """
    own, roles = callouts_by_member(callouts), defaultdict[Member, set[Hashable]](set)
    for members in (*datums.values(), *(datum.members for each in callouts for datum in each.datums)):
        for member in members:
            roles[member].add(tuple(members))
    patterns = defaultdict(list)
    for member in dict.fromkeys([*(m for members in datums.values() for m in members), *roles, *own]):
        said = frozenset(each.text if each.key == "size" else each for each in own[member])
        patterns[_shape(member, own[member]), said, frozenset(roles[member])].append(member)
    features: Features = {}
    for members in patterns.values():
        members.sort(key=lambda each: (len(each.name), each.name))
        name = _stem(members, datums, list(patterns.values()))
        numbered = (f"{name}_{number}" for number in count(1))
        choices = chain([name] if name not in _UNNUMBERED else [], numbered)
        features[next(each for each in choices if each not in features)] = members
    return features


def _shape(member: Member, callouts: Sequence[Callout]) -> Hashable:
    figures = [*axis_of(member, callouts) * 10, member.size]
    if member.is_cylinder:
        figures.append(member.faces[0].length)
    elif member.kind != "point" and not any(each.ties for each in callouts):  # only a pattern can be tied
        area = member.outline
        figures += [area.diameter, *area.extent, *(() if area.along is None else abs(area.along))]
    return member.kind, member.is_contour and member, tuple(np.round(figures, 3).tolist())


def axis_of(member: Member, callouts: Sequence[Callout]) -> Floats:
    """A projected zone says which way it points."""
    return next((each.axes[member] for each in callouts if member in each.axes), member.direction)


def _stem(members: list[Member], datums: Datums, patterns: list[list[Member]]) -> str:
    for letter, own in datums.items():
        if members[0] in own:
            parts = [each for each in patterns if each[0] in own]
            return letter if len(parts) == 1 else f"{letter}{parts.index(members) + 1}"
    return members[0].name if len(members) == 1 else re.sub(r"(?=_\d|$)", "s", members[0].name, count=1)


def names_by_member(features: Features) -> dict[Member, str]:
    return {member: name for name, members in features.items() for member in members}


def entries(features: Features, callouts: Sequence[Callout], figures: Figures) -> dict[str, Entry]:
    by_member, found = callouts_by_member(callouts), {}
    for name, members in features.items():
        own = by_member[members[0]]
        found[name] = entry = bare_entry(name, members, own, figures)
        if members[0].size:
            entry.keys["size"] = figures.length(members[0].size)
        entry.keys |= callout_keys(own, features)
        if not _repeats_a_contour(members[0]):
            remarks = [f"Of {each.account}: {text}." for each in own for text in each.account.cautions]
            entry.comment = " ".join(dict.fromkeys(filter(None, [entry.comment, *remarks])))
    return found


def bare_entry(
    name: str,
    members: Sequence[Member],
    callouts: Sequence[Callout],
    figures: Figures,
    placement: Placement = AS_TYPED,
) -> Entry:
    """With its comment and its shape, but no size or callout."""
    keys = _shape_keys([each.placed(placement) for each in members], figures)
    if members[0].is_cylinder:
        keys["axis"] = direction(placement.directions(axis_of(members[0], callouts)))
    return Entry(keys, "" if _repeats_a_contour(members[0]) else _comment(name, members, callouts))


def _repeats_a_contour(member: Member) -> bool:
    return member.is_contour and not member.name.endswith("_p1")


def notes_on(callouts: Sequence[Callout]) -> list[str]:
    return list(
        dict.fromkeys(f"Of {each.account}: {note}." for each in callouts for note in each.account.notes)
    )


def _shape_keys(members: Sequence[Member], figures: Figures) -> Keys:
    first = members[0]
    if first.kind == "point":
        places = figures.places([member.at for member in members])
        return {"kind": "point", "at": places, "normal": direction(first.direction)}
    if first.is_cylinder:
        return figures.feature([member.faces[0] for member in members])
    smallest = min((member.outline for member in members), key=_span)
    outlines = [smallest._replace(at=member.outline.at) for member in members]
    return figures.flat(first.kind, outlines, first.direction)


def _span(area: Outline) -> float:
    return area.diameter**2 or area.extent[0] * area.extent[1]


def callout_keys(callouts: Sequence[Callout], features: Features, single: Collection[str] = ()) -> Keys:
    """Of a feature that has these callouts. Those in `single` are no patterns, whatever their faces."""

    def written(callout: Callout) -> str | Keys:
        text = " | ".join([callout.text, *(_cited(datum, features, single) for datum in callout.datums)])
        lower = next((each for each in callouts if each.upper is callout), None)
        return {"frame": text, "lower": written(lower)} if lower else text

    listed = {key: list(map(written, own)) for key, own in by_key(callouts).items()}
    return {key: each[0] if len(each) == 1 else each for key, each in listed.items()}


def by_key(callouts: Sequence[Callout]) -> dict[str, list[Callout]]:
    """As a feature lists them: without lower segments, and once where each half of a hole has the same."""
    uppers = {each.upper for each in callouts}
    listed: defaultdict[str, dict[Hashable, Callout]] = defaultdict(dict)
    for each in sorted(callouts, key=lambda each: each.key != "size"):
        if not each.upper:
            listed[each.key].setdefault(each if each in uppers else each.said, each)
    return {key: list(own.values()) for key, own in listed.items()}


def _cited(datum: Reference, features: Features, single: Collection[str]) -> str:
    names = []
    for name, members in features.items():
        numbers = [number for number, member in enumerate(members, 1) if member in datum.members]
        is_whole = numbers and (len(numbers) == len(members) or name in single)
        names += [name] if is_whole else [f"{name}.{number}" for number in numbers]
    return f"{'-'.join(names)} {datum.material}".strip()


def _comment(name: str, members: Sequence[Member], callouts: Sequence[Callout]) -> str:
    faces = list(dict.fromkeys(face.name for member in members for face in member.faces))
    first, sentences = members[0], []
    if first.name == "target":
        sentences.append(f"{'Datum targets' if members[1:] else 'A datum target'} on {listing(faces)}.")
    elif first.is_contour:
        sentences.append(f"Points that stand for the curved face {faces[0]}.")
    elif faces != [name]:
        sentences.append(f"In the model: {listing(faces)}.")
    if not first.is_cylinder and first.kind != "point" and np.ptp([_span(m.outline) for m in members]) > 0.1:
        sentences.append("To be one pattern, each has the outline of the smallest.")
    return " ".join([*sentences, *notes_on(callouts)])
