"""Closures in the loop, and the fallbacks of a refit."""

import numpy as np
import pytest
from loop_support import run
from support import DATA, FAILING

import forecast
import hcr
import mse
import spm
from spm._batch import jobs

slow = pytest.mark.slow


@pytest.fixture(scope="module")
def closed_fit():
    """No catch in 2022 to 2024."""
    path = DATA / "faults" / "closure-read-as-gap" / "closed.csv"
    return spm.fit(spm.read_stock(path, indices={"index": 0.5}))


def world(fit, years, decided=(), replicates=2, **observation):
    model = mse.ProductionModel(fit, observation=mse.Observation(**observation))
    return mse.Simulation(model, replicates=replicates, years=years, decided_catches=decided)


def seen_by_replay(simulation, advice):
    seen = []

    def replay(data):
        seen.extend([data] if data.replicate == 0 else [])
        return advice[data.replicate, round(data.advice_year - simulation.year[0])]

    run(simulation, replay)
    return seen


def test_a_refit_sees_a_closure_as_an_assessor_would_and_reopens_the_fishery(albacore_fit):
    simulation = world(albacore_fit, 4, [0, 0])
    result = run(simulation, mse.Refit())
    advice = result.series("advice")
    assert (advice[:, 2:] > 10).all()
    assert (result.series("estimated_f")[:, 2] == 0).all()
    closed, reopened = (data.stock() for data in seen_by_replay(simulation, advice))
    assert closed.catch.value[-3:].tolist() == [25.3, 0, 0]
    fit = spm.fit(closed)
    assert fit.trajectory("F").estimate[-1] == 0
    issued = [hcr.advise(fit), hcr.advise(spm.fit(reopened))]
    assert [one.projection.interval[0] for one in issued] == [1992, 1993]
    np.testing.assert_allclose(advice[0, 2:], [one.catch for one in issued], rtol=2e-3)


@slow
def test_a_stock_that_is_closed_today_is_managed_from_the_end_of_the_closure(closed_fit):
    simulation = world(closed_fit, 2)
    assert simulation.year.tolist() == [2025, 2026]
    assert not simulation._outset.past.f.any()
    first = run(simulation, mse.Refit()).first_advice
    assert first == {"year": 2025, "catch": pytest.approx(hcr.advise(closed_fit).catch, rel=1e-9)}
    assert first["catch"] > 0
    assert run(simulation, mse.Empirical("2over3")).first_advice["catch"] > 0
    assert run(simulation, mse.Shortcut()).series("advice").any()
    expected = forecast.project(closed_fit, report_at=2025).states["B"].estimate
    many = world(closed_fit, 2, replicates=2000)._outset.past.ssb[-1]
    assert np.median(many) == pytest.approx(expected, rel=0.05)


@slow
def test_a_closed_intermediate_year_is_passed_on(albacore_fit):
    simulation = world(albacore_fit, 2, [0], lag=2)
    told, untold = (run(simulation, mse.Refit(intermediate=how)) for how in ("advice", "f"))
    assert told.first_advice["catch"] > 1.2 * untold.first_advice["catch"]


def test_a_blank_row_for_a_year_to_come_does_not_stop_the_refits(albacore):
    (index,) = albacore.indices
    time = np.append(index.time, 1990)
    catch, values = (np.append(series.value, np.nan) for series in (albacore.catch, index))
    fit = spm.fit(spm.Stock.from_arrays(time, catch, values))
    assert not run(world(fit, 2), mse.Refit()).failures["failed"]


def test_priors_from_the_last_fit_leave_the_users_own_alone(albacore_fit):
    own = spm.LogNormal(0.3, 0.1)
    found = mse.LastFit(0.4)._model(spm.Model(priors={"r": own}, fixed={"n": 2}), albacore_fit)
    assert found.priors == {"r": own, "K": spm.LogNormal(albacore_fit.estimates["K"].estimate, 0.4)}
    assert mse.LastFit()._model(spm.Model(), albacore_fit).priors.keys() == {"r", "K", "n"}


@slow
def test_the_first_year_has_no_last_fit_and_later_ones_lean_on_it(batch, monkeypatch):
    fit, bases = spm.fit(batch[FAILING], spm.Model(fixed={"n": 2})), []
    with_priors = mse.LastFit._model
    monkeypatch.setattr(
        mse.LastFit, "_model", lambda *given: bases.append(given[2]) or with_priors(*given)
    )
    ladder = {name: mse.FALLBACKS[name] for name in ("last_fit", "schaefer")}
    result = run(world(fit, 3, index_sd=0.01), mse.Refit(model=spm.Model(), fallbacks=ladder))
    used = result.series("fallback")
    assert (used[:, 0] == 2).all()
    assert (used[:, 1:] == 1).any()
    assert not result.failures["failed"]
    assert bases
    assert not any("K" in base.model.priors for base in bases)


@slow
def test_a_fallback_outside_the_stocks_bounds_is_passed_over(batch, albacore_fit, monkeypatch):
    model = spm.Model(priors={"n_bounds": spm.Bounds(0.5, 1.5)})
    monkeypatch.setattr(jobs.Work, "settles", lambda self, fit: False)
    row = spm.fit_many({"it": batch[FAILING]}, model, fallbacks=spm.FALLBACKS).table().loc["it"]
    assert row.status != "bad_input"
    assert "The fallback schaefer does not suit this model" in row.cause
    refit = mse.Refit(model=model, fallbacks=mse.FALLBACKS)
    assert run(world(albacore_fit, 1), refit).first_advice
