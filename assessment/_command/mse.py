"""`spm mse` and `spm tune`."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeAlias, TypeVar

import typer

from assessment._command import options, terminal
from assessment._command.batch import _client
from assessment._command.terminal import Exit
from assessment._report import folder as folders
from spm import InputError
from spm._common import guard

if TYPE_CHECKING:
    from assessment._config.simulation import Study
    from mse import Evaluation, Procedure, Tuned

MSE_EPILOG = """\b
Examples:
  spm mse pollack.toml --out report
  spm mse wklife9/s*.toml --out report
  spm mse haddock.toml --out report --scheduler tcp://head:8786

\b
Exit codes:
  0  the report is written
  2  bad input; nothing was written
  3  the report is written, but a procedure stopped with an error
"""
TUNE_EPILOG = """\b
Example:
  spm tune albacore.toml --out tuned

\b
Exit codes:
  0  the report is written
  2  bad input; nothing was written
  4  the report is written, but on fresh random numbers the winner exceeds the risk limit
"""

Result = TypeVar("Result", "Evaluation", "Tuned")
File: TypeAlias = Annotated[
    Path, typer.Argument(metavar="FILE", help="A TOML file with the model and the procedures.")
]
Out: TypeAlias = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="FOLDER", help="For the report (default: report-FILE)."),
]
Workers: TypeAlias = Annotated[
    int | None, typer.Option(metavar="N", help="Threads (default: enough for all cores).")
]
Scheduler: TypeAlias = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
Backend: TypeAlias = Annotated[
    str,
    typer.Option(metavar="NAME", help="Of refits: threads, vmap, or auto for a GPU where it pays."),
]
Chunk: TypeAlias = Annotated[
    int | None, typer.Option(metavar="N", help="The replicates of a refit in one task.")
]
Elasticities: TypeAlias = Annotated[
    bool, typer.Option("--elasticities", help="Report those of the true reference points too.")
]


class _Places(NamedTuple):
    folder: Path
    checkpoint: Path


def _places(files: list[Path], out: Path) -> list[_Places]:
    """For each file, once it is clear that they can be written. Several get folders in `out`."""
    from spm._shared.batch import CHECKPOINT

    found = [_Places(out, Path(f"{out.resolve()}.checkpoint"))]
    if len(files) > 1:
        taken = ["tables", "figures", *(file.stem.casefold() for file in files)]
        for file in (file for file in files if taken.count(file.stem.casefold()) > 1):
            raise InputError(
                f"The report of {file} would go to the folder {file.stem!r}, which is taken. Give"
                " each file a name of its own."
            )
        folders.check(out)
        found = [
            _Places(out / file.stem, Path(f"{out.resolve()}.{file.stem}.checkpoint"))
            for file in files
        ]
    for folder, checkpoint in found:
        folders.check(folder)
        guard.claim(checkpoint, CHECKPOINT)
    return found


def _check_running(
    procedures: "Iterable[Procedure]", scheduler: str | None, running: dict[str, Any]
) -> None:
    from mse._shared import refits
    from spm._shared.batch import check_running

    backend, chunk_size = running["backend"], running["chunk_size"]
    check_running(running["workers"], chunk_size, backend, scheduler is not None)
    if any(map(refits, procedures)):
        return
    if chunk_size is not None or backend == "vmap":
        option = "--backend vmap" if backend == "vmap" else "--chunk-size"
        raise InputError(f"{option} has no effect, since no refit is run. Leave it out.")


def _reported(
    study: "Study",
    work: Callable[..., Result],
    places: "_Places",
    elasticities: bool,
    **running: Any,
) -> Result:
    from assessment._report import mse as mse_report

    origin = terminal.command() | study.origin()
    simulation = study.simulation(running["progress"])
    acceptance = study.acceptance(simulation)
    result = work(simulation, checkpoint=places.checkpoint, **running)
    report = mse_report.write(
        result, places.folder, origin, elasticities, acceptance, study.description
    )
    source = f"{mse_report.source_in_words(acceptance)}\n" if acceptance else ""
    typer.echo(f"{result}\n{source}Report: {report}")
    return result


def mse(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="TOML files, each with a model and procedures."),
    ],
    out: Out = None,
    elasticities: Elasticities = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    backend: Backend = "auto",
    chunk_size: Chunk = None,
    quiet: options.Quiet = False,
) -> None:
    """Test procedures in closed loop, and report their risk and yield.

    Several files each get a folder in the report. Finished replicates go to FOLDER.checkpoint as
    they end. After a kill, the same command resumes.
    """
    from assessment._config import simulation as config
    from assessment._report import mse as mse_report

    running = {"workers": workers, "backend": backend, "chunk_size": chunk_size}
    running["progress"] = not quiet
    with terminal.plain_errors():
        studies = [config.read(file) for file in files]
        procedures = [one for study in studies for one in study.procedures.values()]
        _check_running(procedures, scheduler, running)
        out = out or Path(f"report-{files[0].stem if len(files) == 1 else 'mse'}")
        every, results = _places(files, out), {}
        with _client(scheduler) as running["client"]:
            for study, places in zip(studies, every, strict=True):
                result = _reported(study, study.evaluate, places, elasticities, **running)
                results[places.folder.name] = result
        if len(files) > 1:
            typer.echo(f"Overview: {mse_report.write_overview(results, out, terminal.command())}")
        if any(result.errors for result in results.values()):
            raise typer.Exit(Exit.NO_ADVICE)
        for places in every:
            places.checkpoint.unlink(missing_ok=True)


def tune(
    file: File,
    out: Out = None,
    elasticities: Elasticities = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    backend: Backend = "auto",
    chunk_size: Chunk = None,
    quiet: options.Quiet = False,
) -> None:
    """Tune a procedure as the file's [tune] says, and check the winner on fresh random numbers.

    Finished trials go to FOLDER.checkpoint as they end. After a kill, the same command resumes.
    """
    from assessment._config import simulation as config

    with terminal.plain_errors():
        study = config.read(file)
        running = {"workers": workers, "backend": backend, "chunk_size": chunk_size}
        running["progress"] = not quiet
        search = study.search()
        _check_running([study.to_tune], scheduler, running)
        (places,) = _places([file], out or Path(f"report-{file.stem}"))
        with _client(scheduler) as running["client"]:
            result = _reported(study, search, places, elasticities, **running)
        places.checkpoint.unlink(missing_ok=True)
    if result.verdict == "fails":
        raise typer.Exit(Exit.REJECTED)
