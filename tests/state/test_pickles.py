"""Pickles name nothing private, and carry whatever is the user's own."""

import copy
import pickle
import re

import numpy as np
import pytest
from numba import cloudpickle
from state_samples import Flat, learners, model_of, teach, zigzag

import streamdecomp as sd
from streamdecomp._state import pickling

ROWS = zigzag(0, 70)


def taught(learner, rows=ROWS[:60]):
    for row in rows:
        teach(learner, *row)
    return learner


def ahead(learner):
    return model_of(taught(learner, ROWS[60:])).forecast([ROWS[-1][0] + 3600]).upper[0]


@pytest.mark.parametrize("name", learners())
def test_a_pickle_names_nothing_private_and_goes_on_exactly(name):
    learner = taught(learners()[name])
    data = pickle.dumps(learner)
    # If this fails, add the class to `pickling.HOMES`, or make it storable.
    assert not re.findall(rb"streamdecomp\.[\w.]+", data)
    twins = pickle.loads(data), pickle.loads(pickle.dumps(learner, 2)), copy.deepcopy(learner)
    assert [ahead(twin) for twin in twins] == [ahead(learner)] * 3


def test_every_listed_class_is_where_the_list_says():
    for name, home in pickling._HOME_OF.items():
        assert getattr(pytest.importorskip(home), name).__module__ == home


def test_cloudpickle_carries_a_subclass_and_an_estimator_that_pickle_cannot():
    class Level:
        def fit(self, rows):
            mean = np.average(rows.values, weights=rows.weights)
            return lambda times: np.full(len(times), mean)

    class Sensors(sd.KeyedDecomposer):
        pass

    sensors = taught(Sensors("1d", trend=Level()))
    sensors.site = "plant"
    twin = cloudpickle.loads(cloudpickle.dumps(sensors))
    assert (type(twin).__name__, twin.site) == ("Sensors", "plant")
    assert ahead(twin) == ahead(sensors)


def test_objects_that_were_one_stay_one():
    evaluator = taught(learners()["evaluator"])
    model, twin = pickle.loads(pickle.dumps((evaluator.models["ours"], evaluator)))
    assert twin.models["ours"] is model


def test_a_pickle_from_a_newer_version_says_so(monkeypatch):
    monkeypatch.setattr(pickling, "VERSION", 99)
    data = pickle.dumps(sd.Decomposer(24, trend=Flat()))
    with pytest.raises(sd.StateError, match=r"version 99.*upgrade"):
        pickle.loads(data)
