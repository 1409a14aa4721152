"""river estimators that are built on a `Decomposer`.

Each takes `period`, `on` (the name of the time feature) and any option of `Decomposer`, and keeps
that model as `decomposer`. Without `on` it counts rows, and durations are numbers of rows.
"""

from streamdecomp.river._anomaly import (
    AlarmDetector,
    AnomalyDetector,
    FeatureAlarmDetector,
    FeatureAnomalyDetector,
)
from streamdecomp.river._features import ComponentFeatures
from streamdecomp.river._forecaster import Forecaster
from streamdecomp.river._regressor import DeseasonalizedRegressor

__all__ = [
    "AlarmDetector",
    "AnomalyDetector",
    "ComponentFeatures",
    "DeseasonalizedRegressor",
    "FeatureAlarmDetector",
    "FeatureAnomalyDetector",
    "Forecaster",
]
