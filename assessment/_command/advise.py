"""`spm advise`."""

import dataclasses
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import assessment
import spm
from assessment._command import empirical, options, reading, terminal, timing, verdict
from assessment._config.config import Config
from assessment._report import folder
from assessment._tree import sources
from hcr._empirical.rules import TREE_RULES, using
from hcr._shared.empirical import SETTINGS
from spm._shared.reading import Choice

EPILOG = """\b
Examples:
  spm advise plaice.csv --lengths l.csv --linf 50 --k 0.25 --previous-advice 800
  spm advise sprat.csv --k 0.6 --harvest-rate 0.2

\b
Exit codes:
  0  the report holds advice
  2  bad input; no report was written
  3  no method gives advice; the report says why
"""


_OF_CONFIG = (
    *("rule", "interval", "report_at", "intermediate_catch", "intermediate_sd_factor"),
    *("short_lived", "peels", "restarts", "seed", "grading", "accept", "retro_test"),
    "peel_indices",
)

ReferencesFile: TypeAlias = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.json",
        help="The saved reference values (default: beside FILE, as STEM.references.json).",
    ),
]
RuleIndex: TypeAlias = Annotated[
    str | None,
    typer.Option(metavar="COLUMN", help="Among several indices, that of the empirical rules."),
]


def read(
    config: Config,
    lengths: Path | None,
    rule_index: str | None,
    changed: Callable[[spm.Model], spm.Model],
) -> tuple[Any, spm.Model | None]:
    """The data with their model; and that model alone if they are too few to fit it."""
    given = config._data
    choice = empirical.for_data(given.choice, given.files, lengths)
    data = sources.of_file(given.files, choice, rule_index, given.name, given.catch_unit)
    if isinstance(data.model, str):
        return data, changed(config._model(spm.Model()))
    model = changed(config._model(data.model.model))
    return data._replace(model=dataclasses.replace(data.model, model=model)), None


@reading.with_choice()
@empirical.with_settings([name for name in SETTINGS if {*using(name)} & {*TREE_RULES}])
def advise(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="The data, as for spm assess or for spm rule."),
    ],
    lengths: empirical.LengthsFile = None,
    out: options.Out = Path("report"),
    as_json: empirical.Json = False,
    references: ReferencesFile = None,
    reset_references: empirical.Reset = False,
    variant: reading.Variant = None,
    *,
    choice: Choice,
    rule_index: RuleIndex = None,
    name: options.Name = None,
    unit: options.Unit = None,
    length_unit: empirical.LengthUnit = None,
    prior: options.Priors = None,
    fix: options.Fixed = None,
    start: options.Start = None,
    step: options.Step = None,
    deterministic: options.Deterministic = False,
    rule: options.Rule = None,
    interval: options.Interval = None,
    intermediate_catch: timing.IntermediateCatch = None,
    intermediate_sd_factor: timing.IntermediateSdFactor = None,
    short_lived: Annotated[
        bool, typer.Option("--short-lived", help="The stock is short-lived, though k is not given.")
    ] = False,
    accept_marginal: Annotated[
        bool,
        typer.Option(
            "--accept-marginal", help="Advise by a marginal model, with no reason on record."
        ),
    ] = False,
    accept: verdict.Accept = None,
    grading: verdict.Grading = None,
    retro_test: verdict.RetroTest = False,
    peels: verdict.Peels = None,
    peel_indices: verdict.PeelIndices = None,
    restarts: options.Restarts = None,
    seed: options.Seed = None,
    quiet: options.Quiet = False,
    **settings: Any,
) -> None:
    """Follow the ICES decision tree: the model if it is accepted, or else an empirical rule.

    The report shows the path taken and what the other methods would advise. The reference values
    that an empirical rule fixes on first use are saved, and read back next time.
    """
    with terminal.plain_errors():
        config = reading.config(files, choice, name, unit, variant)
        of_config = config._data
        data, unfitted = read(
            config,
            lengths,
            rule_index,
            lambda model: options.model(model, prior, fix, start, step, deterministic),
        )
        typed = options.given(
            rule=rule,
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
        )
        of_file = {key: value for key, value in config._settings.items() if key in _OF_CONFIG}
        if of_file.keys() != config._settings.keys():
            unused = ", ".join(sorted(config._settings.keys() - of_file.keys()))
            typer.echo(f"Warning: spm advise does not use {unused} in {files[0]}.", err=True)
        settings = empirical.parsed(settings)
        if settings.get("advice_year") is not None:  # an option goes before the file's timing
            of_file = {
                key: value for key, value in of_file.items() if key not in ("interval", "report_at")
            }
        kept = empirical.KeptReferences(references, files[0], reset_references)
        folder.check(out)
        with terminal.progress(quiet) as progress:
            decision = assessment.advise(
                data,
                unfitted,
                lengths=empirical.read_lengths(lengths, length_unit, of_config.choice),
                references=kept.saved,
                accept_marginal=accept_marginal,
                **{**of_file, **typed},
                progress=progress,
                **settings,
            )
            decision = dataclasses.replace(
                decision,
                _origin=empirical.origin(*dict.fromkeys([*files, *of_config.files]), lengths),
            )
            on_references = kept.save(decision.references)
            report = decision.write(out, progress=progress)
    if as_json:
        typer.echo(json.dumps(decision.to_dict(), indent=1, allow_nan=False))
    else:
        typer.echo(
            "\n".join([str(decision), "", *filter(None, [on_references]), f"Report: {report}"])
        )
    if decision.advice is None:
        raise typer.Exit(terminal.Exit.NO_ADVICE)
