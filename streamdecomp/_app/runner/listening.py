"""Following a broker's messages until a signal comes."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from streamdecomp._app.readers import (
    MAX_KEY,
    MAX_LINE,
    BadRow,
    Batch,
    MessageReader,
    ReadOptions,
    join_batches,
)
from streamdecomp._app.runner.answers import Answers, lines
from streamdecomp._app.runner.batches import seconds_of, select
from streamdecomp._app.runner.broker import Broker, Delivery
from streamdecomp._app.runner.journal import Message
from streamdecomp._app.runner.ledger import Position, fingerprints
from streamdecomp._app.runner.session import Session
from streamdecomp._app.runner.stopping import Stopper

_CONFIRMATION = 5.0
"""Seconds that a save waits for the broker to confirm the published results."""


def listen(session: Session, broker: Broker, reading: ReadOptions, stopper: Stopper) -> None:
    """Each message is journalled, then acknowledged, then learned. A save clears the journal."""
    journal = None if session.store is None else session.store.journal
    read = functools.partial(_read, MessageReader(reading), broker.address.has_wildcard)
    broker.connect()
    with contextlib.closing(broker), session.running():
        with session.step():
            session.state.ledger.begin_input(Position(), {})
            session.begin(rewind=True)
            if broker.publishes:
                session.listeners.append(lambda answers: _publish(broker, answers))
                session.may_save = lambda: broker.settle(_CONFIRMATION)
            if journal is not None:
                recovered = journal.recover(session.state.messages)
                while messages := list(itertools.islice(recovered, 1000)):
                    _learn(session, messages, read)
                session.after_save = journal.clear
        for deliveries in stopper.watch(broker.deliveries()):
            with session.step():
                wanted = [each for each in deliveries if broker.wanted(each.message)]
                messages = list(map(_message, wanted, itertools.count(session.state.messages + 1)))
                if journal is not None and messages:
                    journal.append(messages)
                broker.acknowledge(deliveries)
                _learn(session, messages, read)
        broker.settle(_CONFIRMATION)


def _message(delivery: Delivery, number: int) -> Message:
    sent = delivery.message
    payload = sent.payload[: MAX_LINE + 1]  # enough for the reader to refuse it
    return Message(number, delivery.arrived, sent.topic, sent.mid, bool(sent.dup), payload)


def _learn(session: Session, messages: list[Message], read: Callable[[Message], Batch]) -> None:
    rows = [(each, read(each)) for each in messages]
    session.reporter.reject(bad for _, row in rows for bad in row.bad)
    good = (pair for pair in rows if len(pair[1]))
    for _, alike in itertools.groupby(good, lambda pair: (pair[1].kind, pair[1].numeric_labels)):
        sent, batches = zip(*alike, strict=True)
        _learn_new(session, sent, join_batches(batches))
    if messages:
        session.state.messages = messages[-1].number


def _learn_new(session: Session, messages: tuple[Message, ...], batch: Batch) -> None:
    """Leave out a reading that came before, or a redelivery of one that had no time of its own."""
    seconds = seconds_of(batch)
    stamped = np.abs(seconds - [message.arrived for message in messages]) < 2e-6
    prints = fingerprints(batch, np.where(stamped, [-each.packet for each in messages], seconds))
    recent, new = session.state.ledger.recent, np.ones(len(batch), dtype=bool)
    for i, message in enumerate(messages):
        if message.redelivered or not stamped[i]:
            new[i] = prints[i] not in recent and prints[i] not in prints[:i]
    session.reporter.repeated += int(np.count_nonzero(~new))
    session.learn(select(batch, new), prints[new])


def _read(reader: MessageReader, many_topics: bool, message: Message) -> Batch:
    topic = message.topic
    row = reader.read(message.payload, arrived=message.arrived, line=message.number, topic=topic)
    if len(row):
        field = None if row.keys is None else row.keys[0]
        key = topic if field is None else f"{topic}/{field}" if many_topics else field
        row = replace(row, keys=[key])
        if len(key) > MAX_KEY:
            fault = BadRow(message.number, f"the key is longer than {MAX_KEY:,} characters")
            row = replace(select(row, np.array([False])), bad=[fault])
    bad = [BadRow(each.line, f"{each.reason} (topic {topic[:80]!r})") for each in row.bad]
    return replace(row, bad=bad) if bad else row


def _publish(broker: Broker, answers: Answers) -> None:
    for key, text in zip(answers.batch.keys or (), lines(answers, "jsonl"), strict=True):
        broker.publish(key, text)
