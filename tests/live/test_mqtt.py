"""Against a real mosquitto on loopback."""

import json
import os
import shutil
import subprocess
import time
from datetime import datetime
from pathlib import Path

import pytest
import state_samples as samples
from brokers import stop, subscribed
from feeding import fleet_rows, invoke, line_count, needs, table, wait_for, write

import streamdecomp as sd
from streamdecomp._app.runner.address import PASSWORD, Address
from streamdecomp._app.runner.journal import Journal, Message


def test_no_reading_is_lost_or_doubled_when_the_broker_restarts_or_we_are_killed(broker, tmp_path):
    rows = fleet_rows(300, ["plant/a", "plant/b/inner"])
    state, output = tmp_path / "state", tmp_path / "out.csv"
    command = [f"mqtt://127.0.0.1:{broker.port}/plant/#", "--state", state, "-o", output]
    broker.start()
    with subscribed(*command) as process:
        broker.send_rows(rows[:200])
        broker.stop()  # with messages still on their way
        broker.start()
        broker.send_rows(rows[190:300])  # a sender that repeats what it is unsure of
        wait_for(lambda: line_count(output) > 300)
        broker.send_rows(rows[300:400])
        process.kill()
        assert "lost the connection" in process.stderr.read()
    assert len(sd.KeyedDecomposer.load(state)) == 0  # so it all rests on the journal
    broker.send_rows(rows[400:500])
    with subscribed(*command) as process:
        broker.send_rows(rows[500:])
        wait_for(lambda: line_count(output) > 600)
        stop(process)
    flags = ["--period", "1d", "--key", "sensor", "--state", tmp_path / "whole"]
    assert output.read_text() == invoke("run", write(tmp_path / "all.csv", rows), *flags).stdout
    models = [sd.KeyedDecomposer.load(tmp_path / name).to_bytes() for name in ("state", "whole")]
    assert models[0] == models[1]
    assert (tmp_path / "state.journal").read_bytes() == b""


def test_bare_numbers_bad_messages_and_published_results(broker):
    broker.start()
    broker.send([("a", "99")], retain=True)
    results = []
    url = f"mqtt://127.0.0.1:{broker.port}/#"
    with subscribed(url, "--publish", "parts", stdout=subprocess.PIPE) as process:
        with broker.client() as client:
            client.on_message = lambda _, __, m: results.append((m.topic, json.loads(m.payload)))
            client.subscribe("parts/#", qos=1)
            before = time.time()
            naive = '{"time": "2024-01-01T00:00", "value": 7}'
            for message in [("b", naive), ("a", 5), ("b", "{oops"), ("a", naive), ("a", 5)]:
                client.publish(*message, qos=1)
            wait_for(lambda: len(results) == 3)
        log = stop(process)
        rows = table(process.stdout.read())
    assert [(topic, row["value"]) for topic, row in results] == [
        ("parts/b", 7),
        ("parts/a", 5),
        ("parts/a", 5),
    ]
    assert [row["time"] for row in rows] == [row["time"] for _, row in results]
    assert before <= datetime.fromisoformat(rows[1]["time"]).timestamp() <= time.time()
    assert "(topic 'b')" in log
    assert "3 rows: 3 warming_up; 2 bad" in log


def test_tls_a_password_and_a_key_field(broker, tmp_path):
    needs(shutil.which("openssl"), "needs openssl, to make a certificate")
    key, cert, users = (tmp_path / name for name in ("key.pem", "cert.pem", "users"))
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, "meter", "swordfish"], check=True)
    files = [f"cafile {cert}", f"certfile {cert}", f"keyfile {key}", f"password_file {users}"]
    broker.start(*files, "require_certificate true")
    tls = ["--tls-ca", cert, "--tls-cert", cert, "--tls-key", key]
    url = f"mqtts://meter@127.0.0.1:{broker.port}/#"
    for source, flags, words in [
        (url, [], "--tls-ca"),
        (url, tls[:2], "--tls-cert"),
        (url, tls, "refused the connection"),
        (url.replace("mqtts", "mqtt"), [], "use mqtts://"),
    ]:
        result = invoke("run", source, "--period", "1d", *flags, env={PASSWORD: "haddock"}, code=1)
        assert words in result.stderr
        assert "haddock" not in result.output

    def log_in(client):
        client.tls_set(str(cert), str(cert), str(key))
        client.username_pw_set("meter", "swordfish")

    flags = [*tls, "--key", "id", "--state", tmp_path / "state", "-o", tmp_path / "out.csv"]
    with subscribed(url, *flags, env={**os.environ, PASSWORD: "swordfish"}) as process:
        broker.send([("a", '{"id": "x", "value": 5}')], prepare=log_in)
        wait_for(lambda: line_count(tmp_path / "out.csv") == 2)
        assert "swordfish" not in stop(process)
    assert list(sd.KeyedDecomposer.load(tmp_path / "state")) == ["a/x"]
    assert b"swordfish" not in (tmp_path / "state").read_bytes()
    broker.stop()
    assert "cannot connect" in invoke("run", url, "--period", "1d", code=1).stderr


@pytest.mark.parametrize(
    ("url", "fields"),
    [
        ("mqtt://hub/plant/#", ("hub", 1883, "plant/#", False, None)),
        ("MQTTS://a%40b@hub/+/t%20c?", ("hub", 8883, "+/t c?", True, "a@b")),
        ("mqtt://[::1]:99//x@y", ("::1", 99, "/x@y", False, None)),
        ("mqtt://hub:99/x:1@y", ("hub", 99, "x:1@y", False, None)),
    ],
)
def test_urls_are_read(url, fields):
    assert tuple(vars(Address.parse(url)).values()) == fields


@pytest.mark.parametrize(
    "url",
    [
        "mqtt://me:secret@hub/#",
        "mqtt://me:secret/with#signs@hub/a",
        "mqtt://me@work:secret@hub/a",
        "mqtt://hub",
        "mqtt://hub:secret/a",
        "mqtt://hub/a/#/b",
        "mqtt://hub/a+",
        "https://me:secret@hub/a.csv",
    ],
)
def test_a_bad_url_is_refused_and_never_repeated(url):
    with pytest.raises(ValueError, match=r"URL|filter") as caught:
        Address.parse(url)
    assert "secret" not in str(caught.value)


def test_a_journal_torn_at_any_byte_gives_whole_messages_and_goes_on(tmp_path):
    messages = [Message(n, 0.1 * n, "é/a", n, False, b"\xff\n\0") for n in (1, 2, 3)]
    journal = Journal(tmp_path / "journal")
    journal.append(messages[:2])
    data = (tmp_path / "journal").read_bytes()
    for size in range(len(data) + 1):
        (tmp_path / "journal").write_bytes(data[:size])
        whole = messages[: data[:size].count(b"\n")]
        assert list(journal.recover(0)) == whole
        with (tmp_path / "journal").open("ab") as file:
            file.write(data[: data.index(b"\n") + 1])
        assert list(journal.recover(0)) == [*whole, messages[0]]
    assert list(journal.recover(1)) == messages[1:2]


def test_a_reading_without_a_time_is_dropped_only_as_a_redelivery(broker, tmp_path):
    """The journal stands in for the broker, which cannot be made to redeliver at will."""
    sent = [(1, False), (2, False), (1, True), (3, True), (1, False)]
    messages = [
        Message(n, 1.7e9 + n, "a", packet, again, b"5") for n, (packet, again) in enumerate(sent, 1)
    ]
    flags = ["--period", "1d", "--state", tmp_path / "state", "-o", tmp_path / "out.csv"]
    url = f"mqtt://127.0.0.1:{broker.port}/#"
    invoke("run", write(tmp_path / "first.csv", [("b", 1.7e9, 1)]), "--key", "sensor", *flags)
    Journal(tmp_path / "state.journal").append(messages)
    broker.start()
    with subscribed(url, *flags[2:]) as process:
        assert "1 already read" in stop(process)
    assert [row["time"][17:19] for row in table((tmp_path / "out.csv").read_text())[1:]] == [
        "21",
        "22",
        "24",
        "25",
    ]


def test_a_damaged_line_of_a_journal_costs_no_other(tmp_path):
    messages = [Message(n, 0.1 * n, "a", n, False, b"5") for n in (1, 2, 3)]
    journal, said = Journal(path := tmp_path / "journal"), []
    journal.append(messages)
    path.write_bytes(path.read_bytes().replace(b"[2,", b"[9,"))
    assert list(journal.recover(0, say=said.append)) == [messages[0], messages[2]]
    assert "line 2" in said[0]


def test_a_service_that_an_earlier_release_left_killed_goes_on(broker, tmp_path):
    broker.start()
    for folder in sorted(Path(__file__).parents[1].glob("state/format*")):
        for name in ("service.state", "service.state.journal", "service.csv"):
            shutil.copy(folder / name, tmp_path)
        state, output = tmp_path / "service.state", tmp_path / "service.csv"
        with subscribed(broker.url("plant/#"), "--state", state, "-o", output) as process:
            broker.send_rows(("plant/a", *row) for row in samples.rows(230, 240))
            wait_for(lambda: line_count(output) > 240)  # noqa: B023
            assert "missed them" not in stop(process)
        found = [(int(row["time"]), float(row["value"])) for row in table(output.read_text())]
        assert found == samples.rows(0, 240)
        assert sum(sd.KeyedDecomposer.load(state)["plant/a"].counts.values()) == 240
