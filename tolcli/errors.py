"""Bad input, told so that the user can mend it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Problem:
    """One fault in the input. The message says what is wrong and how to mend it."""

    message: str
    file: str | None = None
    line: int | None = None
    key: str | None = None

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (place, self.key, self.message) if part)


class InputError(Exception):
    """Bad input: a file, a table or an option. It holds every fault that was found.

    Parameters
    ----------
    *problems : Problem or str
        The faults.

    Attributes
    ----------
    problems : tuple of Problem
        Each has a `message` that says what to mend, and the `file`, `line` and `key` at fault, or None.

    Examples
    --------
    >>> try:
    ...     tolcli.load("missing.yaml")
    ... except tolcli.InputError as error:
    ...     print(error.problems[0].message)
    no such file; check the path
    """

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(p if isinstance(p, Problem) else Problem(p) for p in problems)
        super().__init__("\n".join(map(str, self.problems)))


class NoAnswer(InputError):
    """The input is sound, but too little to answer from."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The mend for a misspelt word: the nearest known one, or else the choices."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    if nearest := get_close_matches(word[:80].casefold(), folded, n=1):
        return f"did you mean '{folded[nearest[0]]}'?"
    if not choices:
        return "none is defined"
    return "choose from " + ", ".join(choices[:24]) + (", ..." if len(choices) > 24 else "")


def quoted(text: object) -> str:
    """Users' text inside a message, cut short so that the mend stays in sight."""
    shown = str(text)
    return f"'{shown}'" if len(shown) <= 60 else f"'{shown[:57]}...'"


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names for a message, without flooding it."""
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


def about(value: float) -> str:
    """A figure inside a message, to two digits."""
    return f"{float(f'{value:.2g}'):.10g}"
