"""tol fit"""

from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import finish


@options.sharing(without={"model", "eta"})
def command(
    shared: options.Shared,
    stack: options.StackFile,
    data: Annotated[
        list[str], typer.Argument(metavar="DATA...", help="Tables of measurements: CSV, TSV or xlsx.")
    ],
    output: options.Output = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="HEADING=NAME",
            help=(
                "Read a column as a dimension, a requirement, or as batch, serial, characteristic, value, "
                "unit or ignore. Repeatable."
            ),
        ),
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="The unit of values whose heading has none.")
    ] = None,
    deviations: Annotated[
        bool, typer.Option("--deviations", help="The values are deviations from the nominal.")
    ] = False,
    as_is: Annotated[
        bool, typer.Option("--as-is", help="Take values that lie far from the limits as they are.")
    ] = False,
    sheet: options.SheetName = None,
    encoding: options.Encoding = None,
) -> None:
    """Capability, drift and the ppm as measured, from inspection data.

    \b
    Example:
      tol fit stacks/two-part.yaml stacks/two-part-synthetic.csv -o measured.yaml
    """
    from tolcli.studies.fit import fit

    result = fit(
        shared.load(stack),
        data,
        columns=options.pairs("--column", columns, "'Bore dia=bore'"),
        unit=unit,
        deviations=deviations,
        as_is=as_is,
        sheet=sheet,
        encoding=encoding,
        **shared.keywords,
    )
    finish("fit", "fit", result.write(options.file_to_write(output)) if output else result, shared.as_json)
