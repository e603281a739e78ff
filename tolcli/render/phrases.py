"""Wording that several results share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from tolcli.engine.limit_checks import all_met
from tolcli.engine.probability import FLOOR, PPM, Answer, Failure, likeliest_first
from tolcli.model.formula.text import formula_text
from tolcli.render import rounding

if TYPE_CHECKING:
    from tolcli.engine.bounds.upper_bound import UpperBound
    from tolcli.engine.limit_checks import LimitCheck
    from tolcli.engine.surrogate.model import Surrogate
    from tolcli.model.assembly import Assembly, Gap, Requirement
    from tolcli.model.dimension import Dimension, Unit
    from tolcli.model.operating import Operating
    from tolcli.render.printable import Cell
    from tolcli.stackfile.stack import Stack
    from tolcli.studies.shared.setup import StudySetup
    from tolcli.studies.shared.verdict import Outcome

MODELS = {
    "declared": "each part as the file describes it",
    "centered": "normal and centred, with the limits at 3 sigma",
    "capable": "normal and centred, at the required Cp",
    "uniform": "spread evenly between the limits",
    "shifted": "shifted in the worst direction by {eta:g} of the half-width",
    "worst-batch": "at cp_max, and shifted as far as conforms in the worst direction",
}
_BADGES = {True: ("PASS", "bold green"), False: ("FAIL", "bold red"), None: ("UNSURE", "bold yellow")}
_MARKS = {True: ("met", "green"), False: ("MISSED", "bold red"), None: ("unsure", "yellow")}
_MOST_UNMET = 3  # named in a headline


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def model(setup: StudySetup, name: str | None = None) -> str:
    return MODELS[name or setup.model].format(eta=setup.eta)


def unit(of: Unit) -> str:
    return "" if of.name == "none" else of.name


def with_unit(figure: str, of: Unit) -> str:
    return f"{figure} {unit(of)}".rstrip()


def limits(requirement: Requirement) -> str:
    """What follows "must be"."""
    if requirement.contacts:
        return "clear"
    low, high = (
        None if end is None else rounding.typed(end) for end in (requirement.minimum, requirement.maximum)
    )
    if high is None:
        span = f"at least {low}"
    elif low is None:
        span = f"at most {high}"
    else:
        span = f"{low} to {high}"
    span = with_unit(span, requirement.unit)
    if requirement.as_it_sits:
        return f"{span} as it happens to sit"
    return f"{span} in every position" if requirement.in_every_position else span


def drawn_limits(dimension: Dimension, half_width: float | None = None) -> str:
    """In the dimension's own unit; with another tolerance, if one is given."""
    half_width = half_width or dimension.half_width
    if half_width is None:
        return ""
    middle = dimension.target_at(half_width)
    if dimension.is_deviation_component:  # computed from a zone, so it has no short form as typed
        half_width = float(f"{half_width:.3g}")
    low, high = (rounding.typed((middle + end) / dimension.unit.scale) for end in (-half_width, half_width))
    return {"min": f"{low} min", "max": f"{high} max", None: f"{low} to {high}"}[dimension.only_limit]


def operating_value(of: Operating, value: float) -> str:
    """`value` is in its own unit."""
    return with_unit(f"{of.name} = {rounding.typed(value)}", of.unit)


def operating_range(of: Operating) -> str:
    low, high = (rounding.typed(end / of.unit.scale) for end in (of.minimum, of.maximum))
    return with_unit(f"{of.name} at {low}" if low == high else f"{of.name} from {low} to {high}", of.unit)


def gap_range(gap: Gap) -> str:
    return " to ".join(formula_text(end) if end else "no limit" for end in (gap.minimum, gap.maximum))


def mark(met: bool | None) -> tuple[str, str]:
    return _MARKS[met]


def joint_mark(checks: Sequence[LimitCheck]) -> Cell:
    return mark(all_met([each.met for each in checks])) if checks else ""


def badge(outcome: Outcome) -> tuple[str, str]:
    return _BADGES[outcome.passed] if outcome.checks or outcome.caveats else ("RESULT", "bold")


def check(each: LimitCheck) -> str:
    subject = each.requirement or "the assembly"
    if each.max_ppm is None and each.requirement is None:
        verb = "cannot" if each.met is False else "are not proven to"
        return f"at worst case the fits {verb} hold all at once"
    if each.max_ppm is None:
        verb = {True: "holds", False: "does not hold", None: "is not proven to hold"}[each.met]
        return f"{subject} {verb} at worst case"
    relation = {True: "within", False: "over", None: "against"}[each.met]
    return (
        f"{subject} is at {rounding.ppm(each.probability, each.max_ppm)} ppm, {relation} its limit of "
        f"{rounding.typed(each.max_ppm)} ppm"
    )


def assembly_limit(outcome: Outcome) -> float | None:
    return next(
        (each.max_ppm for each in outcome.checks if each.requirement is None and each.max_ppm is not None),
        None,
    )


def assembly_ppm(outcome: Outcome, probability: Answer) -> str:
    """With enough digits to tell it from the assembly's limit."""
    return rounding.ppm(probability, assembly_limit(outcome))


def against_limits(outcome: Outcome) -> str:
    """The assembly's limit, and how the requirements stand against theirs."""
    limit = assembly_limit(outcome)
    clauses = [] if limit is None else [f"the limit is {rounding.typed(limit)} ppm"]
    of_requirements = [each for each in outcome.checks if each.requirement or each.max_ppm is None]
    unmet = [each for each in of_requirements if not each.met]
    if unmet:
        clauses += [check(each) for each in unmet[:_MOST_UNMET]]
        if len(unmet) > _MOST_UNMET:
            clauses.append(f"and {len(unmet) - _MOST_UNMET} more")
    elif len(of_requirements) == 1:
        clauses.append(check(of_requirements[0]))
    elif of_requirements:
        clauses.append("every requirement meets its own limit")
    return "; ".join(clauses) or "no limit is stated"


def headline(outcome: Outcome, probability: Answer, subject: str = "of assemblies fail") -> str:
    if isinstance(probability, Failure):
        return "No trustworthy answer: the method failed."
    return f"{assembly_ppm(outcome, probability)} ppm {subject}; {against_limits(outcome)}."


def own_verdict(outcome: Outcome, requirement: str) -> tuple[str, Cell]:
    """A requirement's own limit, and whether all that is demanded of it is met. Blank if it has none."""
    checks = [each for each in outcome.checks if each.requirement == requirement]
    limit = " and ".join("worst case" if c.max_ppm is None else rounding.typed(c.max_ppm) for c in checks)
    return limit, joint_mark(checks)


def worst_first(outcome: Outcome, by_requirement: Mapping[str, Answer]) -> list[str]:
    """Requirements that miss a limit of their own, and then the others by how often they fail."""
    unmet = {each.requirement for each in outcome.checks if not each.met}

    def rank(name: str) -> tuple[bool, float]:
        probability = by_requirement[name]
        # Figures that look alike when shown keep the order of the file.
        rounded = (
            0.0 if rounding.is_under_floor(probability) else float(f"{likeliest_first(probability):.3g}")
        )
        return name not in unmet, rounded

    return sorted(by_requirement, key=rank)


def is_negligible(part: Answer | None, whole: Answer) -> bool:
    """Whether a way of failing is under 1e-6 ppm while the assembly is not, so that it explains nothing."""
    return part is not None and rounding.is_under_floor(part) and not rounding.is_under_floor(whole)


def changes(stack: Stack) -> str:
    """What --set and --max-ppm changed."""
    return ", ".join(f"{target}={value}" for target, value in stack.changes.items())


def opening(outcome: Outcome, sentence: str, facts: Iterable[tuple[Cell, Cell]]) -> list[tuple[Cell, Cell]]:
    """The verdict first, then any reason to distrust it, and then what it rests on."""
    stack = outcome.stack
    return [
        (badge(outcome), (with_doubt(outcome, sentence), "bold")),
        *((("Caveat", "yellow"), caveat) for caveat in outcome.caveats),
        ("Stack", f"{stack.name}, with {changes(stack)}" if stack.changes else stack.name),
        *facts,
        *fitted_facts(outcome),
        *assumed_facts(stack),
    ]


def with_doubt(outcome: Outcome, sentence: str) -> str:
    """The verdict on a fitted file says so if its data do not settle a limit."""
    words = outcome.data_doubt if outcome.in_verdict else None
    return f"{sentence} {words[0].upper()}{words[1:]}." if words else sentence


def fitted_facts(outcome: Outcome) -> list[tuple[str, str]]:
    return [("Fitted to", outcome.fitted_to)] if outcome.fitted_to else []


STANDARDS = {
    "asme": "ASME Y14.5: features that cite the same datums are gauged together",
    "iso": "ISO GPS: features that cite the same datums are gauged apart",
}


def assumed_facts(stack: Stack) -> list[tuple[str, str]]:
    """What tol supplied where the file is silent: how zones and play are filled, and surrogate models."""
    callouts = stack.assembly.callouts
    drawn = [("Standard", STANDARDS[callouts.standard]), ("Zones", f"assumed: {zone_rule(stack.assembly)}")]
    facts = drawn if callouts.spreads else []
    if draws := stack.assembly.draws.values():
        how = "evenly" if all(each.is_exact for each in draws) else "nearly evenly"
        facts.append(("Float", f"assumed: spread {how} over the positions that each assembly allows"))
    if operating := stack.assembly.operating.values():
        ranges = ", ".join(map(operating_range, operating))
        facts.append(("Operating", f"{ranges}; an assembly that misses anywhere fails once"))
    return facts + [("Surrogate", _surrogate(each)) for each in stack.outside.values()]


def zone_rule(assembly: Assembly) -> str:
    """How features are taken to scatter in their zones. The JSON carries this text too."""
    rule = "a feature's farthest point scatters, in each direction, as ± half its zone"
    tilts = assembly.callouts.tilts.values()
    if not tilts:
        return rule
    least, most = f"{min(tilts):.0%}", f"{max(tilts):.0%}"
    shares = least if least == most else f"{least} to {most}"
    return f"{rule}; tilt makes {shares} of that variance"


def _surrogate(of: Surrogate) -> str:
    runs = counted(len(of.results), "run")
    counts = {"failed": of.failed.shape[1], "to fill in": of.waiting.shape[1]}
    if others := ", ".join(f"{count} {word}" for word, count in counts.items() if count):
        runs += f" ({others})"
    if not of.is_ready:
        return f"{of.name} has {runs}, and needs {of.fewest_runs}"
    error = rounding.significant(of.process.left_out_error, 2)
    return f"{of.name} is fitted to {runs}, with a typical error of {error}"


def model_fact(setup: StudySetup) -> tuple[str, str]:
    return "Model", f"{setup.model}: {model(setup)}"


def method_fact(probability: Answer) -> tuple[str, str]:
    return "Method", rounding.method(probability)


def position_facts(unknowns: Mapping[str, float], assembly: Assembly) -> list[tuple[str, str]]:
    """Where the loops stand at the nominal sizes."""
    values = [
        with_unit(f"{name} = {value + 0.0:.6g}", assembly.unknowns[name].unit)
        for name, value in unknowns.items()
    ]
    used = frozenset().union(*(assembly.unknowns[name].formula.names for name in unknowns))
    starts = [
        operating_value(each, each.start / each.unit.scale)
        for name, each in assembly.operating.items()
        if name in used
    ]
    where = f", at {', '.join(starts)}" if starts else ""
    return [("At nominal", ", ".join(values) + where)] if values else []


def tilt_note(assembly: Assembly) -> str:
    """To follow the worst batches of `apta` and `report`, which keep each feature's tilt as it is."""
    return " It is for the assumed tilt; 'tol bound' tries others." if assembly.callouts.tilts else ""


def certainty(bound: UpperBound) -> str:
    """How sure it is that no conforming batches are worse than those found."""
    if bound.proven:
        return "proven: no conforming batches are worse"
    searched = "found by a search, and not proven"
    if bound.ceiling_ppm is None or bound.ceiling_ppm >= PPM:
        return searched
    most = max(bound.ceiling_ppm * 1.005, FLOOR * PPM)  # so that rounding to three digits cannot lower it
    return f"{searched}; a proven upper bound is {rounding.ppm_value(most)} ppm"
