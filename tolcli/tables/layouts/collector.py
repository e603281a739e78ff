"""The values of one table as they are read, and the problems that are met on the way."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.errors import InputError, Problem
from tolcli.tables import cells
from tolcli.tables.layouts.characteristics import Characteristics
from tolcli.tables.readings import Drawn, Measurements, Readings
from tolcli.tables.table import Table

_MAX_PROBLEMS = 20


class Series(NamedTuple):
    """What the values of one `Readings` have in common."""

    name: str
    heading: str
    unit: str | None  # as the table states it
    side_by_side: bool


class Keys(NamedTuple):
    """For each row of a block."""

    batches: Indices | None
    cavities: Indices | None
    serials: Indices | None
    is_used: Flags  # it has a value or a label


class _Piece(NamedTuple):
    values: Floats
    rows: Indices
    batches: Indices | None
    cavities: Indices | None
    serials: Indices | None


class Collector:
    def __init__(
        self, table: Table, characteristics: Characteristics, units: Mapping[str, str], found: Measurements
    ) -> None:
        """`units` has the unit of each name in the stack. `found` numbers the labels of all the files."""
        self._table, self._characteristics, self.units = table, characteristics, units
        self.batch_labels, self.serial_labels = found.batch_labels, found.serial_labels
        self.cavity_labels = found.cavity_labels
        self._problems: list[Problem] = []
        self._pieces: dict[Series, list[_Piece]] = {}
        self._sides: dict[str, dict[tuple[int, float], int]] = {}  # by name, then by row and value
        self.drawn: dict[str, Drawn] = {}  # by heading
        self.blanks: Counter[str] = Counter()  # by heading
        self.unknown: Counter[str] = Counter()  # rows of each characteristic that the stack lacks

    def complain(self, row: int, column: int | None, message: str) -> None:
        self._problems.append(self._table.problem(row, column, message))

    @property
    def has_too_many_problems(self) -> bool:
        return len(self._problems) >= _MAX_PROBLEMS

    def numbers(self, series: Series, column: Sequence[Any], index: int, rows: Indices) -> Floats:
        """Of cells from these rows of the column `index`. If one is no number, all are NaN."""
        try:
            values, sides = cells.readings(column, series.unit or self.units[series.name])
        except cells.BadCells as bad:
            for place, message in islice(bad.faults.items(), _MAX_PROBLEMS):
                self.complain(int(rows[place]), index, message)
            return np.full(len(column), np.nan)
        for place, side in sides.items():
            self._sides.setdefault(series.name, {})[int(rows[place]), float(values[place])] = side
        return values

    def check_nominal(self, series: Series, nominal: float | None, row: int, column: int | None) -> None:
        unit = series.unit or self.units[series.name]
        try:
            self._characteristics.check_nominal(series.name, nominal, unit, self._table.name)
        except ValueError as error:
            raise InputError(self._table.problem(row, column, str(error))) from None

    def add(
        self,
        series: Series,
        values: Floats,
        places: Indices,
        rows: Indices,
        keys: Keys,
    ) -> None:
        """`places` says where each value stands in its block's `rows` and `keys`."""
        is_given = ~np.isnan(values)
        self.blanks[series.heading] += int((~is_given).sum())
        places = places[is_given]
        piece = _Piece(
            values[is_given],
            rows[places],
            None if keys.batches is None else keys.batches[places],
            None if keys.cavities is None else keys.cavities[places],
            None if keys.serials is None else keys.serials[places],
        )
        self._pieces.setdefault(series, []).append(piece)

    def readings(self) -> list[Readings]:
        """Raises the problems, if there were any."""
        if self._problems:
            raise InputError(*sorted(self._problems, key=lambda problem: problem.line or 0)[:_MAX_PROBLEMS])
        every = (self._joined(series, pieces) for series, pieces in self._pieces.items())
        return [each for each in every if len(each.values)]

    def _joined(self, series: Series, pieces: list[_Piece]) -> Readings:
        table = self._table
        rows = np.concatenate([each.rows for each in pieces])
        values = np.concatenate([each.values for each in pieces])
        sides = None
        if known := self._sides.get(series.name):
            sides = np.array(
                [known.get(each, 0) for each in zip(rows.tolist(), values.tolist(), strict=True)]
            )
        if table.grid.lines is not None:
            rows = np.array(
                [table.grid.lines[row] for row in (rows - table.heading_row - 1).tolist()], dtype=int
            )
        batches = [each.batches for each in pieces if each.batches is not None]
        cavities = [each.cavities for each in pieces if each.cavities is not None]
        serials = [each.serials for each in pieces if each.serials is not None]
        return Readings(
            series.name,
            table.name,
            series.heading,
            series.unit,
            values=values,
            rows=rows,
            batches=np.concatenate(batches) if batches else None,
            cavities=np.concatenate(cavities) if cavities else None,
            serials=np.concatenate(serials) if serials else None,
            side_by_side=series.side_by_side,
            drawn=self.drawn.get(series.heading, Drawn()),
            sides=sides,
        )
