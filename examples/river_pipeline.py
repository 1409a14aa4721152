"""One linear regression, with and without the decomposition, on two of river's data sets."""

import math

from river import compose, datasets, evaluate, linear_model, metrics, preprocessing

from streamdecomp.river import ComponentFeatures, DeseasonalizedRegressor


def waves(phase):
    # Rounded, or the scaler would blow up the rounding noise between two equal values.
    return {
        f"{wave.__name__}{k}": round(wave(2 * math.pi * k * phase), 6)
        for wave in (math.sin, math.cos)
        for k in (1, 2, 3)
    }


def time_of_year(x):
    return waves(x["month"].month / 12) | {"day": x["month"].toordinal()}


def time_of_day(x):
    return waves(x["Time"].hour / 24)


def compare(dataset, calendar, intercept_lr, **options):
    """The MAE of each pipeline, which predicts every row before it learns it."""

    def regressor():
        return preprocessing.StandardScaler() | linear_model.LinearRegression(
            intercept_lr=intercept_lr
        )

    pipelines = {
        "no features": compose.Select() | regressor(),
        "calendar features": compose.FuncTransformer(calendar) | regressor(),
        "ComponentFeatures": ComponentFeatures(**options) | regressor(),
        "DeseasonalizedRegressor": DeseasonalizedRegressor(regressor(), **options),
    }
    return {
        name: evaluate.progressive_val_score(dataset, pipeline, metrics.MAE()).get()
        for name, pipeline in pipelines.items()
    }


CASES = {
    "AirlinePassengers": (time_of_year, {"period": "1y", "on": "month", "multiplicative": True}),
    "WaterFlow": (time_of_day, {"period": "1d", "on": "Time", "tz": "Europe/Rome"}),
}

results = {}
for name, (calendar, options) in CASES.items():
    # 0.01 is river's default. At 0.3 the intercept follows the level by itself.
    for rate in (0.01, 0.3):
        results[name, rate] = compare(getattr(datasets, name)(), calendar, rate, **options)
        print(f"{name}, intercept_lr={rate}")
        for pipeline, error in results[name, rate].items():
            print(f"  {pipeline:<24} MAE {error:6.2f}")
