"""All code in the README, the docs and the examples runs, and what they name exists."""

import importlib
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import streamdecomp as sd
from streamdecomp._app.commands import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = ["", ".trend", ".seasonal", ".diagnostics", ".evaluation", ".river", ".spark"]


def blocks(page):
    """A page's Python, without the blocks for Spark, which its own tests run."""
    found = re.findall(r"(<!-- needs: spark -->\n)?```python\n(.*?)```", page.read_text(), re.S)
    return [code for needs, code in found if not needs]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_the_python_of_a_page_runs(page, folder):
    namespace = {"__name__": "__main__"}
    for code in blocks(page):
        exec(compile(code, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / link if link else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readmes_command_draws_the_sample(folder):
    command = re.search(r"streamdecomp (run examples/.*)", PAGES[0].read_text())[1]
    result = CliRunner().invoke(main, shlex.split(command))
    assert result.exit_code == 0, result.output
    assert (folder / "co2.png").read_bytes().startswith(b"\x89PNG")


def test_the_gaps_example_loses_almost_none_of_the_swing(folder):
    example = runpy.run_path(str(ROOT / "examples" / "gaps.py"))
    ours, stl = example["losses"](missing=0.8, draws=12)
    assert abs(ours) < 0.04
    assert stl > 0.4


@pytest.mark.parametrize("module", PUBLIC)
def test_the_api_reference_has_every_public_name(module):
    reference = (ROOT / "docs" / "api.md").read_text()
    names = importlib.import_module(f"streamdecomp{module}").__all__
    assert [name for name in names if not re.search(rf"`[\w.]*\b{name}\b", reference)] == []


def test_importing_the_package_leaves_the_heavy_libraries_alone():
    code = "import sys, streamdecomp; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"river", "pandas", "polars", "matplotlib", "narwhals", "scipy.signal", "scipy.stats"}
    assert heavy.isdisjoint(loaded.stdout.split())


def test_the_drivers_of_the_demand_example_halve_its_error(folder):
    example = runpy.run_path(str(ROOT / "examples" / "demand.py"))
    times, demand, temperature = example["make_demand"]()
    driven = sd.Decomposer(["1d", "7d"], regressors="temperature", holidays="US")
    error = example["day_ahead_error"](driven, times, demand, {"temperature": temperature})
    assert error < 0.5 * example["day_ahead_error"](sd.Decomposer(["1d", "7d"]), times, demand, {})


def test_the_example_of_sensor_kinds_draws_its_picture(folder):
    runpy.run_path(str(ROOT / "examples" / "sensor_kinds.py"))["draw"]("kinds.png")
    assert (folder / "kinds.png").read_bytes().startswith(b"\x89PNG")


def test_the_tutorials_commands_run_and_find_the_fault(folder):
    page = (ROOT / "docs" / "tutorial.md").read_text()
    for line in re.findall(r"^streamdecomp (.*)", page, re.M):
        command, _, target = line.partition(" > ")
        result = CliRunner().invoke(main, shlex.split(command))
        assert result.exit_code == 0, result.output
        if target:
            (folder / target).write_text(result.stdout)
    assert re.search(r"^alarm: pump.* at [\d-]+", page, re.M)[0] in result.stderr
