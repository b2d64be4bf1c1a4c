"""`spm assess`."""

import dataclasses
import json
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import assessment
import hcr
import spm
from assessment._command import options, reading, terminal, timing, verdict
from assessment._command.terminal import Exit
from assessment._config.config import Config
from assessment._report import folder
from spm import InputError
from spm._common.progress import Progress
from spm._shared.reading import Choice, read_text

EPILOG = """\b
Examples:
  spm assess albacore.csv --out report
  spm assess ray.csv --catch Landings --index LPUE=0.5 --fix n=2 --prior r=0.27,0.3
  spm assess ray.toml --variant schaefer
  spm assess ray.csv --retro-test --accept "4=rho is within chance, p = 0.4"
  spm assess inp.json --interval 2027 2029 --intermediate-catch 310

\b
Exit codes:
  0  the report holds a catch; its verdict says whether it may be used
  2  bad input; nothing was written
  3  the fit failed or the rule cannot be applied; the report says why
  4  with --strict: the model is rejected, and no reviewer has accepted it
"""

Scenarios: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME|FILE.json",
        help="A rule's name or a file of scenarios, in place of the usual ones. Repeatable.",
    ),
]
WithPosterior: TypeAlias = Annotated[
    bool | None,
    typer.Option(
        "--posterior/--no-posterior",
        help="Sample the posterior too, and set its advice beside the fit's; takes up to a minute.",
        show_default=False,
    ),
]
PosteriorMethod: TypeAlias = Annotated[
    str | None, typer.Option(metavar="laplace|exact", help="How; it implies --posterior.")
]
Draws: TypeAlias = Annotated[
    int | None, typer.Option(metavar="N", help="For each chain; it implies --posterior.")
]
Explore: TypeAlias = Annotated[
    bool,
    typer.Option(
        "--explore",
        help=("If the model is not accepted, try the usual stabilising options and compare them."),
    ),
]
Save: TypeAlias = Annotated[
    Path | None,
    typer.Option(metavar="FILE.spm", help="Save the posterior, or else the fit, for spm.load."),
]


def scenarios_of(entries: list[str] | None) -> list[hcr.Scenario] | None:
    scenarios = []
    for entry in entries or ():
        if not entry.lower().endswith(".json"):
            scenarios.append(hcr.scenario(entry))
            continue
        try:
            listed = json.loads(read_text(Path(entry)))
            scenarios += [
                hcr.scenario(fields)
                for fields in (listed if isinstance(listed, list) else [listed])
            ]
        except json.JSONDecodeError as error:
            raise InputError(
                f"{entry}: Line {error.lineno} is not valid JSON ({error.msg}). Correct it."
            ) from None
        except InputError as error:
            raise InputError(f"{entry}: {error}") from None
    return scenarios if entries else None


def check_save(path: Path | None) -> None:
    if path:
        from spm._saved import archive

        archive.check(path)


def sampling(wanted: bool | None, config: Config, method: str | None, draws: int | None) -> Any:
    """The argument `posterior` of assess, from the options and a TOML file's table."""
    of_file, typed = config._settings.get("posterior"), options.given(method=method, draws=draws)
    if wanted is False and typed:
        raise InputError("--no-posterior leaves no use for --posterior-method or --draws.")
    if wanted is False or (of_file is None and not wanted and not typed):
        return False
    return {**(of_file or {}), **typed}


def explored(
    result: "assessment.Assessment", out: Path, progress: Progress | None
) -> tuple[dict[str, bytes], str]:
    """The files of the options compared, and what to say of them."""
    if result.verdict == "accepted":
        return {}, "The model is accepted, so there is nothing to explore."
    found = assessment.explore(result, progress=progress)
    files = {f"explore/{name}": content for name, content in found._files().items()}
    return files, f"{found}\n\nThe options compared: {out / 'explore' / 'report.html'}"


@reading.with_choice()
def assess(
    files: reading.Files,
    out: options.Out = Path("report"),
    variant: reading.Variant = None,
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
    scenario: Scenarios = None,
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
    posterior: WithPosterior = None,
    posterior_method: PosteriorMethod = None,
    draws: Draws = None,
    explore: Explore = False,
    save: Save = None,
    strict: Annotated[
        bool,
        typer.Option("--strict", help="Exit with 4 if the model is rejected (see also --grading)."),
    ] = False,
    quiet: options.Quiet = False,
) -> None:
    """Fit a stock, judge the seven ICES criteria, and write a report with catch advice.

    The folder gets report.html, results.json, tables/ and figures/. Options override the
    settings of a TOML file or an input list.
    """
    with terminal.plain_errors():
        config = reading.config(files, choice, name, unit, variant)
        given = config.read()
        given = dataclasses.replace(
            given, model=options.model(given.model, prior, fix, start, step, deterministic)
        )
        typed = options.given(
            rule=rule,
            scenarios=scenarios_of(scenario),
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
        typed["posterior"] = sampling(posterior, config, posterior_method, draws)
        folder.check(
            out, ("report.html", "results.json", *(["explore/report.html"] if explore else []))
        )
        check_save(save)
        with terminal.progress(quiet) as progress:
            result = config._run(given, progress, **typed)
            result = dataclasses.replace(result, _origin={**result._origin, **terminal.command()})
            if save:
                spm.save(result.posterior or result.fit, save)
            more, closing = explored(result, out, progress) if explore else ({}, "")
            if more:  # as one set of files, so that a later run takes the exploration away
                from assessment._report import page

                folder.replace(out, more | page.files(result, progress))
            else:
                result.write(out, progress=progress)
    if not explore and result.standing == "rejected":
        closing = "--explore tries the usual stabilising options and compares them."
    lines = [f"{given.stock}\n\n{result}\n", f"Report: {out / 'report.html'}"]
    typer.echo(
        "\n".join(
            [*lines, *([f"Saved: {save}"] if save else []), *([f"\n{closing}"] if closing else [])]
        )
    )
    if result.advice is None:
        raise typer.Exit(Exit.NO_ADVICE)
    if strict and result.standing == "rejected":
        raise typer.Exit(Exit.REJECTED)
