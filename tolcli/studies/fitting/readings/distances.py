"""Measured ± dimensions of a drawing, as the deviation components that they run along."""

from dataclasses import replace

from tolcli.errors import InputError, listing
from tolcli.geometry.tolerancing.gauged_distances import distance_names, gauged_distances
from tolcli.model.assembly import Assembly
from tolcli.studies.fitting.readings.samples import Sample
from tolcli.tables.readings import Measurements


class MeasuredDistances:
    def __init__(self, assembly: Assembly) -> None:
        self._tolerances = assembly.callouts.tolerances
        self._gauged = {
            name: each
            for name, each in gauged_distances(assembly).items()
            if name not in assembly.requirements
        }
        self._names, self.bare_names = distance_names(self._gauged, assembly.measured_as)

    def added_to(self, assembly: Assembly) -> Assembly:
        """With a dimension for each, so that a table may name it."""
        assembly = assembly.with_dimensions(*(self._tolerances[name] for name in self._gauged))
        return replace(assembly, measured_as=self._names | assembly.measured_as)

    def leave_out_unusable(self, found: Measurements) -> None:
        read, reasons = dict.fromkeys(each.name for each in found.readings), {}
        for name in filter(self._gauged.__contains__, read):
            along, components = self._gauged[name].along, self._gauged[name].components
            if isinstance(along, str):
                mend = f"; give the coordinates {listing(components, 4)}" if components else ""
                reasons[name] = f"{name} is not used: {along}{mend}"
            elif along.component in read:
                reasons[name] = f"{name} is not used: {along.component} was measured too, and says the same"
        if reasons.keys() == read.keys():
            raise InputError(next(iter(reasons.values())))
        found.warnings += reasons.values()
        found.readings = [each for each in found.readings if each.name not in reasons]
        for file, used in found.used.items():
            found.unused[file] += [heading for heading, name in used.items() if name in reasons]
            found.used[file] = {heading: name for heading, name in used.items() if name not in reasons}

    def as_components(self, samples: dict[str, Sample], found: Measurements) -> dict[str, Sample]:
        converted = {}
        for name, sample in samples.items():
            if name not in self._gauged:
                converted[name] = sample
                continue
            along = self._gauged[name].along
            assert not isinstance(along, str)
            converted[along.component] = replace(sample, values=along.origin + along.sign * sample.values)
            if along.origin or along.sign < 0:
                found.warnings.append(
                    f"{name} is fitted and shown as {along.component}, which is "
                    f"{along.origin:.8g} {'+' if along.sign > 0 else '-'} the distance"
                )
            # A later fit of the component drops the saved doubts that begin with its name.
            found.doubts = [
                along.component + each.removeprefix(name) if each.startswith(f"{name}:") else each
                for each in found.doubts
            ]
        return converted
