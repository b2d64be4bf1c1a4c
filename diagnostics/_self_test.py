"""Whether the model recovers the truth from stocks that it has simulated itself."""

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from diagnostics import _settings
from spm import Fit, InputError, ResultError, Stock
from spm._common.display import Plottable, frame, plain
from spm._common.names import keywords
from spm._common.progress import Progress
from spm._shared.batch import Record, Work, jobs_of, run_batch
from spm._shared.fits import delta_of, parameters_of, setup_of
from spm._simulation.stocks import Simulator

if TYPE_CHECKING:
    import pandas as pd

_STATES = ("BBmsy", "FFmsy", "B", "F")
_POINTS = ("Bmsy", "Fmsy", "MSY", "r")


@dataclass(frozen=True)
class _Estimates(Work):
    def settings(self) -> dict[str, Any]:
        return super().settings() | {"work": "self-test"}

    def record(self, fit: Fit) -> Record:
        if not fit.converged:
            return {}
        found = {f"{name}_last": delta_of(fit).state(name, setup_of(fit).last) for name in _STATES}
        return {
            "_found": {
                n: [q.estimate, q.lower, q.upper] for n, q in {**fit.estimates, **found}.items()
            }
        }


@dataclass(frozen=True, eq=False, repr=False)
class SelfTest(Plottable):
    """Refits of stocks that were simulated from the `base` fit. F is without its season.

    Attributes:
        base: The fit to all the data.
        redraw: As given.
        seed: Likewise.
    """

    _FIGURE = "self_test"

    base: Fit
    redraw: str
    seed: int
    _rows: "pd.DataFrame"

    def replicates(self) -> "pd.DataFrame":
        """A row for each replicate and quantity. A refit that failed has no estimate."""
        return self._rows.copy()

    @property
    def statuses(self) -> dict[str, int]:
        """How many refits ended in each way."""
        return self._rows.drop_duplicates("replicate")["status"].value_counts().to_dict()

    def table(self) -> "pd.DataFrame":
        """For each quantity, over the refits that give it: bias, error, and coverage.

        `bias` is the median relative error, and `log_rmse` the root mean square error of the log.
        `coverage` is the share of 95% intervals that hold the truth, with its Monte Carlo error.
        """
        rows = []
        for name, every in self._rows.groupby("quantity", sort=False):
            fitted = every.dropna(subset=["truth", "estimate"])
            ratio = fitted["estimate"] / fitted["truth"]
            coverage = fitted["truth"].between(fitted["lower"], fitted["upper"]).mean()
            with np.errstate(divide="ignore"):
                error = math.sqrt((np.log(ratio) ** 2).mean())
            rows.append(
                {
                    "quantity": name,
                    "refits": len(fitted),
                    "bias": ratio.median() - 1,
                    "log_rmse": error,
                }
                | {"coverage": coverage}
                | {"coverage_se": math.sqrt(coverage * (1 - coverage) / max(len(fitted), 1))}
            )
        return frame(rows, "quantity")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        settings = {"redraw": self.redraw, "seed": self.seed, "statuses": self.statuses}
        return plain(settings | {"quantities": self.table().to_dict("index")})

    def _parts(self) -> "list[str | pd.DataFrame]":
        statuses = self.statuses
        done, total = statuses.pop("converged", 0), self._rows["replicate"].nunique()
        failed = ", ".join(f"{number} {status}" for status, number in statuses.items())
        return [
            f"Self-test: {done} of {total} refits converged" + (f" ({failed})" if failed else ""),
            self.table(),
        ]


@keywords()
def self_test(
    fit: Fit,
    replicates: int = 200,
    *,
    redraw: str = "all",
    seed: int = 0,
    backend: str = "auto",
    workers: int | None = None,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | bool | None = None,
) -> SelfTest:
    """Simulate stocks from a fit, refit each with its model, and compare with the truth.

    Refits start from the model's own start values, never from the truth.

    Args:
        fit: A converged fit.
        replicates: How many.
        redraw: With `seed`, as in `spm.simulate`.
        backend: With `workers`, `client`, `checkpoint` and `progress`, as in `spm.fit_many`.

    Returns:
        The bias of each estimate, and how often its interval holds the truth.

    Raises:
        ResultError: If the fit did not converge.
        InputError: If a setting is impossible.

    Example:
        >>> import diagnostics, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> table = diagnostics.self_test(fit, 50).table()
    """
    if not isinstance(fit, Fit):
        raise InputError(f"self_test takes the result of spm.fit, not a {type(fit).__name__}.")
    simulator, last = Simulator(fit, None, None, redraw, seed), setup_of(fit).last
    names = (*_POINTS, *parameters_of(fit).estimated)
    constant = {name: fit.estimates[name].estimate for name in names}
    stocks: dict[str, Stock | InputError] = {}
    truths = []
    for place in range(_settings.replicates(replicates)):
        states = dict.fromkeys(_STATES, math.nan)
        try:
            made = simulator(place)
            stocks[str(place)] = made.stock
            states = {name: made.trajectory(name)[last] for name in _STATES}
        except ResultError as error:
            stocks[str(place)] = InputError(str(error))
        truths.append({f"{name}_last": value for name, value in states.items()} | constant)
    records = run_batch(
        jobs_of(stocks, fit.model, None),
        _Estimates(()),
        backend=backend,
        workers=workers,
        client=client,
        chunk_size=None,
        checkpoint=checkpoint,
        progress=progress,
    )
    columns, nothing = ("estimate", "lower", "upper"), [math.nan] * 3
    rows = [
        {"replicate": place, "status": record["status"], "quantity": name, "truth": value}
        | dict(zip(columns, record.get("_found", {}).get(name, nothing), strict=True))
        for place, (record, truth) in enumerate(zip(records.values(), truths, strict=True), 1)
        for name, value in truth.items()
    ]
    return SelfTest(fit, redraw, seed, frame(rows))
