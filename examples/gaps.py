"""How much of the seasonal swing is lost as rows go missing: `python examples/gaps.py`.

This is the experiment of Eckner's Table 1, on monthly means of the sample. Rows are removed at
random. streamdecomp gets the rest as they are; STL needs a grid, so it gets them interpolated.
It needs pandas and statsmodels, which the `dev` extra installs.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.seasonal import STL

import streamdecomp as sd

WEEKLY = pd.read_csv(Path(__file__).parent / "data" / "co2.csv", index_col=0, parse_dates=True)
MONTHLY = WEEKLY["co2"].resample("MS").mean().dropna()


def swing(factors):
    """From the highest month's mean factor to the lowest's."""
    return np.ptp(factors.groupby(factors.index.month).mean())


def swings(series):
    ours = sd.decompose(series, period="1y", multiplicative=True).to_pandas()["seasonal"]
    logs = np.log(series.asfreq("MS").interpolate())
    periodic = STL(logs, seasonal=10 * len(logs) + 1, seasonal_deg=0).fit().seasonal
    return swing(ours), swing(np.exp(periodic))


def losses(missing, draws=60):
    """The mean share of the full series' swing that is lost, by streamdecomp and by STL."""
    rng = np.random.default_rng(0)
    thinned = [swings(MONTHLY[rng.random(len(MONTHLY)) > missing]) for _ in range(draws)]
    return 1 - np.mean(thinned, axis=0) / swings(MONTHLY)


if __name__ == "__main__":
    print("missing  streamdecomp     STL")
    for share in (0.2, 0.4, 0.6, 0.8):
        ours, stl = losses(share)
        print(f"{share:7.0%}  {ours:12.1%}  {stl:6.1%}")
