"""A margin: a formula that is negative, or undefined, for a defective assembly."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from tolcli.arrays import EPSILON
from tolcli.model.formula.nodes import Node
from tolcli.model.operating import Operating

Sources = tuple[tuple[str, str], ...]  # a requirement or a gap, and "min", "max" or the place of a contact


@dataclass(frozen=True)
class Margin:
    formula: Node
    sources: Sources  # what it was made from


@dataclass(frozen=True, eq=False)
class Reference:
    """Typical sizes, and their scatter. They set a solver's scales and starts, and never decide a verdict."""

    sizes: dict[str, float]
    spreads: dict[str, float]
    # Of a drawing's gaps: where they put the parts' gauges together. It is worked out when it is asked for.
    gauged_position: Callable[[], Mapping[str, Node]] = dict


@dataclass(frozen=True)
class Demands:
    """`margins` must all hold at one position of the gaps, and `always` at every such position.

    That must be so for all values of the `operating` names.
    """

    margins: tuple[Margin, ...]
    gaps: tuple[str, ...] = ()
    always: tuple[Margin, ...] = ()
    reference: Reference | None = None  # needed with gaps, or with operating names
    once_assembled: bool = False  # parts that have no position at all are not counted
    operating: tuple[Operating, ...] = ()

    @property
    def all_margins(self) -> tuple[Margin, ...]:
        return (*self.margins, *self.always)


def is_linear_in(formula: Node, gaps: Sequence[str]) -> bool:
    """Whether the gaps appear only as plain terms of the formula's top sum."""
    return all(term.op == "variable" or term.names.isdisjoint(gaps) for term in formula.terms)


def are_opposite(margins: Sequence[Margin]) -> bool:
    """Whether these are the two sides of one range, so that they cannot fail together."""
    if len(margins) != 2:
        return False
    width = margins[0].formula + margins[1].formula
    return width.is_constant and width.constant >= 0


def names_of(margins: Sequence[Margin]) -> frozenset[str]:
    return frozenset().union(*(margin.formula.names for margin in margins))


def linear_value(formula: Node, sizes: Mapping[str, float]) -> tuple[float, float]:
    """A linear formula's value, and how far rounding of the typed decimals may have moved it."""
    terms = [formula.constant, *(weight * sizes[name] for name, weight in formula.coefficients.items())]
    return math.fsum(terms), 2 * EPSILON * math.fsum(map(abs, terms))
