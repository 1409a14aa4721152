"""The models behind a forecast: taught by a file of rows, or opened from a saved state."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from streamdecomp._app.commands._console import Console
from streamdecomp._app.commands._future import split_future
from streamdecomp._app.commands._modelling import given_model_flags
from streamdecomp._app.commands._plotting import Picture
from streamdecomp._app.commands._stored import read_stored, report_alarms
from streamdecomp._app.commands._writing import Writing
from streamdecomp._app.readers import Batch, InputError, ReadOptions
from streamdecomp._app.readers.options import shown
from streamdecomp._app.runner.answers import Answers
from streamdecomp._app.runner.settings import Settings
from streamdecomp._app.runner.state import RunState, open_state
from streamdecomp._base.arrays import Floats
from streamdecomp._model.access import options_of
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.keyed import KeyedDecomposer
from streamdecomp._state.packing import StateError
from streamdecomp._time.clock import Clock

_ROWS_FOR_STEP = 1_000


@dataclass(frozen=True, kw_only=True)
class Learned:
    """Models, and what else their source has told."""

    model: Decomposer | KeyedDecomposer
    models: dict[Any, Decomposer]
    """Those to forecast, by key. A single series has the key None."""
    settings: Settings
    reading: ReadOptions
    """How to read the regressors' future."""
    label: str
    """A recent time, as the input wrote it."""
    picture: Picture
    times: dict[Any, Floats] = field(default_factory=dict)
    """The latest elapsed times of each key, where the rows themselves were read."""
    ahead: Batch | None = None
    """The rows at the end that have regressors and no value."""


def learn_rows(
    source: str,
    reading: ReadOptions,
    settings: Settings,
    writing: Writing,
    only: tuple[str, ...],
    console: Console,
) -> Learned:
    """Teach new models the rows of a file, as `run` would."""
    batch = read_stored(source, reading, settings, console, strict=writing.strict)[1]
    if only and batch.keys:
        wanted = _chosen(only, dict.fromkeys(batch.keys), "--only")
        batch = batch.take(np.array([key in wanted for key in batch.keys]))
    ahead = split_future(batch)
    past = batch.take(~ahead) if ahead.any() and not ahead.all() else batch
    settings = settings.for_times(batch.kind)
    model: Decomposer | KeyedDecomposer
    if past.keys is None:
        model = Decomposer(**settings.keywords())
        result = model.update_many(past.times, past.values, past.x)
    else:
        model = KeyedDecomposer(**settings.keywords(), max_keys=len(past))
        result = model.update_many(past.keys, past.times, past.values, past.x)
    answers, picture, alarms = Answers.of(past, result), Picture(settings), model.take_alarms()
    console.count(answers)
    console.summarize()
    report_alarms(alarms, past, writing, console)
    if writing.plot:
        picture.add(answers)
        picture.note(alarms)
    return Learned(
        model=model,
        models={None: model} if isinstance(model, Decomposer) else dict(model),
        settings=settings,
        reading=reading,
        label=past.labels[-1],
        picture=picture,
        times={
            key: np.sort(Clock(settings.tz).read_many(past.times[rows[-_ROWS_FOR_STEP:]]).elapsed)
            for key, rows in past.by_key()
        },
        ahead=batch.take(ahead),
    )


def open_saved(
    source: str, reading: ReadOptions, given: Settings, only: tuple[str, ...], *, has_future: bool
) -> Learned:
    """The models that `run --state` or `save` wrote.

    `--key` picks one of their keys. Failing that, it may be the column of keys in `--future`.
    """
    model, run = _load(source)
    models: dict[Any, Decomposer] = {None: model} if isinstance(model, Decomposer) else dict(model)
    timed = [each for each in models.values() if each.last_time is not None]
    if not timed:
        raise InputError(f"{source} has learned no rows yet")
    settings = run.settings if run else _settings_of(timed[0])
    _refuse_other_options(source, given, run.settings if run else None)
    if isinstance(model, Decomposer) and (only or reading.key):
        raise click.UsageError(f"{source} holds a single series, so has no keys to choose from")
    names = {str(key): key for key in models}
    if reading.key and (reading.key in names or not has_future):
        only, reading = (*only, *_chosen([reading.key], names, "--key")), replace(reading, key=None)
    if only:
        models = {names[name]: models[names[name]] for name in _chosen(only, names, "--only")}
    column = None if isinstance(model, Decomposer) else reading.key or "key"
    last = timed[0].last_time
    return Learned(
        model=model,
        models=models,
        settings=settings,
        reading=replace(reading, regressors=settings.regressors, tz=settings.tz, key=column),
        label=(run and run.label) or getattr(last, "isoformat", last.__str__)(),
        picture=Picture(settings),
    )


def _load(path: str) -> tuple[Decomposer | KeyedDecomposer, RunState | None]:
    try:
        model, run = open_state(Path(path).read_bytes())
    except StateError as error:
        raise StateError(f"{path}: {error}") from None
    if model is None:
        raise InputError(f"{path} has learned no rows yet")
    return model, run


def _settings_of(model: Decomposer) -> Settings:
    """Those of a model's options that bear on reading its regressors, and on drawing it."""
    options = options_of(model)
    factors = options.transform.factors
    return Settings(
        multiplicative=factors,
        power=None if factors else options.transform.power,
        **{n: getattr(options, n) for n in ("kind", "bounds", "regressors", "link", "tz")},
    )


def _refuse_other_options(source: str, given: Settings, saved: Settings | None) -> None:
    """The flags of the run that saved a state may be repeated, but they cannot be changed."""
    names = given_model_flags()
    if saved is None:
        found = [f"--{name.replace('_', '-')}" for name in names]
    else:
        names += ["auto"] * ("period" in names)
        found = replace(saved, **{name: getattr(given, name) for name in names}).conflicts(saved)
    if found:
        how = "was saved with" if saved else "has its own options, so takes no"
        raise click.UsageError(f"{source} {how} {'; '.join(found)}. Leave out the model's flags")


def _chosen(asked: Iterable[str], keys: dict[str, Any], flag: str) -> dict[str, None]:
    for name in asked:
        if name not in keys:
            listed = ", ".join(map(shown, list(keys)[:20])) + ", ..." * (len(keys) > 20)
            raise InputError(
                f"{flag} {shown(name)} is not among the keys: {listed}; leave it out for them all"
            )
    return dict.fromkeys(asked)
