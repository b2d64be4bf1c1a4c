"""Zeros at the end of the catches."""

import dataclasses
import runpy

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.scipy.stats import norm
from support import DATA, ROOT

import assessment
import diagnostics
import forecast
import hcr
import spm
from assessment._single.summary import summary
from spm._problem.setup import build

CASE = DATA / "faults" / "closure-read-as-gap"
NAN = np.nan


def read(name):
    return spm.read_stock(CASE / f"{name}.csv", indices={"index": 0.5})


def ending_with(stock, values):
    value = np.append(stock.catch.value[: -len(values)], values)
    catch = dataclasses.replace(stock.catch, value=value)
    return spm.Stock(catch, stock.indices, effort=stock.effort)


@pytest.fixture(scope="module")
def closed():
    return spm.fit(read("closed"))


def test_a_closure_removes_no_fish_and_the_advice_is_for_the_year_after(closed):
    for name in ("F", "FFmsy", "catch_rate"):
        path = closed.trajectory(name)
        assert (path.upper[path.time >= 2022] == 0).all()
        assert (path.lower[path.time < 2022] > 0).all()
    assert (summary(closed).loc[2022:2024, ["catch", "FFmsy", "FFmsy_upper"]] == 0).all(axis=None)
    catches = closed.fitted().query("series == 'catch'").tail(3)
    assert catches[["start", "observed", "fitted"]].to_numpy().tolist() == [
        [year, 0, 0] for year in (2022, 2023, 2024)
    ]
    biomass = closed.trajectory("BBmsy").at(2025)
    assert biomass.lower < 0.74 < biomass.upper  # the truth
    assert hcr.advise(closed).projection.interval == (2025, 2026)
    assert "zero in the years 2022 to 2024, which is read as a closure" in closed.stock.notes[-1]


def test_a_closure_without_a_survey_is_the_earlier_fit_projected_without_fishing():
    stock = read("closed_no_survey")
    fit, earlier = spm.fit(stock), spm.fit(spm.shorten(stock, end=2022))
    want = forecast.project(earlier, f_factor=0, interval=(2022, 2025)).states["BBmsy"]
    got = fit.trajectory("BBmsy").at(2025)
    assert fit.objective == pytest.approx(earlier.objective, abs=1e-6)
    assert (got.estimate, got.log_sd) == pytest.approx((want.estimate, want.log_sd), rel=1e-3)
    assert got.estimate == pytest.approx(0.99, abs=0.005)
    by_zeros = hcr.advise(earlier, interval=(2025, 2026), intermediate_catch=[0, 0, 0])
    assert hcr.advise(fit).catch == pytest.approx(by_zeros.catch, rel=1e-3)


def test_the_objective_is_that_of_a_dense_model_without_any_f_in_the_closure():
    catch, index = np.array([21.0, 30, 38, 41, 33, 27]), np.array([9, 8.6, 7, 6, 4.9, 4, 4.9, 6.6])
    medians = {"m": 35, "K": 300, "sdb": 0.12, "sdf": 0.25, "sdc": 0.1, "q1": 0.03, "sdi1": 0.15}
    priors = {name: spm.LogNormal(median, 0.4) for name, median in medians.items()}
    priors |= dict.fromkeys(("n", "alpha", "beta")) | {"bkfrac": spm.LogNormal(0.8, 0.3)}
    stock = spm.Stock.from_arrays(2000 + np.arange(8), [*catch, 0, 0], index, timing=0.5)
    fit = spm.fit(stock, spm.Model(priors=priors, fixed={"n": 2}, step=0.5, stabilise=False))
    m, k, sdb, sdf, sdc, q, sdi = values = [fit.estimates[name].estimate for name in medians]

    def joint(u):
        b, f = u[:17], u[17:]
        fishing = jnp.pad(jnp.exp(f), (0, 4))
        drift = 4 * m / k * (1 - jnp.exp(b[:-1]) / k) - fishing - sdb**2 / 2
        caught = (fishing * jnp.exp(b[:-1]) / 2)[:12].reshape(6, 2).sum(1)
        return -(
            norm.logpdf(b[1:], b[:-1] + drift / 2, sdb * 0.5**0.5).sum()
            + norm.logpdf(f[1:], f[:-1], sdf * 0.5**0.5).sum()
            + norm.logpdf(np.log(catch), jnp.log(caught), sdc).sum()
            + norm.logpdf(np.log(index), np.log(q) + b[1::2], sdi).sum()
            + norm.logpdf(np.log(values), np.log(list(medians.values())), 0.4).sum()
            + norm.logpdf(b[0] - np.log(k), np.log(0.8), 0.3)
        )

    mode = np.log(np.append(fit.trajectory("B").estimate, fit.trajectory("F").estimate[:12]))
    with jax.enable_x64(True):
        both = jax.jit(lambda u: (jax.value_and_grad(joint)(u), jax.hessian(joint)(u)))
        (value, slope), hessian = jax.tree.map(np.asarray, both(mode))
    assert abs(slope).max() < 1e-6
    laplace = value + 0.5 * np.linalg.slogdet(hessian / (2 * np.pi))[1]
    assert fit.objective == pytest.approx(laplace, abs=1e-7)


@pytest.mark.parametrize("gap", [0, 1])
def test_the_current_f_is_zero_and_any_other_target_reopens_the_fishery(closed, gap):
    def advise(rule, **fields):
        return hcr.advise(closed, rule, interval=(2025 + gap, 2026 + gap), **fields)

    for name in ("current_f", "increase_f", "current_catch"):
        assert advise(name).catch == 0
        assert "the current F is 0" in " ".join(advise(name).assumptions)
    assert advise("fmsy").projection.states["FFmsy"].estimate == pytest.approx(1)
    assert advise("fmsy", f_absolute=0.2).projection.states["F"].estimate == pytest.approx(0.2)
    assert advise("fmsy", catch_absolute=50).catch == pytest.approx(50)
    assert 0.85 < advise("ices2025").catch / advise("median").catch < 1
    assert list(advise("fmsy").intermediate["fitted_catch"]) == [0] * gap


def test_a_longer_closure_does_not_make_f_more_uncertain(closed):
    sds = [
        forecast.project(closed, f_absolute=0.2, interval=(year, year + 1)).states["F"].log_sd
        for year in (2025, 2035)
    ]
    assert sds[1] == pytest.approx(sds[0], rel=1e-5)


@pytest.mark.parametrize("catch", [2, 150])
def test_an_intermediate_catch_reopens_the_fishery_at_any_level(closed, catch):
    advice = hcr.advise(closed, interval=(2026, 2027), intermediate_catch=catch)
    assert advice.intermediate["fitted_catch"][0] == pytest.approx(catch, rel=0.005)
    biomass = advice.projection.trajectory("B").at(2025).estimate
    assert biomass == pytest.approx(closed.trajectory("B").at(2025).estimate, rel=0.01)


def test_a_fishing_year_reopens_at_a_new_year(closed):
    catch = closed.stock.catch
    fit = spm.fit(spm.Stock(spm.Catch(catch.time + 0.6, catch.value), closed.stock.indices))
    advice = hcr.advise(fit, interval=(2027, 2028), intermediate_catch=[0, 80])
    assert list(advice.intermediate["fitted_catch"]) == pytest.approx([0, 80], rel=0.005)
    assert advice.refit_catch == pytest.approx(advice.catch, rel=0.02)


def test_a_survey_after_the_closure_leaves_its_year_unknown_and_names_the_cure(closed):
    (index,) = closed.stock.indices
    later = spm.Index([*index.time, 2025.25], [*index.value, 3.3])
    fit = spm.fit(spm.Stock(closed.stock.catch, later))
    assert hcr.advise(fit).intermediate["fitted_catch"][0] > 0
    assert "give an intermediate_catch of 0" in " ".join(hcr.advise(fit).assumptions)
    assert hcr.advise(fit, intermediate_catch=0).intermediate["F"][0] == 0


@given(ending=st.lists(st.sampled_from([0.0, NAN, -1.0]), min_size=1, max_size=5))
def test_only_zeros_are_closed_and_a_blank_stays_unknown(albacore, ending):
    stock = ending_with(albacore, ending)
    setup = build(stock, spm.Model())
    years = albacore.catch.time[-len(ending) :]
    inside = years < stock.end
    fished = setup.fished(setup.grid.nearest(years + 0.5))
    assert list(fished[inside] == 0) == list(np.array(ending)[inside] == 0)
    assert (stock.end == 1990) == (ending[-1] == 0)


def test_a_blank_between_zeros_is_fished():
    fit = spm.fit(ending_with(read("closed"), [0, NAN, 0]))
    assert list(summary(fit).loc[2022:2024, "FFmsy"] > 0) == [False, True, False]


def test_a_closure_of_one_season_does_not_carry_on(case_fit):
    fit = spm.fit(ending_with(case_fit("sim-quarterly").stock, [0]))
    assert fit.estimates["F_last"].estimate == 0
    assert hcr.advise(fit, "current_f").projection.f_factor == 1
    assert hcr.advise(fit, "current_catch").catch == pytest.approx(
        fit.fitted().query("series == 'catch'")["fitted"].tail(4).sum()
    )


@pytest.mark.parametrize("grid", ["regular", "soft"])
def test_a_closure_off_the_grid_takes_no_step_of_a_catch(grid):
    stock = read("closed")
    index = stock.indices[0]
    early = spm.Index([1994.8, *index.time], [index.value[0], *index.value])
    fit = spm.fit(spm.Stock(stock.catch, early), spm.Model(grid=grid))
    catches = fit.fitted().query("series == 'catch'")
    assert catches["fitted"].iloc[-4] == pytest.approx(93.2, rel=0.02)
    assert fit._catch_between(2022, 2025) == 0
    advice = hcr.advise(fit, "current_f")
    assert (advice.catch, advice.projection.interval) == (0, (2025, 2026))


def test_effort_in_a_closure_is_set_aside_and_told():
    catch = read("closed").catch
    stock = spm.Stock(catch, effort=spm.Effort(catch.time, [*np.ones(28), 0, 0]))
    assert stock.effort._intervals.end[-1] == 2022
    told = " ".join(stock.notes)
    assert "effort is positive at 2022, when the catch is zero" in told
    assert "not observed" not in told
    assert list(stock.table().query("series == 'effort'")["used"].tail(3)) == [False, True, True]


def test_a_prior_on_f_in_a_closure_is_refused(closed):
    with pytest.raises(spm.InputError, match="when the catch is zero"):
        spm.fit(closed.stock, spm.Model(priors={"F": spm.LogNormal(0.1, 1, time=2023)}))


def test_simulations_keep_the_closure(closed):
    (made,) = spm.simulate(closed)
    assert list(made.stock.catch.value[-3:]) == [0, 0, 0]
    assert (made.trajectory("F")[made.time >= 2022] == 0).all()
    later = forecast.simulate(closed, start=2026, years=1, paths=1000)
    assert (later.trajectory("catch").draws == 0).all()
    want = forecast.project(closed, interval=(2026, 2027)).states["B"].estimate
    assert later.trajectory("B").estimate[-1] == pytest.approx(want, rel=0.02)


def test_f_is_compared_with_a_peel_only_where_both_fits_have_it(closed):
    peels = diagnostics.retrospective(closed, 4).peels
    assert [closed._fishing_shared_with(peel.fit) for peel in peels] == [2021.9375] * 3 + [
        2020.9375
    ]
    reopened = spm.fit(ending_with(closed.stock, [0, 0, 40]))
    assert "spread over both" in " ".join(reopened.stock.notes)
    peel = diagnostics.retrospective(reopened, 1).peels[0].fit
    assert peel.estimates["F_last"].estimate == 0
    assert reopened._fishing_shared_with(peel) == 2020.9375


def test_a_saved_fit_keeps_its_closure(closed, tmp_path):
    loaded = spm.load(spm.save(closed, tmp_path / "fit.spm"))
    assert hcr.advise(loaded).catch == pytest.approx(hcr.advise(closed).catch, rel=1e-6)
    assert loaded.estimates["F_last"].estimate == 0


def test_a_fit_saved_with_zeros_as_unknown_opens_as_it_was_and_says_so(tmp_path):
    first = spm.load(ROOT / "tests" / "formats" / "closed-fit-1.spm")
    for fit in (first, spm.load(spm.save(first, tmp_path / "again.spm"))):
        assert fit.objective == pytest.approx(-8.9569966, abs=1e-6)
        assert fit.estimates["FFmsy_last"].estimate == pytest.approx(0.871019, rel=1e-5)
        assert "Fit again to read them as a closure" in " ".join(hcr.advise(fit).assumptions)


@pytest.mark.parametrize("backend", ["auto", pytest.param("vmap", marks=pytest.mark.slow)])
def test_a_batch_gives_the_same_advice(closed, albacore_fit, backend):
    rule, fits = hcr.ICES_2025.replace(interval=(2026, 2027)), [closed, albacore_fit]
    table = assessment.advise_many([fit.stock for fit in fits], rule=rule, backend=backend)
    want = [hcr.advise(fit, rule).catch for fit in fits]
    assert list(table["tac"]) == pytest.approx(want, rel=1e-4)


@pytest.mark.slow
def test_a_posterior_has_no_fishing_in_the_closure_and_reopens(closed):
    posterior = spm.sample(closed, draws=300, warmup=300, chains=2, progress=False)
    fishing = posterior.trajectory("F")
    assert (fishing.draws[:, fishing.time >= 2022] == 0).all()
    assert hcr.advise(posterior, "current_f").catch == 0
    for catch in (None, 0, 60):
        timing = {"interval": (2026, 2027), "intermediate_catch": catch}
        drawn, want = (hcr.advise(source, **timing) for source in (posterior, closed))
        assert drawn.catch == pytest.approx(want.catch, rel=0.1)
        assert drawn.intermediate["fitted_catch"][0] == pytest.approx(catch or 0, rel=0.03)


@pytest.mark.slow
def test_effort_ends_with_the_fishery(case_fit):
    stock = case_fit("sim-effort-and-survey").stock
    with_effort = ending_with(stock, [0])
    effort = dataclasses.replace(stock.effort, value=np.append(stock.effort.value[:-1], 0))
    without = spm.Stock(with_effort.catch, stock.indices, effort=effort)
    assert spm.fit(with_effort).objective == pytest.approx(spm.fit(without).objective, abs=1e-6)


@pytest.mark.slow
def test_the_status_after_a_closure_is_about_as_well_known_as_with_fishing():
    errors = runpy.run_path(ROOT / "benchmarks" / "closure.py")["errors"]
    fished, closed = errors(closed=False), errors(closed=True)
    assert np.isfinite(closed).sum() >= np.isfinite(fished).sum() > 80
    assert np.nanmedian(abs(closed)) <= 1.5 * np.nanmedian(abs(fished))
