"""Measured callouts of a drawing, such as a position or a parallelism, as the scatter of their features."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tolcli.arrays import Floats, as_rows
from tolcli.engine.plain_sample import stream
from tolcli.engine.space import StandardSpace
from tolcli.errors import listing
from tolcli.geometry.gauged_callouts import Gauged, gauged_callouts, report_names
from tolcli.inference.declared_drift import ENOUGH_LOTS
from tolcli.inference.zone_scatter import ZoneScatter, zone_scatter
from tolcli.model.assembly import Assembly
from tolcli.model.dimension import Dimension
from tolcli.model.formula.tape import Tape
from tolcli.model.population import Population
from tolcli.model.process.shapes import NamedShape
from tolcli.stackfile.writing import process_keys
from tolcli.studies.fitting.parts import PartFit
from tolcli.studies.fitting.samples import Sample

_FEATURES = 2**14


@dataclass
class CalloutFits:
    dimensions: dict[str, Dimension] = field(default_factory=dict)  # the components, as fitted
    tables: dict[str, Floats] = field(default_factory=dict)  # of each, for the range
    parts: dict[str, PartFit] = field(default_factory=dict)  # the callouts' own values
    doubts: list[str] = field(default_factory=list)  # these are caveats if the range does not settle a limit


def with_callouts(assembly: Assembly) -> Assembly:
    """The assembly, with a dimension for each callout that a report may give: from 0 to its zone's width."""
    callouts = gauged_callouts(assembly)
    dimensions = [
        replace(
            assembly.tolerances[first.tolerance],
            name=name,
            target=first.half,
            half_width=first.half,
            only_limit="max",
        )
        for name, (first, *_) in callouts.items()
        if first.half and name not in assembly.requirements
    ]
    names = report_names({each.name: callouts[each.name] for each in dimensions}, assembly.measured_as)
    return replace(assembly.with_dimensions(*dimensions), measured_as=names | assembly.measured_as)


def as_widths(assembly: Assembly, samples: dict[str, Sample]) -> Iterator[str]:
    """A width has no sign. Values that have one are the farthest deviations, and are changed in place."""
    for name in sorted(gauged_callouts(assembly).keys() & samples.keys() - assembly.requirements.keys()):
        if (sample := samples[name]).values.min() < 0:
            samples[name] = replace(sample, values=2 * np.abs(sample.values), gauge=2 * sample.gauge)
            yield f"{name} has values under 0, so each is taken as a farthest deviation: half of a zone"


def fit_callouts(
    assembly: Assembly, parts: Mapping[str, PartFit], samples: Mapping[str, Sample], seed: int
) -> CalloutFits:
    """Orientations come first, which leaves a location the shifts; and members before their pattern."""
    callouts, found = gauged_callouts(assembly), CalloutFits()
    direct = {name: part.process.model.dimension for name, part in parts.items() if part.process}
    direct = {name: each for name, each in direct.items() if name in assembly.dimensions}
    # Only a component that was measured itself has a mean of its own.
    known = {name for name in assembly.callouts.measured if assembly.dimensions[name].unscreened.mean}
    for name in sorted(
        callouts.keys() & parts.keys(), key=lambda n: (callouts[n][0].locates, len(callouts[n]), n)
    ):
        made = assembly.with_dimensions(*direct.values(), *found.dimensions.values())
        taken = {*known, *direct, *found.dimensions}
        found.parts[name] = _fit_callout(
            name, callouts[name], made, taken, parts[name], samples[name], found, stream(seed, name, 1)
        )
    return found


def _fit_callout(
    name: str,
    members: list[Gauged],
    made: Assembly,
    taken: set[str],
    part: PartFit,
    sample: Sample,
    found: CalloutFits,
    rng: np.random.Generator,
) -> PartFit:
    """`taken` are the components that other readings have fitted."""
    notes = [*part.notes, *_notes(name, members, made, part)]
    scatter = None
    # What a tighter callout bounds stays as designed, unless the values leave no room for that.
    for owned_only in (True, False):
        free = {each: _free(each, made, taken, owned_only) for each in members}
        first = max(members, key=lambda each: len(free[each]))
        if part.process and free[first]:
            scatter = _scatter(first, free[first], made, sample, part, rng)
            if not scatter.is_explained:
                break
    if scatter is None or scatter.is_explained:
        # A machine often takes a position from one x and y, which says nothing of a tilt.
        left = f", so {listing(free[first])} stay as designed" if free[first] else ""
        if part.process:
            notes.append(f"{name} shows no more than the other readings of its feature{left}")
        return replace(part, keys={}, assumes="not used", notes=tuple(notes))
    drifts = any(made.dimensions[each].batches for each in free[first])
    if drifts and scatter.factors[0] < 1 and len(part.batches) < ENOUGH_LOTS:
        notes.append(f"{name}: these readings cannot deny its declared drift, which is kept")
        return replace(part, keys={}, assumes="as declared", notes=tuple(notes))
    for names in filter(None, free.values()):
        sigmas = np.array([made.dimensions[each].unscreened.sigma for each in names])
        found.tables.update(zip(names, scatter.tables(sigmas, rng), strict=True))
        for each, sigma in zip(names, (sigmas * scatter.factors[0]).tolist(), strict=True):
            dimension = made.dimensions[each]
            found.dimensions[each] = replace(
                dimension, shape=NamedShape("normal", dimension.target, sigma), batches=None
            )
    if scatter.is_offset:
        found.doubts.append(
            f"{name}: its values are so alike that the feature is off one way in every part, and they "
            "do not say which; measure its coordinates"
        )
    elif scatter.has_long_tail:
        found.doubts.append(
            f"{name}: some of its values stand apart from the rest, and the ppm takes the scatter from those; "
            "find out why, or measure its coordinates"
        )
    assumes = (
        f"{listing([each for names in free.values() for each in names], 5)} normal and centred, "
        f"with {scatter.factors[0]:.2f} times the scatter that the file gave them"
    )
    saved = {each: process_keys.of_process(found.dimensions[each], None)["sigma"] for each in free[first]}
    keys = {"freedoms": {each.rpartition(".")[2]: {"sigma": sigma} for each, sigma in saved.items()}}
    return replace(part, keys=keys, assumes=assumes, notes=tuple(notes))


def _free(gauged: Gauged, made: Assembly, taken: set[str], owned_only: bool) -> list[str]:
    return [
        name
        for name in gauged.components
        if name not in taken
        and made.dimensions[name].unscreened.sigma
        and (made.callouts.owners[name] == gauged.tolerance or not owned_only)
    ]


def _notes(name: str, members: list[Gauged], made: Assembly, part: PartFit) -> Iterator[str]:
    first = members[0]
    if part.observed and part.observed.value:
        bonus = ", with the bonus of the middle size" if first.largest_half > first.half else ""
        outside = round(part.observed.value * part.count)
        yield f"{name}: {outside} of {part.count} parts miss its zone of {2 * first.half:.4g}{bonus}"
    if len(members) > 1:
        yield f"{name} is taken as the value of any one member; if it is that of the worst, the ppm errs high"


def _scatter(
    gauged: Gauged, free: list[str], made: Assembly, sample: Sample, part: PartFit, rng: np.random.Generator
) -> ZoneScatter:
    from scipy.special import stdtrit

    tape = Tape(gauged.margins)
    space = StandardSpace(
        Population.declared(made), frozenset(free).union(*(each.names for each in gauged.margins))
    )
    sizes = dict(zip(space.names, space.sizes(rng.standard_normal((space.size, _FEATURES))), strict=True))
    scores = rng.standard_normal((len(free), _FEATURES))
    scores /= np.sqrt((scores**2).mean(axis=1, keepdims=True))
    is_sorted = gauged.is_screened and sample.values.max() <= 2 * gauged.largest_half
    passed = max(2 * gauged.half, float(sample.values.max())) if is_sorted else np.inf

    def widths(factor: float) -> Floats:
        own = {
            name: made.dimensions[name].target + factor * made.dimensions[name].unscreened.sigma * row
            for name, row in zip(free, scores, strict=True)
        }
        values = -2 * np.min(as_rows(tape.evaluate(sizes | own), _FEATURES), axis=0)
        return values[values <= max(passed, np.quantile(values, 0.2))] if is_sorted else values

    # The values count as far as their mean is known: that is less, where lots differ.
    mean, sigma = part.figures["mean"], float(sample.values.std(ddof=1))
    worth = min((stdtrit(part.count - 1, 0.975) * sigma / (mean.ci[1] - mean.value)) ** 2, part.count)
    return zone_scatter(sample.values, widths, max(worth, 2.0), sample.gauge, rng)
