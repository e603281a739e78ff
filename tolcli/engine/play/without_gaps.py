"""The gaps taken out of some demands, each independent piece of play in the quickest way that is exact."""

from collections.abc import Sequence
from functools import lru_cache, reduce

from tolcli.engine.play import discs, elimination, witness
from tolcli.engine.play.best_position import BestPosition
from tolcli.model.connected import grouped
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, constant
from tolcli.model.margin import Demands, Margin, Reference, is_linear_in
from tolcli.model.play import Contact, Lowering, gaps_in

_Contacts = tuple[Contact, ...]
_MOST_WITNESSED = 2  # pieces of each kind: each takes a solve, and the rest are mostly like them


def without_gaps(demands: Demands) -> tuple[Margin, ...]:
    reference = demands.reference or Reference({}, {})
    lowering = Lowering(frozenset(demands.gaps), reference.sizes)
    allowed = [
        Contact(constraint, each.sources)
        for each in demands.margins
        for constraint in lowering.constraints(each.formula)
    ]
    required = [
        Contact(constraint, each.sources)
        for each in demands.always
        for constraint in lowering.whole_constraints(each.formula)
    ]
    order = (*demands.gaps, *lowering.helpers)
    gaps = frozenset(order)
    plain = [Margin(each.constraint.margin, each.sources) for each in allowed if not _gaps_of(each, gaps)]
    pieces = _pieces([each for each in allowed if _gaps_of(each, gaps)], gaps)
    # Each requirement for every position, with the contacts that limit the gaps in it.
    limited = [(_contacts_behind(each, pieces, gaps), each) for each in required]
    is_quick = _are_shortcuts_sound(pieces, limited, order, reference)
    assembled = [*_assembling_margins(pieces, allowed, order, reference, is_quick), *plain]
    in_every_position = [
        _in_worst_position(limits, each, order, reference, is_quick) for limits, each in limited
    ]
    if not demands.once_assembled:
        return (*assembled, *in_every_position)
    jams = [each for each in assembled if not _always_holds(each)]
    return tuple(_once_assembled(each, jams) for each in in_every_position)


def _assembling_margins(
    pieces: Sequence[_Contacts],
    allowed: Sequence[Contact],
    order: tuple[str, ...],
    reference: Reference,
    is_quick: bool,
) -> list[Margin]:
    """They all hold exactly when each piece has a position."""
    # Linear pieces are eliminated together if they can be: the conditions of one may imply those of another.
    linear = [each for piece in pieces if _is_linear(piece, order) for each in piece]
    listed = (
        elimination.eliminate(_as_margins(sorted(linear, key=allowed.index)), order) if is_quick else None
    )
    margins = list(listed or ())
    for piece in pieces:
        if listed is None or not _is_linear(piece, order):
            margins += _in_best_position(piece, order, reference, is_quick)
    return margins


def _contacts_behind(required: Contact, pieces: Sequence[_Contacts], gaps: frozenset[str]) -> _Contacts:
    used = _gaps_of(required, gaps)
    return tuple(each for piece in pieces if any(_gaps_of(c, gaps) & used for c in piece) for each in piece)


def _are_shortcuts_sound(
    pieces: Sequence[_Contacts],
    limited: Sequence[tuple[_Contacts, Contact]],
    order: tuple[str, ...],
    reference: Reference,
) -> bool:
    """Whether elimination and the closed forms judge some assemblies as the solver does."""

    def best(piece: _Contacts, is_quick: bool) -> tuple[Node, ...]:
        return tuple(each.formula for each in _in_best_position(piece, order, reference, is_quick))

    for piece in pieces[:_MOST_WITNESSED]:
        quick = best(piece, True)
        if not any(each.has_solved_play for each in quick):
            (solved,) = best(piece, False)
            if not witness.agree(quick, solved, reference):
                return False
    for allowed, required in limited[:_MOST_WITNESSED]:
        closed = _in_worst_position(allowed, required, order, reference, True).formula
        if allowed and not closed.has_solved_play:
            solved = _in_worst_position(allowed, required, order, reference, False).formula
            assembling = tuple(
                each for piece in _pieces(allowed, frozenset(order)) for each in best(piece, True)
            )
            if not witness.agree((closed,), solved, reference, assembling):
                return False
    return True


def _once_assembled(required: Margin, jams: Sequence[Margin]) -> Margin:
    """Negative only where the requirement fails and nothing jams."""
    # A solver that finds a failing position has shown already that its own contacts do not jam.
    shown = set(required.sources) if required.formula.has_solved_play else set()
    others = [
        -each.formula
        for each in jams
        if not (each.formula.has_solved_play and shown.issuperset(each.sources))
    ]
    return Margin(_largest([required.formula, *others]), required.sources)


def _always_holds(margin: Margin) -> bool:
    return margin.formula.is_constant and margin.formula.constant >= 0


def _gaps_of(contact: Contact, gaps: frozenset[str]) -> set[str]:
    return {
        name
        for part in (contact.constraint.clearance, *contact.constraint.offsets)
        for name in gaps_in(part, gaps)
    }


def _pieces(contacts: Sequence[Contact], gaps: frozenset[str]) -> list[_Contacts]:
    return [tuple(piece) for piece in grouped(contacts, [_gaps_of(each, gaps) for each in contacts])]


def _is_linear(contacts: Sequence[Contact], gaps: Sequence[str]) -> bool:
    return all(
        not each.constraint.offsets and is_linear_in(each.constraint.clearance, gaps) for each in contacts
    )


def _as_margins(contacts: Sequence[Contact]) -> tuple[Margin, ...]:
    return tuple(Margin(each.constraint.clearance, each.sources) for each in contacts)


def _largest(formulas: Sequence[Node]) -> Node:
    return reduce(lambda left, right: left.into("max", right), formulas)


@lru_cache(maxsize=256)
def _in_best_position(
    piece: _Contacts, order: tuple[str, ...], reference: Reference, is_quick: bool
) -> Sequence[Margin]:
    """Without `is_quick` it is left to the solver, even where a formula exists."""
    gaps = frozenset(order)
    found: Sequence[Margin] | None = None
    if is_quick and _is_linear(piece, order):
        found = elimination.eliminate(_as_margins(piece), order)
    elif is_quick:
        found = discs.in_best_position(piece, gaps)
    if found is not None:
        return [each for each in found if not _always_holds(each)]
    sources = tuple(dict.fromkeys(source for each in piece for source in each.sources))
    return [Margin(BestPosition(piece, gaps, reference).formula, sources)]


@lru_cache(maxsize=256)
def _in_worst_position(
    allowed: _Contacts, required: Contact, order: tuple[str, ...], reference: Reference, is_quick: bool
) -> Margin:
    """For parts that do not assemble, it may have either sign."""
    gaps = frozenset(order)
    constraint = required.constraint
    sources = tuple(dict.fromkeys(source for each in (required, *allowed) for source in each.sources))
    if not _gaps_of(required, gaps):
        return Margin(constraint.margin, required.sources)
    if is_quick and _is_linear([*allowed, required], order):
        reached = elimination.reaching(
            _as_margins(allowed), Margin(-constraint.clearance, required.sources), order
        )
        if reached is not None:
            formula = _largest([-each.formula for each in reached]) if reached else constant(-1.0)
            stops = (source for each in reached for source in each.sources)
            return Margin(formula, tuple(dict.fromkeys([*required.sources, *stops])))
    if is_quick and (closed := discs.in_worst_position(allowed, required, gaps)) is not None:
        return Margin(closed, sources)
    if constraint.offsets:
        from tolcli.engine.play.farthest_position import FarthestPosition

        return Margin(FarthestPosition(allowed, required, gaps, reference).formula, sources)
    failing = Contact(ConeConstraint(-constraint.clearance), required.sources)
    return Margin(BestPosition([*allowed, failing], gaps, reference, seeks_failure=True).formula, sources)
