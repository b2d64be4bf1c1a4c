"""The draws of a posterior, and what they say."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spm._common.display import Plottable, frame, plain
from spm._common.errors import InputError, unknown
from spm._common.names import Named, ReadOnly
from spm._laplace.delta import TRAJECTORIES
from spm._laplace.estimate import Estimates
from spm._laplace.result import Fit
from spm._laplace.status import Flag
from spm._model.priors import Bounds, LogNormal
from spm._model.settings import family
from spm._posterior import convergence, doubts, export, paths, reweighting, weak
from spm._posterior.convergence import Mixing
from spm._posterior.joint import Moment, Quantities, kept_points, normal_moment
from spm._posterior.options import METHODS
from spm._posterior.sampled import Sampled, SampledTrajectory, Weighted
from spm._posterior.sensitivity import CURVE_LIMITS, Sensitivity, Variants
from spm._problem.setup import Setup

if TYPE_CHECKING:
    import pandas as pd

_STATES = ("B", "F", "BBmsy", "FFmsy")
_PRIOR_DRAWS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Plottable):
    """The result of `spm.sample`. Its quantities have the names of `Fit`'s.

    Attributes:
        fit: The Laplace fit that it started from.
    """

    _FIGURE = "laplace_and_nuts"

    fit: Fit
    _settings: Mapping[str, Any]  # in the types of JSON
    _arrays: Mapping[str, np.ndarray]  # each [chains, draws, ...]

    def __post_init__(self) -> None:
        for array in self._arrays.values():
            array.flags.writeable = False

    @property
    def method(self) -> str:
        """Either "laplace", which is approximate, or "exact"."""
        return str(self._settings["method"])

    @property
    def chains(self) -> int:
        """How many were run."""
        return len(self._arrays["parameters"])

    @property
    def draws(self) -> int:
        """In each chain."""
        return int(self._arrays["parameters"].shape[1])

    @cached_property
    def weak_priors(self) -> Mapping[str, LogNormal]:
        """Those that were added to the model's."""
        given = self._settings["weak_priors"]
        return ReadOnly({name: LogNormal(**fields) for name, fields in given.items()}, "quantity")

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("fit", "_settings", "_arrays")}

    @cached_property
    def _setup(self) -> Setup:
        return weak.added(self.fit, self.weak_priors)

    def _read(self, theta: np.ndarray, arrays: Mapping[str, np.ndarray]) -> Quantities:
        flat = (a.reshape(-1, *a.shape[2:]) for a in (theta, arrays["states"], arrays["level"]))
        theta, states, level = flat
        return Quantities(self.fit, theta, states, level, kept_points(self._setup))

    @cached_property
    def _quantities(self) -> Quantities:
        places = self.fit._setup.parameters.places
        theta = np.tile(self.fit._outcome.theta, (self.chains, self.draws, 1))
        theta[..., [places[name] for name in self._settings["parameters"]]] = self._arrays[
            "parameters"
        ]
        return self._read(theta, self._arrays)

    @cached_property
    def _prior(self) -> tuple[Quantities, np.ndarray]:
        """Draws from the prior, and the logs of the observations that each predicts."""
        random = np.random.default_rng([self._settings["seed"], 1])
        drawn = paths.from_prior(self.fit, self._setup, _PRIOR_DRAWS, random)
        return self._read(drawn["theta"], drawn), drawn["replicate"]

    def _by_chain(self, name: str) -> np.ndarray:
        return self._quantities.named[name].reshape(self.chains, self.draws)

    @cached_property
    def _mixing(self) -> dict[str, Mixing]:
        return {name: convergence.mixing(self._by_chain(name)) for name in self._quantities.named}

    @cached_property
    def _watched(self) -> dict[str, Mixing]:
        """Every number rests on the parameters, and the advice on the last states too."""
        estimated = self._setup.parameters.estimated
        return {
            name: mixing
            for name, mixing in self._mixing.items()
            if name in estimated or family(name) == "r" or name.endswith("_last")
        }

    @cached_property
    def _worst(self) -> Mixing:
        rhat, bulk, tail = np.array(list(self._watched.values())).T
        return Mixing(*map(float, (np.fmax.reduce(rhat), *map(np.fmin.reduce, (bulk, tail)))))

    @cached_property
    def _weights(self) -> doubts.Weights:
        return doubts.Weights.of(self._arrays["log_weight"])

    @property
    def diagnostics(self) -> dict[str, float]:
        """The worst R-hat and effective sizes, the share of divergences, and the weights' check."""
        return Named(
            self._worst._asdict()
            | {
                "divergences": float(self._arrays["diverging"].mean()),
                "weight_efficiency": self._weights.efficiency,
                "pareto_k": self._weights.pareto_k,
            },
            "diagnostic",
        )

    @cached_property
    def warning(self) -> str:
        """What stands beside every number from these draws; empty if they pass their checks."""
        faults, divergent = self._worst.faults, self.diagnostics["divergences"]
        if divergent >= convergence.MOST_DIVERGENT:
            faults.append(f"{divergent:.1%} divergences")
        if self.method == "exact" and self._weights.unreliable:
            faults.append(f"Pareto k {self._weights.pareto_k:.2f}")
        return f"UNRELIABLE DRAWS: {', '.join(faults)}" if faults else ""

    @property
    def reliable(self) -> bool:
        """Whether the draws pass their checks."""
        return not self.warning

    @cached_property
    def _influences(self) -> dict[str, float]:
        quantities, last = self._quantities, self.fit._setup.last
        answers = {name: quantities.of_states(name, last) for name in ("B", "BBmsy", "FFmsy")}
        answers |= {"K": quantities.named["K"], "catch": self._catch_at_fmsy}
        return {
            name: doubts.influence(prior, quantities.in_density(name, prior), answers)
            for name, (prior, _) in self._setup.priors.items()
            if not isinstance(prior, Bounds)
        }

    @property
    def _catch_at_fmsy(self) -> np.ndarray:
        last = self.fit._setup.last
        return np.asarray(self._quantities.at("B", last) * self._quantities.at("Fmsy", last))

    @cached_property
    def _variants(self) -> Variants:
        quantities, (lowest, highest) = self._quantities, CURVE_LIMITS
        priors = {
            name: (
                active,
                reweighting.of_prior(active.prior, quantities.in_density(name, active.prior)),
            )
            for name, active in self._setup.priors.items()
            if name != "n_bounds" or self._setup.parameters.log_n_bounds
        }
        ratio = quantities.named["BmsyB0"]
        return Variants(priors, (ratio < lowest) | (ratio > highest), self.warning)

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        """Without a rule, the last B times Fmsy stands for the advice."""
        catches = self._catch_at_fmsy
        return self._variants.sensitivity(
            "The median of Fmsy × B",
            Sampled._of(catches, "").estimate,
            lambda weights: Weighted._by(catches, weights).estimate,
        )

    def _resampled(self, weights: np.ndarray) -> "Posterior":
        """As many draws, taken systematically by their weights."""
        rows = np.searchsorted(np.cumsum(weights), (np.arange(len(weights)) + 0.5) / len(weights))
        chosen = np.unravel_index(rows.reshape(self.chains, -1), (self.chains, self.draws))
        arrays = {name: array[chosen] for name, array in self._arrays.items()}
        return Posterior(self.fit, self._settings, arrays)

    @cached_property
    def _sampling_flags(self) -> tuple[Flag, ...]:
        quantities, divergent = self._quantities, self.diagnostics["divergences"]
        status = [quantities.at(name, self.fit._setup.last) for name in ("BBmsy", "FFmsy")]
        return (
            *doubts.of_sampler(self._watched, divergent, self._weights, self.method == "exact"),
            *doubts.of_reference_points(np.isnan(status[0] + status[1])),
        )

    @property
    def _weak_flags(self) -> list[Flag]:
        return doubts.of_priors({name: self._influences[name] for name in self.weak_priors})

    @cached_property
    def flags(self) -> tuple[Flag, ...]:
        """What is doubtful about the draws. docs/posterior.md lists the codes."""
        return (*self._sampling_flags, *self._sensitivity.flags, *self._weak_flags)

    @cached_property
    def estimates(self) -> Mapping[str, Sampled]:
        """By name. The `draws` of each are [chains, draws]."""
        names = self._quantities.named
        return Estimates({n: Sampled._of(self._by_chain(n), self.warning) for n in names})

    def trajectory(self, name: str) -> SampledTrajectory:
        """As `Fit.trajectory`, at every quarter of a year."""
        if name not in TRAJECTORIES:
            raise unknown("trajectory", name, TRAJECTORIES)
        points = self._quantities.points
        draws = self._quantities.trajectory(name, points)
        return SampledTrajectory._of(name, self.fit._setup.grid.time(points), draws, self.warning)

    def _marked(self, table: "pd.DataFrame") -> "pd.DataFrame":
        return table.assign(warning=self.warning) if self.warning else table

    def table(self) -> "pd.DataFrame":
        """Medians and 95% intervals, with each quantity's R-hat and effective sizes."""
        rows = [
            {"quantity": name}
            | {key: getattr(estimate, key) for key in ("estimate", "lower", "upper", "log_sd")}
            | self._mixing[name]._asdict()
            | {"undefined": estimate.undefined}
            for name, estimate in self.estimates.items()
        ]
        return self._marked(frame(rows, "quantity"))

    def compare(self) -> "pd.DataFrame":
        """The Laplace fit's estimates and 95% intervals beside those of the draws."""
        columns = ["estimate", "lower", "upper"]
        laplace, nuts = self.fit.table()[columns], self.table()[columns]
        return self._marked(laplace.add_prefix("laplace_").join(nuts.add_prefix("nuts_")))

    def priors(self) -> "pd.DataFrame":
        """Every prior with its quantity's posterior, and its `influence` on the estimates."""
        table = Fit(self._setup, self.fit._outcome).priors()
        for name, (prior, _) in self._setup.priors.items():
            if (values := self._quantities.under_prior(name, prior)) is not None:
                sampled = Sampled._of(values, self.warning)
                table.loc[name, ["estimate", "lower", "upper"]] = (
                    sampled.estimate,
                    sampled.lower,
                    sampled.upper,
                )
        influences = [self._influences.get(name, math.nan) for name in table.index]
        return self._marked(table.assign(influence=influences))

    def to_arviz(self, *, prior: bool = True) -> Any:
        """An InferenceData with ArviZ 0.23, and a DataTree with 1.x.

        Without `prior`, it leaves out the prior and prior predictive draws.

        Do not compare models by `arviz.loo` or `waic` on it. The log-likelihood is that of each
        observation given the states, and a catch all but sets its own year's F, so leaving it out
        by reweighting fails. Use `diagnostics.hindcast` to judge predictions.
        """
        return export.to_arviz(
            self._setup,
            self._quantities,
            self._arrays,
            self._settings["step_size"],
            self._prior if prior else None,
            {"method": self.method, "warning": self.warning},
        )

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        estimates = {
            name: estimate.to_dict() | self._mixing[name]._asdict()
            for name, estimate in self.estimates.items()
        }
        trajectories = {name: self.trajectory(name) for name in _STATES}
        return plain(
            {"method": self.method, "approximate": self.method != "exact"}
            | {"reliable": self.reliable, "warning": self.warning, "flags": self.flags}
            | {"chains": self.chains, "draws": self.draws}
            | {key: self._settings[key] for key in ("warmup", "seed", "target_accept")}
            | {"diagnostics": self.diagnostics, "weak_priors": self.weak_priors}
            | {"influence": self._influences, "failing_share": self._sensitivity.failing_share}
            | {"estimates": estimates}
            | {
                "trajectory": (
                    {"time": trajectories["B"].time}
                    | {name: path._columns() for name, path in trajectories.items()}
                )
            }
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        name, table = self.fit.stock.name, self.table().loc[:"FFmsy_last"]
        title = f"Posterior{f' of {name}' if name else ''}, {self.chains} chains of {self.draws}"
        divergent = self.diagnostics["divergences"]
        weak_priors = ", ".join(
            f"{name} LogNormal({prior.median:.3g}, {prior.sd:.3g})"
            for name, prior in self.weak_priors.items()
        )
        return [
            f"{title} draws, {divergent:.1%} divergent. {self.warning}".strip(),
            f"It is {METHODS[self.method]}.",
            table.drop(columns=["log_sd", "ess_tail", "undefined"]),
            f"Weak priors added: {weak_priors or 'none'}.",
            *map(str, self.flags),
        ]


def final_draws(source: Fit | Posterior, size: int, random: np.random.Generator) -> Moment:
    """`size` joint draws of the parameters and of the states at the end of the data.

    A posterior's draws are taken evenly, and each more than once if there are too few.
    """
    if isinstance(source, Posterior):
        return source._quantities.moment(source.fit._setup.length - 1).evenly(size)
    if not isinstance(source, Fit):
        raise InputError(
            f"This takes the result of spm.fit or spm.sample, not a {type(source).__name__}."
        )
    source._require("forecast or advice")
    return normal_moment(source, size, random)
