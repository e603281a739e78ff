"""Parts that are blends of "uniform plus normal" slices, many of them transformed in one array."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Complexes, Floats, Indices


class FlatSlices(NamedTuple):
    """A row for each slice, centred on 0: shifts uniform within ±reach, and a normal scatter about them."""

    shares: Floats
    sigmas: Floats
    reaches: Floats
    counts: Indices  # of the slices of each part

    @classmethod
    def joined(cls, parts: Sequence[FlatSlices], scales: Sequence[float]) -> FlatSlices:
        shares, sigmas, reaches, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
        factors = np.repeat(np.abs(scales), counts)
        return cls(shares, sigmas * factors, reaches * factors, counts)

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        """A row for each part. A slice gives exp((z sigma)² / 2) sinh(z reach) / (z reach).

        The growing half of the sinh stays in the exponent, so that nothing overflows.
        """
        if tilt < 0:
            return self.log_mgf(-tilt, -frequencies)
        tilt = max(tilt, 1e-100)
        variances, reaches = self.sigmas[:, None] ** 2, self.reaches[:, None]
        starts = self.counts.cumsum() - self.counts
        exponents = variances * ((tilt * tilt - frequencies**2) / 2) + reaches * tilt
        peaks = np.maximum.reduceat(exponents, starts)
        slices = np.exp(exponents - peaks.repeat(self.counts, axis=0)) * (self.shares[:, None] / reaches)
        rising = np.expm1(-2 * tilt * reaches) / -2
        if frequencies.any():
            sinh = _turn(reaches * frequencies)
            sinh.real *= rising
            sinh.imag *= 1 - rising
            blends = np.add.reduceat(slices * sinh * _turn(variances * tilt * frequencies), starts)
            blends /= tilt + 1j * frequencies
        else:
            blends = np.add.reduceat(slices * rising, starts) / tilt
        with np.errstate(divide="ignore"):
            return peaks + np.log(blends)


def _turn(angles: Floats) -> Complexes:
    """exp(i angle) from the tangent of half the angle, which NumPy computes several times as fast."""
    tangents = np.tan(angles / 2)
    scales = 2 / (1 + tangents * tangents)
    turned = np.empty(angles.shape, dtype=complex)
    turned.real, turned.imag = scales - 1, scales * tangents
    return turned
