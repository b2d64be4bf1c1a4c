"""A batch under `vmap`, sharded over JAX's devices.

Lanes advance together for a round. Between rounds, each lane whose run has ended takes up the next
run of its stock, or the next stock, so slow stocks are regrouped with fresh ones.
"""

import collections
import functools
from collections.abc import Generator, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from spm._batch import jobs as batch
from spm._batch.jobs import Finished, Job, Work
from spm._engine import lanes, search

_TICKS = 8  # evaluations in a round
_BYTES_PER_STEP = 4000  # of one lane, on the device and on the host
_MOST_BYTES = 2**30  # for each device
_CPU_LANES = 16  # more gain nothing on a CPU

round_function = functools.lru_cache(maxsize=8)(lanes.round_function)


class _Run(NamedTuple):
    job: Job
    steps: Generator[Any, Any, batch.Record]
    inputs: tuple[Any, Any, Any]  # problem, task, and what `finish` needs


def _next_run(
    job: Job, steps: Generator[Any, Any, batch.Record], outcome: Any, work: Work
) -> _Run | batch.Record:
    try:
        with np.errstate(all="ignore"):
            setup, task = steps.send(outcome)
    except StopIteration as end:
        record: batch.Record = end.value
        return record
    return _Run(
        job, steps, jax.tree.map(np.asarray, (setup.problem, task, work.finish_input(setup)))
    )


def _shapes(run: _Run) -> tuple[Any, ...]:
    return run.inputs[0].form, *(leaf.shape for leaf in jax.tree.leaves(run.inputs))


def lane_count(steps: int, stocks: int, devices: Sequence[Any], wanted: int | None) -> int:
    """As many lanes as memory allows, in a power of two so that batches share compiled code."""
    if wanted is None:
        free = (devices[0].memory_stats() or {}).get("bytes_limit", 2 * _MOST_BYTES) // 2
        most = max(1, min(free, _MOST_BYTES) // (steps * _BYTES_PER_STEP))
        needed = (
            _CPU_LANES
            if devices[0].platform == "cpu"
            else 1 << ((stocks - 1) // len(devices)).bit_length()
        )
        return len(devices) * min(1 << (most.bit_length() - 1), needed)
    return len(devices) * -(-wanted // len(devices))


class _Pool:
    """The lanes for stocks of one padded size."""

    def __init__(self, first: _Run, count: int, devices: tuple[Any, ...], work: Work) -> None:
        self.shapes = _shapes(first)
        self.runs: list[_Run | None] = [None] * count
        stacked = jax.tree.map(lambda leaf: np.repeat(leaf[None], count, 0), first.inputs)
        self._lanes = lanes.Lanes(stacked[0], stacked[1], stacked[2], np.zeros(count, bool))
        self._round = round_function(devices, work.finish())
        split = NamedSharding(Mesh(np.array(devices), ("lanes",)), PartitionSpec("lanes"))
        with jax.enable_x64(True):
            self._state = jax.jit(lanes.idle, out_shardings=split)(self._lanes)

    def load(self, lane: int, run: _Run) -> None:
        self.runs[lane] = run
        self._lanes.fresh[lane] = True
        for stacked, leaf in zip(
            jax.tree.leaves(self._lanes[:3]), jax.tree.leaves(run.inputs), strict=True
        ):
            stacked[lane] = leaf

    def advance(self) -> Iterator[tuple[int, _Run, Any]]:
        """One round. Frees and yields each lane whose run has ended, with its outcome."""
        with jax.enable_x64(True):
            self._state, outcomes = self._round(self._lanes, self._state, np.int32(_TICKS))
            outcomes = jax.device_get(outcomes)
        self._lanes.fresh[:] = False
        for lane in np.flatnonzero(~search.running(outcomes)).tolist():
            if run := self.runs[lane]:
                self.runs[lane] = None
                yield lane, run, jax.tree.map(lambda leaf, lane=lane: leaf[lane].copy(), outcomes)


def _one_size(
    waiting: collections.deque[Job], work: Work, chunk_size: int | None
) -> Generator[Finished, None, list[Job]]:
    """Do the stocks that have the padded size of the first, and return the others."""
    devices, pool, others = tuple(jax.local_devices()), None, []
    while waiting or (pool and any(pool.runs)):
        finished: Finished = []
        while waiting and (pool is None or None in pool.runs):
            job = waiting.popleft()
            run = _next_run(job, batch.steps(job, work), None, work)
            if not isinstance(run, _Run):
                finished.append((job.name, run))
                continue
            steps = len(run.inputs[0].step)
            pool = pool or _Pool(
                run, lane_count(steps, len(waiting) + 1, devices, chunk_size), devices, work
            )
            if _shapes(run) == pool.shapes:
                pool.load(pool.runs.index(None), run)
            else:
                others.append(job)
        for lane, ended, outcome in pool.advance() if pool else ():
            run = _next_run(ended.job, ended.steps, outcome, work)
            if not isinstance(run, _Run):
                finished.append((ended.job.name, run))
            elif pool and _shapes(run) == pool.shapes:
                pool.load(lane, run)
            else:  # a fallback with a grid of another size: rare enough for the CPU
                finished.append(batch.perform(ended.job, work))
        yield finished
    return others


def run(jobs: Sequence[Job], work: Work, chunk_size: int | None) -> Iterator[Finished]:
    while jobs:
        jobs = yield from _one_size(collections.deque(jobs), work, chunk_size)
