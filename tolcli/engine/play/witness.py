"""A second opinion on a closed form for play: the contacts, as stated, solved for a few assemblies."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tolcli.arrays import Flags, Floats, as_rows
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.operations import Operation
from tolcli.model.formula.tape import Tape
from tolcli.model.margin import Reference

_COUNT = 96
_WIDEST = 6.0  # times the parts' own scatter, so that some assemblies fail however good the design
_MOST_ON_THE_LIMIT = 2  # assemblies that the solver's own tolerance may turn


@lru_cache(maxsize=256)
def agree(quick: tuple[Node, ...], solved: Node, reference: Reference, among: tuple[Node, ...] = ()) -> bool:
    """Whether the same assemblies fail the `quick` margins and the `solved` one.

    Only those count that meet the margins `among`.
    """
    if any(each.has_surrogate for each in (*quick, solved)):
        return True  # it may have no runs yet
    names = sorted(frozenset().union(*(each.names for each in (*quick, solved, *among))))
    rng = np.random.Generator(np.random.SFC64(0))
    scores = rng.standard_normal((len(names), _COUNT)) * np.linspace(1.0, _WIDEST, _COUNT)
    sizes = {
        name: reference.sizes[name] + reference.spreads[name] * row
        for name, row in zip(names, scores, strict=True)
    }

    def margins(formulas: Sequence[Node]) -> Floats:
        values = as_rows(Tape(formulas, Operation.on_signs).evaluate(sizes), _COUNT)
        return values.min(axis=0, initial=np.inf)

    found, truth = margins(quick), margins([solved])
    differ: Flags = ((found < 0) & (truth > 0)) | ((found > 0) & (truth < 0))
    return int((differ & (margins(among) > 0)).sum()) <= _MOST_ON_THE_LIMIT
