"""What production measurements say of the parts, of the model, and of the ppm."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Unpack

from tolcli.engine.probability import Answer
from tolcli.files.atomic import write_atomically
from tolcli.notation.units import BY_SPELLING, UNITS
from tolcli.stackfile.stack import Stack, from_document
from tolcli.stackfile.syntax.editing import Entries, edited, with_entries
from tolcli.stackfile.writing import process_keys
from tolcli.stackfile.writing.corrections import corrected
from tolcli.studies.fitting.chains import ChainFit, correlation_notes, fit_chain
from tolcli.studies.fitting.parts import PartFit, fit_part
from tolcli.studies.fitting.samples import Reading, samples_of, units_of
from tolcli.studies.fitting.uncertainty import data_interval
from tolcli.studies.shared.evaluation import evaluate_model, system_probability, worst_case_checks
from tolcli.studies.shared.setup import StudyKeywords, StudySetup, one_of, require
from tolcli.studies.shared.verdict import Outcome, WithProbability
from tolcli.tables.layouts.measurements import read_measurements

Path = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Fit(Outcome, WithProbability):
    """The probability is that of the stack as measured."""

    setup: StudySetup
    designed: Answer
    data_ci: tuple[float, float] | None  # in ppm: what the size of the samples leaves open
    dimensions: dict[str, PartFit]  # those that were measured
    requirements: dict[str, ChainFit]
    measured: Stack = field(repr=False)
    used_columns: dict[str, dict[str, str]]
    unused_columns: dict[str, list[str]]
    entries: Entries = field(repr=False)
    written: str | None = None

    def write(self, path: Path) -> "Fit":
        """Save the stack file as measured, with its comments kept."""
        require(
            not any(
                os.path.exists(path) and os.path.exists(data) and os.path.samefile(path, data)
                for data in self.used_columns
            ),
            "-o",
            "this file holds the measurements; name another",
        )
        document = self.stack.document
        write_atomically(path, document.source.encoded(edited(document, self.entries)))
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
    **options: Unpack[StudyKeywords],
) -> Fit:
    """`columns` maps headings to names or roles. `unit` and `deviations` say how values are written."""
    setup, assembly = StudySetup.of(options), stack.assembly
    require(
        setup.model == "declared",
        "--model",
        "fit describes the parts as measured, so it takes no other model",
    )
    how = Reading(
        None if unit is None else one_of(BY_SPELLING.get(unit.lower(), unit), UNITS, "--unit"),
        deviations,
        as_is,
    )
    paths = [data] if isinstance(data, str | os.PathLike) else list(data)
    found = read_measurements(paths, units_of(assembly), columns or {}, sheet, encoding)
    samples, labels = samples_of(assembly, found.readings, how), list(found.batch_labels)
    parts = {}
    for name in (name for name in assembly.dimensions if name in samples):
        setup.settings.progress(f"fitting {name}")
        parts[name] = fit_part(assembly.dimensions[name], samples[name], labels)
    chains = {name: fit_chain(assembly, each, samples) for name, each in assembly.requirements.items()}
    entries = _entries(stack, parts, chains)
    measured = from_document(with_entries(stack.document, entries), stack.changes)
    evaluation, notes = evaluate_model(measured.assembly, setup, every_requirement=False)
    spreads = {name: each.spread for name, each in parts.items() if each.spread}
    offset_errors = [
        each.offset_error / each.sigma for each in chains.values() if each.sigma and each.applied_offset
    ]
    interval = (
        data_interval(evaluation.system, spreads, offset_errors, setup.settings)
        if spreads or offset_errors
        else None
    )
    if interval and assembly.max_ppm is not None and interval[0] <= assembly.max_ppm < interval[1]:
        notes.append(
            "the samples are too small to settle the limit: "
            f"they leave {interval[0]:.2g} to {interval[1]:.2g} ppm open"
        )
    own_notes = [note for part in parts.values() for note in part.notes]
    own_notes += [note for chain in chains.values() for note in chain.notes]
    return Fit(
        stack=stack,
        setup=setup,
        probability=evaluation.system.probability,
        designed=system_probability(assembly, setup),
        data_ci=interval,
        dimensions={
            name: replace(each, predicted=_predicted(measured, name) if each.keys else None)
            for name, each in parts.items()
        },
        requirements=chains,
        measured=measured,
        used_columns=found.used,
        unused_columns=found.unused,
        entries=entries,
        checks=(*evaluation.ppm_checks, *worst_case_checks(measured, measured.assembly)),
        notes=(*found.warnings, *own_notes, *correlation_notes(assembly, samples), *notes),
        method_doubts=evaluation.doubts,
    )


def _entries(stack: Stack, parts: dict[str, PartFit], chains: dict[str, ChainFit]) -> Entries:
    data = stack.document.data
    entries: dict[tuple[str | int, ...], object] = {
        ("dimensions", name): process_keys.with_process(
            data["dimensions"][name], each.keys, data.get("defaults")
        )
        for name, each in parts.items()
        if each.keys
    }
    parameters = dict(data.get("parameters") or {})
    for name, chain in chains.items():
        if chain.flipped or chain.applied_offset:
            entries["requirements", name] = corrected(
                stack, name, chain.flipped, chain.applied_offset, chain.offset_error, parameters
            )
    if parameters != (data.get("parameters") or {}):
        entries[("parameters",)] = parameters
    return entries


def _predicted(measured: Stack, name: str) -> float | None:
    dimension = measured.assembly.dimensions[name]
    return None if dimension.half_width is None else dimension.rejects(dimension.half_width)
