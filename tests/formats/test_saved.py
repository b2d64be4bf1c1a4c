"""spm.save and spm.load."""

import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, FAILING, ROOT, SHARED, needs_shared
from writing import written, zipped

import diagnostics
import forecast
import hcr
import spm
from spm._laplace import run as _run
from spm._laplace import starts

FORMATS = ROOT / "tests" / "formats"
DOCUMENT = "spm-result.json"


@pytest.fixture(scope="module")
def saved(tmp_path_factory, albacore_fit):
    return spm.save(albacore_fit, tmp_path_factory.mktemp("saved") / "albacore.spm")


def assert_same_fit(loaded, fit):
    assert (loaded.status, loaded.model) == (fit.status, fit.model)
    assert loaded.stock.to_dict() == fit.stock.to_dict()
    assert [flag.code for flag in loaded.flags] == [flag.code for flag in fit.flags]
    pd.testing.assert_frame_equal(loaded.attempts(), fit.attempts())
    if fit.converged:
        pd.testing.assert_frame_equal(loaded.table(), fit.table(), rtol=1e-4)
        pd.testing.assert_frame_equal(loaded.covariance(), fit.covariance(), check_exact=True)


def test_a_loaded_fit_forecasts_and_advises_without_a_search(saved, albacore_fit, monkeypatch):
    steps, run = [], _run.run
    monkeypatch.setattr(starts, "plan", None)
    monkeypatch.setattr(_run, "run", lambda own, task: steps.append(task.steps) or run(own, task))
    loaded = spm.load(saved)
    assert_same_fit(loaded, albacore_fit)
    later = hcr.ICES_2025.replace(interval=(1991, 1993), intermediate_catch=24)
    for result in (
        lambda fit: hcr.advise(fit).catch,
        lambda fit: hcr.advise(fit, later).catch,
        lambda fit: forecast.project(fit, f_factor=0.5).states["BBmsy"].upper,
    ):
        assert result(loaded) == pytest.approx(result(albacore_fit), rel=1e-6)
    assert set(steps) == {0}


def test_a_fit_of_format_version_1_opens():
    fit = spm.load(FORMATS / "fit-1.spm")
    expected = json.loads((DATA / "cases/albacore/expected.json").read_text())
    assert fit.objective == pytest.approx(2.06549, abs=1e-5)
    assert fit.estimates["MSY"].estimate == pytest.approx(
        expected["estimates"]["MSY"]["estimate"], 1e-4
    )
    assert hcr.advise(fit).catch == pytest.approx(19.28, abs=0.005)


def test_a_posterior_of_format_version_1_opens_and_is_saved_again(tmp_path):
    first = spm.load(FORMATS / "posterior-1.spm")
    assert (first.chains, first.draws, first.fit.stock.name) == (2, 20, "albacore")
    assert first.estimates["MSY"].estimate == pytest.approx(24.251873, rel=1e-6)
    again = spm.load(spm.save(first, tmp_path / "p.spm"))
    np.testing.assert_array_equal(again.trajectory("BBmsy").upper, first.trajectory("BBmsy").upper)
    assert again._arrays.keys() == first._arrays.keys()
    assert all(np.array_equal(own, first._arrays[name]) for name, own in again._arrays.items())


def test_a_batch_with_failed_and_unread_stocks_is_saved(tmp_path, batch):
    stocks = {"s001": batch["s001"], FAILING: batch[FAILING], "bad": spm.InputError("Too few.")}
    fits = spm.fit_many(stocks, spm.Model(priors={"alpha": spm.LogNormal(1, 2), "r": None}))
    loaded = spm.load(spm.save(fits, tmp_path / "batch.spm"))
    assert [fit.converged for fit in loaded.values()] == [True, False, False]
    assert loaded["bad"].status == fits["bad"].status
    for name in ("s001", FAILING):
        assert_same_fit(loaded[name], fits[name])
    with pytest.raises(spm.ResultError, match="did not converge"):
        hcr.advise(loaded[FAILING])


def test_a_peel_that_has_lost_an_index_is_saved(tmp_path, albacore):
    late = spm.Index([1989], [3.0], name="late")
    model = spm.Model(sdi_groups=[1, 1], fixed={"n": 2})
    fit = spm.fit(spm.Stock(albacore.catch, [*albacore.indices, late]), model)
    peel = diagnostics.retrospective(fit, 1).peels[0].fit
    assert_same_fit(spm.load(spm.save(peel, tmp_path / "peel.spm")), peel)


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("name", ["sim-quarterly-sde", "sim-regimes", "sim-effort-only"])
def test_an_extended_model_is_saved(tmp_path, name):
    given = spm.read_input(SHARED / "cases" / "extended" / name / "inp.json")
    fit = spm.fit(given.stock, given.model)
    loaded = spm.load(spm.save(fit, tmp_path / "fit.spm"))
    assert_same_fit(loaded, fit)
    assert hcr.advise(loaded).catch == pytest.approx(hcr.advise(fit).catch, rel=1e-5)


def scale(values, key, factor=1.05):
    values[key] *= factor


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(format_version=2), "format version 2.*Upgrade"),
        (lambda d: d.update(format="other"), "not a file that spm.save wrote"),
        (lambda d: d.update(kind="posterior"), "damaged"),
        (lambda d: d["fit"].pop("states"), "damaged"),
        (lambda d: scale(d["fit"]["data"]["catch"]["value"], 5), "objective cannot be reproduced"),
        (lambda d: scale(d["fit"]["log_parameters"], "K"), "objective cannot be reproduced"),
        (lambda d: scale(d["fit"]["states"]["log_B"], 9, 1.001), "states cannot"),
        (lambda d: scale(d["fit"]["covariance"]["matrix"][0], 0, 1.2), "covariance cannot"),
        (lambda d: scale(d["fit"]["estimates"]["MSY"], "estimate"), "estimate of MSY cannot"),
        (lambda d: d["fit"]["model"].update(reference_points="deterministic"), "estimate of"),
        (lambda d: d["fit"]["model"].update(step=1e-9), "more than 40000 steps"),
    ],
)
def test_an_altered_or_newer_file_is_refused(tmp_path, saved, change, message):
    document = json.loads(zipfile.ZipFile(saved).read(DOCUMENT))
    change(document)
    with pytest.raises(spm.InputError, match=rf"a\.spm: .*{message}"):
        spm.load(written(tmp_path, zipped({DOCUMENT: json.dumps(document)}), "a.spm"))


@pytest.mark.parametrize("name", ["fit-1.spm", "posterior-1.spm"])
def test_a_file_cut_short_or_with_a_wrong_byte_is_refused(tmp_path, name):
    whole = (FORMATS / name).read_bytes()
    for place in np.linspace(0, len(whole) - 1, 25).astype(int):
        with pytest.raises(spm.InputError, match="damaged"):
            spm.load(written(tmp_path, whole[:place], "a.spm"))
    for member in zipfile.ZipFile(FORMATS / name).infolist():
        flipped = bytearray(whole)
        flipped[member.header_offset + 80 + member.compress_size // 2] ^= 4
        with pytest.raises(spm.InputError, match="damaged"):
            spm.load(written(tmp_path, bytes(flipped), "a.spm"))


def test_a_pickle_is_never_opened(tmp_path, saved):
    with pytest.raises(spm.InputError, match=r"not a file that spm\.save wrote"):
        spm.load(written(tmp_path, pickle.dumps({}), "a.spm"))
    np.save(tmp_path / "a.npy", np.array([{}]))
    document = json.loads(zipfile.ZipFile(saved).read(DOCUMENT)) | {"arrays": ["a"]}
    members = {DOCUMENT: json.dumps(document), "arrays/a.npy": (tmp_path / "a.npy").read_bytes()}
    with pytest.raises(spm.InputError, match="Object arrays cannot be loaded"):
        spm.load(written(tmp_path, zipped(members), "a.spm"))


def test_a_failed_save_loses_nothing(tmp_path, albacore_fit, healthy_fit, monkeypatch):
    with pytest.raises(spm.InputError, match="is not a saved result"):
        spm.save(albacore_fit, written(tmp_path, "year,catch"))
    spm.save(healthy_fit, tmp_path / "a.spm")
    before = spm.save(albacore_fit, tmp_path / "a.spm").read_bytes()

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "replace", full)
    with pytest.raises(spm.InputError, match="No space left"):
        spm.save(healthy_fit, tmp_path / "a.spm")
    held = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert held == {"a.spm": before, "stock.csv": b"year,catch"}
