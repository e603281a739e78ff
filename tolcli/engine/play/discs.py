"""Play that is one disc, against at most one other contact, in closed form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.formula.modes import Ring
from tolcli.model.formula.nodes import Node, weighted_sum
from tolcli.model.margin import Margin
from tolcli.model.play import Contact, affine

_ROUNDING = 1e-12


class _Seen(NamedTuple):
    """Another ring, with the disc's own play at its centre; and how far the play moves that ring."""

    ring: Ring
    reach: Node


def _split(rings: Sequence[Ring], gaps: frozenset[str]) -> tuple[list[Node], Floats] | None:
    """The offsets and the slopes of all their rows, if the slopes are constant."""
    rows = [each for ring in rings for part in (ring.room, *ring.arms) if (each := affine(part, gaps))]
    if not all(slope.is_constant for row in rows for slope in row.coefficients.values()):
        return None
    names = sorted({name for row in rows for name in row.coefficients})
    slopes = [[row.coefficients[n].constant if n in row.coefficients else 0.0 for n in names] for row in rows]
    return [row.rest for row in rows], np.array(slopes)


def _is_free_disc(slopes: Floats) -> bool:
    return len(slopes) > 1 and not slopes[0].any() and np.linalg.matrix_rank(slopes[1:]) == len(slopes) - 1


def _seen(disc: Ring, other: Ring, gaps: frozenset[str]) -> _Seen | None:
    if (split := _split([disc, other], gaps)) is None:
        return None
    (rests, slopes), size = split, 1 + len(disc.arms)
    if not _is_free_disc(slopes[:size]):
        return None
    gains = slopes[size:] @ np.linalg.pinv(slopes[1:size])
    moved = gains[1:] if other.arms else gains
    square = moved @ moved.T
    is_round = np.abs(square - square[0, 0] * np.eye(len(square))).max() <= _ROUNDING * square[0, 0]
    is_held = np.abs(gains @ slopes[1:size] - slopes[size:]).max() <= _ROUNDING * np.abs(slopes[size:]).max()
    if not (is_round and is_held) or (other.arms and slopes[size].any()):
        return None
    tidy = [
        [float(f"{gain:.14g}") * (abs(gain) > _ROUNDING * np.abs(row).max()) for gain in row]
        for row in -gains
    ]
    room, *arms = (
        weighted_sum([(1.0, rest), *zip(row, rests[1:size], strict=True)])
        for rest, row in zip(rests[size:], tidy, strict=True)
    )
    return _Seen(Ring(room, tuple(arms)), rests[0] * float(f"{np.sqrt(square[0, 0]):.14g}"))


def in_best_position(contacts: Sequence[Contact], gaps: frozenset[str]) -> list[Margin] | None:
    rooms = [Margin(each.ring.room, each.sources) for each in contacts if each.ring.arms]
    if len(contacts) == 1:
        split = _split([contacts[0].ring], gaps)
        return rooms if split and _is_free_disc(split[1]) else None
    for disc, other in (contacts, contacts[::-1]) if len(contacts) == 2 else ():
        if seen := _seen(disc.ring, other.ring, gaps):
            return [
                Margin(seen.ring.margin + seen.reach, (*contacts[0].sources, *contacts[1].sources)),
                *rooms,
            ]
    return None


def in_worst_position(allowed: Sequence[Contact], required: Contact, gaps: frozenset[str]) -> Node | None:
    """For parts that assemble."""
    seen = _seen(allowed[0].ring, required.ring, gaps) if len(allowed) == 1 else None
    return seen.ring.margin - seen.reach if seen else None
