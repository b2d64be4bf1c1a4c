"""A batch under `vmap`, on one or more cards.

Lanes advance together for a round. Between rounds, each lane whose run has ended takes up the next
run of its stock, or the next stock, so slow stocks are regrouped with fresh ones.
"""

import collections
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Any, NamedTuple

import jax
import numpy as np

from spm._batch import cards, threads
from spm._batch import jobs as batch
from spm._batch.cards import Card, DeviceFunction
from spm._batch.jobs import Finished, Job, Work
from spm._data.stock import Stock
from spm._engine import lanes
from spm._engine.search import Task
from spm._laplace import run as runner
from spm._problem.setup import Setup

_TICKS = 8  # evaluations in a round
_CPU_LANES = 16  # more gain nothing on a CPU
_FEW = 16  # stocks for each thread of the host, which it does sooner than a card's lanes would

round_function = DeviceFunction(lanes.advanced, replaces=True)
_idle, _concluded = DeviceFunction(lanes.idle), DeviceFunction(lanes.concluded)
_loaded = DeviceFunction(lanes.loaded, replaces=True)


class _Run(NamedTuple):
    """A stock that waits for a run."""

    name: str
    steps: Generator[tuple[Setup, Task], Any, batch.Record]
    setup: Setup
    task: Task

    @property
    def size(self) -> Any:
        """What its compiled code depends on."""
        return self.setup.form, self.setup.room, len(self.task.theta)


def _next_run(name: str, steps: Any, outcome: Any) -> _Run | tuple[str, batch.Record]:
    try:
        with np.errstate(all="ignore"):
            return _Run(name, steps, *steps.send(outcome))
    except StopIteration as end:
        return name, end.value


def _on_this_thread(run: Any) -> tuple[str, batch.Record]:
    while isinstance(run, _Run):
        run = _next_run(run.name, run.steps, runner.run(run.setup.problem, run.task))
    finished: tuple[str, batch.Record] = run
    return finished


def lane_count(card: Card, setup: Setup, stocks: int) -> int:
    """As many as memory allows, or a power of two so that batches share compiled code."""
    needed = _CPU_LANES if card.device.platform == "cpu" else 1 << (stocks - 1).bit_length()
    return min(card.most_lanes(setup.room.steps, setup.form.states), needed)


def few(card: Card) -> int:
    """The last stocks of a batch, which threads take over."""
    return 0 if card.device.platform == "cpu" else _FEW * threads.default_workers()


def _arrays(run: _Run, work: Work) -> lanes.Run:
    return lanes.Run(run.setup.problem, run.task, work.finish_input(run.setup))


class _Pool:
    """One card's lanes, for stocks of one padded size. Only new and finished ones cross to it."""

    def __init__(self, card: Card, first: _Run, count: int, work: Work) -> None:
        self.card, self._work = card, work
        self.runs: dict[int, _Run] = {}
        self.free = list(range(count))[::-1]
        self._fresh: list[int] = []
        self._lanes = _idle(card, _arrays(first, work), np.zeros(count, bool))

    def load(self, run: _Run) -> None:
        self._fresh.append(self.free.pop())
        self.runs[self._fresh[-1]] = run

    def advance(self) -> list[tuple[_Run, Any]]:
        """One round. Frees each lane whose run has ended, and gives that with its outcome."""
        new = [_arrays(self.runs[lane], self._work) for lane in self._fresh]
        loaded, self._fresh = self.card.written(self._lanes, self._fresh, new, _loaded), []
        self._lanes, running = round_function(self.card, loaded, np.int32(_TICKS))
        running = np.asarray(running)
        ended = [lane for lane in self.runs if not running[lane]]
        outcomes = self.card.fetched(self._lanes, ended, _concluded, self._work.finish())
        self.free += reversed(ended)
        return [(self.runs.pop(lane), x) for lane, x in zip(ended, outcomes, strict=True)]


class _Batch:
    def __init__(
        self, jobs: Sequence[Job], work: Work, wanted: int | None, to_the_end: bool
    ) -> None:
        def span(job: Job) -> float:
            stock, model = job.stock, job.model
            return (stock.end - stock.start) / model.step if isinstance(stock, Stock) else 0.0

        # Neighbouring lanes sweep together, as far as the longest of them.
        self.waiting: collections.deque[Job | _Run] = collections.deque(sorted(jobs, key=span))
        self.for_threads: list[_Run] = []
        self._work, self._wanted, self._to_the_end = work, wanted, to_the_end
        self._finished: Finished = []
        self._later: list[Job] = []  # of other sizes

    def _shapes(self, run: _Run) -> Any:
        extra = jax.tree.leaves(self._work.finish_input(run.setup))
        return run.size, [np.shape(leaf) for leaf in extra]

    def _next(self, shapes: Any) -> _Run | None:
        """The next run of those shapes, or of any if they are None."""
        while self.waiting:
            job = self.waiting.popleft()
            run = (
                job
                if isinstance(job, _Run)
                else _next_run(job.name, batch.steps(job, self._work, snug=False), None)
            )
            if not isinstance(run, _Run):
                self._finished.append(run)
            elif run.setup.form.season_states:
                cards.note("Models with a random season are fitted on the CPU's threads.")
                self.for_threads.append(run)
            elif shapes is None or self._shapes(run) == shapes:
                return run
            elif isinstance(job, _Run):  # a fallback with a grid of another size, which is rare
                self.for_threads.append(run)
            else:
                self._later.append(job)
        return None

    def _handed_over(self) -> Finished:
        finished, self._finished = self._finished, []
        return finished

    def one_size(self, free: list[Card], driver: ThreadPoolExecutor) -> Iterator[Finished]:
        """Do the stocks that have the padded size of the first."""
        if not (first := self._next(None)):
            yield self._handed_over()
            return
        self.waiting.appendleft(first)
        shapes, share = self._shapes(first), -(-len(self.waiting) // len(free))
        wanted = self._wanted and -(-self._wanted // len(free))
        resting = [
            _Pool(card, first, wanted or lane_count(card, first.setup, share), self._work)
            for card in free
        ]
        rounds: dict[Future[Any], _Pool] = {}
        while resting or rounds:
            for pool in resting:
                while pool.free and len(pool.runs) < share and (run := self._next(shapes)):
                    pool.load(run)
                if self.waiting or len(pool.runs) > (0 if self._to_the_end else few(pool.card)):
                    rounds[driver.submit(pool.advance)] = pool
                else:
                    self.for_threads += pool.runs.values()
            resting = []
            for future in wait(rounds, return_when=FIRST_COMPLETED).done:
                resting.append(rounds.pop(future))
                for ended, outcome in future.result():
                    following = _next_run(ended.name, ended.steps, outcome)
                    if isinstance(following, _Run):
                        self.waiting.appendleft(following)
                    else:
                        self._finished.append(following)
            yield self._handed_over()
        self.waiting.extend(self._later)
        self._later = []


def run(
    jobs: Sequence[Job],
    work: Work,
    chunk_size: int | None,
    among: Sequence[Card],
    to_the_end: bool = False,
) -> Iterator[Finished]:
    """On those of the cards `among` that are free. Threads do the last few, unless `to_the_end`."""
    left = _Batch(jobs, work, chunk_size, to_the_end)
    with ExitStack() as stack:
        for card in (free := cards.taken(among, len(among))):
            stack.callback(card.release)
        driver = stack.enter_context(ThreadPoolExecutor(len(free), thread_name_prefix="spm"))
        while left.waiting:
            yield from left.one_size(free, driver)
    yield from threads.run(left.for_threads, _on_this_thread, threads.default_workers())
