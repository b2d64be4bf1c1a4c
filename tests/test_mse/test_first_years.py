"""The loop tests the advice as it is issued: decided catches, and the years that are made up."""

import numpy as np
import pytest
from loop_support import MODEL, YEARS, run, share_of_index, usual

import hcr
import mse
import spm
from spm import InputError

slow = pytest.mark.slow
RATE = mse.Empirical("chr_short", harvest_rate=0.1)
TWO_OVER_THREE = mse.Empirical("2over3")


def lagged(fit, decided=(), years=3, lag=2, **observation):
    model = mse.ProductionModel(fit, observation=mse.Observation(lag=lag, **observation))
    return mse.Simulation(model, replicates=2, years=years, decided_catches=decided)


def last_catch(data):
    return data.catch[~np.isnan(data.catch)][-1]


def test_every_procedure_takes_the_decided_catches_and_then_its_own():
    world = usual().replace(decided_catches=[30, 0, 20])
    procedures = {
        "compiled": RATE.replace(advice_interval=2),
        "python": mse.Custom(lambda data: 0.1 * data.index[-1], advice_interval=2),
        "short-cut": mse.Shortcut(biomass_sd=0, catch_sd=0),
        "exact": mse.TrueFmsy(),
    }
    result = mse.evaluate(world, procedures)
    for one in result.values():
        np.testing.assert_allclose(one.series("catch")[:, :3], [[30, 0, 20]] * 20, rtol=1e-8)
        np.testing.assert_array_equal(one.series("advice")[:, :3], [[30, 0, 20]] * 20)
    advice = result["compiled"].series("advice")
    np.testing.assert_allclose(advice, result["python"].series("advice"), rtol=1e-9)
    assert (advice[:, 3] == advice[:, 4]).all()
    assert (advice[:, 4] != advice[:, 5]).all()
    assert result["compiled"].failures["decisions"] == 4 * 20
    np.testing.assert_allclose(result["exact"].series("f_over_fmsy")[:, 3:], 1)
    by_year = usual().replace(decided_catches={103: 20, 101: 30, 102: 0}).replace(seed=1)
    np.testing.assert_array_equal(run(by_year, procedures["compiled"]).series("advice"), advice)


def test_a_decided_catch_that_cannot_be_taken_is_said_so():
    (note,) = mse.evaluate(usual().replace(decided_catches=[1e6]), RATE).notes
    assert "In 100.0% of replicates the fleet cannot take the decided catch" in note


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([-1], "at least 0"),
        ([float("nan")], "finite"),
        ("25", "list of numbers"),
        (True, "must be a number"),
        ([1] * YEARS, "leaves none to a procedure"),
        ({100: 5}, "management starts in 101"),
        ({101: 5, 103: 5}, "103 where 102 is due"),
        ({"next": 5}, "years as its keys"),
    ],
)
def test_bad_decided_catches_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        mse.Simulation(MODEL, years=YEARS, decided_catches=given)


@pytest.mark.parametrize(
    ("settings", "interval", "made_up", "tested"),
    [
        ({"lag": 1}, 1, (), 1990),
        ({}, 1, (1990,), 1991),
        ({}, 2, (1990, 1991), None),
        ({"decided": [20]}, 2, (), 1991),
        ({"lag": 3, "decided": [20]}, 1, (1991,), 1992),
        ({"lag": 1, "survey_lag": 2}, 1, (1990,), None),
        ({"decided": [20, 20]}, 1, (), None),
    ],
)
def test_the_made_up_years_are_those_that_miss_real_data(
    albacore_fit, settings, interval, made_up, tested
):
    rule = mse.Custom(last_catch, advice_interval=interval)
    result = mse.evaluate(lagged(albacore_fit, **settings), {"it": rule, "true": mse.TrueFmsy()})
    assert (result["it"].made_up_years, result["true"].made_up_years) == (made_up, ())
    assert any("is made up under it:" in note for note in result.notes) == bool(made_up)
    assert result["it"].first_advice == (tested and {"year": tested, "catch": 25.3})
    assert result.to_dict()["procedures"]["it"]["made_up_years"] == list(made_up)
    assert run(usual(), share_of_index).made_up_years == ()


@pytest.mark.parametrize(
    "rule",
    [
        "ices2025",
        {"name": "ices2025", "fractile_catch": 0.2},
        pytest.param("msy_pa", marks=slow),
        pytest.param("current_catch", marks=slow),
        pytest.param(hcr.bref([1980, 1981]), marks=slow),
    ],
)
def test_the_first_advice_on_the_real_data_is_the_one_issued(albacore_fit, rule):
    def first(world, **settings):
        return run(world, mse.Refit(rule, **settings)).first_advice["catch"]

    def issued(**timing):
        return pytest.approx(hcr.advise(albacore_fit, rule, **timing).catch, rel=1e-9)

    later = {"interval": (1991, 1992)}
    assert first(lagged(albacore_fit, years=1, lag=1)) == issued()
    assert first(lagged(albacore_fit, years=2)) == issued(**later)
    for catch in (18, 0):
        world = lagged(albacore_fit, [catch], years=2)
        assert first(world, intermediate="advice") == issued(**later, intermediate_catch=catch)


def test_a_rule_with_more_fields_keeps_the_rest():
    wanted = hcr.ICES_2025.replace(fractile_catch=0.2)
    for kind in (mse.Refit, mse.Shortcut):
        for given in (
            kind({"name": "ices2025", "fractile_catch": 0.2}),
            kind("ices2025", fractile_catch=0.2),
            kind({"name": "ices2025"}, fractile=0.2),
            kind({"name": "ices2025", "fractile_catch": 0.2}).replace(advice_interval=2),
        ):
            assert given._scenario == wanted


@slow
def test_an_empirical_rule_builds_on_the_decided_catch_as_the_real_one_does(albacore_fit):
    stock = albacore_fit.stock
    history = hcr.History(stock.catch.time, stock.indices[0].value, catch=stock.catch.value)
    for settings, previous in (({}, 18), ({"previous_advice": 22}, 22)):
        first = run(lagged(albacore_fit, [18]), TWO_OVER_THREE.replace(**settings)).first_advice
        real = hcr.empirical_advice("2over3", history, previous_advice=previous)
        assert first == {"year": 1991, "catch": pytest.approx(real.catch)}


@slow
def test_a_list_is_refused_where_a_survey_runs_past_the_catches(albacore):
    (index,) = albacore.indices
    late = spm.Index(np.append(index.time, 1990.5), np.append(index.value, 22))
    fit = spm.fit(spm.Stock(albacore.catch, [late]))
    with pytest.raises(InputError, match=r"no catch in 1990.*from 1991 on"):
        lagged(fit, [20])
    assert "20 for 1991" in lagged(fit, {1991: 20}).description
    result = run(lagged(fit, survey_lag=1, years=1), mse.Refit())
    assert result.made_up_years == ()
    assert result.first_advice["catch"] == pytest.approx(hcr.advise(fit).catch, rel=1e-9)


@pytest.mark.parametrize("step", [1 / 16, pytest.param(1, marks=slow)])
def test_the_production_model_takes_no_more_fish_than_exist(albacore, step):
    """With next to no process noise, a year has at most its first biomass and m."""
    fit = spm.fit(albacore, spm.Model(step=step, fixed={"sdb": 1e-4, "n": 2}))
    for max_f in (5, 50):
        model = mse.ProductionModel(fit, implementation=mse.Implementation(max_f=max_f))
        world = mse.Simulation(model, replicates=64, years=3)
        catch = run(world, lambda data: 1e6).series("catch")[:, 0]
        first = world._outset.past.ssb[-1, :64]
        r = 2 * world._outset.points.fmsy[:64]
        growth = np.expm1(r) * first if step == 1 else world._outset.points.msy[:64]
        assert (catch <= first + growth).all()
        assert (catch > first).all()
        if max_f == 50 and step < 1:  # the stock is gone before it can grow
            np.testing.assert_allclose(catch, first, rtol=0.05)
