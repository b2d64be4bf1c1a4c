"""Forecasts and advice from simulated paths."""

import json

import numpy as np
import pytest
import small_model
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from small_model import informed_fit, quick_posterior

import assessment
import forecast
import hcr
import spm
from forecast._sampled.forecaster import DrawnForecaster
from hcr._fractile.advice import _decided
from spm._posterior.result import final_draws


def paths(simulation, name):
    return simulation.trajectory(name).draws


def test_paths_are_those_of_an_independent_simulation():
    posterior, random = quick_posterior(), np.random.default_rng(0)
    p = {name: np.repeat(own.draws.ravel(), 20) for name, own in posterior.estimates.items()}
    biomass = np.repeat(posterior.trajectory("B").draws[:, -1], 20)
    for _ in range(5 * 4):
        biomass = small_model.grown(biomass, 0.3, p, 0.25, random.normal(size=len(biomass)))
    simulation = forecast.simulate(posterior, f_absolute=0.3, years=5)
    assert stats.ks_2samp(paths(simulation, "B")[:, -1], biomass).pvalue > 0.001
    assert paths(simulation, "F") == pytest.approx(0.3)
    assert list(simulation.time) == list(range(2050, 2056))


def test_draws_from_a_fit_have_its_joint_uncertainty():
    fit = informed_fit()
    moment = final_draws(fit, 20_000, np.random.default_rng(0))
    for name in ("B", "F", "BBmsy", "FFmsy"):
        logs = np.log(moment.value(name, moment.readings(fit._setup)))
        expected = fit.trajectory(name).at(2050)
        assert logs.std() == pytest.approx(expected.log_sd, rel=0.03)
        assert logs.mean() == pytest.approx(np.log(expected.estimate), abs=0.05 * expected.log_sd)


@pytest.mark.parametrize(
    "rule",
    [
        hcr.ICES_2025,
        hcr.MSY_35,
        hcr.WKLIFE_X.replace(trigger=2.0),
        hcr.RULES["current_catch"],
        hcr.bref([2010]).replace(interval=(2051, 2054)),
        hcr.ICES_2025.replace(interval=(2051, 2053), intermediate_catch=60),
    ],
    ids=repr,
)
def test_every_kind_of_rule_gives_nearly_the_delta_methods_advice(rule):
    expected = hcr.advise(informed_fit(), rule)
    timing = rule.interval, None, rule.intermediate_catch
    from_fit = _decided(DrawnForecaster(informed_fit(), *timing), rule)
    drawn = hcr.advise(quick_posterior(), rule)
    assert from_fit.catch == pytest.approx(expected.catch, rel=0.03)
    assert abs(drawn.catch - expected.catch) < 0.02 * expected.catch + 3 * drawn.monte_carlo_error
    assert drawn.monte_carlo_error < 0.06 * drawn.catch
    assert drawn.table()["catch"].sum() == pytest.approx(drawn.catch, rel=0.02)
    assert drawn.risks["p_above_fmsy"] == pytest.approx(expected.risks["p_above_fmsy"], abs=0.08)


def test_a_safeguard_holds_in_the_stated_share_of_paths():
    advice = hcr.advise(quick_posterior(), hcr.MSY_PA.replace(safeguard_limit=1.0))
    assert 0 < advice.catch < hcr.advise(quick_posterior(), hcr.MEDIAN).catch
    assert (advice.projection.states["BBmsy"].draws < 1).mean() == pytest.approx(0.05, abs=0.001)


def test_advice_is_the_paths_own_fractile():
    advice = hcr.advise(quick_posterior())
    assert (advice.predicted_catch.draws < advice.catch).mean() == pytest.approx(0.35, abs=0.001)
    assert hcr.advise(quick_posterior(), "no_fishing").catch == 0
    assert hcr.advise(informed_fit()).monte_carlo_error == 0


@settings(max_examples=8)
@given(st.floats(0, 3000))
def test_each_path_takes_the_catch_or_is_reported(catch):
    simulation = forecast.simulate(informed_fit(), catch=catch, years=4, paths=200, max_f=3)
    taken, short = paths(simulation, "catch"), simulation.short
    assert taken[~short] == pytest.approx(catch, rel=1e-5)
    assert (taken[short] < catch).all()
    assert paths(simulation, "F")[short] == pytest.approx(3)
    assert list(simulation.table()["p_short"]) == list(short.mean(0))
    assert any("cannot supply" in note for note in simulation.notes) == short.any()


def test_a_catch_above_msy_ends_in_collapse_and_one_below_does_not():
    msy = informed_fit().estimates["MSY"].estimate
    matrix = forecast.kobe_matrix(informed_fit(), [0, 0.6 * msy, 1.5 * msy], years=25, paths=300)
    assert list(matrix.table().iloc[:, -1]) == [1, 1, 0]
    assert list(matrix.table("p_short").iloc[:, -1]) == [0, 0, 1]
    assert (matrix.table().diff().iloc[1:] <= 0).all(axis=None)


def test_the_kobe_matrix_counts_the_simulations_paths():
    simulation = forecast.simulate(informed_fit(), catch=125, years=3, paths=500, seed=4)
    green = (paths(simulation, "BBmsy")[:, 1:] > 1) & (paths(simulation, "FFmsy") < 1)
    matrix = forecast.kobe_matrix(informed_fit(), [125], years=3, paths=500, seed=4)
    assert 0 < green.mean() < 1
    assert matrix.table().loc[125].to_numpy() == pytest.approx(green.mean(0))
    assert list(matrix.table()) == ["2050", "2051", "2052"]


def test_f_may_be_given_in_three_ways_and_by_year():
    def run(**fishing):
        return forecast.simulate(informed_fit(), paths=50, **fishing)

    assert paths(run(f_over_fmsy=[1, 0, 0.5]), "FFmsy") == pytest.approx(
        np.tile([1, 0, 0.5], (50, 1))
    )
    assert paths(run(f_factor=2), "F") == pytest.approx(2 * paths(run(), "F"))
    ramp = run(rule=lambda biomass: biomass / 2)
    assert paths(ramp, "FFmsy") == pytest.approx(paths(ramp, "BBmsy")[:, :-1] / 2)


@pytest.mark.parametrize("name", list(hcr.RULES))
def test_a_rule_applied_each_year_starts_with_its_advice(name):
    simulation = forecast.simulate(informed_fit(), rule=hcr.RULES[name], years=3, paths=500)
    first = simulation.table().iloc[0]
    assert first["catch"] == pytest.approx(hcr.advise(informed_fit(), name).catch, rel=0.03)
    assert np.isfinite(paths(simulation, "catch")).all()


def test_a_rule_responds_to_each_path():
    def run(rule):
        return forecast.simulate(informed_fit(), rule=rule, years=20, paths=300)

    assert run(hcr.MEDIAN).table()["FFmsy"].to_numpy() == pytest.approx(1, abs=0.05)
    closing = run(hcr.Scenario("closing", limit=1.05))
    biomass, closed = paths(closing, "BBmsy")[:, 1:-1], paths(closing, "catch")[:, 1:] == 0
    assert biomass[closed].mean() < 1.05 < biomass[~closed].mean()
    guarded = run(hcr.Scenario("guarded", catch_absolute=200, safeguard_limit=0.8)).table()
    assert guarded["BBmsy"].iloc[-1] > 0.8
    assert guarded["catch"].iloc[-1] < 200


def test_unreliable_draws_mark_every_forecast():
    posterior = quick_posterior()
    advice = hcr.advise(posterior, verdict="accepted")
    simulation = forecast.simulate(posterior, years=2, paths=300)
    for result in (advice, simulation, forecast.kobe_matrix(posterior, [50], years=2, paths=300)):
        assert "UNRELIABLE DRAWS" in repr(result)
        assert (result.table()["warning"] == posterior.warning).all()
        assert posterior.warning in json.dumps(result.to_dict(), allow_nan=False)
    assert posterior.warning in advice.caution


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catch": 1, "f_factor": 1}, "only one"),
        ({"catch": -1}, "at least 0"),
        ({"catch": [1, 2], "years": 3}, "2 values for 3 years"),
        ({"catch": []}, "0 values"),
        ({"catch": "10"}, "must be a number"),
        ({"years": 0}, "years"),
        ({"start": 2030}, "inside the data"),
        ({"rule": 2025}, "hcr.Scenario"),
        ({"rule": hcr.bref([2010])}, "no rule for each year"),
        ({"rule": hcr.MEDIAN.replace(interval=(2050, 2052))}, "its own interval"),
        ({"rule": lambda biomass: -biomass}, "0 or more"),
        ({"paths": 10**9}, "at most"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(spm.InputError, match=message):
        forecast.simulate(informed_fit(), **options)


@pytest.mark.parametrize(
    ("posterior", "message"), [("yes", "must be True"), ({"draw": 9}, "'draws'")]
)
def test_an_assessment_refuses_bad_settings_before_it_fits(posterior, message):
    with pytest.raises(spm.InputError, match=message):
        assessment.assess(informed_fit().stock, posterior=posterior)


@pytest.mark.slow
def test_the_report_sets_the_posterior_beside_the_fit(tmp_path):
    fit, options = informed_fit(), {"draws": 150, "warmup": 120, "chains": 2}
    result = assessment.assess(fit.stock, fit.model, posterior=options, peels=1, restarts=1)
    page = result.write(tmp_path).read_text()
    written = json.loads((tmp_path / "results.json").read_text())["posterior"]
    assert written["advice"]["catch"] == hcr.advise(quick_posterior()).catch
    assert not written["changes_advice"]
    assert "does not clearly change the advice" in page
    assert page.count(result.posterior.warning) >= 5
    for name in ("traces", "priors_and_posteriors", "laplace_and_nuts", "fan_chart", "kobe_matrix"):
        assert f'id="figure-{name}"' in page
    for name in ("posterior_scenarios", "posterior_status", "simulation", "kobe_matrix"):
        assert "UNRELIABLE" in (tmp_path / "tables" / f"{name}.csv").read_text()


@pytest.mark.parametrize("catch", [None, [60, 0]], ids=str)
def test_draws_table_the_intermediate_years_as_the_fit_does(catch):
    drawn, expected = (
        hcr.advise(source, interval=(2052, 2053), intermediate_catch=catch).intermediate
        for source in (quick_posterior(), informed_fit())
    )
    assert drawn.to_numpy() == pytest.approx(expected.to_numpy(), rel=0.05, nan_ok=True)


def test_draws_give_the_risks_of_a_quota_and_refuse_one_that_is_not_there():
    advice = hcr.advise(quick_posterior(), "fmsy", catch_absolute=420)
    seed = quick_posterior()._settings["seed"]
    want = forecast.simulate(quick_posterior(), catch=420, years=1, seed=seed).table().iloc[0]
    assert 0.02 < advice.quota_risks["p_below_btrigger"] < 0.98
    for name, risk in advice.quota_risks.items():
        assert risk == pytest.approx(want[name], abs=0.01)
    most = informed_fit().estimates["B_last"].upper + informed_fit().estimates["m"].upper
    with pytest.raises(spm.ResultError, match="cannot supply"):
        hcr.advise(quick_posterior(), "fmsy", catch_absolute=most)
    assert hcr.advise(quick_posterior(), "fmsy", f_absolute=4).catch < most
