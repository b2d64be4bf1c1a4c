"""Catch advice for many stocks."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import diagnostics
import hcr
import spm
from assessment._single import plan
from forecast._shared.forecasters import timetable, timing
from hcr._engine.fractile import CatchAfterFit
from hcr._shared.advice import decide, in_arrays, refit_doubt
from hcr._shared.scenarios import TARGETS, TIMING, advice_year_hint, given_fields, lost_protection
from spm._common.names import keywords
from spm._common.progress import Progress
from spm._engine.lanes import Finish
from spm._shared.batch import Record, Work, jobs_of, named_fallbacks, run_batch, table_of
from spm._shared.fits import Setup, outcome_of, setup_of

if TYPE_CHECKING:
    import pandas as pd

_CRITERIA = tuple(f"criterion_{number}" for number in range(1, 8))


@dataclass(frozen=True)
class _Advise(Work):
    rule: hcr.Scenario
    checks: Mapping[str, Any] | None

    def settings(self) -> dict[str, Any]:
        # A checkpoint that names neither a grading nor peels was judged strictly, on five.
        unnamed = {"grading": "strict", "peels": 5}
        checks = self.checks and {k: v for k, v in self.checks.items() if unnamed.get(k) != v}
        return super().settings() | {"work": "advise", "rule": self.rule, "checks": checks}

    def _times(self, setup: Setup) -> tuple[float, float, float]:
        return timing(setup.stock, setup.model.step, *(getattr(self.rule, name) for name in TIMING))

    def check(self, setup: Setup) -> None:
        self._times(setup)

    def finish(self) -> Finish | None:
        # The other rules need a root or another fit, and are worked out on the host.
        if given_fields(self.rule).keys() & {*TARGETS, "safeguard_limit", "intermediate_catch"}:
            return None
        return CatchAfterFit(in_arrays(self.rule))

    def finish_input(self, setup: Setup) -> Any:
        table = timetable(setup.grid, setup.length - 1, self._times(setup))
        return table.schedule, np.int32(table.start), np.int32(table.end)

    def _catch(self, fit: spm.Fit) -> Record:
        from_device = outcome_of(fit).extra
        if np.size(from_device) and np.isfinite(from_device):
            return {"tac": float(from_device)}
        try:
            return {"tac": decide(fit, self.rule).catch}
        except spm.SpmError as error:
            return {"cause": f"No advice. {error}"}

    def record(self, fit: spm.Fit) -> Record:
        start, end, _ = self._times(setup_of(fit))
        record: Record = {
            "verdict": "unchecked" if fit.plausible else "rejected",
            "tac_start": float(start),
            "tac_end": float(end),
        }
        if fit.converged:
            record |= self._catch(fit)
        if "tac" in record and (doubt := refit_doubt(fit, self.rule, record["tac"])):
            record["caution"] = doubt
        if self.checks is not None:
            found = diagnostics.check(fit, **self.checks)
            record |= {"verdict": found.verdict} | {
                name: c.verdict for name, c in zip(_CRITERIA, found.criteria, strict=True)
            }
        return record


@keywords()
def advise_many(
    stocks: Mapping[str, spm.Stock | spm.InputError] | Sequence[spm.Stock],
    model: spm.Model | Mapping[str, spm.Model] | None = None,
    *,
    rule: hcr.Scenario | str | Mapping[str, Any] = hcr.ICES_2025,
    criteria: bool = False,
    short_lived: bool = False,
    restarts: int = 30,
    seed: int = 0,
    peels: int = 5,
    grading: str = "graded",
    fallbacks: Mapping[str, spm.Model] | Sequence[spm.Model] = (),
    start_from: "Mapping[str, spm.Fit] | pd.DataFrame | None" = None,
    backend: str = "auto",
    workers: int | None = None,
    client: Any = None,
    chunk_size: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | bool | None = None,
) -> "pd.DataFrame":
    """Fit many stocks and give each one's catch advice, as a table by stock.

    docs/batch.md lists the columns. A stock without a fit has no `tac`, and its `cause` says why.

    Args:
        stocks: With `model`, `fallbacks`, `start_from`, `backend`, `workers`, `client`,
            `chunk_size`, `checkpoint` and `progress`, as in `spm.fit_many`.
        rule: As in `hcr.advise`.
        criteria: Whether to judge the seven criteria too, which takes some fifty times as long.
        short_lived: With `restarts`, `seed`, `peels` and `grading`, passed to `diagnostics.check`.

    Returns:
        A DataFrame with a row for each stock.

    Raises:
        InputError: If a setting is impossible, or the checkpoint is of another run.

    Example:
        >>> import assessment, spm
        >>> table = assessment.advise_many([spm.example("albacore"), spm.example("simulated")])
    """
    checks = plan.checks(short_lived, peels, restarts, seed, grading)
    idle = [name for name, usual in plan.checks().items() if checks[name] != usual]
    if idle and not criteria:
        raise spm.InputError(
            f"{' and '.join(idle)} can have no effect unless the criteria are judged. Ask for those"
            " too (--criteria, or criteria=True)."
        )
    work = _Advise(named_fallbacks(fallbacks), hcr.scenario(rule), checks if criteria else None)
    listed = jobs_of(stocks, model, start_from)
    records = run_batch(
        listed,
        work,
        backend=backend,
        workers=workers,
        client=client,
        chunk_size=chunk_size,
        checkpoint=checkpoint,
        progress=progress,
    )
    unfitted = {"tac": math.nan, "verdict": "rejected", "tac_start": math.nan, "tac_end": math.nan}
    unfitted |= dict.fromkeys(_CRITERIA if criteria else (), "fail")
    unfitted |= {"grading": grading} if criteria else {}
    unfitted |= {"doubts": "", "caution": ""}
    for job in listed:
        record = records[job.name]
        record.update(unfitted | record)
        if isinstance(job.stock, spm.Stock):
            record["doubts"] = " ".join(job.stock.doubts)
            cautions = (
                record["caution"],
                lost_protection(work.rule),
                advice_year_hint(job.stock, work.rule),
            )
            record["caution"] = " ".join(filter(None, cautions))
    return table_of(records, list(unfitted))
