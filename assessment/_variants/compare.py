"""Several runs of one stock, side by side."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assessment._config.config import Config, read_config
from assessment._origin import versions
from assessment._report import folder as folders
from assessment._single.result import FORMAT_VERSION, Assessment
from assessment._single.summary import summary
from assessment._variants.ensemble import Ensemble, pooled
from spm import InputError, ResultError
from spm._common.display import Plottable, frame, parts_of, plain
from spm._common.names import Named, keywords
from spm._common.progress import Progress, tracked
from spm._shared.fits import build_setup, fishing_status

if TYPE_CHECKING:
    import pandas as pd

_ESTIMATES = ("r", "n", "K", "MSY", "Bmsy", "Fmsy")
_STATUS = [name + end for name in ("BBmsy", "FFmsy") for end in ("", "_lower", "_upper")]


def _numbers(result: Assessment) -> dict[str, float]:
    fit, retro, hindcast = result.fit, result.acceptance.retrospective, result.hindcast
    row = dict.fromkeys(
        ("catch", "start", "end", *_STATUS, *_ESTIMATES, "rho_BBmsy", "rho_FFmsy", "mase"), math.nan
    )
    if result.advice:
        start, end = result.advice.projection.interval
        row |= {"catch": result.advice.catch, "start": start, "end": end}
    if fit.converged:
        status = (fit.estimates["BBmsy_last"], fishing_status(fit))
        values = (
            value
            for estimate in status
            for value in (estimate.estimate, estimate.lower, estimate.upper)
        )
        row |= dict(zip(_STATUS, values, strict=True))
        row |= {name: fit.estimates[name].estimate for name in _ESTIMATES}
    if retro:
        row |= {f"rho_{name}": retro.rho[name] for name in ("BBmsy", "FFmsy")}
    if hindcast:
        row["mase"] = max(filter(math.isfinite, hindcast.mase.values()), default=math.nan)
    return row | {"objective": fit.objective, "aic": fit.aic}


def _data(result: Assessment) -> str:
    whole = result.fit.stock.to_dict()
    return repr([value for key, value in whole.items() if key not in ("name", "notes")])


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Plottable):
    """The result of `assessment.compare`.

    Attributes:
        runs: Each assessment by its name.
    """

    _FIGURE = "compared_status"

    runs: Mapping[str, Assessment]
    _about: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # description, changes
    _origin: Mapping[str, Any] = field(default_factory=dict)
    _notes: tuple[str, ...] = ()
    _weights: Mapping[str, float] | None = None  # None where the runs are options to choose from

    def __post_init__(self) -> None:
        vars(self)["runs"] = Named(self.runs, "run")

    def ensemble(self, weights: Mapping[str, float] | None = None) -> Ensemble:
        """The mixture of the runs that are accepted, be it by a reviewer.

        Args:
            weights: By run; 1 for any that is not listed. By default those of the TOML file.
                Objectives under different priors or data cannot weight the runs.

        Returns:
            An `Ensemble` of the relative states and the catch.

        Raises:
            ResultError: If no run with a weight is accepted.
        """
        return pooled(self.runs, self._weights if weights is None else weights)

    @cached_property
    def _ensemble(self) -> Ensemble | str:
        """That of the report, or why there is none."""
        if self._weights is None:
            return ""
        try:
            return self.ensemble()
        except ResultError as error:
            return str(error)

    @property
    def _name(self) -> str:
        return next(iter(self.runs.values())).fit.stock.name

    def table(self) -> "pd.DataFrame":
        """A row for each run. docs/config.md describes the columns."""
        sets = list(dict.fromkeys(map(_data, self.runs.values())))
        rows = [
            {"run": name, "verdict": result.verdict, "status": result.fit.status.code}
            | _numbers(result)
            | {"data": 1 + sets.index(_data(result)), "rule": result.rule.name}
            | {
                f"criterion_{criterion.number}": criterion.verdict
                for criterion in result.acceptance.criteria
            }
            | dict(zip(("description", "changes"), self._about.get(name, ("", "")), strict=True))
            | {"reason": result.acceptance.reason, "standing": result.standing}
            | {"review": result.acceptance.review, "grading": result.acceptance.grading}
            | {"doubts": " ".join(result.fit.stock.doubts)}
            for name, result in self.runs.items()
        ]
        return frame(rows, "run")

    @property
    def _doubts(self) -> tuple[str, ...]:
        every = (doubt for run in self.runs.values() for doubt in run.fit.stock.doubts)
        return tuple(dict.fromkeys(every))

    @property
    def _cautions(self) -> list[str]:
        """What must stand beside the catches."""
        words = [
            f"{name}: {run.acceptance.review}"
            for name, run in self.runs.items()
            if run.acceptance.review
        ]
        advised = [run for run in self.runs.values() if run.advice]
        if len({run.advice.projection.interval for run in advised if run.advice}) > 1:
            words.append(
                "The catches are for different periods, and are not comparable. Give every run the"
                " same interval."
            )
        return words + [run._year_hint for run in advised[:1] if run._year_hint]

    def _summaries(self) -> "pd.DataFrame":
        return frame(
            [
                {"run": name, **row}
                for name, result in self.runs.items()
                if result.fit.converged
                for row in summary(result).reset_index().to_dict("records")
            ]
        )

    def to_dict(self) -> dict[str, Any]:
        """The table, and all of each run: the content of results.json."""
        return plain(
            {
                "format_version": FORMAT_VERSION,
                "name": self._name,
                "table": self.table().reset_index().to_dict("records"),
                "notes": (*self._notes, *self._cautions),
                "doubts": self._doubts,
                "ensemble": None if isinstance(self._ensemble, str) else self._ensemble,
                "runs": self.runs,
                "origin": self._origin,
                "versions": versions(),
            }
        )

    def write(
        self,
        folder: str | os.PathLike[str],
        *,
        reports: bool = False,
        progress: Progress | None = None,
    ) -> Path:
        """Write report.html, results.json, the tables and the figures; return the report's path.

        With `reports`, each run also gets its own whole report, under runs/.
        """
        folders.check(Path(folder))
        folders.replace(Path(folder), self._files(reports, progress))
        return Path(folder) / "report.html"

    def _files(self, reports: bool = False, progress: Progress | None = None) -> dict[str, bytes]:
        from assessment import plots
        from assessment._report import page as pages
        from assessment.plots._canvas import png

        files: dict[str, bytes] = {}
        links = {}
        for number, name in enumerate(
            tracked(list(self.runs) if reports else [], "reports", progress), 1
        ):
            links[name] = f"runs/{number}-{re.sub(r'[^A-Za-z0-9_]+', '-', name)[:40]}".rstrip("-")
            of_run = pages.files(self.runs[name])
            files |= {f"{links[name]}/{path}": content for path, content in of_run.items()}
        pictures = {
            plot.__name__: png(plot(self))
            for plot in (plots.compared_status, plots.compared_trajectories)
        }
        tables = {"comparison": self.table(), "summaries": self._summaries()}
        if isinstance(self._ensemble, Ensemble):
            tables["ensemble"] = self._ensemble.table()
        page = pages.render(
            "comparison.html", pictures, comparison=self, table=tables["comparison"], links=links
        )
        tables = {name: table for name, table in tables.items() if len(table)}
        return files | pages.bundle(pictures, tables, self.to_dict(), page)

    def _parts(self) -> "list[str | pd.DataFrame]":
        table = self.table()
        for verdict, heading in (("fail", "fails"), ("marginal", "marginal")):
            table[heading] = [
                " ".join(
                    str(criterion.number)
                    for criterion in run.acceptance.criteria
                    if criterion.verdict == verdict
                )
                or "-"
                for run in self.runs.values()
            ]
        shown = ["verdict", "fails", "marginal", "catch", "BBmsy", "FFmsy", "MSY", "r", "n"]
        table["verdict"] = table["standing"]
        pool = self._ensemble
        rejected = (table["standing"] == "rejected").any()
        return [
            f"{self._name or 'Comparison'}: {len(table)} runs",
            table[[*shown, "objective", "data"]],
            "The numbers under fails and marginal are those of the seven criteria."
            + (" The catch of a rejected run is not for use." if rejected else ""),
            *self._doubts,
            *self._cautions,
            *self._notes,
            *(["", *parts_of(pool)] if isinstance(pool, Ensemble) else filter(None, [pool])),
        ]


@keywords()
def compare(
    runs: "str | os.PathLike[str] | Config | Mapping[str, Assessment]",
    *,
    progress: Progress | None = None,
) -> Comparison:
    """Run the base and each variant of a TOML file, or set finished assessments side by side.

    The data and settings of every variant are checked before the first is fitted. A variant whose
    fit fails keeps its row.

    Args:
        runs: A TOML file or its `Config`; or assessments by name.
        progress: A function of the stage, the items done and their total.

    Returns:
        The runs side by side, with their `ensemble`.

    Raises:
        InputError: If a variant's data or settings cannot be used.

    Example:
        >>> import assessment, spm
        >>> stock = spm.example("simulated")
        >>> runs = {f"n = {n}": assessment.assess(stock, spm.Model(fixed={"n": n})) for n in (1, 2)}
        >>> table = assessment.compare(runs).table()
    """
    if isinstance(runs, Mapping):
        if not runs or not all(isinstance(run, Assessment) for run in runs.values()):
            raise InputError("Give the results of assessment.assess, each by a name.")
        return Comparison({str(name): run for name, run in runs.items()}, _weights={})
    base = runs if isinstance(runs, Config) else read_config(runs)
    configs = [base, *base.variants.values()]
    inputs = {config.name: config.read() for config in configs}
    for config in configs:
        with config._blamed():
            build_setup(inputs[config.name].stock, inputs[config.name].model)
    return Comparison(
        {
            config.name: config._run(inputs[config.name], None)
            for config in tracked(configs, "runs", progress)
        },
        {config.name: (config.description, config._changes()) for config in configs},
        base._origin(),
        _weights={config.name: config._weight for config in configs},
    )
