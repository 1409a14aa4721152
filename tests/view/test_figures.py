"""The matplotlib figures."""

import json
import re

import numpy as np
import pytest
from feeding import fleet_rows, invoke, write

import streamdecomp as sd
from streamdecomp._plot.chart import Chart
from streamdecomp._plot.page import describe


def wave(count=200, noise=0.1):
    times = np.arange(float(count))
    return times, 20 + np.sin(times * np.pi / 12) + np.random.default_rng(0).normal(0, noise, count)


def panel(figure, label):
    return next(ax for ax in figure.axes if ax.get_ylabel() == label)


def drawn(ax, line=0):
    y = ax.lines[line].get_ydata()
    return y[np.isfinite(y)]


@pytest.mark.parametrize("garbled", [1e19, -1.7e308])
@pytest.mark.parametrize(("at", "back"), [(0, 0), (1, 0), (100, 0), (100, 5)])
def test_one_garbled_row_flattens_no_panel(at, back, garbled, tmp_path):
    times, values = wave()
    times[at] -= back
    values[at] = garbled
    figure = sd.Decomposer(24).update_many(times, values).plot(tmp_path / "parts.png")
    assert max(np.ptp(ax.get_ylim()) for ax in figure.axes) < 50


def test_a_clipped_spike_shows_that_it_is_and_its_size(tmp_path):
    times, values = wave(400, noise=0.01)
    values[[200, 203, 300]] += [1.5, 5, -3]
    result = sd.decompose(times, values, period=24)
    ax = panel(result.plot(tmp_path / "parts.png"), "residual")
    assert ax.get_ylim()[1] < 1.5
    sizes = {text.xy[0]: float(text.get_text()) for text in ax.texts}
    assert sizes == pytest.approx({200: 1.5, 203: 5, 300: -3}, abs=0.1)
    arrows = {line.get_marker(): list(line.get_xdata()) for line in ax.lines}
    assert (arrows["^"], arrows["v"]) == ([200, 203], [300])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["clipped"]


def test_each_period_has_a_panel(tmp_path):
    times, values = wave(700)
    result = sd.decompose(times, values + np.sin(times * np.pi / 84), period=[24, 168])
    figure = result.plot(tmp_path / "parts.png")
    labels = [ax.get_ylabel() for ax in figure.axes]
    assert labels == ["value", "trend", "seasonal, 24", "seasonal, 168", "residual"]
    np.testing.assert_array_equal(drawn(panel(figure, "seasonal, 168")), result.seasonals[1])


@pytest.mark.parametrize("form", [{}, {"multiplicative": True}, {"link": "log"}])
def test_a_page_has_each_part_and_a_long_shape_includes_the_short_one(form, tmp_path):
    times, values = wave(700, noise=0.01)
    x = {"wind": np.random.default_rng(1).normal(size=700)}
    values += np.sin(times * np.pi / 84) + x["wind"]
    result = sd.decompose(times, values, period=[24, 168], regressors=["wind"], x=x, **form)
    sensor = describe(Chart.of(result))
    labels = [each["label"] for each in sensor["panels"]]
    assert labels[2:] == ["seasonal, 24", "seasonal, 168", "effect of wind", "residual"]
    np.testing.assert_allclose(sensor["shapes"][1]["value"], np.roll(result.seasonal[-168:], 28))


def test_the_band_of_an_angle_stays_narrow_across_north():
    noise = np.random.default_rng(0).normal(0, 3, 300)
    result = sd.Decomposer(None, kind="angle").update_many(range(300), noise % 360)
    lower, upper = Chart.of(result).band()
    assert (upper - lower)[100:].max() < 25


def test_an_alarm_is_marked_with_its_kind(tmp_path):
    times, values = wave(600)
    values[550] += 4
    ax = sd.Decomposer(24, alarms=True).update_many(times, values).plot(tmp_path / "x.png").axes[0]
    assert [(text.get_text(), text.xy[0]) for text in ax.texts] == [("spike", 550)]


def test_a_forecast_follows_the_latest_of_its_history(tmp_path):
    model = sd.Decomposer(24)
    past, ahead = model.update_many(*wave()), model.forecast(range(200, 212), level=0.8)
    (ax,) = ahead.plot(tmp_path / "x.png", history=past).axes
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_array_equal(lines["value"], past.values[-100:])
    np.testing.assert_array_equal(lines["forecast"], ahead.expected)
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {*ahead.lower, *ahead.upper}
    assert ax.collections[0].get_label() == "80% interval"


def test_a_page_holds_its_data_and_lets_no_title_out(tmp_path):
    ahead = sd.HoltWinters(24).fit(*wave()).forecast([200, 201])
    ahead.plot(tmp_path / "x.html", title="</script><b>")
    page = (tmp_path / "x.html").read_text()
    (sensor,) = json.loads(re.search('id="data">(.*?)</script>', page)[1])
    assert (sensor["key"], sensor["forecast"]["upper"]) == ("</script><b>", ahead.upper.tolist())
    assert "</script><b>" not in page


def test_a_fleet_is_drawn_as_small_panels(tmp_path, monkeypatch):
    monkeypatch.setattr("streamdecomp._app.commands._plotting.MOST_KEYS", 3)
    keys = ["$a^$", "sensor1", "sensor2", "sensor3"]
    source = write(tmp_path / "fleet.csv", sorted(fleet_rows(3, keys)))
    said = invoke("run", source, "--period", "1d", "--key", "sensor", "--plot", tmp_path / "x.svg")
    picture = (tmp_path / "x.svg").read_text()
    assert [key for key in keys if key in picture] == keys[:3]
    assert "only the first 3 keys" in said.stderr


def test_holidays_get_a_panel_of_their_own():
    hours = np.arange(24 * 28)
    times = np.datetime64("2024-01-01T00") + hours
    working = np.is_busday(times.astype("M8[D]"), holidays=["2024-01-24"])
    values = np.random.default_rng(0).normal(20 + 9 * working * (hours % 24 > 11), 0.2)
    result = sd.Decomposer(["1d", "7d"], holidays=["2024-01-24"]).update_many(times, values)
    panels = {ax.get_ylabel(): ax for ax in result.plot().axes}
    assert "seasonal" not in panels
    assert panels["holidays"].lines[0].get_ydata().min() == pytest.approx(-9, abs=2)
