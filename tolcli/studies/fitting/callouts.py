"""Measured callouts of a drawing, such as a position or a parallelism, as the scatter of their features."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.plain_sample import stream
from tolcli.errors import listing
from tolcli.geometry.gauged_callouts import gauged_callouts, report_names
from tolcli.inference.declared_drift import ENOUGH_LOTS
from tolcli.inference.simulated_features import SimulatedFeatures
from tolcli.inference.zone_scatter import ZoneScatter, zone_scatter
from tolcli.model.assembly import Assembly
from tolcli.model.callouts import Gauged
from tolcli.model.dimension import Dimension
from tolcli.model.process.shapes import NamedShape
from tolcli.stackfile.writing import process_keys
from tolcli.studies.fitting.parts import PartFit
from tolcli.studies.fitting.readings.samples import Sample


@dataclass
class CalloutFits:
    dimensions: dict[str, Dimension] = field(default_factory=dict)  # the components, as fitted
    tables: dict[str, Floats] = field(default_factory=dict)  # of each, for the range
    parts: dict[str, PartFit] = field(default_factory=dict)  # the callouts' own values
    doubts: list[str] = field(default_factory=list)  # these are caveats if the range does not settle a limit
    caveats: list[str] = field(default_factory=list)
    vague: set[str] = field(default_factory=set)  # components that no number of such values would pin down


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
    direct = {
        name: part.process.model.dimension
        for name, part in parts.items()
        if part.process and name in assembly.dimensions
    }
    for name in sorted(
        callouts.keys() & parts.keys(), key=lambda n: (callouts[n][0].locates, len(callouts[n]), n)
    ):
        made = assembly.with_dimensions(*direct.values(), *found.dimensions.values())
        callout = _Callout(name, callouts[name], made, {*direct, *found.dimensions}, parts[name])
        found.parts[name] = callout.fitted(samples[name], found, stream(seed, name, 1))
    return found


@dataclass(frozen=True)
class _Callout:
    name: str
    members: list[Gauged]
    made: Assembly  # with all that has been fitted so far
    taken: set[str]  # the components that other readings have fitted
    part: PartFit  # of its values

    def fitted(self, sample: Sample, found: CalloutFits, rng: np.random.Generator) -> PartFit:
        """Adds its components and its doubts to `found`."""
        name, part = self.name, replace(self.part, notes=(*self.part.notes, *self._notes()))
        if not part.process:
            if part.observed and part.observed.value:
                found.caveats.append(f"{name}: some parts miss its zone, yet the ppm takes it as designed")
            return part
        # What a tighter callout bounds stays as designed, unless the values leave no room for that.
        for owned_only in (True, False):
            free = {each: self._free(each, owned_only) for each in self.members}
            first = max(self.members, key=lambda each: len(free[each]))
            features = SimulatedFeatures(first, free[first], self.made, float(sample.values.max()), rng)
            scatter = None
            if free[first]:
                scatter = zone_scatter(sample.values, features.splits, self._worth(sample), sample.gauge, rng)
                if not scatter.is_explained:
                    break
        if scatter is None and (ratio := features.excess(sample.values, self._worth(sample))):
            found.caveats.append(
                f"{name}: its values are {ratio:.1f} times what {listing(first.components)} give as "
                "measured or stated, and the ppm takes those; check the datums, and measure them again"
            )
            return _unused(part, "not used")
        if scatter is None or scatter.is_explained:
            # A machine often takes a position from one x and y, which says nothing of a tilt.
            left = f", so {listing(free[first])} stay as designed" if free[first] else ""
            return _unused(part, "not used", f"{name} shows no more than the rest of its feature{left}")
        is_shown = scatter.split.proportions > 0
        shown = [each for each, flag in zip(free[first], is_shown, strict=True) if flag]
        factor = float(scatter.scales[is_shown, 0].max())
        drifts = any(self.made.dimensions[each].batches for each in shown)
        if drifts and factor < 1 and len(part.batches) < ENOUGH_LOTS:
            note = f"{name}: these readings cannot deny its declared drift, which is kept"
            return _unused(part, "as declared", note)
        names = self._apply(scatter, first, free, found, rng)
        if scatter.is_offset or len(features.splits) > 1:
            found.vague.update(names)
        found.doubts += self._doubts(scatter, first)
        saved = {each: process_keys.of_process(found.dimensions[each], None)["sigma"] for each in shown}
        return replace(
            part,
            keys={"freedoms": {each.rpartition(".")[2]: {"sigma": sigma} for each, sigma in saved.items()}},
            assumes=f"{listing(names, 5)} normal and centred, "
            f"with {factor:.2f} times the scatter that the file gave them",
            notes=(*part.notes, *self._split_notes(scatter, features)),
        )

    def _has_own_mean(self, name: str) -> bool:
        """As when an earlier fit had its coordinates. A value of the callout says less than they did."""
        return name in self.made.callouts.measured and bool(self.made.dimensions[name].unscreened.mean)

    def _free(self, gauged: Gauged, owned_only: bool) -> list[str]:
        return [
            name
            for name in gauged.components
            if name not in self.taken
            and not self._has_own_mean(name)
            and self.made.dimensions[name].unscreened.sigma
            and (self.made.callouts.owners[name] == gauged.tolerance or not owned_only)
        ]

    def _worth(self, sample: Sample) -> float:
        """The values count as far as their mean is known: that is less, where lots or levels differ."""
        from scipy.special import stdtrit

        count, mean, sigma = self.part.count, self.part.figures["mean"], float(sample.values.std(ddof=1))
        if self.part.levels:
            return max(self.part.worth, 2.0)
        return max(min((stdtrit(count - 1, 0.975) * sigma / (mean.ci[1] - mean.value)) ** 2, count), 2.0)

    def _apply(
        self,
        scatter: ZoneScatter,
        first: Gauged,
        free: Mapping[Gauged, list[str]],
        found: CalloutFits,
        rng: np.random.Generator,
    ) -> list[str]:
        """To the like components of every member. Returns those that have changed."""
        changed = []
        for member, names in free.items():
            alike = [member.components[first.components.index(each)] for each in free[first]]
            sigmas = np.array([self.made.dimensions[each].unscreened.sigma for each in alike])
            columns = (sigmas * scatter.scales[:, 0], scatter.tables(sigmas, rng), scatter.split.proportions)
            for name, sigma, table, proportion in zip(alike, *columns, strict=True):
                if name in names:
                    found.tables[name] = table
                if name in names and proportion:
                    dimension = self.made.dimensions[name]
                    shape = NamedShape("normal", dimension.target, float(sigma))
                    found.dimensions[name] = replace(dimension, shape=shape, batches=None)
                    changed.append(name)
        return changed

    def _notes(self) -> Iterator[str]:
        name, first, part = self.name, self.members[0], self.part
        if part.observed and part.observed.value:
            bonus = ", with the bonus of the middle size" if first.largest_half > first.half else ""
            outside = round(part.observed.value * part.count)
            yield f"{name}: {outside} of {part.count} parts miss its zone of {2 * first.half:.4g}{bonus}"
        if len(self.members) > 1:
            yield f"{name} is taken as the value of any one member; if it is the worst's, the ppm errs high"

    def _split_notes(self, scatter: ZoneScatter, features: SimulatedFeatures) -> Iterator[str]:
        if scatter.split is not features.splits[0]:
            yield f"{self.name}: its values fall like those of one circle, so its tilt stays as it was"
        elif not all(each.is_plain for each in features.splits):
            yield (
                f"{self.name} does not say how much is shift and how much tilt; the ppm keeps the file's "
                "split, and the range allows for others. Its coordinates or its orientation would tell"
            )

    def _doubts(self, scatter: ZoneScatter, first: Gauged) -> Iterator[str]:
        if scatter.is_offset:
            yield (
                f"{self.name}: its values are so alike that the feature is off one way in every part, "
                "and they do not say which; measure its coordinates"
            )
        elif scatter.has_long_tail:
            yield (
                f"{self.name}: some of its values stand apart from the rest, and the fitted scatter is "
                "widened for those; find out why, or measure its coordinates"
            )
        if kept := [each for each in first.components if each not in self.taken and self._has_own_mean(each)]:
            yield (
                f"{self.name}: {listing(kept)} stay as the file states them, so any excess is put down to "
                "the rest of the feature; if they may have changed, give their readings too"
            )


def _unused(part: PartFit, assumes: str, *notes: str) -> PartFit:
    return replace(part, keys={}, assumes=assumes, notes=(*part.notes, *notes))
