"""Warm starts from earlier fits."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from spm._common.errors import InputError
from spm._engine.quasi_newton import Curvature
from spm._laplace.result import Fit
from spm._laplace.starts import Earlier
from spm._model.settings import CORE_PARAMETERS, PARAMETERS, family
from spm._problem.setup import Setup


class WarmStart(Protocol):
    def for_setup(self, setup: Setup) -> Earlier | None: ...


class Start(NamedTuple):
    """Earlier estimates as logs, and their covariance if it is known."""

    logs: dict[str, float]
    covariance: list[list[float]] | None = None

    @classmethod
    def of_fit(cls, fit: Fit) -> "Start":
        parameters = fit._setup.parameters
        logs = {
            name: float(fit._outcome.theta[parameters.places[name]])
            for name in (*parameters.estimated, *parameters.held)
        }
        known = fit.converged and not parameters.held
        return cls(logs, fit._delta.covariance.tolist() if known else None)

    def theta(self, setup: Setup) -> np.ndarray:
        theta = setup.parameters.start.copy()
        for name in self.logs.keys() & setup.parameters.estimated:
            theta[setup.parameters.places[name]] = self.logs[name]
        return theta

    def for_setup(self, setup: Setup) -> Earlier:
        curvature = None
        if self.covariance and list(self.logs) == setup.parameters.estimated:
            free = np.flatnonzero(setup.parameters.free)
            inverse = np.eye(len(setup.parameters.free))
            inverse[np.ix_(free, free)] = self.covariance
            curvature = Curvature(np.linalg.inv(inverse), inverse)
        return Earlier(self.theta(setup), None, curvature, first=True)


def _of_table(table: Any) -> dict[str, Start]:
    if "stock" in table.columns:
        table = table.set_index("stock")
    missing = [name for name in CORE_PARAMETERS if name not in table.columns]
    if missing:
        raise InputError(
            f"The table of earlier fits has no column {missing[0]!r}. Give the table of an earlier"
            " batch."
        )
    found = {}
    for name, row in zip(table.index, table.to_dict("records"), strict=True):
        values = {
            key: value for key, value in row.items() if family(key) in PARAMETERS and value == value
        }
        if not all(
            isinstance(value, int | float) and 0 < value < math.inf for value in values.values()
        ):
            raise InputError(
                f"The earlier estimates of {name!r} are not all positive numbers. Give the table of"
                " an earlier batch."
            )
        if values:
            found[str(name)] = Start({key: math.log(value) for key, value in values.items()})
    return found


def starts(earlier: Any, stocks: Mapping[str, Any]) -> dict[str, Start]:
    """By stock. One without a converged earlier fit starts cold."""
    if earlier is None:
        return {}
    if hasattr(earlier, "columns"):
        names, found = (
            {str(name) for name in earlier.get("stock", earlier.index)},
            _of_table(earlier),
        )
    elif hasattr(earlier, "_starts"):
        names, found = set(earlier), earlier._starts()
    elif isinstance(earlier, Mapping) and all(isinstance(fit, Fit) for fit in earlier.values()):
        names, found = (
            set(earlier),
            {name: Start.of_fit(fit) for name, fit in earlier.items() if fit.converged},
        )
    else:
        raise InputError(
            "start_from must be the result of an earlier batch, or a dictionary of spm.Fit by"
            " stock."
        )
    if stocks and not names & stocks.keys():
        raise InputError(
            "None of the earlier fits has the name of a stock in this batch. Use the same names in"
            " both."
        )
    return found
