"""tol risk"""

from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import finish


@options.sharing()
def command(
    shared: options.Shared,
    stack: options.StackFile,
    parts: Annotated[
        list[str] | None, typer.Option("--part", metavar="DIM=SIZE", help="A measured size. Repeatable.")
    ] = None,
) -> None:
    """May this part be used? The ppm given its size, and the sizes that would do.

    \b
    Example:
      tol risk stacks/three-part.yaml --part X2=2.6 --max-ppm 100
    """
    from tolcli.studies.risk import risk

    given = options.pairs("--part", parts, "shaft=10.02")
    finish("risk", "risk", risk(shared.load(stack), given, **shared.keywords), shared.as_json)
