"""A run that serves on loopback, and Chromium to look at it."""

import contextlib
import os
import re
import shutil
import subprocess
import threading

import httpx
from feeding import needs, rows_of, started, wait_for

ODD_KEY = "<img src=x onerror=alert(1)>"
QUIET_CHROMIUM = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server"
)


def healthy_rows(keys):
    """They go on for as long as the faulty ones, so that none is silent."""
    rows = rows_of(520, seed=7)
    return [(key, time, value + i) for i, key in enumerate(keys) for time, value in rows]


def faulty_rows(key):
    """Healthy rows, and then a few that are far too low."""
    rows = rows_of(520, seed=7)
    return [(key, time, value - 15 * (i >= 516)) for i, (time, value) in enumerate(rows)]


class Served:
    """A process of the command, with a client for its server."""

    def __init__(self, process):
        self.process, self.said = process, []
        threading.Thread(target=lambda: self.said.extend(process.stderr), daemon=True).start()
        wait_for(lambda: self._find_url() or process.poll() is not None)
        assert self._find_url(), self.said
        self.url = self._find_url()[0]
        self.client = httpx.Client(base_url=self.url, trust_env=False, timeout=120, verify=False)

    def _find_url(self):
        return re.search(r"http://127\.0\.0\.1:\d+/", "".join(self.said))

    def get(self, path, **query):
        return self.client.get(path, params=query).raise_for_status().json()

    def send(self, text):
        self.process.stdin.write(text)
        self.process.stdin.flush()


@contextlib.contextmanager
def serving(*arguments, **keywords):
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with started(*arguments, "--serve", "0", **pipes, **keywords) as process:
        yield Served(process)


@contextlib.contextmanager
def chromium():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    needs(binary and driver, "needs chromium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = binary
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # when Chromium will not start otherwise
    for flag in QUIET_CHROMIUM.split() + ["--no-sandbox"] * as_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def resize(browser, width, height, *, phone=False, scale=1):
    size = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": phone}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": phone})
