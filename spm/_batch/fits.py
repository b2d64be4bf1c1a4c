"""`fit_many` and its result."""

import base64
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from spm._batch import jobs as batch
from spm._batch import runner, warm
from spm._batch.jobs import Job, Record, Work
from spm._common.display import Printable
from spm._common.errors import InputError, ResultError
from spm._common.names import keywords, missing
from spm._common.progress import Progress
from spm._data.stock import Stock
from spm._engine.search import Phase
from spm._laplace import run
from spm._laplace.result import Fit
from spm._laplace.status import Status
from spm._model.settings import Model
from spm._problem.setup import build

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class _KeepFit(Work):
    """Keeps the few kilobytes from which a fit is restored; a whole one takes half a megabyte."""

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"work": "fit"}

    def record(self, fit: Fit) -> Record:
        states = np.array(fit._outcome.point.latent.states)[:, : fit._setup.length].astype("<f8")
        return {
            "_start": warm.Start.of_fit(fit),
            "_states": base64.b64encode(states.tobytes()).decode(),
            "_attempts": fit._attempts,
        }


class _NoFit(Fit):
    """The failed fit of a stock that never reached the optimiser."""

    def __init__(self, status: Status) -> None:
        vars(self).update(status=status, _attempts=())

    def __getattr__(self, name: str) -> NoReturn:
        if name in ("_setup", "_outcome"):
            raise ResultError(f"This stock was not fitted. {self.status}")
        raise AttributeError(name)

    @property
    def largest_gradient(self) -> float:
        return math.nan

    def _parts(self) -> "list[str | pd.DataFrame]":
        return [f"Fit: FAILED ({self.status.code})", self.status.cause]


class Fits(Printable, Mapping[str, Fit]):
    """The result of `fit_many`: a `Fit` for each stock's name, and a `table` of them all.

    Each fit is restored when it is asked for, which takes a few milliseconds.
    """

    def __init__(self, jobs: Sequence[Job], work: Work, records: dict[str, Record]) -> None:
        self._jobs = {job.name: job for job in jobs}
        self._fallbacks = dict(work.fallbacks)
        self._records = records

    def __iter__(self) -> Iterator[str]:
        return iter(self._records)

    def __len__(self) -> int:
        return len(self._records)

    def __contains__(self, name: object) -> bool:
        return name in self._records

    def __getitem__(self, name: str) -> Fit:
        if name not in self._records:
            raise missing("stock", name, self._records)
        job, record = self._jobs[name], self._records[name]
        if not isinstance(job.stock, Stock) or "_start" not in record:
            return _NoFit(Status(record["status"], record["cause"]))
        setup = build(
            job.stock, batch.overlaid(job.model, self._fallbacks.get(record["model"], Model()))
        )
        theta = warm.Start(*record["_start"]).theta(setup)
        states = np.frombuffer(base64.b64decode(record["_states"]), "<f8").reshape(-1, setup.length)
        outcome = run.descend(
            setup, theta, setup.latent(states), steps=0, hessian=record["converged"]
        )
        if not record["converged"]:
            outcome = outcome._replace(phase=Phase[record["status"].upper()])
        return Fit(setup, outcome, tuple(record["_attempts"]))

    def _starts(self) -> dict[str, warm.Start]:
        return {
            name: warm.Start(*record["_start"])
            for name, record in self._records.items()
            if record["converged"]
        }

    def table(self) -> "pd.DataFrame":
        """A row for each stock: its status, the model used, and the estimates."""
        return runner.table(self._records)

    def _parts(self) -> "list[str | pd.DataFrame]":
        table = self.table()
        counts = table.groupby(["model", "status"]).size().reset_index(name="stocks")
        return [
            f"Fits of {len(self)} stocks, of which {int(table['converged'].sum())} converged",
            counts,
        ]


@keywords()
def fit_many(
    stocks: Mapping[str, Stock | InputError] | Sequence[Stock],
    model: Model | Mapping[str, Model] | None = None,
    *,
    fallbacks: Mapping[str, Model] | Sequence[Model] = (),
    start_from: "Mapping[str, Fit] | pd.DataFrame | None" = None,
    backend: str = "auto",
    workers: int | None = None,
    client: Any = None,
    chunk_size: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | bool | None = None,
) -> Fits:
    """Fit many stocks as `fit` would. Each gets a status, and none can stop or change another.

    Args:
        stocks: By name, as from `read_stocks`, or a list.
        model: One for all, or one by stock's name; a stock that is not named gets `Model()`.
        fallbacks: Where a fit fails, each of these is laid over the stock's model in turn, until
            one converges. `FALLBACKS` holds a tight prior on n, then n = 2.
        start_from: Earlier fits or their table, by the same names, to start from.
        backend: "threads" or "vmap". "auto" takes "vmap" on a GPU that is right and faster.
        workers: The number of threads, by default two for each core.
        client: A Dask client, to run on its cluster.
        chunk_size: The stocks in one Dask task, or side by side under "vmap". A thread takes one.
        checkpoint: A file that gets each finished stock. A call that finds it there resumes.
        progress: True to show it with the time left, or a function of (stage, done, total).

    Returns:
        A fit for each name, and their `table()`.

    Raises:
        InputError: If a setting is impossible, or the checkpoint is of another run.

    Example:
        >>> import spm
        >>> fits = spm.fit_many([spm.example("albacore"), spm.example("simulated")])
        >>> len(fits.table())
        2
    """
    jobs, work = batch.listed(stocks, model, start_from), _KeepFit(batch.named_fallbacks(fallbacks))
    records = runner.run(
        jobs,
        work,
        backend=backend,
        workers=workers,
        client=client,
        chunk_size=chunk_size,
        checkpoint=checkpoint,
        progress=progress,
    )
    return Fits(jobs, work, records)
