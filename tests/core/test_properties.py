"""What must hold for any feed, however odd."""

import copy
import pickle

import numpy as np
import pytest
from core_series import FIELDS, table, wave
from hypothesis import given, settings
from hypothesis import strategies as st

import streamdecomp as sd

pytestmark = pytest.mark.filterwarnings("ignore:the period")
quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)
PERIOD = 12


@st.composite
def feeds(draw, odd=True):
    """A seasonal series on quarter-unit times, with any of the faults of a live feed."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.integers(1, 400))
    times = np.cumsum(rng.choice(draw(st.sampled_from([[1], [0, 0.25, 1, 2], [0.25, 5]])), n))
    times = times.astype(float)
    faults = st.sampled_from(["missing", "spike", "step", "late", "stray", "outage", "absurd"])
    extra = np.zeros(n)
    for fault in draw(st.lists(faults, max_size=8)):
        i = rng.integers(n)
        if fault in ("late", "stray"):
            times[i] += rng.choice([2, 30, 1000]) * (1 if fault == "stray" else -1)
        elif fault == "outage":
            times[i:] += rng.choice([30, 1000])
        elif fault == "step":
            extra[i:] += 3
        elif odd or fault != "absurd":
            extra[i] += {"missing": np.nan, "spike": 6, "absurd": 1e250}[fault]
    return times, 10 + wave(times, PERIOD) + rng.normal(0, 0.1, n) + extra


plain_options = st.fixed_dictionaries(
    {"period": st.sampled_from([PERIOD, (PERIOD, 4), None])},
    optional={
        "window": st.just(40),
        "refit_every": st.sampled_from([3, 50]),
        "refit_after": st.sampled_from([1, 17]),
        "robust": st.booleans(),
        "max_points": st.just(40),
    },
)
forms = st.sampled_from([{}, {}, {"multiplicative": True}, {"power": 0.5}])
options = st.builds(lambda plain, form: plain | form, plain_options, forms)


@quick
@given(feeds(), feeds(), options, st.integers(0, 400))
def test_later_rows_change_no_earlier_output(feed, other, options, cut):
    cut = min(cut, len(feed[0]))
    changed = [np.r_[mine[:cut], theirs] for mine, theirs in zip(feed, other, strict=True)]
    first, second = (sd.Decomposer(**options).update_many(*each) for each in (feed, changed))
    np.testing.assert_array_equal(table(first)[:cut], table(second)[:cut])
    assert list(first.status[:cut]) == list(second.status[:cut])


@quick
@given(feeds(), options, st.lists(st.integers(0, 400), max_size=6))
def test_any_chunking_equals_the_loop(feed, options, cuts):
    looped, chunked = sd.Decomposer(**options), sd.Decomposer(**options)
    points = [looped.update(*row) for row in zip(*(c.tolist() for c in feed), strict=True)]
    chunks = zip(*(np.split(column, sorted(cuts)) for column in feed), strict=True)
    results = [chunked.update_many(*chunk) for chunk in chunks]
    for name in (*FIELDS, "status"):
        whole = np.concatenate([getattr(result, name) for result in results])
        np.testing.assert_array_equal(whole, [getattr(point, name) for point in points])
    assert chunked.to_bytes() == looped.to_bytes()


@quick
@given(feeds(), options)
def test_the_components_are_finite_and_make_up_the_value(feed, options):
    model = sd.Decomposer(**options)
    result = model.update_many(*feed)
    valid = np.isfinite(feed[1])
    started = np.logical_or.accumulate(valid)
    assert np.isfinite([result.trend, result.seasonal, result.expected])[:, started].all()
    assert sum(model.counts.values()) == len(result)
    for each in filter(None, (result, model.fitted)):
        parts = np.array([each.trend, each.seasonal, each.residual])
        if options.get("multiplicative"):
            within = (np.abs(np.log(each.seasonals)) < 300).all(axis=0)  # of a float's range
            np.testing.assert_allclose(
                each.seasonals[:, within].prod(axis=0), each.seasonal[within]
            )
            np.testing.assert_allclose(np.log(parts).sum(axis=0), np.log(each.values))
        else:
            np.testing.assert_allclose(each.seasonals.sum(axis=0), each.seasonal)
            value = 2 * (np.sqrt(each.values) - 1) if "power" in options else each.values
            assert not (np.abs(parts.sum(axis=0) - value) > 1e-12 * np.abs(parts).sum(axis=0)).any()


@quick
@given(
    feeds(odd=False),
    plain_options,
    st.sampled_from([-300, 0, 5e3]),
    st.sampled_from([-2, 1e-6, 37]),
)
def test_shifting_and_scaling_the_values(feed, options, shift, scale):
    times, values = feed
    options = options | {"bounds": (None, None)}  # a floor makes zero a special value
    plain = sd.Decomposer(**options).update_many(times, values)
    moved = sd.Decomposer(**options).update_many(times, (values + shift) * scale)
    np.testing.assert_allclose(moved.trend / scale - shift, plain.trend, atol=1e-3)
    np.testing.assert_allclose(moved.expected / scale - shift, plain.expected, atol=1e-3)
    np.testing.assert_allclose(moved.seasonal / scale, plain.seasonal, atol=1e-3)
    assert list(moved.status) == list(plain.status)


@quick
@given(feeds(odd=False), plain_options, st.sampled_from([-7, 1000]))
def test_shifting_the_times_by_whole_periods(feed, options, cycles):
    times, values = feed
    options.pop("max_points", None)  # a bucket's mean time is rounded, which can tip a tie
    plain = sd.Decomposer(**options).update_many(times, values)
    moved = sd.Decomposer(**options).update_many(times + cycles * PERIOD, values)
    np.testing.assert_allclose(table(moved)[:, :4], table(plain)[:, :4], atol=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_buckets_hold_the_same_rows_at_any_origin_of_time(seed):
    times = np.cumsum(np.random.default_rng(seed).choice([0.25, 1, 2], 200))
    held = []
    for origin in (0, 1000 * PERIOD):
        model = sd.Decomposer(PERIOD, max_points=40, robust=False)
        model.update_many(origin + times, wave(times, PERIOD))
        held.append(model.fitted.values)
    np.testing.assert_allclose(*held, atol=1e-9)


@quick
@given(
    st.lists(st.sampled_from([1.0, 1.5, 2.0]), min_size=1, max_size=150),
    st.sampled_from([None, 1, 7.5, 30]),
    st.sampled_from([None, 1, 10]),
)
def test_refits_happen_exactly_when_scheduled(steps, every, after):
    every = every or (None if after else PERIOD)
    model = sd.Decomposer(PERIOD, refit_every=every, refit_after=after)
    every = every or np.inf
    times = np.cumsum(steps)
    last, since, due = times[0], 0, 0
    for time in times:
        model.update(time, None)
        model.update(time, float(wave(time, PERIOD)))
        since += 1
        if time - last >= every or since == after:
            last, since, due = time, 0, due + 1
        assert model.refits == due


@quick
@given(feeds(), options)
def test_looking_and_rejected_calls_change_nothing(feed, options):
    model = sd.Decomposer(**options)
    model.update_many(*feed)
    before = model.to_bytes()
    model.forecast([-5, feed[0][-1] + 1, 1e7], level=0.5)
    assert model.fitted is None or len(model.fitted)
    for call in (
        lambda: model.update(np.nan, 1.0),
        lambda: model.update(1e4, "1"),
        lambda: model.update("2024-01-01", 1.0),
        lambda: model.update_many([1e4, np.inf], [1.0, 1.0]),
        lambda: model.update_many([1e4, 1e4 + 1], [1.0]),
    ):
        with pytest.raises((ValueError, TypeError)):
            call()
    assert model.to_bytes() == before


@quick
@given(feeds(), options, st.integers(0, 400))
def test_a_copy_goes_on_exactly_as_the_model_does(feed, options, cut):
    model = sd.Decomposer(**options)
    model.update_many(feed[0][:cut], feed[1][:cut])
    saved = sd.Decomposer.from_bytes(model.to_bytes())
    copies = [saved, pickle.loads(pickle.dumps(model)), copy.deepcopy(model), copy.copy(model)]
    rest = table(model.update_many(feed[0][cut:], feed[1][cut:]))
    for each in copies:
        np.testing.assert_array_equal(table(each.update_many(feed[0][cut:], feed[1][cut:])), rest)
        assert each.to_bytes() == model.to_bytes()
