"""tol allocate"""

from dataclasses import replace
from typing import Annotated

import typer

from tolcli import defaults
from tolcli.cli import options
from tolcli.cli.output import finish

METHODS = "worst-case, statistical, rss, dynamic-rss, scale, cost or reshare"


@options.sharing(without={"method"})
def command(
    shared: options.Shared,
    stack: options.StackFile,
    method: Annotated[
        str,
        typer.Option(
            "--method", metavar="NAME", show_default=False, help=f"{METHODS}. By default the file decides."
        ),
    ] = defaults.METHOD,
    goal: Annotated[
        float | None,
        typer.Option(
            "--goal",
            metavar="SIGMAS",
            help="For the first four methods: the sigmas to aim for; 6 by default.",
        ),
    ] = None,
    weights: Annotated[
        str | None,
        typer.Option(
            "--weights",
            metavar="A,B,C",
            help="For reshare: the weights of part rejects, assembly rejects and a changed drawing.",
        ),
    ] = None,
    shift: Annotated[
        list[str] | None,
        typer.Option(
            "--shift",
            metavar="NAME",
            help="Move this nominal or parameter, and no tolerance, by the least that meets the limits. "
            "May be repeated.",
        ),
    ] = None,
    step: Annotated[
        str | None,
        typer.Option(
            "--round", metavar="STEP", help="Give sizes in whole steps of this much, and verify again."
        ),
    ] = None,
    output: options.Output = None,
    write: Annotated[
        bool, typer.Option("--write", help="Save the new figures in the stack file itself.")
    ] = False,
) -> None:
    """What to put on the drawing: tolerances that meet the limits.

    \b
    Example:
      tol allocate stacks/pin.yaml --max-ppm 1 --round 0.001 -o new.yaml
    """
    from tolcli.studies.allocate import allocate

    if write and (output or stack == "-"):
        raise options.bad("--write", "changes the stack file itself; use it with a file, and without -o")
    result = allocate(
        shared.load(stack),
        goal=goal,
        weights=None if weights is None else _weights(weights),
        shift=shift or (),
        round=None if step is None else options.number("--round", step),
        **replace(shared, method=method).keywords,
    )
    target = stack if write else output
    if target and not result.blocked:
        result = result.write(options.file_to_write(target))
    finish("allocate", "allocation", result, shared.as_json)


def _weights(text: str) -> list[float]:
    return [options.number("--weights", each) for each in text.split(",")]
