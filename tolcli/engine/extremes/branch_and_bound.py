"""The true range of a formula over a box, by branch and bound with interval arithmetic."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import EPSILON, Floats
from tolcli.model.formula.calculus import domain_guards
from tolcli.model.formula.intervals import Interval, as_interval
from tolcli.model.formula.modes import modes_of, operands
from tolcli.model.formula.nodes import Node, walk, weighted_sum
from tolcli.model.formula.operations import Operation
from tolcli.model.formula.tape import Tape, gradient_at, value_at
from tolcli.model.operating import sweeps_in, unswept
from tolcli.model.zones import Box
from tolcli.solvers.optimisers import descend_in_box

_POLISH_ROUND = 8  # easy formulas are proven sooner, and never wait for SciPy


_TOLERANCE = 1e-7  # of the formula's span
_MAX_ROUNDS = 80
_MAX_BOXES = 1024
_BLIND_ROUNDS = 14  # across a toggle no box has a lower bound, and more rounds only cost
_EDGE_PAIRS, _EDGE_STEPS = 32, 26
_CORNERS = 256
_FEW_MODES = 3
_LEAST_BLAME = 0.02


@dataclass(frozen=True)
class Lowest:
    """The least value that was found, a proven lower bound, and the sizes that give that value."""

    value: float
    lower_bound: float
    sizes: dict[str, float]
    proven: bool
    rounding: float

    @property
    def safest(self) -> float:
        """The lower bound, where one is proven."""
        return self.lower_bound if self.proven else self.value


def falls_short(value: float, enough: float, rounding: float) -> bool:
    """Whether a search that only asks if `enough` is reached has its answer: this value is under it."""
    return enough < math.inf and value < enough - rounding


def lowest(formula: Node, box: Box, enough: float = math.inf) -> Lowest:
    """Over the sizes for which the formula is defined. A lower bound of `enough` ends the search."""
    if sweeps_in([formula]):
        return with_worst_points(formula, box, lambda freed, wider: lowest(freed, wider, enough))
    groups = _independent_groups(formula)
    for_each = enough - formula.constant if len(groups) == 1 else math.inf
    pieces = [_least(group, box, for_each) for group in groups]
    return Lowest(
        sum([formula.constant, *(piece.value for piece in pieces)]),
        sum([formula.constant, *(piece.lower_bound for piece in pieces)]),
        {name: size for piece in pieces for name, size in piece.sizes.items()},
        all(piece.proven for piece in pieces),
        2 * EPSILON * abs(formula.constant) + sum(piece.rounding for piece in pieces),
    )


def with_worst_points(formula: Node, box: Box, least: Callable[[Node, Box], Lowest]) -> Lowest:
    """The sizes and their worst operating point, sought together."""
    freed, places = unswept(formula, box)
    found = [least(freed, {**box, **place}) for place in places]
    best = min(found, key=lambda each: each.value)
    middles = {name: sum(box[name]) / 2 for name in formula.names}
    return Lowest(
        best.value,
        min(each.lower_bound for each in found),
        middles | {name: size for name, size in best.sizes.items() if name in box},
        all(each.proven for each in found),
        max(each.rounding for each in found),
    )


def _least(formula: Node, box: Box, enough: float) -> Lowest:
    """Of a sum with no constant. The least of several formulas is found for each by itself."""
    if formula.is_linear:
        return _least_linear(formula, box)
    middle = {name: sum(box[name]) / 2 for name in formula.names}
    modes = modes_of(formula) if formula.defined_everywhere else ()
    if len(modes) > _FEW_MODES:
        found = [lowest(mode, box, enough) for mode in modes]
        # A mode that always holds with a margin of 0, as a point does against itself, was left out.
        best = min(found, key=lambda each: each.value)
        if best.value <= 0:
            lower_bound = min(each.lower_bound for each in found)
            proven = all(each.proven for each in found)
            rounding = max(each.rounding for each in found)
            return Lowest(best.value, lower_bound, middle | best.sizes, proven, rounding)
    if _is_a_range(formula) and (level := _common_level(formula, box)) is not None:
        return Lowest(0.0, 0.0, middle | level, True, 0.0)
    return _Search(formula, box).run(enough)


def _is_a_range(formula: Node) -> bool:
    """Whether it is the largest less the smallest of the same formulas, which is never negative."""
    terms = {term.op: (term, weight) for term, weight in formula.terms.items()}
    if len(formula.terms) != len(terms) or terms.keys() != {"max", "min"}:
        return False
    (largest, up), (smallest, down) = terms["max"], terms["min"]
    return up > 0 and up == -down and not set(operands(largest)).isdisjoint(operands(smallest))


def _common_level(formula: Node, box: Box) -> dict[str, float] | None:
    """Sizes at which that range is 0, if the middles are such, or one size that suits all parts."""
    shared = max(box[name][0] for name in formula.names)
    for sizes in ({name: sum(box[name]) / 2 for name in formula.names}, dict.fromkeys(formula.names, shared)):
        inside = all(box[name][0] <= size <= box[name][1] for name, size in sizes.items())
        if inside and value_at(formula, sizes) <= 16 * EPSILON * max(map(abs, sizes.values())):
            return sizes
    return None


def undefined_within(formula: Node, box: Box) -> bool | None:
    """Whether the formula is undefined somewhere in the box; None if that could not be settled."""
    if formula.defined_everywhere or not enclosure(formula, box).undefined:
        return False
    freed, places = unswept(formula, box)
    if places:
        verdicts = [undefined_within(freed, {**box, **place}) for place in places]
        return any(verdicts) or (None if None in verdicts else False)
    verdict: bool | None = False
    middle = {name: sum(box[name]) / 2 for name in formula.names}
    for guard in domain_guards([formula]):
        least = lowest(guard, box, enough=0.0)
        if least.value < -least.rounding and math.isnan(value_at(formula, middle | least.sizes)):
            return True
        if least.lower_bound < -least.rounding:
            verdict = None
    return _undefined_in_pieces(formula, box) if _has_loop(formula) else verdict


def _has_loop(formula: Node) -> bool:
    return any(node.operation and not node.operation.guards_are_complete for node in walk([formula]))


def _blame(formula: Node, box: Box) -> Floats:
    """For each size, how much its range keeps the loops from being enclosed. It is 1 if there is no loop."""
    middle, moves = {name: sum(ends) / 2 for name, ends in box.items()}, np.zeros((len(box), 1))
    for node in walk([formula]):
        for arg in node.args if node.operation and not node.operation.guards_are_complete else ():
            slopes = gradient_at(arg, middle)
            moves += np.nan_to_num(
                [[abs(slopes.get(n, 0.0)) * (high - low)] for n, (low, high) in box.items()]
            )
    return np.maximum(moves / moves.max(), _LEAST_BLAME) if moves.any() else np.ones(moves.shape)


def _undefined_in_pieces(formula: Node, box: Box) -> bool | None:
    """Where no guard can tell, the box is cut up until each piece is proven, or a point is undefined."""
    names = sorted(formula.names)
    numbers, intervals = Tape([formula]), Tape([formula], Operation.on_intervals)
    low, high = (np.array([[box[name][end]] for name in names]) for end in (0, 1))
    spans = np.maximum(high - low, 1e-300)
    rng = np.random.default_rng(0)
    corners = np.where(rng.random((len(names), _CORNERS)) < 0.5, low, high)
    while 0 < low.shape[1] <= _MAX_BOXES and ((high - low) / spans).max() > _TOLERANCE:
        # A few boxes cost as much as many.
        while low.shape[1] <= _MAX_BOXES // 4:
            low, high = _halved(low, high, ((high - low) / spans).argmax(axis=0))
        low, high = _halved(low, high, ((high - low) / spans).argmax(axis=0))
        (value,) = intervals.evaluate({n: Interval(a, b) for n, a, b in zip(names, low, high, strict=True)})
        open_ = np.broadcast_to(value.undefined, low.shape[1])
        low, high = low[:, open_], high[:, open_]
        corners = np.hstack([corners, np.where(rng.random(low.shape) < 0.5, low, high)])
        if open_.any() and np.isnan(numbers.evaluate(dict(zip(names, corners, strict=True)))[0]).any():
            return True
    return None if low.shape[1] else False


def enclosure(formula: Node, box: Box) -> Interval:
    sizes = {name: Interval(*(np.array([end]) for end in box[name])) for name in formula.names}
    return as_interval(Tape([formula], Operation.on_intervals).evaluate(sizes)[0])


def _independent_groups(formula: Node) -> list[Node]:
    """The terms, gathered into sums that share no dimension, each to be minimised alone."""
    groups: list[tuple[frozenset[str], list[Node]]] = []
    terms = formula.terms
    for term in (term for term in terms if term.op != "variable"):
        linked = [group for group in groups if not group[0].isdisjoint(term.names)]
        groups = [group for group in groups if group[0].isdisjoint(term.names)]
        groups.append((term.names.union(*(g[0] for g in linked)), [*(t for g in linked for t in g[1]), term]))
    home = {name: members for names, members in groups for name in names}
    alone: list[Node] = []
    for term in (term for term in terms if term.op == "variable"):
        home.get(term.name, alone).append(term)
    return [
        weighted_sum((terms[t], t) for t in members)
        for members in (*(g[1] for g in groups), alone)
        if members
    ]


def _least_linear(formula: Node, box: Box) -> Lowest:
    sizes = {name: box[name][1 if weight < 0 else 0] for name, weight in formula.coefficients.items()}
    terms = [weight * sizes[name] for name, weight in formula.coefficients.items()]
    return Lowest(math.fsum(terms), math.fsum(terms), sizes, True, 4 * EPSILON * math.fsum(map(abs, terms)))


class _Search:
    def __init__(self, formula: Node, box: Box) -> None:
        self._names = [name for name in box if name in formula.names]
        self._numbers, self._intervals = Tape([formula]), Tape([formula], Operation.on_intervals)
        self._low, self._high = (np.array([[box[name][end]] for name in self._names]) for end in (0, 1))
        self._best = math.inf
        self._best_at = (self._low + self._high)[:, 0] / 2
        self._highest = -math.inf
        self._has_loop = _has_loop(formula)
        self._blame = _blame(formula, {name: box[name] for name in self._names})
        self._undefined_at = np.zeros((len(self._names), 0))

    def run(self, enough: float) -> Lowest:
        low, high = self._low, self._high
        rng = np.random.default_rng(0)
        self._try(low + (high - low) * np.clip(rng.uniform(-0.3, 1.3, (len(low), 256)), 0, 1))
        finite = math.isfinite(self._highest - self._best)
        rounding = 16 * EPSILON * max(abs(self._best), abs(self._highest)) if finite else 0.0
        tolerance = _TOLERANCE * (self._highest - self._best) + rounding if finite else 0.0
        lower_bound, abandoned = math.inf, False
        for number in range(_MAX_ROUNDS):
            if number == _POLISH_ROUND:
                self._polish()
            bounds, low, high, smears = self._bound(low, high)
            open_ = bounds < min(self._best - tolerance, enough)
            if open_.sum() > _MAX_BOXES // 2:
                open_ &= np.isin(np.arange(len(bounds)), np.argsort(bounds)[: _MAX_BOXES // 2])
                abandoned = True
            blind = self._has_loop and number >= _BLIND_ROUNDS and abandoned and bounds.min() == -math.inf
            if blind or number == _MAX_ROUNDS - 1 or falls_short(self._best, enough, rounding):
                abandoned = abandoned or bool(open_.any())
                open_ = np.zeros_like(open_)
            lower_bound = min(lower_bound, float(bounds[~open_].min(initial=math.inf)))
            if not open_.any():
                break
            low, high = _halved(low[:, open_], high[:, open_], smears[:, open_].argmax(axis=0))
        if self._undefined_at.size and enough == math.inf:
            self._toward_edge()
        lower_bound = min(lower_bound, self._best)
        sizes = dict(zip(self._names, self._best_at.tolist(), strict=True))
        proven = math.isfinite(lower_bound) and (not abandoned or self._best - lower_bound <= 100 * tolerance)
        return Lowest(self._best, lower_bound, sizes, proven, rounding)

    def _try(self, points: Floats) -> Floats:
        values = self._numbers.evaluate(dict(zip(self._names, points, strict=True)))[0]
        defined = np.where(np.isnan(values), np.inf, values)
        if defined.min() < self._best:
            self._best, self._best_at = float(defined.min()), points[:, defined.argmin()]
        if self._has_loop and np.isnan(values).any():
            self._undefined_at = np.hstack([self._undefined_at, points[:, np.isnan(values)]])
        self._highest = float(values[np.isfinite(values)].max(initial=self._highest))
        return values

    def _bound(self, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """A lower bound for each box, the boxes shrunk to the faces with their minima, and where to cut."""
        sizes = {name: Interval(a, b) for name, a, b in zip(self._names, low, high, strict=True)}
        (value,), gradient = self._intervals.differentiate(sizes, [1.0])
        derivatives = [as_interval(gradient[name]) for name in self._names]
        least = np.array([np.broadcast_to(each.low, low.shape[1]) for each in derivatives])
        most = np.array([np.broadcast_to(each.high, low.shape[1]) for each in derivatives])
        continuous = ~np.broadcast_to(value.undefined | value.jumps, low.shape[1])
        high = np.where(continuous & (least >= 0), low, high)
        low = np.where(continuous & (most <= 0), high, low)
        with np.errstate(invalid="ignore", over="ignore"):
            self._try(np.where(least + most > 0, low, high))
            smears = np.where(high > low, np.maximum(-least, most) * (high - low) / 2, 0.0)
            mean_value = self._try((low + high) / 2) - smears.sum(axis=0)
        bounds = np.fmax(value.low, np.where(continuous, mean_value, -np.inf))
        blind = ~continuous | ~np.isfinite(smears).all(axis=0)
        widths = (high - low) / np.maximum(self._high - self._low, 1e-300)
        return bounds, low, high, np.where(blind, widths * self._blame, smears)

    def _toward_edge(self) -> None:
        """A loop moves fastest at its toggle, so an extreme often lies right on it."""
        spans = np.maximum(self._high - self._low, 1e-300)
        nearest = np.argsort(np.linalg.norm((self._undefined_at - self._best_at[:, None]) / spans, axis=0))
        outside = self._undefined_at[:, nearest[:: 1 + len(nearest) // _EDGE_PAIRS]]
        inside = np.broadcast_to(self._best_at[:, None], outside.shape)
        for _ in range(_EDGE_STEPS):
            middle = (inside + outside) / 2
            lost = np.isnan(self._try(middle))
            inside, outside = np.where(lost, inside, middle), np.where(lost, middle, outside)

    def _polish(self) -> None:
        """A local descent, since a good value lets most boxes be discarded."""
        start, span = self._low[:, 0], (self._high - self._low)[:, 0]
        scale = self._highest - self._best
        if not 0 < scale < math.inf:
            return

        def objective(fractions: Floats) -> tuple[float, Floats]:
            sizes = dict(zip(self._names, start + span * fractions, strict=True))
            (value,), gradient = self._numbers.differentiate(sizes, [1.0])
            derivatives = np.array([gradient[name] for name in self._names], dtype=float) * span / scale
            sound = np.isfinite(value) and np.isfinite(derivatives).all()
            return ((value - self._best) / scale, derivatives) if sound else (1e3, np.zeros_like(span))

        here = (self._best_at - start) / np.where(span > 0, span, 1.0)
        box = np.zeros(len(span)), np.ones(len(span))
        # Wherever it stops, the point is only a candidate: the proof comes from the boxes.
        end = descend_in_box(objective, here, *box, gradient=True, maxfun=150, ftol=1e-14, gtol=1e-10).point
        self._try(np.clip((start + span * end)[:, None], self._low, self._high))


def _halved(low: Floats, high: Floats, axes: Floats) -> tuple[Floats, Floats]:
    cut = np.arange(len(low))[:, None] == axes
    middle = (low + high) / 2
    return np.hstack([low, np.where(cut, middle, low)]), np.hstack([np.where(cut, middle, high), high])
