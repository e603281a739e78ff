"""tol import"""

import os
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from tolcli.cli import options
from tolcli.cli.output import PROGRESS, finish, write

if TYPE_CHECKING:
    from tolcli.studies.import_model import Request


def command(
    path: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A stack as a table (xlsx, xls, ods, CSV, TSV), or a STEP model."
        ),
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The stack file to make; otherwise it is printed."
        ),
    ] = None,
    low: Annotated[
        str | None, typer.Option("--min", metavar="SIZE", help="The lower limit of the sum or the gap.")
    ] = None,
    high: Annotated[
        str | None, typer.Option("--max", metavar="SIZE", help="The upper limit of the sum or the gap.")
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
        str | None,
        typer.Option(
            "--units",
            metavar="UNIT",
            help="The unit of sizes that state none; for a model, that of the stack and these flags.",
        ),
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
    between: Annotated[
        tuple[str, str] | None,
        typer.Option(
            "--between",
            metavar="P Q",
            help="Of a model: the two faces of a gap, each a name (lid.plane_3) or a point (60,10,5).",
        ),
    ] = None,
    tolerance: Annotated[
        str | None,
        typer.Option("--tolerance", metavar="SIZE", help="The ± to assume where the model gives none."),
    ] = None,
    general: Annotated[
        str | None,
        typer.Option("--general-tolerance", metavar="CLASS", help="Or a class to assume, as 'ISO 2768-m'."),
    ] = None,
    touch: Annotated[
        str | None,
        typer.Option(
            "--touch", metavar="SIZE", help="Take faces that are at most this far apart as touching."
        ),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option("--ignore", metavar="NAME", help="Keep the loop off this part or face. Repeatable."),
    ] = None,
    pressed: Annotated[
        list[str] | None,
        typer.Option(
            "--pressed", metavar="PART", help="A press fit or a thread holds it along its axis. Repeatable."
        ),
    ] = None,
    sheet: options.SheetName = None,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """Turn a stack spreadsheet or a CAD model into a stack file, and show what was read.

    \b
    Example:
      tol import stacks/gearbox-sheet.csv --min 0.1 --max-ppm 100 -o gearbox.yaml
      tol import pump.step --between lid.plane_1 shaft.plane_4 --tolerance 0.05 -o float.yaml
    """
    from tolcli.cad import is_model, require_the_extra

    for_a_sheet = {
        "--minus": minus, "--column": columns, "--range": area, "--brackets": brackets, "--stack": stack,
        "--row": rows, "--cell": cells, "--zones": zones, "--totals": totals, "--sheet": sheet,
        "--encoding": encoding,
    }  # fmt: skip
    for_a_gap = {
        "--tolerance": tolerance,
        "--general-tolerance": general,
        "--touch": touch,
        "--ignore": ignore,
        "--pressed": pressed,
    }
    limits = _size("--min", low), _size("--max", high), max_ppm
    if is_model(path) or between:
        require_the_extra()
        from tolcli.studies.import_model import Request

        _refuse(for_a_sheet, "is for a spreadsheet, and this is a CAD model; leave it out")
        if not between:
            from tolcli.cad.step_text import read_step

            given = for_a_gap | {"--min": low, "--max": high, "--max-ppm": max_ppm}
            if any(each is not None for each in given.values()):
                read_step(path)  # a faulty file is the first thing to tell
            _refuse(given, "is for the stack of a gap; give its two faces with --between")
        sizes = _size("--tolerance", tolerance and tolerance.lstrip("±")), general, _size("--touch", touch)
        request = Request(between, *sizes, ignore or (), pressed or (), *limits, units or "mm")
        _from_model(path, request, output, as_json)
    _refuse(for_a_gap, "is for a CAD model, and this is no STEP file; leave it out")
    from tolcli.studies.import_sheet import import_sheet

    result = import_sheet(
        path,
        minus=minus,
        units=units,
        min=limits[0],
        max=limits[1],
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


def _size(flag: str, text: str | None) -> float | None:
    return None if text is None else options.number(flag, text)


def _refuse(flags: Mapping[str, object], message: str) -> None:
    if given := next((flag for flag, value in flags.items() if value is not None), None):
        raise options.bad(given, message)


def _from_model(path: str, request: "Request", output: str | None, as_json: bool) -> NoReturn:
    from tolcli.studies.import_model import import_model

    result = import_model(path, request, os.path.dirname(output or ""), PROGRESS.show)
    PROGRESS.clear()
    if output and output != "-":
        result = result.write(output)
    elif not as_json:
        from tolcli.render.terminal.cad_model import show_receipt
        from tolcli.render.terminal.page import Page

        page = Page(sys.stderr)
        show_receipt(result, page)
        write(page.content(), sys.stderr)
    finish("import", "cad_model", result, as_json)
