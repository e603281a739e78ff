"""Measurements read from files and folders, in any of the layouts."""

import gc
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from tolcli.errors import InputError, Problem, listing, quoted
from tolcli.tables.cells import figure
from tolcli.tables.gathering import data_files
from tolcli.tables.grid import cell_at
from tolcli.tables.labels import column_letters
from tolcli.tables.layouts.blocks import Blocks
from tolcli.tables.layouts.by_part import unpivoted
from tolcli.tables.layouts.characteristics import Characteristics
from tolcli.tables.layouts.collector import Collector
from tolcli.tables.layouts.columns import Columns
from tolcli.tables.layouts.copies import Copies
from tolcli.tables.layouts.headings import Vocabulary
from tolcli.tables.layouts.long import read_long
from tolcli.tables.layouts.part_rows import PartRows
from tolcli.tables.layouts.reports import with_banners_read, with_title_serial
from tolcli.tables.layouts.wide import read_wide
from tolcli.tables.readings import Measurements
from tolcli.tables.table import Table, Wanted, read_table

_WANTED = (
    "a heading that names a dimension or requirement, or the headings 'characteristic' and 'value' "
    "(map your own with --column HEADING=NAME)"
)


def read_measurements(
    paths: Iterable[str | os.PathLike[str]],
    units: Mapping[str, str],
    columns: Mapping[str, str],
    sheet: str | None = None,
    encoding: str | None = None,
    measured_as: Mapping[str, str] | None = None,
    bare_names: Mapping[str, str] | None = None,
) -> Measurements:
    """`units` has each name that may be measured, with its unit; `columns` maps further headings to them."""
    vocabulary = Vocabulary(units, columns, measured_as or {}, bare_names)
    characteristics = Characteristics(vocabulary)
    wanted = Wanted(vocabulary.score, _WANTED, vocabulary.with_nearest)
    files, warnings = data_files(paths)
    found = Measurements(warnings=warnings)
    copies = Copies(found)
    # With a file for each part, each would have the same notes; so they are kept without the file's name.
    files_by_note: dict[str, list[str]] = {}
    with _no_garbage_collection():
        for path in files:
            if copies.is_given_again(path):
                continue
            table = unpivoted(read_table(path, wanted, sheet, encoding), vocabulary)
            table = with_title_serial(with_banners_read(table, vocabulary), vocabulary)
            for note in _add_table(found, table, vocabulary, characteristics, units, copies):
                files_by_note.setdefault(note.removeprefix(table.name), []).append(table.name)
    vocabulary.refuse_unused_mappings()
    copies.leave_out()
    found.warnings += [listing(names, 1) + note for note, names in files_by_note.items()]
    return found


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Rows are millions of small lists, none in a cycle. Looking for cycles would double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _add_table(
    found: Measurements,
    table: Table,
    vocabulary: Vocabulary,
    characteristics: Characteristics,
    units: Mapping[str, str],
    copies: Copies,
) -> list[str]:
    """Returns what the user should know, each note starting with the file's name."""
    columns = Columns(table, vocabulary)
    part_rows = PartRows(table, columns)
    collector = Collector(table, characteristics, units, found)
    blocks = Blocks(table, columns, part_rows, collector)
    if columns.is_long:
        readings = read_long(table, columns, characteristics, blocks, collector)
    else:
        readings = read_wide(table, columns, part_rows, blocks, collector)
    if not readings:
        raise _nothing_measured(table, vocabulary, collector)
    found.readings += readings
    copies.add(table, readings, other_values=collector.unknown.total())
    if serial_column := columns.serial_column:
        found.serial_columns[table.name] = serial_column
    used = columns.used | ({columns.roles["axis"]: "feature"} if columns.axis_is_feature else {})
    found.used[table.name] = {table.headings[index]: used[index] for index in sorted(used)}
    found.unused[table.name] = [
        *(heading for index, heading in enumerate(table.headings) if heading and index not in used),
        *(f"column {column_letters(index)}" for index in sorted(blocks.unheaded)),
    ]
    notes = [*_tables_above(table, columns), *part_rows.notes, *_passed_over(collector)]
    return [*table.warnings, *(f"{table.name}: {note}" for note in notes)]


def _nothing_measured(table: Table, vocabulary: Vocabulary, collector: Collector) -> InputError:
    message = "holds no measurement of any dimension or requirement"
    if collector.unknown:
        message += (
            f"; it has {vocabulary.with_nearest(collector.unknown)}. "
            "Map one with --column NAME=DIMENSION, or measured_as"
        )
    if table.grid.guessed_encoding:
        message += "; it is not UTF-8, so try --encoding"
    return InputError(Problem(message, table.name))


def _tables_above(table: Table, columns: Columns) -> Iterator[str]:
    """The fullest row of headings is the one that is read, so an earlier table may have been passed by."""
    headings = {table.headings[index] for index in columns.values}
    for number, row in enumerate(table.above, 1):
        for index, cell in enumerate(row):
            below = table.above[number : number + 2]
            if cell in headings and sum(figure(cell_at(each, index)) is not None for each in below) == 2:
                yield (
                    f"the figures under {quoted(cell)} in row {number} were not read, since the table "
                    f"starts in row {table.heading_row}; if they are parts, put them under the same headings"
                )
                return


def _passed_over(collector: Collector) -> Iterator[str]:
    if blanks := [f"{count} in {heading}" for heading, count in collector.blanks.items() if count]:
        yield f"cells with no value were passed over: {listing(blanks)}"
    if unknown := [f"{quoted(label)} ({count})" for label, count in collector.unknown.items()]:
        yield (
            f"rows of characteristics that the stack lacks were left out: {listing(unknown)}; "
            "--column can map them"
        )
