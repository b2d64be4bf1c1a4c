import dataclasses
import math

import numpy as np
import pytest
from scipy import stats
from support import FAILING, NEGATIVE_BMSY

import diagnostics
import spm
from diagnostics._residuals import one_step
from diagnostics._verdict import criteria


def verdicts(acceptance):
    return [criterion.verdict for criterion in acceptance.criteria]


def test_albacore_fails_the_retrospective(albacore_result):
    acceptance = albacore_result.acceptance
    assert verdicts(acceptance) == ["pass", "pass", "pass", "fail", "pass", "marginal", "pass"]
    assert "-0.34 for B/Bmsy and 0.65 for F/Fmsy" in acceptance.criteria[3].evidence
    assert acceptance.verdict == "rejected"


def test_a_well_informed_stock_is_accepted(healthy_fit):
    acceptance = diagnostics.check(healthy_fit)
    assert (verdicts(acceptance), acceptance.verdict) == (["pass"] * 7, "accepted")
    doubtful = (
        dataclasses.replace(acceptance.criteria[0], verdict="marginal"),
        *acceptance.criteria[1:],
    )
    assert dataclasses.replace(acceptance, criteria=doubtful).verdict == "marginal"


def test_a_check_that_could_not_run_is_never_a_pass(batch, healthy_fit):
    assert verdicts(diagnostics.check(spm.fit(batch[FAILING]))) == ["fail"] * 7
    assert verdicts(diagnostics.check(healthy_fit, peels=2, restarts=1))[3] == "fail"
    undefined = verdicts(diagnostics.check(spm.fit(batch[NEGATIVE_BMSY]), restarts=1))
    assert [undefined[i] for i in (1, 3, 5)] == ["fail"] * 3
    lost = diagnostics.Restart(spm.Status("limit", ""), {}, {}, math.nan, math.nan, False)
    assert criteria.start_values(diagnostics.StartValues(healthy_fit, (lost,), 0))[0] == "fail"


def test_wide_intervals_fail_unless_short_lived(batch):
    fit = spm.fit(batch["s150"])
    assert [criteria.uncertainty(fit, short)[0] for short in (False, True)] == ["fail", "pass"]


def test_a_skewed_production_curve_fails(albacore):
    assert criteria.production_curve(spm.fit(albacore, spm.Model(fixed={"n": 0.1})))[0] == "fail"


def test_restarts_that_find_another_optimum_fail(batch):
    found = diagnostics.start_values(spm.fit(batch["s037"]))
    assert 0 < found.n_same < found.n_converged
    assert criteria.start_values(found)[0] == "fail"


def test_restarts_are_seeded_and_within_a_factor_of_ten(albacore_fit):
    first, again, other = (
        diagnostics.start_values(albacore_fit, 4, seed=seed).table() for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert not first.equals(other)
    assert first["start_K"].between(15, 1500).all()


def test_no_peel_sees_later_data(albacore):
    def peels(catch, index, prior):
        stock = spm.Stock.from_arrays(albacore.catch.time, catch, index)
        fit = spm.fit(stock, spm.Model(priors={"BBmsy": spm.LogNormal(prior, 0.5, time=1989.5)}))
        predicted = diagnostics.hindcast(fit, 2).table()["predicted"][1]
        return [peel.objective for peel in diagnostics.retrospective(fit, 2).peels], predicted

    catch, index = albacore.catch.value, albacore.indices[0].value
    later = np.r_[np.ones(22), 1.3]
    (objectives, predicted), (changed, changed_predicted) = (
        peels(catch, index, 1),
        peels(catch * later, index * later, 2),
    )
    assert changed == pytest.approx(objectives, abs=1e-6)
    assert changed_predicted == pytest.approx(predicted, rel=1e-4)


def test_a_peel_that_loses_an_index_is_the_fit_without_it(albacore, albacore_result):
    recent = spm.Index([1987.5, 1988.5, 1989.5], [5.1, 4.6, 4.7])
    fit = spm.fit(spm.Stock(albacore.catch, [*albacore.indices, recent]))
    alone = albacore_result.acceptance.retrospective.peels[3]
    assert diagnostics.retrospective(fit, 4).peels[3].objective == pytest.approx(
        alone.objective, abs=1e-6
    )
    assert criteria.residuals(diagnostics.residuals(fit))[0] != "pass"
    assert diagnostics.hindcast(fit).mase["index2"] > 0


def test_a_peel_with_too_few_data_has_its_own_status(albacore_fit):
    peels = diagnostics.retrospective(albacore_fit, 20).peels
    assert peels[0].converged
    assert [peel.status.code for peel in peels[18:]] == ["too_few_data"] * 2


@pytest.mark.parametrize("z", [-40, -2.5, -0.01, 0.0, 1.0])
def test_the_residual_of_a_normal_density_is_its_z(z):
    added, slope = -stats.norm.logpdf(0.3 * z, 0, 0.3), z / 0.3
    assert one_step._standardised(np.array([added]), np.array([slope])) == pytest.approx([z])
