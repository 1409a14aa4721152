"""One message of a live feed as a row."""

from __future__ import annotations

import json
from datetime import UTC, datetime

from streamdecomp._io.batch import Batch
from streamdecomp._io.options import ReadOptions
from streamdecomp._io.reader import one_row


def read_message(payload: bytes, options: ReadOptions, *, arrived: float, line: int = 1) -> Batch:
    """A JSON object or a bare number as a batch of one row, good or bad. It never raises.

    A message without a time is stamped `arrived`, in Unix seconds. `line` numbers the row.
    The batch has keys only where `options.key` names a field.
    """
    try:
        record = json.loads(payload)
    except ValueError:
        record = payload.decode(errors="replace")
    if not isinstance(record, dict):
        record = {options.value or "value": record}
    time = record.get(options.time or "time", datetime.fromtimestamp(arrived, UTC).isoformat())
    key = str(record.get(options.key)) if options.key else None
    return one_row(line, str(time), str(record.get(options.value or "value")), key)
