"""Tolerance analysis of mechanical assemblies.

    >>> import tolcli
    >>> stack = tolcli.load("stacks/pin.yaml")
    >>> round(tolcli.apta(stack).ppm, 2)
    8.22

The names in `__all__` are the public API; the packages below are private. Each loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "InputError", "Stack", "allocate", "analyze", "apta", "bound", "check", "explain", "fit",
    "import_sheet", "load", "loads", "risk", "sample", "sensitivity",
]  # fmt: skip

if TYPE_CHECKING:
    from tolcli.errors import InputError
    from tolcli.stackfile.stack import Stack, load, loads
    from tolcli.studies.allocate import allocate
    from tolcli.studies.analyze import analyze
    from tolcli.studies.apta import apta
    from tolcli.studies.bound import bound
    from tolcli.studies.check import check
    from tolcli.studies.explain import explain
    from tolcli.studies.fit import fit
    from tolcli.studies.import_sheet import import_sheet
    from tolcli.studies.risk import risk
    from tolcli.studies.sample import sample
    from tolcli.studies.sensitivity import sensitivity

_HOMES = {
    "InputError": "errors",
    "Stack": "stackfile.stack",
    "load": "stackfile.stack",
    "loads": "stackfile.stack",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'tolcli' has no attribute {name!r}")
    return getattr(import_module(f"tolcli.{_HOMES.get(name, f'studies.{name}')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
