"""tol view"""

import os
from dataclasses import replace
from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import PROGRESS, finish
from tolcli.errors import quoted


@options.sharing()
def command(
    shared: options.Shared,
    source: Annotated[
        str, typer.Argument(metavar="FILE", help="A STEP model, a stack with parts, or - for standard input.")
    ],
    output: options.Page = None,
) -> None:
    """Write one HTML page that shows a CAD model or a stack in 3D.

    \b
    Example:
      tol view gearbox.step -o model.html     click two faces for an import
      tol view stacks/bolted-cover.yaml       blame in colour, failures magnified
    """
    from tolcli.cad import is_model
    from tolcli.files.atomic import write_atomically
    from tolcli.render.html.viewer.page import page
    from tolcli.studies.view import view_model, view_stack

    path = options.page_to_write(output, source, "view")
    if is_model(path) or os.path.realpath(path) == os.path.realpath(source):
        raise options.bad("-o", f"{quoted(path)} would be overwritten; name a file that ends in .html")
    if not is_model(source):
        result = view_stack(shared.load(source, needs_requirement=False), **shared.keywords)
    elif shared == options.Shared(as_json=shared.as_json):
        result = view_model(source, PROGRESS.show)
    else:
        raise options.bad("FILE", "a model is only drawn; flags such as --set and --model are for a stack")
    write_atomically(path, page(result).encode())
    finish("view", "view", replace(result, written=path), shared.as_json)
