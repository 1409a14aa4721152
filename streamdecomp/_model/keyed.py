"""One model for each of many sensors."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from streamdecomp._base.arrays import Column, Floats, as_array, read_series, read_value
from streamdecomp._base.results import Decomposition, Point
from streamdecomp._core.layout import OFFSET, TIME
from streamdecomp._fitting.method import read_count
from streamdecomp._fitting.report import new_lines, report
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.engine import Engine
from streamdecomp._model.loop import run
from streamdecomp._model.options import Options
from streamdecomp._model.roster import Fleet, Key, Roster
from streamdecomp._state.files import write_atomically
from streamdecomp._state.packing import pack, pack_parts, unpack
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

    def update(self, key: Key, time: TimeLike, value: float | None) -> Point:
        """`Decomposer.update` on the key's model.

        A call that raises changes nothing, but that a key refused for `max_keys` still tells the
        time. Otherwise a collection full of dead sensors would never let them go.
        """
        key = key if type(key) is str else _read_key(key)
        known = self._models.get(key)
        if known is not None and self._roster.idle is None:
            return known.update(time, value)
        self._options.transform.forward(read_value(value))
        seconds, _ = self._clock_for(known).read(time)
        for gone in self._roster.tick(key, seconds):
            del self._models[gone]
        self._roster.admit(key, seconds)
        if known is None:
            known = self._models[key] = self._new_model()
        return known.update(time, value)

    def update_many(self, keys: Column, times: Column, values: Column) -> Decomposition:
        """`update` for each row in turn, compiled. A call that raises changes nothing."""
        times, floats = read_series(times, values)
        names = _read_keys(keys, len(floats))
        scaled, clock = self._options.transform.forward(floats), self._clock_for(None)
        given, elapsed, offsets = clock.read_many(times)
        groups = self._group(names, elapsed, clock, given)
        order = np.array([row for _, rows in groups for row in rows], dtype=np.intp)
        lines = new_lines(self._options, elapsed[order], offsets[order], scaled[order])
        local, start = clock.kind == "naive" and clock.zone is not None, 0
        for model, rows in groups:
            engine, part = model._engine, lines[start : start + len(rows)]
            if local:  # each sensor goes through a repeated hour on its own
                _, part[:, TIME], part[:, OFFSET] = engine.clock.read_many(given[rows])
            elif engine.clock.kind is None:
                engine.clock.kind, engine.clock.style = clock.kind, clock.style
            run(engine, part)
            start += len(rows)
        return report(self._options, given, floats, lines[np.argsort(order)])

    def to_bytes(self) -> bytes:
        """The state of every model, as `Decomposer.to_bytes` gives that of one."""
        return pack(self._fleet())

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """A collection that goes on exactly as the saved one would have, or a `StateError`."""
        return cls._from_fleet(unpack(data, Fleet))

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
        del self._models[key], self._roster.heard[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    def __repr__(self) -> str:
        periods = [str(period) for period in self._options.periods]
        return f"<KeyedDecomposer of periods {periods}, {len(self)} keys>"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "heard": self._roster.heard}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._roster.heard = vars(self).pop("heard", self._roster.heard)

    def _adopt(self, options: Options, roster: Roster, models: dict[Key, Decomposer]) -> None:
        self._options, self._roster, self._models = options, roster, models
        self._clock = Clock.of([*options.durations, roster.idle], options.tz)

    def _fleet(self) -> Fleet:
        heard = [self._roster.heard[key] for key in self]
        engines = [model._engine for model in self.values()]
        return Fleet(
            options=self._options, roster=self._roster, keys=[*self], heard=heard, engines=engines
        )

    @classmethod
    def _from_fleet(cls, fleet: Fleet) -> Self:
        self = cls.__new__(cls)
        fleet.roster.heard = dict(zip(fleet.keys, fleet.heard, strict=True))
        for engine in fleet.engines:
            engine.options = fleet.options  # one copy for all
        models = dict(zip(fleet.keys, map(Decomposer._from_engine, fleet.engines), strict=True))
        self._adopt(fleet.options, fleet.roster, models)
        return self

    def _new_model(self) -> Decomposer:
        return Decomposer._from_engine(Engine.of(self._options))

    def _clock_for(self, model: Decomposer | None) -> Clock:
        """A clock to try times on, which takes those that the model would."""
        clock, kind = self._clock, None if model is None else model._engine.clock.kind
        return Clock(clock.zone, clock.unix, clock.bare, kind)

    def _group(
        self, keys: list[Key], seconds: Floats, clock: Clock, given: Column
    ) -> list[tuple[Decomposer, list[int]]]:
        """Admit and expire keys as the rows come, and say which rows each model gets."""
        roster, models, new = self._roster, self._models, 0
        for key in set(keys):
            if (model := models.get(key)) is None:
                new += 1
            elif model._engine.clock.kind not in (None, clock.kind):
                self._clock_for(model).read(given[keys.index(key)])  # which raises
        if new and len(self) + new > roster.max_keys:
            trial = roster.copy()
            for key, time in zip(keys, seconds.tolist(), strict=True):
                trial.tick(key, time)
                trial.admit(key, time)
        groups = []
        rows_of: dict[Key, list[int]] = {}
        for row, (key, time) in enumerate(zip(keys, seconds.tolist(), strict=True)):
            if roster.idle is not None:
                for gone in roster.tick(key, time):
                    del models[gone]
                    rows_of.pop(gone, None)
                roster.admit(key, time)
            if (rows := rows_of.get(key)) is None:
                if key not in models:
                    roster.admit(key, time)
                    models[key] = self._new_model()
                rows = rows_of[key] = []
                groups.append((models[key], rows))
            rows.append(row)
        return groups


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
    return [key if type(key) is str else _read_key(key) for key in items]
