"""What the charts of a measured part show. Sizes are in the dimension's own unit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.inference.process import serial
from tolcli.inference.process.fitting import Process
from tolcli.model.assembly import Assembly
from tolcli.model.dimension import Dimension
from tolcli.studies.fitting.parts import PartFit
from tolcli.studies.fitting.readings.samples import Sample

MOST_PARTS = 40
_MOST_POINTS = 400
_CURVE_POINTS = 161


@dataclass(frozen=True, eq=False)
class ControlChart:
    """Shewhart's, of batch means or of individuals. A long one shows the extremes of each stretch."""

    of_batches: bool
    places: Floats
    values: Floats
    centre: float
    reaches: Floats  # three sigmas, at each place
    outside: int


@dataclass(frozen=True, eq=False)
class Charts:
    limits: dict[str, float]
    edges: Floats
    density: Floats
    curve: tuple[Floats, Floats]  # sizes, and the fitted density
    seen: tuple[Floats, Floats]  # sizes, and the normal scores of their ranks
    fitted: tuple[Floats, Floats]
    control: ControlChart | None  # None for a table sorted by size


def charts_of(
    assembly: Assembly, parts: Mapping[str, PartFit], samples: Mapping[str, Sample]
) -> dict[str, Charts]:
    fitted = [(name, part.process) for name, part in parts.items() if part.process][:MOST_PARTS]
    return {name: _charts(assembly.dimensions[name], process, samples[name]) for name, process in fitted}


def _charts(dimension: Dimension, process: Process, sample: Sample) -> Charts:
    from scipy.special import ndtri

    scale, target, made = dimension.unit.scale, dimension.target, process.model.dimension.unscreened
    ordered, count = np.sort(sample.values), len(sample.values)
    limits = {}
    if dimension.half_width is not None:
        ends = zip(("min", "max"), dimension.allowed(dimension.half_width), strict=True)
        limits = {label: target + end for label, end in ends if np.isfinite(end)}
    bins = int(np.clip(2 * count ** (1 / 3), 6, 60))
    width = float(np.ptp(ordered)) / bins
    # A bar holds a whole number of the gauge's steps, or some bars would stand twice as high as others.
    width = process.step * max(round(width / process.step), 1) if process.step else width * (1 + 1e-9)
    start = ordered[0] - process.step / 2
    edges = start + width * np.arange(int((ordered[-1] - start) / width) + 2)
    near = [size for size in limits.values() if abs(size - target - made.mean) < 12 * made.sigma]
    sizes = np.linspace(
        min([ordered[0] - made.sigma, *near]), max([ordered[-1] + made.sigma, *near]), _CURVE_POINTS
    )
    below, above = made.cdf(sizes - target), made.sf(sizes - target)
    scores = np.where(below < above, 1, -1) * ndtri(np.clip(np.minimum(below, above), 1e-30, 0.5))
    seen = ndtri((np.arange(count) + 0.625) / (count + 0.25))
    shown = np.unique(np.searchsorted(seen, np.linspace(seen[0], seen[-1], _MOST_POINTS)).clip(0, count - 1))
    shown = np.arange(count) if count <= _MOST_POINTS else shown
    return Charts(
        limits={label: size / scale for label, size in limits.items()},
        edges=edges / scale,
        density=np.histogram(ordered, edges)[0] / count / width * scale,
        curve=((sizes[1:] + sizes[:-1]) / 2 / scale, np.diff(below) / np.diff(sizes) * scale),
        seen=(ordered[shown] / scale, seen[shown]),
        fitted=(sizes / scale, scores),
        control=_control(sample.values / scale, process, target / scale, scale),
    )


def _control(sizes: Floats, process: Process, target: float, scale: float) -> ControlChart | None:
    groups = None if process.wanders else process.groups
    if groups:
        values, reaches = (
            target + groups.means / scale,
            3 * groups.pooled_sigma / scale / np.sqrt(groups.counts),
        )
    elif serial.is_in_order(sizes):
        values, reaches = sizes, np.full(len(sizes), 3 * serial.moving_range_sigma(sizes)[0])
    else:
        return None
    centre, places = float(sizes.mean()), np.arange(len(values))
    if len(values) > _MOST_POINTS:
        stretches = np.array_split(places, _MOST_POINTS // 2)
        places = np.unique(
            [each[pick(values[each])] for each in stretches for pick in (np.argmin, np.argmax)]
        )
    outside = int((np.abs(values - centre) > reaches).sum())
    return ControlChart(groups is not None, places + 1, values[places], centre, reaches[places], outside)
