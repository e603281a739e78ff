"""tol sample"""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated

import typer

from tolcli import defaults
from tolcli.cli import options
from tolcli.cli.output import finish


@options.sharing(without=("method", "precision", "samples"))
def command(
    shared: options.Shared,
    stack: options.StackFile,
    run: Annotated[
        str | None,
        typer.Option(
            "--run",
            metavar="COMMAND",
            help="A program that reads a JSON object of sizes and prints one of results. "
            "Without it, rows are added for you to fill in.",
        ),
    ] = None,
    precision: Annotated[
        str, typer.Option("--precision", metavar="SHARE", help="Stop when the ppm is known this closely.")
    ] = f"{defaults.SAMPLE_PRECISION:.0%}",
    max_runs: Annotated[
        int | None,
        typer.Option(
            "--max-runs",
            metavar="N",
            help=f"Stop when the table has so many; by default after {defaults.MAX_NEW_RUNS} more.",
        ),
    ] = None,
    timeout: Annotated[
        float | None, typer.Option("--timeout", metavar="SECONDS", help="End a run that takes longer.")
    ] = None,
    jobs: Annotated[int | None, typer.Option("--jobs", metavar="N", help="How many runs at once.")] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Hand the runs to this Dask cluster.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            "--for", metavar="NAME", help="A result that this program gives, if not all. Repeatable."
        ),
    ] = None,
) -> None:
    """Run a CAD model, a solver or another program until the ppm is known.

    \b
    Example:
      tol sample stacks/outside/latch.yaml --run 'python stacks/outside/latch.py'
    """
    from tolcli.studies.sample import sample

    keywords = shared.keywords
    keywords["precision"] = options.share("--precision", precision)
    with _tidy_ending():
        result = sample(
            shared.load(stack),
            run,
            only=only,
            max_runs=max_runs,
            jobs=jobs,
            timeout=timeout,
            scheduler=scheduler,
            **keywords,
        )
    finish("sample", "sample", result, shared.as_json)


@contextmanager
def _tidy_ending() -> Iterator[None]:
    import logging

    with ExitStack() as undo:
        # Dask logs tracebacks when it loses its scheduler, which we report in a line.
        if not os.environ.get("TOL_DEBUG"):
            logging.disable()
            undo.callback(logging.disable, logging.NOTSET)
        # Unwinding saves the runs that have finished, and ends the others.
        for number in _signals_to_end():
            if signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, lambda received, _: sys.exit(128 + received))
                undo.callback(signal.signal, number, signal.SIG_DFL)
        yield


def _signals_to_end() -> list[int]:
    """Those that this system has. Only the main thread may handle them."""
    if threading.current_thread() is not threading.main_thread():
        return []
    return [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
