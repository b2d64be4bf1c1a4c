"""How a fit ended, what is doubtful about it, and what to do about either."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from spm._common.display import figure
from spm._engine import production
from spm._engine.bounds import TOUCHING
from spm._engine.search import Phase
from spm._laplace.estimate import Estimate
from spm._laplace.run import Outcome
from spm._model.settings import family
from spm._problem import penalties
from spm._problem.parameters import parameter_of
from spm._problem.setup import Setup


@dataclass(frozen=True)
class Status:
    """The end of an optimisation. docs/model.md lists the codes.

    Attributes:
        code: A short name.
        cause: What went wrong, if anything.
        remedy: What to try.
    """

    code: str
    cause: str
    remedy: str = ""

    @property
    def converged(self) -> bool:
        """Whether the search ended at an optimum."""
        return self.code == "converged"

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return asdict(self)

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}".strip()


@dataclass(frozen=True)
class Flag:
    """A doubt about a converged fit. An `implausible` one rejects the assessment.

    Attributes:
        code: A short name, which docs/model.md lists.
        message: The doubt in words.
        implausible: Whether it rejects the assessment.
    """

    code: str
    message: str
    implausible: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return asdict(self)

    def __str__(self) -> str:
        return self.message


_CONVERGED = Status("converged", "The gradient vanishes and the Hessian is positive definite.")
_CAUSES = {
    Phase.NO_MODE: "No path of biomass and fishing mortality fits the data at the start values.",
    Phase.SINGULAR: (
        "The search runs to where the states' Hessian is singular. The objective falls without"
        " bound there, so its low values are no fit."
    ),
    Phase.NOT_MINIMUM: (
        "The search ends on a ridge or a saddle: the data do not determine all parameters."
    ),
    Phase.RUNAWAY: "A parameter runs out of every plausible range.",
    Phase.LIMIT: "The gradient had not vanished when the search reached its limit of work.",
}
_SHAPE = "Give n a tighter prior, or fix it at 2 (Schaefer) or 1 (Fox)."
_SCALE = "Give a prior on r or on the initial depletion (bkfrac)."
_GENERAL = (
    "Try a tighter prior on n, a prior on r or on the initial depletion (bkfrac), or a shorter"
    " series without its least reliable years."
)

HIGHEST_R = 10.0  # a year; the fastest-growing fished stocks have about 2
HIGHEST_F = 10.0
LOWEST_R = 0.005
LOWEST_DEPLETION, HIGHEST_DEPLETION = 0.002, 10.0  # B/K at the start
PLAUSIBLE = (LOWEST_R, HIGHEST_R), (1e-300, HIGHEST_F), (LOWEST_DEPLETION, HIGHEST_DEPLETION)
UNDETERMINED_SD = 3.0  # on the log scale: the 95% interval spans five orders of magnitude
_VANISHING_SD = 1e-3


def describe(setup: Setup, outcome: Outcome) -> Status:
    phase = Phase(int(outcome.phase))
    if phase == Phase.CONVERGED:
        return _CONVERGED
    if phase == Phase.NO_MODE:
        remedy = (
            "Check the data for mistyped values, then try other start values or a smaller Euler"
            " step."
        )
        return Status("no_mode", _CAUSES[phase], remedy)
    places = setup.parameters.places
    values = {name: math.exp(outcome.theta[places[name]]) for name in setup.parameters.estimated}
    signs, remedies = [], []
    if not 0.2 < values.get("n", 2) < 4:
        signs.append(f"n has run to {figure(values['n'], 3)}")
        remedies.append(_SHAPE)
    for name, value in values.items():
        if name.startswith("sd") and value < _VANISHING_SD:
            signs.append(f"{name} has run towards zero")
            remedies.append(f"Give {family(name)} a prior.")
    if values.get("K", 0) > 1e3 * np.nanmax(setup.stock.catch.value):
        signs.append("K has run far above the catches, which then have no effect on the stock")
        remedies.append(_SCALE)
    cause = _CAUSES[phase] + (f" At the last point {', and '.join(signs)}." if signs else "")
    return Status(phase.name.lower(), cause, " ".join([*dict.fromkeys(remedies), _GENERAL]))


def absurdities(setup: Setup, outcome: Outcome) -> list[Flag]:
    flags = []
    parameters, places = setup.parameters, penalties.quantity_places(setup.parameters)
    for name in (name for name in places if family(name) == "r"):
        r = math.exp(outcome.derived.quantities[places[name]])
        if not LOWEST_R <= r <= HIGHEST_R and parameter_of(name) not in parameters.idle:
            message = (
                f"The growth rate {name} is {figure(r, 3)} a year, which no fished stock has. Give"
                f" {name} a prior."
            )
            flags.append(Flag("implausible_r", message, True))
    biomass, fishing = (x[: setup.length] for x in outcome.point.latent.states[:2])
    typical = math.exp(np.median(fishing))
    if "phi1" in places and setup.problem.calendar:  # the spline's mean is a part of F
        logs = outcome.theta[places["phi1"] :][: len(spline := setup.problem.calendar.spline)]
        typical *= np.exp(logs @ np.array(spline)[:, : setup.length]).mean()
    if typical > HIGHEST_F:
        message = (
            f"F is about {figure(typical, 3)} a year, so the catches are many times the biomass."
            f" {_SCALE}"
        )
        flags.append(Flag("implausible_f", message, True))
    depletion = math.exp(biomass[0] - outcome.theta[production.K])
    if not LOWEST_DEPLETION <= depletion <= HIGHEST_DEPLETION:
        message = (
            f"The series starts at {figure(depletion, 2)} times K. Give a prior on the initial"
            " depletion (bkfrac)."
        )
        flags.append(Flag("implausible_depletion", message, True))
    return flags


def _reference_doubts(
    setup: Setup, outcome: Outcome, estimates: Mapping[str, Estimate]
) -> list[Flag]:
    flags, strays = [], []
    cure = "Use the deterministic reference points, or give sdb or r a prior."
    stochastic, deterministic = outcome.derived.stochastic, outcome.derived.deterministic
    regimes = [name for name in setup.parameters.places if family(name) == "m"]
    names = [kind + regime[1:] for regime in regimes for kind in ("Bmsy", "Fmsy", "MSY")]
    for place, (name, value, plain) in enumerate(
        zip(names, stochastic, deterministic, strict=False)
    ):
        if name not in estimates:
            continue
        if not value > 0:
            message = (
                f"The stochastic {name} is {figure(value, 3)}, so it and every ratio to it are"
                f" undefined: its formula fails with sdb = {figure(estimates['sdb'].estimate, 3)}"
                f" and a deterministic Fmsy of {figure(deterministic[place // 3 * 3 + 1], 3)}."
                f" {cure}"
            )
            flags.append(Flag("negative_reference_point", message, True))
        elif abs(value / plain - 1) > 0.2:
            strays.append(f"{name} by {value / plain - 1:+.0%}")
    if strays:
        message = (
            "The stochastic reference points stray from the deterministic ones"
            f" ({', '.join(strays)}), beyond where their formula is reliable. {cure}"
        )
        flags.append(Flag("reference_points_differ", message))
    if "Fmsy_last" in estimates and math.isnan(estimates["Fmsy_last"].estimate):
        message = (
            f"At the latest m the stochastic Fmsy is not positive, so F/Fmsy is undefined. {cure}"
        )
        flags.append(Flag("negative_reference_point", message, True))
    if estimates["n"].estimate < 1 - TOUCHING:
        message = (
            f"n is {figure(estimates['n'].estimate, 3)}, but the stochastic reference points are"
            " derived for n above 1."
        )
        flags.append(Flag("n_below_one", message))
    return flags


def _parameter_doubts(estimates: Mapping[str, Estimate]) -> list[Flag]:
    flags, loose = [], []
    for name, value in estimates.items():
        if name.startswith("sd") and value.estimate < _VANISHING_SD and value.log_sd > 1:
            message = (
                f"{name} runs towards zero ({figure(value.estimate, 2)}): the data cannot tell it"
                " from the other noise. Give it a prior."
            )
            flags.append(Flag("variance_vanishes", message))
        elif name == "n" and not 0.1 < value.estimate < 10:
            message = (
                f"n runs to {figure(value.estimate, 3)}: the data do not hold the production"
                f" curve's shape. {_SHAPE}"
            )
            flags.append(Flag("extreme_n", message))
        elif value.log_sd > UNDETERMINED_SD:
            loose.append(name)
    if loose:
        message = (
            f"The data hardly determine {', '.join(loose)}: the 95% interval spans over five orders"
            f" of magnitude. {_GENERAL}"
        )
        flags.append(Flag("undetermined", message))
    return flags


def _extension_doubts(setup: Setup) -> list[Flag]:
    flags = [
        Flag(
            "at_edge",
            f"{name} runs to the edge of its range, where {meaning}. It is held there, and the"
            " intervals take it as known. A simpler model, or a prior on it, may serve better.",
        )
        for name, meaning in setup.parameters.held.items()
        if meaning and name != "n"
    ]
    lags, model = setup.form.lags, setup.model
    if lags and (model.grid == "soft" or not math.isclose(lags**2 * model.step, 1)):
        message = (
            f"As in SPiCT, the season's deviations last {lags} steps each and recur after"
            f" {lags**2}, which is a year only on a regular grid with a step of 1/{lags**2}."
        )
        flags.append(Flag("deviations_out_of_step", message))
    return flags


def _bound_doubts(setup: Setup, estimates: Mapping[str, Estimate]) -> list[Flag]:
    if not (side := setup.parameters.held.get("n")):
        return []
    message = (
        f"n is on its {side} bound, {figure(estimates['n'].estimate)}: the data would take it"
        " further. It is held there, and the intervals take it as known. The posterior lets it"
        " vary within its bounds."
    )
    return [Flag("n_at_bound", message)]


def doubts(
    setup: Setup, outcome: Outcome, estimates: Mapping[str, Estimate], optima: Sequence[float]
) -> tuple[Flag, ...]:
    """Flags for a converged run. `optima` are the objectives that all starts reached."""
    flags = absurdities(setup, outcome) + _extension_doubts(setup) + _bound_doubts(setup, estimates)
    if setup.model._reference_kind == "stochastic":
        flags += _reference_doubts(setup, outcome, estimates)
    elif setup.model.reference_points == "stochastic":
        message = (
            "n is fixed below 1, so the reference points are the deterministic ones, as in SPiCT."
            " The stochastic ones are derived for n above 1."
        )
        flags.append(Flag("n_below_one", message))
    flags += _parameter_doubts({name: estimates[name] for name in setup.parameters.estimated})
    higher = [
        value - outcome.point.objective
        for value in optima
        if value > outcome.point.objective + 1e-3
    ]
    if higher and min(higher) < 2:
        message = (
            f"Other start values lead to another optimum, with an objective only {min(higher):.2g}"
            " higher. Priors may settle which holds."
        )
        flags.append(Flag("several_optima", message))
    return tuple(flags)
