"""tol apta"""

from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import finish


@options.sharing()
def command(
    shared: options.Shared,
    stack: options.StackFile,
    sweep: Annotated[
        str | None,
        typer.Option(
            "--sweep",
            metavar="NAME=FROM:TO:N",
            help="Tabulate both figures at N values of anything that --set takes.",
        ),
    ] = None,
) -> None:
    """Whether the design is safe when batches drift.

    It gives the ppm over all production (P_D), and the ppm with the worst batches that still meet the
    required capability (P_D^U).

    \b
    Example:
      tol apta stacks/pin.yaml --sweep S=1.6:1.9:13
    """
    from tolcli.studies.apta import apta

    result = apta(shared.load(stack), sweep=None if sweep is None else _sweep(sweep), **shared.keywords)
    finish("apta", "apta", result, shared.as_json)


def _sweep(text: str) -> tuple[str, list[float]]:
    from tolcli.studies.apta import MAX_SWEEP

    ((name, span),) = options.pairs("--sweep", [text], "S=1.6:1.9:13").items()
    numbers = [options.number("--sweep", piece) for piece in span.split(":")]
    if len(numbers) != 3 or numbers[2] not in range(2, MAX_SWEEP + 1):
        raise options.bad(
            "--sweep", f"write NAME=FROM:TO:N, as in S=1.6:1.9:13, with N from 2 to {MAX_SWEEP}"
        )
    start, stop, count = numbers
    return name, [float(f"{start + (stop - start) * step / (count - 1):.14g}") for step in range(int(count))]
