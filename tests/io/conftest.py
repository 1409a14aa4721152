import io
import sys
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest

from streamdecomp._app.readers import InputError, ReadOptions, read_batches


@dataclass
class Outcome:
    """All that a reader handed over."""

    lines: list = field(default_factory=list)
    times: list = field(default_factory=list)
    labels: list = field(default_factory=list)
    values: list = field(default_factory=list)
    keys: list = field(default_factory=list)
    x: dict = field(default_factory=dict)
    bad: dict = field(default_factory=dict)
    kinds: set = field(default_factory=set)
    error: str = ""
    notes: list = field(default_factory=list, compare=False)

    @property
    def rows(self):
        assert not self.error
        return list(zip(self.times, self.values, strict=True))

    @property
    def said(self):
        return "\n".join(self.notes)


class Trickle(io.RawIOBase):
    """A pipe that gives a few bytes at a time."""

    def __init__(self, data, size):
        self.data, self.size = io.BytesIO(data), size

    def read1(self, _):
        return self.data.read(self.size)


def listed(values):
    return [None if np.isnan(value) else value for value in values.tolist()]


def collect(source, period="1d", **options):
    outcome = Outcome()
    reading = ReadOptions(**options).with_durations([period])
    try:
        for batch in read_batches(source, reading, notify=outcome.notes.append):
            outcome.lines += batch.lines.tolist()
            outcome.times += batch.times.tolist()
            outcome.labels += batch.labels
            outcome.values += listed(batch.values)
            for name, column in (batch.x or {}).items():
                outcome.x[name] = outcome.x.get(name, []) + listed(column)
            outcome.keys += batch.keys or []
            outcome.bad |= dict(batch.bad)
            outcome.kinds |= {batch.kind} if len(batch) else set()
    except InputError as error:
        outcome.error = str(error)
    return outcome


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


@pytest.fixture(scope="session")
def from_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("input") / "input"

    def read(content, **options):
        path.write_bytes(as_bytes(content))
        return collect(path, **options)

    return read


@pytest.fixture(scope="session")
def from_pipe():
    def read(content, size=7, **options):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sys, "stdin", SimpleNamespace(buffer=Trickle(as_bytes(content), size)))
            return collect("-", **options)

    return read


@pytest.fixture(params=["from_file", "from_pipe"])
def read(request):
    """Runs a test on a file and on a pipe."""
    return request.getfixturevalue(request.param)
