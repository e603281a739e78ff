"""The options that the studies share, checked once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypedDict

from tolcli import defaults
from tolcli.engine.choice import METHODS
from tolcli.engine.probability import MethodSettings
from tolcli.errors import InputError, Problem, quoted, suggest
from tolcli.model.assumptions import MODELS

_OTHER_SPELLINGS = {"centred": "centered", "mc": "monte-carlo", "importance-sampling": "importance"}


class StudyKeywords(TypedDict, total=False):
    """Keyword arguments of the studies, named as the command line's flags are."""

    model: str
    eta: float
    method: str
    seed: int
    precision: float | None
    samples: int | None
    progress: Callable[[str], None]


@dataclass(frozen=True)
class StudySetup:
    model: str = defaults.MODEL
    eta: float = defaults.ETA
    settings: MethodSettings = field(default_factory=MethodSettings)

    @classmethod
    def of(cls, options: StudyKeywords) -> "StudySetup":
        if unknown := options.keys() - StudyKeywords.__annotations__.keys():
            raise TypeError(f"unknown option {min(unknown)!r}")
        eta, seed = options.get("eta", defaults.ETA), options.get("seed", defaults.SEED)
        precision, samples = options.get("precision"), options.get("samples")
        require(0 <= eta <= 1, "--eta", "is a share of the half-width; give a value from 0 to 1")
        require(seed >= 0, "--seed", "give a whole number that is not negative")
        require(precision is None or 1e-9 <= precision < 1, "--precision", "give a share such as 0.01, or 1%")
        require(samples is None or samples >= 100, "--samples", "give at least 100")
        method = one_of(options.get("method", defaults.METHOD), METHODS, "--method")
        settings = MethodSettings(method, seed, precision, samples, options.get("progress", lambda _: None))
        return cls(one_of(options.get("model", defaults.MODEL), MODELS, "--model"), eta, settings)


def require(holds: bool, flag: str, message: str) -> None:
    if not holds:
        raise InputError(Problem(message, key=flag))


def one_of(given: str, choices: Iterable[str], flag: str) -> str:
    name = given.strip().lower().replace("_", "-")
    name = _OTHER_SPELLINGS.get(name, name)
    known = list(choices)
    require(name in known, flag, f"unknown choice {quoted(given)}; {suggest(name, known)}")
    return name
