"""A real mosquitto on loopback, and runs that subscribe to it."""

import contextlib
import getpass
import json
import os
import shutil
import socket
import subprocess

from feeding import started, wait_for

MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")


class Mosquitto:
    def __init__(self, folder):
        self.folder, self.process = folder, None
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def start(self, *settings):
        common = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}"]
        common += [
            "max_queued_messages 1000000",
            "persistence true",
            f"persistence_location {self.folder}/",
        ]
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join([*common, *(settings or ["allow_anonymous true"]), ""]))
        self.process = subprocess.Popen([MOSQUITTO, "-c", config], stderr=subprocess.DEVNULL)
        wait_for(self._listening, 10)

    def _listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def url(self, topic="#"):
        return f"mqtt://127.0.0.1:{self.port}/{topic}"

    def crash(self):
        self.process.kill()
        self.process.wait()

    def forget(self):
        """Restart without the sessions."""
        self.stop()
        (self.folder / "mosquitto.db").unlink()
        self.start()

    @contextlib.contextmanager
    def heard(self, topic):
        """The topics and payloads that are published within the block."""
        found, ready = [], []
        with self.client() as client:
            client.on_message = lambda _, __, m: found.append((m.topic, json.loads(m.payload)))
            client.on_subscribe = lambda *_: ready.append(True)
            client.subscribe(topic, qos=1)
            wait_for(lambda: ready)
            yield found

    def stop(self):
        if self.process is not None:
            self.process.terminate()
            self.process.wait()

    @contextlib.contextmanager
    def client(self, prepare=lambda client: None):
        from paho.mqtt import client as paho

        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        prepare(client)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            yield client
        finally:
            client.disconnect()
            client.loop_stop()

    def send(self, messages, retain=False, **keywords):
        with self.client(**keywords) as client:
            for sent in [client.publish(*message, qos=1, retain=retain) for message in messages]:
                sent.wait_for_publish(30)

    def send_rows(self, rows):
        self.send([(key, json.dumps({"time": t, "value": value})) for key, t, value in rows])


@contextlib.contextmanager
def subscribed(url, *flags, **keywords):
    command = ["run", url, "--period", "1d", *flags]
    with started(*command, stderr=subprocess.PIPE, text=True, **keywords) as process:
        process.opening = ""
        while "subscribed to" not in process.opening:
            line = process.stderr.readline()
            assert line, process.opening
            process.opening += line
        yield process


def stop(process):
    process.terminate()
    log = process.opening + process.stderr.read()
    assert process.wait() == 0, log
    return log
