"""The layout with a column for each characteristic, and a row for each part."""

from dataclasses import replace

import numpy as np

from tolcli.tables.layouts.blocks import Blocks
from tolcli.tables.layouts.collector import Collector, Series
from tolcli.tables.layouts.columns import Columns
from tolcli.tables.layouts.part_rows import PartRows
from tolcli.tables.readings import Drawn, Readings
from tolcli.tables.table import Table


def read_wide(
    table: Table, columns: Columns, part_rows: PartRows, blocks: Blocks, collector: Collector
) -> list[Readings]:
    for block in blocks:
        series = {index: _series(table, columns, index) for index in columns.values}
        values = {
            index: collector.numbers(each, block.columns[index], index, block.rows)
            for index, each in series.items()
        }
        keys = blocks.keys(block, np.logical_or.reduce([~np.isnan(each) for each in values.values()]))
        places = np.flatnonzero(keys.is_used)
        for index, each in series.items():
            subgroup = columns.subgroups.get(each.name)
            if subgroup is None:
                collector.add(each, values[index][places], places, block.rows, keys)
            elif index == subgroup[0]:
                row_by_row = np.column_stack([values[column][places] for column in subgroup]).ravel()
                collector.add(each, row_by_row, np.repeat(places, len(subgroup)), block.rows, keys)
            for row, nominal in part_rows.nominals.pop(index, ()):
                collector.check_nominal(each, nominal, row, index)
            collector.drawn[each.heading] = Drawn(**part_rows.drawn[index])
    return [replace(each, is_across=each.name in columns.subgroups) for each in collector.readings()]


def _series(table: Table, columns: Columns, index: int) -> Series:
    """The first column of a subgroup stands for all of them."""
    meaning = columns.values[index]
    subgroup = columns.subgroups.get(meaning.name)
    heading = table.headings[index]
    if subgroup and index == subgroup[0]:
        heading = f"{heading} to {table.headings[subgroup[-1]]}"
    return Series(meaning.name, heading, meaning.unit, side_by_side=subgroup is None)
