"""The cache of compiled kernels, the workers that fill it, and `streamdecomp compile`."""

import errno
import os
import subprocess
import sys
import threading
from pathlib import Path

import numba
import numpy as np
import pytest
from feeding import invoke

import streamdecomp as sd
from streamdecomp._app import rehearsal
from streamdecomp._core import jit
from streamdecomp._core.jit import cache, kernel, unchecked, workers

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="there is nothing to compile")


def total(values):
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.setattr(cache, "unkept", set())
    cache._say_once.cache_clear()
    return tmp_path


def compiles():
    """Whether a new process would have had to compile."""
    made = kernel(double)
    assert made(4) == 8
    return bool(made.stats.cache_misses)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:400] + bytes(200) + data[600:],
    ],
    ids=["empty", "cut", "garbled"],
)
def test_a_damaged_cache_file_is_compiled_again_and_mended(folder, damage, capsys):
    assert compiles()
    (entry,) = (path for path in folder.rglob("*") if path.is_file())
    entry.write_bytes(damage(entry.read_bytes()))
    assert compiles()
    assert capsys.readouterr().err.count("compiling") == 1
    cache._say_once.cache_clear()
    assert not compiles()
    assert capsys.readouterr().err == ""


def test_a_full_disk_leaves_no_file_and_stops_nothing(folder, monkeypatch, capsys):
    def full(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert compiles()
    assert not [path for path in folder.rglob("*") if path.is_file()]
    assert "cannot keep the compiled code" in capsys.readouterr().err


def test_another_version_of_numba_compiles_and_caches_in_its_own_way(folder, monkeypatch):
    monkeypatch.setattr(jit, "_LEAN", False)
    assert compiles()
    assert not compiles()
    assert unchecked(kernel(total))(np.arange(8.0)[::2]) == 12


def test_a_cache_that_can_only_be_read_is_used(folder, monkeypatch, capsys):
    assert compiles()
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert not compiles()
    assert kernel(double)(0.5) == 1
    assert "as every run will until NUMBA_CACHE_DIR" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such locks")
def test_a_process_waits_for_the_one_that_is_compiling_and_takes_its_code(folder):
    assert compiles()
    (entry,) = folder.rglob("*.kernel")
    hidden, other = entry.rename(folder / "hidden"), cache._turn_at(Path(f"{entry}.lock"))
    other.__enter__()
    threading.Timer(0.2, lambda: (hidden.rename(entry), other.__exit__(None, None, None))).start()
    assert not compiles()


ON_A_FULL_DISK = """
import resource, sys
import numpy as np
import streamdecomp as sd
if sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
t, ones = np.arange(9.0), np.ones(9)
rows = sd.Rows(times=t, values=3 * ones, weights=ones, trust=ones, cycles=t, period=None)
print(sd.trend.Exponential(2).fit(rows)(t)[-1])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such limits")
def test_a_program_goes_on_with_a_cut_cache_on_a_full_disk(tmp_path):
    def run(*more):
        settings = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-B", "-c", ON_A_FULL_DISK, *more]
        done = subprocess.run(command, env=settings, capture_output=True, text=True)
        assert done.stdout == "3.0\n", done.stderr
        return done.stderr

    run()
    for path in filter(Path.is_file, tmp_path.rglob("*")):
        path.write_bytes(path.read_bytes()[:50])
    said = run("full")
    assert "compiling" in said
    assert "cannot keep the compiled code" in said


def test_a_slow_kernel_starts_one_worker_for_each_idle_core(folder, monkeypatch):
    jobs = {job for each in workers._NEXT.values() for job in each}
    assert jobs <= set(rehearsal.JOBS)
    assert set(workers._NEXT) <= set(kernels())
    commands, popen = [], subprocess.Popen

    def noted(command, **more):
        commands.append(command[-2:])
        return popen([sys.executable, "-c", ""], **more)

    monkeypatch.setattr(subprocess, "Popen", noted)
    monkeypatch.setattr(workers, "idle_cores", 1)
    monkeypatch.setitem(workers._NEXT, "test_cache.double", ("fit",))
    assert compiles()
    assert kernel(double)(0.5) == 1
    assert commands == [[rehearsal.__name__, "fit"]]


def test_a_worker_runs_its_jobs(monkeypatch):
    monkeypatch.setattr(workers, "idle_cores", 1)
    assert workers.start(["fit"]).wait() == 0


def kernels():
    """Those of the package, by name."""
    modules = [each for name, each in list(sys.modules.items()) if name.startswith("streamdecomp")]
    things = (thing for module in modules for thing in vars(module).values())
    compiled = (thing for thing in things if isinstance(thing, numba.core.dispatcher.Dispatcher))
    return {each._cache._name: each for each in compiled if isinstance(each._cache, cache.Cache)}


def test_after_the_command_nothing_is_left_to_compile():
    """In a process of its own, since other tests compile what the command might miss."""
    command = [sys.executable, "-c", "import test_cache; test_cache.compile_and_use()"]
    paths = {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), *sys.path])}
    done = subprocess.run(command, env=os.environ | paths, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def compile_and_use():
    workers.idle_cores = 0
    assert "ready after" in invoke("compile").stderr
    before = {name: len(each.overloads) for name, each in kernels().items()}
    times = np.datetime64("2024-01-01T00") + np.arange(400)
    values = np.random.default_rng(0).uniform(1, 2, 400) + np.arange(400) % 24
    for options in (
        {"period": "auto", "alarms": True, "max_points": 64},
        {"period": ["1d", "12h"], "link": "log", "trend": sd.trend.LocalLinear(kernel="tricube")},
        {"period": "1d", "kind": "counter", "seasonal": sd.seasonal.Harmonic(2)},
        {"period": "1d", "kind": "on_change", "holidays": ["2024-01-09"]},
    ):
        sensors = sd.KeyedDecomposer(**options)
        sensors.update_many(np.arange(400) % 40, times, values)
        sensors.update_many(["a"] * 400, times, values)
        sensors.update("a", times[-1] + 1, 3)
        assert len(sensors["a"].fitted.trend)
        sensors["a"].forecast(times[-2:] + 5)
    sd.decompose(times, values, "1d", trend=sd.trend.Loess())
    sd.Decomposer("1d", regressors="a").update_many(times, values, x={"a": np.sin(values)})
    sd.HoltWinters("1d").update_many(times, values)
    missed = [name for name, each in kernels().items() if len(each.overloads) != before.get(name)]
    assert not missed, missed


def test_the_command_fails_where_it_cannot_keep_the_code(monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert "NUMBA_CACHE_DIR" in invoke("compile", code=1).stderr
