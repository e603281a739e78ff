"""What production measurements say of the parts, of the model, and of the ppm."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.evaluation import Evaluation
from tolcli.engine.limit_checks import LimitCheck
from tolcli.engine.plain_sample import stream
from tolcli.engine.probability import PPM, Answer, Failure, Probability
from tolcli.errors import about, listing, quoted, suggest
from tolcli.inference.dependence import with_shared_errors
from tolcli.inference.ensemble import Ensemble
from tolcli.inference.process.candidates import DRAWS
from tolcli.model.assembly import Assembly
from tolcli.model.margin import names_of
from tolcli.notation.units import BY_SPELLING, UNITS
from tolcli.stackfile import fitted
from tolcli.stackfile.overrides import overridden
from tolcli.stackfile.stack import Stack, from_document
from tolcli.stackfile.syntax.editing import Entries, with_entries
from tolcli.stackfile.writing.saving import save
from tolcli.studies.fitting import assemblies, record
from tolcli.studies.fitting.callouts import as_widths, fit_callouts, with_callouts
from tolcli.studies.fitting.chains import ChainFit, fit_chain
from tolcli.studies.fitting.correlations import Correlations, fit_correlations
from tolcli.studies.fitting.entries import measured_entries
from tolcli.studies.fitting.part_notes import Labels
from tolcli.studies.fitting.parts import PartFit, fit_part
from tolcli.studies.fitting.ranges import DataRange, Unsettled, data_range, unsettled
from tolcli.studies.fitting.readings.distances import MeasuredDistances
from tolcli.studies.fitting.readings.revisions import other_revisions
from tolcli.studies.fitting.readings.samples import Sample, samples_of, units_of
from tolcli.studies.fitting.readings.sizes import ValueOptions
from tolcli.studies.fitting.readings.unused_columns import hints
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
    ranges: dict[str | None, DataRange] = field(repr=False)  # by requirement; None for the assembly
    unsettled: tuple[Unsettled, ...]
    confidence: float | None
    correlations: list[tuple[str, str, float, float]]
    samples: dict[str, Sample] = field(repr=False)
    dimensions: dict[str, PartFit]  # those that were measured, and the callouts that were
    measurable: Assembly = field(repr=False)  # with a dimension for each callout
    by_callouts: tuple[str, ...]  # the deviation components that measured callouts have fitted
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
    def fitted(self) -> None:
        """What an earlier fit saved is replaced."""

    @property
    def in_verdict(self) -> tuple[str, ...]:
        return tuple(map(_open_note, self.unsettled[:1]))

    @property
    def stack_caveats(self) -> tuple[str, ...]:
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
        """Save the stack file with the fitted processes. Its comments are kept.

        Parameters
        ----------
        path : str or path
            Where to save it, which may be the stack file itself. What `set` overrode is not saved.

        Returns
        -------
        Fit
            The same, with the path as `written`.

        Raises
        ------
        InputError
            If the path is that of the measurements, or cannot be written.

        Examples
        --------
        >>> result = tolcli.fit(tolcli.load("stacks/two-part.yaml"), "stacks/two-part-synthetic.csv")
        >>> result.write("measured.yaml").written
        'measured.yaml'
        """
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
    """Each part's process from inspection data, and the ppm of the stack as measured.

    Parameters
    ----------
    stack : Stack
        From `load` or `loads`.
    data : path or iterable of paths
        Files or folders of measurements: text, workbooks, Q-DAS, QIF, Calypso, PC-DMIS or Keyence.
    columns : mapping, optional
        From a heading to the dimension or requirement that its column holds, or to a role such as "batch",
        "serial" or "ignore".
    unit : str, optional
        The unit of values whose heading states none.
    deviations : bool, default False
        The values are deviations from the nominal.
    as_is : bool, default False
        Take values that lie far from the limits as they are, and do not ask about their unit.
    sheet : str, optional
        The sheet of a workbook to read. By default, the one whose headings fit best.
    encoding : str, optional
        The code page of a text file, such as "cp1251". By default it is detected.
    conforming : bool, default False
        The supplier holds back batches that miss the required capability.
    gauge : mapping, optional
        From a name to the sigma of measuring it, in its own unit. That error is taken out of its scatter.
    confidence : float, optional
        From 0.5 to 0.99. Limits are then judged on the most that the ppm may be, at this confidence.
    **options
        The shared options, such as `model` and `seed`; see ``help(tolcli)``. The model must be "declared".

    Returns
    -------
    Fit
        With the shared attributes, which are of the stack as measured, and:

        data_ci : (float, float) or None
            The range of ppm that the data allow, at 95%.
        upper_ppm : float or None
            With `confidence`, the ppm on which the verdict rests.
        measured : Stack
            The stack with the fitted processes, for any other study.
        write : method
            Saves that stack.

    Raises
    ------
    InputError
        If an option is not valid, a table cannot be read, or its values do not look like the stack's sizes.

    Examples
    --------
    >>> result = tolcli.fit(tolcli.load("stacks/two-part.yaml"), "stacks/two-part-synthetic.csv")
    >>> low, high = result.data_ci
    >>> low < result.ppm < high
    True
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
    if unit is not None:
        unit = one_of(BY_SPELLING.get(unit.lower(), unit), UNITS, "--unit")
    paths = [data] if isinstance(data, str | os.PathLike) else list(data)
    distances = MeasuredDistances(assembly)
    assembly = distances.added_to(with_callouts(assembly))  # all that can be measured
    units, aliases = units_of(assembly), assembly.measured_as
    found = read_measurements(paths, units, columns or {}, sheet, encoding, aliases, distances.bare_names)
    found.warnings += hints(found, units, aliases)
    distances.leave_out_unusable(found)
    found.warnings += other_revisions(assembly, found.readings, unit)
    samples = samples_of(assembly, found, ValueOptions(unit, deviations, as_is))
    samples = distances.as_components(_with_gauges(assembly, samples, gauge or {}), found)

    measurable, assembly = assembly, stack.assembly
    found.warnings += as_widths(assembly, samples)

    labels = Labels(list(found.batch_labels), list(found.cavity_labels))
    every = _fit_parts(measurable, samples, labels, conforming, setup)
    callouts = fit_callouts(assembly, every, samples, setup.settings.seed)
    parts = {name: each for name, each in every.items() if name not in callouts.parts}
    chains = {name: fit_chain(assembly, each, samples) for name, each in assembly.requirements.items()}
    rng = np.random.default_rng(setup.settings.seed)
    correlations = fit_correlations(assembly, parts, samples, rng)

    # The ppm is that of the file which would be written, so that reading it again gives the same.
    entries = measured_entries(stack, parts, callouts.dimensions.values(), chains, correlations)
    measured = from_document(with_entries(stack.document, entries), stack.changes)
    evaluation, model_notes = evaluate_model(measured.assembly, setup, every_requirement=False)

    setup.settings.progress("finding what the data leave open")
    standing = record.still_standing(stack.fitted, assembly, parts | callouts.parts)
    redrawn = record.redrawn(standing, measured.assembly, rng) | callouts.tables
    ensemble = _ensemble(evaluation, parts, chains, correlations, redrawn, rng)
    ranges = _data_ranges(evaluation, ensemble, rng)
    open_limits = _unsettled_limits(evaluation, ranges, every, callouts.vague)
    ppm_checks = [
        _at_confidence(each, ranges.get(each.requirement), confidence) for each in evaluation.ppm_checks
    ]
    doubts = (
        *(standing.doubts if standing else ()),
        *found.doubts,
        *(caveat for part in parts.values() for caveat in part.caveats),
        *_steps_that_matter(evaluation, parts, setup),
        *callouts.caveats,
        *(callouts.doubts if open_limits else ()),
        *assemblies.caveats(evaluation, ensemble, samples, chains, rng),
    )
    if evidence := record.record_of(parts | callouts.parts, samples, ranges, doubts, standing):
        entry = fitted.entry_of(evidence, overridden(measured.document, stack.changes)[0].data)
        entries = {**entries, (fitted.KEY,): entry}
        measured = replace(measured, document=with_entries(stack.document, entries), fitted=evidence)
    return Fit(
        stack=stack,
        setup=setup,
        probability=evaluation.system.probability,
        designed=Failure("none", stack.caveats[0]) if stack.caveats else system_probability(assembly, setup),
        ranges=ranges,
        unsettled=open_limits,
        confidence=confidence,
        correlations=correlations.pairs,
        samples=samples,
        dimensions={
            name: replace(each, predicted=_predicted(measured, name) if each.keys else None)
            for name, each in parts.items()
        }
        | callouts.parts,
        measurable=measurable,
        by_callouts=tuple(callouts.dimensions),
        requirements=chains,
        measured=measured,
        used_columns=found.used,
        unused_columns=found.unused,
        entries=entries,
        checks=(*ppm_checks, *worst_case_checks(measured, measured.assembly)),
        notes=(
            *found.warnings,
            *(note for part in (parts | callouts.parts).values() for note in part.notes),
            *callouts.doubts,
            *(note for chain in chains.values() for note in chain.notes),
            *correlations.notes,
            *_notes_on_the_whole(measurable, every, ranges.get(None)),
            *model_notes,
            *map(_open_note, open_limits),
        ),
        method_caveats=(*evaluation.caveats, *doubts),
    )


def _fit_parts(
    assembly: Assembly, samples: dict[str, Sample], labels: Labels, conforming: bool, setup: StudySetup
) -> dict[str, PartFit]:
    """Each draws from a stream of its own, so that measuring one more part changes no other's fit."""
    parts = {}
    for name, dimension in assembly.dimensions.items():
        if name in samples:
            setup.settings.progress(f"fitting {name}")
            rng = stream(setup.settings.seed, name, 0)
            parts[name] = fit_part(replace(dimension, count=1), samples[name], labels, conforming, rng)
    return parts


def _data_ranges(
    evaluation: Evaluation, ensemble: Ensemble, rng: np.random.Generator
) -> dict[str | None, DataRange]:
    whole = data_range(evaluation.system, ensemble, rng)
    found: dict[str | None, DataRange | None] = {None: whole}
    for name, event in evaluation.requirements.items():
        found[name] = whole if event is evaluation.system else data_range(event, ensemble, rng)
    return {name: each for name, each in found.items() if each}


def _unsettled_limits(
    evaluation: Evaluation, ranges: dict[str | None, DataRange], parts: dict[str, PartFit], vague: set[str]
) -> tuple[Unsettled, ...]:
    found = []
    for check in evaluation.ppm_checks:
        name = check.requirement
        if name in ranges and (limit := unsettled(name, check.max_ppm or 0.0, ranges[name], parts)):
            event = evaluation.requirements[name] if name else evaluation.system
            is_vague = not vague.isdisjoint(names_of(event.margins))
            found.append(replace(limit, more=None, needs_coordinates=True) if is_vague else limit)
    return tuple(found)


def _steps_that_matter(evaluation: Evaluation, parts: dict[str, PartFit], setup: StudySetup) -> Iterator[str]:
    """No range allows for a further step, so that is a caveat if it would miss a limit."""
    assembly = evaluation.assembly
    if not any(each.met for each in evaluation.ppm_checks):
        return
    for name, part in parts.items():
        if part.levels and name in names_of(evaluation.system.margins):
            moved = (assembly.with_nominal_moved(name, side * part.levels.step) for side in (1, -1))
            checks = (evaluate_model(each, setup, every_requirement=False)[0].ppm_checks for each in moved)
            if any(check.met is False for each in checks for check in each):
                size = about(abs(part.levels.step) / assembly.dimensions[name].unit.scale)
                yield (
                    f"{name}: its mean stepped by {size}, and one more such step would miss a limit; "
                    "find the cause, and then fit the parts that were made since"
                )


def _notes_on_the_whole(
    assembly: Assembly, parts: dict[str, PartFit], whole: DataRange | None
) -> Iterator[str]:
    if components := [name for name in parts if assembly.dimensions[name].is_deviation_component]:
        yield (
            f"the limits of {listing(components)} are the half-widths of the statistical reading, "
            "not the zones"
        )
    counts = [part.count for part in parts.values() if part.process]
    if whole and whole.fitted < _NEXT_TO_NONE and counts:
        most = min(3 / min(counts), 1) * PPM  # the rule of three, for a sample with no failure
        yield (
            "the ppm is next to 0 only if the fitted shapes hold far beyond the sample; "
            f"by counting alone, {min(counts)} good parts leave up to {about(most)} ppm open"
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
        if repeats := samples[name].repeats:
            scale *= repeats.averaging
        samples[name] = replace(samples[name], gauge=sigma * scale)
    return samples


def _ensemble(
    evaluation: Evaluation,
    parts: dict[str, PartFit],
    chains: dict[str, ChainFit],
    correlations: Correlations,
    redrawn: Mapping[str, Floats],
    rng: np.random.Generator,
) -> Ensemble:
    offsets = {
        name: rng.normal(each.offset - each.applied_offset, each.offset_error, DRAWS)
        for name, each in chains.items()
        if each.offset is not None
    }
    processes = {name: each.process for name, each in parts.items() if each.process}
    shrinks = {name: evaluation.assembly.dimensions[name].shrink for name in processes}
    found = correlations.dependence
    processes = with_shared_errors(processes, found, rng)
    # What the data leave open of a part, they leave open of all its copies at once.
    copies = {copy: first for first, *others in evaluation.assembly.callouts.copies for copy in others}
    processes = {copy: processes[first] for copy, first in copies.items() if first in processes} | processes
    redrawn = {copy: redrawn[first] for copy, first in copies.items() if first in redrawn} | dict(redrawn)
    return Ensemble(evaluation.system.worst.population, processes, found, offsets, shrinks, redrawn)


def _at_confidence(check: LimitCheck, found: DataRange | None, confidence: float | None) -> LimitCheck:
    if confidence is None or found is None or check.max_ppm is None:
        return check
    return LimitCheck.of(
        check.requirement, Probability(found.upper(confidence) / PPM, None, "upper limit"), check.max_ppm
    )


def _open_note(each: Unsettled) -> str:
    low, high = (about(end if end > 1e-12 else 0.0) for end in each.ends)
    subject = f"the limit of {each.requirement}" if each.requirement else "the limit"
    fault = "say too little" if each.needs_coordinates else "are too small"
    return f"the samples {fault} to settle {subject}: they leave {low} to {high} ppm open"


def _predicted(measured: Stack, name: str) -> float | None:
    dimension = measured.assembly.dimensions[name]
    return None if dimension.half_width is None else dimension.rejects(dimension.half_width)
