"""`spm batch`."""

import codecs
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import assessment
import hcr
import spm
from assessment._command import options, reading, terminal, verdict
from assessment._command.terminal import Exit
from assessment._report import csv
from spm import InputError
from spm._common import atomic, guard
from spm._common.errors import unknown
from spm._shared.data import remarks_of
from spm._shared.model import PARAMETERS, family
from spm._shared.reading import BATCH_SIZE, Choice, blamed, one_table

if TYPE_CHECKING:
    import pandas as pd

EPILOG = """\b
Examples:
  spm batch stocks.csv --out advice.csv
  spm batch stocks.csv --out advice.csv --fallbacks --criteria
  spm batch stocks.csv --out 2027.csv --start-from 2026.csv --scheduler tcp://head:8786

\b
Exit codes:
  0  the table is written; each row has its own status
  2  bad input; nothing was written
  3  no stock has advice; the table says why
"""
_MOST_SHOWN = 5


def _is_our_table(start: bytes) -> bool:
    """By its heading. A column that the user has put at either end makes it theirs."""
    heading = start.removeprefix(codecs.BOM_UTF8).partition(b"\n")[0].rstrip(b"\r")
    return heading.startswith(b"stock,model,converged,status,") and heading.endswith(
        b",flags,cause,notes"
    )


_TABLE = guard.Kind("the table of an earlier batch", _is_our_table)


def _own_priors(path: Path, model: spm.Model, stocks: dict[str, Any]) -> dict[str, spm.Model]:
    models = dict.fromkeys(stocks, model)
    with blamed(path):
        table = one_table(path, Choice(), BATCH_SIZE)
        if [name.lower() for name in table.header] not in (
            ["stock", "quantity", "median", "sd", *more] for more in ([], ["time"])
        ):
            raise InputError(
                "The header must be stock,quantity,median,sd, with time after it for priors on"
                " states."
            )
        values = zip(*(table.numbers(place) for place in range(2, len(table.header))), strict=True)
        seen = set()
        for name, quantity, numbers, place in zip(
            table.texts(0), table.texts(1), values, table.places, strict=True
        ):
            cells = [repr(float(number)) for number in numbers if not math.isnan(number)]
            try:
                if name not in stocks:
                    raise unknown("stock", name, list(stocks)[:20])
                if (name, quantity) in seen:
                    raise InputError(f"{name!r} has a prior on {quantity} already. Keep one.")
                seen.add((name, quantity))
                models[name] = options.model(
                    models[name],
                    [f"{quantity}={','.join(cells)}"],
                    None,
                    None,
                    None,
                    False,
                )
            except InputError as error:
                raise InputError(f"In {place}: {error}") from None
    return models


def _earlier(path: Path) -> "pd.DataFrame":
    import pandas as pd

    with blamed(path):
        table = one_table(path, Choice(), BATCH_SIZE)
        if table.header[0] != "stock":
            raise InputError("The first column must be stock. Give the table of an earlier batch.")
        wanted = [
            (place, name) for place, name in enumerate(table.header) if family(name) in PARAMETERS
        ]
        names = [csv.revived(name) for name in table.texts(0)]
        return pd.DataFrame({name: table.numbers(place) for place, name in wanted}, index=names)


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    from spm._shared.batch import distributed

    connect = distributed().Client
    try:
        client = connect(address, timeout=15, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check the address, and that it"
            " is running."
        ) from None
    with client:
        yield client


def _write(table: "pd.DataFrame", out: Path) -> None:
    try:
        atomic.write(out, csv.encode(table), _TABLE)
    except InputError as error:
        raise InputError(f"{error} No fit is lost if the same command is run again.") from None


def _by_message(of_stocks: Mapping[str, Iterable[str]], column: str) -> Iterator[str]:
    """Each message once, with its stocks unless it holds for all."""
    found: dict[str, list[str]] = {}
    for name, messages in of_stocks.items():
        for message in filter(None, messages):
            found.setdefault(message, []).append(name)
    for message, names in list(found.items())[:_MOST_SHOWN]:
        more = f" and {len(names) - _MOST_SHOWN} more" if len(names) > _MOST_SHOWN else ""
        whose = f" (For {', '.join(names[:_MOST_SHOWN])}{more}.)"
        yield message if len(names) == len(of_stocks) else message + whose
    if len(found) > _MOST_SHOWN:
        yield f"The table's column {column} has {len(found) - _MOST_SHOWN} more like these."


def _summary(table: "pd.DataFrame", stocks: Mapping[str, Any]) -> Iterator[str]:
    read = {name: found for name, found in stocks.items() if isinstance(found, spm.Stock)}
    if first := next(iter(read.values()), None):
        yield from (remark for remark in remarks_of(first) if remark not in first.doubts)
    advised = table[table["tac"].notna()]
    yield f"{len(advised)} of {len(table)} stocks have a catch."
    counts = table.groupby(["status", "model", "verdict"]).size().reset_index(name="stocks")
    yield counts.to_string(index=False)
    yield from _by_message({name: found.doubts for name, found in read.items()}, "doubts")
    yield from _by_message({name: [text] for name, text in advised["caution"].items()}, "caution")


@reading.with_choice()
def batch(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Tables with stock, year, catch and index columns."),
    ],
    out: Annotated[
        Path,
        typer.Option(
            "--out", "-o", metavar="TABLE", help="The CSV file to write, with a row for each stock."
        ),
    ],
    stock: Annotated[
        str, typer.Option(metavar="COLUMN", help="The column of the stocks' names.")
    ] = "stock",
    *,
    choice: Choice,
    prior: options.Priors = None,
    stock_priors: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Priors of single stocks: a CSV file with stock,quantity,median,sd.",
        ),
    ] = None,
    fix: options.Fixed = None,
    step: options.Step = None,
    deterministic: options.Deterministic = False,
    rule: options.Rule = None,
    interval: options.Interval = None,
    fallbacks: Annotated[
        bool,
        typer.Option("--fallbacks", help="Where a fit fails, try a tight prior on n, then n = 2."),
    ] = False,
    criteria: Annotated[
        bool, typer.Option("--criteria", help="Judge the seven criteria too; much slower.")
    ] = False,
    grading: verdict.Grading = None,
    peels: verdict.Peels = None,
    restarts: options.Restarts = None,
    seed: options.Seed = None,
    short_lived: options.ShortLived = False,
    start_from: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="An earlier batch's table, for warm starts."),
    ] = None,
    backend: Annotated[
        str, typer.Option(metavar="NAME", help="threads, vmap, or auto for a GPU where it pays.")
    ] = "auto",
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Threads (default: two for each core).")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."),
    ] = None,
    chunk_size: Annotated[
        int | None,
        typer.Option(metavar="N", help="Stocks in one task, or side by side under vmap."),
    ] = None,
    quiet: options.Quiet = False,
) -> None:
    """Fit many stocks, and write a table of their status and catch advice.

    Finished stocks go to TABLE.checkpoint as they end. After a kill, the same command resumes.
    """
    with terminal.plain_errors():
        if out.suffix.lower() != ".csv":
            raise InputError(f"--out {out} must be the name of a CSV file, such as advice.csv.")
        checks = options.given(
            grading=grading, peels=peels, restarts=restarts, seed=seed, short_lived=short_lived
        )
        if checks and not criteria:
            flag = f"--{next(iter(checks)).replace('_', '-')}"
            raise InputError(f"{flag} has no effect without --criteria. Add that, or leave it out.")
        for path in filter(None, (*files, stock_priors, start_from)):
            guard.reading(path)
        guard.claim(out, _TABLE)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the table and the summary say it
            stocks = spm.read_stocks(files, stock=stock, **choice.given())
        model = options.model(spm.Model(), prior, fix, None, step, deterministic)
        checkpoint = out.with_name(f"{out.name}.checkpoint")
        with _client(scheduler) as client:
            table = assessment.advise_many(
                stocks,
                _own_priors(stock_priors, model, stocks) if stock_priors else model,
                rule=hcr.scenario(rule or hcr.ICES_2025).replace(interval=interval),
                criteria=criteria,
                **checks,
                fallbacks=spm.FALLBACKS if fallbacks else (),
                start_from=_earlier(start_from) if start_from else None,
                backend=backend,
                workers=workers,
                client=client,
                chunk_size=chunk_size,
                checkpoint=checkpoint,
                progress=not quiet,
            )
        _write(table, out)
        checkpoint.unlink(missing_ok=True)
    typer.echo("\n".join([*_summary(table, stocks), f"Table: {out}"]))
    if table["tac"].isna().all():
        raise typer.Exit(Exit.NO_ADVICE)
