"""The records in which a stream keeps its state, and the columns that kernels exchange.

The records are saved as they are, so a change to one needs a new format version and a migration.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numba
import numpy as np

from streamdecomp._base.arrays import Floats

Record: TypeAlias = Any
"""One element of a record array. Kernels use its attributes; Python code indexes it by name."""
Records: TypeAlias = Any

AVERAGES = 4
FEATURES = 12
NODES = 10
BINS = 24
SECTORS = 24


def _record(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    plain = np.dtype(list(fields), align=True)
    # Uncompiled kernels need `np.record` for its attributes, but it is ten times slower to index.
    return np.dtype((np.record, plain)) if numba.config.DISABLE_JIT else plain


def _floats(*names: str) -> list[tuple[str, str]]:
    return [(name, "f8") for name in names]


def _ints(*names: str) -> list[tuple[str, str]]:
    return [(name, "i8") for name in names]


ROW = _record(
    *_floats("time", "value"),
    ("trend", "f8"),  # as emitted, and then as refitted
    ("jump", "f8"),  # the size of a level shift that starts at this row
    ("trust", "f4"),  # the robustness weight
    ("mass", "f4"),  # how many rows were averaged into this one
    ("rest", "f4"),  # plus the trend: the deseasonalized value, at the level of the last refit
    ("minutes", "i2"),  # by which the wall clock is ahead
    ("fitted", "i2"),  # whether the last refit saw it
)


def offsets_of(rows: Records) -> Floats:
    """The seconds to add to the rows' times to get the wall clock."""
    offsets: Floats = 60.0 * rows["minutes"]
    return offsets


SEASON = _record(
    *_floats("length", "months"),
    ("anchor", "f8"),  # the wall time, or month, of knot 0
    ("smoothing", "f8"),  # the width of the smoother, in cycles
    ("half_life", "f8"),  # in cycles
    *_floats("growth", "centre", "reach"),  # amplitude: 1 + growth * (cycle - centre), up to reach
    ("knots", "i8"),  # 0 until the period is first fitted
    ("repeats", "i8"),  # cycles of the next shorter period in this one
    ("turn", "i8"),  # which period is fitted at this place in the order, shortest first
    ("cursor", "i8"),  # the place of the row one cycle before the newest
    ("varies", "i8"),  # whether the shape may change over time
    ("given", "i8"),  # whether Python fits it, and fills in each row's part
)

# The tables of each period, by knot.
SHAPE, DOUBT = range(2)
TABLES = 2

TRACK = _record(
    ("time", "f8"),  # of the last row learned
    *_floats("weight", "lag", "centre", "stt", "sty"),  # moments of the local line
    *_floats("level", "slope", "drift"),
    *_floats("last", "excess", "again", "jump"),  # features of the forecast
    ("echo", "f8"),  # the value one cycle earlier
    ("moved", "f8"),  # the sum of the level shifts since the last refit
    ("averages", "f8", (AVERAGES,)),  # less the level, as `last` is
    ("masses", "f8", (AVERAGES,)),
)
# The present track, the one from before a run of large residuals, the one from before the last
# level shift, and then one past origin for each node.
NOW, BEFORE, UNSHIFTED, ORIGINS = range(4)

HORIZON = _record(
    ("weights", "f8", (FEATURES,)),
    ("covariance", "f8", (FEATURES, FEATURES)),
    ("errors", "f8", (BINS,)),  # a histogram of absolute error over scale
    ("scale", "f8"),  # the mean absolute error, with outliers clipped
    ("used", "f8"),  # the recent errors over the scale, each up to 1
    ("evidence", "f8"),
    ("ahead", "f8"),
)

STATE = _record(
    # Options.
    *_floats("window", "refit_every", "refit_months", "refit_after"),
    *_ints("robust", "free_cycle", "free_window", "free_schedule"),
    # The window.
    *_ints("n", "seen", "warm"),
    *_floats("first", "newest", "bucket"),
    ("gap", "f8"),  # the mean spacing
    ("cycle", "f8"),  # the longest period, or a stand-in for it
    ("width", "f8"),  # the time constant of the emitted trend, in cycles
    ("fixed_width", "f8"),  # the same in time, if the user set it
    # The schedule.
    *_floats("refit_time", "refit_month", "review_time", "upset_time"),
    ("calm", "f8"),  # the least deviation of the next row since the last review
    *_ints("since", "refits"),
    # Forecasts.
    *_floats("unit", "stride"),  # node j serves the horizon unit * exp(j * stride)
    *_ints("top", "turn"),
    ("sizes", "f8", (SECTORS,)),  # the sum of the errors' sizes in each sector
    ("heard", "f8", (SECTORS,)),  # and their number
    *_floats("sizes_total", "heard_total"),
    # Scratch for the row in hand, zero between rows.
    ("features", "f8", (FEATURES,)),
    ("gain", "f8", (FEATURES,)),
    *_floats("loud", "due"),  # the loudness of its phase, and its mean absolute error
    *_ints("sector", "node"),
    # Outliers and level shifts.
    ("noise", "f8"),  # the robust deviation of the last refit's residual
    ("least", "f8"),  # the next row's deviation: a refit judges no row by less
    ("quantum", "f8"),  # the resolution of values that often repeat exactly, or 0
    ("floor", "f8"),  # the least deviation that is believed
    ("spread", "f8"),  # the mean absolute residual about the emitted trend
    ("range", "f8"),  # of the trusted values
    *_floats("alarm", "alarm_size"),  # the recent share of outliers, and the last one's error
    *_floats("run_start", "run_time", "run_mean", "run_last", "run_evidence", "run_cap"),
    *_ints("run", "plateau", "rejected", "returns"),
    *_floats("trial", "trial_start"),  # the size and time of a shift that may yet be taken back
    # Leaps in time.
    ("leap", "f8"),  # a longer step may be a stray time, and is taken so that it can be undone
    *_floats("undo_from", "undo_below"),
    *_ints("undo_rows", "holding", "mode"),
    ("counts", "i8", (7,)),
)

# The columns of a batch of rows: three in, the rest out. One column per period follows.
TIME, OFFSET, VALUE, TREND, SEASONAL, EXPECTED, SCORE, STATUS, MOVED, PARTS = range(10)
OK, WARMING_UP, MISSING, LATE, HELD, OUTLIER, LEVEL_SHIFT = range(7)

# Why the compiled loop handed back to Python, and what Python says of the next row.
DONE, REFIT, FULL, LEAP, UNDO = range(5)
EVENTS = 8
CHECK, ACCEPT, HOLD = range(3)

# The rows of a refit's work array. After them come each period's cycles, then each one's part.
W_TIME, W_VALUE, W_JUMP, W_MASS, W_TRUST, W_SPACING, W_DECAY, W_TREND, W_SEASONAL = range(9)
W_PARTIAL, W_WEIGHT, W_SPARE = 9, 10, 11
W_CYCLES = W_SPARE + 5
SOLVER_ROWS = 9

HUGE = 1e100
"""Values are clipped to this size, so that their squares stay finite."""
SD_PER_MAE = 1.2533
