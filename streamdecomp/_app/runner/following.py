"""Following a file or a pipe to its end."""

from __future__ import annotations

from collections.abc import Iterable

from streamdecomp._app.readers import Batch
from streamdecomp._app.runner.ledger import Prints
from streamdecomp._app.runner.replay import Replay
from streamdecomp._app.runner.session import Session
from streamdecomp._app.runner.stopping import Stopper


def follow(session: Session, batches: Iterable[Batch], stopper: Stopper, *, is_file: bool) -> None:
    """Learn and answer the rows that the session's state has not seen."""
    ledger = session.state.ledger
    # A state that was saved before the first row cannot tell a replay, but a file will be one.
    untouched = is_file and not ledger.position.rows
    replay = Replay(
        ledger, session.learner.newest, lambda same: session.begin(redraft=same or untouched)
    )

    def learn(sifted: Iterable[tuple[Batch, Prints]]) -> None:
        with session.step():
            for new, prints in sifted:
                session.learn(new, prints)

    with session.running(live=not is_file):
        for batch in stopper.watch(batches):
            if batch.unended and session.store is not None:
                # The next run finds this row as a kill would leave it: written, but not saved.
                learn(replay.decide())
                session.seal(len(batch))
                session.reporter.say(
                    f"warning: line {batch.lines[0]} has no line end and may be half written, so "
                    "it is answered but left out of the state; if it is whole, end it and run again"
                )
            learn(replay.sift(batch))
        if stopper.signal is None:
            learn(replay.finish())
            with session.step():
                session.finish()
    session.reporter.repeated += replay.repeated + replay.too_old
    if replay.too_old:
        session.reporter.say(
            f"skipped {replay.too_old:,} rows from before the state's latest ones, as too old to "
            "tell from rows it has learned"
        )
