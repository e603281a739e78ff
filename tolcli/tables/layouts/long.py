"""The layout with a row for each value, and the name of its characteristic beside it."""

from dataclasses import replace

import numpy as np

from tolcli.arrays import Flags, Indices
from tolcli.errors import InputError, quoted
from tolcli.notation.units import BY_SPELLING, NO_UNIT, UNITS
from tolcli.tables.cells import figure
from tolcli.tables.labels import folded
from tolcli.tables.layouts.blocks import Block, Blocks, Labels, filled_down, numbered
from tolcli.tables.layouts.characteristics import Characteristics, Pooled, feature_in, full_name
from tolcli.tables.layouts.collector import Collector, Keys, Series
from tolcli.tables.layouts.columns import FEATURES, Columns
from tolcli.tables.layouts.headings import DRAWN_ROLES
from tolcli.tables.readings import Drawn, Readings
from tolcli.tables.table import Table

# Rows that agree in these are values of the same thing.
_IDENTIFYING_ROLES = ("characteristic", "axis", "feature", "unit", "nominal")


def read_long(
    table: Table, columns: Columns, characteristics: Characteristics, blocks: Blocks, collector: Collector
) -> list[Readings]:
    reader = _Reader(table, columns, characteristics, collector)
    for block in blocks:
        has_value = np.array([cell != "" for cell in block.columns[columns.roles["value"]]], dtype=bool)
        reader.read(block, blocks.keys(block, has_value), has_value)
    readings = collector.readings()
    if all(len(each.values) == 1 and (each.serials is None or each.serials[0] < 0) for each in readings):
        # One value of everything, and no serial: the file is the report of one part.
        serial = numbered([table.name], collector.serial_labels)
        return [replace(each, serials=serial) for each in readings]
    return readings


class _Reader:
    def __init__(
        self, table: Table, columns: Columns, characteristics: Characteristics, collector: Collector
    ) -> None:
        self._table, self._columns = table, columns
        self._characteristics, self._collector = characteristics, collector
        self._last: dict[str, str] = {}  # the text of each role that is carried down

    def read(self, block: Block, keys: Keys, has_value: Flags) -> None:
        labels, is_used = dict(block.labels), keys.is_used
        if "axis" not in labels and "feature" not in labels:
            is_heading = self._feature_rows(labels, has_value)
            names = labels["characteristic"]
            labels["feature"] = self._carried_down("feature", names, is_heading)
            is_used = is_used & ~is_heading
        for role, each in block.labels.items():
            heading = folded(self._table.headings[self._columns.roles[role]])
            # A feature may be named only on the first of its rows.
            if (role == "characteristic" and "axis" in labels) or (
                role in ("axis", "feature")
                and heading in FEATURES
                and role not in self._table.grid.roles.values()
            ):
                labels[role] = self._carried_down(role, each, each.is_filled)
        identifying = [labels[role] for role in _IDENTIFYING_ROLES if role in labels]
        for places in _groups(identifying, np.flatnonzero(is_used)):
            cells = {role: each.at(places[0]) for role, each in labels.items()}
            self._read_group(block, keys, places, cells)

    def _feature_rows(self, labels: dict[str, Labels], has_value: Flags) -> Flags:
        """A name that stands alone in its row, and never has a value, is the feature of those below."""
        names = labels["characteristic"]
        others = (each.is_filled for role, each in labels.items() if role != "characteristic")
        is_alone = names.is_filled & ~np.logical_or.reduce([has_value, *others])
        codes = np.setdiff1d(names.codes[is_alone], names.codes[has_value]).tolist()
        unknown = [code for code in codes if not self._characteristics.is_known(names.texts[code])]
        return is_alone & np.isin(names.codes, unknown)

    def _carried_down(self, role: str, names: Labels, is_given: Flags) -> Labels:
        codes = filled_down(names.codes, is_given, above=len(names.texts))
        carried = Labels([*names.texts, self._last.get(role, "")], codes)
        if len(codes):
            self._last[role] = carried.at(-1)
        return carried

    def _read_group(self, block: Block, keys: Keys, places: Indices, cells: dict[str, str]) -> None:
        """The rows of one characteristic. `cells` has the text of each role in the first of them."""
        collector, roles = self._collector, self._columns.roles
        row = int(block.rows[places[0]])
        series = self._series(cells, row, len(places))
        if series is None:
            return
        drawn = Drawn(*(figure(cells.get(role, "")) for role in DRAWN_ROLES))
        collector.check_nominal(series, drawn.nominal, row, roles.get("nominal"))
        collector.drawn.setdefault(series.heading, drawn)
        column = block.columns[roles["value"]]
        written = [column[place] for place in places.tolist()]
        values = collector.numbers(series, written, roles["value"], block.rows[places])
        collector.add(series, values, places, block.rows, keys)

    def _series(self, cells: dict[str, str], row: int, count: int) -> Series | None:
        """None, with a record of why, if these `count` rows cannot be used."""
        collector, roles = self._collector, self._columns.roles
        label, axis, unit = cells["characteristic"], cells.get("axis", ""), cells.get("unit", "")
        feature = feature_in(cells.get("feature", ""))
        axis_is_feature = self._columns.axis_is_feature
        name = full_name(label, axis, axis_is_feature)
        try:
            meaning = self._characteristics.meaning(label, axis, feature, axis_is_feature) if label else None
        except Pooled as error:
            raise InputError(self._table.problem(row, roles.get(error.role), str(error))) from None
        if meaning is None or meaning.is_role:
            is_told_apart = feature and folded(feature) not in folded(label)
            collector.unknown[f"{feature} " * bool(is_told_apart) + name] += count
            return None
        if unit and unit.lower() not in BY_SPELLING and collector.units[meaning.name] != NO_UNIT:
            ignoring = quoted(f"{self._table.headings[roles['unit']]}=ignore")
            mend = f"use {', '.join(UNITS[:-1])}, or give --column {ignoring}"
            collector.complain(row, roles["unit"], f"unknown unit {quoted(unit)}; {mend}")
            return None
        stated = BY_SPELLING.get(unit.lower()) or meaning.unit or self._columns.values[roles["value"]].unit
        return Series(meaning.name, name, stated, side_by_side=False)


def _groups(labels: list[Labels], places: Indices) -> list[Indices]:
    """These places, in groups that agree in all the labels. Each group keeps the order of the table."""
    if not len(places):
        return []
    codes = np.array([each.codes[places] for each in labels])
    order = np.lexsort(codes[::-1])
    starts = np.flatnonzero(np.diff(codes[:, order]).any(axis=0)) + 1
    return np.split(places[order], starts)
