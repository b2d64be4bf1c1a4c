"""The sampler and the simulated forecasts on the model's extensions. Each form compiles anew."""

import json

import numpy as np
import pytest
from support import SHARED, needs_shared

import forecast
import hcr
import spm
from spm._laplace import run

pytestmark = [pytest.mark.slow, needs_shared]


@pytest.mark.parametrize("case", ["sim-quarterly-ar", "sim-regimes"])
def test_an_extended_posterior_has_its_fits_density(case):
    given = spm.read_input(SHARED / "cases" / "extended" / case / "inp.json")
    fit = spm.fit(given.stock, given.model)
    posterior = spm.sample(fit, draws=40, warmup=60, chains=1, target_accept=0.8, progress=False)
    assert list(posterior.estimates) == list(fit.estimates)
    # These stocks hardly bound K from above, so its median lies far from the fit's mode.
    for draw in range(0, 40, 8):
        expected = run.evaluate(posterior._setup, posterior._quantities.theta[draw]).objective
        assert posterior._arrays["objective"][0, draw] == pytest.approx(expected, abs=1e-4)
    assert posterior.diagnostics["weight_efficiency"] > 0.3
    json.dumps(posterior.to_dict(), allow_nan=False)
    for density in posterior.to_arviz(prior=False).log_likelihood.data_vars.values():
        assert np.isfinite(density).all()

    expected = forecast.project(fit).catch
    assert hcr.advise(posterior, "current_f").catch == pytest.approx(expected.estimate, rel=0.2)
    simulation = forecast.simulate(fit, rule=hcr.RULES["fmsy"], years=3, paths=500)
    assert simulation.table()["FFmsy"].to_numpy() == pytest.approx(1, abs=0.2)
