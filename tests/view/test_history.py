"""The store of recent rows, against a list for each key."""

from collections import defaultdict
from unittest import mock

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from streamdecomp._app.readers import Batch
from streamdecomp._app.runner.answers import Answers
from streamdecomp._app.server import history

KEYS = st.sampled_from("abcdefghi")


def answers_of(keys, first):
    times = first + np.arange(float(len(keys)))
    batch = Batch(lines=times.astype(int), times=times, labels=keys, values=times, keys=keys)
    status = np.where(times % 3, "ok", "outlier")
    return Answers(batch, np.tile(times, (6, 1)), status, parts={"seasonal_24": -times})


@mock.patch.object(history, "ALL_ROWS", 32)
@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(steps=st.lists(st.lists(KEYS, max_size=40) | KEYS, max_size=10))
def test_each_key_keeps_its_latest_rows_within_the_budget(steps):
    store, twin, count = history.History(8), defaultdict(list), 0
    for step in steps:
        if isinstance(step, str):
            store.forget([step] if twin.pop(step, None) else [])
            continue
        store.add(answers_of(step, count))
        for key in step:
            twin[key].append(count)
            count += 1
    assert list(store) == list(twin)
    assert len(store) * store.depth <= 32
    for key, times in twin.items():
        chart, kept = store.chart(key, 99), times[-store.depth :]
        assert chart.seconds.tolist() == chart.columns["score"].tolist() == kept
        assert (-chart.columns["seasonal_24"]).tolist() == kept
        assert chart.status.tolist() == ["ok" if time % 3 else "outlier" for time in kept]
