"""What is done for one stock of a batch, wherever it runs."""

import dataclasses
import math
from collections.abc import Generator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from spm._batch import warm
from spm._common.errors import InputError, unknown
from spm._common.names import ReadOnly
from spm._data.stock import Stock
from spm._engine.lanes import Finish
from spm._engine.search import Task
from spm._laplace import run
from spm._laplace import starts as optimum
from spm._laplace.result import Fit, of_attempts
from spm._model.priors import LogNormal
from spm._model.settings import CORE_PARAMETERS, Model
from spm._problem.setup import Setup, build

Record: TypeAlias = dict[str, Any]  # one stock's results, in the types of JSON but with NaN
Finished: TypeAlias = list[tuple[str, Record]]

BASE = "base"
FALLBACKS: Mapping[str, Model] = ReadOnly(
    {"tight_n_prior": Model(priors={"n": LogNormal(2, 0.25)}), "schaefer": Model(fixed={"n": 2})},
    "fallback",
)
_WITH_ERRORS = ("BBmsy_last", "FFmsy_last", "B_last", "F_last", "Bmsy", "Fmsy", "MSY")
_OF_EXTENSIONS = ("FFmsy_last_without_season", "F_last_without_season", "Fmsy_last")
ESTIMATES = (
    *(name + part for name in _WITH_ERRORS for part in ("", "_log_sd")),
    "r",
    *CORE_PARAMETERS,
)


class Job(NamedTuple):
    name: str
    stock: Stock | InputError
    model: Model
    start: warm.WarmStart | None


@dataclasses.dataclass(frozen=True)
class Work:
    """What a batch does with each stock. Subclasses add to a converged or failed fit's record."""

    fallbacks: tuple[tuple[str, Model], ...]

    def settings(self) -> dict[str, Any]:
        """What a checkpoint must agree on."""
        return {"fallbacks": [(label, changes(model)) for label, model in self.fallbacks]}

    def finish(self) -> Finish | None:
        """Array code to run on the accelerator after each fit. Its result is `Outcome.extra`."""
        return None

    def finish_input(self, setup: Setup) -> Any:
        return ()

    def check(self, setup: Setup) -> None:
        """Raise InputError for a stock that is not worth fitting."""

    def plan(self, setup: Setup, earlier: optimum.Earlier | None) -> optimum.Plan:
        return optimum.plan(setup, earlier)

    def alternative(self, job: Job, fallback: Any) -> Model:
        """The model to try where the job's own fails. Raises InputError if it cannot be had."""
        return overlaid(job.model, fallback)

    def settles(self, fit: Fit) -> bool:
        """Whether a fit is good enough that no fallback is tried after it."""
        return fit.converged

    def summary(self, fit: Fit, label: str) -> Record:
        return _summary(fit, label)

    def record(self, fit: Fit) -> Record:
        return {}


def changes(model: Model) -> dict[str, Any]:
    """The settings that differ from the defaults."""
    default = Model()
    return {name: value for name, value in vars(model).items() if value != getattr(default, name)}


def overlaid(model: Model, fallback: Model) -> Model:
    """`model` with a fallback's settings on top: the stock keeps its other priors."""
    merged = {
        name: {**getattr(model, name), **value} if isinstance(value, Mapping) else value
        for name, value in changes(fallback).items()
    }
    return model.replace(**merged)


def named_fallbacks(fallbacks: Any) -> tuple[tuple[str, Model], ...]:
    if isinstance(fallbacks, Mapping):
        pairs = list(fallbacks.items())
    elif isinstance(fallbacks, Sequence) and not isinstance(fallbacks, str):
        pairs = [(f"fallback{i}", model) for i, model in enumerate(fallbacks, 1)]
    else:
        raise InputError(
            "fallbacks must be a list or a dictionary of models, such as spm.FALLBACKS, not"
            f" {fallbacks!r}."
        )
    for label, model in pairs:
        if not isinstance(model, Model) or label == BASE:
            raise InputError(
                f"The fallback {label!r} must be a spm.Model, under a name other than {BASE!r}."
            )
    return tuple((str(label), model) for label, model in pairs)


def listed(stocks: Any, model: Any, start_from: Any) -> list[Job]:
    if isinstance(stocks, Sequence) and all(isinstance(stock, Stock) for stock in stocks):
        names = [stock.name or f"stock{i}" for i, stock in enumerate(stocks, 1)]
        if len(set(names)) < len(names):
            raise InputError(
                "Some stocks have the same name. Pass a dictionary, with a name for each."
            )
        stocks = dict(zip(names, stocks, strict=True))
    if not isinstance(stocks, Mapping) or not all(isinstance(name, str) for name in stocks):
        raise InputError(
            "stocks must be a dictionary of spm.Stock with text as keys, as from spm.read_stocks,"
            " or a list of them."
        )
    models = model if isinstance(model, Mapping) else dict.fromkeys(stocks, model or Model())
    for name, given in models.items():
        if name not in stocks:
            raise unknown("stock among the models:", name, list(stocks)[:20])
        if not isinstance(given, Model):
            raise InputError(
                f"The model must be a spm.Model, or a dictionary of them by stock, not {given!r}."
            )
    starts, default = warm.starts(start_from, stocks), Model()
    return [
        Job(
            name,
            (
                stock
                if isinstance(stock, Stock | InputError)
                else InputError(f"This is a {type(stock).__name__}, not a spm.Stock.")
            ),
            models.get(name, default),
            starts.get(name),
        )
        for name, stock in stocks.items()
    ]


def failure(status: str, cause: str) -> Record:
    return {
        "model": BASE,
        "converged": False,
        "status": status,
        "cause": cause,
        "plausible": False,
        "flags": "",
        "notes": "",
        "objective": math.nan,
    }


def _summary(fit: Fit, label: str) -> Record:
    record = failure(fit.status.code, "" if fit.converged else str(fit.status)) | {"model": label}
    record["notes"] = " ".join(fit.stock.notes[len(fit.stock._remarks) :])
    if fit.converged:
        flags = " ".join(dict.fromkeys(flag.code for flag in fit.flags))
        record |= {
            "converged": True,
            "plausible": fit.plausible,
            "flags": flags,
            "objective": fit.objective,
        }
        with_errors = [*_WITH_ERRORS, *(name for name in _OF_EXTENSIONS if name in fit.estimates)]
        record |= {
            name: fit.estimates[name].estimate
            for name in (*with_errors, "r", "m", *fit._setup.parameters.places)
        }
        record |= {f"{name}_log_sd": fit.estimates[name].log_sd for name in with_errors}
    return record


def _fitted(
    job: Job, stock: Stock, model: Model, work: Work, snug: bool
) -> Generator[tuple[Setup, Task], run.Outcome, Fit]:
    setup = build(stock, model, snug=snug)
    work.check(setup)
    plan = work.plan(setup, job.start.for_setup(setup) if job.start else None)
    return of_attempts(setup, (yield from optimum.on(setup, plan)))


def steps(
    job: Job, work: Work, snug: bool = True
) -> Generator[tuple[Setup, Task], run.Outcome, Record]:
    """Yields each run that a stock needs, and returns its record. No fault of one stock escapes."""
    if isinstance(job.stock, InputError):
        return failure("bad_input", str(job.stock))
    try:
        fit = yield from _fitted(job, job.stock, job.model, work, snug)
        skipped = []
        for name, fallback in () if work.settles(fit) else work.fallbacks:
            try:
                model = work.alternative(job, fallback)
            except InputError as error:  # such as n = 2 outside the stock's own bounds
                skipped.append(f"The fallback {name} does not suit this model: {error}")
                continue
            other = yield from _fitted(job, job.stock, model, work, snug)
            if work.settles(other):
                cause = " ".join([f"The base model failed. {fit.status.cause}", *skipped])
                why = {"cause": cause, "_base_converged": fit.converged}
                return work.summary(other, name) | why | work.record(other)
        record = work.summary(fit, BASE) | work.record(fit)
        if skipped:
            record["cause"] = " ".join([record.get("cause", ""), *skipped]).strip()
        return record
    except InputError as error:
        return failure("bad_input", str(error))
    except Exception as error:
        return failure("error", f"{type(error).__name__}: {error}")


def perform(job: Job, work: Work) -> tuple[str, Record]:
    """Do a job on this thread."""
    with np.errstate(all="ignore"):
        return job.name, optimum.carried_out(steps(job, work))
