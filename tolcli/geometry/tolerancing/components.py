"""Deviation components: each direction of a feature's shift or tilt is one dimension of the model."""

from dataclasses import dataclass

from tolcli.geometry.features.base import Effects
from tolcli.geometry.kinks import Kinks
from tolcli.geometry.linear import Linear


@dataclass(frozen=True, eq=False)
class DeviationComponent:
    name: str
    feature: str
    meaning: str
    nominal: float = 0.0  # a shift along an axis of the file is that coordinate
    middle: float = 0.0  # of its zone


class Components:
    """All those of a drawing."""

    def __init__(self) -> None:
        self.by_name: dict[str, DeviationComponent] = {}
        self.nominals: dict[str, float] = {}
        self.kinks = Kinks(self.nominals)

    def effects_of(self, motion: Linear) -> Effects:
        return lambda rows: self.kinks.formulas(rows @ motion)

    def add(
        self, name: str, feature: str, meaning: str, nominal: float = 0.0, offset: float = 0.0
    ) -> DeviationComponent:
        """`offset` is from the nominal to the middle of the zone."""
        self.by_name[name] = DeviationComponent(name, feature, meaning, nominal, nominal + offset)
        self.nominals[name] = nominal
        return self.by_name[name]
