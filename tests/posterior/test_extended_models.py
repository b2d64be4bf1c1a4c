"""The sampler and the simulated forecasts on the model's extensions. Each form compiles anew."""

import json

import numpy as np
import pytest
from support import SHARED, needs_shared

import forecast
import hcr
import spm

pytestmark = [pytest.mark.slow, needs_shared]


@pytest.mark.parametrize("case", ["sim-quarterly-ar", "sim-effort-only", "sim-regimes"])
def test_an_extended_posterior_covers_its_fit(case):
    given = spm.read_input(SHARED / "cases" / "extended" / case / "inp.json")
    fit = spm.fit(given.stock, given.model)
    posterior = spm.sample(fit, draws=40, warmup=60, chains=1, target_accept=0.8, progress=False)
    assert list(posterior.estimates) == list(fit.estimates)
    for name in ("K", "MSY", "B_last", "F_last", "BBmsy_last", "FFmsy_last"):
        fitted, drawn = fit.estimates[name], posterior.estimates[name]
        assert abs(np.log(drawn.estimate / fitted.estimate)) < 2 * fitted.log_sd, name
    assert posterior.diagnostics["weight_efficiency"] > 0.3
    json.dumps(posterior.to_dict(), allow_nan=False)
    for density in posterior.to_arviz(prior=False).log_likelihood.data_vars.values():
        assert np.isfinite(density).all()

    expected = forecast.project(fit).catch
    assert hcr.advise(posterior, "current_f").catch == pytest.approx(expected.estimate, rel=0.2)
    simulation = forecast.simulate(fit, rule=hcr.RULES["fmsy"], years=3, paths=500)
    assert simulation.table()["FFmsy"].to_numpy() == pytest.approx(1, abs=0.2)
