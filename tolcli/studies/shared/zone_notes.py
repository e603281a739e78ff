"""What the verdict on a drawing rests on."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from tolcli.engine.bounds.ranges import has_zones
from tolcli.engine.evaluation import Evaluation
from tolcli.engine.limit_checks import LimitCheck, all_met
from tolcli.engine.probability import PPM, Probability
from tolcli.errors import about, listing
from tolcli.model import normal
from tolcli.model.assembly import Assembly
from tolcli.model.margin import names_of
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.studies.shared.evaluation import evaluate_model
from tolcli.studies.shared.setup import StudySetup

_ROUGH = (0.3, 2**14)  # the precision and the samples with which another tilt is tried
_ALLOWANCE = 1.15  # for margins whose reliability index does not scale quite as their scatter does


def tilt_note(evaluation: Evaluation, setup: StudySetup, readings: Mapping[float, Evaluation]) -> str | None:
    """If the verdict would change with every tilt at 0 or at 1. `readings` are known already."""
    assembly, checks = evaluation.assembly, evaluation.ppm_checks
    used = names_of(evaluation.system.margins)
    tilts = {
        s.name: assembly.callouts.tilts[s.name]
        for s in assembly.callouts.spreads_behind(used)
        if s.name in assembly.callouts.tilts
    }
    verdict = all_met([check.met for check in checks])
    if (
        not tilts
        or not checks
        or verdict is None
        or (verdict and _holds_for_any_tilt(checks, list(tilts.values())))
    ):
        return None
    rough, changes = replace(setup, settings=setup.settings.for_search(*_ROUGH)), []
    for tilt in (0.0, 1.0):
        with suppress(ImpossibleDimension):  # batches that are given outright may not fit
            if set(tilts.values()) != {tilt}:
                other = readings.get(tilt) or _with_tilt(assembly, tilts, tilt, rough)
                if all_met([check.met for check in other.ppm_checks]) is (not verdict):
                    changes.append(
                        f"with tilt {tilt:g} it {'fails' if verdict else 'passes'}{_figure(other, checks)}"
                    )
    return (
        f"the verdict rests on how much features tilt in their zones: {'; '.join(changes)}"
        if changes
        else None
    )


def _with_tilt(
    assembly: Assembly, features: Mapping[str, float], tilt: float, setup: StudySetup
) -> Evaluation:
    return evaluate_model(assembly.with_tilts(dict.fromkeys(features, tilt)), setup, every_requirement=False)[
        0
    ]


def _figure(other: Evaluation, checks: Sequence[LimitCheck]) -> str:
    changed = next(new for new, old in zip(other.ppm_checks, checks, strict=True) if new.met is (not old.met))
    answer = changed.probability
    if not isinstance(answer, Probability):
        return ""
    ppm = "under 1e-6" if answer.is_under_floor else f"about {about(answer.ppm)}"
    return f", with {changed.requirement} at {ppm} ppm" if changed.requirement else f", at {ppm} ppm"


def _holds_for_any_tilt(checks: Sequence[LimitCheck], tilts: Sequence[float]) -> bool:
    """No other tilt widens a deviation component by more than a known factor."""
    least_share = min(min(tilt, 1 - tilt) for tilt in tilts)

    def holds(check: LimitCheck) -> bool:
        assert isinstance(check.probability, Probability) and check.max_ppm is not None
        if check.probability.method == "interval-proof" or not 0 < check.probability.ends[1] < 0.5:
            return False
        index = normal.reliability_index(check.probability.ends[1]) * math.sqrt(least_share) / _ALLOWANCE
        return normal.tail(index) * PPM <= check.max_ppm

    return all(map(holds, checks))


def outside_zones_note(evaluation: Evaluation, holding: Sequence[str]) -> str | None:
    """`holding` names the requirements that hold at worst case."""
    assembly, names = evaluation.assembly, []
    for name in holding:
        answer = evaluation.requirements[name].probability
        is_seen = isinstance(answer, Probability) and answer.value > 0 and not answer.is_under_floor
        if is_seen and has_zones(assembly, assembly.requirements[name].formula):
            names.append(name)
    if not names:
        return None
    has_screened = assembly.callouts.screened or any(each.screened for each in assembly.dimensions.values())
    where = " to the other features too" if has_screened else ""
    return (
        f"{listing(names)} {'holds' if len(names) == 1 else 'hold'} at worst case, so the ppm are of parts "
        f"that lie outside their zones or limits; if inspection sorts those out, add 'screened: true'{where}"
    )
