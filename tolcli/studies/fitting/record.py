"""The evidence behind a fitted file, with what remains of an earlier fit of it."""

from collections.abc import Iterable, Mapping

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.gauged_callouts import gauged_callouts
from tolcli.inference.process import tables
from tolcli.inference.process.candidates import DRAWS
from tolcli.model.assembly import Assembly
from tolcli.stackfile.fitted import Evidence, Fitted
from tolcli.studies.fitting.parts import PartFit
from tolcli.studies.fitting.ranges import DataRange
from tolcli.studies.fitting.readings.samples import Sample


def still_standing(earlier: Fitted | None, assembly: Assembly, parts: Mapping[str, PartFit]) -> Fitted | None:
    """Of an earlier fit: the samples that this one does not replace, and their doubts."""
    if earlier is None:
        return None
    replaced = {name for name, part in parts.items() if part.keys}
    samples = {
        name: each
        for name, each in earlier.samples.items()
        if name not in replaced and _dimensions_of(assembly, name)
    }
    doubts = tuple(doubt for doubt in earlier.doubts if doubt.partition(":")[0] not in replaced)
    return Fitted(samples, {}, doubts, is_current=True) if samples else None


def _dimensions_of(assembly: Assembly, name: str) -> list[str]:
    """A callout was fitted through the deviation components that it owns."""
    if name in assembly.dimensions:
        return [name]
    components = (each for member in gauged_callouts(assembly).get(name, ()) for each in member.components)
    return [each for each in components if each in assembly.callouts.measured]


def redrawn(standing: Fitted | None, assembly: Assembly, rng: np.random.Generator) -> dict[str, Floats]:
    """Tables for the parts that were fitted earlier, with the errors that their samples left."""
    found = {}
    samples = standing.samples if standing else {}
    for sample in sorted(samples, key=lambda name: name in assembly.dimensions):
        worth = max(samples[sample].worth, 3.0)
        scales = np.append(1.0, np.sqrt((worth - 1) / rng.chisquare(worth - 1, DRAWS)))[:, None]
        for name in _dimensions_of(assembly, sample):
            part = assembly.dimensions[name].distribution
            errors = np.append(0.0, rng.normal(0, part.sigma / np.sqrt(worth), DRAWS))[:, None]
            found[name] = part.mean + scales * (part.from_normal(tables.SCORES) - part.mean + errors)
    return found


def record_of(
    parts: Mapping[str, PartFit],
    samples: Mapping[str, Sample],
    ranges: Mapping[str | None, DataRange],
    doubts: Iterable[str],
    standing: Fitted | None,
) -> Fitted | None:
    """None if nothing was measured."""
    counted = dict(standing.samples) if standing else {}
    for name, sample in samples.items():
        part, count = parts.get(name), len(sample.values)
        if name in counted and not (part and part.keys):
            continue
        lots = None if sample.batches is None else len(np.unique(sample.batches))
        counted[name] = Evidence(
            part.count if part else count, lots, part.worth if part and part.worth else count
        )
    ends = {name: (_saved(each.ends[0]), _saved(each.ends[1])) for name, each in ranges.items()}
    return Fitted(counted, ends, tuple(doubts), is_current=True) if counted else None


def _saved(ppm: float) -> float:
    """A stack file takes no number as small as a far tail may be."""
    return ppm if ppm > 1e-12 else 0.0
