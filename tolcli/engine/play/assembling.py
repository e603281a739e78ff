"""How the failures of a mechanism divide: it does not go together, or it does and then misses."""

from dataclasses import dataclass, replace

from tolcli.engine.choice import Engine, play_of
from tolcli.engine.events import event_of
from tolcli.engine.failure_bound import failure_ceiling
from tolcli.engine.probability import PPM, Answer, Estimate, Failure, MethodSettings, Probability
from tolcli.model.assembly import Assembly
from tolcli.model.assumptions import Assumption
from tolcli.model.margin import Margin, Sources
from tolcli.model.population import Population
from tolcli.studies.shared.evaluation import LOST_BESIDE, Evaluation

_MOST_JAMS = 50


@dataclass(frozen=True)
class Jam:
    contacts: tuple[str, ...]
    share: float  # of the assemblies that do not go together


@dataclass(frozen=True)
class Assembling:
    fails: Answer
    misses: Answer
    jams: tuple[Jam, ...]  # the commonest first


def assembling_of(evaluation: Evaluation, settings: MethodSettings) -> Assembling | None:
    """None where any parts go together, and where the method failed."""
    assembly, system = evaluation.assembly, evaluation.system
    total, population = system.probability, system.worst.population
    if not assembly.to_assemble.margins or isinstance(total, Failure):
        return None
    margins = play_of(assembly.to_assemble).known
    if not (assembly.gaps or assembly.assembling):
        ceilings = [c for each in margins if (c := failure_ceiling(each.formula, population)) is not None]
        if len(ceilings) == len(margins):
            return Assembling(Probability(0.0, (0.0, sum(ceilings)), "interval-proof"), total, ())
    if {each.formula for each in margins} == {each.formula for each in system.margins}:
        margins, found, misses = (
            system.margins,
            system.worst.estimate,
            Probability(0.0, (0.0, 0.0), "closed-form"),
        )
        return Assembling(total, misses, _jams(assembly, margins, found, population, settings))
    idle = replace(settings, idle_error=LOST_BESIDE * settings.wanted_precision * total.value)
    same = [each.worst for each in evaluation.requirements.values() if each.margins == margins]
    known = next((each.estimate for each in same if each.population is population), None)
    if not known and any(each.formula.has_stand_in for each in margins):
        parts, own = Assumption(population, {}), replace(idle, is_a_part=True)
        known = event_of(assembly.to_assemble, parts, own, [PPM]).worst.estimate
    found = known or Engine(population, idle).estimate(margins, [PPM])
    rest = found.overall if isinstance(found.overall, Failure) else _rest(total, found.overall, evaluation)
    return Assembling(found.overall, rest, _jams(assembly, margins, found, population, settings))


def _rest(total: Probability, fails: Probability, evaluation: Evaluation) -> Probability:
    """The difference, narrowed by the other requirements' own figures where it is lost in the errors."""
    assembly, population = evaluation.assembly, evaluation.system.worst.population
    if total.interval is None or fails.interval is None:
        return Probability(max(total.value - fails.value, 0.0), None, total.method)
    rest = Probability.within(
        total.value - fails.value, total.error + fails.error * bool(fails.value), total.method
    )
    others = {
        n: each
        for n, each in evaluation.requirements.items()
        if assembly.requirements[n] not in assembly.assembling
    }
    own = [each.probability for each in others.values() if each.worst.population is population]
    known = [each for each in own if isinstance(each, Probability) and each.interval]
    if len(known) < len(others):
        return rest
    if len(known) == 1 and assembly.is_for_every_position(assembly.requirements[next(iter(others))]):
        return known[0]
    top = min(sum(each.ends[1] for each in known), rest.ends[1])
    return Probability(min(rest.value, top), (min(rest.ends[0], top), top), total.method)


def _jams(
    assembly: Assembly,
    margins: tuple[Margin, ...],
    found: Estimate,
    population: Population,
    settings: MethodSettings,
) -> tuple[Jam, ...]:
    chances = [each.value if each else 0.0 for each in found.by_margin] if len(margins) != 1 else [1.0]
    if isinstance(found.overall, Failure) or not (found.overall.value and sum(chances)):
        return ()
    shares: dict[tuple[str, ...], float] = {}
    for margin, chance in zip(margins, chances, strict=True):
        own = {margin.sources: 1.0}
        if margin.formula.op == "best" and chance:
            from tolcli.engine.play.jams import jams_of

            own = jams_of(margin.formula, population, settings)
        for sources, share in own.items():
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
