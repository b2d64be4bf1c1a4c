"""Compilation, its cache, and how we behave in someone else's program."""

import os
import subprocess
import sys
import zipfile

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import DATA, ROOT

import assessment
import spm
from spm import _cache, _kernel, _run, _source
from spm._engine import quasi_newton


@pytest.fixture
def compilations():
    seen = []

    def listen(event, seconds, **details):
        if event.endswith("backend_compile_duration"):
            seen.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)


def test_peels_restarts_priors_and_a_longer_stock_reuse_compiled_code(
    albacore, albacore_result, compilations, monkeypatch
):
    monkeypatch.setenv("SPM_CACHE_DIR", "")
    before = set(_run.run._compiled)
    time, catch, index = (
        np.append(x, x[-1] + 1)
        for x in (albacore.catch.time, albacore.catch.value, albacore.indices[0].value)
    )
    stock = spm.Stock.from_arrays(time, catch, {"a": index, "b": index[::-1] ** -1.0})
    model = spm.Model(fixed={"n": 2}, priors={"r": spm.LogNormal(0.3, 0.5)})
    assert assessment.assess(
        stock, model, restarts=3, interval=(1992, 1994), intermediate_catch=25
    ).advice
    assert set(_run.run._compiled) == before
    assert len(compilations) <= 2  # L-BFGS's two small kernels, if a peel is the first to need them


def test_the_fit_is_compiled_whole(albacore_fit):
    """Without the hint it is right but ten times slower, which a new JAX could cause unnoticed."""
    call, _ = next(iter(_run.run._compiled.values()))
    assert 'xla_cpu_small_call="true"' in call.as_text().rpartition("ENTRY")[2]


def test_a_kernel_is_right_without_the_hint(monkeypatch):
    monkeypatch.setenv("SPM_CACHE_DIR", "")
    monkeypatch.setattr(_kernel, "_OPTIONS", ({"no_such_option": True},))
    assert _kernel.Kernel(quasi_newton.norm)(np.array([3.0, 4.0])) == 5


def test_the_cache_saves_compiling_and_survives_damage(tmp_path, monkeypatch, compilations):
    monkeypatch.setenv("SPM_CACHE_DIR", str(tmp_path))

    def compiled_so_far():
        assert _kernel.Kernel(quasi_newton.norm)(np.array([3.0, 4.0])) == 5
        return len(compilations)

    first = compiled_so_far()
    assert compiled_so_far() == first > 0
    (file,) = (tmp_path / "kernels").iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert compiled_so_far() == 2 * first
    monkeypatch.setattr(_source, "array_code", lambda package: "edited")
    monkeypatch.setattr(_cache, "_MOST_BYTES", 1.5 * file.stat().st_size)
    assert compiled_so_far() == 3 * first
    assert len(list(file.parent.iterdir())) == 1


@pytest.mark.skipif(os.name == "nt", reason="permissions of POSIX")
def test_a_cache_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("SPM_CACHE_DIR", str(tmp_path))
    assert _cache._folder().stat().st_mode & 0o777 == 0o700
    (tmp_path / "kernels").chmod(0o777)
    assert _cache._folder() is None


def test_the_importing_programs_jax_is_left_alone(albacore_fit):
    assert jnp.ones(1).dtype == jnp.float32
    assert albacore_fit.trajectory("B").estimate.dtype == np.float64


def test_a_users_file_that_hides_a_package_is_named(tmp_path):
    (tmp_path / "forecast.py").write_text("")
    run = subprocess.run(
        [sys.executable, "-c", "import hcr"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "forecast.py hides the package 'forecast'" in run.stderr


@pytest.mark.slow
def test_any_public_name_can_be_the_first_to_be_imported():
    """Names are imported on first use, so no fixed order hides a cycle."""
    script = """
import importlib, sys

packages = ("spm", "forecast", "hcr", "diagnostics", "mse", "assessment")
for package in packages:
    for name in importlib.import_module(package).__all__:
        for module in [own for own in sys.modules if own.split(".")[0] in packages]:
            del sys.modules[module]
        getattr(importlib.import_module(package), name)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT], check=True
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    subprocess.run(
        [
            sys.executable,
            tmp_path / "site" / "_spm_jax.py",
            "assess",
            DATA / "simulated.csv",
            "--strict",
        ],
        cwd=tmp_path,
        check=True,
    )
    assert "Accepted" in (tmp_path / "report" / "report.html").read_text(encoding="utf-8")
