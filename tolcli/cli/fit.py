"""tol fit"""

from dataclasses import replace
from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import finish


@options.sharing(without={"model", "eta"})
def command(
    shared: options.Shared,
    stack: options.StackFile,
    data: Annotated[
        list[str],
        typer.Argument(
            metavar="DATA...",
            help="Files or folders of measurements: text, workbooks, Q-DAS, QIF, "
            "Calypso, PC-DMIS or Keyence.",
        ),
    ],
    output: options.Output = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="HEADING=NAME",
            help=(
                "Read a column as a dimension, a requirement, or as batch, cavity, serial, characteristic, "
                "value, unit or ignore. Repeatable."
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
    conforming: Annotated[
        bool,
        typer.Option(
            "--conforming", help="The supplier holds back batches that miss the required capability."
        ),
    ] = False,
    gauges: Annotated[
        list[str] | None,
        typer.Option(
            "--gauge",
            metavar="NAME=SIGMA",
            help="The known sigma of a gauge, to take out of the readings. Repeatable.",
        ),
    ] = None,
    confidence: Annotated[
        str | None,
        typer.Option(
            "--confidence",
            metavar="SHARE",
            help="Pass only if the data show with this confidence, such as 90%, that the limit is met.",
        ),
    ] = None,
    report: Annotated[
        str | None,
        typer.Option("--report", metavar="FILE", help="Also write a page with each part's charts."),
    ] = None,
    sheet: options.SheetName = None,
    encoding: options.Encoding = None,
) -> None:
    """Capability, drift and the ppm as measured, from inspection data.

    \b
    Example:
      tol fit stacks/two-part.yaml stacks/two-part-synthetic.csv -o measured.yaml
    """
    from tolcli.studies.fit import fit

    sigmas = options.pairs("--gauge", gauges, "bore=0.002")
    report = report and options.report_to_write(report, "--report")
    result = fit(
        shared.load(stack),
        data,
        columns=options.pairs("--column", columns, "'Bore dia=bore'"),
        unit=unit,
        deviations=deviations,
        as_is=as_is,
        sheet=sheet,
        encoding=encoding,
        conforming=conforming,
        gauge={name: options.number(f"--gauge {name}", text) for name, text in sigmas.items()},
        confidence=None if confidence is None else options.share("--confidence", confidence),
        **shared.keywords,
    )
    if report:
        from tolcli.files.atomic import write_atomically
        from tolcli.render.html.fit import page
        from tolcli.studies.fitting.charts import charts_of

        result.refuse_to_overwrite_data(report, "--report")
        write_atomically(
            report, page(result, charts_of(result.measurable, result.dimensions, result.samples)).encode()
        )
        result = replace(result, report=report)
    if output:
        result = result.write(options.file_to_write(output))
    finish("fit", "fit", result, shared.as_json)
