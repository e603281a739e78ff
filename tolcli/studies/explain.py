"""What tol made of a stack file, so that it can be checked by hand."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Unpack

from tolcli.engine.bounds.ranges import nominal_position, value_for
from tolcli.engine.choice import Engine
from tolcli.engine.probability import Answer, MethodSettings
from tolcli.engine.surrogate.model import surrogates_in
from tolcli.model.assembly import Requirement
from tolcli.model.formula.nodes import Node, substitute, variable, walk
from tolcli.model.formula.text import formula_text
from tolcli.model.margin import Margin, names_of
from tolcli.model.population import Population
from tolcli.stackfile.overrides import overridden
from tolcli.stackfile.stack import Stack
from tolcli.stackfile.syntax.editing import entry_at
from tolcli.studies.shared.picture import Picture, blame_of, picture_of
from tolcli.studies.shared.scenario import Scenario
from tolcli.studies.shared.setup import StudyKeywords, StudySetup
from tolcli.studies.shared.verdict import Outcome

_OUTSIDE_PRECISION = 0.05


@dataclass(frozen=True)
class JointEffect:
    name: str
    kind: str
    between: tuple[str, ...]
    takes: tuple[str, ...]  # of the second part's degrees of freedom
    contacts: int  # the places at which it must clear


@dataclass(frozen=True)
class DegreeOfFreedom:
    part: str
    meaning: str
    held_by: tuple[str, ...]  # the joints that feel it


@dataclass(frozen=True)
class CalloutReading:
    """`freedoms` are its deviation components; of a pattern, those of its first member."""

    frame: str
    half_zone: float  # with any bonus at the middle size
    members: int
    freedoms: dict[str, float]  # their half-widths
    outside: Answer | None  # the share of features that this reading puts outside the zone


@dataclass(frozen=True)
class Derived:
    """Each deviation component counts from its nominal here; other dimensions are whole sizes."""

    formula: str
    nominal: float
    coefficients: dict[str, float] | None  # None unless it is linear
    contacts: dict[str, str]  # of a joint


@dataclass(frozen=True, kw_only=True)
class Explanation(Outcome):
    setup: StudySetup
    joints: tuple[JointEffect, ...]
    play: dict[str, DegreeOfFreedom]
    callouts: dict[str, CalloutReading]
    perfect: tuple[str, ...]
    left_out: tuple[str, ...]
    unknowns: dict[str, float]  # at the nominal sizes, each in its own unit
    requirements: dict[str, Derived]
    picture: Picture | None = field(default=None, repr=False)
    written: str | None = None


def explain(stack: Stack, *, picture: bool = False, **options: Unpack[StudyKeywords]) -> Explanation:
    """What was made of a stack file, so that it can be checked by hand. It computes no ppm.

    Parameters
    ----------
    stack : Stack
        From `load` or `loads`.
    picture : bool, default False
        Also gather what a picture of the parts needs, as -o does.
    **options
        The shared options, such as `model` and `seed`; see ``help(tolcli)``.

    Returns
    -------
    Explanation
        With the shared attributes but for `ppm`, `ci` and `method`, and:

        joints : tuple
            Each one's `name`, `kind`, and the degrees of freedom that it `takes` from its second part.
        play : dict
            Each degree of freedom that is left: its `part`, its `meaning`, and the joints that it is
            `held_by`.
        callouts : dict
            Each one's `frame`, and the half-widths of its deviation components as `freedoms`.
        requirements : dict
            For each name, its `formula` as text.

    Raises
    ------
    InputError
        If an option is not valid, or a picture is asked of a file with no parts.

    Examples
    --------
    >>> tolcli.explain(tolcli.load("stacks/three-part.yaml")).requirements["top"].formula
    'X1 + X2 - X3'
    """
    setup, assembly, geometry = StudySetup.of(options), stack.assembly, stack.geometry
    if picture and not geometry:
        raise stack.error(("parts",), "there is nothing to draw, since the file has no 'parts'; leave out -o")
    drawing, population = geometry and geometry.drawing, Scenario(setup).population(assembly)
    freedoms = drawing.deviations.components.nominals if drawing else {}
    return Explanation(
        stack=stack,
        setup=setup,
        joints=tuple(
            JointEffect(j.name, j.kind, j.between, tuple(j.takes), len(j.contacts))
            for j in (drawing.joints if drawing else ())
        ),
        play={
            name: DegreeOfFreedom(
                each.part,
                each.meaning,
                tuple(j.name for j in assembly.joints_with_play if name in j.formula.names),
            )
            for name, each in (drawing.motions.floats.items() if drawing else ())
        },
        callouts=_callouts(stack, population, setup.settings),
        perfect=tuple(drawing.perfect if drawing else ()),
        left_out=tuple(drawing.left_out if drawing else ()),
        unknowns=nominal_position(assembly),
        requirements={
            name: _derived(each, assembly.nominals, freedoms) for name, each in assembly.requirements.items()
        },
        picture=picture_of(stack, blame_of(stack, population)) if picture else None,
    )


def _derived(requirement: Requirement, nominals: dict[str, float], freedoms: dict[str, float]) -> Derived:
    def text(formula: Node) -> str:
        moved = {name: variable(name) + freedoms[name] for name in formula.names if freedoms.get(name)}
        return formula_text(substitute(formula, moved) if moved else formula, whole=True)

    formula = requirement.formula
    return Derived(
        "the least of its contacts" if requirement.contacts else text(formula),
        value_for(formula, nominals) if _has_runs(formula) else math.nan,
        dict(formula.coefficients) if formula.is_linear and not requirement.contacts else None,
        {place: text(each) for place, each in requirement.contacts},
    )


def _has_runs(formula: Node) -> bool:
    return all(each.is_ready for each in surrogates_in([formula]).values())


def _callouts(stack: Stack, population: Population, settings: MethodSettings) -> dict[str, CalloutReading]:
    if not stack.geometry:
        return {}
    from tolcli.geometry.tolerancing.bows import Bows
    from tolcli.geometry.tolerancing.datums.datum_shift import DatumShift
    from tolcli.geometry.tolerancing.pattern_shift import PatternShift

    assembly, callouts, found = stack.assembly, stack.assembly.callouts, {}
    engine, known = (
        Engine(population.unsorted, settings.for_search(_OUTSIDE_PRECISION)),
        dict[Hashable, Answer](),
    )
    of_patterns: dict[str, dict[str, float]] = {}  # the floats that each wider zone owns
    data = overridden(stack.document, stack.changes)[0].data

    def frame_of(tolerance: str) -> str:
        entry = entry_at(data, stack.place_of(tolerance))
        return entry if isinstance(entry, str) else entry["frame"]

    for spread in stack.geometry.drawing.deviations.spreads:
        if stack.geometry.drawing.catalogue.features[spread.feature].like:
            continue  # a copy reads as its original does
        shares = callouts.shares_of(spread)
        widths = {name: share.half_width for name, share in shares.items()}
        if isinstance(spread, Bows):
            bow = next(iter(shares))
            found[spread.name] = CalloutReading(
                frame_of(spread.name), widths[bow], len(shares), {bow: widths[bow]}, None
            )
        elif isinstance(spread, DatumShift):
            found[spread.name] = CalloutReading(spread.frame, max(widths.values()), 1, widths, None)
        elif isinstance(spread, PatternShift):
            of_patterns[spread.outer.tolerance] = of_patterns.get(spread.outer.tolerance, {}) | widths
        else:
            for control in spread.controls:
                held = [member for member in spread.members if control in member.bounded]
                margins = [
                    Margin(constraint.margin, ((control.tolerance, "zone"),))
                    for constraint in held[0].constraints_of(control, callouts.tolerances)
                ]
                if (key := _likeness(margins, population)) not in known:
                    settings.progress(f"the zone of {control.tolerance}")
                    known[key] = engine.estimate(margins).overall
                own = [
                    each.name for each in held[0].components if shares[each.name].owner == control.tolerance
                ]
                found[control.tolerance] = CalloutReading(
                    frame_of(control.tolerance),
                    control.half(callouts.tolerances),
                    len(held),
                    {name: widths[name] for name in own} | of_patterns.get(control.tolerance, {}),
                    known[key],
                )
    order = {name: index for index, name in enumerate(assembly.tolerances)}
    return dict(sorted(found.items(), key=lambda pair: order.get(pair[0], len(order))))


def _likeness(margins: list[Margin], population: Population) -> Hashable:
    """Equal for zones that differ only in where they lie."""
    nodes = list(walk(each.formula for each in margins))
    places = {node: place for place, node in enumerate(nodes)}

    def described(node: Node) -> Hashable:
        if node.op == "variable":
            return population.deviations[node.name], node.name in population.correlated_among(
                names
            ) and node.name
        middle = (
            node.constant + sum(w * population.targets[n] for n, w in node.coefficients.items())
            if node.op == "sum"
            else 0.0
        )
        return (
            node.op,
            round(middle, 9),
            tuple(round(w, 9) for w in node.weights),
            tuple(places[arg] for arg in node.args),
        )

    names = names_of(margins)
    return tuple(map(described, nodes))
