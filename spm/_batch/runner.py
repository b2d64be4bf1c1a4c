"""Running a batch's jobs on the chosen hardware, with progress and a checkpoint."""

import functools
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spm._batch import cluster, device, threads, trial
from spm._batch.checkpoint import Checkpoint, header
from spm._batch.jobs import ESTIMATES, Finished, Job, Record, Work, failure, perform
from spm._common import fork
from spm._common.display import frame
from spm._common.errors import InputError, count, unknown
from spm._common.progress import Progress, with_time_left

if TYPE_CHECKING:
    import pandas as pd

BACKENDS = ("auto", "threads", "vmap")
LARGEST_CHUNK = 100_000
CARD_CHUNK = 2048  # stocks or replicates in a task for a cluster's cards


def check_running(
    workers: int | None, chunk_size: int | None, backend: str, clustered: bool
) -> tuple[int | None, int | None]:
    """The workers and the chunk size, if the settings of where to run go together."""
    if backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    if workers is not None and clustered:
        raise InputError("workers counts this machine's threads, not a cluster's. Leave it out.")
    if workers is not None:
        workers = count(workers, "The number of workers", most=threads.MOST_WORKERS)
    if chunk_size is not None:
        chunk_size = count(chunk_size, "The chunk size", most=LARGEST_CHUNK)
    return workers, chunk_size


def locally(
    jobs: Sequence[Job], work: Work, backend: str, workers: int | None, chunk_size: int | None
) -> Iterator[Finished]:
    if trial.chosen(backend, len(jobs)) == "vmap":
        return device.run(jobs, work, chunk_size, trial.trusted())
    return _on_threads(jobs, work, workers or threads.default_workers(), chunk_size or 1)


def _on_threads(jobs: Sequence[Job], work: Work, workers: int, size: int) -> Iterator[Finished]:
    chunks = (jobs[at : at + size] for at in range(0, len(jobs), size))
    ended: Any = threads.run(chunks, lambda chunk: [perform(job, work) for job in chunk], workers)
    with closing(ended):
        for some in ended:
            yield [entry for chunk in some for entry in chunk]


def _on_worker(jobs: Sequence[Job], *, work: Work, backend: str) -> Finished:
    return [entry for finished in locally(jobs, work, backend, 1, None) for entry in finished]


def run(
    jobs: Sequence[Job],
    work: Work,
    *,
    backend: str,
    workers: int | None,
    client: Any,
    chunk_size: int | None,
    checkpoint: str | os.PathLike[str] | None,
    progress: Progress | bool | None,
) -> dict[str, Record]:
    """Every job's record, in the jobs' order."""
    workers, chunk_size = check_running(workers, chunk_size, backend, client is not None)
    if workers is not None and backend == "vmap":
        raise InputError(
            "workers counts this machine's threads, which the vmap backend does not use. Leave it"
            " out."
        )
    if workers is not None:
        backend = "threads"
    if client is None:
        fork.check()
    with ExitStack() as stack:
        records: dict[str, Record] = {}
        saved = None if checkpoint is None else Checkpoint(Path(checkpoint), header(jobs, work))
        if saved:
            stack.callback(saved.close)
            records = {
                job.name: saved.records[job.name]
                for job in jobs
                if job.name in saved.records and not (saved.outdated and _corrected(job, work))
            }
        left = [job for job in jobs if job.name not in records]
        if client is None:
            results: Any = locally(left, work, backend, workers, chunk_size)
        else:
            remote = functools.partial(_on_worker, work=work, backend=backend)
            size = chunk_size or (CARD_CHUNK if backend == "vmap" else None)
            results = cluster.run(left, remote, client, size)
        stack.callback(results.close)
        report = stack.enter_context(with_time_left()) if progress is True else progress
        if report:
            report("stocks", len(records), len(jobs))
        for finished in results:
            if saved:
                saved.add(finished)
            records.update(finished)
            if report and finished:
                report("stocks", len(records), len(jobs))
    return {job.name: records[job.name] for job in jobs}


def _corrected(job: Job, work: Work) -> bool:
    """Whether the record of an outdated checkpoint would hold a wrong result."""
    if isinstance(job.stock, InputError):
        return False
    rule = work.settings().get("rule")
    return (
        bool(job.stock.catch._closures)
        or job.model.fixed.get("n", 2) < 1
        or getattr(rule, "intermediate_catch", None) is not None
    )


def table(records: dict[str, Record], leading: Sequence[str] = ()) -> "pd.DataFrame":
    """A row for each stock. The columns and their order do not depend on which stock came first."""
    fixed = [*failure("", ""), *leading]
    found = {key for record in records.values() for key in record if not key.startswith("_")}
    rest = sorted((found | set(ESTIMATES)) - set(fixed), key=_place)
    words = [*(name for name in ("doubts", "caution") if name in fixed), "flags", "cause", "notes"]
    columns = [name for name in fixed if name not in words] + rest + words
    nan = float("nan")
    return frame(
        {"stock": list(records)}
        | {name: [record.get(name, nan) for record in records.values()] for name in columns},
        "stock",
    )


def _place(name: str) -> tuple[int, str, int]:
    stem = name.rstrip("0123456789")
    return (
        (ESTIMATES.index(name), "", 0)
        if name in ESTIMATES
        else (len(ESTIMATES), stem, int(name[len(stem) :] or 0))
    )
