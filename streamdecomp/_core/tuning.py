"""Every tuned constant of the method: what it means, and why it has that value.

"Flat" says that halving or doubling it moves the benchmarks by under one percent, so that a round
number was taken. `benchmarks/ablation.py` prints what each mechanism earns. A deviation is a
robust standard deviation, and a cycle is one of the longest period.
"""

# The window and its time scales

GAP_MEMORY = 256
"""The mean spacing follows this many rows: enough to average bursts of rows out."""
GAP_CAP = 100.0
"""No step adds more than this many mean gaps to that mean, so an outage does not own it."""
STAND_IN_CYCLE = 50.0
"""Without a period, this many mean gaps are a cycle: about a day of half-hourly rows."""
WINDOW_CYCLES = 16.0
"""The default window. Noise in a shape falls to a quarter, and older cycles add little."""
OUTAGE_SHARE = 0.25
"""An outage uses up at most this share of the window, so the shape outlives it."""
FIRST_ROWS = 8
"""Rows that are learned before there is a scale to judge by: the fewest for a usable median."""

# The two-sided trend

WIDTH = 0.35
"""The kernel's time constant, in cycles. It passes a sixth of the cycle's own frequency."""
WEIGHT_CAP = 3.0
"""The largest spacing weight, in mean gaps. Without it one row beside an outage rules the fit."""

# The trend filter

NARROWEST = 0.25
"""The shortest time constant that a review may choose, in cycles. Less lets the cycle through."""
WIDTHS = 7
"""How many it tries, each 1.41 times the last, which makes the widest two cycles."""
ROUGHNESS_TOLL = 0.05
"""A filter's error counts for this much more over its width, so that a tie goes to the smoother."""
FEWEST_GAPS = 3.0
"""The shortest time constant, in mean gaps. A line through fewer rows is noise."""
SLOPE_PRIOR = 0.05
"""A ridge that leans the slope on the drift while rows are few, in squared time constants."""
FORGOTTEN = 10.0
"""After a step of this many time constants, old rows would only tie the slope to them."""
DRIFT_KEEP = 0.96
"""The weight that a cycle keeps in the long-run slope, for each cycle of age: nearly all."""
SIGNIFICANT = 8.0
"""The squared t statistic below which a drift, or a growth of amplitude, is taken for chance."""

# Seasonal shapes

HALF_LIVES = (2.0, 4.0, 8.0, 16.0, 64.0)
"""The memories that a review chooses from, in the shape's own cycles."""
FIRST_HALF_LIFE = 8.0
"""Until the first review: the middle of those. A shape with this much or more is steady."""
MEMORY_TOLL = 0.003
"""The share by which half the memory must lower the squared error, since chance gives as much.
It is for a full window, and larger for fewer cycles."""
NEAR = 1.25
"""Periods within this ratio keep the longest memory, since a short one cannot tell them apart."""
TAUT = 12.0
"""At phases without rows a slope dies out over 1 / TAUT of a cycle, so it cannot overshoot."""
GROWTH_REACH = 4.0
"""A growth of amplitude is followed for this many cycles beyond the last refit."""
UNSEEN_DEVIATION = 1.5
"""The deviation at a phase never seen, in mean sizes of the shape: about its own deviation."""
TIMING = 0.1
"""An edge of the shape may come early or late by this share of a cycle, as in OneShotSTL."""
STEEP = 0.3
"""An edge climbs this share of the shape's range in 1/80 of a cycle. A sine climbs 0.04."""
LATE_FIT = 0.25
"""A row is on an edge's other side if that leaves under this share of its residual."""
SUDDEN, SHARPER = 3.0, 0.5
"""Under routine steps of so many deviations, a review tries sharp edges, and keeps them if they
leave this share of the deviation. Gaussian noise steps by about 2, and overfitting leaves 0.7."""

# Bounds

IDLE_NOISE = 0.02
"""A series has a floor at zero while it stays above this share of its highest value, negated."""
RESTED = 0.9
"""A phase is one of rest if it has been at the floor for so many cycles: all of the last time."""
NEAR_FLOOR = 0.1
"""A forecast above this share of the range stands even so, as when a machine starts again."""

# Robustness weights of a refit

FULL_WEIGHT = 2.5
"""Residuals within this many deviations keep their whole weight, so clean rows lose little."""
NO_WEIGHT = 6.0
"""From here on they have none. It is STL's cut-off, in deviations rather than medians."""
CLIP = 4.0
"""No error adds more than this many deviations to a scale (Huber). Gaussian ones lose nothing."""
RESOLUTION = 0.35
"""The least deviation, as a share of the values' resolution, so that one tick is no outlier."""
ROUTINE_STEPS, ROUTINE_ROWS = 8, 500
"""A step is routine if the window has this many as large, and one more for each so many rows."""
CLUSTER = 12
"""So many rows give one step at most, so that a single wild stretch is not routine."""
ROUTINE = 0.45
"""The least deviation, as a share of the routine step, which then has a score of about 2."""
IDLE_SHARE = 0.5
"""A series idles if this share of its rows are its lowest, or its highest, value."""
RECURRING = 0.33
"""The deviation at a phase where outliers recur, as a share of their size, which then scores 3."""
BY_CHANCE = 1e-4
"""Outliers recur if scattered ones would give their streak in so small a share of windows. At
0.01, holidays that move by a few days each year pass for a yearly shape."""
ALIKE = 2.5
"""Two outliers, or two level shifts, are alike if their sizes are within this factor."""
NO_LAG = 20.0
"""An outlier beyond this many deviations has no say in the forecast for a cycle later."""

# Outliers and level shifts

OUTLYING = 4.5
"""The score of an outlier. Gaussian noise gives one in 150,000 rows."""
ABSURD = 50.0
"""The score that is flagged even in the warm-up, when an unlearned shape gives large ones."""
GARBAGE = 1e3
"""The score of a value that is no reading at all, and teaches nothing."""
SPREAD_MEMORY = 500.0
"""The rows over which the residual's spread is averaged. Flat."""
CATCH_UP = 0.4
"""Once this share of recent rows are outliers, the scale is too small, and may grow faster."""
SHIFT_SURPRISE = 2.5
"""The least score of a shift's first row."""
SHIFT_SUDDEN = 0.75
"""The share of that row's residual that must come in one step, which a wandering series lacks."""
CUSUM_SLACK = 2.0
"""What each row's residual, in deviations, must exceed to add to the evidence for a shift."""
CUSUM_CAP = 6.0
"""The most that one row counts, so that no single spike is proof."""
CUSUM_LIMIT = 9.0
"""The evidence that confirms a shift: three rows at five deviations."""
LONGEST_RUN = 8
"""A run that has not proved a shift in this many rows is the series' own movement."""
SLOW_SLACK, SLOW_CAP = 1.5, 3.5
"""The same for small steps: about half of the least that is sought, and a little over all of it."""
SLOW_LIMIT = 11.0
"""Six rows at the cap. At 9, the bursts of a tweet count pass for level shifts."""
SLOW_ROWS = 24
"""The longest such run. A step of three deviations needs about a third as many rows."""
WHITE = 1.1
"""Residuals are uncorrelated if their spread is under this many errors of the next row."""
RAMP = 4.0
"""A row this many deviations from its run's mean shows that those before were on the way."""
TRIAL_CYCLES = 1.5
"""For so long a shift can be taken back as a burst. It covers a holiday, and the next morning."""
BURST = 3.0
"""After a shift has proved a burst, the next must be this many times as large."""
RETURNED = 0.35
"""A row within this share of a shift from the old level has returned to it."""
LEAST_JUMP = 2.0
"""A refit takes back a shift that it finds smaller than this many deviations."""

# Forecasts

FIRST_WEIGHTS = {
    "fastest mean": (0.0, 0.0, 0.04),
    "fast mean": (0.0, 0.0, 0.04),
    "slow mean": (0.0, 0.0, 0.04),
    "slowest mean": (0.0, 0.15, 0.04),
    "last value": (0.4, 0.1, 0.3),
    "outlier": (0.0, 0.0, 0.1),
    "outlier again": (0.7, 0.7, 0.1),
    "level shifts": (0.0, 0.0, 0.1),
    "skew": (0.0, 0.0, 0.1),
    "seasonal lag": (0.0, 0.0, 0.4),
    "long seasonal lag": (0.0, 0.3, 0.3),
    "seasonal naive": (0.1, 0.1, 0.1),
    "long part": (-0.2, -0.2, 0.1),
    "seasonal gain": (0.0, 0.3, 0.1),
    "seasonal ratio": (0.0, 0.5, 0.1),
    "seasonal median": (0.6, 0.6, 0.1),
}
"""For each feature, in their order: the first guess of its weight at the nearest horizon and at
the last, and that guess's variance. Long horizons learn slowly, so these were fitted on the
leaderboard tasks and the real series together."""
FASTEST_MEAN, SLOWEST_MEAN = 1.5, 2.5
"""The time constants of the first and last mean: in base steps, and in cycles. The last is the
level of rare events, which a shorter one leaves noisy."""
NEAREST_MEANS = 0.1
"""What the first guess adds for the two means that are about as long as the horizon."""
MEDIAN_STEP = 0.2
"""The most that a seasonal median moves in a cycle, in mean errors. From 0.3 up it is noisy."""
MEDIAN_ROWS = 2000.0
"""The medians gain their say over so many rows. A short series cannot learn that they lag."""
BIAS_CYCLES = 0.5
"""The memory of their tracking signal. At 2, it is late for a ramp or a small step."""
UNPROVEN_DRIFT = 0.4
"""The share of a slope that forecasts follow though it may be chance. The Theta method has 0.5."""
SMALLEST_ERROR = 0.3
"""Errors count by 1 / size down to this many mean errors. At 1, forecasts lean toward the mean."""
WANDER = 1e-4
"""The share of its first variance that a weight regains with each error, so learning never ends."""
LARGEST_LAG = 8.0
"""Seasonal lags are clipped to this many mean errors, so that an event is not repeated whole."""
YOUNG = 400.0
"""Until it has seen this many rows, a stream trains every horizon on every row."""
MATURE = 8000.0
"""After this many rows the weights have settled, and a falling share of the rows trains them."""
LEAST_SHARE = 0.2
"""The floor of that share. Below it little more time is saved."""

# Prediction intervals

SCALE_MEMORY = 100.0
"""The independent errors that a horizon's scale averages, which makes it good to about 7%."""
SCALE_CYCLES = 8.0
"""A long horizon sees few independent errors, so its scale forgets in this many cycles."""
HISTOGRAM_MEMORY = 1000.0
"""The errors that a histogram holds before it is halved: ten beyond the 99% quantile."""
PRIOR_ERRORS = 24.0
"""Made-up errors with exponential tails, which stand in until there are real ones."""
SKEW_EVIDENCE = 200.0
"""With this many errors, half of the difference between their two sides is believed."""
PHASE_PRIOR = 8.0
"""A phase's errors start out as large as usual, with the weight of this many rows."""
QUIETEST = 0.5
"""No phase is believed to have errors smaller than this share of the usual ones."""
ROUGHER = 1.5
"""A random walk strays by this much more variance in a cycle than its smooth trend shows."""
OVERSIZED = 0.05
"""A scale comes down quickly, as after a wild stretch, once errors fill only this share of it."""

# The schedule

REVIEW_AGE = 0.4
"""A young stream reviews its settings each time that it has grown by this share."""
REVIEW_CYCLES, REVIEW_ROWS = 16.0, (300, 3000)
"""A grown one waits this many cycles, and rows: while a shape changes, and once all are steady."""
UPSET = 2.0
"""A review comes early once errors have grown by this factor, as when the shape changes."""
THRIFTY = 1500
"""Until it has seen this many rows, a stream has cost too little for thrift to be worth much."""
REVISITS = 16, 8, 5
"""The refits that a row takes part in: as a rule, under one steady shape, and under one with a
longer memory still. With fewer, the leaderboard tasks lose one percent."""
TOLERANCE = 0.5
"""A scheduled refit stops once a pass moves the parts by less than this many deviations.
It starts from the last one, so the next goes on with what is left. Flat from 0.1 up."""
MOST_PASSES = 20
"""Or after this many, which bounds the cost of one that is slow to settle."""

# Alarms. Here a cycle is a day at most, and a record is the largest that a signal has been.

CYCLE_ROWS = 288.0
"""A cycle is a day, or a shorter period, but at least this many rows: fewer say little of tails."""
SHORT_ROWS = 24.0
"""The n of the level, and how long a record takes to count, in a cycle of CYCLE_ROWS. It grows as
the root of a cycle's rows, so that a fast feed is judged on more rows and yet in less time."""
LEVEL_AGE = 3.0
"""The level is judged after this many times n rows, when it has forgotten where it started."""
BASE_LENGTH = 6.0
"""The base is this many times slower than the level, so that a step shows before it is absorbed."""
BLOCKS = 16
"""At two cycles each they span a month, so chance sets a record once in some 8,000 rows."""
FIRST_BLOCKS = 4
"""These last one cycle only, so that a young monitor soon has several to compare."""
WARM_BLOCKS = 6.0
"""After so many, the errors of the warm-up are forgotten, or they would hide faults for a month."""
SEEKING_CYCLES = 4.0
"""Under period="auto", only gross outliers alarm for as long as it takes to find a daily period."""
SEEKING_ROWS = 1440.0
"""Nor do those in the first cycle, which has the first sunrise; or in this many rows, if fewer."""
LONE = 1.25
"""A record counts up to this multiple of the runner-up, so that one fault hides no other."""
LONE_BLOCKS, WEEKEND_BLOCKS = 2, 4
"""That waits until the runner-up is a whole block. It must be more than a weekend for the value,
and for every signal while a longer period than the cycle may yet be learned."""
MARGIN = 0.2
"""Of value, error and level, as a share of the record. Gaussian noise all but never crosses it."""
REPEATS = 1.0
"""A series that mostly repeats itself has drawn few values: MARGIN grows by up to this share."""
YOUTH = 100.0
"""A record of few rows is soon broken, so this many rows over those seen is added to a margin."""
LEAST_SCORE = 1.5
"""A record value or error must also be a surprise, or a rare peak that was foreseen would alarm."""
DEVIATION_CLIP = 2.0
"""The most that a row moves the level and base, in ranges of the value, lest garbage linger."""
RUN_MARGIN = 1.0
"""Flat and idle runs and gaps may reach twice their record, which suits an exponential tail."""
SOJOURN_MARGIN = 2.0
"""In units of the record less the typical maximum: minutes for a punctual job, days for weather."""
SOJOURN_AGE = 6.0
"""A sojourn is judged once the past has had room for this many at its limit."""
HYSTERESIS = 0.5
"""Past sojourns are timed at a level this far toward the other extreme. A series that only just
crosses its mean thus has a long record, and is not blamed when it just fails to."""
LEAST_STEPS = 4.5
"""The least margin of any duration, in rows, since a few repeats or lost rows are no fault."""
LEAST_CHANGES = 16.0
"""A value must have changed this often before it can be called stuck."""
LEAST_ROWS = 30.0
"""No value is judged by fewer."""
