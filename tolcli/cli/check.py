"""tol check"""

import sys
from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import finish, write


@options.sharing()
def command(
    shared: options.Shared,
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
    skip_others: Annotated[
        bool, typer.Option("--skip-others", help="Skip named files that are not stack files.")
    ] = False,
) -> None:
    """Check many stack files, as in CI: a line for each.

    \b
    Example:
      tol check stacks --junit tol.xml
    """
    from tolcli.files.atomic import write_atomically
    from tolcli.render.ci.github import annotations
    from tolcli.render.ci.junit import junit as as_junit
    from tolcli.render.ci.markdown import markdown as as_markdown
    from tolcli.studies.check import check

    outputs = [
        (options.report_to_write(path, flag), render)
        for path, flag, render in (
            (junit, "--junit", as_junit),
            (markdown, "--markdown", as_markdown),
        )
        if path
    ]
    result = check(paths, set=shared.overrides, baseline=baseline, skip_others=skip_others, **shared.keywords)
    for path, render in outputs:
        write_atomically(path, render(result))
    if github:
        stream = sys.stderr if shared.as_json else sys.stdout
        write(annotations(result, stream.encoding), stream)
    finish("check", "check", result, shared.as_json)
