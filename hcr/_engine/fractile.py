"""The fractile rules on a linearised or a simulated forecast, in NumPy or under `vmap`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import jax
import jax.numpy as jnp

from forecast._engine import linearised
from forecast._engine.linearised import Path, Schedule
from hcr._engine.hockey_stick import share_of_fmsy
from spm._engine import dynamics
from spm._engine.search import Outcome, Task
from spm._engine.small import Tensor
from spm._engine.terms import Problem


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Rule:
    """A scenario's hockey stick, with each fractile as a quantile of the standard normal.

    What it lacks is None, never 0, so that its numbers may be a kernel's data.
    """

    trigger: float | None
    ramp_zero: float | None
    limit: float | None
    at_end: bool = field(metadata={"static": True})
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
    if rule.trigger is not None or rule.limit is not None:
        # Adding 0 × biomass keeps an undefined one from passing as a stock below its limit.
        factor *= share_of_fmsy(biomass, rule.trigger, rule.ramp_zero, rule.limit) + 0 * biomass
    return factor, biomass


def _surely_supplied(path: Path, schedule: Schedule) -> Tensor:
    """False at least wherever a year's catch is more than the fish that there are."""
    biomass, managed = jnp.exp(path.B[0]), schedule.managed[:-1] > 0
    over = dynamics.overcount(biomass[:-1], biomass[1:], path.caught[:-1])
    lowest = jnp.where(managed, biomass[1:], jnp.inf).min()
    return jnp.where(managed, jnp.maximum(over, 0), 0).sum() <= lowest


def advised_catch(
    origin: linearised.Origin, timing: tuple[Schedule, Tensor, Tensor], rule: Rule
) -> tuple[Tensor, Path]:
    """The catch, or NaN for the host to say; and the path if F carries on."""
    schedule, start, end = timing
    today = linearised.project(origin, schedule, jnp.ones(()))

    def project(factor: Tensor) -> Path:
        return today if isinstance(factor, float) else linearised.project(origin, schedule, factor)

    factor, _ = factor_on_f(project, start, end, rule)
    path = project(factor)
    catch = jnp.where(factor == 0, 0.0, _quantile(path.total, end, rule.z_catch))
    # A catch above the median needs a search for the F that takes it.
    return jnp.where(_surely_supplied(path, schedule) & (rule.z_catch <= 0), catch, jnp.nan), today


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class CatchAfterFit:
    """The last step of a batch's jitted function."""

    rule: Rule

    def __call__(
        self,
        problem: Problem,
        task: Task,
        outcome: Outcome,
        timing: tuple[Schedule, Tensor, Tensor],
    ) -> Tensor:
        return advised_catch(linearised.origin(problem, task.free, outcome), timing, self.rule)[0]
