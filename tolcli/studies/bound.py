"""Guarantees that need no process data."""

from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from tolcli import defaults
from tolcli.engine.bounds import ranges
from tolcli.engine.bounds.output_tolerance import OutputTolerance, output_tolerance
from tolcli.engine.bounds.upper_bound import UpperBound
from tolcli.engine.bounds.worst_tilts import over_tilts
from tolcli.engine.events import Event
from tolcli.engine.exact import system_bounds
from tolcli.engine.exact.gaussian_system import HalfSpaces, half_spaces
from tolcli.engine.limit_state import LimitState
from tolcli.engine.probability import PPM, Answer
from tolcli.engine.space import StandardSpace
from tolcli.engine.worst_batches.planes import planes_of
from tolcli.errors import listing
from tolcli.model import normal
from tolcli.model.assembly import Assembly, Requirement
from tolcli.model.domain import Batch
from tolcli.model.margin import names_of
from tolcli.stackfile.stack import Stack
from tolcli.studies.shared.evaluation import evaluate_model, worst_case_checks
from tolcli.studies.shared.setup import StudyKeywords, StudySetup, require
from tolcli.studies.shared.verdict import Outcome

_MAX_PAIRED = 200
_FEW_PLANES = 4


@dataclass(frozen=True)
class SystemBounds:
    """In ppm, under the chosen model."""

    lee_woo: tuple[float, float]
    ditlevsen: tuple[float, float]
    rigorous: bool  # as they are for linear margins of normal parts


@dataclass(frozen=True)
class RequirementBound:
    upper_bound: Answer
    tolerance: OutputTolerance | None

    @property
    def half_width(self) -> dict[str, float] | None:
        return (
            {name: rule.half_width for name, rule in self.tolerance.rules.items()} if self.tolerance else None
        )


@dataclass(frozen=True, kw_only=True)
class Bound(Outcome):
    setup: StudySetup
    rate: float
    bound: UpperBound
    modelled: Answer  # under the chosen model
    system_bounds: SystemBounds | None
    requirements: dict[str, RequirementBound]
    kept: tuple[str, ...]  # dimensions that keep their own distribution
    tilts: dict[str, float] = field(default_factory=dict)  # of each feature, at the maximum

    @property
    def upper_bound_ppm(self) -> float | None:
        return self.bound.probability.ppm

    @property
    def corner_ppm(self) -> float | None:
        return self.bound.corner.system.probability.ppm

    @property
    def lee_woo_ppm(self) -> tuple[float, float] | None:
        return self.system_bounds.lee_woo if self.system_bounds else None

    @property
    def ditlevsen_ppm(self) -> tuple[float, float] | None:
        return self.system_bounds.ditlevsen if self.system_bounds else None

    @property
    def at_worst_tilts(self) -> Assembly:
        return self.stack.assembly.with_tilts(self.tilts)

    @property
    def batches(self) -> dict[str, Batch]:
        return self.stack.assembly.of_single_parts(self.bound.maximum.system.worst.batches)


def bound(
    stack: Stack,
    *,
    rate: float = defaults.RATE,
    beta: float = defaults.AIRBUS_BETA,
    **options: Unpack[StudyKeywords],
) -> Bound:
    """What the limits and required capabilities guarantee, before any part is made.

    Parameters
    ----------
    stack : Stack
        From `load` or `loads`.
    rate : float, default 0.0027
        The share of assemblies that may lie outside a requirement's output tolerance.
    beta : float, default 1.6
        The factor of the Airbus rule.
    **options
        The shared options, such as `model` and `seed`; see ``help(tolcli)``.

    Returns
    -------
    Bound
        With the shared attributes but for `ppm`, `ci` and `method`. Limits are judged on the upper bound.

        upper_bound_ppm : float or None
            The ppm with the worst batches that meet the required capability.
        corner_ppm : float or None
            The ppm of the "worst-batch" model.
        lee_woo_ppm, ditlevsen_ppm : (float, float) or None
            Two pairs of bounds on the ppm under `model`.
        requirements : dict
            For each name, `half_width`: its ± output tolerance by each rule, such as "rss". None if it has
            none.

    Raises
    ------
    InputError
        If an option is not valid, or an outside program has too few runs.

    Examples
    --------
    >>> round(tolcli.bound(tolcli.load("stacks/pin.yaml", set={"S": 1.535})).upper_bound_ppm)
    1202
    """
    setup = StudySetup.of(options)
    require(1e-30 <= rate < 1, "--rate", "give a share between 0 and 1, such as 0.0027, 0.27% or 10ppm")
    require(0 < beta < 1e3, "--beta", "give a positive factor, such as 1.6")
    assembly = stack.assembly
    found, tilts = over_tilts(assembly, setup.settings)
    modelled = evaluate_model(assembly, setup, every_requirement=False)[0].system
    system = found.maximum.system
    notes = list(found.notes)
    if not found.proven and found.maximum.ppm_checks and not found.is_surely_within_limits:
        notes.append("the upper bound comes from a search, so worse batches may exist")
    requirements = {}
    for name, requirement in assembly.requirements.items():
        tolerance = output_tolerance(assembly, requirement, rate, beta)
        requirements[name] = RequirementBound(found.maximum.requirements[name].probability, tolerance)
        if tolerance is None and not (assembly.has_play(requirement) or requirement.contacts):
            notes.append(f"{name} has no output tolerance: {_why_not(assembly, requirement)}")
    used = names_of(system.margins)
    tilted = assembly.with_tilts(tilts)
    return Bound(
        stack=stack,
        setup=setup,
        rate=rate,
        bound=found,
        modelled=modelled.probability,
        system_bounds=None if assembly.draws else _system_bounds(modelled, setup.settings.seed),
        requirements=requirements,
        kept=tuple(
            name
            for name in assembly.dimensions
            if name in used and name not in system.worst.batches and not tilted.is_still(name)
        ),
        tilts=tilts,
        checks=(*found.maximum.ppm_checks, *worst_case_checks(stack, assembly)),
        notes=tuple(notes),
        method_caveats=found.maximum.caveats,
    )


def _why_not(assembly: Assembly, requirement: Requirement) -> str:
    if moving := assembly.operating_behind(requirement):
        return f"it changes with {listing(each.name for each in moving)}; 'tol analyze' gives its true range"
    if names := ranges.unlimited(assembly, requirement.formula.names):
        return f"give {listing(names)} a tolerance"
    if names := ranges.open_ended(assembly, requirement.formula.names):
        return f"give {listing(names)} a second limit"
    if ranges.has_zones(assembly, requirement.formula):
        return "those rules are for ± tolerances; 'tol analyze' gives the worst case over its zones"
    return (
        "its sensitivities are 0 or undefined at the middle of the limits; 'tol analyze' gives its true range"
    )


def _system_bounds(event: Event, seed: int) -> SystemBounds | None:
    population, formulas = event.worst.population, [margin.formula for margin in event.margins]
    if not (names := population.in_order(names_of(event.margins))):
        return None
    if any(
        formula.has_solved_play or formula.has_surrogate for formula in formulas
    ) or population.screens_behind(names):
        return None
    linear = all(formula.is_linear for formula in formulas)
    if not linear and (planes := planes_of(formulas)):
        if planes.are_linear and not planes.are_polygons and population.is_normal(names):
            formulas, linear = planes.formulas, True
        elif len(planes.formulas) > _FEW_PLANES:
            return None  # a few design points say nothing of a cone constraint, or of many modes
    rigorous = linear and population.is_normal(names)
    probabilities = [probability for probability in event.worst.estimate.by_margin if probability is not None]
    if rigorous:
        spaces = half_spaces(formulas, population, names)
    elif linear and len(probabilities) == len(formulas):
        # The Gaussian margins that have the same probabilities and correlations.
        betas = np.array([normal.reliability_index(probability.value) for probability in probabilities])
        spaces = HalfSpaces(betas, half_spaces(formulas, population, names).directions)
    else:
        from tolcli.engine.design_points.form import precise_survey

        spaces = precise_survey(LimitState(formulas, StandardSpace(population, names)), seed).planes
        if not len(spaces.betas):
            return None
    lee_woo = system_bounds.lee_woo(spaces.betas, len(names))
    spaces, dropped = spaces.likeliest(1e-9, _MAX_PAIRED)
    low, high = system_bounds.ditlevsen(spaces.betas, spaces.directions)
    return SystemBounds(
        (PPM * lee_woo[0], PPM * lee_woo[1]), (PPM * low, PPM * min(high + dropped, 1.0)), rigorous
    )
