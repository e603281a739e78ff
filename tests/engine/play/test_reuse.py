"""What makes solved play quick changes no answer: kept failures, certificates, pairs and threads."""

import json
import math
import os
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import tolcli
from tests.benchmarks import round_play
from tests.floating_plate import least_radius
from tests.mechanisms import floating_pins
from tolcli.engine.choice import Engine
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import MethodSettings
from tolcli.engine.sampling import importance, kept_failures
from tolcli.model.distributions.symmetric import Normal, Uniform
from tolcli.model.population import Population
from tolcli.solvers.certificates import Certificates
from tolcli.solvers.interior_point import Programme


def chance(pins, radius, shapes=200_000):
    """That the least circle round so many standard normal points is wider than this."""
    rng = np.random.default_rng(0)
    points = rng.standard_normal((pins, shapes)) + 1j * rng.standard_normal((pins, shapes))
    sizes = np.linalg.norm(points - points.mean(axis=0), axis=0)
    return special.chdtrc(2 * pins - 2, (radius * sizes / least_radius(points)) ** 2).mean()


def mechanism(pins, radius):
    stack = tolcli.loads(json.dumps(floating_pins(pins, radius)))
    return stack, play_of(stack.assembly.demands).margins, Population.declared(stack.assembly)


@pytest.fixture
def searches(monkeypatch):
    made, search = [], importance.search
    monkeypatch.setattr(importance, "search", lambda *a, **k: made.append(1) or search(*a, **k))
    return made


@pytest.mark.parametrize(("factor", "is_reused"), [(0.93, True), (1.08, True), (1.5, False), (0.5, False)])
def test_kept_failures_answer_for_parts_like_their_own_and_for_no_others(factor, is_reused, searches):
    _, margins, population = mechanism(3, 3.0)
    settings = MethodSettings(precision=0.03)
    Engine(population, settings).estimate(margins)
    parts = {name: Normal(0.0, factor * each.sigma) for name, each in population.deviations.items()}
    found = Engine(population.replacing(parts), settings).estimate(margins).overall
    assert found.value == pytest.approx(chance(3, 3.0 / factor), rel=0.06)
    assert (len(searches) == 1) is is_reused


def test_the_first_part_of_a_sample_that_is_too_large_to_keep_still_answers(searches, monkeypatch):
    monkeypatch.setattr(kept_failures, "_MOST_NUMBERS", 30_000)
    _, margins, population = mechanism(3, 3.0)
    settings = MethodSettings()
    Engine(population, settings).estimate(margins)
    found = Engine(population, replace(settings, precision=0.05)).estimate(margins).overall
    assert found.value == pytest.approx(chance(3, 3.0), rel=0.06)
    assert len(searches) == 1
    assert found.error > 0.012 * found.value


def test_a_part_with_an_edge_is_sampled_anew(searches):
    _, margins, population = mechanism(3, 3.0)
    settings, (name, part) = MethodSettings(precision=0.1), next(iter(population.deviations.items()))
    for each in (population, population.replacing({name: Uniform(0.0, math.sqrt(3) * part.sigma)})):
        Engine(each, settings).estimate(margins)
    assert len(searches) == 2


def test_the_elasticities_of_all_tolerances_add_up_to_that_of_the_scale(searches):
    found = tolcli.sensitivity(mechanism(3, 3.0)[0], precision=0.03)
    truth = math.log(chance(3, 3.0 / 1.01) / chance(3, 3.0 * 1.01)) / (2 * math.log(1.01))
    assert sum(each.elasticity for each in found.dimensions.values()) == pytest.approx(truth, rel=0.04)
    assert len(searches) == 1


def test_many_pins_are_sampled_by_their_pairs():
    found = tolcli.analyze(mechanism(16, 2.9)[0], precision=0.04)
    assert found.ppm == pytest.approx(1e6 * chance(16, 2.9, 12_000), rel=0.1)
    assert not found.caveats


def test_many_pins_that_scatter_evenly_jam_in_the_corners():
    stack = floating_pins(16, 3.85) | {"defaults": {"distribution": "uniform"}}
    found = tolcli.analyze(tolcli.loads(json.dumps(stack)), precision=0.04)
    places = np.random.default_rng(0).uniform(-3, 3, (2, 16, 400_000))
    assert found.ppm == pytest.approx(
        1e6 * (least_radius(places[0] + 1j * places[1]) > 3.85).mean(), rel=0.08
    )
    assert not found.caveats


def test_one_core_gives_what_two_do(monkeypatch):
    both = tolcli.analyze(mechanism(4, 3.3)[0], precision=0.03).ppm
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    assert tolcli.analyze(mechanism(4, 3.3)[0], precision=0.03).ppm == both


def test_certificates_give_the_signs_that_clarabel_does():
    offsets, slopes = round_play.cover(np.random.default_rng(0), 1500)
    offsets[..., 0] -= 0.06
    certificates = Certificates(
        Programme(slopes.transpose(1, 0, 2) / [1, 1, 100], np.zeros((0, 3), dtype=int))
    )
    constants, starts = 100 * offsets.transpose(2, 1, 0), np.zeros((3, 1500))
    truth = round_play.best_margins(offsets[:300], slopes)
    assert 0.2 < (truth < 0).mean() < 0.8
    for _ in range(2):  # the second time, most failures are known from the first
        assert (certificates.margins(constants, starts)[:300] == np.sign(truth)).all()
