"""`spm check`."""

import dataclasses
import io
import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

import spm
from assessment._command import options, reading, terminal
from spm import InputError
from spm._common import atomic, guard
from spm._common.display import Printable, frame, year
from spm._shared.data import kind_of, totals_of
from spm._shared.model import checked_grid
from spm._shared.reading import Choice, input_of, opened

if TYPE_CHECKING:
    import pandas as pd

EPILOG = """\b
Examples:
  spm check albacore.csv
  spm check catchSWO.csv cpueSWO.csv seSWO.csv --plot swordfish.png

\b
Exit codes:
  0  the data can be fitted
  2  they cannot; the message says why
"""
_MAKER = "spm check"  # in the plot's metadata, so that only our own plots are replaced
_PLOT = guard.Kind("from spm check", lambda start: _MAKER.encode() in start[:1000])


def _listed(values: np.ndarray) -> str:
    kinds = [year(value) or "0" for value in np.unique(values.round(3))]
    return ", ".join(kinds) if len(kinds) <= 4 else f"{kinds[0]} to {kinds[-1]}"


class _Reading(Printable):
    def __init__(self, stock: spm.Stock, columns: list[dict[str, str]]) -> None:
        self.stock, self.columns = stock, columns

    def to_dict(self) -> dict[str, Any]:
        return self.stock.to_dict() | {"doubts": list(self.stock.doubts), "columns": self.columns}

    def _listed_columns(self) -> list[str]:
        widths = [
            max((len(entry[key]) for entry in self.columns), default=0)
            for key in ("column", "part")
        ]
        return [
            f"{row['column']:{widths[0]}}  {row['part']:{widths[1]}}  {row['reason']}".rstrip()
            for row in [{"column": "column", "part": "part", "reason": "why"}, *self.columns]
        ]

    def _parts(self) -> "list[str | pd.DataFrame]":
        stock = self.stock
        every: list[tuple[str, Any]] = [(kind_of(series), series) for series in totals_of(stock)]
        every += [(index.name, index) for index in stock.indices]
        every += [("covariate", stock.covariate)] if stock.covariate else []
        rows = []
        for name, series in every:
            used = series.value > (-np.inf if isinstance(series, spm.Covariate) else 0)
            time, value = series.time[used], series.value[used]
            rows.append(
                {"series": name, "used": len(time), "set aside": int((~used).sum())}
                | {"first": year(time[0]), "last": year(time[-1]), "timing": _listed(time % 1)}
                | {"lowest": value.min(), "highest": value.max()}
            )
        unit = f", with catches in {stock.catch.unit}" if stock.catch.unit else ""
        columns = [*self._listed_columns(), ""] if self.columns else []
        notes = [note for note in stock.notes if note not in stock.doubts]
        heading = f"Stock {stock.name}".strip() + unit
        return [heading, *stock.doubts, frame(rows, "series"), "", *columns, *notes]


def _plot(stock: spm.Stock, path: Path) -> None:
    from assessment import plots

    if path.suffix.lower() != ".png":
        raise InputError(f"--plot {path} must end in .png.")
    guard.claim(path, _PLOT)
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of missing glyphs
        plots.data(stock).savefig(buffer, format="png", dpi=130, metadata={"Software": _MAKER})
    atomic.write(path, buffer.getvalue(), _PLOT)


@reading.with_choice()
def check(
    files: reading.Files,
    plot: Annotated[
        Path | None,
        typer.Option(
            "--plot", "--out", "-o", metavar="FILE.png", help="The plot (default: STEM-data.png)."
        ),
    ] = None,
    no_plot: Annotated[bool, typer.Option("--no-plot", help="Write nothing.")] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print every value as JSON; plot only with --plot.")
    ] = False,
    variant: reading.Variant = None,
    *,
    choice: Choice,
    name: options.Name = None,
    unit: options.Unit = None,
) -> None:
    """Show how the data are read, and plot them. Nothing is fitted.

    Timing is the fraction of the year at which an index is taken or a catch interval starts.
    """
    with terminal.plain_errors():
        if plot and no_plot:
            raise InputError("--plot and --no-plot contradict each other. Keep one.")
        config = reading.config(files, choice, name, unit, variant)
        of_config = config._data
        with config._blamed():
            found = opened(of_config.files, of_config.choice, of_config.name, of_config.catch_unit)
            given = input_of(found, of_config.files, of_config.name, of_config.catch_unit)
        given = dataclasses.replace(given, model=config._model(given.model))
        stock = given.stock
        shown = _Reading(stock, [] if isinstance(found, spm.Input) else found.described())
        typer.echo(json.dumps(shown.to_dict(), indent=1) if as_json else shown)
        with config._blamed():
            checked_grid(stock, given.model)  # refuses a mistyped step before JAX loads
            from spm._shared.fits import build_setup

            build_setup(stock, given.model)
        if not no_plot and (plot or not as_json):
            path = plot or Path(f"{files[0].stem}-data.png")
            _plot(stock, path)
            typer.echo(f"\nPlot: {path}", err=as_json)
