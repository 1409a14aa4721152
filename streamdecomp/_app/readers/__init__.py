"""Reading rows from files, pipes and messages.

Bytes (`source`) become lines (`lines`), then cells of text (`table` or `records`, after `layout`
and `columns` have found where they are), then numbers (`cells`). `reader` joins the steps.
Other formats are first rewritten as a table (`workbooks`) or as JSON Lines (`documents`), so the
same rules hold for them all. `messages` takes the same steps for one payload at a time.

A file is judged by a sample of fixed size and a pipe by its first row, never by what one read
happened to return, so no result depends on how the bytes arrive.
"""

from streamdecomp._app.readers.batch import BadRow, Batch, join_batches
from streamdecomp._app.readers.messages import MessageReader
from streamdecomp._app.readers.options import MAX_DEPTH, MAX_KEY, MAX_LINE, InputError, ReadOptions
from streamdecomp._app.readers.reader import read_batches, read_series

__all__ = [
    "MAX_DEPTH",
    "MAX_KEY",
    "MAX_LINE",
    "BadRow",
    "Batch",
    "InputError",
    "MessageReader",
    "ReadOptions",
    "join_batches",
    "read_batches",
    "read_series",
]
