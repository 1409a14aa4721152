"""`streamdecomp run`: answer each row of a feed from the rows before it."""

from __future__ import annotations

import collections
import contextlib
import functools
import os
from typing import Any

import click

from streamdecomp._app.commands._broker import broker_options, read_address
from streamdecomp._app.commands._console import Console
from streamdecomp._app.commands._modelling import duration, model_options
from streamdecomp._app.commands._plotting import Picture
from streamdecomp._app.commands._reading import reading_options
from streamdecomp._app.commands._serving import Serving, serving_options
from streamdecomp._app.commands._writing import Writing, writing_options
from streamdecomp._app.readers import ReadOptions, read_batches
from streamdecomp._app.runner.batches import until_bad
from streamdecomp._app.runner.broker import Broker, BrokerOptions
from streamdecomp._app.runner.following import follow
from streamdecomp._app.runner.learner import Learner, Model
from streamdecomp._app.runner.listening import listen
from streamdecomp._app.runner.notices import Notices
from streamdecomp._app.runner.session import Session
from streamdecomp._app.runner.settings import Settings, period_flags
from streamdecomp._app.runner.state import RunState, StateFile
from streamdecomp._app.runner.stopping import Stopper
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.keyed import MAX_KEYS, KeyedDecomposer
from streamdecomp._time.durations import Duration

_SAVE_EVERY = 60.0
_MOST_TOLD = 5


@click.command(short_help="Decompose a file, a pipe or an MQTT feed, row by row.")
@click.argument("source")
@reading_options
@model_options()
@writing_options
@click.option(
    "--state",
    type=click.Path(dir_okay=False),
    help="Resume from this file and save to it. Rows read before are skipped, and --output is "
    "added to.",
)
@click.option(
    "--save-every",
    metavar="DURATION",
    callback=duration,
    help=f"Wall-clock time between saves. By default {_SAVE_EVERY:g}s.",
)
@click.option(
    "--max-keys",
    type=click.IntRange(min=1),
    metavar="N",
    help=f"Refuse new keys beyond this many. By default {MAX_KEYS:,}.",
)
@click.option(
    "--idle",
    metavar="DURATION",
    callback=duration,
    help="Forget a key that is silent for this much stream time.",
)
@broker_options
@serving_options
def run(
    source: str,
    reading: ReadOptions,
    settings: Settings,
    writing: Writing,
    broker: BrokerOptions,
    serving: Serving,
    state: str | None,
    save_every: Duration | None,
    **fleet: Any,
) -> None:
    """Decompose each row of SOURCE, using that row and earlier ones only.

    SOURCE is a CSV, JSON, xlsx or Parquet file, - for standard input, or
    mqtt[s]://[USER@]HOST[:PORT]/TOPIC. An MQTT password is taken from $STREAMDECOMP_MQTT_PASSWORD.

    \b
    Examples:
      streamdecomp run meter.csv --period 1d --period 7d --plot meter.png
      streamdecomp run log.csv --time when --values all --alarms alarms.jsonl
      streamdecomp run fleet.csv.gz --period 1d --key sensor -o parts.csv
      tail -n +1 -F log.jsonl | streamdecomp run - --period 1d --state log.state
      streamdecomp run 'mqtt://localhost/plant/#' --period 1d --state plant.state
    """
    address = read_address(source, broker, strict=writing.strict)
    keyed = address is not None or reading.keyed
    _check_flags(fleet, keyed=keyed, stray_interval=save_every is not None and not state)
    writing.check(source, state)
    console, picture = writing.console("message" if address else "line"), Picture(settings)
    with contextlib.ExitStack() as stack:
        stack.callback(console.close)
        stopper = stack.enter_context(Stopper())
        store = stack.enter_context(StateFile(state)) if state else None
        wanted = RunState(settings=settings, keyed=keyed, column=reading.value)
        saved, model = store.load(wanted) if store else (wanted, None)
        session = Session(
            saved,
            _learner(saved, model, fleet, console),
            writing.open(keyed=keyed),
            Notices(writing.alarms, settings.tz),
            console,
            store=store,
            save_every=save_every.length if save_every else _SAVE_EVERY,
            strict=writing.strict,
        )
        if writing.plot:
            session.listeners.append(picture.add)
            session.alarm_listeners.append(picture.note)
        serving.start(session, console, source)
        if address is not None:
            name, resumes = saved.session if store else None, bool(saved.epoch or saved.messages)
            client = Broker(address, broker, name, console.say, resumes=resumes)
            listen(session, client, reading, stopper)
        else:
            batches = read_batches(source, reading, notify=console.say, progress=console.progress)
            batches = until_bad(batches) if writing.strict else batches
            follow(session, batches, stopper, is_file=os.path.isfile(source))
    if settings.auto:
        _tell_periods(session.learner, console)
    console.summarize()
    if writing.plot:
        picture.draw(writing.plot, source, console.say, session.learner.model)
    if stopper.signal is not None:
        click.get_current_context().exit(0 if address else 128 + stopper.signal)
    if console.bad and not (console.statuses or console.repeated):
        raise click.ClickException("no row could be used")
    serving.linger()


def _check_flags(fleet: dict[str, Any], *, keyed: bool, stray_interval: bool) -> None:
    if stray_interval:
        raise click.UsageError("--save-every needs --state")
    if not keyed and any(fleet.values()):
        raise click.UsageError("--max-keys and --idle need --key, or an MQTT source")


def _learner(
    state: RunState, saved: Model | None, fleet: dict[str, Any], console: Console
) -> Learner:
    """The saved model or a new one. The limits on keys may change from one run to the next."""
    limits = {"max_keys": fleet["max_keys"] or MAX_KEYS, "idle": fleet["idle"]}
    make = functools.partial(KeyedDecomposer, **limits) if state.keyed else Decomposer
    learner = Learner(state.settings, saved, make, console.say)
    if isinstance(saved, KeyedDecomposer):
        held = saved._fleet()
        if (limited := held.limited(**limits)).roster.limits != held.roster.limits:
            learner.model, learner.calls = KeyedDecomposer._from_fleet(limited), None
    return learner


def _tell_periods(learner: Learner, console: Console) -> None:
    found = collections.Counter(period_flags(each.periods) for each in learner.models.values())
    for flags, count in found.most_common(_MOST_TOLD):
        keys = f" for {count:,} key{'s' * (count > 1)}"
        console.say(f"auto: ended with {flags}{keys * isinstance(learner.model, KeyedDecomposer)}")
