"""A stream's components as one record, and the record of the row in hand."""

from __future__ import annotations

import numpy as np

from streamdecomp._core.bounds import BOUNDS
from streamdecomp._core.detection import DETECTOR
from streamdecomp._core.forecast import FEATURES, FORECAST
from streamdecomp._core.intervals import HORIZONS, INTERVALS
from streamdecomp._core.layout import STATUSES
from streamdecomp._core.median import MEDIANS
from streamdecomp._core.robustness import NOISE
from streamdecomp._core.schedule import LEAPS, SCHEDULE
from streamdecomp._core.trend import TREND
from streamdecomp._core.window import WINDOW
from streamdecomp._state.records import record

STREAM = record(
    window=WINDOW,
    schedule=SCHEDULE,
    leaps=LEAPS,
    noise=NOISE,
    bounds=BOUNDS,
    trend=TREND,
    detector=DETECTOR,
    forecast=FORECAST,
    medians=MEDIANS,
    intervals=INTERVALS,
    counts=np.zeros(STATUSES, np.int64),  # rows by status
    refits=0,
)
"""All that is saved of a stream but its rows and shapes, whose sizes vary."""

SCRATCH = record(
    time=0.0,
    sector=0,  # of the shortest cycle
    phase_scale=1.0,  # the size of errors there, over the usual size
    known=0.0,  # its seasonal part and effect
    seasonal=0.0,  # the seasonal part alone
    long_part=0.0,  # the longest period's share of that
    long_cycle=0.0,  # its time in that period's cycles
    median=0.0,  # the seasonal median there
    # The forecast for it.
    skew=0.0,  # the part of it that takes it from the mean to the median
    mean=0.0,
    ahead=0.0,
    horizon=0,  # the nearest one
    features=np.zeros(FEATURES),
    due=0.0,  # the mean absolute error to expect
    deviation=0.0,
    score_scale=0.0,  # the same, except that a quiet phase does not shrink it
    # What its value shows.
    adjusted=0.0,  # the value less the seasonal part and the effect
    error=0.0,
    residual=0.0,
    outlying=0,
    clip=0.0,  # the most that the error may add to a scale
    # Room to work.
    gain=np.zeros(FEATURES),
    quantiles=np.zeros((HORIZONS, 2)),
)
"""What the components tell each other of the row in hand. It is never saved."""
