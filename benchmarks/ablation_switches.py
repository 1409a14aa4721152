"""Each mechanism, with the tuning constants that switch it off."""

HUGE = 1e30


def without(*features):
    """A forecast feature whose weight starts at 0, with no variance, stays there."""
    return {"FIRST_WEIGHTS": dict.fromkeys(features, (0.0, 0.0, 0.0))}


SWITCHES = {
    "cap on gaps in the mean spacing": {"GAP_CAP": HUGE},
    "outages spare the window": {"OUTAGE_SHARE": HUGE},
    "cap on spacing weights": {"WEIGHT_CAP": HUGE},
    "choice of the trend's width": {"ROUGHNESS_TOLL": -0.24},
    "toll on a rough trend": {"ROUGHNESS_TOLL": 0.0},
    "ridge on the slope": {"SLOPE_PRIOR": 1e-12},
    "fresh line after an outage": {"FORGOTTEN": HUGE},
    "drift and growth": {"SIGNIFICANT": HUGE},
    "shrinkage of drift and growth": {"SIGNIFICANT": 0.0},
    "choice of a shape's memory": {"HALF_LIVES": (8.0,)},
    "toll on a short memory": {"MEMORY_TOLL": 0.0},
    "long memory for near periods": {"NEAR": 1.0},
    "taut bridges over unseen phases": {"TAUT": 0.0},
    "end of an amplitude's growth": {"GROWTH_REACH": HUGE},
    "deviation at unseen phases": {"UNSEEN_DEVIATION": 0.0},
    "early and late edges": {"LATE_FIT": 0.0},
    "only steep edges move": {"STEEP": 0.0},
    "floor at zero": {"IDLE_NOISE": -HUGE},
    "phases of rest": {"NEAR_FLOOR": 0.0},
    "only small forecasts are put to rest": {"NEAR_FLOOR": HUGE},
    "robustness weights": {"FULL_WEIGHT": HUGE},
    "clipped scales": {"CLIP": HUGE},
    "resolution": {"RESOLUTION": 0.0},
    "routine steps": {"ROUTINE": 0.0},
    "idle series": {"IDLE_SHARE": 2.0},
    "recurring outliers": {"BY_CHANCE": 0.0},
    "deviation at recurring outliers": {"RECURRING": 0.0},
    "no lag from large outliers": {"NO_LAG": HUGE},
    "outliers": {"OUTLYING": HUGE},
    "scale catches up": {"CATCH_UP": 2.0},
    "level shifts": {"CUSUM_LIMIT": HUGE},
    "shifts must be sudden": {"SHIFT_SUDDEN": 0.0, "SHIFT_SURPRISE": 0.0},
    "small level shifts": {"WHITE": 0.0},
    "small shifts need white residuals": {"WHITE": HUGE},
    "ramps before a shift": {"RAMP": HUGE},
    "bursts are taken back": {"RETURNED": 0.0},
    "no shifts the size of a burst": {"BURST": 0.0},
    "refits take back small shifts": {"LEAST_JUMP": 0.0},
    "exponential means": without("fastest mean", "fast mean", "slow mean", "slowest mean")
    | {"NEAREST_MEANS": 0.0},
    **{
        f"feature: {name}": without(name)
        for name in (
            *("last value", "outlier", "outlier again", "level shifts", "skew"),
            *("seasonal lag", "long seasonal lag", "seasonal naive", "long part"),
            *("seasonal gain", "seasonal ratio", "seasonal median"),
        )
    },
    "median: clipped steps": {"MEDIAN_STEP": HUGE},
    "median: tracking signal": {"BIAS_CYCLES": HUGE},
    "median: little say while young": {"MEDIAN_ROWS": 1.0},
    "unproven drift": {"UNPROVEN_DRIFT": 0.0},
    "wandering weights": {"WANDER": 0.0},
    "clipped lags": {"LARGEST_LAG": HUGE},
    "young streams train every horizon": {"YOUNG": 0.0},
    "prior for the quantiles": {"PRIOR_ERRORS": 1e-9},
    "skewed intervals": {"SKEW_EVIDENCE": HUGE},
    "error scale by phase": {"PHASE_PRIOR": HUGE},
    "floor of that scale": {"QUIETEST": 1e-9},
    "intervals follow a wandering trend": {"ROUGHER": 0.0},
    "quick fall of a scale": {"OVERSIZED": 0.0},
    "early reviews": {"UPSET": HUGE},
    "alarms: a lone record is capped": {"LONE": HUGE},
    "alarms: the warm-up is forgotten": {"WARM_BLOCKS": HUGE},
    "alarms: caution while periods are sought": {"SEEKING_CYCLES": 0.0},
    "alarms: a young level is not judged": {"LEVEL_AGE": 0.0},
    "alarms: wider margin for repeats": {"REPEATS": 0.0},
    "alarms: no first sunrise": {"SEEKING_ROWS": 0.0},
    "alarms: no cap on a young record": {"LONE_BLOCKS": 0, "WEEKEND_BLOCKS": 0},
    "alarms: margin": {"MARGIN": 0.0},
    "alarms: margin of youth": {"YOUTH": 0.0},
    "alarms: a record must surprise": {"LEAST_SCORE": 1e-9},
    "alarms: clipped level": {"DEVIATION_CLIP": HUGE},
    "alarms: stuck and silent": {"RUN_MARGIN": HUGE, "LEAST_CHANGES": HUGE},
    "alarms: sojourns": {"SOJOURN_AGE": HUGE},
    "alarms: hysteresis": {"HYSTERESIS": 0.0},
}
