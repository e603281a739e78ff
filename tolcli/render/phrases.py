"""Wording that several results share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from tolcli.engine.limit_checks import all_met
from tolcli.engine.probability import FLOOR, PPM, Answer, Failure
from tolcli.errors import listing
from tolcli.render import rounding

if TYPE_CHECKING:
    from tolcli.engine.bounds.upper_bound import UpperBound
    from tolcli.engine.evaluation import Evaluation
    from tolcli.engine.limit_checks import LimitCheck
    from tolcli.engine.surrogate.model import Surrogate
    from tolcli.model.assembly import Assembly, Requirement
    from tolcli.model.dimension import Dimension, Unit
    from tolcli.model.domain import Batch
    from tolcli.render.printable import Cell
    from tolcli.studies.analyze import Analysis, RequirementAnalysis
    from tolcli.studies.shared.setup import StudySetup
    from tolcli.studies.shared.verdict import Outcome

MODELS = {
    "declared": "each part as the file describes it",
    "centered": "normal, centred, sigma = width/6",
    "capable": "normal, centred, at the required Cp",
    "uniform": "uniform over the limits",
    "shifted": "shifted the worst way by {eta:g} of the half-width",
    "worst-batch": "at cp_max, with the largest shift the worst way",
}
_BADGES = {True: ("PASS", "bold green"), False: ("FAIL", "bold red"), None: ("UNSURE", "bold yellow")}
_MARKS = {True: ("met", "green"), False: ("MISSED", "bold red"), None: ("unsure", "yellow")}


def model(setup: StudySetup, name: str | None = None) -> str:
    return MODELS[name or setup.model].format(eta=setup.eta)


def unit(of: Unit) -> str:
    return "" if of.name == "none" else of.name


def limits(requirement: Requirement) -> str:
    if requirement.contacts:
        return "clear"
    low, high = (
        None if end is None else rounding.typed(end) for end in (requirement.minimum, requirement.maximum)
    )
    span = f"at least {low}" if high is None else f"at most {high}" if low is None else f"{low} to {high}"
    return f"{span} {unit(requirement.unit)}".strip() + (
        " in every position" if requirement.in_every_position else ""
    )


def drawn_limits(dimension: Dimension, half_width: float | None = None) -> str:
    """In the dimension's own unit; with another tolerance, if one is given."""
    if (half_width := half_width or dimension.half_width) is None:
        return ""
    middle = dimension.target_at(half_width)
    half_width = float(f"{half_width:.3g}") if dimension.is_deviation_component else half_width
    low, high = (rounding.typed((middle + end) / dimension.unit.scale) for end in (-half_width, half_width))
    return {"min": f"{low} min", "max": f"{high} max", None: f"{low} to {high}"}[dimension.only_limit]


def mark(met: bool | None) -> tuple[str, str]:
    return _MARKS[met]


def badge(outcome: Outcome) -> tuple[str, str]:
    return _BADGES[outcome.passed] if outcome.checks or outcome.caveats else ("RESULT", "bold")


def check(each: LimitCheck) -> str:
    subject = each.requirement or "the assembly"
    if each.max_ppm is None:
        verb = {True: "holds", False: "does not hold", None: "is not proven to hold"}[each.met]
        return f"{subject} {verb} at worst case"
    relation = {True: "within", False: "over", None: "against"}[each.met]
    return (
        f"{subject} is at {rounding.ppm(each.probability, each.max_ppm)} ppm, {relation} its limit of "
        f"{rounding.typed(each.max_ppm)} ppm"
    )


def headline(outcome: Outcome, probability: Answer, subject: str = "of assemblies fail") -> str:
    """The assembly's figure, its limit, and whatever else is not met."""
    own = next((each for each in outcome.checks if each.requirement is None), None)
    if isinstance(probability, Failure):
        return "No trustworthy answer: the method failed."
    text = f"{rounding.ppm(probability, own.max_ppm if own else None)} ppm {subject}"
    if own and own.max_ppm is not None:
        text += f"; the limit is {rounding.typed(own.max_ppm)} ppm"
    others = [each for each in outcome.checks if each is not own]
    unmet = [check(each) for each in others if not each.met]
    if unmet:
        text += "; " + "; ".join(unmet[:3]) + (f"; and {len(unmet) - 3} more" if len(unmet) > 3 else "")
    elif others:
        text += "; " + (check(others[0]) if len(others) == 1 else "every requirement meets its own limit")
    elif not own:
        text += "; no limit is stated"
    return text + "."


def opening(outcome: Outcome, sentence: str, facts: list[tuple[Cell, Cell]]) -> list[tuple[Cell, Cell]]:
    """The verdict first, and then what it rests on."""
    changes = ", ".join(f"{target}={value}" for target, value in outcome.stack.changes.items())
    rows: list[tuple[Cell, Cell]] = [
        ("Stack", outcome.stack.name + (f", with {changes}" if changes else "")),
        *facts,
        *([("Zones", reading(outcome.stack.assembly))] if outcome.stack.assembly.callouts.spreads else []),
        *(("Outside", surrogate(each)) for each in outcome.stack.outside.values()),
    ]
    return [
        (badge(outcome), (sentence, "bold")),
        *rows,
        *((("Doubt", "yellow"), caveat) for caveat in outcome.caveats),
    ]


def surrogate(of: Surrogate) -> str:
    counts = {"failed": of.failed.shape[1], "to fill in": of.waiting.shape[1]}
    others = ", ".join(f"{count} {word}" for word, count in counts.items() if count)
    runs = f"{len(of.results)} run{'s' * (len(of.results) != 1)}" + f" ({others})" * bool(others)
    if not of.is_ready:
        return f"{of.name} has {runs}, and needs {of.fewest_runs}"
    error = rounding.significant(of.process.left_out_error, 2)
    return f"{of.name} is fitted to {runs}; cross-validated error {error}"


def model_fact(setup: StudySetup) -> tuple[Cell, Cell]:
    return "Model", f"{setup.model}: {model(setup)}"


def position(unknowns: Mapping[str, float], assembly: Assembly) -> list[tuple[str, str]]:
    values = (f"{n} = {value + 0.0:.6g} {unit(assembly.unknowns[n].unit)}" for n, value in unknowns.items())
    return [("At nominal", ", ".join(values))] if unknowns else []


def reading(assembly: Assembly) -> str:
    """How zones are taken to be filled. Other readings differ a hundredfold in ppm."""
    tilts = sorted(set(assembly.callouts.tilts.values()))
    shares = " to ".join(dict.fromkeys(f"{each:.0%}" for each in (*tilts[:1], *tilts[-1:])))
    rule = "a feature's farthest point scatters, in each direction, as ± half its zone"
    return rule + (f"; tilt makes {shares} of that variance" if tilts else "")


def compared(result: Analysis) -> dict[str, Evaluation]:
    return result.comparison | {
        f"{result.setup.model}, tilt {tilt:g}": each for tilt, each in result.readings.items()
    }


def mechanism(result: Analysis) -> list[tuple[str, str]]:
    """Where its loops stand, and how its failures divide."""
    facts = position(result.unknowns, result.stack.assembly)
    if (split := result.assembling) and result.ppm:
        fails, misses = (
            f"under {rounding.ppm_value(each.ci[1])}"
            if each.ci and each.ci[0] == 0 and each.ci[1] >= FLOOR * PPM
            else rounding.ppm(each)
            for each in (split.fails, split.assembles_but_fails)
        )
        facts.append(
            ("Of these", f"{fails} ppm do not assemble; {misses} ppm assemble and miss a requirement")
        )
    return facts


def jam_rows(result: Analysis, most: int) -> list[list[str]]:
    jams = (
        [each for each in result.assembling.jams if each.share >= 0.005][:most] if result.assembling else []
    )
    rest = 1 - sum(each.share for each in jams)
    rows = [[", ".join(each.contacts), f"{each.share:.0%}"] for each in jams]
    return [*rows, ["others", f"{rest:.0%}"]] if rows and rest >= 0.005 else rows


def directions(batches: Mapping[str, Batch]) -> str:
    sides = {
        "high": [n for n, b in batches.items() if b.mean_shift > 0],
        "low": [n for n, b in batches.items() if b.mean_shift < 0],
    }
    return "; ".join(f"{listing(names, 20)} {side}" for side, names in sides.items() if names) or "no shift"


def own_verdict(outcome: Outcome, requirement: str) -> tuple[str, Cell]:
    """A requirement's own limit, and whether all that is demanded of it is met."""
    checks = [each for each in outcome.checks if each.requirement == requirement]
    if not checks:
        return rounding.ABSENT, ""
    limit = " and ".join("worst case" if c.max_ppm is None else rounding.typed(c.max_ppm) for c in checks)
    return limit, joint_mark(checks)


def maximum(bound: UpperBound) -> str:
    """How far an upper bound can be trusted to be one."""
    how = "proven" if bound.proven else "found by a search, not proven"
    if bound.ceiling_ppm is not None and bound.ceiling_ppm < 1e6:
        most = max(bound.ceiling_ppm * 1.005, FLOOR * PPM)
        how += f" (but it is at most {rounding.ppm_value(most)} ppm)"
    return f"{how}; {rounding.method(bound.probability)}"


def joint_mark(checks: Sequence[LimitCheck]) -> Cell:
    return mark(all_met([each.met for each in checks])) if checks else ""


def sizes(each: RequirementAnalysis) -> str:
    labelled = (("nominal", each.nominal), ("mean", each.mean), ("sigma", each.sigma))
    text = ", ".join(f"{label} {rounding.size(value, each.sigma)}" for label, value in labelled)
    return f"{text} {unit(each.requirement.unit)}".strip()


def sides(each: RequirementAnalysis) -> str:
    labelled = ((each.below, "below"), (each.above, "above"), (each.undefined, "undefined"))
    parts = ", ".join(f"{rounding.ppm(probability)} {side}" for probability, side in labelled if probability)
    return f"{rounding.ppm(each.probability)} ppm fail" + (f": {parts}" if parts else "")


def ranges(each: RequirementAnalysis) -> list[list[str]]:
    """Rows of a label, the low and high end, the half-width, and whether that is within the limits."""
    tangent = "" if each.requirement.formula.is_linear else " (tangent)"
    spans: list[tuple[str, tuple[float, float], bool | None]] = [
        (f"{label}{tangent}", span, each.holds(span))
        for label, span in (("RSS", each.rss), ("modified RSS", each.mrss))
        if span
    ]
    if worst := each.extremes:
        spans.insert(0, ("worst case" + " (not proven)" * (not worst.proven), worst.range, worst.holds))
    verdicts = {True: "yes", False: "no", None: "not proven"}
    return [
        [
            label,
            *(rounding.size(value, each.sigma) for value in (low, high, (high - low) / 2)),
            verdicts[holds],
        ]
        for label, (low, high), holds in spans
    ]


def main_contributors(each: RequirementAnalysis, most: int) -> dict[str, float]:
    """The largest shares of the variance, and the rest as one. Empty where one part is all there is."""
    shares = [(part, share) for part, share in each.contributors.items() if share > 0]
    if len(shares) <= most + 1:
        return dict(shares) if len(shares) > 1 else {}
    return dict(shares[:most]) | {f"{len(shares) - most} more": sum(share for _, share in shares[most:])}
