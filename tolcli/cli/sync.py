"""tol sync"""

from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import PROGRESS, finish


def command(
    stack: options.StackFile,
    model: Annotated[
        str | None,
        typer.Argument(metavar="[MODEL]", help="The STEP file, if not the one that the stack names."),
    ] = None,
    output: options.Output = None,
    write: Annotated[bool, typer.Option("--write", help="Change the stack file itself.")] = False,
    keep: Annotated[
        list[str] | None,
        typer.Option("--keep", metavar="NAME", help="Do not look for this part or feature. Repeatable."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Bring a stack up to date with its CAD model, and show what moved.

    \b
    Example:
      tol sync float.yaml pump-v2.step --write
    """
    from tolcli.cad import is_model
    from tolcli.stackfile.stack import from_document, read_document
    from tolcli.studies.sync import sync

    if write and (output or stack == "-"):
        raise options.bad("--write", "changes the stack file itself; use it with a file, and without -o")
    if is_model(stack):
        raise options.bad("STACK", "this is a model; give the stack file first, and the model after it")
    if output and is_model(output):
        raise options.bad("-o", "this is a model, and would be overwritten; name a file that ends in .yaml")
    loaded = from_document(read_document(stack), {}, needs_requirement=False)
    result = sync(loaded, model, keep or (), PROGRESS.show)
    if output or (write and not result.is_current):
        result = result.write(options.file_to_write(output or stack))
    finish("sync", "sync", result, as_json)
