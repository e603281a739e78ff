"""Equations split into the smallest loops that can be solved one after another."""

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter

import numpy as np

from tolcli.engine.loops.branch import Branch
from tolcli.engine.loops.equations import Equations
from tolcli.engine.loops.nominal import LoopError
from tolcli.errors import listing
from tolcli.model.formula.calculus import derivative
from tolcli.model.formula.nodes import Node, constant, substitute, weighted_sum
from tolcli.model.formula.tape import value_at

_WELL_POSED = 1e9  # the condition number of constant coefficients


def solve(
    residuals: Sequence[Node], starts: Mapping[str, float], sizes: Mapping[str, float]
) -> dict[str, Node]:
    """Each unknown as a formula of the dimensions, whose nominals are `sizes`. Raises LoopError."""
    found: dict[str, Node] = {}
    for rows, names in _loops(residuals, list(starts)):
        substituted = [substitute(residuals[row], found) for row in rows]
        try:
            formulas = _explicit(substituted, names, sizes) or _iterated(
                Equations(substituted, names), starts, sizes
            )
        except LoopError as error:
            raise LoopError(str(error), rows[error.equation or 0]) from None
        found |= dict(zip(names, formulas, strict=True))
    return {name: found[name] for name in starts}


def _iterated(
    equations: Equations, starts: Mapping[str, float], sizes: Mapping[str, float]
) -> Sequence[Node]:
    start = [starts[name] for name in equations.unknowns]
    branch = Branch(equations, start, sizes)
    return branch.formulas() if equations.inputs else [constant(value) for value in branch.position]


def _explicit(residuals: Sequence[Node], names: Sequence[str], sizes: Mapping[str, float]) -> list[Node]:
    """Where the equations are linear in their unknowns, so that a linear stack stays one; else nothing."""
    derivatives = [[derivative(each, name) for name in names] for each in residuals]
    flat = [entry for row in derivatives for entry in row]
    if not all(each.smooth for each in residuals) or any(entry.names.intersection(names) for entry in flat):
        return []
    rests = [substitute(each, dict.fromkeys(names, 0.0)) for each in residuals]
    matrix = np.array([[value_at(entry, sizes) for entry in row] for row in derivatives])
    if not np.isfinite(matrix).all() or not np.linalg.cond(matrix) < _WELL_POSED:
        return []
    if all(entry.is_constant for entry in flat):
        return [
            weighted_sum(zip(row, rests, strict=True), 1e-13) for row in (-np.linalg.inv(matrix)).tolist()
        ]
    return [-rests[0] / flat[0]] if len(names) == 1 else []


def _loops(residuals: Sequence[Node], names: list[str]) -> list[tuple[list[int], list[str]]]:
    """The equations and the unknowns of each, in the order of solving (Dulmage and Mendelsohn 1958)."""
    if len(residuals) != len(names):
        equations, unknowns = _counted(len(residuals), "equation"), _counted(len(names), "unknown")
        mend = "add an equation, or make an unknown a dimension or a gap"
        if len(residuals) > len(names):
            mend = "remove an equation, or add the unknown that takes up its slack"
        raise LoopError(f"{unknowns} and {equations} do not match; {mend}")
    uses = [[name for name in names if name in each.names] for each in residuals]
    if [] in uses:
        raise LoopError("this equation holds no unknown; state it as a requirement instead", uses.index([]))
    fixed_by = _matched(uses, names)
    # needs[i, j]: unknown i cannot be found without j. Squaring adds what it needs by way of others.
    needs = np.array([[other in uses[fixed_by[name]] for other in names] for name in names])
    for _ in range(len(names).bit_length()):
        needs = needs @ needs
    loops = [tuple(np.flatnonzero(row).tolist()) for row in needs & needs.T]
    order = TopologicalSorter(
        {loop: [loops[i] for i in np.flatnonzero(needs[loop[0]]) if i not in loop] for loop in loops}
    )
    return [
        (sorted(fixed_by[names[i]] for i in loop), [names[i] for i in loop]) for loop in order.static_order()
    ]


def _matched(uses: list[list[str]], names: list[str]) -> dict[str, int]:
    """An equation for each unknown."""
    fixed_by: dict[str, int] = {}

    def place(row: int, seen: set[str]) -> bool:
        for name in uses[row]:
            if name in seen:
                continue
            seen.add(name)
            if name not in fixed_by or place(fixed_by[name], seen):
                fixed_by[name] = row
                return True
        return False

    if spare := [row for row in range(len(uses)) if not place(row, set())]:
        loose = listing(name for name in names if name not in fixed_by)
        raise LoopError(
            f"the loop is singular: other equations fix this one's unknowns already, and none is left to fix "
            f"{loose}; mend one of them",
            spare[0],
        )
    return fixed_by


def _counted(count: int, word: str) -> str:
    return f"{count} {word}{'' if count == 1 else 's'}"
