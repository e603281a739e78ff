"""Questions about a table whose bare columns do not look as if they were in working units."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from tolcli.arrays import as_rows
from tolcli.engine.surrogate.model import Surrogate
from tolcli.model.assembly import Requirement
from tolcli.model.dimension import Dimension
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import Tape
from tolcli.notation.units import MILLIMETRES, NO_UNIT, conversion
from tolcli.tables.runs.likely_units import Range, is_far, is_far_wider, unit_of_results, unit_of_sizes
from tolcli.tables.runs.reading import Runs

Dimensions = Mapping[str, Dimension]
_CORNERS = 64
_FARTHEST = 8.0  # a standard score past any run that `tol sample` asks for
_WORDS = {"deg": "degrees", "in": "inches", "um": "µm", "m": "metres"}


def about_sizes(
    path: str,
    runs: Runs,
    arguments: Mapping[str, Node],
    file_unit: str,
    dimensions: Dimensions,
    as_written: Callable[[], Dimensions],
) -> tuple[str | None, list[str]]:
    """A question, and warnings. Runs that suit the file `as_written` are not questioned for --set."""
    likely, first, warnings = {}, "", []
    every = np.hstack([runs.inputs, runs.failed, runs.waiting])
    for (name, node), sizes in zip(arguments.items(), every, strict=True):
        if not len(sizes) or runs.columns[name].unit:
            continue
        ran = float(sizes.min()), float(sizes.max())
        parts = _reach(node, dimensions)
        if parts is None or not is_far(ran, parts):
            continue
        parts = _reach(node, as_written()) or parts
        if not is_far(ran, parts):
            continue
        if is_far_wider(ran, parts) and _is_in_tails(ran, node, dimensions):
            continue
        declared = dimensions[name].unit if name in dimensions else None
        if declared and declared.name == NO_UNIT:
            continue
        ranges = f"{name} is {ran[0]:.5g} to {ran[1]:.5g} in the runs, but {parts[0]:.5g} to {parts[1]:.5g}"
        if unit := unit_of_sizes(ran, parts, file_unit, declared.is_angle if declared else None):
            likely[name] = unit
            first = first or f"{ranges} {_working(unit, file_unit)} in the stack"
        elif is_far_wider(ran, parts):
            working = "rad" if declared and declared.is_angle else file_unit
            warnings.append(
                f"{path}: {ranges} in the stack; is that meant? "
                f"Give the unit in its heading, as in '{name} ({working})'"
            )
    question = _question(path, first, likely, file_unit) if likely else None
    return question, warnings


def about_results(surrogate: Surrogate, requirements: Iterable[Requirement], file_unit: str) -> str | None:
    """A length with one limit is asked about only beside sizes in another unit."""
    if surrogate.name in surrogate.units or not len(surrogate.results):
        return None
    largest = float(np.abs(surrogate.results).max())
    for each in requirements:
        if list(each.formula.terms) != [surrogate.node] or each.formula.constant or each.unit.name == NO_UNIT:
            continue
        limit = max(abs(each.minimum or 0.0), abs(each.maximum or 0.0)) / abs(
            each.formula.terms[surrogate.node]
        )
        names = ["deg"] if each.unit.is_angle else [n for n in surrogate.units.values() if n in MILLIMETRES]
        if not each.unit.is_angle and each.minimum and each.maximum:
            # Between two limits, a result that fits only in another unit is no coincidence.
            middle = float(np.median(surrogate.results)) * each.formula.terms[surrogate.node]
            names += [
                n for n in MILLIMETRES if each.minimum < middle * conversion(n, file_unit) < each.maximum
            ]
        if unit := unit_of_results(largest, limit, file_unit, names):
            working = _working(unit, file_unit)
            found = (
                f"{surrogate.name} reaches {largest:.5g} in the runs, but its limit is {limit:.5g} {working}"
            )
            return _question(surrogate.table, found, {surrogate.name: unit}, file_unit)
    return None


def _question(path: str, found: str, likely: Mapping[str, str], file_unit: str) -> str:
    name, unit = next(iter(likely.items()))
    headings = ", ".join(f"'{each} ({its_unit})'" for each, its_unit in likely.items())
    return (
        f"{path}: {found}; is that column in {_WORDS.get(unit, unit)}? "
        f"If so, write {headings} in the headings, and the unit of any result too; "
        f"if not, write '{name} ({_working(unit, file_unit)})'"
    )


def _working(unit: str, file_unit: str) -> str:
    return file_unit if unit in MILLIMETRES else "rad"


def _is_in_tails(runs: Range, node: Node, dimensions: Dimensions) -> bool:
    """A heavy tail is sampled far beyond three sigma."""
    tails = _reach(node, dimensions, _FARTHEST)
    return tails is not None and tails[0] <= runs[0] and runs[1] <= tails[1]


def _reach(node: Node, dimensions: Dimensions, score: float = 3.0) -> Range | None:
    """Roughly, over the limits and to this standard score. None if it does not vary, or cannot be told."""
    if not node.names <= dimensions.keys():
        return None
    rng, sizes = np.random.default_rng(0), {}
    for name in sorted(node.names):
        each, half = dimensions[name], dimensions[name].half_width or 0.0
        low, middle, high = each.distribution.from_normal(np.array([-score, 0.0, score]))
        sizes[name] = each.target + rng.choice([min(low, -half), middle, max(high, half)], _CORNERS)
    values = as_rows(Tape([node]).evaluate(sizes), _CORNERS)
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) and np.ptp(values) else None
