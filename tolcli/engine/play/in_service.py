"""The gaps and the operating names both taken out of some demands, in the order that costs least."""

from collections.abc import Iterator
from dataclasses import replace

from tolcli.engine.operating.worst_points import Candidate, candidates
from tolcli.model.formula.nodes import Node, variable
from tolcli.model.margin import Demands, Margin, names_of
from tolcli.model.play import Lowering, NotConcave


def in_service(demands: Demands) -> tuple[Margin, ...]:
    """They all hold exactly when the demands do, for all values of the operating names."""
    always = tuple(dict.fromkeys(margin for margin, _ in _before_the_gaps(demands)))
    with_gaps = tuple(each for each in always if not each.formula.names.isdisjoint(demands.gaps))
    sought = _with_names_as_gaps(replace(demands, always=with_gaps))
    if sought:
        always = tuple(each for each in always if each not in with_gaps)
    margins = (*_at_one_point(replace(demands, always=always)), *sought)
    return tuple(dict.fromkeys(Margin(c.value, m.sources) for m in margins for c in _candidates(m, demands)))


def worst_points(demands: Demands) -> Iterator[tuple[Margin, Candidate]]:
    """Like `in_service`, but each margin comes with the point at which it is taken."""
    firsts = [(replace(demands, always=(margin,)), point) for margin, point in _before_the_gaps(demands)]
    for first, point in firsts or [(demands, {})]:
        for margin in _at_one_point(first):
            for found in _candidates(margin, demands):
                yield margin, Candidate(found.value, point | found.point)


def _at_one_point(demands: Demands) -> tuple[Margin, ...]:
    if not demands.gaps:
        return demands.margins
    from tolcli.engine.play.without_gaps import without_gaps

    return without_gaps(demands)


def _candidates(margin: Margin, demands: Demands) -> tuple[Candidate, ...]:
    assert demands.reference
    return candidates(margin.formula, demands.operating, demands.reference)


def _contacts(demands: Demands) -> list[Margin]:
    return [each for each in demands.margins if not each.formula.names.isdisjoint(demands.gaps)]


def _before_the_gaps(demands: Demands) -> Iterator[tuple[Margin, dict[str, Node]]]:
    """The margins for every position, without the names that leave the allowed positions alone."""
    in_contacts = names_of(_contacts(demands))
    early = replace(demands, operating=tuple(e for e in demands.operating if e.name not in in_contacts))
    for margin in demands.always:
        found = [(Margin(each.value, margin.sources), each.point) for each in _candidates(margin, early)]
        is_sound = _can_be_solved(replace(demands, margins=(), always=tuple(each for each, _ in found)))
        yield from found if is_sound else [(margin, {})]


def _can_be_solved(demands: Demands) -> bool:
    assert demands.reference
    lowering = Lowering(frozenset(demands.gaps), demands.reference.sizes)
    try:
        for margin in demands.margins:
            lowering.constraints(margin.formula)
        for margin in demands.always:
            lowering.whole_constraints(margin.formula)
    except NotConcave:
        return False
    return True


def _with_names_as_gaps(demands: Demands) -> tuple[Margin, ...]:
    """The margins for every position, with one solve that seeks the failing position and its operating point.

    Nothing, unless those names keep to the forms that a gap must, as a temperature in thermal growth does.
    """
    contacts = _contacts(demands)
    moving = [each for each in demands.operating if each.name in names_of(contacts)]
    for each in moving:
        contacts.append(Margin(variable(each.name) - each.minimum, ((each.name, "min"),)))
        contacts.append(Margin(each.maximum - variable(each.name), ((each.name, "max"),)))
    freed = replace(demands, margins=tuple(contacts), gaps=(*demands.gaps, *(each.name for each in moving)))
    if not (moving and demands.always and _can_be_solved(freed)):
        return ()
    own = {margin.sources[0] for margin in demands.always}
    return tuple(each for each in _at_one_point(freed) if each.sources[0] in own)
