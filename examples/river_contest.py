"""Our forecaster against river's HoltWinters and SNARIMAX, on two of river's data sets.

All are scored on the same rows, after learning the same past. river's models get their gaps filled,
and each line shows the best of a grid of settings, picked with hindsight. Ours has one setting.
"""

from itertools import product

from river import datasets, time_series

from streamdecomp.evaluation import replay
from streamdecomp.river import Forecaster

FAMILIES = ["streamdecomp", "HoltWinters", "SNARIMAX", "naive", "seasonal naive"]


def rivals(steps, multiplicative):
    for gains in product((0.1, 0.3, 0.9), (0.001, 0.1), (0.05, 0.6)):
        yield f"HoltWinters{gains}", time_series.HoltWinters(*gains, steps, multiplicative)
    for p, d, q, sd in ((1, 0, 0, 1), (1, 1, 0, 1), (0, 1, 1, 1), (0, 1, 1, 0)):
        yield f"SNARIMAX{p, d, q, sd}", time_series.SNARIMAX(p, d, q, m=steps, sd=sd)


def contest(dataset, ours, steps, horizons, recent):
    """The least MAE in each family of models, by scope and horizon."""
    times, values = zip(*((x[ours.on], y) for x, y in dataset), strict=True)
    multiplicative = ours.options.get("multiplicative", False)
    models = {"streamdecomp": ours, **dict(rivals(steps, multiplicative))}
    best = {}
    for line in replay(times, values, models, horizon=horizons, recent=recent).to_dicts():
        errors = best.setdefault((line["scope"], line["horizon"]), {})
        family = line["model"].partition("(")[0]
        errors[family] = min(line["mae"], errors.get(family, line["mae"]))
    return best


airline = Forecaster(period="1y", on="month", multiplicative=True)
water = Forecaster(period="1d", on="Time", tz="Europe/Rome")
results = {
    "AirlinePassengers": contest(datasets.AirlinePassengers(), airline, 12, ["1mo", "1y"], "4y"),
    # The last 14 days are free of faults.
    "WaterFlow": contest(datasets.WaterFlow(), water, 24, ["1h", "6h"], "14d"),
}

for name, best in results.items():
    print(f"{name + ', MAE':<22}" + "".join(f"{family:>16}" for family in FAMILIES))
    for (scope, horizon), errors in best.items():
        print(f"  {scope:<9}{horizon:<11}" + "".join(f"{errors[f]:16.3f}" for f in FAMILIES))
