"""tol analyze"""

from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import finish


@options.sharing()
def command(
    shared: options.Shared,
    stack: options.StackFile,
    compare: Annotated[
        bool, typer.Option("--compare", help="Add the ppm under each of the six models.")
    ] = False,
    details: Annotated[
        bool, typer.Option("--details", help="Add the likeliest sizes at which each limit is missed.")
    ] = False,
) -> None:
    """How many assemblies per million fail, and how each requirement varies.

    \b
    Example:
      tol analyze stacks/two-part.yaml --compare
    """
    from tolcli.studies.analyze import analyze

    result = analyze(shared.load(stack), compare=compare, details=details, **shared.keywords)
    finish("analyze", "analysis", result, shared.as_json)
