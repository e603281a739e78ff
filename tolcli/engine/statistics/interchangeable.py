"""Dimensions that can be swapped for each other, as the holes of a pattern can, so that one stands for all.

Each node of the formulas is coloured by what it is, then again and again by the colours of its neighbours.
Two dimensions are interchangeable if marking the one gives the same colours as marking the other.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.assembly import Assembly
from tolcli.model.dimension import Dimension
from tolcli.model.formula.modes import operands
from tolcli.model.formula.nodes import Node

_MOST_NODES = 1500
_IN_ANY_ORDER = ("max", "min", "hypot")
_Edges = list[list[tuple[Hashable, int]]]


def interchangeable_dimensions(assembly: Assembly, apart: frozenset[str] = frozenset()) -> dict[str, str]:
    """For each dimension, the first with which it is interchangeable.

    Those in `apart`, and correlated ones, stand only for themselves.
    """
    first = {name: name for name in assembly.dimensions}
    requirements = assembly.requirements.values()
    if assembly.gaps or assembly.operating or all(each.formula.is_linear for each in requirements):
        return first
    apart = apart.union(*(pair[:2] for pair in (*assembly.correlations, *assembly.shift_correlations)))
    apart = apart.union(*assembly.callouts.copies)
    places: dict[Node, int] = {}
    kinds: list[Hashable] = [(r.minimum, r.maximum, r.max_ppm, r.worst_case) for r in requirements]
    edges: _Edges = [[] for _ in kinds]
    pending = [
        (place, _labelled("root", each.formula, assembly), each.formula)
        for place, each in enumerate(requirements)
    ]
    while pending:
        parent, label, node = pending.pop()
        if node not in places:
            places[node] = len(kinds)
            kind, arguments = _opened(node, assembly)
            kinds.append((kind, node.name if node.name in apart else ""))
            edges.append([])
            pending += [(places[node], *each) for each in arguments]
        edges[parent].append(((label, "down"), places[node]))
        edges[places[node]].append(((label, "up"), parent))
        if len(kinds) > _MOST_NODES:
            return first
    number: dict[Hashable, int] = {}
    edges = [
        [(number.setdefault(label, len(number)), other) for label, other in neighbours]
        for neighbours in edges
    ]
    colours = _refined([number.setdefault(kind, len(number)) for kind in kinds], edges)
    at = {node.name: place for node, place in places.items() if node.op == "variable"}
    seen: dict[Hashable, str] = {}
    for name in assembly.dimensions:
        if name in at and colours.count(colours[at[name]]) > 1:
            marked = _refined([0 if place == at[name] else each for place, each in enumerate(colours)], edges)
            first[name] = seen.setdefault((colours[at[name]], *sorted(marked)), name)
    return first


def averaged(values: Floats, firsts: Sequence[str]) -> Floats:
    """Each as the mean over those with the same first, which differ only by the noise of sampling."""
    classes = np.unique(firsts, return_inverse=True)[1]
    return (np.bincount(classes, values) / np.bincount(classes))[classes]


def _refined(colours: list[int], edges: _Edges) -> list[int]:
    """Coloured again by the neighbours, until that tells no more nodes apart."""
    count = 0
    while len(set(colours)) > count:
        count = len(set(colours))
        colours = [
            hash((colour, sum(hash((label, colours[other])) ** 2 for label, other in neighbours)))
            for colour, neighbours in zip(colours, edges, strict=True)
        ]
    return colours


def _labelled(label: Hashable, argument: Node, assembly: Assembly) -> Hashable:
    return label, assembly.dimensions[argument.name].target if argument.op == "variable" else None


def _opened(node: Node, assembly: Assembly) -> tuple[Hashable, list[tuple[Hashable, Node]]]:
    """What a node is, and its arguments. A dimension stands for its deviation, wherever its middle lies."""
    if node.op == "variable":
        return _process(assembly.dimensions[node.name]), []
    if node.op == "sum":
        middle = node.constant + sum(w * assembly.dimensions[n].target for n, w in node.coefficients.items())
        return round(middle, 11) + 0.0, [(weight, term) for term, weight in node.terms.items()]
    unordered = node.op in _IN_ANY_ORDER
    arguments = operands(node) if unordered else node.args
    return node.operation, [
        (_labelled(None if unordered else place, each, assembly), each)
        for place, each in enumerate(arguments)
    ]


def _process(dimension: Dimension) -> Hashable:
    anchor = None if dimension.anchor is None else dimension.anchor - dimension.target
    unnamed = replace(dimension, name="", nominal=0.0, target=0.0, description=None, anchor=anchor)
    return unnamed, dimension.distribution
