"""Whole SPiCT fits in R's binary format, which these tests write byte by byte or with R."""

import gzip
import json
import shutil
import struct
import subprocess
import sys

import pytest
from support import DATA
from writing import CATCH, INDEX, YEARS, assert_albacore

import spm

MB = 2**20
START = b"X\n" + struct.pack(">3i", 2, 0x40202, 0x20300)


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def numbers(values):
    return ints(14, len(values)) + struct.pack(f">{len(values)}d", *values)


def texts(*words):
    return ints(16, len(words)) + b"".join(ints(0x40009, len(w)) + w.encode() for w in words)


def names(*words):
    return ints(0x402, 1, 0x40009, 5) + b"names" + texts(*words) + ints(254)


def named(**entries):
    return ints(0x213, len(entries)) + b"".join(entries.values()) + names(*entries)


def with_zeros(before, megabytes, after):
    """gzip reads members one after the other, so one block of zeros serves many times."""
    return (
        gzip.compress(before)
        + gzip.compress(bytes(10 * MB)) * (megabytes // 10)
        + gzip.compress(after)
    )


def whole_fit(megabytes):
    series = {"timeC": YEARS, "obsC": CATCH, "timeI": YEARS, "obsI": INDEX}
    inp = named(
        scriptname=texts("spict"), **{k: numbers([*map(float, v)]) for k, v in series.items()}
    )
    other = named(inp=named(obsC=numbers([1.0])), opt=named(objective=numbers([9.0])))
    before = START + ints(0x213, 4) + named(scenario=other) + ints(14, megabytes * MB // 8)
    after = inp + named(objective=numbers([2.5])) + names("man", "cov", "inp", "opt")
    return with_zeros(before, megabytes, after)


def test_the_outermost_input_is_read_with_its_objective(tmp_path):
    (tmp_path / "fit.rds").write_bytes(whole_fit(10))
    given = spm.read_input(tmp_path / "fit.rds")
    assert_albacore(given.stock)
    assert given.saved_objective == 2.5


@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read from /proc")
def test_a_fit_of_250_mb_is_read_in_little_memory(tmp_path):
    (tmp_path / "fit.rds").write_bytes(whole_fit(250))
    script = (
        "import re, spm; assert spm.read_input('fit.rds').saved_objective == 2.5;"
        r"print(re.search(r'VmHWM:\s*(\d+)', open('/proc/self/status').read())[1])"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True
    )
    assert int(run.stdout) < 400 * 1024


def test_a_file_without_end_is_refused_at_the_limit(tmp_path):
    (tmp_path / "fit.rds").write_bytes(with_zeros(START + ints(19, 2**31 - 1), 20_000 // 10, b""))
    with pytest.raises(spm.InputError, match="limit of 1024 MB"):
        spm.read_input(tmp_path / "fit.rds")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_compiled_functions_and_environments_are_passed_over(tmp_path):
    script = f"""
    d <- read.csv({json.dumps(str(DATA / "albacore.csv"))})
    inp <- list(timeC = d$year, obsC = d$catch, timeI = d$year, obsI = d$index)
    inp$scriptname <- "spict"
    inner <- compiler::cmpfun(function(x) sapply(x, function(y) if (y) y + 1 else y + 1))
    outer <- compiler::cmpfun(eval(bquote(function(z, ...) {{ g <- .(inner); function() g(z) }})))
    obj <- list(f = outer, made = outer(stop("never run")), raw = as.raw(1:3))
    obj$where <- list(.BaseNamespaceEnv, as.environment("package:stats"), asNamespace("stats"))
    fit <- list(obj = obj, cov = matrix(0, 600, 600), inp = inp, opt = list(objective = 2.5))
    fit$retro <- list(fit, fit)
    second <- fit
    save(fit, second, file = "fits.RData", compress = "xz")
    """
    (tmp_path / "make.R").write_text(script)
    subprocess.run(["Rscript", "--vanilla", "make.R"], cwd=tmp_path, check=True)
    with pytest.raises(spm.InputError, match=r"several input lists: 'fit\$inp', 'second\$inp'\."):
        spm.read_input(tmp_path / "fits.RData")
    assert_albacore(spm.read_input(tmp_path / "fits.RData", sheet="second").stock)


@pytest.mark.parametrize(
    ("case", "taken", "refused"),
    [("sim-quarterly", [3], [2, 4]), ("sim-half-yearly", [2, 3], [1]), ("albacore", [1, 3], [])],
)
def test_the_usual_splineorder_changes_nothing(tmp_path, case, taken, refused):
    source = DATA / "cases" / case / "inp.json"

    def read(order):
        inp = json.loads(source.read_text()) | {"splineorder": order}
        (tmp_path / "inp.json").write_text(json.dumps(inp))
        return spm.read_input(tmp_path / "inp.json")

    for order in taken:
        assert read(order).model == spm.read_input(source).model
    for order in refused:
        with pytest.raises(spm.InputError, match=f"splineorder is {order}"):
            read(order)
