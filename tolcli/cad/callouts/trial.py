"""A part's callouts, tried as a stack file. What that refuses is left out, with the refusal as its reason."""

import re
from collections.abc import Sequence

from tolcli.cad.callouts.callout import Callout
from tolcli.cad.callouts.features import Datums, Features, by_key, callouts_by_member, entries, features_of
from tolcli.cad.drafting.draft import Draft, DraftPart
from tolcli.cad.drafting.figures import Figures
from tolcli.errors import InputError, Problem
from tolcli.files.source import Source
from tolcli.stackfile.stack import from_document
from tolcli.stackfile.syntax.document import parse

_PLACE = re.compile(r"parts\.part\.features\.(\w+)(?:\.(\w+)(?:\[(\d+)\])?((?:\.lower)*))?")


def keep_what_opens(callouts: Sequence[Callout], datums: Datums, figures: Figures, standard: str) -> None:
    while True:
        for callout in callouts:
            if callout.upper:
                alone = set(callout.members) - set(callout.upper.members)
                callout.leave_out(alone, "the segment above it is left out")
        live = [each for each in callouts if each.members]
        features = features_of(live, datums)
        part = DraftPart(features=entries(features, live, figures))
        draft = Draft([], {"units": figures.unit, "standard": standard}, {"part": part})
        try:
            if live:
                from_document(parse(Source("", draft.text())), {}, needs_requirement=False)
            return
        except InputError as error:
            _leave_out(error.problems, live, features)


def _leave_out(problems: Sequence[Problem], callouts: Sequence[Callout], features: Features) -> None:
    own, faulty = callouts_by_member(callouts), []
    for problem in problems:
        place = _PLACE.match(problem.key or "")
        if place and (members := features.get(place[1])):
            faulty += [(each, members, problem) for each in _at(place, own[members[0]])]
    # A fault of the whole part, such as too many features, takes every callout with it.
    for callout, members, problem in faulty or [(each, each.members, problems[0]) for each in callouts]:
        callout.leave_out(members, re.sub(r"\bpart\.", "", problem.message.partition("; ")[0]))


def _at(place: re.Match[str], callouts: list[Callout]) -> list[Callout]:
    _, key, number, lowers = place.groups()
    if not (listed := by_key(callouts).get(key)):
        return callouts
    found = listed[int(number or 1) - 1]
    for _ in range(lowers.count("lower")):
        found = next(each for each in callouts if each.upper is found)
    return [found]
