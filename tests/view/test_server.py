"""`run --serve`, through HTTP on loopback."""

import contextlib
import os
import signal
import socket
import time
from datetime import datetime
from urllib.parse import urlsplit

import httpx
import numpy as np
import pytest
from browsing import ODD_KEY, faulty_rows, healthy_rows, serving
from feeding import PARTS, as_csv, invoke, table, wait_for, write
from prometheus_client.parser import text_string_to_metric_families
from starlette.responses import Response

import streamdecomp as sd
from streamdecomp._app.server import hosting
from streamdecomp._app.server.access import TOKEN

SECRET = "a-token-for-these-tests"
FLAGS = ["--key", "sensor", "--period", "1d", "--period", "7d", "--tz", "Asia/Kolkata", "--alarms"]
ROWS = sorted(healthy_rows(["attic", ODD_KEY, "Cellar"]) + faulty_rows("pump"), key=lambda r: r[1])


def port_of(run):
    return "127.0.0.1", urlsplit(run.url).port


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("served")


@pytest.fixture(scope="module")
def run(folder):
    """A run that was asked questions, and had clients that never read, while its rows came."""
    flags = ["-o", folder / "out.csv", "--state", folder / "state", "--metrics-keys", 3]
    environment = {**os.environ, TOKEN: SECRET}
    with (
        serving("run", "-", *FLAGS, *flags, env=environment) as run,
        contextlib.ExitStack() as stack,
    ):
        run.client.headers["Authorization"] = f"Bearer {SECRET}"
        run.idle = [
            stack.enter_context(socket.create_connection(port_of(run), 120))
            for _ in range(hosting.MOST_CONNECTIONS + 3)
        ]
        run.idle[-1].sendall(
            f"GET /assets/plotly.min.js HTTP/1.1\r\nHost: localhost\r\n"
            f"Authorization: Bearer {SECRET}\r\n\r\n".encode()
        )
        lines = as_csv(ROWS).splitlines(keepends=True)
        for start in range(0, len(lines), 300):
            run.send("".join(lines[start : start + 300]))
            for sensor in run.get("api/fleet")["sensors"]:
                run.get("api/sensor", key=sensor["key"], horizon="9d")
        run.process.stdin.close()
        wait_for(lambda: any("still serving" in line for line in run.said))
        yield run


@pytest.fixture(scope="module")
def written(run, folder):
    return table((folder / "out.csv").read_text())


def test_clients_change_no_number(written):
    assert written == table(invoke("run", "-", *FLAGS, input=as_csv(ROWS)).stdout)


def test_the_oldest_connections_make_way(run):
    with contextlib.suppress(ConnectionResetError):
        assert run.idle[0].recv(1) == b""


def test_the_fleet_has_open_alarms_on_top_and_can_be_searched(run):
    def keys(**query):
        return [sensor["key"] for sensor in run.get("api/fleet", **query)["sensors"]]

    assert keys() == ["pump", ODD_KEY, "attic", "Cellar"]
    assert keys(q="cELL") == ["Cellar"]
    assert keys(offset=2, limit=1) == ["attic"]
    health = run.get("healthz")
    assert [health[name] for name in ("ended", "rows", "alarmed")] == [True, len(ROWS), 1]


def test_a_sensor_has_the_rows_that_were_written(run, written):
    rows = run.get("api/sensor", key=ODD_KEY, rows=50)["rows"]
    expected = [row for row in written if row["key"] == ODD_KEY][-50:]
    for name in ("value", *PARTS):
        assert rows[name] == [float(row[name]) for row in expected]
    assert rows["time"][-1].endswith("+05:30")
    assert datetime.fromisoformat(rows["time"][-1]).timestamp() == float(expected[-1]["time"])
    np.testing.assert_allclose(np.add(rows["seasonal_1d"], rows["seasonal_7d"]), rows["seasonal"])


def test_the_band_holds_the_rows_that_score_within_two(run):
    rows = run.get("api/sensor", key="attic", rows=200)["rows"]
    inside = np.less(rows["lower"], rows["value"]) & np.less(rows["value"], rows["upper"])
    assert inside.tolist() == [abs(score) < 2 for score in rows["score"]]
    assert 0.85 < inside.mean() < 1


def test_a_sensor_has_its_models_forecast_and_shape(run, folder):
    sensor = run.get("api/sensor", key="attic", horizon="6h", level=0.8)
    times = [datetime.fromisoformat(each).timestamp() for each in sensor["forecast"]["time"]]
    model = sd.KeyedDecomposer.load(folder / "state")["attic"]
    assert times[-1] == model.last_time + 6 * 3600
    np.testing.assert_allclose(sensor["forecast"]["upper"], model.forecast(times, 0.8).upper)
    daily = sensor["shapes"][0]
    utc = np.subtract(daily["phase"], 5.5 / 24)
    np.testing.assert_allclose(daily["value"], 3 * np.sin(2 * np.pi * utc), atol=0.4)
    unchanged = run.client.get("api/sensor", params={"key": "attic", "unless": sensor["version"]})
    assert unchanged.status_code == 204


def test_the_metrics_are_the_newest_rows_of_a_capped_set_of_keys(run, written):
    families = text_string_to_metric_families(run.client.get("metrics").text)
    found = {
        (sample.name.removeprefix("streamdecomp_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }
    newest = {row["key"]: row for row in written}
    keys = [labels[1] for labels in found if labels[0] == "trend"]
    assert (len(keys), keys[0], found["keys",], found["omitted_keys",]) == (3, "pump", 4, 1)
    for key in keys:
        assert [found[name, key] for name in PARTS] == [float(newest[key][name]) for name in PARTS]
        assert found["lower", key] < found["expected", key] < found["upper", key]
        assert found["alarm", key] == (key == "pump")
    assert found["rows_total", "ok"] == sum(row["status"] == "ok" for row in written)
    assert found["lag_seconds",] == pytest.approx(time.time() - ROWS[-1][1], abs=600)


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/", {"Host": "example.com"}, 400),
        ("GET", "/metrics", {"Authorization": "Bearer wrong"}, 401),
        ("POST", "/api/fleet", {}, 405),
        ("GET", "/assets/page.html", {}, 404),
        ("GET", "/api/sensor?key=nobody", {}, 404),
        ("GET", "/api/fleet?limit=-1", {}, 400),
        ("GET", "/api/sensor?key=attic&level=nan", {}, 400),
        ("GET", "/api/sensor?key=attic&horizon=soon", {}, 400),
        ("GET", "/api/sensor?key=attic&horizon=1e300", {}, 400),
        ("GET", "/api/sensor?key=attic&rows=0", {}, 200),
    ],
)
def test_odd_requests_get_plain_answers(run, method, path, headers, status):
    assert run.client.request(method, path, headers=headers).status_code == status
    assert not any("Traceback" in line for line in run.said)


def test_after_a_restart_the_page_has_the_saved_past_and_its_open_alarm(run, folder, tmp_path):
    (tmp_path / "state").write_bytes((folder / "state").read_bytes())
    source = write(tmp_path / "more.csv", [("new", ROWS[-1][1] + 1, 1.0)])
    flags = ["-o", os.devnull, "--state", tmp_path / "state"]
    with serving("run", source, *FLAGS, *flags) as again:
        wait_for(lambda: any("still serving" in line for line in again.said))
        before, after = (each.get("api/sensor", key="pump") for each in (run, again))
        assert after["forecast"]["time"][-1] == before["forecast"]["time"][-1]
        assert after["rows"]["value"][:300] == before["rows"]["value"][:300]
        assert after["rows"]["time"][:300] == before["rows"]["time"][:300]
        assert after["alarms"][-1]["start"] == before["alarms"][-1]["start"]
        again.process.send_signal(signal.SIGINT)
        assert again.process.wait(60) == 0


def test_a_busy_client_gets_only_a_share_of_the_processor(monkeypatch):
    async def burn(scope, receive, send):
        until = time.thread_time() + 0.01
        while time.thread_time() < until:
            pass
        await Response()(scope, receive, send)

    monkeypatch.setattr(hosting, "BURST", 0.0)
    with socket.create_server(("127.0.0.1", 0)) as listener, hosting.hosted(burn, listener):
        url, began = f"http://127.0.0.1:{listener.getsockname()[1]}", time.monotonic()
        with httpx.Client(trust_env=False, verify=False, timeout=60) as client:
            for _ in range(25):
                client.get(url)
        assert time.monotonic() - began > 0.18 / hosting.CPU_SHARE
