"""What every kind of play offers: for given sizes, the best margin and its gradient."""

from dataclasses import dataclass

from tolcli.model.margin import Margin, names_of


@dataclass(frozen=True)
class Play:
    """Margins of the dimensions alone: plain formulas where the gaps can be eliminated, else solved ones."""

    known: tuple[Margin, ...]

    @property
    def is_listed(self) -> bool:
        """Whether they are all plain formulas."""
        return not any(margin.formula.has_solved_play for margin in self.known)

    @property
    def names(self) -> frozenset[str]:
        """The dimensions that bear on it."""
        return names_of(self.known)
