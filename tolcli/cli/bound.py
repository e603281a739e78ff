"""tol bound"""

from typing import Annotated

import typer

from tolcli import defaults
from tolcli.cli import options
from tolcli.cli.output import finish


@options.sharing()
def command(
    shared: options.Shared,
    stack: options.StackFile,
    rate: Annotated[
        str,
        typer.Option(
            "--rate",
            metavar="SHARE",
            help="The assemblies that may lie outside that ±: 0.0027, 0.27% or 2700ppm.",
        ),
    ] = f"{100 * defaults.RATE:g}%",
    beta: Annotated[
        float, typer.Option("--beta", metavar="FACTOR", help="The factor of the Airbus rule.")
    ] = defaults.AIRBUS_BETA,
) -> None:
    """Guarantees from limits and capabilities alone, before anything is made.

    The ppm with the worst conforming batches, and the ± that each requirement keeps by the worst case,
    RSS and other rules.

    \b
    Example:
      tol bound stacks/frame.yaml --rate 100ppm
    """
    from tolcli.studies.bound import bound

    result = bound(shared.load(stack), rate=options.share("--rate", rate), beta=beta, **shared.keywords)
    finish("bound", "bound", result, shared.as_json)
