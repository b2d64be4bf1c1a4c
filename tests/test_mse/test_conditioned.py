"""The production operating model, and refits in the loop."""

import numpy as np
import pytest
from loop_support import run
from scipy import stats
from support import FAILING

import assessment
import forecast
import hcr
import mse
import spm
from spm import InputError, ResultError

slow = pytest.mark.slow


def conditioned(fit, replicates=2, years=3, **settings):
    return mse.Simulation(mse.ProductionModel(fit, **settings), replicates=replicates, years=years)


def recorded(simulation, advice):
    """The data of replicate 0 at each decision, when the fleet is given this advice."""
    seen = []

    def replay(data):
        done = round(data.advice_year - simulation.year[0])
        seen.extend([data] * (data.replicate == 0))
        return advice[data.replicate, done]

    run(simulation, replay)
    return seen


def test_replicates_have_the_fits_uncertainty_and_its_forecast(healthy_fit):
    world = conditioned(healthy_fit, 4000)
    logs = np.log(world._outset.points.msy[:4000])
    msy = healthy_fit.estimates["MSY"]
    assert (np.exp(logs.mean()), logs.std()) == pytest.approx((msy.estimate, msy.log_sd), rel=0.04)

    start = world.year[0]
    closed = forecast.project(healthy_fit, f_factor=0, interval=(start, start + 3)).states["BBmsy"]
    logs = np.log(run(world, mse.TrueFmsy(0)).series("ssb_over_bmsy")[:, -1])
    assert np.exp(np.median(logs)) == pytest.approx(closed.estimate, rel=0.02)
    assert logs.std() == pytest.approx(closed.log_sd, rel=0.1)


@pytest.mark.parametrize(
    "settings",
    [
        {"lag": 1},
        pytest.param({"lag": 2, "advice_interval": 2}, marks=slow),
        pytest.param({"lag": 2, "intermediate": "advice"}, marks=slow),
    ],
)
def test_a_refit_gives_the_advice_of_a_fresh_assessment(albacore_fit, settings):
    settings = dict(settings)
    world = conditioned(albacore_fit, observation=mse.Observation(lag=settings.pop("lag")))
    result = run(world, mse.Refit("msy35", fractile=0.25, **settings))
    advice, years = result.series("advice"), settings.get("advice_interval", 1)
    np.testing.assert_allclose(result.series("catch"), advice, rtol=1e-8)
    rule = hcr.MSY_35.replace(fractile_catch=0.25, fractile_f=0.25, fractile_biomass=0.25)
    for done, data in list(enumerate(recorded(world, advice)))[::years]:
        timing = {"interval": (data.advice_year, data.advice_year + years)}
        if "intermediate" in settings:
            timing["intermediate_catch"] = data.previous_advice
        fresh = hcr.advise(spm.fit(data.stock()), rule, **timing).catch
        assert advice[0, done] == pytest.approx(fresh / years, rel=2e-3)


def test_the_first_data_are_the_real_ones_and_each_index_goes_on(healthy_fit):
    first, _, last = recorded(conditioned(healthy_fit), np.ones((2, 3)))
    real = healthy_fit.stock
    assert spm.fit(first.stock()).objective == pytest.approx(healthy_fit.objective)
    for old, new in zip(real.indices, last.stock().indices, strict=True):
        assert new.time[-2:].tolist() == (old._observed.time[-1] + np.array([1, 2])).tolist()


@slow
def test_failed_fits_follow_the_fallbacks_and_are_counted(batch):
    world = conditioned(spm.fit(batch[FAILING], spm.Model(fixed={"n": 2})), years=1)
    procedures = {
        "alone": mse.Refit(model=spm.Model()),
        "helped": mse.Refit(model=spm.Model(), fallbacks={"n2": spm.FALLBACKS["schaefer"]}),
    }
    result = mse.evaluate(world, procedures)
    assert result["alone"].failures["failed"] == 2
    np.testing.assert_array_equal(result["alone"].series("advice"), batch[FAILING].catch.value[-1])
    assert result["helped"].failures["fallback_models"] == {"n2": 2}
    assert result["helped"].series("unconverged").all()
    assert result["helped"].series("advice") == pytest.approx(hcr.advise(world.model.fit).catch)
    with pytest.raises(ResultError, match="did not converge"):
        mse.ProductionModel(spm.fit(batch[FAILING]))


@slow
def test_a_fishing_year_a_late_survey_and_one_that_has_ended(albacore):
    catch, (index,) = albacore.catch, albacore.indices
    late = spm.Index(np.append(index.time + 0.5, 1990.75), np.append(index.value, 22), name="late")
    ended = spm.Index(index.time[:12] + 0.5, index.value[:12], name="ended")
    fit = spm.fit(spm.Stock(spm.Catch(catch.time + 0.5, catch.value), [ended, late]))
    world = conditioned(fit, 500)
    assert world.year.tolist() == [1991.5, 1992.5, 1993.5]
    assert "not carried on: ended" in world.notes[-1]
    expected = forecast.project(fit, interval=(1991.5, 1992.5), report_at=1991.5).states["B"]
    assert np.median(world._outset.past.ssb[-1]) == pytest.approx(expected.estimate, rel=0.1)
    stock = recorded(conditioned(fit), np.ones((2, 3)))[-1].stock()
    assert stock.catch.time[-3:].tolist() == [1989.5, 1991.5, 1992.5]
    assert [index.time[-1] for index in stock.indices] == [1978.5, 1992.75]
    with pytest.raises(InputError, match="'ended', which is not carried on"):
        run(world, mse.Empirical("rb"))
    assert not run(world, mse.Empirical("rb", index="late")).failures["failed"]


@slow
def test_a_posterior_gives_each_replicate_one_of_its_draws(albacore_fit):
    posterior = spm.sample(albacore_fit, draws=20, warmup=20, chains=2, progress=False)
    world = conditioned(posterior, 40)
    drawn = posterior._quantities.named["K"]
    np.testing.assert_allclose(np.sort(world._outset.points.unfished[:40]), np.sort(drawn))
    assert posterior.warning in world.notes


@slow
def test_the_last_regime_goes_on(albacore):
    fit = spm.fit(albacore, spm.Model(regimes=[1978], fixed={"n": 2}))
    msy = np.median(conditioned(fit, 2000)._outset.points.msy)
    assert msy == pytest.approx(fit.estimates["MSY2"].estimate, rel=0.02)
    assert msy != pytest.approx(fit.estimates["MSY1"].estimate, rel=0.02)
    assert not run(conditioned(fit), mse.Refit()).failures["failed"]


def last_data(simulation, advice):
    """Every replicate's data at its last decision, and the run."""
    seen = {}

    def constant(data):
        seen[data.replicate] = data
        return advice

    result = run(simulation, constant)
    return [seen[number] for number in sorted(seen)], result


@slow
def test_an_extension_that_is_not_simulated_is_refused(case_fit):
    with pytest.raises(InputError, match="a covariate"):
        mse.ProductionModel(case_fit("sim-covariate"))


@slow
@pytest.mark.parametrize("late", [False, True])
def test_a_seasonal_stock_goes_on_as_its_forecast_does(late, case_fit):
    """The forecaster steps through the fit's own calendar, and shares no code with the loop."""
    stock = case_fit("sim-quarterly").stock
    if late:  # the catches end in April, and a survey follows in the autumn
        stock = spm.Stock(spm.shorten(stock, end=2013.25).catch, stock.indices)
    fixed = {"phi1": 20, "phi2": 5, "phi3": 0.5, "sdf": 0.6}  # strong enough to tell
    fit = spm.fit(stock, spm.Model(fixed=fixed))
    world = conditioned(fit, 20_000, years=2)
    result = run(world, mse.TrueFmsy(2))
    paths = forecast.simulate(fit, f_over_fmsy=2, years=2, start=world.year[0], paths=20_000)
    for ours, theirs in (
        (result.series("catch"), paths.trajectory("catch").draws),
        (result.series("ssb"), paths.trajectory("B").draws[:, 1:]),
    ):
        assert np.median(ours, 0) == pytest.approx(np.nanmedian(theirs, 0), rel=0.015)
    first, last = recorded(conditioned(fit, years=2), np.full((2, 2), 90.0))
    assert spm.fit(first.stock(), fit.model).objective == pytest.approx(fit.objective)
    assert (last.stock().catch.duration[-1], last.stock().catch.sd_factor[-1]) == (1, 0.5)


@slow
@pytest.mark.parametrize("name", ["sim-effort-only", "sim-effort-and-survey"])
def test_effort_goes_on_in_proportion_to_f(name, case_fit, tmp_path):
    fit = case_fit(name)
    model = fit.model.replace(fixed={key: fit.estimates[key].estimate for key in ("qf", "sde")})
    fit = spm.fit(fit.stock, model)
    data, result = last_data(conditioned(fit, 500), 30.0)
    errors = np.log([own.stock().effort.value[-2:] for own in data] / result.series("f")[:, :2])
    expected = -np.log(model.fixed["qf"]), model.fixed["sde"]
    assert (errors.mean(), errors.std()) == pytest.approx(expected, abs=0.1 * expected[1])

    world, options = conditioned(fit), {"checkpoint": tmp_path / "run"}
    refits = mse.evaluate(world, {"it": mse.Refit()}, **options)
    advice = refits["it"].series("advice")
    fresh = hcr.advise(spm.fit(recorded(world, advice)[-1].stock(), model)).catch
    assert advice[0, -1] == pytest.approx(fresh, rel=2e-3)
    assert run(world, mse.Refit(), **options).series("advice").tolist() == advice.tolist()
    assert assessment.write_mse_report(refits, tmp_path / "report").exists()
    if not fit.stock.indices:
        with pytest.raises(InputError, match="the stock has none"):
            run(world, mse.Empirical("rb"))


@slow
def test_robust_errors_go_on_with_their_outliers(case_fit):
    stock = case_fit("sim-robust").stock
    fixed = {"robust_odds": 4, "robust_excess": 9, "sdc": 0.05}
    fit = spm.fit(stock, spm.Model(robust=["catch"], fixed=fixed))
    errors = np.log(conditioned(fit, 2000, years=10)._outset.noise.catch).ravel()

    def mixture(x):
        return 0.8 * stats.norm.cdf(x, scale=0.05) + 0.2 * stats.norm.cdf(x, scale=0.5)

    assert stats.kstest(errors, mixture).pvalue > 0.01
    assert not run(conditioned(fit), mse.Refit()).failures["failed"]


def test_elasticities_of_the_production_model(albacore_fit):
    table = mse.ProductionModel(albacore_fit).elasticities()
    np.testing.assert_allclose(table[["m", "K"]], [[0, 1], [1, -1], [1, 0]], atol=1e-3)


def test_what_the_production_model_lacks_is_refused(albacore_fit):
    for procedure, words in (
        (mse.Empirical("rfb"), "needs lengths"),
        (mse.Refit(model=spm.Model(fixed={"q3": 1})), "q3"),
        (mse.Refit(intermediate="advice"), "lag of 2"),
    ):
        with pytest.raises(InputError, match=words):
            run(conditioned(albacore_fit), procedure)
    with pytest.raises(InputError, match=r"spm\.fit"):
        mse.ProductionModel(albacore_fit.stock)
