"""The keys of `risk`."""

from __future__ import annotations

from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.studies.risk import Risk


def as_json(result: Risk) -> Json:
    assembly = result.stack.assembly
    dimensions = {}
    for name, each in result.dimensions.items():
        scale = assembly.dimensions[name].unit.reported_scale
        dimensions[name] = {
            "unit": assembly.reported_unit(name),
            "given": each.given and each.given / scale,
            "in_tolerance": each.in_tolerance,
            "accept": each.accept and [end / scale for end in each.accept],
            "also_accept": [[end / scale for end in ends] for ends in each.also_accept],
            "searched": each.searched,
        }
    return common.outcome(result, result.setup) | common.probability(result.probability) | {
        "unconditional": common.probability(result.unconditional),
        "dimensions": dimensions,
        "requirements": {name: common.probability(each) for name, each in result.requirements.items()},
    }  # fmt: skip
