"""A sum of independent parts, and its moment generating function."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Complexes, Floats
from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.flat_slices import FlatSlices

_CHUNK = 2048  # frequencies at a time
_CELLS = 2**17  # slices times frequencies at a time


class Term(NamedTuple):
    """So many independent parts, each a coefficient times a distribution."""

    coefficient: float
    distribution: Distribution
    copies: int = 1

    @property
    def reach(self) -> float:
        return self.copies * max(self.coefficient * end for end in self.distribution.support)


def moments(terms: Sequence[Term]) -> tuple[float, float]:
    mean = math.fsum(copies * coefficient * part.mean for coefficient, part, copies in terms)
    return mean, math.sqrt(
        sum(copies * (coefficient * part.sigma) ** 2 for coefficient, part, copies in terms)
    )


class Sum:
    """Uniform and drifting parts, the common kinds in a long chain, are transformed together."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = terms
        flat: list[Term] = []
        slices: list[FlatSlices] = []
        self._others: list[Term] = []
        for term in terms:
            if found := term.distribution.flat_slices:
                flat.append(term)
                slices.append(found)
            else:
                self._others.append(term)
        self._flat = FlatSlices.joined(slices, [term.coefficient for term in flat]) if flat else None
        self._flat_mean = math.fsum(copies * coefficient * part.mean for coefficient, part, copies in flat)
        self._copies = np.array([[term.copies] for term in (*flat, *self._others)])
        self._chunk = min(_CHUNK, max(_CELLS // len(self._flat.shares), 1)) if self._flat else _CHUNK

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        if len(frequencies) <= self._chunk:
            return self._log_mgf(tilt, frequencies)
        starts = range(0, len(frequencies), self._chunk)
        return np.concatenate(
            [self._log_mgf(tilt, frequencies[start : start + self._chunk]) for start in starts]
        )

    def _log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        rows = [
            part.log_mgf(coefficient * tilt, coefficient * frequencies)
            for coefficient, part, _ in self._others
        ]
        flat = [self._flat.log_mgf(tilt, frequencies)] if self._flat else []
        logs = np.vstack([*flat, *rows]) if rows else flat[0]
        # Real and imaginary apart: a complex product would turn the -inf at a zero of the transform into NaN.
        real = (self._copies * logs.real).sum(axis=0)
        imaginary = (self._copies * logs.imag).sum(axis=0) if logs.dtype.kind == "c" else 0.0
        return real + 1j * imaginary + (tilt + 1j * frequencies) * self._flat_mean
