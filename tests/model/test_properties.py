"""Every option is causal, the same for any chunking, and goes on exactly after a save."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamdecomp as sd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
quick = settings(
    max_examples=8, deadline=None, derandomize=True, database=None, phases=["generate"]
)

# Each has a turn of its own, with others drawn to go with it.
OPTIONS = {
    "auto": {"period": "auto"},
    "counter": {"kind": "counter", "per": "1d"},
    "on_change": {"kind": "on_change"},
    "angle": {"kind": "angle"},
    "bounds": {"bounds": (8, 12)},
    "alarms": {"alarms": sd.Alarms(sensitivity=3)},
    "regressors": {"regressors": ["sun"]},
    "holidays": {"holidays": ["2024-03-24", "2024-03-28", "2024-04-03"]},
    "link": {"link": "log", "family": "poisson"},
}
COMPANY = st.fixed_dictionaries(
    {"period": st.sampled_from(["1d", "auto", ["12h", "1d"]])},
    optional={
        "alarms": st.just(True),
        "tz": st.just("Europe/Paris"),
        "regressors": st.just(["sun"]),
        "max_points": st.just(60),
    },
)
COLUMNS = ("trend", "seasonal", "effect", "residual", "expected", "score", "status", "alarm")
SEEDS, CUTS = st.integers(0, 2**32), st.floats(0, 1)
each_option = pytest.mark.parametrize("option", OPTIONS.values(), ids=OPTIONS)


def feed(seed, options):
    """Two weeks of rows across a change of the clocks, with the faults of a live feed."""
    rng = np.random.default_rng(seed)
    kind, count = options.get("kind"), 60 if options.get("kind") == "on_change" else 150
    hours = np.cumsum(rng.choice([0, 1, 2, 2, 2, 3], count)) * 150 / count
    hours[rng.integers(count) :] += rng.choice([0, 40, 900])
    sun = rng.normal(size=count)
    values = 10 + 3 * np.sin(hours * np.pi / 12) + 0.3 * sun + rng.normal(0, 0.2, count)
    values[rng.integers(count, size=2)] *= 9
    if kind == "counter":
        values = np.cumsum(values) % 700 * (rng.random(count) > 0.03)
    elif kind == "angle":
        values = 40 * values % 360
    values[rng.integers(count, size=3)] = sun[rng.integers(count, size=3)] = np.nan
    hours[rng.integers(count, size=2)] += rng.choice([-900, -5, 0, 30, 9000], 2)
    times = np.datetime64("2024-03-22", "m") + (60 * hours).astype(int)
    return times, values, sun


def learn(model, options, times, values, sun):
    return model.update_many(times, values, {"sun": sun} if "regressors" in options else None)


def assert_same(results, expected, rows=slice(None)):
    for name in ("values", *COLUMNS):
        found = np.concatenate([getattr(result, name) for result in results])
        np.testing.assert_array_equal(found[rows], getattr(expected, name)[rows], name)


@each_option
@quick
@given(COMPANY, SEEDS, CUTS)
def test_later_rows_change_no_earlier_output(option, company, seed, share):
    options = company | option
    rows, others = feed(seed, options), feed(seed + 1, options)
    cut = int(share * len(rows[0]))
    changed = [np.r_[mine[:cut], theirs[cut:]] for mine, theirs in zip(rows, others, strict=True)]
    first, second = (learn(sd.Decomposer(**options), options, *each) for each in (rows, changed))
    assert_same([second], first, slice(cut))


@each_option
@quick
@given(COMPANY, SEEDS)
def test_one_call_equals_the_loop(option, company, seed):
    options = company | option
    rows, looped, model = feed(seed, options), sd.Decomposer(**options), sd.Decomposer(**options)
    result = learn(model, options, *rows)
    points = [
        looped.update(time, value, {"sun": sun} if "regressors" in options else None)
        for time, value, sun in zip(*rows, strict=True)
    ]
    np.testing.assert_array_equal([point.value for point in points], result.values)
    for name in COLUMNS:
        found = [getattr(point, name) for point in points]
        np.testing.assert_array_equal(found, getattr(result, name), name)
    assert looped.to_bytes() == model.to_bytes()
    assert sum(model.counts.values()) == len(result)


@each_option
@quick
@given(COMPANY, SEEDS, st.lists(CUTS, min_size=1, max_size=4))
def test_saves_and_forecasts_between_chunks_change_nothing(option, company, seed, shares):
    options = company | option
    rows, model, whole = feed(seed, options), sd.Decomposer(**options), sd.Decomposer(**options)
    cuts, results = sorted(int(share * len(rows[0])) for share in shares), []
    for i, chunk in enumerate(zip(*(np.split(column, cuts) for column in rows), strict=True)):
        results.append(learn(model, options, *chunk))
        model.forecast(rows[0][-2:])
        copy = pickle.loads(pickle.dumps(model)) if i % 2 else None
        model = copy or sd.Decomposer.from_bytes(model.to_bytes())
    assert_same(results, learn(whole, options, *rows))
    assert model.to_bytes() == whole.to_bytes()
    assert model.take_alarms() == whole.take_alarms()
