"""Schaefer's model in plain NumPy, sharing no code with the engine, and stocks made with it."""

import functools

import numpy as np

import spm

TRUTH = {"K": 1000.0, "m": 125.0, "q1": 0.02, "sdb": 0.08, "sdf": 0.15, "sdc": 0.08, "sdi1": 0.1}
NO_DEFAULTS = dict.fromkeys(("n", "alpha", "beta"))
QUICK = {"draws": 150, "warmup": 120, "chains": 2, "progress": False}


def grown(biomass, fishing, p, step, noise):
    drift = 4 * p["m"] / p["K"] * (1 - biomass / p["K"]) - fishing - p["sdb"] ** 2 / 2
    return biomass * np.exp(step * drift + p["sdb"] * step**0.5 * noise)


def simulated(p, years, step, random, depletion=0.9, fishing=0.1, course=None):
    """A stock, and its biomass at every step. F walks at random, or else follows `course`."""
    biomass, catches, per_year = [depletion * p["K"]], np.zeros(years), round(1 / step)
    for i in range(years * per_year):
        now = fishing * (course(i * step) if course else 1)
        catches[i // per_year] += now * biomass[-1] * step
        biomass.append(grown(biomass[-1], now, p, step, random.normal()))
        fishing *= np.exp(p["sdf"] * step**0.5 * random.normal())
    time = 2000 + np.arange(years)
    index = p["q1"] * np.array(biomass[:-1:per_year]) * random.lognormal(0, p["sdi1"], years)
    catches *= random.lognormal(0, p["sdc"], years)
    return spm.Stock(spm.Catch(time, catches), [spm.Index(time, index)]), np.array(biomass)


def well_informed(unit=1.0):
    """Fifty precise years of a stock that is twice fished down and rebuilt."""
    p = TRUTH | {"sdb": 0.04, "sdf": 0.02, "sdc": 0.04, "sdi1": 0.04}
    course = lambda t: 1 + 3 * np.sin(np.pi * t / 21) ** 2  # noqa: E731
    stock, _ = simulated(p, 50, 0.25, np.random.default_rng(3), course=course)
    return spm.Stock(spm.Catch(stock.catch.time, unit * stock.catch.value), stock.indices)


@functools.cache
def informed_fit(unit=1.0):
    known = dict.fromkeys(("sdi", "sdc"), spm.LogNormal(0.04, 0.1))
    return spm.fit(well_informed(unit), spm.Model(fixed={"n": 2}, priors=known, step=0.25))


@functools.cache
def quick_posterior():
    """Too short to pass its checks."""
    return spm.sample(informed_fit(), **QUICK)


def log_marginal_likelihood(stock, p, step, first_b, first_f, random, size=300_000):
    """By a bootstrap particle filter. The first states have those log-normal priors."""

    def density(observed, predicted, sd):
        return np.exp(-0.5 * (np.log(observed / predicted) / sd) ** 2) / (sd * (2 * np.pi) ** 0.5)

    biomass = p["K"] * first_b.median * random.lognormal(0, first_b.sd, size)
    fishing, total = first_f.median * random.lognormal(0, first_f.sd, size), 0.0
    for catch, index in zip(stock.catch.value, stock.indices[0].value, strict=True):
        weight, caught = density(index, p["q1"] * biomass, p["sdi1"]), 0.0
        for _ in range(round(1 / step)):
            caught = caught + fishing * biomass * step
            biomass = grown(biomass, fishing, p, step, random.normal(size=size))
            fishing = fishing * random.lognormal(0, p["sdf"] * step**0.5, size)
        weight *= density(catch, np.maximum(caught, 1e-300), p["sdc"])
        total += np.log(weight.mean())
        kept = np.searchsorted(np.cumsum(weight), (np.arange(size) + 0.5) * weight.mean())
        biomass, fishing = biomass[kept], fishing[kept]
    return total
