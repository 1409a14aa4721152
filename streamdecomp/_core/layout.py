"""The columns and codes that kernels exchange with Python. None of this is tuned."""

# The columns of a batch of lines, one for each row. Those before TREND go in, and the rest come
# out. One column for each period follows from PARTS on.
TIME, OFFSET, VALUE = range(3)
EFFECT = 3
"""What regressors and holidays add to the value, which Python works out."""
DOUBT = 4
"""The standard deviation of that effect, which widens the row's own."""
TREND, SEASONAL, EXPECTED, SCORE, STATUS = range(5, 10)
MOVED = 10
"""The sum of the level shifts since the last refit."""
PARTS = 11

# The columns of a forecast's bands.
LOWER, UPPER, MEAN = range(3)
BANDS = 3

OK, WARMING_UP, MISSING, LATE, HELD, OUTLIER, LEVEL_SHIFT = range(7)
STATUSES = 7

# Why the compiled loop handed back to Python, and what Python says of the next row.
DONE, REFIT, FULL, LEAP, UNDO = range(5)
EVENTS = 8
CHECK, ACCEPT, HOLD = range(3)

# The stages of a refit around its passes, as bits. AFRESH replays the trend filter at the end.
PREPARE, FINISH, AFRESH = 1, 2, 4

# The rows of a refit's work array. After them come each period's cycles, then each one's part.
W_TIME, W_VALUE, W_JUMP, W_MASS, W_TRUST, W_SPACING, W_DECAY, W_TREND, W_SEASONAL = range(9)
W_TIMING, W_PARTIAL, W_WEIGHT, W_SPARE = range(9, 13)
W_CYCLES = W_SPARE + 5

HUGE = 1e100
"""Values are clipped to this size, so that their squares stay finite."""
SD_PER_MAE = 1.2533
"""A Gaussian's standard deviation over its mean absolute error."""
