"""`spm taf`, which the four R scripts of a TAF folder call."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

import spm
from assessment._command import empirical, options, sheet, terminal
from assessment._config.config import Config, read_config
from assessment._report import csv, folder
from assessment._sheet import taf as scaffold
from spm import InputError
from spm._common.errors import unknown
from spm._common.progress import Progress

EPILOG = """\b
Example:
  spm init catch.csv --taf --stock-code rjh.27.9a --contact assessor@example.org
  spm taf data 2023_rjh.27.9a_assessment/assessment.toml

\b
Exit codes:
  0  the step's folder is written
  2  bad input, or the step before has not been run; nothing was written
"""
_SOURCE = "source"  # in data/: the files as they came, so that the model reads them as `spm` does


def _sources(config: Config) -> list[Path]:
    further = (*config._settings.values(), *config._sheet.values())
    return [*config._data.files, *(value for value in further if isinstance(value, Path))]


def _data(config: Config) -> dict[str, bytes]:
    stock = config.read().stock
    table, totals = stock.table(), ("catch", "effort")
    frames = {name: table[table["series"] == name].drop(columns="series") for name in totals}
    frames["indices"] = table[~table["series"].isin(totals)]
    files = {f"{name}.csv": csv.encode(rows) for name, rows in frames.items() if len(rows)}
    for path, name in scaffold.stored_names(_sources(config)).items():
        try:
            files[f"{_SOURCE}/{name}"] = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    return files


def _from_data(config: Config, root: Path) -> Config:
    """The same settings, for the copies that the step before has made."""
    names = scaffold.stored_names(_sources(config))
    copies = {path: root / "data" / _SOURCE / name for path, name in names.items()}
    for path, copy in copies.items():
        if not copy.is_file() or (path.is_file() and path.read_bytes() != copy.read_bytes()):
            raise InputError(f"{copy} is missing, or is older than {path}. Run data.R first.")

    def moved(settings: Any) -> dict[str, Any]:
        return {key: copies[x] if isinstance(x, Path) else x for key, x in settings.items()}

    data = config._data._replace(files=tuple(copies[path] for path in config._data.files))
    return dataclasses.replace(
        config, _data=data, _settings=moved(config._settings), _sheet=moved(config._sheet)
    )


def _model(config: Config, root: Path, progress: Progress | None) -> dict[str, bytes]:
    saved = empirical.read_references(root / scaffold.BOOT / "references.json", reset=False)
    found = sheet.worked_out(
        _from_data(config, root), {"references": saved}, lambda model: model, progress
    )
    files = found.decision._files(progress) if found.decision else {}
    typer.echo(found)
    return files | {"sheet.json": found._json()}


def _earlier(path: Path, step: str) -> "Any":
    from assessment._sheet.result import from_json  # which brings JAX

    if not path.is_file():
        raise InputError(f"{path} is missing. Run {step}.R first.")
    try:
        return from_json(path.read_bytes())
    except spm.InputError as error:
        raise InputError(f"{path}: {error}") from None


def taf(
    step: Annotated[str, typer.Argument(metavar="data|model|output|report", help="The step.")],
    file: Annotated[
        Path, typer.Argument(metavar="FILE.toml", help="The settings, at the top of the folder.")
    ] = Path(scaffold.SETTINGS),
    quiet: options.Quiet = False,
) -> None:
    """Run one step of a folder from spm init --taf. It writes only to the folder of its name."""
    with terminal.plain_errors():
        if step not in scaffold.STEPS:
            raise unknown("step", step, scaffold.STEPS)
        config, root = read_config(file), file.parent
        folder.check(root / step)
        if step == "data":
            files = _data(config)
        elif step == "model":
            with terminal.progress(quiet) as progress:
                files = _model(config, root, progress)
        elif step == "output":
            files = _earlier(root / "model" / "sheet.json", "model")._unrounded_files()
        else:
            found = _earlier(root / "output" / "results.json", "output")
            files = found._rounded_files("../model/report.html")
        folder.replace(root / step, files)
    typer.echo(f"Written: {root / step}")
