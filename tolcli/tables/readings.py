"""Measured values, apart from the file and the layout that they came in."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tolcli.arrays import Flags, Floats, Indices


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
    sides: Indices | None = None  # 1 or -1 where the part lies above or below its value, as with `>10.1`
    is_across: bool = False  # each row has several, which are a subgroup or repeats of one part

    def only(self, kept: Flags) -> "Readings":
        columns = {key: value for key, value in vars(self).items() if isinstance(value, np.ndarray)}
        chosen: dict[str, Any] = {key: value[kept] for key, value in columns.items()}
        return replace(self, **chosen)


class SerialColumn(NamedTuple):
    heading: str
    is_sure: bool  # else it may number the subgroups, as "Sample" does
    is_mapped: bool = False  # by the user


@dataclass
class Measurements:
    readings: list[Readings] = field(default_factory=list)
    batch_labels: dict[str, int] = field(default_factory=dict)
    cavity_labels: dict[str, int] = field(default_factory=dict)
    serial_labels: dict[str, int] = field(default_factory=dict)
    used: dict[str, dict[str, str]] = field(default_factory=dict)  # for each file, heading: meaning
    unused: dict[str, list[str]] = field(default_factory=dict)
    serial_columns: dict[str, SerialColumn] = field(default_factory=dict)  # by file
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # no pass rests on readings that have one
