"""Against the published results of Fischer et al., the sprat workshop and WKLIFE IX."""

import itertools

import fischer
import numpy as np
import pytest
from support import DATA, needs_shared

import mse
from assessment._config import simulation as config

POINTS = {"Bmsy": "SSBmsy"} | {
    name: name for name in ("Fmsy", "MSY", "Fcrash", "Blim", "R0", "Rmsy", "SPR0")
}
# Tables 2.1 and 2.2 of the WKspratMSE report (ICES, 2018): risk and yield.
SPRAT = {
    0.3: {
        "1-over-2": (0.276, 311),
        "1-over-2, capped": (0.363, 232),
        **{10: (0.000, 173), 20: (0.021, 289), 30: (0.231, 353), 40: (0.636, 298)},
        **{15: (0.001, 236), 16: (0.004, 247), 17: (0.006, 258), 18: (0.009, 269)},
        19: (0.014, 279),
    },
    0.5: {
        "1-over-2": (0.306, 305),
        "1-over-2, capped": (0.473, 179),
        **{10: (0.004, 187), 20: (0.086, 309), 30: (0.347, 356), 40: (0.657, 289)},
        **{15: (0.026, 255), 16: (0.034, 267), 17: (0.045, 278), 18: (0.057, 289)},
        19: (0.073, 299),
    },
}


@needs_shared
def test_published_reference_points_and_values_at_age():
    stocks = fischer.table("stocks")
    assert len(stocks) == 29
    for row in stocks.itertuples():
        model = mse.AgeModel(fischer.life(row.stock))
        for ours, theirs in POINTS.items():
            assert model.reference_points[ours] == pytest.approx(getattr(row, theirs), rel=1e-5)
        theirs = fischer.table("at_age").query("stock == @row.stock")
        ours = model.at_age().rename(columns={"natural_mortality": "M"})
        for name in ("M", "weight", "maturity", "selectivity"):
            np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-5, err_msg=row.stock)


@needs_shared
def test_published_runs_of_the_harvest_rate_rule_on_pollack():
    rows = fischer.table("published").query("n_years == 50 and stock == 'pol' and rule == 'chr'")
    assert set(rows.fhist) == {"one-way", "random", "roller-coaster"}
    assert (fischer.gaps(rows).gap < 1e-4).all()


@needs_shared
def test_published_fitness_of_the_tuned_rule():
    # The authors' optimum, from output/hr_all_GA_stats.csv of their repository GA_MSE_HR.
    rule = mse.Empirical("chr", multiplier=1.21, trigger_buffer=1.6, recent_years=3)
    run = mse.evaluate(fischer.simulation("pol", "one-way", True), rule)["chr"]
    assert run.fitness("msy_pa") == pytest.approx(-0.404075, abs=1e-5)


@needs_shared
@pytest.mark.slow
def test_published_runs_of_all_stocks():
    found = fischer.gaps(fischer.table("published").query("n_years == 50"))
    clean = found.query("risk_collapse == 0 and check_replicates_without_target == 0")
    assert (len(found), len(clean)) == (465, 166)
    assert (clean.gap < 1e-4).all()
    assert (found.gap <= 0.01).sum() >= 410


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("history", ["one-way", "random"])
def test_published_lengths_at_first_capture(history):
    for stock in fischer.table("stocks").stock:
        found = fischer.with_their_draws(mse.AgeModel(fischer.life(stock), history=history)).lc
        # Herring's is exactly 23, which rounding error took down to 22.9 in the published runs.
        assert found == (23.0 if stock == "her" else fischer.their_lc(stock, history, "rfb"))


@needs_shared
@pytest.mark.slow
def test_a_search_reaches_the_published_fitness():
    """The authors judged by risk 1 in all years, with no margin."""
    study = config.read(DATA / "mse" / "pollack.toml")
    ranges = study.top.table("tune").table("parameters").values
    tuned = mse.optimise(fischer.simulation("pol", "one-way", True), study.to_tune, ranges)
    assert tuned.fitness >= -0.404075


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pollack", "sprat"])
def test_the_examples_tune_to_a_risk_3_that_holds_on_fresh_numbers(name):
    study = config.read(DATA / "mse" / f"{name}.toml")
    tuned = study.search()(study.simulation(False))
    assert (tuned.to_dict()["risk"], tuned.verdict) == ("risk3", "holds")
    assert tuned.risk3 <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("sd", [0.3, 0.5])
@pytest.mark.parametrize("seasonal", [False, True])
def test_published_ranking_of_the_sprat_rules(sd, seasonal):
    study, theirs = config.read(DATA / "mse" / "sprat.toml"), SPRAT[sd]
    simulation = study.simulation(False)
    model = simulation.model.replace(recruitment_sd=sd)
    if not seasonal:  # as the workshop's own model
        settings = {"history": "patterson", "recruitment": "segmented"} | model._changes()
        model = mse.AgeModel(**settings | {"observation": model.observation.replace(survey_lag=1)})
    procedures = {
        str(name): study.procedures.get(name) or mse.Empirical("chr_short", harvest_rate=name / 100)
        for name in theirs
    }
    result = mse.evaluate(simulation.replace(model=model), procedures, terms=study.terms)
    ours = result.table("stable").set_axis(list(theirs))
    print(ours[["risk1", "collapse", "at_max_f", "mean_catch"]].round(3))
    by_risk = sorted(theirs, key=lambda name: theirs[name][0])
    if seasonal and sd == 0.5:  # two neighbours change places
        first, second = by_risk.index("1-over-2"), by_risk.index(30)
        by_risk[first], by_risk[second] = by_risk[second], by_risk[first]
    assert ours.risk1[by_risk].is_monotonic_increasing
    assert ours.collapse.idxmax() == "1-over-2, capped"
    for one, other in itertools.permutations(["1-over-2", "1-over-2, capped", 10, 20, 30, 40], 2):
        if theirs[one][1] > 1.05 * theirs[other][1]:
            assert ours.mean_catch[one] > ours.mean_catch[other], (one, other)


@pytest.mark.slow
def test_published_haddock_scenario_keeps_every_replicate():
    study = config.read(DATA / "mse" / "haddock.toml")
    simulation = study.simulation(False).replace(replicates=12)
    depletion = simulation._outset.past.ssb[-1, :12] / 1000
    assert ((depletion > 0.029) & (depletion < 0.301)).all()
    run = mse.evaluate(simulation, study.procedures["MSY35"])["msy35"]
    assert np.isfinite(run.series("advice")).all()
    assert run.failures["decisions"] == 240
    assert run.failures["replicates_with_failure"] < run.failures["replicates_with_unconverged"]
