"""Rows at the head or foot of a table that are no parts, told by shape where the label is unknown."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any

import numpy as np

from tolcli.arrays import Floats
from tolcli.tables.cells import BadCells, figure, numbers
from tolcli.tables.labels import cell_text

_MOST_ROWS = 15
_SAMPLED = 200
_FEWEST_PARTS = 3


class Edges:
    """`parts` are the places of the rows that are taken for parts so far."""

    def __init__(self, labels: Sequence[Sequence[Any]], values: Sequence[Any], parts: Sequence[int]) -> None:
        self._values, self._parts = values, parts
        sample = parts[:: max(len(parts) // _SAMPLED, 1)]
        self._columns: list[tuple[Sequence[Any], bool, bool]] = []  # with whether it is filled, and numbered
        for column in labels:
            texts = [cell_text(column[place]) for place in sample]
            filled, numbered = (2 * sum(map(test, texts)) >= len(texts) for test in (bool, _has_digit))
            self._columns.append((column, filled, numbered))

    def label(self, place: int) -> str | None:
        """A word of its own, where parts have a serial or a time, or beside a cell that parts fill."""
        lacks = self._lacks_a_label(place)
        for column, _, is_numbered in self._columns:
            text = cell_text(column[place])
            if (
                text
                and not _has_digit(text)
                and (is_numbered or lacks)
                and Counter(column)[column[place]] == 1
            ):
                return text
        return None

    def _lacks_a_label(self, place: int) -> bool:
        return any(is_filled and not cell_text(column[place]) for column, is_filled, _ in self._columns)

    def _is_bare(self, place: int) -> bool:
        return not any(cell_text(column[place]) for column, *_ in self._columns)

    def at_head(self) -> list[int]:
        return list(
            takewhile(self.label, self._parts[: max(min(_MOST_ROWS, len(self._parts) - _FEWEST_PARTS), 0)])
        )

    def limits_at_head(self) -> tuple[list[int], list[int]]:
        """Three rows with no label that read as a nominal and its limits: those that are surely so, or may
        be.
        """
        head = list(self._parts[:3])
        figures = sorted(each for place in head if (each := figure(self._values[place])) is not None)
        body = [
            each for place in self._parts[3:_SAMPLED] if (each := figure(self._values[place])) is not None
        ]
        if len(figures) < 3 or len(body) < _FEWEST_PARTS or not (spread := max(body) - min(body)):
            return [], []
        lacks = all(self._lacks_a_label(place) for place in head)
        low, middle, high = figures
        centre = float(np.median(body))
        are_deviations = (
            figures[0] <= 0 <= figures[1] < centre / 10 and abs(high - centre) < 10 * spread < centre / 2
        )
        are_limits = (
            low < min(body) and high > max(body) and abs(low + high - 2 * middle) < 1e-9 * (high - low)
        )
        if are_deviations or (lacks and are_limits):
            return head, []
        return [], head * are_limits

    def at_foot(self, follows_a_summary: bool) -> tuple[list[int], list[int]]:
        """Those that are no parts; and a lone labelled row that is counted, as it may be a late part."""
        last = self._parts[: -max(min(_MOST_ROWS, len(self._parts) - _FEWEST_PARTS), 0) - 1 : -1]
        labelled = list(takewhile(self.label, last))[::-1]
        if len(labelled) > 1 or (labelled and follows_a_summary):
            return labelled, []
        if labelled:
            body, value = self._body(1), figure(self._values[labelled[0]])
            is_far = value is None or (len(body) > 1 and abs(value - np.median(body)) > 10 * np.ptp(body) > 0)
            return (labelled, []) if is_far or any(self._statistics(labelled[0], body)) else ([], labelled)
        # With no label at all, only the figures can tell: a mean and a sigma, perhaps with extremes.
        for count in range(len(list(takewhile(self._is_bare, last))), 1, -1):
            body = self._body(count)
            matches = np.array([self._statistics(place, body) for place in last[:count]])
            if matches.any(axis=1).all() and matches[:, 0].any() and matches[:, 1:3].any():
                return list(last[:count])[::-1], []
        return [], []

    def _body(self, without: int) -> Floats:
        with suppress(BadCells):
            values = numbers([self._values[place] for place in self._parts[:-without]])
            return values[~np.isnan(values)]
        return np.zeros(0)

    def _statistics(self, place: int, body: Floats) -> list[bool]:
        """Which it equals, to its own digits: the mean, the two sigmas, and then the others."""
        value = figure(self._values[place])
        if value is None or len(body) < 2:
            return [False] * 8
        digits = re.search(r"[.,]([0-9]+)", cell_text(self._values[place]))
        known = (
            body.mean(),
            body.std(),
            body.std(ddof=1),
            body.min(),
            body.max(),
            np.ptp(body),
            np.median(body),
            len(body),
        )
        return [
            bool(abs(value - each) <= 0.51 * 10.0 ** -min(len(digits[1]) if digits else 9, 9))
            for each in known
        ]


def _has_digit(text: str) -> bool:
    return bool(re.search("[0-9]", text))
