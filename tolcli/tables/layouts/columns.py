"""The columns of one table of measurements, each with its use."""

import re
from collections.abc import Sequence
from typing import Any

from tolcli.errors import InputError, quoted
from tolcli.tables.labels import cell_text, column_letters, folded
from tolcli.tables.layouts.characteristics import are_axes
from tolcli.tables.layouts.headings import KEY_ROLES, Meaning, Vocabulary
from tolcli.tables.readings import SerialColumn
from tolcli.tables.table import Table

FEATURES = ("feature", "dimension", "element", "élément", "elemento", "特征", "元素", "要素", "フィーチャー")
DESCRIPTIONS = ("description", "beschreibung", "descripción", "descrizione", "描述", "说明", "説明")
_COUNTERS = ("sample", "assembly", "id", "no", "nr", "序号")
_PARTS = re.compile(
    "(?:part|teile?|pi[eè]ce|pieza|pezzo|specimen|零件|工件|部品)(?:no|nr|n|number|nummer|id|号|编号|番号)?"
)


class Columns:
    """`roles` has the index of each role's column, and `values` the meaning of each column of values."""

    def __init__(self, table: Table, vocabulary: Vocabulary) -> None:
        self._table = table
        self._meanings = meanings = _meanings(table, vocabulary)
        # Of two columns for one role, the one that is preferred comes last, and stays.
        ranked = sorted(meanings, key=lambda index: (meanings[index].rank, index), reverse=True)
        self.roles = {meanings[index].name: index for index in ranked if meanings[index].is_role}
        self.roles.pop("ignore", None)
        named = {index: meaning for index, meaning in meanings.items() if not meaning.is_role}
        self.is_long = {"characteristic", "value"} <= self.roles.keys()
        if self.is_long and named:
            # Beside columns of dimensions, a plain Name is the operator's.
            self.is_long = folded(table.headings[self.roles["characteristic"]]) != "name"
        if self.is_long:
            self.values = {self.roles["value"]: meanings[self.roles["value"]]}
        else:
            self.values = named
            self.roles = {role: index for role, index in self.roles.items() if role in KEY_ROLES}
        if not self.values:
            raise InputError(
                table.problem(table.heading_row, None, "no column is left with values; check --column")
            )
        self.subgroups = self._subgroups()

    def _subgroups(self) -> dict[str, list[int]]:
        """The names that several columns were mapped to, each with those columns."""
        by_name: dict[str, list[int]] = {}
        for index, meaning in self.values.items():
            by_name.setdefault(meaning.name, []).append(index)
        subgroups = {name: indices for name, indices in by_name.items() if len(indices) > 1}
        for name, indices in subgroups.items():
            meanings = [self.values[index] for index in indices]
            if not all(each.is_mapped for each in meanings) or len({each.unit for each in meanings}) > 1:
                letters = " and ".join(map(column_letters, indices))
                mapping = quoted(f"{self._table.headings[indices[0]]}={name}")
                message = (
                    f"columns {letters} are both {name}; rename or remove one. "
                    f"If they are repeats or a subgroup, in one unit, map each, as with --column {mapping}"
                )
                raise InputError(self._table.problem(self._table.heading_row, None, message))
        return subgroups

    def find_serial(self, columns: Sequence[Sequence[Any]]) -> None:
        """A part number is usually the drawing's. But if it changes from row to row, it tells which part."""
        for index, heading in enumerate(self._table.headings):
            is_spare = index not in self._meanings and not self._table.grid.roles
            if is_spare and _PARTS.fullmatch(folded(heading)) and len(set(columns[index]) - {""}) > 2:
                self.roles.setdefault("serial", index)

    def find_axis(self, columns: Sequence[Sequence[Any]]) -> None:
        """In a long table, finds the columns that tell rows of one name apart: their axis and feature."""
        if not self.is_long:
            return

        def holds_axes(index: int) -> bool:
            return are_axes(map(cell_text, set(columns[index][:1000])))

        def spare(words: Sequence[str] | None = None) -> list[int]:
            taken = {*self.used, *(index for index, meaning in self._meanings.items() if meaning.is_mapped)}
            return [
                index
                for index, heading in enumerate(self._table.headings)
                if heading and index not in taken and (not words or folded(heading) in words)
                if any(map(cell_text, columns[index]))
            ]

        if "axis" not in self.roles:
            features = spare(FEATURES)
            if features and holds_axes(self.roles["characteristic"]):
                self.roles["axis"] = self.roles["characteristic"]
                self.roles["characteristic"] = features[0]
            elif candidates := [*filter(holds_axes, spare()), *features]:
                self.roles["axis"] = candidates[0]
        # In a plain list of values, a description is as likely a remark on the part.
        is_report = "axis" in self.roles or self._table.grid.lines is not None
        if candidates := spare(FEATURES) + (spare(DESCRIPTIONS) if is_report else []):
            self.roles.setdefault("feature", candidates[0])

    @property
    def axis_is_feature(self) -> bool:
        """Whether what tells rows of one name apart is a column of features, and not of axes."""
        index = self.roles.get("axis")
        is_found = index is not None and index not in self._table.grid.roles
        return is_found and folded(self._table.headings[self.roles["axis"]]) in FEATURES

    @property
    def serial_column(self) -> SerialColumn | None:
        if (index := self.roles.get("serial")) is None:
            return None
        heading = self._table.headings[index]
        meaning = self._meanings.get(index)
        is_sure = meaning is not None and (meaning.is_mapped or not folded(heading).startswith(_COUNTERS))
        return SerialColumn(heading, is_sure, meaning is not None and meaning.is_mapped)

    @property
    def used(self) -> dict[int, str]:
        """The role or the name of each column that has one."""
        roles = {index: role for role, index in self.roles.items()}
        return roles | {index: meaning.name for index, meaning in self.values.items()}


def _meanings(table: Table, vocabulary: Vocabulary) -> dict[int, Meaning]:
    """Where the format fixes the roles, the user may still map others, and add batches or cavities."""
    by_heading = {
        index: meaning
        for index, heading in enumerate(table.headings)
        if heading and (meaning := vocabulary.meaning(heading))
    }
    if not table.grid.roles:
        return by_heading
    roles = {index: meaning for index, meaning in by_heading.items() if meaning.is_role}
    meanings = {}
    if table.grid.lines is None:
        meanings = {index: meaning for index, meaning in roles.items() if meaning.name in ("batch", "cavity")}
    meanings |= {index: Meaning(role, is_role=True) for index, role in table.grid.roles.items()}
    return meanings | {index: meaning for index, meaning in roles.items() if meaning.is_mapped}
