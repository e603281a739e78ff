"""Tolerance analysis of mechanical assemblies.

`load` or `loads` reads a stack file, and each study answers one question about it:

    >>> import tolcli
    >>> stack = tolcli.load("stacks/pin.yaml")
    >>> round(tolcli.apta(stack).ppm, 2)
    8.22

The names in `__all__` are the public API; the packages below are private. Each loads on first use. The
examples read the files in the project's folder `stacks`.

Shared options
--------------
The studies take these keywords, which are the command line's flags of the same names.

model : str, default "declared"
    What is assumed of the parts: "declared" (as the file says), "centered", "capable", "uniform", "shifted"
    or "worst-batch".
eta : float, default 0.2
    The mean shift of the "shifted" model, as a share of the ± tolerance.
method : str, default "auto"
    How probabilities are computed: "auto", "monte-carlo", "nested", "importance", "subset", "form" or "sorm".
seed : int, default 0
    The seed of any sampling. The same seed gives the same result.
precision : float, default 0.01
    Sampling stops when the 95% interval reaches no further than this share of the ppm to either side.
samples : int, optional
    The most samples to draw.
progress : callable, optional
    Is given a line of text now and then.

Shared attributes
-----------------
Results cannot be changed. An untrustworthy one raises nothing, so look at its `doubts`. A requirement's
figures are in its own unit; a dimension's are in the file's unit, or in radians.

ppm : float or None
    How many assemblies per million miss any requirement. None if the method failed.
ci : (float, float) or None
    Its interval: at 95% if it was sampled, or else the numerical error. None if the error is unknown.
method : str
    How it was computed.
passed : bool or None
    Whether every stated limit is met. None if no limit is stated, or if a caveat leaves it open.
warnings : tuple of str
    All that the user should know, with the caveats.
doubts : tuple of str
    The caveats: those warnings that make the answer untrustworthy.
exit_code : int
    As the command gives it: 1 if a limit is missed, else 3 if there is a caveat, else 0.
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
