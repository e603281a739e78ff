"""The keys of `explain`."""

from __future__ import annotations

from dataclasses import asdict

from tolcli.model.assembly import Assembly, Draw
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
        "dimensions": {name: _dimension_json(assembly, name) for name in assembly.dimensions},
        "unknowns": common.unknowns(result.unknowns, assembly),
        "gaps": {
            name: {
                "min": each.minimum and formula_text(each.minimum),
                "max": each.maximum and formula_text(each.maximum),
            }
            for name, each in assembly.gaps.items()
        },
        "operating": common.operating(assembly),
        "floats": {
            each.owner: {"exact": each.is_exact} for each in sorted(assembly.draws.values(), key=_exact_first)
        },
        "requirements": {name: asdict(each) for name, each in result.requirements.items()},
        "written": result.written,
    }


def _exact_first(draw: Draw) -> bool:
    return not draw.is_exact


def _dimension_json(assembly: Assembly, name: str) -> Json:
    dimension = assembly.dimensions[name]
    scale = dimension.unit.reported_scale
    return {
        "nominal": dimension.nominal / scale,
        "middle": dimension.target / scale,
        "half_width": dimension.half_width and dimension.half_width / scale,
        "sigma": dimension.distribution.sigma / scale,
        "unit": assembly.reported_unit(name),
        "tolerance": assembly.owners_of([name])[0],
        "description": dimension.description,
    }
