"""The report's table and plot, and the command that prints them."""

import csv
import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from streamdecomp._app.commands import main
from streamdecomp.evaluation import replay

TIMES = [datetime(2024, 1, 1) + timedelta(hours=hour) for hour in range(360)]
VALUES = (10 + 3 * np.sin(np.arange(360) * np.pi / 12)).round(2)
VALUES += np.random.default_rng(0).normal(0, 0.2, 360).round(2)
FLAGS = ["--period", "1d", "--horizon", "1h", "--horizon", "6h"]


@pytest.fixture(scope="module")
def report():
    return replay(TIMES, VALUES, period="1d", horizon=["6h", "1h"])


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "in.csv"
    path.write_text("t,v\n" + "".join(f"{t},{v}\n" for t, v in zip(TIMES, VALUES, strict=True)))
    return path


def evaluate(*arguments):
    return CliRunner().invoke(main, ["evaluate", *map(str, arguments)], catch_exceptions=False)


def test_the_tables_hold_the_scores(report):
    score = report.score("Decomposer", timedelta(hours=6))
    line = next(line for line in str(report).splitlines() if line.startswith("6h       Decomposer"))
    assert line.split()[2:4] == [str(score.n), f"{score.mae:#.4g}"]
    frame = report.to_pandas().set_index(["scope", "model", "horizon"])
    assert frame.loc[("overall", "Decomposer", "6h"), "mae"] == score.mae
    assert report.to_polars()["mae"].to_list() == frame["mae"].tolist()


def test_a_wrong_look_up_names_the_choices(report):
    with pytest.raises(KeyError, match="seasonal naive"):
        report.score("ours")
    with pytest.raises(KeyError, match=r"1h.*6h"):
        report.score("naive")


def test_the_plot_draws_the_scores(report, tmp_path):
    figure = report.plot(tmp_path / "plot.png")
    heights = sorted(bar.get_height() for bar in figure.axes[0].patches)
    assert heights == sorted(line["mae"] for line in report.to_dicts()[:6])
    assert (tmp_path / "plot.png").stat().st_size > 10_000


def test_an_empty_report_prints_and_plots(tmp_path):
    empty = replay([], [], period=12, horizon=1)
    assert str(empty).startswith("0 rows")
    assert empty.plot(tmp_path / "plot.svg").axes[1].texts[0].get_text() == "nothing scored"


def test_the_command_gives_the_library_s_figures(report, source, tmp_path):
    output, plot = tmp_path / "out.csv", tmp_path / "out.svg"
    assert evaluate(source, *FLAGS, "-o", output, "--plot", plot).exit_code == 0
    lines = list(csv.DictReader(output.read_text().splitlines()))
    assert [float(line["mae"]) for line in lines] == pytest.approx(report.to_pandas()["mae"])
    assert "Error by horizon" in plot.read_text()
    assert f"{report.score('Decomposer', '1h').mae:#.4g}" in evaluate(source, *FLAGS).stdout


def test_each_key_is_scored_alone(report, tmp_path):
    path = tmp_path / "keys.csv"
    rows = (f"a,{t}Z,{v}\nb,{t}Z,{10 * v}\n" for t, v in zip(TIMES, VALUES, strict=True))
    path.write_text("site,t,v\n" + "".join(rows))
    result = evaluate(path, *FLAGS, "--key", "site", "--format", "jsonl")
    assert "NaN" not in result.stdout
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    first = {line["key"]: line["mae"] for line in reversed(lines)}
    mae = report.score("Decomposer", "1h").mae
    assert first == pytest.approx({"a": mae, "b": 10 * mae}, rel=1e-3)


def test_auto_scores_no_row_that_chose_the_period(source):
    result = evaluate(source, "--period", "auto", "--horizon", "1h", "--format", "jsonl")
    assert "--period 1d" in result.stderr
    assert json.loads(result.stdout.splitlines()[0])["n"] == 240


def test_bad_rows_are_reported_and_outlived(source):
    source.write_text(source.read_text() + "never,1\n2024-01-16 00:00:00,0\n")
    result = evaluate(source, *FLAGS, "--multiplicative")
    assert result.stdout.startswith("361 rows, 1 missing")
    assert "line 362" in result.stderr
    assert "not positive" in result.stderr
    assert evaluate(source, *FLAGS, "--strict").exit_code == 1


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (["--horizon", "1m"], 2, "--horizon '1m' is ambiguous"),
        (["--horizon", "1h", "--warm-up", "soon"], 2, "--warm-up 'soon'"),
        (["--horizon", "1h", "--level", "95"], 2, "between 0 and 1"),
        (["--horizon", "24"], 1, "unit"),
        (["--horizon", "30d"], 1, "no forecast could be scored"),
    ],
)
def test_wrong_flags(source, flags, code, message):
    result = evaluate(source, "--period", "1d", *flags)
    assert (result.exit_code, result.stdout) == (code, "")
    assert message in result.stderr


@pytest.mark.parametrize("at", [200, 350])
def test_a_garbled_value_can_be_plotted(at, tmp_path):
    values = np.where(np.arange(360) == at, 1e300, VALUES)
    figure = replay(TIMES, values, period="1d", horizon="1h").plot(tmp_path / "errors.png")
    assert all(np.isfinite(ax.get_ylim()).all() for ax in figure.axes)
