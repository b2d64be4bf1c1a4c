"""Many runs of the optimiser side by side, for an accelerator."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, PartitionSpec

from spm._engine import bounds, search
from spm._engine.loops import select
from spm._engine.search import Outcome, State, Task
from spm._engine.small import Tensor
from spm._engine.terms import Problem

Finish: TypeAlias = Callable[[Problem, Task, Outcome, Any], Any]


class Lanes(NamedTuple):
    """What each lane works on. Every array has the lanes as its first axis."""

    problem: Problem
    task: Task
    extra: Any  # for `finish`
    fresh: Tensor  # whether the lane starts its task now, or carries on


def idle(lanes: Lanes) -> State:
    """States for lanes that have nothing to do."""
    state = jax.vmap(search.begin)(lanes.problem, lanes.task)
    return state._replace(phase=jnp.full_like(state.phase, search.Phase.LIMIT))


def _advance(
    lanes: Lanes, state: State, ticks: Array, finish: Finish | None
) -> tuple[State, Outcome]:
    state = jax.vmap(select)(lanes.fresh, jax.vmap(search.begin)(lanes.problem, lanes.task), state)
    tick = jax.vmap(search.tick)
    _, state = lax.while_loop(
        lambda loop: (loop[0] < ticks) & search.running(loop[1]).any(),
        lambda loop: (loop[0] + 1, tick(loop[1], lanes.problem, lanes.task)),
        (0, state),
    )
    outcome = jax.vmap(search.conclude)(state, lanes.problem)
    if finish and not lanes.problem.extension:  # an extended fit is finished on the host
        ends = lanes.problem.priors.log_n_bounds
        free = jax.vmap(bounds.still_free)(lanes.task.free, outcome.theta, ends)
        task = lanes.task._replace(free=free)
        outcome = outcome._replace(
            extra=jax.vmap(finish)(lanes.problem, task, outcome, lanes.extra)
        )
    return state, outcome


def round_function(devices: tuple[Any, ...], finish: Finish | None) -> Any:
    """One jitted function of (lanes, state, ticks): inner solves, optimiser, Hessian and `finish`.

    Each device takes its share of the lanes, and never waits for another or for the host.
    """
    split = PartitionSpec("lanes")
    sharded = jax.shard_map(
        lambda lanes, state, ticks: _advance(lanes, state, ticks, finish),
        mesh=Mesh(np.array(devices), ("lanes",)),
        in_specs=(split, split, PartitionSpec()),
        out_specs=split,
        check_vma=False,
    )
    return jax.jit(sharded)
