"""What a procedure did to a community: the totals of the managed stocks, and each stock's own."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from mse._community.model import CommunityModel, simulations_of
from mse._procedures.base import Procedure
from mse._results import statistics
from mse._results.run import Run
from mse._results.statistics import Value
from mse._settings import several
from mse._simulation import Simulation

_EVENTS = ("failed", "fallback", "unconverged")


def _weights(risks: np.ndarray) -> np.ndarray:
    """Along the first axis: 1 for the highest, 1/2 for the next and so on, over their sum."""
    weights = 1 / (1 + np.argsort(np.argsort(-risks, 0, kind="stable"), 0))
    return weights / weights.sum(0)


def community_risk(risks: Iterable[float]) -> float:
    """The risk to a community, which gives its most endangered stocks the most weight.

    Args:
        risks: Of its stocks, as shares. The highest is weighted by 1, the next by 1/2, and so on
            (WKLIFE IX, section 6.2.5).

    Returns:
        Their weighted mean.

    Raises:
        InputError: If one is not from 0 to 1.

    Example:
        >>> import mse
        >>> round(mse.community_risk([0.3, 0.0]), 3)
        0.2
    """
    listed = np.array(several(risks, "risks", least=0, most=1))
    return float(_weights(listed) @ listed)


def _weighted(shares: list[np.ndarray]) -> Value:
    """From each stock's risk in each replicate."""
    return statistics.mean((_weights(np.mean(shares, 1)) @ shares)[None])


@dataclass(frozen=True, eq=False, repr=False)
class CommunityRun(Run):
    _stocks: Mapping[str, Run] = field(default_factory=dict)

    @property
    def stocks(self) -> Mapping[str, Run]:
        return dict(self._stocks)

    @property
    def _model(self) -> CommunityModel:
        assert isinstance(self.simulation.model, CommunityModel)
        return self.simulation.model

    @property
    def _managed(self) -> list[Run]:
        return [self._stocks[name] for name in self._model.managed or self._stocks]

    def _only(self, replicates: np.ndarray) -> Self:
        stocks = {name: run._only(replicates) for name, run in self._stocks.items()}
        return dataclasses.replace(super()._only(replicates), _stocks=stocks)

    @cached_property
    def _below(self) -> np.ndarray:
        below = np.array([run._below for run in self._managed])
        return (_weights(below.mean(2))[..., None] * below).sum(0)

    def _risks(self, years: slice) -> dict[str, Value]:
        every = [run._below[years] for run in self._managed]
        return {
            "risk1": _weighted([below.mean(0) for below in every]),
            "risk2": _weighted([below.max(0) for below in every]),
            "risk3": _weighted([below[below.mean(1).argmax()] for below in every]),
        }

    def _statistics(self, first: int, last: int) -> dict[str, Value]:
        years, top = slice(first - 1, last), self.simulation._outset.world.max_f
        shares = {
            "collapse": [~run._alive[years] for run in self._managed],
            "at_max_f": [run._paths["f"][years] >= top for run in self._managed],
        }
        of_stocks = {name: statistics.mean(np.mean(every, 0)) for name, every in shares.items()}
        return super()._statistics(first, last) | of_stocks

    def _further(self, years: slice) -> dict[str, Value]:
        runs, species = self._stocks.values(), self._model.community.species.values()
        catches = np.array([run._counted("catch")[years] for run in runs])
        found = {
            "community_risk": _weighted([run._below[years].mean(0) for run in runs]),
            "total_catch": statistics.mean(catches.sum(0)),
        }
        if "total_value" in self._model._further_statistics:
            value = np.tensordot([one.price for one in species], catches, 1)
            found["total_value"] = statistics.mean(value)
        return found

    @property
    def failures(self) -> dict[str, Any]:
        """The counts are summed over the managed stocks."""
        each = [run.failures for run in self._managed]
        counts = {n: sum(x[n] for x in each) for n in ("decisions", "by_fallback_model", "failed")}
        models = Counter[str]()
        for one in each:
            models.update(one["fallback_models"])
        return super().failures | counts | {"fallback_models": dict(models)}


def run_of(
    name: str, procedure: Procedure, simulation: Simulation, paths: Mapping[str, np.ndarray]
) -> Run:
    """A community's paths are [years, species, replicates], and may lack what nobody observed."""
    model = simulation.model
    if not isinstance(model, CommunityModel):
        return Run(name, procedure, simulation, paths)
    shape = paths["ssb"].shape
    every = {key: np.broadcast_to(np.nan, shape) for key in ("advice", "index", "length")}
    every |= {"failed": np.broadcast_to(False, shape), **paths}
    every["failed"] = every["failed"].astype(bool, copy=False)

    def with_one_index(found: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return found | {"index": found["index"][:, None]}

    stocks = {}
    for place, (stock, own) in enumerate(simulations_of(simulation).items()):
        of_stock = with_one_index({key: values[:, place] for key, values in every.items()})
        stocks[stock] = Run(name, procedure._of_stock(stock), own, of_stock)
    totals = {
        key: values.max(1) if key in _EVENTS else model._together(key, values)
        for key, values in every.items()
        if key not in ("biomass", "pressure") or model._managed.sum() == 1
    }
    return CommunityRun(name, procedure, simulation, with_one_index(totals), None, stocks)
