"""The fractile rules on a linearised or a simulated forecast, in NumPy or under `vmap`."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import jax.numpy as jnp

from forecast._engine import linearised
from forecast._engine.linearised import Path, Schedule
from hcr._engine.hockey_stick import share_of_fmsy
from spm._engine import dynamics
from spm._engine.search import Outcome, Task
from spm._engine.small import Tensor
from spm._engine.terms import Problem


class Rule(NamedTuple):
    """A scenario's hockey stick, with each fractile as a quantile of the standard normal."""

    trigger: float | None
    ramp_zero: float | None
    limit: float | None
    at_end: bool
    z_f: float
    z_biomass: float
    z_catch: float


def _quantile(logs: Tensor, point: Any, z: float) -> Tensor:
    """Of a quantity that is normal on the log scale, or that has draws and so its own quantiles."""
    if hasattr(logs, "fractile"):
        return logs.fractile(point, NormalDist().cdf(z))
    return logs.__array_namespace__().exp(logs[0, point] + z * logs[1, point])


def factor_on_f(
    project: Callable[[Any], Any], start: Any, end: Any, rule: Rule
) -> tuple[Tensor, Tensor]:
    """The factor that takes F to the rule's target, and the B/Bmsy that the rule read."""
    unchanged = project(1.0)
    factor = 1 / _quantile(unchanged.FFmsy, start, -rule.z_f)
    path, point = (project(factor), end) if rule.at_end else (unchanged, start)
    biomass = _quantile(path.BBmsy, point, rule.z_biomass)
    if rule.trigger or rule.limit:
        # Adding 0 × biomass keeps an undefined one from passing as a stock below its limit.
        factor *= share_of_fmsy(biomass, rule.trigger, rule.ramp_zero, rule.limit) + 0 * biomass
    return factor, biomass


def _surely_supplied(path: Path, schedule: Schedule) -> Tensor:
    """False at least wherever a year's catch is more than the fish that there are."""
    biomass, managed = jnp.exp(path.B[0]), schedule.managed[:-1] > 0
    over = dynamics.overcount(biomass[:-1], biomass[1:], path.caught[:-1])
    lowest = jnp.where(managed, biomass[1:], jnp.inf).min()
    return jnp.where(managed, jnp.maximum(over, 0), 0).sum() <= lowest


@dataclass(frozen=True)
class CatchAfterFit:
    """The last step of a batch's jitted function: the advised catch, or NaN for the host to say."""

    rule: Rule

    def __call__(
        self,
        problem: Problem,
        task: Task,
        outcome: Outcome,
        timing: tuple[Schedule, Tensor, Tensor],
    ) -> Tensor:
        schedule, start, end = timing
        origin = linearised.origin(problem, task.free, outcome)

        def project(factor: Tensor) -> Path:
            return linearised.project(origin, schedule, jnp.asarray(factor))

        factor, _ = factor_on_f(project, start, end, self.rule)
        path = project(factor)
        catch = jnp.where(factor == 0, 0.0, _quantile(path.total, end, self.rule.z_catch))
        # A catch above the median needs a search for the F that takes it.
        sure = _surely_supplied(path, schedule) & (self.rule.z_catch <= 0)
        return jnp.where(sure, catch, jnp.nan)
