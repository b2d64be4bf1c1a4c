"""`spm mse` and `spm tune`."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypeVar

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


def _check_running(
    procedures: "Iterable[Procedure]", scheduler: str | None, running: dict[str, Any]
) -> None:
    from mse import Refit
    from spm._shared.batch import check_running

    backend, chunk_size = running["backend"], running["chunk_size"]
    check_running(running["workers"], chunk_size, backend, scheduler is not None)
    if any(isinstance(procedure, Refit) for procedure in procedures):
        return
    if chunk_size is not None or backend == "vmap":
        option = "--backend vmap" if backend == "vmap" else "--chunk-size"
        raise InputError(f"{option} has no effect, since no refit is run. Leave it out.")


def _reported(
    study: "Study",
    procedures: "Iterable[Procedure]",
    work: Callable[..., Result],
    out: Path | None,
    scheduler: str | None,
    elasticities: bool,
    **running: Any,
) -> Result:
    from assessment._report import mse as mse_report
    from spm._shared.batch import CHECKPOINT

    _check_running(procedures, scheduler, running)
    folder = out or Path(f"report-{study.top.file.stem}")
    folders.check(folder)
    origin, checkpoint = terminal.command() | study.origin(), Path(f"{folder.resolve()}.checkpoint")
    guard.claim(checkpoint, CHECKPOINT)
    with _client(scheduler) as client:
        simulation = study.simulation(running["progress"])
        acceptance = study.acceptance(simulation)
        result = work(simulation, client=client, checkpoint=checkpoint, **running)
    report = mse_report.write(result, folder, origin, elasticities, acceptance, study.description)
    if not getattr(result, "errors", None):
        checkpoint.unlink(missing_ok=True)
    source = f"{mse_report.source_in_words(acceptance)}\n" if acceptance else ""
    typer.echo(f"{result}\n{source}Report: {report}")
    return result


def mse(
    file: File,
    out: Out = None,
    elasticities: Elasticities = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    backend: Backend = "auto",
    chunk_size: Chunk = None,
    quiet: options.Quiet = False,
) -> None:
    """Test procedures in closed loop, and report their risk and yield.

    Finished replicates go to FOLDER.checkpoint as they end. After a kill, the same command resumes.
    """
    from assessment._config import simulation as config
    from mse import evaluate

    with terminal.plain_errors():
        study = config.read(file)

        def work(simulation: Any, **running: Any) -> "Evaluation":
            with study.top.blamed():
                return evaluate(simulation, study.procedures, terms=study.terms, **running)

        running = {"workers": workers, "backend": backend, "chunk_size": chunk_size}
        running["progress"] = not quiet
        procedures = study.procedures.values()
        result = _reported(study, procedures, work, out, scheduler, elasticities, **running)
    if result.errors:
        raise typer.Exit(Exit.NO_ADVICE)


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
        result = _reported(study, [study.to_tune], search, out, scheduler, elasticities, **running)
    if result.verdict == "fails":
        raise typer.Exit(Exit.REJECTED)
