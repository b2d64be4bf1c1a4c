"""Forecasts and rules."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import forecast
import hcr
import spm
from hcr._engine.hockey_stick import share_of_fmsy
from spm._laplace import result as _fit
from spm._laplace import starts
from spm._problem import setup as _setup


def test_a_projection_is_the_laplace_fit_on_a_longer_grid(albacore_fit):
    setup = _setup.build(albacore_fit.stock, albacore_fit.model, until=1994)
    longer = _fit.of_attempts(setup, starts.search(setup))
    projection = forecast.project(albacore_fit, interval=(1991, 1994))
    for name, state in projection.states.items():
        want = longer.trajectory(name).at(1994)
        assert (state.estimate, state.log_sd) == pytest.approx(
            (want.estimate, want.log_sd), rel=1e-3
        )
    assert projection.catch.estimate == pytest.approx(longer._catch_between(1991, 1994), rel=1e-4)


@pytest.mark.parametrize(
    ("rule", "shares"),
    [
        (hcr.ICES_2025, [0, 0.6, 0.8, 1, 1]),
        (hcr.ICES_2022, [0, 0, 0.5, 1, 1]),
        (hcr.MEDIAN, [0.58, 0.6, 0.8, 1, 1]),
    ],
)
def test_hockey_sticks(rule, shares):
    biomass = np.array([0.29, 0.3, 0.4, 0.5, 2])
    assert share_of_fmsy(biomass, rule.trigger, rule.ramp_zero, rule.limit) == pytest.approx(shares)


@given(fractile=st.floats(0.05, 0.75), years=st.integers(1, 4))
def test_the_advice_is_a_quantile_and_its_years_add_up(albacore_fit, fractile, years):
    advice = hcr.advise(
        albacore_fit, "fmsy", fractile_catch=fractile, interval=(1990, 1990 + years)
    )
    predicted = advice.predicted_catch
    assert advice.catch == pytest.approx(
        stats.lognorm(predicted.log_sd, scale=predicted.estimate).ppf(fractile)
    )
    assert list(advice.table()["start"]) == list(range(1990, 1990 + years))
    assert advice.table()["catch"].sum() == pytest.approx(advice.catch, rel=1e-8)


def test_a_fractile_beyond_any_median_catch_is_refused_by_name(albacore_fit):
    with pytest.raises(spm.ResultError, match="Give a lower fractile_catch"):
        hcr.advise(albacore_fit, "fmsy", fractile_catch=0.9375, interval=(1990, 1993))


@given(catch=st.floats(0.001, 50))
def test_a_given_catch_is_taken(albacore_fit, catch):
    assert forecast.project(albacore_fit, catch_absolute=catch).catch.estimate == pytest.approx(
        catch, rel=1e-8
    )


def test_the_smaller_of_two_factors_gives_a_catch(albacore_fit):
    def catch(factor):
        return forecast.project(albacore_fit, f_factor=factor, interval=(1990, 2000)).catch.estimate

    wanted = catch(8)
    assert catch(2) > wanted
    found = forecast.project(albacore_fit, catch_absolute=wanted, interval=(1990, 2000))
    assert found.f_factor < 2
    assert found.catch.estimate == pytest.approx(wanted)


def test_a_catch_that_the_stock_cannot_supply_is_refused(albacore_fit):
    with pytest.raises(spm.ResultError, match="cannot supply a catch of 5000"):
        forecast.project(albacore_fit, catch_absolute=5000)


def test_risks_come_from_the_states(albacore_fit):
    advice = hcr.advise(albacore_fit, "fmsy")
    # SPiCT's B/Bmsy at the end of this scenario
    below = stats.lognorm(0.64441182, scale=0.9518671).cdf([0.3, 0.5])
    assert list(advice.risks.values()) == pytest.approx([*below, 0.5], abs=1e-3)
    closed = hcr.advise(albacore_fit, "no_fishing")
    assert (closed.catch, closed.risks["p_above_fmsy"], closed.projection.states["F"].estimate) == (
        0,
        0,
        0,
    )


def test_the_safeguard_just_holds(albacore_fit):
    advice = hcr.advise(albacore_fit, hcr.MSY_PA, safeguard_probability=0.975)
    assert 0 < advice.catch < hcr.advise(albacore_fit, hcr.MEDIAN).catch
    assert advice.risks["p_below_blim"] == pytest.approx(0.025, abs=1e-8)


def test_fractile_f_sets_the_risk_of_overfishing_at_the_start(albacore_fit):
    advice = hcr.advise(albacore_fit, "fmsy", fractile_f=0.2, report_at=1990)
    assert advice.risks["p_above_fmsy"] == pytest.approx(0.2)


def test_bref_brings_the_biomass_to_that_of_the_chosen_years(albacore_fit):
    biomass = albacore_fit.trajectory("B")
    want = biomass.estimate[(biomass.time >= 1988) & (biomass.time < 1990)].mean()
    assert hcr.advise(albacore_fit, hcr.bref([1988, 1989])).projection.states[
        "B"
    ].estimate == pytest.approx(want)
    assert hcr.advise(albacore_fit, hcr.bref([1967])).catch == 0


def test_a_forecast_runs_through_the_intermediate_year(albacore_fit):
    projection = forecast.project(
        albacore_fit, interval=(1991, 1992), intermediate_catch=30, intermediate_sd_factor=0.01
    )
    biomass, fishing = map(projection.trajectory, "BF")
    assert biomass.time == pytest.approx(1990 + np.arange(33) / 16)
    assert (biomass.estimate * fishing.estimate)[:16].mean() == pytest.approx(30, rel=1e-4)


def test_a_dictionary_that_names_a_rule_starts_from_that_rule():
    assert hcr.scenario({"name": "ices2025"}) == hcr.ICES_2025
    assert hcr.scenario({"name": "ices2025", "trigger": 1}).limit == 0.3
    assert hcr.scenario(hcr.MSY_PA.to_dict()) == hcr.MSY_PA


def test_advice_says_what_it_assumes_and_that_it_is_unchecked(albacore_fit):
    text = " ".join(
        repr(hcr.advise(albacore_fit, interval=(1991, 1992), intermediate_catch=25.3)).split()
    )
    for words in (
        "Catch in 1991 by ices2025: 18.47",
        "have not been checked",
        "The catch in 1990 is 25.3",
        "35% quantile",
    ):
        assert words in text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"interval": (1985, 1986)}, "starts at 1985, inside the data"),
        ({"interval": (1991, 1991)}, "must end after it starts"),
        ({"interval": (1991, 19920)}, "mistyped year"),
        ({"intermediate_catch": 25}, "no time for an intermediate catch"),
        ({"intermediate_sd_factor": 2}, "without intermediate_catch"),
        ({"fractile_catch": 35}, "must be below 1"),
        ({"f_factor": 1}, "Give only one"),
        ({"ramp_zero": 0.6}, "below the trigger"),
        ({"safeguard_probability": 0.9}, "no effect without"),
        ({"triger": 1}, "Did you mean 'trigger'"),
    ],
)
def test_a_scenario_that_cannot_work_is_refused(albacore_fit, changes, message):
    with pytest.raises(spm.InputError, match=message):
        hcr.advise(albacore_fit, **changes)
