"""The gaps and the operating names both taken out of some demands, in the order that costs least."""

from collections.abc import Iterator
from dataclasses import replace

from tolcli.engine.operating.worst_points import Candidate, candidates
from tolcli.model.formula.nodes import Node, variable
from tolcli.model.margin import Demands, Margin, names_of
from tolcli.model.operating import Operating
from tolcli.model.play import Lowering, NotConcave


def in_service(demands: Demands) -> tuple[Margin, ...]:
    """They all hold exactly when the demands do, for all values of the operating names."""
    always = _throughout(demands.always, _moving_no_contact(demands), demands)
    with_gaps = tuple(each for each in always if not each.formula.names.isdisjoint(demands.gaps))
    sought = _with_names_as_gaps(replace(demands, always=with_gaps))
    if sought:
        always = tuple(each for each in always if each not in with_gaps)
    return _throughout((*_at_one_point(replace(demands, always=always)), *sought), demands.operating, demands)


def worst_points(demands: Demands) -> Iterator[tuple[Margin, Candidate]]:
    """Like `in_service`, but each margin comes with the point at which it is taken."""
    reference = demands.reference
    assert reference
    firsts: list[tuple[tuple[Margin, ...], dict[str, Node]]] = [
        ((Margin(found.value, margin.sources),), found.point)
        for margin in demands.always
        for found in candidates(margin.formula, _moving_no_contact(demands), reference)
    ]
    for always, point in firsts or [((), {})]:
        for margin in _at_one_point(replace(demands, always=always)):
            for found in candidates(margin.formula, demands.operating, reference):
                yield margin, Candidate(found.value, point | found.point)


def _at_one_point(demands: Demands) -> tuple[Margin, ...]:
    if not demands.gaps:
        return demands.margins
    from tolcli.engine.play.without_gaps import without_gaps

    return without_gaps(demands)


def _throughout(
    margins: tuple[Margin, ...], operating: tuple[Operating, ...], demands: Demands
) -> tuple[Margin, ...]:
    assert demands.reference
    return tuple(
        Margin(value, margin.sources)
        for margin in margins
        for value in dict.fromkeys(c.value for c in candidates(margin.formula, operating, demands.reference))
    )


def _contacts(demands: Demands) -> list[Margin]:
    return [each for each in demands.margins if not each.formula.names.isdisjoint(demands.gaps)]


def _moving_no_contact(demands: Demands) -> tuple[Operating, ...]:
    """These leave the allowed positions alone, so they can be taken out before the gaps."""
    return tuple(each for each in demands.operating if each.name not in names_of(_contacts(demands)))


def _with_names_as_gaps(demands: Demands) -> tuple[Margin, ...]:
    """The margins for every position, with one solve that seeks the failing position and its operating point.

    Nothing, unless those names keep to the forms that a gap must, as a temperature in thermal growth does.
    """
    contacts, reference = _contacts(demands), demands.reference
    moving = [each for each in demands.operating if each.name in names_of(contacts)]
    if not (moving and demands.always and reference):
        return ()
    gaps = (*demands.gaps, *(each.name for each in moving))
    try:
        lowering = Lowering(frozenset(gaps), reference.sizes)
        for margin in contacts:
            lowering.constraints(margin.formula)
        for margin in demands.always:
            lowering.whole_constraints(margin.formula)
    except NotConcave:
        return ()
    for each in moving:
        contacts.append(Margin(variable(each.name) - each.minimum, ((each.name, "min"),)))
        contacts.append(Margin(each.maximum - variable(each.name), ((each.name, "max"),)))
    own = {margin.sources[0] for margin in demands.always}
    found = _at_one_point(replace(demands, margins=tuple(contacts), gaps=gaps))
    return tuple(each for each in found if each.sources[0] in own)
