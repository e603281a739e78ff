"""The keys of `sensitivity`."""

from __future__ import annotations

from dataclasses import asdict

from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.studies.sensitivity import Sensitivity


def as_json(result: Sensitivity) -> Json:
    assembly = result.stack.assembly
    dimensions = {
        name: asdict(each) | {"tighter": common.optional(each.tighter), "unit": assembly.reported_unit(name)}
        for name, each in result.dimensions.items()
    }
    return common.outcome(result, result.setup) | common.probability(result.probability) | {
        "derivatives": "common-random-numbers" if result.sampled else "exact",
        "dimensions": dimensions,
        "requirements": {
            name: {"dimensions": {dimension: asdict(share) for dimension, share in shares.items()}}
            for name, shares in result.requirements.items()
        },
        "centring": [
            {"requirement": each.requirement, "offset": each.offset, "dimension": each.dimension,
             "move": each.move / assembly.dimensions[each.dimension].unit.reported_scale,
             "meets_limits": each.meets_limits}
            | common.probability(each.probability)
            for each in result.centring
        ],
    }  # fmt: skip
