"""The keys of `allocate`."""

from __future__ import annotations

from tolcli.engine.probability import Probability
from tolcli.model.callouts import Callout
from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.studies.allocate import Allocation, Tolerance
from tolcli.studies.allocation.handbook import Budget, LongTerm
from tolcli.studies.allocation.reshare import Costs, Resharing


def as_json(result: Allocation) -> Json:
    book, resharing = result.handbook, result.resharing
    tightest = book.budgets[0] if book and book.budgets else None
    return (
        common.outcome(result, result.setup)
        | common.probability(result.probability)
        | {
            "allocation": result.allocation_method,
            "blocked": result.blocked,
            "optimality": result.optimality,
            "cost": result.cost,
            "before": common.probability(result.before) | {"cost": result.cost_before},
            **{key: getattr(tightest, key, None) for key in ("budget", "z", "static_rss_z")},
            "goal": book and book.goal,
            "dimensions": _dimensions_json(result),
            "requirements": {
                n: common.probability(e.probability) for n, e in result.evaluation.requirements.items()
            },
            "budgets": book and {each.name: _budget_json(result, each) for each in book.budgets},
            "reshare": resharing and _resharing_json(resharing),
            "written": result.written,
        }
    )


def _dimensions_json(result: Allocation) -> Json:
    """A parameter that was shifted stands among them, with no tolerance."""
    found = {name: _tolerance_json(result, name, each) for name, each in result.dimensions.items()}
    for name, each in result.nominals.items():
        if name in found:  # a ± distance keeps its figure in the file, and has deviations from it
            unit = result.stack.assembly.tolerances[name].unit
            found[name]["nominal"] = float(f"{each.after * unit.scale / unit.reported_scale:.15g}")
        else:
            blank = dict.fromkeys(next(iter(found.values()), ())) | {"unit": each.unit, "allocated": False}
            found[name] = blank | {"nominal": each.after, "nominal_before": each.before}
    return found


def _rates_json(rates: LongTerm | None) -> Json:
    return {"shifted_ppm": rates and 1e6 * rates.shifted, "inflated_ppm": rates and 1e6 * rates.inflated}


def _tolerance_json(result: Allocation, name: str, each: Tolerance) -> Json:
    assembly = result.stack.assembly
    scale = assembly.tolerances[name].unit.reported_scale
    sizes = {"tol": each.exact, "tol_rounded": each.after, "tol_before": each.before}
    old = assembly.tolerances[name]
    sizes |= dict.fromkeys(("nominal", "nominal_before"), None if isinstance(old, Callout) else old.nominal)
    return {key: value and float(f"{value / scale:.15g}") for key, value in sizes.items()} | {
        "unit": assembly.reported_unit(name), "allocated": each.allocated, "cost": each.cost_after,
        "option": each.option, "z": each.z, **_rates_json(each.rates),
    }  # fmt: skip


def _budget_json(result: Allocation, each: Budget) -> Json:
    dimensions = result.stack.assembly.dimensions
    moves = {name: move / dimensions[name].unit.reported_scale for name, move in each.moves.items()}
    keys = ("budget", "needed", "shortfall", "z", "static_rss_z")
    rates = _rates_json(each.rates) | {"static_rss_ppm": 1e6 * each.static_rss_rate}
    return {key: getattr(each, key) for key in keys} | rates | {"nominal_moves": moves}


def _resharing_json(resharing: Resharing) -> Json:
    return {
        "weights": resharing.weights,
        "before": _costs_json(resharing.before),
        "after": _costs_json(resharing.after),
        "spare": resharing.spare,
    }


def _costs_json(costs: Costs) -> Json:
    rejects = costs.assembly_rejects
    return {
        "part_rejects": costs.part_rejects,
        "assembly_rejects": rejects.value if isinstance(rejects, Probability) else None,
        "changes": costs.changes,
        "total": costs.total,
    }
