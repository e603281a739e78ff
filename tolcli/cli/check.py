"""tol check"""

import sys
from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import finish


def command(
    paths: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="Stack files, and folders to search for them.")
    ],
    baseline: Annotated[
        str | None,
        typer.Option(
            "--baseline", metavar="FILE", help="The --json of an earlier check, to show how each ppm moved."
        ),
    ] = None,
    junit: Annotated[
        str | None, typer.Option("--junit", metavar="FILE", help="Also write JUnit XML.")
    ] = None,
    markdown: Annotated[
        str | None, typer.Option("--markdown", metavar="FILE", help="Also write a Markdown summary.")
    ] = None,
    github: Annotated[
        bool, typer.Option("--github", help="Also print annotations for GitHub Actions.")
    ] = False,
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
    """Judge many stack files, a line for each, with the worst exit code.

    \b
    Example:
      tol check stacks --junit tol.xml
    """
    from tolcli.files.source import write_atomically
    from tolcli.render.ci import formats
    from tolcli.studies.check import check

    outputs = [
        (options.report_to_write(path, flag), render)
        for path, flag, render in (
            (junit, "--junit", formats.junit),
            (markdown, "--markdown", formats.markdown),
        )
        if path
    ]
    chosen = options.study_options(model, eta, seed, precision, samples, method)
    result = check(paths, set=options.changes_of(changes, max_ppm), baseline=baseline, **chosen)
    for path, render in outputs:
        write_atomically(path, render(result))
    if github:
        stream = sys.stderr if as_json else sys.stdout
        stream.write(formats.annotations(result, stream.encoding))
    finish("check", "check", result, as_json)
