"""Columns that were each sorted by size. Their rows are ranks, and would show a correlation of 1."""

import math

import numpy as np

from tolcli.arrays import Floats
from tolcli.errors import listing
from tolcli.tables.readings import Measurements, Readings

_BEYOND_CHANCE = math.log(100)
_LONG_RUN = 8  # steps one way


def sorted_apart(readings: list[Readings], found: Measurements) -> set[str]:
    """The names of such columns. One alone is in order whenever whole rows are sorted by it."""
    groups: dict[tuple[str, bytes], dict[str, None]] = {}
    for each in filter(_is_sorted, readings):
        # With a row for each value, sorting takes the serials along, and they still hold.
        serials = b"" if each.side_by_side or each.serials is None else each.serials[:5].tobytes()
        groups.setdefault((each.file, serials), {})[each.name] = None
    files = dict.fromkeys(file for (file, _), group in groups.items() if len(group) > 1)
    names = dict.fromkeys(name for group in groups.values() if len(group) > 1 for name in group)
    if not names:
        return set()
    found.warnings.append(
        f"{listing(files, 1)}: {listing(names)} are each sorted by size, so a row is not one assembly and "
        "no correlation is taken from them; give the readings as they were taken, if you have them"
    )
    return set(names)


def _is_sorted(readings: Readings) -> bool:
    """As a whole or lot by lot; or in long runs, as when rows were added after sorting."""
    values = readings.values
    if len(values) < 5:
        return False
    steps = np.sign(np.diff(values))
    lots = np.zeros(len(values)) if readings.batches is None else readings.batches
    steps[np.diff(lots) != 0] = 0
    steps = steps[steps != 0]
    if not len(steps):
        return False
    if abs(steps.sum()) == len(steps) and _log_orders(values, lots.astype(float)) > _BEYOND_CHANCE:
        return True
    runs = np.diff(np.flatnonzero(np.diff(steps, prepend=0, append=0)))
    return bool(runs[runs >= _LONG_RUN].sum() > len(steps) / 2)


def _log_orders(values: Floats, lots: Floats) -> float:
    """Of the number of orders that the values of each lot could have come in."""
    sizes, ties = (np.unique(each, return_counts=True)[1].tolist() for each in (lots, lots + 1j * values))
    return sum(math.lgamma(size + 1) for size in sizes) - sum(math.lgamma(tie + 1) for tie in ties)
