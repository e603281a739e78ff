"""The allowed positions, split into pieces that do not limit each other.

A linear change of coordinates keeps an even spread even. So a lid that floats on a floating cover is two
pieces, whichever way its gaps are measured.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.connected import grouped
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, substitute, variable, weighted_sum
from tolcli.model.play import Affine, Contact, affine

NOISE = 1e-9  # of the terms that cancel


@dataclass(frozen=True)
class Piece:
    coordinates: tuple[str, ...]
    contacts: tuple[Contact, ...]  # in those coordinates; none if nothing stops them
    gaps: tuple[str, ...]  # that they are made of
    tied: tuple[str, ...]  # all the gaps that share contacts with those


def pieces_of(contacts: Sequence[Contact], gaps: Sequence[str]) -> tuple[dict[str, Node], list[Piece]]:
    """Each gap as a sum of new coordinates, and the pieces that those fall into."""
    basis = _basis([row for each in contacts for row in rows_of(each, gaps)], gaps)
    names = [f" {gaps[0]} {number}" for number in range(len(gaps))]  # no name in a file starts with a space
    in_coordinates = {
        gap: weighted_sum(zip(_without_noise(row).tolist(), map(variable, names), strict=True))
        for gap, row in zip(gaps, np.linalg.inv(basis), strict=True)
    }

    def changed(contact: Contact) -> Contact:
        parts = (contact.constraint.clearance, *contact.constraint.offsets)
        clearance, *offsets = (substitute(each, in_coordinates, NOISE) for each in parts)
        return Contact(ConeConstraint(clearance, tuple(offsets)), contact.sources)

    held = {each: each.constraint.margin.names.intersection(names) for each in map(changed, contacts)}
    pieces = []
    for own in grouped(names, [*([name] for name in names), *held.values()]):
        is_felt = np.abs(basis[[names.index(name) for name in own]]).max(axis=0) > 0
        pieces.append(
            Piece(
                tuple(own),
                tuple(each for each, used in held.items() if not used.isdisjoint(own)),
                tuple(gap for gap, felt in zip(gaps, is_felt, strict=True) if felt),
                tuple(gaps),
            )
        )
    return in_coordinates, pieces


def rows_of(contact: Contact, gaps: Sequence[str]) -> list[Affine]:
    """Its clearance, and then its offsets."""
    parts = (contact.constraint.clearance, *contact.constraint.offsets)
    return [row for part in parts if (row := affine(part, frozenset(gaps)))]


def _basis(rows: Sequence[Affine], gaps: Sequence[str]) -> Floats:
    """What each coordinate is made of: the first independent rows, and then any gaps that those leave out."""
    units = np.eye(len(gaps))
    if not all(each.is_constant for row in rows for each in row.coefficients.values()):
        return units
    slopes = [
        [row.coefficients[gap].constant if gap in row.coefficients else 0.0 for gap in gaps] for row in rows
    ]
    basis, across = [], units
    for candidate in (*np.reshape(slopes, (-1, len(gaps))), *units):
        fresh = across @ (across @ candidate)
        if np.linalg.norm(fresh) > 1e3 * NOISE * np.linalg.norm(candidate):
            basis.append(candidate)
            across = across - np.outer(fresh, fresh) / (fresh @ fresh)
    return np.array(basis)


def _without_noise(row: Floats) -> Floats:
    return np.where(np.abs(row) > 1e-3 * NOISE * np.abs(row).max(), row, 0.0)
