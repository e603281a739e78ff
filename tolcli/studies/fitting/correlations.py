"""The correlations that the data show, joined with those that the file declares."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tolcli.errors import listing
from tolcli.inference.dependence import MOST_PARTS, Dependence, Measured, dependence, pairs_of, possible
from tolcli.model.assembly import Assembly
from tolcli.model.formula.tape import gradient_at
from tolcli.model.population import Population, correlation_matrix
from tolcli.studies.fitting.parts import PartFit
from tolcli.studies.fitting.readings.samples import Sample

_MOST_REQUIREMENTS = 50


@dataclass(frozen=True)
class Correlations:
    pairs: list[tuple[str, str, float, float]]  # within a batch, and between the batches' means
    changed: bool  # from what the file has
    dependence: Dependence | None
    notes: tuple[str, ...]


def fit_correlations(
    assembly: Assembly, parts: Mapping[str, PartFit], samples: Mapping[str, Sample], rng: np.random.Generator
) -> Correlations:
    made = assembly.with_dimensions(
        *(each.process.model.dimension for each in parts.values() if each.process)
    )
    measured = {
        name: Measured(part.process, samples[name].values, keys)
        for name, part in parts.items()
        if part.process
        and (keys := samples[name].assemblies) is not None
        and not (
            made.dimensions[name].screened and made.dimensions[name].batches
        )  # a file cannot have all three
    }
    notes = []
    if len(measured) > MOST_PARTS:
        notes.append(f"correlations are looked for among the first {MOST_PARTS} measured dimensions only")
        measured = dict(list(measured.items())[:MOST_PARTS])
    drifting = [name for name, each in made.dimensions.items() if each.batches]
    declared = (
        assembly.correlations,
        tuple(p for p in assembly.shift_correlations if set(p[:2]) <= set(drifting)),
    )
    found = (
        dependence(measured, declared, _derivatives(made, list(measured)), rng) if len(measured) > 1 else None
    )
    names = list(dict.fromkeys([*(name for pair in declared[0] for name in pair[:2]), *measured]))
    names.sort(key=list(assembly.dimensions).index)
    matrices = [correlation_matrix(names, pairs) for pairs in declared]
    if found is None or not found.changed.any():
        changed = declared[1] != assembly.shift_correlations
        return Correlations(pairs_of(names, *matrices), changed, found, (*notes, *_unpaired(parts, found)))
    fitted_rows = [names.index(name) for name in found.names]
    for matrix, fitted in zip(matrices, (found.within, found.between), strict=True):
        matrix[np.ix_(fitted_rows, fitted_rows)] = fitted[0]
        linked_rows = np.flatnonzero(np.count_nonzero(matrix, axis=1) > 1)
        if len(linked_rows):
            linked = np.ix_(linked_rows, linked_rows)
            matrix[linked] = possible(matrix[linked])
    pairs = pairs_of(names, *matrices)
    return Correlations(
        pairs, True, found, (*notes, *_changes(assembly, found, pairs), *_unpaired(parts, found))
    )


def _changes(assembly: Assembly, found: Dependence, pairs: list[tuple[str, str, float, float]]) -> list[str]:
    """Notes on the pairs whose correlation is not the file's."""
    declared = {frozenset(pair[:2]): pair[2] for pair in assembly.correlations}
    fitted = {frozenset(pair[:2]): pair[2] for pair in pairs}
    notes, undeclared = [], []
    for row, column in np.argwhere(np.triu(found.changed, 1)):
        first, second = found.names[row], found.names[column]
        key = frozenset((first, second))
        if key in declared:
            notes.append(
                f"{first} and {second} are declared correlated at {declared[key]:g}, "
                f"but the data show {fitted.get(key, 0):.2f}, which is used"
            )
        else:
            undeclared.append(f"{first} and {second}")
    if undeclared:
        notes.append(f"these vary together, which the ppm now allows for: {listing(undeclared)}")
    return notes


def _unpaired(parts: Mapping[str, PartFit], found: Dependence | None) -> list[str]:
    fitted = [name for name, each in parts.items() if each.process]
    if found is not None or len(fitted) < 2:
        return []
    return [
        f"no row or serial ties {listing(fitted)} to one assembly, so they are "
        f"correlated only as the file says"
    ]


def _derivatives(assembly: Assembly, names: list[str]) -> np.ndarray:
    """Of each requirement by each of these parts, at the means."""
    sizes = assembly.nominals | Population.declared(assembly).means
    derivatives = [
        gradient_at(each.formula, sizes) for each in list(assembly.requirements.values())[:_MOST_REQUIREMENTS]
    ]
    return np.nan_to_num(
        [[each.get(name, 0.0) for name in names] for each in derivatives], posinf=0.0, neginf=0.0
    )
