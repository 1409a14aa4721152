"""Fuzz the readers: any bytes must give rows or a clear error, soon and in bounded memory.

    pip install atheris
    python tests/fuzz_readers.py -max_total_time=600

An input's first two bytes choose the flags and the way in, and the rest is the content. To try a
finding again, give its file as the argument. tests/io/test_fuzz.py runs a short, seeded round.
"""

import gzip
import io
import json
import random
import resource
import sys
import tempfile
import warnings
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

MEMORY_CAP = 2 << 30
FLAGS = [
    {},
    {},
    {"values": "all"},
    {"values": "value,b", "key": "sensor"},
    {"value": "value", "regressors": ("b",)},
    {"values": "all", "regressors": ("b",), "sort": True},
    {"key": "sensor", "tz": "Europe/Rome", "sort": True},
    {"stamp_on_arrival": True},
    {"stamp_on_arrival": True, "values": "all"},
    {"time": "1", "value": "2", "decimal": ",", "date_order": "mdy"},
    {"time": "date,time", "na": ("-9999",), "merge_series": True},
    {"time_format": "%Y %j", "delimiter": "space", "skip_lines": 1},
    {"time_unit": "excel", "encoding": "utf-16"},
    {"time_unit": "year", "input_format": "jsonl"},
    {"has_values": False, "regressors": ("b",)},
    {"has_unit": None, "unix_by_size": True},
]
RECORDS = [{"time": f"2024-01-0{d}T10:00Z", "sensor": "a", "value": d / 2, "b": d} for d in (1, 2)]
SAMPLES = [
    "time,sensor,value,b\n2024-01-01 10:00,a,1.5,2\n2024-01-02 10:00,a,,3\n2024-01-03,b,NA,4\n",
    'Title\n\nStart date;Start time;End date;End time;"kWh"\n13.01.24;00:00;13.01.24;01:00;1,5\n',
    "date\ttime\tvalue\tunit\n3/31/2024\t2:05 PM\t1,234.5 W\tW\n3/30/2024\t1:05 AM\t$7\tW\n",
    "# log\nyear month day value\n2024 1 2 3\n2024 1 1 4\n",
    "1700000000000,1\n1700000060000,2\n1958.2,-9999\n",
    "21.5\n22,5 °C\n",
    "".join(json.dumps(record) + "\n" for record in RECORDS),
    json.dumps({"unit": "W", "readings": RECORDS}, indent=1),
    '{"hourly": {"time": [1700000000, 1700003600], "value": [1, null]}, "columns": ["a"]}',
    '[{"tags": {"cpu": "0"}, "values": [[1700000000, "1"], [1700000060, "2"]]}]',
    '{"date": "2017-02-28", "value": 1, "device": {"dateCode": "02-28-2017"}}\n' * 2,
]
CORPUS = [text.encode() for text in SAMPLES]
CORPUS += [SAMPLES[0].encode("utf-16"), gzip.compress(CORPUS[0], mtime=0)]


def check(data):
    """Raise unless the readers make well-formed batches of the data, or refuse it clearly."""
    from streamdecomp._app.readers import InputError, MessageReader, ReadOptions, read_batches

    flags, way, content = data.ljust(2)[0], data.ljust(2)[1] % 3, data[2:]
    options = ReadOptions(**{"has_unit": True, "longest": 86_400} | FLAGS[flags % len(FLAGS)])
    with tempfile.NamedTemporaryFile() as file, warnings.catch_warnings():
        warnings.simplefilter("error")
        if way == 0 and options.has_values:
            reader = MessageReader(options)
            for payload in [content, *content.splitlines()[:8]]:
                batch = reader.read(payload, arrived=1.8e9)
                assert len(batch) or batch.bad
                _check_batch(batch, options)
            return
        file.write(content)
        file.flush()
        with mock.patch("sys.stdin", SimpleNamespace(buffer=io.BytesIO(content))):
            try:
                for batch in read_batches("-" if way == 1 else file.name, options):
                    _check_batch(batch, options)
            except InputError as error:
                assert 0 < len(str(error)) < 10_000  # noqa: PT017


def _check_batch(batch, options):
    if len(batch):
        columns = [batch.times, batch.labels, batch.values, *(batch.x or {}).values()]
        assert {len(column) for column in columns} == {len(batch)}
        assert len(batch.keys or ()) == len(batch) * options.keyed
        assert tuple(batch.x or ()) == options.regressors
        assert all(abs(time) < 1e100 for time in batch.times.astype(float))
    assert all(0 < len(row.reason) < 10_000 for row in batch.bad)


def mutations(count, seed=0):
    """Samples with a few pieces cut out, or put in from other samples."""
    rng = random.Random(seed)
    for _ in range(count):
        data = bytearray(rng.choice(CORPUS))
        for _ in range(rng.randrange(4)):
            donor = rng.choice([*CORPUS, rng.randbytes(4)])
            at, start = rng.randrange(len(data) + 1), rng.randrange(len(donor))
            data[at : at + rng.randrange(6)] = donor[start : start + rng.randrange(12)]
        yield rng.randbytes(2) + bytes(data)


if __name__ == "__main__":
    import atheris

    import streamdecomp

    with atheris.instrument_imports(include=["streamdecomp"]):
        import streamdecomp._app.readers  # noqa: F401
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    with tempfile.TemporaryDirectory() as corpus:
        for number, data in enumerate(mutations(1000)):
            Path(corpus, str(number)).write_bytes(data)
        replay = any(not argument.startswith("-") for argument in sys.argv[1:])
        atheris.Setup([*sys.argv, "-timeout=30", *([] if replay else [corpus])], check)
        atheris.Fuzz()
