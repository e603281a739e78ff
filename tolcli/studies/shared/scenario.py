"""A model with its worst direction held, so that the parts are a smooth function of the drawing."""

from collections.abc import Mapping
from dataclasses import dataclass

from tolcli.engine.derivatives.changes import Change, Variation
from tolcli.model.assembly import Assembly
from tolcli.model.assumptions import BatchRange, as_declared, assumed
from tolcli.model.dimension import Dimension
from tolcli.model.distributions.base import Distribution
from tolcli.model.domain import Batch
from tolcli.model.population import Population
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.studies.shared.setup import StudySetup


@dataclass(frozen=True)
class Scenario:
    setup: StudySetup
    shifted_low: frozenset[str] = frozenset()  # the other dimensions are shifted high

    @classmethod
    def at(cls, setup: StudySetup, batches: Mapping[str, Batch]) -> "Scenario":
        return cls(setup, frozenset(name for name, batch in batches.items() if batch.mean_shift < 0))

    def distribution(self, dimension: Dimension) -> Distribution:
        made = assumed(dimension, self.setup.model, self.setup.eta)
        if isinstance(made, BatchRange):
            return made.distribution(made.batches[1 if dimension.name in self.shifted_low else 0])
        return made or dimension.distribution

    def population(self, assembly: Assembly) -> Population:
        made = {name: self.distribution(each) for name, each in assembly.dimensions.items()}
        return as_declared(assembly, self.setup.model).replacing(
            {name: part for name, part in made.items() if part is not assembly.dimensions[name].distribution}
        )

    def widening(self, dimension: Dimension) -> Variation:
        """Per unit of relative width, with the middle (or the anchor) and the capabilities held."""

        def variation(step: float) -> Change | None:
            try:
                resized = dimension.resized((dimension.half_width or 0.0) * (1 + step))
                return Change(dimension.name, self.distribution(resized), resized.target - dimension.target)
            except ImpossibleDimension:
                return None

        return variation

    def moving(self, dimension: Dimension, distance: float) -> Variation:
        """Per `distance` of the nominal, with the process following it."""
        part = self.distribution(dimension)
        return lambda step: Change(dimension.name, part, step * distance)

    def moved_by_tolerance(self, assembly: Assembly, names: frozenset[str]) -> set[str]:
        """The tolerances that change the process of any of these dimensions."""
        return {
            tolerance
            for tolerance in assembly.tolerances
            if any(
                n in names and self.follows_tolerance(assembly.dimensions[n])
                for n in assembly.stretches(tolerance)
            )
        }

    def follows_tolerance(self, dimension: Dimension) -> bool:
        """False for a part whose process is given outright, so that its tolerance changes nothing."""
        wider = self.widening(dimension)(0.5) if dimension.half_width else None
        if wider is None or not wider.shift:
            return wider is not None and wider.distribution != self.distribution(dimension)
        mean, sigma = self.distribution(dimension).moments
        moved = wider.distribution.mean + wider.shift - mean, wider.distribution.sigma - sigma
        return max(map(abs, moved)) > 1e-9 * abs(wider.shift)
