"""`streamdecomp run`: answer each row of a feed from the rows before it."""

from __future__ import annotations

import contextlib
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
from streamdecomp._app.runner.learner import Learner
from streamdecomp._app.runner.listening import listen
from streamdecomp._app.runner.search import Search, describe
from streamdecomp._app.runner.session import Session
from streamdecomp._app.runner.settings import Settings
from streamdecomp._app.runner.state import RunState, StateFile
from streamdecomp._app.runner.stopping import Stopper
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.keyed import MAX_KEYS, KeyedDecomposer
from streamdecomp._time.durations import Duration

_SAVE_EVERY = 60.0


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

    SOURCE is a CSV, TSV or JSON Lines file, - for standard input, or
    mqtt[s]://[USER@]HOST[:PORT]/TOPIC. An MQTT password is taken from $STREAMDECOMP_MQTT_PASSWORD.

    \b
    Examples:
      streamdecomp run meter.csv --period 1d --period 7d --plot meter.png
      streamdecomp run log.csv --period auto --time when --value temp
      streamdecomp run fleet.csv.gz --period 1d --key sensor -o parts.csv
      tail -n +1 -F log.jsonl | streamdecomp run - --period 1d --state log.state
      streamdecomp run 'mqtt://localhost/plant/#' --period 1d --state plant.state
    """
    address = read_address(source, broker, strict=writing.strict)
    keyed = address is not None or reading.keyed
    _check_flags(settings, fleet, keyed=keyed, stray_interval=save_every is not None and not state)
    writing.check(source, state)
    console, picture = writing.console("message" if address else "line"), Picture(settings)
    with contextlib.ExitStack() as stack:
        stack.callback(console.close)
        stopper = stack.enter_context(Stopper())
        store = stack.enter_context(StateFile(state)) if state else None
        wanted = RunState(settings=settings, keyed=keyed, column=reading.value)
        saved = store.load(wanted) if store else wanted
        session = Session(
            saved,
            _learner(saved, fleet, console),
            writing.open(keyed=keyed),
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
            name = saved.session if store else None
            listen(session, Broker(address, broker, name, console.say), reading, stopper)
        else:
            batches = read_batches(source, reading, notify=console.say, progress=console.progress)
            batches = until_bad(batches) if writing.strict else batches
            follow(session, batches, stopper, is_file=os.path.isfile(source))
    if (search := session.learner.search) is not None:
        console.say(f"auto: ended with {describe(search.periods)}")
    console.summarize()
    if writing.plot:
        picture.draw(writing.plot, source, console.say, session.learner.model)
    if stopper.signal is not None:
        click.get_current_context().exit(0 if address else 128 + stopper.signal)
    if console.bad and not (console.statuses or console.repeated):
        raise click.ClickException("no row could be used")
    serving.linger()


def _check_flags(
    settings: Settings, fleet: dict[str, Any], *, keyed: bool, stray_interval: bool
) -> None:
    if stray_interval:
        raise click.UsageError("--save-every needs --state")
    if not keyed and any(fleet.values()):
        raise click.UsageError("--max-keys and --idle need --key, or an MQTT source")
    if keyed and settings.auto:
        raise click.UsageError(
            "--period auto is for a single series, since keys share their periods; try it on one "
            "sensor's rows, and give what it finds"
        )


def _learner(state: RunState, fleet: dict[str, Any], console: Console) -> Learner:
    """The saved model or a new one. The limits on keys may change from one run to the next."""
    settings, search, saved = state.settings, state.search, state.model
    max_keys, idle = fleet["max_keys"] or MAX_KEYS, fleet["idle"]
    model: Decomposer | KeyedDecomposer
    if saved is None and state.keyed:
        model = KeyedDecomposer(**settings.keywords(), max_keys=max_keys, idle=idle)
    elif saved is None:
        model, search = Decomposer(**settings.keywords()), Search() if settings.auto else None
    elif state.keyed:
        model = KeyedDecomposer._from_fleet(saved.limited(max_keys, idle))
    else:
        model = Decomposer._from_engine(saved)
    state.model = None  # or it would keep expired keys alive until the next save
    return Learner(settings, model, search, console.say)
