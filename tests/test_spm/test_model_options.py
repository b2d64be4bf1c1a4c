"""What the extensions mean for estimates, advice and batches, and what they refuse."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA

import assessment
import diagnostics
import hcr
import spm
from spm._problem import grid as _grid
from spm._problem import smoothing

YEARS = np.arange(1980.0, 2026)


def test_the_covariate_recovers_a_known_effect(healthy_fit):
    covariate, model = spm.Covariate(YEARS, np.sin(YEARS / 2)), spm.Model(fixed={"n": 2})
    stock = spm.Stock(healthy_fit.stock.catch, healthy_fit.stock.indices, covariate=covariate)
    fit = spm.fit(stock, model)
    assert fit.estimates["covariate_effect"].lower < 1 < fit.estimates["covariate_effect"].upper
    made = spm.simulate(fit, 20, parameters={"covariate_effect": 1.5}, redraw="biomass")
    effects = [spm.fit(own.stock, model).estimates["covariate_effect"] for own in made]
    assert np.median([found.estimate for found in effects]) == pytest.approx(1.5, rel=0.05)
    assert sum(found.lower < 1.5 < found.upper for found in effects) >= 17
    assert all(found.lower > 1 for found in effects)


def test_the_covariate_is_smoothed_as_by_r():
    """R's smooth.spline at spar = 0.5, which rounds a third to 0.333 in its penalty."""
    few = spm.Covariate(
        [1990, 1991, 1992.5, 1994, 1995, 1997, 1998, 2000], [0.3, -0.8, 0, 1.1, 0.4, -0.5, 0.2, 0.9]
    )
    time = 1900.0 + np.arange(120)
    many = spm.Covariate(time, np.sin(time / 3) + np.cos(time**2))
    for covariate, want in (
        (few, {1988: -0.2301553, 1990: -0.126004, 1993.25: 0.2206399, 2002: 1.0741782}),
        (many, {1899: -1.8556326, 1931.5: 0.1642427, 1977: -0.4029935, 2021: 1.1301131}),
    ):
        got = smoothing.smoothed(covariate)(np.array([*want]))
        assert got == pytest.approx([*want.values()], rel=2e-3)


def test_a_rule_aims_f_without_its_season_at_fmsy(quarterly_fit):
    advice = hcr.advise(quarterly_fit, "fmsy")
    assert advice.projection.states["FFmsy"].estimate == pytest.approx(1)
    year = advice.projection.trajectory("B").estimate[:-1].mean()
    assert advice.catch / year == pytest.approx(quarterly_fit.estimates["Fmsy"].estimate, rel=0.01)
    assert "without the season" in " ".join(advice.assumptions)


def test_seasonal_f_has_the_mean_of_f_without_its_season(quarterly_fit):
    seasonal, plain = (quarterly_fit.trajectory(name).estimate for name in ("F_seasonal", "F"))
    assert (seasonal / plain)[:-1].mean() == pytest.approx(1, abs=1e-3)
    assert np.ptp(seasonal / plain) > 1
    criterion = diagnostics.check(quarterly_fit, peels=1, restarts=1).criteria[5]
    status = quarterly_fit.estimates["FFmsy_last_without_season"]
    assert criterion.values["span_FFmsy"] == pytest.approx(status.upper / status.lower)


def test_a_rule_aims_at_the_fmsy_of_the_current_regime(regimes_fit):
    found = regimes_fit.estimates
    assert found["Fmsy"] == found["Fmsy2"]
    assert found["Fmsy1"].estimate > 1.5 * found["Fmsy2"].estimate
    states = hcr.advise(regimes_fit, "fmsy").projection.states
    assert states["F"].estimate == pytest.approx(found["Fmsy2"].estimate)


def test_a_regime_that_returns_shares_its_m(regimes_fit):
    model = regimes_fit.model.replace(regimes=[2010, 2020], regime_groups=[1, 2, 2])
    assert spm.fit(regimes_fit.stock, model).objective == pytest.approx(regimes_fit.objective)
    back = spm.fit(regimes_fit.stock, model.replace(regime_groups=[1, 2, 1]))
    assert back.estimates["m"] == back.estimates["m1"]
    assert back.trajectory("m").at(2025).estimate == pytest.approx(back.estimates["m1"].estimate)


def test_a_peel_may_remove_the_last_regime(regimes_fit):
    fit = spm.fit(regimes_fit.stock, regimes_fit.model.replace(regimes=[2027]))
    peel = diagnostics.retrospective(fit, 4).peels[-1]
    plain = spm.fit(spm.shorten(fit.stock, end=2026), fit.model.replace(regimes=()))
    assert peel.objective == pytest.approx(plain.objective, abs=1e-5)
    assert peel.fit.estimates["MSY"].estimate == pytest.approx(
        plain.estimates["MSY"].estimate, 1e-3
    )


def test_an_intermediate_catch_at_its_forecast_changes_little(quarterly_fit):
    expected = hcr.advise(quarterly_fit, "current_f").catch
    later = [
        hcr.advise(quarterly_fit, "current_f", interval=(2015, 2016), intermediate_catch=catch)
        for catch in (None, expected)
    ]
    assert later[1].catch == pytest.approx(later[0].catch, rel=1e-3)
    assert later[1].predicted_catch.log_sd < later[0].predicted_catch.log_sd


def test_each_index_may_have_its_own_prior_on_alpha(healthy_fit):
    priors = {"alpha1": spm.LogNormal(2, 0.01), "alpha2": spm.LogNormal(5, 0.01)}
    found = spm.fit(healthy_fit.stock, spm.Model(priors=priors)).estimates
    ratios = [found[f"sdi{k}"].estimate / found["sdb"].estimate for k in (1, 2)]
    assert ratios == pytest.approx([2, 5], rel=0.01)


def test_a_batch_gives_each_extended_stock_its_own_fit(quarterly_fit, regimes_fit, albacore_fit):
    fits = {"quarterly": quarterly_fit, "regimes": regimes_fit, "core": albacore_fit}
    stocks, models = ({k: getattr(f, part) for k, f in fits.items()} for part in ("stock", "model"))
    table, restored = assessment.advise_many(stocks, models), spm.fit_many(stocks, models)
    for name, fit in fits.items():
        assert table.loc[name, "tac"] == pytest.approx(hcr.advise(fit).catch)
        assert hcr.advise(restored[name]).catch == pytest.approx(table.loc[name, "tac"], rel=1e-5)
    status = quarterly_fit.estimates["FFmsy_last_without_season"].estimate
    assert table.loc["quarterly", "FFmsy_last_without_season"] == pytest.approx(status)
    again = spm.fit_many(stocks, models, start_from=restored.table()).table()
    assert again["objective"].to_numpy() == pytest.approx(table["objective"].to_numpy(), abs=1e-5)


@pytest.mark.slow
def test_extended_stocks_fit_under_vmap(quarterly_fit, regimes_fit):
    fits = {"quarterly": quarterly_fit, "regimes": regimes_fit}
    stocks, models = ({k: getattr(f, part) for k, f in fits.items()} for part in ("stock", "model"))
    table = assessment.advise_many(stocks, models, backend="vmap", chunk_size=2)
    assert list(table["tac"]) == pytest.approx([hcr.advise(f).catch for f in fits.values()], 1e-4)


@pytest.mark.slow
def test_robust_errors_without_outliers_end_at_the_normal_model(healthy_fit):
    model = spm.Model(robust=["indices"])
    fit = spm.fit(healthy_fit.stock, model)
    assert "at_edge" in [flag.code for flag in fit.flags]
    assert fit.objective == pytest.approx(healthy_fit.objective, abs=1e-4)
    for name in ("K", "BBmsy_last"):
        assert vars(fit.estimates[name]) == pytest.approx(vars(healthy_fit.estimates[name]), 1e-3)
    restored = spm.fit_many({"stock": fit.stock}, model)["stock"]
    assert hcr.advise(restored).catch == pytest.approx(hcr.advise(healthy_fit).catch, rel=1e-3)
    assert diagnostics.start_values(fit, 4).n_same > 0


@given(
    times=st.lists(st.integers(0, 999), min_size=5, max_size=20, unique=True),
    step=st.sampled_from([1 / 16, 0.1, 0.25]),
)
def test_a_soft_grid_has_a_point_at_every_observation(times, step):
    times = 1980 + np.array(times) / 27.3
    stock = spm.Stock(spm.Catch(YEARS, np.ones(len(YEARS))), spm.Index(times, np.ones(len(times))))
    grid = _grid.of(stock, spm.Model(grid="soft", step=step, spin_up=2 * step))
    assert grid.time(grid.nearest(times)) == pytest.approx(times, abs=1e-6)
    points = np.arange(grid.nearest(2030))
    np.testing.assert_allclose(grid.durations(points)[:-1], np.diff(grid.time(points)), atol=1e-8)
    assert 0 < grid.durations(points).min() <= grid.durations(points).max() < step + 1e-9
    first, after = grid.steps(1990, 1991)
    assert grid.durations(np.arange(first, after)).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"regimes": [1980], "varying_growth": True}, "regimes .* and varying_growth"),
        ({"regimes": [1995]}, "no data on one side"),
        ({"regimes": [1980, 1975]}, "in order"),
        ({"regimes": [1980], "regime_groups": [1, 2, 1]}, "makes 2 periods"),
        ({"sdf_split": 1950}, "sdf_split .* no data on one side"),
        ({"season_type": "oscillator"}, "has one season"),
        ({"seasons": 4, "harmonics": 2}, "belong to the oscillator"),
        ({"seasons": 4, "step": 0.5}, "cannot resolve 4 seasons"),
        ({"robust": ["cacth"]}, "Did you mean 'catch'"),
        ({"robust": ["effort"]}, "Unknown series in robust"),
        ({"robust": True}, "list series by name"),
        ({"fishing": "OU"}, "mean_reverting"),
        ({"spin_up": -1}, "at least 0"),
        ({"priors": {"sdm": spm.LogNormal(0.2, 1)}}, "no such parameter"),
        ({"fixed": {"m2": 10}}, "only 1 m"),
        (
            {"varying_growth": True, "priors": {"FFmsy": spm.LogNormal(1, 1, time=1980)}},
            "prior on FFmsy cannot be combined",
        ),
    ],
)
def test_a_combination_that_cannot_work_is_refused_by_name(albacore, settings, message):
    with pytest.raises(spm.InputError, match=message):
        spm.fit(albacore, spm.Model(**settings))


def test_a_setting_of_spict_without_effect_is_told(tmp_path):
    inp = json.loads((DATA / "cases" / "sim-regimes" / "inp.json").read_text())
    inp |= {"priors": {"logr": [0, 1], "logsdm": [0, 1]}, "seasontype": 2}
    (path := tmp_path / "inp.json").write_text(json.dumps(inp))
    given = spm.read_input(path)
    assert (given.model.regimes, given.model.priors) == ((2010,), {})
    for name in ("priors.logr", "priors.logsdm", "seasontype"):
        assert any(note.startswith(f"{name} has no bearing") for note in given.stock.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "spict"), [("index-spike", 21.41612), ("catch-spike", 5.69520), ("spin-up", -9.71868)]
)
def test_a_worse_optimum_at_the_default_start_is_left_behind(name, spict):
    given = spm.read_input(DATA / "optima" / f"{name}.json")
    assert spm.fit(given.stock, given.model).objective < spict + 1e-3


@pytest.mark.slow
def test_a_robust_peel_may_lose_a_whole_index(case_fit):
    whole = case_fit("sim-robust")
    first, second = whole.stock.indices
    late = spm.Index(second.time[-3:], second.value[-3:], name="late")
    model = whole.model.replace(robust=["catch"])
    fit = spm.fit(spm.Stock(whole.stock.catch, [first, late]), model)
    assert all(peel.converged for peel in diagnostics.retrospective(fit).peels[2:])
