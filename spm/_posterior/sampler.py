"""From a fit to its posterior: the start, the warm-up, the draws, and when to stop."""

import functools
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from typing import Any, Literal

import numpy as np

from spm._batch.threads import default_workers
from spm._common.errors import InputError, ResultError
from spm._common.kernel import Kernel
from spm._common.names import keywords
from spm._common.progress import Progress, with_time_left
from spm._engine import nuts
from spm._engine.anchor import Anchor
from spm._engine.flow import Points
from spm._laplace.result import Fit
from spm._laplace.run import descend, evaluate
from spm._laplace.starts import converged
from spm._posterior import weak
from spm._posterior.blocks import joined
from spm._posterior.chains import Chains, Run, workers_for
from spm._posterior.options import Options
from spm._posterior.paths import OFF_BOUND, anchor_at, given
from spm._posterior.result import Posterior
from spm._problem.setup import Setup

_walk = Kernel(nuts.walk_posterior)
_USUAL = Options()
_USUAL_DRAWS, _MORE_DRAWS, _MOST_DRAWS = 1000, 500, 4000
_TRIALS, _TRIAL_SHARE = 2, 0.4  # trial runs, each of that share of the warm-up


def _anchor(fit: Fit, setup: Setup) -> tuple[Anchor, np.ndarray]:
    """The mode under the weak priors, or else the fit's, and the covariance there."""
    start = fit._outcome
    outcome = descend(setup, start.theta, start.point.latent, start.curvature)
    outcome = outcome if converged(outcome) else start
    covariance, theta = outcome.curvature.inverse, setup.parameters.inside(outcome.theta, OFF_BOUND)
    if (theta != outcome.theta).any():  # on a bound, the run has not found how the states follow n
        within = descend(setup, theta, outcome.point.latent, steps=0)
        found = np.isfinite(within.point.objective + within.sensitivity.sum())
        outcome = within if found else outcome._replace(theta=theta)
    return anchor_at(setup, outcome), covariance


def _starts(
    setup: Setup, anchor: Anchor, covariance: np.ndarray, chains: int, random: np.random.Generator
) -> Points:
    """A draw of the normal approximation for each chain, moved inwards if it is far out."""
    free = np.flatnonzero(setup.parameters.free)
    root = np.linalg.cholesky(covariance[np.ix_(free, free)])
    lowest, starts = evaluate(setup, anchor.theta, anchor.latent).objective, []
    if not np.isfinite(lowest):
        raise ResultError(
            "The sampler cannot start: with the weak priors the states have no mode at the fit's"
            " estimates. Give priors on r and on the initial depletion (bkfrac), and fit again."
        )
    for shift in random.standard_normal((chains, len(free))) @ root.T:
        for share in (1.0, 0.5, 0.25, 0.1, 0.0):
            theta = anchor.theta.copy()
            theta[free] += share * shift
            theta = setup.parameters.inside(theta, OFF_BOUND)
            point = evaluate(setup, theta, anchor.latent)
            if abs(point.objective - lowest) < 2 * len(free) + 5:
                break
        starts.append((theta, point.objective, point.gradient))
    return Points(*map(np.array, zip(*starts, strict=True)))


class _Meter:
    """Counts the transitions of all chains. Once stopped, it ends each at its next report."""

    def __init__(self, progress: Progress | None, total: int) -> None:
        self._progress, self._lock = progress, threading.Lock()
        self.done, self.total, self.stopped = 0, total, False

    def __call__(self, transitions: int) -> None:
        if self.stopped:
            raise InterruptedError
        with self._lock:
            self.done += transitions
            if self._progress:
                self._progress("draws", self.done, self.total)


@contextmanager
def _workshop(
    progress: bool | Progress, total: int, chains: int
) -> Iterator[tuple[_Meter, Executor]]:
    with ExitStack() as stack:
        report = progress if callable(progress) else None
        if progress is True:
            report = stack.enter_context(with_time_left())
        workers = min(chains, default_workers())
        pool = stack.enter_context(workers_for(workers))
        meter = _Meter(report, total)
        try:
            meter(0)
            yield meter, pool
        finally:
            meter.stopped = True


def _resampled(log_weight: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Systematic resampling within each chain. It keeps their order, so R-hat still applies."""
    top = log_weight.max(1, keepdims=True)
    if not np.isfinite(top).all():
        raise ResultError(
            "The exact correction failed: no path of a whole chain has any weight. Give n a tighter"
            " prior, or use a smaller Euler step."
        )
    shares = np.cumsum(np.exp(log_weight - top), 1)
    places = (np.arange(shares.shape[1]) + random.random((len(shares), 1))) / shares.shape[1]
    return np.array([np.searchsorted(s, p * s[-1]) for s, p in zip(shares, places, strict=True)])


def _posterior(
    fit: Fit, settings: dict[str, Any], run: Run, paths: dict[str, Any], random: np.random.Generator
) -> Posterior:
    places, log_weight = fit._setup.parameters.places, paths["log_weight"]
    arrays = {"parameters": run.theta[..., list(places.values())], **paths}
    arrays |= {name: getattr(run, name) for name in Run._fields if name not in ("theta", "slope")}
    if settings["method"] == "exact":
        chosen = np.arange(len(log_weight))[:, None], _resampled(log_weight, random)
        # The sampler's statistics and the weights stay those of the chains as they ran.
        for name in ("parameters", "objective", *paths.keys() - {"log_weight"}):
            arrays[name] = arrays[name][chosen]
    return Posterior(fit, settings | {"parameters": list(places)}, arrays)


@keywords()
def sample(
    fit: Fit,
    *,
    method: Literal["laplace", "exact"] = _USUAL.method,
    draws: int | None = None,
    warmup: int = _USUAL.warmup,
    chains: int = _USUAL.chains,
    seed: int = _USUAL.seed,
    target_accept: float = _USUAL.target_accept,
    progress: bool | Callable[[str, int, int], None] = True,
) -> Posterior:
    """Sample the posterior of a fit's model with NUTS. docs/posterior.md describes the method.

    Draws that fail their checks are returned, not raised: see `Posterior.reliable`.

    Args:
        fit: From `spm.fit`. Whatever lacks a prior gets a weak one.
        method: "laplace" is approximate: the states are integrated out by Laplace's method. "exact"
            corrects that by importance sampling.
        draws: For each chain. By default 1000, and up to 4000 until the chains have mixed.
        warmup: Transitions of each chain that tune the sampler. Up to two trial runs follow.
        chains: How many.
        seed: The same seed gives the same draws.
        target_accept: The acceptance rate that the step size is tuned to. Higher is slower, and
            diverges less.
        progress: Whether to show it, or a function of the stage, the draws done and their total.

    Returns:
        The draws, with their checks.

    Raises:
        ResultError: If the fit did not converge.
        InputError: If a setting is impossible.

    Example:
        >>> import spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> draws = spm.sample(fit, progress=False)
        >>> table = draws.table()
    """
    if not isinstance(fit, Fit):
        raise InputError(f"sample takes the result of spm.fit, not a {type(fit).__name__}.")
    if not (isinstance(progress, bool) or callable(progress)):
        raise InputError(f"progress must be True, False or a function, not {progress!r}.")
    options = Options(method, draws, warmup, chains, seed, target_accept).checked()
    method, draws, warmup, chains, seed, target_accept = options
    wanted = draws or _USUAL_DRAWS
    fit._require("posterior")
    if not fit._setup.parameters.released().estimated:
        raise InputError("Every parameter is fixed, so there is nothing to sample. Free one.")

    priors, random = weak.choose(fit), np.random.default_rng(seed)
    setup, trial = weak.added(fit, priors), int(_TRIAL_SHARE * warmup)
    settings = options._asdict()
    settings["weak_priors"] = {
        name: {key: value for key, value in vars(prior).items() if key != "source"}
        for name, prior in priors.items()
    }
    anchor, covariance = _anchor(fit, setup)
    starts = _starts(setup, anchor, covariance, chains, random)

    with _workshop(progress, chains * (warmup + trial + wanted), chains) as (meter, pool):
        walk = functools.partial(_walk, setup.problem, anchor)
        walkers = Chains(walk, starts, covariance, setup, random, pool)
        walkers.warm_up(warmup, target_accept, meter)
        for later in reversed(range(_TRIALS)):
            if walkers.try_out(trial, meter):
                break
            meter.total += chains * trial * bool(later)
        settings["step_size"], parts = walkers.step_size, []
        while True:
            run = walkers.run(wanted, meter)
            parts.append((run, given(setup, anchor, run.theta, method, random, pool.map)))
            run, paths = joined(parts, 1)
            posterior = _posterior(fit, settings, run, paths, random)
            if draws or not posterior._worst.faults or posterior.draws >= _MOST_DRAWS:
                return posterior
            wanted = _MORE_DRAWS * (1 + (posterior.draws >= 2 * _USUAL_DRAWS))
            meter.total += chains * wanted
