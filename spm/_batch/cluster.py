"""A batch on a Dask cluster."""

import collections
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

import spm
from spm._batch.jobs import Finished, failure
from spm._common import source
from spm._common.errors import InputError, SpmError

_CHUNK = 16
_AHEAD = 3  # chunks under way for each worker thread


def distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A cluster needs Dask, which is not installed. Install spm-jax with its `dask` extra."
        ) from None
    return distributed


def _release() -> str:
    """Two checkouts have one version number, but can give different advice."""
    return f"{spm.__version__}, code {source.checkout()}"


def _checked(
    perform: Callable[[Sequence[Any]], Finished], jobs: Sequence[Any], of_client: str
) -> Finished:
    if _release() != of_client:
        raise SpmError(f"a worker has spm-jax {_release()}, and the client {of_client}")
    return perform(jobs)


def run(
    jobs: Sequence[Any],
    perform: Callable[[Sequence[Any]], Finished],
    client: Any,
    chunk_size: int | None,
) -> Iterator[Finished]:
    """Dask gives a dead worker's chunks to others. A chunk that keeps killing them is split.

    Each job has a `name`.
    """
    dask, size = distributed(), chunk_size or _CHUNK
    if not isinstance(client, dask.Client):
        raise InputError(
            f"client must be a dask.distributed.Client, not a {type(client).__name__}."
        )
    waiting = collections.deque(jobs[at : at + size] for at in range(0, len(jobs), size))
    running: dict[Any, Sequence[Any]] = {}
    try:
        ending = dask.as_completed(loop=client.loop)
        while waiting or running:
            # Asked each time, since a queueing system starts workers when it can.
            room = _AHEAD * max(2, sum(client.nthreads().values()))
            while waiting and len(running) < room:
                chunk = waiting.popleft()
                future = client.submit(_checked, perform, Chunk(chunk), _release(), pure=False)
                running[future] = chunk
                ending.add(future)
            for future in ending.next_batch():
                chunk = running.pop(future)
                try:
                    finished = future.result()
                except dask.KilledWorker:
                    waiting.extend([job] for job in chunk if len(chunk) > 1)
                    cause = "Workers died again and again on this stock. Give them more memory."
                    finished = [
                        (job.name, failure("error", cause)) for job in chunk if len(chunk) == 1
                    ]
                yield finished
    except (CancelledError, Exception) as error:
        raise SpmError(
            f"The cluster failed ({type(error).__name__}: {error}). Check that its scheduler is"
            " running, and that the scheduler and every worker have this same spm-jax installed"
            f" ({_release()})."
        ) from None
    finally:
        for future in running:
            future.release()


class Chunk(Sequence[Any]):
    """Jobs that Dask passes whole; it would take a list apart to look for tasks."""

    def __init__(self, jobs: Sequence[Any]) -> None:
        self._jobs = list(jobs)

    def __getitem__(self, place: Any) -> Any:
        return self._jobs[place]

    def __len__(self) -> int:
        return len(self._jobs)
