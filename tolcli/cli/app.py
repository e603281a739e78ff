"""The commands, and the one boundary at which every error becomes a message and an exit code."""

import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Annotated

import typer

from tolcli import __version__
from tolcli.cli.output import tell, write
from tolcli.errors import InputError, NoAnswer
from tolcli.exit_codes import BAD_INPUT, INTERRUPTED, UNTRUSTWORTHY

COMMANDS = (
    "init", "import", "sync", "explain", "sample", "analyze", "apta", "bound", "sensitivity", "allocate",
    "fit", "risk", "check", "report", "view", "examples", "processes", "schema",
)  # fmt: skip
_MODULES = {"import": "import_sheet"}
_MAX_PROBLEMS = 50


def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False,
) -> None:
    """How many assemblies per million will fail, which tolerance is to blame, and what to put on the drawing.

    \b
    To start:
      tol init                  writes stack.yaml, a commented file to edit
      tol analyze stack.yaml    says how many assemblies fail

    Exit codes: 0 every limit is met, 1 a limit is missed, 2 bad input, 3 no trustworthy answer.
    """
    if version or context.invoked_subcommand is None:
        write((f"tol {__version__}" if version else context.get_help()) + "\n")
        raise typer.Exit


def _application(arguments: Sequence[str]) -> typer.Typer:
    """With only the command that is named, since typer takes a while to prepare each one."""
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(invoke_without_command=True)(_root)
    is_named = bool(arguments) and arguments[0] in COMMANDS
    for name in arguments[:1] if is_named else COMMANDS:
        command = import_module(f"tolcli.cli.{_MODULES.get(name, name)}").command
        app.command(name, short_help=command.__doc__.splitlines()[0])(command)
    return app


def run(arguments: Sequence[str]) -> int:
    try:
        return int(_application(arguments)(list(arguments), prog_name="tol", standalone_mode=False) or 0)
    except InputError as error:
        return _fail(arguments, error, UNTRUSTWORTHY if isinstance(error, NoAnswer) else BAD_INPUT)
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except Exception as error:
        # The base class of usage errors differs between versions of typer; all can word themselves.
        if hasattr(error, "format_message"):
            usage = " ".join(filter(None, ["tol", _command_in(arguments), "--help"]))
            return _fail(arguments, InputError(f"{error.format_message()} (see '{usage}')"), BAD_INPUT)
        if os.environ.get("TOL_DEBUG"):
            raise
        message = (
            f"tol itself failed ({type(error).__name__}: {error}); please report this with the stack file"
        )
        return _fail(arguments, InputError(message), UNTRUSTWORTHY)


def _command_in(arguments: Sequence[str]) -> str | None:
    return next((argument for argument in arguments if argument in COMMANDS), None)


def _fail(arguments: Sequence[str], error: InputError, code: int) -> int:
    tell("error", error.problems[:_MAX_PROBLEMS])
    if len(error.problems) > _MAX_PROBLEMS:
        tell("error", [f"and {len(error.problems) - _MAX_PROBLEMS} more"])
    if "--json" in arguments:
        from tolcli.render.json import common

        with suppress(InputError, typer.Exit):  # the first error is the one to report
            write(common.dumps(_command_in(arguments), common.failure(error)))
    return code


def main() -> None:
    # The matrices here are thin: BLAS threads only get in each other's way, and could reorder sums.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most of a short run is imports, whose objects are not garbage and need no searching, nor any plugin.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    gc.set_threshold(200_000)
    code = run(sys.argv[1:])
    gc.freeze()
    if code == INTERRUPTED:
        tell("tol", ["interrupted"])
    sys.exit(code)
