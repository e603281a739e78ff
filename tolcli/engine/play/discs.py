"""Play that is one disc, against at most one other contact, in closed form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, weighted_sum
from tolcli.model.margin import Margin
from tolcli.model.play import Contact, affine

_ROUNDING = 1e-12


class _Seen(NamedTuple):
    """Another constraint, with the disc's play at its centre; and how far that play can move it."""

    constraint: ConeConstraint
    reach: Node


def _split(constraints: Sequence[ConeConstraint], gaps: frozenset[str]) -> tuple[list[Node], Floats] | None:
    """The rest and the coefficients of each of their rows, if the coefficients are constant."""
    parts = [part for constraint in constraints for part in (constraint.clearance, *constraint.offsets)]
    rows = list(filter(None, (affine(part, gaps) for part in parts)))
    if not all(weight.is_constant for row in rows for weight in row.coefficients.values()):
        return None
    names = sorted({name for row in rows for name in row.coefficients})
    derivatives = [
        [row.coefficients[n].constant if n in row.coefficients else 0.0 for n in names] for row in rows
    ]
    return [row.rest for row in rows], np.array(derivatives)


def _is_free_disc(derivatives: Floats) -> bool:
    """Whether the gaps move each offset freely, and leave the clearance alone."""
    return (
        len(derivatives) > 1
        and not derivatives[0].any()
        and np.linalg.matrix_rank(derivatives[1:]) == len(derivatives) - 1
    )


def _seen(disc: ConeConstraint, other: ConeConstraint, gaps: frozenset[str]) -> _Seen | None:
    """None unless the disc's play alone moves the other constraint, and alike in every direction."""
    if (split := _split([disc, other], gaps)) is None:
        return None
    rests, derivatives = split
    size = 1 + len(disc.offsets)
    if not _is_free_disc(derivatives[:size]):
        return None
    gains = derivatives[size:] @ np.linalg.pinv(derivatives[1:size])
    moved = gains[1:] if other.offsets else gains
    square = moved @ moved.T
    is_round = np.abs(square - square[0, 0] * np.eye(len(square))).max() <= _ROUNDING * square[0, 0]
    is_held = (
        np.abs(gains @ derivatives[1:size] - derivatives[size:]).max()
        <= _ROUNDING * np.abs(derivatives[size:]).max()
    )
    if not (is_round and is_held) or (other.offsets and derivatives[size].any()):
        return None
    tidy = [
        [float(f"{gain:.14g}") if abs(gain) > _ROUNDING * np.abs(row).max() else 0.0 for gain in row]
        for row in -gains
    ]
    clearance, *offsets = (
        weighted_sum([(1.0, rest), *zip(row, rests[1:size], strict=True)])
        for rest, row in zip(rests[size:], tidy, strict=True)
    )
    return _Seen(ConeConstraint(clearance, tuple(offsets)), rests[0] * float(f"{np.sqrt(square[0, 0]):.14g}"))


def in_best_position(contacts: Sequence[Contact], gaps: frozenset[str]) -> list[Margin] | None:
    clearances = [
        Margin(each.constraint.clearance, each.sources) for each in contacts if each.constraint.offsets
    ]
    if len(contacts) == 1:
        split = _split([contacts[0].constraint], gaps)
        return clearances if split and _is_free_disc(split[1]) else None
    if len(contacts) != 2:
        return None
    for disc, other in (contacts, contacts[::-1]):
        if seen := _seen(disc.constraint, other.constraint, gaps):
            return [
                Margin(seen.constraint.margin + seen.reach, (*contacts[0].sources, *contacts[1].sources)),
                *clearances,
            ]
    return None


def in_worst_position(allowed: Sequence[Contact], required: Contact, gaps: frozenset[str]) -> Node | None:
    """For parts that assemble."""
    seen = _seen(allowed[0].constraint, required.constraint, gaps) if len(allowed) == 1 else None
    return seen.constraint.margin - seen.reach if seen else None
