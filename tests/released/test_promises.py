"""What a release offered still holds. The pins are its own output, so they show sameness and not truth."""

import json
import math

import pytest

from tests.released import surface


def pinned(name):
    return json.loads((surface.HERE / f"{name}.json").read_text(encoding="utf-8"))


def lost(before, now, path=""):
    """What was there and is gone or changed. What was null may since have got a value."""
    if not isinstance(before, dict):
        return [] if before is None or before == now else [f"{path}: {before!r} is now {now!r}"]
    return [
        fault
        for key, value in before.items()
        for fault in (lost(value, now[key], f"{path}/{key}") if key in now else [f"{path}/{key} is gone"])
    ]


def test_a_loss_is_noticed_and_an_addition_is_not():
    before = {"a": {"b": "number", "c": None}, "exit": 0}
    assert lost(before, {"a": {"b": "number", "c": "text", "d": 1}, "exit": 0}) == []
    assert lost(before, {"a": {"b": "text"}, "exit": 1}) == [
        "/a/b: 'number' is now 'text'",
        "/a/c is gone",
        "/exit: 0 is now 1",
    ]


@pytest.mark.parametrize("name", ["flags", "file_keys", "signatures"])
def test_nothing_that_was_offered_is_lost(name):
    assert lost(pinned(name), getattr(surface, name)()) == []


@pytest.mark.parametrize("line", pinned("json_keys"))
def test_json_keys_and_exit_codes(line):
    assert lost(pinned("json_keys")[line], surface.json_keys(line)) == []


@pytest.mark.parametrize("function", surface.RESULTS)
def test_what_results_offer_in_python(function):
    result = surface.result_of(function)
    for path in surface.RESULTS[function].split():
        value = result
        for step in path.split("."):
            if step == "0":
                value = next(iter(value.values() if isinstance(value, dict) else value))
            else:
                value = getattr(value, step)
        assert (value is None) == (
            path in ("blocked", "problems.0.file", "problems.0.line", "problems.0.key")
        )


def test_every_kept_file_has_answers():
    kept = {path.relative_to(surface.HERE).as_posix() for path in surface.HERE.glob("format*/*.yaml")}
    assert kept == pinned("answers").keys()


# The two largest mechanisms. The cover and the bracket are of their kind, and quick.
LONG = ("format1/example-bolted-cover.yaml", "format1/example-gearbox-shaft.yaml")

# A datum rests on its high point, which the release left out. On a face with a runout of 0.02 at Cp 1.33,
# that point's height has a Rayleigh distribution of this scale.
HIGH_POINT = 0.02 / 2 / (3 * 1.33)
CORRECTED = {
    "format1/example-gearbox-shaft.yaml": {
        "end_play.mean": 0.3 + HIGH_POINT * math.sqrt(math.pi / 2),
        "end_play.sigma": math.hypot(0.01534768, HIGH_POINT * math.sqrt(2 - math.pi / 2)),
        "end_play.worst_case": [0.15, 0.45 + 0.02 / 2],
    }
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.validation) if name in LONG else name
        for name in pinned("answers")
    ],
)
def test_a_released_file_opens_with_the_same_answers(name):
    today = surface.answers(surface.HERE / name)
    for model, before in pinned("answers")[name].items():
        now, before = today[model], before | CORRECTED.get(name, {})
        # A better sampler may draw other points, so the intervals need only agree.
        (low, high), (new_low, new_high) = before.pop("ci"), now["ci"]
        slack = (high - low) / 2 + 1e-9 * high
        assert new_low <= high + slack and low - slack <= new_high, model
        assert now["passed"] == before.pop("passed"), model
        for key, value in before.items():
            sampled = high - low > 1e-4 * high and key.endswith(("mean", "sigma"))
            sigma = before[f"{key.rpartition('.')[0]}.sigma"] or 0.0
            if value is not None:  # a figure that a release could not give may be given now
                assert now[key] == pytest.approx(value, abs=(0.01 if sampled else 1e-7) * sigma), (model, key)
