"""A batch on this machine's cores. The compiled kernel runs without Python's lock."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_WORKERS = 1024


def default_workers() -> int:
    """Two for each core that this process may use, so that none idles between kernels."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return 2 * cores if cores and cores > 1 else 1


def run(
    jobs: Iterable[Item],
    perform: Callable[[Item], Result],
    workers: int,
    kept: ThreadPoolExecutor | None = None,
) -> Iterator[list[Result]]:
    """Each thread takes one job at a time, so a slow one holds up no other.

    The threads are new, unless a pool is `kept`.
    """
    if workers == 1:
        yield from ([perform(job)] for job in jobs)
        return
    waiting = iter(jobs)
    running: set[Future[Result]] = set()
    pool = kept or ThreadPoolExecutor(workers, thread_name_prefix="spm")
    try:
        while True:
            running |= {
                pool.submit(perform, job)
                for job in itertools.islice(waiting, 2 * workers - len(running))
            }
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield [future.result() for future in done]
    finally:
        for future in running:
            future.cancel()
        if not kept:
            pool.shutdown()
