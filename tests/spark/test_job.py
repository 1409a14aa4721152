"""The executors' side, without Spark."""

import json

import pandas as pd
import pyarrow as pa

import streamdecomp as sd
from streamdecomp._model.access import options_of
from streamdecomp.spark._job import Job


class State:
    """What a job uses of Spark's `GroupState`."""

    get = timeout = None

    @property
    def exists(self):
        return self.get is not None

    def update(self, value):
        self.get = value

    def remove(self):
        self.get = None

    def getCurrentProcessingTimeMs(self):
        return self.now

    def setTimeoutDuration(self, duration):
        self.timeout = self.now + duration


def call(job, state, now, keys):
    state.now, state.hasTimedOut = now, not keys
    rows = pd.DataFrame({"key": list(keys), "echo": "", "time": float(now), "value": 1.0})
    list(job.resume(None, [rows], state))
    return state.exists and ([key for key, *_ in json.loads(state.get[1])], state.timeout)


def test_each_key_of_a_bucket_expires_on_its_own():
    job, state = Job(options_of(sd.Decomposer(24)), "number", idle=100, buckets=1), State()
    assert call(job, state, 0, "abc") == (["a", "b", "c"], 100)
    assert call(job, state, 30, "b") == (["a", "b", "c"], 100)
    assert call(job, state, 110, "c") == (["b", "c"], 130)
    assert call(job, state, 131, "") == (["c"], 210)
    model = pa.input_stream(pa.py_buffer(state.get[2]), "zstd").read()
    assert sum(sd.Decomposer.from_bytes(model).counts.values()) == 2
    assert not call(job, state, 211, "")
