"""A terminal page. Users' text goes in as text, never as markup, and any encoding can show it."""

import os
import re
import shutil
from collections.abc import Iterable, Sequence
from io import StringIO
from typing import NamedTuple, TextIO

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from tolcli.render.printable import Cell, printable
from tolcli.render.rounding import ABSENT

_MAX_WIDTH = 110
_NARROWEST_WORDS = 8


class _Column(NamedTuple):
    title: Text
    texts: list[Text]
    has_figures: bool


def _widths(columns: Sequence[_Column], available: int) -> list[int]:
    """If the table is too wide, the headings wrap first, and then the widest column of words."""
    content = [max(text.cell_len for text in column.texts) for column in columns]
    widths = [max(width, column.title.cell_len) for width, column in zip(content, columns, strict=True)]
    if sum(widths) > available:
        widths = [
            max([width, *map(len, column.title.plain.split())])
            for width, column in zip(content, columns, strict=True)
        ]
    of_words = [index for index, column in enumerate(columns) if not column.has_figures]
    while of_words and sum(widths) > available:
        widest = max(of_words, key=lambda index: widths[index])
        if widths[widest] <= _NARROWEST_WORDS:
            break
        widths[widest] -= 1
    return widths


class Page:
    def __init__(self, stream: TextIO) -> None:
        self._is_read_by_person = stream.isatty()
        self._file: bytes | None = None
        self._encoding = stream.encoding or "utf-8"
        coloured = stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        # Piped output has one width wherever it is made, so that it is the same byte for byte.
        self.width = min(shutil.get_terminal_size().columns, _MAX_WIDTH) if stream.isatty() else 80
        self._buffer = StringIO()
        self._console = Console(
            file=self._buffer, width=self.width, height=25, color_system="standard" if coloured else None,
            force_terminal=coloured, legacy_windows=False,
        )  # fmt: skip
        rule = "─" if coloured and printable("─", self._encoding) == "─" else "-"
        self._box = box.Box(f"    \n    \n {rule}{rule} \n    \n    \n    \n    \n    \n", ascii=rule == "-")

    def _text(self, cell: Cell) -> Text:
        text, style = (cell, "") if isinstance(cell, str) else cell
        return Text(printable(text, self._encoding), style)

    def _add(self, content: RenderableType, indent: int) -> None:
        self._console.print(Padding(content, (0, 0, 0, indent)))

    def line(self, *cells: Cell, indent: int = 0) -> None:
        self._add(Text.assemble(*map(self._text, cells)), indent)

    def unwrapped(self, *cells: Cell) -> None:
        self._console.print(Text.assemble(*map(self._text, cells)), soft_wrap=True)

    def file(self, text: str) -> None:
        """A file's content goes out as UTF-8 whatever the terminal's encoding, unless a person
        is reading it.
        """
        if self._is_read_by_person:
            for line in text.splitlines():
                self.unwrapped(line)
        else:
            self._file = text.encode()

    def blank(self) -> None:
        self._console.print()

    def heading(self, title: str, rest: str = "") -> None:
        self.blank()
        self.line((title, "bold"), rest)

    def facts(self, rows: Iterable[tuple[Cell, Cell]], indent: int = 0) -> None:
        """Labels, each with a text that wraps beside it."""
        grid = Table.grid(padding=(0, 2))
        grid.add_column(no_wrap=True)
        grid.add_column(overflow="fold")
        for label, text in rows:
            grid.add_row(self._text(label), self._text(text))
        self._add(grid, indent)

    def opening(self, rows: Sequence[tuple[Cell, Cell]]) -> None:
        """The verdict, and apart from it the facts."""
        self.facts(rows[:1])
        self.blank()
        self.facts(rows[1:])

    def more(self, count: int, what: str = "") -> None:
        """Under a list that was cut short by `count` entries, if it was."""
        if count > 0:
            self.line(f"and {count} more {what}".rstrip() + "; --json lists them all", indent=2)

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[Cell]], indent: int = 2) -> None:
        """A heading that starts with > is over figures, which are set right. Empty columns are left out."""
        cells = [[self._text(cell) for cell in row] for row in rows]
        columns = []
        for index, heading in enumerate(headings):
            texts = [row[index] for row in cells]
            if any(text.plain not in ("", ABSENT) for text in texts):
                columns.append(_Column(self._text(heading.lstrip(">")), texts, heading.startswith(">")))
        table = Table(box=self._box, show_edge=False, padding=(0, 1, 0, 0), header_style="dim")
        widths = _widths(columns, self.width - indent - 2 * len(columns) + 1)
        for column, width in zip(columns, widths, strict=True):
            table.add_column(
                column.title, justify="right" if column.has_figures else "left", width=width, overflow="fold"
            )
        for row in zip(*(column.texts for column in columns), strict=True):
            table.add_row(*row)
        self._add(table, indent)

    def content(self) -> str | bytes:
        text = re.sub(r"(?m) +$", "", self._buffer.getvalue())
        # A line that starts with :: is a command to GitHub Actions.
        return self._file or re.sub(r"(?m)^(\s*):(?=:\w)", r"\1: ", text)
