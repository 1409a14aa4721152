"""What `run --serve` costs a busy feed: `python benchmarks/serving.py` (Linux only).

Two processes get the same hourly rows through a pipe, a day at a time and in turns, as fast as they
take them. One serves, and ten clients ask it for the fleet, a sensor and now and then the metrics:
first once a second as the page does, then without a pause. The window is short, so that the models
are full before the measured days, and any growth in memory would be the server's.
"""

import argparse
import contextlib
import itertools
import os
import random
import re
import subprocess
import sys
import threading
import time
import urllib.request
from pathlib import Path

import numpy as np

CLIENTS, WARM_DAYS = 10, 8


class Run:
    def __init__(self, *flags):
        flags = ["--key", "sensor", "--period", "1d", "--window", "4d", "--alarms", *flags]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        command = [sys.executable, "-m", "streamdecomp", "run", "-", *flags]
        self.process = subprocess.Popen(command, **pipes)
        self._send(b"sensor,time,value\n")
        self._due = 1

    def _send(self, text):
        self.process.stdin.write(text)
        self.process.stdin.flush()

    def feed(self, text):
        """The seconds by the clock and by the processor until every row is answered."""
        wall, cpu = time.perf_counter(), self._cpu()
        threading.Thread(target=self._send, args=[text]).start()
        self._due += text.count(b"\n")
        while self._due:
            answered = self.process.stdout.read1(1 << 20)
            assert answered, self.process.stderr.read()
            self._due -= answered.count(b"\n")
        return np.array([time.perf_counter() - wall, self._cpu() - cpu])

    def _stat(self, field):
        return int(
            Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()[field]
        )

    def _cpu(self):
        return (self._stat(11) + self._stat(12)) / os.sysconf("SC_CLK_TCK")

    def megabytes(self):
        return self._stat(21) * os.sysconf("SC_PAGESIZE") / 1e6


def day_of(sensors, day):
    times = 1_700_000_000 + 3600 * np.repeat(24 * day + np.arange(24), sensors)
    noise = np.random.default_rng(day).normal(0, 0.3, len(times))
    values = (20 + 3 * np.sin(2 * np.pi * times / 86_400) + noise).round(3)
    rows = zip(itertools.cycle(range(sensors)), times.tolist(), values.tolist())
    return "".join(f"plant/{key},{time},{value}\n" for key, time, value in rows).encode()


@contextlib.contextmanager
def polling(url, sensors, pause, waits):
    done = threading.Event()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def poll(client):
        for turn in itertools.count(client):
            paths = ["api/fleet", f"api/sensor?key=plant/{random.randrange(sensors)}"]
            for path in paths + ["metrics"] * (turn % CLIENTS == 0):
                began = time.perf_counter()
                opener.open(url + path).read()
                waits.append(time.perf_counter() - began)
            if done.wait(pause):
                return

    clients = [threading.Thread(target=poll, args=[i]) for i in range(CLIENTS)]
    for client in clients:
        client.start()
    try:
        yield
    finally:
        done.set()
        for client in clients:
            client.join()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sensors", type=int, default=10_000)
    parser.add_argument("--days", type=int, default=6, help="measured for each kind of client")
    arguments = parser.parse_args()
    sensors, plain, served = arguments.sensors, Run(), Run("--serve", "0")
    days = (day_of(sensors, day) for day in itertools.count())
    try:
        found = (re.search(rb"http://\S+", line) for line in served.process.stderr)
        url = next(filter(None, found))[0].decode()
        for text in itertools.islice(days, WARM_DAYS):
            plain.feed(text), served.feed(text)
        print(
            f"{sensors:,} sensors: {plain.megabytes():.0f} MB, or {served.megabytes():.0f} served"
        )
        for name, pause in {"once a second": 1.0, "without a pause": 0.0}.items():
            alone, polled, waits, memory = 0, 0, [], []
            for text in itertools.islice(days, arguments.days):
                alone += plain.feed(text)
                with polling(url, sensors, pause, waits):
                    polled += served.feed(text)
                memory.append(f"{served.megabytes():.0f}")
            rate, (wall, cpu) = 24 * sensors * arguments.days / alone[1], alone / polled
            print(
                f"{CLIENTS} clients, {name}: {wall:.2f} of the unserved speed by the clock, "
                f"{cpu:.2f} by CPU time ({rate:,.0f} rows a second unserved)\n"
                f"  {len(waits):,} requests, median wait {np.median(waits):.2f} s; "
                f"MB after each day: {' '.join(memory)}"
            )
    finally:
        plain.process.kill(), served.process.kill()


if __name__ == "__main__":
    main()
