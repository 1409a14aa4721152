"""Following a file or a pipe to its end."""

from __future__ import annotations

from collections.abc import Iterable

from streamdecomp._io import Batch
from streamdecomp._live.replay import Replay
from streamdecomp._live.session import Session
from streamdecomp._live.stopping import Stopper


def follow(session: Session, batches: Iterable[Batch], stopper: Stopper, *, is_file: bool) -> None:
    """Learn and answer the rows that the session's state has not seen."""
    ledger = session.state.ledger
    # A state that was saved before the first row cannot tell a replay, but a file will be one.
    untouched = is_file and not ledger.position.rows
    replay = Replay(
        ledger, session.learner.newest, lambda same: session.begin(rewind=same or untouched)
    )
    with session.running():
        for batch in stopper.watch(batches):
            with session.step():
                for new, prints in replay.sift(batch):
                    session.learn(new, prints)
        if stopper.signal is None:
            with session.step():
                for new, prints in replay.finish():
                    session.learn(new, prints)
    session.reporter.repeated += replay.repeated + replay.too_old
    if replay.too_old:
        session.reporter.say(
            f"skipped {replay.too_old:,} rows from before the state's latest ones, as too old to "
            "tell from rows it has learned"
        )
