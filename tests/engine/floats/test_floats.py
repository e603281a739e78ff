"""`holds: random`, against integrals and plain simulation."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

import tolcli
from tests import moving_stacks
from tests.helpers import estimate, example, system
from tolcli.engine.space import StandardSpace
from tolcli.errors import InputError
from tolcli.model.formula.tape import Tape
from tolcli.model.population import Population

PIN = {"hole": "8.2 ±0.06", "pin": "8 ±0.03", "dx": "0 ±0.09"}
SLIDE = {"u": {"min": "-(hole - pin)/2", "max": "(hole - pin)/2"}}
CLEARS = {"clears": {"expr": "(hole - pin)/2 - hypot(u, v)", "min": 0}}
ROOM_SIGMA = math.hypot(0.02, 0.01) / 2


def at_random(expr, **limits):
    return {"expr": expr, "holds": "random", **limits}


def beyond(limit, density):
    """The chance that dx + room*share is over the limit, where the share has this density on -1 to 1."""

    def given_share(share):
        return density(share) * special.ndtr((0.1 * share - limit) / math.hypot(0.03, ROOM_SIGMA * share))

    return integrate.quad(given_share, -1, 1, epsabs=0)[0]


def sample(stack, count):
    """Each requirement with `holds: random`, as it sits in some assemblies; and their sizes."""
    population = Population.declared(stack.assembly)
    space = StandardSpace(population, population.targets)
    scores = np.random.default_rng(0).standard_normal((space.size, count))
    sizes = dict(zip(space.names, space.sizes(scores), strict=True))
    formulas = [each.as_it_sits for each in stack.assembly.requirements.values() if each.as_it_sits]
    return Tape(formulas).evaluate(sizes), sizes


def test_a_slide_has_its_ppm_sigma_worst_case_and_share():
    result = tolcli.analyze(system(PIN, {"y": at_random("dx + u", max=0.19)}, gaps=SLIDE))
    own, of_float = result.requirements["y"], (0.1**2 + ROOM_SIGMA**2) / 3
    assert result.ppm == pytest.approx(1e6 * beyond(0.19, lambda _: 0.5), rel=0.02)
    assert own.sigma == pytest.approx(math.sqrt(0.03**2 + of_float), rel=2e-3)
    assert own.worst_case == pytest.approx((-0.235, 0.235))
    assert own.contributors["float of u"] == pytest.approx(of_float / (0.03**2 + of_float), abs=0.02)
    assert own.float_error is None


@pytest.mark.parametrize("limit", [0.17, 0.24])
def test_a_disc_reaches_parts_per_million(limit):
    stack = system(PIN, {**CLEARS, "y": at_random("dx + u", max=limit)}, gaps={"u": {}, "v": {}})
    exact = beyond(limit, lambda share: 2 / math.pi * math.sqrt(1 - share**2))
    assert estimate(stack).value == pytest.approx(exact, rel=0.02)


def test_a_walk_reaches_parts_per_million_in_a_corner():
    stops = {"slope": {"expr": "u + v", "max": 1}}
    gaps = {"u": {"min": 0}, "v": {"min": 0}}
    stack = system({"dx": "0 ±0.003"}, {**stops, "y": at_random("dx + u", max=0.998)}, gaps=gaps)
    # In this triangle, u is within d of its corner with the chance d².
    exact = integrate.quad(lambda d: 2 * d * special.ndtr((0.002 - d) / 0.001), 0, 0.02)[0]
    assert estimate(stack, precision=0.05).value == pytest.approx(exact, rel=0.2)


def test_its_own_figures_are_of_the_parts_that_assemble():
    gaps = {"u": {"min": 0, "max": "room"}}
    stack = system({"room": "0 ±3"}, {"y": at_random("u", max=0.5)}, gaps=gaps)
    result = tolcli.analyze(stack)
    missing = (
        integrate.quad(lambda room: (1 - 0.5 / room) * math.exp(-(room**2) / 2), 0.5, 9)[0] / math.tau**0.5
    )
    assert result.requirements["y"].ppm == pytest.approx(1e6 * missing, rel=0.02)
    assert result.ppm == pytest.approx(1e6 * (0.5 + missing), rel=0.02)
    assert result.requirements["y"].mean == pytest.approx(1 / math.tau**0.5, rel=0.01)


def test_all_requirements_see_one_position_and_no_model_changes_it():
    both = {"y": at_random("u", max=0.8), "z": at_random("2*u + dx", max=1.6)}
    stack = system({"dx": "0 ±1e-6"}, both, gaps={"u": {"min": 0, "max": 1}})
    for model in ("declared", "shifted"):
        assert tolcli.analyze(stack, model=model).ppm == pytest.approx(2e5, rel=0.02)


def test_pieces_that_do_not_limit_each_other_are_exact_however_they_are_measured():
    stops = {"a": {"expr": "hypot(u, v)", "max": 1}, "b": {"expr": "hypot(p - u, q - v)", "max": 2}}
    stack = system({"dx": "0 ±3"}, {**stops, "y": at_random("p + dx", max=9)}, gaps={g: {} for g in "uvpq"})
    assert all(each.is_exact for each in stack.assembly.draws.values())
    assert sample(stack, 50_000)[0][0].var() == pytest.approx(1 + 1 / 4 + 4 / 4, rel=0.02)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(arm=st.floats(1, 500), room=st.floats(1e-3, 1), used=st.floats(0, 0.99))
def test_a_walk_stays_among_the_allowed_positions_and_fills_them(arm, room, used):
    """A cover on two pins, whose pitch error takes up to 99% of the clearance."""
    contacts = [f"hypot(u + {side}*error, v + {side * arm}*turn)" for side in (1, -1)]
    requirements = {f"c{n}": {"expr": each, "max": room} for n, each in enumerate(contacts)}
    requirements |= {f"y{n}": at_random(each, max=room) for n, each in enumerate([*contacts, "u"])}
    sizes = {"error": {"nominal": used * room, "tol": room * 1e-3}}
    (*reaches, u), _ = sample(system(sizes, requirements, gaps={"u": {}, "v": {}, "turn": {}}), 4000)
    assert np.max(reaches) <= room * (1 + 1e-6)
    # At each u, the two pins have chords of their own.
    at = np.linspace(-1, 1, 2001) * (1 - used)
    areas = np.sqrt(np.abs((1 - (at + used) ** 2) * (1 - (at - used) ** 2)))
    assert u.std() == pytest.approx(room * math.sqrt(areas @ at**2 / areas.sum()), rel=0.05)


def test_a_lever_that_varies_is_followed():
    gaps, stops = {"turn": {}}, {"stop": {"expr": "arm*turn", "min": -1, "max": 1}}
    (values,), sizes = sample(
        system({"arm": "10 ±3"}, {**stops, "y": at_random("turn", max=1)}, gaps=gaps), 9000
    )
    assert np.quantile(values * sizes["arm"], [0, 0.25, 0.75, 1]) == pytest.approx(
        [-1, -0.5, 0.5, 1], abs=0.03
    )


def test_against_plain_simulation():
    case = moving_stacks.random_case(moving_stacks.cover, 1)
    found = estimate(tolcli.loads(json.dumps(case.stack)), precision=0.05)
    assert abs(case.disagreement(found.ppm, found.ci, 0, 60_000)[0]) < 3.5


def test_a_drawn_cover_floats_as_one_that_is_simulated():
    """Its holes and screws are drilled square, so that each is one disc."""
    stack = example("bolted-cover-floating", **{"defaults.tilt": 0})
    rng, count, places = np.random.default_rng(0), 20_000, np.array([[-50, 50, 50, -50], [-30, -30, 30, 30]])
    # A zone's radius, with the bonus of the middle size, is three sigmas.
    errors = math.hypot(0.375 / 6, 0.4 / 6) * rng.standard_normal((2, 4, count))
    rooms = (rng.normal(6.7, 0.1 / 3, (4, count)) - rng.normal(5.925, 0.025, (4, count))) / 2

    def is_allowed(tried, which):
        moves = tried[:2, None] + np.array([-places[1], places[0]])[..., None] * tried[2]
        return (np.hypot(*(moves + errors[..., which])) <= rooms[:, which]).all(axis=0)

    slide = moving_stacks.evenly(is_allowed, np.outer([0.6, 0.6, 0.01], np.ones(count)), rng, 300)[0]
    simulated = slide + math.hypot(0.2 / 6, 0.2 / 6) * rng.standard_normal(count)
    assert sample(stack, count)[0][0].std() == pytest.approx(np.nanstd(simulated), rel=0.02)
    assert {each.owner for each in stack.assembly.draws.values()} == {"float in screws"}


@pytest.mark.parametrize(("limit", "holds"), [(0.23, False), (0.24, True)])
def test_its_worst_case_is_that_of_every_position(limit, holds):
    stack = system(PIN, {"y": at_random("dx + u", max=limit, worst_case=True)}, gaps=SLIDE)
    assert tolcli.analyze(stack, precision=0.2).passed is holds


@pytest.mark.parametrize(
    ("stops", "gaps", "words"),
    [
        ({}, {"u": {"min": 0}}, "u can move without end; give it both a min and a max"),
        ({"c": {"expr": "u - v", "min": -1, "max": 1}}, {"u": {}, "v": {}}, "can move without end"),
        ({"c": {"expr": "hypot(abs(u), v)", "max": 1}}, {"u": {}, "v": {}}, "nests or adds"),
        ({"c": {"expr": "u + v + T", "max": 3}}, {"u": {"min": 0}, "v": {"min": 0}}, "move with T"),
    ],
)
def test_play_that_cannot_be_spread_is_refused(stops, gaps, words):
    with pytest.raises(InputError, match=words) as error:
        requirements = {**stops, "y": at_random("dx + u + T", max=1)}
        system({"dx": "0 ±1"}, requirements, gaps=gaps, operating={"T": {"min": 0, "max": 1}})
    assert "requirements.y.holds" in str(error.value)


def test_a_walk_that_cannot_fail_passes():
    stops, gaps = {"slope": {"expr": "u + v", "max": 1}}, {"u": {"min": 0}, "v": {"min": 0}}
    sizes = {"dx": {"size": "0 ±0.3", "distribution": "uniform"}}
    found = estimate(system(sizes, {**stops, "y": at_random("dx + u", max=1.4)}, gaps=gaps))
    assert found.is_under_floor and not found.caveat
