"""Intermediate catches, catches that cannot be taken, and the risks of a quota."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, ROOT

import assessment
import forecast
import hcr
import spm

FAULTS = DATA / "faults"


def fit_of(case):
    return spm.fit(spm.read_stock(FAULTS / case / "stock.csv", indices={"index": 0.5}))


@pytest.fixture(scope="module")
def pole():
    return fit_of("intermediate-catch-pole")


@pytest.fixture(scope="module")
def small():
    """Its biomass is 380, and its production at most 151 a year."""
    return fit_of("catch-above-stock")


def after(fit, catch, years=1, **fields):
    start = fit.stock.end + years
    return hcr.advise(fit, interval=(start, start + 1), intermediate_catch=catch, **fields)


def test_the_advice_falls_smoothly_where_the_hessian_turns_singular(pole):
    catches = [after(pole, catch).catch for catch in (2500, 2600, 2630, 2635, 2639, 2640, 2700)]
    assert (np.diff(catches) < 0).all()
    assert catches[4] == pytest.approx(1401.7, rel=0.01)  # SPiCT's, refitted with that catch
    assert after(pole, 2639).refit_catch == pytest.approx(1401.7, rel=1e-3)
    assert "refit" not in after(pole, 2639).caution


def test_advice_that_is_far_from_a_refit_says_so(batch):
    stock = batch["s001"]
    catch = 0.4 * stock.catch.value[-1]
    longer = spm.Catch([*stock.catch.time, stock.end], [*stock.catch.value, catch])
    want = hcr.advise(spm.fit(spm.Stock(longer, stock.indices))).catch
    advice = after(spm.fit(stock), catch)
    assert advice.catch > 1.1 * want
    assert advice.to_dict()["refit_catch"] == pytest.approx(want, rel=1e-6)
    assert f"advises {want:.4g}, and this advice is not within 10%" in advice.caution


def test_a_deep_cut_in_the_catch_is_not_read_as_a_collapse_of_the_stock(batch):
    fit = spm.fit(batch["s002"])
    catches = np.array([0.39, 0.395, 0.4]) * fit.stock.catch.value[-1]
    cut = [after(fit, catch) for catch in catches]
    assert abs(np.diff([one.catch for one in cut])).max() < 0.02 * fit.estimates["MSY"].estimate
    assert cut[0].rule_biomass > after(fit, None).rule_biomass
    assert "read as a step in F" in " ".join(cut[0].assumptions)


def test_each_intermediate_year_takes_its_own_catch(pole):
    advice = after(pole, [1300, 0, 500], years=3, intermediate_sd_factor=0.01)
    table = advice.intermediate
    assert table[["start", "end", "assumed_catch"]].to_numpy().tolist() == [
        [2025, 2026, 1300],
        [2026, 2027, 0],
        [2027, 2028, 500],
    ]
    assert list(table["fitted_catch"]) == pytest.approx([1300, 0, 500], rel=1e-4)
    assert list(table["F"] > 0) == [True, False, True]
    assert table["B"].iloc[-1] == pytest.approx(advice.projection.trajectory("B").at(2028).estimate)
    assert advice.to_dict()["intermediate"] == table.to_dict("records")
    assert hcr.scenario(json.loads(json.dumps(advice.scenario.to_dict()))) == advice.scenario
    assert after(pole, [1300]).catch == after(pole, 1300).catch
    assert len(after(pole, 2600, years=2).intermediate) == 1


def test_an_intermediate_catch_of_zero_is_a_year_without_fishing(pole):
    want = forecast.project(pole, f_factor=0).states["B"].estimate
    assert after(pole, 0).intermediate["B"][0] == pytest.approx(want)


def test_years_without_an_assumed_catch_are_tabled_at_the_current_f(pole):
    table = after(pole, None, years=2).intermediate
    want = forecast.project(pole, interval=(2025, 2027)).table()
    assert table["assumed_catch"].isna().all()
    assert list(table["fitted_catch"]) == pytest.approx(list(want["catch"]))
    assert list(table["BBmsy"]) == pytest.approx(list(want["BBmsy"]))
    assert hcr.advise(pole).intermediate.empty


def test_a_survey_in_the_intermediate_year_leaves_that_year_whole(pole):
    catch, (index,) = pole.stock.catch, pole.stock.indices
    fit = spm.fit(spm.Stock(spm.Catch(catch.time[:-1], catch.value[:-1]), index))
    (row,) = hcr.advise(fit).to_dict()["intermediate"]
    ahead = forecast.project(fit, interval=(2024.5, 2025)).catch.estimate
    assert (row["start"], row["end"]) == (2024, 2025)
    assert row["fitted_catch"] == pytest.approx(fit._catch_between(2024, 2024.5) + ahead)


def test_an_intermediate_catch_that_is_fitted_as_another_says_so(batch):
    fit = spm.fit(batch["s001"])
    advice = after(fit, 300)
    fitted = advice.intermediate["fitted_catch"][0]
    assert fitted < 280
    assert f"The model takes {fitted:.4g}" in " ".join(advice.assumptions)


@pytest.mark.parametrize(
    ("catch", "message"),
    [
        ([1300], "lists 1, but it needs 2: a catch in 2025, in 2026"),
        ([], "is empty"),
        ([1300, -1], "at least 0"),
        ([1300, None], "must be a number"),
        ("1300", "must be a number"),
    ],
)
def test_intermediate_catches_that_do_not_fit_their_years_are_refused(pole, catch, message):
    with pytest.raises(spm.InputError, match=message):
        after(pole, catch, years=2)


@pytest.mark.parametrize(
    "fields",
    [
        {"catch_absolute": 600},
        {"catch_absolute": 532},
        {"catch_absolute": 700, "interval": (2025, 2027)},
        {"catch_factor": 5},
        {"f_absolute": 12},
        {"f_factor": 30, "fractile_catch": 0.45},
        {"intermediate_catch": 2000, "interval": (2026, 2027)},
    ],
    ids=str,
)
def test_a_catch_above_the_stock_is_no_advice(small, fields):
    with pytest.raises(spm.ResultError, match="cannot supply"):
        hcr.advise(small, {"name": "quota"} | fields)


def test_the_limit_on_a_catch_does_not_come_from_the_euler_step(small):
    fine = spm.fit(small.stock, spm.Model(step=1 / 20))
    for fit in (small, fine):
        assert forecast.project(fit, catch_absolute=430).catch.estimate == pytest.approx(430)
        with pytest.raises(spm.ResultError, match=r"no more than about 4[4-6]\d"):
            forecast.project(fit, catch_absolute=480)


@pytest.mark.parametrize("backend", ["auto", pytest.param("vmap", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"fractile_f": 0.99999}, "cannot supply"), ({"fractile_catch": 0.9999999}, "no F gives")],
    ids=str,
)
def test_no_rule_gives_a_batch_a_catch_above_the_stock(albacore, fields, cause, backend):
    table = assessment.advise_many([albacore], rule={"name": "bold"} | fields, backend=backend)
    assert np.isnan(table["tac"].iloc[0])
    assert cause in table["cause"].iloc[0]


def test_what_is_projected_but_cannot_be_taken_says_so(small):
    assert "cannot be taken" in forecast.project(small, f_absolute=12).notes[-1]
    assert "cannot be taken" in " ".join(after(small, 650).assumptions)
    assert not forecast.project(small, f_absolute=2).notes


@settings(max_examples=6)
@given(catch=st.floats(450, 900), max_f=st.floats(4, 40))
def test_no_simulated_path_yields_more_than_it_has(small, catch, max_f):
    fit = spm.fit(small.stock, spm.Model(fixed={"sdb": 0.01}))
    made = forecast.simulate(fit, catch=catch, years=1, max_f=max_f, paths=500)
    caught, biomass = (made.trajectory(name).draws[:, 0] for name in ("catch", "B"))
    assert (caught < biomass + fit.estimates["m"].upper).all()
    assert list(made.short[:, 0]) == list(caught < 0.9999 * catch)


def test_the_current_catch_of_part_of_a_year_is_that_of_the_same_seasons():
    fit = spm.fit(spm.read_stock(FAULTS / "current-catch-part-year" / "inp.json"))
    quarters = fit.fitted().query("series == 'catch'")["fitted"].tail(4).to_numpy()
    assert quarters[:2].sum() == pytest.approx(42.8, abs=0.05)  # SPiCT's target
    for first, after_last in ((0, 2), (2, 4), (3, 5), (1, 6), (1, 5)):
        interval = (2025 + first / 4, 2025 + after_last / 4)
        catch = hcr.advise(fit, "current_catch", interval=interval).catch
        assert catch == pytest.approx(quarters[np.arange(first, after_last) % 4].sum())


def test_yearly_catches_before_quarterly_ones_need_no_durations():
    fit = spm.fit(spm.read_stock(FAULTS / "mixed-catch-intervals" / "inp.json"))
    assert fit.objective == pytest.approx(-71.821, abs=1e-3)  # SPiCT's
    assert hcr.advise(fit).catch == pytest.approx(170.85, abs=0.01)
    assert "one row in each of 1995 to 2012" in " ".join(fit.stock.notes)


@given(
    lengths=st.lists(st.sampled_from([1, 1 / 2, 1 / 4, 1 / 12]), min_size=1, max_size=3),
    start=st.sampled_from([1990, 1990.5]),
    kind=st.sampled_from([spm.Catch, spm.Effort]),
    seed=st.integers(0, 9),
)
def test_runs_of_three_years_get_their_own_durations(lengths, start, kind, seed):
    duration = np.concatenate([np.full(round(3 / length), length) for length in lengths])
    time = start + np.cumsum(duration) - duration
    series = kind(np.random.default_rng(seed).permutation(time), np.ones(len(time)))
    assert series.duration == pytest.approx(duration)


def test_one_season_s_rows_are_not_taken_for_years():
    time = [2000, 2000.25, 2000.5, 2000.75, 2001.75, 2002.75, 2003.75]
    assert (spm.Catch(time, np.ones(7)).duration == 0.25).all()


def test_a_quota_has_the_risks_of_a_simulation_with_its_catches(healthy_fit):
    advice = hcr.advise(healthy_fit, "fmsy", catch_absolute=420, interval=(2025, 2028))
    want = forecast.simulate(healthy_fit, catch=list(advice.table()["catch"])).table().iloc[-1]
    assert advice.is_catch
    assert advice.risks["p_below_blim"] == pytest.approx(0.043, abs=0.001)
    assert want["p_below_blim"] == pytest.approx(0.174, abs=0.001)
    for name, risk in advice.to_dict()["quota_risks"].items():
        assert risk == pytest.approx(want[name], abs=0.003)


def test_the_risks_of_a_quota_are_for_the_time_of_the_report_and_follow_the_seed(healthy_fit):
    def risk(**fields):
        scenario = {"name": "quota", "catch_absolute": 350, "interval": (2025, 2027)}
        return hcr.advise(healthy_fit, scenario, **fields).quota_risks["p_below_btrigger"]

    by_time = [risk(report_at=time) for time in (2025, 2026.5, 2027, 2028)]
    assert by_time == sorted(set(by_time))
    assert risk(seed=0) == by_time[2] != risk(seed=1) == pytest.approx(by_time[2], abs=0.03)


def test_without_fishing_both_kinds_of_risk_agree(small):
    advice = hcr.advise(small, "no_fishing")
    assert not advice.is_catch
    assert advice.quota_risks == pytest.approx(advice.risks | {"p_short": 0}, abs=0.01)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("ices2025", {"catch_absolute": 5}, "already has trigger and limit"),
        ("current_f", {"f_absolute": 0.2}, "already has f_factor"),
        ("current_catch", {"trigger": 0.5}, "Give only one"),
        ("fmsy", {"evaluate_at": "end"}, "no effect without trigger"),
    ],
)
def test_a_change_that_a_rule_would_ignore_is_refused(name, changes, message):
    with pytest.raises(spm.InputError, match=message):
        hcr.RULES[name].replace(**changes)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("ices2025", {"limit": 0.6}, "The trigger of 0.5 has no effect"),
        ("ices2022", {"limit": 0.2}, "The limit of 0.2 has no effect"),
        ("no_fishing", {"fractile_catch": 0.3}, "fractile_catch has no effect"),
    ],
)
def test_a_field_that_another_overrides_is_told(name, changes, words):
    assert words in hcr.RULES[name].replace(**changes).description
    assert "no effect" not in hcr.RULES[name].description


@pytest.mark.slow
def test_the_advice_is_smooth_and_near_a_refit_or_says_so(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import intermediate_year

    for fit in intermediate_year.fits(2):
        found = intermediate_year.sweep(fit, refit_every=20)
        assert found.largest_jump < 0.02
        assert (found.refused, found.far_unsaid) == (0, 0)
