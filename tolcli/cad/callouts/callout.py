"""An annotation on the members of a part, and the account of what became of it."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.callouts.members import Member
from tolcli.cad.callouts.reading.dimensions import NO_LIMITS
from tolcli.errors import listing
from tolcli.geometry.tolerancing.callout_rules import LOCATIONS, OF_PATTERNS


@dataclass(eq=False)
class Account:
    """One frame, size or ± dimension of the file. It is in the stack unless it has a reason."""

    number: int  # of its entity
    what: str  # such as position, diameter or linear distance
    is_frame: bool
    text: str = ""  # as it reads on the drawing, in the stack's unit
    faces: list[str] = field(default_factory=list)  # that the file puts it on, as part.face
    features: list[str] = field(default_factory=list)  # that have it in the stack of all callouts
    notes: list[str] = field(default_factory=list)  # where the stack says less than the model, or guesses
    cautions: list[str] = field(default_factory=list)  # likewise, but only of the stack of all callouts
    reason: str = ""

    def __str__(self) -> str:
        return f"the {self.what} #{self.number}"

    @property
    def has_no_limits(self) -> bool:
        """As a basic or a reference dimension has none, so that nothing is lost with it."""
        return self.reason in NO_LIMITS

    @property
    def in_full(self) -> str:
        part = self.faces[0].partition(".")[0] if self.faces else ""
        names = [*self.faces[:1], *(each.removeprefix(f"{part}.") for each in self.faces[1:])]
        faces = f"on {listing(names, 3)}" if names else ""
        return ", ".join(filter(None, [str(self), self.text, faces]))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def left_out(accounts: Iterable[Account]) -> list[str]:
    """A sentence for each frame that is not in the stack, and one for the dimensions that share a reason."""
    found, dimensions = [], defaultdict(list)
    for account in (each for each in accounts if each.reason):
        if account.is_frame:
            found.append(f"{account.in_full}: {account.reason}")
        else:
            dimensions[account.reason].append(account)
    for reason, (first, *others) in dimensions.items():
        numbers = listing((f"#{each.number}" for each in others), 3)
        found.append(f"{first.in_full}: {reason}" + (f" (likewise {numbers})" if others else ""))
    return found


class Reference(NamedTuple):
    """A datum as it is cited, or the origin of a distance."""

    members: tuple[Member, ...]
    material: str = ""


@dataclass(eq=False)
class Callout:
    account: Account
    key: str  # of a stack file
    members: list[Member]
    text: str  # the zone or the size, which the datums follow
    datums: tuple[Reference, ...] = ()
    width: float = 0.0  # of a frame's zone
    material: str = ""
    upper: "Callout | None" = None  # the segment above it in a composite frame
    axes: dict[Member, Floats] = field(default_factory=dict)  # the way in which a zone is projected
    half_text: str = ""  # of a size: from the mid-plane to a wall
    way: Floats = field(default_factory=lambda: np.zeros(3))  # of a distance
    is_directed: bool = False  # a distance whose origin the drawing marks
    is_all_over: bool = False
    left_out: dict[str, list[Member]] = field(default_factory=dict)  # by the reason

    @property
    def cited(self) -> list[Member]:
        return [member for datum in self.datums for member in datum.members]

    @property
    def said(self) -> Hashable:
        """The same for two callouts that read alike."""
        return self.key, self.text, self.datums

    @property
    def at_a_boundary(self) -> list[Member]:
        """Those of its members and datums that are at M or L."""
        datums = [member for datum in self.datums if datum.material for member in datum.members]
        return [*(self.members if self.material else ()), *datums] if self.members else []

    @property
    def locates(self) -> bool:
        """By its symbol. The runout of a face controls only its tilt."""
        is_of_a_face = "runout" in self.key and all(each.kind == "plane" for each in self.members)
        return self.key in LOCATIONS and bool(self.datums) and not is_of_a_face

    @property
    def ties(self) -> bool:
        """Whether all that it does is to hold the members of a pattern to each other."""
        return self.key in OF_PATTERNS and (not self.datums or self.upper is not None)

    def leave_out(self, members: Collection[Member], reason: str) -> None:
        if lost := [member for member in self.members if member in members]:
            self.left_out.setdefault(reason, []).extend(lost)
            self.members = [member for member in self.members if member not in members]
