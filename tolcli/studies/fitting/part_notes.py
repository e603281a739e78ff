"""What the user should know of one dimension's fitted process."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.errors import about
from tolcli.inference.capability import Subgroups
from tolcli.inference.checks import Misfit
from tolcli.inference.declared_drift import ENOUGH_LOTS
from tolcli.inference.process.fitting import Process
from tolcli.inference.process.shapes import UNSURE
from tolcli.inference.streams import Streams
from tolcli.model import normal
from tolcli.model.callouts import Callout
from tolcli.model.dimension import Dimension
from tolcli.studies.fitting.readings.samples import Sample

_FEW_BATCHES = 10
_MISSING = 4.0  # parts beyond a limit: chance hides so many once in 55 samples
# How a model's words begin, where that is not with the declared kind.
_FITTED_AS = {"uniform": "flat", "johnson": "heavy-tailed"}


class Labels(NamedTuple):
    """As the tables have them."""

    batches: list[str]
    cavities: list[str]


def misfit_in_words(dimension: Dimension, misfit: Misfit) -> str:
    size = (dimension.target + misfit.size) / dimension.unit.scale
    return (
        f"{misfit.seen} of {misfit.count} parts lie at or beyond {size:.6g}, "
        f"where the model expects {about(misfit.expected)}"
    )


def process_notes(
    dimension: Dimension, process: Process, groups: Subgroups | None, conforming: bool
) -> Iterator[str]:
    """`groups` are the batches that the table gave."""
    name, model = dimension.name, process.model
    is_used = not isinstance(dimension, Callout)  # a callout's own shape has no part in the ppm
    if is_used and process.overruled and not process.misfit:
        yield f"{name}: {misfit_in_words(dimension, process.overruled)}; so another model is used"
    if is_used and (note := _other_shape(dimension, process.shape_words)):
        yield note
    if model.has_stray_batches:
        yield f"{name}: some batches stand apart from the rest; they are counted, so find out why"
    if process.step:
        yield (
            f"{name} is read in steps of {process.step / dimension.unit.scale:.3g}, which is coarse; "
            "each reading is taken as an interval"
        )
    independent = f"{process.effective_batches:.0f} independent"
    if process.wanders:
        yield f"{name}: its mean wanders, so the drift is known as from about {independent} runs"
    elif process.resets:
        yield (
            f"{name}: its mean creeps and jumps back {process.resets} times, as at tool changes; "
            "one shape is fitted to all of that"
        )
    elif groups and process.effective_batches < 0.7 * len(groups.counts):
        yield f"{name}: each batch is much like the one before, so they count as about {independent} ones"
    if process.keeps_drift:
        yield (
            f"{name}: these readings cannot deny its declared drift, which is kept; "
            f"that takes a table with a lot column and {ENOUGH_LOTS} or more lots"
        )
    elif groups is None and dimension.batches and not process.wanders:
        yield (
            f"{name}: its declared batches give way to the sample as a whole, "
            "which shows only the drift that it spans"
        )
    if groups and len(groups.counts) < _FEW_BATCHES:
        yield f"{name}: {len(groups.counts)} batches are few to show how it drifts"
    if model.held_back is not None:
        yield (
            f"{name}: {model.held_back.sum()} of its parts are from batches that do not conform; "
            "the ppm takes those as held back"
        )
    if conforming and not (model.dimension.batches and model.dimension.batches.spreads):
        yield (
            f"{name}: --conforming does not apply; "
            "it needs five or more normal batches, of which some conform"
        )


def stream_notes(
    dimension: Dimension, sample: Sample, cavities: Streams | None, levels: Streams | None, labels: Labels
) -> Iterator[str]:
    name, scale = dimension.name, dimension.unit.scale
    if cavities:
        groups = cavities.groups
        apart = about(np.ptp(groups.means) / scale)
        called = [labels.cavities[label] for label in groups.labels.tolist()]
        low, high, wide = (
            int(groups.means.argmin()),
            int(groups.means.argmax()),
            int(cavities.scales.argmax()),
        )
        note = f"{name}: cavity {called[high]} runs {apart} above cavity {called[low]}"
        if np.ptp(cavities.scales):
            ratio = cavities.scales[wide] / cavities.scales.min()
            note += f", and cavity {called[wide]} scatters {ratio:.1f} times as much as the best"
        yield note
        if groups.counts.max() > 1.5 * groups.counts.min():
            yield f"{name}: more parts were measured of some cavities, but the ppm takes as many from each"
    elif sample.cavities is not None and (count := len(np.unique(sample.cavities))) > 1:
        yield f"{name}: its {count} cavities are taken as one process"
    if levels:
        before, after = levels.groups.counts.tolist()
        where = f"after {before} of its {before + after} parts"
        if sample.batches is not None:
            where += f", in lot {labels.batches[sample.batches[before]]}"
        yield (
            f"{name}: its mean steps by {levels.step / scale:+.2g} {where}; the ppm takes both levels. "
            "If the process stays at the new one, fit the later parts alone"
        )


def sorting_note(dimension: Dimension, deviations: Floats) -> str | None:
    """For parts that are all within their limits, and crowd up to one."""
    if dimension.screened or not dimension.half_width or dimension.is_deviation_component:
        return None
    mean, sigma = float(deviations.mean()), float(deviations.std())
    for side, limit in zip((-1, 1), dimension.allowed(dimension.half_width), strict=True):
        score = side * (limit - mean) / sigma
        # Nothing lies under 0, sorted or not.
        if score > 4 or abs(dimension.target + limit) < 1e-9 * dimension.half_width:
            continue
        distances = side * (limit - deviations) / sigma
        near = int((distances < 0.5).sum())
        missing = near * normal.tail(score) / (normal.tail(score - 0.5) - normal.tail(score))
        if missing > _MISSING and distances.min() < max(2 / near, 0.15):
            return (
                f"{dimension.name}: its readings end sharply at the limit "
                f"{(dimension.target + limit) / dimension.unit.scale:.6g}, where about {about(missing)} more "
                "would lie beyond. If bad parts are sorted out, add 'screened: true'; if only their "
                "readings were left out, put them back"
            )
    return None


def _other_shape(dimension: Dimension, fitted: str) -> str | None:
    """If the fitted shape is not the declared one."""
    declared = getattr(dimension.shape, "kind", "normal")
    if declared == "normal":
        if fitted == "normal" or fitted.startswith(("normal within", "normal, with a sigma", UNSURE)):
            return None
        return (
            f"{dimension.name} is clearly not normal, so its Cp and Cpk say little; it is taken as {fitted}"
        )
    if declared in ("mixture", "measured") or fitted.removeprefix(f"{UNSURE} ").startswith(
        _FITTED_AS.get(declared, declared)
    ):
        return None
    if fitted.startswith("its"):  # histogram
        fitted = f"as {fitted}"
    return f"{dimension.name} is declared {declared}, but the data show it {fitted}"
