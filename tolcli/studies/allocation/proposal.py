"""What every method of allocation returns."""

from dataclasses import dataclass, field

HalfWidths = dict[str, float]


@dataclass(frozen=True)
class Proposed:
    half_widths: HalfWidths
    notes: tuple[str, ...] = ()
    optimality: str | None = None  # "proven", "local" or "heuristic", for a method that optimises
    on_grid: HalfWidths = field(default_factory=dict)  # where the method itself chose the steps of --round


class Infeasible(Exception):
    """No allowed tolerances meet the limits. The message names what blocks them."""
