"""`spm sheet`."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import assessment
import spm
from assessment._command import (
    advise,
    assess,
    empirical,
    options,
    reading,
    terminal,
    timing,
    verdict,
)
from assessment._config.config import Config
from assessment._config.sheet import OF_RULES
from assessment._report import folder
from spm._common.progress import Progress
from spm._shared.reading import Choice

EPILOG = """\b
Examples:
  spm sheet inp.json --stock-code rjh.27.9a --contact assessor@example.org \\
      --fitted-to landings --discard-percent 8 --tac 300 --previous-advice 231
  spm sheet ray.toml --accept "4=rho is within chance, p = 0.4" --out sheet

\b
Exit codes:
  0  the sheet holds a catch; its page says whether it may be used
  2  bad input; nothing was written
  3  neither the model nor a rule gives a catch; the page says why
  4  with --strict: the model is not accepted, or the XML files cannot be written
"""


def _option(flag: str, metavar: str, meaning: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning)


StockCode: TypeAlias = Annotated[
    str | None, _option("--stock-code", "CODE", "ICES's code of the stock, for the XML files.")
]
Contact: TypeAlias = Annotated[
    str | None, _option("--contact", "EMAIL", "The assessor's address, for the XML files.")
]
FittedTo: TypeAlias = Annotated[
    str | None, _option("--fitted-to", "catch|landings", "What the series of catches holds.")
]
DiscardPercent: TypeAlias = Annotated[
    float | None,
    _option("--discard-percent", "X", "Of the total catch (default: the last three years' mean)."),
]
Discards: TypeAlias = Annotated[
    Path | None, _option("--discards", "FILE", "A table of year,discards, if the data have none.")
]
Tac: TypeAlias = Annotated[float | None, _option("--tac", "X", "The TAC of the interim year.")]
PreviousAdvice: TypeAlias = Annotated[
    float | None, _option("--previous-advice", "X", "The advice for the interim year.")
]


def worked_out(
    config: Config,
    typed: dict[str, Any],
    changed: Callable[[spm.Model], spm.Model],
    progress: Progress | None,
) -> "assessment.Sheet":
    """The sheet of a TOML file or of data, with the `typed` settings laid over the file's."""
    given = {**config._settings, **config._sheet, **typed}
    if "advice_year" in typed and "interval" not in typed:  # an option goes before the file
        given.pop("interval", None)
    lengths = given.pop("lengths", None)
    data, unfitted = advise.read(config, lengths, given.pop("rule_index", None), changed)
    unit = given.pop("length_unit", None)
    given["lengths"] = empirical.read_lengths(lengths, unit, config._data.choice)
    with config._blamed():
        found = assessment.sheet(data, unfitted, **given, progress=progress)
    further = [x for x in (*given.values(), lengths) if isinstance(x, Path)]
    toml = (table.file for table in config._tables[:1])
    origin = empirical.origin(*dict.fromkeys([*toml, *config._data.files, *further]))
    decision = found.decision and dataclasses.replace(found.decision, _origin=origin)
    return dataclasses.replace(found, decision=decision, _origin=origin)


@reading.with_choice()
@empirical.with_settings(OF_RULES)
def sheet(
    files: reading.Files,
    out: options.Out = Path("sheet"),
    variant: reading.Variant = None,
    stock_code: StockCode = None,
    contact: Contact = None,
    fitted_to: FittedTo = None,
    discard_percent: DiscardPercent = None,
    discards: Discards = None,
    tac: Tac = None,
    previous_advice: PreviousAdvice = None,
    purpose: Annotated[
        str | None, _option("--purpose", "Advice|InitAdvice|Bench", "Of the XML files.")
    ] = None,
    model_name: Annotated[
        str | None, _option("--model-name", "TEXT", "The model's name in SAG (default SPiCT).")
    ] = None,
    all_fractiles: Annotated[
        bool, typer.Option("--all-fractiles", help="Add Fmsy with all three fractiles at 0.35.")
    ] = False,
    f_scan: Annotated[
        bool, typer.Option("--f-scan", help="Add F in steps of 0.01, to Fmsy's upper limit.")
    ] = False,
    *,
    choice: Choice,
    name: options.Name = None,
    unit: options.Unit = None,
    prior: options.Priors = None,
    fix: options.Fixed = None,
    start: options.Start = None,
    step: options.Step = None,
    deterministic: options.Deterministic = False,
    rule: options.Rule = None,
    scenario: assess.Scenarios = None,
    interval: options.Interval = None,
    intermediate_catch: timing.IntermediateCatch = None,
    intermediate_sd_factor: timing.IntermediateSdFactor = None,
    short_lived: options.ShortLived = False,
    grading: verdict.Grading = None,
    accept: verdict.Accept = None,
    retro_test: verdict.RetroTest = False,
    peels: verdict.Peels = None,
    peel_indices: verdict.PeelIndices = None,
    restarts: options.Restarts = None,
    seed: options.Seed = None,
    posterior: assess.WithPosterior = None,
    posterior_method: assess.PosteriorMethod = None,
    draws: assess.Draws = None,
    explore: assess.Explore = False,
    save: assess.Save = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 4 unless the XML files are written.")
    ] = False,
    lengths: empirical.LengthsFile = None,
    length_unit: empirical.LengthUnit = None,
    rule_index: advise.RuleIndex = None,
    references: advise.ReferencesFile = None,
    reset_references: empirical.Reset = False,
    quiet: options.Quiet = False,
    **settings: Any,
) -> None:
    """Assess a stock, and write the tables, graphs and XML files of its ICES advice sheet.

    The advice is for two years after the last catch. If the model is not accepted, its tables are
    marked as not for use, and the decision tree's empirical rule gets a table.
    """
    with terminal.plain_errors():
        config = reading.config(files, choice, name, unit, variant)
        typed = empirical.parsed(settings) | options.given(
            stock_code=stock_code,
            contact=contact,
            fitted_to=fitted_to,
            discard_percent=discard_percent,
            discards=discards,
            tac=tac,
            previous_advice=previous_advice,
            purpose=purpose,
            model_name=model_name,
            all_fractiles=all_fractiles,
            f_scan=f_scan,
            rule=rule,
            scenarios=assess.scenarios_of(scenario),
            interval=interval,
            intermediate_catch=timing.catches(intermediate_catch),
            intermediate_sd_factor=intermediate_sd_factor,
            short_lived=short_lived,
            grading=grading,
            accept=verdict.decisions(accept, config._settings),
            retro_test=retro_test,
            peels=peels,
            peel_indices=peel_indices,
            restarts=restarts,
            seed=seed,
            lengths=lengths,
            length_unit=length_unit,
            rule_index=rule_index,
        )
        typed["posterior"] = assess.sampling(posterior, config, posterior_method, draws)
        kept = empirical.KeptReferences(references, files[0], reset_references)
        folder.check(out)
        assess.check_save(save)

        def changed(model: spm.Model) -> spm.Model:
            return options.model(model, prior, fix, start, step, deterministic)

        with terminal.progress(quiet) as progress:
            found = worked_out(config, typed | {"references": kept.saved}, changed, progress)
            result = found.decision.assessment if found.decision else None
            if (save or explore) and result is None:
                raise spm.InputError(f"There is no fit to save or explore. {found.cautions[0]}")
            closing = [kept.save(found.decision.references if found.decision else None)]
            more: dict[str, bytes] = {}
            if result and save:
                spm.save(result.posterior or result.fit, save)
                closing.append(f"Saved: {save}")
            if result and explore:
                more, words = assess.explored(result, out, progress)
                closing.append(words)
            folder.replace(out, more | found._files(progress))
    closing += [f"XML: {out / file}" for file in found._xml()]
    typer.echo("\n".join([str(found), "", *filter(None, closing), f"Sheet: {out / 'report.html'}"]))
    if found.catch is None and not found.rule:
        raise typer.Exit(terminal.Exit.NO_ADVICE)
    if strict and not found._xml():
        raise typer.Exit(terminal.Exit.REJECTED)
