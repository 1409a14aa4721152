"""What the examples on river's data sets are there to show."""

import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / f"river_{name}.py"))


def test_the_decomposition_improves_a_pipeline():
    results = run("pipeline")["results"]
    for errors in results.values():
        assert errors["DeseasonalizedRegressor"] < 0.8 * errors["calendar features"]
    airline = results["AirlinePassengers", 0.3]
    assert airline["ComponentFeatures"] < 0.95 * airline["calendar features"]


def test_the_four_faults_in_the_water_flow_are_found():
    episodes = run("anomalies")["episodes"]
    faults = {f"{t:%m-%d}" for rows in episodes for t, flow, _ in rows if not 90 < flow < 109}
    assert {"03-24", "03-29", "04-03", "04-27"} <= faults
    assert len(episodes) <= 7
    assert sum(map(len, episodes)) < 100  # about 50 rows lie in the faults


def test_the_contest_with_river_s_forecasters():
    results = run("contest")["results"]
    airline = results["AirlinePassengers"]["overall", "1mo"]
    assert airline["streamdecomp"] < 1.2 * min(airline["HoltWinters"], airline["SNARIMAX"])
    # The rivals are in working order too: a step out of phase would show here.
    assert max(airline["HoltWinters"], airline["SNARIMAX"]) < 0.4 * airline["naive"]
    for horizon in ("1h", "6h"):
        water = results["WaterFlow"]["recent", horizon]
        assert min(water, key=water.get) == "streamdecomp"
