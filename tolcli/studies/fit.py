"""What production measurements say of the parts, of the model, and of the ppm."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np

from tolcli.engine.evaluation import Evaluation
from tolcli.engine.limit_checks import LimitCheck
from tolcli.engine.plain_sample import stream
from tolcli.engine.probability import PPM, Answer, Failure, Probability
from tolcli.errors import about, listing, quoted, suggest
from tolcli.inference.ensemble import Ensemble
from tolcli.inference.process.fitting import DRAWS
from tolcli.model.assembly import Assembly
from tolcli.notation.units import BY_SPELLING, UNITS
from tolcli.stackfile.stack import Stack, from_document
from tolcli.stackfile.syntax.document import KeyPath
from tolcli.stackfile.syntax.editing import Entries, entry_or_blank, with_entries
from tolcli.stackfile.writing import process_keys
from tolcli.stackfile.writing.corrections import corrected
from tolcli.stackfile.writing.saving import save
from tolcli.studies.fitting import assemblies
from tolcli.studies.fitting.chains import ChainFit, fit_chain
from tolcli.studies.fitting.correlations import Correlations, fit_correlations
from tolcli.studies.fitting.parts import PartFit, fit_part
from tolcli.studies.fitting.ranges import DataRange, Unsettled, data_range, unsettled
from tolcli.studies.fitting.revisions import other_revisions
from tolcli.studies.fitting.samples import Reading, Sample, samples_of, units_of
from tolcli.studies.shared.evaluation import evaluate_model, system_probability, worst_case_checks
from tolcli.studies.shared.setup import StudyKeywords, StudySetup, one_of, require
from tolcli.studies.shared.verdict import Outcome, WithProbability
from tolcli.tables.layouts.measurements import read_measurements

Path = str | os.PathLike[str]
_NEXT_TO_NONE = 1e-30  # ppm
_MOST_CONFIDENT = 0.99  # further out, too few of the drawn models lie beyond


@dataclass(frozen=True, kw_only=True)
class Fit(Outcome, WithProbability):
    """The probability is that of the stack as measured."""

    setup: StudySetup
    designed: Answer
    ranges: dict[str | None, DataRange] = field(repr=False)  # of the assembly, and of each own limit
    unsettled: tuple[Unsettled, ...]
    confidence: float | None
    correlations: list[tuple[str, str, float, float]]
    samples: dict[str, Sample] = field(repr=False)
    dimensions: dict[str, PartFit]  # those that were measured
    requirements: dict[str, ChainFit]
    measured: Stack = field(repr=False)
    used_columns: dict[str, dict[str, str]]
    unused_columns: dict[str, list[str]]
    entries: Entries = field(repr=False)
    written: str | None = None
    report: str | None = None

    @property
    def data_ci(self) -> tuple[float, float] | None:
        """In ppm: what the data leave open, at 95%."""
        return self.ranges[None].ends if None in self.ranges else None

    @property
    def upper_ppm(self) -> float | None:
        return self.ranges[None].upper(self.confidence) if self.confidence and None in self.ranges else None

    @property
    def _stack_caveats(self) -> tuple[str, ...]:
        return self.measured.caveats

    def refuse_to_overwrite_data(self, path: Path, flag: str) -> None:
        require(
            not any(
                os.path.exists(path) and os.path.exists(data) and os.path.samefile(path, data)
                for data in self.used_columns
            ),
            flag,
            "this file holds the measurements; name another",
        )

    def write(self, path: Path) -> "Fit":
        """Save the stack file as measured, with its comments kept."""
        self.refuse_to_overwrite_data(path, "-o")
        save(self.stack, self.entries, path)
        notes = (
            ("the file does not hold what --set changed; give that again when you use it",)
            if self.stack.changes
            else ()
        )
        return replace(self, written=os.fspath(path), notes=(*self.notes, *notes))


def fit(
    stack: Stack,
    data: Path | Iterable[Path],
    *,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    deviations: bool = False,
    as_is: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    conforming: bool = False,
    gauge: Mapping[str, float] | None = None,
    confidence: float | None = None,
    **options: Unpack[StudyKeywords],
) -> Fit:
    """`columns` maps headings to names or roles. `unit` and `deviations` say how values are written.

    `gauge` has the sigma of measuring, in each name's own unit. With `confidence`, limits are held against
    the upper limit of the ppm.
    """
    setup, assembly = StudySetup.of(options), stack.assembly
    require(
        setup.model == "declared",
        "--model",
        "fit describes the parts as measured, so it takes no other model",
    )
    require(
        confidence is None or 0.5 <= confidence <= _MOST_CONFIDENT,
        "--confidence",
        "give a share from 0.5 to 0.99, such as 0.9",
    )
    how = Reading(
        None if unit is None else one_of(BY_SPELLING.get(unit.lower(), unit), UNITS, "--unit"),
        deviations,
        as_is,
    )
    paths = [data] if isinstance(data, str | os.PathLike) else list(data)
    found = read_measurements(paths, units_of(assembly), columns or {}, sheet, encoding, assembly.measured_as)
    found.warnings += other_revisions(assembly, found.readings, how.unit)
    samples, labels = (
        _with_gauges(assembly, samples_of(assembly, found, how), gauge or {}),
        list(found.batch_labels),
    )
    parts, seed = {}, setup.settings.seed
    for name in (name for name in assembly.dimensions if name in samples):
        setup.settings.progress(f"fitting {name}")
        parts[name] = fit_part(
            replace(assembly.dimensions[name], count=1),
            samples[name],
            labels,
            conforming,
            stream(seed, name, 0),
        )
    rng = np.random.default_rng(seed)
    chains = {name: fit_chain(assembly, each, samples) for name, each in assembly.requirements.items()}
    correlations = fit_correlations(assembly, parts, samples, rng)
    entries = _entries(stack, parts, chains, correlations)
    measured = from_document(with_entries(stack.document, entries), stack.changes)
    evaluation, notes = evaluate_model(measured.assembly, setup, every_requirement=False)
    setup.settings.progress("finding what the data leave open")
    ensemble = _ensemble(evaluation, parts, chains, correlations, rng)
    whole = data_range(evaluation.system, ensemble, rng)
    found_ranges: dict[str | None, DataRange | None] = {None: whole}
    for name, event in evaluation.requirements.items():
        found_ranges[name] = whole if event is evaluation.system else data_range(event, ensemble, rng)
    ranges = {name: each for name, each in found_ranges.items() if each}
    judged = [check for check in evaluation.ppm_checks if check.requirement in ranges]
    open_ = [unsettled(c.requirement, c.max_ppm or 0.0, ranges[c.requirement], parts) for c in judged]
    own_notes = [note for part in parts.values() for note in part.notes]
    own_notes += [*(note for chain in chains.values() for note in chain.notes), *correlations.notes]
    if components := [name for name in parts if assembly.dimensions[name].is_deviation_component]:
        own_notes.append(
            f"the limits of {listing(components)} are the half-widths of the statistical reading, "
            "not the zones"
        )
    if whole and whole.fitted < _NEXT_TO_NONE and ensemble.processes:
        fewest = min(parts[name].count for name in ensemble.processes)
        own_notes.append(
            f"the ppm is next to 0 only if the fitted shapes hold far beyond the sample; "
            f"by counting alone, {fewest} "
            f"good parts leave up to {about(min(3 / fewest, 1) * PPM)} ppm open"
        )
    caveats = [caveat for part in parts.values() for caveat in part.caveats]
    return Fit(
        stack=stack,
        setup=setup,
        probability=evaluation.system.probability,
        designed=Failure("none", stack.caveats[0]) if stack.caveats else system_probability(assembly, setup),
        ranges=ranges,
        unsettled=tuple(filter(None, open_)),
        confidence=confidence,
        correlations=correlations.pairs,
        samples=samples,
        dimensions={
            name: replace(each, predicted=_predicted(measured, name) if each.keys else None)
            for name, each in parts.items()
        },
        requirements=chains,
        measured=measured,
        used_columns=found.used,
        unused_columns=found.unused,
        entries=entries,
        checks=(
            *(
                _at_confidence(check, ranges.get(check.requirement), confidence)
                for check in evaluation.ppm_checks
            ),
            *worst_case_checks(measured, measured.assembly),
        ),
        notes=(*found.warnings, *own_notes, *notes, *(_open_note(each) for each in open_ if each)),
        method_caveats=(
            *evaluation.caveats,
            *caveats,
            *assemblies.caveats(evaluation, ensemble, samples, chains, rng),
        ),
    )


def _with_gauges(
    assembly: Assembly, samples: dict[str, Sample], gauges: Mapping[str, float]
) -> dict[str, Sample]:
    for name, sigma in gauges.items():
        require(
            name in samples, f"--gauge {name}", f"{quoted(name)} was not measured; {suggest(name, samples)}"
        )
        require(0 <= sigma < np.inf, f"--gauge {name}", "give the sigma of the gauge, such as 0.002")
        scale = assembly.dimensions[name].unit.scale if name in assembly.dimensions else 1.0
        samples[name] = replace(samples[name], gauge=sigma * scale)
    return samples


def _ensemble(
    evaluation: Evaluation,
    parts: dict[str, PartFit],
    chains: dict[str, ChainFit],
    correlations: Correlations,
    rng: np.random.Generator,
) -> Ensemble:
    offsets = {
        name: rng.normal(each.offset - each.applied_offset, each.offset_error, DRAWS)
        for name, each in chains.items()
        if each.offset is not None
    }
    processes = {name: each.process for name, each in parts.items() if each.process}
    shrinks = {name: evaluation.assembly.dimensions[name].shrink for name in processes}
    return Ensemble(evaluation.system.worst.population, processes, correlations.dependence, offsets, shrinks)


def _at_confidence(check: LimitCheck, found: DataRange | None, confidence: float | None) -> LimitCheck:
    if confidence is None or found is None or check.max_ppm is None:
        return check
    return LimitCheck.of(
        check.requirement, Probability(found.upper(confidence) / PPM, None, "upper limit"), check.max_ppm
    )


def _open_note(each: Unsettled) -> str:
    low, high = (about(end * (end > 1e-12)) for end in each.ends)
    subject = f"the limit of {each.requirement}" if each.requirement else "the limit"
    return f"the samples are too small to settle {subject}: they leave {low} to {high} ppm open"


def _entries(
    stack: Stack, parts: dict[str, PartFit], chains: dict[str, ChainFit], correlations: Correlations
) -> Entries:
    data = stack.document.data
    entries: dict[tuple[str | int, ...], object] = {
        (place := stack.process_place_of(name)): process_keys.with_process(
            entry_or_blank(data, place), each.keys, _defaults_behind(stack, place)
        )
        for name, each in parts.items()
        if each.keys
    }
    parameters = dict(data.get("parameters") or {})
    for name, chain in chains.items():
        if (chain.flipped or chain.applied_offset) and name in (data.get("requirements") or ()):
            entries["requirements", name] = corrected(
                stack, name, chain.flipped, chain.applied_offset, chain.offset_error, parameters
            )
    if parameters != (data.get("parameters") or {}):
        entries[("parameters",)] = parameters
    if correlations.changed:
        entries[("correlations",)] = process_keys.correlation_entries(
            correlations.pairs, data.get("correlations")
        )
    return entries


def _defaults_behind(stack: Stack, place: KeyPath) -> object:
    """A freedom inherits from more than the file's defaults, so it always states its shape."""
    return stack.document.data.get("defaults") if place[0] == "dimensions" else {"distribution": None}


def _predicted(measured: Stack, name: str) -> float | None:
    dimension = measured.assembly.dimensions[name]
    return None if dimension.half_width is None else dimension.rejects(dimension.half_width)
