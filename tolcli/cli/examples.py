"""tol examples"""

import sys
from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import finish


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="The example to print; without it, they are listed.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the example stack files, or print one.

    \b
    Example:
      tol examples pin | tol apta -
    """
    from tolcli.render.json.common import dumps
    from tolcli.render.terminal.page import Page
    from tolcli.stackfile.starters import example, example_titles

    if name:
        finish("examples", "new_file", example(name), as_json)
    if as_json:
        sys.stdout.write(dumps("examples", {"examples": example_titles()}))
        return
    page = Page(sys.stdout)
    page.facts(example_titles().items())
    page.flush()
