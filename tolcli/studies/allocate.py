"""What to put on the drawing."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import ROUND_FLOOR, Decimal
from typing import Unpack

from tolcli.engine.evaluation import Evaluation
from tolcli.engine.probability import Answer, Probability
from tolcli.errors import NoAnswer
from tolcli.model.dimension import Dimension
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.model.process.sourcing import DiscreteCost
from tolcli.stackfile.stack import Stack
from tolcli.studies.allocation import handbook
from tolcli.studies.allocation.grid import grain_of
from tolcli.studies.allocation.handbook import Handbook, LongTerm
from tolcli.studies.allocation.methods import METHODS, Request
from tolcli.studies.allocation.proposal import Infeasible, Proposed
from tolcli.studies.allocation.reshare import Resharing
from tolcli.studies.shared.evaluation import evaluate_model, for_side_figures, worst_case_checks
from tolcli.studies.shared.setup import StudyKeywords, StudySetup, one_of, require
from tolcli.studies.shared.verdict import Outcome, WithProbability

_DIGITS = 6
_FOR_ALLOCATION = re.compile(r"\.(fixed|tol_range|inflation|cost(\.\w+)?)$")  # these move no ppm


@dataclass(frozen=True)
class Tolerance:
    """Half-widths in working units."""

    before: float | None
    exact: float | None  # as the method gave it
    after: float | None  # as it goes on the drawing, and as it was verified
    allocated: bool
    cost_before: float | None = None
    cost_after: float | None = None
    option: str | None = None
    z: float | None = None
    rates: LongTerm | None = None


@dataclass(frozen=True)
class Shift:
    """Of a nominal or a parameter, in its own unit."""

    before: float
    after: float
    unit: str | None  # None for a parameter that names none


@dataclass(frozen=True, kw_only=True)
class Allocation(Outcome, WithProbability):
    """The probability is that of the new tolerances, from an analysis apart from the search."""

    setup: StudySetup
    allocation_method: str
    chosen_because: str | None  # if the file chose the method
    dimensions: dict[str, Tolerance]
    before: Answer
    nominals: dict[str, Shift] = field(default_factory=dict)  # those that were named to be shifted
    blocked: str | None = None  # why no allocation exists; the tolerances are then unchanged
    goal_missed: bool = False
    optimality: str | None = None
    handbook: Handbook | None = None
    resharing: Resharing | None = None
    written: str | None = None
    evaluation: Evaluation = field(repr=False)

    @property
    def cost(self) -> float | None:
        return _total([each.cost_after for each in self.dimensions.values()])

    @property
    def cost_before(self) -> float | None:
        return _total([each.cost_before for each in self.dimensions.values()])

    @property
    def passed(self) -> bool | None:
        if self.blocked and isinstance(self.before, Probability) and self.before.is_guess:
            return None
        return False if self.blocked or self.goal_missed else super().passed

    def write(self, path: str | os.PathLike[str]) -> "Allocation":
        """Save the stack file with the new tolerances or nominals. Its comments, order and notation are kept.

        Parameters
        ----------
        path : str or path
            Where to save it, which may be the stack file itself. What `set` overrode is not saved.

        Returns
        -------
        Allocation
            The same, with the path as `written`.

        Raises
        ------
        InputError
            If the allocation is `blocked`, or the file cannot be written.

        Examples
        --------
        >>> result = tolcli.allocate(tolcli.load("stacks/two-part.yaml")).write("new.yaml")
        >>> round(tolcli.analyze(tolcli.load(result.written)).ppm)
        50
        """
        from tolcli.stackfile.writing.nominals import save_nominals
        from tolcli.stackfile.writing.retolerance import save_tolerances

        require(not self.blocked, "--output", "there is no allocation to write")
        if self.nominals:
            save_nominals(
                self.stack, {n: Decimal(repr(each.after)) for n, each in self.nominals.items()}, path
            )
        else:
            allocated = {
                n: each.after for n, each in self.dimensions.items() if each.allocated and each.after
            }
            save_tolerances(self.stack, allocated, path)
        flags = [
            f"--max-ppm {value}" if name == "max_ppm" else f"--set {name}={value}"
            for name, value in self.stack.changes.items()
            if not (_FOR_ALLOCATION.search(name) or name in self.stack.parameters.keys() & self.nominals)
        ]
        if self.setup.model != "declared":
            flags.append(f"--model {self.setup.model}")
        what = "nominals" if self.nominals else "tolerances"
        notes = (f"the file holds only the new {what}; analyse it with {' '.join(flags)}",) if flags else ()
        return replace(self, written=os.fspath(path), notes=(*self.notes, *notes))


def _total(costs: list[float | None]) -> float | None:
    known = [cost for cost in costs if cost is not None]
    return math.fsum(known) if known else None


def allocate(
    stack: Stack,
    *,
    goal: float | None = None,
    weights: Sequence[float] | None = None,
    round: float | None = None,
    shift: str | Sequence[str] = (),
    **options: Unpack[StudyKeywords],
) -> Allocation:
    """New tolerances that meet the limits, verified by an analysis of their own.

    Parameters
    ----------
    stack : Stack
        From `load` or `loads`.
    goal : float, default 6
        For the four handbook methods: how many sigmas each requirement should have inside its limits.
    weights : (float, float, float), optional
        For "reshare": the weights of part rejects, of assembly rejects, and of each drawing that changes.
    round : float, optional
        Give tolerances in whole steps of this size, in each dimension's own unit.
    shift : str or list of str, optional
        Move these nominals or parameters, and no tolerance, by the least that meets every limit.
    **options
        The shared options, such as `model` and `seed`; see ``help(tolcli)``. Here `method` is that of
        allocation: "scale", "cost", "reshare", or one of the handbook's "worst-case", "statistical", "rss"
        and "dynamic-rss". Without it the file decides.

    Returns
    -------
    Allocation
        With the shared attributes, which are of the new tolerances, and:

        dimensions : dict
            For each name, its ± tolerance: `before`; `exact`, as the method gave it; and `after`, as it was
            rounded and verified.
        nominals : dict
            For each name in `shift`, its value `before` and `after`, in its own unit.
        cost : float or None
            The total, if the file has costs.
        blocked : str or None
            Why no tolerances meet the limits. They are then left as they were.
        write : method
            Saves the file with the new tolerances.

    Raises
    ------
    InputError
        If an option is not valid, or the file lacks what the method needs, such as a limit or costs.

    Examples
    --------
    >>> result = tolcli.allocate(tolcli.load("stacks/starter.yaml"), method="scale", round=0.005)
    >>> {name: (each.before, each.after) for name, each in result.dimensions.items()}
    {'housing': (0.1, 0.105), 'shaft': (0.05, 0.05), 'shim': (0.02, 0.02)}
    """
    named = options.get("method", "auto")
    setup = StudySetup.of(options | {"method": "auto"})
    require(round is None or 0 < round < math.inf, "--round", "give a positive step, such as 0.005")
    if shift:
        is_alone = named == "auto" and goal is None and weights is None
        require(is_alone, "--shift", "moves no tolerance; use it without --method, --goal and --weights")
        return _by_shifting(stack, setup, [shift] if isinstance(shift, str) else shift, round)
    reason = None
    if named == "auto":
        method, reason = _suited_to(stack, weights)
    else:
        method = one_of(named, METHODS, "--method")
    chosen = METHODS[method].of(stack, setup, Request(method, goal, weights, round))
    old, book = stack.assembly, chosen.handbook
    before, model_notes = _before(stack, setup)
    blocked = None
    try:
        proposed = chosen.propose()
        half_widths = proposed.on_grid or proposed.half_widths
        new = old.with_tolerances(
            *(_drawn(old.tolerances[name], half_widths[name], round) for name in half_widths)
        )
    except (Infeasible, ImpossibleDimension) as error:
        blocked = str(error)
        proposed = Proposed({})
        new, after = old, before
    else:
        after, model_notes = evaluate_model(new, setup, every_requirement=False)
    missed = bool(book and any(each.shortfall for each in book.budgets))
    return Allocation(
        stack=stack,
        setup=setup,
        allocation_method=method,
        chosen_because=reason,
        probability=after.system.probability,
        before=before.system.probability,
        dimensions={
            name: _tolerance(each, new.tolerances[name], proposed, book)
            for name, each in old.tolerances.items()
        },
        blocked=blocked,
        goal_missed=missed and goal is not None,
        optimality=proposed.optimality,
        handbook=book,
        resharing=None if blocked else chosen.resharing(new),
        evaluation=after,
        checks=(*after.ppm_checks, *(() if blocked else worst_case_checks(stack, new))),
        notes=(*chosen.notes, *proposed.notes, *model_notes),
        method_caveats=after.caveats,
    )


def _by_shifting(stack: Stack, setup: StudySetup, names: Sequence[str], step: float | None) -> Allocation:
    from tolcli.stackfile.writing.nominals import nominal_of
    from tolcli.studies.allocation.shifting import MOST_SHIFTED, shifted

    nominals = list(dict.fromkeys(nominal_of(stack, name) for name in names))
    require(len(nominals) <= MOST_SHIFTED, "--shift", f"name at most {MOST_SHIFTED} nominals")
    before = _before(stack, setup)[0]
    found = shifted(stack, setup, nominals, step)
    old, new = stack.assembly, found.stack.assembly
    after, notes = evaluate_model(new, setup, every_requirement=False)
    return Allocation(
        stack=stack,
        setup=setup,
        allocation_method="shift",
        chosen_because=None,
        probability=after.system.probability,
        before=before.system.probability,
        dimensions={
            name: _tolerance(each, new.tolerances.get(name, each), Proposed({}), None)
            for name, each in old.tolerances.items()
        },
        nominals={
            each.name: Shift(float(each.value), float(v), each.unit) for each, v in found.values.items()
        },
        evaluation=after,
        checks=(*after.ppm_checks, *worst_case_checks(found.stack, new)),
        notes=(*found.stack.warnings, *found.notes, *notes),
        method_caveats=(*found.stack.caveats, *after.caveats),
    )


def _before(stack: Stack, setup: StudySetup) -> tuple[Evaluation, list[str]]:
    """With samples of its own, so that the verification is just what `analyze` gives for the new file."""
    apart = for_side_figures(stack.assembly, replace(setup, settings=replace(setup.settings, memo={})))
    before, notes = evaluate_model(stack.assembly, apart, every_requirement=False)
    errors = before.system.errors
    if faults := [each.fault for each in (errors.pool.surrogates if errors else ()) if each.fault]:
        raise NoAnswer(*faults)
    return before, notes


def _suited_to(stack: Stack, weights: Sequence[float] | None) -> tuple[str, str]:
    """A method, and the reason for it."""
    assembly = stack.assembly
    free = [each.sourcing for each in assembly.tolerances.values() if not each.sourcing.fixed]
    wants_worst_case = any(each.worst_case for each in assembly.requirements.values())
    limited = wants_worst_case or any(
        ppm is not None for ppm in (assembly.max_ppm, *(r.max_ppm for r in assembly.requirements.values()))
    )
    if weights is not None:
        return "reshare", "--weights is given"
    if limited and any(each.cost for each in free):
        return "cost", "the file has costs and a limit"
    if not assembly.callouts.spreads and handbook.all_state_sigma(assembly):
        if wants_worst_case:
            return "worst-case", "the file has process sigmas and demands the worst case"
        if all(each.inflation for each in free):
            return "dynamic-rss", "the file has process sigmas and inflations"
        return "rss", "the file has process sigmas"
    return "scale", "the file has a limit, but no costs"


def _drawn(dimension: Dimension, half_width: float, step: float | None) -> Dimension:
    """Cut down, which is the safe side: to the step, or else to six digits."""
    scale, sourcing = dimension.unit.scale, dimension.sourcing
    value = Decimal(f"{half_width / scale:.12g}")
    is_an_option = isinstance(sourcing.cost, DiscreteCost) and any(
        math.isclose(each.half_width, half_width) for each in sourcing.cost.options
    )
    if step is None:
        grain = Decimal(1).scaleb(value.adjusted() - _DIGITS + 1)
    else:
        grain = Decimal(repr(grain_of(dimension, step)))
    whole_steps = (value / grain + Decimal("1e-9")).to_integral_value(ROUND_FLOOR)
    cut = float(value if is_an_option else whole_steps * grain) * scale
    if sourcing.half_width_range:
        cut = max(cut, sourcing.half_width_range[0])
    if cut <= 0:
        raise Infeasible(
            f"{dimension.name} needs ±{float(value):.3g}, which is under one step; give a finer --round"
        )
    try:
        return dimension.resized(cut)
    except ImpossibleDimension as error:
        raise Infeasible(f"{dimension.name} cannot take ±{cut / scale:.4g}: {error}") from None


def _tolerance(old: Dimension, new: Dimension, proposed: Proposed, book: Handbook | None) -> Tolerance:
    allocated = old.name in proposed.half_widths
    result = Tolerance(
        old.half_width, proposed.half_widths.get(old.name, old.half_width), new.half_width, allocated
    )
    if (cost := old.sourcing.cost) and not old.sourcing.fixed and new.half_width:
        option = cost.option_for(new.half_width) if isinstance(cost, DiscreteCost) else None
        before = old.count * cost.at(old.half_width) if old.half_width else None
        result = replace(
            result,
            cost_before=before,
            cost_after=old.count * cost.at(new.half_width),
            option=option.name if option else None,
        )
    if book and allocated and new.half_width:
        z, rates = handbook.part_rates(old, new.half_width)
        result = replace(result, z=z, rates=rates)
    return result
