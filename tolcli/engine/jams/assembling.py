"""How the failures of a mechanism divide: it does not go together, or it does but fails a requirement."""

from collections.abc import Mapping
from dataclasses import dataclass

from tolcli.engine.probability import Answer, Estimate, Failure, MethodSettings, Probability
from tolcli.model.assembly import Assembly
from tolcli.model.formula.nodes import SOLVED_PLAY
from tolcli.model.margin import Margin, Sources
from tolcli.model.population import Population

_MOST_JAMS = 50


@dataclass(frozen=True)
class Jam:
    contacts: tuple[str, ...]
    share: float  # of the assemblies that do not go together


@dataclass(frozen=True)
class Assembling:
    fails: Answer  # to go together
    assembles_but_fails: Answer  # some other requirement
    jams: tuple[Jam, ...]  # the commonest first


def assembled_and_failing(
    assembly: Assembly, total: Probability, fails: Probability, by_requirement: Mapping[str, Answer]
) -> Probability:
    """The total, less those that do not assemble.

    Where that is lost in the errors, it is narrowed by the figures `by_requirement`, for the same parts.
    """
    if total.interval is None or fails.interval is None:
        return Probability(max(total.value - fails.value, 0.0), None, total.method)
    error = total.error + fails.error if fails.value else total.error
    rest = Probability.within(total.value - fails.value, error, total.method)
    others = [name for name, each in assembly.requirements.items() if each not in assembly.assembling]
    answers = [by_requirement.get(name) for name in others]
    known = [each for each in answers if isinstance(each, Probability) and each.interval]
    if len(known) < len(others):
        return rest
    if len(known) == 1 and assembly.is_for_every_position(assembly.requirements[others[0]]):
        return min(known[0], rest, key=lambda each: each.error)
    top = min(sum(each.ends[1] for each in known), rest.ends[1])
    return Probability(min(rest.value, top), (min(rest.ends[0], top), top), total.method)


def jams_in(
    assembly: Assembly,
    margins: tuple[Margin, ...],
    found: Estimate,
    population: Population,
    settings: MethodSettings,
) -> tuple[Jam, ...]:
    """The sets of contacts that keep the parts from going together, the commonest first."""
    chances = [each.value if each else 0.0 for each in found.by_margin] if len(margins) != 1 else [1.0]
    if isinstance(found.overall, Failure) or not (found.overall.value and sum(chances)):
        return ()
    shares: dict[tuple[str, ...], float] = {}
    for margin, chance in zip(margins, chances, strict=True):
        by_sources = {margin.sources: 1.0}
        if margin.formula.op == SOLVED_PLAY and chance:
            from tolcli.engine.jams.contacts import jams_of

            by_sources = jams_of(margin.formula, population, settings)
        for sources, share in by_sources.items():
            contacts = contact_names(assembly, sources)
            shares[contacts] = shares.get(contacts, 0.0) + share * chance / sum(chances)
    ranked = sorted(shares.items(), key=lambda pair: -pair[1])[:_MOST_JAMS]
    return tuple(Jam(contacts, share) for contacts, share in ranked if share > 0 and contacts)


def contact_names(assembly: Assembly, sources: Sources) -> tuple[str, ...]:
    def named(name: str, side: str) -> str:
        requirement = assembly.requirements.get(name)
        if requirement and requirement.contacts:
            return side
        return name if requirement and len(requirement.margins) == 1 else f"{name} {side}"

    return tuple(dict.fromkeys(named(*source) for source in sources))
