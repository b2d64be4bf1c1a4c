"""Refits as array code against the same refits made one by one from each replicate's stock."""

import numpy as np
import pytest
from loop_support import LIFE, run

import hcr
import mse
import spm
from mse._procedures import refit, stepwise
from spm._batch import cards
from spm._engine import lane_sweeps

# It closes the fishery often, so that closures begin, last and end.
STRICT = hcr.Scenario("strict", trigger=1.0, limit=0.9, fractile_catch=0.35)
PRIORS = spm.Model(fixed={"n": 2}, priors={"r": spm.LogNormal(0.6, 0.3)})


def assert_same(first, second):
    assert first.failures == second.failures
    for name in ("advice", "ssb"):
        np.testing.assert_allclose(first.series(name), second.series(name), rtol=2e-3)
    np.testing.assert_allclose(first._paths["biomass"], second._paths["biomass"], rtol=2e-3)
    np.testing.assert_allclose(first._paths["pressure"], second._paths["pressure"], rtol=2e-3)


def both_ways(monkeypatch, simulation, procedure):
    """Also the share of the decisions that the host made in the first."""
    on_host, from_fit = [], refit.Refit._from_fit
    monkeypatch.setattr(refit.Refit, "_from_fit", lambda *a: on_host.append(1) or from_fit(*a))
    fast = run(simulation, procedure)
    share = len(on_host) / fast.failures["decisions"]
    monkeypatch.setattr(refit.Refit, "_rounds", stepwise.Stepwise._rounds)
    assert_same(fast, run(simulation, procedure))
    return fast, share


@pytest.mark.parametrize(("lag", "survey_lag"), [(1, 1), (2, 1), (2, 2)])
def test_closures_and_lags_are_read_as_in_a_stock(monkeypatch, albacore_fit, lag, survey_lag):
    seen = mse.Observation(lag=lag, survey_lag=survey_lag)
    model = mse.ProductionModel(albacore_fit, observation=seen)
    simulation = mse.Simulation(model, replicates=5, years=9)
    fast, share = both_ways(monkeypatch, simulation, mse.Refit(STRICT))
    closed = fast.series("advice") == 0
    assert (closed[:, :-2] & ~closed[:, 1:-1]).any()
    assert share < 0.4


def test_two_indices_and_advice_for_two_years(monkeypatch, healthy_fit):
    simulation = mse.Simulation(mse.ProductionModel(healthy_fit), replicates=3, years=5)
    rule = mse.Refit(hcr.WKLIFE_X, advice_interval=2)
    assert both_ways(monkeypatch, simulation, rule)[1] < 0.2


def test_an_age_structured_stock_starts_on_the_host(monkeypatch):
    simulation = mse.Simulation(mse.AgeModel(LIFE, data_years=25), replicates=4, years=6)
    assert both_ways(monkeypatch, simulation, mse.Refit(model=PRIORS))[1] < 0.4


def test_a_lane_that_is_not_sound_goes_to_the_host_and_comes_back(monkeypatch, albacore_fit):
    """In one year the arrays find no fit plausible, and the host must start from their last fit."""
    shared = refit.template.shared

    def hobbled(known, seen, now, *rest):
        made = shared(known, seen, now, *rest)
        limits = made.template.plausible._replace(r=np.array([9.0, 10.0]))
        late = now == seen.past + 3
        return made._replace(template=made.template._replace(plausible=limits)) if late else made

    monkeypatch.setattr(refit.template, "shared", hobbled)
    simulation = mse.Simulation(mse.ProductionModel(albacore_fit), replicates=3, years=6)
    assert both_ways(monkeypatch, simulation, mse.Refit())[1] == pytest.approx((1 + 3) / 18)


@pytest.mark.slow
def test_fallbacks_are_used_in_the_same_years(monkeypatch):
    simulation = mse.Simulation(mse.AgeModel(LIFE, data_years=12), replicates=12, years=8)
    fast, _ = both_ways(monkeypatch, simulation, mse.Refit(fallbacks=mse.FALLBACKS))
    assert fast.failures["by_fallback_model"]


@pytest.mark.slow
@pytest.mark.parametrize("way", [lane_sweeps.PLAIN, lane_sweeps.INTERPRETED])
def test_a_device_gives_the_same_advice_in_every_replicate_and_year(monkeypatch, albacore_fit, way):
    monkeypatch.setattr(cards.every()[0], "ways", (way,))
    simulation = mse.Simulation(mse.ProductionModel(albacore_fit), replicates=13, years=8)
    rule = mse.Refit(STRICT)
    assert_same(run(simulation, rule, backend="vmap"), run(simulation, rule, backend="threads"))
