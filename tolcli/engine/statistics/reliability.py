"""The reliability indices of a system, its design points, and how its margins are correlated."""

from dataclasses import dataclass

from tolcli.engine.events import Event
from tolcli.engine.limit_state import LimitState
from tolcli.engine.probability import DesignPoint
from tolcli.engine.space import StandardSpace
from tolcli.model.margin import names_of

_MAX_POINTS = 200


@dataclass(frozen=True)
class Reliability:
    """One entry for each design point, nearest first. A margin that cannot fail has none."""

    names: tuple[str, ...]
    points: tuple[DesignPoint, ...]
    correlation: tuple[tuple[float, ...], ...]


def reliability_of(system: Event, margin_names: list[str], seed: int) -> Reliability:
    from tolcli.engine.design_points.form import precise_survey

    if not (used := names_of(system.margins)):
        return Reliability((), (), ())
    state = LimitState(
        [margin.formula for margin in system.margins], StandardSpace(system.worst.population, used)
    )
    found = precise_survey(state, seed)
    points, directions = found.design_points()[:_MAX_POINTS], found.planes.directions[:_MAX_POINTS]
    correlation = (directions @ directions.T).clip(-1, 1).tolist()
    return Reliability(
        tuple(margin_names[point.margin] for point in points), points, tuple(map(tuple, correlation))
    )
