import numpy as np
import pytest

import streamdecomp as sd

N = np.nan


def rates(readings, times=None, **options):
    times = range(len(readings)) if times is None else times
    return sd.Decomposer(kind="counter", **options).update_many(times, readings).values


CASES = {
    "restart": ([5000, 5010, 5020, 4, 14], [10, 10, 4, 10]),
    "restart that shows a zero": ([0, 10, 20, 30, 0, 10, 20], [10, 10, 10, N, 10, 10]),
    "restart before any use": ([5000, 5000, 0, 0, 7, 9], [0, N, N, 7, 2]),
    "passing zeros": ([100, 110, 120, 0, 0, 0, 160, 170], [10, 10, N, N, N, 10, 10]),
    "passing small value": ([5000, 5010, 5020, 3, 5040, 5050], [10, 10, 3, 17, 10]),
    "passing error code": ([10, 20, 30, -1, 50], [10, 10, N, 10]),
    "passing half": ([5000, 5010, 2500, 5030], [10, N, 10]),
    "dip": ([100, 110, 120, 119.5, 130], [10, 10, 0, 10]),
    "correction": ([5000, 5010, 5020, 4900, 4910, 4920], [10, 10, N, 10, 10]),
    "new meter": ([5000, 5010, 2500, 2510, 2520], [10, N, 10, 10]),
    "16 bits": ([65500, 65510, 65520, 65530, 4, 14], [10] * 5),
    "five digits": ([99975, 99985, 99995, 5, 15], [10] * 4),
    "absurd reading": ([5000, 5010, 5020, 999999, 5040], [10, 10, N, 10]),
    "flood": ([0, 1, 2, 5002, 10002], [1, 1, N, 5000]),
    "missing reading": ([5000, 5010, None, 5030], [10, N, 10]),
}


@pytest.mark.parametrize(("readings", "expected"), CASES.values(), ids=CASES)
def test_rates(readings, expected):
    np.testing.assert_allclose(rates(readings), [N, *expected])


def test_a_daily_total_has_nights_of_zero_once_it_is_known_to_restart():
    use = np.tile(np.r_[np.zeros(7), np.arange(1.0, 13), np.zeros(5)], (5, 1))
    found = rates(use.cumsum(axis=1).ravel())
    np.testing.assert_allclose(found[31:], use.ravel()[31:])


def test_faults_at_random_neither_invent_use_nor_lose_it():
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.uniform(0.5, 1.5, 3000))
    true = 1e5 + np.cumsum(rng.exponential(10, 3000) * (rng.random(3000) < 0.3))
    readings, faulty = true.copy(), rng.choice(np.arange(50, 2990, 3), 90, replace=False)
    readings[faulty[:30]], readings[faulty[30:60]] = 0, N
    readings[faulty[60:]] -= 2
    found = rates(readings, times)
    counted = np.r_[True, np.isfinite(found[1:])]
    assert found[counted][1:] @ np.diff(times[counted]) == pytest.approx(true[-1] - true[0])


def test_late_repeated_and_stray_times():
    times = [0, 1, 2, 4, 3, 5, 5, 6, 1e6, 8, 9, 10]
    model = sd.Decomposer(kind="counter")
    result = model.update_many(times, [0, 10, 20, 40, 30, 50, 52, 60, 70, 80, 90, 100])
    np.testing.assert_allclose(
        result.values, [N, 10, 10, 10, N, 10, N, 10, 0, N, 10, 10], atol=1e-3
    )
    assert list(result.status[[4, 6, 8]]) == ["late", "missing", "held"]
    assert (model.counts["late"], model.counts["missing"], model.last_time) == (2, 2, 10)


@pytest.mark.parametrize(
    ("times", "per", "rate"),
    [
        (["2024-01-01T00:00", "2024-01-01T00:15"], None, 12),
        (["2024-01-01T00:00", "2024-01-01T00:15"], "1d", 288),
        ([0, 900], "1min", 0.2),
        ([0, 6], None, 0.5),
        ([0, 6], 12, 6),
    ],
)
def test_the_unit_of_the_rate(times, per, rate):
    assert rates([7, 10], times, per=per)[1] == pytest.approx(rate)


def test_a_stored_counter_in_any_order():
    hours = np.random.default_rng(0).permutation(240)
    use = 3 + np.sin(np.arange(240) * np.pi / 12)
    result = sd.decompose(hours, use.cumsum()[hours], 24, kind="counter")
    np.testing.assert_allclose(result.values[hours > 0], use[hours[hours > 0]])
    np.testing.assert_allclose(result.trend, 3, atol=0.05)
