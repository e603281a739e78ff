"""tol import"""

import sys
from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import finish, write


def command(
    path: Annotated[
        str, typer.Argument(metavar="SHEET", help="A stack as a table: xlsx, xls, ods, CSV or TSV.")
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The stack file to make; otherwise it is printed."
        ),
    ] = None,
    low: Annotated[
        str | None, typer.Option("--min", metavar="SIZE", help="The lower limit of the sum.")
    ] = None,
    high: Annotated[
        str | None, typer.Option("--max", metavar="SIZE", help="The upper limit of the sum.")
    ] = None,
    max_ppm: Annotated[
        float | None,
        typer.Option("--max-ppm", metavar="PPM", help="How many assemblies per million may fail."),
    ] = None,
    minus: Annotated[
        str | None,
        typer.Option(
            "--minus",
            metavar="HOW",
            help="unsigned if 0.1 in the minus column means 0.1 under the nominal; else signed.",
        ),
    ] = None,
    units: Annotated[
        str | None, typer.Option("--units", metavar="UNIT", help="The unit of sizes that state none.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="HEADING=ROLE",
            help=(
                "Read a column, named by its heading or letter, as name, nominal, tol, plus, minus, "
                "direction, "
                "... or ignore. Repeatable."
            ),
        ),
    ] = None,
    area: Annotated[
        str | None, typer.Option("--range", metavar="A5:H20", help="The cells to read, headings included.")
    ] = None,
    brackets: Annotated[
        str | None,
        typer.Option(
            "--brackets", metavar="HOW", help="Whether a size like (25) is negative or a reference."
        ),
    ] = None,
    stack: Annotated[
        str | None,
        typer.Option(
            "--stack",
            metavar="WHICH",
            help="Of several stacks: a name or number; all, for a requirement each; or joined, as one.",
        ),
    ] = None,
    rows: Annotated[
        list[str] | None,
        typer.Option(
            "--row",
            metavar="ROWS=WHAT",
            help="Say what rows are: 5=part, 7-9=out, 6=minus, 3=plus, or 4=2x for two. Repeatable.",
        ),
    ] = None,
    cells: Annotated[
        list[str] | None,
        typer.Option(
            "--cell", metavar="CELL=TEXT", help="Read a cell as if it held this: C5=0.1. Repeatable."
        ),
    ] = None,
    zones: Annotated[
        str | None,
        typer.Option(
            "--zones",
            metavar="HOW",
            help="Whether a bare figure for a position or a profile is its width or half of it.",
        ),
    ] = None,
    totals: Annotated[
        str | None,
        typer.Option(
            "--totals", metavar="HOW", help="ignore goes by the parts, whatever totals the sheet has."
        ),
    ] = None,
    sheet: options.SheetName = None,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """Turn a stack spreadsheet into a stack file, and show what was read.

    \b
    Example:
      tol import stacks/gearbox-sheet.csv --min 0.1 --max-ppm 100 -o gearbox.yaml
    """
    from tolcli.studies.import_sheet import import_sheet

    result = import_sheet(
        path,
        minus=minus,
        units=units,
        min=None if low is None else options.number("--min", low),
        max=None if high is None else options.number("--max", high),
        max_ppm=max_ppm,
        columns=options.pairs("--column", columns, "'Basic dim=nominal'"),
        sheet=sheet,
        encoding=encoding,
        range=area,
        brackets=brackets,
        stack=stack,
        rows=options.pairs("--row", rows, "5=out"),
        cells=options.pairs("--cell", cells, "C5=0.1"),
        zones=zones,
        totals=totals,
    )
    if output and output != "-":
        result = result.write(output)
    elif not as_json:  # standard output is the stack file's alone
        from tolcli.render.terminal.import_sheet import show_receipt
        from tolcli.render.terminal.page import Page

        page = Page(sys.stderr)
        show_receipt(result.receipt, page)
        write(page.content(), sys.stderr)
    finish("import", "import_sheet", result, as_json)
