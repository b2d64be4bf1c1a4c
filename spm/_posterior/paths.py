"""The states and observations that go with draws of the parameters, and draws from the prior."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from spm._common.kernel import Kernel
from spm._engine import conditional, nuts
from spm._engine.anchor import Anchor
from spm._engine.flow import Points
from spm._laplace.result import Fit
from spm._laplace.run import Outcome
from spm._posterior.blocks import joined, seeds, split
from spm._posterior.chains import Chains, workers_for
from spm._posterior.joint import kept_points
from spm._problem.setup import Setup

_walk, _cost = Kernel(nuts.walk_prior), Kernel(nuts.prior_cost)
_draw, _simulate = Kernel(conditional.draw), Kernel(conditional.simulate)
OFF_BOUND = 0.02  # in log n: a chain cannot start on a bound
_PAIRS = {"laplace": 4, "exact": 32}  # of paths, for each draw of the parameters


class Series(NamedTuple):
    """One series of observations, in the order of a draw's columns."""

    kind: str  # "catch", "effort" or "index"
    name: str
    time: np.ndarray
    value: np.ndarray


def observations(setup: Setup) -> list[Series]:
    totals = [
        Series(
            series._kind,
            series._kind,
            series._intervals.start,
            series.value[series._intervals.rows],
        )
        for series in setup.stock._totals
    ]
    return totals + [
        Series("index", index.name, index._observed.time, index._observed.value)
        for index in setup.stock.indices
    ]


def _counts(setup: Setup) -> tuple[int, int]:
    """Of the observations over intervals, and of those at points."""
    every = observations(setup)
    points = sum(len(series.time) for series in every if series.kind == "index")
    return sum(len(series.time) for series in every) - points, points


def _drawn(
    setup: Setup,
    kernel: Callable[[np.ndarray, np.ndarray, int], conditional.Draw],
    theta: np.ndarray,
    random: np.random.Generator,
    each: Callable[..., Any] = map,
) -> dict[str, np.ndarray]:
    """What is kept of `kernel`'s draws, as [chains, draws, ...] like `theta`."""
    points, (totals, indices) = kept_points(setup), _counts(setup)
    columns = np.r_[:totals, setup.room.catches + np.arange(indices)]
    averaged = 1.0 * (np.arange(setup.room.steps) <= setup.grid.nearest(setup.horizon))

    def kept(thetas: np.ndarray, seed: int) -> dict[str, Any]:
        draw = kernel(thetas, averaged, seed)
        return {
            "states": draw.states[..., points],
            "level": draw.level.copy(),
            "log_weight": draw.log_weight.copy(),
            "log_likelihood": draw.log_likelihood[:, columns],
            "replicate": draw.replicate[:, columns],
        }

    flat = theta.reshape(-1, theta.shape[-1])
    blocks = split(flat, conditional.BLOCK)
    whole = joined(list(each(kept, blocks, seeds(random, len(blocks)))))
    return {
        name: array[: len(flat)].reshape(*theta.shape[:2], *array.shape[1:])
        for name, array in whole.items()
    }


def anchor_at(setup: Setup, outcome: Outcome) -> Anchor:
    free, places = setup.parameters.free, setup.parameters.places
    scaling = -1.0 * (np.arange(len(free)) == places["q1" if "q1" in places else "qf"])
    sensitivity = np.where(free[:, None, None] > 0, outcome.sensitivity, 0.0)
    return Anchor(outcome.theta, outcome.point.latent, sensitivity, scaling)


def given(
    setup: Setup,
    anchor: Anchor,
    theta: np.ndarray,
    method: str,
    random: np.random.Generator,
    each: Callable[..., Any] = map,
) -> dict[str, np.ndarray]:
    """States given the data and each draw of the parameters."""

    def draw(block: np.ndarray, averaged: np.ndarray, seed: int) -> Any:
        return _draw(block, setup.problem, anchor, averaged, seed, _PAIRS[method])

    return _drawn(setup, draw, theta, random, each)


def from_prior(
    fit: Fit, setup: Setup, draws: int, random: np.random.Generator
) -> dict[str, np.ndarray]:
    """One chain. Priors lie on functions of the parameters too, so they also need NUTS."""
    theta, problem = setup.parameters.inside(fit._outcome.theta, OFF_BOUND), setup.problem
    start = Points(*(np.array([part]) for part in (theta, *_cost(theta, problem))))
    with workers_for(1) as pool:
        walk = functools.partial(_walk, problem)
        covariance = fit._outcome.curvature.inverse
        chain = Chains(walk, start, covariance, setup, random, pool)
        chain.warm_up(1000, 0.9, lambda done: None)
        thetas = chain.run(2 * draws, lambda done: None).theta[:, ::2]
    priors = 1.0 * (np.arange(setup.room.points) >= _counts(setup)[1])
    usual = np.array([x[0] for x in fit._outcome.point.latent.states])

    def simulate(block: np.ndarray, averaged: np.ndarray, seed: int) -> Any:
        return _simulate(block, problem, priors, usual, averaged, seed)

    return {"theta": thetas, **_drawn(setup, simulate, thetas, random)}
