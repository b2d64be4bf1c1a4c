"""The production model, fitted again whenever advice is due."""

import copy
import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import hcr
from hcr._shared.advice import decide
from hcr._shared.scenarios import TARGETS, given_fields
from mse._operating import conditioning
from mse._procedures import fallbacks as ladder
from mse._procedures import scenarios, template
from mse._procedures.base import Replicates, Stage
from mse._procedures.continued import ALL_CORES, Continued, WarmRounds
from mse._procedures.fallbacks import Fallback, LastFit
from mse._procedures.stepwise import Advised, Data, Known, Rounds, Stepwise
from mse._settings import choice
from mse._simulation import Simulation
from spm import Fit, InputError, Model, ResultError, Stock
from spm._common.display import plain
from spm._common.periods import SAME_TIME
from spm._shared.batch import (
    BASE,
    Job,
    Record,
    Work,
    chosen_backend,
    locally,
    model_changes,
    overlaid,
)
from spm._shared.fits import (
    Attempt,
    Earlier,
    Plan,
    Room,
    Setup,
    absurdities,
    build_setup,
    full_search,
    run_converged,
    task,
)


@dataclasses.dataclass(frozen=True)
class _Assess(Work):
    """Keeps the first plausible fit, and works out no estimate that the rule does not read."""

    fallbacks: tuple[tuple[str, Any], ...]
    thorough: bool

    def alternative(self, job: Job, fallback: Fallback) -> Model:
        if isinstance(fallback, Model):
            return super().alternative(job, fallback)
        if not isinstance(job.start, Continued):
            raise InputError("There is no earlier fit.")
        return fallback._model(job.model, job.start.sound)

    def plan(self, setup: Setup, earlier: Earlier | None) -> Plan:
        """Unless it is thorough, a sound optimum near the last one ends the search."""
        if self.thorough or earlier is None:
            return (yield from full_search(setup, earlier))
        outcome = yield task(
            setup, *earlier[:3], steps=template.WARM_STEPS, tolerance=template.TOLERANCE
        )
        if run_converged(outcome) and not absurdities(setup, outcome):
            return [Attempt("earlier fit", outcome)]
        return (yield from full_search(setup))

    def settles(self, fit: Fit) -> bool:
        return fit.plausible

    def summary(self, fit: Fit, label: str) -> Record:
        kept = fit if fit.plausible else None
        return {"model": label, "fit": kept, "_base_converged": fit.converged}


class Refit(Stepwise):
    """Advice from the production model, fitted to each replicate's data as they grow.

    A fit to real data alone is that of `spm.fit`. Each later one starts from the last that was
    used. One that does not converge, or is implausible, has failed. The seven acceptance criteria
    are not judged.

    Args:
        rule: Any scenario of `hcr` without a timing of its own, or its name.
        model: By default that of a `ProductionModel`'s fit, or else `spm.Model()`.
        fallbacks: Models to try where the fit fails, as in `spm.fit_many`, or a `LastFit`.
            `mse.FALLBACKS` needs nothing of the stock, and seldom leaves a year without advice.
        fractile: Sets the fractile of the catch, and the rule's others that are not medians.
        advice_interval: The years that the advice stands. Each gets an equal share of the catch.
        intermediate: In a year between the catches and the advice, "f" carries on as last
            estimated, or the "advice" for it is taken.
        on_failure: Where every model fails: the "previous" advice, or "zero".
        thorough: Whether to look for other optima even where the warm start ends in a sound one.
        **changes: Fields of the scenario.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> rule = mse.Refit("ices2025", fractile=0.25, fallbacks=mse.FALLBACKS)
    """

    _chunk_size = 4
    _refits = True

    def __init__(
        self,
        rule: hcr.Scenario | str | Mapping[str, Any] = hcr.ICES_2025,
        model: Model | None = None,
        *,
        fallbacks: Mapping[str, Fallback] | Sequence[Fallback] = (),
        fractile: float | None = None,
        advice_interval: int = 1,
        intermediate: str = "f",
        on_failure: str = "previous",
        thorough: bool = False,
        **changes: Any,
    ) -> None:
        if not isinstance(model, Model | None):
            raise InputError(f"The model must be a spm.Model, not a {type(model).__name__}.")
        if not isinstance(thorough, bool):
            raise InputError(f"thorough must be True or False, not {thorough!r}.")
        self._scenario, self._model = scenarios.tuned(rule, fractile, changes), model
        self._work = _Assess(ladder.named(fallbacks), thorough)
        self._on_real_data: dict[float, tuple[Advised, dict[Any, Any]]] = {}
        self._shared: dict[Any, template.Shared | None] = {}
        self._intermediate = choice(intermediate, "intermediate", ("f", "advice"))
        fits = {"model": model, "fallbacks": dict(self._work.fallbacks), "thorough": thorough}
        timing = {"advice_interval": advice_interval, "intermediate": intermediate}
        rest = {"fractile": fractile, "on_failure": on_failure, **changes}
        super().__init__({"rule": hcr.scenario(rule)} | fits | timing | rest)
        self._settings |= changes  # None takes a field away, and `replace` must not bring it back

    @property
    def name(self) -> str:
        return self._scenario.name

    @property
    def description(self) -> str:
        labels = ", then ".join(self._fallback_labels())
        fallbacks = f" Where it fails, these models are tried: {labels}." if labels else ""
        return (
            f"The production model is fitted again for each advice.{fallbacks}"
            f" {self._scenario.description} {self._timing()}"
        )

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        fallbacks = {label: ladder.settings(one) for label, one in self._work.fallbacks}
        of_model = {} if self._model is None else {"model": model_changes(self._model)}
        return super().to_dict() | plain(of_model | {"fallbacks": fallbacks})

    def _identity(self) -> Any:
        return self.to_dict(), self._fallback_labels()

    def _fallback_labels(self) -> tuple[str, ...]:
        return tuple(label for label, _ in self._work.fallbacks)

    def _unrevised(self) -> bool:
        aims_at_fmsy = not given_fields(self._scenario).keys() & TARGETS
        shape = (self._model or Model()).fixed.get("n", 2)
        return aims_at_fmsy and self._intermediate == "f" and shape >= 1

    def _under(self, simulation: Simulation) -> "Refit":
        bound = copy.copy(self)
        bound._model = self._model or simulation.model._assessment_model()
        bound._on_real_data, bound._shared = {}, {}
        return bound

    def _prepare(self, simulation: Simulation) -> Known:
        known, seen = super()._prepare(simulation), simulation._outset.monitoring
        if self._intermediate == "advice" and seen.lag != 2:
            raise InputError(
                "intermediate='advice' is for one year between the catches and the advice. Give the"
                " model's Observation a lag of 2."
            )
        # A setting that cannot suit the data must not pass for a run of failed fits.
        stock, model = known.data(seen, seen.past, 0, {}).stock(), self._model or Model()
        build_setup(stock, model)
        for _, fallback in self._work.fallbacks:
            if isinstance(fallback, LastFit):
                continue
            try:
                other = overlaid(model, fallback)
            except InputError:
                if fallback in ladder.FALLBACKS.values():
                    continue  # one of ours that the stock's bounds on n rule out is passed over
                raise
            build_setup(stock, other)
        return known

    def _rounds(self, stage: Stage, replicates: Replicates) -> Rounds:
        """Where it can be, a warm refit is array code. That is the same fit, with no Python."""
        rule, seen, (years, lanes) = self._scenario, stage.monitoring, replicates.noise.catch.shape
        stage = stage._replace(backend=chosen_backend(stage.backend, lanes, years))
        needs_search = given_fields(rule).keys() & {*TARGETS, "safeguard_limit"}
        needs_host = self._work.thorough or self._intermediate == "advice"
        if needs_search or needs_host or rule.fractile_catch > 0.5:
            return super()._rounds(stage, replicates)
        like = template.stand_in(replicates.of_procedure, years)
        pattern = (like.catch > 0).tobytes(), (like.indices > 0).tobytes()

        def shared(now: int, room: Room | None = None) -> template.Shared | None:
            if (key := (now, room, pattern)) not in self._shared:
                model = self._model or Model()
                made = template.shared(like, seen, now, model, rule, self._interval, room)
                self._shared[key] = made
            return self._shared[key]

        if not (last := shared(len(like.catch) - 1)):
            return super()._rounds(stage, replicates)
        usual = template.is_like(replicates.of_procedure, like)
        of_year = functools.partial(shared, room=last.setup.room)
        return WarmRounds(
            self._advise, stage, replicates, last.setup, of_year, usual, self._interval
        )

    def _advise(self, data: Sequence[Data], backend: str) -> list[Advised]:
        seen, when = data[0]._monitoring, data[0].advice_year
        if not seen.only_real(round(when - seen.year[seen.past])):
            return self._assessed(data, backend)
        if when not in self._on_real_data:  # one fit serves all replicates
            memory = {name: start._replace(cold=True) for name, start in data[0].memory.items()}
            (advised,) = self._assessed([dataclasses.replace(data[0], memory=memory)], backend)
            kept = {name: start._replace(cold=False) for name, start in memory.items()}
            self._on_real_data[when] = advised, kept
        advised, kept = self._on_real_data[when]
        for one in data:
            one.memory.update(kept)
        return [advised] * len(data)

    def _assessed(self, data: Sequence[Data], backend: str) -> list[Advised]:
        jobs = []
        for lane, one in enumerate(data):
            stock: Stock | InputError
            try:
                stock = one.stock()
            except InputError as error:
                stock = error
            jobs.append(Job(str(lane), stock, self._model or Model(), one.memory.get("start")))
        where, workers = ("threads", None) if backend == ALL_CORES else (backend, 1)
        finished = locally(jobs, self._work, where, workers, None)
        records = dict(entry for some in finished for entry in some)
        return [self._from_fit(one, records[job.name]) for one, job in zip(data, jobs, strict=True)]

    def _from_fit(self, data: Data, record: Record) -> Advised:
        if record.get("status") == "error":
            raise ResultError(f"A fit stopped with {record['cause']}")
        fit, start = record.get("fit"), data.advice_year
        nothing = Advised(math.nan, unconverged=not record.get("_base_converged"))
        if fit is None:
            return nothing
        leaning = isinstance(dict(self._work.fallbacks).get(record["model"]), LastFit)
        data.memory["start"] = Continued(fit, data.memory["start"].sound if leaning else fit)
        timing: dict[str, Any] = {"interval": (start, start + self._interval)}
        one_year = abs(conditioning.catches_end(fit.stock) + 1 - start) < SAME_TIME
        if self._intermediate == "advice" and one_year:
            timing["intermediate_catch"] = data.previous_advice
        try:
            with np.errstate(all="ignore"):
                decision = decide(fit, self._scenario.replace(**timing))
                made = decision.made
                status = [made.estimate(n, 1.0, made.start).estimate for n in ("BBmsy", "FFmsy")]
        except ResultError:
            return nothing
        if not math.isfinite(decision.catch):
            return nothing
        if made.closed:  # its F/Fmsy is the one that the fishery would reopen from
            status[1] = 0.0
        used = (BASE, *self._fallback_labels()).index(record["model"])
        return Advised(
            decision.catch / self._interval, status[0], status[1], used, nothing.unconverged
        )
