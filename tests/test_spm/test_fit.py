import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FAILING, NEGATIVE_BMSY, SHARED, needs_shared

import hcr
import spm
from spm._laplace import run, second_optimiser, starts


def codes(fit):
    return [flag.code for flag in fit.flags]


def test_albacore_has_the_published_objective(albacore_fit):
    assert albacore_fit.objective == pytest.approx(2.06549, abs=1e-5)
    assert codes(albacore_fit) == ["n_below_one"]
    assert albacore_fit.plausible


@settings(max_examples=10)
@given(catch_power=st.floats(-9, 9), index_power=st.floats(-9, 9), shift=st.integers(-1900, 500))
def test_units_and_calendar_change_nothing_but_the_scale(
    albacore_fit, catch_power, index_power, shift
):
    old, scale = albacore_fit.stock, 10**catch_power
    fit = spm.fit(
        spm.Stock.from_arrays(
            old.catch.time + shift, old.catch.value * scale, old.indices[0].value * 10**index_power
        )
    )
    assert fit.objective == pytest.approx(albacore_fit.objective, abs=1e-7)
    for name, factor in {"K": scale, "MSY": scale, "r": 1, "BBmsy_last": 1}.items():
        assert fit.estimates[name].estimate == pytest.approx(
            albacore_fit.estimates[name].estimate * factor, rel=1e-5
        )
        assert fit.estimates[name].log_sd == pytest.approx(
            albacore_fit.estimates[name].log_sd, rel=1e-4
        )
    assert hcr.advise(fit).catch == pytest.approx(hcr.advise(albacore_fit).catch * scale, rel=1e-5)


@pytest.mark.parametrize(("n", "ratio"), [(2, 0.5), (1, 1 / np.e)], ids=["schaefer", "fox"])
def test_fixed_shapes_have_their_textbook_reference_points(albacore, n, ratio):
    fit = spm.fit(albacore, spm.Model(fixed={"n": n}, reference_points="deterministic"))
    found = {name: value.estimate for name, value in fit.estimates.items()}
    assert fit.estimates["n"].log_sd == 0
    assert found["Bmsy"] == pytest.approx(ratio * found["K"])
    assert found["Fmsy"] == pytest.approx(found["r"] / n)
    assert spm.fit(albacore, spm.Model(fixed={"n": n + 1e-5})).objective == pytest.approx(
        fit.objective, abs=1e-4
    )


def test_n_fixed_below_one_takes_the_deterministic_reference_points(albacore):
    status = {"BBmsy": spm.LogNormal(0.8, 0.2, time=1985)}
    model = spm.Model(fixed={"n": 0.9, "sdb": 0.1}, priors=status)
    fit = spm.fit(albacore, model)
    plain = spm.fit(albacore, model.replace(reference_points="deterministic"))
    assert fit.estimates["Bmsy"].estimate == pytest.approx(fit.estimates["K"].estimate * 0.9**10)
    assert fit.objective == plain.objective
    assert hcr.advise(fit).catch == hcr.advise(plain).catch
    assert (codes(fit), codes(plain)) == (["n_below_one"], [])
    fox = spm.fit(albacore, model.replace(fixed={"n": 1, "sdb": 0.1})).estimates
    assert fox["Bmsy"].estimate < 0.995 * fox["Bmsy_deterministic"].estimate


@needs_shared
def test_faroe_cod_with_n_fixed_below_one_has_spicts_answers():
    given = spm.read_input(SHARED / "cases" / "found" / "cod-faroe-n-below-one" / "inp.json")
    fit = spm.fit(given.stock, given.model)
    assert fit.objective == pytest.approx(44.5052, abs=1e-4)
    assert fit.trajectory("BBmsy").at(2018).estimate == pytest.approx(0.4249, abs=1e-4)
    assert hcr.advise(fit, interval=given.interval).catch == pytest.approx(8098.8, rel=1e-3)


def test_fixing_parameters_at_their_estimates_keeps_the_objective(albacore, albacore_fit):
    fixed = {
        name: albacore_fit.estimates[name].estimate for name in albacore_fit.covariance().index
    }
    assert spm.fit(albacore, spm.Model(fixed=fixed)).objective == pytest.approx(
        albacore_fit.objective, abs=1e-8
    )


def test_an_index_split_in_two_with_shared_parameters_is_the_same_index(albacore, albacore_fit):
    index = albacore.indices[0]
    halves = [spm.Index(index.time[k::2], index.value[k::2]) for k in (0, 1)]
    fit = spm.fit(spm.Stock(albacore.catch, halves), spm.Model(q_groups=[1, 1], sdi_groups=[1, 1]))
    assert fit.objective == pytest.approx(albacore_fit.objective, abs=1e-7)
    assert "q2" not in fit.estimates


@pytest.mark.parametrize(
    ("name", "value", "time"),
    [
        ("r", 0.4, None),
        ("bkfrac", 0.7, None),
        ("alpha1", 2, None),
        ("B", 120, 1975),
        ("F", 0.2, 1980),
        ("BBmsy", 1.4, 1980),
        ("FFmsy", 0.8, 1980),
    ],
)
def test_a_tight_prior_holds_its_quantity(albacore, name, value, time):
    fit = spm.fit(albacore, spm.Model(priors={name: spm.LogNormal(value, 0.003, time=time)}))
    found = fit.trajectory(name).at(time) if time else fit.estimates[name]
    assert found.estimate == pytest.approx(value, rel=2e-3)
    assert found.log_sd == pytest.approx(0.003, rel=0.02)  # counted twice, it would be 0.0021


def test_a_failed_fit_says_why_and_gives_no_numbers(batch):
    fit = spm.fit(batch[FAILING])
    assert (fit.converged, fit.status.code) == (False, "singular")
    assert "prior" in fit.status.remedy
    assert "FAILED" in repr(fit)
    assert "L-BFGS" in set(fit.attempts()["optimiser"])
    assert fit.attempts()["evaluations"].sum() < 800
    assert fit.to_dict()["objective"] is None
    assert "estimates" not in fit.to_dict()
    for ask in (lambda: fit.estimates, lambda: fit.trajectory("B"), lambda: hcr.advise(fit)):
        with pytest.raises(spm.ResultError, match="did not converge"):
            ask()


def test_the_second_optimiser_descends_towards_the_same_optimum(albacore_fit):
    setup = albacore_fit._setup
    reached = second_optimiser.descend(setup, setup.parameters.start)
    assert run.evaluate(setup, setup.parameters.start).objective > albacore_fit.objective + 10
    assert run.evaluate(setup, reached.theta).objective < albacore_fit.objective + 0.1


def test_further_starts_find_an_optimum_below_the_first(batch):
    fit = spm.fit(batch["s150"])
    assert fit.objective < fit.attempts()["objective"][0] - 0.05
    assert "several_optima" in codes(fit)


def test_a_low_objective_without_convergence_is_never_chosen(albacore_fit):
    sound = albacore_fit._outcome
    false = sound._replace(phase=starts.Phase.SINGULAR, point=sound.point._replace(objective=-50.0))
    attempts = [starts.Attempt("false", false), starts.Attempt("sound", sound)]
    assert starts.best(albacore_fit._setup, attempts) is sound


def test_a_negative_bmsy_is_named_and_gives_no_rule_advice(batch):
    fit = spm.fit(batch[NEGATIVE_BMSY])
    assert fit.converged
    assert not fit.plausible
    assert "The stochastic Bmsy is -" in repr(fit)
    with pytest.raises(spm.ResultError, match="deterministic reference points"):
        hcr.advise(fit)
    assert hcr.advise(fit, "current_f", verdict="accepted").verdict == "rejected"


def test_absurd_growth_is_flagged(batch):
    fit = spm.fit(batch["s176"])
    assert fit.estimates["r"].estimate > 20
    assert "implausible_r" in codes(fit)


def test_a_variance_that_runs_to_zero_is_named(albacore):
    fit = spm.fit(
        albacore, spm.Model(priors={"alpha": None, "beta": None}, stabilise=False, fixed={"n": 2})
    )
    assert "towards zero" in " ".join(map(str, [fit.status, *fit.flags]))


def test_a_fit_survives_pickling(albacore_fit):
    copy = pickle.loads(pickle.dumps(albacore_fit))
    assert copy.to_dict() == albacore_fit.to_dict()
    assert copy.model == albacore_fit.model


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"priors": {"logr": spm.LogNormal(1, 1)}}, "Unknown prior 'logr'"),
        ({"priors": {"r": (0.3, 0.5)}}, "must be spm.LogNormal"),
        ({"priors": {"B": spm.LogNormal(1, 1)}}, "needs the time"),
        ({"priors": {"B": spm.LogNormal(1, 1, time=2020)}}, "outside the data"),
        ({"priors": {"BmsyB0": spm.Normal(1.5, 0.1)}}, "between 0 and 1"),
        ({"priors": {"q2": spm.LogNormal(1, 1)}}, "only 1 q"),
        ({"priors": {"ngamma": spm.Gamma(2, 2)}, "fixed": {"n": 1}}, "only n above 1"),
        ({"fixed": {"n": -2}}, "must be above 0"),
        ({"fixed": {"k": 200}}, "Did you mean 'K'"),
        ({"step": 1e-9}, "Give a larger one"),
        ({"seasons": 3}, "Give 1, 2 or 4"),
        ({"q_groups": [1, 1]}, "2 entries for 1 indices"),
        ({"sdi_groups": [2]}, "without gaps"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(albacore, settings, message):
    with pytest.raises(spm.InputError, match=message):
        spm.fit(albacore, spm.Model(**settings))
