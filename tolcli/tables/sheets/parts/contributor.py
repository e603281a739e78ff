"""A part as it was read."""

from dataclasses import dataclass
from decimal import Decimal

from tolcli.notation.numbers import exact
from tolcli.notation.units import conversion
from tolcli.tables.sheets.answers import Doubt

Ends = tuple[Decimal, Decimal]


@dataclass(frozen=True, eq=False)
class Contributor:
    row: int
    label: str
    nominal: Decimal | None
    ends: Ends  # deviations if there is a nominal, else limits
    coefficient: Decimal
    unit: str
    keys: dict[str, str]  # its other keys in a stack file
    fit: str | None = None  # the ISO 286 class that gave the deviations
    remark: str = ""  # how the tolerance was come by, where it is not as written
    has_direction: bool = False  # the sheet says whether it adds
    has_tolerance: bool = True
    has_unit: bool = True
    is_turned_round: bool = False  # its size was negative, and its deviations are unequal
    is_swapped: bool | None = None  # its smaller limit stands under Max; None if it has no such column
    doubts: tuple[Doubt, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return int(self.keys.get("count", 1))

    @property
    def limits(self) -> tuple[float, float]:
        low, high = ((self.nominal or 0) + end for end in self.ends)
        return float(low), float(high)

    @property
    def middle(self) -> float:
        return float((self.nominal or 0) + sum(self.ends) / Decimal(2))

    @property
    def size(self) -> float:
        return self.middle if self.nominal is None else float(self.nominal)

    @property
    def half_width(self) -> float:
        return float(self.ends[1] - self.ends[0]) / 2

    def weight(self, unit: str) -> float:
        """What one of its own units adds to a sum in `unit`. A coefficient converts what is no length."""
        return float(self.coefficient * scale(self.unit, unit))


class BadCell(ValueError):
    def __init__(self, role: str, message: str) -> None:
        super().__init__(message)
        self.role = role


def scale(source: str | None, target: str) -> Decimal:
    """1 between units of different kinds."""
    try:
        return exact(conversion(source or target, target))
    except ValueError:
        return Decimal(1)
