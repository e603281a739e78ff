"""What every kind of play offers: conditions on the dimensions alone."""

from dataclasses import dataclass

from tolcli.engine.probability import Answer, MethodSettings
from tolcli.model.margin import Margin, names_of
from tolcli.model.population import Population


@dataclass(frozen=True)
class Conditions:
    """Gap-free margins that account for the failures of some parts."""

    margins: tuple[Margin, ...]

    def completed(self, answer: Answer, settings: MethodSettings) -> Answer:
        """The mechanism's probability, from that of these margins."""
        return answer


@dataclass(frozen=True)
class Play:
    """A mechanism whose conditions are all known, as are those of an assembly with no gaps."""

    known: tuple[Margin, ...]

    @property
    def is_complete(self) -> bool:
        """Whether `known` decides every assembly, whatever the parts."""
        return True

    @property
    def names(self) -> frozenset[str]:
        """The dimensions that bear on it."""
        return names_of(self.known)

    def conditions_for(self, population: Population, settings: MethodSettings) -> Conditions:
        return Conditions(self.known)
