"""Running procedures on threads or a cluster, with progress and a checkpoint."""

import base64
import collections
import functools
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from mse import _revision
from mse._community.procedures import under
from mse._lanes import Joined, part
from mse._procedures.base import Paths, Procedure, Replicates, Stage
from mse._settings import digest
from mse._simulation import Simulation
from spm import InputError, ResultError, SpmError
from spm._common import fork
from spm._common.progress import Progress, with_time_left
from spm._shared.batch import (
    CARD_CHUNK,
    Checkpoint,
    Finished,
    Record,
    check_running,
    chosen_backend,
    default_workers,
    failure,
    on_cluster,
    on_threads,
    trusted_cards,
)

_FORMAT, _VERSION = "spm-jax simulation checkpoint", 1
_STEPS_A_YEAR = 32  # at the usual step, with the most padding


class Task(NamedTuple):
    name: str
    procedure: Procedure
    stage: Stage
    replicates: Replicates


def _cores() -> int:
    """Array code never waits for Python's lock, so it has no use for a second thread a core."""
    return max(1, default_workers() // 2)


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Kept for each process, since a new thread's first call costs as much as a whole block."""
    return ThreadPoolExecutor(_cores(), thread_name_prefix="spm")


def _perform(task: Task) -> tuple[str, Record]:
    """No fault of one procedure escapes."""
    try:
        paths = task.procedure._perform(task.stage, task.replicates)
    except Exception as error:
        words = [
            f"{type(error).__name__}: {str(error).rstrip('.')}.",
            *getattr(error, "__notes__", ()),
        ]
        return task.name, failure("error", " ".join(words))
    if not np.isfinite(paths["ssb"].sum() + paths["catch"].sum()):
        return task.name, failure("error", "The stock ran out of the range of numbers.")
    return task.name, {"status": "done", "paths": paths}


def _prepared(simulation: Simulation, name: str, procedure: Procedure) -> Any:
    try:
        return procedure._prepare(simulation)
    except SpmError as error:
        kind = InputError if isinstance(error, InputError) else ResultError
        raise kind(f"Procedure {name!r}: {error}") from None


def _on_worker(tasks: Sequence[Task]) -> Finished:
    return [_perform(task) for task in tasks]


def _packed(paths: Paths, lane: int) -> Record:
    def text(values: np.ndarray) -> str:
        return base64.b64encode(values.astype("<f8").tobytes()).decode()

    packed = {name: text(x[..., lane]) for name, x in paths.items()}
    return {"status": "done", "paths": packed} | _revision.STAMP


def _unpacked(record: Record, simulation: Simulation) -> Paths:
    paths = {
        name: np.frombuffer(base64.b64decode(text), "<f8").reshape(simulation.years, -1)
        for name, text in record["paths"].items()
    }
    if simulation.model._stocks:
        return {name: values[..., None] for name, values in paths.items()}
    return paths | {"index": paths["index"][..., None], "failed": paths["failed"] > 0}


class _Pending:
    """A procedure's replicates, as they come in."""

    def __init__(self, key: str, total: int) -> None:
        self.key, self.left, self.paths = key, total, Joined(total)
        self.error: str | None = None

    def add(self, rows: slice | np.ndarray, size: int, paths: Paths) -> None:
        self.paths.parts.append((rows, {name: x[..., :size] for name, x in paths.items()}))
        self.left -= size


class Runner:
    """Where and how the procedures of one call run. It is a context manager."""

    def __init__(
        self,
        simulation: Simulation,
        *,
        workers: int | None = None,
        client: Any = None,
        backend: str = "auto",
        chunk_size: int | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: Progress | bool | None = None,
    ) -> None:
        if not isinstance(simulation, Simulation):
            raise InputError(
                f"Give a mse.Simulation, not a {type(simulation).__name__}. Make one from the"
                " operating model: mse.Simulation(model, replicates=500, years=50)."
            )
        self._workers, self._chunk_size = check_running(
            workers, chunk_size, backend, client is not None
        )
        if backend == "vmap" and simulation.model._stocks:
            raise InputError("A community's refits run on threads alone. Leave out the backend.")
        if client is None:
            fork.check()
        self._simulation, self._client, self._backend = simulation, client, backend
        self._earlier = collections.Counter[str]()  # the replicates of an earlier release
        self._path, self._progress = checkpoint, progress
        self._saved: Checkpoint | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        if self._path is not None:
            settings = self._simulation._identity()
            digests = {"data": digest(settings.pop("model")), "settings": digest(settings)}
            header = {"format": _FORMAT, "version": _VERSION} | digests
            self._saved = Checkpoint(Path(self._path), header)
            self._stack.callback(self._saved.close)
        if self._progress is True:
            self._progress = self._stack.enter_context(with_time_left())
        return self

    def __exit__(self, *fault: object) -> None:
        self._stack.close()

    def report(self, stage: str, done: int, total: int) -> None:
        if callable(self._progress):
            self._progress(stage, done, total)

    def key(self, simulation: Simulation, procedure: Procedure, *more: Any) -> str:
        """What a result is saved under. Without a checkpoint it is not worth working out."""
        return digest([simulation.seed, procedure._identity(), *more])[:24] if self._saved else ""

    def recall(self, key: str) -> Record | None:
        return self._saved.records.get(key) if self._saved else None

    def save(self, records: Finished) -> None:
        if self._saved:
            self._saved.add(records)
            self._saved.records.update(records)

    @property
    def notes(self) -> tuple[str, ...]:
        """On what was resumed so far."""
        return _revision.note(*(self._earlier[fate] for fate in ("kept", "changed", "rerun")))

    def _resumed(self, simulation: Simulation, procedure: Procedure, key: str) -> dict[int, Paths]:
        """By replicate. An earlier release's are kept whole, or else only where they still hold."""
        total = simulation.replicates
        saved = {at: record for at in range(total) if (record := self.recall(f"{key}:{at}"))}
        found = {at: _unpacked(record, simulation) for at, record in saved.items()}
        old = [at for at, record in saved.items() if not _revision.is_current(record)]
        changed = {
            at for at in old if not _revision.same_replicate(simulation, procedure, at, found[at])
        }
        if len(old) == total:
            self._earlier.update(kept=total, changed=len(changed))
            return found
        self._earlier.update(kept=len(old) - len(changed), rerun=len(changed))
        return {at: paths for at, paths in found.items() if at not in changed}

    def _for_a_card(self, simulation: Simulation, replicates: int) -> int:
        """An equal share for each, as far as its memory goes."""
        if self._client is not None:
            return CARD_CHUNK
        cards, steps = trusted_cards(), _STEPS_A_YEAR * len(simulation._outset.monitoring.year)
        return max(1, min(-(-replicates // len(cards)), *(one.most_lanes(steps) for one in cards)))

    def _chunks(
        self, simulation: Simulation, procedure: Procedure, pending: _Pending, backend: str
    ) -> list[tuple[slice | np.ndarray, slice | np.ndarray, int]]:
        """For each task that is left: its lanes, their rows in the result, and how many."""
        total = simulation.replicates
        if procedure._chunk_size is None:
            block = simulation.model._block
            return [
                (slice(at, at + block), slice(at, at + block), min(block, total - at))
                for at in range(0, total, block)
            ]
        resumed = self._resumed(simulation, procedure, pending.key)
        for replicate, paths in resumed.items():
            pending.add(np.array([replicate]), 1, paths)
        left = [replicate for replicate in range(total) if replicate not in resumed]
        size = self._chunk_size or procedure._chunk_size
        if procedure._refits and backend == "vmap":
            size = self._chunk_size or self._for_a_card(simulation, len(left))
        chunks = [np.array(left[at : at + size]) for at in range(0, len(left), size)]
        return [(rows, rows, len(rows)) for rows in chunks]

    def _finished(self, tasks: Iterator[Task], compiled: bool, backend: str) -> Iterator[Finished]:
        if self._client is not None:
            return on_cluster(list(tasks), _on_worker, self._client, 1)
        if compiled and self._workers is None:
            return on_threads(tasks, _perform, _cores(), _pool(os.getpid()))
        usual = len(trusted_cards()) if backend == "vmap" else default_workers()
        return on_threads(tasks, _perform, self._workers or usual)

    def runs(
        self,
        simulation: Simulation,
        named: Mapping[str, Procedure],
        report: Callable[[int, int], None] | None,
    ) -> Iterator[tuple[int, Joined | str]]:
        """Each procedure's place and paths, or its error, as it ends."""
        outset = simulation._outset
        procedures = [under(procedure, simulation) for procedure in named.values()]
        prepared = [_prepared(simulation, *pair) for pair in zip(named, procedures, strict=True)]
        stop = threading.Event()  # so that Ctrl-C waits for only a year of each task
        stopped = stop.is_set if self._client is None else None
        backend = self._backend if any(one._refits for one in procedures) else "threads"
        if self._client is None:  # or else each worker chooses
            backend = chosen_backend(backend, simulation.replicates, simulation.years)
        shared = Stage(outset.world, outset.monitoring, backend, simulation._decided, stopped)
        pending = [_Pending(self.key(simulation, one), simulation.replicates) for one in procedures]
        chunks = [
            self._chunks(simulation, *pair, backend)
            for pair in zip(procedures, pending, strict=True)
        ]

        def tasks() -> Iterator[Task]:
            for place, entry in enumerate(prepared):
                for number, (lanes, _, _) in enumerate(chunks[place]):
                    if pending[place].error is None:
                        state, points, noise = simulation._part(lanes)
                        some = Replicates(state, points, noise, part(entry, lanes))
                        yield Task(f"{place} {number}", procedures[place], shared, some)

        def show() -> None:
            # Array code takes no time beside the others, and would spoil the estimate of the rest.
            slow = [p for p, one in zip(pending, procedures, strict=True) if one._chunk_size]
            total = simulation.replicates * len(slow or pending)
            if report and (done := total - sum(p.left for p in slow or pending)) != shown[-1]:
                shown.append(done)
                report(done, total)

        shown = [-1]
        show()
        yield from ((place, p.paths) for place, p in enumerate(pending) if not p.left)
        results: Any = self._finished(
            tasks(), not any(one._chunk_size for one in procedures), backend
        )
        try:
            for name, record in (entry for finished in results for entry in finished):
                place, number = map(int, name.split())
                progress, (_, rows, size) = pending[place], chunks[place][number]
                if progress.error is not None:
                    continue
                if record["status"] == "error":
                    progress.error, progress.left = record["cause"], 0
                else:
                    progress.add(rows, size, record["paths"])
                    if self._saved and isinstance(rows, np.ndarray):
                        self.save(_records(progress.key, rows, record["paths"]))
                show()
                if not progress.left:
                    yield place, progress.error or progress.paths
                    progress.paths = Joined(0)
        finally:
            stop.set()
            results.close()


def _records(key: str, rows: np.ndarray, paths: Paths) -> Finished:
    return [(f"{key}:{replicate}", _packed(paths, lane)) for lane, replicate in enumerate(rows)]
