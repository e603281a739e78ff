"""The keys of `explain`."""

from __future__ import annotations

from dataclasses import asdict

from tolcli.model.formula.text import formula_text
from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.studies.explain import Explanation


def as_json(result: Explanation) -> Json:
    assembly = result.stack.assembly
    return common.outcome(result, result.setup) | {
        "joints": [asdict(each) for each in result.joints],
        "play": {name: asdict(each) for name, each in result.play.items()},
        "callouts": {
            name: vars(each) | {"outside": common.optional(each.outside)}
            for name, each in result.callouts.items()
        },
        "perfect": result.perfect,
        "left_out": result.left_out,
        "dimensions": {
            name: {
                "nominal": each.nominal / (scale := each.unit.reported_scale),
                "middle": each.target / scale,
                "half_width": each.half_width and each.half_width / scale,
                "sigma": each.distribution.sigma / scale,
                "unit": assembly.reported_unit(name),
                "tolerance": assembly.owners_of([name])[0],
                "description": each.description,
            }
            for name, each in assembly.dimensions.items()
        },
        "unknowns": common.unknowns(result.unknowns, assembly),
        "gaps": {
            name: {
                "min": each.minimum and formula_text(each.minimum),
                "max": each.maximum and formula_text(each.maximum),
            }
            for name, each in assembly.gaps.items()
        },
        "requirements": {name: asdict(each) for name, each in result.requirements.items()},
        "written": result.written,
    }
