"""Measured values, apart from the file and the layout that they came in."""

from dataclasses import dataclass, field
from typing import NamedTuple

from tolcli.arrays import Floats, Indices


class Drawn(NamedTuple):
    """What an export says of the drawing. Its ends may be limits or deviations, signed or not."""

    nominal: float | None = None
    upper: float | None = None
    lower: float | None = None
    tol: float | None = None


@dataclass(frozen=True, eq=False)
class Readings:
    """One characteristic in one file and one unit, as written there."""

    name: str
    file: str
    heading: str
    unit: str | None
    values: Floats
    rows: Indices
    batches: Indices | None
    cavities: Indices | None  # -1 where the cell is blank
    serials: Indices | None  # -1 where the cell is blank
    side_by_side: bool  # values in one row belong to one assembly
    drawn: Drawn


@dataclass
class Measurements:
    readings: list[Readings] = field(default_factory=list)
    batch_labels: dict[str, int] = field(default_factory=dict)
    cavity_labels: dict[str, int] = field(default_factory=dict)
    serial_labels: dict[str, int] = field(default_factory=dict)
    used: dict[str, dict[str, str]] = field(default_factory=dict)  # for each file, heading: meaning
    unused: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
