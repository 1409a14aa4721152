import warnings

import numpy as np
import pytest

import streamdecomp as sd

HOURS = np.arange(1500.0)
DAY = np.sin(HOURS * np.pi / 12)
NOISE = np.random.default_rng(0).normal(size=len(HOURS))
THINNED = np.random.default_rng(1).random(len(HOURS)) < 0.5
TOTAL = np.cumsum(np.maximum(DAY + NOISE, 0))


def changes(values):
    sent = np.r_[True, np.diff(values) != 0]
    return HOURS[sent], values[sent]


@pytest.mark.parametrize(
    ("kind", "rows"),
    [
        ("counter", (HOURS, TOTAL)),
        ("counter", (HOURS, TOTAL % 100)),
        ("on_change", changes(np.where(HOURS % 24 < 2, np.round(2000 + 20 * NOISE), 0))),
        ("on_change", changes(np.round(20 + 2 * DAY + 0.1 * NOISE))),
    ],
)
def test_the_kind_is_named_once_and_not_if_it_was_given(kind, rows):
    model = sd.Decomposer(24)
    with pytest.warns(UserWarning, match=f'kind="{kind}"') as caught:
        model.update_many(*rows)
    assert [each.filename for each in caught] == [__file__]
    with pytest.warns(UserWarning, match=f'kind="{kind}"'):
        sd.decompose(*rows, 24)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sd.Decomposer.from_bytes(model.to_bytes()).update_many(rows[0] + 1512, rows[1])
        sd.Decomposer(24, kind=kind).update_many(*rows)


GAUGES = {
    "ramp": 2 * HOURS,
    "growth": np.exp(HOURS / 500),
    "filling disk": 0.01 * HOURS + 0.02 * NOISE,
    "disk in whole ticks": np.round(0.3 * HOURS),
    "sawtooth": HOURS % 50,
    "switch": 1.0 * (DAY > 0),
    "counts": np.round(np.abs(NOISE)),
    "coarse": np.round(20 + 2 * DAY),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", GAUGES.values(), ids=GAUGES)
def test_a_gauge_gets_no_hint(values):
    for kept in (HOURS >= 0, THINNED):
        assert len(sd.Decomposer(24).update_many(HOURS[kept], values[kept])) == kept.sum()
