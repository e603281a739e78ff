"""A run of an old table made again, to see that the program is still the one that filled it."""

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.surrogate.model import Surrogate
from tolcli.notation import units
from tolcli.studies.runs.planning import Planner, Sizes
from tolcli.tables.runs.writing import Run

_TRIES = 3  # of different runs, while the program fails
_MOST_REPEATS = 4
_NOISES = 4.0  # of the fit
_SCATTERS = 7.0  # of the repeats: Student's 99% for one more, with three degrees of freedom
_SLIGHT = 1e-3  # of the results' scatter, which moves a ppm by about 1%


def why_changed(
    surrogates: Sequence[Surrogate], planner: Planner, file_unit: str, run: Callable[[Sizes], Run]
) -> str | None:
    """One run serves for all the results that the tables have at its sizes."""
    made: list[Run] = []
    for each in sorted(surrogates, key=lambda each: -len(each.input_names)):
        if not len(each.results):
            continue
        found = next(
            (one for one in made if len(_columns_at(each, one.sizes)) and each.name in one.results), None
        )
        if found is None:
            for column in _best_to_repeat(each)[:_TRIES]:
                made.append(run(planner.sizes_of(each, column)))
                if each.name in made[-1].results:
                    found = made[-1]
                    break
        if found is None:
            return (
                f"the program fails at sizes for which {each.table} has {each.name} ({made[-1].error}); "
                "mend it, or name the results that it gives with --for"
            )
        if change := _change(each, found, file_unit, run):
            return change
    return None


def _best_to_repeat(surrogate: Surrogate) -> list[int]:
    """Off the middle in every input and in the result, where any term of the program counts."""
    table = np.vstack([surrogate.inputs, surrogate.results])
    offsets = np.abs(table - np.median(table, axis=1, keepdims=True))
    offsets = np.minimum(offsets / (table.std(axis=1, keepdims=True) + 1e-300), 1.0)
    return np.argsort(-(offsets[:-1].mean(axis=0) + offsets[-1]), kind="stable").tolist()


def _columns_at(surrogate: Surrogate, sizes: Mapping[str, float]) -> Indices:
    point = np.array([[sizes[name]] for name in surrogate.input_names])
    return np.flatnonzero(np.isclose(surrogate.inputs, point, 1e-12, 0.0).all(axis=0))


def _change(surrogate: Surrogate, repeat: Run, file_unit: str, run: Callable[[Sizes], Run]) -> str | None:
    column = _columns_at(surrogate, repeat.sizes)[0]
    old, values = float(surrogate.results[column]), [repeat.results[surrogate.name]]
    unit = surrogate.units.get(surrogate.name)
    scale = units.unit(unit, file_unit).scale if unit else 1.0
    allowed = scale * _last_place(surrogate.results / scale, old / scale) / 2
    allowed += _SLIGHT * float(surrogate.results.std()) + 1e-12 * abs(old)
    allowed += _NOISES * surrogate.process.noise if surrogate.is_ready else 0.0
    if abs(values[0] - old) <= allowed:
        return None
    # A solver that differs from itself may be noisier than the table shows.
    for _ in range(_MOST_REPEATS - 1):
        again = run(dict(repeat.sizes)).results.get(surrogate.name)
        if again == values[0]:
            break
        if again is not None:
            values.append(again)
    scatter = float(np.std(values, ddof=1)) if len(values) > 1 else 0.0
    if abs(np.mean(values) - old) <= allowed + _SCATTERS * scatter:
        return None
    return (
        f"the program has changed: it gives {values[0] / scale:.8g} for {surrogate.name} where row "
        f"{surrogate.rows[column]} of {surrogate.table} has {old / scale:.8g}; nothing was added. "
        "Start a new table, or go back to the program that filled this one"
    )


def _last_place(results: Floats, value: float) -> float:
    """The step of a value, whether its column was rounded to so many decimals or to so many digits."""
    numbers = [Decimal(f"{each:.12g}").normalize() for each in results if each]
    if not numbers:
        return 0.0
    digits = max(len(each.as_tuple().digits) for each in numbers)
    places = min(each.adjusted() - len(each.as_tuple().digits) + 1 for each in numbers)
    return 10.0 ** max(places, math.floor(math.log10(abs(value))) - digits + 1 if value else places)
