"""Columns of times from other libraries keep their zone."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import dateutil.tz
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import streamdecomp as sd

ZONE = "Europe/Rome"
INSTANTS = [datetime(2024, 10, 25, tzinfo=UTC) + timedelta(hours=hour) for hour in range(90)]
LOCAL = [instant.astimezone(ZoneInfo(ZONE)) for instant in INSTANTS]
VALUES = [float(time.hour) for time in LOCAL]
INDEX = pd.DatetimeIndex(INSTANTS)
COLUMNS = {
    "arrow": pa.array(INSTANTS, pa.timestamp("us", ZONE)),
    "arrow, chunked": pa.chunked_array([INSTANTS[:9], INSTANTS[9:]], pa.timestamp("ns", ZONE)),
    "pandas on arrow": pd.Series(INSTANTS, dtype=pd.ArrowDtype(pa.timestamp("s", ZONE))),
    "dateutil index": INDEX.tz_convert(f"dateutil/{ZONE}"),
    "dateutil series": pd.Series(INDEX.tz_convert(dateutil.tz.gettz(ZONE))),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_zoned_column_is_read_as_its_datetimes_are(name):
    model = sd.Decomposer("1d", tz=ZONE)
    result = model.update_many(COLUMNS[name], VALUES)
    wanted = sd.Decomposer("1d", tz=ZONE).update_many(LOCAL, VALUES)
    np.testing.assert_array_equal(result.expected, wanted.expected)
    assert (model.last_time, model.last_time.tzinfo) == (LOCAL[-1], ZoneInfo(ZONE))
    assert result.to_pandas().index.tz_convert("UTC").tolist() == INSTANTS
    assert result.to_polars()["time"].dt.convert_time_zone("UTC").to_list() == INSTANTS
    keyed = sd.KeyedDecomposer("1d", tz=ZONE).update_many(["a"] * 90, COLUMNS[name], VALUES)
    np.testing.assert_array_equal(keyed.expected, wanted.expected)


@pytest.mark.parametrize(
    "zone", [dateutil.tz.tzutc(), dateutil.tz.tzoffset(None, 19_800), dateutil.tz.tzlocal()]
)
def test_a_zone_without_a_name_keeps_the_instants(zone):
    model = sd.Decomposer("1d")
    model.update_many(pd.Series(VALUES, INDEX.tz_convert(zone)))
    assert model.last_time == INSTANTS[-1]


def test_the_items_of_arrow_columns_are_times_and_values():
    model = sd.Decomposer("1d", tz=dateutil.tz.gettz(ZONE))
    rows = zip(COLUMNS["arrow"], pa.array([1.5, None]), strict=False)
    assert [model.update(*row).status for row in rows] == ["warming_up", "missing"]
    assert model.last_time == LOCAL[0]
