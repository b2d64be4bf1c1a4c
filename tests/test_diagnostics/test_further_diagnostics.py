"""Profiles, influence, the runs test, AIC, process residuals, and reshaped data."""

import itertools
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import assessment
import diagnostics
import spm
from assessment import plots
from diagnostics._residuals import runs as _runs


def test_a_profile_is_the_objective_of_fits_with_the_parameter_fixed(albacore_fit):
    found = diagnostics.profile(albacore_fit, {"n": [1, 2], "K": [180, 230]})
    for row in found.table().itertuples():
        fixed = spm.fit(albacore_fit.stock, spm.Model(fixed={"n": row.n, "K": row.K}))
        assert row.objective == pytest.approx(fixed.objective, abs=1e-5)


def test_a_profile_of_r_is_the_limit_of_a_tight_prior(albacore_fit):
    tight = spm.fit(albacore_fit.stock, spm.Model(priors={"r": spm.LogNormal(0.45, 1e-3)}))
    constant = math.log(1e-3 * math.sqrt(2 * math.pi))
    found = diagnostics.profile(albacore_fit, {"r": [0.45]})
    assert found.objective[0] == pytest.approx(tight.objective - constant, abs=1e-3)


def test_a_profile_interval_ends_where_the_objective_has_risen_enough(albacore_fit):
    for end in diagnostics.profile(albacore_fit, "K").interval:
        fixed = spm.fit(albacore_fit.stock, spm.Model(fixed={"K": end}))
        assert fixed.objective - albacore_fit.objective == pytest.approx(1.9207, abs=0.02)
    assert np.isnan(diagnostics.profile(albacore_fit, {"K": [190, 210]}).interval).all()


@pytest.mark.parametrize(
    ("quantities", "message"),
    [("k", "Did you mean 'K'"), (["m", "K", "n"], "one or two"), ({"K": [-1]}, "above 0")],
)
def test_a_profile_that_cannot_be_made_is_refused(albacore_fit, quantities, message):
    with pytest.raises(spm.InputError, match=message):
        diagnostics.profile(albacore_fit, quantities)


def test_influence_is_the_change_on_fitting_without_the_observation(albacore_fit):
    table = diagnostics.influence(albacore_fit).table().set_index(["series", "time"])
    stock = albacore_fit.stock
    for series, year in (("catch", 1984), ("index", 1971)):
        catch, index = (
            np.where((own.time == year) & (name == series), np.nan, own.value)
            for name, own in (("catch", stock.catch), ("index", stock.indices[0]))
        )
        without = spm.fit(spm.Stock.from_arrays(stock.catch.time, catch, index))
        for name in ("MSY", "FFmsy_last"):
            change = without.estimates[name].estimate / albacore_fit.estimates[name].estimate - 1
            assert table.loc[(series, year), name] == pytest.approx(change, abs=1e-3)


def test_influence_passes_over_the_zeros_of_a_closure(albacore):
    def fitted(index):
        catch = spm.Catch(np.arange(1967, 1992), np.append(albacore.catch.value, [0, 0]))
        return spm.fit(spm.Stock(catch, spm.Index(albacore.catch.time, index, name="index")))

    (index,) = albacore.indices
    whole, without = fitted(index.value), fitted(np.where(index.time == 1971, np.nan, index.value))
    table = diagnostics.influence(whole).table().set_index(["series", "time"])
    change = without.estimates["MSY"].estimate / whole.estimates["MSY"].estimate - 1
    assert len(table) == 2 * len(index.time)
    assert table.loc[("index", 1971), "MSY"] == pytest.approx(change, abs=1e-4)


def test_the_runs_test_has_the_moments_of_all_orderings():
    orders = [
        np.where(np.isin(range(12), chosen), 1.0, -1.0)
        for chosen in itertools.combinations(range(12), 5)
    ]
    runs = np.array([len(list(itertools.groupby(order))) for order in orders])
    few = _runs._tested("", np.arange(12), orders[0], "less")
    assert (few.runs, few.expected) == (2, pytest.approx(runs.mean()))
    assert few.p == pytest.approx(0.5 * math.erfc((runs.mean() - 2) / runs.std() / 2**0.5))
    assert not few.passed
    assert _runs._tested("", np.arange(12), orders[0], "greater").p == pytest.approx(1 - few.p)
    assert math.isnan(_runs._tested("", np.arange(3), np.ones(3), "less").p)


def test_the_runs_test_limits_are_three_standard_deviations():
    noise = np.random.default_rng(0).normal(0, 0.2, 5000)
    assert _runs._tested("", np.arange(5000), noise, "less").limit == pytest.approx(0.6, rel=0.06)


def test_the_runs_test_reads_each_series_own_residuals(healthy_fit):
    found, index = diagnostics.runs_test(healthy_fit).series["index2"], healthy_fit.stock.indices[1]
    fitted = [healthy_fit.fitted_index(index.name).at(time).estimate for time in found.time]
    assert found.residual == pytest.approx(np.log(index.value[index.value > 0] / fitted))


def test_aic_compares_only_fits_to_the_same_data(albacore_fit):
    schaefer = spm.fit(albacore_fit.stock, spm.Model(fixed={"n": 2}))
    table = diagnostics.aic({"free": albacore_fit, "schaefer": schaefer}).table()
    assert table.loc["free", "aic"] == pytest.approx(2 * 2.065494 + 16, abs=1e-4)
    assert list(table["parameters"]) == [8, 7]
    assert table["weight"].sum() == pytest.approx(1)
    with pytest.raises(spm.InputError, match="different observations"):
        diagnostics.aic({"all": albacore_fit, "short": spm.fit(spm.shorten(schaefer.stock, 1970))})


def test_parameters_across_peels_are_those_of_shorter_fits(albacore_fit):
    table = diagnostics.parameter_peels(albacore_fit, 2).table().set_index(["quantity", "peel"])
    shorter = spm.fit(spm.shorten(albacore_fit.stock, end=1988))
    assert table.loc[("K", 2), "estimate"] == pytest.approx(shorter.estimates["K"].estimate, 1e-3)
    assert table.loc[("K", 0), "change"] == 0


@pytest.mark.slow
def test_process_residuals_are_standard_normal_and_find_a_shock(healthy_fit):
    made = spm.simulate(healthy_fit, 20, redraw="biomass")
    fits = [spm.fit(own.stock) for own in made]
    values = [
        diagnostics.process_residuals(fit, seed=k).series["B"].value for k, fit in enumerate(fits)
    ]
    assert (np.mean(values), np.std(values)) == pytest.approx((0, 1), abs=0.1)

    stock = healthy_fit.stock
    catch = spm.Catch(
        stock.catch.time, stock.catch.value * np.where(stock.catch.time < 2010, 1, 0.2)
    )
    fit = spm.fit(spm.Stock(catch, stock.indices))
    draws = [diagnostics.process_residuals(fit, seed=k).series["F"] for k in range(400)]
    mean, years = np.mean([own.value for own in draws], 0), draws[0].time
    assert sorted(years[mean.argsort()[:2]]) == [2009, 2010]
    # Over the seeds, each is the year's fitted change in log F, in standard deviations.
    log_f = np.log([fit.trajectory("F").at(year).estimate for year in (*years, years[-1] + 1)])
    assert mean == pytest.approx(np.diff(log_f) / fit.estimates["sdf"].estimate, abs=0.15)


def test_every_further_diagnostic_has_a_table_a_plot_and_plain_json(albacore_fit):
    for name, found in {
        "profile": diagnostics.profile(albacore_fit, "K", points=3),
        "influence": diagnostics.influence(albacore_fit),
        "runs_test": diagnostics.runs_test(albacore_fit),
        "parameter_peels": diagnostics.parameter_peels(albacore_fit, 1),
        "aic": diagnostics.aic({"$x^$": albacore_fit}),
    }.items():
        assert len(found.table())
        assert json.dumps(found.to_dict(), allow_nan=False)
        assert getattr(plots, name)(found)._repr_png_().startswith(b"\x89PNG")
    assert albacore_fit.correlation().loc["m", "n"] == pytest.approx(-0.90, abs=0.01)


@given(st.lists(st.floats(0.1, 100), min_size=24, max_size=60), st.integers(0, 3))
def test_summing_seasons_keeps_every_whole_year_and_no_part_of_one(values, quarter):
    time = 2000 + (quarter + np.arange(len(values))) / 4
    index = spm.Index(2000 + np.arange(6), np.ones(6))
    summed = spm.annual(spm.Stock(spm.Catch(time, values), index))
    for year, total in zip(summed.catch.time, summed.catch.value, strict=True):
        parts = np.array(values)[np.floor(time) == year]
        assert total == pytest.approx(parts.sum() if len(parts) == 4 else np.nan, nan_ok=True)
    assert np.isnan(summed.catch.value).any() == any("only part" in note for note in summed.notes)


def test_an_interval_across_two_years_is_not_summed_into_one():
    years = 2000.5 + np.arange(8)
    stock = spm.Stock(spm.Catch(years, np.ones(8)), spm.Index(years, np.ones(8)))
    with pytest.raises(spm.InputError, match="runs into the next year"):
        spm.annual(stock)
    assert list(spm.annual(stock, year_start=0.5).catch.time) == list(years)


def test_shortening_says_which_index_it_empties(quarterly_fit):
    shorter = spm.shorten(quarterly_fit.stock, 1992, 2000)
    assert (shorter.start, shorter.end, len(shorter.catch.time)) == (1992, 2000, 32)
    assert [index.name for index in shorter.indices] == ["index1"]
    assert any("'index2' has no value" in note for note in shorter.notes)


@pytest.mark.slow
def test_exploring_runs_each_option_and_keeps_the_assessors_settings(albacore):
    model = spm.Model(fixed={"n": 2})
    base = assessment.assess(albacore, model, rule="median", interval=(1991, 1992), restarts=2)
    found = assessment.explore(base)
    table = found.table()
    assert list(table.index) == [
        "base",
        "B/K 0.8",
        "B/K 0.5",
        "B/K 0.2",
        "noise priors",
        "from 1975",
    ]
    assert {run.fit.model.fixed["n"] for run in found.runs.values()} == {2}
    model = model.replace(priors={"bkfrac": spm.LogNormal(0.5, 0.25)})
    alone = assessment.assess(albacore, model, rule="median", interval=(1991, 1992), restarts=2)
    assert table.loc["B/K 0.5", "catch"] == pytest.approx(alone.advice.catch)
    assert "No option is chosen" in str(found)
