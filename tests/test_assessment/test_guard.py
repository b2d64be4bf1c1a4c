"""Nothing of the user's is lost: no input, and no file that we did not write."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import DATA, ROOT, invoke

import assessment
import spm
from assessment._report import csv
from assessment._report import folder as _folder
from spm._batch import checkpoint, runner
from spm._common import atomic, guard

FAULTS, FORMATS = DATA / "faults", ROOT / "tests" / "formats"
STOCKS = FAULTS / "batch-overwrites" / "stocks.csv"
ONE_STOCK = FAULTS / "input-in-report-deleted" / "data.csv"
REPORT = {"tables/history.csv": ONE_STOCK.read_bytes(), "results.json": b"{}", "report.html": b"x"}
needs_links = pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_fitting(monkeypatch):
    def fail(*arguments, **keywords):
        pytest.fail("The work began before the refusal.")

    monkeypatch.setattr("spm._common.kernel.Kernel.__call__", fail)
    monkeypatch.setattr(runner, "locally", fail)


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def assert_refused(line, message):
    before = everything()
    run = invoke(*(line.split() if isinstance(line, str) else line))
    assert (run.exit_code, everything()) == (2, before), run.output
    assert message in run.output


def without_digests(folder):
    """As the first release listed a report's files."""
    listing = Path(folder) / ".spm-files"
    status = listing.stat()
    listing.write_text("\n".join(REPORT))
    os.utime(listing, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_a_batch_replaces_only_a_batchs_table(no_fitting):
    shutil.copy(FAULTS / "batch-overwrites" / "mine.csv", ".")
    assert_refused(["batch", STOCKS, "--out", "mine.csv"], "is not the table of an earlier batch")
    pd.read_csv(FORMATS / "batch-1.csv").assign(comment="mine").to_csv("more.csv", index=False)
    assert_refused(["batch", STOCKS, "--out", "more.csv"], "is not the table of an earlier batch")
    Path("new.csv.checkpoint").write_text("my own")
    assert_refused(["batch", STOCKS, "--out", "new.csv"], "is not a checkpoint")


def test_a_batch_runs_again_over_its_own_table_of_any_release():
    shutil.copy(FORMATS / "batch-1.csv", "out.csv")
    Path("names.csv").write_text(STOCKS.read_text().replace("\na,", "\nMerlán,"), "utf-8")
    for more in ([], ["--start-from", "earlier.csv"]):
        assert invoke("batch", "names.csv", "--out", "out.csv", *more).exit_code == 0
        shutil.copy("out.csv", "earlier.csv")
    assert Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbfstock,")  # for Excel
    assert "Merlán" in pd.read_csv("out.csv")["stock"].tolist()
    assert_refused("batch names.csv --out out.csv --start-from out.csv", "overwrite an input")


def test_a_table_has_a_byte_order_mark_only_if_it_needs_one_and_is_read_again(albacore):
    table = pd.read_csv(DATA / "albacore.csv")
    assert csv.encode(table).startswith(b"year,")
    Path("accents.csv").write_bytes(csv.encode(table.rename(columns={"index": "índice"})))
    (index,) = spm.read_stock("accents.csv").indices
    assert (index.name, list(index.value)) == ("índice", list(albacore.indices[0].value))


def spelt(how, path):
    if how == "dots":
        return f"absent/../{path}"
    if how == "absolute":
        return str(Path(path).absolute())
    if how == "folder":
        Path("alias").symlink_to(".")
        return f"alias/{path}"
    other = Path(f"other{Path(path).suffix}")
    (other.symlink_to if how == "symbolic" else other.hardlink_to)(path)
    return str(other)


LINKS = [pytest.param(how, marks=needs_links) for how in ("folder", "symbolic", "hard")]


@pytest.mark.parametrize("how", ["dots", "absolute", *LINKS])
def test_no_spelling_makes_an_input_the_output(how, albacore, no_fitting):
    shutil.copy(STOCKS, "stocks.csv")
    assert_refused(f"batch stocks.csv --out {spelt(how, 'stocks.csv')}", "overwrite an input")
    Path("alias").unlink(missing_ok=True)
    spm.export_spict(albacore, "inp.json")
    assert_refused(f"export inp.json --force --out {spelt(how, 'inp.json')}", "overwrite an input")


@pytest.mark.parametrize("how", ["absolute", *LINKS])
def test_no_spelling_hides_an_input_in_the_report(how, no_fitting):
    _folder.replace(Path("rep"), REPORT)
    data = spelt(how, "rep/tables/history.csv")
    for folder in ("rep", "absent/../rep"):
        assert_refused(f"assess {data} --out {folder}", "overwrite an input or remove it")


def test_a_reports_table_with_a_year_added_is_not_removed():
    assert invoke("rule", "rb", ONE_STOCK, "--out", "rep").exit_code == 0
    with Path("rep/tables/history.csv").open("a") as table:
        table.write("2025,15.1,900\n")
    assert_refused("assess rep/tables/history.csv --out rep", "overwrite an input or remove it")
    assert_refused(["rule", "rb", ONE_STOCK, "--out", "rep"], "history.csv has been changed")


TOML = '[data]\nfiles = ["{}"]\n'
SIMULATION = (DATA / "mse" / "albacore.toml").read_text()
INSIDE = {
    "a.toml": TOML.format("../data.csv"),
    "s.json": json.dumps({"name": "half", "f_factor": 0.5}),
    "l.csv": "year,length,numbers\n" + "".join(f"2024,{20 + n},{9 - n}\n" for n in range(9)),
    "r.json": json.dumps(
        {"format": "spm-jax references", "format_version": 1, "stock": "data", "first_used": 2024}
        | {"values": {"iloss_year": 2010}}
    ),
    "sim.toml": (FORMATS / "simulation-1.toml").read_text(),
}


@pytest.mark.parametrize(
    "line",
    [
        "assess rep/a.toml",
        "assess named.toml",
        "assess variant.toml",
        "assess data.csv --scenario rep/s.json",
        "compare rep/a.toml",
        "compare variant.toml",
        "advise rep/tables/history.csv",
        "advise data.csv --lengths rep/l.csv --linf 50 --k 0.25",
        "advise data.csv --references rep/r.json",
        "rule rb rep/tables/history.csv",
        "rule rb data.csv --references rep/r.json",
        "mse rep/sim.toml",
        "mse fitted.toml",
        "tune rep/sim.toml",
    ],
)
def test_every_command_spares_every_kind_of_input(line, no_fitting):
    _folder.replace(Path("rep"), REPORT | {name: text.encode() for name, text in INSIDE.items()})
    shutil.copy(ONE_STOCK, "data.csv")
    inside = "rep/tables/history.csv"
    Path("named.toml").write_text(TOML.format(inside))
    variant = TOML.format(inside).replace("[data]", "[variants.other.data]")
    Path("variant.toml").write_text(TOML.format("data.csv") + variant)
    Path("fitted.toml").write_text(SIMULATION.replace("../albacore.csv", inside))
    assert_refused(f"{line} --out rep", "overwrite an input or remove it")


@pytest.mark.parametrize(
    "line",
    [
        "assess data.csv --out {}",
        "assess data.csv --save {}.spm",
        "advise data.csv --out {}",
        "advise data.csv --references {}.json",
        "compare a.toml --out {}",
        "batch stocks.csv --out {}.csv",
        "mse sim.toml --out {}",
        "tune sim.toml --out {}",
    ],
)
@pytest.mark.parametrize(
    "place", ["data.csv/below", "x" * 300, "shut/new"], ids=["file", "long", "shut"]
)
def test_an_unwritable_output_is_found_before_the_work(line, place, no_fitting, monkeypatch):
    shutil.copy(ONE_STOCK, "data.csv")
    shutil.copy(STOCKS, "stocks.csv")
    Path("a.toml").write_text(TOML.format("data.csv"))
    Path("sim.toml").write_text(INSIDE["sim.toml"])
    Path("shut").mkdir()
    touch = Path.touch

    def denied(path, **keywords):  # permissions would not stop an administrator
        if path.parent.name == "shut":
            raise PermissionError(13, "Permission denied")
        touch(path, **keywords)

    monkeypatch.setattr(Path, "touch", denied)
    assert_refused(line.format(place), "is a file" if "below" in place else "Error: Cannot")


@pytest.mark.parametrize("save", ["rep/report.html", "rep"])
def test_two_outputs_do_not_share_a_place(save, no_fitting):
    assert_refused(["assess", ONE_STOCK, "--out", "rep", "--save", save], "need the same place")


@pytest.mark.parametrize("first_release", [False, True])
def test_a_report_is_replaced_unless_one_of_its_files_was_edited(first_release):
    for _ in range(2):
        _folder.replace(Path("rep"), REPORT)
        if first_release:
            without_digests("rep")
    page = Path("rep/report.html")
    page.write_text("with my comments")
    later = page.stat().st_mtime + 60 * first_release  # without a digest, only the time shows it
    os.utime(page, (later, later))
    before = everything()
    with pytest.raises(spm.InputError, match=r"report\.html has been changed"):
        _folder.replace(Path("rep"), {"results.json": b"new"})
    assert everything() == before
    page.rename("rep/mine.html")
    _folder.replace(Path("rep"), REPORT)
    assert Path("rep/mine.html").read_text() == "with my comments"


def test_a_copied_report_with_other_line_endings_is_still_ours():
    _folder.replace(Path("rep"), REPORT)
    for path in (Path("rep/tables/history.csv"), Path("rep/.spm-files")):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
        os.utime(path, (0, 0))
    _folder.replace(Path("rep"), {"report.html": b"new"})
    assert sorted(path.name for path in Path("rep").iterdir()) == [".spm-files", "report.html"]


@needs_links
def test_a_link_in_place_of_a_reports_file_is_the_users():
    _folder.replace(Path("rep"), REPORT)
    Path("rep/report.html").rename("kept.html")
    Path("rep/report.html").symlink_to("../kept.html")
    with pytest.raises(spm.InputError, match="has been changed"):
        _folder.check(Path("rep"))


@pytest.mark.skipif(os.name == "nt", reason="permissions of POSIX")
def test_a_report_is_staged_in_a_folder_as_open_as_any_other(monkeypatch):
    """On Windows its files keep that folder's permissions."""
    modes, move_all = [], _folder._move_all

    def watched(moves):
        modes.extend(stage.stat().st_mode for stage in Path("rep").glob(".spm-*"))
        move_all(moves)

    monkeypatch.setattr(_folder, "_move_all", watched)
    _folder.replace(Path("rep"), REPORT)
    assert modes == [Path("rep").stat().st_mode]


def test_an_export_from_python_replaces_only_an_input_list(albacore):
    for name in ("inp.json", "inp.rds"):
        for _ in range(2):
            spm.export_spict(albacore, name)
        Path(name).write_text("my own")
        with pytest.raises(spm.InputError, match="is not an input list"):
            spm.export_spict(albacore, name)


def test_a_program_may_write_what_it_has_read():
    atomic.write("file", b"old")
    with guard.command():
        guard.reading("file")
        with pytest.raises(spm.InputError, match="overwrite an input"):
            atomic.write("file", b"new", guard.ANYTHING)
    guard.reading("file")
    assert atomic.write("file", b"new", guard.ANYTHING).read_bytes() == b"new"


HEADER = (FORMATS / "checkpoint-1.txt").read_bytes().partition(b"\n")[0] + b"\n"


@pytest.mark.parametrize(
    "left", [b"", HEADER[:20], HEADER[:-9], HEADER, HEADER + b'0000 ["a", {"mod'], ids=len
)
def test_a_checkpoint_with_nothing_finished_blocks_nothing(left):
    Path("c.csv.checkpoint").write_bytes(left)
    stocks = FAULTS / "empty-checkpoint-blocks" / "stocks.csv"
    assert invoke("batch", stocks, "--out", "c.csv").exit_code == 0
    assert [*map(str, everything())] == ["c.csv"]


def test_a_run_that_finishes_nothing_leaves_no_checkpoint(albacore):
    def interrupt(stage, done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        assessment.advise_many([albacore], checkpoint="saved", progress=interrupt)
    assert not everything()


def test_a_closure_in_a_checkpoint_of_the_first_release_is_fitted_again(albacore, monkeypatch):
    catch = spm.Catch([*albacore.catch.time, 1990], [*albacore.catch.value, 0])
    stocks = {"open": albacore, "closed": spm.Stock(catch, albacore.indices)}
    fitted = []

    def perform(job, work):
        fitted.append(job.name)
        return job.name, runner.failure("singular", "")

    monkeypatch.setattr(runner, "perform", perform)
    for revision, again in ((2, []), (1, ["closed"])):
        with monkeypatch.context() as earlier:
            earlier.setattr(checkpoint, "_REVISION", revision)
            assessment.advise_many(stocks, checkpoint=f"saved{revision}")
        fitted.clear()
        assessment.advise_many(stocks, checkpoint=f"saved{revision}")
        assert fitted == again
