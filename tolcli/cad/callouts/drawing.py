"""The callouts of a model, part by part, with an account of each."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from tolcli.cad.callouts import conflicts
from tolcli.cad.callouts.callout import Account, Callout, left_out
from tolcli.cad.callouts.features import Datums, Features, features_of, names_by_member
from tolcli.cad.callouts.finding import Finder
from tolcli.cad.callouts.members import Member, Members
from tolcli.cad.callouts.placing_dimensions import DimensionPlacer, lead_outward, size_text
from tolcli.cad.callouts.placing_frames import OF_CENTRES, FramePlacer, frame_text
from tolcli.cad.callouts.reading.annotations import Annotations, annotations_in
from tolcli.cad.callouts.reading.dimensions import Dimension
from tolcli.cad.callouts.reading.frames import Frame
from tolcli.cad.callouts.reading.measures import Unusable
from tolcli.cad.callouts.trial import keep_what_opens
from tolcli.cad.drafting.figures import Figures
from tolcli.cad.model import Model, Part
from tolcli.cad.step_text import StepFile
from tolcli.errors import listing

ONLY_DRAWN = (
    "its annotations are only drawn, as lines for the eye, and cannot be read; "
    "export it as AP242 with semantic PMI"
)


@dataclass(frozen=True, eq=False)
class PartDrawing:
    """In the part's own coordinates."""

    callouts: list[Callout]
    datums: Datums
    features: Features
    by_face_name: dict[str, Member]


@dataclass(frozen=True, eq=False)
class Drawing:
    parts: dict[Part, PartDrawing] = field(default_factory=dict)  # those that have callouts
    accounts: list[Account] = field(default_factory=list)
    standard: str = "asme"
    is_only_drawn: bool = False

    @property
    def frames(self) -> list[Account]:
        return [each for each in self.accounts if each.is_frame]

    @property
    def warnings(self) -> list[str]:
        """Where the stack of all callouts says less than the model, or guesses."""
        lost = left_out(each for each in self.accounts if not each.has_no_limits)
        kept = (each for each in self.accounts if not each.reason)
        notes = [f"{each}: {text}" for each in kept for text in (*each.notes, *each.cautions)]
        return [*(f"left out: {each}" for each in lost), *notes]


def drawing_of(model: Model, file: StepFile, figures: Figures) -> Drawing:
    annotations = annotations_in(file)
    return _Builder(model, annotations, figures).drawing()


@contextmanager
def _told_in(account: Account) -> Iterator[None]:
    try:
        yield
    except Unusable as reason:
        account.reason = str(reason)


class _Builder:
    def __init__(self, model: Model, annotations: Annotations, figures: Figures) -> None:
        self._annotations, self._figures, self._standard = annotations, figures, annotations.standard
        self._finder = Finder(model, annotations.faces_by_owner)
        self._accounts: dict[Frame | Dimension, Account] = {}

    def drawing(self) -> Drawing:
        frames, dimensions = defaultdict(list), defaultdict(list)
        for frame in self._annotations.frames:
            text = frame_text(frame, self._figures, self._standard)
            what = f"lower {frame.key}" if frame.upper else frame.key
            account = Account(frame.number, what, True, text, notes=frame.notes, reason=frame.fault)
            self._accounts[frame], account.faces = account, self._finder.full_names(frame.on)
            with _told_in(account):
                if not frame.fault:
                    frames[self._finder.part_of(frame.on)].append(frame)
        for dimension in self._annotations.dimensions:
            text = size_text(dimension, self._figures)
            account = Account(dimension.number, dimension.name, False, text, reason=dimension.fault)
            self._accounts[dimension], account.faces = account, self._finder.full_names(*dimension.sides)
            with _told_in(account):
                if not dimension.fault:
                    dimensions[self._finder.part_of(*dimension.sides)].append(dimension)
        parts = {part: self._part(part, frames[part], dimensions[part]) for part in {**frames, **dimensions}}
        return Drawing(
            {part: each for part, each in parts.items() if each.callouts},
            list(self._accounts.values()),
            self._standard,
            self._annotations.is_only_drawn,
        )

    def _part(self, part: Part, frames: list[Frame], dimensions: list[Dimension]) -> PartDrawing:
        members = Members(part)
        placer = FramePlacer(members, self._finder, self._figures, self._standard)
        for datum in self._annotations.datums:
            with suppress(Unusable):  # each frame that cites it is told
                if self._finder.part_of(datum.on) is part:
                    placer.datum(datum)
        of_frames = self._of_frames(placer, frames)
        datums = _lettered([(datum.letter, own) for datum, own in placer.datums.items()])
        sizer, of_dimensions = DimensionPlacer(members, self._finder, self._figures), []
        for dimension in dimensions:
            with _told_in(self._accounts[dimension]):
                of_dimensions += sizer.callouts(dimension, self._accounts[dimension])
        distances = [each for each in of_dimensions if each.key == "distance"]
        lead_outward(distances, of_frames, {member for own in datums.values() for member in own})
        callouts = sorted(of_frames + of_dimensions, key=lambda each: each.is_all_over)
        conflicts.settle(callouts)
        keep_what_opens(callouts, datums, self._figures, self._standard)
        live = [each for each in callouts if each.members]
        drawing = PartDrawing(live, datums, features_of(live, datums), members.by_face_name)
        _close_accounts(callouts, drawing, part)
        return drawing

    def _of_frames(self, placer: FramePlacer, frames: list[Frame]) -> list[Callout]:
        placed: dict[Frame, Callout] = {}
        # A position makes a slot of two faces, which others then share. An upper segment is the wider.
        for frame in sorted(
            frames, key=lambda each: (each.key not in OF_CENTRES, -each.width, bool(each.upper))
        ):
            with _told_in(self._accounts[frame]):
                if frame.upper and frame.upper not in placed:
                    raise Unusable("the segment above it is left out")
                placed[frame] = placer.callout(frame, self._accounts[frame])
                placed[frame].upper = placed[frame.upper] if frame.upper else None
        return list(placed.values())


def _lettered(datums: list[tuple[str, tuple[Member, ...]]]) -> Datums:
    """By names that a stack file can have. A model may use a letter twice, or any text for one."""
    named: dict[str, tuple[Member, ...]] = {}
    for letter, members in sorted(datums, key=lambda each: each[0]):
        name = letter if re.fullmatch(r"[A-Za-z][A-Za-z0-9]{0,7}", letter) else "datum"
        while named.setdefault(name, members) != members:
            name += "_"
    return named


def _close_accounts(callouts: list[Callout], drawing: PartDrawing, part: Part) -> None:
    names = names_by_member(drawing.features)
    sized = {member for each in drawing.callouts if each.key == "size" for member in each.members}
    for callout in callouts:
        features = list(dict.fromkeys(names[member] for member in callout.members))
        callout.account.features += [f"{part.name}.{name}" for name in features]
        if callout.ties and len(features) > 1:
            callout.account.cautions.append(
                f"it does not tie {listing(features, 4)} to each other, as they are no pattern"
            )
        if exact := [names[member] for member in callout.at_a_boundary if member not in sized]:
            unsized = listing(dict.fromkeys(exact), 4)
            callout.account.cautions.append(
                f"the size of {unsized} has no tolerance, and so gives no bonus or shift"
            )
    for callout in callouts:
        account = callout.account
        for reason, members in callout.left_out.items() if account.features else ():
            account.cautions.append(
                f"it is left out on {listing((each.name for each in members), 4)}: {reason}"
            )
        if not account.features:
            account.reason = next(iter(callout.left_out), "every flat face is its datum, or has a location")
