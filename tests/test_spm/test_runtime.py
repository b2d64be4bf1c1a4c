"""Compilation, its cache, and how we behave in someone else's program."""

import ast
import os
import platform
import runpy
import shutil
import subprocess
import sys
import sysconfig
import types
import zipfile

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import DATA, ROOT

import assessment
import spm
from assessment._command import terminal
from spm._common import cache, fork, kernel, source, xla
from spm._engine import quasi_newton
from spm._laplace import run as _run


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


def test_no_length_up_to_41_years_compiles_again(batch, albacore_fit, compilations, monkeypatch):
    monkeypatch.setenv("SPM_CACHE_DIR", "")
    stock = next(one for one in batch.values() if one.end - one.start == 40)
    fits = [spm.fit(spm.shorten(stock, end=stock.start + years)) for years in (25, 26, 40)]
    assert all(fit.converged for fit in fits)
    assert not compilations


@pytest.mark.slow
def test_xla_gives_the_same_fit_as_one_piece_of_machine_code(albacore_fit, monkeypatch):
    """Without the hint it is right but ten times slower, which a new JAX could cause unnoticed."""
    monkeypatch.setenv("SPM_COMPILER", "xla")
    monkeypatch.setattr(_run.run, "_compiled", {})
    fit = spm.fit(albacore_fit.stock)
    assert fit.objective == pytest.approx(albacore_fit.objective, abs=1e-9)
    np.testing.assert_allclose(fit.covariance(), albacore_fit.covariance(), rtol=1e-4)
    ((call, _),) = _run.run._compiled.values()
    assert 'xla_cpu_small_call="true"' in call.executable.as_text().rpartition("ENTRY")[2]


def test_a_kernel_is_right_without_the_hint(monkeypatch):
    monkeypatch.setenv("SPM_CACHE_DIR", "")
    monkeypatch.setenv("SPM_COMPILER", "xla")
    monkeypatch.setattr(xla, "_OPTIONS", ({"no_such_option": True},))
    assert kernel.Kernel(quasi_newton.norm)(np.array([3.0, 4.0])) == 5


def test_an_unknown_compiler_is_refused(monkeypatch):
    monkeypatch.setenv("SPM_COMPILER", "gcc")
    with pytest.raises(spm.InputError, match="SPM_COMPILER"):
        kernel.Kernel(quasi_newton.norm)(np.array([3.0, 4.0]))


@pytest.mark.parametrize("compiler", ["auto", "xla"])
def test_the_cache_saves_compiling_and_survives_damage(
    tmp_path, monkeypatch, compilations, compiler
):
    monkeypatch.setenv("SPM_COMPILER", compiler)
    monkeypatch.setenv("SPM_CACHE_DIR", str(tmp_path))

    def compiled_so_far():
        assert kernel.Kernel(quasi_newton.norm)(np.array([3.0, 4.0])) == 5
        return len(compilations)

    first = compiled_so_far()
    assert compiled_so_far() == first > 0
    (file,) = (tmp_path / "kernels").iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert compiled_so_far() == 2 * first
    monkeypatch.setattr(source, "array_code", lambda package: "edited")
    monkeypatch.setattr(cache, "_MOST_BYTES", 1.5 * file.stat().st_size)
    assert compiled_so_far() == 3 * first
    assert len(list(file.parent.iterdir())) == 1


def test_a_kernels_key_has_the_libraries_and_the_generator_that_are_compiled_in(monkeypatch):
    keys = [cache.key(quasi_newton.norm, "")]
    for library in ("numpyro", "optax"):
        monkeypatch.setitem(sys.modules, library, types.SimpleNamespace(__version__="99"))
        keys.append(cache.key(quasi_newton.norm, ""))
    for setting in (jax.default_prng_impl("rbg"), jax.threefry_partitionable(False)):
        with setting:
            keys.append(cache.key(quasi_newton.norm, ""))
    assert len({*keys} - {None}) == 5


def test_array_code_that_changes_after_the_import_is_not_cached(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "spm" / "_engine", tmp_path / "spm" / "_engine")
    shutil.copytree(ROOT / "spm" / "_common", tmp_path / "spm" / "_common")
    before = cache.key(quasi_newton.norm, "")
    monkeypatch.setattr(source, "ROOT", tmp_path)
    assert cache.key(quasi_newton.norm, "") == before is not None
    (tmp_path / "spm" / "_engine" / "deeper").mkdir()
    (tmp_path / "spm" / "_engine" / "deeper" / "new.py").write_text("")
    monkeypatch.setenv("SPM_CACHE_DIR", str(tmp_path))
    assert kernel.Kernel(quasi_newton.norm)(np.array([3.0, 4.0])) == 5
    assert not list(tmp_path.glob("kernels/*"))


@pytest.mark.parametrize("package", source.ARRAY_CODE)
def test_a_kernels_key_covers_every_module_that_its_array_code_imports(package):
    reach = (*cache._CALLS_INTO.get(package, ()), package)
    hashed = tuple(module for name in reach for module in source.ARRAY_CODE[name])
    assert source.array_code(package)
    for module in set(source.ARRAY_CODE[package]) - {"spm._common.kernel", "spm._common.xla"}:
        for file in source.files(module):
            for node in ast.walk(ast.parse(file.read_bytes())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                    for name in (start + alias.name for alias in node.names):
                        ours = name.partition(".")[0] in source.PACKAGES
                        assert not ours or name.startswith(hashed), file


FORKING = """
import multiprocessing, sys

def fitted(path):
    import spm
    return spm.fit(spm.read_stock(path)).converged

def in_a_fork():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            print(pool.apply_async(fitted, [sys.argv[1]]).get(300))
        except Exception as error:
            print(repr(error))

exec(sys.argv[2])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="where fork is Python's usual way")
@pytest.mark.parametrize(
    ("script", "answers"),
    [
        (
            "import spm; spm.fit; in_a_fork(); fitted(sys.argv[1]); in_a_fork()",
            ["True", "spm.fit_many"],
        ),
        ("import jax.numpy; jax.numpy.ones(3) + 1; in_a_fork()", ["spawn"]),
    ],
)
def test_a_fork_works_before_jax_starts_and_names_the_cure_after(script, answers):
    arguments = [sys.executable, "-c", FORKING, DATA / "albacore.csv", script]
    compiling = os.environ | {"SPM_CACHE_DIR": ""}  # a kernel from the cache does not start JAX
    printed = subprocess.run(
        arguments, cwd=ROOT, env=compiling, capture_output=True, text=True, check=True
    )
    for answer, line in zip(answers, printed.stdout.splitlines(), strict=True):
        assert answer in line


def test_a_fit_and_a_batch_are_refused_in_a_fork(albacore, albacore_fit, monkeypatch):
    monkeypatch.setattr(fork, "_stranded", False)  # so that it is put back
    fork._after_fork()
    for work in (lambda: spm.fit(albacore), lambda: spm.fit_many([albacore])):
        with pytest.raises(spm.SpmError, match="spawn"):
            work()


@pytest.mark.parametrize(
    ("system", "machine", "libc", "has_jax"),
    [
        ("linux-x86_64", "x86_64", ("glibc", "2.27"), True),
        ("linux-aarch64", "aarch64", ("glibc", "2.39"), True),
        ("win-amd64", "AMD64", ("", ""), True),
        ("macosx-10.9-universal2", "arm64", ("", ""), True),
        ("macosx-10.9-universal2", "x86_64", ("", ""), False),
        ("linux-x86_64", "x86_64", ("glibc", "2.17"), False),
        ("linux-ppc64le", "ppc64le", ("glibc", "2.39"), False),
        ("win-arm64", "ARM64", ("", ""), False),
        ("win32", "AMD64", ("", ""), False),
    ],
)
def test_a_platform_without_jax_is_named_before_anything_is_installed(
    tmp_path, monkeypatch, system, machine, libc, has_jax
):
    install = runpy.run_path(str(ROOT / "run.py"))["install"]
    monkeypatch.setenv("SPM_VENV", str(tmp_path))
    monkeypatch.setattr(sysconfig, "get_platform", lambda: system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(platform, "libc_ver", lambda: libc)
    monkeypatch.setattr("venv.create", lambda *arguments, **keywords: sys.exit("installing"))
    with pytest.raises(SystemExit, match="installing" if has_jax else "JAX has no build"):
        install("")


@pytest.mark.parametrize(
    ("system", "word", "typed"),
    [
        ("linux", "my ray.toml", "'my ray.toml'"),
        ("win32", "my ray.toml", '"my ray.toml"'),
        ("win32", r"C:\rays\raía.toml", r"C:\rays\raía.toml"),
        ("win32", "R&D.toml", '"R&D.toml"'),
    ],
)
def test_a_path_is_quoted_for_the_systems_shell(monkeypatch, system, word, typed):
    monkeypatch.setattr(terminal, "sys", types.SimpleNamespace(platform=system))
    assert terminal.quoted(word) == typed


@pytest.mark.skipif(os.name == "nt", reason="permissions of POSIX")
def test_a_cache_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("SPM_CACHE_DIR", str(tmp_path))
    assert cache._folder().stat().st_mode & 0o777 == 0o700
    (tmp_path / "kernels").chmod(0o777)
    assert cache._folder() is None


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
def test_the_tutorial_works_from_a_wheel_outside_the_checkout(tmp_path, monkeypatch):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT], check=True
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    monkeypatch.chdir(tmp_path)
    for line in ("example simulated", "assess simulated.csv --strict"):
        subprocess.run([sys.executable, "site/_spm_jax.py", *line.split()], check=True)
    check = "import spm; spm.example(); assert '/site/' in spm.__file__.replace(chr(92), '/')"
    subprocess.run([sys.executable, "-c", check], check=True)
    assert "Accepted" in (tmp_path / "report" / "report.html").read_text(encoding="utf-8")
