"""Every family fitted to some readings, and weighed by how well it explains them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.inference import posterior
from tolcli.inference.process import tables
from tolcli.inference.process.cells import Cells
from tolcli.inference.process.families import Bounded, Family, Flat, Gaussian, HeavyTailed, Peaked, Skewed
from tolcli.inference.process.mixtures import Humps, Strays
from tolcli.model import normal
from tolcli.model.process.shapes import WITH_THRESHOLD, MixedShape, NamedShape, Shape

NORMAL = Gaussian()
UNSURE = "normal, or perhaps"
_DECLARED = 3.0  # the weight of a shape that the file declares, beside 1 for the normal
_HOPELESS = 12.0  # in log evidence, behind the best
_LEAST_MASS = 1e-30
_WRONG_SIDE = -2.5  # standard errors of the skew
# No family is the truth, so the range trusts the evidence between them less than the choice of one does.
_TEMPER = 0.8
_SEEN = 0.5  # in log evidence
_DECISIVE = 20.0  # odds against the normal
_ENOUGH_FOR_HUMPS = 60
_FEW, _CLEAR = 30, 3.0  # fewer readings must show another shape by these odds
_ENOUGH_TO_LEAVE = 0.6  # under 1, since to miss a long tail is worse than to allow for one that is not there
# Beyond the last parts seen: the shortest tail, as a share of the chosen one's; and the mean and sigma of a
# bend. A sample that is not normal has shown that its family is only a guess, and 0.03 is about the
# difference between a gamma and a lognormal.
_TAILS_OF_NORMAL, _TAILS_OF_OTHERS = (0.7, 0.0, 0.012), (0.55, 0.012, 0.05)


@dataclass(frozen=True, eq=False)
class Fitted:
    """One family. Its sizes are those of the readings."""

    words: str
    log_prior: float
    log_evidence: float
    shape: Shape
    table: Floats
    drawn: Callable[[int, np.random.Generator], Floats]  # tables that the data leave open
    sigma_sd: float = 0.0  # of the batches' sigmas
    family: Family | None = None  # None for a histogram

    @property
    def may_be_chosen(self) -> bool:
        return self.family is None or self.family.may_be_chosen

    @property
    def is_normal(self) -> bool:
        return self.words == NORMAL.words

    @property
    def log_weight(self) -> float:
        return self.log_prior + self.log_evidence

    def as_normal(self, mean: float, sigma: float) -> "Fitted":
        """The normal with these estimates in place of its own."""
        return replace(self, shape=NamedShape("normal", mean, sigma), table=mean + sigma * tables.SCORES)


def of_parts(
    cells: Cells, declared: Shape | None, zero: float | None, from_zero: bool
) -> dict[Family, float]:
    """The families with their prior weights. `zero` is where size 0 lies, if the readings are plain sizes.

    `from_zero` is for sizes that start there, as errors of form do.
    """
    weights: dict[Family, float] = {
        NORMAL: 1.0,
        HeavyTailed(): 0.08,
        Peaked(): 0.04,
        Flat(): 0.05,
        Bounded(): 0.06,
    }
    weights |= {Strays(cells.count): 0.05, Strays(cells.count, reach=0.2, wider=2.0): 0.04, Humps(2): 0.04}
    # Several humps make a sample flatter than a normal, and only a fair number of parts shows them.
    if cells.count >= _ENOUGH_FOR_HUMPS and cells.kurtosis < 3:
        weights |= {Humps(3): 0.02, Humps(4): 0.02}
    weights |= {Skewed(kind, side): 0.035 + 0.01 * side for kind in WITH_THRESHOLD for side in (1, -1)}
    start = None if zero is None else (zero - cells.origin) / cells.unit
    if start is not None and start >= cells.highs.min():
        start = None
    if from_zero:
        weights |= {Skewed(kind): 0.15 for kind in ("rayleigh", "half-normal")}
        weights |= {Skewed(kind, 1, start): 0.08 for kind in WITH_THRESHOLD if start is not None}
    for family in _declared(declared, start):
        weights[family] = _DECLARED
    return weights


def _declared(shape: Shape | None, start: float | None) -> list[Family]:
    if not isinstance(shape, NamedShape):
        return []
    if shape.kind in WITH_THRESHOLD:
        return [Skewed(shape.kind), *([] if start is None else [Skewed(shape.kind, 1, start)])]
    if shape.kind in ("rayleigh", "half-normal", "exponential", "gumbel"):
        return [Skewed(shape.kind)]
    named: dict[str, list[Family]] = {"uniform": [Flat()], "johnson": [HeavyTailed()], "peaked": [Peaked()]}
    return named.get(shape.kind, [])


def of_shifts(cells: Cells) -> dict[Family, float]:
    weights: dict[Family, float] = {
        NORMAL: 1.0,
        Flat(): 0.15,
        HeavyTailed(): 0.06,
        Strays(cells.count): 0.09,
        Humps(2): 0.05,
    }
    return weights | {Skewed(kind, side): 0.05 for kind in ("gamma", "lognormal") for side in (1, -1)}


def fit_families(cells: Cells, families: dict[Family, float], rng: np.random.Generator) -> list[Fitted]:
    """The normal first, and then those that have a chance beside the best."""
    _, sigma, skew = cells.moments
    seen_skew = skew * (sigma / math.hypot(sigma, cells.noise)) ** 3 * math.sqrt(cells.count / 6)
    error = 1 / math.sqrt(cells.count)
    peaks = {}
    for family, weight in families.items():
        is_on_the_wrong_side = isinstance(family, Skewed) and family.side * seen_skew < _WRONG_SIDE
        if is_on_the_wrong_side and weight < _DECLARED:
            continue
        starts = family.starts(cells)
        widths = np.array([error * math.hypot(sigma, cells.noise), error, *[0.5] * (starts.shape[1] - 2)])
        peaks[family] = posterior.peak_of(_density(family, cells), starts, widths)
    rough = {family: posterior.rough_evidence(peak) for family, peak in peaks.items()}
    best = max(rough.values())
    fits = [
        _fitted(family, families[family], posterior.sampled(_density(family, cells), peak, rng), cells)
        for family, peak in peaks.items()
        if family == NORMAL or rough[family] > best - _HOPELESS
    ]
    # Strays that are not in the sample explain it nearly as well as none, and would fill every range.
    return [
        each
        for each in fits
        if not isinstance(each.family, Strays) or each.log_evidence > fits[0].log_evidence + _SEEN
    ]


def _density(family: Family, cells: Cells) -> posterior.LogDensity:
    def log_density(rows: Floats) -> Floats:
        masses = np.maximum(family.masses(rows, cells), _LEAST_MASS)
        if cells.sorted_to:
            # A process that loses nearly all its parts to sorting would explain anything.
            masses[:, -1] = np.maximum(masses[:, -1], 0.3)
        # Even in the logarithm of the scale; but even in the scale itself where the noise hides it.
        hidden = -0.5 * np.log1p((cells.noise * np.exp(-np.clip(rows[:, 1], -100, 100))) ** 2)
        absurd = -(np.maximum(rows[:, 1] - 6, 0) ** 2)
        return np.log(masses) @ cells.counts + hidden + absurd + normal.log_density(rows[:, 2:]).sum(axis=1)

    return log_density


def _fitted(family: Family, weight: float, found: posterior.Posterior, cells: Cells) -> Fitted:
    def in_sizes(rows: Floats) -> Floats:
        return cells.origin + cells.unit * family.tables(rows)

    return Fitted(
        family.words,
        math.log(weight),
        found.log_evidence,
        family.shape(found.mode, cells.origin, cells.unit),
        in_sizes(found.mode[None])[0],
        lambda count, rng: in_sizes(found.drawn(count, rng)),
        family=family,
    )


def by_preference(fits: Sequence[Fitted], readings: float) -> list[list[Fitted]]:
    """For each family in turn, itself and those that remain if the ones before it are ruled out.

    The normal leads unless the others together come near to outweighing it.
    """
    ranked = sorted((each for each in fits if each.may_be_chosen), key=lambda each: -each.log_weight)
    rest = [each for each in fits if not each.may_be_chosen]
    normal_ = next(each for each in ranked if each.is_normal)
    others = [each for each in ranked if each is not normal_]
    against = sum(math.exp(min(each.log_weight - normal_.log_weight, 50)) for each in others)
    needed = _ENOUGH_TO_LEAVE if readings >= _FEW else _CLEAR
    first = others[0] if against > needed else normal_
    ranked = [first, *(each for each in ranked if each is not first)]
    choices = [[*ranked[index:], *rest] for index in range(len(ranked))]
    is_declared = first.log_prior >= math.log(_DECLARED)
    if first is not normal_ and against < _DECISIVE and not (first.sigma_sd or is_declared):
        choices[0].insert(0, _blended(first, normal_, 1 / (1 + against)))
    return choices


def _blended(other: Fitted, normal_: Fitted, share: float) -> Fitted:
    """A skewed shape has a short side too, on which an unsure choice must not remove the normal's tail."""
    sources = other.shape.sources if isinstance(other.shape, MixedShape) else ((1.0, other.shape),)
    return replace(
        other,
        words=f"{UNSURE} {other.words}",
        log_prior=-math.inf,  # the range draws on the two themselves
        shape=MixedShape(
            ((share, normal_.shape), *((weight * (1 - share), each) for weight, each in sources))
        ),
        table=tables.mixture(np.array([normal_.table, other.table]), np.array([share, 1 - share])),
    )


def drawn_from(
    fits: Sequence[Fitted], readings: float, count: int, rng: np.random.Generator, edged: bool = False
) -> Floats:
    """Tables from all these families, each as often as it deserves. The first is the one that was chosen.

    `edged` is for shifts, which may well stop at the point where a tool is reset.
    """
    logs = np.array([each.log_prior + _TEMPER * each.log_evidence for each in fits])
    counts = np.bincount(posterior.apportioned(np.exp(logs - logs.max()), count, rng), minlength=len(fits))
    rows = np.vstack([each.drawn(n, rng) for each, n in zip(fits, counts.tolist(), strict=True) if n])
    shortest, mean, sigma = _TAILS_OF_NORMAL if fits[0].is_normal else _TAILS_OF_OTHERS
    sigmas = tables.moments(rows)[1][:, None]
    scales = sigmas / max(float(tables.moments(fits[0].table[None])[1][0]), 1e-300)
    # A sample is no ground to believe in a hard edge just beyond it, unless it looks as if it had one.
    steps = np.minimum(np.diff(fits[0].table) * scales, tables.STEP * sigmas)
    rows = tables.without_edges(rows, (0.0 if edged else shortest) * steps, readings)
    return rng.permutation(tables.bent(rows, readings, mean, sigma, rng))
