"""What a measuring machine would report of one callout, for features that scatter in a given way."""

import math
from functools import cached_property, partial

import numpy as np

from tolcli.arrays import Floats, as_rows
from tolcli.engine.space import StandardSpace
from tolcli.inference.zone_scatter import Split
from tolcli.model.assembly import Assembly
from tolcli.model.callouts import Gauged
from tolcli.model.formula.tape import Tape
from tolcli.model.population import Population

_FEATURES = 2**14
_MINOR = 0.25  # the proportion of the shifts where tilt makes most of a value, and the reverse
_FORM = 1.2  # a factor: a real surface has errors of form too


class SimulatedFeatures:
    def __init__(
        self, gauged: Gauged, free: list[str], made: Assembly, largest: float, rng: np.random.Generator
    ) -> None:
        """The `free` components are to be fitted, and the rest are as `made`. `largest` is of the values."""
        self._gauged, self._free, self._made, self._tape = gauged, free, made, Tape(gauged.margins)
        names = frozenset(free).union(*(each.names for each in gauged.margins))
        space = StandardSpace(Population.declared(made), names)
        rows = space.sizes(rng.standard_normal((space.size, _FEATURES)))
        self._sizes = dict(zip(space.names, rows, strict=True))
        scores = rng.standard_normal((len(free), _FEATURES))
        sigmas = np.array([made.dimensions[name].unscreened.sigma for name in free])[:, None]
        self._deviations = sigmas * scores / np.sqrt((scores**2).mean(axis=1, keepdims=True))
        is_sorted = gauged.is_screened and largest <= 2 * gauged.largest_half
        self._passed = max(2 * gauged.half, largest) if is_sorted else None

    @cached_property
    def splits(self) -> list[Split]:
        """The first is as the file has it."""
        is_tilt = np.array([name in self._gauged.tilts for name in self._free], dtype=bool)
        found = [self._split(0.45, np.ones(len(is_tilt)))]
        if is_tilt.all() or not any(self._made.dimensions[n].unscreened.sigma for n in self._gauged.tilts):
            return found
        if self._gauged.has_size:
            # A hole is often probed as one circle, and a slot at one place.
            found.append(self._split(0.3, 1.0 - is_tilt, shows_tilt=False))
        if is_tilt.any():
            found.append(self._split(0.1, np.where(is_tilt, _MINOR, 1.0), is_plain=False))
            found.append(self._split(0.15, np.where(is_tilt, 1.0, _MINOR), is_plain=False))
        return found

    def excess(self, values: Floats, worth: float) -> float | None:
        """How many times larger the values are than with nothing free, if that is beyond chance."""
        modelled = self._widths(np.zeros(len(self._free)), True, 0.0)
        ratio = math.sqrt(float(np.mean(values**2) / (np.mean(modelled**2) + 1e-300)))
        return ratio if ratio > _FORM * (1 + 2 / math.sqrt(worth)) else None

    def _split(
        self, prior: float, proportions: Floats, shows_tilt: bool = True, is_plain: bool = True
    ) -> Split:
        return Split(prior, proportions, partial(self._widths, proportions, shows_tilt), is_plain)

    def _widths(self, proportions: Floats, shows_tilt: bool, factor: float) -> Floats:
        rows = zip(self._free, factor * proportions[:, None] * self._deviations, strict=True)
        sizes = self._sizes | {name: self._made.dimensions[name].target + row for name, row in rows}
        if not shows_tilt:
            sizes |= {name: np.zeros(_FEATURES) for name in self._gauged.tilts}
        values = -2 * np.min(as_rows(self._tape.evaluate(sizes), _FEATURES), axis=0)
        if self._passed is None:
            return values
        return values[values <= max(self._passed, np.quantile(values, 0.2))]
