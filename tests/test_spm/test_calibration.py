"""Whole runs of the sampler, against the truth and against each other."""

import numpy as np
import pytest
import small_model
from scipy import stats
from small_model import NO_DEFAULTS, TRUTH, informed_fit

import hcr
import spm
from spm import LogNormal

pytestmark = pytest.mark.slow
NAMES = ("K", "r", "q1", "sdb", "sdc", "MSY", "B_last", "BBmsy_last", "FFmsy_last")


def standard_errors_apart(first, second, name, scale=1.0):
    """Of the mean logs."""
    logs = [np.log(own.estimates[name].draws) for own in (first, second)]
    sizes = [own.table().loc[name, "ess_bulk"] for own in (first, second)]
    error = np.sqrt(sum(own.var() / size for own, size in zip(logs, sizes, strict=True)))
    return abs(logs[1].mean() - np.log(scale) - logs[0].mean()) / error


@pytest.fixture(scope="module")
def informed():
    return spm.sample(informed_fit(), draws=500, warmup=300, progress=False)


def test_the_ranks_of_the_truth_are_uniform():
    """Simulation-based calibration (Talts et al. 2018), with skewed posteriors from 12 years."""
    medians = TRUTH | {"sdb": 0.12, "sdi1": 0.2}
    priors = {name: LogNormal(median, 0.4) for name, median in medians.items()}
    priors |= {"bkfrac": LogNormal(0.8, 0.2), "F": LogNormal(0.2, 0.3, time=2000)}
    model = spm.Model(fixed={"n": 2}, priors=NO_DEFAULTS | priors, step=0.5, stabilise=False)
    random, ranks = np.random.default_rng(0), []
    for seed in range(100):
        p = {name: own.median * random.lognormal(0, own.sd) for name, own in priors.items()}
        stock, biomass = small_model.simulated(p, 12, 0.5, random, p["bkfrac"], p.pop("F"))
        posterior = spm.sample(
            spm.fit(stock, model),
            draws=98,
            warmup=100,
            chains=1,
            seed=seed,
            target_accept=0.85,
            progress=False,
        )
        assert not posterior.weak_priors
        p |= {"r": 4 * p["m"] / p["K"], "B_last": biomass[-2]}
        ranks.append({n: (posterior.estimates[n].draws[0, ::2] < v).sum() for n, v in p.items()})
    for name in ranks[0]:
        counts = np.bincount([own[name] // 10 for own in ranks], minlength=5)
        print(name, counts, stats.chisquare(counts).pvalue)
        assert stats.chisquare(counts).pvalue > 0.01 / len(ranks[0]), name


def test_the_exact_sampler_agrees_on_a_well_informed_stock(informed):
    exact = spm.sample(
        informed_fit(), method="exact", draws=500, warmup=300, seed=1, progress=False
    )
    assert informed.reliable
    assert exact.reliable
    assert not exact.to_dict()["approximate"]
    apart = {name: standard_errors_apart(informed, exact, name) for name in NAMES}
    catches = [hcr.advise(source).catch for source in (informed_fit(), informed, exact)]
    print(apart, catches, exact.diagnostics)
    assert max(apart.values()) < 3.5
    assert catches[1:] == pytest.approx([catches[0]] * 2, rel=0.02)


def test_kilograms_change_only_the_scale(informed):
    heavy = spm.sample(informed_fit(1000.0), draws=500, warmup=300, progress=False)
    scales = {"K": 1000, "MSY": 1000, "B_last": 1000, "q1": 0.001}
    apart = [standard_errors_apart(informed, heavy, n, scales.get(n, 1)) for n in NAMES]
    advice = [hcr.advise(source) for source in (informed, heavy)]
    print(apart, [own.catch for own in advice])
    assert max(apart) < 3.5
    assert abs(advice[1].catch / 1000 - advice[0].catch) < 5 * advice[0].monte_carlo_error


def test_albacore_passes_its_checks_with_the_defaults(albacore_fit):
    posterior = spm.sample(albacore_fit, progress=False)
    assert posterior.chains == 4
    assert posterior.diagnostics["rhat"] < 1.01
    assert posterior.table().loc[["K", "r"], "ess_bulk"].min() > 400
    assert posterior.diagnostics["divergences"] < 0.01
