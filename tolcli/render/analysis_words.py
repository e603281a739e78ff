"""How the result of `analyze` is worded, in a terminal and in a report."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tolcli.engine.probability import FLOOR, PPM, Answer, Probability, is_clearly_over
from tolcli.errors import listing
from tolcli.model.assembly import SOME
from tolcli.render import phrases, rounding

if TYPE_CHECKING:
    from tolcli.engine.evaluation import Evaluation
    from tolcli.studies.analyze import Analysis, Condition
    from tolcli.studies.shared.figures import RequirementAnalysis

CONDITIONS_RULE = "an assembly is good if each of these is at least 0"
MOVES_WITH_PLAY = "It moves with the play, and has no mean or range here."
JAMS_IN_SERVICE = "Too few assemblies get through the whole range to give it a mean or a range."
_JAMS_WORTH_LISTING = 0.1  # the share of the failures that must be parts that do not assemble
_RAREST_JAM, _COMMON_JAM, _RARE_JAMS_SHOWN = 0.005, 0.1, 3
_CLEAR_LEAD = 1.1  # the factor by which one requirement must lead to be named as the cause


def facts(result: Analysis) -> list[tuple[str, str]]:
    cause = _cause(result)
    rows = [("Cause", cause)] if cause else []
    rows.append(phrases.model_fact(result.setup))
    if result.batches:
        rows.append(("Shifted", _directions(result)))
    rows.append(phrases.method_fact(result.probability))
    return rows + phrases.position_facts(result.unknowns, result.stack.assembly)


def _cause(result: Analysis) -> str | None:
    """How the failures come about, where there is more than one way."""
    if not result.ppm or rounding.is_under_floor(result.probability):
        return None
    leader, split = _leading_requirement(result), result.assembling
    if split is None or rounding.is_under_floor(split.fails):
        return leader
    if rounding.is_under_floor(split.assembles_but_fails):
        return "the parts do not assemble"
    return (
        f"{_ppm_or_bound(split.fails)} ppm do not assemble; "
        f"{_ppm_or_bound(split.assembles_but_fails)} ppm assemble and miss a requirement"
    )


def _leading_requirement(result: Analysis) -> str | None:
    if len(result.requirements) < 2:
        return None
    first, second, *_ = sorted(result.requirements.values(), key=lambda each: -(each.ppm or 0.0))
    if not is_clearly_over(first.probability, second.probability, _CLEAR_LEAD):
        return None
    name = first.requirement.name
    if rounding.is_under_floor(second.probability):
        return f"{name}; every other requirement fails under 1e-6 ppm"
    return f"{name} fails most often, at {rounding.ppm(first.probability)} ppm"


def _ppm_or_bound(share: Answer) -> str:
    """A share that cannot be told from 0 is given by the top of its interval."""
    if share.ci and share.ci[0] == 0 and share.ci[1] >= FLOOR * PPM:
        return f"under {rounding.ppm_value(share.ci[1])}"
    return rounding.ppm(share)


def _directions(result: Analysis) -> str:
    sides = {
        "high": [name for name, batch in result.batches.items() if batch.mean_shift > 0],
        "low": [name for name, batch in result.batches.items() if batch.mean_shift < 0],
    }
    return "; ".join(f"{listing(names, 20)} {side}" for side, names in sides.items() if names) or "no part"


def requirements(result: Analysis) -> dict[str, RequirementAnalysis]:
    """The worst first."""
    order = phrases.worst_first(
        result, {name: each.probability for name, each in result.requirements.items()}
    )
    return {name: result.requirements[name] for name in order}


def shared_play_note(result: Analysis) -> str | None:
    """Why the assembly may fail far more often than its requirements do."""
    assembly = result.stack.assembly
    if sum(assembly.has_play(each) for each in assembly.assembling) < 2:
        return None
    if result.assembling is None or rounding.is_under_floor(result.assembling.fails):
        return None
    return "Alone, each has all the play to itself. Together they can fail more often."


def compared(result: Analysis) -> dict[str, Evaluation]:
    """Each model; and for a drawing, the chosen model with every tilt at 0 and at 1."""
    tilted = {f"{result.setup.model}, tilt {tilt:g}": each for tilt, each in result.readings.items()}
    return result.comparison | tilted


def conditions(result: Analysis) -> list[Condition]:
    """Those worth listing. A drawing's or a float's are too long to read, and a lone solved one has none."""
    if result.stack.geometry or result.stack.assembly.draws:
        return []
    if len(result.conditions) == 1 and not result.is_listed:
        return []
    return [
        each for each in result.conditions if not phrases.is_negligible(each.probability, result.probability)
    ]


def jam_rows(result: Analysis, most: int) -> list[list[str]]:
    """Sets of contacts with their shares. Empty if jams do not bear on the verdict."""
    if result.assembling is None or not _do_jams_matter(result, result.assembling.fails):
        return []
    if result.is_listed and conditions(result):  # those say the same
        return []
    jams = [each for each in result.assembling.jams if each.share >= _RAREST_JAM][:most]
    if jams and jams[0].share < _COMMON_JAM:  # no few sets of contacts explain much
        jams = jams[:_RARE_JAMS_SHOWN]
    rows = [[_contacts_text(each.contacts), f"{each.share:.0%}"] for each in jams]
    rest = 1 - sum(each.share for each in jams)
    if rows and rest >= _RAREST_JAM:
        rows.append(["others", f"{rest:.0%}"])
    return rows


def _contacts_text(contacts: Sequence[str]) -> str:
    """An axis that touches at both ends is named once."""
    both = {each.removesuffix(" end 1") for each in contacts} & {
        each.removesuffix(" end 2") for each in contacts
    }
    axes = (re.sub(" end [12]$", "", each) for each in contacts)
    return ", ".join(
        dict.fromkeys(axis if axis in both else each for axis, each in zip(axes, contacts, strict=True))
    )


def _do_jams_matter(result: Analysis, jammed: Answer) -> bool:
    if not isinstance(jammed, Probability) or jammed.is_under_floor:
        return False
    joints = {each.name for each in result.stack.assembly.assembling}
    is_limit_unmet = any(not check.met and check.requirement in joints for check in result.checks)
    return is_limit_unmet or jammed.ppm >= _JAMS_WORTH_LISTING * (result.ppm or 0.0)


def is_failing_with_play(result: Analysis, each: RequirementAnalysis) -> bool:
    """Whether it is for every position or all through service, and fails often enough for a heading."""
    is_for_every_position = result.stack.assembly.is_for_every_position(each.requirement)
    return (is_for_every_position or bool(each.worst_at)) and not rounding.is_under_floor(each.probability)


def why_no_figures(result: Analysis, each: RequirementAnalysis) -> str:
    return MOVES_WITH_PLAY if result.stack.assembly.has_play(each.requirement) else JAMS_IN_SERVICE


def has_figures(result: Analysis, each: RequirementAnalysis) -> bool:
    """Whether it gets a section. One that play moves gets one where it bears on the verdict."""
    if not each.spread:
        return each.nominal is not None
    if each.is_travel_in_service:
        return True
    is_missed = any(not check.met and check.requirement == each.requirement.name for check in result.checks)
    return is_missed or not phrases.is_negligible(each.probability, result.probability)


def _scale(each: RequirementAnalysis) -> float | None:
    """The scatter to which its sizes are rounded."""
    if each.travel:
        return max(each.travel.lowest.sigma, each.travel.highest.sigma)
    return each.spread.sigma if each.spread else each.sigma


def sizes(each: RequirementAnalysis) -> str:
    if each.travel:
        ends = (("lowest", each.travel.lowest), ("highest", each.travel.highest))
        where = "at its {}" if each.is_travel_in_service else "in the {} position"
        spreads = [
            f"{where.format(label)}, mean {rounding.size(own.mean, _scale(each))}, "
            f"sigma {rounding.size(own.sigma, _scale(each))}"
            for label, own in ends
        ]
        return "; ".join(phrases.with_unit(text, each.requirement.unit) for text in spreads)
    labelled = (("nominal", each.nominal), ("mean", each.mean), ("sigma", each.sigma))
    text = ", ".join(f"{label} {rounding.size(value, each.sigma)}" for label, value in labelled)
    text = phrases.with_unit(text, each.requirement.unit)
    return f"least clearance when best placed: {text}" if each.spread else text


def worst_places(result: Analysis, each: RequirementAnalysis) -> list[str]:
    """A sentence for each limit."""
    leads = {"min": "Nearest its min", "max": "Nearest its max", "clear": "Tightest"}
    operating, lines = result.stack.assembly.operating, []
    for side, place in each.worst_at.items():
        fixed = [
            phrases.operating_value(operating[name], value)
            for name, value in place.values.items()
            if name not in place.varying
        ]
        varying = [f"a value of {name} that differs from one assembly to the next" for name in place.varying]
        lead = "Most that fail jam, or are undefined, near" if place.is_undefined else f"{leads[side]} at"
        lines.append(f"{lead} {' and '.join([*fixed, *varying])}.")
    lines = list(dict.fromkeys(lines))
    if lines and each.spread and not each.is_travel_in_service:
        lines[0] += " The means and sigmas are taken there."
    return lines


def float_note(each: RequirementAnalysis) -> str | None:
    if each.float_error is None:
        return None
    return (
        "The float is spread nearly evenly: the share in each outer 1% of this requirement is right to about "
        f"±{max(each.float_error, 0.01):.0%} of itself."
    )


def play_share(each: RequirementAnalysis) -> str | None:
    if not each.travel or each.travel.play_share is None:
        return None
    return f"The play of one assembly can cover {each.travel.play_share:.0%} of that range."


def failures(each: RequirementAnalysis) -> str:
    """The requirement's ppm, and how it divides between its limits."""
    total = f"{rounding.ppm(each.probability)} ppm fail"
    labelled = (("too low", each.below), ("too high", each.above), ("undefined", each.undefined))
    sides = [f"{rounding.ppm(probability)} {side}" for side, probability in labelled if probability]
    if len(sides) < 2 or rounding.is_under_floor(each.probability):
        return total
    return f"{total}: {', '.join(sides)}"


def range_table(each: RequirementAnalysis) -> tuple[list[str], list[list[str]]]:
    """The headings, and a row each for the worst case, RSS and modified RSS."""
    verdicts = {True: "yes", False: "no", None: "not proven"}

    def row(label: str, span: tuple[float, float], holds: bool | None) -> list[str]:
        low, high = span
        figures = [rounding.size(value, _scale(each)) for value in (low, high, (high - low) / 2)]
        return [label, *figures, verdicts[holds]]

    rows, is_with_play = [], each.requirement.as_it_sits or (each.travel and not each.is_travel_in_service)
    if worst := each.extremes:
        label = "worst case, in any position" if is_with_play else "worst case"
        rows.append(row(label if worst.proven else f"{label} (not proven)", worst.range, worst.holds))
        if is_with_play and each.requirement.holds == SOME:
            rows[-1][-1] = rounding.ABSENT  # one position within the limits is enough
    suffix = "" if each.requirement.formula.is_linear else " (linearised)"
    for label, span in (("RSS", each.rss), ("modified RSS", each.mrss)):
        if span:
            rows.append(row(label + suffix, span, each.holds(span)))
    unit = phrases.unit(each.requirement.unit)
    return [f"range, {unit}" if unit else "range", ">low", ">high", ">±", "within limits"], rows


def main_contributors(result: Analysis, each: RequirementAnalysis, most: int) -> dict[str, float]:
    """The largest shares of the variance, and the rest as one. Empty where they would explain nothing."""
    shares = [(part, share) for part, share in each.contributors.items() if share > 0]
    if len(shares) < 2 or phrases.is_negligible(each.probability, result.probability):
        return {}
    if len(shares) <= most + 1:
        return dict(shares)
    return dict(shares[:most]) | {f"{len(shares) - most} more": sum(share for _, share in shares[most:])}
