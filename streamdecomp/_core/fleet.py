"""Many streams in one call, with their ordinary refits, and so with no need of the GIL.

A kernel cannot take a list of arrays cheaply, so it takes a table of their addresses.
"""

from __future__ import annotations

from typing import Any

from numba import types
from numba.core.typing import signature
from numba.extending import intrinsic
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._core import backfit
from streamdecomp._core import layout as w
from streamdecomp._core import tuning as tune
from streamdecomp._core.cyclic import SOLVER_ROWS
from streamdecomp._core.jit import inner, kernel
from streamdecomp._core.shapes import TABLES
from streamdecomp._core.step import advance
from streamdecomp._state.records import Records, record

PLACE = record(
    # The addresses of a stream's arrays.
    streams=0,
    seasons=0,
    tables=0,
    rows=0,
    knots=0,  # the length of each table
    room=0,  # the length of the rows
)


def room_needed(places: Records, periods: int) -> int:
    """How many floats the largest refit among these streams works on."""
    return int(
        (w.W_CYCLES + 2 * periods) * places["room"].max() + SOLVER_ROWS * places["knots"].max()
    )


@kernel
def advance_all(
    streams: Records,
    seasons: Records,
    tables: Floats,
    rows: Records,
    places: Records,
    may_refit: NDArray[Any],
    codes: NDArray[Any],
    stops: NDArray[Any],
    lines: Floats,
    scratch: Records,
    room: int,
) -> None:
    """`advance` each stream from its code up to its stop in `lines`, and leave its new code.

    The first four are any one stream's arrays, and all have as many periods. `room` is the address
    of as many floats as `room_needed` says.
    """
    periods = len(seasons)
    for k in range(len(places)):
        place, own = places[k], lines[: stops[k]]
        streams, rows = _at(streams, place.streams, (1,)), _at(rows, place.rows, (place.room,))
        seasons = _at(seasons, place.seasons, (periods,))
        tables = _at(tables, place.tables, (periods, TABLES, place.knots))
        while True:
            start = codes[k] // w.EVENTS
            codes[k] = advance(streams, seasons, tables, rows, scratch, own, start)
            if codes[k] % w.EVENTS != w.REFIT or not may_refit[k] or backfit.begin(streams, rows):
                break
            _refit(streams, seasons, tables, rows, room, lines)


@inner
def _refit(
    streams: Records, seasons: Records, tables: Floats, rows: Records, room: int, like: Floats
) -> None:
    """What `_model/refit.py` does with the default estimators when no review is due."""
    solver = _at(like, room, (SOLVER_ROWS, tables.shape[2]))
    work = _at(like, room + 8 * solver.size, (w.W_CYCLES + 2 * len(seasons), streams[0].window.n))
    whole = w.PREPARE | w.FINISH
    backfit.refit(
        streams, seasons, tables, rows, work, solver, whole, tune.TOLERANCE, tune.MOST_PASSES
    )


@intrinsic  # type: ignore[untyped-decorator]
def _at(context: Any, like: Any, address: Any, shape: Any) -> Any:
    """The contiguous array at an address, of the same type as `like`."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        array = context.make_array(like)(context, builder)
        lengths = [builder.extract_value(values[2], axis) for axis in range(like.ndim)]
        strides = [size := context.get_constant(types.intp, like.dtype.bitwidth // 8)]
        for length in lengths[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.inttoptr(values[1], array.data.type)
        context.populate_array(
            array, data=data, shape=lengths, strides=strides, itemsize=size, meminfo=None
        )
        return array._getvalue()

    return signature(like, like, types.intp, types.UniTuple(types.intp, like.ndim)), build
