"""The metrics, as a real Prometheus takes them."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
from urllib.parse import urlsplit

import httpx
import pytest
from browsing import ODD_KEY, faulty_rows, healthy_rows, serving
from feeding import needs, table, wait_for, write

from streamdecomp._app.server.access import TOKEN

pytestmark = pytest.mark.prometheus

SECRET = "a-token-for-these-tests"


@contextlib.contextmanager
def prometheus(folder, target):
    """Scrapes `target`, and yields a function from a query to its values by key."""
    job = {"job_name": "plant", "static_configs": [{"targets": [target]}]}
    job |= {"scrape_interval": "2s", "authorization": {"credentials": SECRET}}
    (folder / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"

    def ask(query):
        with contextlib.suppress(httpx.HTTPError):  # until it is up
            reply = client.get("api/v1/query", params={"query": query}).raise_for_status().json()
            return {r["metric"].get("key"): float(r["value"][1]) for r in reply["data"]["result"]}

    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    command = ["prometheus", *flags, f"--web.listen-address={address}"]
    with (
        httpx.Client(base_url=f"http://{address}", trust_env=False) as client,
        subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process,
    ):
        try:
            yield ask
        finally:
            process.kill()


def test_prometheus_scrapes_a_run_and_promtool_finds_no_fault(tmp_path):
    needs(shutil.which("prometheus") and shutil.which("promtool"), "needs prometheus and promtool")
    rows = healthy_rows([ODD_KEY, 'a "b" \\ é\n} 1']) + faulty_rows("pump")
    source = write(tmp_path / "feed.csv", sorted(rows, key=lambda row: row[1]))
    flags = ["--key", "sensor", "--period", "1d", "--alarms", "-o", tmp_path / "out.csv"]
    with serving("run", source, *flags, env={**os.environ, TOKEN: SECRET}) as run:
        wait_for(lambda: any("still serving" in line for line in run.said))
        text = run.client.get("metrics", auth=("", SECRET)).raise_for_status().content
        checked = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True)
        assert (checked.returncode, checked.stderr) == (0, b"")
        trends = {row["key"]: float(row["trend"]) for row in table(flags[-1].read_text())}
        with prometheus(tmp_path, urlsplit(run.url).netloc) as ask:
            wait_for(lambda: ask("streamdecomp_trend"))
            assert ask("streamdecomp_trend") == trends
            assert ask("streamdecomp_alarm == 1") == {"pump": 1}
            assert ask("sum(streamdecomp_rows_total)") == {None: len(rows)}
