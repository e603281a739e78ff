"""The keys of `bound`."""

from __future__ import annotations

from tolcli.engine.bounds.output_tolerance import RULES
from tolcli.render.bound_words import ASSUMPTIONS, RULE_WORDS
from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.studies.bound import Bound, RequirementBound


def as_json(result: Bound) -> Json:
    found, bounds = result.bound, result.system_bounds
    return common.outcome(result, result.setup) | {
        "upper_bound_ppm": result.upper_bound_ppm,
        "upper_bound": common.probability(found.probability)
        | {"proven": found.proven, "ceiling_ppm": found.ceiling_ppm},
        "batches": common.batches(result.batches, result.stack.assembly),
        "kept": result.kept,
        "tilts": result.tilts,
        "corner_ppm": result.corner_ppm,
        "corner": common.probability(found.corner.system.probability),
        "modelled": common.probability(result.modelled),
        "lee_woo_ppm": result.lee_woo_ppm,
        "ditlevsen_ppm": result.ditlevsen_ppm,
        "bounds_rigorous": bounds and bounds.rigorous,
        "rate": result.rate,
        "requirements": {name: _requirement_json(each) for name, each in result.requirements.items()},
    }


def _requirement_json(each: RequirementBound) -> Json:
    tolerance = each.tolerance

    def column(key: str) -> Json:
        return {name: getattr(tolerance.rules[name], key) if tolerance else None for name in RULES}

    return {
        "upper_bound_ppm": each.upper_bound.ppm,
        **{key: getattr(tolerance, key, None) for key in ("middle", "balance_d", "balance_s1", "linearised")},
        "half_width": column("half_width"),
        "f": column("coefficient"),
        "ppm_at_limits": column("ppm"),
        "standing": column("standing"),
        "wider_than_worst_case": column("wider_than_worst_case"),
        "assumes": {name: ASSUMPTIONS[RULE_WORDS[name][1]] for name in RULES},
    }
