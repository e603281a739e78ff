"""Short ways to state a stack in a test."""

import json
from pathlib import Path

import pytest

import tolcli
from tolcli.engine.choice import Engine
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import MethodSettings
from tolcli.model.population import Population

ROOT = Path(__file__).parent.parent
STACKS = ROOT / "stacks"


def example(name, **changes):
    return tolcli.load(STACKS / f"{name}.yaml", set=changes)


def text_of(dimensions, requirements, **others):
    return json.dumps({"dimensions": dimensions, "requirements": requirements, **others}, ensure_ascii=False)


def one(expr, dimensions, low=None, high=None, **others):
    """A stack with the single requirement y."""
    limits = {key: value for key, value in (("min", low), ("max", high)) if value is not None}
    return tolcli.loads(text_of(dimensions, {"y": {"expr": expr, **limits}}, **others))


def system(dimensions, requirements, **others):
    return tolcli.loads(text_of(dimensions, requirements, **others))


def standard(count, prefix="x"):
    return {f"{prefix}{index}": "0 ±3" for index in range(1, count + 1)}


def probability(stack, **options):
    return tolcli.analyze(stack, **options).probability


def estimate(stack, **settings):
    """The same probability from the engine alone, without the worst cases and contributors of a study."""
    engine = Engine(Population.declared(stack.assembly), MethodSettings(**settings))
    return engine.estimate(play_of(stack.assembly.demands).margins).overall


def seeds(quick, total):
    """The first few for `make test`, and the rest for `make validate`."""
    return [
        *range(quick),
        *(pytest.param(seed, marks=pytest.mark.validation) for seed in range(quick, total)),
    ]
