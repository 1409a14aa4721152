import pickle

import numpy as np
import pytest

import streamdecomp as sd
from streamdecomp._model import access

WRONG = [
    ({"kind": "total"}, "must be 'gauge', 'counter', 'on_change' or 'angle'"),
    ({"per": "1h"}, "add kind='counter'"),
    ({"kind": "counter", "per": "1m"}, "write 'min'"),
    ({"kind": "counter", "multiplicative": True}, "use link='log' or power=0.5"),
    ({"kind": "counter", "bounds": (None, 0)}, "never negative"),
    ({"kind": "angle", "power": 0.5}, "drop one of the two"),
    ({"kind": "angle", "bounds": (0, 360)}, "drop bounds or kind"),
    ({"bounds": 100}, r"as in bounds=\(0, 100\)"),
    ({"bounds": (0, np.nan)}, r"as in bounds=\(0, 100\)"),
    ({"bounds": ("0", "1")}, r"as in bounds=\(0, 100\)"),
    ({"bounds": (100, 0)}, "give the low bound first"),
    ({"period": ["auto", "1d"]}, "give one or the other"),
    ({"period": "auto", "seasonal": [sd.seasonal.Harmonic(2)]}, "give one estimator"),
]


@pytest.mark.parametrize(("options", "way_out"), WRONG)
def test_a_wrong_option_fails_at_once(options, way_out):
    for call in (sd.Decomposer, sd.KeyedDecomposer, lambda **o: sd.decompose([0], [1], **o)):
        with pytest.raises(ValueError, match=way_out):
            call(**options)


@pytest.mark.parametrize("options", [{"kind": "on_change"}, {"period": "auto", "alarms": True}])
def test_a_refused_row_leaves_no_trace_in_any_stage(options):
    model = sd.Decomposer(multiplicative=True, **options)
    model.update_many([0, 1, 2], [1, 2, 3])
    before = model.to_bytes()
    for call, words in (
        (lambda: model.update_many([3, 4], [1, -1]), "not positive"),
        (lambda: model.update(3, 0), "not positive"),
        (lambda: model.update("2024-01-01", 1), "one kind"),
        (lambda: model.update(3, 1, x={"sun": 1}), "regressors"),
    ):
        with pytest.raises(ValueError, match=words):
            call()
    assert model.to_bytes() == before


def test_without_alarms_there_are_none():
    model = sd.Decomposer(3)
    result = model.update_many(range(9), [1, 2, 3] * 3)
    assert (model.take_alarms(), model.open_alarms, set(result.alarm)) == ([], [], {""})
    assert not {"alarm", "effect"} & set(result.to_pandas())
    with pytest.raises(ValueError, match="alarms=True"):
        model.check(100)


def test_a_point_unpacks_as_nine_and_keeps_its_attributes():
    model = sd.Decomposer(24, alarms=True)
    model.update_many(range(900), np.random.default_rng(0).normal(size=900))
    point = pickle.loads(pickle.dumps(model.update(900, 50)))
    assert (len(point), point.alarm, point.effect, dict(point.effects)) == (9, "spike", 0, {})


def test_the_mean_of_a_multiplicative_forecast_is_that_of_the_values():
    model = sd.Decomposer(24, multiplicative=True)
    model.update_many(range(3000), np.random.default_rng(0).lognormal(0, 0.8, 3000))
    ahead = model.forecast(3000 + np.arange(24))
    assert np.mean(ahead.mean / ahead.expected) == pytest.approx(np.exp(0.8**2 / 2), rel=0.1)


@pytest.mark.parametrize(
    "options", [{}, {"power": 0.5}, {"kind": "angle"}, {"kind": "on_change"}, {"kind": "counter"}]
)
def test_the_short_ways_to_a_forecast_agree_with_the_long_one(options):
    model = sd.Decomposer(6, **options)
    model.update_many(range(60), 5 + np.random.default_rng(0).normal(size=60) % 1)
    before, long = model.to_bytes(), model.forecast(np.array([61.0, 62.0]), 0.8)
    for times in ([61], 61.0, np.array([61.0])):
        short = model.forecast(times, 0.8)
        assert list(short.times) == [61]
        for name in ("expected", "lower", "upper", "mean"):
            assert list(getattr(short, name)) == [getattr(long, name)[0]]
    assert access.expect(model, 61.0, 0.0, 0.8) == (long.expected[0], long.lower[0], long.upper[0])
    assert access.expect(model, 61.0, 0.0)[0] == access.peek(model, 61).expected == long.expected[0]
    peeked = access.peek(model, 60, 6.5)
    assert model.to_bytes() == before
    learned = model.update(60, 6.5)
    assert peeked.value == learned.value
    assert options.get("kind") == "on_change" or peeked.score == learned.score
