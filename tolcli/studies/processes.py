"""The built-in process standard deviations, in a chosen unit."""

from dataclasses import dataclass

from tolcli.notation.units import BY_SPELLING, MILLIMETRES, conversion
from tolcli.stackfile.standards.processes import CREDIT, PROCESSES
from tolcli.studies.shared.setup import one_of


@dataclass(frozen=True)
class ProcessTable:
    unit: str
    processes: dict[str, tuple[float, str]]
    source: str = CREDIT
    warnings: tuple[str, ...] = ()
    exit_code: int = 0


def processes(units: str = "mm") -> ProcessTable:
    unit = one_of(BY_SPELLING.get(units.lower(), units), MILLIMETRES, "--units")
    factor = conversion("in", unit)
    return ProcessTable(
        unit, {name: (float(f"{sigma * factor:.12g}"), text) for name, (sigma, text) in PROCESSES.items()}
    )
