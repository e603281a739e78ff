"""The sizes that parts within their tolerances may have, where that is no box."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats, as_rows
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import walk
from tolcli.model.formula.tape import Tape

Box = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Zone:
    """Deviation components that are bounded together, by constraints that are linear in them and in sizes.

    All constraints hold where each of their names is at the middle of `reaches`, or of its limits.
    """

    reaches: Box  # of each component: a box round the zone
    constraints: tuple[ConeConstraint, ...]

    @cached_property
    def names(self) -> tuple[str, ...]:
        parts = [part for each in self.constraints for part in (each.clearance, *each.offsets)]
        variables = (node.name for node in walk(parts) if node.op == "variable")
        return tuple(dict.fromkeys([*self.reaches, *variables]))

    @cached_property
    def is_linear(self) -> bool:
        """It is not where its datum reference frames differ by a high point."""
        return all(constraint.is_linear for constraint in self.constraints)


@dataclass(frozen=True, eq=False)
class Region:
    box: Box
    zones: tuple[Zone, ...] = ()

    @cached_property
    def zoned(self) -> frozenset[str]:
        """The deviation components that a zone bounds."""
        return frozenset(name for zone in self.zones for name in zone.reaches)


def pulled_into(zones: Sequence[Zone], sizes: Mapping[str, Floats], count: int) -> dict[str, Floats]:
    """Moved toward the first assembly, which is the middle, until they are in these zones."""
    shares = np.ones(count)
    for constraint in (constraint for zone in zones for constraint in zone.constraints):
        clearance, *offsets = as_rows(
            Tape([constraint.clearance, *constraint.offsets]).evaluate(sizes), count
        )
        margins = clearance - np.sqrt(sum(offset * offset for offset in offsets))
        at_middle = max(float(margins[0]), 0.0)
        short = np.maximum(-margins, 0.0)
        shares = np.minimum(shares, 1 - short / (at_middle + short + 1e-300))
    names = {name for zone in zones for name in zone.names}
    return {name: sizes[name][0] + shares * (sizes[name] - sizes[name][0]) for name in names}
