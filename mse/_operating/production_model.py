"""The production model as an operating model, conditioned on an assessment."""

import functools
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

import hcr
from forecast._engine.limits import BLIM
from hcr._shared.advice import decide
from mse._engine import loop, surplus
from mse._engine.loop import Noise, Points, Year
from mse._lanes import BLOCK, Draws, in_blocks
from mse._operating import conditioning
from mse._operating.base import Monitoring, OperatingModel, Outset
from spm import Fit, InputError, Model, Posterior
from spm._common import fork
from spm._common.display import frame, plain, year
from spm._common.kernel import Kernel
from spm._common.names import ReadOnly, keywords
from spm._common.periods import SAME_TIME
from spm._engine import production
from spm._engine.form import BIOMASS, FISHING
from spm._shared.batch import model_changes
from spm._shared.data import yearly_totals
from spm._shared.fits import outcome_of, parameters_of, regime_at, setup_of
from spm._shared.posterior import Moment, final_draws, sampler_arrays, sampler_settings
from spm._shared.reading import first_notes

if TYPE_CHECKING:
    import pandas as pd

_fished, _points = Kernel(loop.fished), Kernel(surplus.reference_points)
_NAMES = ("Bmsy", "Fmsy", "MSY")
_IDENTIFYING = ("name", "catch", "indices", "effort", "covariate")
_FARTHEST = 2.0  # the factor by which a stochastic reference point may stray and still be used


@keywords()
@dataclass(frozen=True, repr=False)
class ProductionModel(OperatingModel):
    """The fitted stock, carried on. Each replicate is a joint draw of its parameters and biomass.

    Its past is the real data. The errors of its future data have the fitted sizes, unless
    `observation` gives others. Its "SSB" is the exploitable biomass at the end of each year.

    Attributes:
        source: A converged `spm.Fit`, for draws from its normal approximation, or a `Posterior`.
        observation: The errors of the data.
        implementation: Those of the fleet.
        blim_over_bmsy: Sets Blim; by default 0.3.
        surveys: The indices that go on, each once a year at its latest timing. By default those
            with a value in the last three years of the indices.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> model = mse.ProductionModel(fit, observation=mse.Observation(lag=2))
    """

    source: Fit | Posterior
    _: KW_ONLY
    surveys: Sequence[str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.source, Fit | Posterior):
            kind = type(self.source).__name__
            raise InputError(f"Give the result of spm.fit or spm.sample, not a {kind}.")
        conditioning.check(self.fit)
        if self.surveys is not None:
            if not isinstance(self.surveys, list | tuple) or not self.surveys:
                raise InputError(f"surveys must be a list of index names, not {self.surveys!r}.")
            vars(self)["surveys"] = tuple(map(str, self.surveys))
        conditioning.carried_on(self.fit.stock, vars(self)["surveys"])
        if idle := [name for name in self.observation._changes() if name.startswith("length")]:
            raise InputError(f"{idle[0]} has no effect: this model has no lengths. Leave it out.")
        for name in () if self.fit.stock.indices else self.observation._changes():
            if name.startswith(("index", "survey", "hyperstability")):
                raise InputError(f"{name} has no effect: this stock has no index. Leave it out.")

    @property
    def fit(self) -> Fit:
        """The Laplace fit behind it."""
        return self.source if isinstance(self.source, Fit) else self.source.fit

    @property
    def name(self) -> str:
        return self.fit.stock.name

    @property
    def description(self) -> str:
        draws = "its normal approximation" if self.source is self.fit else "its posterior"
        return (
            f"The production model fitted to the data up to {year(self.fit.stock.end)}. Each"
            f" replicate draws its parameters and biomass from {draws}, and is judged by its own"
            " reference points. SSB stands for the exploitable biomass at the end of each year."
        )

    @property
    def reference_points(self) -> Mapping[str, float]:
        """The fit's estimates of Fmsy, Bmsy, MSY, Blim and B0. Each replicate has its own."""
        found = {name: self.fit.estimates[name].estimate for name in ("Fmsy", "Bmsy", "MSY")}
        blim = (self.blim_over_bmsy or BLIM) * found["Bmsy"]
        return ReadOnly(
            found | {"Blim": blim, "B0": self.fit.estimates["K"].estimate}, "reference point"
        )

    def _core(self, theta: np.ndarray) -> np.ndarray:
        """The core model's parameters from the fit's, with the m of the last regime."""
        core = theta[: production.CORE].copy()
        if self.fit.model.regimes:
            last = 1 + regime_at(self.fit.model, self.fit.last_time)
            core[production.M] = theta[parameters_of(self.fit).places[f"m{last}"]]
        return core

    def elasticities(self) -> "pd.DataFrame":
        """The percentage by which each reference point rises as each parameter grows by 1%."""
        points = functools.partial(
            surplus.reference_points, stochastic=setup_of(self.fit).problem.stochastic
        )
        fork.check()
        with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
            theta = self._core(outcome_of(self.fit).theta)
            slopes = np.asarray(jax.jit(jax.jacfwd(lambda x: jax.numpy.log(points(x))))(theta))
        columns = dict(zip(("m", "K", "n", "sdb"), slopes.round(12).T + 0.0, strict=False))
        return frame({"quantity": _NAMES} | columns, "quantity")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        source = {"data": self.fit.stock, "model": model_changes(self.fit.model)}
        if isinstance(self.source, Posterior):
            draws = hashlib.sha256(sampler_arrays(self.source)["parameters"].tobytes()).hexdigest()
            source["posterior"] = {"settings": sampler_settings(self.source), "sha256": draws}
        source["objective"] = round(self.fit.objective, 4)
        return plain({"kind": "ProductionModel"} | self._fields() | {"source": source})

    def _identity(self) -> dict[str, Any]:
        source = self.to_dict()["source"]
        # Just what the first checkpoints knew of the data. All the rest follows from it.
        data = {key: source["data"][key] for key in _IDENTIFYING}
        source["data"] = data | {"notes": list(first_notes(self.fit.stock))}
        return super()._identity() | {"source": source}

    @property
    def _first_year(self) -> float:
        return float(conditioning.past_years(self.fit.stock)[-1] + 1)

    @property
    def _years_without_catch(self) -> tuple[float, float] | None:
        end = conditioning.catches_end(self.fit.stock)
        return (end, self._first_year) if end < self._first_year - SAME_TIME else None

    @property
    def _doubts(self) -> tuple[str, ...]:
        return self.fit.stock.doubts

    def _assessment_model(self) -> Model:
        return self.fit.model

    @cached_property
    def _spreads(self) -> dict[str, float]:
        start = self._first_year
        made, _, _, catch, _ = decide(self.fit, hcr.Scenario("fmsy", interval=(start, start + 1)))
        biomass, f = (made.estimate(name, 1.0, made.start).log_sd for name in ("BBmsy", "FFmsy"))
        return {"biomass_sd": biomass, "f_sd": f, "catch_sd": catch.log_sd}

    def _assessment_errors(self) -> dict[str, float]:
        return dict(self._spreads)

    def _moments(self, draws: Draws) -> list[Moment]:
        """The joint draws, in parts. A posterior's are shuffled, and used again once all are."""
        if isinstance(self.source, Fit):
            streams = (draws.generator("parameters", at) for at in range(draws.lanes // BLOCK))
            return [final_draws(self.source, BLOCK, random) for random in streams]
        size, random = self.source.chains * self.source.draws, draws.generator("parameters", 0)
        order = np.resize(random.permutation(size), draws.lanes)
        return [final_draws(self.source, size, random).rows(order)]

    def _true_points(self, core: np.ndarray, replicates: int) -> tuple[Points, list[str]]:
        in_use, plain = (
            in_blocks(lambda block, kind=kind: _points(block, kind), (core,), core.shape[1])
            for kind in (bool(setup_of(self.fit).problem.stochastic), False)
        )
        sound = ((in_use * _FARTHEST > plain) & (in_use < plain * _FARTHEST)).all(0)
        bmsy, fmsy, msy = np.where(sound, in_use, plain)
        blim = (self.blim_over_bmsy or BLIM) * bmsy
        notes = [
            f"In {odd} of {replicates} replicates the formula of the stochastic reference points"
            " fails, so they are judged by the deterministic ones."
            for odd in [(~sound[:replicates]).sum()]
            if odd
        ]
        return Points(fmsy, bmsy, msy, blim, np.exp(core[production.K])), notes

    def _at_start(self, draws: Draws, start: float) -> tuple[np.ndarray, surplus.State, np.ndarray]:
        """The replicates' parameters, their state as management starts, and F without its season.

        Where the data end within a year, F stays as it is until the end of that year. In a
        closure it is zero.
        """
        setup, moments, steps = setup_of(self.fit), self._moments(draws), self._steps
        theta, states = (np.concatenate([moment[part] for moment in moments]).T for part in (0, 1))
        places, groups = setup.parameters.places, setup.parameters.q_groups
        q = np.exp(theta[[places[f"q{group + 1}"] for group in groups]])
        state, f = surplus.State(states[BIOMASS], self._core(theta), q), np.exp(states[FISHING])
        f = f * setup.fished(moments[0].point)
        now, shares = float(setup.grid.time(moments[0].point)), np.arange(steps) / steps
        seasons: list[np.ndarray | None] = [None, None]
        if self.fit.seasons > 1:
            spans = (now + (start - now) * shares, start + shares)
            before, yearly = (conditioning.season(self.fit, theta, times) for times in spans)
            seasons, f = [before / yearly.mean(0), yearly / yearly.mean(0)], f * yearly.mean(0)
        if start - now >= SAME_TIME:
            world = self._world(surplus.Surplus((start - now) / steps, np.zeros((len(q), 1))))
            ones = np.ones((1, draws.lanes))
            shocks = draws.normal("process until management", 1, steps)
            noise = Noise(shocks, np.ones_like(q)[None], ones, ones, ones)
            rest = (state._replace(season=seasons[0]), f[None], noise)
            state = in_blocks(functools.partial(_fished, world), rest, draws.lanes)[0]
        return theta, state._replace(season=seasons[1]), f

    @property
    def _steps(self) -> int:
        return max(1, round(1 / self.fit.model.step))

    def _outset(self, draws: Draws, replicates: int, years: int) -> Outset:
        stock, steps = self.fit.stock, self._steps
        past = conditioning.past_years(stock)
        theta, state, last_f = self._at_start(draws, past[-1] + 1)
        biomass = np.exp(state.log_biomass)
        points, notes = self._true_points(state.theta, replicates)

        sds = conditioning.error_sds(self.fit, theta, draws, years)
        sdi = [sds[f"index{place + 1}"] for place in range(len(stock.indices))]
        noise = self._noise(
            draws,
            draws.normal("process", years, steps),
            0,
            sdi,
            sds["catch"],
            state.catchability * biomass,
        )
        surveys = {index.name: conditioning.timing(index, past) for index in stock.indices}
        carried = conditioning.carried_on(stock, vars(self)["surveys"])
        if ended := [name for name in surveys if name not in carried]:
            noise.index[:, [name in ended for name in surveys]] = np.nan
            notes.append(f"These indices are not carried on: {', '.join(ended)}.")
        if warning := getattr(self.source, "warning", ""):
            notes.append(warning)

        def for_all(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values[..., None], (*values.shape, draws.lanes))

        catch = for_all(conditioning.yearly_catch(stock, past))
        indices = [conditioning.yearly_index(one, past) for one in stock.indices]
        index = for_all(np.reshape(indices, (len(indices), len(past))).T)
        effort = None
        if stock.effort:
            qf = np.exp(theta[parameters_of(self.fit).places["qf"]])
            per_f = draws.factors("effort", years, sds["effort"]) / qf
            if not conditioning.effort_goes_on(stock):
                per_f[:] = np.nan
                notes.append("The effort has ended, and is not carried on.")
            effort = for_all(yearly_totals(stock.effort, past)), per_f
        # Of the true past, rules read only the latest status.
        ssb, f = (np.broadcast_to(now, catch.shape) for now in (biomass, last_f))
        calendar = np.append(past, past[-1] + 1 + np.arange(years))
        points_in_year = np.ceil(steps * np.array(list(surveys.values())) - 0.5)[:, None]
        return Outset(
            self._world(surplus.Surplus(1 / steps, points_in_year)),
            Monitoring(calendar, len(past), *self._lags(1), surveys, stock),
            state,
            points,
            Year(ssb, f, catch, catch, index, for_all(np.full(len(past), np.nan))),
            noise,
            notes=tuple(notes),
            effort=effort,
        )
