"""A day ahead with known weather and holidays: `python benchmarks/drivers.py FOLDER`.

Each figure is a mean absolute error. The peer is scikit-learn's gradient boosting, refitted for
every scored day, which takes some minutes; `--no-peer` leaves it out. docs/benchmarks.md says what
the files hold and where they come from.
"""

import argparse
from pathlib import Path

import holidays
import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

import streamdecomp as sd

COUNTRIES = {"bike_rentals": "US", "highway_traffic": "US", "gas_sensor": "IT"}
LAGS = (1, 2, 7, 14)  # in days


def scored_days(days, off):
    """After 100 days: some 50 ordinary ones, and every holiday on a weekday."""
    dates, rows = np.unique(days, return_counts=True)
    dates = dates[(rows >= 20) & (dates >= dates[0] + np.timedelta64(100, "D"))]
    ordinary, holiday = dates[~np.isin(dates, off)], dates[np.isin(dates, off)]
    stride = len(ordinary) // 45 | 1
    return {
        "ordinary": ordinary[:: stride if stride % 7 else 9],
        "holiday": holiday[np.is_busday(holiday)],
    }


def ours(table, days, **options):
    model, expected = sd.Decomposer(["1d", "7d"], **options), np.empty(len(table))
    for rows in np.split(np.arange(len(days)), np.unique(days, return_index=True)[1][1:]):
        day = table.iloc[rows]
        x = {name: day[name].to_numpy() for name in options.get("regressors", ())}
        expected[rows] = model.forecast(day.index, x=x).expected
        model.update_many(day["value"], x=x)
    return expected


def boosted(table, days, off, scored):
    """It has the calendar, the regressors, and the same hour of earlier days with their means."""
    times, values = table.index, table["value"][~table.index.duplicated()]
    means = values.groupby(values.index.normalize()).mean()
    features = table.drop(columns="value").assign(
        hour=times.hour,
        weekday=times.day_of_week,
        date=times.day_of_year,
        holiday=np.isin(days, off),
    )
    for lag in LAGS:
        earlier = times - pd.Timedelta(days=lag)
        features[f"lag {lag}"] = values.reindex(earlier).to_numpy()
        features[f"mean {lag}"] = means.reindex(earlier.normalize()).to_numpy()
    expected = np.full(len(table), np.nan)
    for day in scored:
        peer = HistGradientBoostingRegressor(loss="absolute_error", early_stopping=False)
        peer.fit(features[days < day], table["value"][days < day])
        expected[days == day] = peer.predict(features[days == day])
    return expected


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--no-peer", action="store_true")
    options = parser.parse_args()
    paths = [path for name in COUNTRIES if (path := options.folder / f"{name}.csv").exists()]
    if not paths:
        parser.error(f"{options.folder} has no CSV file named after one of {list(COUNTRIES)}")
    columns = ["defaults", "regressors", "and holidays", "gradient boosting"][: 4 - options.no_peer]
    print(f"| series | days | {' | '.join(columns)} |\n" + "| --- " * (2 + len(columns)) + "|")
    for path in paths:
        table = pd.read_csv(path, index_col=0, parse_dates=True).dropna(subset="value")
        days, country = table.index.to_numpy("datetime64[D]"), COUNTRIES[path.stem]
        calendar = holidays.country_holidays(country, years=set(table.index.year))
        off, names = np.array(list(calendar), "datetime64[D]"), list(table.columns.drop("value"))
        scored = scored_days(days, off)
        forecasts = [
            ours(table, days),
            ours(table, days, regressors=names),
            ours(table, days, regressors=names, holidays=country),
        ]
        if not options.no_peer:
            forecasts.append(boosted(table, days, off, np.concatenate(list(scored.values()))))
        for kind, dates in scored.items():
            errors = np.abs(forecasts - table["value"].to_numpy())[:, np.isin(days, dates)]
            cells = " | ".join(f"{error:.0f}" for error in errors.mean(axis=1))
            print(f"| {path.stem} | {len(dates)} {kind} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
