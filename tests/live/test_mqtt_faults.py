"""Whatever befalls the service or its broker, no row is cut and no message wedges it."""

import json
import shutil
import signal
import subprocess
import time

import mqtt_faults
import pytest
from brokers import stop, subscribed
from feeding import fleet_rows, line_count, needs, rows_of, table, wait_for

import streamdecomp as sd
from streamdecomp._app.readers import MessageReader
from streamdecomp._app.runner.journal import Journal, Message


@pytest.fixture
def files(tmp_path):
    return tmp_path / "state", tmp_path / "out.csv"


def flags(files, *more):
    return ["--state", files[0], "-o", files[1], *more]


def learned(state):
    models = sd.KeyedDecomposer.load(state).values()
    return sum(sum(model.counts.values()) for model in models)


def written(output):
    """The values of the rows that are whole so far."""
    return [float(row["value"]) for row in table(output.read_text().rpartition("\n")[0])]


def test_a_mix_of_faults_loses_and_doubles_nothing(broker, tmp_path):
    tally = mqtt_faults.run(broker, tmp_path, count=10, seed=1)
    assert tally.keys() >= set(mqtt_faults.FAULTS)


def test_a_restored_backup_cuts_no_rows_and_says_what_was_missed(broker, files, tmp_path):
    rows = fleet_rows(501, "a")
    broker.start()
    for part in (rows[:10], rows[10:500]):
        with subscribed(broker.url(), *flags(files)) as process:
            broker.send_rows(part)
            wait_for(lambda: line_count(files[1]) > rows.index(part[-1]) + 1)  # noqa: B023
            stop(process)
        if len(part) == 10:
            shutil.copy(files[0], tmp_path / "backup")
    shutil.copy(tmp_path / "backup", files[0])
    with subscribed(broker.url(), *flags(files)) as process:
        broker.send_rows(rows[500:])
        wait_for(lambda: line_count(files[1]) > 501)
        assert "has 490 rows that the state does not know" in stop(process)
    assert [int(row["time"]) for row in table(files[1].read_text())] == [row[1] for row in rows]


@pytest.mark.parametrize(
    ("setting", "key", "words"),
    [
        ("max_qos 1", "in/" + "x/" * 198 + "y", "over 200 levels"),
        ("max_packet_size 400", "in/" + "x" * 200, "closes the connection"),
    ],
    ids=["deep", "large"],
)
def test_a_refused_result_holds_up_no_other(broker, files, setting, key, words):
    broker.start("allow_anonymous true", setting)
    command = flags(files, "--publish", "out/parts", "--save-every", "0.1s")
    with broker.heard("out/#") as results, subscribed(broker.url("in/#"), *command) as process:
        broker.send_rows([(key, *rows_of(1)[0]), *fleet_rows(5, ["in/a"])])
        wait_for(lambda: len({row["time"] for _, row in results}) == 5 and learned(files[0]) == 6)
        assert words in stop(process)


def test_a_broker_that_grants_only_qos_0_is_warned_of_and_still_gets_results(broker, files):
    broker.start("allow_anonymous true", "max_qos 0")
    command = flags(files, "--publish", "out", "--save-every", "0.1s")
    with broker.heard("out/#") as results, subscribed(broker.url("in"), *command) as process:
        with broker.client() as client:
            for value in range(5):
                client.publish("in", value).wait_for_publish(30)
        wait_for(lambda: len(results) == 5 and learned(files[0]) == 5)
        assert "grants only QoS 0" in stop(process)


def test_a_message_that_would_swell_is_refused_under_a_memory_cap(broker, files):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))

    broker.start()
    swelling = json.dumps({"🌡" * 990: [0] * 490_000}, separators=",:", ensure_ascii=False)
    with subscribed(broker.url(), *flags(files), preexec_fn=cap) as process:
        broker.send([("a", swelling), ("b", "5")])
        wait_for(lambda: line_count(files[1]) == 2)
        said = stop(process)
    assert "1 bad" in said
    assert "10,000 fields" in said  # and not for want of memory


def test_a_journalled_message_that_fails_is_skipped(broker, files, monkeypatch):
    from click.testing import CliRunner

    from streamdecomp._app.commands import main

    def read(self, payload, read=MessageReader.read, **rest):
        if payload == b"last":
            signal.raise_signal(signal.SIGTERM)
        if payload == b"6":
            raise MemoryError
        return read(self, payload, **rest)

    broker.start()
    with subscribed(broker.url(), *flags(files)) as process:
        stop(process)
    payloads = enumerate([b"5", b"6", b"7", b"last"], 1)
    journal = Journal(files[0].with_suffix(".journal"))
    journal.append([Message(n, 1.7e9 + n, "a", n, False, text) for n, text in payloads])
    monkeypatch.setattr(MessageReader, "read", read)
    command = ["run", broker.url(), "--period", "1d", *map(str, flags(files))]
    assert "cannot read it: MemoryError" in CliRunner().invoke(main, command).stderr
    assert written(files[1]) == [5, 7]


def test_a_burst_at_qos_0_is_answered_and_published(broker, files):
    needs(shutil.which("mosquitto_pub"), "needs mosquitto_pub")
    count = 120_000
    broker.start()
    with subscribed(broker.url("in"), *flags(files, "--publish", "out")) as process:
        send = ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(broker.port), "-t", "in", "-m", "5"]
        subprocess.run([*send, "--repeat", str(count)], check=True)
        wait_for(lambda: process.poll() is not None or line_count(files[1]) > count, 600, 0.5)
        assert f"{count:,} rows" in stop(process)


def test_untimed_readings_in_a_new_session_are_not_taken_for_repeats(broker, files):
    broker.start()
    with subscribed(broker.url(), *flags(files)) as process:
        broker.send([("a", "5")] * 20)
        wait_for(lambda: line_count(files[1]) > 20)
        stop(process)
    broker.forget()
    with subscribed(broker.url(), *flags(files)) as process:
        assert "has forgotten our session" in process.opening
        process.send_signal(signal.SIGSTOP)  # so that these are sent again, flagged as repeats
        broker.send([("a", "5")] * 10)
    with subscribed(broker.url(), *flags(files)) as process:
        broker.send([("a", "6")])
        wait_for(lambda: 6 in written(files[1]))
        stop(process)
    assert written(files[1]) == [5] * 30 + [6]


def test_untimed_readings_that_a_crashed_broker_delivers_again_count_once(broker, files):
    broker.start()
    with subscribed(broker.url(), *flags(files)) as process:
        stop(process)
    broker.send([("a", str(value)) for value in range(100)])
    broker.stop()  # which stores its queue
    broker.start()
    with subscribed(broker.url(), *flags(files)) as process:
        wait_for(lambda: line_count(files[1]) > 100)
        broker.crash()
        broker.start()
        broker.send([("a", "777")])
        wait_for(lambda: 777 in written(files[1]))
        stop(process)
    assert written(files[1]) == [*range(100), 777]


def test_an_alarm_is_written_once_though_the_service_is_killed_in_mid_episode(broker, files):
    rows = fleet_rows(900, ["pump"])
    rows[800:830] = [(key, moment, 0.0) for key, moment, _ in rows[800:830]]
    alarms = files[0].with_name("alarms.jsonl")
    command = [broker.url("pump"), *flags(files, "--alarms", alarms, "--publish", "out")]
    broker.start()
    with broker.heard("out/pump/alarm") as published:
        with subscribed(*command):
            broker.send_rows(rows[:815])
            wait_for(lambda: line_count(files[1]) > 815 and line_count(alarms))
        with subscribed(*command) as process:
            broker.send_rows(rows[815:])
            wait_for(lambda: any(notice["end"] for _, notice in published))
            wait_for(lambda: line_count(files[1]) > 900)
            stop(process)
    notices = list(map(json.loads, alarms.read_text().splitlines()))
    assert [(n["event"], n["kind"], n["key"], n["raised"]) for n in notices] == [
        (event, "dip", "pump", rows[800][1]) for event in ("raised", "ended")
    ]
    assert published[-1][1] == notices[1]
    assert [row["alarm"] for row in table(files[1].read_text()) if row["alarm"]] == ["dip"]


def test_a_sensor_that_stops_is_found_silent_and_one_with_a_slow_clock_is_not(broker, files):
    """Rows are two seconds apart, so that a busy machine's pauses are no silence."""
    alarms = files[0].with_name("alarms.jsonl")
    broker.start()
    with subscribed(broker.url(), *flags(files, "--alarms", alarms)) as process:
        start, clocks = time.time(), {"stops": 0, "slow": -3600}
        past = [start + 2 * i for i in range(-300, 0)]
        broker.send_rows((key, t + off, t % 7) for t in past for key, off in clocks.items())
        while not line_count(alarms):
            assert time.time() < start + 120
            broker.send_rows([("slow", time.time() - 3600, time.time() % 7)])
            time.sleep(1)
        stop(process)
    found = [json.loads(line) for line in alarms.read_text().splitlines()]
    assert [(each["key"], each["kind"]) for each in found] == [("stops", "silent")]
