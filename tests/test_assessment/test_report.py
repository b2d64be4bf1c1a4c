"""The output folder, the page and the command."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from support import COMMAND, DATA, FAILING, NEGATIVE_BMSY, invoke

import assessment
import spm
from assessment._report import folder as _folder


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The main job as a user runs it, among files that have the names of our packages."""
    folder = tmp_path_factory.mktemp("work")
    for name in ("forecast", "assessment", "spm"):
        (folder / f"{name}.py").write_text("raise SystemExit('a file of the user was imported')")
    arguments = [*COMMAND, "assess", DATA / "albacore.csv", "--out", "report"]
    run = subprocess.run(
        arguments, cwd=folder, env=os.environ | {"PYTHONPATH": "."}, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "19.28. NOT FOR USE AS ADVICE" in run.stdout
    assert all(
        line.startswith(("Working on", "Matplotlib is building"))
        for line in run.stderr.splitlines()
    )
    return folder / "report"


def test_results_json_is_the_result_and_marks_rejected_advice(report, albacore_result):
    saved, want = json.loads((report / "results.json").read_text()), albacore_result.to_dict()
    assert saved["settings"].pop("command").startswith("spm assess")
    assert saved == want
    assert [criterion["number"] for criterion in saved["acceptance"]] == [1, 2, 3, 4, 5, 6, 7]
    for advice in (saved["advice"], saved["advice_2022"], *saved["scenarios"].values()):
        assert advice["verdict"] == "rejected"
    for name in ("scenarios", "advice_by_year"):
        assert set(pd.read_csv(report / "tables" / f"{name}.csv")["verdict"]) == {"rejected"}


def test_the_page_leads_with_verdict_and_advice_and_needs_no_other_file(report):
    page = (report / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'<section id="([\w-]+)"', page)[:5] == [
        "verdict",
        "advice",
        "to-do",
        "criteria",
        "scenarios",
    ]
    assert "-0.34 for B/Bmsy and 0.65 for F/Fmsy" in page
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]{0,9})', page)
    )
    assert sorted(re.findall(r'id="figure-(\w+)"', page)) == sorted(
        path.stem for path in (report / "figures").iterdir()
    )


PROBE = """<script>addEventListener("load", () => { document.title = JSON.stringify({
  drawn: [...document.images].filter(image => image.naturalWidth > 300).length,
  cut: [document.documentElement, ...document.querySelectorAll(".scroll")]
    .filter(box => box.scrollWidth > box.clientWidth + 1).length,
  advice: document.querySelector("#advice").getBoundingClientRect().bottom < innerHeight,
  anchors: [...document.querySelectorAll("nav a")].every(link => document.querySelector(link.hash)),
}) })</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_shows_whole_in_a_browser(report, tmp_path):
    page = tmp_path / "page.html"
    page.write_bytes((report / "report.html").read_bytes() + PROBE.encode())
    flags = [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
    ]
    flags += [
        "disable-component-update",
        "disable-sync",
        "dump-dom",
        "window-size=1100,800",
        f"user-data-dir={tmp_path / 'profile'}",
    ]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    run = subprocess.run(
        ["chromium", *(f"--{flag}" for flag in flags), page.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    )
    seen = json.loads(re.search("<title>(.*)</title>", run.stdout)[1])
    assert seen == {"drawn": 14, "cut": 0, "advice": True, "anchors": True}


def test_the_reports_script_repeats_the_run(report, albacore_result, monkeypatch):
    script = re.search(
        '<pre id="script">(.*?)</pre>', (report / "report.html").read_text(encoding="utf-8"), re.S
    )[1]
    monkeypatch.chdir(report)
    exec(html.unescape(script), names := {})
    again, want = names["result"].to_dict(), albacore_result.to_dict()
    assert all(again[key] == want[key] for key in ("advice", "scenarios", "acceptance"))


def test_a_users_text_stays_text(tmp_path, albacore):
    index = spm.Index(albacore.catch.time, albacore.indices[0].value, name="=1+1 $x^$ <script>")
    stock = spm.Stock(
        spm.Catch(albacore.catch.time, albacore.catch.value, unit="$^$<i>"), index, name="<script>"
    )
    rule = {"name": "@SUM(1) $_$ <script>", "trigger": 0.5}
    result = assessment.assess(
        stock, rule=rule, restarts=1, interval=(1991, 1993), intermediate_catch=25
    )
    page = result.write(tmp_path).read_text(encoding="utf-8")
    for text in (page, result._repr_html_(), stock._repr_html_()):
        assert "<script>" not in text
        assert "&lt;script&gt;" in text
    assert "<i>" not in page
    assert "Each year's catch" in page
    assert pd.read_csv(tmp_path / "tables" / "data.csv")["series"].iloc[-1] == "'" + index.name
    assert pd.read_csv(tmp_path / "tables" / "scenarios.csv")["scenario"][0] == "'" + rule["name"]


@pytest.mark.parametrize(
    ("name", "words"), [(FAILING, "the fit failed"), (NEGATIVE_BMSY, "The stochastic Bmsy is -")]
)
def test_without_advice_the_report_says_why_and_replaces_the_old_one(tmp_path, report, name, words):
    table = pd.read_csv(DATA / "batch" / "stocks.csv")
    table[table["stock"] == name].drop(columns="stock").to_csv(tmp_path / "stock.csv", index=False)
    out = Path(shutil.copytree(report, tmp_path / "out"))
    (out / "figures" / "mine.png").write_text("mine")
    assert invoke("assess", tmp_path / "stock.csv", "--out", out, "--restarts", 1).exit_code == 3
    page, saved = (
        (out / "report.html").read_text(encoding="utf-8"),
        json.loads((out / "results.json").read_text()),
    )
    assert words in page
    assert "No advice" in page
    assert not re.search(r"\bnan\b", re.sub('src="[^"]*"', "", page), re.I)
    assert (saved["advice"], saved["verdict"]) == (None, "rejected")
    assert not (out / "figures" / "hockey_stick.png").exists()
    assert (out / "figures" / "mine.png").read_text() == "mine"


def test_options_reach_the_model_and_strict_reports_rejection(tmp_path, monkeypatch):
    written = []
    monkeypatch.setattr(assessment.Assessment, "write", lambda self, *a, **k: written.append(self))
    options = (
        "--fix n=2 --prior r=0.3,0.5 --prior beta=off --prior B=100,1,1980 --index index=0.5"
        " --deterministic"
    )
    options += " --rule msy35 --scenario fmsy --interval 1991 1992 --restarts 1 --strict"
    assert (
        invoke("assess", DATA / "albacore.csv", "--out", tmp_path, *options.split()).exit_code == 4
    )
    (result,) = written
    priors = {"r": spm.LogNormal(0.3, 0.5), "beta": None, "B": spm.LogNormal(100, 1, time=1980)}
    assert result.fit.model == spm.Model(
        fixed={"n": 2}, priors=priors, reference_points="deterministic"
    )
    assert (result.fit.stock.indices[0].time[0], result.rule.name, list(result.scenarios)) == (
        1967.5,
        "msy35",
        ["fmsy"],
    )
    assert result.advice_2022.projection.interval == (1991, 1992)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--prior r=0.3,-1", "--prior r=0.3,-1 is impossible"),
        ("--prior r=0.3", "Write it as in"),
        ("--interval 1985 1986", "inside the data"),
        ("--rule ices2052", "Did you mean"),
        ("--scenario absent.json", "absent.json: The file cannot be read"),
        ("--catch Landings", "Unknown column 'Landings'"),
    ],
)
def test_bad_options_get_one_message_and_change_nothing(report, options, message):
    before = contents(report)
    run = invoke("assess", DATA / "albacore.csv", "--out", report, *options.split())
    assert (run.exit_code, run.output.count("\n")) == (2, 1)
    assert message in run.output
    assert contents(report) == before


@pytest.mark.parametrize("failing", range(8))
def test_a_failure_at_any_step_leaves_the_old_folder_whole(tmp_path, monkeypatch, failing):
    _folder.replace(tmp_path, {"a/one": b"old", "a/two": b"old", "report.html": b"old"})
    before, rename, calls = contents(tmp_path), Path.rename, iter(range(99))

    def unreliable(source, target):
        if next(calls) == failing:
            raise PermissionError(13, "Permission denied")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", unreliable)
    with pytest.raises(spm.InputError, match="unchanged"):
        _folder.replace(tmp_path, {"a/one": b"new", "b/three": b"new", "report.html": b"new"})
    assert contents(tmp_path) == before


def test_a_file_that_is_not_ours_is_never_overwritten(tmp_path):
    (tmp_path / "report.html").write_text("my own")
    assert (
        "is not from an earlier report"
        in invoke("assess", DATA / "albacore.csv", "--out", tmp_path).output
    )
    assert (
        "is a file"
        in invoke("assess", DATA / "albacore.csv", "--out", tmp_path / "report.html").output
    )
    assert contents(tmp_path) == {Path("report.html"): b"my own"}


def test_a_files_settings_are_not_overridden_silently():
    with pytest.raises(spm.InputError, match="settings of its own"):
        assessment.assess(
            DATA / "cases" / "sim-deterministic" / "inp.json", spm.Model(fixed={"n": 2})
        )


def test_help_and_version():
    assert invoke("--version").output == f"spm-jax {spm.__version__}\n"
    assert "spm assess albacore.csv --out report" in invoke("assess", "--help").output


def test_lines_do_not_cross_gaps():
    stock = spm.Stock.from_arrays([1, 2, 3, 4, 7, 8, 9], [1] * 7, [1, 2, -1, 4, 5, 6, 7])
    line = assessment.plots.data(stock).axes[1].lines[0].get_ydata()
    assert pd.isna(line).tolist() == [False, False, True, False, True, False, False, False]
