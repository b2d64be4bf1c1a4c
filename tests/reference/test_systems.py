"""The further systems of the source reports, against their published results."""

import functools
import json

import fischer
import numpy as np
import pandas as pd
import pytest
from support import DATA, SHARED, needs_shared

import hcr
import mse
from assessment._config import simulation as config

SYSTEMS = SHARED / "systems"
slow = pytest.mark.slow


@pytest.mark.parametrize(
    "case",
    pd.read_csv(DATA / "rules" / "catch_only_cases.csv").to_dict("records"),
    ids=lambda case: case["case"],
)
def test_published_catch_only_cases(case):
    history = hcr.History(range(2018, 2023), catch=[*map(float, case["catches"].split())])
    given = {"previous_advice": case["previous_advice"], "buffer_year": case["buffer_last_year"]}
    given = {name: value for name, value in given.items() if pd.notna(value)}
    given |= {"waive_buffer": "The effort has halved."} if case["evidence"] == "yes" else {}
    advice = hcr.empirical_advice("catch_only", history, advice_year=case["advice_year"], **given)
    assert advice.catch == pytest.approx(case["expected"], abs=1e-6)


@needs_shared
def test_published_sprat_forecast():
    table = pd.read_csv(SYSTEMS / "sprat" / "forecast_input.csv", index_col=0)

    def rows(words):
        return table.filter(like=words, axis=0).to_numpy()

    biology = hcr.Biology(
        natural_mortality=rows("Natural"),
        stock_weight=rows("in the stock")[0],
        catch_weight=rows("in the catch"),
        maturity=rows("mature")[0],
    )
    stock = hcr.Cohorts(
        year=2019, numbers=rows("numbers")[0], exploitation=rows("Exploitation"), biology=biology
    )
    settings = {"b_escapement": 125_000, "f_cap": 0.69}
    assert hcr.escapement_advice(stock, **settings).catch == pytest.approx(153_038, rel=2e-4)
    advice = hcr.escapement_advice(stock.replace(pattern_f=1.3998), **settings)
    theirs = pd.read_csv(SYSTEMS / "sprat" / "forecast_targets.csv").replace({"catch_t": {1: 0}})
    ours = advice.forecast(theirs["fbar"])
    assert len(ours) == 15
    np.testing.assert_allclose(ours["catch"], theirs["catch_t"], rtol=2e-4)
    np.testing.assert_allclose(ours["next_ssb"], theirs["ssb_2020_t"], rtol=2e-4)
    assert (advice.catch, advice.ssb) == pytest.approx((138_726, 248_824), rel=2e-4)
    free = advice.table().loc["Escapement without a cap"]
    assert [*free[:3]] == pytest.approx([5.187, 417_854, 125_000], rel=2e-4)
    assert "its own Fbar is 1.232" in advice.notes[0]


@functools.cache
def sprat():
    """The example, with the biology and the errors that cannot be part of it."""
    folder, model = (
        SYSTEMS / "sprat",
        config.read(DATA / "mse" / "escapement.toml").simulation(False).model,
    )
    given = json.loads((folder / "mse_input.json").read_text())
    assert list(model.recruits) == given["recruits_thousands"]
    cohorts = model.cohorts.replace(
        biology=hcr.read_biology(folder / "biology.csv", given["biology_years"]),
        recruits=pd.read_csv(folder / "history.csv", index_col=0)["recruits_thousands"].to_dict(),
    )
    correlation = folder / "exploitation_correlation.csv"
    return model.replace(cohorts=cohorts, exploitation_correlation=correlation)


@needs_shared
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_published_sprat_closed_loop(seed):
    """The years of biology were chosen to fit this table, so it is a calibration."""
    rules = {str(f): mse.Escapement(b_escapement=125_000, f_cap=f) for f in (0.68, 0.69, 0.7)}
    simulation = mse.Simulation(sprat(), replicates=1000, years=35, seed=seed)
    table = mse.evaluate(simulation, rules, terms={"late": (15, 35)}).table("late")
    ours, rise = table.loc["0.69"], table.loc["0.7"] - table.loc["0.68"]
    assert ours["risk1"] == pytest.approx(0.050, abs=0.015)
    assert ours["mean_advice"] == pytest.approx(144_977, rel=0.03)
    assert ours["median_advice"] == pytest.approx(124_043, rel=0.03)
    assert ours["low_advice"] == pytest.approx(0.083, abs=0.025)
    assert ours["at_max_f"] == pytest.approx(0.023, abs=0.008)
    assert rise["risk1"] == pytest.approx(0.002, abs=0.001)
    assert rise["mean_advice"] == pytest.approx(1817, rel=0.1)


@needs_shared
def test_published_sprat_fcap_is_near_the_tuned_one():
    simulation = mse.Simulation(sprat(), replicates=1000, years=35)
    rule, term = mse.Escapement(b_escapement=125_000, f_cap=1), {"late": (15, 35)}
    tuned = mse.tune_to_risk(simulation, rule, "f_cap", (0.2, 2), term="late", terms=term)
    assert 0.69 <= tuned.parameters["f_cap"] <= 0.8


@needs_shared
def test_published_fmsy_of_29_stocks():
    targets = pd.read_csv(SYSTEMS / "fmsy" / "targets.csv")
    assert len(targets) == 29
    for row in targets.itertuples():
        found = mse.fmsy_proxies(
            fischer.life(row.stock), mse.Recruitment("beverton_holt", row.a, row.b)
        )
        ours = [found.f[name] for name in ("Fmsy", "F40_ssb", "F40_spr")]
        assert ours == pytest.approx([row.Fmsy_published, row.F40_ssb, row.F40_spr], rel=1e-5)
        assert 1.15 < found.cross_check["cod and hake"] / found.f["Fmsy"] < 7.35


def test_published_fmsy_of_pollack_and_sparholts():
    life = config.read(DATA / "mse" / "pollack.toml").simulation(False).model.life
    found = mse.fmsy_proxies(life, group="other gadoids")
    ours = [found.f[name] for name in ("Fmsy", "F40_ssb", "F40_spr")]
    assert ours == pytest.approx([0.115575, 0.081474, 0.095955], rel=1e-5)
    assert found.cross_check == {"other gadoids": pytest.approx(0.3624, abs=5e-5)}


@functools.cache
def ray(stock):
    study = config.read(DATA / "mse" / "rays" / f"{stock}.toml")
    return study, study.simulation(False)


def outcomes(simulation, procedures, terms):
    """Risk in percent, yield and the years of recovery, as Tables A.5 to A.8 have them."""
    result = mse.evaluate(simulation, procedures, terms=terms)
    risk, catch = 100 * result.table("long")["risk3"], result.table("last")["median_catch"]
    return pd.DataFrame({"risk": risk, "yield": catch, "years": result.table()["recovery_years"]})


def published_rays(stock):
    keys = ["stock", "rule", "reference"]
    risk = pd.read_csv(DATA / "published" / "rays_risk_percent.csv").query("share_of_ssb0 == 0.25")
    both = risk.merge(pd.read_csv(DATA / "published" / "rays_recovery.csv"), on=keys)
    both = both[both["stock"] == stock]
    both.index = both["rule"] + " " + both["reference"]
    names = {"y151_200": "risk", "median_yield_t": "yield", "recovery_years": "years"}
    return both[list(names)].rename(columns=names)


def check_near(ours, theirs):
    np.testing.assert_allclose(ours["risk"], theirs["risk"], atol=5)
    np.testing.assert_allclose(ours["yield"], theirs["yield"], rtol=0.05)
    np.testing.assert_allclose(ours["years"], theirs["years"], atol=8)


@pytest.mark.parametrize(
    ("stock", "classes", "unfished", "lc", "references"),
    [
        ("cuckoo", (34, 22), 9288, 49.3, (0.69, 0.71, 0.91, 0.94)),
        ("thornback", (77, 51), 57_993, 49.2, (0.51, 0.54, 0.87, 0.91)),
    ],
)
def test_published_rays_classes_and_reference_lengths(stock, classes, unfished, lc, references):
    study, simulation = ray(stock)
    model = simulation.model
    assert tuple(model.at_length()["sex"].value_counts()) == classes
    assert model.reference_points["B0"] == pytest.approx(unfished, rel=1e-3)
    assert simulation.lc == pytest.approx(lc, abs=0.05)
    ours = [rule._prepare(simulation)[0].lref for rule in list(study.procedures.values())[:4]]
    assert np.array(ours) / model.female.linf == pytest.approx(references, abs=0.006)


def test_published_rays_thornback_in_closed_loop():
    study, simulation = ray("thornback")
    ours, theirs = outcomes(simulation, study.procedures, study.terms), published_rays("thornback")
    collapsing = "simple Lmax5_SPR40"  # beyond the targets: 99% here, and 91% published
    check_near(ours.drop(collapsing), theirs.drop(collapsing))
    assert ours["risk"][collapsing] > 85


def test_published_rays_cuckoo_in_closed_loop():
    study, simulation = ray("cuckoo")
    combined = {name: rule for name, rule in study.procedures.items() if "cpue" in name}
    ours, theirs = outcomes(simulation, combined, study.terms), published_rays("cuckoo")
    assert (ours["risk"] < 5).all()
    on_largest = ["cpue Lmax5_SPR40", "cpue Lmax5_SPR60"]
    check_near(ours.loc[on_largest], theirs.loc[on_largest])


def test_published_rays_cuckoo_mismatch_lies_in_the_mean_length():
    """A calibration: with that 1.5% lower, the combined rules on it agree too."""
    study, simulation = ray("cuckoo")
    lower = simulation.model.replace(observation=mse.Observation(length_sd=0, length_bias=0.985))
    rules = {name: study.procedures[name] for name in ("cpue LF=M", "cpue Lmean_SPR40")}
    ours = outcomes(simulation.replace(model=lower), rules, study.terms)
    check_near(ours, published_rays("cuckoo").loc[list(rules)])


@functools.cache
def north_sea():
    folder = SYSTEMS / "multispecies"
    whole = mse.Community(folder / "species.csv", folder / "diet.csv", other_food=1205734.450874271)
    return whole, pd.read_csv(folder / "f_targets.csv", index_col=0)


@needs_shared
def test_published_multispecies_unfished_biomass():
    theirs = pd.read_csv(SYSTEMS / "multispecies" / "unfished.csv", index_col=0)["ssb_t"]
    assert north_sea()[0].unfished == pytest.approx(theirs.to_dict(), rel=1e-4)


@needs_shared
@pytest.mark.parametrize("every", [52, pytest.param(1, marks=slow)])
def test_published_multispecies_fleet_scenarios(every):
    whole, scenarios = north_sea()[0], pd.read_csv(SYSTEMS / "multispecies" / "fleet_scenarios.csv")
    for _, row in scenarios[::every].iterrows():
        ours = whole.project(whole.f_at_effort(row[:4].to_dict()))["ssb_over_b0"]
        np.testing.assert_allclose(ours, row[4:], atol=1e-5)


@needs_shared
def test_published_multispecies_fmsy():
    whole, theirs = north_sea()
    np.testing.assert_allclose(whole.fmsy(theirs["f_others"])["f"], theirs["fmsy"], atol=0.005)


@slow
@needs_shared
def test_published_multispecies_nash_equilibrium():
    whole, theirs = north_sea()
    np.testing.assert_allclose(whole.nash(theirs["f_others"])["f"], theirs["nash"], atol=0.01)


def test_published_multispecies_community_risk():
    """Table 6.2.5.1 prints 0.050, 0.270, 0.125 and 0.085. These are its formula's values."""
    profiles = {0.05: (21, 0.05), 0.2743: (1, 1.0), 0.1253: (5, 0.2), 0.0803: (10, 0.1)}
    for wanted, (stocks, risk) in profiles.items():
        found = mse.community_risk([0] * (21 - stocks) + [risk] * stocks)
        assert found == pytest.approx(wanted, abs=5e-5)


def wklife9(number, replicates):
    study = config.read(DATA / "mse" / "wklife9" / f"s{number:02}.toml")
    return study.simulation(False).replace(replicates=replicates), study.procedures


@needs_shared
def test_published_wklife9_scenarios_have_the_reports_settings():
    stocks = pd.read_csv(SYSTEMS / "wklife9" / "stocks.csv", index_col=0)
    for number, row in enumerate(
        pd.read_csv(SYSTEMS / "wklife9" / "scenarios.csv").itertuples(), 1
    ):
        simulation, procedures = wklife9(number, 200)
        model, theirs = simulation.model, stocks[row.stock.lower()]
        assert model.life.k == (0.1 if number == 10 else float(theirs["K"]))
        assert (model.life.linf, model.steepness) == (float(theirs["Linf"]), float(theirs["h"]))
        assert model.life.natural_mortality == tuple(json.loads(f"[{theirs['M']}]"))
        assert model.recruitment_sd == pytest.approx(np.mean(json.loads(row.sigma_r)))
        errors = model.observation.catch_sd, model.observation.index_sd
        assert errors == (json.loads(row.sigma_c)[0], json.loads(row.sigma_i)[0])
        assert (list(model.depletion), model.data_years) == (json.loads(row.depletion), row.years)
        assert (model.history[-1] > model.history[0]) == (row.effort == "incr")
        assert len(procedures) == 19


@slow
def test_published_wklife9_order_of_the_failures():
    failing = {}
    for number in range(1, 11):
        simulation, procedures = wklife9(number, 48)
        failing[number] = 1 - mse.evaluate(simulation, procedures["MSY35"]).converged.mean()
    assert all(failing[good] < failing[good + 1] for good in (1, 3, 5, 7))
    assert max(failing, key=failing.get) == 9


@slow
@pytest.mark.parametrize("number", [1, 2, 7])
def test_published_wklife9_lower_fractiles_lower_the_risk(number):
    simulation, procedures = wklife9(number, 48)
    result = mse.evaluate(simulation, {name: procedures[name] for name in ("MSY50", "MSY25")})
    for converged_only in (False, True):
        risk = result.table(converged_only=converged_only)["risk1"]
        assert risk["MSY25"] < risk["MSY50"]


@pytest.mark.parametrize(
    ("k", "catch"), [(0.1, 85), (0.195, 85), (0.2, 90), (0.32, 90), (None, 80)]
)
def test_published_wklife9_generic_multipliers(k, catch):
    lengths = hcr.MeanLengths([2024], [30])
    given = {"k": k, "lref": 30, "previous_advice": 100}
    level = hcr.History(range(2020, 2025), [2] * 5)
    assert hcr.empirical_advice(
        "rfb_2019", level, lengths, trigger=1, **given
    ).catch == pytest.approx(catch)
    below_trigger = hcr.empirical_advice("rfb_2019", level, lengths, trigger=4, **given)
    assert (below_trigger.components["b"], below_trigger.catch) == (0.5, 70)


def test_published_wklife9_directions_of_the_tuned_catch_rule():
    """Tables 4.2.3, 4.2.4, 4.2.6 and 4.2.7 for pollack, whose stock was not quite ours."""
    study = config.read(DATA / "mse" / "catch_rule.toml")
    result = mse.evaluate(study.simulation(False), study.procedures)
    table, (plain, tuned, trend, tuned_trend) = result.table(), study.procedures
    for before, after, fitness in ((plain, tuned, "bmsy"), (trend, tuned_trend, "status_quo")):
        change = table.loc[after] - table.loc[before]
        assert (change[["risk1", "catch_over_msy", "f_over_fmsy", "catch_variability"]] > 0).all()
        assert change["ssb_over_bmsy"] < 0
        assert result[after].fitness(fitness) > result[before].fitness(fitness)
