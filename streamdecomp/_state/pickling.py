"""Pickles that outlive a change to the package's private modules.

A pickle names the class of every object in it by its module. So all that is ours goes into it as
bytes, in which classes have lasting names, behind the one public function `restore_pickle`.
Whatever is not ours, such as a user's estimator, is left beside those bytes for the pickler itself,
which may be cloudpickle.
"""

from __future__ import annotations

import collections
import copy
import copyreg
import importlib
import io
import pickle
import types
from collections.abc import Sequence
from typing import Any, Self, SupportsIndex

from streamdecomp._state.packing import StateError, pack, refuse_newer, unpack
from streamdecomp._state.storable import NAMES, VERSION

HOMES = {
    "_base.results": "Decomposition Forecast Point Status",
    "_classical.differences": "Differencer _Stage",
    "_classical.feed": "Feed Guard",
    "_classical.holt_winters": "HoltWinters",
    "_classical.smoother": "Form Smoother",
    "_model.decomposer": "Decomposer",
    "_model.keyed": "KeyedDecomposer",
    "_time.strays": "Leap Strays",
    "_time.timeline": "Timeline",
    "evaluation._baselines": "Baselines",
    "evaluation._contest": "Contest",
    "evaluation._entrants": "Entrant _StepCounter _TimedForecaster",
    "evaluation._evaluator": "Evaluator",
    "evaluation._pending": "Pending Waiting",
    "evaluation._scores": "Pair Sums Tally",
    "evaluation._timing": "Timing",
    "river._anomaly": "AlarmDetector AnomalyDetector FeatureAlarmDetector FeatureAnomalyDetector",
    "river._features": "ComponentFeatures",
    "river._forecaster": "Forecaster",
    "river._regressor": "DeseasonalizedRegressor",
}
"""Where the classes are today that a pickle may hold, besides the storable ones.

Their names and attributes are part of the format. A new attribute needs a default on its class.
"""
_HOME_OF = {
    name: f"streamdecomp.{module}" for module, names in HOMES.items() for name in names.split()
}
_PLAIN = {type(None), bool, int, float, str, bytes, tuple, list, dict, set, frozenset}
_PLAIN |= {collections.deque, collections.defaultdict, collections.Counter, types.MethodType}


class Picklable:
    """A public class whose pickles name nothing private. `__getstate__` works as usual."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        make = copyreg._reconstructor  # type: ignore[attr-defined]
        return make, (_Sealed(type(self)), object, None), _Sealed(self.__getstate__())

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin


def restore_pickle(version: int, data: bytes, outside: Sequence[Any] = ()) -> Any:
    """What `pickle.loads` calls to rebuild a model. It is public only so that its name will last.

    Like any unpickling it can run code, so load only the pickles that you trust.

    Args:
        version: The version of the format in which the pickle was written.
        data: The library's own part of the pickle.
        outside: The other objects that it refers to, such as an estimator of your own.

    Returns:
        A class, or the state of an object.

    >>> import pickle
    >>> import streamdecomp as sd
    >>> pickle.loads(pickle.dumps(sd.Decomposer(24))).refits
    0
    """
    refuse_newer(version)
    return _Unpickler(data, outside).load()


restore_pickle.__module__ = "streamdecomp"


class _Sealed:
    """Stands in a pickle for a value, and comes out of it as that value."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Any, ...]:
        pickler = _Pickler(file := io.BytesIO())
        pickler.dump(self._value)
        return restore_pickle, (VERSION, file.getvalue(), pickler.outside)

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return copy.deepcopy(self._value, memo)


class _Pickler(pickle.Pickler):
    """Writes a class as its name, a storable object as saved state, and others by their number."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self.outside: list[Any] = []
        self._known: dict[int, tuple[Any, bytes | int]] = {}

    def persistent_id(self, obj: Any) -> str | bytes | int | None:
        kind = type(obj)
        if kind in _PLAIN or _is_part(kind):
            return None
        if isinstance(obj, type) and _HOME_OF.get(obj.__name__) == obj.__module__:
            return obj.__name__
        if id(obj) not in self._known:
            if kind in NAMES:
                self._known[id(obj)] = obj, pack(obj, self.outside)
            else:
                self._known[id(obj)] = obj, len(self.outside)
                self.outside.append(obj)
        return self._known[id(obj)][1]


def _is_part(cls: type) -> bool:
    """Whether it is ours, and has no way of its own into a pickle."""
    ours = cls.__module__.startswith("streamdecomp.")
    return ours and cls not in NAMES and not issubclass(cls, Picklable)


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, outside: Sequence[Any]) -> None:
        super().__init__(io.BytesIO(data))
        self._outside = outside
        self._stored: dict[int, tuple[bytes, Any]] = {}

    def persistent_load(self, key: str | bytes | int) -> Any:
        if isinstance(key, int):
            return self._outside[key]
        if isinstance(key, bytes):  # the very same bytes for each mention of one object
            if id(key) not in self._stored:
                self._stored[id(key)] = key, unpack(key, object, self._outside)
            return self._stored[id(key)][1]
        if key not in _HOME_OF:
            raise StateError(
                f"the pickle holds a {key}, which this version lacks; upgrade streamdecomp"
            )
        return getattr(importlib.import_module(_HOME_OF[key]), key)
