import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamdecomp._app.readers import MAX_LINE, MessageReader, ReadOptions

ARRIVED = 1_800_000_000.25


def read(payload, **options):
    reading = ReadOptions(**options).with_durations(["1d"])
    return MessageReader(reading).read(payload, arrived=ARRIVED, line=7)


@pytest.mark.parametrize(
    ("payload", "options", "time", "value"),
    [
        (b"21.5\n", {}, ARRIVED, 21.5),
        (b'"21,5"', {"value": "temp"}, ARRIVED, 21.5),
        (b"unavailable", {}, ARRIVED, np.nan),
        (b'{"temp": nan}', {}, ARRIVED, np.nan),
        (b'{"t": 21.5}', {}, ARRIVED, 21.5),
        (b'{"value": 21.5, "installed": "2020-01-01"}', {}, ARRIVED, 21.5),
        (b'{"value": 21.5}', {"time": "at"}, ARRIVED, 21.5),
        (b'{"ts": 1700000000500, "value": 2, "rssi": -60}', {}, 1_700_000_000.5, 2),
        (b'{\n "time": "1970-01-02T01:00+01:00",\n "value": null\n}', {}, 86_400, np.nan),
        (b'{"ENERGY": {"Power": 5, "Total": 9}}', {"value": "power"}, ARRIVED, 5),
    ],
)
def test_good_messages(payload, options, time, value):
    batch = read(payload, **options)
    assert (batch.bad, batch.times.tolist(), batch.kind) == ([], [time], "aware")
    np.testing.assert_equal(batch.values, [value])


@pytest.mark.parametrize(
    ("payload", "options", "words"),
    [
        (b"online", {}, "not a number"),
        (b'{"temp": 1, "rh": 2}', {}, "--value temp"),
        (b'{"rh": 2}', {"value": "temp"}, "not among"),
        (b'{"time": "soon", "value": 2}', {}, "'soon'"),
        (b'{"time": "2024-01-01", "value": 2}', {"time": "tiem"}, "not among"),
        (b'{"time": "01/02/2024", "value": 2}', {}, "--date-order"),
        (b"5", {"key": "id"}, "has no id"),
        (b"[" * 50_000, {}, "levels"),
        (b"1" * (MAX_LINE + 1), {}, "longer"),
    ],
    ids=range(9),
)
def test_bad_messages(payload, options, words):
    batch = read(payload, **options)
    assert (len(batch), batch.bad[0].line) == (0, 7)
    assert words in batch.bad[0].reason


@pytest.mark.parametrize(
    ("first", "second", "flag"),
    [
        (b'{"temp": 1}', b'{"battery": 90}', "--value"),
        (b'{"sensor": "a", "value": 1}', b'{"sensor": "b", "value": 1}', "--key sensor"),
    ],
)
def test_a_topic_holds_one_series(first, second, flag):
    reader = MessageReader(ReadOptions())
    sent = [("x", first), ("x", second), ("y", second), ("x", first)]
    rows = [reader.read(payload, arrived=ARRIVED, topic=topic) for topic, payload in sent]
    assert list(map(len, rows)) == [1, 0, 1, 1]
    assert flag in rows[1].bad[0].reason


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.text(max_size=5)
    | st.just("2024-01-01"),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["time", "value", "date", "id", "year", ""]), inner)
    ),
    max_leaves=6,
)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.binary(max_size=20) | JSON.map(lambda item: json.dumps(item).encode()))
def test_any_payload_is_one_row(payload):
    batch = read(payload)
    assert len(batch) + len(batch.bad) == 1
