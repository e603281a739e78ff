"""Assemblies drawn as production would make them, with no bias toward failure and no weights."""

import hashlib

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.space import StandardSpace
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.population import Pairs, Population, correlation_matrix, symmetric_root

Streams = dict[str, np.random.Generator]


def stream(seed: int, name: str, index: int) -> np.random.Generator:
    """Keyed by name, so that a dimension gets the same parts wherever it stands in the file."""
    key = int.from_bytes(hashlib.blake2s(name.encode(), digest_size=8).digest())
    return np.random.Generator(np.random.SFC64([seed, key, index]))


def draw(space: StandardSpace, streams: Streams, count: int) -> Floats:
    """Sizes: a row for each dimension, taken from its stream, and a column for each assembly."""
    population = space.population
    scores = {}
    if correlated := population.correlated_among(space.names):
        independent = np.array([streams[name].standard_normal(count) for name in correlated])
        scores = dict(zip(correlated, population.correlation_root(correlated) @ independent, strict=True))
    shift_shares = _correlated_shares(population, population.shift_pairs, streams, count)
    batch_shares = _correlated_shares(population, population.batch_pairs, streams, count)
    sizes = np.empty((len(space.names), count))
    for row, name, part in zip(sizes, space.names, space.parts, strict=True):
        rng = streams[name]
        if name in scores and name in population.drifting:
            shifts, sigmas = part.batches_at(
                batch_shares.get(name, rng.random(count)), shift_shares.get(name, rng.random(count))
            )
            row[:] = shifts + sigmas * part.within_batch(scores[name])
        elif name in scores:
            row[:] = part.from_normal(scores[name])
        elif isinstance(part, Normal):
            rng.standard_normal(out=row)
            row *= part.spread
            row += part.centre
        else:
            row[:] = part.sample(rng, count)
        row += population.targets[name]
    return sizes


def _correlated_shares(
    population: Population, pairs: Pairs, streams: Streams, count: int
) -> dict[str, Floats]:
    """Uniform numbers for those parts whose batches vary together."""
    names = population.in_order(name for pair in pairs for name in pair[:2] if name in streams)
    if not names:
        return {}
    from scipy.special import ndtr

    scores = np.array([streams[name].standard_normal(count) for name in names])
    return dict(zip(names, ndtr(symmetric_root(correlation_matrix(names, pairs)) @ scores), strict=True))
