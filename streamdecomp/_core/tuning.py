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
DRIFT_KEEP = 0.9
"""The weight that a cycle keeps in the long-run slope, for each cycle of age. Flat."""
SIGNIFICANT = 8.0
"""The squared t statistic below which a drift, or a growth of amplitude, is taken for chance."""

# Seasonal shapes

HALF_LIVES = (2.0, 4.0, 8.0, 16.0, 64.0)
"""The memories that a review chooses from, in the shape's own cycles."""
FIRST_HALF_LIFE = 8.0
"""Until the first review: the middle of those. A shape with this much or more is steady."""
MEMORY_TOLL = 0.003
"""The share by which half the memory must lower the squared error, since chance gives as much."""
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

# Bounds

IDLE_NOISE = 0.02
"""A series has a floor at zero while it stays above this share of its highest value, negated."""

# Robustness weights of a refit

FULL_WEIGHT = 3.0
"""Residuals within this many deviations keep their whole weight, so clean rows lose nothing."""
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
RECURRING = 0.4
"""The deviation at a phase where outliers recur, as a share of their size. As for ROUTINE."""
BY_CHANCE = 0.01
"""Outliers recur if scattered ones would give their streak in so small a share of windows."""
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

WEIGHT_VARIANCE = 0.1
"""The prior variance of a weight: most turn out within 0.3 of their first guess."""
WANDER = 2e-4
"""The share of that by which a weight may wander for each error, so that learning never ends."""
LEVERAGE = 0.002
"""Rows with very large features count for less, so that no single event sets the weights."""
LARGEST_LAG = 8.0
"""Seasonal lags are clipped to this many mean errors, so that an event is not repeated whole."""
YOUNG = 1000
"""Until it has seen this many rows, a stream trains every horizon on every row."""
MATURE = 5000.0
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
PRIOR_ERRORS = 6.0
"""Made-up errors with exponential tails, which stand in until there are real ones."""
SKEW_EVIDENCE = 50.0
"""With this many errors, half of the difference between their two sides is believed."""
PHASE_PRIOR = 8.0
"""A phase's errors start out as large as usual, with the weight of this many rows."""
QUIETEST = 0.5
"""No phase is believed to have errors smaller than this share of the usual ones."""
OVERSIZED = 0.05
"""A scale comes down quickly, as after a wild stretch, once errors fill only this share of it."""

# The schedule

UPSET = 1.7
"""A review comes early once errors have grown by this factor, as when the shape changes."""
TOLERANCE = 0.1
"""A scheduled refit stops once a pass moves the parts by less than this many deviations."""
MOST_PASSES = 20
"""Or after this many, which bounds the cost of one that is slow to settle."""
