"""The columns of one table of measurements, each with its use."""

from collections.abc import Sequence
from typing import Any

from tolcli.errors import InputError, quoted
from tolcli.tables.labels import cell_text, column_letters, folded
from tolcli.tables.layouts.characteristics import are_axes
from tolcli.tables.layouts.headings import Meaning, Vocabulary
from tolcli.tables.table import Table

_FEATURES = ("feature", "dimension", "element")


class Columns:
    def __init__(self, table: Table, vocabulary: Vocabulary) -> None:
        self._table = table
        meanings = {
            i: m for i, heading in enumerate(table.headings) if heading and (m := vocabulary.meaning(heading))
        }
        if table.grid.roles:
            chosen = {i: m for i, m in meanings.items() if m.is_role and m.is_mapped}
            lots = {
                i: m
                for i, m in meanings.items()
                if m.is_role and m.name == "batch" and table.grid.lines is None
            }
            meanings = (
                lots | {index: Meaning(role, True) for index, role in table.grid.roles.items()} | chosen
            )
        self._known = meanings
        by_rank = sorted(meanings.items(), key=lambda pair: (pair[1].rank, pair[0]), reverse=True)
        self.roles = {
            meaning.name: index for index, meaning in by_rank if meaning.is_role and meaning.name != "ignore"
        }
        self.is_long = {"characteristic", "value"} <= self.roles.keys()
        if self.is_long and not all(each.is_role for each in meanings.values()):
            # Beside columns of dimensions, a plain Name is the operator's.
            self.is_long = folded(table.headings[self.roles["characteristic"]]) != "name"
        if self.is_long:
            self.values = {self.roles["value"]: meanings[self.roles["value"]]}
        else:
            self.values = {index: meaning for index, meaning in meanings.items() if not meaning.is_role}
            self.roles = {role: index for role, index in self.roles.items() if role in ("batch", "serial")}
        if not self.values:
            raise InputError(
                table.problem(table.heading_row, None, "no column is left with values; check --column")
            )
        self.width = max(index + 1 for index, heading in enumerate(table.headings) if heading)
        self.across = self._subgroups()

    def _subgroups(self) -> dict[str, list[int]]:
        """The names that several columns were mapped to."""
        by_name: dict[str, list[int]] = {}
        for index, meaning in self.values.items():
            by_name.setdefault(meaning.name, []).append(index)
        across = {name: indices for name, indices in by_name.items() if len(indices) > 1}
        for name, indices in across.items():
            letters, own = (
                " and ".join(map(column_letters, indices)),
                [self.values[index] for index in indices],
            )
            if not all(each.is_mapped for each in own) or len({each.unit for each in own}) > 1:
                mapping = quoted(f"{self._table.headings[indices[0]]}={name}")
                message = (
                    f"columns {letters} are both {name}; rename or remove one. "
                    f"If they are a subgroup in one unit, map each, as with --column {mapping}"
                )
                raise InputError(self._table.problem(self._table.heading_row, None, message))
        return across

    def settle(self, columns: Sequence[Sequence[Any]]) -> None:
        """In a long table, finds the column that tells rows of one name apart, whatever its heading."""
        if not self.is_long or "axis" in self.roles:
            return
        named = self.roles["characteristic"]
        spare = [
            i
            for i, heading in enumerate(self._table.headings)
            if heading and i not in self.used and not (i in self._known and self._known[i].is_mapped)
        ]

        def holds_axes(index: int) -> bool:
            return are_axes(map(cell_text, set(columns[index][:1000])))

        features = [index for index in spare if folded(self._table.headings[index]) in _FEATURES]
        if features and holds_axes(named):
            self.roles |= {"characteristic": features[0], "axis": named}
        elif other := [*filter(holds_axes, spare), *features]:
            self.roles["axis"] = other[0]

    @property
    def used(self) -> dict[int, str]:
        return {index: role for role, index in self.roles.items()} | {
            i: m.name for i, m in self.values.items()
        }
