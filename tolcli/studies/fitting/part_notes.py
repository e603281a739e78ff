"""What the user should know of one dimension's fitted process."""

from collections.abc import Iterator

from tolcli.errors import about
from tolcli.inference.capability import Subgroups
from tolcli.inference.checks import Misfit
from tolcli.inference.process.fitting import Process
from tolcli.inference.process.shapes import UNSURE
from tolcli.model.dimension import Dimension

_FEW_BATCHES = 10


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
    if process.overruled and not process.misfit:
        yield f"{name}: {misfit_in_words(dimension, process.overruled)}; so another model is used"
    if note := _other_shape(dimension, model.words):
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
    elif groups and process.effective_batches < 0.7 * len(groups.counts):
        yield f"{name}: each batch is much like the one before, so they count as about {independent} ones"
    if groups is None and dimension.batches and not process.wanders:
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


def _other_shape(dimension: Dimension, words: str) -> str | None:
    """If the fitted shape, with which the model's `words` begin, is not the declared one."""
    declared = getattr(dimension.shape, "kind", "normal")
    fitted = words.partition(";")[0]
    if declared == "normal":
        if fitted == "normal" or fitted.startswith(("normal within", "normal, with a sigma", UNSURE)):
            return None
        return (
            f"{dimension.name} is clearly not normal, so its Cp and Cpk say little; it is taken as {fitted}"
        )
    if declared in ("mixture", "measured") or fitted.startswith(
        "flat" if declared == "uniform" else declared
    ):
        return None
    if fitted.startswith("its"):  # histogram
        fitted = f"as {fitted}"
    return f"{dimension.name} is declared {declared}, but the data show it {fitted}"
