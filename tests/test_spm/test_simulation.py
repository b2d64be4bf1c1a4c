"""Simulated stocks, and the self-test on them."""

import numpy as np
import pytest
from scipy import stats
from support import DATA

import diagnostics
import spm
from assessment import plots

QUIET = dict.fromkeys(("sdb", "sdf", "sdi", "sdc"), 1e-8)
CHOSEN = {"r": 0.6, "K": 1000, "n": 2, "q": 0.01, "bkfrac": 0.4, "F": 0.1}


def test_without_noise_a_stock_follows_the_logistic_curve(albacore):
    (made,) = spm.simulate(albacore, model=spm.Model(step=1 / 24), parameters=CHOSEN | QUIET)
    rate, ceiling = 0.6 - 0.1, 1000 * (1 - 0.1 / 0.6)
    exact = ceiling / (1 + (ceiling / 400 - 1) * np.exp(-rate * (made.time - 1967)))
    assert made.trajectory("B") == pytest.approx(exact, rel=5e-3)
    assert made.trajectory("FFmsy") == pytest.approx(0.1 / 0.3)
    assert made.stock.indices[0].value == pytest.approx(0.01 * exact[:-1:24], rel=5e-3)
    assert made.stock.catch.value == pytest.approx(0.1 * exact[:-1].reshape(-1, 24).mean(1), 5e-3)


def test_a_simulation_keeps_times_gaps_and_weights():
    fit = spm.fit(spm.read_stock(DATA / "cases" / "sim-gaps-and-weights" / "inp.json"))
    made = spm.simulate(fit, 100, redraw="observations")
    layout = ["series", "time", "sd_factor", "used"]
    assert made[0].stock.table()[layout].equals(fit.stock.table()[layout])
    assert made[0].stock.notes == fit.stock.notes
    used = fit.stock.table().query("used")
    sds = {"catch": "sdc"} | {own.name: f"sdi{k}" for k, own in enumerate(fit.stock.indices, 1)}
    sd = used["sd_factor"] * [fit.estimates[sds[name]].estimate for name in used["series"]]
    values = np.array([own.stock.table().query("used")["value"] for own in made])
    errors = np.log(values / fit.fitted()["fitted"].to_numpy()) / sd.to_numpy()
    assert stats.kstest(errors.ravel(), "norm").pvalue > 0.01


def test_the_paths_have_the_fitted_noise_or_are_kept(healthy_fit):
    steps = np.diff(np.log([own.trajectory("F") for own in spm.simulate(healthy_fit, 20)]))
    assert 4 * steps.std() == pytest.approx(healthy_fit.estimates["sdf"].estimate, rel=0.03)
    (made,) = spm.simulate(healthy_fit, redraw="biomass")
    assert made.trajectory("F") == pytest.approx(healthy_fit.trajectory("F").estimate)
    assert made.trajectory("B") != pytest.approx(healthy_fit.trajectory("B").estimate, rel=0.01)


def test_a_seed_gives_the_same_first_stocks_however_many(healthy_fit):
    few, many, other = (spm.simulate(healthy_fit, n, seed=s) for n, s in ((2, 3), (5, 3), (2, 4)))
    assert few[1].to_dict() == many[1].to_dict() != other[1].to_dict()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": CHOSEN}, "no value for sdb, sdf, sdc, sdi1"),
        ({"parameters": CHOSEN | QUIET | {"m": 3}}, "r sets m"),
        ({"parameters": {"sdm": 1}}, "Unknown parameter of this model"),
        ({"parameters": CHOSEN | QUIET, "redraw": "biomass"}, "no fitted states"),
    ],
)
def test_a_simulation_without_all_it_needs_is_refused(albacore, arguments, message):
    with pytest.raises(spm.InputError, match=message):
        spm.simulate(albacore, **arguments)


def test_a_path_out_of_range_is_an_error_and_no_stock(albacore_fit):
    with pytest.raises(spm.ResultError, match="out of the range"):
        spm.simulate(albacore_fit, 10, parameters={"sdf": 20})


def test_the_self_test_scores_each_refit_against_its_own_truth(healthy_fit):
    found = diagnostics.self_test(healthy_fit, 30, redraw="biomass", seed=2, progress=False)
    made = spm.simulate(healthy_fit, 30, redraw="biomass", seed=2)
    last = made[0].time == healthy_fit.last_time
    pairs = [
        (spm.fit(m.stock).estimates["BBmsy_last"], m.trajectory("BBmsy")[last][0]) for m in made
    ]
    row = found.table().loc["BBmsy_last"]
    assert row["coverage"] == pytest.approx(np.mean([q.lower < x < q.upper for q, x in pairs]))
    assert row["bias"] == pytest.approx(np.median([q.estimate / x for q, x in pairs]) - 1)
    assert row["coverage"] > 0.8
    assert found.statuses == {"converged": 30}
    assert plots.self_test(found)._repr_png_().startswith(b"\x89PNG")
