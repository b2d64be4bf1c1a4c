"""`evaluate` and its result."""

import functools
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mse._community.model import simulations_of
from mse._community.run import run_of
from mse._operating.production_model import ProductionModel
from mse._procedures.base import Procedure
from mse._procedures.custom import Custom
from mse._results import statistics
from mse._results.notes import on_failures, on_first_years, on_idle_settings
from mse._results.run import Run
from mse._results.statistics import Terms
from mse._runner import Runner
from mse._settings import choice
from mse._simulation import Simulation
from spm import InputError, ResultError
from spm._common.display import Plottable, figure, frame, plain, year
from spm._common.errors import count
from spm._common.names import keywords, missing
from spm._common.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
Given: TypeAlias = Procedure | Callable[..., float | None]
_STATISTICS = (
    *statistics.RISKS,
    *("collapse", "ssb_over_bmsy", "catch_over_msy", "f_over_fmsy", "catch_variability"),
    *("mean_catch", "at_max_f"),
)
_SHOWN = _STATISTICS[:8]
MOST_PROCEDURES = 10_000
_MOST_VALUES = 2 * 10**8  # of procedures times replicates times years; each keeps some 60 bytes


class Evaluation(Plottable, Mapping[str, Run]):
    """The result of `evaluate`: a `Run` for the name of each procedure that ended, and tables.

    Attributes:
        procedures: All of them, by name.
        errors: The message of each that raised an error.
        terms: The first and last year of each, counted from 1.
    """

    _FIGURE = "mse_trade_off"

    def __init__(
        self,
        simulation: Simulation,
        procedures: Mapping[str, Procedure],
        runs: Mapping[str, Run],
        errors: Mapping[str, str],
        terms: Terms,
        _resumed: Sequence[str] = (),
    ) -> None:
        self._resumed = tuple(_resumed)
        self.simulation, self.terms = simulation, dict(terms)
        self.procedures, self.errors = dict(procedures), dict(errors)
        self._runs = {name: runs[name] for name in procedures if name in runs}

    def __iter__(self) -> Iterator[str]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    def __contains__(self, name: object) -> bool:
        return name in self._runs

    def __getitem__(self, name: str) -> Run:
        if name in self.errors:
            raise ResultError(f"The procedure {name!r} has no result. {self.errors[name]}")
        if name not in self._runs:
            raise missing("procedure", name, self._runs)
        return self._runs[name]

    def _rows_of(self, runs: Mapping[str, Run]) -> list[dict[str, Any]]:
        rows = []
        for name in self.procedures:
            for term, years in self.terms.items():
                found = runs[name]._statistics(*years) if name in runs else {}
                row: dict[str, Any] = {"procedure": name, "term": term}
                for statistic in (*_STATISTICS, *self.simulation.model._further_statistics):
                    row[statistic], row[f"{statistic}_se"] = found.get(statistic, (math.nan,) * 2)
                rows.append(row)
        return rows

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        return self._rows_of(self._runs)

    @cached_property
    def converged(self) -> np.ndarray:
        """For each replicate, whether every fit of every refit's own model converged."""
        failing = [run._by_year("unconverged").any(0) for run in self._runs.values()]
        return ~np.any([np.zeros(self.simulation.replicates, bool), *failing], axis=0)

    @cached_property
    def _converged_rows(self) -> list[dict[str, Any]]:
        kept = np.flatnonzero(self.converged)
        enough = len(kept) > 1
        return self._rows_of({name: run._only(kept) for name, run in self.items() if enough})

    def table(self, term: str | None = "all", *, converged_only: bool = False) -> "pd.DataFrame":
        """The statistics of a term by procedure, each with its Monte Carlo error in `..._se`.

        Args:
            term: With None, there is a row for each procedure and term.
            converged_only: Count just the replicates that are `converged`, as WKLIFE IX did. That
                hides risk, since fits fail most where the stock is in trouble.
        """
        every = self._converged_rows if converged_only else self._rows
        if term is None:
            return frame(every)
        choice(term, "term", self.terms)
        rows = [row for row in every if row["term"] == term]
        return frame(rows, "procedure").drop(columns="term")

    @cached_property
    def _stocks(self) -> "dict[str, Evaluation]":
        every = simulations_of(self.simulation) if self.simulation.model._stocks else {}
        return {
            stock: Evaluation(
                simulation,
                {name: procedure._of_stock(stock) for name, procedure in self.procedures.items()},
                {name: run.stocks[stock] for name, run in self.items()},
                self.errors,
                self.terms,
            )
            for stock, simulation in every.items()
        }

    def _check_community(self) -> None:
        if not self._stocks:
            raise InputError("This simulation has one stock, and not a community. Use table().")

    def stock(self, name: str) -> "Evaluation":
        """The same evaluation for one stock of a community, with its own tables and report."""
        self._check_community()
        return self._stocks[choice(name, "stock", self._stocks)]

    def by_stock(self, term: str = "all") -> "pd.DataFrame":
        """For each procedure and stock of a community: risks, median SSB, mean F and catch."""
        self._check_community()
        return frame(self._stock_rows(choice(term, "term", self.terms)))

    def _stock_rows(self, term: str) -> list[dict[str, Any]]:
        return [
            {"procedure": name, "stock": stock} | own._in_brief(*self.terms[term])
            for name, run in self.items()
            for stock, own in run.stocks.items()
        ]

    def risk_by_year(self) -> "pd.DataFrame":
        """The share of replicates below Blim in each year, with a column for each procedure."""
        table = frame({name: run._below.mean(1) for name, run in self._runs.items()})
        return (
            table.reindex(range(self.simulation.years))
            .set_axis(self.simulation.year)
            .rename_axis("year")
        )

    def failures(self) -> "pd.DataFrame":
        """By procedure: how often advice was due, came from a fallback model, or was lacking."""
        rows = [{"procedure": name} | run.failures for name, run in self._runs.items()]
        table = frame(rows or {"procedure": []}, "procedure")
        return table.drop(columns="fallback_models", errors="ignore")

    @property
    def notes(self) -> tuple[str, ...]:
        """All that must be read beside the statistics."""
        return (*self._stops, *on_failures(self._runs), *self._cautions)

    @property
    def _stops(self) -> list[str]:
        return [f"{name} stopped, and has no result. {why}" for name, why in self.errors.items()]

    @property
    def _cautions(self) -> tuple[str, ...]:
        return (
            *on_first_years(self.simulation, self._runs),
            *on_idle_settings(self.simulation, self.procedures),
            *self._resumed,
            *self.simulation.notes,
        )

    @property
    def doubts(self) -> tuple[str, ...]:
        """What the reader had to guess about the real data that the operating model rests on."""
        return self.simulation.model._doubts

    @property
    def _tested(self) -> list[str]:
        """The advice that each run gave on all the real data, in words."""
        model, words = self.simulation.model, []
        for name, run in self._runs.items():
            if first := run.first_advice:
                assert isinstance(model, ProductionModel)
                amount = f"{figure(first['catch'])} {model.fit.stock.catch.unit}".strip()
                words.append(
                    f"On all the real data, {name} advises {amount} for {year(first['year'])}."
                )
        return words

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        procedures: dict[str, Any] = {}
        for name, procedure in self.procedures.items():
            procedures[name] = {"settings": procedure, "error": self.errors.get(name)}
            if run := self._runs.get(name):
                procedures[name] |= {
                    "statistics": _by_term(self._rows, name),
                    "fitness": {kind: run.fitness(kind) for kind in statistics.FITNESSES},
                    "risk_by_year": run._below.mean(1),
                    "failures": run.failures,
                    "made_up_years": run.made_up_years,
                    "first_advice": run.first_advice,
                }
                if not self.converged.all():
                    procedures[name]["converged_only"] = _by_term(self._converged_rows, name)
        return plain(
            {
                "format_version": FORMAT_VERSION,
                "doubts": self.doubts,
                "simulation": self.simulation,
                "reference_points": self.simulation.model.reference_points,
                "year": self.simulation.year,
                "terms": self.terms,
                "converged_replicates": self.converged.sum(),
                "procedures": procedures,
                "notes": self.notes,
                "by_stock": {term: self._stock_rows(term) for term in self.terms if self._stocks},
            }
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        simulation, further = self.simulation, list(self.simulation.model._further_statistics)
        of = f" of {simulation.model.name}" if simulation.model.name else ""
        return [
            f"Evaluation{of}: {simulation.replicates} replicates of {simulation.years} years",
            *self.doubts,
            self.table()[list(_SHOWN)].round(3),
            *([self.table()[further].round(3)] if further else []),
            *self._tested,
            *self.notes,
        ]


def _by_term(rows: list[dict[str, Any]], procedure: str) -> dict[str, dict[str, float]]:
    own = (row for row in rows if row["procedure"] == procedure)
    return {row["term"]: dict(list(row.items())[2:]) for row in own}


def as_procedure(given: Given) -> Procedure:
    return given if isinstance(given, Procedure) else Custom(given)


def check_amount(procedures: int, replicates: int, years: int, stocks: int = 0) -> None:
    count(procedures, "The number of procedures", most=MOST_PROCEDURES)
    if procedures * replicates * years * (1 + stocks / 2) > _MOST_VALUES:
        raise InputError(
            f"{procedures} procedures with {replicates} replicates of {years} years would take too"
            " much memory. Run fewer at a time: they meet the same random numbers all the same."
        )


def _named(procedures: Any) -> dict[str, Procedure]:
    if isinstance(procedures, Mapping):
        if not all(isinstance(name, str) and name.strip() for name in procedures):
            raise InputError("Each procedure needs text as its name.")
        named = {name: as_procedure(given) for name, given in procedures.items()}
    else:
        several = isinstance(procedures, Sequence) and not isinstance(procedures, str)
        listed = [as_procedure(given) for given in (procedures if several else [procedures])]
        named = {procedure.name: procedure for procedure in listed}
        if len(named) < len(listed):
            raise InputError(
                "Some procedures have the same name. Pass a dictionary, with a name for each."
            )
    if not named:
        raise InputError("There is no procedure to evaluate. Give at least one.")
    return named


def evaluated(
    runner: Runner,
    simulation: Simulation,
    named: Mapping[str, Procedure],
    terms: Terms,
    report: Callable[[int, int], None] | None,
) -> Evaluation:
    names, runs, errors = list(named), {}, {}
    for place, paths in runner.runs(simulation, named, report):
        name = names[place]
        if isinstance(paths, str):
            errors[name] = paths
        else:
            runs[name] = run_of(name, named[name], simulation, paths)
    return Evaluation(simulation, dict(named), runs, errors, terms, runner.notes)


@keywords()
def evaluate(
    simulation: Simulation,
    procedures: Mapping[str, Given] | Sequence[Given] | Given,
    *,
    terms: Mapping[str, Sequence[int]] | None = None,
    workers: int | None = None,
    client: Any = None,
    backend: str = "auto",
    chunk_size: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | bool | None = None,
) -> Evaluation:
    """Run each procedure in closed loop, all on the same random numbers.

    A procedure that does not suit the operating model is refused before any runs. One that raises
    an error while it runs is listed in `errors`, and the others go on.

    Args:
        simulation: The operating model, with the replicates and years.
        procedures: By name, or a list, or one. A plain function is taken as `Custom`.
        terms: The first and last year by name. By default "short" is years 1 to 5, "medium" 6 to
            10 and "long" the rest.
        workers: The number of threads, by default enough for all cores.
        client: A Dask client, to run on its cluster.
        backend: Of the fits in `Refit`, as in `spm.fit_many`.
        chunk_size: The replicates in one task of `Refit` or `Custom`. It changes no result.
        checkpoint: A file that gets each finished replicate. A call that finds it there resumes.
        progress: True to show it with the time left, or a function of (stage, done, total).

    Returns:
        A `Run` for each procedure, and their `table()` of statistics.

    Raises:
        InputError: If a procedure does not suit the model, or the checkpoint is of another run.

    Example:
        >>> import mse
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
        >>> table = mse.evaluate(simulation, [mse.Empirical("rfb"), mse.TrueFmsy()]).table()
    """
    runner = Runner(
        simulation,
        workers=workers,
        client=client,
        backend=backend,
        chunk_size=chunk_size,
        checkpoint=checkpoint,
        progress=progress,
    )
    named, spans = _named(procedures), statistics.terms(terms, simulation.years)
    check_amount(len(named), simulation.replicates, simulation.years, simulation.model._stocks)
    with runner:
        report = functools.partial(runner.report, "replicates")
        return evaluated(runner, simulation, named, spans, report)
