"""Following a broker's messages until a signal comes."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from streamdecomp._app.readers import (
    MAX_KEY,
    BadRow,
    Batch,
    MessageReader,
    ReadOptions,
    join_batches,
)
from streamdecomp._app.runner.answers import Answers, lines
from streamdecomp._app.runner.batches import select
from streamdecomp._app.runner.broker import Broker
from streamdecomp._app.runner.inbox import Delivery
from streamdecomp._app.runner.journal import Journal, Message
from streamdecomp._app.runner.ledger import Position
from streamdecomp._app.runner.repeats import Repeats
from streamdecomp._app.runner.session import Session
from streamdecomp._app.runner.stopping import Stopper
from streamdecomp._base.alarms import Alarm

_CONFIRMATION = 5.0
"""Seconds that a stop waits for the broker to confirm the published results."""


def listen(session: Session, broker: Broker, reading: ReadOptions, stopper: Stopper) -> None:
    """Each message is journalled, then acknowledged, then learned. A save clears the journal."""
    journal = None if session.store is None else session.store.journal
    listener, state = _Listener(session, broker, reading), session.state
    broker.connect()
    with contextlib.closing(broker), session.running(live=True):
        with session.step():
            state.ledger.begin_input(Position(), {})
            state.epoch = max(state.epoch, broker.epoch)
            session.begin()
            if broker.publishes:
                listener.publish_from_now()
            if journal is not None:
                listener.recover(journal)
                session.after_save = journal.clear
        for deliveries in stopper.watch(broker.deliveries()):
            if not deliveries and broker.epoch <= state.epoch:
                continue
            with session.step():
                messages = listener.number(deliveries)
                if broker.epoch > state.epoch:  # a new session, which the broker will not say again
                    state.epoch = broker.epoch
                    session.save()
                if journal is not None and messages:
                    journal.append(messages)
                broker.acknowledge(deliveries)
                listener.learn(messages)
        broker.stop_listening()
        broker.settle(_CONFIRMATION)
        if journal is None and (left := len(broker.outbox)):
            session.reporter.say(f"warning: {left:,} results may not have reached the broker")


class _Listener:
    """Turns a broker's messages into a session's rows, and its answers into results."""

    def __init__(self, session: Session, broker: Broker, reading: ReadOptions) -> None:
        self._session, self._state, self._broker = session, session.state, broker
        self._reader = MessageReader(reading, session.reporter.say, session.state.signs)
        self._repeats = Repeats(session.state.ledger)

    def publish_from_now(self) -> None:
        """Results that the broker has not confirmed are saved, so a save never waits for it."""
        session, broker = self._session, self._broker

        def rows(answers: Answers) -> None:
            broker.publish(zip(answers.batch.keys or (), lines(answers, "jsonl"), strict=True))

        def alarms(taken: Sequence[Alarm]) -> None:
            broker.publish((f"{each.key}/alarm", session.notices.text(each)) for each in taken)

        def keep_unsent() -> None:
            self._state.unsent = broker.outbox.unconfirmed()

        broker.publish(self._state.unsent)
        session.listeners.append(rows)
        session.alarm_listeners.append(alarms)
        session.before_save = keep_unsent

    def recover(self, journal: Journal) -> None:
        """Learn what was taken from the broker after the last save."""
        state = self._state
        recovered = journal.recover(state.messages, state.arrived, self._session.reporter.say)
        while messages := list(itertools.islice(recovered, 1000)):
            state.epoch = max(state.epoch, messages[-1].epoch)
            self.learn(messages)
        self._session.tell_missed()

    def number(self, deliveries: list[Delivery]) -> list[Message]:
        """Those that are for us, as the journal keeps them."""
        wanted = (each for each in deliveries if self._broker.wanted(each.message))
        return [
            Message(
                number,
                each.arrived,
                each.message.topic,
                each.message.mid,
                bool(each.message.dup),
                each.message.payload,
                each.epoch or self._state.epoch,
                each.backlog,
            )
            for number, each in enumerate(wanted, self._state.messages + 1)
        ]

    def learn(self, messages: list[Message]) -> None:
        session, rows = self._session, [(each, self._read(each)) for each in messages]
        session.reporter.reject(bad for _, row in rows for bad in row.bad)
        good = (pair for pair in rows if len(pair[1]))
        for _, alike in itertools.groupby(
            good, lambda pair: (pair[1].kind, pair[1].numeric_labels, pair[1].stamped)
        ):
            pairs = list(alike)
            batch = replace(join_batches([row for _, row in pairs]), bad=[])
            new, prints = self._repeats.new(batch, [m for m, row in pairs for _ in row.labels])
            session.reporter.repeated += int(np.count_nonzero(~new))
            session.learn(select(batch, new), prints[new])
        if messages:
            self._state.messages = messages[-1].number
            self._state.arrived = max(each.arrived for each in messages)

    def _read(self, message: Message) -> Batch:
        """It never raises, since a journalled message would then stop every restart too."""
        topic, number = message.topic, message.number
        try:
            row = self._reader.read(
                message.payload, arrived=message.arrived, line=number, topic=topic
            )
            row = replace(row, keys=self._keys(topic, row))
        except Exception as error:
            reason = str(error) if isinstance(error, ValueError) else f"cannot read it: {error!r}"
            row = Batch.of_bad([BadRow(number, reason)], keyed=True)
        bad = [BadRow(each.line, f"{each.reason} (topic {topic[:80]!r})") for each in row.bad]
        return replace(row, bad=bad) if bad else row

    def _keys(self, topic: str, row: Batch) -> list[str]:
        keys = [topic] * len(row) if row.keys is None else row.keys
        if row.keys is not None and self._broker.address.has_wildcard:
            keys = [f"{topic}/{field}" for field in keys]
        if any(len(key) > MAX_KEY for key in keys):
            raise ValueError(f"the key is longer than {MAX_KEY:,} characters")
        return keys
