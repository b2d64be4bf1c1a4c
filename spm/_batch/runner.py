"""Running a batch's jobs on the chosen hardware, with progress and a checkpoint."""

import functools
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax

import spm
from spm._batch import cluster, device, threads
from spm._batch.checkpoint import Checkpoint, header
from spm._batch.jobs import ESTIMATES, Finished, Job, Record, Work, failure, perform
from spm._display import frame
from spm._errors import InputError, SpmError, count, unknown
from spm._progress import Progress, with_time_left

if TYPE_CHECKING:
    import pandas as pd

BACKENDS = ("auto", "threads", "vmap")


def chosen(backend: str) -> str:
    return backend if backend != "auto" else "vmap" if jax.default_backend() == "gpu" else "threads"


def locally(
    jobs: Sequence[Job], work: Work, backend: str, workers: int | None, chunk_size: int | None
) -> Iterator[Finished]:
    if chosen(backend) == "vmap":
        return device.run(jobs, work, chunk_size)
    one = functools.partial(perform, work=work)
    return threads.run(jobs, one, workers or threads.default_workers())


def check_version(client: str) -> None:
    if client != spm.__version__:
        raise SpmError(f"a worker has spm-jax {spm.__version__}, and the client {client}")


def _on_worker(jobs: Sequence[Job], *, work: Work, backend: str, version: str) -> Finished:
    check_version(version)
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
    if backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    if workers is not None and (client is not None or backend == "vmap"):
        raise InputError(
            "workers counts this machine's threads, which a cluster and the vmap backend do not"
            " use. Leave it out."
        )
    if workers is not None:
        workers, backend = count(workers, "The number of workers"), "threads"
    chunk_size = None if chunk_size is None else count(chunk_size, "The chunk size")
    with ExitStack() as stack:
        records: dict[str, Record] = {}
        saved = None if checkpoint is None else Checkpoint(Path(checkpoint), header(jobs, work))
        if saved:
            stack.callback(saved.close)
            records = saved.records
        left = [job for job in jobs if job.name not in records]
        if client is None:
            results: Any = locally(left, work, backend, workers, chunk_size)
        else:
            remote = functools.partial(
                _on_worker, work=work, backend=backend, version=spm.__version__
            )
            results = cluster.run(left, remote, client, chunk_size)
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


def table(records: dict[str, Record], leading: Sequence[str] = ()) -> "pd.DataFrame":
    """A row for each stock. The columns and their order do not depend on which stock came first."""
    fixed = [*failure("", ""), *leading]
    found = {key for record in records.values() for key in record if not key.startswith("_")}
    rest = sorted((found | set(ESTIMATES)) - set(fixed), key=_place)
    words = ["flags", "cause", "notes"]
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
