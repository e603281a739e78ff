"""How the rest of the engine meets play. No method for a probability needs to know of gaps.

**It accepts** `Demands`: margins of dimensions and gaps. Each must be concave in the gaps, and one that must
hold in every position may have one hypot of gaps at most. `model/play.py` refuses any other, and `checks.py`
finds play that nothing stops; the reader of a file asks both.

**It makes** a `Play`: margins of the dimensions alone. A set of parts meets the demands exactly when none of
these is negative or undefined. (With `once_assembled`, parts that have no position count as meeting them.)
Each margin is one of two kinds.
- A plain formula, where the gaps can be eliminated or a closed form exists. Any method may take it.
- A solved one (`has_solved_play`), which runs a `PositionSolver` for each assembly. Its sign is exact to
  about 3e-5 of its scatter, and it is undefined where the solver fails, which `LimitState.unsolved` tells
  apart. Its gradient is that of its value. That value counts in the scatter of its contacts, and is no
  length. It has no enclosure, so take its worst case from `worst_case.py`, and a density to sample it with
  from `proposals/`.

Operating names are taken out too, by `in_service.py`. The parts may take another position at each value.

**A result maps back** through each margin's `sources`, the requirements and gaps that it was made from.
`jams/assembling.py` turns those into the contacts that jam.
"""

from dataclasses import dataclass
from functools import lru_cache

from tolcli.model.margin import Demands, Margin, names_of


@dataclass(frozen=True)
class Play:
    margins: tuple[Margin, ...]

    @property
    def is_listed(self) -> bool:
        """Whether they are all plain formulas."""
        return not any(margin.formula.has_solved_play for margin in self.margins)

    @property
    def names(self) -> frozenset[str]:
        """The dimensions that bear on it."""
        return names_of(self.margins)


@lru_cache(maxsize=256)
def play_of(demands: Demands) -> Play:
    if demands.operating:
        from tolcli.engine.play.in_service import in_service

        return Play(in_service(demands))
    if not demands.gaps:
        return Play(demands.margins)
    from tolcli.engine.play.without_gaps import without_gaps

    return Play(without_gaps(demands))
