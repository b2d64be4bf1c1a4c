"""`spm init`."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

import spm
from assessment._command import options, reading, sheet, terminal, verdict
from assessment._config import template
from assessment._config.sections import Data
from assessment._sheet import taf
from assessment._sheet.make import catch_years
from assessment._sheet.removals import read_discards
from assessment._sheet.settings import Settings
from assessment._sheet.xml import safe_name
from assessment._single import plan
from spm import InputError
from spm._common import atomic, guard, interrupt
from spm._common.periods import SAME_TIME
from spm._shared.reading import Choice

EPILOG = """\b
Examples:
  spm init albacore.csv
  spm init catch.csv surveys.xlsx --index spring=0.25 --unit t --out ray.toml
  spm init inp.json --taf --stock-code rjh.27.9a --contact assessor@example.org
"""


def _scaffold(
    data: Data,
    given: spm.Input,
    out: Path | None,
    of_sheet: dict[str, Any],
    discards: Path | None,
    reasons: dict[str, str] | None,
) -> Path:
    year = math.floor(catch_years(given.stock)[-1] + SAME_TIME) + 1
    code = of_sheet.get("stock_code") or given.stock.name
    root = out or Path(f"{year}_{safe_name(code)}_assessment")
    stored = taf.stored_names([*data.files, *filter(None, [discards])])
    paths = {file: f"{taf.BOOT}/{name}" for file, name in stored.items()}
    if discards:
        of_sheet = of_sheet | {"discards": paths[discards]}
    listed = [paths[file] for file in data.files]
    settings = template.text(data, given, root, of_sheet, reasons, listed)
    files = taf.files(given.stock, year, stored, of_sheet.get("contact", "unknown"), settings)
    for name in files:
        if (place := guard.real(root) / name).exists() or place.is_symlink():
            raise InputError(f"{root / name} exists. Move it, or choose another folder with --out.")
        guard.try_folder(place.parent)
    with interrupt.postponed():
        for name, content in files.items():
            (guard.real(root) / name).parent.mkdir(parents=True, exist_ok=True)
            atomic.write(root / name, content)
    return root


@reading.with_choice()
def init(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="The data, as for spm assess.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "-o",
            metavar="PATH",
            help="What to write (default: STEM.toml, or with --taf the folder's ICES name, here).",
        ),
    ] = None,
    *,
    choice: Choice,
    name: options.Name = None,
    unit: options.Unit = None,
    as_taf: Annotated[
        bool, typer.Option("--taf", help="Write a folder for ICES's TAF, with its four R scripts.")
    ] = False,
    stock_code: sheet.StockCode = None,
    contact: sheet.Contact = None,
    fitted_to: sheet.FittedTo = None,
    discard_percent: sheet.DiscardPercent = None,
    discards: sheet.Discards = None,
    tac: sheet.Tac = None,
    previous_advice: sheet.PreviousAdvice = None,
    accept: verdict.Accept = None,
) -> None:
    """Write a commented TOML file that describes an assessment of the data, or a TAF folder.

    It never overwrites a file.
    """
    with terminal.plain_errors():
        data = Data(tuple(files), choice, name, unit)
        given = data.read()
        of_sheet = options.given(
            stock_code=stock_code,
            contact=contact,
            fitted_to=fitted_to,
            discard_percent=discard_percent,
            tac=tac,
            previous_advice=previous_advice,
        )
        Settings(**of_sheet)
        reasons = verdict.decisions(accept, {})
        plan.checks(accept=reasons)
        if discards:
            read_discards(discards)
        if as_taf:
            path = _scaffold(data, given, out, of_sheet, discards, reasons)
            later = "in that folder, run data.R, model.R, output.R and report.R in turn"
        else:
            path = out or Path(f"{files[0].stem}.toml")
            if not reading.is_config(path):
                raise InputError(f"--out {path} must end in .toml.")
            if guard.real(path).exists():
                raise InputError(f"{path} exists. Move it, or choose another name with --out.")
            if discards:
                of_sheet["discards"] = template.relative(discards, path.parent)
            atomic.write(path, template.text(data, given, path, of_sheet, reasons).encode())
            quoted = terminal.quoted(str(path))
            later = f"spm assess {quoted}, or spm compare {quoted}"
    typer.echo(f"{given.stock}\n\nWritten: {path}\nNext: {later}")
