"""Reading rows from files, pipes and messages."""

from streamdecomp._io.batch import BadRow, Batch, join_batches
from streamdecomp._io.messages import read_message
from streamdecomp._io.options import MAX_DEPTH, MAX_KEY, MAX_LINE, InputError, ReadOptions
from streamdecomp._io.reader import read_batches, read_series

__all__ = [
    "MAX_DEPTH",
    "MAX_KEY",
    "MAX_LINE",
    "BadRow",
    "Batch",
    "InputError",
    "ReadOptions",
    "join_batches",
    "read_batches",
    "read_message",
    "read_series",
]
