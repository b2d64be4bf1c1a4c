"""Files past the stated limits are refused before they cost anything."""

import gzip
import subprocess
import sys

import pytest
from support import COMMAND
from writing import CSV, HEADER, ROWS, lines, written, xlsx, zipped

import spm
from spm._readers import limits

MANY = range(limits.MOST_INDICES + 1)
FAR_CELL = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: CSV + "\n" * limits.STOCK.rows, "lines, over the limit of 200,000"),
        (lambda: CSV.replace("index", "index" + ",x" * 2000), "over the limit of 2,000"),
        (
            lambda: lines(
                "year,catch" + "".join(f",cpue{i}" for i in MANY), "{y},{c}" + ",{i}" * 101
            ),
            "101 indices, over the limit of 100",
        ),
        (lambda: CSV.replace("1989", "19990"), "19990 in line 24.*limit of 500 years"),
        (
            lambda: gzip.compress(bytes(limits.STOCK.bytes + 1), 1),
            "unpacks to over the limit of 50",
        ),
        (
            lambda: zipped({"a": bytes(limits.MOST_UNPACKED + 1)}),
            "unpacks to over the limit of 200",
        ),
        (lambda: xlsx({"a": [HEADER, *ROWS]}, FAR_CELL), "stray cell"),
        (
            lambda: xlsx({"a": [HEADER, *ROWS]}, FAR_CELL.replace("1048576", "400")),
            "6,553,600 cells",
        ),
        (lambda: xlsx({str(n): [] for n in range(201)}), "201 sheets"),
    ],
)
def test_a_file_past_a_limit_is_refused(tmp_path, content, message):
    with pytest.raises(spm.InputError, match=message):
        spm.read_stock(written(tmp_path, content()))


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.STOCK.bytes + 1)
    with pytest.raises(spm.InputError, match="limit of 50 MB"):
        spm.read_stock(tmp_path / "large.csv")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize(
    ("year", "step", "message"), [("19990", "0.0625", "mistyped year"), ("1989", "1e-9", "40000")]
)
def test_a_slip_of_the_finger_is_refused_in_little_memory_and_before_jax_loads(
    tmp_path, year, step, message
):
    path = written(tmp_path, CSV.replace("1989", year))
    toml = tmp_path / "run.toml"
    toml.write_text(f'data.files = ["{path.name}"]\nmodel.step = {step}\n[posterior]\n')
    in_python = f"import spm; spm.fit(spm.read_stock({path.name!r}), spm.Model(step={step}))"
    for arguments, code in (
        ([COMMAND[1], "assess", path, "--step", step], 2),
        ([COMMAND[1], "check", toml], 2),
        (["-c", in_python], 1),
    ):
        capped = ["sh", "-c", 'ulimit -v 2000000; exec "$@"', "sh", sys.executable]
        run = subprocess.run(
            [*capped, "-X", "importtime", *arguments], cwd=tmp_path, capture_output=True, text=True
        )
        assert (run.returncode, message in run.stderr) == (code, True)
        assert " jaxlib" not in run.stderr
        assert ("Traceback" in run.stderr) == (code == 1)
