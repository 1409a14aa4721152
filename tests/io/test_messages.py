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
        (b"21.5 C", {}, ARRIVED, 21.5),
        (b'{"ts": 1700000000, "value": 2}', {"stamp_on_arrival": True}, ARRIVED, 2),
        (b'{"value": 2, "dateCode": "2017-02-28"}', {}, ARRIVED, 2),
        (b'{"value": 2, "boot_time": "2017-02-28T10:00Z"}', {}, ARRIVED, 2),
        (b'{"value": 2, "device": {"date": "2017-02-28T10:00Z"}}', {}, ARRIVED, 2),
        (b'{"meta": {"timestamp": 1700000000}, "value": 2}', {}, 1_700_000_000, 2),
        (b'{"data": {"sampleTime": 1700000000, "value": 2}}', {}, 1_700_000_000, 2),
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


def feed(payloads, notify=print, **options):
    reader = MessageReader(ReadOptions(**options).with_durations(["1d"]), notify)
    sent = (json.dumps(payload).encode() for payload in payloads)
    return [reader.read(each, arrived=ARRIVED + i) for i, each in enumerate(sent)]


def test_a_message_may_hold_several_values():
    payloads = [{"temp": 1, "rh": 50, "id": 7, "mode": "eco"}, {"rh": 51}, {"mode": "off"}]
    for values in ("all", "temp,rh"):
        rows = feed(payloads, values=values)
        assert [row.keys for row in rows] == [["temp", "rh"], ["rh"], []]
        assert (rows[0].values.tolist(), rows[0].times.tolist()) == ([1, 50], [ARRIVED] * 2)
        assert len(rows[2].bad) == 1


def test_a_message_may_hold_several_readings():
    readings = [{"ts": 1_700_000_000 + i, "temp": value} for i, value in enumerate([1, "x", 3])]
    (batch,) = feed([{"device": "a", "readings": readings}], key="device")
    assert (batch.values.tolist(), batch.keys, len(batch.bad)) == ([1, 3], ["a", "a"], 1)
    assert batch.times.tolist() == [1_700_000_000, 1_700_000_002]


def test_regressors_are_missing_where_a_message_lacks_them():
    rows = feed([{"load": 1, "temp": 7}, {"load": 2}, 3], regressors=("temp",))
    np.testing.assert_equal([row.x["temp"][0] for row in rows], [7, np.nan, np.nan])


@pytest.mark.parametrize(
    ("first", "other"), [(b"5 W", b"5 kW"), (b'{"host": "a", "v": 1}', b'{"host": "b", "v": 1}')]
)
def test_a_later_run_knows_the_series_of_a_topic(first, other):
    known = {}
    assert len(MessageReader(ReadOptions(), known=known).read(first, arrived=ARRIVED))
    later = MessageReader(ReadOptions(), known=json.loads(json.dumps(known)))
    assert [len(later.read(payload, arrived=ARRIVED)) for payload in (other, first)] == [0, 1]


def test_a_topic_keeps_to_its_unit():
    assert list(map(len, feed(["900 W", "1.2 kW", "950 W"]))) == [1, 0, 1]
    rows = feed([{"value": 1, "unit": unit} for unit in ("m3", "kWh")])
    assert "--key unit" in rows[1].bad[0].reason


def test_a_field_that_changes_while_the_time_stands_still_names_series():
    rows = feed(
        [{"ts": 1_700_000_000 + i // 2, "Raum": "ab"[i % 2], "value": 1} for i in range(12)]
    )
    assert list(map(len, rows[4:])) == [1, 0] * 4
    assert "--key Raum" in rows[-1].bad[0].reason


@pytest.mark.parametrize("zone", ["", "Z"])
def test_a_date_that_stands_still_is_no_clock(zone):
    notes = []
    rows = feed([{"date": f"2017-02-28T10:00{zone}", "value": i} for i in range(4)], notes.append)
    assert [row.stamped for row in rows] == [False, True, True, True]
    assert len({row.kind for row in rows}) == 1
    assert "--stamp-on-arrival" in notes[-1]
    moving = feed([{"date": f"2017-02-1{d}", "value": i} for i, d in enumerate("1223")])
    assert not any(row.stamped for row in moving)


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
def test_any_payload_is_accounted_for(payload):
    batch = read(payload)
    assert len(batch) + len(batch.bad) >= 1
