"""All the checks of one decomposition, as text and as a figure."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.results import Decomposition
from streamdecomp._plot.residuals import plot_summary
from streamdecomp._time.times import read_times, restore
from streamdecomp.diagnostics._correlation import Autocorrelation, autocorrelation, standard_error
from streamdecomp.diagnostics._tests import RunsTest, ShapiroWilk, runs_test, shapiro_wilk

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Summary:
    """What `summary` finds. Print it, or `plot()` it.

    A strength is 1 − var(residual) / var(component + residual), from 0 for none to 1.

    >>> import streamdecomp as sd
    >>> fitted = sd.HoltWinters(4).fit(range(40), [1, 5, 3, 1] * 10).fitted
    >>> round(summary(fitted).seasonal_strength["4"], 3)
    1.0
    """

    rows: int
    outliers: int
    mean: float
    standard_error: float
    deviation: float
    autocorrelation: Autocorrelation
    runs_test: RunsTest
    shapiro_wilk: ShapiroWilk
    trend_strength: float
    seasonal_strength: dict[str, float]
    _points: tuple[Floats, Floats, Floats] = field(compare=False)
    """The times, the fitted values and the residuals."""

    def __repr__(self) -> str:
        runs, normal, correlation = self.runs_test, self.shapiro_wilk, self.autocorrelation
        first = ", ".join(f"{value:.3f}" for value in correlation.values[1:4])
        lines = {
            "rows": f"{self.rows}"
            + (f", and {self.outliers} outliers left out" * bool(self.outliers)),
            "trend strength": f"{self.trend_strength:.3f}",
            **{f"seasonal strength, {p}": f"{s:.3f}" for p, s in self.seasonal_strength.items()},
            "residual mean": f"{self.mean:.3g} (standard error {self.standard_error:.3g})",
            "residual deviation": f"{self.deviation:.4g}",
            "autocorrelation": f"{first} (steps of {correlation.step})",
            "runs about zero": "{} seen, {:.1f} expected, p {:.3g}".format(*runs),
            "Shapiro-Wilk": f"W {normal.statistic:.4f}, p {normal.p_value:.3g}",
        }
        width = max(map(len, lines)) + 2
        return "\n".join(f"{name:{width}}{text}" for name, text in lines.items())

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the residual over time, against the fit and the normal, and its autocorrelation.

        With a `path` the figure is saved there, and no window is involved.
        """
        return plot_summary(self, path)


def summary(result: Decomposition, *, lags: int | None = None) -> Summary:
    """Check a decomposition's residual, and measure the strength of its components.

    Only rows whose status is "ok" or "level_shift" count. Factors are taken as their logarithms.

    >>> import streamdecomp as sd
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> summary(sd.HoltWinters(slope=False).fit(range(200), noise).fitted).rows
    199
    """
    if not isinstance(result, Decomposition):
        raise TypeError(
            f"summary takes a Decomposition, not {type(result).__name__}; "
            "pass what decompose() or update_many() returned"
        )
    _, seconds, kind, _ = read_times(result.times)
    parts = np.vstack([result.residual, result.trend, result.seasonal, *result.seasonals])
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = np.log(parts) if result.multiplicative else parts
    counted = np.isin(result.status, ("ok", "level_shift")) & np.isfinite(parts).all(axis=0)
    rows = np.flatnonzero(counted)[np.argsort(seconds[counted], kind="stable")]
    if len(rows) < 3:
        raise ValueError(f"only {len(rows)} rows have a value and are past the warm-up; give more")
    times = seconds[rows] if kind == "number" else restore(seconds[rows], "datetime64[us]")
    residual, trend, seasonal, *seasonals = parts[:, rows]
    strengths = [_strength(part, residual) for part in seasonals]
    return Summary(
        rows=len(rows),
        outliers=int((result.status == "outlier").sum()),
        mean=float(residual.mean()),
        standard_error=standard_error(times, residual),
        deviation=_deviation(residual),
        autocorrelation=autocorrelation(times, residual, lags=lags),
        runs_test=runs_test(residual),
        shapiro_wilk=shapiro_wilk(residual),
        trend_strength=_strength(trend, residual),
        seasonal_strength=dict(zip(result.periods, strengths, strict=True)),
        _points=(times, trend + seasonal, residual),
    )


def _strength(part: Floats, residual: Floats) -> float:
    together = _deviation(part + residual)
    return 1 - min(_deviation(residual) / together, 1.0) ** 2 if together else 0.0


def _deviation(values: Floats) -> float:
    """The sample deviation, also of values whose squares a float cannot hold."""
    size = float(np.abs(values).max()) or 1.0
    return size * float(np.std(values / size, ddof=1))
