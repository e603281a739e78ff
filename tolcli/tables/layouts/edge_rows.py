"""Rows at the head or foot of a table that are no parts, told by shape where the label is unknown."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.tables.cells import BadCells, figure, has_digit, numbers
from tolcli.tables.labels import cell_text

_MOST_ROWS = 15
_SAMPLED = 200
_FEWEST_PARTS = 3
_COARSE = 0.02  # of a sigma: with a finer last digit, under 1 table in 10 000 ends in its own mean and sigma


class _LabelColumn(NamedTuple):
    cells: Sequence[Any]
    is_filled: bool  # for most parts
    is_numbered: bool  # most parts have a digit in it, as in a serial or a time


class Edges:
    def __init__(self, labels: Sequence[Sequence[Any]], values: Sequence[Any], parts: Sequence[int]) -> None:
        """`labels` are the columns that hold no values, and `values` is one that does.

        `parts` are the places in them of the rows that are taken for parts so far.
        """
        self._values, self._parts = values, parts
        self._most_at_an_edge = max(min(_MOST_ROWS, len(parts) - _FEWEST_PARTS), 0)
        sample = parts[:: max(len(parts) // _SAMPLED, 1)]
        self._columns = []
        for column in labels:
            texts = [cell_text(column[place]) for place in sample]
            is_filled = sum(map(bool, texts)) >= len(texts) / 2
            is_numbered = sum(map(has_digit, texts)) >= len(texts) / 2
            self._columns.append(_LabelColumn(column, is_filled, is_numbered))

    def label(self, place: int) -> str | None:
        """A word that no other row has, where parts have a number, or beside a blank that parts fill."""
        lacks_a_label = self._lacks_a_label(place)
        for column in self._columns:
            cell = column.cells[place]
            text = cell_text(cell)
            is_word = text and not has_digit(text)
            if is_word and (column.is_numbered or lacks_a_label) and column.cells.count(cell) == 1:
                return text
        return None

    def _lacks_a_label(self, place: int) -> bool:
        return any(column.is_filled and not cell_text(column.cells[place]) for column in self._columns)

    def _is_bare(self, place: int) -> bool:
        return not any(cell_text(column.cells[place]) for column in self._columns)

    def _figures(self, places: Sequence[int]) -> list[float]:
        figures = (figure(self._values[place]) for place in places)
        return [each for each in figures if each is not None]

    def at_head(self) -> list[int]:
        return list(takewhile(self.label, self._parts[: self._most_at_an_edge]))

    def limits_at_head(self) -> tuple[list[int], list[int]]:
        """The first three rows, if they are surely a nominal and its limits; and if they only may be."""
        head = list(self._parts[:3])
        figures = self._figures(head)
        body = self._figures(self._parts[3:_SAMPLED])
        if len(figures) < 3 or len(body) < _FEWEST_PARTS or min(body) == max(body):
            return [], []
        low, middle, high = sorted(figures)
        centre = float(np.median(body))
        reach = 10 * (max(body) - min(body))
        # As -0.1, 0.1 and 10, over parts that are all near 10.
        are_deviations = low <= 0 <= middle < centre / 10 and abs(high - centre) < reach < centre / 2
        # As 9.9, 10 and 10.1, over parts that all lie between those.
        is_symmetric = abs(low + high - 2 * middle) < 1e-9 * (high - low)
        are_limits = is_symmetric and low < min(body) and high > max(body)
        if are_deviations or (are_limits and all(map(self._lacks_a_label, head))):
            return head, []
        if are_limits:
            return [], head
        return [], []

    def at_foot(self, follows_a_summary: bool) -> tuple[list[int], list[int]]:
        """Those that are no parts; and a lone labelled row that is counted, as it may be a late part."""
        upwards = self._parts[::-1][: self._most_at_an_edge]
        labelled = list(takewhile(self.label, upwards))[::-1]
        if not labelled:
            return self._bare_statistics(list(takewhile(self._is_bare, upwards))), []
        if len(labelled) > 1 or follows_a_summary or self._is_unlike_a_part(labelled[0]):
            return labelled, []
        return [], labelled

    def _is_unlike_a_part(self, last: int) -> bool:
        body = self._body(without=1)
        value = figure(self._values[last])
        if value is None or self._statistics_equal_to(last, body):
            return True
        spread = np.ptp(body) if len(body) else 0.0
        return bool(spread > 0 and abs(value - np.median(body)) > 10 * spread)

    def _bare_statistics(self, upwards: list[int]) -> list[int]:
        """With no label at all, only the figures can tell: a mean and a sigma, perhaps with others."""
        taken: list[int] = []
        for count in range(2, len(upwards) + 1):
            body = self._body(without=count)
            found = [self._statistics_equal_to(place, body) for place in upwards[:count]]
            are_statistics = all(found) and {"mean", "sigma"} <= set().union(*found)
            further = upwards[len(taken) : count]
            if are_statistics and not all(self._may_be_a_reading(place, body) for place in further):
                taken = upwards[:count]
        return taken[::-1]

    def _may_be_a_reading(self, place: int, body: Floats) -> bool:
        """Where readings are coarse, a part often equals a statistic by chance."""
        value, step = figure(self._values[place]) or 0.0, self._last_digit(place)
        finest = min(self._last_digit(each) for each in self._parts[: min(len(body), _SAMPLED)])
        is_among_them = body.min() - 2 * step <= value <= body.max() + 2 * step
        return bool(is_among_them and step >= finest and step > _COARSE * body.std())

    def _last_digit(self, place: int) -> float:
        decimals = re.search(r"[.,]([0-9]+)", cell_text(self._values[place]))
        return 10.0 ** -min(len(decimals[1]), 9) if decimals else 1.0

    def _body(self, without: int) -> Floats:
        """The values of the parts, without this many at the foot."""
        with suppress(BadCells):
            values = numbers([self._values[place] for place in self._parts[:-without]])
            return values[~np.isnan(values)]
        return np.zeros(0)

    def _statistics_equal_to(self, place: int, body: Floats) -> set[str]:
        """The statistics of the body that this row's value equals, to the digits that it shows."""
        value = figure(self._values[place])
        if value is None or len(body) < 2:
            return set()
        step = self._last_digit(place)
        rounding = 0.51 * (step if step < 1 else 1e-9)
        statistics = [
            ("mean", body.mean()),
            ("sigma", body.std()),
            ("sigma", body.std(ddof=1)),
            ("min", body.min()),
            ("max", body.max()),
            ("range", np.ptp(body)),
            ("median", np.median(body)),
            ("count", len(body)),
        ]
        return {name for name, each in statistics if abs(value - each) <= rounding}
