"""Many runs of the optimiser side by side, for an accelerator. The lanes are each first axis."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array, lax

from spm._engine import bounds, search
from spm._engine.search import Outcome, State, Task
from spm._engine.terms import Problem

Finish: TypeAlias = Callable[[Problem, Task, Outcome, Any], Any]  # and a tree of arrays


class Run(NamedTuple):
    problem: Problem
    task: Task
    extra: Any  # for `finish`


class Lanes(NamedTuple):
    runs: Run
    state: State


def repeated(one: Any, count: Array) -> Any:
    """As many copies as `count` has entries."""
    return jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, (len(count), *leaf.shape)), one)


def picked(tree: Any, rows: Array) -> Any:
    return jax.tree.map(lambda leaf: leaf.at[rows].get(mode="clip"), tree)


def written(tree: Any, rows: Array, new: Any) -> Any:
    """A row past the end is not written."""
    return jax.tree.map(lambda old, leaf: old.at[rows].set(leaf, mode="drop"), tree, new)


def idle(run: Run, count: Array) -> Lanes:
    """Lanes of that shape, which have nothing to do."""
    state = search.begin(run.problem, run.task)
    lanes: Lanes = repeated(
        Lanes(run, state._replace(phase=state.phase + search.Phase.LIMIT)), count
    )
    return lanes


def loaded(lanes: Lanes, rows: Array, runs: Run) -> Lanes:
    found: Lanes = written(
        lanes, rows, Lanes(runs, jax.vmap(search.begin)(runs.problem, runs.task))
    )
    return found


def advanced(lanes: Lanes, ticks: Array) -> tuple[Lanes, Array]:
    """A round of that many evaluations, and whether each lane is still running."""
    (problem, task, _), tick = lanes.runs, jax.vmap(search.tick)
    _, state = lax.while_loop(
        lambda loop: (loop[0] < ticks) & search.running(loop[1]).any(),
        lambda loop: (loop[0] + 1, tick(loop[1], problem, task)),
        (0, lanes.state),
    )
    return lanes._replace(state=state), search.running(state)


def concluded(lanes: Lanes, rows: Array, finish: Finish | None) -> Outcome:
    def one(run: Run, state: State) -> Outcome:
        outcome = search.conclude(state, run.problem)
        if not finish or run.problem.extension:  # an extended fit is finished on the host
            return outcome
        free = bounds.still_free(run.task.free, outcome.theta, run.problem.priors.log_n_bounds)
        task = run.task._replace(free=free)
        return outcome._replace(extra=finish(run.problem, task, outcome, run.extra))

    return jax.vmap(one)(*picked(lanes, rows))
