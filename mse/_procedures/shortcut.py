"""Procedures that look at the truth: an emulated assessment, and fishing at Fmsy."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import hcr
from hcr._shared.advice import in_arrays
from hcr._shared.scenarios import TARGETS, given_fields
from mse._engine import loop, rules
from mse._lanes import correlated
from mse._operating.uncertainty import LARGEST_SD
from mse._procedures import scenarios
from mse._procedures.base import Paths, Procedure, Replicates, Stage, last_catch, paths
from mse._settings import bounded
from mse._simulation import Simulation
from spm import InputError
from spm._common.errors import number
from spm._common.kernel import Kernel
from spm._common.names import keywords

_fished, _managed = Kernel(loop.fished), Kernel(loop.managed)
_SPREADS = ("biomass_sd", "f_sd", "catch_sd")


@keywords()
class TrueFmsy(Procedure):
    """Fishing at a multiple of the true Fmsy, with no error of any kind. 0 is no fishing.

    Args:
        multiplier: That multiple.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> no_fishing = mse.TrueFmsy(0)
    """

    _reads_data = False

    def __init__(self, multiplier: float = 1.0) -> None:
        self._multiplier = number(multiplier, "The multiplier of Fmsy", least=0)
        super().__init__({"multiplier": self._multiplier})

    def replace(self, **changes: Any) -> "TrueFmsy":
        for name in changes.keys() - {"multiplier"}:
            raise InputError(f"TrueFmsy has no setting {name!r}. Its only one is multiplier.")
        return super().replace(**changes)

    @property
    def name(self) -> str:
        return {0: "no fishing", 1: "true Fmsy"}.get(
            self._multiplier,  # type: ignore[call-overload]
            f"{self._multiplier:g} true Fmsy",
        )

    @property
    def description(self) -> str:
        return f"F is {self._multiplier:g} times the true Fmsy, without error. It is a reference."

    def _prepare(self, simulation: Simulation) -> Any:
        outset = simulation._outset
        return np.minimum(self._multiplier * outset.points.fmsy, outset.world.max_f)

    def _perform(self, stage: Stage, replicates: Replicates) -> Paths:
        state, points, noise, target = replicates
        f = np.broadcast_to(target, noise.catch.shape).copy()
        for count, catch in enumerate(stage.decided):
            errors = loop.Noise(*(values[count] for values in noise))
            state, year = _managed(stage.world, state, points, np.full_like(target, catch), errors)
            f[count] = year.f
        _, (years, _) = _fished(stage.world, replicates.state, f, noise)
        advice = np.array(years.catch)
        advice[: len(stage.decided)] = np.reshape(stage.decided, (-1, 1))
        return paths(years, loop.Decision(advice, None, np.zeros(f.shape, bool)))

    def _turns(self, stage: Stage, replicates: Replicates) -> Iterator[Any]:
        """In place of an advice it gives F."""
        assert stage.commons is not None
        for errors in replicates.noise.catch:
            yield replicates.of_procedure
            year = stage.commons.year
            yield paths(year, loop.Decision(year.catch, None, np.zeros(errors.shape, bool)))


class Shortcut(Procedure):
    """A fractile rule on the true stock seen with errors, in place of an assessment.

    The rule knows the size of the errors, as it would know an assessment's, but not their bias.
    Under a `ProductionModel`, an sd that is left out is that of its fit.

    Args:
        rule: A scenario of `hcr` that aims at Fmsy, or its name.
        biomass_sd: Of the log of the estimated B/Bmsy.
        f_sd: Of the log of the estimated F/Fmsy, which only `fractile_f` reads.
        catch_sd: Of the log of the catch that is predicted at the target F.
        bias: A factor on the estimated B/Bmsy and on that catch.
        autocorrelation: Of both errors, from one year to the next.
        correlation: Between them.
        fractile: Sets the fractile of the catch, and the rule's others that are not medians.
        advice_interval: The years for which an advice stands.
        **changes: Fields of the scenario.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> rule = mse.Shortcut("ices2025", biomass_sd=0.3, catch_sd=0.3)
    """

    _reads_data = False

    def __init__(
        self,
        rule: hcr.Scenario | str | Mapping[str, Any] = hcr.ICES_2025,
        *,
        biomass_sd: float | None = None,
        f_sd: float | None = None,
        catch_sd: float | None = None,
        bias: float = 1.0,
        autocorrelation: float = 0.7,
        correlation: float = 0.8,
        fractile: float | None = None,
        advice_interval: int = 1,
        **changes: Any,
    ) -> None:
        self._scenario = scenarios.tuned(rule, fractile, changes)
        for name in given_fields(self._scenario).keys() & {*TARGETS, "safeguard_limit"}:
            raise InputError(f"The short-cut cannot emulate a rule with {name}. Use mse.Refit.")
        spreads = {
            name: bounded(sd, name, least=0, most=LARGEST_SD)
            for name, sd in zip(_SPREADS, (biomass_sd, f_sd, catch_sd), strict=True)
            if sd is not None
        }
        errors = {
            "bias": number(bias, "bias", above=0),
            "autocorrelation": number(autocorrelation, "autocorrelation", above=-1, below=1),
            "correlation": bounded(correlation, "correlation", least=-1, most=1),
        }
        rest = {"fractile": fractile, "advice_interval": advice_interval, **changes}
        super().__init__({"rule": hcr.scenario(rule), **spreads, **errors, **rest})
        self._settings |= changes  # None takes a field away, and `replace` must not bring it back

    @property
    def name(self) -> str:
        return f"short-cut {self._scenario.name}"

    @property
    def description(self) -> str:
        errors = ", ".join(
            f"{name} {self._settings[name]:g}"
            for name in (*_SPREADS, "bias", "autocorrelation", "correlation")
            if name in self._settings
        )
        return (
            f"The truth with an assessment's errors ({errors}). {self._scenario.description}"
            f" {self._timing()}"
        )

    def _idle(self) -> tuple[str, ...]:
        if "f_sd" in self._settings and self._scenario.fractile_f == 0.5:
            return ("f_sd, which only a fractile_f reads",)
        return ()

    def _prepare(self, simulation: Simulation) -> Any:
        outset, draws, rule = simulation._outset, simulation._draws, in_arrays(self._scenario)
        given = {} if rule.z_f else {"f_sd": 0.0}
        if missing := [name for name in _SPREADS if name not in given | self._settings]:
            given = simulation.model._assessment_errors()
            if not given:
                raise InputError(
                    f"The short-cut needs {' and '.join(missing)}, as this operating model has no"
                    " fit to take them from. Give the log sd that an assessment would have."
                )
        given |= self._settings
        first, second = (
            correlated(draws.normal(purpose, simulation.years), given["autocorrelation"])
            for purpose in ("assessed biomass", "assessed catch")
        )
        second = given["correlation"] * first + math.sqrt(1 - given["correlation"] ** 2) * second
        errors = (np.exp(given["biomass_sd"] * first), np.exp(given["catch_sd"] * second))
        emulator = rules.Shortcut(
            rules.Stick(rule.trigger, rule.ramp_zero, rule.limit, rule.at_end),
            math.exp(rule.z_f * given["f_sd"]),
            math.exp(rule.z_biomass * given["biomass_sd"]),
            math.exp(rule.z_catch * given["catch_sd"]),
        )
        biased = tuple(given["bias"] * error for error in errors)
        previous = last_catch(simulation, needed=False)
        return emulator, outset.past.ssb[-1], biased, self._schedule(previous)
