"""One model for each of many sensors."""

from __future__ import annotations

import itertools
import numbers
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.alarms import Alarm
from streamdecomp._base.arrays import Column, Floats, as_array, read_series, read_value
from streamdecomp._base.results import Decomposition, Point
from streamdecomp._core.layout import OFFSET, TIME, TREND, VALUE
from streamdecomp._fitting.method import read_count
from streamdecomp._model import fleet
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.engine import Engine
from streamdecomp._model.fleet_alarms import Inbox
from streamdecomp._model.options import Options
from streamdecomp._model.roster import Fleet, Key, Roster
from streamdecomp._state.files import write_atomically
from streamdecomp._state.log import restore
from streamdecomp._state.packing import pack, pack_parts
from streamdecomp._state.pickling import Picklable
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import DurationLike, PeriodLike, read_duration
from streamdecomp._time.times import TimeLike

MAX_KEYS = 100_000


class KeyedDecomposer(Picklable, Mapping[Key, Decomposer]):
    """A `Decomposer` for each key, made when the key is first seen.

    Keys are text or integers. It reads like a dict of the models, and `del` forgets one.

    Args:
        period: As for `Decomposer`, like the other `options`. All keys share them.
        max_keys: A new key beyond this many raises ValueError, so that junk cannot push out
            real sensors.
        idle: Forget a key after this much stream time without a row. It should be at least twice
            the feed's longest ordinary silence. By default keys are kept for ever.

    >>> sensors = KeyedDecomposer("1d", idle="30d")
    >>> sensors.update("attic", "2024-05-01T12:00", 21.5).trend
    21.5
    >>> sensors.update_many(["attic", "cellar"], ["2024-05-01T12:10"] * 2, [21.5, 9.0]).trend
    array([21.5,  9. ])
    >>> list(sensors), sensors["cellar"].forecast(["2024-05-01T13:00"]).expected
    (['attic', 'cellar'], array([9.]))
    """

    def __init__(
        self,
        period: PeriodLike = None,
        *,
        max_keys: int = MAX_KEYS,
        idle: DurationLike | None = None,
        **options: Any,
    ) -> None:
        roster = Roster(
            max_keys=read_count(max_keys, "max_keys", 1),
            idle=None if idle is None else read_duration(idle, "idle"),
        )
        self._adopt(Decomposer(period, **options)._engine.options, roster, {})

    def update(self, key: Key, time: TimeLike, value: float | None, x: Any = None) -> Point:
        """`Decomposer.update` on the key's model.

        A call that raises changes nothing, but that a key refused for `max_keys` still tells the
        time. Otherwise a collection full of dead sensors would never let them go.

        Args:
            key: Which sensor the row is from.
            time: When it was read.
            value: The reading, or None if it is missing.
            x: The row's regressors, by name.

        Returns:
            The row, decomposed.
        """
        key = key if type(key) is str else _read_key(key)
        known = self._models.get(key)
        if known is not None and self._roster.idle is None:
            return known.update(time, value, x)
        self._options.check(read_value(value))
        self._options.read_x(x, None)
        seconds, _ = self._clock_for(known).read(time)
        for gone in self._roster.tick(key, seconds):
            self._inbox.release(self._models.pop(gone)._engine)
        self._roster.admit(key, seconds)
        return (self._add(key) if known is None else known).update(time, value, x)

    def update_many(
        self, keys: Column, times: Column, values: Column, x: Any = None
    ) -> Decomposition:
        """`update` for each row in turn, with the same numbers. A large batch uses every core.

        A call that raises changes nothing.

        Args:
            keys: Which sensor each row is from.
            times: When each was read.
            values: The readings.
            x: The regressors, as a data frame or a dict of columns.

        Returns:
            The rows, decomposed, in the order given. With `period="auto"` it has a part for every
            period that some key uses, which is 0 for the others.
        """
        options, clock = self._options, self._clock_for(None)
        times, floats = read_series(times, values)
        names = _read_keys(keys, len(floats))
        options.check(floats)
        x = options.read_x(x, len(floats))
        given, elapsed, offsets = clock.read_many(times)
        lines = np.zeros((len(floats), TREND))
        lines[:, TIME], lines[:, OFFSET], lines[:, VALUE] = elapsed, offsets, floats
        if not names:
            nothing = fleet.answer([Engine.of(options)], lines, np.zeros(2, np.intp), x)
            return nothing.report(options, given)
        engines, owners, gone = self._assign(names, elapsed, clock, given)
        order = owners.argsort(kind="stable")
        lines, edges = lines[order], np.append(0, np.bincount(owners).cumsum())
        if clock.kind == "naive" and clock.zone:  # each goes through a repeated hour on its own
            for engine, (a, b) in zip(engines, itertools.pairwise(edges), strict=True):
                _, lines[a:b, TIME], lines[a:b, OFFSET] = engine.clock.read_many(given[order[a:b]])
        answers = fleet.answer(engines, lines, edges, None if x is None else x[order])
        for engine in gone:
            self._inbox.release(engine)
        return answers[order.argsort()].report(options, given)

    def take_alarms(self) -> list[Alarm]:
        """The alarms of all keys that were raised or ended since the last call.

        Returns:
            Each with its `key`, oldest first. There are none without `alarms=True`.

        >>> sensors = KeyedDecomposer(24, alarms=True)
        >>> _ = sensors.update_many(["attic"] * 200, range(200), [20, 21] * 100)
        >>> sensors.check(300)
        >>> [(alarm.key, alarm.kind) for alarm in sensors.take_alarms()]
        [('attic', 'silent')]
        """
        return self._inbox.take()

    def check(self, now: TimeLike) -> None:
        """Raise an alarm for each sensor that has gone silent. `take_alarms` then has them.

        Args:
            now: The present time. Keys whose times are of another kind are passed over.
        """
        if not self._options.alarms:
            raise ValueError("this collection raises no alarms; make it with alarms=True")
        clock, engines = self._clock_for(None), [model._engine for model in self.values()]
        seconds = clock.read(now)[0]
        for engine in engines:
            if engine.monitor and engine.clock.kind == clock.kind:
                engine.monitor.check(engine, seconds)

    @property
    def open_alarms(self) -> list[Alarm]:
        """The alarms of all keys that have been raised and have not ended."""
        engines = ((key, model._engine) for key, model in self._models.items())
        return [a for key, e in engines if e.monitor for a in e.monitor.open(e, key)]

    def to_bytes(self) -> bytes:
        """The state of every model, as `Decomposer.to_bytes` gives that of one."""
        return pack(self._fleet())

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """A collection that goes on exactly as the saved one would have, or a `StateError`."""
        return restore(data, Fleet, cls._from_fleet)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_bytes` to a file, atomically."""
        write_atomically(path, pack_parts(self._fleet()))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a file that `save` wrote, or the `--state` of a keyed run."""
        return cls.from_bytes(Path(path).read_bytes())

    def __getitem__(self, key: Key) -> Decomposer:
        return self._models[key]

    def __delitem__(self, key: Key) -> None:
        self._inbox.release(self._models.pop(key)._engine)
        del self._roster.heard[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    def __repr__(self) -> str:
        periods = "auto" if self._options.auto else list(map(str, self._options.periods))
        return f"<KeyedDecomposer of periods {periods}, {len(self)} keys>"

    def __getstate__(self) -> dict[str, Any]:
        state = {**vars(self), "heard": self._roster.heard}
        del state["_inbox"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._roster.heard = vars(self).pop("heard", self._roster.heard)
        self._adopt(self._options, self._roster, self._models)

    def _adopt(self, options: Options, roster: Roster, models: dict[Key, Decomposer]) -> None:
        self._options, self._roster, self._models = options, roster, models
        self._clock = Clock.of([*options.durations, roster.idle], options.tz)
        self._inbox = Inbox()
        for key, model in models.items():
            if not options.auto:
                model._engine.options = options  # one copy for all
            self._inbox.watch(key, model._engine)

    def _fleet(self) -> Fleet:
        heard = [self._roster.heard[key] for key in self]
        engines = [model._engine for model in self._models.values()]
        return Fleet(
            options=self._options, roster=self._roster, keys=[*self], heard=heard, engines=engines
        )

    @classmethod
    def _from_fleet(cls, saved: Fleet) -> Self:
        self = cls.__new__(cls)
        saved.roster.heard = dict(zip(saved.keys, saved.heard, strict=True))
        models = dict(zip(saved.keys, map(Decomposer._from_engine, saved.engines), strict=True))
        self._adopt(saved.options, saved.roster, models)
        return self

    def _add(self, key: Key) -> Decomposer:
        model = self._models[key] = Decomposer._from_engine(Engine.of(self._options))
        self._inbox.watch(key, model._engine)
        return model

    def _clock_for(self, model: Decomposer | None) -> Clock:
        """A clock to try times on, which takes those that the model would."""
        clock, kind = self._clock, None if model is None else model._engine.clock.kind
        return Clock(clock.zone, clock.unix, clock.bare, kind)

    def _assign(
        self, keys: list[Key], seconds: Floats, clock: Clock, given: Column
    ) -> tuple[list[Engine], NDArray[np.intp], list[Engine]]:
        """The engines that get these rows, each row's place among them, and those that expire."""
        places = dict(zip(dict.fromkeys(keys), itertools.count()))
        models = list(map(self._models.get, places))
        engines = [model._engine for model in models if model is not None]
        settled = len(engines) == len(models) and {e.clock.kind for e in engines} == {clock.kind}
        if settled and self._roster.hear_all(keys, seconds):
            each_once = len(places) == len(keys)
            return (
                engines,
                np.arange(len(keys)) if each_once else np.array([places[k] for k in keys]),
                [],
            )
        for key, model in zip(places, models, strict=True):
            if model is not None and model._engine.clock.kind not in (None, clock.kind):
                self._clock_for(model).read(given[keys.index(key)])  # which raises
        if len(models) - len(engines) > max(self._roster.max_keys - len(self), 0):
            trial = self._roster.copy()
            for key, time in zip(keys, seconds.tolist(), strict=True):
                trial.tick(key, time)
                trial.admit(key, time)
        return self._admit(keys, seconds, clock)

    def _admit(
        self, keys: list[Key], seconds: Floats, clock: Clock
    ) -> tuple[list[Engine], NDArray[np.intp], list[Engine]]:
        """The same row by row, as keys come and go. One that expires and returns starts afresh."""
        roster, owners, gone = self._roster, [], []
        engines: list[Engine] = []
        places: dict[Key, int] = {}
        for key, time in zip(keys, seconds.tolist(), strict=True):
            if roster.idle is not None:
                for expired in roster.tick(key, time):
                    gone.append(self._models.pop(expired)._engine)
                    places.pop(expired, None)
                roster.admit(key, time)
            if key not in places:
                if key not in self._models:
                    roster.admit(key, time)
                    self._add(key)
                places[key] = len(engines)
                engines.append(engine := self._models[key]._engine)
                if engine.clock.kind is None:
                    engine.clock.kind, engine.clock.style = clock.kind, clock.style
            owners.append(places[key])
        return engines, np.array(owners, np.intp), gone


def _read_key(key: object) -> Key:
    if isinstance(key, str):
        return str.__str__(key)
    if isinstance(key, numbers.Integral) and not isinstance(key, bool):
        return int(key)
    raise TypeError(f"the key {key!r} is not text or an integer; join several parts as 'site/name'")


def _read_keys(keys: Column, count: int) -> list[Key]:
    items = keys if isinstance(keys, list | tuple) else as_array(keys, "keys").tolist()
    if len(items) != count:
        raise ValueError(f"there are {len(items)} keys but {count} values")
    return list(items) if set(map(type, items)) <= {str, int} else list(map(_read_key, items))
