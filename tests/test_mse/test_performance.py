"""Statistics, their errors, ROC curves and tuning."""

import numpy as np
import pytest
from loop_support import MODEL, YEARS, run, share_of_index, simulation, usual
from scipy.stats import mannwhitneyu

import mse
from spm import InputError, ResultError

RULE = mse.Empirical("chr_short", harvest_rate=0.1)
LATER = {"term": "medium"}


def test_statistics_of_made_up_paths():
    blim = MODEL.reference_points["Blim"]
    ssb, catch = np.full((YEARS, 2), 2 * blim), np.full((YEARS, 2), 10.0)
    ssb[1, 0] = 0.9 * blim
    ssb[7, 1] = 0.5  # a collapse, from which the stock seems to recover
    catch[1::2] = 15
    paths = {"ssb": ssb, "catch": catch, "f": catch, "failed": ssb < 0}
    made = mse.Run("made", RULE, usual(2), paths)
    table = mse.Evaluation(usual(2), {"made": RULE}, {"made": made}, {}, {"all": (1, 10)}).table()
    row = table.loc["made"]
    assert (row.risk1, row.risk2, row.risk3, row.collapse) == pytest.approx((0.2, 1, 0.5, 0.15))
    assert row.mean_catch == pytest.approx((125 + 85) / 20)
    assert row.catch_variability == pytest.approx(0.5)
    assert row.risk1_se == pytest.approx(np.std([0.1, 0.3], ddof=1) / 2**0.5)


def test_monte_carlo_errors_match_the_spread_between_samples():
    whole = run(usual(10_000), RULE.replace(harvest_rate=0.25))
    samples = [
        mse.Run(
            "part", RULE, usual(200), {n: x[..., at : at + 200] for n, x in whole._paths.items()}
        )
        for at in range(0, 10_000, 200)
    ]
    found = [sample._statistics(4, 10) for sample in samples]
    for name in ("risk1", "risk2", "ssb_over_bmsy", "catch_over_msy", "catch_variability"):
        estimates, errors = np.array([own[name] for own in found]).T
        assert errors.mean() == pytest.approx(estimates.std(ddof=1), rel=0.3), name


def test_the_area_under_a_roc_curve_is_the_mann_whitney_statistic():
    result = run(usual(300), RULE)
    bad = result.series("ssb") < MODEL.reference_points["Blim"]
    tied = result.series("index").round(-2)
    expected = mannwhitneyu(tied[~bad], tied[bad]).statistic / bad.sum() / (~bad).sum()
    assert result.roc(tied).auc == pytest.approx(expected)
    perfect = result.roc(result.series("ssb"))
    assert (perfect.auc, perfect.skill) == pytest.approx((1, 1))
    assert perfect.best_threshold == result.series("ssb")[bad].max()
    assert 0.6 < result.roc("index").auc < 1
    with pytest.raises(ResultError, match="no values"):
        result.roc("estimated_f")


def test_an_exact_estimate_tells_the_status_perfectly():
    result = run(simulation(history="random"), mse.Shortcut(biomass_sd=0, catch_sd=0))
    assert result.roc("estimated_biomass").auc == pytest.approx(1)


@pytest.mark.parametrize("risk", ["risk1", "risk3"])
def test_bisection_finds_the_last_value_within_the_limit(risk):
    tuned = mse.tune_to_risk(
        usual(300), RULE, "harvest_rate", (0.01, 0.5, 0.005), risk=risk, **LATER
    )
    rate = tuned.parameters["harvest_rate"]
    both = {"at": tuned.procedure, "past": RULE.replace(harvest_rate=rate + 0.005)}
    at, past = mse.evaluate(usual(300), both).table("medium")[risk]
    assert at <= 0.05 < past
    fresh = mse.evaluate(simulation(replicates=300, seed=2), tuned.procedure).table("medium")
    assert tuned.table().loc["fresh", risk] == fresh[risk].item()
    assert tuned.table()["catch_over_msy"].nunique() == 2


def test_a_limit_that_cannot_be_met_is_said_so():
    tuned = mse.tune_to_risk(usual(300), RULE, "harvest_rate", (0.4, 0.5))
    assert (tuned.parameters["harvest_rate"], tuned.verdict) == (0.4, "fails")
    assert "Neither bound" in tuned.notes[0]


def test_searches_find_what_a_whole_grid_finds(tmp_path):
    ranges = {"harvest_rate": (0.02, 0.4, 0.02), "advice_interval": (1, 3)}
    grid = {
        f"{rate} {interval}": RULE.replace(harvest_rate=rate / 50, advice_interval=interval)
        for rate in range(1, 21)
        for interval in (1, 2, 3)
    }
    whole = mse.evaluate(usual(), grid)
    options = {"fitness": "msy", "population": 10, "checkpoint": tmp_path / "search"}
    tuned = mse.optimise(usual(), RULE, ranges, **options)
    assert tuned.fitness == pytest.approx(max(own.fitness("msy") for own in whole.values()))
    saved = (tmp_path / "search").read_bytes()
    assert mse.optimise(usual(), RULE, ranges, **options).trials().equals(tuned.trials())
    assert (tmp_path / "search").read_bytes() == saved

    front = mse.pareto_front(usual(), RULE, ranges, population=20, generations=10, **LATER).front()
    every = whole.table("medium")
    for row in front.itertuples():
        assert not ((every.risk1 <= row.risk1) & (every.catch_over_msy > row.catch_over_msy)).any()
    assert front.catch_over_msy.iloc[-1] == every.catch_over_msy.max()


def test_a_users_function_is_tuned_and_its_errors_do_not_end_the_search():
    def fragile(data, share):
        assert share < 0.3
        return share_of_index(data, share)

    tuned = mse.optimise(
        usual(2),
        mse.Custom(fragile, share=0.1),
        {"share": (0.05, 0.4, 0.05)},
        fitness=lambda scores: -abs(scores["catch_over_msy"] - 0.5),
        population=8,
    )
    assert tuned.fitness == tuned.trials()["fitness"].max()
    assert "3 trials had no result" in " ".join(tuned.notes)


@pytest.mark.parametrize(
    ("parameter", "bounds", "options", "words"),
    [
        ("harvest_rat", (0.1, 0.2), {}, "Did you mean"),
        ("harvest_rate", (0.2, 0.1), {}, "lowest and highest"),
        ("harvest_rate", (0, 0.1), {}, "above 0"),
        ("recent_years", (1, 2.5), {}, "whole numbers"),
        ("harvest_rate", (0.1, 0.2), {"limit": 5}, "below 1"),
        ("harvest_rate", (0.1, 0.2), {"term": "long"}, "Unknown term"),
        ("harvest_rate", (0.1, 0.2), {"worker": 2}, "Did you mean 'workers'"),
    ],
)
def test_a_bad_search_is_refused(parameter, bounds, options, words):
    with pytest.raises(InputError, match=words):
        mse.tune_to_risk(usual(), RULE, parameter, bounds, **options)


def test_a_margin_lowers_the_aim_of_the_search_but_not_of_the_check():
    def tuned(**aim):
        return mse.tune_to_risk(usual(300), RULE, "harvest_rate", (0.01, 0.5), **LATER, **aim)

    spare, low = tuned(limit=0.1, margin=0.04), tuned(limit=0.06)
    assert spare.parameters == low.parameters != tuned(limit=0.1).parameters
    assert "within the limit of 10%. The search held it to 6%." in " ".join(str(spare).split())
    with pytest.raises(InputError, match="margin has no effect"):
        mse.optimise(usual(), RULE, {"harvest_rate": (0.1, 0.2)}, fitness="msy", margin=0.01)


def test_risk_3_stands_beside_the_risk_that_was_tuned_to():
    tuned = mse.tune_to_risk(usual(300), RULE, "harvest_rate", (0.01, 0.5), **LATER)
    yearly = tuned.check.risk_by_year()["tuned"].to_numpy()
    assert tuned.risk3 == tuned.table().loc["fresh", "risk3"] == pytest.approx(yearly[5:].max())
    assert tuned.to_dict()["risk3"] == tuned.risk3 > tuned.table().loc["fresh", "risk1"]
    words = " ".join(str(tuned).split())
    assert f"worst year, is {yearly[5:].max():.1%}" in words
    assert f"worst year, is {yearly.max():.1%}" in words
