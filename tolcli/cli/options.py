"""Arguments and flags that several commands share. Nothing here may import NumPy: --help must be quick."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from inspect import Parameter, Signature, signature
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tolcli import defaults
from tolcli.cli.output import PROGRESS
from tolcli.errors import InputError, Problem, quoted

if TYPE_CHECKING:
    from tolcli.stackfile.stack import Stack
    from tolcli.studies.shared.setup import StudyKeywords

MODELS = "declared, centered, capable, uniform, shifted or worst-batch"
METHODS = "auto, monte-carlo, nested, importance, subset, form or sorm"

StackFile = Annotated[str, typer.Argument(metavar="STACK", help="A stack file, or - for standard input.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Try a change without editing the file, as in play=0.2 or shaft.tol=0.02. Repeatable.",
    ),
]
Model = Annotated[
    str, typer.Option("--model", metavar="NAME", help=f"What is assumed of the parts: {MODELS}.")
]
Eta = Annotated[
    float,
    typer.Option(
        "--eta", metavar="SHARE", help="For --model shifted: the shift, as a share of the ± tolerance."
    ),
]
Method = Annotated[
    str,
    typer.Option(
        "--method", metavar="NAME", help=f"How to compute: {METHODS}. The others are cross-checks of auto."
    ),
]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="Another number draws other random samples.")]
Precision = Annotated[
    str | None,
    typer.Option(
        "--precision", metavar="SHARE", help="How closely to compute a sampled ppm: 0.01 or 1% (the default)."
    ),
]
Samples = Annotated[
    float | None, typer.Option("--samples", metavar="N", help="The most samples to draw, such as 1e7.")
]
MaxPpm = Annotated[
    float | None,
    typer.Option(
        "--max-ppm",
        metavar="PPM",
        help="How many assemblies per million may fail, in place of the file's max_ppm.",
    ),
]
Output = Annotated[
    str | None,
    typer.Option("-o", "--output", metavar="FILE", help="Save the stack, as changed, to this file."),
]
Page = Annotated[
    str | None,
    typer.Option(
        "-o",
        "--output",
        metavar="FILE",
        help="The page; by default the file's name with .html, in this folder.",
    ),
]
SheetName = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook.")]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The code page of a text file, such as cp1251."),
]


def report_to_write(path: str, flag: str) -> str:
    """A slip such as `--junit a.yaml b.yaml` must not turn a design into a report."""
    if path.lower().endswith((".yaml", ".yml")):
        raise bad(flag, f"{quoted(path)} looks like a stack file and would be overwritten; name another file")
    return file_to_write(path, flag)


def page_to_write(output: str | None, source: str, command: str) -> str:
    """A page from standard input is named for the command."""
    from pathlib import Path

    return report_to_write(output or f"{command if source == '-' else Path(source).stem}.html", "-o")


def file_to_write(path: str, flag: str = "-o") -> str:
    if path == "-":
        raise bad(flag, "standard output holds the result; name a file")
    return path


def bad(flag: str, message: str) -> InputError:
    return InputError(Problem(message, key=flag))


def pairs(flag: str, given: list[str] | None, example: str) -> dict[str, str]:
    found = {}
    for each in given or ():
        # A column's heading may hold an = of its own, and so may the value of any other flag.
        name, equals, value = each.rpartition("=") if flag == "--column" else each.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise bad(flag, f"cannot read {quoted(each)}; write it like {example}")
        found[name.strip()] = value.strip()
    return found


def number(flag: str, text: str) -> float:
    from tolcli.notation.numbers import parse_decimal

    try:
        return float(parse_decimal(text.strip()))
    except ValueError as error:
        raise bad(flag, str(error)) from None


def share(flag: str, text: str) -> float:
    """0.01, 1% or 10000ppm."""
    for suffix, whole in (("%", 100), ("ppm", 1e6)):
        if text.lower().endswith(suffix):
            return float(f"{number(flag, text[: -len(suffix)]) / whole:.15g}")
    return number(flag, text)


@dataclass(frozen=True)
class Shared:
    """The flags of every study. Their defaults stand here alone."""

    model: Model = defaults.MODEL
    changes: Changes = None
    max_ppm: MaxPpm = None
    eta: Eta = defaults.ETA
    method: Method = defaults.METHOD
    precision: Precision = None
    samples: Samples = None
    seed: Seed = defaults.SEED
    as_json: Json = False

    @property
    def overrides(self) -> dict[str, object]:
        changes: dict[str, object] = dict(pairs("--set", self.changes, "play=0.1 or shaft.tol=0.02"))
        if self.max_ppm is not None:
            if not 0 <= self.max_ppm <= 1e6:
                raise bad("--max-ppm", "give a value from 0 to 1000000")
            changes["max_ppm"] = f"{self.max_ppm:.15g}"
        return changes

    @property
    def keywords(self) -> "StudyKeywords":
        if self.samples is not None and not 0 < self.samples < 1e15:
            raise bad("--samples", "give a number such as 1000000 or 1e7")
        return {
            "model": self.model,
            "eta": self.eta,
            "method": self.method,
            "seed": self.seed,
            "precision": None if self.precision is None else share("--precision", self.precision),
            "samples": None if self.samples is None else int(self.samples),
            "progress": PROGRESS.show,
        }

    def load(self, path: str, needs_requirement: bool = True) -> "Stack":
        from tolcli.cad import is_model
        from tolcli.stackfile import stack

        if is_model(path):
            raise InputError(
                Problem("this is a CAD model, and no stack; 'tol import' makes one from a STEP file", path)
            )
        return stack.from_document(stack.read_document(path), self.overrides, needs_requirement)


Command = Callable[..., None]


def sharing(without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Gives a command the shared flags after its own, and hands them over as its argument `shared`."""

    def decorate(command: Command) -> Command:
        own = [each for each in signature(command).parameters.values() if each.name != "shared"]
        added = [each for each in signature(Shared).parameters.values() if each.name not in without]

        def with_flags(**given: Any) -> None:
            shared = Shared(**{each.name: given.pop(each.name) for each in added})
            command(shared=shared, **given)

        parameters = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in (*own, *added)]
        with_flags.__doc__ = command.__doc__
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        with_flags.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        return with_flags

    return decorate
