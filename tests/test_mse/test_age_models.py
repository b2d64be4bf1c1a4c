"""The age-structured operating models, against equilibria and direct calculation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from loop_support import LIFE, MODEL, YEARS, run, share_of_index, simulation, usual

import mse
from spm import InputError

EXACT = mse.Observation(index_sd=0, length_sd=0)
SHORT_LIVED = mse.LifeHistory(linf=16, k=0.6, t0=-0.8, a50=0.9, first_age=0, spawning_time=0.4)


def at_equilibrium(model):
    history = [model.reference_points["Fmsy"]] * 100
    return simulation(model, history=history, recruitment_sd=0, observation=EXACT)


def test_fishing_at_fmsy_without_noise_gives_msy():
    result = run(at_equilibrium(MODEL), mse.TrueFmsy())
    for name in ("ssb_over_bmsy", "catch_over_msy", "f_over_fmsy"):
        np.testing.assert_allclose(result.series(name), 1, rtol=1e-6)
    for multiplier in (0.95, 1.05):
        other = MODEL.replace(history=[multiplier * MODEL.reference_points["Fmsy"]] * 100)
        catch = simulation(other, recruitment_sd=0)._outset.past.catch[-1, 0]
        assert catch < MODEL.reference_points["MSY"]


def by_small_steps(model, f, steps=2400):
    """Yield and SSB per recruit, from one cohort followed through its life."""
    life, table, seasons = model.life, model.at_age(), model.seasons
    alive, catch, ssb = 1.0, 0.0, 0.0
    share = np.array(model.effort) / sum(model.effort)
    for age in range(life.first_age, 40):
        row = table.iloc[min(age - life.first_age, len(table) - 1)]
        for step in range(steps):
            season = step * seasons // steps
            length = life.linf * (
                1 - np.exp(-life.k * (row.name + (season + 0.5) / seasons - life.t0))
            )
            m = np.exp(0.55) * length**-1.61 * life.linf**1.44 * life.k
            fishing = f * row.selectivity * share[season] * seasons
            ssb += alive * row.weight * row.maturity * (step == round(life.spawning_time * steps))
            catch += alive * np.exp(-(m + fishing) / steps / 2) * fishing / steps * 0.01 * length**3
            alive *= np.exp(-(m + fishing) / steps)
    return catch, ssb


def test_seasonal_reference_points_follow_from_a_cohort():
    model = mse.SeasonalModel(SHORT_LIVED, effort=[1, 0, 3, 2], recruitment="beverton_holt")
    points = model.reference_points
    catch, ssb = by_small_steps(model, points["Fmsy"], steps=200)
    assert points["MSY"] / points["Rmsy"] == pytest.approx(catch, rel=1e-4)
    assert points["SPRmsy"] == pytest.approx(ssb, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("advice_season", [1, 2, 3])
def test_a_seasonal_stock_stays_at_msy_whenever_its_fishing_year_starts(advice_season):
    model = mse.SeasonalModel(
        SHORT_LIVED,
        effort=[1, 0, 3, 2],
        advice_season=advice_season,
        recruitment="beverton_holt",
        survey_time=0.5,
    )
    result = run(at_equilibrium(model), lambda data: model.reference_points["MSY"])
    for name in ("ssb_over_bmsy", "f_over_fmsy"):
        np.testing.assert_allclose(result.series(name), 1, rtol=1e-5)
    first = run(at_equilibrium(model.replace(advice_season=1)), mse.TrueFmsy())
    np.testing.assert_allclose(result.series("index"), first.series("index"), rtol=1e-5)


@pytest.mark.slow
def test_in_year_advice_sees_the_stock_that_it_is_for():
    def spread_of_f(advice_season):
        model = mse.SeasonalModel(
            SHORT_LIVED, advice_season=advice_season, survey_time=0.5, observation=EXACT
        )
        found = run(simulation(model, 200, catchability="total"), share_of_index)
        return np.log(found.series("f")).std()

    assert spread_of_f(3) < spread_of_f(1) < spread_of_f(2)


def test_segmented_recruitment_has_its_breakpoint_as_blim():
    points = mse.SeasonalModel(SHORT_LIVED, breakpoint=0.3).reference_points
    assert points["Blim"] == pytest.approx(300)
    assert points["Rmsy"] == points["R0"]
    assert points["Bmsy"] >= 300 * (1 - 1e-9)


@given(st.floats(-12, 6))
def test_the_fleet_takes_the_advice_or_reaches_its_highest_f(log_advice):
    result = run(usual(), mse.Custom(lambda data, catch: catch, catch=10.0**log_advice))
    catch, limited = result.series("catch"), result.series("f") == 5
    np.testing.assert_allclose(catch[~limited], 10.0**log_advice, rtol=1e-8)
    assert (catch[limited] < 10.0**log_advice).all()


@given(st.floats(0.1, 0.9), st.floats(0.3, 0.8), st.floats(0.3, 0.95), st.floats(1e-3, 1e6))
def test_reference_points_are_ordered_and_scale_with_the_stock(k, l50, steepness, ssb0):
    life = mse.LifeHistory(linf=60, k=k, l50=60 * l50)
    one, other = (
        mse.AgeModel(own, steepness=steepness, history="patterson").reference_points
        for own in (life, life.replace(ssb0=ssb0, weight_a=1))
    )
    assert 0 < one["Bmsy"] < one["B0"]
    assert not one["Fmsy"] >= one["Fcrash"]
    assert other["Fmsy"] == pytest.approx(one["Fmsy"])
    assert other["MSY"] / ssb0 == pytest.approx(one["MSY"] / 1000)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [mse.AgeModel, mse.SeasonalModel])
def test_elasticities_agree_with_differences(kind):
    life = LIFE.replace(l50=None, a50=2.2, plus_group=8, fbar_ages=(2, 6))
    curve = "steepness" if kind is mse.AgeModel else "breakpoint"
    model = kind(life, **{curve: 0.6})
    table = model.elasticities()

    def logs(name, factor):
        if name == curve:
            moved = model.replace(**{curve: 0.6 * factor})
        else:
            moved = model.replace(life=life.replace(**{name: getattr(life, name) * factor}))
        return np.log(list(moved.reference_points.values()))

    for name in table.columns.drop("natural_mortality"):
        differences = (logs(name, 1 + 1e-5) - logs(name, 1 - 1e-5)) / 2e-5
        np.testing.assert_allclose(table[name], differences, atol=1e-5, err_msg=name)


def test_errors_have_the_sizes_that_were_asked_for():
    seen = mse.Observation(
        index_sd=0.3, index_bias=1.5, index_autocorrelation=0.6, catch_sd=0.1, catch_bias=0.8
    )
    fleet = mse.Implementation(sd=0.2, bias=1.1)
    noisy = simulation(replicates=1000, observation=seen, implementation=fleet)
    exact = simulation(replicates=1000, observation=EXACT)
    index = np.log(noisy._outset.past.index / exact._outset.past.index)[:, 0]
    reported = np.log(noisy._outset.past.reported / exact._outset.past.catch)
    taken = np.log(run(noisy, mse.Empirical("chr_short", harvest_rate=1e-3)).series("catch"))
    taken -= np.log(run(noisy, mse.Empirical("chr_short", harvest_rate=1e-3)).series("advice"))
    for logs, bias, sd in ((index, 1.5, 0.3), (reported, 0.8, 0.1), (taken, 1.1, 0.2)):
        assert (np.exp(logs.mean()), logs.std()) == pytest.approx((bias, sd), rel=0.025)
    assert np.corrcoef(index[1:].ravel(), index[:-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.02)


def test_recruitment_is_autocorrelated_and_can_be_unbiased():
    changes = {"recruitment_autocorrelation": 0.7, "bias_correction": True}
    factors = simulation(replicates=2000, **changes)._outset.noise.process
    logs = np.log(factors)
    assert (factors.mean(), logs.std()) == pytest.approx((1, 0.6), rel=0.03)
    assert np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1] == pytest.approx(0.7, abs=0.02)


def test_unreported_catch_is_taken_beyond_the_advice_and_not_seen():
    reported = []

    def constant(data):
        reported.append(data.catch[-1])
        return 1.0

    result = run(simulation(observation=mse.Observation(unreported=0.2)), constant)
    np.testing.assert_allclose(result.series("catch"), 1.25)
    assert reported[-1] == pytest.approx(1.0)


def test_an_index_can_be_hyperstable_and_drift():
    plain = run(simulation(observation=EXACT), mse.TrueFmsy()).series("index")
    unfished = simulation(history=[1e-12] * 100, recruitment_sd=0, observation=EXACT)
    top = unfished._outset.past.index[-1, 0, 0]
    seen = EXACT.replace(hyperstability=0.5, index_drift=0.02)
    found = run(simulation(observation=seen), mse.TrueFmsy()).series("index")
    np.testing.assert_allclose(found, top * (plain / top) ** 0.5 * 1.02 ** np.arange(1, YEARS + 1))


@pytest.mark.parametrize(("lag", "survey_lag"), [(1, None), (2, None), (3, 1), (1, 2)])
def test_a_procedure_sees_no_data_before_they_are_known(lag, survey_lag):
    def newest(data):
        ages = [data.advice_year - data.year[~np.isnan(x)][-1] for x in (data.catch, data.index)]
        assert ages == [lag, survey_lag or lag]
        assert data.stock().catch.time[-1] == data.advice_year - lag
        return 1.0

    lagged = simulation(replicates=2, observation=mse.Observation(lag=lag, survey_lag=survey_lag))
    assert not mse.evaluate(lagged, newest).errors


@pytest.mark.parametrize(("advice", "recorded"), [(1e-30, 0), (1e-3, 0), (1.0, 1.0)])
def test_a_vanishing_catch_reaches_an_assessment_as_zero(advice, recorded):
    last = {}

    def constant(data):
        last[data.replicate] = data
        return advice

    mse.evaluate(simulation(replicates=2, observation=EXACT), constant)
    assert last[0].catch[-1] == pytest.approx(advice, rel=1e-6, abs=0)
    assert last[0].stock().catch.value[-1] == pytest.approx(recorded, rel=1e-6, abs=0)


def test_a_history_is_scaled_to_its_depletion():
    ssb = simulation(depletion=(0.1, 0.2), replicates=100)._outset.past.ssb[-1, :100]
    assert 99.9 < ssb.min() < 110 and 190 < ssb.max() < 200.1  # noqa: PT018
    assert "No scaling" in simulation(depletion=(1, 1)).notes[0]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: mse.LifeHistory(linf=40, k=0.4), "l50 or a50"),
        (lambda: LIFE.replace(l50=400), "below linf"),
        (lambda: LIFE.replace(k=0.001), "Check k"),
        (lambda: LIFE.replace(t0=1.5), "no length"),
        (lambda: LIFE.replace(maturity=[0, 1]), "2 values. Give 8"),
        (lambda: LIFE.replace(fbar_ages=(5, 2)), "younger first"),
        (lambda: LIFE.replace(natural_mortality="high"), "must be a number"),
        (lambda: MODEL.replace(history="oneway"), "Did you mean 'one-way'"),
        (lambda: MODEL.replace(breakpoint=0.3), "no effect"),
        (lambda: MODEL.replace(stepness=0.3), "Did you mean 'steepness'"),
        (lambda: MODEL.replace(data_years=200), "at most 100"),
        (lambda: mse.AgeModel(LIFE.replace(selectivity=[0] * 7 + [1])), "needs Fcrash"),
        (lambda: mse.SeasonalModel(LIFE, advice_season=5), "at most 4"),
        (lambda: mse.Observation(unreported=20), "below 1"),
        (lambda: mse.Observation(lag=0), "at least 1"),
        (lambda: mse.Simulation(LIFE), "AgeModel"),
        (lambda: mse.Simulation(MODEL, replicates=2.5), "whole number"),
        (lambda: mse.evaluate(MODEL, mse.TrueFmsy()), "mse.Simulation"),
    ],
)
def test_bad_settings_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
