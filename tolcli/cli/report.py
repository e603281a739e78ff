"""tol report"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import finish


def command(
    stack: options.StackFile,
    output: Annotated[
        str | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="The page; by default the stack's name with .html, in this folder.",
        ),
    ] = None,
    model: options.Model = "declared",
    changes: options.Changes = None,
    max_ppm: options.MaxPpm = None,
    eta: options.Eta = 0.2,
    method: options.Method = "auto",
    precision: options.Precision = None,
    samples: options.Samples = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Write one self-contained HTML page for a design review.

    \b
    Example:
      tol report stacks/pin.yaml -o report.html
    """
    from tolcli.files.source import write_atomically
    from tolcli.studies.report import report

    path = options.report_to_write(output or ("report" if stack == "-" else Path(stack).stem) + ".html", "-o")
    result = report(
        options.load(stack, changes, max_ppm),
        **options.study_options(model, eta, seed, precision, samples, method),
    )
    from tolcli.render.html.report import page

    write_atomically(path, page(result).encode())
    finish("report", "report", replace(result, written=path), as_json)
