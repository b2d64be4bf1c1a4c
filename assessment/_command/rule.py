"""`spm rule`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import hcr
from assessment._command import empirical, options, reading, terminal
from assessment._report import folder as folders
from assessment._report import rule as rule_report
from hcr._empirical.rules import RULES
from hcr._shared.empirical import OPTIONS, SETTINGS, read_history_and_lengths
from spm import InputError
from spm._shared.reading import Choice

EPILOG = """\b
Examples:
  spm rule rb d.csv --previous-advice 800
  spm rule rfb d.csv --lengths l.csv --linf 50 --k 0.25 --previous-advice 800
  spm rule chr_short sprat.csv --harvest-rate 0.2 --json
  spm rule catch_only landings.csv --previous-advice 80 --buffer-year 2024

\b
Exit codes:
  0  advice was given
  2  bad input, or the rule cannot be applied to these data
"""


@reading.with_choice(("time", "catch", *OPTIONS))
@empirical.with_settings(SETTINGS)
def rule(
    rule: Annotated[
        str, typer.Argument(metavar="NAME", help=f"One of {', '.join(hcr.EMPIRICAL_RULES)}.")
    ],
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Tables with a year, an index, and any of catch, landings, discards, advice.",
        ),
    ],
    lengths: empirical.LengthsFile = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FOLDER",
            help="Where to write the report (default: report-NAME, or nowhere with --json).",
        ),
    ] = None,
    as_json: empirical.Json = False,
    references: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.json", help="Read the reference values here, or save them on first use."
        ),
    ] = None,
    reset_references: empirical.Reset = False,
    *,
    choice: Choice,
    index: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column of the index.")
    ] = None,
    name: options.Name = None,
    unit: options.Unit = None,
    length_unit: empirical.LengthUnit = None,
    **settings: Any,
) -> None:
    """Apply an empirical rule, print the ICES advice table, and write a report.

    YEARS are written as in 2015,2017-2021. An option that the rule has no use for is refused.
    """
    with terminal.plain_errors():
        saved = empirical.read_references(references, reset_references)
        without_index = rule in RULES and RULES[rule].index is None
        if without_index and index not in (None, "none"):
            raise InputError(f"--index has no effect on the {rule} rule. Leave it out.")
        of_data = empirical.for_data(choice, files, lengths)
        advice = hcr.empirical_advice(
            rule,
            read_history_and_lengths(files, of_data, False if without_index else index, name, unit),
            empirical.read_lengths(lengths, length_unit, choice),
            references=saved,
            **empirical.parsed(settings),
        )
        fixes_values = advice.references.values or RULES[rule].periodic_buffer
        if references and not fixes_values:
            raise InputError(f"--references has no effect: {rule} fixes no value. Leave it out.")
        origin = empirical.origin(*files, lengths)
        folder = out or (None if as_json else Path(f"report-{rule}"))
        if folder:
            folders.check(folder)
        closing = (
            [empirical.save_references(references, saved, advice.references)] if references else []
        )
        closing += [f"Report: {rule_report.write(advice, folder, origin)}"] if folder else []
    if as_json:
        typer.echo(json.dumps(rule_report.results(advice, origin), indent=1, allow_nan=False))
    else:
        typer.echo("\n".join([str(advice), "", *closing]))
